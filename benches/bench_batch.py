"""The rate and peak memory of `outsurv batch`, as a process, on draws of a projection.

OUTSURV_BATCH_ROWS=500000000 python -m benches batch

The input takes about 4 bytes a row in the temporary folder, and is deleted afterwards.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import outsurv
import polars as pl
from polars.testing import assert_frame_equal

from benches.harness import Row, under

AGES, YEARS, DRAWS = 111, 80, 100
PAIR = 2 * AGES
# No multiple of a pair's rows, so that a table straddles every two files.
FILE_ROWS = 5_000_003

# A child's peak counts the memory of the process that forked it, so a small one stands between.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def rows_of(pairs):
    """Gompertz–Makeham rates of the numbered pairs, each of which has a level of its own."""
    level = 1 + 0.3 * np.sin(pairs)[:, None, None]
    by_sex = np.array([3e-5, 5e-5])[:, None] * np.exp(0.09 * np.arange(AGES))
    pair = pl.col("pair")
    return pl.DataFrame(
        {"pair": np.repeat(pairs, PAIR), "mx": (5e-4 + level * by_sex).astype(np.float32).ravel()}
    ).select(
        population=pl.format("P{}", pair // (YEARS * DRAWS)),
        year=2025 + pair // DRAWS % YEARS,
        draw=pair % DRAWS,
        sex=pl.when(pl.int_range(pl.len()) // AGES % 2 == 0)
        .then(pl.lit("female"))
        .otherwise(pl.lit("male")),
        age=pl.int_range(pl.len()) % AGES,
        mx="mx",
    )


def write_input(folder, rows):
    folder.mkdir()
    for start in range(0, rows, FILE_ROWS):
        end = min(start + FILE_ROWS, rows)
        frame = rows_of(np.arange(start // PAIR, -(-end // PAIR))).slice(start % PAIR, end - start)
        frame.write_parquet(folder / f"{start:012d}.parquet", compression="snappy")


def check(output, pairs):
    """Every pair is there once; a sample, with those that straddle, equals the in-memory result."""
    keys = ["population", "year", "draw"]
    result = pl.read_parquet(output / "*.parquet")
    assert result.height == result.n_unique(keys) == pairs
    straddling = np.arange(FILE_ROWS, pairs * PAIR, FILE_ROWS) // PAIR
    sample = np.union1d(np.random.default_rng(0).integers(pairs, size=5000), straddling)
    expected = outsurv.period(rows_of(sample))
    assert_frame_equal(
        result.join(expected, keys, how="semi").sort(keys), expected, check_exact=True
    )


def run():
    pairs = -(-int(float(os.environ.get("OUTSURV_BATCH_ROWS", "3e7"))) // PAIR)
    with tempfile.TemporaryDirectory() as name:
        source, output = Path(name, "in"), Path(name, "out")
        write_input(source, pairs * PAIR)
        command = [sys.executable, "-m", "outsurv", "batch", source, "-o", output]
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-c", MEASURED, *command], capture_output=True)
        seconds = time.perf_counter() - start
        assert done.returncode == 0, done.stderr.decode()
        check(output, pairs)
    work = f"`outsurv batch`, {pairs * PAIR / 1e6:,.0f} million rows"
    rate = f"{pairs * PAIR / seconds / 1e6:.3g} million rows/s ({pairs / seconds:,.0f} pairs/s)"
    yield Row(f"{work}: rate", rate, "", "", "", True)
    megabytes = int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e6
    yield under(f"{work}: peak memory", megabytes, limit=1000, unit="MB")

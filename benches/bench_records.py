"""Tabulating death records against a polars query, and ungrouping."""

import gzip
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import outsurv
import polars as pl

from benches.harness import Row, best_times, data_folder, faster, under

TENTH = 1_400_000
ABRIDGED = np.array([0, 1, *range(5, 95, 5)])
# Linux's ru_maxrss starts from the parent's size; VmHWM does not.
PEAK = """
import re, sys, outsurv
assert outsurv.records.read_nchs(sys.argv[2:], "education").read == int(sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write_records(path: Path, size: int) -> None:
    rng = np.random.default_rng(1)
    fields = {
        20: ["1"] * 30 + ["2", "3", "4"],
        61: [f"  {level}1" for level in range(1, 10)] * 9 + [f"{n:02} 0" for n in range(18)],
        69: ["M", "F"],
        70: [f"1{age:03}" for age in range(1, 111)] + ["2003", "9999"],
        84: list("SMWDU"),
        102: ["2019"],
        146: ["I219", "C349", "G309"],
    }
    with path.open("wb") as file:
        for _ in range(size // 100_000):
            lines = np.full((100_000, 491), ord(" "), np.uint8)
            lines[:, -1] = ord("\n")
            for at, codes in fields.items():
                drawn = rng.choice(np.array(codes, "S"), (len(lines), 1)).view(np.uint8)
                lines[:, at - 1 : at - 1 + drawn.shape[1]] = drawn
            lines.tofile(file)


def with_polars(path: Path) -> pl.DataFrame:
    def field(start: int, width: int) -> pl.Expr:
        return pl.col("line").str.slice(start - 1, width)

    def number(start: int, width: int) -> pl.Expr:
        return field(start, width).cast(pl.Int16, strict=False)

    def level(code: pl.Expr, highest: tuple[int, int, int]) -> pl.Expr:
        above = (code > highest[0]).cast(pl.Int8) + (code > highest[1]).cast(pl.Int8)
        return pl.when(code <= highest[2]).then(above)

    lines = pl.scan_csv(
        path, has_header=False, separator="\0", quote_char=None, schema={"line": pl.String}
    )
    age = number(70, 4)
    keys = {
        "year": number(102, 4),
        "sex": field(69, 1),
        "age": pl.when(age < 2000).then(age - 1000).when(age < 9000).then(0),
        "level": -pl.coalesce(level(number(63, 1), (2, 5, 8)), level(number(61, 2), (11, 15, 17))),
    }
    counted = lines.filter(field(20, 1) < "4").group_by(**keys).len()
    return counted.sort(*keys, nulls_last=True).collect(engine="streaming")


def tabulating() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "deaths")
        write_records(path, TENTH)
        results = {}
        ours, peer = best_times(
            lambda: results.update(ours=outsurv.records.read_nchs(path, "education")),
            lambda: results.update(peer=with_polars(path)),
            repeats=4,
        )
        assert results["ours"].table["records"].to_list() == results["peer"]["len"].to_list()
        yield faster("tabulate 1.4 million death records", ours, "a polars query", peer, at_least=1)
        if sys.platform == "linux":
            yield under("tabulate 14 million: peak memory", _peak(path), limit=500, unit="MB")


def _peak(path: Path) -> float:
    """Streams the file ten times over from one gzip file, which spares 7 GB of disk."""
    packed = gzip.compress(path.read_bytes(), compresslevel=1)
    whole = path.with_name("all.gz")
    whole.write_bytes(packed * 10)
    command = [sys.executable, "-c", PEAK, str(10 * TENTH), str(whole)]
    return int(subprocess.run(command, check=True, capture_output=True).stdout) * 1024 / 1e6


def hmd_deaths() -> np.ndarray:
    """Deaths at ages 0 to 110 in each HMD table by sex since 1990."""
    counts = outsurv.read(data_folder() / "hmd/counts.zip")
    counts = counts.filter(pl.col("year") >= 1990, pl.col("sex") != "total")
    keys = [name for name in counts.columns if name not in ("age", "deaths", "exposure")]
    tables = counts.sort(*keys, "age")["deaths"].to_numpy().reshape(-1, 111)
    return tables[~np.isnan(tables).any(1)]


def ungrouping() -> Iterator[Row]:
    deaths = hmd_deaths()
    grouped = np.add.reduceat(deaths, ABRIDGED, axis=1)
    [seconds] = best_times(lambda: outsurv.ungroup(grouped[::20], ABRIDGED), repeats=3)
    yield under("ungroup with BIC, a table", 1e3 * seconds / len(grouped[::20]), limit=8, unit="ms")


def run() -> Iterator[Row]:
    yield from tabulating()
    yield from ungrouping()

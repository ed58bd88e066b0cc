"""Whole processes: the command on the HMD against a pandas script, and the cost of starting."""

import compileall
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import outsurv
import polars as pl

from benches.harness import best_times, data_folder, faster, under

PANDAS = """
import sys, zipfile
import numpy as np, pandas as pd
archive, rows = zipfile.ZipFile(sys.argv[1]), []
def table(name):
    columns = ["Year", "lx"]
    frame = pd.read_csv(archive.open(name), sep=r"\\s+", skiprows=2, na_values=".", usecols=columns)
    lx = frame["lx"].to_numpy(float).reshape(-1, 111)
    return frame["Year"].to_numpy()[::111], -np.diff(lx, append=0) / lx[:, :1]
for name in sorted(n for n in archive.namelist() if n.endswith("mltper_1x1.txt")):
    (years, a), (_, b) = table(name), table(name.replace("mltper", "fltper"))
    phi = (a * (b.cumsum(axis=1) - b / 2)).sum(axis=1)
    population = name.split("/")[-1].split(".")[0]
    rows.append(pd.DataFrame({"population": population, "year": years, "phi": phi}))
pd.concat(rows).to_csv(sys.stdout, index=False)
"""
IMPORT = """
import time, numpy, polars
start = time.perf_counter()
import outsurv
tables = {"sex": ["male", "female"] * 2, "age": [0, 0, 1, 1], "lx": [2, 3, 1, 1]}
outsurv.period(polars.DataFrame(tables))
print(time.perf_counter() - start)
"""


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout


def run():
    # As pip does on installing.
    compileall.compile_dir(Path(outsurv.__file__).parent, quiet=1)
    cost = min(float(python("-c", IMPORT)) for _ in range(5))
    yield under(
        "from `import outsurv` to the first φ, after polars and numpy",
        cost * 1e3,
        limit=50,
        unit="ms",
    )

    path = str(data_folder() / "hmd/period.zip")
    calls = (lambda: python("-m", "outsurv", "period", path), lambda: python("-c", PANDAS, path))
    ours, theirs = (
        pl.read_csv(io.BytesIO(call())).sort("population", "year")["phi"] for call in calls
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-12)
    ours, theirs = best_times(*calls, repeats=4)
    yield faster("`outsurv period` on the HMD, as a process", ours, "pandas", theirs, at_least=2)

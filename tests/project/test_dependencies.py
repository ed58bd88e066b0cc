"""outsurv works with no more than the packages that it declares."""

import subprocess
import sys

PROGRAM = """
import sys
sys.modules["pyarrow"] = sys.modules["pandas"] = None
import outsurv, polars as pl
tables = pl.DataFrame(
    {"sex": ["male"] * 3 + ["female"] * 3, "age": [60, 61, 62] * 2, "dx": [2, 1, 1, 1, 1, 2]}
)
tables.write_excel("tables.xlsx")
outsurv.read("tables.xlsx").write_parquet("tables.parquet")
outsurv.report(tables, "report.html")
print(outsurv.batch("tables.parquet", "out").collect()["phi"].item())
"""


def test_workbooks_reports_and_batch_need_neither_pyarrow_nor_pandas(tmp_path):
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # Of 16 pairs the male wins 3 and ties 5.
    assert float(done.stdout) == (3 + 5 / 2) / 16

"""A result that cannot fit is refused before it is made, since polars would abort the process."""

import subprocess
import sys

import pytest

CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30, 6 * 2**30))
import outsurv, polars as pl
usa = outsurv.demo_data().filter(pl.col("year") < 2020)
def paths(count, horizon):
    return outsurv.forecast(usa, model="ratio_trend", horizon=horizon, paths=count, seed=1)
try:
    {}
except ValueError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("outsurv.by_cohort(usa, paths(20_000, 1))", "rows, and the limit is 300,000,000"),
        ("outsurv.by_cohort(usa, paths(10_000, 1))", "GB of memory, and there is room for"),
        ("paths(26_000, 50)", "GB of memory, and there is room for"),
    ],
)
def test_too_large_a_result_is_refused_under_a_cap(call, message):
    done = subprocess.run(
        [sys.executable, "-c", CAPPED.format(call)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert message in done.stdout
    assert "Take fewer paths" in done.stdout

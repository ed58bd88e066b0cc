"""What mypy tells a user about a script of their own."""

import re
import subprocess
import sys

import pytest

PREAMBLE = """\
from typing import Any
import numpy as np
import polars as pl
from numpy.typing import NDArray
from typing_extensions import assert_type
import outsurv
eager = outsurv.demo_data()
lazy = eager.lazy()
"""
RIGHT = [
    'assert_type(outsurv.period(eager, ties="refined", measures=["ex", "gini"]), pl.DataFrame)',
    'assert_type(outsurv.period(lazy, from_age="all").collect(), pl.DataFrame)',
    "assert_type(outsurv.cohort(frame=lazy, from_age=[0, 65]), pl.LazyFrame)",
    'assert_type(outsurv.compare(lazy, "year", 1950, 2000, ci=0.95), pl.LazyFrame)',
    'assert_type(outsurv.subgroups(eager, "year", across=None), pl.DataFrame)',
    'assert_type(outsurv.life_table(lazy, ax="un"), pl.LazyFrame)',
    'assert_type(outsurv.pool(outsurv.regroup(eager, [0, 1]), "year"), pl.DataFrame)',
    'assert_type(outsurv.decompose(eager, 1950, 2000, measure="gap"), pl.DataFrame)',
    'assert_type(outsurv.quantiles(outsurv.forecast(lazy, model="li_lee")), pl.LazyFrame)',
    'assert_type(outsurv.sexgap.zenith(eager, curve="graduated"), pl.DataFrame)',
    "assert_type(outsurv.ungroup(lazy), pl.LazyFrame)",
    "assert_type(outsurv.ungroup([1, 2], [0, 5]), NDArray[np.float64])",
    'assert_type(outsurv.phi([1, 2], [2, 1], kind="lx"), float)',
    "assert_type(outsurv.phi([[1, 2]], [2, 1]), NDArray[np.float64])",
    "assert_type(outsurv.phi(np.ones((2, 3)), np.ones(3)), float | NDArray[np.float64])",
    'assert_type(outsurv.expr.phi_list("a", "b", kind="mx", from_age=65), pl.Expr)',
    "assert_type(outsurv.laws.Exponential(0.1).survival(3.0), float)",
    'assert_type(outsurv.batch("in", "out", comparison="subgroups", group="x"), pl.LazyFrame)',
    "assert_type(outsurv.__version__, str)",
    "outsurv.plot.distributions(eager, from_age=50)",
]
WRONG = [
    'outsurv.period(eager, ties="half")',
    'outsurv.period(eager, tie="equal")',
    'outsurv.period(eager, measures=["exx"])',
    "outsurv.period(eager).collect()",
    'outsurv.period("tables.csv")',
    "outsurv.perod(eager)",
    "outsurv.life_table(eager).collect()",
    'outsurv.phi([1, 2], [2, 1], kind="Lx")',
    "outsurv.phi([1, 2], [2, 1], form_age=1)",
    'outsurv.phi_matrix([[1, 2]], ties="half")',
    'outsurv.forecast(eager, model="lee-carter")',
    'outsurv.backtest(eager, models=["lee-carter"])',
    'outsurv.expr.phi("a", "b", kind="deaths")',
    'outsurv.expr.phi("a", "b", agee="age")',
    'outsurv.expr.ex("a", "b")',
    'outsurv.expr.phii("a", "b")',
    'outsurv.read("tables.xlsx", shet="2019")',
    'outsurv.records.tabulate(eager, "year", malformed="skip")',
    'outsurv.batch("in", "out", tie="equal")',
    'outsurv.report(eager, "report.html", ties="half")',
]


@pytest.fixture(scope="module")
def refused(tmp_path_factory):
    """The lines of the script in which mypy finds an error."""
    pytest.importorskip("mypy")
    folder = tmp_path_factory.mktemp("script")
    lines = [*PREAMBLE.splitlines(), *RIGHT, *WRONG]
    (folder / "script.py").write_text("\n".join(lines) + "\n")
    command = [sys.executable, "-m", "mypy", "--strict", "script.py"]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    found = re.findall(r"^script\.py:(\d+): error: (.*)", printed, re.MULTILINE)
    return {lines[int(number) - 1]: message for number, message in found}


def test_right_calls_pass_with_their_types(refused):
    assert {line: why for line, why in refused.items() if line not in WRONG} == {}


@pytest.mark.parametrize("call", WRONG)
def test_a_wrong_call_is_caught(refused, call):
    assert call in refused

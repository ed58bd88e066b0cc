import numpy as np
import outsurv
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outsurv.laws import Exponential, Gompertz, Makeham

from benches.bench_refined import TARGETS, mean_errors

PAIRS = [
    (Gompertz(mode=61, slope=0.12), Gompertz(mode=65, slope=0.14)),
    (Gompertz(mode=61, slope=0.10), Gompertz(mode=70, slope=0.14)),
    (Gompertz(mode=68, slope=0.13), Gompertz(mode=70, slope=0.14)),
    (Gompertz(mode=69, slope=0.10), Gompertz(mode=70, slope=0.12)),
    (Gompertz(mode=84, slope=0.10), Gompertz(mode=90, slope=0.12)),
    (Makeham(mode=78, slope=0.09, constant=0.003), Makeham(mode=85, slope=0.11, constant=0.001)),
]


def both_sexes(laws, ages, columns):
    tables = (law.table(ages).select("age", *columns) for law in laws)
    sexes = (pl.lit(sex) for sex in ("male", "female"))
    return pl.concat(table.with_columns(sex=sex) for table, sex in zip(tables, sexes, strict=True))


@pytest.mark.parametrize(("columns", "since", "limit"), TARGETS)
def test_abridged_hmd_tables_give_the_single_year_phi(hmd_period, columns, since, limit):
    assert mean_errors(hmd_period.filter(pl.col("year") >= since), columns)[0] <= limit


@pytest.mark.parametrize("columns", [("lx", "ax"), ("lx",), ("mx",)])
def test_abridged_us_tables_lose_most_of_their_error(columns):
    refined, equal = mean_errors(outsurv.demo_data(), columns)
    assert refined < equal / 5


@pytest.mark.parametrize("laws", PAIRS)
@pytest.mark.parametrize("columns", [("lx", "ax"), ("lx",), ("mx",)])
def test_refined_is_closer_than_equal_to_the_phi_of_a_law(laws, columns):
    truth = outsurv.phi_continuous(*laws)
    for last in (65, 85, 100):
        for ages in (range(last + 1), [0, 1, *range(5, last + 1, 5)]):
            frame = both_sexes(laws, ages, columns)
            refined, equal = (
                abs(outsurv.period(frame, ties=ties)["phi"].item() - truth)
                for ties in ("refined", "equal")
            )
            assert refined <= equal, ages


@pytest.mark.parametrize("columns", [("lx", "ax"), ("lx",)])
def test_constant_hazards_keep_their_closed_forms(columns):
    frame = both_sexes([Exponential(0.03), Exponential(0.01)], range(0, 90, 5), columns)
    result = outsurv.period(frame, ties="refined", from_age=20, measures=("ex", "iqr"))
    assert result["phi"].item() == pytest.approx(0.25, abs=1e-5)
    assert result["ex_female"].item() == pytest.approx(100, rel=1e-6)
    assert result["iqr_female"].item() == pytest.approx(100 * np.log(3), rel=1e-3)


def test_the_tail_of_a_kannisto_law_is_that_law():
    laws = [outsurv.laws.Kannisto(level=1e-5, slope=slope) for slope in (0.115, 0.105)]
    frame = both_sexes(laws, range(0, 85, 5), ("lx", "ax"))
    phi = outsurv.period(frame, ties="refined", from_age=80)["phi"].item()
    assert phi == pytest.approx(outsurv.phi_continuous(*laws, from_age=80), abs=1e-5)


@given(
    st.lists(
        st.tuples(st.sampled_from([1e-3, 1, 4, 5, 40]), st.floats(0, 1), st.floats(0, 1)),
        min_size=2,
        max_size=8,
    ),
    st.sampled_from(["qx", "mx"]),
)
def test_refined_is_symmetric_and_shares_out_only_the_ties(rows, kind):
    widths, a, b = np.array(rows).T
    options = {"kind": kind, "ages": np.cumsum(widths) - widths[0], "ties": "refined"}
    phi, (win, _, tie) = outsurv.phi(a, b, **options), outsurv.outcomes(a, b, **options)
    assert win - 1e-12 <= phi <= win + tie + 1e-12
    assert phi + outsurv.phi(b, a, **options) == pytest.approx(1, abs=1e-12)
    assert outsurv.phi(a, a, **options) == pytest.approx(0.5, abs=1e-15)


@pytest.mark.parametrize("ties", ["refined", "proportional", "proportional_by_age"])
@pytest.mark.parametrize("ages", [[0, 1, *range(5, 90, 5)], list(range(91))])
@pytest.mark.parametrize("span", [{}, {"from_age": 65}, {"from_age": 20, "to_age": 80}])
def test_the_standard_error_is_that_of_central_differences(ties, ages, span):
    tables = outsurv.life_table(outsurv.demo_data().filter(year=2000), ages=ages)
    tables = tables.select("sex", "age", "mx", deaths=(pl.col("dx") + 1.0).round())
    sides = [tables.filter(sex=sex) for sex in ("male", "female")]
    options = {"kind": "mx", "ages": ages, "sex": ("male", "female"), "ties": ties, **span}
    step, variance = 1e-5, 0.0
    for i, side in enumerate(sides):
        moved = []
        for sign in (1, -1):
            rates = [table["mx"].to_numpy() for table in sides]
            rates[i] = rates[i] * (1 + sign * step * np.eye(len(ages)))
            moved.append(outsurv.phi(*rates, **options))
        variance += (((moved[0] - moved[1]) / (2 * step)) ** 2 / side["deaths"].to_numpy()).sum()
    found = outsurv.period(tables, ties=ties, ci=0.95, **span)["phi_se"].item()
    # A tail is fitted to 1e-9, and the differences divide that by the step.
    assert found == pytest.approx(np.sqrt(variance), rel=1e-4)

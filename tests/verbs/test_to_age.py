"""φ of lives that are cut off at an age."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from outsurv import expr
from outsurv.cli import main

MALE, FEMALE = oracle.rates(78), oracle.rates(85)
DEATHS = [oracle.deaths(MALE, "male"), oracle.deaths(FEMALE, "female")]
PARTS = ["win", "loss", "tie", "undecided"]


def cut(deaths, to_age, from_age=0):
    return np.append(deaths[from_age:to_age], deaths[to_age:].sum())


def as_kind(deaths, kind):
    alive = np.cumsum(deaths[::-1])[::-1]
    return {"dx": deaths, "lx": alive, "qx": deaths / alive}[kind]


def expected(a, b, to_age, from_age=0):
    a, b = cut(a, to_age, from_age), cut(b, to_age, from_age)
    win, loss, tie = oracle.outcomes(a, b)
    return [0.5 + (win - loss) / 2, win, loss, tie, a[-1] / a.sum() * b[-1] / b.sum()]


@pytest.mark.parametrize("kind", ["dx", "lx", "qx"])
@pytest.mark.parametrize("seed", range(8))
def test_every_entry_point_gives_the_double_loop(kind, seed):
    random = np.random.default_rng(seed)
    length = int(random.integers(3, 15))
    to_age = int(random.integers(1, length))
    from_age = int(random.integers(0, to_age))
    deaths = random.random((2, 9, length)) + 0.01
    wanted = np.array([expected(a, b, to_age, from_age) for a, b in zip(*deaths, strict=True)])
    a, b = (np.array([as_kind(table, kind) for table in side]) for side in deaths)
    ages = {"from_age": from_age, "to_age": to_age}

    parts = outsurv.outcomes(a, b, kind=kind, **ages)
    of_arrays = [outsurv.phi(a, b, kind=kind, **ages), *parts, parts.undecided]
    assert np.transpose(of_arrays) == pytest.approx(wanted, abs=1e-13)
    matrix = outsurv.phi_matrix(a, b, kind=kind, **ages)
    assert np.diag(matrix) == pytest.approx(wanted[:, 0], abs=1e-13)

    lists = pl.DataFrame({"a": a.tolist(), "b": b.tolist()})
    columns = (
        getattr(expr, f"{name}_list")("a", "b", kind=kind, **ages) for name in ["phi", *PARTS]
    )
    assert lists.select(columns).to_numpy() == pytest.approx(wanted, abs=1e-13)

    frame = pl.concat(oracle.frame(kind, a[i], b[i], table=i) for i in range(len(a)))
    for measures in (PARTS, [*PARTS, "overlap"]):
        result = outsurv.period(frame, measures=measures, check=False, **ages)
        assert result.select("phi", *PARTS).to_numpy() == pytest.approx(wanted, abs=1e-13)


def test_whole_lives_are_within_half_the_undecided_share():
    frame, whole = oracle.frame("mx", MALE, FEMALE), oracle.phi(*DEATHS)
    for to_age in (1, 40, 70, 90, 110):
        row = outsurv.period(frame, to_age=to_age, measures=PARTS).row(0, named=True)
        assert [row[name] for name in ["phi", *PARTS]] == pytest.approx(expected(*DEATHS, to_age))
        assert abs(row["phi"] - whole) <= row["undecided"] / 2 + 1e-15
        assert row["note"] is None


def test_no_pair_is_undecided_without_an_age():
    frame = oracle.frame("mx", MALE[:86], FEMALE[:86])
    assert outsurv.period(frame, measures="undecided", check=False)["undecided"].item() == 0


def test_life_expectancy_is_that_of_life_cut_off():
    frame = oracle.frame("lx", [100, 80, 40, 10], [100, 90, 60, 30], ages=[60, 61, 62, 63])
    row = outsurv.period(frame, to_age=62, check=False).row(0, named=True)
    assert (row["ex_male"], row["ex_female"]) == pytest.approx((0.9 + 0.6, 0.95 + 0.75))


@pytest.mark.parametrize("ties", ["equal", "proportional_by_age", "refined"])
def test_what_follows_the_age_has_no_effect(ties):
    later = np.arange(111) > 70
    other = oracle.frame("mx", np.where(later, np.nan, MALE), np.where(later, 0.9, FEMALE))
    results = (
        outsurv.period(f, to_age=70, ties=ties) for f in (oracle.frame("mx", MALE, FEMALE), other)
    )
    assert next(results).equals(next(results))


def test_the_age_that_a_living_cohort_names_gives_a_result():
    living = oracle.frame("mx", MALE[:63], FEMALE[:62], cohort=1960)
    assert "to_age=61 would give a result" in outsurv.cohort(living)["note"].item()
    assert outsurv.cohort(living, to_age=61)["phi"].item() == pytest.approx(
        expected(*DEATHS, 61)[0]
    )


def test_deaths_of_a_living_cohort_do_not_say_how_many_are_left():
    living = oracle.frame("dx", DEATHS[0][:70] * 1e5, DEATHS[1][:70] * 1e5, cohort=1950)
    assert outsurv.cohort(living, to_age=60)["phi"].item() is None


def test_the_standard_error_is_that_of_redrawn_deaths():
    counts = oracle.counts(exposure=2000)
    error = outsurv.period(counts, to_age=70, ci=0.95)["phi_se"].item()
    rates = np.random.default_rng(0).poisson(counts["deaths"], (4000, 202)) / 2000
    drawn = outsurv.phi(rates[:, :101], rates[:, 101:], kind="mx", to_age=70)
    assert error == pytest.approx(drawn.std(), rel=0.04)


def test_an_age_that_is_no_bound_is_named():
    frame = oracle.frame("dx", [1, 2, 3], [3, 2, 1], ages=[0, 5, 10])
    assert "to_age 7" in outsurv.period(frame, to_age=7)["note"].item()
    with pytest.raises(outsurv.DataError, match="to_age 7"):
        outsurv.phi([1, 2, 3], [3, 2, 1], ages=[0, 5, 10], to_age=7)
    with pytest.raises(ValueError, match="above from_age"):
        outsurv.period(frame, from_age=5, to_age=5)


def test_batch_and_the_command_take_it(tmp_path):
    source, out = tmp_path / "in.parquet", tmp_path / "out.csv"
    oracle.frame("mx", MALE, FEMALE, year=2000).write_parquet(source)
    wanted = expected(*DEATHS, 70)
    result = outsurv.batch(source, tmp_path / "batch", to_age=70, measures="win").collect()
    assert result.select("phi", "win").row(0) == pytest.approx(wanted[:2])
    assert (
        main(["period", str(source), "--to-age", "70", "--measure", "undecided", "-o", str(out)])
        == 0
    )
    assert pl.read_csv(out).select("phi", "undecided").row(0) == pytest.approx(wanted[::4])

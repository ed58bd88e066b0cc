import numpy as np
import outsurv
import polars as pl
import pytest


def rates(shifts, ages=range(101)):
    """Gompertz rates, twice as high for males, with `shifts` of their logs by year and sex."""
    year, sex, age = np.indices((*shifts.shape, len(ages))).reshape(3, -1)
    age = np.array(ages)[age]
    mx = 2e-5 * (2 - sex) * np.exp(0.1 * age + shifts[year, sex])
    sexes = np.array(["male", "female"])[sex]
    return pl.DataFrame({"year": 1980 + year, "sex": sexes, "age": age, "mx": mx})


FALL = np.outer(np.arange(41), [-0.02, -0.02])


@pytest.mark.parametrize("first_age", [0, 60])
def test_a_steady_fall_has_no_error(first_age):
    frame = rates(FALL, range(first_age, 101))
    scores = outsurv.backtest(frame, models="lee_carter", horizon=5, paths=10, seed=1)
    errors = dict(scores.filter(horizon=5)["model", "gap_mae"].rows())
    assert errors["lee_carter"] < 1e-6 < 1e-3 < errors["no_change"]


def test_no_change_errs_by_the_observed_change():
    frame = rates(FALL * [2, 1])
    scores = outsurv.backtest(frame, models="gompertz", origins=[2000, 2010], horizon=3, paths=10)
    phi = dict(outsurv.period(frame, from_age=20)["year", "phi"].rows())
    expected = (phi[2000] - phi[2003] + phi[2010] - phi[2013]) / 2
    row = scores.filter(model="no_change", horizon=3)
    assert row["origins", "phi_bias", "phi_mae"].row(0) == pytest.approx((2, expected, -expected))


@pytest.mark.filterwarnings("ignore:.* the table stops early:outsurv.DataWarning")
def test_intervals_cover_as_stated_where_the_model_is_true():
    shocks = np.random.default_rng(0).multivariate_normal([0, 0], [[4, 3], [3, 4]], 3000)
    frame = rates(shocks.cumsum(axis=0) / 1000, range(78, 82))
    scores = outsurv.backtest(
        frame, models="lee_carter", window=20, origins=range(2000, 4960, 20), paths=100, seed=1
    ).filter(model="lee_carter")
    # With σ estimated on 19 steps, 77% is to be expected; with no error of the drift, 61% at 20.
    for horizon in (1, 20):
        row = scores.filter(horizon=horizon)
        assert row["phi_coverage", "gap_coverage"].row(0) == pytest.approx((0.77, 0.77), abs=0.08)


def test_an_observed_jump_off_takes_out_the_misfit():
    bent = rates(FALL).with_columns(
        pl.col("mx") + 2e-3 * (pl.col("sex") == "male") * 0.98 ** (pl.col("year") - 1980)
    )
    fitted, observed = (
        outsurv.backtest(bent, models="gompertz", horizon=1, paths=10, seed=1, jump_rates=start)
        .filter(model="gompertz")["phi_mae"]
        .item()
        for start in ("fitted", "observed")
    )
    assert observed < fitted / 10


def test_origins_that_cannot_be_judged_are_named():
    frame = rates(FALL).with_columns(population=pl.lit("X"))
    with pytest.warns(outsurv.DataWarning, match=r"left out: 2020, 2050 \(population=X"):
        outsurv.backtest(frame, models="li_lee", origins=[2010, 2020, 2050], horizon=1, paths=10)
    with pytest.raises(outsurv.DataError, match=r"50 years behind it.*population=X"):
        outsurv.backtest(frame, window=50)

"""Null cells, early open intervals and empty cells, on a surface whose future is known."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.known_surface import AGES, counts, ex, true_ex
from outsurv import DataWarning, sexgap

MODELS = ["ratio_trend", "gompertz", "lee_carter", "li_lee", "product_ratio"]
SOUND = counts(range(1990, 2020))
AGE, YEAR = pl.col("age"), pl.col("year")


def nulled(where, frame=SOUND):
    return frame.with_columns(deaths=pl.when(~where).then("deaths"))


def opened(age, where):
    cut = outsurv.regroup(SOUND.filter(where), range(age + 1))
    return pl.concat([SOUND.filter(~where), cut.select(SOUND.columns)], how="vertical_relaxed")


def as_rates(frame):
    return frame.select("year", "sex", "age", mx=pl.col("deaths") / pl.col("exposure"))


def with_null_rows(frame):
    return SOUND.select("year", "sex", "age").join(frame, on=["year", "sex", "age"], how="left")


ROUGH = {
    "null above 80 in the last year": (nulled((AGE > 80) & (YEAR == 2019)), "81–100 in 2019"),
    "null above 80 in all years": (nulled(AGE > 80), "81–100 in 1990–2019"),
    "null from 55 to 79": (nulled(AGE.is_between(55, 79) & (YEAR > 2017)), "55–79 in 2018–2019"),
    "no infants": (nulled((AGE < 25) & (YEAR == 2019)), "24 in 2019"),
    "85+ from 2005": (opened(85, YEAR > 2004), "open .* 85–100 in 2005–2019"),
    "85+ until 2004": (opened(85, YEAR <= 2004), "open .* 85–100 in 1990–2004"),
    "85+, then null rows": (with_null_rows(opened(85, YEAR > 2004)), "open .* 85–100 in 2005"),
}


@pytest.mark.parametrize("form", [pl.DataFrame.clone, as_rates], ids=["counts", "rates"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", ROUGH)
def test_gaps_are_named_and_move_the_forecast_by_under_a_year(case, model, form):
    rough, said = ROUGH[case]
    with pytest.warns(DataWarning, match=said):
        found = outsurv.forecast(form(rough), model=model)
    whole = outsurv.forecast(form(SOUND), model=model)
    for year in (2019, 2049):
        assert ex(found, year) == pytest.approx(ex(whole, year), abs=1)
    if model == "lee_carter":
        assert ex(found, 2049) == pytest.approx(true_ex(2049), abs=1)


@pytest.mark.parametrize("jump_rates", ["fitted", "observed"])
@pytest.mark.parametrize("form", [pl.DataFrame.clone, as_rates], ids=["counts", "rates"])
@pytest.mark.parametrize("model", MODELS[2:])
@pytest.mark.parametrize("seed", range(3))
def test_a_towns_empty_cells_invent_no_deaths(seed, model, form, jump_rates):
    town = counts(range(1990, 2020), people=16_000, seed=seed)
    with pytest.warns(DataWarning) as said:
        rates = outsurv.forecast(form(town), model=model, jump_rates=jump_rates)
    assert any("rates were smoothed" in str(one.message) for one in said)
    assert ex(rates, 2019) == pytest.approx(true_ex(2019), abs=2.5)


def test_a_last_year_that_lacks_most_ages_is_named():
    with pytest.warns(DataWarning, match="lack most ages are left out: 2019"):
        rates = outsurv.forecast(nulled((AGE > 30) & (YEAR == 2019)), model="lee_carter")
    assert rates["year"].min() == 2018


def test_abridged_years_count_among_single_ones():
    early = outsurv.regroup(SOUND.filter(YEAR < 2017), [0, 1, *range(5, 90, 5)])
    mixed = pl.concat(
        [early.select(SOUND.columns), SOUND.filter(YEAR >= 2017)], how="vertical_relaxed"
    )
    with pytest.warns(DataWarning, match="wider groups .* 1990–2016"):
        rates = outsurv.forecast(mixed, model="ratio_trend", horizon=10)
    assert rates["age"].unique().sort().to_list() == AGES.tolist()
    assert ex(rates, 2029) == pytest.approx(true_ex(2029), abs=0.5)


def test_a_backtest_judges_against_filled_years():
    with pytest.warns(DataWarning, match="81–100 in 2019"):
        scores = outsurv.backtest(
            ROUGH["null above 80 in the last year"][0], models="lee_carter", window=20, paths=10
        )
    assert scores.filter(model="lee_carter")["gap_mae"].max() < 0.1


@pytest.mark.parametrize("curve", ["observed", "graduated", "gompertz"])
@pytest.mark.parametrize("case", ["null above 80 in the last year", "85+ from 2005"])
def test_the_curves_of_the_gap_neither_run_flat_nor_misread_an_open_interval(case, curve):
    years = YEAR.is_in([2000, 2019])
    found, whole = (sexgap.zenith(f.filter(years), curve=curve) for f in (ROUGH[case][0], SOUND))
    for column in ("ex_female", "gap"):
        np.testing.assert_allclose(found[column], whole[column], atol=0.5)
    assert found["note"][0] is None
    if curve == "observed":
        assert "tail is extrapolated" in found["note"][1]


def test_a_towns_spline_invents_no_deaths():
    towns = pl.concat(
        counts([2019], people=16_000, seed=seed).with_columns(population=pl.lit(str(seed)))
        for seed in range(20)
    )
    found = sexgap.zenith(towns, curve="graduated").drop_nulls("ex_female")
    assert found.height > 10
    assert found["ex_female"].mean() == pytest.approx(true_ex(2019), abs=1)

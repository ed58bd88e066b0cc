from datetime import datetime, timedelta

import numpy as np
import outsurv
import polars as pl
import pytest
from scipy import stats


def test_phi_of_samples_is_mann_whitneys():
    random = np.random.default_rng(0)
    for n, m in [(1, 1), (7, 300), (5000, 4000)]:
        x, y = random.integers(0, 30, n), random.normal(15, 9, m).round()
        assert outsurv.phi_samples(x, y) == stats.mannwhitneyu(x, y).statistic / (n * m)


def test_weights_count_as_repeats():
    x, y, weights = [3, 1, 2, 2], [2, 0, 5], ([2, 0, 1, 4], [3, 1, 2])
    repeated = stats.mannwhitneyu(np.repeat(x, weights[0]), np.repeat(y, weights[1]))
    assert outsurv.phi_samples(x, y, weights=weights) == pytest.approx(repeated.statistic / 42)


def test_large_integers_and_durations_keep_their_order():
    assert outsurv.phi_samples([2**60 + 1], [2**60]) == 1
    assert outsurv.phi_samples([timedelta(2)], pl.Series([timedelta(1), timedelta(3)])) == 0.5


def test_subclasses_of_datetime_are_times():
    stamp = type("Timestamp", (datetime,), {})
    assert outsurv.phi_samples([stamp(2000, 1, 1, 2)], [stamp(2000, 1, 1, 1)]) == 1


@pytest.mark.parametrize(
    ("x", "weights", "cause"),
    [
        ([], None, "empty"),
        ([1, None], None, "position 1"),
        (["9", "10"], None, "must hold numbers"),
        ([1, 2], ([1, -1], None), "negative"),
        ([1, 2], ([0, 0], None), "all 0"),
    ],
)
def test_wrong_samples_are_refused(x, weights, cause):
    with pytest.raises(outsurv.DataError, match=cause):
        outsurv.phi_samples(x, [1, 2], weights=weights)


def test_simulation_meets_the_closed_form_and_repeats_with_its_seed():
    rates, ages = np.array([0.0, 0.01, 0.2]), [0, 10, 60]
    result = outsurv.simulate(3 * rates, rates, ages=ages, n=300_000, seed=1)
    assert result.se == pytest.approx(np.sqrt(0.25 * 0.75 / 300_000), rel=0.01)
    assert abs(result.phi - 0.25) < 3 * result.se
    assert result == outsurv.simulate(3 * rates, rates, ages=ages, n=300_000, seed=1)


def test_simulation_reports_rates_that_it_cannot_draw_from():
    with pytest.raises(outsurv.DataError, match=r"mx_b is -1 at age 1"):
        outsurv.simulate([1, 1], [1, -1])
    with pytest.warns(outsurv.DataWarning, match="missing at age 0"):
        assert np.isnan(outsurv.simulate([np.nan, 1], [1, 1]).phi)
    with pytest.warns(outsurv.DataWarning, match="equal ties"):
        assert outsurv.simulate([0, 0], [0, 0]) == (0.5, 0)


def test_simulation_agrees_with_the_tables_of_the_paper(hmd_period):
    years = {
        "DNK": (1850, 1900, 1950, 2016),
        "FRATNP": (1850, 1915, 1950, 2016),
        "JPN": (1950, 2016),
        "RUS": (1960, 2014),
    }
    for population in years:
        for year in years[population]:
            pair = hmd_period.filter(population=population, year=year).sort("age")
            rates = (pair.filter(sex=sex)["mx"] for sex in ("male", "female"))
            result = outsurv.simulate(*rates, seed=year)
            assert abs(result.phi - outsurv.period(pair)["phi"].item()) < 3 * result.se


@pytest.mark.parametrize("ages", [[70, 0], [0, 0], [-1, 70], [0, np.nan]])
def test_a_simulation_refuses_ages_that_do_not_rise_from_zero_or_more(ages):
    with pytest.raises(outsurv.DataError, match="ages must rise"):
        outsurv.simulate([0.01, 0.1], [0.01, 0.1], ages=ages)

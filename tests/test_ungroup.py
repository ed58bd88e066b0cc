import numpy as np
import outsurv
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

ABRIDGED = np.array([0, 1, *range(5, 95, 5)])


def test_an_exponential_curve_comes_back_exactly():
    single = 1e4 * np.exp(-0.05 * np.arange(61))
    grouped = np.add.reduceat(single, [0, 10, 20, 30])
    np.testing.assert_allclose(outsurv.ungroup(grouped, [50, 60, 70, 80]), single, rtol=1e-6)


def test_gompertz_deaths_follow_a_ragged_exposure():
    exposure = np.random.default_rng(1).uniform(1e3, 1e4, 41)
    deaths = exposure * 0.01 * np.exp(0.09 * np.arange(41))
    starts = np.arange(0, 35, 5)
    fit = outsurv.ungroup(
        np.add.reduceat(deaths, starts), starts + 60, last_age=100, exposure=exposure
    )
    np.testing.assert_allclose(fit, deaths, rtol=1e-6)


@given(st.lists(st.sampled_from([0, 0, 1e-6, 1, 7, 300, 1e5, 1e9]), min_size=20, max_size=20))
def test_each_group_keeps_its_total(counts):
    fit = outsurv.ungroup(counts, ABRIDGED)
    assert fit.min() >= 0
    np.testing.assert_allclose(np.add.reduceat(fit, ABRIDGED), counts, rtol=1e-9)


def test_shares_are_spread_as_the_deaths_of_a_life_table():
    ages, deaths = [60, 70, 80, 90], np.array([10_000, 30_000, 45_000, 15_000])
    shares = outsurv.ungroup(deaths / 1e5, ages)
    np.testing.assert_allclose(shares, outsurv.ungroup(deaths, ages) / 1e5, rtol=1e-6)


def test_a_frame_gives_each_tables_array_result():
    tables = np.array([[10, 30, 60, 40], [5, 20, 70, 90]])
    ages = [60, 70, 80, 90]
    frame = pl.DataFrame({"year": np.repeat([1, 2], 4), "age": ages * 2, "deaths": tables.ravel()})
    result = outsurv.ungroup(frame.reverse())
    np.testing.assert_allclose(result["deaths"], outsurv.ungroup(tables, ages).ravel())
    assert outsurv.ungroup(frame.lazy()).collect().equals(result)
    with pytest.raises(outsurv.DataError, match=r"-10 at age 60 \(year=1\)"):
        outsurv.ungroup(frame.with_columns(-pl.col("deaths")))


def test_missing_counts_give_missing_and_wrong_ages_are_refused():
    assert np.isnan(outsurv.ungroup([1, np.nan, 3], [0, 5, 10])).all()
    with pytest.raises(outsurv.DataError, match="5 is repeated"):
        outsurv.ungroup([1, 2, 3], [0, 5, 5])
    with pytest.raises(outsurv.DataError, match="ages must be numbers, or groups"):
        outsurv.ungroup([1, 2], ["young", "old"])
    with pytest.raises(ValueError, match="one exposure for all tables or one for each"):
        outsurv.ungroup([[1, 2]] * 2, [0, 5], exposure=[[9, 9]] * 3)
    with pytest.raises(ValueError, match="last_age"):
        outsurv.ungroup([1, 2, 3], [0, 5, 10], last_age=9)


@pytest.mark.parametrize("which", ["fixed", "chosen"])
def test_matches_r_ungroup_under_its_conventions(data, which):
    peer = pl.read_csv(data / "peers/ungroup_pclm.csv", infer_schema_length=None)
    for table in peer.partition_by("country", "sex"):
        groups = table.unique("group_start").sort("group_start")
        fit = outsurv.ungroup(
            [*groups["group_deaths"], 1],
            [*groups["group_start"], 111],
            last_age=111,
            smoothing=table[f"lambda_{which}"][0] ** 0.5,
            rescale=False,
        )
        fit = fit[:-1] * (1 + (fit[-1] - 1) / fit[:-1].sum())
        np.testing.assert_allclose(fit, table[f"fit_{which}"], rtol=1e-4)

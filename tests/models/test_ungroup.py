import warnings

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


AGES = np.arange(111)


def cut_at(open_age):
    return np.array([0, 1, *range(5, open_age + 1, 5)])


def mean_age(counts):
    return counts @ AGES / counts.sum(axis=-1)


def makeham():
    """Deaths and person-years of 100,000 people under a Gompertz-Makeham law; e0 is about 80."""
    x = np.arange(112)
    lx = 1e5 * np.exp(-3e-4 * x - 1.2e-5 / 0.107 * np.expm1(0.107 * x))
    return -np.diff(lx), (lx[1:] + lx[:-1]) / 2


def ungrouped(*arguments, **options):
    """The result, and whether the open group was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = outsurv.ungroup(*arguments, **options)
    assert all("is in the open group" in str(warning.message) for warning in caught)
    return result, bool(caught)


def test_us_womens_deaths_cut_at_75_get_a_human_tail():
    dx = outsurv.demo_data().filter(year=2019, sex="female")["dx"].to_numpy()
    with pytest.warns(outsurv.DataWarning, match="% of the count is in the open group 75"):
        fit = outsurv.ungroup(np.add.reduceat(dx, cut_at(75)), cut_at(75))
    assert mean_age(fit) == pytest.approx(mean_age(dx), abs=1)
    assert 0.01 < fit[100:].sum() / fit.sum() < 0.05


@pytest.mark.parametrize(("open_age", "warned"), [(65, True), (85, False)])
@pytest.mark.parametrize(
    "columns", [["dx"], ["deaths"], ["count"], ["exposure"], ["deaths", "exposure"]], ids="+".join
)
def test_every_kind_of_count_gets_its_mean_age_within_a_year(columns, open_age, warned):
    deaths, exposure = makeham()
    truth = {"dx": deaths, "deaths": deaths, "count": exposure, "exposure": exposure}
    ages = cut_at(open_age)
    groups = {name: np.add.reduceat(truth[name], ages) for name in columns}
    result, said = ungrouped(pl.DataFrame({"age": ages, **groups}))
    # Few of the living are in the open group, so it leaves their mean age in no doubt.
    assert said == (warned and truth[columns[0]] is deaths)
    for name in columns:
        fit = result[name].to_numpy()
        assert mean_age(fit) == pytest.approx(mean_age(truth[name]), abs=1)
        np.testing.assert_allclose(np.add.reduceat(fit, ages), groups[name], rtol=1e-9)
    if columns == ["exposure"]:
        return  # An array does not say that it holds exposure, and is spread as `count` is.
    exposure = groups["exposure"] if columns[1:] else None
    array, array_said = ungrouped(groups[columns[0]], ages, exposure=exposure)
    np.testing.assert_allclose(array, result[columns[0]])
    assert array_said == said


def test_doubtful_tables_share_one_warning_that_names_the_first():
    groups = {"age": cut_at(65), "dx": np.add.reduceat(makeham()[0], cut_at(65))}
    frame = pl.concat(pl.DataFrame({"year": year, **groups}) for year in (1, 2, 3))
    with pytest.warns(outsurv.DataWarning) as caught:
        outsurv.ungroup(frame)
    assert len(caught) == 1
    assert "of dx is in the open group 65+ (year=1), and likewise in 2 more" in str(
        caught[0].message
    )


def test_a_last_group_that_is_closed_is_not_warned_of():
    assert ungrouped([40, 90, 300], [20, 25, 30])[1]
    assert not ungrouped([40, 90, 300], [20, 25, 30], last_age=34)[1]


@given(
    counts=st.lists(st.sampled_from([0, 0, 1e-6, 1, 7, 300, 1e5, 1e9]), min_size=2, max_size=5),
    open_age=st.integers(40, 89),
    width=st.sampled_from([1, 5, 10]),
    last_age=st.sampled_from([95, 110, 200]),
)
def test_each_group_keeps_its_total_beside_an_early_open_group(counts, open_age, width, last_age):
    ages = open_age - width * np.arange(len(counts))[::-1]
    fit, _ = ungrouped(counts, ages, last_age=last_age)
    assert fit.min() >= 0
    np.testing.assert_allclose(np.add.reduceat(fit, ages - ages[0]), counts, rtol=1e-9)


@pytest.mark.parametrize("open_age", [65, 75, 85])
@pytest.mark.parametrize("name", ["dx", "deaths", "exposure"])
def test_hmd_tables_are_within_a_year_or_warned_of(hmd_period, hmd_counts, name, open_age):
    """The tail's constants were not fitted to these populations."""
    tables = (hmd_period if name == "dx" else hmd_counts).filter(
        pl.col("population").is_in(["AUS", "DNK", "FRATNP", "JPN", "POL", "RUS", "USA"]),
        pl.col("year").is_in([1960, 1985, 2010]),
        pl.col("sex") != "total",
    )
    ages = cut_at(open_age)
    for table in tables.sort("age").partition_by("population", "year", "sex"):
        truth = table[name].to_numpy()
        fit, warned = ungrouped(np.add.reduceat(truth, ages), ages)
        assert warned or abs(mean_age(fit) - mean_age(truth)) < 1
        assert not (warned and open_age == 85)

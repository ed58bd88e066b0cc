import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

ABRIDGED = [0, 1, *range(5, 90, 5)]
YEARS = pl.concat([oracle.counts(70, 74, year=1950), oracle.counts(79, 86, year=2000)])


@pytest.mark.parametrize("ages", [np.arange(111), np.array(ABRIDGED)])
def test_sensitivity_matches_finite_differences(ages):
    rates = np.array([oracle.rates(75)[ages], oracle.rates(85)[ages]])
    steps = np.diag(1e-5 * rates.ravel()).reshape(-1, 2, len(ages))

    def phi(moved):
        return outsurv.phi(moved[:, 0], moved[:, 1], kind="mx", ages=ages, sex=("male", "female"))

    expected = (phi(rates + steps) - phi(rates - steps)) / (2e-5 * rates.ravel())
    found = outsurv.sensitivity(oracle.frame("mx", *rates, ages=ages))
    assert_allclose(found["sensitivity"], expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("measure", ["phi", "gap", "ex_male", "ex_female"])
@pytest.mark.parametrize(
    "frame", [YEARS, outsurv.regroup(YEARS, ABRIDGED), outsurv.life_table(YEARS, notes=True)]
)
def test_contributions_sum_to_the_change(frame, measure):
    before, after = outsurv.period(frame)[measure]
    parts = outsurv.decompose(frame, 1950, 2000, measure=measure)
    assert parts["contribution"].sum() == pytest.approx(after - before, abs=1e-8)
    assert_frame_equal(
        outsurv.decompose(frame.lazy(), 1950, 2000, measure=measure).collect(), parts
    )


def test_a_change_goes_to_its_own_sex_age_and_cause():
    base = pl.concat(
        oracle.counts(year=year, cause=cause) for year in (1, 2) for cause in ("heart", "other")
    )
    cell = (
        (pl.col("year") == 2)
        & (pl.col("cause") == "heart")
        & (pl.col("sex") == "male")
        & (pl.col("age") == 60)
    )
    frame = base.with_columns(deaths=pl.col("deaths") * (1 + cell))
    before, after = outsurv.period(
        frame.group_by("year", "sex", "age").agg(pl.sum("deaths"), pl.max("exposure"))
    )["phi"]
    moved = outsurv.decompose(frame, 1, 2).filter(pl.col("contribution").abs() > 1e-12)
    assert moved["sex", "age", "cause", "contribution"].rows() == [
        ("male", 60, "heart", pytest.approx(after - before))
    ]


@pytest.mark.parametrize(
    ("target", "measure", "start", "end"),
    [
        ("phi_male_moves", "phi", ("female", "female"), ("male", "female")),
        ("phi_female_moves", "phi", ("male", "male"), ("male", "female")),
        ("e0_gap", "gap", ("male", "male"), ("male", "female")),
    ],
)
def test_contributions_match_horiuchi(data, target, measure, start, end):
    peer = pl.read_csv(data / "peers/decomp.csv", infer_schema_length=None).filter(target=target)
    ends = [
        oracle.frame("mx", *(peer[f"mx_{sex}"] for sex in rates), year=year)
        for year, rates in enumerate([start, end])
    ]
    parts = outsurv.decompose(pl.concat(ends).with_columns(ax=0.5), 0, 1, measure=measure)
    by_age = parts.group_by("age").agg(pl.sum("contribution")).sort("age")
    assert_allclose(by_age["contribution"], peer["horiuchi_200"], rtol=0, atol=1e-6)


@pytest.mark.parametrize("years", [2e4, 2e5, 2e6])
def test_intervals_cover_95_percent(years):
    random, draws, tables = np.random.default_rng(5), 2000, []
    for sex, mode in (("male", 80), ("female", 86)):
        mx = oracle.rates(mode, 101)
        alive = np.exp(-np.cumsum(mx))
        exposure = years * alive / alive.sum()
        deaths = random.poisson(mx * exposure, (draws, 101)).ravel()
        columns = {
            "age": np.tile(np.arange(101), draws),
            "deaths": deaths,
            "exposure": np.tile(exposure, draws),
        }
        tables.append(
            pl.DataFrame({"draw": np.repeat(np.arange(draws), 101), "sex": sex} | columns)
        )
    truth = oracle.phi(
        oracle.deaths(oracle.rates(80, 101), "male"), oracle.deaths(oracle.rates(86, 101), "female")
    )
    result = outsurv.period(pl.concat(tables), ci=0.95)
    assert np.isfinite(result["phi_low", "phi_high", "gap_low"].to_numpy()).all()
    assert 0.93 <= ((result["phi_low"] < truth) & (result["phi_high"] > truth)).mean() <= 0.97


@pytest.mark.parametrize("ties", ["equal", "refined"])
def test_bootstrap_is_seeded_and_agrees_with_the_delta_method(ties):
    frame, columns = outsurv.regroup(YEARS, ABRIDGED), ["phi_se", "ex_male_se", "gap_se"]
    options = {"ci": 0.95, "ties": ties, "ci_method": "bootstrap", "seed": 1, "draws": 2000}
    drawn = outsurv.period(frame, **options)
    assert_frame_equal(outsurv.period(frame.reverse(), **options), drawn, check_exact=True)
    assert_allclose(drawn[columns], outsurv.period(frame, ci=0.95, ties=ties)[columns], rtol=0.06)


def test_intervals_that_cannot_be_served():
    with pytest.raises(outsurv.DataError, match="deaths"):
        outsurv.period(oracle.frame("dx", [1, 2], [2, 1]), ci=0.95)
    row = outsurv.period(oracle.counts().with_columns(deaths=0), ci=0.95).row(0, named=True)
    assert (row["phi_se"], "no deaths" in row["note"]) == (None, True)


def test_difference_adds_variances():
    result = outsurv.period(YEARS, ci=0.95)
    row = outsurv.difference(result, 1950, 2000).row(0, named=True)
    expected = result["phi"].diff()[1] + 1.959964 * np.hypot(*result["phi_se"])
    assert row["difference_high"] == pytest.approx(expected)


def test_chiang_limits_match_phe(data):
    peer = pl.read_csv(
        data / "peers/phe_chiang.csv", null_values=["Inf", "-Inf"], infer_schema_length=None
    )
    usable = [
        t for t in peer.partition_by("case") if t["deaths"][-1] > 1 and t["lower95"][0] is not None
    ]
    assert len(usable) >= 3
    for table in usable:
        ax = np.diff(table["age"], append=np.nan) * np.where(table["age"] == 0, 0.1, 0.5)
        frame = table.select("case", "age", "deaths", exposure="population").with_columns(ax=ax)
        case = table["case"][0]
        ours = outsurv.compare(
            frame, "case", case, case, from_age="all", ci=0.95, ci_method="chiang"
        )
        assert_allclose(
            ours["ex_a_low", "ex_a_high"], table["lower95", "upper95"], rtol=0, atol=1e-9
        )


def by_cause(frame, heart=0.3):
    shares = {"heart": heart, "other": 1 - heart}
    return pl.concat(
        frame.with_columns(pl.col("deaths") * share, cause=pl.lit(cause))
        for cause, share in shares.items()
    )


def test_the_gap_between_the_sexes_is_split_by_age():
    frame = YEARS.filter(year=2000)
    parts = outsurv.decompose(frame, "male", "female", along="sex", measure="ex")
    assert parts["contribution"].sum() == pytest.approx(outsurv.period(frame)["gap"].item())
    with pytest.raises(ValueError, match="only measure='ex'"):
        outsurv.decompose(frame, "male", "female", along="sex")


@pytest.mark.parametrize("males", [pl.col("age") >= 20, pl.lit(False)])
def test_one_sexs_expectancy_needs_nothing_of_the_other(males):
    frame = YEARS.filter((pl.col("sex") == "female") | males)
    before, after = outsurv.period(YEARS)["ex_female"]
    parts = outsurv.decompose(frame, 1950, 2000, measure="ex_female")
    assert parts["sex"].unique().item() == "female"
    assert parts["contribution"].sum() == pytest.approx(after - before, abs=1e-8)


def test_contributions_sum_to_the_change_when_the_tables_close_apart():
    frame = YEARS.filter((pl.col("year") == 2000) | (pl.col("age") <= 88))
    before, after = outsurv.period(frame)["phi"]
    parts = outsurv.decompose(frame, 1950, 2000)
    assert parts["contribution"].sum() == pytest.approx(after - before, abs=1e-12)


def test_late_starts_and_unfinished_tables_are_noted():
    late = YEARS.filter((pl.col("sex") == "female") | (pl.col("age") >= 20))
    assert outsurv.decompose(late, 1950, 2000)["note"][0].count("share, 20 to 100+") == 1
    young = YEARS.filter(pl.col("age") <= 60)
    for result in (outsurv.decompose(young, 1950, 2000), outsurv.sensitivity(young)):
        assert "may be unfinished" in result["note"][0]


def test_causes_must_share_ages_and_exposure():
    coarse = pl.concat(
        [YEARS.filter(year=1950), outsurv.regroup(YEARS.filter(year=2000), ABRIDGED)]
    )
    with pytest.raises(outsurv.DataError, match="same age groups at both ends"):
        outsurv.decompose(by_cause(coarse), 1950, 2000)
    split = by_cause(YEARS).with_columns(pl.col("exposure") * (1 + (pl.col("cause") == "heart")))
    with pytest.raises(outsurv.DataError, match="share one exposure"):
        outsurv.decompose(split, 1950, 2000)


def test_one_wrong_cause_need_not_stop_the_batch():
    frame = by_cause(pl.concat(YEARS.with_columns(town=pl.lit(town)) for town in "ABC"))
    cell = (pl.col("age") == 9) & (pl.col("cause") == "heart")
    negative = pl.when(cell, town="A").then(-0.01).otherwise("deaths")
    frame = pl.concat([frame.with_columns(deaths=negative), frame.filter(cell, town="B")])
    result = outsurv.decompose(frame, 1950, 2000, errors="null")
    assert result.drop_nulls("contribution")["town"].unique().to_list() == ["C"]
    negative, repeated = result["note"].drop_nulls()
    assert "deaths is -0.01 at age 9" in negative
    assert "more than one row for age 9" in repeated


def test_a_difference_needs_one_estimate_at_each_end():
    result = outsurv.period(YEARS, ci=0.95, from_age=[0, 65])
    moved = result.select("year", "gap", "gap_se", "from_age")
    assert_frame_equal(*(outsurv.difference(r, 1950, 2000, measure="gap") for r in (moved, result)))
    with pytest.raises(outsurv.DataError, match="more than one estimate for year=1950"):
        outsurv.difference(result.drop("from_age"), 1950, 2000)
    with pytest.raises(outsurv.DataError, match="No table has year 1 or 2"):
        outsurv.difference(result, 1, 2)


def test_real_counts_sum_to_the_change(hmd_counts):
    frame = hmd_counts.filter(pl.col("year").is_in([1970, 2010]))
    change = outsurv.period(frame).group_by("population").agg(pl.col("phi").diff().last())
    parts = outsurv.decompose(frame, 1970, 2010).drop_nulls("contribution")
    both = parts.group_by("population").agg(pl.sum("contribution")).join(change, on="population")
    assert both.height >= 35
    assert_allclose(both["contribution"], both["phi"], rtol=0, atol=1e-8)

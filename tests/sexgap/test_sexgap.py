import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from outsurv import sexgap

AGES = np.arange(120)
GOMPERTZ = 2e-5 * np.exp(0.1 * AGES)


def test_zenith_matches_a_dense_search():
    rates = np.exp(np.linspace(-2, 9, 5001))[:, None, None] * [2 * GOMPERTZ[:110], GOMPERTZ[:110]]
    ex = (-np.expm1(-rates) / rates * np.exp(rates - rates.cumsum(axis=-1))).sum(axis=-1)
    gaps, frame = ex[:, 1] - ex[:, 0], oracle.frame("mx", 2 * GOMPERTZ, GOMPERTZ)
    row = sexgap.zenith(frame).row(0, named=True)
    assert row["theta_max"] == pytest.approx(gaps.max(), abs=1e-5)
    assert row["a_max"] == pytest.approx(ex[gaps.argmax(), 1], abs=0.02)
    path = sexgap.trajectory(frame)
    assert path.filter(point="zenith")["gap"].item() == path["gap"].max()
    assert path.filter(point="present")["phi"].item() == pytest.approx(1 / 3, abs=1e-3)


def test_a_gompertz_pair_has_one_peak_and_two_levels_several():
    two = np.exp(-1) * (1 + 49 * (1 - np.cos(np.pi * np.clip((AGES - 60) / 5, 0, 1))) / 2)
    one, several = (
        sexgap.unimodal(oracle.frame("mx", 2 * mx, mx), omega=120, check=False).row(0)
        for mx in (GOMPERTZ, two)
    )
    assert one[:3] == (True, True, 1)
    assert (several[1], several[2] > 1) == (False, True)


def test_effects_sum_to_the_change_and_a_common_fall_is_all_level():
    male, female = oracle.rates(78, 101), oracle.rates(84, 101)
    scales = {2000: (1, 1), 2001: (0.9, 0.9), 2003: (1, 0.81)}
    frame = pl.concat(
        oracle.frame("mx", male * m, female * f, year=y) for y, (m, f) in scales.items()
    )
    totals, seen = sexgap.effects(frame, total=True), outsurv.period(frame)
    assert_allclose(
        totals["ratio_effect"] + totals["level_effect"], seen["gap"].diff()[1:], atol=1e-8
    )
    assert totals["ratio_effect"][0] == pytest.approx(0, abs=1e-9)
    assert totals["ratio_effect"][1] == pytest.approx(totals["change"][1], rel=0.01)
    split = sexgap.improvement(frame).filter(year=2001, sex="male").row(0, named=True)
    assert (split["rho"], split["covariance"]) == pytest.approx((0.1 / 0.95, 0), abs=2e-3)


@pytest.mark.parametrize("method", ["arriaga", "pollard"])
def test_ages_sum_to_the_gap_and_only_those_that_differ_count(method):
    mx = oracle.rates(80, 101)
    frame = oracle.frame("mx", mx * (1 + (AGES[:101] == 50)), mx).rename({"sex": "side"})
    parts = sexgap.by_age(frame, method=method, group="side")["contribution"].to_numpy()
    gap = outsurv.compare(frame, "side", "male", "female")["gap"].item()
    assert_allclose(parts, gap * (AGES[:101] == 50), atol=1e-10)


def years(count):
    return pl.concat(oracle.counts(78 + t / 4, 85 + t / 8, year=2000 + t) for t in range(count))


FUNCTIONS = [getattr(sexgap, name) for name in sexgap.__all__]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_year_with_one_sex_is_a_noted_null(function):
    frame = years(3).filter((pl.col("year") != 2001) | (pl.col("sex") == "male"))
    result = function(frame)
    missing = result.filter(year=2001)
    assert missing["note"].unique().to_list() == ["female: the table is missing"]
    assert not any(column.count() for column in missing.select(pl.col(pl.Float64, pl.Boolean)))
    assert result.filter(year=2002).equals(
        function(frame.filter(pl.col("year") != 2001)).filter(year=2002)
    )


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_lazy_frame_is_read_only_when_collected(function):
    frame, reads = years(2), []
    source = frame.lazy().map_batches(lambda rows: reads.append(1) or rows, schema=frame.schema)
    result = function(source)
    assert not reads
    assert result.filter(year=2001).collect().equals(function(frame).filter(year=2001))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_two_populations_pair_up_despite_their_codes(function):
    frame = years(2).rename({"sex": "population"})
    coded = frame.with_columns(code=pl.col("population").str.head(1))
    assert function(coded, group="population").equals(function(frame, group="population"))


def test_a_change_of_open_interval_is_no_ratio_effect():
    one = oracle.counts(year=2000)
    other = outsurv.regroup(one.with_columns(year=2001), range(86))
    frame = pl.concat(
        [outsurv.life_table(f, notes=True) for f in (one, other)], how="vertical_relaxed"
    )
    same = pl.concat(
        [outsurv.regroup(frame.filter(year=2000), range(86)), frame.filter(year=2001).drop("note")]
    )
    mixed, alike = (sexgap.effects(f, total=True)["ratio_effect"].item() for f in (frame, same))
    assert mixed == pytest.approx(alike, abs=1e-3)


def test_there_is_no_zenith_if_a_is_always_the_longer_lived():
    frame = oracle.frame("mx", GOMPERTZ, 2 * GOMPERTZ)
    with pytest.warns(outsurv.DataWarning, match="the sexes may be swapped"):
        row = sexgap.zenith(frame).row(0, named=True)
    assert (row["theta_max"], row["note"][:7]) == (None, "no peak")
    assert sexgap.trajectory(frame, check=False)["point"].drop_nulls().to_list() == ["present"]


@pytest.mark.parametrize("curve", ["gompertz", "graduated"])
def test_an_open_interval_at_85_is_not_fitted_as_a_single_age(curve):
    mx = np.array([2 * GOMPERTZ, GOMPERTZ])[:, :101]
    counts = (
        oracle.frame("mx", *mx).with_columns(deaths=pl.col("mx") * 1e4, exposure=1e4).drop("mx")
    )
    whole, cut = (
        sexgap.zenith(f, curve=curve) for f in (counts, outsurv.regroup(counts, range(86)))
    )
    assert cut["gap"].item() == pytest.approx(whole["gap"].item(), abs=0.1)


@pytest.mark.parametrize("curve", ["gompertz", "graduated"])
def test_published_zeniths(data, hmd_counts, curve):
    paper = pl.read_csv(data / "published/sexgap_zenith.csv").rename({"code": "population"})
    on = ["population", "year"]
    both = paper.join(sexgap.zenith(hmd_counts.join(paper, on=on, how="semi"), curve=curve), on=on)
    errors = np.abs([(both[n] - both[f"{curve}_{n}"]).to_numpy() for n in ("a_max", "theta_max")])
    assert both.height == 51
    if curve == "gompertz":
        assert (errors.max(axis=1) <= [0.4, 0.15]).all()
    else:
        assert (np.median(errors, axis=1) <= [2, 0.5]).all()
        # Leaving out the ages with no deaths misses Luxembourg's of 2019 by 47 years.
        small = both["population"].is_in(["ISL", "LUX"]).to_numpy()
        assert errors[0, small].max() < 4


def test_the_ratio_effect_widened_western_europes_gap_up_to_1980(data, hmd_counts):
    codes = set(pl.read_csv(data / "published/sexgap_zenith.csv")["code"]) - {"LUX", "DEUTW"}
    europe = hmd_counts.filter(
        pl.col("population").is_in(codes), pl.col("year").is_between(1950, 2010)
    )
    totals = sexgap.effects(outsurv.pool(europe, "population"), total=True)
    decades = totals.group_by((pl.col("year") - 1) // 10).agg(pl.col(pl.Float64).sum()).sort("year")
    assert decades["change"].sign().to_list() == [1, 1, 1, -1, -1, -1]
    assert (decades["ratio_effect"] > decades["change"]).all()
    assert (decades["level_effect"] < 0).all()


@pytest.mark.parametrize("code", ["ISL", "LUX", "BEL"])
def test_effects_and_ages_sum_to_the_gap_despite_zeros_and_missing_years(hmd_counts, code):
    counts = hmd_counts.filter(population=code)
    seen = outsurv.period(counts).drop_nulls("gap")["gap"]
    totals = sexgap.effects(counts, total=True).drop_nulls("change")
    assert_allclose(totals["ratio_effect"] + totals["level_effect"], seen.diff()[1:], atol=1e-8)
    parts = sexgap.by_age(counts).drop_nulls("contribution").group_by("year", maintain_order=True)
    assert_allclose(parts.agg(pl.sum("contribution"))["contribution"], seen, atol=1e-8)

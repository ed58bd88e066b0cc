import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.small_towns import FIVE_YEARS, observed, towns, true_towns
from hypothesis import given, settings
from hypothesis import strategies as st
from outsurv import DataError, DataWarning, period, smooth
from outsurv._models.small_areas import model
from outsurv._models.small_areas.standard import AgeGrid
from polars.testing import assert_frame_equal
from scipy.optimize import minimize

from benches import bench_smooth

pytestmark = pytest.mark.filterwarnings("error")

GRIDS = {
    "five years": FIVE_YEARS,
    "single years": list(range(101)),
    "ten years": [0, 1, *range(5, 95, 10)],
    "from 40": list(range(40, 90, 5)),
}
CELL = (pl.col("town") == "t001") & (pl.col("sex") == "male") & (pl.col("age") == 40)


def phi(frame):
    return period(frame, measures=())["phi"].to_numpy()


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def changed(frame, where=CELL, **values):
    return frame.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


@pytest.mark.parametrize("grid", GRIDS)
def test_smoothed_phi_is_closer_to_the_truth_than_raw_or_pooled_phi(grid):
    truth = true_towns(300, 40_000, GRIDS[grid])
    counts, right = observed(truth), phi(truth.drop("exposure"))
    raw = phi(counts.select("town", "sex", "age", mx=pl.col("deaths") / pl.col("exposure")))
    error = rms(phi(smooth(counts, "town")) - right)
    assert error < 0.9 * min(rms(raw - right), right.std())


@pytest.mark.parametrize("people", [2_000, 20_000, 200_000, 5_000_000])
def test_95_percent_intervals_hold_the_truth(people):
    truth = true_towns(400, people)
    drawn = phi(smooth(observed(truth), "town", draws=200, seed=1)).reshape(400, 200)
    low, high = np.quantile(drawn, [0.025, 0.975], axis=1)
    right = phi(truth.drop("exposure"))
    # Three binomial standard errors of 400 towns about 95%.
    assert 0.917 < np.mean((low < right) & (right < high)) < 0.983


def test_an_area_is_at_the_mode_that_a_general_optimizer_finds():
    counts = towns(1, 30_000).sort(pl.col("sex") == "female", "age")
    deaths, exposure = counts["deaths"].to_numpy(), counts["exposure"].to_numpy()
    grid = AgeGrid.of(np.array(FIVE_YEARS, float), paired=True)
    standard_deaths = exposure * np.exp(grid.generic)
    basis, guess = model.splines(grid)
    (found,), (own,), (shared,) = model.fit_splines(
        basis, guess, deaths[None], standard_deaths[None], is_part=np.array([False])
    )

    # With no area to learn from, the prior stays the first guess, about 0.
    def cost(coefficients):
        logs = basis @ coefficients
        prior = coefficients @ np.linalg.solve(guess, coefficients) / 2
        return standard_deaths @ np.exp(logs) - deaths @ logs + prior

    best = minimize(cost, np.zeros(8), method="BFGS").x
    np.testing.assert_allclose(found, best, atol=1e-3)
    steps = 1e-3 * np.eye(8)
    curvature = [
        [cost(best + a + b) - cost(best + a) - cost(best + b) + cost(best) for a in steps]
        for b in steps
    ]
    np.testing.assert_allclose(own @ own.T, np.linalg.inv(np.array(curvature) / 1e-6), atol=2e-4)
    assert shared.any()


@pytest.mark.parametrize("grid", GRIDS)
def test_a_nation_among_towns_keeps_its_own_phi(grid):
    # The males' hump at 45 is nothing that four knots could follow.
    hump = 1 + 2 * (pl.col("sex") == "male") * (-(((pl.col("age") - 50) / 6) ** 2)).exp()
    nation = true_towns(1, 2e6, GRIDS[grid], seed=5).with_columns(
        town=pl.lit("z"), mx=pl.col("mx") * hump
    )
    nation = observed(nation)
    rates = smooth(pl.concat([towns(100, 5_000, GRIDS[grid]), nation]), "town")
    assert phi(rates)[-1] == pytest.approx(phi(nation)[0], abs=0.001)


@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_areas_get_about_the_interval_of_their_raw_counts(count):
    counts = towns(count, 100_000)
    raw = period(counts, ci=0.95)
    drawn = phi(smooth(counts, "town", draws=1000, seed=1)).reshape(count, -1)
    np.testing.assert_allclose(drawn.std(axis=1), raw["phi_se"], rtol=0.2)
    assert (np.abs(drawn.mean(axis=1) - raw["phi"].to_numpy()) < raw["phi_se"].to_numpy()).all()


def test_a_total_of_the_areas_changes_none_of_them():
    counts = towns(5)
    both = pl.concat([counts, outsurv.pool(counts, "town", name="all").select(counts.columns)])
    parts = smooth(both, "town").filter(pl.col("town") != "all")
    assert_frame_equal(parts, smooth(counts, "town"), rel_tol=2e-3)


@settings(max_examples=25)
@given(
    count=st.integers(1, 6),
    people=st.sampled_from([30, 300, 3_000]),
    grid=st.sampled_from([*GRIDS.values(), list(range(111))]),
    seed=st.integers(0, 1000),
)
def test_the_smallest_villages_get_a_human_life_expectancy(count, people, grid, seed):
    result = period(smooth(towns(count, people, grid, seed), "town"))
    lifespans = result["ex_male", "ex_female"].to_numpy() + grid[0]
    assert ((lifespans > 50) & (lifespans < 95)).all()


def test_no_deaths_in_the_open_interval_give_no_endless_life():
    counts = changed(towns(30, 2_000), pl.col("town").eq("t001") & pl.col("age").eq(85), deaths=0)
    assert period(smooth(counts, "town"), from_age=85)["ex_female"].max() < 15


def test_null_absent_and_empty_cells_are_all_left_out():
    counts = towns()
    absent = smooth(counts.filter(~CELL), "town")
    assert absent.height == counts.height
    assert absent["mx"].min() > 0
    for values in ({"deaths": None}, {"deaths": np.nan}, {"exposure": None}):
        assert_frame_equal(smooth(changed(counts, **values), "town"), absent)
    assert_frame_equal(smooth(changed(counts, deaths=0, exposure=0), "town"), absent)
    with pytest.warns(DataWarning, match=r"no exposure.*age 40 \(town=t001, sex=male\)"):
        assert_frame_equal(smooth(changed(counts, deaths=1, exposure=0), "town"), absent)


def test_a_cell_hidden_where_mortality_is_high_is_not_taken_for_low():
    truth = true_towns(1, 1e6)
    high = truth.with_columns(town=pl.lit("t001"), mx=2 * pl.col("mx"))
    rates = smooth(changed(observed(pl.concat([truth, high])), deaths=None), "town")
    # The other town has some 50 deaths in that cell, which is an error of 14%.
    assert rates.filter(CELL)["mx"].item() == pytest.approx(
        high.filter(CELL)["mx"].item(), rel=0.28
    )


@pytest.mark.parametrize(
    ("where", "message", "nulls"),
    [
        (pl.col("town") == "t001", "no counts for town=t001, so", 0),
        (pl.col("age") == 85, "counts for sex=female, age=85 and 1 more", 0),
        (pl.col("sex") == "male", "counts for sex=male, so those rates are null", 12 * 19),
    ],
)
def test_rates_that_rest_on_no_counts_are_warned_of(where, message, nulls):
    with pytest.warns(DataWarning, match=message):
        rates = smooth(changed(towns(), where, deaths=None), "town")
    assert rates["mx"].null_count() == nulls


def test_small_counts_that_are_hidden_are_warned_of_as_a_bias():
    counts = towns(30, 3_000_000, GRIDS["from 40"])
    smooth(changed(counts, pl.int_range(pl.len()) % 7 == 0, deaths=None), "town")
    small = towns(30, 50_000, GRIDS["from 40"])
    for hidden in (
        changed(small, pl.col("deaths") < 10, deaths=None),
        small.filter(pl.col("deaths") > 9),
    ):
        with pytest.warns(DataWarning, match="none shows fewer than 10 deaths.*too high"):
            smooth(hidden, "town")


def test_an_area_on_wider_ages_than_the_others_is_warned_of():
    counts = towns(3, 500_000)
    wide = outsurv.regroup(counts.filter(town="t000"), FIVE_YEARS[:-2]).select(counts.columns)
    mixed = pl.concat([wide, counts.filter(pl.col("town") != "t000")], how="vertical_relaxed")
    with pytest.warns(DataWarning, match=r"at age 75 \(town=t000.*regroup"):
        smooth(mixed, "town")
    smooth(outsurv.regroup(mixed, FIVE_YEARS[:-2]), "town")


def test_a_total_or_a_lone_sex_is_smoothed_as_a_frame_with_no_sex():
    counts = towns()
    total = outsurv.pool(counts, "sex", name="total").select(counts.columns)
    sexless = smooth(total.drop("sex"), "town")
    assert_frame_equal(smooth(total, "town").drop("sex"), sexless)
    rates = smooth(pl.concat([counts, total]), "town")
    assert_frame_equal(rates.filter(sex="total").drop("sex"), sexless)
    assert_frame_equal(rates.filter(pl.col("sex") != "total"), smooth(counts, "town"))


@pytest.mark.parametrize("key", ["year", "race"])
def test_other_keys_are_fitted_and_drawn_apart(key):
    parts = [towns(5, seed=1), towns(7, ages=GRIDS["ten years"], seed=2)]
    parts = [part.with_columns(pl.lit(2000 + i).alias(key)) for i, part in enumerate(parts)]
    alone = pl.concat(smooth(part, "town") for part in parts).sort("town", key, "sex", "age")
    assert_frame_equal(smooth(pl.concat(parts), "town"), alone)
    drawn = smooth(pl.concat(parts), "town", draws=3, seed=1)
    assert_frame_equal(drawn, drawn.sort("town", key, "draw", "sex", "age"))
    assert drawn.height == 3 * alone.height


def test_columns_that_describe_an_area_or_a_sex_travel_with_it():
    number = pl.col("town").str.slice(1).cast(int)
    labels = {"fips": number, "state": number % 3, "sex_code": pl.col("sex").str.head(1)}
    rates = smooth(towns().with_columns(**labels), "town")
    expected = smooth(towns(), "town").with_columns(**labels)
    assert_frame_equal(rates, expected, check_column_order=False)


def test_a_code_tells_apart_two_areas_of_one_name():
    counts = towns().with_columns(pl.col("town").replace("t001", "t000"), fips="town")
    assert_frame_equal(smooth(counts, "town").select("mx"), smooth(towns(), "town").select("mx"))


def test_by_leaves_out_a_column_that_varies_with_age():
    counts = towns().with_columns(age_code=pl.col("age") + 100)
    with pytest.raises(DataError, match="pass by"):
        smooth(counts, "town")
    assert_frame_equal(smooth(counts, "town", by=[]), smooth(towns(), "town"))


def test_age_labels_are_read_and_kept():
    names = {age: f"{age}-{age + 4}" for age in FIVE_YEARS} | {0: "0", 1: "1-4", 85: "85+"}
    label = pl.col("age").replace_strict(names)
    rates = smooth(towns().with_columns(label), "town")
    assert_frame_equal(rates, smooth(towns(), "town").with_columns(label))


def test_row_order_and_kind_of_frame_change_nothing():
    counts = towns()
    expected = smooth(counts, "town", draws=5, seed=3)
    assert expected.columns == ["town", "draw", "sex", "age", "mx"]
    shuffled = counts.sample(fraction=1, shuffle=True, seed=1)
    assert smooth(shuffled, "town", draws=5, seed=3).equals(expected)
    assert smooth(counts.to_pandas(), "town", draws=5, seed=3).equals(expected)
    lazy = smooth(counts.lazy(), "town", draws=5, seed=3)
    assert lazy.collect_schema() == expected.schema
    assert lazy.filter(town="t001").collect().equals(expected.filter(town="t001"))
    assert smooth(counts.clear(), "town", draws=5).schema == expected.schema
    assert not smooth(counts, "town", draws=5, seed=4).equals(expected)


def test_a_lazy_result_has_one_set_of_draws():
    lazy = smooth(towns().lazy(), "town", draws=2)
    assert lazy.collect().equals(lazy.collect())


def test_the_mean_of_the_draws_is_the_central_rate():
    counts = towns(3, 3_000)
    drawn = smooth(counts, "town", draws=10_000, seed=1)
    mean = drawn.group_by("town", "sex", "age", maintain_order=True).agg(pl.col("mx").mean())
    assert_frame_equal(mean, smooth(counts, "town"), rel_tol=0.04)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"deaths": -1}, "deaths cannot be -1 at age 40"),
        ({"exposure": np.inf}, "exposure cannot be inf at age 40"),
        ({"deaths": 50, "exposure": 0}, "50 deaths in an exposure of 0 at age 40"),
        ({"age": 45}, "more than one row at age 45"),
        ({"age": None}, "a row at age null"),
        ({"age": 999}, "a row at age 999"),
    ],
)
def test_wrong_data_are_refused_by_their_cell(values, message):
    with pytest.raises(DataError, match=rf"{message} \(town=t001, sex=male\)"):
        smooth(changed(towns(), **values), "town")


def test_wrong_calls_are_refused():
    with pytest.raises(DataError, match="needs deaths and exposure"):
        smooth(true_towns(2, 100), "town")
    with pytest.raises(DataError, match="no column 'city'"):
        smooth(towns(), "city")
    with pytest.raises(ValueError, match="tells the areas apart"):
        smooth(towns(), "sex")
    with pytest.raises(ValueError, match="draws must be a whole number"):
        smooth(towns(), "town", draws=-1)
    with pytest.raises(ValueError, match="380,000,000 rows, and the limit"):
        smooth(towns(100), "town", draws=100_000)
    with pytest.warns(DataWarning, match="seed has no effect"):
        smooth(towns(), "town", seed=1)


def test_thinned_hmd_populations_meet_the_published_accuracy(hmd_counts):
    counts = bench_smooth.nations(hmd_counts, 2013, bench_smooth.FIVE_YEARS)
    error, _, held = bench_smooth.accuracy(counts, 10_000, copies=10)
    assert error <= bench_smooth.TARGETS[10_000]
    assert bench_smooth.HELD[0] <= held <= bench_smooth.HELD[1]
    assert bench_smooth.largest_move(counts) < 0.1


def test_portugal_keeps_its_phi_among_its_towns(data):
    counts = outsurv.read(data / "downloads/portugal_towns")
    smoothed = period(smooth(counts, "population")).filter(population="Portugal")["phi"].item()
    assert smoothed == pytest.approx(phi(counts.filter(population="Portugal"))[0], abs=0.001)

import datetime

import numpy as np
import outsurv
import pandas as pd
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

RANDOM = np.random.default_rng(0)
TABLES = {
    (p, y): RANDOM.random((2, 30))
    for p in ("A", "a name too long to inline")
    for y in range(2000, 2006)
}
FRAME = pl.concat(oracle.frame("dx", *dx, population=p, year=y) for (p, y), dx in TABLES.items())
EXPECTED = [oracle.phi(*dx) for dx in TABLES.values()]


@pytest.fixture(params=["eager", "lazy"])
def run(request):
    def lazily(function, frame, *arguments, **options):
        return function(frame.lazy(), *arguments, **options).collect()

    return lazily if request.param == "lazy" else lambda function, *a, **k: function(*a, **k)


@pytest.mark.parametrize("measures", [(), None])
def test_row_order_and_chunking_do_not_matter(run, measures):
    result = run(outsurv.period, FRAME, measures=measures)
    assert_allclose(result["phi"], EXPECTED, atol=1e-12)
    shuffled = FRAME.sample(fraction=1, shuffle=True, seed=1)
    pieces = [pl.concat(list(f.iter_slices(47)), rechunk=False) for f in (FRAME, shuffled)]
    for frame in (shuffled, FRAME.sort("age"), *pieces):
        assert_frame_equal(run(outsurv.period, frame, measures=measures), result, check_exact=True)


def test_many_shuffled_tables_are_told_apart():
    a, b = RANDOM.random((2, 9000, 10))
    parts = [
        pl.DataFrame(
            {
                "draw": np.repeat(np.arange(9000), 10),
                "sex": sex,
                "age": np.tile(np.arange(10), 9000),
                "dx": dx.ravel(),
            }
        )
        for sex, dx in (("male", a), ("female", b))
    ]
    frame = pl.concat(parts).sample(fraction=1, shuffle=True, seed=2)
    assert_allclose(outsurv.period(frame)["phi"], outsurv.phi(a, b), atol=1e-14)


@pytest.mark.parametrize(
    "key",
    [
        pl.col("year").cast(pl.String).cast(pl.Categorical),
        pl.col("year") / 2,
        pl.duration(days="year"),
        pl.col("year").cast(pl.Int128),
        pl.lit(datetime.date(2000, 1, 1)) + pl.duration(days="year"),
        pl.when(pl.col("year") < 2005).then("year"),
    ],
)
def test_keys_of_any_type(run, key):
    frame = FRAME.with_columns(key.alias("year"), pl.col("sex").cast(pl.Enum(["male", "female"])))
    assert_allclose(run(outsurv.period, frame)["phi"], EXPECTED, atol=1e-12)


def test_result_columns_and_other_frames(run):
    columns = [
        "population",
        "year",
        "from_age",
        "phi",
        "ex_male",
        "ex_female",
        "gap",
        "sd_male",
        "sd_female",
        "note",
    ]
    assert (
        run(outsurv.period, FRAME).columns == run(outsurv.period, FRAME.clear()).columns == columns
    )
    for other in (FRAME.to_pandas(), FRAME.to_arrow()):
        assert_allclose(outsurv.period(other)["phi"], EXPECTED, atol=1e-12)


def test_missing_data_give_a_noted_null(run):
    lone = (pl.col("year") == 2001) & (pl.col("sex") == "male")
    holed = (pl.col("year") == 2002) & (pl.col("age") == 7)
    frame = FRAME.filter(~lone, population="A").with_columns(dx=pl.when(~holed).then("dx"))
    result = run(outsurv.period, frame)
    assert result["phi"].is_null().to_list() == [False, True, True, False, False, False]
    assert "male: the table is missing" in result["note"][1]
    assert "dx is missing at age 7" in result["note"][2]


def test_wrong_data_name_keys_age_and_value(run):
    cell = (pl.col("year") == 2003) & (pl.col("sex") == "female") & (pl.col("age") == 4)
    frame = FRAME.filter(population="A").with_columns(dx=pl.when(cell).then(-3).otherwise("dx"))
    with pytest.raises(
        outsurv.DataError, match=r"dx is -3 at age 4 \(population=A, year=2003, sex=female\)"
    ):
        run(outsurv.period, frame)
    assert (
        "dx is -3"
        in run(outsurv.period, frame, errors="null").filter(pl.col("phi").is_null())["note"].item()
    )
    with pytest.raises(outsurv.DataError, match="more than one row for age 0"):
        run(outsurv.period, FRAME, by="year")
    with pytest.raises(outsurv.DataError, match=r"one age.*'Sx'.*`by`"):
        run(outsurv.period, FRAME.with_columns(Sx=pl.col("dx") * 2))


def test_unfinished_tables(run):
    frame = oracle.frame("lx", [100, 60, 30], [100, 70, 5], cohort=1950)
    assert "not yet extinct" in run(outsurv.cohort, frame, measures=())["note"].item()
    assert run(outsurv.cohort, frame)["phi"].item() is None
    result = run(outsurv.period, frame.rename({"cohort": "year"}), measures=())
    assert result["phi"].item() == pytest.approx(oracle.phi([40, 30, 30], [30, 65, 5]))
    assert "unfinished" in result["note"].item()


def test_from_ages(run):
    (a, b), frame = TABLES["A", 2000], FRAME.filter(population="A", year=2000)
    every = run(outsurv.period, frame, from_age="all")
    assert_allclose(every["phi"], [oracle.phi(a[i:], b[i:]) for i in range(30)], atol=1e-12)
    some = run(outsurv.period, frame, from_age=[5, 5.5, 99])
    assert some["phi"].to_list() == [pytest.approx(every["phi"][5]), None, None]
    assert "does not start" in some["note"][1]


def test_subgroups_and_compare(run):
    one = FRAME.filter(population="A", year=pl.col("year").clip(2000, 2002))
    matrix = run(outsurv.subgroups, one, "year")
    for row in matrix.iter_rows(named=True):
        expected = oracle.phi(TABLES["A", row["year_a"]][0], TABLES["A", row["year_b"]][1])
        assert row["phi"] == pytest.approx(expected)
    plain = run(outsurv.subgroups, one, "year", across=None)
    assert (matrix.height, plain.height) == (9, 18)
    pair = run(outsurv.compare, one, "year", 2000, 2002)
    assert_allclose(pair["phi"], plain.filter(year_a=2000, year_b=2002)["phi"])
    with pytest.raises(outsurv.DataError, match="No table has year 1999"):
        outsurv.compare(one, "year", 1999, 2000)


def test_any_ordered_variable(run):
    frame = pl.DataFrame({"who": list("aaabb"), "income": [-5, 0, 10, 0, 10], "n": [1, 2, 3, 4, 5]})
    result = run(outsurv.compare, frame, "who", "a", "b", age="income", value="n", kind="dx")
    assert result.columns == ["from_age", "phi", "note"]
    assert result["phi"].item() == pytest.approx(oracle.phi([1, 2, 3], [0, 4, 5]))


def test_competing_causes_give_the_share_dying_of_b():
    frame = oracle.frame("mx", oracle.rates(75) * 0.25, oracle.rates(75) * 0.75).rename(
        {"sex": "cause"}
    )
    assert outsurv.compare(frame, "cause", "male", "female")["phi"].item() == pytest.approx(
        0.75, abs=1e-3
    )


@pytest.mark.parametrize("table", ["period", "cohort"])
def test_published_hmd_figures(data, hmd_period, table):
    frame = hmd_period if table == "period" else outsurv.read(data / "hmd/cohort.zip")
    result = getattr(outsurv, table)(frame, from_age=[0, 50]).rename(
        {"cohort": "year"}, strict=False
    )
    published = pl.read_csv(data / "published/hmd_phi.csv").filter(table=table)
    both = published.join(result, on=["population", "year", "from_age"], how="left")
    assert_allclose(100 * both["phi"], both["phi_percent"], rtol=0, atol=0.15)
    if table == "period":
        gaps = result.filter(pl.col("phi").is_null())
        assert (result["phi"].count(), gaps["note"].count()) == (2 * 4826, 2 * 5)


def test_misspelt_sexes_are_never_an_empty_result():
    frame = FRAME.with_columns(pl.col("sex").str.to_titlecase())
    with pytest.raises(outsurv.DataError, match="only 'Male', 'Female'"):
        outsurv.period(frame)
    with pytest.raises(outsurv.DataError, match="only 'Male', 'Female'"):
        outsurv.period(frame.lazy()).collect()


def test_one_frame_may_mix_periods_cohorts_and_starting_columns(run):
    a, b = oracle.rates(78), oracle.rates(85)
    dx = oracle.deaths(a, "male"), oracle.deaths(b, "female")
    parts = [oracle.frame("dx", *dx, year=1), oracle.frame("mx", a, b, year=2)]
    frame = pl.concat([*parts, oracle.frame("dx", *dx[::-1], cohort=3)], how="diagonal")
    assert_allclose(run(outsurv.period, frame, measures=())["phi"], [oracle.phi(*dx)] * 2)
    assert run(outsurv.cohort, frame)["phi"].item() == pytest.approx(1 - oracle.phi(*dx))


def test_a_misspelt_option_is_named_beside_the_right_ones():
    with pytest.raises(TypeError, match=r"no option 'fromage'.* from_age"):
        outsurv.period(FRAME, fromage=3)


def ordered_pandas(frame):
    order = pd.CategoricalDtype(frame["age"].dtype.categories.to_list(), ordered=True)
    return frame.cast({"age": pl.String}).to_pandas().astype({"age": order})


@pytest.mark.parametrize("labels", [["0", "1", "5", "10+"], ["Under 1", "1-4", "5 to 9", "10+"]])
def test_ordered_age_groups_count_by_their_bounds(run, labels):
    rates = oracle.frame("mx", [0.03, 0.01, 0.02, 0.1], [0.02, 0.01, 0.01, 0.08])
    bounded = rates.with_columns(pl.col("age").replace_strict(dict(enumerate([0.0, 1, 5, 10]))))
    named = pl.col("age").replace_strict(dict(enumerate(labels)))
    expected, frame = outsurv.period(bounded), rates.with_columns(named.cast(pl.Enum(labels)))
    assert_frame_equal(run(outsurv.period, frame), expected)
    assert_frame_equal(outsurv.period(ordered_pandas(frame)), expected)


def test_ordered_words_have_an_order_but_no_widths():
    levels = ["low", "middle", "high"]
    frame = oracle.frame("dx", [1, 1, 2], [2, 1, 1]).with_columns(
        pl.col("age").replace_strict(dict(enumerate(levels))).cast(pl.Enum(levels))
    )
    for given in (frame, ordered_pandas(frame)):
        assert outsurv.period(given, value="dx", kind="count")["phi"].item() == 0.65625
    with pytest.raises(outsurv.DataError, match="Rates need the width"):
        outsurv.period(frame.rename({"dx": "mx"}))


def test_an_absent_level_of_an_enum_has_no_one(run):
    levels = pl.Enum(["poor", "fair", "good", "great"])
    health = pl.Series(["poor", "good", "fair", "good", "great"], dtype=levels)
    frame = pl.DataFrame({"town": list("aabbb"), "health": health, "count": 1})
    result = run(outsurv.compare, frame, "town", "a", "b", age="health", value="count")
    assert result["phi", "note"].row(0) == (oracle.phi([1, 0, 1, 0], [0, 1, 1, 1]), None)


@pytest.mark.parametrize(
    ("column", "a", "b"),
    [
        (pl.col("sex") == "male", 1, 0),
        (
            pl.datetime(2000 + (pl.col("sex") == "male"), 1, 1, time_unit="ns"),
            datetime.datetime(2001, 1, 1),
            datetime.datetime(2000, 1, 1),
        ),
    ],
)
def test_labels_match_by_value(column, a, b):
    frame = FRAME.with_columns(side=column).drop("sex")
    assert_allclose(outsurv.compare(frame, "side", a, b)["phi"], EXPECTED, atol=1e-12)


def test_pandas_frames_as_people_make_them():
    frame = FRAME.filter(population="A").to_pandas()
    frame["year"] = pd.PeriodIndex(frame["year"].astype(str), freq="Y")
    frame["age"] = [age if age < 29 else "29+" for age in frame["age"]]
    result = outsurv.period(frame.set_index("population").set_index("age", drop=False, append=True))
    assert result["population", "year"].rows() == list(TABLES)[:6]
    assert_allclose(result["phi"], EXPECTED[:6], atol=1e-12)


def test_text_that_is_no_number_is_placed(run):
    cell = (pl.col("year") == 2003) & (pl.col("age") == 4)
    frame = FRAME.with_columns(
        dx=pl.when(cell).then(pl.lit("NA")).otherwise(pl.col("dx").cast(str))
    )
    with pytest.raises(outsurv.DataError, match=r"dx is 'NA' .*year=2003, sex=male, age=4"):
        run(outsurv.period, frame)


@pytest.mark.parametrize("measures", [(), None])
def test_what_looks_mistaken_is_noted(measures):
    rates = oracle.frame("mx", oracle.rates(78), oracle.rates(85))
    assert outsurv.period(rates, measures=measures)["note"].item() is None
    per_mille = rates.with_columns(pl.col("mx") * 1000)
    assert "per 1,000" in outsurv.period(per_mille, measures=measures)["note"].item()
    for absent in ([1], [50], [50, 52], [70, 72, 74]):
        note = outsurv.period(rates.filter(~pl.col("age").is_in(absent)), measures=measures)["note"]
        assert f"the interval at age {absent[0] - 1} is wider" in note.item()


@pytest.mark.parametrize("measures", [(), None])
def test_a_negative_ax_in_the_open_interval_is_wrong(measures):
    frame = oracle.frame("mx", oracle.rates(78), oracle.rates(85))
    frame = frame.with_columns(ax=pl.when(age=110).then(-1).otherwise(0.5))
    with pytest.raises(outsurv.DataError, match="ax is -1 at age 110"):
        outsurv.period(frame, measures=measures)

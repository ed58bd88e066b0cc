import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

ABRIDGED = [0, 1, *range(5, 90, 5)]
AGE = pl.col("age")
COUNTS = oracle.counts()


def test_pooling_sums_counts():
    frame = pl.concat(oracle.counts(population=p, year=y) for p in "AB" for y in range(2000, 2004))
    assert_allclose(
        outsurv.pool(frame, "population", name="AB").filter(year=2000)["deaths"],
        2 * COUNTS.sort("sex", "age")["deaths"],
    )
    spans = outsurv.pool(frame, "year", width=2)
    assert (spans["year"].unique().to_list(), spans["exposure"].unique().to_list()) == (
        [2000, 2002],
        [2e4],
    )
    with pytest.raises(outsurv.DataError, match="different ages"):
        outsurv.pool(frame.filter((AGE < 90) | (pl.col("population") == "A")), "population")


@pytest.mark.parametrize(
    "verb",
    [lambda frame: outsurv.regroup(frame, ABRIDGED), lambda frame: outsurv.pool(frame, "year")],
)
def test_lazy_counts_are_summed_only_on_collect(verb):
    frame = pl.concat(oracle.counts(year=year) for year in (2000, 2001))
    assert verb(frame.lazy()).collect().equals(verb(frame))
    query = verb(frame.lazy().with_columns(-pl.col("deaths")))
    with pytest.raises(pl.exceptions.ComputeError, match="cannot be negative"):
        query.collect()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda f: pl.concat([f, f.filter(age=70)]),
            r"age is 70 \(year=1, sex=male\).*than one row",
        ),
        (lambda f: f.with_columns(pl.col("deaths") / (AGE != 70)), "deaths is inf at age 70"),
    ],
)
def test_a_sum_hides_no_wrong_cell(spoil, message):
    frame = spoil(oracle.counts(year=1))
    for verb in (lambda: outsurv.regroup(frame, [0, 50]), lambda: outsurv.pool(frame, "year")):
        with pytest.raises(outsurv.DataError, match=message):
            verb()


def test_ages_as_text_and_nan_as_missing():
    frame = COUNTS.with_columns(AGE.cast(pl.String), pl.col("deaths") * (AGE != 7) / (AGE != 7))
    result = outsurv.regroup(frame, [0, 50]).filter(sex="male")
    late = COUNTS.filter(AGE >= 50, sex="male")["deaths"].sum()
    assert result["deaths"].to_list() == [None, pytest.approx(late)]


def test_bounds_that_cannot_be_kept_are_reported():
    with pytest.warns(outsurv.DataWarning, match="Age 3 lies inside an interval"):
        outsurv.regroup(outsurv.regroup(COUNTS, ABRIDGED), [0, 3, 5])
    with pytest.warns(outsurv.DataWarning, match="ages below 50 are left out"):
        outsurv.regroup(outsurv.life_table(COUNTS.filter(AGE >= 20)), [0, 50])


def test_pooling_counts_no_one_twice():
    whole = COUNTS.sort("sex", "age")["deaths", "exposure"]
    causes = pl.concat(
        COUNTS.with_columns(pl.col("deaths") * share, cause=pl.lit(cause))
        for cause, share in {"heart": 0.3, "other": 0.7, "Total": 1}.items()
    )
    assert_frame_equal(outsurv.pool(causes, "cause")["deaths", "exposure"], whole)

    total = outsurv.pool(COUNTS, "sex", name="total")
    again = outsurv.pool(pl.concat([COUNTS, total], how="diagonal"), "sex", name="total")
    assert_frame_equal(again, total)

    before, after = (oracle.counts(population="A", territory=f"1959{sign}") for sign in "-+")
    pooled = outsurv.pool(pl.concat([before, after]), "population")
    assert_frame_equal(pooled["deaths", "exposure"], whole)


def test_pooling_keeps_any_age_label_but_regrouping_needs_an_age():
    frame = pl.DataFrame({"year": [1, 1, 2, 2], "age": ["0-4", None] * 2, "deaths": [1, 2, 3, 4]})
    assert outsurv.pool(frame, "year").rows() == [(1, "0-4", 4), (1, None, 6)]
    with pytest.raises(outsurv.DataError, match=r"A row has no age \(sex=male\)"):
        outsurv.regroup(COUNTS.with_columns(pl.when(AGE != 70).then("age")), [0, 50])

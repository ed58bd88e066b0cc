"""A total beside its parts counts once in a sum, by one rule for all verbs and figures."""

import outsurv
import polars as pl
import pytest
from helpers import oracle
from polars.testing import assert_frame_equal

PARTS = {"North": (1, 40), "South": (2, 35), "West": (4, 25)}


def counts(name, parts):
    rows = [(label, age, *values) for label, values in parts.items() for age in (0, 1)]
    return pl.DataFrame(rows, [name, "age", "deaths", "exposure"], orient="row")


def pooled(frame, over="region"):
    return outsurv.pool(frame, over)["deaths", "exposure"].unique().rows()


@pytest.mark.parametrize(
    "total",
    [
        "Total",
        "Insgesamt",
        "Ensemble",
        "All races",
        "All regions",
        "World",
        "Bayern insgesamt",
        "合計",
    ],
)
def test_a_total_is_left_out(total):
    frame = counts("region", PARTS | {total: (7, 100)})
    assert pooled(frame) == [(7, 100)]
    assert outsurv.pool(frame.lazy(), "region").collect()["deaths"].to_list() == [7, 7]


def test_a_total_is_left_out_with_its_code():
    frame = counts("population", PARTS | {"World": (7, 100)})
    assert pooled(frame.with_columns(code=pl.col("exposure") + 800), "population") == [(7, 100)]


@pytest.mark.parametrize("labels", [["North", "South", "West", "Freedonia"], [1, 2, 3, 0]])
def test_a_label_that_is_the_sum_of_the_others_gets_a_warning(labels):
    frame = counts("region", dict(zip(labels, [*PARTS.values(), (7, 100)], strict=True)))
    with pytest.warns(
        outsurv.DataWarning, match=f"region {labels[-1]!r} are the sum of the others"
    ):
        assert pooled(frame) == [(14, 200)]


@pytest.mark.parametrize("place", ["Alle", "All Saints", "Toussaint", "All other regions"])
def test_a_place_that_only_sounds_like_a_total_stays(place):
    assert pooled(counts("region", PARTS | {place: (1, 10)})) == [(8, 110)]


def test_parts_that_fall_short_of_their_total_get_a_warning():
    with pytest.warns(outsurv.DataWarning, match=r"'Total' was left out.*70\.0% of its deaths"):
        assert pooled(counts("region", PARTS | {"Total": (10, 130)})) == [(7, 100)]


def test_the_rates_of_causes_add_up():
    rates = pl.DataFrame({"cause": ["heart", "other", "All"], "age": 0, "mx": [0.25, 0.5, 0.75]})
    assert outsurv.pool(rates, "cause").rows() == [("pooled", 0, 0.75)]
    with_deaths = rates.with_columns(deaths=pl.col("mx") * 8)
    assert outsurv.pool(with_deaths, "cause")["deaths", "mx"].rows() == [(6, 0.75)]
    with pytest.raises(outsurv.DataError, match="Only counts can be summed"):
        outsurv.pool(rates.rename({"cause": "town"}).with_columns(cause=pl.lit("heart")), "town")


def by_cause(shares):
    return pl.concat(
        oracle.counts(76 + year, exposure=1e5, year=year, cause=cause).with_columns(
            pl.col("deaths") * share
        )
        for year in (1, 2)
        for cause, share in shares.items()
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_decompose_leaves_out_a_total_among_the_causes(lazy):
    shares = {"heart": 0.3, "other": 0.7}
    expected = outsurv.decompose(by_cause(shares), 1, 2)

    def with_total(share):
        frame = by_cause(shares | {"Todas las causas": share})
        return outsurv.decompose(frame.lazy() if lazy else frame, 1, 2).lazy().collect()

    assert_frame_equal(with_total(1.0), expected)
    with pytest.warns(outsurv.DataWarning, match=r"add up to 80\.0% of its deaths"):
        assert_frame_equal(with_total(1.25), expected)


def test_the_ages_may_have_another_name():
    frame = counts("region", PARTS).rename({"age": "edad"})
    assert outsurv.pool(frame, "region", age="edad")["edad", "deaths"].rows() == [(0, 7), (1, 7)]
    assert outsurv.regroup(frame, [0], age="edad")["edad", "deaths"].row(0) == (0, 2)


def test_a_ranking_sets_the_same_totals_apart(tmp_path):
    frame = pl.concat(
        oracle.counts(male, exposure=1e5, race=race)
        for race, male in {"Asian": 80, "White": 76, "All races": 78}.items()
    )
    outsurv.report(frame, path := tmp_path / "report.html")
    page = path.read_text("utf-8")
    assert "<option selected>All races</option>" in page
    assert "<td>White</td>" in page
    assert "<td>All races</td>" not in page

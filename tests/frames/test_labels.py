"""Labels that users name: places by any name or code, and the bands of `pandas.cut`."""

import numpy as np
import outsurv
import pandas as pd
import polars as pl
import pytest
from helpers import oracle
from polars.testing import assert_frame_equal


def places(*labels):
    return pl.concat(
        oracle.counts(76 + i + year % 2, 83 + i, 1e5, population=label, year=year)
        for i, label in enumerate(labels)
        for year in (2000, 2001)
    )


CODED = places("SWE", "FRATNP", "NOR")


@pytest.mark.parametrize("names", [("Sweden", "France"), ("sweden", "FRA"), ("SE", "250")])
@pytest.mark.parametrize(
    "verb",
    [
        lambda f, a, b: outsurv.compare(f, "population", a, b),
        lambda f, a, b: outsurv.against(f, "population", a),
        lambda f, a, b: outsurv.decompose(f, a, b, along="population").select("contribution"),
        lambda f, a, b: outsurv.difference(outsurv.period(f, ci=0.9), a, b, along="population"),
    ],
)
def test_a_place_is_found_by_any_name_or_code(verb, names):
    expected = verb(CODED, "SWE", "FRATNP")
    assert_frame_equal(verb(CODED, *names), expected)
    assert_frame_equal(verb(CODED.lazy(), *names).collect(), expected)


def test_batch_finds_a_place_that_only_some_parts_have(tmp_path):
    CODED.write_parquet(source := tmp_path / "in.parquet")
    options = {"group": "population", "a": "Norway", "b": "France", "rows_per_part": 300}
    result = outsurv.batch(source, tmp_path / "out", comparison="compare", **options)
    expected = outsurv.compare(CODED, "population", "NOR", "FRATNP")
    assert_frame_equal(result.collect(), expected, check_row_order=False)


def test_a_label_that_is_there_is_not_taken_for_another_name():
    frame = places("SWE", "Sweden").filter(
        (pl.col("population") == "SWE") | (pl.col("year") == 2000)
    )
    result = outsurv.compare(frame.lazy(), "population", "SWE", "Sweden").filter(year=2001)
    assert result.collect()["note"].unique().to_list() == ["Sweden: the table is missing"]


def test_a_state_is_not_taken_for_the_country_that_has_its_code():
    with pytest.raises(outsurv.DataError, match="No table has population 'Canada'"):
        outsurv.compare(places("CA", "TX", "NY", "FL"), "population", "Canada", "TX")


@pytest.mark.parametrize("frame", [CODED, CODED.lazy()])
def test_several_labels_in_place_of_one_are_refused(frame):
    with pytest.raises(TypeError, match="one label"):
        outsurv.against(frame, "population", ["SWE", "NOR"])


def test_bands_as_the_group_keep_their_order_and_are_named_by_interval_or_text():
    frame = places(5, 50, 500).to_pandas()
    expected = outsurv.compare(frame, "population", 5, 500)
    frame["population"] = pd.cut(frame["population"], [2, 10, 100, 1000])
    for low, high in (frame["population"].cat.categories[[0, 2]], ("(2, 10]", "(100, 1000]")):
        assert_frame_equal(outsurv.compare(frame, "population", low, high), expected)
    pairs = outsurv.subgroups(frame, "population")["population_a"].unique(maintain_order=True)
    assert pairs.to_list() == ["(2, 10]", "(10, 100]", "(100, 1000]"]


@pytest.mark.parametrize("as_intervals", [False, True])
@pytest.mark.parametrize(
    ("edges", "options"),
    [
        ([*range(0, 101, 5), np.inf], {"right": False}),
        ([*range(0, 101, 5), 200], {"include_lowest": True}),
        ([-np.inf, *range(5, 101, 5), np.inf], {}),
        ([*range(-1, 100, 5), 200], {}),
    ],
)
def test_bands_as_ages_start_at_their_lower_edges(edges, options, as_intervals):
    counts = outsurv.regroup(oracle.counts(exposure=1e5), range(0, 101, 5))
    frame = counts.to_pandas()
    bands = pd.cut(frame["age"] + 2, edges, **options)
    frame["age"] = pd.IntervalIndex(bands) if as_intervals else bands
    assert_frame_equal(outsurv.period(frame), outsurv.period(counts), check_dtypes=False)

"""Totals, shared exposure and a border change's two tables count once; null draws are counted."""

from contextlib import nullcontext

import outsurv
import polars as pl
import pytest
from outsurv.cli import main
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("error::outsurv.DataWarning")
CELLS = pl.DataFrame({"population": ["x", "y"], "year": 2000}).join(
    pl.DataFrame({"age": [0, 1]}), how="cross"
)
US = outsurv.demo_data().filter(pl.col("year").is_between(2004, 2006))
US = US.select("population", "year", "sex", "age", deaths="dx", exposure="Lx")
# The earlier territory has other deaths, which no result may hold.
BEFORE = US.filter(year=2005).with_columns(pl.col("deaths") * 2, territory=pl.lit("2005-"))
MARKED = pl.concat([US.with_columns(territory=pl.when(year=2005).then(pl.lit("2005+"))), BEFORE])


def split(name, parts):
    rows = pl.DataFrame(
        [(label, *counts) for label, counts in parts.items()],
        [name, "deaths", "exposure"],
        orient="row",
    )
    return CELLS.join(rows, how="cross")


@pytest.mark.parametrize(
    "counts",
    [
        split("sex", {"male": (1, 40), "female": (2, 60), "total": (3, 100)}),
        split("sex", {"male": (1, 40), "total": (3, 100)}),
        split("race", {"a": (1, 40), "b": (2, 60), "All": (3, 100)}),
        split("cause", {"heart": (1, 100), "other": (2, 100)}),
        split("cause", {"heart": (1, 100), "other": (2, 100), "All causes": (3, 100)}),
    ],
)
def test_a_column_that_by_leaves_out_counts_each_death_and_year_once(counts):
    omitted = f"by leaves out '{counts.columns[3]}', so the counts were summed"
    # Of a total beside one sex, the total alone is taken, so nothing is added up.
    is_summed = counts.height > 8 or "cause" in counts.columns
    for verb in (
        lambda: outsurv.pool(counts, "population", by="year"),
        lambda: outsurv.regroup(counts, [0], by=["population", "year"]),
    ):
        with pytest.warns(outsurv.DataWarning, match=omitted) if is_summed else nullcontext():
            assert verb()["deaths", "exposure"].rows() == [(6, 200)] * 2


@pytest.mark.parametrize(
    "verb",
    [
        lambda frame: outsurv.pool(frame, "year"),
        lambda frame: outsurv.decompose(frame, 2004, 2005),
        lambda frame: outsurv.compare(frame, "year", 2005, 2006),
        lambda frame: outsurv.against(frame, "year", 2005),
        lambda frame: outsurv.difference(outsurv.period(frame, ci=0.9), 2004, 2005),
        lambda frame: outsurv.regroup(frame, [0, 65], by=["population", "year", "sex"]),
    ],
)
def test_across_a_border_change_the_later_table_serves(verb):
    expected = verb(US)
    assert_frame_equal(verb(MARKED).select(expected.columns), expected)
    assert_frame_equal(verb(MARKED.lazy()).collect().select(expected.columns), expected)


def test_by_sex_both_tables_of_a_border_change_have_their_row():
    assert outsurv.period(MARKED)["territory"].drop_nulls().sort().to_list() == ["2005+", "2005-"]


@pytest.mark.parametrize("sex", ["male", "female"])
def test_a_sex_that_a_measure_names_is_that_sex_on_either_side(sex):
    ex = outsurv.period(US)[f"ex_{sex}"]
    parts = outsurv.decompose(US, 2004, 2006, measure=f"ex_{sex}", a="female", b="male")
    assert parts["sex"].unique().to_list() == [sex]
    assert parts["contribution"].sum() == pytest.approx(ex[2] - ex[0], abs=1e-9)


def test_quantiles_count_the_draws_that_have_no_phi():
    draws = pl.DataFrame(
        {"year": [1, 1, 1, 2], "draw": [1, 2, 3, 1], "from_age": 0, "phi": [0.3, None, 0.5, 0.4]}
    ).with_columns(note=pl.when(pl.col("phi").is_null()).then(pl.lit("mx is missing")))
    assert outsurv.quantiles(draws, levels=[0.5])["phi", "note"].rows() == [
        (0.4, "1 of 3 draws have no phi and are left out: mx is missing"),
        (0.4, None),
    ]


def test_gap_says_that_its_life_expectancy_is_the_fitted_curves(tmp_path, capsys):
    US.write_csv(path := tmp_path / "counts.csv")
    assert main(["gap", str(path)]) == 0
    assert "those of the fitted gompertz curve" in capsys.readouterr().err
    assert main(["gap", str(path), "--curve", "observed"]) == 0
    assert "fitted" not in capsys.readouterr().err

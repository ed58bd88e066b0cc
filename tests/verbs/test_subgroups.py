"""Subgroups and small areas: codes beside labels, missing and hidden cells, and `against`."""

import itertools

import outsurv
import polars as pl
import pytest
from helpers import oracle
from outsurv import DataError, DataWarning
from outsurv.cli import main
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("error::outsurv.DataWarning")
AGE, MALE = pl.col("age"), pl.col("sex") == "male"
ABRIDGED = [0, 1, *range(5, 90, 5)]
YEAR_OF = {"Asian": 2019, "Black": 1980, "White": 2000}
US = outsurv.demo_data().select("year", "sex", "age", deaths="dx", exposure="Lx")
RACES = pl.concat(
    outsurv.regroup(US.filter(year=year).drop("year"), ABRIDGED).with_columns(race=pl.lit(race))
    for race, year in YEAR_OF.items()
)
ONE = RACES.filter(race="Asian").drop("race")


def with_code(frame, name):
    return frame.with_columns(pl.col("race").replace_strict(YEAR_OF).alias(name))


def hidden(frame, ages, where=True):
    return frame.with_columns(pl.when(~(AGE.is_in(ages) & where)).then("deaths"))


@pytest.mark.parametrize("name", ["Race Code", "raza"])
@pytest.mark.parametrize(
    "verb",
    [
        lambda frame: outsurv.subgroups(frame, "race"),
        lambda frame: outsurv.compare(frame, "race", "White", "Asian"),
        lambda frame: outsurv.against(frame, "race", "White"),
        lambda frame: outsurv.decompose(frame, "White", "Asian", along="race"),
        lambda frame: outsurv.pool(frame, "race"),
        lambda frame: outsurv.difference(
            outsurv.period(frame, ci=0.9), "White", "Asian", along="race"
        ),
    ],
)
def test_a_key_that_repeats_the_label_keeps_no_labels_apart(verb, name):
    expected, coded = verb(RACES), with_code(RACES, name)
    assert_frame_equal(verb(coded).select(expected.columns), expected)
    assert_frame_equal(verb(coded.lazy()).collect().select(expected.columns), expected)


def test_a_code_of_the_sex_keeps_no_sexes_apart():
    coded = ONE.with_columns(pl.col("sex").str.head(1).alias("Sex Code"))
    assert_frame_equal(outsurv.period(coded), outsurv.period(ONE))


def test_males_of_one_place_do_not_meet_females_of_another():
    places = ONE.with_columns(population=pl.col("sex").replace({"male": "SWE", "female": "NOR"}))
    with pytest.warns(DataWarning, match="never share a value of 'population'"):
        assert outsurv.period(places)["phi"].count() == 0


def test_labels_that_meet_only_themselves_are_warned_of():
    with pytest.warns(DataWarning, match="never share a value of 'code'"):
        outsurv.subgroups(with_code(RACES, "code"), "race", by="code")


@pytest.mark.parametrize(
    ("comparison", "arguments"),
    [
        ("subgroups", {}),
        ("compare", {"a": "White", "b": "Asian"}),
        ("against", {"reference": "White"}),
    ],
)
def test_batch_knows_a_code_across_its_parts(tmp_path, comparison, arguments):
    frame = pl.concat(with_code(RACES, "Race Code").with_columns(year=year) for year in (1, 2, 3))
    frame.sort("race").write_parquet(tmp_path / "in.parquet")
    expected = getattr(outsurv, comparison)(frame, "race", **arguments)
    parts = outsurv.batch(
        tmp_path / "in.parquet",
        tmp_path / "out",
        comparison=comparison,
        group="race",
        rows_per_part=50,
        **arguments,
    )
    assert_frame_equal(parts.collect(), expected, check_row_order=False)


def test_against_is_compare_for_each_other_label():
    result = outsurv.against(with_code(RACES, "code"), "race", "White", ci=0.95)
    assert result["race"].unique().sort().to_list() == ["Asian", "Black"]
    assert result["code"].to_list() == [YEAR_OF[race] for race in result["race"]]
    for race in ("Asian", "Black"):
        expected = outsurv.compare(RACES, "race", race, "White", ci=0.95)
        assert_frame_equal(result.filter(race=race).select(expected.columns), expected)


def test_against_sets_each_county_against_its_own_state():
    deaths = {
        ("N", "All"): [1, 2],
        ("N", "n1"): [3, 1],
        ("S", "All"): [2, 1],
        ("S", "s1"): [1, 1],
        ("W", "w1"): [1, 4],
    }
    rows = [(*place, age, dx) for place, table in deaths.items() for age, dx in enumerate(table)]
    frame = pl.DataFrame(rows, ["state", "county", "age", "dx"], orient="row")
    result = outsurv.against(frame, "county", "All", measures=(), check=False)
    assert result["state", "county", "phi", "note"].rows() == [
        ("N", "n1", pytest.approx(oracle.phi([3, 1], [1, 2])), None),
        ("S", "s1", pytest.approx(oracle.phi([1, 1], [2, 1])), None),
        ("W", "w1", None, "All: the table is missing"),
    ]
    with pytest.raises(DataError, match="No table has county 'all'"):
        outsurv.against(frame, "county", "all")


def test_compare_without_a_is_against(tmp_path, capsys):
    RACES.write_parquet(path := tmp_path / "races.parquet")
    expected = outsurv.against(RACES, "race", "White")
    assert main(["compare", str(path), "--group", "race", "--b", "white"]) == 0
    assert pl.read_csv(capsys.readouterr().out.encode())["phi"].equals(expected["phi"])
    assert (
        main(["batch", str(path), "--group", "race", "--b", "White", "-o", str(tmp_path / "out")])
        == 0
    )
    assert pl.read_parquet(tmp_path / "out/*.parquet")["phi"].equals(expected["phi"])


def test_pairs_of_labels_are_counted_before_they_are_made():
    many = pl.DataFrame({"town": range(5000)}).join(
        pl.DataFrame({"age": [0, 1], "dx": 1}), how="cross"
    )
    with pytest.raises(DataError, match="25,000,000 pairs, and the limit is 10,000,000"):
        outsurv.subgroups(many, "town")
    assert outsurv.against(many, "town", 0, measures=(), check=False).height == 4999


def test_missing_cells_void_only_the_ages_up_to_them():
    gaps = hidden(hidden(ONE, [5, 10], MALE), [1, 25], ~MALE)
    result = outsurv.period(gaps, from_age=[0, 15, 30, 65])
    assert result["phi"].is_null().to_list() == [True, True, False, False]
    for words in (
        "male: deaths is missing at age 5",
        "whole only from age 30",
        "suppressed",
        "smooth",
    ):
        assert words in result["note"][0]
    # At 30, Greville's ax lacks the rate before it, which moves under 1% of deaths by 0.2 years.
    assert_frame_equal(result[2:], outsurv.period(ONE, from_age=[30, 65]), abs_tol=0.002)


@pytest.mark.parametrize("name", ["lx", "dx", "qx", "mx"])
def test_no_kind_of_cell_below_from_age_voids_a_result(name):
    whole = outsurv.demo_data().filter(year=2019).select("sex", "age", name)
    gap = whole.with_columns(pl.when(AGE != 12).then(name))
    assert "whole only from age 13" in outsurv.period(gap)["note"].item()
    assert_frame_equal(outsurv.period(gap, from_age=40), outsurv.period(whole, from_age=40))


def test_an_absent_row_names_smooth_but_not_suppressed():
    absent = ONE.with_columns(pl.when(AGE != 5).then(pl.col("deaths", "exposure")).name.keep())
    note = outsurv.period(absent)["note"].item()
    assert "smooth" in note and "suppressed" not in note


def test_a_series_that_changes_its_first_age_is_warned_of():
    drifting = RACES.filter((pl.col("race") != "Black") | (AGE >= 35))
    with pytest.warns(DataWarning, match=r"from_age runs from 0 to 35 \(race=Black\)"):
        outsurv.period(drifting)
    assert outsurv.period(drifting, from_age=35)["phi"].count() == 3


def test_hidden_cells_give_the_least_and_greatest_phi_of_any_filling():
    cells = [("male", 5), ("male", 10), ("female", 1), ("female", 10)]
    is_cell = [(pl.col("sex") == sex) & (age == AGE) for sex, age in cells]

    def filled(values):
        frame = ONE
        for cell, value in zip(is_cell, values, strict=True):
            frame = frame.with_columns(deaths=pl.when(cell).then(value).otherwise("deaths"))
        return frame

    every = [outsurv.period(filled(v))["phi"].item() for v in itertools.product([0, 9], repeat=4)]
    result = outsurv.period(filled([None] * 4), suppressed=9, ci=0.95)
    assert (result["phi_min"].item(), result["phi_max"].item()) == (min(every), max(every))
    assert_frame_equal(
        result.drop("phi_min", "phi_max"), outsurv.period(filled([4.5] * 4), ci=0.95)
    )


def test_suppressed_needs_counts_and_reaches_the_command_line(tmp_path, capsys):
    with pytest.raises(DataError, match="needs deaths and exposure"):
        outsurv.period(outsurv.demo_data(), suppressed=9)
    hidden(RACES, [5]).write_parquet(path := tmp_path / "races.parquet")
    assert main(["subgroups", str(path), "--group", "race", "--suppressed", "9"]) == 0
    result = pl.read_csv(capsys.readouterr().out.encode())
    assert (
        result.select((pl.col("phi_min") < pl.col("phi")) & (pl.col("phi") < pl.col("phi_max")))
        .to_series()
        .sum()
        == 9
    )


def test_the_notes_of_a_huge_matrix_call_the_sides_a_and_b():
    sexes = ["male", "male", "female", "female"]
    pair = pl.DataFrame({"sex": sexes, "age": [0, 80] * 2, "lx": [None, None, 100, 50]})
    frame = pl.DataFrame({"county": range(1001)}).join(pair, how="cross")
    notes = outsurv.subgroups(frame, "county", measures=())["note"]
    assert notes.unique().to_list() == ["a male: lx is missing at every age"]

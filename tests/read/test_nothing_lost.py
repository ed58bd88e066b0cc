"""No row or column of data is left out in silence, and a remedy that a message names works."""

import re
import shlex

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import ABRIDGED, SEXES, band, table, text, warning_of, write
from outsurv.cli import main

pytestmark = pytest.mark.filterwarnings("error")
MEN = table("male")


def read(folder, content, name="t.csv", **hints):
    return outsurv.read(write(folder, {name: content}), **hints)


def deaths_by_town(infants):
    rows = [[2000, "Total", f"{x} years" if x else infants, 50 + x, 40 + x] for x in range(30)]
    return text([["Deaths"], ["Year", "Municipality", "Age", "Males", "Females"], *rows], ";")


@pytest.mark.parametrize("label", ["In 1st year", "On 1st year", "First year of life", "Á 1. ári"])
def test_first_year_of_life_is_age_0(label, tmp_path):
    frame = read(tmp_path, deaths_by_town(label))
    assert frame.filter(age=0)["deaths"].to_list() == [50, 40]


def test_unknown_label_beside_a_total_is_refused_with_a_flag_that_works(tmp_path, capsys):
    (path,) = write(tmp_path, {"t.csv": deaths_by_town("Little ones")})
    with pytest.raises(outsurv.DataError, match="'Little ones' is not an age") as refusal:
        outsurv.read(path)
    flags = shlex.split(re.search(r"\((--.*)\)", str(refusal.value))[1])
    assert main(["inspect", str(path), *flags]) == 0
    assert "age (30): 0, 1" in capsys.readouterr().out
    assert outsurv.read(path, age_labels={"Little ones": "ignore"})["age"].min() == 1


def test_unknown_last_label_is_reported_and_can_be_given(tmp_path):
    content = text([["Age", "lx"], *(["Elders" if r["last"] else r["x"], r["lx"]] for r in MEN)])
    with warning_of("age is 'Elders'.*age_labels"):
        assert read(tmp_path, content).height == 100
    assert read(tmp_path, content, age_labels={"Elders": "100+"})["age"][-1] == 100


def test_misspelt_age_label_is_refused(tmp_path):
    with pytest.raises(outsurv.DataError, match="No table has a column or label 'Babys'"):
        read(tmp_path, deaths_by_town("0"), age_labels={"Babys": 0})


def test_unknown_label_in_a_table_beside_another_is_reported(tmp_path):
    rows = [[r["x"], r["lx"], r["x"] or "Babies", r["lx"]] for r in MEN]
    content = text([["Males", "", "Females", ""], ["Age", "lx"] * 2, *rows])
    with warning_of("age is 'Babies'"):
        read(tmp_path, content)
    assert read(tmp_path, content, age_labels={"Babies": 0}).height == 202


def test_age_past_the_limit_is_refused_by_that_limit(tmp_path):
    def content(heading):
        return text([[heading, "lx"], *([x, 200 - x] for x in range(152))])

    with pytest.raises(outsurv.DataError, match="'151' is above the limit of 150"):
        read(tmp_path, content("age"))
    assert read(tmp_path, content("age"), age_labels={151: "ignore"}).height == 151
    assert read(tmp_path, content("days"), age="days").height == 152


@pytest.mark.parametrize(("unknown", "expected"), [(1, []), (100, ["unknown age.*10.0%"])])
def test_deaths_of_unknown_age_are_reported_if_they_matter(unknown, expected, tmp_path):
    rows = [["Age", "Deaths"], *([x, 100] for x in range(9)), ["Not stated", unknown]]
    with warning_of(*expected):
        assert read(tmp_path, text(rows)).height == 9


def eurostat(last_year):
    rows = [
        [f"A,SURVIVORS,{sex[0].upper()},Y{r['x']},{geo}", f"{r['lx']:.1f} ", last_year(geo, r)]
        for sex in SEXES
        for r in table(sex)
        for geo in ("DE", "FR")
    ]
    return text([[r"freq,indic_de,sex,age,geo\TIME_PERIOD", "2018 ", "2019 "], *rows], "\t")


@pytest.mark.parametrize("flag", ["p", "bdep", "ep@C", "@N"])
@pytest.mark.parametrize("gap", [": @C", ": bdep", ":"])
def test_eurostat_flags_lose_no_year(flag, gap, tmp_path):
    content = eurostat(lambda geo, r: f"{r['lx']:.1f} {flag}" if geo == "DE" else gap)
    frame = read(tmp_path, content).filter(population="DE", year=2019, sex="male")
    assert frame["lx"].to_list() == [round(r["lx"], 1) for r in MEN]


def test_year_with_unknown_marks_is_refused_until_it_is_left_out(tmp_path):
    content = eurostat(lambda _, r: f"{r['lx']:.1f} (?!)")
    with pytest.raises(outsurv.DataError, match=r"is not a number.*#G=ignore"):
        read(tmp_path, content)
    assert set(read(tmp_path, content, columns={"#G": "ignore"})["year"]) == {2018}


def test_column_that_is_not_understood_is_named(tmp_path):
    content = text([["Age", "lx", "Wombats"], *([r["x"], r["lx"], r["qx"]] for r in MEN)])
    with warning_of("Left out the column 'Wombats'.*#C"):
        read(tmp_path, content)
    assert read(tmp_path, content, columns={"#C": "qx"}).columns == ["age", "qx", "lx"]
    assert read(tmp_path, content, columns={"#C": "ignore"}).columns == ["age", "lx"]


def test_column_that_contradicts_the_survivors_is_named(tmp_path):
    content = text([["Age", "l(x)", "d(x)"], *([r["x"], r["lx"], r["dx"] * 2] for r in MEN)])
    with warning_of("dx does not agree with lx"):
        read(tmp_path, content)


def test_indicator_that_is_not_understood_is_named(tmp_path):
    rows = [[name, r["x"], r["lx"]] for name in ("Survivors", "Wombats") for r in MEN]
    content = text([["Indicator", "Age", "Value"], *rows])
    with warning_of("Left out the rows of 'Wombats'"):
        read(tmp_path, content)
    assert read(tmp_path, content, columns={"Wombats": "ignore"}).height == 101


def test_sheet_of_numbers_without_ages_is_named_but_one_of_notes_is_not(tmp_path):
    book = {
        "Notes": [["Made up"], ["in", 2020]],
        "Males": [["Age", "lx"], *([r["x"], r["lx"]] for r in MEN)],
        "Females": [["Stage", "lx", "qx"], *([f"S{r['x']}", r["lx"], r["qx"]] for r in MEN)],
    }
    with warning_of("^Skipped t.xlsx, sheet 'Females':"):
        read(tmp_path, book, "t.xlsx")


@pytest.mark.parametrize(
    "heading",
    ["Observation status (Flag) V2 structure", "OBS_FLAG", "status", "Data quality", "Edition"],
)
@pytest.mark.parametrize("age", ["age", "Age class"])
def test_status_of_the_last_year_does_not_split_a_series(heading, age, tmp_path):
    rows = [
        [year, sex, band(r), r["lx"], "provisional" if year == 2020 else "final"]
        for year in (2018, 2019, 2020)
        for sex in SEXES
        for r in table(sex, ABRIDGED)
    ]
    frame = read(tmp_path, text([["year", "sex", age, "lx", heading], *rows]))
    assert frame.columns == ["year", "sex", "age", "lx"]


def test_status_that_tells_tables_apart_is_a_key(tmp_path):
    rows = [
        [status, r["x"], r["lx"]]
        for level, status in enumerate(("married", "single"), 1)
        for r in table("male", level=level)
    ]
    frame = read(tmp_path, text([["status", "age", "lx"], *rows]))
    assert frame["status"].unique().sort().to_list() == ["married", "single"]


@pytest.mark.parametrize(
    "places", ["Île-de-France|Côte d’Azur|Rhône", "Côte d’Armor|Isère", "Val-d’Oise|Ardèche"]
)
def test_french_names_in_cp1252_are_right(places, tmp_path):
    rows = [[place, x, 10 - x] for place in places.split("|") for x in (0, 1)]
    with warning_of("read as cp1252"):
        frame = read(tmp_path, text([["region", "age", "lx"], *rows]).encode("cp1252"))
    assert set(frame["region"]) == set(places.split("|"))


@pytest.mark.parametrize("writer", ["write_csv", "write_excel", "write_parquet"])
@pytest.mark.parametrize(
    "space", ["\u00a0", "\u202f", "\u3000", "  ", "\t", " \u200b", "\u00ad ", " \u200d", "\ufeff "]
)
def test_labels_that_look_the_same_are_one(space, writer, tmp_path):
    frame = pl.DataFrame(
        {"population": place, "sex": sex, "age": x, "lx": 10.0 - x}
        for sex, place in (("male", "New Town"), ("female", f"New{space}Town"))
        for x in (0, 1)
    )
    getattr(frame, writer)(tmp_path / "t.xlsx")
    assert set(outsurv.read(tmp_path / "t.xlsx")["population"]) == {"New Town"}
    counted = outsurv.records.tabulate(frame, "population")
    assert set(counted.table["population"]) == {"New Town"}


@pytest.mark.parametrize("form", ["{:.0f}", "{:.1f}", "{:.5f}"])
def test_file_that_ends_inside_a_number_is_reported(form, tmp_path):
    whole = text([["age", "lx"], *([r["x"], form.format(r["lx"])] for r in MEN[:70])])
    read(tmp_path, whole[:-1])
    for lost in (1, 2, 3):
        with warning_of("may have been cut short"):
            read(tmp_path, whole[: -1 - lost])


def test_hmd_file_that_ends_inside_a_number_is_reported(tmp_path):
    rows = [["Year", "Age", "lx", "ex"], *([2000, r["x"], 9, f"{r['ex']:.2f}"] for r in MEN)]
    whole = "Sweden, Life tables (period 1x1), Males\n\n" + text(rows, " ")
    with warning_of("may have been cut short"):
        read(tmp_path, whole[:-2], "mltper_1x1.txt")


@pytest.mark.parametrize("name", ["lx", "dx", "qx", "deaths"])
@pytest.mark.parametrize("ages", [list(range(111)), ABRIDGED])
def test_whole_file_without_a_last_newline_gets_no_warning(name, ages, tmp_path):
    digits = 6 if name == "qx" else None
    rows = [[r["x"], f"{round(r[name], digits):g}"] for r in table("female", ages)]
    assert read(tmp_path, text([["age", name], *rows])[:-1]).height == len(ages)


GROUPS = [">84" if r["last"] else band(r) for r in table("male", ABRIDGED)]


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(GROUPS)])
def test_over_84_after_80_to_84_starts_at_85_in_frames_too(dtype):
    rates = [r["mx"] for r in table("male", ABRIDGED)]
    frame = pl.DataFrame({"age": pl.Series(GROUPS, dtype=dtype), "mx": rates})
    assert outsurv.life_table(frame)["age"].to_list() == ABRIDGED

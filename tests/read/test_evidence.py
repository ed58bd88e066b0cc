"""Numbers before words, sexes marked in part, ages reached, and labels from titles."""

import math
import random

import outsurv
import polars as pl
import pytest
from helpers import oracle
from helpers.made_up_tables import (
    ABRIDGED,
    SEXES,
    SINGLE,
    cells,
    pairs,
    table,
    text,
    warning_of,
    write,
)
from outsurv.cli import main

pytestmark = pytest.mark.filterwarnings("error")
#: Each φ was computed apart from outsurv, from lx or qx.
FROM_TABLES = 2e-5
REACHED = "reached in the year"
SURVIVORS = "from a round number"
PHI = oracle.phi(*([row["dx"] / 1e5 for row in table(sex)] for sex in SEXES))


def read(folder, files, *warnings, **hints):
    files = {name: c if isinstance(c, dict) else text(c) for name, c in files.items()}
    with warning_of(*warnings):
        return outsurv.read(write(folder, files), **hints)


def by_sex(header, names):
    """The `names` of males and then of females, after the age."""
    return [header, *([m["x"], *cells(m, names), *cells(f, names)] for m, f in pairs())]


def assert_both_sexes(frame, name):
    assert set(frame["sex"]) == set(SEXES)
    for sex in SEXES:
        wanted = [row[name] for row in table(sex)]
        assert frame.filter(sex=sex)[name].to_list() == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("case", "keys", "phi", "warnings"),
    [
        ("insee_age_reached", {"year": 2019}, 0.363398, ["per 100,000", REACHED]),
        ("nz_cohort", {"cohort": 1876}, 0.455211, ["Skipped .* 'Contents'"]),
        ("netherlands", {"year": 2011}, 0.400653, [SURVIVORS]),
        ("austria_projection", {"year": 2014}, 0.377874, ["Left out the columns 'Männer'"]),
        ("belgium", {"year": 2021}, 0.382347, []),
        ("germany_insurers", {"year": 1994}, 0.352275, ["Left out the col", "rise as mortality"]),
        ("chile", {"year": 2002, "population": "Completas"}, 0.369714, ["as qx", "Skipped"]),
        ("us_by_race", {"population": "Hispanic"}, 0.380459, []),
    ],
)
def test_published_table_gives_its_phi_with_no_hints(case, keys, phi, warnings, data):
    with warning_of(*warnings):
        frame = outsurv.read(data / "downloads" / case).filter(**keys)
    compare = outsurv.cohort if "cohort" in keys else outsurv.period
    assert compare(frame)["phi"].item() == pytest.approx(phi, abs=FROM_TABLES)


@pytest.mark.parametrize(
    ("path", "keys", "published"),
    [
        ("downloads/insee_age_reached", {"year": 2019}, (79.75, 85.61)),
        ("subgroups/insee_living_standard.xls", {"group": "Ensemble"}, (78.9591, 85.1515)),
    ],
)
def test_french_ages_reached_give_the_published_life_expectancy(path, keys, published, data):
    with warning_of("per 100,000", REACHED):
        frame = outsurv.read(data / path).filter(**keys)
    found = outsurv.period(frame).select("ex_male", "ex_female").row(0)
    assert found == pytest.approx(published, abs=0.05)  # The tail past 100 is our own.


def test_us_tables_by_race_have_no_empty_rows(data):
    result = outsurv.period(outsurv.read(data / "downloads/us_by_race"))
    assert result["phi"].count() == result.height == 6
    assert {"all", "Black, non-Hispanic"} < set(result["population"])


# Numbers before words


@pytest.mark.parametrize("word", ["life expectancy", "population", "deaths", "death rates"])
@pytest.mark.parametrize("where", ["name", "title"])
def test_column_that_falls_from_a_radix_is_survivors_whatever_the_file_says(word, where, tmp_path):
    rows = by_sex(["Age", "Men", "Women"], "lx")
    files = {f"{word}.csv": rows} if where == "name" else {"t.csv": [[word], *rows]}
    assert_both_sexes(read(tmp_path, files, SURVIVORS), "lx")


def test_column_that_falls_from_a_radix_is_survivors_whatever_its_heading_says(tmp_path):
    rows = by_sex(["Age", "Life expectancy, men", "Life expectancy, women"], "lx")
    assert_both_sexes(read(tmp_path, {"t.csv": rows}, "cannot be ex, and was read as lx"), "lx")


def test_hint_overrules_the_numbers(tmp_path):
    rows = by_sex(["Age", "Men", "Women"], "lx")
    assert read(tmp_path, {"t.csv": rows}, quantity="count").columns == ["sex", "age", "count"]


def test_heading_overrules_the_title(tmp_path):
    rows = [["Population forecast"], *by_sex(["Age", "q men 2030", "q women 2030"], "qx")]
    assert_both_sexes(read(tmp_path, {"t.csv": rows}), "qx")


def test_title_overrules_the_name_of_the_file(tmp_path):
    rows = [["Central death rates"], *by_sex(["Age", "Men", "Women"], "mx")]
    assert_both_sexes(read(tmp_path, {"deaths.csv": rows}), "mx")


@pytest.mark.parametrize("title", ["Population forecast", "Basis of the tariff"])
def test_unnamed_numbers_that_rise_as_mortality_does_are_qx(title, tmp_path):
    rows = [[title], *by_sex(["Age", "m", "f"], "qx")]
    assert_both_sexes(read(tmp_path, {"t.csv": rows}, "rise as mortality does"), "qx")


@pytest.mark.parametrize(
    ("ages", "value"),
    [
        (SINGLE, lambda row: row["x"] / 101 + 0.001),
        (SINGLE, lambda row: row["qx"] / 50),
        (SINGLE, lambda row: 1 - row["lx"] / 1e5),
        (ABRIDGED, lambda row: row["mx"]),
    ],
    ids=["a prevalence", "one cause", "cumulative", "rates in wide groups"],
)
def test_other_unnamed_fractions_are_not_guessed_to_be_qx(ages, value, tmp_path):
    rows = [["Age", "Men", "Women"], *([m["x"], value(m), value(f)] for m, f in pairs(ages))]
    with pytest.raises(outsurv.DataError, match="nothing says what its numbers are"):
        read(tmp_path, {"t.csv": rows})


def test_probability_that_stays_near_one_is_not_of_dying(tmp_path):
    rows = [["Age", "Probability"], *(cells(row, "x px") for row in table("male"))]
    assert read(tmp_path, {"t.csv": rows}, "cannot be qx").columns == ["age", "px"]


def test_rows_after_the_end_do_not_hide_the_scale(tmp_path):
    qx = [row["qx"] if row["x"] < 80 else 1 for row in table("male")]
    rows = [["Age", "Probability of dying"], *([x, 1000 * q] for x, q in enumerate(qx))]
    assert read(tmp_path, {"t.csv": rows}, "per 1,000 ")["qx"].to_list() == pytest.approx(qx)


def test_column_that_counts_up_with_the_age_is_no_deaths(tmp_path):
    rows = [["Âge au décès", "Âge exact", "Décès", "Population"]]
    rows += [[row["x"] + 0.5, *cells(row, "x deaths exposure")] for row in table("male")]
    frame = read(tmp_path, {"t.csv": rows})
    assert frame.rows() == [tuple(cells(row, "x deaths exposure")) for row in table("male")]


def test_words_serve_where_the_symbol_beside_them_cannot_be_right(tmp_path):
    header = ["Age", "Population (px)", "Deaths (dx)", "Death rate (Tx)", "Survivors (Lx)"]
    names = "exposure deaths mx lx"
    rows = [header, *(cells(row, f"x {names}") for row in table("male"))]
    frame = read(tmp_path, {"t.csv": rows})
    for name in names.split():
        assert frame[name].to_list() == pytest.approx([row[name] for row in table("male")])


def test_deaths_and_dx_under_each_others_headings_are_told_apart(tmp_path):
    rows = [["Age", "Population", "dx", "lx", "Deaths"]]
    rows += [cells(row, "x exposure deaths lx dx") for row in table("male")]
    frame = read(tmp_path, {"t.csv": rows}).select("age", "exposure", "deaths", "lx", "dx")
    assert frame.rows() == [tuple(row) for row in rows[1:]]


def test_any_misleading_name_leaves_the_survivors_as_they_are(tmp_path):
    chance = random.Random(5)
    for i in range(12):
        ages, radix = chance.choice([SINGLE, ABRIDGED]), 10 ** chance.randint(3, 6)
        lx = [row["lx"] / 1e5 * radix for row in table("male", ages, chance.uniform(0.5, 4))]
        word = chance.choice(["Lebenserwartung", "población", "décès", "qx", "mortality rate"])
        rows = [["Age", "Value"], *zip(ages, lx, strict=True)]
        frame = read(tmp_path, {f"{word} {i}.csv": rows}, SURVIVORS)
        assert frame["lx"].to_list() == pytest.approx(lx)


# A sex that is marked in part


def test_sex_in_one_heading_holds_for_its_whole_table(tmp_path):
    files = {
        f"{i}.csv": [
            ["Age", f"Survivors of 100,000 {sex}s born", "qx", "ex"],
            *(cells(row, "x lx qx ex") for row in table(sex)),
        ]
        for i, sex in enumerate(SEXES)
    }
    frame = read(tmp_path, files)
    for name in ("lx", "qx", "ex"):
        assert_both_sexes(frame, name)


@pytest.mark.parametrize(
    ("header", "warnings"),
    [
        ("lx men;qx;lx women;qx", []),
        ("lx;qx men;lx;qx women", []),
        ("lx_m;qx;lx_f;qx", []),
        ("lx;qx;lx_f;qx_f", ["'lx' beside 'lx_f' was read as male"]),
        ("l_x;q_x;l_y;q_y", ["as actuaries write them"]),
        ("lx;qx;lx;qy", ["as actuaries write them"]),
    ],
)
def test_sex_on_some_columns_holds_for_their_block(header, warnings, tmp_path):
    frame = read(tmp_path, {"t.csv": by_sex(["Age", *header.split(";")], "lx qx")}, *warnings)
    assert_both_sexes(frame, "lx")
    assert_both_sexes(frame, "qx")


def test_suffix_on_one_heading_gives_the_sex_of_its_file(tmp_path):
    files = {
        f"{i}.csv": [["Age", f"lx_{sex[0]}", "qx"], *(cells(row, "x lx qx") for row in table(sex))]
        for i, sex in enumerate(SEXES)
    }
    assert_both_sexes(read(tmp_path, files), "qx")


def test_suffix_is_no_sex_where_the_title_gives_another(tmp_path):
    rows = [["Males"], *by_sex(["Age", "qx", "qx_f"], "qx")]
    assert set(read(tmp_path, {"t.csv": rows})["sex"]) == {"male"}


def test_unmarked_column_after_both_sexes_is_their_total(tmp_path):
    rows = [
        ["Age", "lx men", "lx women", "ex"],
        *([m["x"], m["lx"], f["lx"], 9] for m, f in pairs()),
    ]
    frame = read(tmp_path, {"t.csv": rows})
    assert set(frame.drop_nulls("ex")["sex"]) == {"total"}


@pytest.mark.parametrize("titled", [True, False])
def test_q_y_in_a_block_of_its_own_is_read(titled, tmp_path):
    rows = []
    for sex, symbol in zip(SEXES, ("q_x", "q_y"), strict=True):
        rows += [[sex if titled else "", ""], ["Age", symbol]]
        rows += [cells(row, "x qx") for row in table(sex)]
    warnings = [] if titled else ["as actuaries write them"]
    assert_both_sexes(read(tmp_path, {"t.csv": rows}, *warnings), "qx")


def test_q_y_under_a_title_of_its_own_is_read(tmp_path):
    rows = [["Men", "", "Women", ""], ["Alter", "q_x", "Alter", "q_y"]]
    rows += [[*cells(m, "x qx"), *cells(f, "x qx")] for m, f in pairs()]
    assert_both_sexes(read(tmp_path, {"t.csv": rows}), "qx")


def test_names_of_tables_that_differ_by_an_initial_give_the_sexes(tmp_path):
    rows = by_sex(["Age", "PMA08", "PFA08"], "qx")
    assert_both_sexes(read(tmp_path, {"t.csv": rows}, "by their initials", "as qx"), "qx")


def test_codes_of_countries_are_no_sexes(tmp_path):
    frame = read(tmp_path, {"t.csv": by_sex(["Age", "HR", "FR"], "lx")}, SURVIVORS)
    assert set(frame["group"]) == {"HR", "FR"}


# Ages reached in the year


def alive(age, sex):
    base = 1e-4 if sex == "male" else 6e-5
    return math.exp(-base / 0.095 * math.expm1(0.095 * max(age, 0)))


def life_expectancy(sex):
    return sum(alive((i + 0.5) / 100, sex) for i in range(13_000)) / 100


def reached(labels):
    """Rows of qx between the exact ages x - 1/2 and x + 1/2."""
    return [
        [label, *(1 - alive(x + 0.5, sex) / alive(x - 0.5, sex) for sex in SEXES)]
        for x, label in enumerate(labels)
    ]


HEADER = ["Age", "qx men", "qx women"]
AGES_REACHED = {
    "heading": ([["Âge atteint dans l'année", *HEADER[1:]], *reached(range(111))], {}),
    "title": ([["By age reached in the year"], HEADER, *reached(range(111))], {}),
    "footnote": ([HEADER, *reached(range(111)), ["Note: age at 31 December"]], {}),
    "birth first": ([HEADER, *reached(["Naissance", *range(110)])], {}),
    "minus one first": ([HEADER, *reached(range(-1, 110))], {}),
    "hint": ([HEADER, *reached(range(111))], {"age_reached": True}),
}


@pytest.mark.parametrize("case", AGES_REACHED)
def test_ages_reached_give_the_life_expectancy_of_the_curve(case, tmp_path):
    rows, hints = AGES_REACHED[case]
    frame = read(tmp_path, {"t.csv": rows}, REACHED, **hints)
    assert frame["age"].to_list() == [*range(111)] * 2
    found = outsurv.period(frame).select("ex_male", "ex_female").row(0)
    assert found == pytest.approx([life_expectancy(sex) for sex in SEXES], abs=0.01)


def test_ages_can_be_declared_exact(tmp_path, capsys):
    (path,) = write(tmp_path, {"t.csv": text(AGES_REACHED["title"][0])})
    assert main(["period", str(path), "--no-age-reached", "--format", "csv"]) == 0
    result = pl.read_csv(capsys.readouterr().out.encode())
    assert result["ex_male"].item() == pytest.approx(life_expectancy("male") + 0.5, abs=0.01)


def test_rates_by_age_reached_are_left_as_they_are_with_a_warning(tmp_path):
    rows = [["By age reached in the year"], *by_sex(["Age", "mx men", "mx women"], "mx")]
    assert "ax" not in read(tmp_path, {"t.csv": rows}, "half a year too high").columns


def with_own_ex(shift, digits=2):
    rows = [
        {"sex": sex, "age": row["x"], "qx": row["qx"], "ex": round(row["ex"] + shift, digits)}
        for sex in SEXES
        for row in table(sex)
    ]
    return pl.DataFrame(rows)


@pytest.mark.parametrize("from_age", [0, 65])
def test_own_life_expectancy_that_differs_from_ours_is_noted(from_age):
    note = outsurv.period(with_own_ex(-0.5), from_age=from_age)["note"].item()
    given = table("male")[from_age]["ex"] - 0.5
    assert f"male: the source's ex at age {from_age} is {given:.2f}, but its table gives" in note


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (with_own_ex(0.05), {}),
        (with_own_ex(0, digits=0), {}),
        (with_own_ex(-0.5), {"to_age": 70}),
        (with_own_ex(-0.5), {"measures": ()}),
        (with_own_ex(-0.5), {"check": False}),
    ],
    ids=["near", "whole years", "cut off", "phi alone", "unchecked"],
)
def test_own_life_expectancy_is_not_noted_where_it_does_not_contradict_ours(frame, options):
    assert outsurv.period(frame, **options)["note"].item() is None


def test_hmd_tables_agree_with_their_own_life_expectancy(hmd_period):
    notes = outsurv.period(hmd_period, from_age=[0, 65])["note"]
    assert not notes.str.contains("source's ex").any()


# Labels from titles


def titled(title, sex, level):
    """A sheet of survivors. With no sex, they are the mean of both."""
    both = [table(one, level=level) for one in ([sex] if sex else SEXES)]
    lx = [sum(row["lx"] for row in rows) / len(rows) for rows in zip(*both, strict=True)]
    return [[title], ["Age", "Survivors"], *enumerate(lx)]


def test_titles_give_the_words_that_tell_their_tables_apart(tmp_path):
    sheets = {}
    for level, group in enumerate(["", "rural", "city-born, foreign"], 1):
        for sex in (*SEXES, None):
            whose = f"{group} {sex}s" if sex else f"the {group or 'total'} population"
            title = f"Table {len(sheets) + 1}. Life table for {whose}: Ruritania, 2020"
            sheets[f"Table {len(sheets) + 1}"] = titled(title, sex, level)
    frame = read(tmp_path, {"t.xlsx": sheets})
    assert frame.group_by("population").agg(pl.col("sex").n_unique())["sex"].to_list() == [3] * 3
    result = outsurv.period(frame)
    assert result["population"].to_list() == ["all", "city-born, foreign", "rural"]
    assert result["phi"][0] == pytest.approx(PHI)


def test_table_unlike_both_sexes_is_not_taken_for_their_total(tmp_path):
    sheets = {sex: titled("Life table", sex, 1) for sex in SEXES} | {"x": titled("Other", None, 9)}
    assert read(tmp_path, {"t.xlsx": sheets}, "Nothing gives the sex")["sex"].null_count() == 101


def test_sheets_name_the_tables_whose_titles_are_sentences(tmp_path):
    sentences = {
        "Observed": "These figures were taken from the registers as they stood at the end of June",
        "Smoothed": "A curve was fitted to all the ages above thirty, and it replaces the raw data",
    }
    sheets = {name: titled(line, "male", len(line) / 70) for name, line in sentences.items()}
    assert set(read(tmp_path, {"t.xlsx": sheets})["population"]) == set(sentences)


# Labels and their codes


def test_respelt_label_is_restored_from_its_code(tmp_path):
    rows = [["Year", "Year Code", "Race", "Race Code", "Age", "Deaths", "Population"]]
    for race, code in (("White", "2106-3"), ("Asian", "A")):
        rows += [[2019, 2019, race, code, *cells(r, "x deaths exposure")] for r in table("male")]
    rows[5][2] = "WHITE"
    frame = read(tmp_path, {"t.csv": rows}, "'White' for 'WHITE'")
    assert frame.columns == ["year", "Race", "Race Code", "age", "deaths", "exposure"]
    assert frame["Race"].unique_counts().to_list() == [101, 101]


# The commands


def test_one_bad_table_among_many_names_the_way_past_it(tmp_path, capsys):
    rows = [["year", "sex", "age", "lx"]]
    rows += [[y, sex, r["x"], r["lx"]] for y in (2000, 2001) for sex in SEXES for r in table(sex)]
    rows[50][3] = 2e5
    many, one = write(tmp_path, {"many.csv": text(rows), "one.csv": text(rows[:203])})
    assert main(["period", str(many)]) == 1
    assert "--errors null" in capsys.readouterr().err
    assert main(["period", str(many), "--errors", "null", "--format", "csv"]) == 0
    phi = pl.read_csv(capsys.readouterr().out.encode())["phi"].to_list()
    assert phi == [None, pytest.approx(PHI)]
    assert main(["period", str(one)]) == 1
    assert "--errors null" not in capsys.readouterr().err


def test_inspect_sums_up_sheets_that_are_alike(tmp_path, capsys):
    sheets = {str(y): by_sex(["Age", "lx men", "lx women"], "lx") for y in range(1990, 2020)}
    sheets["2020"] = by_sex(["Age", "qx men", "qx women"], "qx")
    assert main(["inspect", str(*write(tmp_path, {"t.xlsx": sheets}))]) == 0
    shown = capsys.readouterr().out
    assert shown.count("[[table]]") == shown.count('year = { name = "sheet" }') == 2

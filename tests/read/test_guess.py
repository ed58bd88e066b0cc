"""The guess proposes, and judges by the numbers; what rests on weak evidence is said once."""

import re

import outsurv
import polars as pl
import pytest
from helpers import oracle
from helpers.made_up_tables import (
    ABRIDGED,
    SEXES,
    SINGLE,
    band,
    cells,
    pairs,
    table,
    text,
    warning_of,
    write,
)
from outsurv.cli import main
from polars.testing import assert_frame_equal

TO_100 = [*ABRIDGED, 90, 95, 100]
BY_NUMBERS = "rise as mortality does"


def read(folder, files, *warnings, **hints):
    """The frame, once it is seen that its layout gives the same."""
    files = {name: c if isinstance(c, dict) else text(c) for name, c in files.items()}
    paths = write(folder, files)
    with warning_of(*warnings):
        frame = outsurv.read(paths, **hints)
    saved = outsurv.inspect(paths, **hints)
    with warning_of(*(w for w in warnings if w in ("partial", "marking thousands"))):
        assert_frame_equal(outsurv.read(paths, layout=saved), frame, check_exact=True)
    return frame


def assert_tables(frame, name, ages=SINGLE):
    for sex in SEXES:
        rows = frame.filter(sex=sex)
        assert rows["age"].to_list() == ages
        assert rows[name].to_list() == pytest.approx([row[name] for row in table(sex, ages)])


# Ages


def test_title_about_ages_does_not_make_ages_of_the_codes_below_it(tmp_path):
    rows = [["Life table by measure, sex, age and time", *[""] * 4], ["", "", "", "", 2019]]
    for code, (words, name) in enumerate((("Survivors", "lx"), ("Life expectancy", "ex")), 1):
        for sex in SEXES:
            for r in table(sex):
                first = not r["x"]
                once = [code, words] if first and sex == "male" else ["", ""]
                rows.append([*once, sex * first, f"{r['x']} years", r[name]])
    assert_tables(read(tmp_path, {"t.csv": rows}), "lx")


def test_two_columns_that_fit_as_ages_are_asked_about(tmp_path):
    rows = [["a", "b", "qx"], *([r["x"], f"{r['x'] + 1} yrs", r["qx"]] for r in table("male"))]
    (path,) = write(tmp_path, {"t.csv": text(rows)})
    with pytest.raises(outsurv.DataError, match=r"both column . and column . could hold") as asked:
        outsurv.read(path)
    assert "columns={'#A': 'age'}" in str(asked.value)
    assert outsurv.read(path, columns={"#A": "age"})["age"].to_list() == SINGLE


def test_sexes_may_stand_above_ages_that_run_across(tmp_path):
    def rows(title, name):
        both = [r for sex in SEXES for r in table(sex, ABRIDGED)]
        sexes = [sex * (not age) for sex in SEXES for age in ABRIDGED]
        return [[title], ["", *sexes], ["", *map(band, both)], [2019, *(r[name] for r in both)]]

    files = {"a.csv": rows("Deaths", "deaths"), "b.csv": rows("Population", "exposure")}
    frame = read(tmp_path, files)
    assert_tables(frame, "deaths", ABRIDGED)
    assert_tables(frame, "exposure", ABRIDGED)


@pytest.mark.parametrize("ages", [ABRIDGED, list(range(20, 100, 5))])
def test_bare_ages_across_are_not_taken_for_numbers(ages, tmp_path):
    rows = [["", "Survivors by five-year age group"], ["Sex", *ages]]
    rows += [[s, *(f"{r['lx']:,.6f}".replace(",", " ") for r in table(s, ages))] for s in SEXES]
    assert_tables(read(tmp_path, {"t.xlsx": {"Data": rows}}), "lx", ages)


def test_totals_above_the_first_age_are_no_headings(tmp_path):
    rows = [["sex", "age", "population", "year", "deaths"]]
    for age in ("Age, total", 0, 1):
        rows += [[sex, age, town, 2019, 7] for sex in SEXES for town in ("Ayr", "Bath")]
    frame = read(tmp_path, {"t.csv": rows})
    assert frame.columns == ["population", "year", "sex", "age", "deaths"]
    assert frame.height == 8


def test_label_written_once_beside_a_total_holds_for_the_rows_below(tmp_path):
    rows = [["Deaths", "", ""], ["", "", 2019]]
    for sex in SEXES:
        rows += [[sex, "Age, total", 99_999], *(["", *cells(r, "x deaths")] for r in table(sex))]
    assert_tables(read(tmp_path, {"t.csv": rows}), "deaths")


def test_heading_with_a_digit_is_no_age(tmp_path):
    rows = [
        ["sex", "age5", "lx"],
        *([s, band(r), r["lx"]] for s in SEXES for r in table(s, ABRIDGED)),
    ]
    assert_tables(read(tmp_path, {"t.csv": rows}), "lx", ABRIDGED)


# Years


def by_year(*header):
    return [*header, *([y, *cells(r, "x lx")] for y in (2010, 2019) for r in table("male"))]


def test_column_of_years_beats_the_name_of_the_file(tmp_path):
    frame = read(tmp_path, {"t_2010.csv": by_year(["bliain", "x", "l(x)"])}, "'bliain' holds only")
    assert frame.select("year", "bliain").unique().sort("year").rows() == [(2010,) * 2, (2019,) * 2]


def test_year_from_the_names_of_files_is_said_once(tmp_path):
    files = {f"{s} 2019.csv": [["Age", "lx"], *(cells(r, "x lx") for r in table(s))] for s in SEXES}
    with pytest.warns(outsurv.DataWarning, match="year was taken from the file's name") as caught:
        outsurv.read(write(tmp_path, {name: text(rows) for name, rows in files.items()}))
    assert len(caught) == 1
    assert set(read(tmp_path, files, year=2015)["year"]) == {2015}


def test_heading_in_two_rows_can_say_that_years_are_of_birth(tmp_path):
    rows = by_year(["Birth", "", "number"], ["Year", "x", "l(x)"])
    assert read(tmp_path, {"t.csv": rows}).columns == ["cohort", "age", "lx"]


def test_second_column_of_years_stays_and_a_partial_year_is_said(tmp_path):
    rows = [["Year", "Year Code", "Sex", "Age", "Deaths", "Population"]]
    for year in ("2021", "2022 (provisional and partial)"):
        rows += [
            [year, year[:4], s, *cells(r, "x deaths exposure")] for s in SEXES for r in table(s)
        ]
    frame = read(tmp_path, {"t.csv": rows}, "partial")
    assert frame["Year Code"].equals(frame["year"])
    assert outsurv.decompose(frame, 2021, 2022)["contribution"].abs().sum() == 0
    page = tmp_path / "report.html"
    assert main(["report", str(tmp_path / "t.csv"), "-o", str(page)]) == 0
    assert "is partial" in page.read_text("utf-8")


def test_deaths_of_several_years_beside_one_years_population_are_reported(tmp_path):
    files = {
        f"{name}.csv": text(
            [["Year", "Age", name], *([years, r["x"], r[name]] for r in table("male"))]
        )
        for name, years in (("deaths", "2010-2015"), ("exposure", "2010"))
    }
    with warning_of("deaths of 2010-2015 stand beside the population of 2010,"):
        outsurv.read(write(tmp_path, files))


# Sexes


def test_initial_in_a_heading_gives_the_sex_if_the_numbers_agree(tmp_path):
    def rows(men, women):
        header = ["Edad", f"{men}_NF", f"{women}_NF", f"{men}_F", f"{women}_F"]
        return [header, *([m["x"], *[m["qx"], f["qx"]] * 2] for m, f in pairs())]

    frame = read(tmp_path, {"t.csv": rows("H", "M")}, BY_NUMBERS, "'H_F' was read as male")
    assert_tables(frame.filter(group="NF"), "qx")
    assert "sex" not in read(tmp_path, {"t.csv": rows("M", "H")}, BY_NUMBERS).columns


def test_sheets_that_differ_by_the_initial_of_their_sex_pair_up(tmp_path):
    book = {
        f"{kind}{sex[0].upper()}92": [
            [sex],
            ["Age", "qx"],
            *(cells(r, "x qx") for r in table(sex, level=n)),
        ]
        for n, kind in enumerate("AT", 1)
        for sex in SEXES
    }
    assert_tables(read(tmp_path, {"t.xlsx": book}).filter(population="A92"), "qx")


@pytest.mark.parametrize("codes", [(0, 1), (1, 0)])
def test_remedy_for_sexes_in_codes_is_the_one_that_fits(codes, tmp_path):
    rows = [
        [code, *cells(r, "x lx")] for code, s in zip(codes, SEXES, strict=True) for r in table(s)
    ]
    (path,) = write(tmp_path, {"t.csv": text([["Sex", "Age", "lx"], *rows])})
    with pytest.raises(outsurv.DataError, match=f"--sex {codes[0]}=male"):
        outsurv.read(path)


# Quantities


@pytest.mark.parametrize(
    ("ages", "name", "per"), [(SINGLE, "deaths", 10**6), (TO_100, "mortality", 10**5)]
)
def test_unnamed_rates_are_told_by_their_level_and_rise(ages, name, per, tmp_path):
    rows = [
        ["Sex", *(f"R{x}" for x in ages)],
        *([s, *(r["mx"] * per for r in table(s, ages))] for s in SEXES),
    ]
    assert_tables(read(tmp_path, {f"{name}.csv": rows}, BY_NUMBERS, f"per {per:,}"), "mx", ages)


@pytest.mark.parametrize("ages", [SINGLE, ABRIDGED])
@pytest.mark.parametrize("times", [0.1, 0.3, 1, 3, 10])
def test_counts_of_deaths_are_not_taken_for_rates(ages, times, tmp_path):
    rows = [
        ["Age", "Men", "Women"],
        *([m["x"], *(round(r["deaths"] * times) for r in (m, f))] for m, f in pairs(ages)),
    ]
    assert read(tmp_path, {"deaths.csv": rows}).columns == ["sex", "age", "deaths"]


def test_advised_quantity_is_the_one_that_fits_and_a_wrong_one_is_doubted(tmp_path):
    rows = [
        ["Age", "Men", "Women"],
        *([band(m), m["mx"] * 1e5, f["mx"] * 1e5] for m, f in pairs(TO_100)),
    ]
    with pytest.raises(outsurv.DataError, match=r"quantity='mx'") as asked:
        read(tmp_path, {"t.csv": rows})
    assert "qx" not in str(asked.value)
    assert_tables(read(tmp_path, {"t.csv": rows}, "per 100,000", quantity="mx"), "mx", TO_100)
    with warning_of("As qx, the numbers are unlike any human population's, but they fit as mx"):
        outsurv.read(tmp_path / "t.csv", quantity="qx", per=100_000)


def counts(heading, name):
    return [["Sex", "Age", heading], *([s, r["x"], r[name]] for s in SEXES for r in table(s))]


@pytest.mark.parametrize("headings", [("count", "count"), ("Deaths", "value"), ("n", "n")])
def test_deaths_and_population_in_two_files_are_told_by_their_ratio(headings, tmp_path):
    files = {"b.csv": counts(headings[0], "deaths"), "a.csv": counts(headings[1], "exposure")}
    frame = read(tmp_path, files, "by their ratio")
    assert_tables(frame, "deaths")
    assert_tables(frame, "exposure")


def test_quantity_by_name_overrules_a_heading(tmp_path):
    files = {"b.csv": counts("count", "deaths"), "a.csv": counts("count", "exposure")}
    assert_tables(read(tmp_path, files, quantity={"b.csv": "deaths"}), "deaths")


def test_deaths_and_population_in_two_columns_are_told_by_their_ratio(tmp_path):
    rows = [
        ["Sex", "Age", "Daonra", "Basanna"],
        *([s, *cells(r, "x exposure deaths")] for s in SEXES for r in table(s)),
    ]
    assert_tables(read(tmp_path, {"t.csv": rows}, "'Basanna' and 'Daonra'.*ratio"), "deaths")


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_counts_with_points_for_thousands_are_read_alike_from_text_and_workbooks(name, tmp_path):
    rows = [["Age", "Deaths", "Population"]]
    rows += [
        [str(r["x"]), *(f"{n:,}".replace(",", ".") for n in cells(r, "deaths exposure"))]
        for r in table("male")
    ]
    frame = read(tmp_path, {name: rows if name == "t.csv" else {"Data": rows}}, "marking thousands")
    assert frame.rows() == [tuple(cells(r, "x deaths exposure")) for r in table("male")]


# Columns


@pytest.mark.parametrize(("age", "place"), [("age", "country"), ("Age", "population")])
def test_what_a_files_own_headings_change_stands_in_its_layout(age, place, tmp_path):
    rows = [["country", age, "lx"], *([c, x, 9 - x] for c in ("Chad", "Peru") for x in (0, 1))]
    assert read(tmp_path, {"t.csv": rows}).columns == [place, "age", "lx"]
    shown = str(outsurv.inspect(tmp_path / "t.csv"))
    assert re.search(
        f'^{place} = {{ column = "country" }} +# (keeps its name|as the column)', shown, re.M
    )
    assert ("tidy = true" in shown) == (age == "age")


def test_all_columns_that_are_left_out_share_one_warning(tmp_path):
    def rows(sex, *others):
        extra = [[r["x"] / 7, "old" if r["x"] > 50 else "young"] for r in table(sex)]
        return text(
            [
                ["age", "lx", *others],
                *([*cells(r, "x lx"), *e] for r, e in zip(table(sex), extra, strict=True)),
            ]
        )

    files = {"male.csv": rows("male", "a", "b"), "female.csv": rows("female", "c", "d")}
    with pytest.warns(outsurv.DataWarning, match="'a', 'b' .*'c', 'd' ") as caught:
        outsurv.read(write(tmp_path, files))
    assert len(caught) == 1
    assert "=lx" not in str(caught[0].message)


# Causes of death

SHARES = {"Heart": 0.5, "Cancer": 0.25, "Lungs": 0.15, "Other": 0.1}


def long_by_cause(heading, total):
    shares = SHARES | ({"All causes": 1} if total else {})
    rows = [["Sex", "Age", heading, "Deaths", "Population"]]
    return rows + [
        [s, r["x"], c, r["deaths"] * n, r["exposure"]]
        for s in SEXES
        for r in table(s)
        for c, n in shares.items()
    ]


def wide_by_cause(heading, total):
    shares = {heading % c: n for c, n in SHARES.items()} | ({"Deaths": 1} if total else {})
    rows = [["Sex", "Age", *shares, "Population"]]
    return rows + [
        [s, r["x"], *(r["deaths"] * n for n in shares.values()), r["exposure"]]
        for s in SEXES
        for r in table(s)
    ]


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize(
    ("build", "heading", "warnings"),
    [
        (long_by_cause, "ICD Chapter", []),
        (long_by_cause, "Galar", []),
        (wide_by_cause, "%s", ["deaths by cause"]),
        (wide_by_cause, "%s deaths", ["deaths by cause"]),
    ],
)
def test_causes_under_any_heading_give_all_cause_phi_in_one_command(
    build, heading, warnings, total, tmp_path, capsys
):
    frame = read(tmp_path, {"t.csv": build(heading, total)}, *warnings)
    assert set(frame["cause"]) - {"All causes"} == set(SHARES)
    assert main(["period", str(tmp_path / "t.csv"), "--pool", "cause", "--format", "csv"]) == 0
    phi = pl.read_csv(capsys.readouterr().out.encode())["phi"].item()
    # Rounding the counts, and another rule for the time lived in a year, move it a little.
    assert phi == pytest.approx(
        oracle.phi(*([r["dx"] / 1e5 for r in table(s)] for s in SEXES)), abs=1e-3
    )


def test_groups_that_happen_to_share_a_population_are_no_causes(tmp_path):
    rows = [["Town", "Age", "Deaths", "Population"]]
    rows += [
        [town, r["x"], r["deaths"] * n, r["exposure"]]
        for n, town in enumerate("ABC", 1)
        for r in table("male")
    ]
    assert "cause" not in read(tmp_path, {"t.csv": rows}).columns


def test_hint_keeps_the_causes_of_deaths_that_have_a_file_of_their_own(tmp_path):
    files = {
        "a.csv": [row[:4] for row in long_by_cause("Galar", False)],
        "b.csv": counts("Population", "exposure"),
    }
    frame = read(tmp_path, files, columns={"Galar": "cause"})
    assert_tables(frame.filter(cause="Heart"), "exposure")


def test_rates_of_single_causes_do_not_show_their_denominator(tmp_path):
    rows = [["Cause", "Age", "Death rate"]]
    rows += [[c, r["x"], r["mx"] * n * 2e4] for c, n in SHARES.items() for r in table("male")]
    with pytest.raises(outsurv.DataError, match="per=100000"):
        read(tmp_path, {"t.csv": rows})


def test_letters_for_deaths_and_population_in_two_files_are_told_by_their_numbers(tmp_path):
    files = {"a.csv": counts("d1951", "deaths"), "b.csv": counts("p1951", "exposure")}
    frame = read(tmp_path, files, "cannot be px", "by their ratio")
    assert_tables(frame, "deaths")
    assert_tables(frame, "exposure")


def test_measurements_beside_ages_that_run_across_are_no_keys(tmp_path):
    rows = [["Sex", "Mean", *map(band, table("male", ABRIDGED))]]
    rows += [[s, 70.5 + i, *(r["lx"] for r in table(s, ABRIDGED))] for i, s in enumerate(SEXES)]
    frame = read(tmp_path, {"survivors.csv": rows}, "'Mean' .its numbers have no age")
    assert frame.columns == ["sex", "age", "lx"]


def test_blocks_of_ages_across_may_each_have_their_own_ages(tmp_path):
    rows = []
    for title, name, ages in (("Deaths", "deaths", ABRIDGED), ("Population", "exposure", TO_100)):
        rows += [[title], ["Sex", *ages], *([s, *(r[name] for r in table(s, ages))] for s in SEXES)]
    with warning_of("summed to common"):
        frame = outsurv.read(write(tmp_path, {"t.xlsx": {"Data": rows}})).filter(sex="male")
    people = [r["exposure"] for r in table("male", TO_100)]
    assert frame["exposure"].to_list() == [*people[:-4], sum(people[-4:])]


@pytest.mark.parametrize("names", [("men 2018", "women 2019"), ("t_m", "t_f")])
def test_saved_layout_takes_another_files_sex_and_year_from_its_own_name(names, tmp_path):
    files = {
        f"{name}.csv": text([["Age", "lx"], *(cells(row, "x lx") for row in table(sex))])
        for name, sex in zip(names, SEXES, strict=True)
    }
    male, female = write(tmp_path, files)
    frame = outsurv.read(female, layout=outsurv.inspect(male))
    assert set(frame.drop("age", "lx").rows()) == {(2019, "female")[-len(names[0].split()) :]}


def test_labels_that_are_kept_may_each_stand_in_a_table_of_their_own(tmp_path):
    rows = [["indic_de", "sex", "age", "2020"]]
    for label, name in [("PROBDEATH", "qx"), ("SURVIVORS", "lx")]:
        for sex in SEXES:
            rows += [[label, sex, age, row[name]] for age, row in enumerate(table(sex, SINGLE))]
        rows += [["x", "y", "z"]]
    frame = read(tmp_path, {"t.csv": rows})
    assert_tables(frame, "qx")
    assert_tables(frame, "lx")


@pytest.mark.parametrize(
    "below",
    [
        [["Some note"], ["Total", 1000, 1000]],
        [["Summary"], ["Age", "Male", "Female"], ["All ages", 900, 800]],
        [["Symbols:"], [".. figure not available"], ["0 Years: 16 August 2023"]],
    ],
)
def test_totals_and_symbols_under_a_table_make_no_table_of_their_own(below, tmp_path):
    male, female = (table(sex, SINGLE) for sex in ("male", "female"))
    rows = [[age, m["lx"], f["lx"]] for age, m, f in zip(SINGLE, male, female, strict=True)]
    frame = read(tmp_path, {"t.csv": [["Survivors"], ["Age", "Male", "Female"], *rows, *below]})
    assert_tables(frame, "lx")


def test_years_right_of_the_ages_are_no_further_age(tmp_path):
    rows = [["Survivors"], ["Sex", *ABRIDGED, "Registered"]]
    for year in (2019, 2020):
        rows += [[sex, *(row["lx"] for row in table(sex, ABRIDGED)), year] for sex in SEXES]
    frame = read(tmp_path, {"t.csv": rows}, "only years")
    assert_tables(frame.filter(year=2020), "lx", ABRIDGED)

"""Counts by subgroup and area: real downloads, and made-up files of the same shapes."""

import random

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import ABRIDGED, SEXES, band, table, text, warning_of, write

pytestmark = pytest.mark.filterwarnings("error")
#: Each φ was computed apart from outsurv, by other rules for the time lived in an interval.
FROM_COUNTS = 0.001
SUPPRESSED = r"suppressed=9 \(--suppressed 9\)"
ABSENT = "Absent age groups"


def download(data, case, *warnings):
    with warning_of(*warnings):
        return outsurv.read(data / "downloads" / case)


@pytest.mark.parametrize(
    ("case", "keys", "phi", "warnings"),
    [
        ("portugal_towns", {"population": "Abrantes"}, 0.36188, []),
        ("us_ages_40_to_76", {"year": 2001, "group": "cdc"}, 0.43345, []),
        ("iceland", {"year": 1998}, 0.39152, []),
        ("iceland", {"year": 2022}, 0.43035, []),
        ("nz_counts", {"year": 2022}, 0.41997, ["summed to common"]),
        ("wonder_open_age_apart", {"year": 2015}, 0.41567, []),
    ],
)
def test_download_gives_its_phi_by_sex(case, keys, phi, warnings, data):
    frame = download(data, case, *warnings).filter(**keys)
    with warning_of(*(["so few deaths"] if case == "portugal_towns" else [])):
        result = outsurv.period(frame)
    assert result["phi"].item() == pytest.approx(phi, abs=FROM_COUNTS)


def test_open_age_in_other_files_gives_the_life_expectancies(data):
    result = outsurv.period(download(data, "wonder_open_age_apart"))
    assert result.select("ex_male", "ex_female").row(0) == pytest.approx((80.93, 86.36), abs=0.05)


def test_races_keep_their_codes_and_give_their_phi(data):
    frame = download(data, "wonder_race", SUPPRESSED, "is partial").filter(year=2019)
    assert set(frame.filter(pl.col("age") >= 85)["exposure"]) == {None}
    result = outsurv.compare(frame.drop("Single Race 6 Code"), "Single Race 6", "White", "Asian")
    assert result["phi"].item() == pytest.approx(0.37494, abs=FROM_COUNTS)


def test_hidden_rows_of_counties_are_missing(data):
    frame = download(data, "wonder_counties", ABSENT)
    assert set(frame.group_by("population", "year").len()["len"]) == {13}
    marin = frame.filter(population="Marin County, CA", year=2013)
    assert marin.filter(pl.col("deaths").is_null())["age"].to_list() == [1, 5, 10, 15]
    result = outsurv.compare(
        frame.filter(year=2013).drop("County Code"),
        "population",
        "Marin County, CA",
        "Kern County, CA",
    )
    assert result.select("from_age", "phi").rows() == [(0, None)]


def test_table_with_suppressed_cells_gives_its_phi_from_40(data):
    frame = download(data, "wonder_suppressed", f"29.*{SUPPRESSED}")
    result = outsurv.period(frame, from_age=40)
    assert result["year"].item() == 2015
    assert result["phi"].item() == pytest.approx(0.42336, abs=FROM_COUNTS)


def test_monthly_deaths_give_their_phi(data):
    frame = download(data, "us_monthly", "'month'.*summed", "2022 cover only 2 of the 12")
    result = outsurv.compare(frame.filter(year=2019), "race_eth", "White", "Asian")
    assert result["phi"].item() == pytest.approx(0.3748, abs=FROM_COUNTS)


def test_deciles_with_ages_across_the_columns_give_their_phi(data):
    frame = download(data, "wales_deciles", "labels are the same", "cause of death'.*summed")
    result = outsurv.period(frame.filter(pl.col("Deprivation Decile (WIMD 2014)") == 1))
    assert result["phi"].item() == pytest.approx(0.40811, abs=0.002)


# Made-up files


def read(folder, files, *warnings, **hints):
    with warning_of(*warnings):
        return outsurv.read(write(folder, files), **hints)


def wonder(header, rows, *filters):
    footer = ["---", "Dataset: Underlying Cause of Death, 1999-2020", "Query Parameters:"]
    footer += [*filters, "Group By: Age", "---", "Query Date: Mar 3, 2024"]
    body = [["Notes", *header], *(["", *row] for row in rows)]
    return text(body, "\t") + "".join(f'"{line}"\n' for line in footer)


def group(row):
    return f"{band(row)} years" if row["x"] else "< 1 year"


def missing_ages(frame, value="deaths", **keys):
    return frame.filter(pl.col(value).is_null(), **keys)["age"].to_list()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("value", ["deaths", "mx", "qx", "dx"])
def test_any_absent_groups_come_back_as_nulls(value, seed, tmp_path):
    absent = sorted(random.Random(seed).sample(ABRIDGED, 1 + seed))
    rows = [
        ["Here", year, group(r), r[value]]
        for year in (2018, 2019)
        for r in table("male", ABRIDGED)
        if year == 2018 or r["x"] not in absent
    ]
    frame = read(tmp_path, {"t.csv": text([["County", "Year", "Age", value], *rows])}, ABSENT)
    assert frame.columns == ["population", "year", "age", value]
    assert frame["age"].to_list() == ABRIDGED * 2
    assert missing_ages(frame, value) == absent


@pytest.mark.parametrize(
    ("labels", "absent"),
    [
        ("0|1-4|10-14|15+", [5]),
        ("0|5-9|10-14|15+", [1]),
        ("Under 5|10-14|15+", [5]),
        ("0-1|1-5|5-10|15-20|20+", [10]),
        ("0-4|5-9|10-14|85+", [15]),
        ("< 1 year|1 year|2 years|4 years|5 years|6+ years", [3]),
        ("0-1|2-4|5-9|10+", []),
        ("0|1|5|10|15+", []),
        ("0 years|5 years|10 years|15 years", []),
    ],
)
def test_bounds_show_the_absent_groups_of_a_lone_table(labels, absent, tmp_path):
    content = text([["Age", "Deaths", "Population"], *([x, 20, 900] for x in labels.split("|"))])
    frame = read(tmp_path, {"t.csv": content}, *([ABSENT] if absent else []))
    assert missing_ages(frame) == absent


def bare(ages_by_place, value="mx"):
    rows = [[place, x, 0.01] for place, ages in ages_by_place.items() for x in ages]
    return {"t.csv": text([["place", "age", value], *rows])}


@pytest.mark.parametrize("grid", [ABRIDGED, list(range(30))])
@pytest.mark.parametrize("positions", [[5], [3, 4, 9], [0, 7], [-2], [-1], [6, -1]])
def test_other_tables_show_the_absent_ages_among_bare_numbers(grid, positions, tmp_path):
    absent = [grid[i] for i in positions]
    files = bare({"a": grid, "b": grid, "c": [x for x in grid if x not in absent]})
    assert missing_ages(read(tmp_path, files, ABSENT), "mx") == absent


@pytest.mark.parametrize(
    "other",
    [
        ABRIDGED,
        list(range(0, 90, 5)),
        [0, 1, *range(5, 90, 10)],
        [0, 15, 45, 65, 75, 85],
        list(range(86)),
        list(range(25, 101)),
    ],
)
@pytest.mark.parametrize("grid", [list(range(101)), [0, 1, *range(5, 105, 5)]])
def test_tables_on_different_grids_stay_as_they_are(grid, other, tmp_path):
    frame = read(tmp_path, bare({"a": grid, "b": grid, "c": other, "d": other}))
    assert frame.filter(place="c")["age"].to_list() == other


def test_survivors_need_no_row_for_an_absent_age(tmp_path):
    frame = read(tmp_path, bare({"a": range(30), "b": [*range(9), *range(10, 30)]}, "lx"))
    assert frame.height == 59


def test_absent_deaths_do_not_draw_the_population_into_their_neighbour(tmp_path):
    rows = table("male", ABRIDGED)
    files = {
        "a.csv": text([["Age", "Deaths"], *([band(r), r["deaths"]] for r in rows if r["x"] != 10)]),
        "b.csv": text([["Age", "Population"], *([band(r), r["exposure"]] for r in rows)]),
    }
    frame = read(tmp_path, files, ABSENT)
    assert missing_ages(frame) == [10]
    assert frame["exposure"].to_list() == [r["exposure"] for r in rows]


def with_hidden_cells(mark, last="9"):
    rows = [
        [group(r), mark if r["x"] in (1, 5) else r["deaths"], r["exposure"], mark]
        for r in table("male", ABRIDGED)
    ]
    rows[-1][1:3] = [last, "Not Applicable"]
    return {"t.txt": wonder(["Five-Year Age Groups", "Deaths", "Population", "Crude Rate"], rows)}


@pytest.mark.parametrize("mark", ["Suppressed", "<10", "[c]"])
def test_suppressed_deaths_are_null_beside_their_exposure(mark, tmp_path):
    files = with_hidden_cells(mark)
    frame = read(tmp_path, files, f"missing: 2.*{SUPPRESSED}", columns={"Crude Rate": "ignore"})
    assert missing_ages(frame) == [1, 5]
    assert missing_ages(frame, "exposure") == [85]


def test_deaths_that_are_all_suppressed_are_still_deaths(tmp_path):
    rows = [[group(r), "Suppressed", 50, "Suppressed"] for r in table("male", ABRIDGED)]
    content = wonder(["Age Group", "Deaths", "Population", "Crude Rate"], rows)
    assert missing_ages(read(tmp_path, {"t.txt": content}, SUPPRESSED)) == ABRIDGED


def test_error_on_a_file_with_suppressed_cells_names_the_option(tmp_path):
    with pytest.raises(outsurv.DataError, match=f"'many' is not a number.*{SUPPRESSED}"):
        read(tmp_path, with_hidden_cells("Suppressed", last="many"))


def test_code_stays_beside_its_label(tmp_path):
    rows = [
        [race, code, group(r), r["deaths"], r["exposure"]]
        for race, code in (("White", "2106-3"), ("Asian", "A"))
        for r in table("male", ABRIDGED, len(code))
    ]
    content = wonder(["Race", "Race Code", "Age Group", "Deaths", "Population"], rows)
    labels = read(tmp_path, {"t.txt": content}).select("Race", "Race Code").unique()
    assert dict(labels.rows()) == {"White": "2106-3", "Asian": "A"}


@pytest.mark.parametrize(
    ("filters", "year"),
    [
        (["Year/Month: 2015; 2016; 2017"], 2015),
        (["Year/Month: 2021 (provisional)"], 2021),
        (["States: Ohio (39); Utah (49);", "Iowa (19)", "Year: 2003; 2004;", "2005"], 2003),
        ([], 1999),
    ],
)
def test_years_come_from_the_footer_before_the_name(filters, year, tmp_path):
    rows = [[group(r), r["deaths"], r["exposure"]] for r in table("male", ABRIDGED)]
    content = wonder(["Age Group", "Deaths", "Population"], rows, *filters)
    assert set(read(tmp_path, {"saved 2024.txt": content})["year"]) == {year}


@pytest.mark.parametrize("states", [["Ohio"], ["Ohio", "Utah"]])
def test_open_group_in_another_file_replaces_the_ages_without_population(states, tmp_path):
    files = {}
    for level, state in enumerate(states, 1):
        for sex in SEXES:
            header = ["Ages", "Sex", "Deaths", "Population"]
            single = [
                [
                    f"{r['x']} years",
                    sex,
                    r["deaths"],
                    r["exposure"] if r["x"] < 85 else "Not Applicable",
                ]
                for r in table(sex, level=level)
            ]
            oldest = [["85+ years", sex, 700 * level, 5000]]
            files[f"{state} {sex} young.txt"] = wonder(header, single, f"States: {state}")
            files[f"{state} {sex} old.txt"] = wonder(header, oldest, f"States: {state}")
    frame = read(tmp_path, files)
    assert frame["age"].to_list() == list(range(86)) * 2 * len(states)
    assert set(frame.filter(age=85)["exposure"]) == {5000}


def test_open_group_with_a_population_beats_finer_groups_without(tmp_path):
    rows = [["0-84", 50, 9000], ["85-89", 20, ""], ["90+", 10, ""], ["85+", 30, 200]]
    frame = read(tmp_path, {"t.csv": text([["Age", "Deaths", "Population"], *rows])})
    assert frame.rows() == [(0, 50, 9000), (85, 30, 200)]


def apart(heading, parts, race="Race"):
    """Deaths by race and by the `parts` of one more key, and a population by race."""
    cells = [(name, band(r)) for name in "AB" for r in table("male", ABRIDGED)]
    deaths = [[*cell, part, count] for cell in cells for part, count in parts.items()]
    return {
        "a.csv": text([["Race", "Age", heading, "Deaths"], *deaths]),
        "b.csv": text([[race, "Age", "Population"], *([*cell, 1000] for cell in cells)]),
    }


@pytest.mark.parametrize(
    ("heading", "parts", "warning"),
    [
        ("Month", {1: 10, 2: 10, 3: 10}, "summed"),
        ("Place of Death", {"Home": 10, "Hospital": 20}, "summed"),
        ("Cause", {"Cancer": 10, "All other causes": 20}, "summed"),
        ("Cause", {"Cancer": 10, "Lung cancer": 4, "All causes": 30}, "'All causes' was taken"),
        ("ICD", {"A-Y": 30, "A-B": 5, "C-H": 10, "I-Y": 15}, "'A-Y' was taken"),
    ],
)
def test_key_that_only_the_deaths_have_counts_each_death_once(heading, parts, warning, tmp_path):
    frame = read(tmp_path, apart(heading, parts), warning)
    assert frame.columns == ["Race", "age", "deaths", "exposure"]
    assert set(frame.select("deaths", "exposure").rows()) == {(30, 1000)}


@pytest.mark.parametrize(("share", "summed"), [(1, True), (12, False)])
def test_population_that_each_month_repeats_is_counted_once(share, summed, tmp_path):
    rows = [
        [month, band(r), r["deaths"] / 12, r["exposure"] / share]
        for month in range(1, 13)
        for r in table("male", ABRIDGED)
    ]
    files = {"t.csv": text([["Month", "Age", "Deaths", "Population"], *rows])}
    frame = read(tmp_path, files, *(["summed"] if summed else []))
    assert ("Month" not in frame.columns) == summed
    rates = (frame["deaths"] / frame["exposure"]).head(len(ABRIDGED)).to_list()
    assert rates == pytest.approx([r["deaths"] / r["exposure"] for r in table("male", ABRIDGED)])


def test_unknown_ages_without_a_number_and_subtotals_do_not_end_the_table(tmp_path):
    rows = [["Notes", "Race", "Age Group", "Deaths", "Population"]]
    for level, race in enumerate(("White", "Asian"), 1):
        rows += [
            ["", race, group(r), r["deaths"], r["exposure"]] for r in table("male", ABRIDGED, level)
        ]
        rows += [
            ["", race, "Not Stated", "Suppressed", "Not Applicable"],
            ["Total", race, "", 9, 99],
        ]
    assert read(tmp_path, {"t.txt": text(rows, "\t")})["age"].to_list() == ABRIDGED * 2


def test_sum_with_a_suppressed_part_cannot_pass_for_a_small_count(tmp_path):
    files = apart("Place of Death", {"Home": "Suppressed", "Hospital": 200})
    frame = read(tmp_path, files, "summed", "lack a part", SUPPRESSED)
    assert set(frame.select("deaths", "exposure").rows()) == {(None, None)}


def test_key_under_two_names_is_joined_and_not_summed(tmp_path):
    files = apart("Month", {1: 10, 2: 20}, race="Ethnic group")
    frame = read(tmp_path, files, "'Month', so they were summed", "labels are the same")
    assert set(frame.select("Race", "deaths").rows()) == {("A", 30), ("B", 30)}


def test_keys_that_cannot_be_matched_are_refused_with_a_hint_that_works(tmp_path):
    files = apart("Month", {1: 30}, race="Group")
    files["b.csv"] += "".join(f"C,{band(r)},1000\n" for r in table("male", ABRIDGED))
    with pytest.raises(outsurv.DataError, match="Race=population --column Group=population"):
        read(tmp_path, files)
    frame = read(tmp_path, files, columns={"Race": "population", "Group": "population"})
    assert set(frame.filter(population="A").select("deaths", "exposure").rows()) == {(30, 1000)}


def test_months_of_an_export_without_population_give_their_years(tmp_path):
    ages = list(map(group, table("male", ABRIDGED)))
    months = [
        (f"{m}., {y}", f"{y}/0{n}") for y in (2018, 2019) for n, m in ((1, "Jan"), (2, "Feb"))
    ]
    deaths = [[*month, age, 15, "Not Applicable"] for month in months for age in ages]
    people = [[year, year, age, 1000] for year in (2018, 2019) for age in ages]
    files = {
        "a.txt": wonder(["Month", "Month Code", "Age Group", "Deaths", "Population"], deaths),
        "b.txt": wonder(["Year", "Year Code", "Age Group", "Population"], people),
    }
    frame = read(tmp_path, files, "summed")
    assert set(frame.drop("age").rows()) == {(2018, 30, 1000), (2019, 30, 1000)}


def test_ages_may_run_across_the_columns_beside_numbered_groups(tmp_path):
    def sheet(title, value):
        header = ["Year", "Decile", "Sex", *map(band, table("male", ABRIDGED)), "All ages"]
        rows = [
            [2017, decile, sex, *(r[value] for r in table(sex, ABRIDGED, decile)), 9e6]
            for decile in (1, 2)
            for sex in SEXES
        ]
        return [[title], header, *rows]

    book = {"1": sheet("Deaths", "deaths"), "2": sheet("Population", "exposure")}
    frame = read(tmp_path, {"t.xlsx": book}).filter(Decile=2, sex="female")
    expected = [(r["x"], r["deaths"], r["exposure"]) for r in table("female", ABRIDGED, 2)]
    assert frame.select("age", "deaths", "exposure").rows() == expected
    book["1"][3][5] = "many"
    with pytest.raises(outsurv.DataError, match="row 4, column F"):
        read(tmp_path, {"t.xlsx": book})

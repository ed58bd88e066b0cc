import random
import warnings

import outsurv
import polars as pl
import pytest
from helpers import (
    database_layouts,  # noqa: F401
    office_layouts,  # noqa: F401
)
from helpers.made_up_tables import (
    ABRIDGED,
    LAYOUTS,
    SEXES,
    cells,
    pairs,
    table,
    text,
    warning_of,
    write,
)

pytestmark = pytest.mark.filterwarnings("error")
#: The layouts that are read by a choice of ours. The others give no warning.
WARNINGS = {
    "spain_long_with_thousands_points": ["qx was read as per 1,000", "rate was read as per 1,000"],
    "society_of_actuaries_fields_above_the_rates": ["numbers were read as qx"],
    "denmark_labels_written_once": ["qx was read as per 100,000"],
    "norway_sex_and_year_in_each_heading": ["qx was read as per 1,000"],
    "canada_heading_repeated_in_each_age": ["rate was read as per 1,000"],
    "measure_in_one_column_and_metric_in_another": ["rate was read as per 100,000"],
    "brazil_header_repeated_at_a_page_break": ["qx was read as per 1,000"],
    "quantity_in_the_title_and_sex_in_the_sheet": ["qx was read as per 100,000"],
    "initials_and_unstated_per_mille": ["qx was read as per 1,000"],
    "counts_with_totals_and_dates_for_ages": ["took for dates"],
    "unknown_language_by_the_numbers_alone": ["read as survivors", "column 'Tebygolrwydd'"],
    "actuaries_x_for_men_and_y_for_women": ["as actuaries write them"],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_gives_back_the_tables_written(name, tmp_path):
    build, value, ages = LAYOUTS[name]
    with warning_of(*WARNINGS.get(name, ())):
        frame = outsurv.read(write(tmp_path, build()))
    for sex in SEXES:
        rows = frame.filter(pl.col("sex") == sex)
        assert rows["age"].to_list() == ages
        assert rows[value].to_list() == pytest.approx(
            [r[value] for r in table(sex, ages)], rel=1e-6
        )
    assert outsurv.period(frame, measures=())["phi"].is_not_null().to_list() == [True]


def test_sheets_that_differ_only_in_their_titles_become_populations(tmp_path):
    def sheet(place, sex, level):
        rows = [cells(r, "x lx") for r in table(sex, level=level)]
        return [[f"Life table for {sex}s, {place}, 2020-2022"], ["Age", "lx"], *rows]

    places = [(p, sex, level) for p, level in (("Tasmania", 1), ("Victoria", 2)) for sex in SEXES]
    book = {f"Table {i}": sheet(*place) for i, place in enumerate(places)}
    result = outsurv.period(outsurv.read(write(tmp_path, {"t.xlsx": book})))
    assert result.select("population", "year").rows() == [("Tasmania", 2020), ("Victoria", 2020)]
    assert result["phi"].null_count() == 0


def test_sheets_with_lower_case_headings_are_dated_by_their_names(tmp_path):
    rows = [["Males", "", "", "Females"], ["age", "lx", "", "age", "lx"]]
    rows += [[*cells(m, "x lx"), "", *cells(f, "x lx")] for m, f in pairs()]
    frame = outsurv.read(write(tmp_path, {"t.xlsx": {"2020-2022": rows, "2019-2021": rows}}))
    assert outsurv.period(frame)["year"].to_list() == [2019, 2020]


def test_groups_across_the_columns_keep_their_order(tmp_path):
    rows = [["", "5-10%", "", "10-15%", ""], ["Age", *["Men", "Women"] * 2]]
    rows += [[m["x"], *[m["lx"], f["lx"]] * 2] for m, f in pairs()]
    frame = outsurv.read(write(tmp_path, {"survivors.csv": text(rows)}))
    assert frame["group"].unique().sort().to_list() == ["5-10%", "10-15%"]


def test_population_by_single_years_is_summed_to_the_groups_of_deaths(tmp_path):
    files = {
        "deaths.csv": text([["Age", "Male", "Female"], *([x, 50, 40] for x in ABRIDGED)]),
        "population.csv": text([["Age", "Male", "Female"], *([x, 700, 700] for x in range(91))]),
    }
    with pytest.warns(outsurv.DataWarning, match="summed to common"):
        frame = outsurv.read(write(tmp_path, files)).filter(sex="male")
    assert frame["exposure"].to_list() == [700, 2800, *[3500] * 16, 4200]


@pytest.mark.parametrize("name", LAYOUTS)
def test_damaged_files_are_read_or_refused_without_a_crash(name, tmp_path):
    rng = random.Random(name)
    path = write(tmp_path, LAYOUTS[name][0]())[0]
    whole = path.read_bytes()
    for _ in range(2):
        path.write_bytes(damaged(whole, rng))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                assert "age" in outsurv.read(path).columns
            except outsurv.DataError as error:
                assert path.name in str(error)
        # Damage may bring any of our warnings, but each must name the file.
        assert all(w.category is outsurv.DataWarning for w in caught)
        assert all(path.name in str(w.message) for w in caught)


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(data), rng.choice([150, 600, len(data)])) + 1)
        junk = rng.choice(
            [b"", b'"', b",", b";", b"\n", b"\t", b"\xff", b"-", b"1e999", b"age", b"0"]
        )
        data = data[:at] + junk + data[at + rng.choice([0, 1, 5, 60, 10**6]) :]
    return data

"""What single columns are taken for, where a wrong guess would give a plausible wrong φ."""

import outsurv
import pytest
from helpers.made_up_tables import ABRIDGED, SINGLE, band, table, text, warning_of, write

pytestmark = pytest.mark.filterwarnings("error")
MEN = table("male")


def read(folder, columns, ages=SINGLE, **hints):
    """Read a file of one table. `columns` gives each heading's cell, from a row of that table."""
    columns = {"Age": lambda r: r["x"]} | columns
    rows = [[cell(r) for cell in columns.values()] for r in table("male", ages)]
    return outsurv.read(write(folder, {"t.csv": text([list(columns), *rows])}), **hints)


def of(name, times=1):
    return lambda r: r[name] * times


COUNTS = {"Deaths": of("deaths"), "Population": of("exposure")}
READINGS = {
    "a survival curve": ({"Survival probability": of("lx", 1e-5)}, {"lx": of("lx", 1e-5)}),
    "yearly survival": ({"Survival probability": of("px")}, {"px": of("px")}),
    "deaths per head": ({"Deaths per 100,000": of("mx", 1e5)}, {"mx": of("mx")}),
    "deaths per birth": ({"Deaths per 100,000 born": of("dx")}, {"dx": of("dx")}),
    "an unclosed table": (
        {"qx": lambda r: min(r["qx"], 0.5), "dx": lambda r: r["dx"] / (1 + r["last"])},
        {"qx": lambda r: min(r["qx"], 0.5)},
    ),
    "decimals in threes": (
        {"qx": lambda r: f"{r['qx']:.5f}"[:5] + " " + f"{r['qx']:.5f}"[5:]},
        {"qx": lambda r: round(r["qx"], 5)},
    ),
}
COUNTED = {
    "thousands": {"Deaths": of("deaths"), "Population ('000)": of("exposure", 1e-3)},
    "a cause": {"Cancer deaths": of("deaths", 0.25), **COUNTS},
    "two populations": {
        "Deaths": of("deaths"),
        "Population 1 January": of("lx", 3),
        "Mid-year population": of("exposure"),
    },
    "points for thousands": {
        h: lambda r, c=c: f"{c(r):,}".replace(",", ".") for h, c in COUNTS.items()
    },
    **{f"dx with {h}": {"dx": of("deaths"), h: of("exposure")} for h in ("nx", "ex", "Population")},
}
READINGS |= {
    name: (columns, {"deaths": of("deaths"), "exposure": of("exposure")})
    for name, columns in COUNTED.items()
}
WARNINGS = {
    "a survival curve": ["was read as lx"],
    "deaths per head": ["per 100,000"],
    "a cause": ["Left out the column 'Cancer deaths'"],
    "two populations": ["'Mid-year population' was taken"],
    "points for thousands": ["marking thousands"],
    **{name: ["was read as deaths"] for name in COUNTED if name.startswith("dx with")},
}


@pytest.mark.parametrize("name", READINGS)
def test_numbers_settle_what_headings_leave_open(name, tmp_path):
    columns, wanted = READINGS[name]
    with warning_of(*WARNINGS.get(name, ())):
        frame = read(tmp_path, columns)
    assert frame.columns == ["age", *wanted]
    for column, cell in wanted.items():
        assert frame[column].to_list() == pytest.approx([cell(r) for r in MEN])


def test_population_in_unstated_thousands_is_refused_until_per_is_given(tmp_path):
    columns = COUNTS | {"Population": of("exposure", 1e-3)}
    with pytest.raises(outsurv.DataError, match=r"too many for the population.*per=1000"):
        read(tmp_path, columns)
    exposure = read(tmp_path, columns, per=1000)["exposure"].to_list()
    assert exposure == pytest.approx([r["exposure"] for r in MEN])


def test_deaths_in_unstated_thousands_are_reported(tmp_path):
    with pytest.warns(outsurv.DataWarning, match="too few"):
        read(tmp_path, COUNTS | {"Deaths": of("deaths", 1e-3)})


def test_yearly_qx_at_every_fifth_age_is_refused(tmp_path):
    columns = {"qx": lambda r: 1 if r["last"] else table("female")[r["x"]]["qx"]}
    with pytest.raises(outsurv.DataError, match="single years at selected ages"):
        read(tmp_path, columns, ABRIDGED)
    assert read(tmp_path, columns, ABRIDGED, quantity="qx").height == len(ABRIDGED)


def test_cumulative_probability_is_not_qx(tmp_path):
    with pytest.raises(outsurv.DataError, match="nothing says what its numbers are"):
        read(tmp_path, {"Cumulative probability of dying": lambda r: 1 - r["lx"] / 1e5})


@pytest.mark.parametrize(
    ("key", "times"),
    [
        ("year", {"Year": lambda _: 1900, "Year of birth": lambda r: 1900 - r["x"]}),
        ("cohort", {"Year": lambda r: 1900 + r["x"], "Year of birth": lambda _: 1900}),
    ],
)
def test_year_that_follows_from_the_age_is_no_key(key, times, tmp_path):
    frame = read(tmp_path, times | {"lx": of("lx")})
    assert frame.drop("age", "lx").unique().to_dicts() == [{key: 1900}]


def test_numbers_of_age_groups_are_not_ages(tmp_path):
    content = text([["agegroup", "lx"], *enumerate((r["lx"] for r in table("male", ABRIDGED)), 1)])
    (path,) = write(tmp_path, {"t.csv": content})
    with pytest.raises(outsurv.DataError, match="number the age groups"):
        outsurv.read(path)
    assert outsurv.read(path, columns={"agegroup": "age"})["age"].max() == len(ABRIDGED)


@pytest.mark.parametrize(
    ("closed", "last"),
    [
        ("From {x} to {top} years", "85 years or over"),
        ("от {x} до {top} лет", "85 лет и старше"),
        ("[{x},{end})", "[85,Inf)"),
        ("{x}-{top}", ">84"),
        ("{x}-{end}", ">85"),
        ("{x}", "85 1)"),
    ],
)
def test_age_groups_give_their_first_age(closed, last, tmp_path):
    def label(r):
        return last if r["last"] else closed.format(top=r["end"] - 1, **r)

    assert read(tmp_path, {"Age": label, "lx": of("lx")}, ABRIDGED)["age"].to_list() == ABRIDGED


@pytest.mark.parametrize("first", ["Under 5", "Y_UN4", "0-4"])
def test_first_five_years_leave_no_gap(first, tmp_path):
    ages = list(range(0, 90, 5))
    frame = read(tmp_path, {"Age": lambda r: band(r) if r["x"] else first, **COUNTS}, ages)
    assert frame["age"].to_list() == ages


@pytest.mark.parametrize(
    ("heading", "male", "female"),
    [
        ("Sexo", "V", "M"),
        ("Sexo", "H", "M"),
        ("Geslacht", "M", "V"),
        ("Cinsiyet", "E", "K"),
        ("Пол", "м", "ж"),
        ("Sex (1 = female; 2 = male)", 2, 1),
        ("Płeć 1-mężcz. 2-kobiety", 1, 2),
    ],
)
def test_heading_says_what_initials_and_codes_of_sex_mean(heading, male, female, tmp_path):
    rows = [[heading, "Age", "lx"], [male, 0, 10], [male, 1, 5], [female, 0, 10], [female, 1, 7]]
    with warning_of(*(["Sex 1 was read as male"] if male == 1 else [])):
        frame = outsurv.read(write(tmp_path, {"t.csv": text(rows)}))
    assert dict(frame.filter(age=1).select("sex", "lx").rows()) == {"male": 5, "female": 7}

"""Each refusal of a layout names a remedy, and following it gives a table."""

import re
import shlex
from dataclasses import dataclass, field

import polars as pl
import pytest
from helpers.made_up_tables import ABRIDGED, SEXES, cells, pairs, table, text, write
from outsurv.cli import main

MEN = table("male")


def of_men(header, names, ages=None):
    return [header, *(cells(row, names) for row in (table("male", ages) if ages else MEN))]


def with_cell(rows, row, column, cell):
    rows[row][column] = cell
    return rows


def by_label(heading, labels):
    rows = [[label, *cells(r, "x lx")] for label, sex in labels.items() for r in table(sex)]
    return [[heading, "Age", "Survivors"], *rows]


@dataclass
class Case:
    refusal: str
    content: object
    #: The column that the table must then have.
    wanted: str = "lx"
    #: What a user would put for the examples in the message.
    examples: dict[str, str] = field(default_factory=dict)
    #: Which of the message's flags to take, if it offers several.
    choice: int = 0
    name: str = "t.csv"
    flags: str = ""


CASES = {
    "no ages": Case(
        "no column of ages",
        [["When", "lx"], *(cells(row, "x lx") for row in MEN[30:])],
        examples={"Heading": "When"},
    ),
    "unnamed column": Case(
        "nothing says what", [["Age", "N"], *([r["x"], r["lx"] * 0.7] for r in MEN)]
    ),
    "unnamed columns": Case(
        "nothing says what",
        [["Age", "Men", "Women"], *([m["x"], m["qx"] / 9, f["qx"] / 9] for m, f in pairs())],
        wanted="qx",
        choice=1,
    ),
    "no column fits": Case(
        "no column whose numbers fit",
        [["Age", "Sx"], *([r["x"], r["lx"] * 0.7] for r in MEN)],
        examples={"Heading": "Sx"},
    ),
    "numbered groups": Case(
        "number the age groups",
        [["Age group", "Survivors"], *(cells(row, "x lx") for row in MEN[:15])],
    ),
    "unknown age": Case(
        "is not an age", with_cell(of_men(["Age", "Survivors"], "x lx"), 1, 0, "Babies")
    ),
    "age past the limit": Case(
        "above the limit", [*of_men(["Age", "Survivors"], "x lx"), [151, 0]]
    ),
    "not a number": Case(
        "is not a number", with_cell(of_men(["Age", "lx", "qx"], "x lx qx"), 9, 2, "o.1")
    ),
    "two columns of survivors": Case(
        "two columns of survivors",
        [["Age", "lx", "lx"], *([m["x"], m["lx"], f["lx"]] for m, f in pairs())],
        examples={"LETTER": "C"},
    ),
    "repeated column": Case(
        "repeats qx", [["Age", "qx", "qx"], *([m["x"], m["qx"], f["qx"]] for m, f in pairs())], "qx"
    ),
    "repeated ages": Case(
        "is repeated with different values",
        [
            ["Age", "Survivors", "Deaths"],
            *([r["x"], r["lx"], level] for level in (1, 2) for r in table("male", level=level)),
        ],
        examples={"Heading": "Deaths"},
    ),
    "unknown sex": Case(
        "is not a sex",
        by_label("Sex", {"Gents": "male", "female": "female"}),
        examples={"LABEL": "Gents"},
    ),
    "unknown year": Case(
        "is not a year", by_label("Year", {2018: "male", 2019: "male", "latest": "male"})
    ),
    "sexes as 0 and 1": Case("codes sex as 0 and 1", by_label("Sex", {0: "female", 1: "male"})),
    "title against name": Case(
        "its name says the opposite",
        [["Males"], *of_men(["Age", "Survivors"], "x lx")],
        name="females.csv",
    ),
    "HMD title against name": Case(
        "give different sexes",
        "Sweden, Life tables (period 1x1), Males\n\n"
        + text([["Year", "Age", "qx", "lx"], *([1990, *cells(r, "x qx lx")] for r in MEN)], " "),
        name="SWE.fltper_1x1.txt",
    ),
    "decimal mark": Case(
        "decimal mark or a thousands separator",
        "age;lx\n0;9.234\n1;8.345\n2;2.345\n",
    ),
    "unknown scale": Case(
        "per how many", [["Age", "mx"], *([r["x"], r["mx"] * 1e4] for r in MEN[:25])], "mx",
    ),
    "population in thousands": Case(
        "too many for the population",
        [["Age", "Deaths", "Pop"], *([r["x"], r["deaths"], r["exposure"] / 1e3] for r in MEN)],
        "mx",
    ),
    "yearly qx at every fifth age": Case(
        "single years at selected ages",
        [["Age", "Probability of dying"], *([x, table(SEXES[1])[x]["qx"]] for x in ABRIDGED)],
        "qx",
    ),
    "encoding": Case(
        "is not utf-8 text",
        text([["Âge", "Survivants"], *(cells(r, "x lx") for r in MEN)]).encode("cp1252"),
        flags="--encoding utf-8",
    ),
    "separator": Case(
        "cannot be matched to the headings",
        "Age ; lx\n0 ; 1 000 000 000\n1 ; 900\n2 ; 800\n3 ; 700\n",
        flags="--separator space",
    ),
}  # fmt: skip


def remedies(message):
    """The flags in each pair of brackets, as a shell would split them."""
    return [shlex.split(flags) for flags in re.findall(r"\((--[^()]*)\)", message)]


@pytest.mark.parametrize("name", CASES)
def test_remedy_of_a_refusal_gives_a_table(name, tmp_path, capsys):
    case = CASES[name]
    content = text(case.content) if isinstance(case.content, list) else case.content
    (path,) = write(tmp_path, {case.name: content})
    command = ["table", str(path), "--format", "csv"]
    assert main([*command, *case.flags.split()]) == 1
    message = capsys.readouterr().err
    assert case.refusal in message
    for example, meant in case.examples.items():
        message = message.replace(example, meant)
    assert main([*command, *remedies(message)[case.choice]]) == 0, capsys.readouterr().err
    result = pl.read_csv(capsys.readouterr().out.encode(), infer_schema=False)
    assert result[case.wanted].count() >= 3

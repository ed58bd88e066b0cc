"""Decide the role of each column: numbers, sex, year, place or another label."""

import re
from dataclasses import dataclass, field

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages, numbers, words
from outsurv._labels.sexes import legend, sex_label
from outsurv._read import publishers
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Grid, Row, letter
from outsurv._read.hints import Hints
from outsurv._read.quantities import Evidence, Named, named


@dataclass
class Column:
    """A column of a grid, and what its header says of it."""

    index: int
    numeric: bool
    #: Its own cells of the header, top to bottom.
    headings: list[str]
    #: A hint's role, or `value` for numbers, or `indicator` for labels that name quantities.
    role: str = "key"
    name: Named | None = None
    sex: str | None = None
    period: str | None = None
    per: int | None = None
    thousands: bool = False
    #: Whatever else the header says above it, by row.
    labels: dict[int, str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return (
            " ".join(self.headings[-1].split()) if self.headings else f"column {letter(self.index)}"
        )


@dataclass
class Block:
    """The rows under one header."""

    grid: Grid
    hints: Hints
    body: pl.DataFrame
    #: The positions of the columns of ages.
    ages_at: list[int]
    columns: list[Column]
    tidy: bool
    #: Filled with the denominator that the headings state for each rate.
    denominators: dict[str, int]

    def ages_of(self, column: Column) -> int:
        """The position of the ages that belong to a column of numbers: the nearest to its left."""
        return max((i for i in self.ages_at if i < column.index), default=self.ages_at[0])


def numeric_columns(body: pl.DataFrame, width: int, ages_at: list[int]) -> set[int]:
    """The columns that hold numbers more than text."""
    cells = pl.col([str(i) for i in range(width) if i not in ages_at])
    sample = numbers.sample(body.filter("data")).select(cells)
    long = sample.unpivot().drop_nulls().group_by("variable").agg(
        numbers=numbers.is_number(pl.col("value")).sum(),
        given=(~numbers.is_missing(pl.col("value")) & ~numbers.is_hidden(pl.col("value"))).sum(),
    )  # fmt: skip
    return {int(name) for name, numeric, given in long.iter_rows() if numeric * 2 > given}


def classify(
    layers: list[Row],
    body: pl.DataFrame,
    width: int,
    numeric: set[int],
    ages_at: list[int],
    hints: Hints,
) -> list[Column]:
    """Every column that has cells, apart from the ages, with its role."""
    filled = body.select(pl.col(str(i)).is_not_null().any() for i in range(width)).row(0)
    found = [
        Column(i, i in numeric, [text for row in layers if (text := row[i])])
        for i in range(width)
        if i not in ages_at and (filled[i] or any(row[i] in VALUE_COLUMNS for row in layers))
    ]
    tidy = is_tidy(layers, ages_at)
    sample = numbers.sample(body)
    rows_by_age = body[str(ages_at[0])].unique_counts()
    for column in found:
        _assign_role(column, body, sample, rows_by_age, tidy, hints)
    if not any(column.role == "value" for column in found):
        # With no other numbers, a column headed `N` is no interval's width.
        for column in found:
            if column.role == "ancillary" and column.numeric and column.title.lower() == "n":
                column.role = "value"
    return found


def is_tidy(layers: list[Row], ages_at: list[int]) -> bool:
    """Whether the header is one row with `age` and distinct value columns under our own names."""
    if len(layers) != 1 or len(ages_at) != 1:
        return False
    values = [cell for cell in layers[0] if cell in VALUE_COLUMNS]
    return layers[0][ages_at[0]] == "age" and 0 < len(values) == len(set(values))


def _assign_role(
    column: Column,
    body: pl.DataFrame,
    sample: pl.DataFrame,
    rows_by_age: pl.Series,
    tidy: bool,
    hints: Hints,
) -> None:
    title, cells = column.headings[-1] if column.headings else "", body[str(column.index)]
    role = hints.role(*column.headings, f"#{letter(column.index)}")
    if role in VALUE_COLUMNS:
        column.role, column.name = "value", Named(str(role), Evidence.HINT)
    elif role:
        column.role = role
    elif tidy and publishers.r_is_row_name_column(column.index, title):
        column.role = "ignore"
    elif title in VALUE_COLUMNS:
        column.role = "value"
    else:
        labels = sample[cells.name].drop_nulls().unique().to_list()
        column.role = _guess_role(column, title, labels, tidy)
        if column.role == "value" or (column.role == "key" and not column.numeric):
            # Where rows are absent, the most common age shows best how many tables there are.
            tables = max(body.height / max(len(rows_by_age) - 1, 1), *rows_by_age)
            distinct = Distinct(cells).count()
            repeats = distinct * 2 <= body.height or len(rows_by_age) == 1
            headed = (
                named(title) or words.sex(title) or words.span(title) or words.says(title, "value")
            )
            if headed and not column.numeric and not tidy and _are_all_missing(labels):
                # Deaths that are all hidden are still deaths; any other such column says nothing.
                column.role = "value" if words.is_only(title, "deaths") else "ignore"
            elif headed and not column.numeric and _are_values(labels, distinct, tables):
                column.role = "value"  # So that the cells that are not numbers are refused.
            elif not column.numeric:
                column.role = "key" if repeats else "ignore"
            elif repeats and distinct <= tables * 1.5 and (not headed or (tidy and distinct > 1)):
                column.role = "key"


def _are_all_missing(labels: list[str]) -> bool:
    return all(map(numbers.is_missing_text, labels))


def _are_values(labels: list[str], distinct: int, tables: float) -> bool:
    """Whether most distinct cells start with a digit, and they are too many to label the tables."""
    digits = sum(label[0].isdigit() for label in labels)
    return digits * 2 > len(labels) and distinct > tables * 1.5


def _guess_role(column: Column, title: str, labels: list[str], tidy: bool) -> str:
    dates = bool(labels) and sum(bool(words.span(label)) for label in labels) * 2 > len(labels)
    whole = all(label.removesuffix(".0").isdigit() for label in labels)
    if (
        title == "nx"
        and column.numeric
        and any(len(label) > 3 and label.isdigit() for label in labels)
    ):
        column.name = Named("Nx", Evidence.DOUBTFUL_SYMBOL)  # Elsewhere it is an interval's width.
        return "value"
    if words.says(title, "ancillary", "flag") and not (column.numeric and named(title)):
        return "ancillary"
    few = len(labels) < 30 and (whole or not column.numeric)
    if few and words.says(title, "sex") and (legend(title) or not words.sex(title)):
        return "sex"
    for role in ("cohort", "year"):
        if words.says(title, role) and (dates or (title == role and whole)):
            return role if not tidy or title.lower() == role else "key"
    if tidy:
        return "value" if column.numeric else "key"
    if column.numeric and _repeats_ages(title, labels):
        return "ignore"
    if column.numeric and words.says(title, "code"):
        return "code"
    sexes = {sex_label(label) for label in labels} if few and not column.numeric else {None}
    if None not in sexes and (sexes & {"male", "female"} or {"m", "f"} <= sexes):
        return "sex"
    if (
        not title
        and dates
        and all(len(label) < 16 and not re.search("[.,]", label) for label in labels)
    ):
        return "year"
    return "value" if column.numeric else "key"


def _repeats_ages(title: str, labels: list[str]) -> bool:
    if named(title) or not words.says(title, "age"):
        return False
    return all("." not in label and ages.is_label(label) for label in labels)

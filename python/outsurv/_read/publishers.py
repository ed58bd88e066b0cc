"""The quirks of particular publishers and programs, which the stages call at fixed points.

Each function recognises its case from the content, and leaves any other as it is. The Human
Mortality Database has a format of its own, in `formats.hmd`.
"""

import re

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages, words
from outsurv._read.grid import Row, trimmed

# CDC WONDER


def wonder_without_subtotals(body: pl.DataFrame, notes: pl.Series) -> pl.DataFrame:
    """Drop the subtotals, which say `Total` in the column of notes."""
    return body.filter(notes.ne_missing("Total"))


def wonder_filters(footer: list[Row]) -> list[str]:
    """The query's filters on year and sex, which are listed under the table and serve as titles."""
    notes = [row[0] for row in footer if row[0]]
    return [note for note in notes if re.match(r"(Year\S*|Gender|Sex): [^;]+$", note)]


# Eurostat

#: Beside a number these stand for definition, estimated and provisional, not for dx, ex and px.
EUROSTAT_FLAGS = frozenset("dep")


def eurostat_split_keys(cells: pl.DataFrame) -> pl.DataFrame:
    r"""Split the first column of a TSV, which holds all the keys: `sex,age,geo\TIME_PERIOD`."""
    corner = cells.item(0, 0) if cells.height else None
    if not corner or not re.fullmatch(r"\w+(,\w+)+\\\w+", corner):
        return cells
    keys = cells["0"].str.replace(r"\\\w+$", "").str.split_exact(",", corner.count(","))
    return trimmed(keys.struct.unnest().hstack(cells.drop("0")))


# The Humanitarian Exchange Language


def hxl_is_tag_row(cells: list[str]) -> bool:
    """Whether the filled `cells` of a row under the header are hashtags, such as `#country`."""
    return len(cells) > 1 and all(cell.startswith("#") for cell in cells)


# Japan's Ministry of Health, Labour and Welfare


def japan_join_age_units(cells: pl.DataFrame) -> pl.DataFrame:
    """Join each age to its unit (weeks, months or years), which stands in the next cell."""
    for i in range(1, min(cells.width, 5)):
        is_unit = cells[str(i)].str.contains(r"^(週|月|年|歳)\W?$").fill_null(False)
        if is_unit.sum() > 2:
            age, unit = pl.col(str(i - 1)), pl.col(str(i))
            cells = cells.with_columns(
                pl.when(is_unit).then(age + unit).otherwise(age).alias(str(i - 1)),
                pl.when(~is_unit).then(unit).alias(str(i)),
            )
    return cells


# outsurv

_RESULT_COLUMNS = ("phi", "contribution", "a_max")


def outsurv_is_result(cells: pl.DataFrame) -> bool:
    """Whether the first row heads what one of our commands wrote, other than tables."""
    header = set(cells.row(0)) if cells.height else set()
    return not header.isdisjoint(_RESULT_COLUMNS) and header.isdisjoint(VALUE_COLUMNS)


# R


def r_has_row_names(header: list[str], rows: list[list[str]], width: int) -> bool:
    """Whether the rows start with the names that `write.table` gives them under no heading."""
    rows = [row for row in rows if len(row) == width]
    if len(header) != width - 1 or not all(header) or not any(row[-1] for row in rows):
        return False
    column = next((i for i, name in enumerate(header) if words.is_only(name, "age")), None)
    if column is not None and not all(ages.parse(row[column + 1]) for row in rows[:3]):
        return False
    return len({row[0] for row in rows}) == len(rows)


def r_is_row_name_column(index: int, heading: str) -> bool:
    """Whether a tidy file's column holds the row names that `write.csv` and pandas add."""
    return index == 0 and not heading


# Statistics Canada


def statcan_plain_places(places: pl.Series) -> pl.Series:
    """Drop the suffix that places have in tables of deaths, but not in those of population."""
    return places.str.strip_suffix(", place of residence")

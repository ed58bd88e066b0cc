"""The quirks of particular publishers and programs, which the stages call at fixed points.

Each function recognises its case from the content, and leaves any other as it is. The Human
Mortality Database has a format of its own, in `formats.hmd`.
"""

import re
from collections.abc import Iterable

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages, words
from outsurv._read import internal
from outsurv._read.grid import Log, Row, trimmed

_ROWS = internal.scratch("rows")

# CDC WONDER

#: What a row of subtotals says in the column of notes.
WONDER_SUBTOTAL = "Total"


def wonder_one_label_per_code(frame: pl.DataFrame, log: Log) -> pl.DataFrame:
    """Where `Race` is spelt in several ways for one `Race Code`, take the most common."""
    for name in frame.columns:
        code = f"{name} Code"
        if code not in frame.columns:
            continue
        pairs = frame.group_by(code, name).len(_ROWS).drop_nulls(code)
        pairs = pairs.sort(_ROWS, name, descending=[True, False], nulls_last=True)
        usual = pairs.unique(code, keep="first", maintain_order=True)
        if usual.height < pairs.height:
            odd = pairs.join(usual, [code, name], how="anti", nulls_equal=True).row(0)
            meant = dict(usual.select(code, name).iter_rows())
            log.caution(
                f"{name!r} has several labels for one code, and the most common was taken: "
                f"{meant[odd[0]]!r} for {odd[1]!r}"
            )
            frame = frame.with_columns(
                pl.col(code).replace_strict(meant, default=pl.col(name)).alias(name)
            )
    return frame


def _wonder_fields(footer: list[Row]) -> dict[str, str]:
    """The lines `Name: value` under the table. A long value goes on over the next lines."""
    fields: dict[str, str] = {}
    name = None
    for note in (row[0] for row in footer if row[0]):
        if field := re.match(r"([^:;]{1,60}): ?(.*)", note):
            name = field[1]
            fields.setdefault(name, field[2])
        elif name and ";" in fields[name] and note != "---":
            fields[name] += f" {note}"
        else:
            name = None
    return fields


def wonder_filters(footer: list[Row]) -> list[str]:
    """The query's sex and years, as titles. With no filter on years, they are the dataset's."""
    fields = _wonder_fields(footer)
    titles = [
        f"{name}: {fields[name]}" for name in ("Gender", "Sex") if ";" not in fields.get(name, ";")
    ]
    asked = [text for name, text in fields.items() if re.fullmatch(r"(MMWR )?Year\S*", name)]
    spans = [span for text in asked for part in text.split(";") if (span := words.span(part))]
    whole = words.span(fields.get("Dataset", ""))
    if not spans and whole and whole[0] < whole[1]:
        spans = [whole]
    if spans:
        titles.append(f"Year: {min(spans)[0]}-{max(last for _, last in spans)}")
    return titles


def wonder_query(footer: list[Row]) -> str | None:
    """The values of the query's other filters, such as its state and race."""
    fields = _wonder_fields(footer)
    names = list(fields)
    if "Query Parameters" not in names or "Group By" not in names:
        return None
    filters = names[names.index("Query Parameters") + 1 : names.index("Group By")]
    other = [n for n in filters if not re.search(r"Title|Year|Gender|Sex|\bAges?\b", n)]
    return ", ".join(fields[name] for name in other if fields[name] != "All") or None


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
        last = cells[str(i)].max()
        if not isinstance(last, str) or last.isascii():  # A unit would sort after all ASCII.
            continue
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


def statcan_plain_places(places: Iterable[str]) -> dict[str, str]:
    """The places less the suffix that they have in tables of deaths, but not of population."""
    suffix = ", place of residence"
    return {place: place.removesuffix(suffix) for place in places if place.endswith(suffix)}


# The United Nations' World Population Prospects

#: Each follows from the place, variant, year, sex or age; Sx follows from Lx.
_UN_BOOKKEEPING = {
    **dict.fromkeys(("SortOrder", "Notes", "ISO2_code", "SDMX_code"), "LocID"),
    **{"LocTypeID": "LocID", "ParentID": "LocID", "VarID": "Variant", "MidPeriod": "Time"},
    **{"SexID": "Sex", "AgeGrpSpan": "AgeGrpStart", "Sx": "Lx"},
}


def un_unused_columns(header: Row) -> list[int]:
    """The columns that are never read, and in a large file would take a third of the memory."""
    if not {"LocID", "AgeGrpStart"} <= set(header):
        return []
    return [i for i, name in enumerate(header) if _UN_BOOKKEEPING.get(name or "", "") in header]

"""The regions of a grid whose ages run across a row.

Some of its rows are reshaped so that their ages run down, and the rest of the guess need not know.
The columns that differ only in age become one column of values.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import dropwhile, pairwise
from operator import not_

import polars as pl

from outsurv._labels import ages, numbers, words
from outsurv._read.apply import no_age
from outsurv._read.apply.area import filled
from outsurv._read.grid import Grid, Row
from outsurv._read.guess import data_rows, roles, titles
from outsurv._read.guess.age_axes import AGE_STEPS, AgeAxis, first_age, split_prefixes
from outsurv._read.guess.region import Across, Region, Section
from outsurv._read.hints import Hints

#: The guess is shown this many first rows, and the first with each label of a column of few labels.
_FIRST_ROWS, _FEW_LABELS = 30, 100
#: So many of a row's cells show what kind of row it is.
_ENOUGH = 12


@dataclass
class _AgesHeader:
    age_row: int
    #: Its other rows, by their positions.
    layers: dict[int, Row]
    sections: list[Section]


@dataclass
class _Sheet:
    """A grid whose ages run across, sorted into its values, their labels and the text around."""

    grid: Grid
    #: The grid's, less what the hints change.
    cells: pl.DataFrame
    hints: Hints
    axis: AgeAxis
    #: The columns of values.
    columns: list[int]
    is_data: pl.Series


def regions(grid: Grid, cells: pl.DataFrame, axis: AgeAxis, hints: Hints) -> list[Region]:
    """A region for each header. `cells` are the grid's, less what the hints change."""
    assert axis.row is not None
    columns = _value_columns(cells, axis.row, *_ages_in(cells.row(axis.row), axis))
    if not columns or not (is_data := _data_rows(cells, axis.row, columns)).any():
        return []
    sheet = _Sheet(grid, cells, hints, axis, columns, is_data)
    return [_region(sheet, header) for header in _headers(sheet)]


def _ages_in(row: Row, axis: AgeAxis) -> tuple[Row, Row]:
    """The text before each age of a row, and the ages."""
    return split_prefixes(row) if axis.is_prefixed else ((None,) * len(row), row)


def _value_columns(cells: pl.DataFrame, row: int, prefixes: Row, labels: Row) -> list[int]:
    """The columns from the first age on, less those further right that hold labels."""
    has_prefixes = any(prefixes)
    aged = [
        i
        for i, text in enumerate(labels)
        if text and ages.parse(text) and (prefixes[i] or not has_prefixes)
    ]
    if has_prefixes:  # A heading such as `ISO3` is no age.
        return [i for i in aged if prefixes.count(prefixes[i]) > 2]
    youngest = ages.parse(labels[aged[0]] or "")
    # The heading before age 1 may mean age 0.
    first = aged[0] - bool(aged[0] and youngest and youngest.low == 1)
    while first and ages.is_no_age(labels[first - 1] or "") and _is_numeric(cells, row, first - 1):
        first -= 1
    later = [
        i
        for i in range(aged[-1] + 1, cells.width)
        if _is_numeric(cells, row, i)
        and not words.says(labels[i] or "", "sex", "year", "cohort", "code", "place", "ancillary")
        and (ages.is_no_age(labels[i] or "") or not _holds_years(cells, row, i))
    ]
    return [*range(first, aged[-1] + 1), *later]


def _is_numeric(cells: pl.DataFrame, row: int, column: int) -> bool:
    """Whether a column has numbers below a `row`, perhaps under further headings."""
    texts = cells[row + 1 : row + 1 + _FIRST_ROWS, column].drop_nulls()
    are_numbers = list(dropwhile(not_, (bool(no_age.NUMBER.fullmatch(text)) for text in texts)))
    return sum(are_numbers) * 2 > len(are_numbers)


def _holds_years(cells: pl.DataFrame, row: int, column: int) -> bool:
    return cells[row + 1 : row + 1 + _FIRST_ROWS, column].str.contains(words.YEARS_ALONE).all()


def _data_rows(cells: pl.DataFrame, age_row: int, columns: list[int]) -> pl.Series:
    """Which rows hold numbers or marks for none, and are no part of a header."""
    names = [str(i) for i in columns]
    is_data = data_rows.has_number(cells, names)
    rest = (~is_data).arg_true()
    is_mark = numbers.is_missing(pl.col(names[:3])) | numbers.is_hidden(pl.col(names[:3]))
    is_data.scatter(rest, cells[rest].select(pl.all_horizontal(is_mark)).to_series())
    ages_again = pl.all_horizontal(pl.col(n).eq_missing(cells[age_row, n]) for n in names[:_ENOUGH])
    # Counts may look like years at some ages, but not at the youngest and the oldest alike.
    ends = pl.col(*dict.fromkeys(names[:_ENOUGH] + names[-_ENOUGH:]))
    years = pl.all_horizontal(ends.str.contains(words.YEARS_ALONE).fill_null(True))
    # A further block may have other ages. No counts rise so evenly.
    steps = [
        pl.col(b).cast(pl.Int32, strict=False) - pl.col(a).cast(pl.Int32, strict=False)
        for a, b in pairwise(names[:_ENOUGH])
    ]
    other_ages = pl.all_horizontal(step.is_in(AGE_STEPS).fill_null(False) for step in steps)
    is_heading = (
        ages_again
        | (other_ages & (len(steps) == _ENOUGH - 1))
        | years
        | (pl.int_range(pl.len()) < age_row)
    )
    return is_data & ~cells.select(is_heading).to_series()


def _text_rows(sheet: _Sheet, data: pl.Series) -> dict[int, list[tuple[int, Row]]]:
    """The rows that are no data, by how many of the rows of `data` come before them."""
    is_filled = pl.any_horizontal(pl.exclude("row").is_not_null())
    text = sheet.cells.with_row_index("row").filter(~sheet.is_data, is_filled)
    no_age.check_count(text.height, sheet.grid.log.origin)
    rows = defaultdict(list)
    for before, (at, *row) in zip(data.search_sorted(text["row"]), text.iter_rows(), strict=True):
        rows[before].append((at, tuple(row)))
    return rows


def _headers(sheet: _Sheet) -> list[_AgesHeader]:
    """Each header with the sections under it, which rows of text divide."""
    data = sheet.is_data.arg_true()
    above = _text_rows(sheet, data)
    below = [row for _, row in above.pop(len(data), [])]
    headers: list[_AgesHeader] = []
    for first, following in pairwise([*above, len(data)]):
        wide = {at: row for at, row in above[first] if sum(bool(row[i]) for i in sheet.columns) > 1}
        lines = {at: row for at, row in above[first] if at not in wide}
        aged = [
            at for at, row in wide.items() if first_age(_ages_in(row, sheet.axis)[1]) is not None
        ]
        if not headers:
            context = titles.opening(sheet.grid, lines, above[first], below, sheet.hints)
            cited, age_row = titles.cells_of(lines), sheet.axis.row or 0
        else:
            earlier = headers[-1].sections[-1]
            context = earlier.context.below(titles.joined(lines), continues=False)
            cited = titles.cells_of(lines) | earlier.titles
            age_row = aged[0] if aged else headers[-1].age_row
        layers = {at: row for at, row in wide.items() if at != age_row}
        if (
            not headers
            or layers
            or sheet.cells.row(age_row) != sheet.cells.row(headers[-1].age_row)
        ):
            headers.append(_AgesHeader(age_row, layers, []))
        headers[-1].sections.append(Section(data[first], data[following - 1] + 1, context, cited))
    headers[-1].sections[-1] = replace(headers[-1].sections[-1], stop=None)
    return headers


def _region(sheet: _Sheet, header: _AgesHeader) -> Region:
    cells, columns = sheet.cells, sheet.columns
    start, stop = header.sections[0].start, header.sections[-1].stop or cells.height
    rows = cells.with_row_index("row")[start:stop].filter(sheet.is_data[start:stop])
    beside = [str(i) for i in range(cells.width) if i not in columns]
    once = [name for name in beside if roles.is_written_once(rows[name])]
    rows = _some_rows(rows.with_columns(pl.col(once).forward_fill()) if once else rows, beside)
    prefixes, labels = _ages_in(cells.row(header.age_row), sheet.axis)
    spread = [filled((None,) * columns[0] + row[columns[0] :]) for row in header.layers.values()]
    groups = defaultdict(list)
    for i in columns:
        groups[prefixes[i], tuple(row[i] for row in spread)].append(i)
    firsts = [group[0] for group in groups.values()]
    across = Across(
        header.age_row,
        dict(zip(firsts, groups.values(), strict=True)),
        {i: prefix for i in firsts if (prefix := prefixes[i])},
    )
    # The last row of the new header has the prefixes, and the headings of the labels.
    corners = [cells.row(header.age_row), *reversed(header.layers.values())]
    last = {int(name): _heading(corners, int(name)) for name in beside}
    last |= {i: prefix.strip("_. ") for i, prefix in across.prefixes.items()} | {cells.width: "Age"}
    layers = [*({i: row[i] for i in firsts} for row in spread), last]
    return Region(
        sheet.grid,
        sheet.hints,
        layers=[tuple(map(texts.get, range(cells.width + 1))) for texts in layers],
        layer_rows=[*header.layers, header.age_row],
        body=_with_ages_down(rows, beside, across, filled(labels), cells.width),
        ages_at=[cells.width],
        sections=header.sections,
        across=across,
        written_once=set(map(int, once)),
    )


def _heading(corners: list[Row], column: int) -> str | None:
    """The heading of a column of labels. `Age` there is that of the row."""
    texts = (text for row in corners if (text := row[column]))
    return next((text for text in texts if not words.is_only(text, "age")), None)


def _some_rows(rows: pl.DataFrame, beside: list[str]) -> pl.DataFrame:
    wanted = set(range(min(_FIRST_ROWS, rows.height)))
    for name in beside:
        firsts = rows[name].arg_unique()
        wanted |= set(firsts if len(firsts) <= _FEW_LABELS else ())
    return rows[sorted(wanted)]


def _with_ages_down(
    rows: pl.DataFrame, beside: list[str], across: Across, labels: Row, width: int
) -> pl.DataFrame:
    """A row for each of the `rows` and each age. The ages are in a new column after the last."""
    by_age = {first: {labels[i]: i for i in group} for first, group in across.columns.items()}
    found = (label for columns in by_age.values() for label in columns)
    texts = [label for label in dict.fromkeys(found) if label and ages.parse(label)]
    listed = rows.to_dict(as_series=False)
    nothing = [None] * rows.height
    long: dict[str, list[object]] = {
        str(i): [None] * (rows.height * len(texts)) for i in range(width)
    }
    for name in beside:
        long[name] = [label for label in listed[name] for _ in texts]
    for first, columns in by_age.items():
        cells = [listed[str(columns[text])] if text in columns else nothing for text in texts]
        long[str(first)] = [cell for row in zip(*cells, strict=True) for cell in row]
    long[str(width)] = [*texts] * rows.height
    body = pl.DataFrame(long, dict.fromkeys(long, pl.String))
    positions = pl.Series("row", [row for row in listed["row"] for _ in texts], pl.UInt32)
    return body.insert_column(0, positions).with_columns(data=True)

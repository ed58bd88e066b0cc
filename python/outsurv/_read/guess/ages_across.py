"""The regions of a grid whose ages run across a row.

Some of its rows are reshaped so that their ages run down, and the rest of the guess need not know.
The columns that differ only in age become one column of values.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile
from operator import not_

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import ages, numbers, words
from outsurv._read.apply import no_age
from outsurv._read.apply.area import filled
from outsurv._read.grid import Grid, Row
from outsurv._read.guess import data_rows, roles, titles
from outsurv._read.guess.age_axes import Axis, split_prefixes
from outsurv._read.guess.region import Across, Region, Section
from outsurv._read.hints import Hints

#: The guess is shown this many first rows, and the first with each label of a column of few labels.
_FIRST_ROWS, _FEW_LABELS = 30, 100
#: So many of a row's cells show what kind of row it is.
_ENOUGH = 12


@dataclass
class _Header:
    age_row: int
    #: Its other rows, by their positions.
    layers: dict[int, Row]
    sections: list[Section]


def regions(grid: Grid, cells: pl.DataFrame, axis: Axis, hints: Hints) -> list[Region]:
    """A region for each header. `cells` are the grid's, less what the hints change."""
    assert axis.row is not None
    age_row = cells.row(axis.row)
    prefixes, labels = (
        split_prefixes(age_row) if axis.is_prefixed else ((None,) * cells.width, age_row)
    )
    columns = _value_columns(cells, axis.row, labels, prefixes)
    is_data = _data_rows(cells, axis.row, columns)
    if not is_data.any():
        return []
    return [
        _region(grid, cells, hints, header, is_data, columns, prefixes, labels)
        for header in _headers(grid, cells, is_data, axis.row, columns, hints)
    ]


def _value_columns(cells: pl.DataFrame, row: int, labels: Row, prefixes: Row) -> list[int]:
    """The columns from the first age on, less those further right that hold labels."""
    has_prefixes = any(prefixes)
    aged = [
        i
        for i, text in enumerate(labels)
        if text and ages.parse(text) and (prefixes[i] or not has_prefixes)
    ]
    if has_prefixes:  # A heading such as `ISO3` is no age.
        return [i for i in aged if prefixes.count(prefixes[i]) > 2]
    first_age = ages.parse(labels[aged[0]] or "")
    # The heading before age 1 may mean age 0.
    first = aged[0] - bool(aged[0] and first_age and first_age.low == 1)
    while first and ages.is_no_age(labels[first - 1] or "") and _is_numeric(cells, row, first - 1):
        first -= 1
    later = [
        i
        for i in range(aged[-1] + 1, cells.width)
        if _is_numeric(cells, row, i)
        and not words.says(labels[i] or "", "sex", "year", "cohort", "code", "place", "ancillary")
    ]
    return [*range(first, aged[-1] + 1), *later]


def _is_numeric(cells: pl.DataFrame, row: int, column: int) -> bool:
    """Whether a column has numbers below a `row`, perhaps under further headings."""
    texts = cells[row + 1 : row + 1 + _FIRST_ROWS, column].drop_nulls()
    are_numbers = list(dropwhile(not_, (bool(no_age.NUMBER.fullmatch(text)) for text in texts)))
    return sum(are_numbers) * 2 > len(are_numbers)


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
    is_heading = ages_again | years | (pl.int_range(pl.len()) < age_row)
    return is_data & ~cells.select(is_heading).to_series()


def _headers(
    grid: Grid,
    cells: pl.DataFrame,
    is_data: pl.Series,
    age_row: int,
    columns: list[int],
    hints: Hints,
) -> list[_Header]:
    """Each header with the sections under it, which rows of text divide."""
    text = cells.with_row_index("row").filter(
        ~is_data, pl.any_horizontal(pl.exclude("row").is_not_null())
    )
    if text.height > no_age.MOST_OTHER_ROWS:
        raise DataError(
            f"{grid.log.origin} has over {no_age.MOST_OTHER_ROWS:,} rows that are not data."
        )
    data = is_data.arg_true()
    above: dict[int, list[tuple[int, Row]]] = defaultdict(list)
    for following, (at, *row) in zip(
        data.search_sorted(text["row"]), text.iter_rows(), strict=True
    ):
        above[following].append((at, (*row,)))
    below = [row for _, row in above.pop(len(data), [])]
    ages_text = [cells[age_row, i] for i in columns]
    headers: list[_Header] = []
    for first, following in zip(above, [*list(above)[1:], len(data)], strict=True):
        own_ages = next(
            (at for at, r in above[first] if [r[i] for i in columns] == ages_text), None
        )
        layers = {
            at: r
            for at, r in above[first]
            if at != own_ages and sum(bool(r[i]) for i in columns) > 1
        }
        lines = {at: row for at, row in above[first] if at != own_ages and at not in layers}
        if headers:
            earlier = headers[-1].sections[-1]
            context = earlier.context.below(titles.joined(lines), continues=False)
            cited = titles.cells_of(lines) | earlier.titles
        else:
            context, cited = (
                titles.opening(grid, lines, above[first], below, hints),
                titles.cells_of(lines),
            )
        if not headers or layers:
            headers.append(_Header(age_row if own_ages is None else own_ages, layers, []))
        headers[-1].sections.append(Section(data[first], data[following - 1] + 1, context, cited))
    headers[-1].sections[-1] = replace(headers[-1].sections[-1], stop=None)
    return headers


def _region(
    grid: Grid,
    cells: pl.DataFrame,
    hints: Hints,
    header: _Header,
    is_data: pl.Series,
    columns: list[int],
    prefixes: Row,
    labels: Row,
) -> Region:
    start, stop = header.sections[0].start, header.sections[-1].stop or cells.height
    rows = cells.with_row_index("row")[start:stop].filter(is_data[start:stop])
    beside = [str(i) for i in range(cells.width) if i not in columns]
    once = [name for name in beside if roles.is_written_once(rows[name])]
    rows = _some_rows(rows.with_columns(pl.col(once).forward_fill()) if once else rows, beside)
    spread = [filled((*[None] * columns[0], *row[columns[0] :])) for row in header.layers.values()]
    groups: dict[tuple[str | None, ...], list[int]] = defaultdict(list)
    for i in columns:
        groups[(*(row[i] for row in spread), prefixes[i])].append(i)
    texts = {group[0]: key for key, group in groups.items()}
    corners = [*header.layers.values(), cells.row(header.age_row)]
    layers = [
        tuple(_layer(cells.width, texts, depth, corners, beside)) for depth in range(len(corners))
    ]
    across = Across(
        header.age_row,
        {group[0]: group for group in groups.values()},
        {group[0]: prefix for group in groups.values() if (prefix := prefixes[group[0]])},
    )
    body = _with_ages_down(rows, beside, across, filled(labels), cells.width)
    positions = [*header.layers, header.age_row]
    return Region(
        grid,
        hints,
        layers,
        positions,
        body,
        [cells.width],
        header.sections,
        across,
        set(map(int, once)),
    )


def _layer(
    width: int,
    texts: dict[int, tuple[str | None, ...]],
    depth: int,
    corners: list[Row],
    beside: list[str],
) -> Iterator[str | None]:
    """One row of the reshaped header. The last has the prefixes, and the labels' headings."""
    is_last = depth == len(corners) - 1
    for i in range(width):
        if i in texts:
            yield (texts[i][depth] or "").strip("_. ") or None if is_last else texts[i][depth]
        elif is_last and str(i) in beside:
            own = (text for row in reversed(corners) if (text := row[i]))
            yield next((text for text in own if not words.is_only(text, "age")), None)
        else:
            yield None
    yield "Age" if is_last else None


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

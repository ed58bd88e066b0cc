"""Find on a grid the cells that a block's lines name: its numbers, and the text of their labels."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import accumulate
from pathlib import PurePath

import polars as pl

from outsurv._read.distinct import Distinct
from outsurv._read.grid import Grid, Row, letter
from outsurv._read.layout import patterns, ranges
from outsurv._read.layout.model import Block, Field, LineError, NoMatchError
from outsurv._shorten import quoted

#: A heading that is not in the header is looked for in this many first rows, to advise the user.
_TOP = 50


@dataclass(frozen=True)
class Area:
    """The cells that hold a block's numbers. Rows and columns are counted from 0."""

    grid: Grid
    columns: list[int]
    start: int
    stop: int
    header: int | None
    #: Whether an empty label repeats the one before it, unless its field says otherwise.
    fills: bool

    @classmethod
    def of(cls, grid: Grid, block: Block) -> "Area":
        header = None if block.header is None else block.header - 1
        if header is not None and header >= grid.height:
            raise NoMatchError(f"{grid.log.origin} has only {grid.height:,} rows.", "header")
        if not grid.height:
            raise NoMatchError(f"{grid.log.origin} is empty.", "values")
        if isinstance(block.values, tuple):
            header = header or 0
            named = (_column_named(grid, header, heading, "values") for heading in block.values)
            return cls(grid, sorted(set(named)), header + 1, grid.height, header, fills=False)
        span = ranges.parse_range(block.values)
        assert span
        spans = (range(left, min(end or grid.width, grid.width)) for left, end in {*span.columns})
        columns = sorted(set().union(*spans))
        if not columns or span.start >= grid.height:
            raise NoMatchError(
                f"{grid.log.origin} ends at {letter(grid.width - 1)}{grid.height}, so it has no "
                f"cells at {quoted(block.values)}.",
                "values",
            )
        if header is None and span.start:
            header = span.start - 1
        stop = min(span.stop or grid.height, grid.height)
        return cls(grid, columns, span.start, stop, header, fills=True)

    def values(self, column: int) -> pl.Series:
        """One of the block's columns, from the grid's first row on."""
        return self.grid.values(column, self.start).alias(str(column))

    def column_of(self, name: str, field: Field) -> int:
        return _column_named(self.grid, self.header, str(field.at), name)

    def texts(self, name: str, field: Field) -> pl.Series:
        """A field's text after its pattern: one for each row, each column, or the whole block."""
        texts = self.whole_texts(name, field)
        if (pattern := field.pattern) is None:
            return texts
        return Distinct(texts).mapped(lambda text: patterns.captured(pattern, text), pl.String)

    def whole_texts(self, name: str, field: Field) -> pl.Series:
        """`texts`, before the pattern."""
        grid, fills = self.grid, self.fills if field.fill is None else field.fill
        if field.where == "column":
            index = self.column_of(name, field)
            cells = grid.column(index)
            texts = cells[self.start : self.stop]
            if fills and texts.has_nulls():
                # A label above the block is carried into it, but a heading is not.
                top = 0
                if self.header is not None and ranges.lettered_column(str(field.at)) is None:
                    top = min(self.header + 1, self.start)
                texts = cells[top : self.stop].forward_fill()[self.start - top :]
            return texts.alias(name)
        if field.where == "row":
            row = self._row(int(field.at) - 1, name)
            row = filled(row) if fills else row
            return pl.Series(name, [row[i] for i in self.columns], pl.String)
        return pl.Series(name, [self._one_text(name, field)], pl.String)

    def _row(self, index: int, name: str) -> Row:
        if index >= self.grid.height:
            raise NoMatchError(f"{self.grid.log.origin} has only {self.grid.height:,} rows.", name)
        return self.grid.row(index)

    def _one_text(self, name: str, field: Field) -> str:
        grid, at = self.grid, str(field.at)
        if field.where == "text":
            return at
        if field.where == "cell":
            row, column = ranges.parse_cell(at) or (0, 0)
            cells = self._row(row, name)
            if column >= len(cells) or not (text := cells[column]):
                raise NoMatchError(f"{grid.place(row, column)} is empty.", name)
            return text
        if at == "sheet":
            if grid.sheet is None:
                raise NoMatchError(f"{grid.log.origin} has no sheets.", name)
            return grid.sheet.strip()
        whole = PurePath(grid.path).name
        is_named_whole = whole in (*(field.keep or ()), *field.drop, *field.labels)
        if is_named_whole or (field.pattern and _fits_only(field.pattern, whole, grid.stem)):
            return whole
        return grid.stem


def filled(row: Row) -> Row:
    """`row` with each empty cell repeating the one before it."""
    return tuple(accumulate(row, lambda before, cell: cell or before))


def _fits_only(pattern: str, whole: str, stem: str) -> bool:
    """Whether a pattern is meant for a file's `whole` name, and not for its `stem`."""
    return (
        patterns.captured(pattern, stem) is None and patterns.captured(pattern, whole) is not None
    )


def as_spelt(entry: str, texts: Collection[str]) -> str | None:
    """The one of `texts` that a layout's `entry` means.

    Spaces and line breaks need not be copied exactly, nor what only ASCII cannot show.
    """
    if entry in texts:
        return entry
    for plain in (_single_spaced, _ascii):
        if len(alike := [text for text in texts if plain(text) == _single_spaced(entry)]) == 1:
            return alike[0]
    return None


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


def _ascii(text: str) -> str:
    return _single_spaced(text.encode("ascii", "ignore").decode()) or text


def _column_named(grid: Grid, header: int | None, heading: str, line: str) -> int:
    """The column with this heading, or with this letter after `#`."""
    headings = grid.row(header) if header is not None else ()
    index = ranges.lettered_column(heading)
    if index is not None and heading not in headings:
        if index >= grid.width:
            last = letter(grid.width - 1)
            raise NoMatchError(
                f"{grid.log.origin} has no column {heading}; its last is {last}.", line
            )
        return index
    texts = list(dict.fromkeys(filter(None, headings)))
    meant = as_spelt(heading, texts)
    found = [i for i, text in enumerate(headings) if text and text == meant]
    if len(found) > 1:
        raise LineError(
            f"{grid.log.origin} has {len(found)} columns headed {quoted(heading)}.",
            line,
            edit=f'Name one by its letter, as in "#{letter(found[0])}".',
        )
    if found:
        return found[0]
    top = enumerate(grid.cells.head(_TOP).iter_rows(), 1)
    if other := next((number for number, row in top if heading in row), None):
        advice = f"It stands in row {other}: write header = {other}."
    elif re.fullmatch(r"[A-Z]{1,2}", heading):
        advice = f'For the column of that letter, write "#{heading}".'
    else:
        advice = patterns.likely(heading, texts)
    where = "above the values" if header is None else f"in row {header + 1}"
    raise NoMatchError(
        f"{grid.log.origin} has no heading {quoted(heading)} {where}.", line, edit=advice
    )

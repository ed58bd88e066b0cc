"""Parse the cells of value columns as numbers."""

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import numbers
from outsurv._read.grid import Grid, letter
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.layout.column_roles import Column
from outsurv._read.quantities import COUNTS

_OTHER_MARK = {".": ",", ",": "."}
_NEVER_THOUSANDS = ("qx", "px", "mx", "rate", "ax", "ex")


def read_numbers(
    grid: Grid, body: pl.DataFrame, columns: list[Column], hints: Hints
) -> dict[int, pl.Series]:
    """Each column's numbers. A cell that is neither a number nor a mark for none is refused."""
    cells = body.select(str(column.index) for column in columns)
    marks = numbers.decimal_marks(cells)
    proven = {mark for found in marks.values() for mark in found if mark in _OTHER_MARK}
    if grid.separator and not proven:  # Counts of 987 and 1.234 are whole numbers.
        counts = [str(c.index) for c in columns if c.name and c.name.quantity in COUNTS]
        if cells.height >= 10 and any("!." in marks.get(name, ()) for name in counts):
            grid.log.caution(_thousands_warning("."))
            proven = {","}
    by_index = {}
    for column, text in zip(columns, cells, strict=True):
        decimal = hints.decimal or _decimal(grid, column, text, marks.get(text.name, set()), proven)
        if decimal == ",":
            grid.log.found("decimal mark: ','")
        parsed = numbers.to_floats(text, decimal)
        may_be_deaths = not column.name or column.name.quantity == "deaths"
        if may_be_deaths and parsed.null_count() > text.null_count():
            hidden = text.to_frame().select(numbers.is_hidden(pl.first())).to_series()
            grid.log.suppressed += int(hidden.sum())
            text = text.set(hidden, None)
        if parsed.null_count() > text.null_count():
            unread = parsed.is_null() & text.is_not_null()
            bad = body.filter(unread).filter(~numbers.is_missing(pl.col(text.name)))
            if bad.height:
                hint = hint_usage("columns", {f"#{letter(column.index)}": "ignore"})
                raise DataError(
                    f"{grid.place(bad['row'][0], column.index)} ({column.title[:40]}): "
                    f"{bad[text.name][0][:40]!r} is not a number. Correct it, or leave the "
                    f"column out with {hint}."
                )
        by_index[column.index] = parsed.fill_nan(None)
    return by_index


def _decimal(grid: Grid, column: Column, text: pl.Series, own: set[str], proven: set[str]) -> str:
    """A column's decimal mark: by its own numbers, then by the others', then by what it holds."""
    mark = next((mark for mark in _OTHER_MARK if f"?{mark}" in own), None)
    if len(own & {".", ","}) == 1:
        return "." if "." in own else ","
    if mark is None:
        return "."
    if not own & {".", ","}:
        quantity = column.name.quantity if column.name else None
        if quantity in _NEVER_THOUSANDS or (
            mark == "." and grid.separator is None and "," not in proven
        ):
            return mark
        if len(proven) == 1:
            return next(iter(proven))
        if grid.separator in (",", None) or (mark == "." and grid.separator == " "):
            return "."
        if f"!{mark}" in own or text.drop_nulls()[0] == f"100{mark}000":
            grid.log.caution(_thousands_warning(mark))
            return _OTHER_MARK[mark]
    example = text.filter(text.str.contains(rf"^[1-9]\d{{0,2}}[{mark}]\d{{3}}$"))[0]
    raise DataError(
        f"{grid.log.origin}, {column.title[:40]}: the {mark!r} in {example} may be a decimal "
        "mark or a thousands separator. "
        f"Give the decimal mark, as in {hint_usage('decimal', ',')}."
    )


def _thousands_warning(mark: str) -> str:
    return f"The {mark!r} in numbers such as 1{mark}234 was read as marking thousands"

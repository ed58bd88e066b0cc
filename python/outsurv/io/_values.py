"""The cells of value columns to numbers."""

import math

import polars as pl

from outsurv._errors import DataError
from outsurv.io import _numbers
from outsurv.io._columns import Column
from outsurv.io._grid import Grid
from outsurv.io._hints import Hints, how
from outsurv.io._quantities import Evidence, Named

_OTHER = {".": ",", ",": "."}
_NEVER_THOUSANDS = ("qx", "px", "mx", "rate", "ax", "ex")


def read(
    grid: Grid, body: pl.DataFrame, columns: list[Column], hints: Hints
) -> dict[int, pl.Series]:
    """Each column's numbers. A cell that is neither a number nor a mark for none is refused."""
    cells = body.select(str(column.index) for column in columns)
    marks = _numbers.decimal_marks(cells)
    proven = {mark for found in marks.values() for mark in found if mark in _OTHER}
    numbers = {}
    for column, text in zip(columns, cells, strict=True):
        decimal = hints.decimal or _decimal(grid, column, text, marks.get(text.name, set()), proven)
        if decimal == ",":
            grid.log.found("decimal mark: ','")
        parsed = text.cast(pl.Float64, strict=False)
        if decimal == "," or parsed.null_count() > text.null_count():
            careful = text.to_frame().select(_numbers.parse(pl.first(), decimal)).to_series()
            parsed = careful if decimal == "," else parsed.fill_null(careful)
            unread = parsed.is_null() & text.is_not_null()
            bad = body.filter(unread).filter(~_numbers.is_missing(pl.col(text.name)))
            if bad.height:
                raise DataError(
                    f"{grid.place(bad['row'][0], column.index)} ({column.title[:40]}): "
                    f"{bad[text.name][0][:40]!r} is not a number."
                )
        numbers[column.index] = parsed.fill_nan(None)
    return numbers


def _decimal(grid: Grid, column: Column, text: pl.Series, own: set[str], proven: set[str]) -> str:
    """A column's decimal mark: by its own numbers, then by the others', then by what it holds."""
    mark = next((mark for mark in _OTHER if f"?{mark}" in own), None)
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
            grid.log.caution(
                f"The {mark!r} in numbers such as 1{mark}234 was read as marking thousands"
            )
            return _OTHER[mark]
    example = text.filter(text.str.contains(rf"^[1-9]\d{{0,2}}[{mark}]\d{{3}}$"))[0]
    raise DataError(
        f"{grid.log.origin}, {column.title[:40]}: the {mark!r} in {example} may be a decimal "
        "mark or a thousands separator. "
        f"Give the decimal mark, as in {how('decimal', ',')}."
    )


def is_radix(value: float | None, least: int = 1) -> bool:
    """Whether `value` is a power of ten, as survivors at the first age are."""
    return value is not None and least <= value < 1e12 and math.log10(value) % 1 == 0


def find_survivors(grid: Grid, body: pl.DataFrame, columns: list[Column]) -> bool:
    """Name as lx the unnamed columns that start at 1,000 or 100,000 or so and then fall."""
    found = False
    for column in columns:
        if column.name is None:
            digits = body[str(column.index)].head(12).str.replace(r"^(10+)[ ,.']000\b", "${1}000")
            digits = digits.str.replace(r"^(\d\d+)[ ,.'](\d{3})$", "${1}${2}")
            head = digits.str.replace(",", ".").cast(pl.Float64, strict=False)
            falls = head.null_count() == 0 and head.is_sorted(descending=True)
            if (
                len(head) > 4
                and falls
                and is_radix(head[0], 1000)
                and head[0] > head[-1] > head[0] / 50
            ):
                column.name, found = Named("lx", Evidence.DOUBTFUL_SYMBOL), True
                grid.log.caution(
                    f"{column.title[:40]!r} falls from a round number, and was read as survivors"
                )
    return found

"""Text in a column of records, as numbers or as labels."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real

import polars as pl

from outsurv._errors import warn
from outsurv._labels import numbers, spaces
from outsurv._labels.ordered_columns import TEXT_TYPES

#: A shorter column is its own sample.
_SMALL = 2_000
_TRUTHS = {"true": 1.0, "false": 0.0}
#: `1,234` is in thousands if the column also has plain numbers this large…
_LARGE_WHOLE = 100
#: …which are this many times what any such cell would be as a decimal.
_FAR_LARGER = 10


def with_numbers(frame: pl.DataFrame, roles: Mapping[str, str]) -> pl.DataFrame:
    """`frame` with the text of its times, weights and counts as numbers, where it is numbers."""
    for unit in (("born", "entry", "exit"), ("weight",), ("count",)):
        columns = [frame[name] for name in {roles[role] for role in unit if role in roles}]
        if any(column.dtype in TEXT_TYPES for column in columns):
            columns.sort(key=lambda column: column.name)
            frame = frame.with_columns(as_numbers(columns, are_whole=unit == ("count",)))
    return frame


def as_numbers(columns: Sequence[pl.Series], *, are_whole: bool = False) -> list[pl.Series]:
    """Columns of one unit, with text as numbers. One that holds other text is left as it is."""
    texts = {i: _bare(column) for i, column in enumerate(columns) if column.dtype in TEXT_TYPES}
    texts = {i: text for i, text in texts.items() if first_non_number(sample(text)) is None}
    read = list(columns)
    if texts:
        mark = _decimal_mark(pl.concat([sample(text) for text in texts.values()]), are_whole)
        for i, text in texts.items():
            floats = numbers.to_floats(text, mark)
            if _first_unread(text, floats) is None:
                read[i] = floats.alias(text.name)
    return read


def first_non_number(cells: pl.Series) -> int | None:
    """The first row whose text is neither a number nor a mark for a missing one."""
    text = _bare(cells)
    return _first_unread(text, numbers.to_floats(text, "."))


def _bare(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars().str.strip_chars("+")


def _first_unread(text: pl.Series, floats: pl.Series) -> int | None:
    if floats.null_count() == text.null_count():
        return None
    rows = (floats.is_null() & (text != "")).arg_true()
    is_missing = text.gather(rows).to_frame("text").select(numbers.is_missing(pl.col("text")))
    unread = rows.filter(~is_missing.to_series())
    return unread[0] if len(unread) else None


def _decimal_mark(text: pl.Series, are_whole: bool) -> str:
    """The mark that the numbers prove; or else the likelier one, with a warning if in doubt."""
    found = numbers.decimal_marks(text.to_frame("text")).get("text", set())
    if len(proven := found & {".", ","}) == 1:
        return proven.pop()
    mark, other = (",", ".") if "?," in found and "?." not in found else (".", ",")
    if f"?{mark}" not in found:
        return mark
    values, is_marked = numbers.to_floats(text, mark), text.str.contains(mark, literal=True)
    marked, plain = (
        max(values.filter(rows).drop_nulls(), default=0) for rows in (is_marked, ~is_marked)
    )
    has_fraction = (values % 1 != 0).any()
    in_thousands = plain >= max(_LARGE_WHOLE, _FAR_LARGER * marked) or (are_whole and has_fraction)
    if in_thousands or "!," in found:
        example = text.filter(is_marked)[0]
        meaning = example.replace(mark, "" if in_thousands else ".")
        warn(f"Numbers such as {example} can be read in two ways, and this was read as {meaning}.")
    return other if in_thousands else mark


def starts_like_a_time(cell: str | None) -> bool:
    """Whether a cell could be a number or a date, such as `Nov 20, 1967`, and is no remark."""
    return bool(
        re.match(r"\s*([-+.,]?\d[^(]{0,40}$|\w{3,10}\W+\d{1,2}\w{0,2}\W+\d{2,4})", cell or "")
    )


def sample(column: pl.Series) -> pl.Series:
    """Values from all over a column."""
    return column if len(column) < _SMALL else numbers.sample(column.to_frame()).to_series()


def without_missing_marks(cells: pl.Series) -> pl.Series:
    """Text without outer spaces, and null for a mark such as `NA`."""
    text = cells.cast(pl.String).str.strip_chars()
    return text.set(
        text.str.to_lowercase().is_in(["", *numbers.MISSING_MARKS]).fill_null(False), None
    )


def is_blank(value: object) -> bool:
    """Whether one value is null or a mark for a missing one."""
    return value is None or comparable(value) in ("", *numbers.MISSING_MARKS)


def comparable(value: object) -> float | str:
    """One form for the ways to write a label or code: `Drug` and `drug`; 1, `1.0` and `1,0`."""
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return float(value)
    text = " ".join(unicodedata.normalize("NFC", spaces.plain(str(value))).casefold().split())
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return _TRUTHS.get(text, text)
    return number if math.isfinite(number) else text

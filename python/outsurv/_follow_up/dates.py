"""Columns of dates, however they are written or stored, as days since 1970."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Any

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._follow_up import cells
from outsurv._labels import dates as written
from outsurv._labels.dates import EPOCH, EXCEL_EPOCH, FIRST_YEAR, LAST_YEAR, Date
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._shorten import quoted

#: Makes the error for a column's cell, from the column, the row and what is wrong.
Refuse = Callable[[str, int, str], DataError]

DAYS_IN_A_YEAR = 365.25
#: A later date, such as 9999-12-31, only stands for "not yet".
LATEST = date(LAST_YEAR, 1, 1).toordinal() - EPOCH
_CLOCK = (
    r"(?i)[T\s:,_]\s*(?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<second>\d\d(?:\.\d+)?))?"
    r"\s*(?<half>[ap]m)?\s*(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?$"
)
_EITHER_WAY = (
    "and no date shows whether the day or the month comes first. Write dates year first, as in "
    "2009-12-31"
)


class Spelling(Enum):
    """What a column of numbers holds. Each value completes "they look like"."""

    DECIMAL_YEARS = "calendar years"
    YEARS = "whole calendar years"
    MONTHS = "years and months"
    DIGITS = "dates without separators"
    SERIALS = "Excel's serial dates"


#: The last date of each spelling, which stands for "not yet".
_NOT_YET = {
    9999.0: Spelling.YEARS,
    2_958_465.0: Spelling.SERIALS,
    99_991_231.0: Spelling.DIGITS,
    31_129_999.0: Spelling.DIGITS,
}


@dataclass
class _Text:
    """A column of text, and what each of its distinct cells may mean."""

    cells: pl.Series
    time_of_day: pl.Series | None
    dates: dict[str, Date]

    def proofs(self) -> dict[str, str]:
        """For each order of day and month that some cell proves, such a cell."""
        found: dict[str, str] = {}
        for text, (day_first, month_first, _) in self.dates.items():
            if day_first is None or month_first is None:
                found.setdefault("month_first" if day_first is None else "day_first", text)
        return found

    def row(self, text: str) -> int:
        return int((self.cells == text).arg_true()[0])


def are_written_in(column: pl.Series) -> bool:
    """Whether a column holds dates as such, or as text."""
    if column.dtype not in TEXT_TYPES:
        return column.dtype in (pl.Date, pl.Datetime)
    sample = cells.sample(column.drop_nulls()).cast(pl.String).str.replace(_CLOCK, "")
    return any(written.fields(text) and not _is_number(text) for text in sample.unique())


def spelling(values: pl.Series) -> Spelling | None:
    """How a column of numbers would hold dates, if it can."""
    values = values.cast(pl.Float64).fill_nan(None).drop_nulls()
    if values.is_empty():
        return None
    is_placeholder = values.is_in([*_NOT_YET])
    if is_placeholder.all():
        return _NOT_YET[values[0]]
    values = values.filter(~is_placeholder)
    ends: Any = (values.min(), values.max())
    low, high = ends
    are_whole = bool((values == values.floor()).all())
    if low >= FIRST_YEAR and high <= LAST_YEAR:
        months = values % 1 * 100
        # The margin is for single precision.
        is_month = ((months - months.round()).abs() < 0.02) & months.round().is_between(1, 12)
        if is_month.all():
            return Spelling.MONTHS
        return Spelling.YEARS if are_whole else Spelling.DECIMAL_YEARS
    if are_whole and low >= 100 * FIRST_YEAR and high < 1e8:
        return Spelling.DIGITS
    is_serial = low > -LATEST and FIRST_YEAR <= max(high, -low) < LATEST - EXCEL_EPOCH
    return Spelling.SERIALS if is_serial else None


def as_days(
    columns: Mapping[str, pl.Series], until: object, refuse: Refuse
) -> tuple[dict[str, pl.Series], float | None]:
    """The `columns` and `until` as days. One column's order of day and month can settle others'."""
    days, spellings, texts = {}, {}, {}
    for role, column in columns.items():
        if column.dtype in (pl.Date, pl.Datetime):
            days[role] = _from_temporal(column)
        elif (plain := _from_iso(column)) is not None:
            days[role] = plain
        elif column.dtype in TEXT_TYPES:
            texts[role] = _parsed(column, refuse)
        elif column.dtype.is_numeric() or column.dtype == pl.Null:
            spellings[role] = _spelling_of(column)
            if spellings[role] is Spelling.DIGITS:
                digits = column.cast(pl.Float64).fill_nan(None).cast(pl.Int64).cast(pl.String)
                texts[role] = _parsed(digits, refuse)
            else:
                days[role] = _from_numbers(column.cast(pl.Float64).fill_nan(None), spellings[role])
        else:
            raise DataError(f"Column {column.name!r} must hold dates, not {column.dtype}.")
    proven = {order for text in texts.values() for order in text.proofs()}
    shared = proven.pop() if len(proven) == 1 else None
    days |= {role: _from_text(text, shared, refuse) for role, text in texts.items()}
    _warn_of_assumptions(columns, spellings, texts)
    if until is None:
        return days, None
    end = _until(until, shared, {*spellings.values()})
    if Spelling.SERIALS in spellings.values():
        _check_origin_of_serials(days, end, until)
    return days, end


def _from_temporal(column: pl.Series) -> pl.Series:
    if not isinstance(column.dtype, pl.Datetime):
        return column.to_physical()
    return in_days(column.dt.replace_time_zone(None))


def _from_iso(column: pl.Series) -> pl.Series | None:
    """Text that is all like `2009-12-31`, which polars reads many times as fast as `_parsed`."""
    if column.dtype != pl.String or not (column.str.len_bytes() == len("2009-12-31")).all():
        return None
    if not cells.sample(column).str.contains(r"^[1-9]\d{3}-").all():
        return None
    read = column.str.to_date("%Y-%m-%d", strict=False, cache=False)
    return read.to_physical() if read.null_count() == column.null_count() else None


def in_days(times: pl.Series) -> pl.Series:
    """Durations or times as days. numpy divides exactly, so that the unit makes no difference."""
    assert isinstance(times.dtype, pl.Duration | pl.Datetime)
    per_day = {"ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}[times.dtype.time_unit]
    ticks = times.to_physical().cast(pl.Float64).to_numpy()
    return pl.Series(times.name, ticks / per_day, nan_to_null=True)


def _spelling_of(column: pl.Series) -> Spelling | None:
    found = spelling(column)
    present: Any = column.cast(pl.Float64).fill_nan(None).drop_nulls()
    if found is None and not present.is_empty():
        raise DataError(
            f"Column {column.name!r} holds numbers from {present.min():g} to {present.max():g}, "
            "which are no dates. With born or a date as until, all times must be dates; ages "
            "need neither."
        )
    return found


def _from_numbers(values: pl.Series, kind: Spelling | None) -> pl.Series:
    if kind is Spelling.SERIALS:
        return values + EXCEL_EPOCH
    if kind is Spelling.MONTHS:
        # The bounds are for the numbers that stand for "not yet".
        year, month = values.floor().clip(None, 9999), (values % 1 * 100).round().clip(1, 12)
        return pl.select(pl.date(pl.lit(year), pl.lit(month), 15)).to_series().to_physical()
    if kind is Spelling.YEARS:
        values = values + 0.5
    return (values - 1970) * DAYS_IN_A_YEAR


def _parsed(column: pl.Series, refuse: Refuse) -> _Text:
    text, time_of_day = column.cast(pl.String).str.strip_chars(), None
    if text.str.contains(":", literal=True).any():
        text, time_of_day = text.str.replace(_CLOCK, ""), _time_of_day(text)
    found = _Text(text, time_of_day, {})
    distinct = text.drop_nulls().unique(maintain_order=True)
    # Excel keeps dates before 1900 as text, among the serials of later ones.
    among_serials = any(map(written.is_serial, distinct))
    for cell in distinct:
        try:
            found.dates[cell] = written.parse(cell, among_serials=among_serials)
        except ValueError as error:
            if not written.is_missing(cell):
                cause = f"{error}, not {quoted(cell)}"
                raise refuse(column.name, found.row(cell), cause) from None
    return found


def _time_of_day(text: pl.Series) -> pl.Series:
    """As a share of the day, and 0 where there is none."""
    clock = text.str.extract_groups(_CLOCK).struct.unnest()
    hour, minute, second = (
        clock[name].cast(pl.Float64, strict=False).fill_null(0.0)
        for name in ("hour", "minute", "second")
    )
    half = clock["half"].str.to_lowercase()
    from_noon = hour % 12 + 12 * (half == "pm").cast(pl.Float64)
    return (3600 * from_noon.fill_null(hour) + 60 * minute + second) / 86_400


def _is_number(text: str) -> bool:
    return isinstance(cells.comparable(text), float)


def _from_text(text: _Text, shared_order: str | None, refuse: Refuse) -> pl.Series:
    name, proofs = text.cells.name, text.proofs()
    if len(proofs) > 1:
        one, other = proofs.values()
        cause = f"is {other!r} here and {one!r} above, so day and month have no one order"
        raise refuse(name, text.row(other), cause)
    order = next(iter(proofs), shared_order)
    if order is None:
        for cell, found in text.dates.items():
            if found.day_first != found.month_first:
                raise refuse(name, text.row(cell), f"is {cell!r}, {_EITHER_WAY}")
    days = [getattr(found, order or "day_first") for found in text.dates.values()]
    old, new = pl.Series(list(text.dates), dtype=pl.String), pl.Series(days, dtype=pl.Int32)
    if not days:
        return new.alias(name).extend_constant(None, len(text.cells))
    result = text.cells.replace_strict(old, new, default=None)
    return result if text.time_of_day is None else result + text.time_of_day


def _until(until: object, order: str | None, spellings: set[Spelling | None]) -> float:
    """A number is read as the columns' numbers are, and anything else as a whole date."""
    text = re.sub(r"[T ]\d\d?:\d\d.*", "", str(until).strip())
    number = cells.comparable(text)
    kinds = spellings & {Spelling.DECIMAL_YEARS, Spelling.YEARS, Spelling.MONTHS}
    if isinstance(number, float) and kinds and FIRST_YEAR <= number <= LAST_YEAR:
        own = spelling(pl.Series([number]))
        kind = Spelling.DECIMAL_YEARS if Spelling.DECIMAL_YEARS in kinds else own
        if kind in kinds:
            return float(_from_numbers(pl.Series([number]), kind)[0])
    try:
        found = written.parse(text)
    except ValueError:
        found = None
    is_stray = isinstance(number, float) and number < 1e6 and Spelling.SERIALS not in spellings
    if found is None or not found.is_exact or is_stray:
        raise ValueError(f"until must be a whole date, such as '2009-12-31', not {quoted(until)}.")
    days = {day for day in found[:2] if day is not None}
    if len(days) > 1 and order is None:
        raise ValueError(f"until is {text!r}, {_EITHER_WAY}.")
    return float(days.pop() if len(days) == 1 else getattr(found, str(order)))


def _check_origin_of_serials(days: Mapping[str, pl.Series], end: float, until: object) -> None:
    """Stata and SAS count days from 1960, and R from 1970. Read as Excel's, those are too early."""
    longest_silence = 30 * DAYS_IN_A_YEAR
    latest: Any = pl.concat([column.cast(pl.Float64) for column in days.values()]).max()
    if latest is not None and end - latest > longest_silence:
        raise DataError(
            f"Read as Excel's serial dates, the records end over 30 years before {until}. If they "
            "count days from another origin, give until (--until) as such a number too."
        )


def _warn_of_assumptions(
    columns: Mapping[str, pl.Series],
    spellings: Mapping[str, Spelling | None],
    texts: Mapping[str, _Text],
) -> None:
    def named(roles: list[str]) -> str:
        return " and ".join(repr(columns[role].name) for role in roles)

    rough = [role for role, kind in spellings.items() if kind in (Spelling.YEARS, Spelling.MONTHS)]
    rough += [
        role for role, text in texts.items() if not all(d.is_exact for d in text.dates.values())
    ]
    if rough:
        warn(f"Dates in {named(rough)} have no day, so the middle of the month or year is taken.")
    serials = [role for role, kind in spellings.items() if kind is Spelling.SERIALS]
    # If all are serials, their origin makes no difference to any age.
    if serials and len(serials) < sum(column.count() > 0 for column in columns.values()):
        warn(f"The numbers in {named(serials)} were read as Excel's serial dates.")


def are_digits_of_dates(values: pl.Series) -> bool:
    """Whether each of some whole numbers is a date without separators, such as 19671120."""
    try:
        return all(written.parse(str(int(value))) for value in values.unique())
    except ValueError:
        return False

"""The entries and exits as numbers, whether the records hold ages, durations or dates."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._follow_up import cells, dates
from outsurv._follow_up.arguments import Age, Arguments
from outsurv._follow_up.dates import Refuse, Spelling
from outsurv._frames import numbers
from outsurv._labels import words
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._shorten import quoted

_DAY = timedelta(days=1)
#: Excel's serial dates from 1927 to 2064, which are also the ages from 27 on in days.
_RECENT_SERIALS = (10_000, 60_000)
_RECENT_YEARS = (1700, 2100)
#: No study has only people above this age, and no one is above the second.
_OLDEST_ENTRY, OLDEST = 90, 125


@dataclass
class Times:
    """The columns `exit` and any of `entry` and `born`, and the end of the study."""

    columns: dict[str, pl.Series]
    until: float | None
    are_dates: bool = False
    single_precision: bool = False


def are_durations(schema: Mapping[str, Any], roles: Mapping[str, str]) -> bool:
    names = [roles[role] for role in ("entry", "exit") if role in roles]
    found = {schema[name] in (pl.Duration, pl.Time) for name in names}
    if len(found) > 1:
        raise DataError(f"{names[0]!r} and {names[1]!r} must both be durations, or neither.")
    return found.pop()


def bounds(given: Arguments, in_days: bool, from_file: bool) -> tuple[float | None, float | None]:
    """`from_age` and `to_age` as numbers in the unit of the times."""
    first = _time("from_age", given.from_age, in_days, from_file)
    last = _time("to_age", given.to_age, in_days, from_file)
    if last is not None and last <= (first or 0):
        raise ValueError(f"to_age must be above {given.from_age or 0}, and is {given.to_age}.")
    return first, last


def _time(name: str, age: Age, in_days: bool, from_file: bool) -> float | None:
    """For a file's durations a number is days, since a command can give nothing else."""
    if age is None:
        return None
    if in_days != isinstance(age, timedelta) and not (in_days and from_file):
        kind = "durations, so {} must be a timedelta" if in_days else "numbers, as {} must be"
        raise ValueError(f"The times are {kind.format(name)}, not {age!r}.")
    value = age / _DAY if isinstance(age, timedelta) else _options.number(name, age)
    if value < 0:
        raise ValueError(f"{name} cannot be negative, and is {age}.")
    return value


def read(
    columns: Mapping[str, pl.Series], given: Arguments, has_births: bool, refuse: Refuse
) -> Times:
    """`has_births` says whether the records have a column that is named for the date of birth."""
    until = given.until
    if isinstance(until, str) and isinstance(number := cells.comparable(until), float):
        until = number
    is_time = isinstance(until, Real | timedelta | None)
    if "born" in columns or not is_time or any(map(dates.are_written_in, columns.values())):
        return _of_dates(columns, given, refuse)
    in_days = columns["exit"].dtype in (pl.Duration, pl.Time)
    end = _time("until", until, in_days, True)  # type: ignore[arg-type]
    if in_days:
        durations = {role: _as_duration(column) for role, column in columns.items()}
        return Times({role: dates.in_days(column) for role, column in durations.items()}, end)
    read = {role: as_quantity(column, refuse) for role, column in columns.items()}
    samples = {role: cells.sample(column).drop_nulls().drop_nans() for role, column in read.items()}
    _warn_if_dates(samples, given, has_births)
    return Times(read, end, single_precision=any(map(_was_single, samples.values())))


def _of_dates(columns: Mapping[str, pl.Series], given: Arguments, refuse: Refuse) -> Times:
    exit = columns["exit"].name
    if len(columns) == 1:
        raise DataError(
            f"{exit!r} holds dates, or until is one. Name the dates of birth with born (--born) "
            "to compare ages, or those on which follow-up started with entry (--entry)."
        )
    days, until = dates.as_days(columns, given.until, refuse)
    latest: Any = days["exit"].max()
    if until is None and latest is not None and latest > dates.LATEST:
        cause = "is far in the future. If that means alive, give the study's end as until (--until)"
        raise refuse(exit, int(days["exit"].arg_max() or 0), cause)
    if "born" not in columns:
        warn(
            "The times are dates, and are compared as years since entry. "
            "To compare ages, name the dates of birth with born (--born)."
        )
    return Times(days, until, are_dates=True)


def _as_duration(column: pl.Series) -> pl.Series:
    return column.cast(pl.Duration("ns")) if column.dtype == pl.Time else column


def as_quantity(column: pl.Series, refuse: Refuse) -> pl.Series:
    """A column in a type that Rust reads. Any text that is left holds more than numbers."""
    if column.dtype in TEXT_TYPES:
        row = cells.first_non_number(column) or 0
        raise refuse(column.name, row, f"must be a number, not {quoted(column[row])}")
    wanted = numbers.numeric(pl.Schema({column.name: column.dtype}), column.name)
    return column if wanted.meta.is_column() else column.cast(pl.Float64)


def _was_single(sample: pl.Series) -> bool:
    """Whether times are in single precision, or were so in a file such as Stata's."""
    if sample.dtype != pl.Float64:
        return sample.dtype == pl.Float32
    fit = (sample.cast(pl.Float32).cast(pl.Float64) == sample).all()
    # Halves and quarters fit too, but have no rounding error.
    return fit and bool((sample * 1024 % 1 != 0).any())


def _warn_if_dates(samples: Mapping[str, pl.Series], given: Arguments, has_births: bool) -> None:
    """Dates that are stored as numbers would pass for ages."""
    exits = samples["exit"]
    first: Any = min((s.min() for s in samples.values() if len(s)), default=0)  # type: ignore[type-var]
    if exits.is_empty() or first < _RECENT_YEARS[0]:
        return
    kind = dates.spelling(exits)
    last: Any = exits.max()
    if kind is Spelling.SERIALS:
        # These could be ages in days too, so it takes some further sign. Many exits on the last
        # day show the end of a study, which comes on one date but not at one age.
        signs = (
            has_births,
            words.says(exits.name, "year") or "date" in exits.name.lower(),
            first > _OLDEST_ENTRY * dates.DAYS_IN_A_YEAR,
            (exits == last).sum() > max(1, len(exits) / 20),
            any(
                isinstance(age, int | float) and age <= OLDEST
                for age in (given.from_age, given.to_age)
            ),
        )
        is_likely = _RECENT_SERIALS[0] <= first and last <= _RECENT_SERIALS[1] and any(signs)
    elif kind is Spelling.DIGITS:
        is_likely = dates.are_digits_of_dates(exits)
    else:
        is_likely = kind is not None and last <= _RECENT_YEARS[1]
    if kind and is_likely:
        warn(
            f"The times in {exits.name!r} are taken for ages, but look like {kind.value}. If they "
            "are dates, name the dates of birth with born (--born); for the time since entry, give "
            "the column of the entries as born too."
        )

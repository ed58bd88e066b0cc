"""The columns of people who were followed for a while, as Rust reads them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from outsurv import _options
from outsurv._core import Tables
from outsurv._errors import DataError
from outsurv._frames import numbers, tidy
from outsurv._frames.engine.tables import find_tables
from outsurv._frames.no_query import columns_of
from outsurv._labels.ordered_columns import TEXT_TYPES

Age = float | timedelta | None

_PER_DAY = {"ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}
_STATUS_WORDS = {"true": "1", "false": "0", "": None}
_LISTED = 8


class WrongRecord(DataError):
    """A row that no one's life can give. A command names it by its file and line instead."""

    row: int
    cause: str


@dataclass(frozen=True)
class Spells:
    """Which columns of a frame hold the spells. Durations are turned into days."""

    names: Mapping[str, str]
    """By role: `exit` and `died`, and any of `entry` and `weight`."""
    in_days: bool

    @classmethod
    def find(
        cls, schema: pl.Schema, *, entry: str | None, exit: str, died: str, weight: str | None
    ) -> "Spells":
        if entry is None and "entry" in schema:
            entry = "entry"
        given = {"entry": entry, "exit": exit, "died": died, "weight": weight}
        names = {role: name for role, name in given.items() if name is not None}
        tidy.require(schema.names(), exit, died, *names.values())
        times = [name for name in (entry, exit) if name is not None]
        for name in times:
            if schema[name] in (pl.Date, pl.Datetime, pl.Time):
                raise DataError(
                    f"Column {name!r} holds {schema[name]}, and times must be numbers or "
                    "durations. Subtract the date of birth, or that on which follow-up starts."
                )
        are_durations = {schema[name] == pl.Duration for name in times}
        if len(are_durations) > 1:
            raise DataError(f"{entry!r} and {exit!r} must both be numbers, or both durations.")
        return cls(names, are_durations.pop())

    def bounds(self, from_age: Age, to_age: Age) -> tuple[float | None, float | None]:
        """The two options as numbers in the unit of the times."""
        first, last = self._bound("from_age", from_age), self._bound("to_age", to_age)
        if last is not None and last <= (first or 0):
            raise ValueError(f"to_age must be above {from_age or 0}, and is {to_age}.")
        return first, last

    def _bound(self, name: str, age: Age) -> float | None:
        if age is None:
            return None
        if self.in_days != isinstance(age, timedelta):
            kind = (
                "durations, so {} must be a timedelta" if self.in_days else "numbers, as {} must be"
            )
            raise ValueError(f"The times are {kind.format(name)}, not {age!r}.")
        value = (
            age / timedelta(days=1) if isinstance(age, timedelta) else _options.number(name, age)
        )
        if value < 0:
            raise ValueError(f"{name} cannot be negative, and is {age}.")
        return value

    def read(self, frame: pl.DataFrame) -> dict[str, pl.Series]:
        """The columns by role, as numbers."""
        columns = {}
        for role, name in self.names.items():
            if role == "died":
                columns[role] = _status(frame[name])
            elif role != "weight" and self.in_days:
                columns[role] = _days(frame[name])
            else:
                wanted = {role: numbers.numeric(frame.schema, name)}
                columns[role] = numbers.selected(frame, wanted, [])[role]
        return columns

    def refusal(self, frame: pl.DataFrame, keys: list[str], row: int, fault: str) -> WrongRecord:
        """The error for a wrong row, which shows its `keys` and its spell."""
        shown = dict.fromkeys([*keys, *self.names.values()])
        cause = f"has {fault} ({tidy.place({name: frame[name][row] for name in shown})})"
        error = WrongRecord(f"Row {row}, counted from 0, {cause}. errors='null' leaves it out.")
        error.row, error.cause = row, cause
        return error


def strata(frame: pl.DataFrame, keys: list[str]) -> tuple[Tables, pl.DataFrame]:
    """The sets of rows that have equal keys, and the keys of each."""
    for key in keys:
        if frame.schema[key].is_nested() or frame.schema[key] == pl.Object:
            raise DataError(f"Column {key!r} holds {frame.schema[key]} and cannot be a key.")
    found, tables = find_tables(frame, keys)
    return found, columns_of(tables, keys)


def _days(durations: pl.Series) -> pl.Series:
    """numpy divides exactly, so that a duration is the same number of days in any unit."""
    assert isinstance(durations.dtype, pl.Duration)
    ticks = durations.to_physical().cast(pl.Float64).to_numpy()
    return pl.Series(ticks / _PER_DAY[durations.dtype.time_unit])


def as_duration(days: pl.Expr) -> pl.Expr:
    return (days * _PER_DAY["us"]).round().cast(pl.Int64).cast(pl.Duration("us"))


def as_bytes(truths: pl.Series) -> pl.Series:
    """1 for true and 0 for false, several times as fast as a cast."""
    one, zero = pl.lit(1, pl.UInt8), pl.lit(0, pl.UInt8)
    if truths.has_nulls():
        return truths.cast(pl.UInt8)
    return pl.select(pl.when(truths).then(one).otherwise(zero)).to_series()


def _status(given: pl.Series) -> pl.Series:
    """0 or 1. Any other code is refused, since 1 and 2, say, could mean either."""
    if given.dtype == pl.Boolean:
        return as_bytes(given)
    if given.dtype == pl.Null or given.is_empty():
        return given.cast(pl.UInt8)
    if given.dtype.is_integer():
        if {given.min(), given.max()} <= {0, 1, None}:
            return given.cast(pl.UInt8)
    elif given.dtype.is_numeric() or given.dtype in TEXT_TYPES:
        plain = given
        if given.dtype in TEXT_TYPES:
            plain = given.cast(pl.String).str.strip_chars().str.to_lowercase()
            plain = plain.replace(_STATUS_WORDS)
        status = plain.cast(pl.Float64, strict=False)
        is_sound = (status == 0) | (status == 1) | status.is_nan()
        if status.null_count() == plain.null_count() and is_sound.all():
            return status
    else:
        raise DataError(f"Column {given.name!r} must hold 0 and 1, not {given.dtype}.")
    values = given.drop_nulls().unique().sort()
    listed = ", ".join(map(repr, values.head(_LISTED))) + (", …" if len(values) > _LISTED else "")
    is_from_r = set(values.head(3).cast(pl.String).cast(pl.Float64, strict=False)) == {1, 2}
    advice = " In R's coding 2 is a death: subtract 1." if is_from_r else ""
    raise DataError(
        f"Column {given.name!r} must be 1 or true for a death and 0 or false for any other exit, "
        f"but it holds {listed}.{advice}"
    )

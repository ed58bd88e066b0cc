"""From a frame or files to the columns that Rust reads. All three public functions start here."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from outsurv import _options, _spec
from outsurv._core import Tables
from outsurv._errors import DataError, warn
from outsurv._follow_up import cells, ending, files, groups, status, times
from outsurv._follow_up.arguments import TIMES, Arguments, codes_of, require
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._labels import follow_up
from outsurv._read.hints import hint_usage

_MICROSECONDS_IN_A_DAY = 86_400e6
#: Each column with its role.
_Columns = list[tuple[str, pl.Series]]
#: Makes the error for a wrong row, from its number and what is wrong with it.
_Refuse = Callable[[int, str], DataError]


@dataclass(frozen=True)
class Spells:
    """What Rust needs of the records."""

    request: _spec.FollowUp
    columns: _Columns
    refuse: _Refuse
    #: Choices that were made in reading, for the result's column `note`.
    notes: list[str]

    def for_rust(self, strata: Tables) -> tuple[str, Tables, _Columns, _Refuse]:
        """The arguments that each of Rust's functions starts with."""
        return _spec.to_json(self.request), strata, self.columns, self.refuse


@dataclass(frozen=True)
class Study:
    """Which column of the records is which. It holds no rows, so a lazy query can keep it."""

    given: Arguments
    #: The columns' names by role, as the caller spells them.
    roles: Mapping[str, str]
    request: _spec.FollowUp
    #: Whether a column is named for the date of birth.
    has_births: bool
    #: For files, what stands before a line's number in a message.
    places: Sequence[str]

    @classmethod
    def open(cls, records: Any, given: Arguments) -> tuple["Study", Frame]:
        """The study, and the columns of the `records` that it needs."""
        _options.check("errors", given.errors, _options.Errors)
        if isinstance(records, str | os.PathLike | list | tuple | Iterator):
            records = files.FilteredFiles(records)
        frame: Frame
        if isinstance(records, files.FilteredFiles):
            frame, roles, names, places = files.read(records, given)
        elif given.sheet is not None:
            raise ValueError("sheet is for the path of a workbook, not for a frame.")
        else:
            frame, places = tidy.as_polars(records), []
            names = frame.collect_schema().names()
            roles = given.roles(names, "The frame")
            used = dict.fromkeys([*given.keys, *roles.values()])
            frame = frame.select(pl.col(require(names, n, "The frame")).alias(n) for n in used)
        in_days = times.are_durations(frame.collect_schema(), roles)
        request = _spec.FollowUp(
            *times.bounds(given, in_days, bool(places)),
            (str(given.sides.a), str(given.sides.b)) if given.sides else ("", ""),
            null_errors=given.errors == "null",
            in_days=in_days,
        )
        has_births = any(map(follow_up.is_birth, names))
        return cls(given, roles, request, has_births, places), frame

    def spells(self, frame: pl.DataFrame) -> Spells:
        """Read the rows of the frame that `open` gave."""
        given, roles = self.given, self.roles
        frame = cells.with_numbers(frame, roles)
        refuse_cell = partial(self._wrong_cell, frame)
        request = self.request
        notes: list[str] = []
        columns = {role: frame[name] for role, name in roles.items()}
        if frame.is_empty():
            read = {role: pl.Series(dtype=pl.Float64) for role in ("exit", "died")}
            return Spells(request, list(read.items()), partial(self._wrong_row, frame), notes)

        written = {role: columns[role] for role in TIMES if role in roles}
        found = times.read(written, given, self.has_births, refuse_cell)
        request = replace(request, dates=found.are_dates, single_precision=found.single_precision)
        read = found.columns
        for role in {"weight", "count"} & {*roles}:
            read[role] = times.as_quantity(columns[role], refuse_cell)
        if given.sides:
            read["side"], notes = groups.sides_of(frame, given.sides)
        if "pair" in roles:
            read["pair"] = groups.pair_numbers(columns["pair"])
        if "id" in roles:
            read["id"] = groups.id_numbers(columns["id"])

        has_no_exit = ending.lacks_exit(read["exit"], found.until)
        if "died" in roles:
            codes = frame.get_column(codes_of(roles["died"]), default=None)
            known_alive = None if found.until is None else has_no_exit
            read["died"] = status.read(columns["died"], codes, given.death, known_alive)
        else:
            read["died"] = groups.as_bytes(~has_no_exit)
        if found.until is None:
            ending.check_exits_of_the_living(roles["exit"], has_no_exit, read["died"])
        else:
            read |= ending.ended_at(found.until, read, has_no_exit, found.are_dates)
        if found.are_dates and "born" not in read:
            _warn_of_restarts(read)
        elif "entry" in read and _all_enter_at_zero(read):
            del read["entry"]
        return Spells(request, list(read.items()), partial(self._wrong_row, frame), notes)

    def _place(self, frame: pl.DataFrame, row: int) -> str:
        if not self.places:
            return f"Row {row}, counted from 0,"
        origin = frame[files.ORIGIN][row]
        return f"{self.places[origin['file']]} {origin['line']}"

    def _wrong_cell(self, frame: pl.DataFrame, name: str, row: int, cause: str) -> DataError:
        return DataError(f"{self._place(frame, row).rstrip(',')}: {name} {cause}.")

    def _wrong_row(self, frame: pl.DataFrame, row: int, fault: str) -> DataError:
        shown = {name: frame[name][row] for name in [*self.given.keys, *self.roles.values()]}
        return DataError(
            f"{self._place(frame, row)} has {fault} ({tidy.place(shown)}). To leave out and count "
            f"such rows, give {hint_usage('errors', 'null')}."
        )


def as_duration(days: pl.Expr) -> pl.Expr:
    return (days * _MICROSECONDS_IN_A_DAY).round().cast(pl.Int64).cast(pl.Duration("us"))


def _all_enter_at_zero(read: Mapping[str, pl.Series]) -> bool:
    entries = read["entry"]
    if "born" in read:
        return entries[0] == read["born"][0] and bool(entries.eq_missing(read["born"]).all())
    return entries[0] == 0 and bool(entries.eq_missing(0).all())


def _warn_of_restarts(read: Mapping[str, pl.Series]) -> None:
    """In years since entry, each of a person's spells would start again at 0."""
    if "id" not in read:
        return
    spells = pl.DataFrame({role: read[role].cast(pl.Float64) for role in ("id", "entry", "exit")})
    spells = spells.filter(pl.col("exit") > pl.col("entry"))
    if spells["id"].n_unique() == spells.height:
        return
    if spells.join(spells, left_on=["id", "entry"], right_on=["id", "exit"], how="semi").height:
        warn(
            "Some ids have spells that follow one another, and each starts again at time 0. Give "
            "as born (--born) a column with the date on which each person's follow-up started."
        )

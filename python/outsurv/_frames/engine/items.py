"""Turns a frame's tables into a job's result. An item is one table for each side of the job."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import polars as pl

from outsurv._core import Tables
from outsurv._errors import DataError, warn
from outsurv._frames import companions, notes, numbers, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.tables import SIZE, TABLE, find_tables, line_up
from outsurv._frames.labels import check_labels, with_exact_label
from outsurv._frames.no_query import columns_of, rows_of
from outsurv._frames.roles import Roles
from outsurv._frames.sides import Side
from outsurv._spec import SEX_CODES, Compare, Spec, to_json

_FOR_THE_OTHERS = 'For the results of the other tables, pass errors="null" (--errors null).'


class ItemRows(NamedTuple):
    """What Rust gives for some items, in their order and without their keys."""

    values: pl.DataFrame
    owners: pl.Series | None
    """The item of each row; None if each item has one row."""
    noisy: bool
    choices: set[str]
    """The notes that are choices of method."""


class Unfiltered(Protocol):
    """All the rows of a lazy frame, of which a later filter may have let a job see only some."""

    def tables(self, seen: pl.DataFrame) -> pl.DataFrame:
        """The keys of every table."""

    def shared_choices(self, seen: pl.DataFrame, job: Job, repeats: list[str]) -> list[str] | None:
        """The choices that every row of the whole result notes; None if all rows were `seen`."""


class Items:
    """The sets of tables that meet in a job. `tables` are those of `find_tables`.

    Some conclusions need all the tables: which keys repeat a label, whether a label exists, and
    which notes all rows share. Where the `tables` leave one open, `unfiltered` is asked.
    """

    def __init__(
        self,
        tables: pl.DataFrame,
        roles: Roles,
        job: Job,
        unfiltered: Unfiltered | None = None,
        *,
        checks_labels: bool = True,
    ) -> None:
        self._tables, self._roles, self._job, self._unfiltered = tables, roles, job, unfiltered
        self._repeats = self._find_repeats()
        self.listed = self._lined_up()
        """A row for each item: its keys, and in the columns `sides` the numbers of its tables."""
        self.sides = [f"{TABLE}_{i}" for i in range(len(job.sides))]
        self.has_one_age = not roles.allows_one_age and tables.get_column(SIZE).min() == 1
        if not job.part_of and self._lacks_a_label():
            self._job = replace(job, sides=[side.as_in(self._all_tables) for side in job.sides])
            if checks_labels:
                check_labels(self._all_tables, [side.labels for side in job.sides])
            self.listed = self._lined_up()

    @cached_property
    def _all_tables(self) -> pl.DataFrame:
        return self._unfiltered.tables(self._tables) if self._unfiltered else self._tables

    def _find_repeats(self) -> list[str]:
        """The keys that only repeat a compared column. Keys that the user named are as given."""
        split, keys = self._job.split, self._roles.keys
        if self._job.part_of:
            return self._job.part_of.repeats
        if not self._roles.keys_are_inferred:
            return []
        if self._unfiltered and not companions.may_repeat(self._tables, split, keys):
            return []
        return companions.repeating(self._all_tables, split, keys)

    def _lined_up(self) -> pl.DataFrame:
        keys = self._roles.keys
        matched = companions.set_aside(self._tables, self._job.split, keys, self._repeats)
        return line_up(matched, keys, self._job)

    def _lacks_a_label(self) -> bool:
        has_gaps = any(self.listed.get_column(side).null_count() for side in self.sides)
        return (has_gaps or not self.listed.height) and not all(
            with_exact_label(self._tables[name], label).any()
            for side in self._job.sides
            for name, label in side.labels.items()
        )

    def compute(self, frame: pl.DataFrame, found: Tables, chosen: pl.DataFrame) -> ItemRows:
        """The rows of the `chosen` among the `listed`, whose tables were `found` in `frame`.

        `frame` may lack the keys, unless a table has one age or the values are text.
        """
        roles, job = self._roles, self._job
        columns = numbers.series(frame, roles.columns, [*roles.keys, *job.split, roles.age])
        advice = _one_age(frame, roles, job.split) if self.has_one_age else None
        spec = Spec(
            job.task,
            replace(roles.rules, one_age=advice),
            sides=[notes.placeholder(i, side) for i, side in enumerate(job.sides)],
            names=roles.names,
            null_errors=job.errors == "null",
        )
        sides = [
            (chosen.get_column(name), _sexes(chosen, roles.keys, side))
            for name, side in zip(self.sides, job.sides, strict=True)
        ]

        def place(item: int, side: int) -> str:
            row, own = chosen.row(item, named=True), job.sides[side]
            each = {name: row[column] for name, column in own.each.items()}
            return tidy.place({key: row[key] for key in roles.keys} | each | own.labels)

        try:
            rows = found.run(to_json(spec), [*columns.items()], sides, place)
        except DataError as error:
            if job.offers_errors and self.listed.height > 1 and not self.has_one_age:
                raise DataError(f"{error} {_FOR_THE_OTHERS}") from None
            raise
        first, *more = (pl.DataFrame(piece) for piece in rows.pieces)
        values = pl.concat([first, *more], rechunk=False) if more else first
        owners = None if rows.owners is None else pl.DataFrame(rows.owners).to_series()
        return ItemRows(values, owners, rows.noisy, rows.choices)

    def result(self, rows: ItemRows) -> pl.DataFrame:
        """The `rows` of all the items with their keys and labels, after any warning about them."""
        roles, job, repeats = self._roles, self._job, self._repeats
        shown = job.shown(roles.keys)
        result = _with_keys(rows, columns_of(self.listed, shown), job)
        if job.against_one:
            result = _restored(result, self._tables, repeats, job)
        elif repeats:
            result = result.drop(repeats)
        result = notes.with_labels(result, job.sides)
        if job.omits_choices:
            result = notes.without(result, rows.choices)
        if job.part_of:
            job.part_of.items += self.listed.height
            job.part_of.choices |= rows.choices
        if job.silent:
            return result
        if not job.part_of and not self.has_one_age:
            self._check_paired()
        if rows.noisy:
            warn(notes.NOISY)
        if isinstance(job.task, Compare) and job.task.from_age is None and result.height > 1:
            _check_one_start(result, [name for name in shown if name not in repeats])
        if job.part_of:
            return result
        return notes.say_once(result, self._shared_choices(result, rows.choices))

    def _shared_choices(self, result: pl.DataFrame, choices: set[str]) -> list[str]:
        """The notes to give as one warning. The result of a single item keeps its own."""
        if self._unfiltered and notes.in_every_row(result, choices, least_rows=1):
            shared = self._unfiltered.shared_choices(self._tables, self._job, self._repeats)
            if shared is not None:
                return shared
        return notes.in_every_row(result, choices) if self.listed.height > 1 else []

    def _check_paired(self) -> None:
        keys, job = self._roles.keys, self._job
        key = _keeping_apart(self.listed, keys, job)
        if key and self._unfiltered:
            _, tables = find_tables(self._all_tables, [*keys, *job.split])
            key = _keeping_apart(Items(tables, self._roles, job).listed, keys, job)
        if key:
            warn(
                f"No two tables pair up, as the sides never share a value of {key!r}. If it "
                "is no key, leave it out with `by`."
            )


def _with_keys(rows: ItemRows, keys: pl.DataFrame, job: Job) -> pl.DataFrame:
    """Rust's rows, each after the `keys` of its item."""
    result = rows.values
    if job.renamed:
        result.columns = [job.renamed.get(name, name) for name in result.columns]
    tidy.check_free(keys.columns, result.columns)
    if not keys.width:
        return result
    return (keys if rows.owners is None else rows_of(keys, rows.owners)).hstack(result)


def _restored(
    result: pl.DataFrame, tables: pl.DataFrame, repeats: list[str], job: Job
) -> pl.DataFrame:
    """`result` with the keys that repeat A's label filled in again."""
    if not repeats:
        return result
    (group,) = job.split
    of_label = tables.select(group, *repeats).unique(group)
    joined = result.drop(repeats).join(
        of_label, group, "left", nulls_equal=True, maintain_order="left"
    )
    return joined.select(result.columns)


def _sexes(items: pl.DataFrame, keys: list[str], side: Side) -> pl.Series | float:
    """The code of the side's sex in each item, or one for all."""
    column = "sex" if "sex" in keys else side.each.get("sex")
    if column is None:
        return SEX_CODES.get(side.labels.get("sex", "total"), 0.0)
    return (
        items[column]
        .cast(pl.String)
        .replace_strict(SEX_CODES, default=0.0, return_dtype=pl.Float64)
    )


def _one_age(frame: pl.DataFrame, roles: Roles, split: list[str]) -> str:
    """Advice on a table of one age."""
    schema = frame.schema
    # Beside a year, a cohort may be that year less the age.
    known = {*tidy.USUAL_KEYS} - ({"cohort"} if "year" in roles.keys else set())
    unusual = [key for key in roles.keys if key not in known]
    suspects = [key for key in unusual if schema[key].is_float()] or unusual
    if unusual:
        usual = [key for key in [*roles.keys, *split] if key not in unusual]
        age = roles.columns["age"].n_unique().alias("__ages")
        whole = frame.group_by(usual or pl.lit(0)).agg(age)["__ages"].max()

        def varies_with_age(key: str) -> bool:
            ages = frame.group_by(*usual, key).agg(age)["__ages"]
            return ages.min() == 1 and whole != 1

        suspects = [key for key in unusual if varies_with_age(key)] or suspects
    if not suspects:
        return "It takes two ages or more. If a key varies with age, name the true keys with `by`."
    return (
        f"Column {' or '.join(map(repr, suspects))} seems to vary with age, yet is taken for "
        "a key. Drop it, or name the keys with `by`."
    )


def _keeping_apart(items: pl.DataFrame, keys: list[str], job: Job) -> str | None:
    """A key that keeps every table from meeting the other side, or any label but its own."""
    if len(job.sides) != 2:
        return None
    numbers = [items[f"{TABLE}_{i}"] for i in range(2)]
    apart: list[str] = []
    if all(side.each for side in job.sides):
        a, b = (items[next(iter(side.each.values()))] for side in job.sides)
        if a.eq_missing(b).all() and a.n_unique() > 1:
            apart = [key for key in keys if items[key].n_unique() >= a.n_unique()] or keys
    elif 0 < numbers[0].null_count() == numbers[1].count() < items.height:
        of_a, of_b = (items.filter(side.is_not_null()) for side in numbers)
        apart = [key for key in keys if not set(of_a[key].unique()) & set(of_b[key].unique())]
    elif job.against_one and items.height and not numbers[1].count():
        apart = [key for key in keys if items[key].n_unique() > 1][:1]
    return apart[0] if apart else None


def _check_one_start(result: pl.DataFrame, keys: list[str]) -> None:
    """Warn if the user named no `from_age`, and the rows start at different ages."""
    if result["from_age"].min() == result["from_age"].max():
        return
    answered = result.filter(pl.col("phi").is_not_null())
    if answered["from_age"].n_unique() > 1:
        latest = answered.row(answered["from_age"].arg_max() or 0, named=True)
        where = tidy.place({key: latest[key] for key in keys})
        warn(
            f"The tables start at different ages, so from_age runs from "
            f"{answered['from_age'].sort()[0]:g} to {latest['from_age']:g} ({where}), and these φ "
            "cannot be compared. Pass one from_age for all."
        )

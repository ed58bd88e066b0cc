"""The two groups that a model follows over the years, and the frame that comes of it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, collecting, warn, warn_of_left_out
from outsurv._frames import companions, periods, roles, tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import Frame
from outsurv._options import TableOptions
from outsurv._verbs.compare import doubts
from outsurv._verbs.each_cause import warn_of_each_cause
from outsurv._verbs.standard import standard

_Compute = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class Pair:
    """Labels `a` and `b` of the column `group`, in each population of a frame."""

    frame: tidy.Frame
    schema: pl.Schema
    sides: Sides
    keys: list[str]
    """What tells populations apart, so without `year`."""
    options: TableOptions
    """The user's. `frame` already has its ages in `age`, and only the values to start from."""

    @classmethod
    def of(cls, frame: AnyFrame, group: str, a: Any, b: Any, options: TableOptions) -> "Pair":
        """Check the arguments against the frame's columns."""
        _options.check("errors", options.get("errors", "raise"), _options.Errors)
        frame, by = standard(tidy.as_polars(frame), options, group), options.get("by")
        schema = frame.collect_schema()
        keys = roles.find(schema, [group], by=by).keys
        sides = Sides(group, a, b)
        # This refuses a list or an array, which could not be compared below.
        sides.is_on_either(schema)
        if a == b:
            raise ValueError(f"a and b must be two labels of {group!r}, and both are {a!r}.")
        # A series runs on through a change of territory.
        within = ("year", "territory") if by is None and "year" in schema else ("year",)
        keys = [key for key in keys if key not in within]
        return cls(frame, schema, sides, keys, options)

    @property
    def check(self) -> bool:
        return self.options.get("check", True)

    @property
    def group(self) -> str:
        return self.sides.group

    @property
    def labels(self) -> pl.Series:
        """A's and B's, named as their column."""
        return pl.Series(self.group, self.sides.labels, strict=False)

    def has_side(self, side: int) -> pl.Expr:
        return self.sides.is_on(self.schema, side)

    def result(
        self, columns: Mapping[str, Any], compute: _Compute, *, each_year: bool = False
    ) -> Frame:
        """The keys and `columns` that `compute` makes of the pair's rows; lazy if the frame is.

        With `each_year`, no year's result depends on another's, so wrong data void only their own.
        """
        tidy.check_free(self.keys, columns)
        schema = pl.Schema({key: self.schema[key] for key in self.keys} | dict(columns))
        units = [*self.keys, *(self._time if each_year else [])]

        def typed(rows: pl.DataFrame) -> pl.DataFrame:
            return compute(rows).select(*schema).cast(schema)

        def run(data: pl.DataFrame) -> pl.DataFrame:
            rows = self.checked_rows(data)
            if self.options.get("errors") == "null":
                return _despite_errors(typed, rows, units, schema)
            return typed(rows)

        result = warn_of_each_cause(
            tidy.deferred(self.frame, run, schema), self.frame, self.options
        )
        return result.rename({"age": self.options.get("age", "age")}) if "age" in schema else result

    def checked_rows(self, data: pl.DataFrame) -> pl.DataFrame:
        """`rows`, after a warning of any that are doubtful."""
        rows = self.rows(data)
        if self.check:
            self._warn_of_doubts(rows)
        return rows

    def rows(self, data: pl.DataFrame) -> pl.DataFrame:
        """The period tables of the two groups, one for each population and year."""
        self.sides.check(data)
        data = data.filter(self.sides.is_on_either(self.schema))
        if periods.has_both(self.schema):
            data = data.filter(periods.rows_by("year"))
        if "territory" in self.schema and "territory" not in (*self.keys, self.group):
            data = _after_changes(data, [*self.keys, self.group, *self._time])
        if data.is_empty():
            raise DataError("The frame has no period tables of either group.")
        if self.options.get("by") is None:
            across = [self.group, *self._time]
            data = companions.blanked(data, companions.repeating(data, across, self.keys))
        return data

    @property
    def _time(self) -> list[str]:
        return ["year"] if "year" in self.schema else []

    def _warn_of_doubts(self, data: pl.DataFrame) -> None:
        """Warn once of doubtful tables, since a model's result has no `note` for each."""
        keys = [*self.keys, *self._time]
        doubted = doubts(data, self.sides, keys)
        if doubted.height:
            first = doubted.row(0, named=True)
            where = tidy.place({key: first[key] for key in keys}) or "The data"
            more = (
                f" {doubted.height - 1:,} more are doubtful; compare lists them."
                if doubted.height > 1
                else ""
            )
            warn(f"{where}: {first['note']}.{more}")


def _despite_errors(
    compute: _Compute, rows: pl.DataFrame, units: list[str], schema: pl.Schema
) -> pl.DataFrame:
    """`compute` of the `rows`, less each set with the same `units` for which it raises.

    Such a set gets a row of nulls with the cause in `note`, or a warning if there is no `note`.
    """
    with suppress(DataError):
        with collecting() as messages:
            result = compute(rows)
        for message in messages:
            warn(message)
        return result
    parts = rows.sort(units, nulls_last=True).partition_by(units) if units else [rows]
    with collecting():
        causes = _failures(compute, parts, range(len(parts)))
    sound = [part for position, part in enumerate(parts) if position not in causes]
    result = compute(pl.concat(sound)) if sound else pl.DataFrame(schema=schema)
    if "note" not in schema:
        warn_of_left_out(list(causes.values()), "population")
        return result
    nulls = [
        parts[position]
        .head(1)
        .select(*units, note=pl.lit(cause))
        .cast({n: schema[n] for n in units})
        for position, cause in causes.items()
    ]
    result = pl.concat([result, *nulls], how="diagonal")
    return result.sort(units, nulls_last=True, maintain_order=True) if units else result


def _failures(compute: _Compute, parts: list[pl.DataFrame], among: range) -> dict[int, str]:
    """The error of each part for which `compute` raises, by its position; found by bisection."""
    try:
        compute(pl.concat(parts[among.start : among.stop]))
    except DataError as error:
        if len(among) == 1:
            return {among[0]: str(error)}
        half = len(among) // 2
        return _failures(compute, parts, among[:half]) | _failures(compute, parts, among[half:])
    return {}


def _after_changes(data: pl.DataFrame, table: list[str]) -> pl.DataFrame:
    """Of a year with a change of territory, such as `1959-` and `1959+`, the later table."""
    places = companions.names_places(data["territory"])
    if len(places) > 1:
        raise DataError(
            f"Column 'territory' holds places, such as {places[0]!r}, and not the HMD's changes "
            "of territory. Name the keys with by, or rename it."
        )
    return companions.after_border_changes(data, table).drop("territory")

"""The two groups that a model follows over the years, and the frame that comes of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._frames import companions, periods, roles, tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import Frame
from outsurv._options import (
    By,
)
from outsurv._verbs.compare import doubts


@dataclass(frozen=True)
class Pair:
    """Labels `a` and `b` of the column `group`, in each population of a frame."""

    frame: tidy.Frame
    schema: pl.Schema
    sides: Sides
    keys: list[str]
    """What tells populations apart, so without `year`."""
    keys_are_inferred: bool

    @classmethod
    def of(cls, frame: AnyFrame, group: str, a: Any, b: Any, by: By) -> "Pair":
        """Check the arguments against the frame's columns. No rows are read."""
        frame = tidy.as_polars(frame)
        schema = frame.collect_schema()
        if a == b:
            raise ValueError(f"a and b must be two labels of {group!r}, and both are {a!r}.")
        keys = roles.find(schema, [group], by=by).keys
        # A series runs on through a change of territory.
        within = ("year", "territory") if by is None and "year" in schema else ("year",)
        keys = [key for key in keys if key not in within]
        return cls(frame, schema, Sides(group, a, b), keys, by is None)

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
        self, columns: Mapping[str, Any], compute: Callable[[pl.DataFrame], pl.DataFrame]
    ) -> Frame:
        """The keys and `columns` that `compute` makes of the pair's rows; lazy if the frame is."""
        tidy.check_free(self.keys, columns)
        schema = pl.Schema({key: self.schema[key] for key in self.keys} | dict(columns))

        def run(data: pl.DataFrame) -> pl.DataFrame:
            rows = self.rows(data)
            self._warn_of_doubts(rows)
            return compute(rows).select(*schema).cast(schema)

        return tidy.deferred(self.frame, run, schema)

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
        if self.keys_are_inferred:
            across = [self.group, *self._time]
            data = companions.blanked(data, companions.repeating(data, across, self.keys))
        return data

    @property
    def _time(self) -> list[str]:
        return ["year"] if "year" in self.schema else []

    def _warn_of_doubts(self, data: pl.DataFrame) -> None:
        """A model's result has no row for each table, so their doubts come as one warning."""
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


def _after_changes(data: pl.DataFrame, table: list[str]) -> pl.DataFrame:
    """Of a year with a change of territory, such as `1959-` and `1959+`, the later table."""
    places = companions.names_places(data["territory"])
    if len(places) > 1:
        raise DataError(
            f"Column 'territory' holds places, such as {places[0]!r}, and not the HMD's changes "
            "of territory. Name the keys with by, or rename it."
        )
    return companions.after_border_changes(data, table).drop("territory")

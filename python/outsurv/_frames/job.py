"""What is asked of a frame's tables, and which of them make each side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import polars as pl

from outsurv import _options, _tidy


@dataclass
class Side:
    name: str
    """What notes call it."""
    labels: dict[str, Any] = field(default_factory=dict)
    """The label that its tables have in each of these columns."""
    each: dict[str, str] = field(default_factory=dict)
    """Columns of which it takes every label in turn, each with its name in the result."""


@dataclass
class Job:
    options: dict[str, Any]
    columns: list[str]
    sides: list[Side]
    errors: str = "raise"
    one_row: bool = False
    refuse_one_age: bool = True

    @property
    def split(self) -> list[str]:
        """The columns that tell the sides apart."""
        return [*dict.fromkeys(name for side in self.sides for name in (*side.labels, *side.each))]

    def shown(self, keys: list[str]) -> list[str]:
        """The result's keys."""
        return [*keys, *(name for side in self.sides for name in side.each.values())]


def line_up(
    tables: pl.LazyFrame,
    schema: pl.Schema,
    keys: list[str],
    sides: Sequence[Side],
    carried: list[str],
) -> pl.LazyFrame:
    """A row for each item, in which each side's `carried` columns end in its number."""
    on = keys or ["__all"]
    if not keys:
        tables = tables.with_columns(__all=pl.lit(0))

    def own(i: int, side: Side) -> pl.LazyFrame:
        chosen = tables.filter(is_side(schema, side)) if side.labels else tables
        each = [pl.col(name).alias(shown) for name, shown in side.each.items()]
        return chosen.select(*on, *each, *(pl.col(name).alias(f"{name}_{i}") for name in carried))

    def join(left: pl.LazyFrame, right: pl.LazyFrame, on: list[str], how: Any) -> pl.LazyFrame:
        return left.join(right, on=on, how=how, nulls_equal=True, coalesce=True)

    parts = [own(i, side) for i, side in enumerate(sides)]
    for i, side in enumerate(sides):
        # Every label has its place in the matrix, even if one side lacks it.
        if side.each and side.labels:
            labels = tables.select(
                *on, *(pl.col(name).alias(shown) for name, shown in side.each.items())
            )
            parts[i] = join(labels.unique(), parts[i], [*on, *side.each.values()], "left")
    return reduce(lambda left, right: join(left, right, on, "full"), parts)


def is_side(schema: pl.Schema, side: Side) -> pl.Expr:
    wanted = (_tidy.has_label(schema, name, label) for name, label in side.labels.items())
    return reduce(pl.Expr.and_, wanted).fill_null(False)


def sex_code(keys: list[str], side: Side) -> pl.Expr:
    column = "sex" if "sex" in keys else side.each.get("sex")
    if column is None:
        return pl.lit(_options.SEX_CODES.get(side.labels.get("sex", "total"), 0.0))
    return pl.col(column).cast(pl.String).replace_strict(_options.SEX_CODES, default=0.0)


def place(schema: pl.Schema, keys: list[str], side: Side) -> pl.Expr:
    """As `_tidy.place`, for each item."""

    def text(name: str, column: pl.Expr) -> pl.Expr:
        if schema[name] == pl.Duration:
            return column.dt.to_string()
        return column.bin.encode("hex") if schema[name] == pl.Binary else column.cast(pl.String)

    columns = {key: key for key in keys} | side.each
    parts = [
        pl.lit(f"{name}=") + text(name, pl.col(shown)).fill_null("null")
        for name, shown in columns.items()
    ]
    parts += [pl.lit(f"{name}={label}") for name, label in side.labels.items()]
    return pl.concat_str(parts, separator=", ") if parts else pl.lit("")

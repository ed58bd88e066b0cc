"""What is asked of a frame's tables, and which of them make each side."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._frames import tidy

TABLE = "__table"
"""The column of a table's number."""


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


def line_up(tables: pl.DataFrame, keys: list[str], job: Job) -> pl.DataFrame:
    """A row for each item, sorted by its keys, with the `TABLE` of side i as `TABLE`_i."""
    on, schema = keys or ["__all"], tables.schema
    rows = tables.lazy() if keys else tables.lazy().with_columns(__all=pl.lit(0))

    def join(left: pl.LazyFrame, right: pl.LazyFrame, on: list[str], how: Any) -> pl.LazyFrame:
        return left.join(right, on=on, how=how, nulls_equal=True, coalesce=True)

    def own(i: int, side: Side) -> pl.LazyFrame:
        wanted = [tidy.has_label(schema, name, label) for name, label in side.labels.items()]
        each = [pl.col(name).alias(shown) for name, shown in side.each.items()]
        part = (rows.filter(wanted) if wanted else rows).select(
            *on, *each, pl.col(TABLE).alias(f"{TABLE}_{i}")
        )
        if not (each and wanted):
            return part
        # Every label has its place in the matrix, even if one side lacks it.
        return join(rows.select(*on, *each).unique(), part, [*on, *side.each.values()], "left")

    parts = [own(i, side) for i, side in enumerate(job.sides)]
    if job.sides[0].labels.get("sex") in _options.SEX_CODES and not job.sides[0].each:
        # Misspelt sexes belong to no side, but their tables stay, as noted gaps.
        misspelt = tables.filter(
            ~pl.col("sex").cast(pl.String).is_in([*_options.SEX_CODES]).fill_null(False)
        )
        if misspelt.height:
            parts.append(misspelt.lazy().with_columns(__all=pl.lit(0)).select(on).unique())
    items, shown = reduce(lambda left, right: join(left, right, on, "full"), parts), job.shown(keys)
    return (items.sort(shown, nulls_last=True) if shown else items).collect(engine="in-memory")

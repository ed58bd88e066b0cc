"""What is asked of a frame's tables, and which of them make each side."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import polars as pl

from outsurv._frames.labels import has_label
from outsurv._frames.sides import Side
from outsurv._options import Errors
from outsurv._spec import SEX_CODES, Task

TABLE = "__table"
"""The column of a table's number."""


@dataclass
class Job:
    task: Task
    sides: list[Side]
    errors: Errors = "raise"
    renamed: dict[str, str] = field(default_factory=dict)
    """Other names for some of the columns that Rust gives."""

    @property
    def split(self) -> list[str]:
        """The columns that tell the sides apart."""
        return [*dict.fromkeys(name for side in self.sides for name in (*side.labels, *side.each))]

    def shown(self, keys: list[str]) -> list[str]:
        """The result's keys."""
        return [*keys, *(name for side in self.sides for name in side.each.values())]


def line_up(tables: pl.DataFrame, keys: list[str], job: Job) -> pl.DataFrame:
    """Pair the tables that have equal keys: a row for each item, sorted by its keys.

    The number of side i's table is in the column `TABLE`_i, and null if that side has none.
    """
    on, schema = keys or ["__all"], tables.schema
    rows = tables.lazy() if keys else tables.lazy().with_columns(__all=pl.lit(0))

    def join(left: pl.LazyFrame, right: pl.LazyFrame, on: list[str], how: Any) -> pl.LazyFrame:
        return left.join(right, on=on, how=how, nulls_equal=True, coalesce=True)

    def own(i: int, side: Side) -> pl.LazyFrame:
        wanted = [has_label(schema, name, label) for name, label in side.labels.items()]
        each = [pl.col(name).alias(shown) for name, shown in side.each.items()]
        part = (rows.filter(wanted) if wanted else rows).select(
            *on, *each, pl.col(TABLE).alias(f"{TABLE}_{i}")
        )
        if not (each and wanted):
            return part
        # Every label has its place in the matrix, even if one side lacks it.
        return join(rows.select(*on, *each).unique(), part, [*on, *side.each.values()], "left")

    parts = [own(i, side) for i, side in enumerate(job.sides)]
    if job.sides[0].labels.get("sex") in SEX_CODES and not job.sides[0].each:
        # Misspelt sexes belong to no side, but their tables stay, as noted gaps.
        misspelt = tables.filter(
            ~pl.col("sex").cast(pl.String).is_in([*SEX_CODES]).fill_null(False)
        )
        if misspelt.height:
            parts.append(misspelt.lazy().with_columns(__all=pl.lit(0)).select(on).unique())
    items, shown = reduce(lambda left, right: join(left, right, on, "full"), parts), job.shown(keys)
    return (items.sort(shown, nulls_last=True) if shown else items).collect(engine="in-memory")

"""What is asked of a frame's tables, and which of them make each side."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.labels import has_label
from outsurv._frames.sides import Side
from outsurv._options import Errors
from outsurv._spec import SEX_CODES, Task

TABLE = "__table"
"""The column of a table's number."""
MOST_PAIRS = 10_000_000
"""Of labels in `subgroups`. Their result takes about 3 GB to make."""


@dataclass(frozen=True)
class Whole:
    """What is known of all the user's rows, where a job sees only a part of them, as in `batch`."""

    repeats: list[str]
    """The keys that only repeat the compared column."""


_WHOLE: ContextVar[Whole | None] = ContextVar("whole", default=None)


@contextmanager
def as_part_of(whole: Whole) -> Iterator[None]:
    """Have the jobs that are made in this block draw no conclusion about all rows from theirs."""
    token = _WHOLE.set(whole)
    try:
        yield
    finally:
        _WHOLE.reset(token)


@dataclass
class Job:
    task: Task
    sides: list[Side]
    errors: Errors = "raise"
    renamed: dict[str, str] = field(default_factory=dict)
    """Other names for some of the columns that Rust gives."""
    silent: bool = False
    """Give no warnings, as the result is for outsurv's own use."""
    offers_errors: bool = False
    """Whether the user's call and command take `errors`, so that a message may name it."""
    part_of: Whole | None = field(default_factory=_WHOLE.get)

    @property
    def split(self) -> list[str]:
        """The columns that tell the sides apart."""
        return [*dict.fromkeys(name for side in self.sides for name in (*side.labels, *side.each))]

    @property
    def against_one(self) -> bool:
        """Whether A takes every other label in turn, against B's one."""
        return len(self.sides) == 2 and bool(self.sides[0].each) and not self.sides[1].each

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
    if job.against_one:
        ((group, reference),) = job.sides[1].labels.items()
        others = parts[0].filter(~has_label(schema, group, reference).fill_null(False))
        items = join(others, parts[1], on, "left").sort(job.shown(keys), nulls_last=True)
        return items.collect(engine="in-memory")
    if all(side.each for side in job.sides):
        _check_pairs(tables, keys, next(iter(job.sides[0].each)))
    if job.sides[0].labels.get("sex") in SEX_CODES and not job.sides[0].each:
        # Misspelt sexes belong to no side, but their tables stay, as noted gaps.
        misspelt = tables.filter(
            ~pl.col("sex").cast(pl.String).is_in([*SEX_CODES]).fill_null(False)
        )
        if misspelt.height:
            parts.append(misspelt.lazy().with_columns(__all=pl.lit(0)).select(on).unique())
    items, shown = reduce(lambda left, right: join(left, right, on, "full"), parts), job.shown(keys)
    return (items.sort(shown, nulls_last=True) if shown else items).collect(engine="in-memory")


def _check_pairs(tables: pl.DataFrame, keys: list[str], group: str) -> None:
    """Count the pairs of labels before any is made, and refuse more than `MOST_PAIRS`."""
    if tables.height**2 <= MOST_PAIRS:
        return
    labels = tables.group_by(keys or pl.lit(0)).agg(__labels=pl.col(group).n_unique())["__labels"]
    pairs = int((labels.cast(pl.Float64) ** 2).sum())
    if pairs > MOST_PAIRS:
        raise DataError(
            f"{group} has up to {labels.sort()[-1]:,} labels, which make {pairs:,} pairs, "
            f"and the limit is {MOST_PAIRS:,}. Take fewer labels or years at a time, or set "
            "each label against one reference with `against`."
        )

"""Recognise a table of both sexes together whose title names no sex."""

from collections.abc import Sequence

import polars as pl

from outsurv._frames.tidy import COUNTS
from outsurv._read import internal
from outsurv._read.grid import Log
from outsurv._read.stack import Stack

#: By how much a total may miss its sexes, through rounding and smoothing.
_SLACK = 0.01
#: The columns by which the tables are compared, best first.
_TELLING = ("lx", "qx", "mx", *COUNTS, "dx", "ex")


def with_totals_named(stack: Stack, labels: Sequence[str], log: Log) -> pl.DataFrame:
    """Call a table of no sex `total`, if it is the mean or the sum of two with its keys."""
    frame = stack.frame
    if "sex" not in stack.core or not frame["sex"].has_nulls():
        return frame
    keys = [name for name in (*stack.core, *labels, internal.KIND) if name not in ("sex", "age")]
    sex = pl.col("sex")
    fits = [_fits(name) for name in _TELLING if name in stack.values]
    if not fits:
        return frame
    is_total = (pl.coalesce(fits) & ~(sex == "total").any()).over(keys)
    named = frame.with_columns(sex.fill_null(pl.when(is_total).then(pl.lit("total"))))
    if named["sex"].null_count() < frame["sex"].null_count():
        log.found("a table of no stated sex is of both, by its numbers")
    return named


def _fits(name: str) -> pl.Expr:
    """Whether the mean of column `name` is that of a total; null if a table lacks the column."""
    sex = pl.col("sex")
    male, female, unnamed = (
        pl.col(name).filter(rows).mean() for rows in (sex == "male", sex == "female", sex.is_null())
    )
    if name in COUNTS:
        return (unnamed / (male + female) - 1).abs() <= _SLACK
    return (unnamed - (male + female) / 2).abs() <= (male - female).abs() / 2 + _SLACK * unnamed

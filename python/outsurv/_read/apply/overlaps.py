"""Resolve age groups that overlap: `0-4` beside `0` and `1-4`, or `85+` beside single years."""

import math
from collections.abc import Sequence

import polars as pl

from outsurv._read import internal
from outsurv._read.grid import Log

#: With more ranges than this the variable is no age, and comparing all pairs would be slow.
_MOST_GROUPS = 200


def _distinct_groups(frame: pl.DataFrame) -> pl.DataFrame:
    """The distinct pairs of bounds. Most ages have no upper one, and one column is quicker."""
    bounds, is_bare = frame.select("age", internal.HIGH), frame[internal.HIGH].is_null()
    bare = frame["age"].filter(is_bare).unique().to_frame()
    return pl.concat([bounds.filter(~is_bare).unique(), bare], how="diagonal")


def resolve(
    frame: pl.DataFrame, tables: Sequence[str], values: Sequence[str], log: Log
) -> pl.DataFrame:
    """Keep, in each table, the finest ages that have values; and add where each interval ends."""
    groups = _distinct_groups(frame)
    labels = groups.rows()
    ranges = [(low, high) for low, high in labels if high is not None and high > low]
    closed = [(low, high) for low, high in ranges if low > 0 and high < math.inf]
    # In 1-4, 5-9 the upper bound belongs to the group; in 1-5, 5-10 it does not.
    lows = {low for low, _ in ranges}
    high = pl.col(internal.HIGH)
    # The first group may differ from the rest: 0-1 or "under 5" before 1-4 or 5-9.
    firsts = {stop for low, stop in ranges if low == 0 and stop not in lows}
    inclusive_firsts = [s for s in firsts if s + 1 in lows or (s != 1 and s % 5 != 0)]
    if 1 in {low for low, _ in labels}:
        inclusive_firsts = [stop for stop in inclusive_firsts if stop != 1]
    inclusive = (
        pl.when(pl.col("age") == 0)
        .then(high.is_in(inclusive_firsts))
        .otherwise(lows.isdisjoint(stop for _, stop in closed))
    )
    end = pl.when(high > pl.col("age")).then(high + inclusive).otherwise(pl.col("age") + 1)
    frame = frame.with_columns(end.alias(internal.END))
    spans = groups.select("age", end.alias(internal.END)).unique().sort("age", internal.END).rows()
    # A bare number is one year among ranges, as 0 is before 1-4; elsewhere it may start a group.
    bare = [low for low, stop in labels if stop is None]
    stated_end = pl.when(high.is_not_null() | (len(closed) > len(bare))).then(internal.END)
    if not ranges or len(ranges) > _MOST_GROUPS:
        return frame.with_columns(stated_end)
    table = [*tables, internal.KIND]
    has_values = pl.any_horizontal(pl.col(values).is_not_null())
    for low, stop in sorted(spans, key=lambda span: span[0] - span[1]):
        if stop - low > 1 and any(
            low <= a and b <= stop and (a, b) != (low, stop) for a, b in spans if a < math.inf
        ):
            itself = (pl.col("age") == low) & (pl.col(internal.END) == stop)
            inside = (pl.col("age") >= low) & (pl.col(internal.END) <= stop) & ~itself
            finer, coarse = ((rows & has_values).any().over(table) for rows in (inside, itself))
            for name in {"exposure", "people"} & set(values):  # Deaths are of no use without it.
                counted = pl.col(name).is_not_null()
                finer &= (inside & counted).any().over(table) | ~(itself & counted).any().over(
                    table
                )
            unwanted = (itself & (finer | (~coarse & inside.any().over(table)))) | (
                inside & ~finer & coarse
            )
            kept = frame.filter(~unwanted)
            if kept.height < frame.height:
                log.found(
                    f"the group from age {low:g} overlaps others; the finest with values was kept"
                )
            frame = kept
    return frame.with_columns(stated_end)

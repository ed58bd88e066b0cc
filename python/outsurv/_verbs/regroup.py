"""`regroup`: tables in wider age intervals."""

from collections.abc import Iterable
from functools import partial

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._frames import companions, numbers, tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._options import (
    By,
)
from outsurv._verbs import counts
from outsurv._verbs.life_table import life_table


@verb
def regroup(frame: AnyFrame, ages: Iterable[float], *, by: By = None) -> Frame:
    """The tables in wider intervals, which start at `ages`; the last is open.

    Counts are summed. A life table keeps its survivors and life expectancy at those ages.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        ages: the lower bounds of the new intervals, such as `[0, 1, *range(5, 90, 5)]`.
        by: the key columns, which tell tables apart; by default all that hold no ages or values.

    Returns:
        A tidy frame of counts if it was given counts, and otherwise of life tables.

    >>> counts = pl.DataFrame({"age": [0, 1, 2], "deaths": [3, 1, 2], "exposure": [90, 80, 70]})
    >>> regroup(counts, [0, 1]).rows()
    [(0, 3.0, 90.0), (1, 3.0, 150.0)]
    """
    frame, bounds = tidy.as_polars(frame), _options.rising("ages", ages)
    names = frame.collect_schema().names()
    if any(name in names for name in tidy.TABLE_COLUMNS):
        return life_table(frame, by=by, ages=bounds)
    tidy.require(names, "age")
    keys = tidy.key_columns(names, by, "age")
    return tidy.deferred(frame, partial(_regrouped, bounds, keys))


def _regrouped(bounds: list[float], keys: list[str], data: pl.DataFrame) -> pl.DataFrame:
    ages = {"age": numbers.ages(data.schema)}
    data = counts.checked(data.with_columns(numbers.selected(data, ages, keys)))
    if row := tidy.first_row(data, ~pl.col("age").is_finite().fill_null(False)):
        place = tidy.place({key: row[key] for key in keys})
        raise DataError(f"A row has no age ({place}). Drop totals and rows that are not stated.")
    _warn_of_splits(data, bounds, keys)
    summed_over = [name for name in tidy.key_columns(data.columns, None, "age") if name not in keys]
    if "territory" in summed_over:
        table = [name for name in (*keys, *summed_over) if name != "territory"]
        data = companions.after_border_changes(data, table)
    data = counts.each_once(data, summed_over)
    data = data.filter(pl.col("age") >= bounds[0])
    starts = pl.Series(bounds)
    data = data.with_columns(
        __start=starts.gather(starts.search_sorted(data["age"].cast(pl.Float64), side="right") - 1)
    )
    summed = counts.summed(data, [*keys, "__start"], pl.col("age").min())
    if row := tidy.first_row(summed, pl.col("age") != pl.col("__start")):
        place = tidy.place({key: row[key] for key in keys})
        raise DataError(
            f"No interval starts at age {row['__start']:g} ({place}). Ages can be merged but "
            "not split."
        )
    return summed.drop("__start")


def _warn_of_splits(data: pl.DataFrame, bounds: list[float], keys: list[str]) -> None:
    age, wanted = pl.col("age").cast(pl.Float64), pl.lit(pl.Series(bounds))
    inside = wanted.filter(wanted.is_between(age.min(), age.max()) & ~wanted.is_in(age.implode()))
    found = data.group_by(keys or pl.lit(0)).agg(__bound=inside.first())
    if row := tidy.first_row(found.sort(pl.all()), pl.col("__bound").is_not_null()):
        place = tidy.place({key: row[key] for key in keys})
        warn(f"Age {row['__bound']:g} lies inside an interval ({place}), and so starts none.")

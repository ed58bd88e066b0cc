"""`regroup`: tables in wider age intervals."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._frames import companions, numbers, tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._options import TableOptions
from outsurv._signature import takes
from outsurv._verbs import counts
from outsurv._verbs.life_table import life_table

if TYPE_CHECKING:
    from typing_extensions import Unpack


@verb
@takes(TableOptions)
def regroup(frame: AnyFrame, ages: Iterable[float], **options: "Unpack[TableOptions]") -> Frame:
    """The tables in wider intervals, which start at `ages`; the last is open.

    Counts are summed, also over a key that `by` leaves out, with a warning. A life table keeps its
    survivors and life expectancy at those ages.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        ages: the lower bounds of the new intervals, such as `[0, 1, *range(5, 90, 5)]`.

    Returns:
        A tidy frame of counts if it was given counts, and none of `value`, `kind` and `old_age`.
        Otherwise one of life tables.

    >>> counts = pl.DataFrame({"age": [0, 1, 2], "deaths": [3, 1, 2], "exposure": [90, 80, 70]})
    >>> regroup(counts, [0, 1]).rows()
    [(0, 3.0, 90.0), (1, 3.0, 150.0)]
    """
    frame, bounds = tidy.as_polars(frame), _options.rising("ages", ages)
    names, age = frame.collect_schema().names(), options.get("age", "age")
    if {*names} & {*tidy.TABLE_COLUMNS} or _options.given(options, "value", "kind", "old_age"):
        return life_table(frame, ages=bounds, **options)
    if _options.given(options, "errors"):
        raise ValueError(
            "errors goes with life tables, and counts are summed as they are. For life tables of "
            "these counts, pass value='deaths' too."
        )
    _options.warn_of_no_effect(_options.given(options, "check"), "on counts, which are only summed")
    tidy.require(names, age)
    keys = tidy.key_columns(names, options.get("by"), age)
    return tidy.deferred(frame, partial(_regrouped, bounds, keys, age))


def _regrouped(bounds: list[float], keys: list[str], age: str, data: pl.DataFrame) -> pl.DataFrame:
    cell, names = tidy.key_columns(data.columns, None), counts.columns(data)
    ages = numbers.selected(data, {age: numbers.ages(data.schema, age)}, keys)
    data = counts.checked(data.with_columns(ages), names, age)
    if row := tidy.first_row(data, ~pl.col(age).is_finite().fill_null(False)):
        place = tidy.place({key: row[key] for key in keys})
        raise DataError(f"A row has no age ({place}). Drop totals and rows that are not stated.")
    _warn_of_splits(data, bounds, keys, age)
    omitted = [name for name in cell if name not in (*keys, age)]
    if "territory" in omitted:
        table = [name for name in cell if name not in ("territory", age)]
        data = companions.after_border_changes(data, table)
    data = counts.each_once(data, cell, omitted)
    counts.warn_of_omitted(data, [*keys, age], omitted)
    data = data.filter(pl.col(age) >= bounds[0])
    starts = pl.Series(bounds)
    data = data.with_columns(
        __start=starts.gather(starts.search_sorted(data[age].cast(pl.Float64), side="right") - 1)
    )
    summed = counts.summed(data, [*keys, "__start"], names, pl.col(age).min())
    if row := tidy.first_row(summed, pl.col(age) != pl.col("__start")):
        place = tidy.place({key: row[key] for key in keys})
        raise DataError(
            f"No interval starts at age {row['__start']:g} ({place}). Ages can be merged but "
            "not split."
        )
    return summed.drop("__start")


def _warn_of_splits(data: pl.DataFrame, bounds: list[float], keys: list[str], name: str) -> None:
    age, wanted = pl.col(name).cast(pl.Float64), pl.lit(pl.Series(bounds))
    inside = wanted.filter(wanted.is_between(age.min(), age.max()) & ~wanted.is_in(age.implode()))
    found = data.group_by(keys or pl.lit(0)).agg(__bound=inside.first())
    if row := tidy.first_row(found.sort(pl.all()), pl.col("__bound").is_not_null()):
        place = tidy.place({key: row[key] for key in keys})
        warn(f"Age {row['__bound']:g} lies inside an interval ({place}), and so starts none.")

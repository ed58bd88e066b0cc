"""`regroup` and `pool`: counts summed over ages, years or populations."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from outsurv import _options, _tidy
from outsurv._errors import DataError, warn
from outsurv._frames import layout
from outsurv._frames.life_table import life_table


def regroup(frame: Any, ages: Iterable[float], *, by: layout.By = None) -> Any:
    """The tables in wider intervals, which start at `ages`; the last is open.

    Counts are summed. A life table keeps its survivors and life expectancy at those ages.

    >>> counts = pl.DataFrame({"age": [0, 1, 2], "deaths": [3, 1, 2], "exposure": [90, 80, 70]})
    >>> regroup(counts, [0, 1]).rows()
    [(0, 3.0, 90.0), (1, 3.0, 150.0)]
    """
    frame, bounds = _tidy.as_polars(frame), _options.rising("ages", ages)
    names = frame.collect_schema().names()
    if any(name in names for name in _tidy.TABLE_COLUMNS):
        return life_table(frame, by=by, ages=bounds)
    _tidy.require(names, "age")
    keys = _tidy.key_columns(names, by, "age")
    return _tidy.deferred(frame, lambda data: _regrouped(data, bounds, keys))


def _regrouped(data: pl.DataFrame, bounds: list[float], keys: list[str]) -> pl.DataFrame:
    data = data.filter(pl.col("age") >= bounds[0])
    starts = pl.Series(bounds)
    data = data.with_columns(
        __start=starts.gather(starts.search_sorted(data["age"].cast(pl.Float64), side="right") - 1)
    )
    summed = _summed(data, [*keys, "__start"], pl.col("age").min())
    split = summed.filter(pl.col("age") != pl.col("__start"))
    if split.height:
        row = split.row(0, named=True)
        place = _tidy.place({key: row[key] for key in keys})
        raise DataError(
            f"No interval starts at age {row['__start']:g} ({place}). Ages can be merged but "
            "not split."
        )
    return summed.drop("__start")


def pool(
    frame: Any, over: str, *, name: str = "pooled", width: int | None = None, by: layout.By = None
) -> Any:
    """Deaths and exposure summed over the column `over`.

    Populations become one, called `name`. Years become one span, or spans of `width` years from the
    first, each known by its first year. A missing count makes its sum missing.

    >>> counts = pl.DataFrame({"year": [2020, 2021], "age": 0, "deaths": 3, "exposure": 90})
    >>> pool(counts, "year").rows()
    [(2020, 0, 6.0, 180.0)]
    """
    frame = _tidy.as_polars(frame)
    schema = frame.collect_schema()
    _tidy.require(schema.names(), over, "age")
    same_place = _tidy.other_names(over)
    keys = _tidy.key_columns(
        schema.names(), by, "age", over, *same_place, *(["territory"] if same_place else [])
    )
    if width is not None and (
        not schema[over].is_integer() or not isinstance(width, int) or width < 1
    ):
        raise ValueError("width must be a whole number of years, over a column of years.")
    label, first = pl.lit(name), pl.col(over).min()
    if schema[over].is_numeric():
        label = first if width is None else first + (pl.col(over) - first) // width * width
    keys = [column for column in schema if column in (*keys, over)]
    return _tidy.deferred(frame, lambda data: _pooled(data, over, label, keys))


def _pooled(data: pl.DataFrame, over: str, label: pl.Expr, keys: list[str]) -> pl.DataFrame:
    data = data.with_columns(label.alias(over), __member=pl.col(over))
    summed = _summed(data, [*keys, "age"], pl.col("__member").n_unique())
    uneven = summed.filter(pl.col("__member").n_unique().over(keys) > 1)
    if uneven.height:
        place = _tidy.place(uneven.select(keys).row(0, named=True))
        raise DataError(
            f"The pooled tables have different ages ({place}). Regroup them to the same ages first."
        )
    if summed["__member"].n_unique() > 1:
        warn(
            f"Not every pooled table has as many values of {over}: from "
            f"{summed['__member'].min()!s} to {summed['__member'].max()!s}."
        )
    return summed.drop("__member")


def _summed(data: pl.DataFrame, keys: list[str], extra: pl.Expr) -> pl.DataFrame:
    counts = [name for name in _tidy.COUNTS if name in data.columns]
    if not counts:
        raise DataError("Only counts can be summed, and there are no deaths, exposure or count.")
    data = data.with_columns(pl.col(counts).cast(pl.Float64))
    for name in counts:
        wrong = data.filter(pl.col(name) < 0)
        if wrong.height:
            row = wrong.row(0, named=True)
            place = _tidy.place({key: row[key] for key in keys if not key.startswith("__")})
            raise DataError(
                f"{name} is {row[name]:g} at age {row['age']} ({place}). It cannot be negative."
            )
    return data.group_by(keys).agg(extra, *map(_tidy.total, counts)).sort(keys, nulls_last=True)

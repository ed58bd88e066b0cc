"""`regroup` and `pool`: counts summed over ages, years or populations."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._frames import numbers, roles, tidy
from outsurv._verbs import causes
from outsurv._verbs.life_table import life_table

_NOT_KEYS = (*tidy.VALUE_COLUMNS, "note")


def regroup(frame: Any, ages: Iterable[float], *, by: roles.By = None) -> Any:
    """The tables in wider intervals, which start at `ages`; the last is open.

    Counts are summed. A life table keeps its survivors and life expectancy at those ages.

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
    ages = {"age": numbers.ordered(data.schema, "age", False, True)}
    data = _checked(data.with_columns(numbers.selected(data, ages, keys)))
    ageless = data.filter(~pl.col("age").is_finite().fill_null(False))
    for row in ageless.head(1).to_dicts():
        place = tidy.place({key: row[key] for key in keys})
        raise DataError(f"A row has no age ({place}). Drop totals and rows that are not stated.")
    _warn_of_splits(data, bounds, keys)
    data = data.filter(pl.col("age") >= bounds[0])
    starts = pl.Series(bounds)
    data = data.with_columns(
        __start=starts.gather(starts.search_sorted(data["age"].cast(pl.Float64), side="right") - 1)
    )
    summed = _summed(data, [*keys, "__start"], pl.col("age").min())
    split = summed.filter(pl.col("age") != pl.col("__start"))
    if split.height:
        row = split.row(0, named=True)
        place = tidy.place({key: row[key] for key in keys})
        raise DataError(
            f"No interval starts at age {row['__start']:g} ({place}). Ages can be merged but "
            "not split."
        )
    return summed.drop("__start")


def _warn_of_splits(data: pl.DataFrame, bounds: list[float], keys: list[str]) -> None:
    age, wanted = pl.col("age").cast(pl.Float64), pl.lit(pl.Series(bounds))
    inside = wanted.filter(wanted.is_between(age.min(), age.max()) & ~wanted.is_in(age.implode()))
    found = data.group_by(keys or pl.lit(0)).agg(__bound=inside.first()).drop_nulls("__bound")
    for row in found.sort(pl.all()).head(1).to_dicts():
        place = tidy.place({key: row[key] for key in keys})
        warn(f"Age {row['__bound']:g} lies inside an interval ({place}), and so starts none.")


def pool(
    frame: Any, over: str, *, name: str = "pooled", width: int | None = None, by: roles.By = None
) -> Any:
    """Deaths and exposure summed over the column `over`.

    Populations become one, called `name`. Years become one span, or spans of `width` years from the
    first, each known by its first year. A missing count makes its sum missing. Causes share
    their exposure, which counts once, and a `total` among sexes or causes is left out.

    >>> counts = pl.DataFrame({"year": [2020, 2021], "age": 0, "deaths": 3, "exposure": 90})
    >>> pool(counts, "year").rows()
    [(2020, 0, 6.0, 180.0)]
    """
    frame = tidy.as_polars(frame)
    schema = frame.collect_schema()
    tidy.require(schema.names(), over, "age")
    same_place = tidy.other_names(over)
    keys = tidy.key_columns(
        schema.names(), by, "age", over, *same_place, *(["territory"] if same_place else [])
    )
    if over in ("age", *tidy.VALUE_COLUMNS):
        raise ValueError(f"over must be a key, not {over!r}. To merge ages, use regroup.")
    if width is not None:
        width = _options.whole("width", width, 1, 10_000)
        if not schema[over].is_integer():
            raise ValueError(f"width goes with a column of years, and {over!r} is none.")
    label, first = pl.lit(name), pl.col(over).min()
    if schema[over].is_numeric():
        label = first if width is None else first + (pl.col(over) - first) // width * width
    keys = [column for column in schema if column in (*keys, over)]
    return tidy.deferred(frame, partial(_pooled, over, label, keys))


def _pooled(over: str, label: pl.Expr, keys: list[str], data: pl.DataFrame) -> pl.DataFrame:
    data = _checked(data)
    if "territory" in data.columns and "territory" not in keys:
        data = data.filter(~tidy.is_before_change())
    if over in ("sex", "cause"):
        # A total beside its parts would count them twice.
        total = causes.is_total(over)
        data = data.filter(
            ~total | total.all().over([key for key in keys if key != over] + ["age"])
        )
    data = data.with_columns(label.alias(over), __member=pl.col(over))
    if over == "cause" and "exposure" in data.columns:
        cell = [name for name in data.columns if name not in (*_NOT_KEYS, "__member")]
        causes.check_common_exposure(data, cell)
        exposure = pl.col("exposure").max() * (pl.int_range(pl.len()) == 0)
        data = data.with_columns(exposure.over(cell))
    summed = _summed(data, [*keys, "age"], pl.col("__member").n_unique())
    uneven = summed.filter(pl.col("__member").n_unique().over(keys) > 1)
    if uneven.height:
        place = tidy.place(uneven.select(keys).row(0, named=True))
        raise DataError(
            f"The pooled tables have different ages ({place}). Regroup them to the same ages first."
        )
    if summed["__member"].n_unique() > 1:
        fewest = summed.sort("__member", maintain_order=True).row(0, named=True)
        place = tidy.place({key: fewest[key] for key in keys})
        warn(
            f"Not every pooled table has as many values of {over}: from {fewest['__member']} "
            f"({place}) to {summed['__member'].max()!s}."
        )
    return summed.drop("__member")


def _summed(data: pl.DataFrame, keys: list[str], extra: pl.Expr) -> pl.DataFrame:
    counts = (tidy.total(name) for name in tidy.COUNTS if name in data.columns)
    return data.group_by(keys).agg(extra, *counts).sort(keys, nulls_last=True)


def _checked(data: pl.DataFrame) -> pl.DataFrame:
    """With numeric counts, NaN as null, and no cell that a sum would hide."""
    counts = [name for name in tidy.COUNTS if name in data.columns]
    if not counts:
        raise DataError("Only counts can be summed, and there are no deaths, exposure or count.")
    cell = [name for name in data.columns if name not in _NOT_KEYS]
    read = {
        name: numbers.numeric(data.schema, name).cast(pl.Float64).fill_nan(None) for name in counts
    }
    data = data.with_columns(numbers.selected(data, read, cell))
    faults = [
        *(
            ((pl.col(n) < 0) | pl.col(n).is_infinite(), n, "It cannot be negative or infinite.")
            for n in counts
        ),
        (pl.struct(cell).is_duplicated(), "age", "There is more than one row for it."),
    ]
    for wrong, name, advice in faults:
        for row in data.filter(wrong).head(1).to_dicts():
            place = tidy.place({key: row[key] for key in cell if key != "age"})
            at = "" if name == "age" else f" at age {row['age']}"
            raise DataError(f"{name} is {row[name]}{at} ({place}). {advice}")
    return data

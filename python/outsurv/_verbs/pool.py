"""`pool`: counts summed over years, populations or any other key."""

from functools import partial

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._frames import companions, periods, tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._options import By
from outsurv._verbs import counts


@verb
def pool(
    frame: AnyFrame,
    over: str,
    *,
    name: str = "pooled",
    width: int | None = None,
    by: By = None,
    age: str = "age",
) -> Frame:
    """Deaths and exposure summed over the column `over`.

    Populations become one, called `name`. Years become one span, or spans of `width` years from the
    first, each known by its first year. A missing count makes its sum missing. A total beside its
    parts is left out. Causes share their exposure, which counts once, and their rates `mx` add up
    too. A key that `by` leaves out is summed over in the same way, with a warning.

    Args:
        frame: a tidy frame of `deaths` and `exposure`.
        over: the column to sum over, such as `population` or `year`.
        name: the label of the pooled population.
        width: the number of years in each span; by default all years make one.
        by: the key columns, which tell tables apart; by default all that hold no ages or values.
        age: the column of ages.

    Returns:
        A tidy frame of the keys, `age`, `deaths` and `exposure`.

    >>> counts = pl.DataFrame({"year": [2020, 2021], "age": 0, "deaths": 3, "exposure": 90})
    >>> pool(counts, "year").rows()
    [(2020, 0, 6.0, 180.0)]
    """
    frame = tidy.as_polars(frame)
    schema = frame.collect_schema()
    tidy.require(schema.names(), over, age)
    same_place = tidy.other_names(over)
    keys = tidy.key_columns(
        schema.names(), by, age, over, *same_place, *(["territory"] if same_place else [])
    )
    if over in (age, *tidy.VALUE_COLUMNS):
        raise ValueError(f"over must be a key, not {over!r}. To merge ages, use regroup.")
    if width is not None:
        width = _options.whole("width", width, 1, 10_000)
        if over in ("year", "cohort") and schema[over] in TEXT_TYPES:
            frame = frame.with_columns(periods.years(over))
            schema = frame.collect_schema()
        if not schema[over].is_integer():
            raise ValueError(f"width goes with a column of years, and {over!r} is none.")
    label, first = pl.lit(name), pl.col(over).min()
    if schema[over].is_numeric():
        label = first if width is None else first + (pl.col(over) - first) // width * width
    keys = [column for column in schema if column in (*keys, over)]
    return tidy.deferred(frame, partial(_pooled, over, age, label, keys, by is None))


def _pooled(
    over: str,
    age: str,
    label: pl.Expr,
    keys: list[str],
    keys_are_inferred: bool,
    data: pl.DataFrame,
) -> pl.DataFrame:
    cell = tidy.key_columns(data.columns, None)
    repeats = companions.repeating(data, [over], keys) if keys_are_inferred else []
    omitted = [name for name in cell if name not in (*keys, age)]
    names = _summable(data, [over, *repeats], omitted)
    data = counts.checked(data, names, age)
    if "territory" in cell and ("territory" not in keys or over in ("year", "cohort")):
        table = [name for name in cell if name not in ("territory", age)]
        data = companions.after_border_changes(data, table)
    data = counts.each_once(data, cell, [over, *repeats, *omitted])
    if not keys_are_inferred:
        counts.warn_of_omitted(data, [*keys, age], omitted)
    data = companions.blanked(data, repeats).with_columns(label.alias(over), __member=pl.col(over))
    summed = counts.summed(data, [*keys, age], names, pl.col("__member").n_unique())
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


def _summable(data: pl.DataFrame, over: list[str], omitted: list[str]) -> list[str]:
    """The counts; and `mx`, if it is summed over causes alone and the counts do not give it."""
    names = {*data.columns}
    if {"cause", "mx"} <= names and not {"deaths", "exposure"} <= names:
        groups = companions.grouped(data, [*over, *omitted])
        if all("cause" in same for same in groups if data[same[0]].n_unique() > 1):
            return [name for name in (*tidy.COUNTS, "mx") if name in names]
    return counts.columns(data)

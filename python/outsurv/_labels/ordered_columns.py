"""A polars column of age labels as numbers, for frames and expressions alike."""

from functools import partial

import polars as pl
import polars.selectors as cs

from outsurv._errors import DataError
from outsurv._labels import age_bounds

TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)


def of_text(labels: pl.Series) -> pl.Series:
    """The first age of each label, and null where it has none."""
    labels = labels.cast(pl.String)
    bounds = age_bounds.bounds(labels.unique().drop_nulls())
    if not bounds:
        return labels.cast(pl.Float64, strict=False)
    return labels.replace_strict(bounds, default=None, return_dtype=pl.Float64)


def of_levels(name: str, levels: pl.Enum, needs_widths: bool) -> list[float]:
    """A number for each level of an Enum: its first age if those rise, and otherwise its rank."""
    if bounds := age_bounds.rising_bounds(levels.categories.to_list()):
        return bounds
    if needs_widths:
        raise DataError(
            f"Rates need the width of each interval, and the labels of {name!r} do not give "
            "rising ages. Replace them with the intervals' lower bounds."
        )
    return [float(rank) for rank in range(len(levels.categories))]


def of_any_type(column: str | pl.Expr, needs_widths: bool) -> pl.Expr:
    """Ages, or lists of them, from a column whose type is not known until the query runs."""
    convert = partial(_as_numbers, needs_widths)
    if isinstance(column, pl.Expr):
        if not column.meta.is_column():
            return column.map_batches(convert, is_elementwise=True)
        column = column.meta.output_name()
    # Only one of the two selectors finds the column, so that numbers never go through Python.
    text = cs.string(include_categorical=True) | cs.enum()
    named, labelled = cs.by_name(column), text | cs.list(text) | cs.array(text)
    converted = (named & labelled).map_batches(convert, is_elementwise=True)
    return pl.coalesce(named - labelled, converted)


def _as_numbers(needs_widths: bool, ages: pl.Series) -> pl.Series:
    if isinstance(ages.dtype, pl.List | pl.Array) and ages.dtype.inner in TEXT_TYPES:
        lists = ages.cast(pl.List(ages.dtype.inner))
        labels = lists.explode(empty_as_null=False).unique().drop_nulls()
        bounds = _as_numbers(needs_widths, labels)
        if labels.is_empty():
            return pl.Series(ages.name, [None] * len(ages), pl.List(pl.Float64))
        return lists.list.eval(pl.element().replace_strict(labels, bounds, default=None))
    if ages.dtype not in TEXT_TYPES:
        return ages
    if isinstance(ages.dtype, pl.Enum):
        levels = of_levels(ages.name, ages.dtype, needs_widths)
        return pl.Series(ages.name, levels, pl.Float64).gather(ages.to_physical())
    bounds = of_text(ages)
    # To learn the result's type, polars first passes made-up rows, whose text is empty.
    unread = ages.filter(bounds.is_null() & (ages.cast(pl.String) != ""))
    if len(unread):
        raise DataError(
            f"Ages must be numbers, or groups such as 1-4 and 85+, "
            f"but {ages.name} is {unread[0]!r}."
        )
    return bounds

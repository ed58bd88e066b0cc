"""The rows of a total among the rows of its parts, which a sum would count twice.

`_labels/totals.py` says what a label's words mean. Here the counts confirm them.
"""

from collections.abc import Callable
from typing import Any

import polars as pl

from outsurv._errors import warn
from outsurv._frames import tidy
from outsurv._labels import totals
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._shorten import quoted, some

# A published total may be rounded, or include a few people whose label is unknown.
_TOLERANCE = 0.01
# One year's counts are the sum of other years' only by chance.
_NEVER_SUMS = ("year", "cohort", "territory", "draw")


def left_out(
    data: pl.DataFrame, columns: list[str], others: list[str], warn: Callable[[str], None] = warn
) -> pl.DataFrame:
    """`data` without the totals that stand beside their parts.

    The `columns` are a key and any that repeat it. The `others` are the other keys and the age.
    A label that its counts alone make a total stays, with a warning.
    """
    name = columns[0]
    if data[name].n_unique() < 2:
        return data
    values = [count for count in tidy.COUNTS if count in data.columns] or ["mx"]
    if "cause" in columns and len(values) > 1:
        values = [count for count in values if count != "exposure"]
    labels = data.select(columns).unique(maintain_order=True)
    texts = [column for column in columns if data.schema[column] in TEXT_TYPES]
    worded = {
        row[name]
        for row in labels.iter_rows(named=True)
        if any(totals.is_total(row[column], column) for column in texts)
    }
    if worded:
        # A place may be called Alle or Sum, but a total is smaller than none of its parts.
        sizes = _sizes(data, name, others, values[-1]).filter(~_reaches("__own", "__largest"))
        data = _without(data, name, worded - {*sizes[name]}, others, values[0], warn)
    for label in [] if name in _NEVER_SUMS else _sums_of_the_rest(data, name, others, values):
        if totals.mentions_total(label):
            data = _without(data, name, {label}, others, values[0], warn)
        else:
            warn(
                f"The counts of {name} {quoted(label)} are the sum of the others', so everyone may "
                "be counted twice. If it is their total, leave its rows out."
            )
    return data


def exposure_once(cell: list[str]) -> pl.Expr:
    """The exposure that causes share, in the first row of each `cell` and 0 in its others."""
    return (pl.col("exposure").max() * (pl.int_range(pl.len()) == 0)).over(cell)


def _reaches(one: str, other: str) -> pl.Expr:
    return pl.col(one) >= (1 - _TOLERANCE) * pl.col(other)


def _sizes(data: pl.DataFrame, name: str, others: list[str], value: str) -> pl.DataFrame:
    """For each label, its own `value` and that of the largest label, summed over its rows."""
    rows = data.select(name, __own=value, __largest=pl.col(value).max().over(others))
    return rows.drop_nulls("__own").group_by(name).sum()


def _sums_of_the_rest(
    data: pl.DataFrame, name: str, others: list[str], values: list[str]
) -> list[Any]:
    """The labels whose `values` are the sum of two or more others', wherever none is missing."""
    found = None
    for value in values:
        own = pl.col(value)
        rows = data.select(name, __own=own, __miss=(2 * own - own.sum().over(others)).abs()).filter(
            data.select(((pl.len() > 2) & (own.null_count() == 0)).over(others)).to_series()
        )
        sums = rows.group_by(name).sum().filter(pl.col("__own") > 0)
        if sums.height:
            equal = {*sums.filter(pl.col("__miss") <= _TOLERANCE * pl.col("__own"))[name]}
            found = equal if found is None else found & equal
            if not found:
                break
    # Beside a label with no counts, two equal labels are each the sum of the rest.
    return list(found) if found and len(found) == 1 else []


def _without(
    data: pl.DataFrame,
    name: str,
    labels: set[Any],
    others: list[str],
    value: str,
    warn: Callable[[str], None],
) -> pl.DataFrame:
    """`data` less these totals where their parts are there, with a warning if those fall short."""
    if not labels:
        return data
    total = pl.col(name).cast(pl.String).is_in([str(label) for label in labels]).fill_null(False)
    if name == "sex":
        # One sex is not the whole, so beside it the total stands.
        has_parts = pl.col("sex").cast(pl.String).is_in(["male", "female"]).sum() == 2
    else:
        has_parts = (~total).any()
    own = pl.col(value)
    cells = data.group_by(others).agg(
        __whole=own.filter(total).max(),
        __parts=own.filter(~total).sum(),
        __known=has_parts & (own.null_count() == 0) & total.any(),
    )
    whole, parts = cells.filter("__known").select(pl.sum("__whole", "__parts")).row(0)
    if whole > 0 and abs(parts - whole) > _TOLERANCE * whole:
        warn(
            f"{name} {some(sorted(labels), show=quoted)} was left out as a total, but the other "
            f"labels add up to {parts / whole:.1%} of its {value}. Check that none is missing, and "
            "that none includes another."
        )
    keep = pl.when(has_parts | ~total.any()).then(~total).otherwise(total)
    return data.filter(keep.over(others))

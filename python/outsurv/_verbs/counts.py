"""Checking and summing counts, for `regroup` and `pool`."""

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import numbers, tidy
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._verbs import causes


def each_once(data: pl.DataFrame, summed_over: list[str]) -> pl.DataFrame:
    """`data` such that a sum over these columns counts each death and each year lived once.

    A total beside its parts is left out, and causes keep one copy of the exposure that they share.
    """
    cell = tidy.key_columns(data.columns, None)
    for name in summed_over:
        if data.schema[name] not in TEXT_TYPES:
            continue
        total, others = causes.is_total(name), [key for key in cell if key != name]
        if name == "sex":
            # One sex is not the whole, so beside it the total stands.
            has_parts = pl.col("sex").cast(pl.String).is_in(["male", "female"]).sum() == 2
        else:
            has_parts = (~total).any()
        keep = pl.when(has_parts | ~total.any()).then(~total).otherwise(total)
        if data.select(total.any()).item():
            data = data.filter(keep.over(others))
    if "cause" in summed_over and "exposure" in data.columns:
        others = [key for key in cell if key != "cause"]
        causes.check_common_exposure(data, others)
        exposure = pl.col("exposure").max() * (pl.int_range(pl.len()) == 0)
        data = data.with_columns(exposure.over(others))
    return data


def summed(data: pl.DataFrame, keys: list[str], extra: pl.Expr) -> pl.DataFrame:
    counts = (tidy.total(name) for name in tidy.COUNTS if name in data.columns)
    return data.group_by(keys).agg(extra, *counts).sort(keys, nulls_last=True)


def checked(data: pl.DataFrame) -> pl.DataFrame:
    """Make the counts numbers, with NaN as null, and refuse a wrong cell that a sum would hide."""
    counts = [name for name in tidy.COUNTS if name in data.columns]
    if not counts:
        raise DataError("Only counts can be summed, and there are no deaths, exposure or count.")
    cell = tidy.key_columns(data.columns, None)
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
        if row := tidy.first_row(data, wrong):
            place = tidy.place({key: row[key] for key in cell if key != "age"})
            at = "" if name == "age" else f" at age {row['age']}"
            raise DataError(f"{name} is {row[name]}{at} ({place}). {advice}")
    return data

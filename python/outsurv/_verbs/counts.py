"""Checking and summing counts, for `regroup` and `pool`."""

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import numbers, tidy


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

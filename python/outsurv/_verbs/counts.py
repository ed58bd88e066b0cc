"""Checking and summing counts, for `regroup` and `pool`."""

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._frames import companions, numbers, tidy, totals


def each_once(data: pl.DataFrame, cell: list[str], summed_over: list[str]) -> pl.DataFrame:
    """`data` such that a sum over these columns counts each death and each year lived once.

    `cell` are all the keys and the age. A total beside its parts is left out, and causes keep one
    copy of the exposure that they share.
    """
    for same in companions.grouped(data, summed_over):
        others = [key for key in cell if key not in same]
        data = totals.left_out(data, same, others)
        if "cause" in same and "exposure" in data.columns:
            check_common_exposure(data, others)
            data = data.with_columns(totals.exposure_once(others))
    return data


def check_common_exposure(frame: pl.DataFrame, cell: list[str]) -> None:
    exposure = pl.col("exposure")
    differs = (exposure < exposure.max().over(cell) * (1 - 1e-9)) & (exposure > 0)
    tidy.refuse(frame, differs, cell, "Causes share one exposure, but theirs differ")


def warn_of_omitted(data: pl.DataFrame, kept: list[str], omitted: list[str]) -> None:
    """Name the keys that `by` leaves out, where that adds rows together."""
    varying = [
        name
        for name in omitted
        if data.select(*kept, name).n_unique() > data.select(kept).n_unique()
    ]
    if varying:
        warn(
            f"by leaves out {' and '.join(map(repr, varying))}, so the counts were summed over "
            "that. To keep the tables apart, add it to by."
        )


def summed(data: pl.DataFrame, keys: list[str], names: list[str], extra: pl.Expr) -> pl.DataFrame:
    return data.group_by(keys).agg(extra, *map(tidy.total, names)).sort(keys, nulls_last=True)


def columns(data: pl.DataFrame) -> list[str]:
    """The columns of counts, of which there must be one."""
    found = [name for name in tidy.COUNTS if name in data.columns]
    if not found:
        raise DataError("Only counts can be summed, and there are no deaths, exposure or count.")
    return found


def checked(data: pl.DataFrame, names: list[str], age: str) -> pl.DataFrame:
    """Read these columns as numbers, NaN as null, and refuse wrong cells that a sum would hide."""
    cell = tidy.key_columns(data.columns, None)
    read = {
        name: numbers.numeric(data.schema, name).cast(pl.Float64).fill_nan(None) for name in names
    }
    data = data.with_columns(numbers.selected(data, read, cell))
    faults = [
        *(
            ((pl.col(n) < 0) | pl.col(n).is_infinite(), n, "It cannot be negative or infinite.")
            for n in names
        ),
        (pl.struct(cell).is_duplicated(), age, "There is more than one row for it."),
    ]
    for wrong, name, advice in faults:
        if row := tidy.first_row(data, wrong):
            place = tidy.place({key: row[key] for key in cell if key != age})
            at = "" if name == age else f" at {age} {row[age]}"
            raise DataError(f"{name} is {row[name]}{at} ({place}). {advice}")
    return data

"""Key columns as Rust takes them, and the tables that they tell apart."""

import polars as pl

from outsurv._core import Tables

TABLE, SIZE = "__table", "__size"
"""The columns of a table's number, and of how many rows it has."""


def as_key(column: pl.Series) -> pl.Series:
    """Text as it is; anything else as integers or floats that are equal just when the keys are."""
    if isinstance(column.dtype, pl.String | pl.Int64):
        return column
    if column.dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.UInt8)
    if column.dtype.is_float():
        return column.cast(pl.Float64).fill_nan(float("nan")).replace(-0.0, 0.0)
    physical = column.to_physical()
    narrow = physical.dtype.is_integer() and "128" not in str(physical.dtype)
    return physical if narrow else column.rank("dense")


def as_sorted_key(column: pl.Series) -> pl.Series:
    """`as_key`, in a form that sorts as the column does."""
    return as_key(column.cast(pl.String) if isinstance(column.dtype, pl.Categorical) else column)


def columns_of(frame: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """`frame.select(names)` without a query, which would take a tenth of a small job's time."""
    columns = [frame.get_column(name) for name in names]
    return columns[0].to_frame().hstack(columns[1:]) if columns else pl.DataFrame()


def find_tables(frame: pl.DataFrame, names: list[str]) -> tuple[Tables, pl.DataFrame]:
    """The sets of rows that are equal in these columns; and each one's keys, number and size."""
    found = Tables([as_key(frame.get_column(name)) for name in names], frame.height)
    head = pl.DataFrame(found.heads()).get_column
    own = [head("number").alias(TABLE), head("size").alias(SIZE)]
    return found, columns_of(frame, names)[head("first")].hstack(own) if names else pl.DataFrame(
        own
    )

"""Key columns as Rust takes them, and the tables that they tell apart."""

import polars as pl

from outsurv._core import Tables
from outsurv._frames.no_query import side_by_side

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


def find_tables(
    frame: pl.DataFrame, names: list[str], *, one_thread: bool = False
) -> tuple[Tables, pl.DataFrame]:
    """The sets of rows that are equal in these columns; and each one's keys, number and size.

    With `one_thread`, finding them and any job without intervals stay on the calling thread.
    """
    columns = [frame.get_column(name) for name in names]
    found = Tables([as_key(column) for column in columns], frame.height, one_thread)
    head = pl.DataFrame(found.heads()).get_column
    keys = [column[head("first")] for column in columns]
    return found, side_by_side([*keys, head("number").alias(TABLE), head("size").alias(SIZE)])

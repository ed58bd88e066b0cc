"""Frame operations that avoid a polars query, which would take a tenth of a small job's time.

For the same reason, jobs write `column[rows]` and not `column.gather(rows)`.
"""

from collections.abc import Iterable
from typing import TypeVar

import polars as pl

FrameType = TypeVar("FrameType", pl.DataFrame, pl.LazyFrame, pl.DataFrame | pl.LazyFrame)
#: Fewer rows are gathered in less time than polars' threads take to wake.
_MANY_ROWS = 10_000


def side_by_side(columns: list[pl.Series]) -> pl.DataFrame:
    return columns[0].to_frame().hstack(columns[1:]) if columns else pl.DataFrame()


def columns_of(frame: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    return side_by_side([frame.get_column(name) for name in names])


def rows_of(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    if len(rows) >= _MANY_ROWS:
        return frame[rows]
    return side_by_side([column[rows] for column in frame.get_columns()])


def without(frame: FrameType, name: str) -> FrameType:
    if isinstance(frame, pl.LazyFrame):
        return frame.drop(name)
    rest = frame.clone()
    rest.drop_in_place(name)
    return rest


def replaced(frame: pl.DataFrame, column: pl.Series) -> pl.DataFrame:
    """`frame` with `column` in place of the one of that name."""
    return frame.clone().replace_column(frame.get_column_index(column.name), column)


def cast(frame: FrameType, name: str, dtype: pl.DataType) -> FrameType:
    """`frame` with one column in another type, and null where a value does not fit it."""
    if isinstance(frame, pl.LazyFrame):
        return frame.with_columns(pl.col(name).cast(dtype, strict=False))
    return replaced(frame, frame.get_column(name).cast(dtype, strict=False))

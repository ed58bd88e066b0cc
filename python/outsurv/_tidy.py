"""The tidy frame: which columns hold values, which are keys, and how a table is named."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from outsurv._errors import DataError

Frame = pl.DataFrame | pl.LazyFrame
VALUE_COLUMNS = (
    *("mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex"),
    *("deaths", "exposure", "count"),
)


def as_polars(frame: Any) -> Frame:
    """A polars frame as it is; a pandas frame or an Arrow table as a DataFrame."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame
    if type(frame).__module__.partition(".")[0] == "pandas" and hasattr(frame, "columns"):
        named_index = any(name is not None for name in frame.index.names)
        return pl.from_pandas(frame, include_index=named_index)
    if hasattr(frame, "__arrow_c_stream__"):
        return pl.DataFrame(frame)
    raise TypeError(
        f"Expected a polars or pandas frame or an Arrow table, not {type(frame).__name__}. "
        "To start from a file, pass outsurv.read(path)."
    )


def as_eager(frame: Any) -> pl.DataFrame:
    """`as_polars`, collected."""
    frame = as_polars(frame)
    return frame.collect() if isinstance(frame, pl.LazyFrame) else frame


def deferred(
    frame: Frame,
    compute: Callable[[pl.DataFrame], pl.DataFrame],
    schema: Mapping[str, Any] | None = None,
) -> Frame:
    """`compute` of a DataFrame now, or of a LazyFrame once it is collected.

    `schema` is the result's; by default that of `compute` on no rows.
    """
    if isinstance(frame, pl.DataFrame):
        return compute(frame)
    return frame.map_batches(
        compute,
        schema=dict(schema or compute(pl.DataFrame(schema=frame.collect_schema())).schema),
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
        streamable=False,
    )


def require(columns: Sequence[str], *needed: str) -> None:
    """Refuse a frame that lacks one of the `needed` columns."""
    for name in needed:
        if name not in columns:
            raise DataError(f"There is no column {name!r}. The columns are: {', '.join(columns)}.")


def key_columns(
    columns: Sequence[str], by: str | Iterable[str] | None, *not_keys: str
) -> list[str]:
    """The user's `by`, or else every column that holds no values and is not in `not_keys`."""
    if by is None:
        return [name for name in columns if name not in (*VALUE_COLUMNS, "note", *not_keys)]
    keys = [by] if isinstance(by, str) else list(dict.fromkeys(by))
    require(columns, *keys)
    return [name for name in keys if name not in not_keys]


def place(keys: Mapping[str, object]) -> str:
    """A table's name in a message: `population=SWE, year=1950, sex=male`."""
    return ", ".join(f"{name}={'null' if key is None else key}" for name, key in keys.items())

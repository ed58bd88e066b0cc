"""Read Parquet and Arrow files."""

import io
from collections.abc import Callable
from typing import IO

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.tidy import VALUE_COLUMNS, check_names
from outsurv._labels import sexes
from outsurv._read.grid import Grid, Log, Pieces, check_shape, trimmed
from outsurv._read.hints import Hints
from outsurv._read.stack import CORE

_READERS: dict[bytes, Callable[[IO[bytes]], pl.DataFrame]] = {
    b"PAR1": pl.read_parquet,
    b"ARROW1": pl.read_ipc,
    b"\xff\xff\xff\xff": pl.read_ipc_stream,
}
SIGNATURES = tuple(_READERS)


def read(path: str, data: bytes, hints: Hints, log: Log) -> Grid | Pieces:
    """The one piece of a file that is tidy already; or else its cells as text."""
    reader = next(_READERS[signature] for signature in SIGNATURES if data.startswith(signature))
    try:
        frame = reader(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise DataError(f"{path} is damaged or was not fully written ({cause}).") from None
    check_shape(path, 1, frame.width)
    if hints == Hints() and _is_tidy(frame):
        return _as_piece(frame, log)
    return as_grid(frame, log, path)


def as_grid(frame: pl.DataFrame, log: Log, path: str, sheet: str | None = None) -> Grid:
    """A frame's cells as text, under a row of its columns' names."""
    for name, dtype in frame.schema.items():
        if not _is_flat(dtype):
            log.left_out[name] = f"its type is {dtype}"
    # As Series, since an expression takes a name such as `^Q.*$` for a pattern.
    columns = [
        pl.Series(c.name, [c.name]).append(c.cast(pl.String)) for c in frame if _is_flat(c.dtype)
    ]
    return Grid(trimmed(pl.DataFrame(columns)), log, path, sheet)


def _is_flat(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Binary, pl.Object, pl.Duration)


def _is_tidy(frame: pl.DataFrame) -> bool:
    values = [name for name in frame.columns if name in VALUE_COLUMNS]
    if frame.is_empty() or not values or not {"age", "sex"} <= set(frame.columns):
        return False
    if not all(frame.schema[name].is_numeric() for name in ("age", *values)):
        return False
    if any(dtype.is_nested() for dtype in frame.dtypes):
        return False
    return set(frame["sex"].cast(pl.String).unique()) <= {"male", "female", "total", *sexes.LETTERS}


def _as_piece(frame: pl.DataFrame, log: Log) -> Pieces:
    """The frame with its keys in their own types, less columns of mostly distinct values."""
    check_names(frame.columns)
    log.found(f"a tidy frame, with the columns {', '.join(frame.columns)}")
    values = [name for name in frame.columns if name in VALUE_COLUMNS]
    frame = frame.with_columns(
        pl.col("sex").cast(pl.String), pl.col(values).cast(pl.Float64).fill_nan(None)
    )
    varying = [
        name
        for name in frame.columns
        if name not in (*values, *CORE) and frame[name].n_unique() * 2 > frame.height
    ]
    for name in varying:
        log.left_out[name] = "it varies with age"
    return Pieces([frame.drop(varying)], log, tidy=True)

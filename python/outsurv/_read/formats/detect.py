"""One file to tables. The format is told from the content, never from the extension."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import IO

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._files.sources import File, check_size, damaged
from outsurv._read.formats import hmd
from outsurv._read.grid import Grid, Log, NoTableError, Table, check_shape, trimmed
from outsurv._read.hints import Hints

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    **{b"BZh%d" % level: bz2.BZ2File for level in range(1, 10)},
    b"\xfd7zXZ": lzma.LZMAFile,
}
_COLUMNAR: dict[bytes, Callable[[IO[bytes]], pl.DataFrame]] = {
    b"PAR1": pl.read_parquet,
    b"ARROW1": pl.read_ipc,
    b"\xff\xff\xff\xff": pl.read_ipc_stream,
}
_NOT_DATA = {
    rb"%PDF": "a PDF document. Download the table as CSV or as a workbook",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "an image",
    rb"7z\xbc|Rar!|\x28\xb5\x2f\xfd|(?s:.{257}ustar)": "an archive but not a zip. Unpack it first",
    rb"RD[XA]\d\n|X\n\x00": "an R data file. Save the table with write.csv",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    rb"(?is)\s*(<!--.*?-->\s*)*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|script|div)": (
        "a web page (HTML), not data: often a login or error page that was saved in place of the "
        "file. Log in with a browser and download the file again"
    ),
    rb"\s*<\?xml": "XML. Download or save the table as CSV or xlsx",
    rb"\s*(\{\s*\"|\[\s*[{\[])": "JSON. Download or save the table as CSV",
    rb"CHARSET=|AXIS-VERSION=": "a PC-Axis file. Download the table as CSV or xlsx",
}


def tables(file: File, hints: Hints) -> tuple[list[Table], list[Log]]:
    """The tables of `file`, and a log for it or for each of its sheets."""
    log = Log(file.path)
    try:
        hmd.refuse_other_files(file)
        data = _decompressed(file.path, file.load())
        if table := hmd.read(file.path, data, hints, log):
            return [table], [log]
        return _any_tables(file.path, data, hints, log)
    except NoTableError as error:
        log.skipped = error
        return [], [log]


def _any_tables(path: str, data: bytes, hints: Hints, log: Log) -> tuple[list[Table], list[Log]]:
    # Imported here, so that reading the HMD does not wait for the general reader to load.
    from outsurv._read.formats import workbook
    from outsurv._read.layout import grid_to_table

    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grids = workbook.sheets(path, data, hints)
    elif (frame := _columnar(path, data)) is not None:
        if table := grid_to_table.typed_table(frame, hints, log):
            return [table], [log]
        text = frame.select(pl.col(n).cast(pl.String) for n, t in frame.schema.items() if _flat(t))
        header = pl.DataFrame({name: [name] for name in text.columns})
        grids = [Grid(trimmed(pl.concat([header, text])), log, path)]
    else:
        grids = [_text_grid(path, data, hints, log)]
    found = []
    for grid in grids:
        try:
            found.append(grid_to_table.table(_resplit(grid, hints), hints))
        except NoTableError as error:
            grid.log.skipped = error
    return found, [grid.log for grid in grids]


def _flat(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Binary, pl.Object, pl.Duration)


def _text_grid(path: str, data: bytes, hints: Hints, log: Log) -> Grid:
    from outsurv._read.formats import delimited
    from outsurv._read.formats.text import as_utf8

    _refuse_non_data(path, data)
    text = as_utf8(data, hints.encoding, log)
    _refuse_non_data(path, text)
    cells, separator = delimited.split(text, hints.separator, log)
    return Grid(cells, log, path, separator=separator)


def _resplit(grid: Grid, hints: Hints) -> Grid:
    """A text file that a spreadsheet opened into a single column, and saved that way."""
    if grid.cells.width == 1:
        from outsurv._read.formats import delimited

        text = "\n".join(grid.cells["0"].fill_null("")) + "\n"
        grid.cells, grid.separator = delimited.split(text.encode(), hints.separator, grid.log)
    return grid


def _refuse_non_data(path: str, data: bytes) -> None:
    if not data or data.isspace():
        raise NoTableError(f"{path} is empty.")
    for signature, what in _NOT_DATA.items():
        if re.match(signature, data[:2048]):
            raise NoTableError(f"{path} is {what}.")


def _decompressed(path: str, data: bytes) -> bytes:
    for signature, unpack in _COMPRESSED.items():
        if data.startswith(signature):
            try:
                # Measured first, so that a file beyond the limit is never held in memory.
                check_size(path, unpack(io.BytesIO(data)).seek(limits.UNPACKED_BYTES + 1))
                return unpack(io.BytesIO(data)).read()
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise damaged(path, error) from None
    return data


def _columnar(path: str, data: bytes) -> pl.DataFrame | None:
    for signature, read in _COLUMNAR.items():
        if data.startswith(signature):
            try:
                frame = read(io.BytesIO(data))
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
                cause = str(error).partition("\n")[0]
                raise DataError(f"{path} is damaged or was not fully written ({cause}).") from None
            check_shape(path, 1, frame.width)
            return frame
    return None

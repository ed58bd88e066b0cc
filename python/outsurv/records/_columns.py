"""Stream chosen columns of records from a frame, or from any file that has named columns.

A batch has a column for each role, each record's `line`, and its `fault` if it is malformed.
"""

import io
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import polars as pl

from outsurv._errors import DataError
from outsurv._files.statistical import load
from outsurv._files.unpack import WORKBOOK_SIGNATURES, File
from outsurv._shorten import clipped, some
from outsurv.records._delimited import DelimitedFile
from outsurv.records._statistical import KeepsCode, StatisticalFile

_BATCH_ROWS = 1 << 18
_NAMES_IN_A_MESSAGE = 30
_ARROW_FILE, _ARROW_STREAM = b"ARROW1", b"\xff\xff\xff\xff"


class RecordSource(Protocol):
    """Records in named columns."""

    names: list[str]
    #: What stands before a record's number in a message, as in `deaths.csv, line`.
    place: str

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        """The records, with these `columns` (role → name) under their roles."""


def of_file(
    file: File, wanted: Collection[str], keeps_code: KeepsCode = lambda *_: False
) -> RecordSource:
    """The records of a file. The `wanted` names tell a header from the titles above it."""
    start = file.head(load.HEAD)
    if format := load.format_of(start):
        return _StatisticalSource(StatisticalFile(file, format, wanted, keeps_code), file.path)
    if start.startswith(b"PAR1") or file.name.lower().endswith((".parquet", ".pq")):
        return FrameSource(_scan_parquet(file), file.path, stored_as="Parquet")
    if start.startswith((_ARROW_FILE, _ARROW_STREAM)):
        return FrameSource(_scan_arrow(file), file.path, stored_as="Arrow")
    if start.startswith(WORKBOOK_SIGNATURES):
        raise DataError(f"{file.path} is a workbook or an archive. Save its records as CSV.")
    return _TextSource(file, wanted)


def find(names: Sequence[str], wanted: str) -> str | None:
    """The column named `wanted`: in the same case if there is one, or else in any case."""
    alike = (name for name in names if name.lower() == wanted.lower())
    return wanted if wanted in names else next(alike, None)


class FrameSource:
    """The records of a frame, which messages call `origin`."""

    def __init__(self, frame: pl.LazyFrame, origin: str, *, stored_as: str | None = None) -> None:
        self._frame, self._origin, self._stored_as = frame, origin, stored_as
        self.place = f"{origin}, row"
        with _reporting_damage(self._origin, self._stored_as):
            self.names = frame.collect_schema().names()

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        found = _located(self.names, columns, self._origin)
        # By position, since polars takes a name such as `^Q.*$` for a pattern.
        frame = self._frame.select(pl.nth(self.names.index(found[r])).alias(r) for r in found)
        frame = frame.with_row_index("line", 1).with_columns(fault=pl.lit(None, pl.String))
        with _reporting_damage(self._origin, self._stored_as):
            yield from frame.collect_batches(chunk_size=_BATCH_ROWS)


@contextmanager
def _reporting_damage(origin: str, stored_as: str | None) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.PanicException, OSError) as error:
        if not stored_as:
            raise
        raise DataError(f"{origin} cannot be read as {stored_as}: {error}") from None


class _TextSource:
    def __init__(self, file: File, wanted: Collection[str]) -> None:
        self._text, self._origin = DelimitedFile(file, wanted), file.path
        self.names = self._text.header.names
        self.place = f"{file.path}, line"

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        return self._text.batches(_located(self.names, columns, self._origin))


class _StatisticalSource:
    def __init__(self, data: StatisticalFile, origin: str) -> None:
        self._data, self._origin = data, origin
        self.names, self.place = data.names, f"{origin}, row"

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        return self._data.batches(_located(self.names, columns, self._origin))


def _scan_parquet(file: File) -> pl.LazyFrame:
    return pl.scan_parquet(_seekable(file), glob=False)


def _scan_arrow(file: File) -> pl.LazyFrame:
    with _reporting_damage(file.path, "Arrow"):
        if file.head(len(_ARROW_FILE)) == _ARROW_FILE:
            return pl.scan_ipc(_seekable(file), glob=False)
        return pl.read_ipc_stream(io.BytesIO(file.read())).lazy()


def _seekable(file: File) -> Path | io.BytesIO:
    """Parquet and Arrow are read from the end, so a packed file must be unpacked into memory."""
    return file.bare_path() or io.BytesIO(file.read())


def _located(names: Sequence[str], columns: Mapping[str, str], origin: str) -> dict[str, str]:
    """`columns`, with each name in the case that the file uses. An absent one is refused."""
    found = {}
    for role, wanted in columns.items():
        name = find(names, wanted)
        if name is None:
            listed = some(names, _NAMES_IN_A_MESSAGE, show=clipped)
            raise DataError(f"{origin} has no column {wanted!r}. Its columns are: {listed}.")
        found[role] = name
    return found

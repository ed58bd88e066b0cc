"""Records in columns, streamed from frames, Parquet or delimited text.

A batch has a column for each role, each record's `line`, and its `fault` if it is malformed.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._errors import DataError
from outsurv.records._streams import Stream

_BLOCK, _BATCH = 1 << 23, 1 << 18  # bytes of text; rows of a frame
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_BLANK_LINE = re.compile(rb'[\s,;|"]*\n')

Batches = Iterator[tuple[str, pl.DataFrame]]
"""Each batch, after the words that name a place in it: `deaths.csv, line`."""


class _Header(NamedTuple):
    names: list[str]
    separator: str
    line: int


def names_of(stream: Stream) -> list[str]:
    """The names of a file's columns."""
    if not stream.is_parquet:
        return _header(stream).names
    with _parquet(stream) as frame:
        return frame.collect_schema().names()


def find(names: Sequence[str], wanted: str) -> str | None:
    """The column named `wanted`, in that case or else in any."""
    alike = (name for name in names if name.lower() == wanted.lower())
    return wanted if wanted in names else next(alike, None)


def of_file(stream: Stream, columns: Mapping[str, str]) -> Batches:
    """The `columns` (role → name) of a file."""
    if not stream.is_parquet:
        yield from ((f"{stream.name}, line", batch) for batch in _of_text(stream, columns))
        return
    with _parquet(stream) as frame:
        yield from of_frame(frame, columns, stream.name)


def of_frame(frame: pl.LazyFrame, columns: Mapping[str, str], where: str) -> Batches:
    found = _located(frame.collect_schema().names(), columns, where)
    frame = frame.select(pl.col(name).alias(role) for role, name in found.items())
    frame = frame.with_row_index("line", 1).with_columns(fault=pl.lit(None, pl.String))
    for batch in frame.collect_batches(chunk_size=_BATCH):
        yield f"{where}, row", batch


@contextmanager
def _parquet(stream: Stream) -> Iterator[pl.LazyFrame]:
    try:
        yield pl.scan_parquet(stream.path, glob=False)
    except pl.exceptions.ComputeError as error:
        raise DataError(f"{stream.name} cannot be read as Parquet: {error}") from None


def _located(names: Sequence[str], columns: Mapping[str, str], where: str) -> dict[str, str]:
    """`columns`, spelled as in `names`."""
    found = {}
    for role, wanted in columns.items():
        name = find(names, wanted)
        if name is None:
            listed = ", ".join(name[:30] for name in names[:30]) + ", …" * (len(names) > 30)
            raise DataError(f"{where} has no column {wanted!r}. Its columns are: {listed}.")
        found[role] = name
    return found


def _header(stream: Stream) -> _Header:
    """The first line that is neither blank nor Excel's `sep=;`."""
    lines = enumerate(_decoded(next(stream.blocks(1 << 16), b"")).split("\n"), 1)
    filled = ((n, line) for n, line in lines if not re.fullmatch(r'[\s,;]*|"?sep=.\W*', line))
    number, line = next(filled, (1, ""))
    separator = max(",;\t|", key=line.count)
    try:
        names = next(csv.reader([line.strip("\r")], delimiter=separator), [])
    except csv.Error:
        raise DataError(f"{stream.name} does not begin with a line of column names.") from None
    return _Header([name.strip() for name in names], separator, number)


def _of_text(stream: Stream, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
    header = _header(stream)
    width = len(header.names)
    found = _located(header.names, columns, stream.name)
    at = {role: header.names.index(name) for role, name in found.items()}
    line, unclosed = 1, b""
    for block in stream.blocks(_BLOCK):
        block = unclosed + block
        text = np.frombuffer(block, np.uint8)
        newlines = np.flatnonzero(text == _NEWLINE)
        separators, closing = text == ord(header.separator), np.arange(len(newlines))
        if b'"' in block:
            quoted = np.logical_xor.accumulate(text == _QUOTE)
            separators &= ~quoted
            closing = closing[~quoted[newlines]]
            if (stray := _stray_quote(text, quoted, newlines, header.separator)) is not None:
                raise DataError(
                    f"{stream.name}, line {line + stray}: a quote stands inside a field that is "
                    "not in quotes, so the lines after it cannot be told apart."
                )
        if not len(closing):
            unclosed = block
            break
        ends = newlines[closing] + 1
        starts = np.concatenate([[0], ends[:-1]])
        lines = line + np.concatenate([[0], closing[:-1] + 1])
        fields = np.add.reduceat(separators[: ends[-1]], starts, dtype=np.int32) + 1
        line, unclosed = line + int(closing[-1]) + 1, block[ends[-1] :]
        is_record = lines > header.line
        # Spreadsheets save their empty rows as separators alone.
        for i in np.flatnonzero(np.isin(text[starts], [*b"\r\n", ord(header.separator)])):
            is_record[i] &= not _BLANK_LINE.fullmatch(block, starts[i], ends[i])
        whole, broken = is_record & (fields == width), is_record & (fields != width)
        faults = [f"it has {n} fields where the header has {width}" for n in fields[broken]]
        batch = pl.DataFrame({"line": lines[broken], "fault": pl.Series(faults, dtype=pl.String)})
        batch = batch.with_columns(pl.lit(None, pl.String).alias(role) for role in at)
        if whole.any():
            kept = text[: ends[-1]]
            body = (kept if whole.all() else kept[np.repeat(whole, ends - starts)]).tobytes()
            try:
                read = _parsed(body, header, at).with_columns(line=pl.Series(lines[whole]))
            except pl.exceptions.ComputeError:
                raise DataError(f"{stream.name} has a stray quote before line {line}.") from None
            batch = pl.concat([batch, read], how="diagonal")
        yield batch
    if unclosed:
        raise DataError(f"{stream.name}, line {line}: a quote is never closed.")


def _stray_quote(
    text: NDArray[np.uint8], quoted: NDArray[np.bool_], newlines: NDArray[np.intp], separator: str
) -> int | None:
    """The first line left open by a quote in the middle of a field, such as an inch mark."""
    open_lines = np.flatnonzero(quoted[newlines])
    if not len(open_lines):
        return None
    quotes = np.flatnonzero(text == _QUOTE)
    opening = quotes[np.searchsorted(quotes, newlines[open_lines]) - 1]
    stray = open_lines[~np.isin(text[opening - 1], [_NEWLINE, _QUOTE, ord(separator)])]
    return int(stray[0]) if len(stray) else None


def _parsed(body: bytes, header: _Header, at: Mapping[str, int]) -> pl.DataFrame:
    """The fields `at` the positions given, as text."""
    read = pl.read_csv(
        body if body.isascii() else _decoded(body).encode(),
        has_header=False,
        separator=header.separator,
        schema={str(i): pl.String for i in range(len(header.names))},
        columns=sorted({*at.values()}),
    )
    named = read.select(pl.col(str(i)).alias(role) for role, i in at.items())
    if header.separator != ";":
        return named
    # Semicolons go with decimal commas.
    numbers = pl.col("^(age|count|replicate_[0-9]+)$")
    return named.with_columns(numbers.str.replace(",", ".", literal=True))


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")

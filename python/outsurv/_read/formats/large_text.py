"""A large delimited text: a sample to guess its layout from, and then all its rows."""

import csv
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from outsurv._errors import DataError
from outsurv._files import csv_blocks, csv_rows
from outsurv._files.csv_blocks import CsvBlock, Mask, Positions
from outsurv._files.encoding import line_spans
from outsurv._read import publishers
from outsurv._read.distinct import Distinct
from outsurv._read.formats import text as decoding
from outsurv._read.formats.split_rows import PLAIN_SEPARATORS, RowChecks, long_cell_error
from outsurv._read.grid import TypedColumns, check_shape, trimmed

#: The text is split this many bytes at a time, so that its copies stay small.
_BLOCK = 4 << 20
#: Below the head, the sample has this many stretches of about this many bytes.
_STRETCHES, _STRETCH = 16, 1 << 14


class TextBlocks:
    """The lines of a UTF-8 text from byte `start` on, which can be gone through again and again.

    If the text is `stored_at` a path, it is read from there each time, and not kept in memory.
    """

    def __init__(self, text: bytes, start: int, stored_at: Path | None) -> None:
        self.start, self.ends_in_newline = start, text.endswith((b"\n", b"\r"))
        self._spans = list(line_spans(text, start, _BLOCK))
        self._source = stored_at or text
        self._modified = stored_at and stored_at.stat().st_mtime_ns

    def __iter__(self) -> Iterator[bytes]:
        if isinstance(source := self._source, bytes):
            yield from (source[span] for span in self._spans)
            return
        with source.open("rb") as file:
            file.seek(self.start)
            for span in self._spans:
                block = file.read(span.stop - span.start)
                if file.tell() < span.stop or source.stat().st_mtime_ns != self._modified:
                    raise DataError(f"{source} was changed while it was being read. Try again.")
                yield block


@dataclass(frozen=True)
class LargeText:
    """A text whose first rows have been split, and whose others are split when asked for."""

    #: The cells of the first rows, and the number of their lines.
    head: pl.DataFrame
    head_lines: int
    #: The head's last lines, if their row goes on below it.
    open_row: bytes
    #: The lines below the head, not yet cleaned.
    below: TextBlocks
    checks: RowChecks

    @property
    def head_rows(self) -> int:
        return self.head.height

    def sample(self, text: bytes) -> pl.DataFrame:
        """The head, stretches of lines from all over the whole `text`, and its last lines."""
        stretches = _stretches(text, self.below.start)
        lines = b"".join(map(decoding.cleaned, stretches)).splitlines(keepends=True)
        # A stretch may start or end inside a cell of several lines.
        closed = b"".join(line for line in lines if line.count(b'"') % 2 == 0)
        try:
            return self._as_text([closed], b"")
        except DataError:  # Only the whole text tells in which row the damage lies.
            return self.as_text()

    def as_text(self) -> pl.DataFrame:
        """Every cell as trimmed text."""
        return self._as_text(map(decoding.cleaned, self.below), self.open_row)

    def typed(
        self, first_row: int, numbers: Collection[int], labels: Collection[int]
    ) -> TypedColumns | None:
        """Some columns of `as_text`, from `first_row` on: `numbers` as floats, `labels` as text.

        None if a cell of `numbers` is no plain, finite number, or if the text is damaged.
        """
        types = dict.fromkeys(labels, pl.String()) | dict.fromkeys(numbers, pl.Float64())
        width = self.head.width
        are_keys_joined = publishers.eurostat_split_keys(self.head[:1]).width > width
        is_possible = types and max(types) < width and set(numbers).isdisjoint(labels)
        if are_keys_joined or not is_possible or first_row > self.head_rows:
            return None
        try:
            parts = [self.head[first_row:].select(pl.nth(i).cast(types[i]) for i in sorted(types))]
            for block in self._blocks(self.below, self.open_row):
                if block.widths.max() > width:
                    return None
                parts.append(block.frame(width, types))
        except (DataError, pl.exceptions.PolarsError):
            return None
        frame = pl.concat(parts, rechunk=False)
        if not all(frame[str(i)].is_finite().all() for i in numbers):
            return None
        texts = [_clean_labels(frame[str(i)]) for i in sorted(labels)]
        return TypedColumns(frame.with_columns(text.cells for text in texts), texts)

    def _as_text(self, parts: Iterable[bytes], open_row: bytes) -> pl.DataFrame:
        frames = [self.head]
        for block in self._blocks(parts, open_row):
            width = int(block.widths.max())
            frames.append(trimmed(block.frame(width, dict.fromkeys(range(width), pl.String()))))
        return publishers.eurostat_split_keys(pl.concat(frames, how="diagonal", rechunk=False))

    def _blocks(self, parts: Iterable[bytes], open_row: bytes) -> Iterator[CsvBlock]:
        """The rows in these `parts` of the text, checked and mended as those of the head were."""
        checks, row, width = self.checks, self.head_rows, self.head.width
        line = self.head_lines - open_row.count(b"\n")
        last_rows: list[list[str]] = []
        try:
            for found in _scanned(parts, open_row, checks.separator):
                block, height = self._mended(found, row), len(found.widths)
                row, width = row + height, max(width, int(block.widths.max()))
                check_shape(checks.origin, row, width)
                last_rows += map(block.cells, range(height)[-2:])
                line += int(found.lines[-1])
                yield block
        except csv_rows.SplitError as error:
            raise long_cell_error(checks.origin, line + error.line) from None
        if not self.below.ends_in_newline:
            checks.check_end(last_rows, row)

    def _mended(self, block: CsvBlock, first_row: int) -> CsvBlock:
        changed = {}
        for i in np.flatnonzero(_may_be_irregular(block, self.checks)).tolist():
            cells = block.cells(i)
            mended = self.checks.mended(cells, first_row + i)
            self.checks.check_width(mended, first_row + i)
            if mended != cells:
                changed[i] = mended
        return block.with_rows(changed) if changed else block


def _stretches(text: bytes, end: int) -> Iterator[bytes]:
    """Evenly spaced stretches of whole lines below the head's `end`. The last ends the text."""
    for place in np.linspace(end, len(text) - _STRETCH, _STRETCHES + 1)[1:]:
        start = max(end, text.rfind(b"\n", 0, int(place)) + 1)
        span = next(line_spans(text, start, _STRETCH), slice(start, start))
        yield text[span]
        end = span.stop
    yield text[end:]


def _scanned(parts: Iterable[bytes], rest: bytes, separator: str) -> Iterator[CsvBlock]:
    """The blocks that have rows. `rest` is the start of the first row."""
    for part in parts:
        block = csv_blocks.scan(rest + (part if part.endswith(b"\n") else part + b"\n"), separator)
        if len(block.widths):
            yield block
        rest = block.rest
        if len(rest) > _BLOCK:
            raise csv_rows.SplitError(0)
    if rest:  # The text ends inside a quoted cell.
        rows = csv_rows.split(csv_rows.with_lf(rest).decode(), separator)
        yield csv_blocks.scan(csv_rows.joined(rows, separator), separator)


def _may_be_irregular(block: CsvBlock, checks: RowChecks) -> Mask:
    """The rows that the `checks` could change or refuse. They are few, and are split in Python."""
    widths = block.widths
    suspect: Mask = (np.diff(block.lines) > 1) | (np.diff(block.offsets) > csv.field_size_limit())
    is_uneven, filler = widths != checks.width, f'{block.separator}" '
    if checks.header_width > 1 and (extra := np.maximum(widths - checks.header_width, 0)).any():
        suspect |= ~_ends_in(block, block.separator, extra)  # A cell beyond the header is filled.
    if not (is_uneven | _ends_in(block, filler, np.ones_like(widths))).any():
        return suspect  # The rest is about rows that are not full.
    suspect |= is_uneven & (block.count("#") > 0)
    # A row that lies in its first cell ends in empty ones, if it has others.
    is_blank = np.isin(block.codes[block.offsets[:-1]], list(b"\r\n"))
    suspect |= _ends_in(block, filler, widths - 1) & ~is_blank
    # Decimal commas may have split a row that has another separator.
    for other in PLAIN_SEPARATORS if block.separator == "," else "":
        suspect |= block.count(other) >= checks.width - 1
    return suspect


def _ends_in(block: CsvBlock, characters: str, counts: Positions) -> Mask:
    """Whether each row's last `counts` bytes are all among the ASCII `characters`."""
    is_wanted = np.zeros(256, bool)
    is_wanted[list(characters.encode())] = True
    line_ends = block.offsets[1:] - 1
    line_ends -= block.codes[line_ends - 1] == ord("\r")
    found, rows, back = np.ones(len(counts), bool), np.flatnonzero(counts), 1
    while len(rows):
        found[rows] = is_wanted[block.codes[line_ends[rows] - back]]
        rows = rows[found[rows] & (counts[rows] > back)]
        back += 1
    return found


def _clean_labels(cells: pl.Series) -> Distinct:
    """`cells`, cleaned as those of a grid are. Each distinct label is cleaned only once."""
    stored = Distinct(cells)
    texts = [decoding.cleaned(label.encode()).decode() for label in stored.labels]
    clean = trimmed(pl.Series(texts, dtype=pl.String).to_frame()).to_series().to_list()
    if clean == stored.labels:
        return stored
    return Distinct(stored.mapped(dict(zip(stored.labels, clean, strict=True)).get, pl.String))

"""A large delimited text: a sample to guess its layout from, and then all its rows."""

import csv
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from outsurv._errors import DataError
from outsurv._files import csv_blocks, csv_rows, limits
from outsurv._files.csv_blocks import CsvBlock, Mask, Positions
from outsurv._files.encoding import blocks, line_spans
from outsurv._read import publishers
from outsurv._read.formats import text as decoding
from outsurv._read.formats.split_rows import PLAIN_SEPARATORS, RowChecks, long_cell_error
from outsurv._read.grid import check_shape, trimmed

#: The text is split this many bytes at a time, so that its copies stay small.
_BLOCK = 4 << 20
#: Below the head, the sample has this many stretches of about this many bytes.
_STRETCHES, _STRETCH = 16, 1 << 14


@dataclass(frozen=True)
class LargeText:
    """A text whose first rows have been split, and whose others are split when asked for."""

    #: In UTF-8, but not yet cleaned.
    text: bytes
    #: The cells of the first rows.
    head: pl.DataFrame
    #: The byte at which the lines below the head start, and the number of lines above it.
    start: int
    head_lines: int
    #: The head's last lines, if their row goes on below it.
    open_row: bytes
    checks: RowChecks

    def __post_init__(self) -> None:
        # Counting takes time, so it is done ahead only where the head suggests too many cells.
        if self.head.height * self.head.width * len(self.text) / self.start > limits.CELLS:
            check_shape(self.checks.origin, self.text.count(b"\n"), self.head.width)

    @property
    def head_rows(self) -> int:
        return self.head.height

    def sample(self) -> pl.DataFrame:
        """The head, stretches of lines from all over the text, and its last lines."""
        lines = b"".join(map(decoding.cleaned, self._stretches())).splitlines(keepends=True)
        # A stretch may start or end inside a cell of several lines.
        closed = b"".join(line for line in lines if line.count(b'"') % 2 == 0)
        try:
            return self._as_text([closed], b"")
        except DataError:  # Only the whole text tells in which row the damage lies.
            return self.as_text()

    def as_text(self) -> pl.DataFrame:
        """Every cell as trimmed text."""
        parts = map(decoding.cleaned, blocks(self.text, self.start, _BLOCK))
        return self._as_text(parts, self.open_row)

    def typed(
        self, first_row: int, numbers: Collection[int], labels: Collection[int]
    ) -> pl.DataFrame | None:
        """Some columns of `as_text`, from `first_row` on: `numbers` as floats, `labels` as Enums.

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
            for block in self._blocks(blocks(self.text, self.start, _BLOCK), self.open_row):
                if block.widths.max() > width:
                    return None
                parts.append(block.frame(width, types))
        except (DataError, pl.exceptions.PolarsError):
            return None
        frame = pl.concat(parts, rechunk=False)
        if not all(frame[str(i)].is_finite().all() for i in numbers):
            return None
        return pl.DataFrame(c if c.dtype.is_float() else _clean_labels(c) for c in frame)

    def _stretches(self) -> Iterator[bytes]:
        end = self.start
        for place in np.linspace(self.start, len(self.text) - _STRETCH, _STRETCHES + 1)[1:]:
            start = max(end, self.text.rfind(b"\n", 0, int(place)) + 1)
            span = next(line_spans(self.text, start, _STRETCH), slice(start, start))
            yield self.text[span]
            end = span.stop
        yield self.text[end:]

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
        if not self.text.endswith((b"\n", b"\r")):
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
    # A row that lies in its first cell ends in empty ones, if it has others.
    is_blank = np.isin(block.codes[block.offsets[:-1]], list(b"\r\n"))
    suspect |= _ends_in(block, f'{block.separator}" ', widths - 1) & ~is_blank
    if checks.header_width > 1 and (extra := np.maximum(widths - checks.header_width, 0)).any():
        suspect |= ~_ends_in(block, block.separator, extra)  # A cell beyond the header is filled.
    if (widths != checks.width).any():
        suspect |= (widths != checks.width) & (block.count("#") > 0)
    # Decimal commas may have split a row that has another separator.
    for other in PLAIN_SEPARATORS if block.separator == "," else "":
        if other.encode() in block.text:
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


def _clean_labels(cells: pl.Series) -> pl.Series:
    """`cells` as an Enum, cleaned as the cells of a grid are. Each label is cleaned only once."""
    # Equal labels mostly follow each other, and finding their runs is quicker than hashing each.
    lengths, firsts = cells.rle().struct.unnest()
    stored = firsts.unique(maintain_order=True).drop_nulls()
    texts = [decoding.cleaned(label.encode()).decode() for label in stored]
    clean = trimmed(pl.Series(texts, dtype=pl.String).to_frame()).to_series()
    kind = pl.Enum(clean.unique(maintain_order=True).drop_nulls())
    of_runs = clean.cast(kind).gather(firsts.cast(pl.Enum(stored)).to_physical())
    runs = np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths.to_numpy())
    return of_runs.gather(runs).alias(cells.name)

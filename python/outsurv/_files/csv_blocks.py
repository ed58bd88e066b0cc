"""Split a large text by the rule of `csv_rows`, a block of lines at a time.

polars parses the cells. It agrees with that rule only on standard CSV, and does not tell how many
cells a row had. So the bytes of each block are scanned first, and other quoting is rewritten.
"""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._core import scan_csv
from outsurv._files import csv_rows

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]


@dataclass(frozen=True)
class CsvBlock:
    """Rows of standard CSV in UTF-8, and where each lies."""

    text: bytes
    separator: str
    #: The byte and the line at which each row starts, from 0; and then where the last row ends.
    offsets: Positions
    lines: Positions
    #: The number of cells in each row.
    widths: Positions
    #: The start of a row whose quoted cell goes on in the next block.
    rest: bytes
    #: The first line of a row that seems to have swallowed others, between two stray quotes.
    stray_quote: int | None = None

    @cached_property
    def codes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.text, np.uint8, self.offsets[-1])

    def count(self, character: str) -> Positions:
        """How often each row has an ASCII character."""
        if character.encode() not in self.text:
            return np.zeros_like(self.widths)
        return np.diff(np.searchsorted(np.flatnonzero(self.codes == ord(character)), self.offsets))

    def cells(self, row: int) -> list[str]:
        """One row, split in Python."""
        text = csv_rows.with_lf(self.text[self.offsets[row] : self.offsets[row + 1]])
        try:
            return csv_rows.split(text.decode(), self.separator)[0]
        except csv_rows.SplitError:
            raise csv_rows.SplitError(int(self.lines[row])) from None

    def with_rows(self, rows: Mapping[int, list[str]]) -> "CsvBlock":
        """The block with some rows replaced. Their positions must be in rising order."""
        parts, start = [], 0
        for row, cells in rows.items():
            parts += [
                self.text[start : self.offsets[row]],
                csv_rows.joined([cells], self.separator),
            ]
            start = self.offsets[row + 1]
        return scan(b"".join([*parts, self.text[start : self.offsets[-1]]]), self.separator)

    def frame(
        self, width: int, types: Mapping[int, pl.DataType], rows: Mask | None = None
    ) -> pl.DataFrame:
        """The columns with these positions and `types`, named by position, of some `rows` or all.

        Each row is cut to `width` cells, or filled up with nulls.
        """
        codes = self.codes
        if rows is not None and not rows.all():
            codes = codes[np.repeat(rows, np.diff(self.offsets))]
        schema = {str(i): types.get(i, pl.String()) for i in range(width)}
        # Under a header, polars treats the first row like any other, even if it is short or blank.
        header = self.separator.join(f'"{name}"' for name in schema) + "\n"
        return pl.read_csv(
            header.encode() + codes.data,
            separator=self.separator,
            schema=schema,
            columns=sorted(types),
            truncate_ragged_lines=True,
        )


def scan(text: bytes, separator: str) -> CsvBlock:
    """Find the rows of UTF-8 `text`, which starts with a row and ends with LF."""
    if block := _scan_standard(text, separator) or _scan_standard(
        csv_rows.with_lf(text), separator
    ):
        return block
    lines = csv_rows.with_lf(text).decode()
    rows, rest = csv_rows.split_part(lines, separator)
    block = _scan_standard(csv_rows.joined(rows, separator), separator)
    assert block is not None
    return replace(block, rest=rest.encode(), stray_quote=_stray_quote(lines, block))


def _scan_standard(text: bytes, separator: str) -> CsvBlock | None:
    """None unless lines end in LF or CR LF, and quotation marks stand around whole cells."""
    if (found := scan_csv(text, ord(separator))) is None:
        return None
    offsets, lines, widths = found
    return CsvBlock(text, separator, offsets, lines, widths, text[offsets[-1] :])


def _stray_quote(original: str, block: CsvBlock) -> int | None:
    """The first line of a row of several lines in which text follows a closing quote."""
    long_rows = np.flatnonzero(np.diff(block.lines) > 1)
    lines = io.StringIO(original).readlines() if len(long_rows) else []
    for row in long_rows:
        first, end = block.lines[row : row + 2]
        try:
            csv_rows.split("".join(lines[first:end]), block.separator, strict=True)
        except csv_rows.SplitError:
            return int(first)
    return None

"""Split the bulk of a large delimited file with polars."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv._files.encoding import blocks
from outsurv._read.formats import byte_scans
from outsurv._read.formats.split_rows import PLAIN_SEPARATORS, is_lumped
from outsurv._read.grid import check_shape, trimmed

#: Text that needs cleaning is split this many bytes at a time, so that the copies stay small.
_BLOCK = 8 << 20


@dataclass
class Bulk:
    """Splits the rows below a file's `top` ones, and gives all the cells."""

    top: pl.DataFrame
    separator: str
    #: The positions of the columns to keep. The others are left empty.
    used: list[int]
    origin: str

    def split_clean(self, text: bytes, top_lines: int) -> pl.DataFrame | None:
        """Split the text where it lies; None if a cell needs cleaning or a row is not full."""
        start = 0
        for _ in range(top_lines):
            start = text.index(b"\n", start) + 1
        shape, width = byte_scans.clean_shape(text, start, self.separator), self.top.width
        if shape is None or shape.cells != shape.lines * width or self.used[-1] != width - 1:
            return None
        check_shape(self.origin, top_lines + shape.lines, width)
        cells = self._read(text, skip_lines=top_lines, columns=self.used)
        # polars overlooks a long row if it skips columns. By the count, another is then short.
        if cells is None or cells.height != shape.lines or cells[:, -1].has_nulls():
            return None
        return self._below_top([cells])

    def split_by_blocks(self, text: bytes, start: int) -> pl.DataFrame | None:
        """Split and trim the text from byte `start` on; None if it is too irregular for polars."""
        check_shape(self.origin, byte_scans.count(text, "\n"), self.top.width)
        parts, block = [], b""
        for lines in blocks(text, start, _BLOCK):
            block += lines
            if b'"' in block and byte_scans.count(block, '"') % 2:
                # A cell of several lines goes on in the next block.
                if len(block) > 3 * _BLOCK:  # No cell is so long: it is a stray quotation mark.
                    return None
                continue
            if (part := self._split_block(block)) is None:
                return None
            parts.append(part)
            block = b""
        return None if block else self._below_top(parts)

    def _split_block(self, block: bytes) -> pl.DataFrame | None:
        cells = self._read(block)
        if cells is None or cells.width != self.top.width or self._has_lumps(cells, block):
            return None
        if byte_scans.clean_shape(block, 0, self.separator):
            return cells[:, self.used]
        has_quote_after_space = pl.any_horizontal(pl.all().str.contains(r'^\s+"').any())
        if cells.head(100).select(has_quote_after_space).item():
            return None
        return trimmed(cells[:, self.used])

    def _has_lumps(self, cells: pl.DataFrame, block: bytes) -> bool:
        """Whether whole rows of data lie in one cell. Few rows could, and only those are tested."""
        first, second, last = pl.nth(0), pl.nth(min(1, cells.width - 1)), pl.nth(-1)
        is_lone = second.is_null() & first.is_not_null()
        could = last.is_null() & (is_lone | first.str.contains(f"[{PLAIN_SEPARATORS}]"))
        if byte_scans.count(block, "\n") + (not block.endswith(b"\n")) > cells.height:
            could |= pl.any_horizontal(pl.all().str.contains("\n", literal=True))
        rows = cells.filter(could).fill_null("").iter_rows()
        return any(is_lumped([*row], self.separator, cells.width) for row in rows)

    def _read(self, text: bytes, **options: Any) -> pl.DataFrame | None:
        try:
            return pl.read_csv(
                text, has_header=False, separator=self.separator, infer_schema=False, **options
            )
        except pl.exceptions.PolarsError:
            return None

    def _below_top(self, parts: list[pl.DataFrame]) -> pl.DataFrame:
        """The top rows and the `parts`. The columns that are left empty share one buffer."""
        top = self.top[:, self.used]
        for part in parts:
            part.columns = top.columns
        cells = pl.concat([top, *parts])
        empty, names = cells[:, 0].clear(cells.height), self.top.columns
        return pl.DataFrame([cells.get_column(name, default=empty.alias(name)) for name in names])

"""Tests on the rows that a text was split into, so that damage loses none of them in silence."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace

from outsurv._errors import DataError
from outsurv._files.csv_rows import cells_of, tokens
from outsurv._labels import words
from outsurv._read.grid import NoTableError

#: Unlike a comma, these are never part of a number.
PLAIN_SEPARATORS = "\t;|"
SEPARATORS = PLAIN_SEPARATORS + ","
NUMBER = re.compile(r"\s*(?:[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?|\.|NA)\s*")
_WITH_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")
#: The usual width of a row is that of most of this many rows from the top.
TOP_ROWS = 5_000


def count_numbers(row: list[str]) -> int:
    return sum(map(bool, map(NUMBER.fullmatch, row)))


def has_number(row: list[str]) -> bool:
    return any(map(NUMBER.fullmatch, row))


def separator_name(separator: str) -> str:
    return {"\t": "tab", " ": "spaces"}.get(separator, repr(separator))


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows[:TOP_ROWS] if len(row) > 1 and has_number(row))
    return max(widths, key=widths.__getitem__, default=1)


def long_cell_error(origin: str, line: int) -> NoTableError:
    return NoTableError(
        f"{origin} is not a table: it has a very long cell, or a quotation mark that is "
        f"never closed, in line {line + 1}."
    )


@dataclass(frozen=True)
class RowChecks:
    """The checks that every row of a delimited text gets, wherever it lies. Rows count from 0."""

    origin: str
    separator: str
    #: How many cells the rows of data have, and how many the header has.
    width: int
    header_width: int = 0

    def mended(self, row: list[str], index: int) -> list[str]:
        """`row`, with data that lie in one cell split again, and a comment left whole."""
        width = self.width
        if len(row) == 1 and count_numbers(cells := tokens(row[0])) == len(cells) == width:
            return cells
        if row and row[0].startswith("#") and len(row) != width:
            return [self.separator.join(row)]
        if len(row) != width or "\n" in "".join(row) or not row[-1]:
            return unlumped(row, self.separator, width, f"{self.origin}, row {index + 1}")
        return row

    def under_header(self, rows: list[list[str]], start: int) -> "RowChecks":
        """These checks, with the width of the header above the first row of data, `start`."""
        header_width = max(map(len, rows[: start or 1]), default=0)
        if start and all(map(words.span, rows[start][-2:])):  # A row of years, and not of data.
            header_width = max(header_width, self.width)
        return replace(self, header_width=header_width)

    def check_width(self, row: list[str], index: int) -> None:
        """Refuse a row whose cells have slipped out from under their headings."""
        headed = self.header_width
        if len(row) > headed > 1 and has_number(row[headed:]) and has_number(row[:headed]):
            raise DataError(
                f"{self.origin}, row {index + 1} has {len(row)} cells where the header has "
                f"{headed}. A decimal comma or a thousands separator may need quotation marks."
            )

    def check_end(self, last_rows: list[list[str]], height: int) -> None:
        """Refuse a last row that is short, below a full one. Call it if no newline ends it."""
        if height <= 2 or len(last_rows) < 2:
            return
        before, last = last_rows[-2:]
        if len(before) == self.width and 1 < len(last) < self.width and has_number(last):
            raise DataError(f"{self.origin} ends in the middle of row {height}: it was cut short.")


def unlumped(row: list[str], separator: str, width: int, place: str) -> list[str]:
    """`row`, split again if it was quoted as a whole. Other data that share a cell are refused."""
    if _has_swallowed_rows(row, separator, width):
        raise DataError(f"{place}: a quotation mark is not closed in its row. Remove it.")
    used = _separator_of_lump(row, separator, width)
    if used == separator:
        return cells_of(row[0], separator)
    if used:
        raise DataError(
            f"{place} has {separator_name(used)} between its cells, where other rows have "
            f"{separator_name(separator)}. If files were joined, read them as separate files."
        )
    return row


def _separator_of_lump(row: list[str], separator: str, width: int) -> str | None:
    """If a whole row of data lies in the first cell of `row`, the separator used within it."""
    if not row or (len(row) >= width and row[width - 1]):
        return None
    if not any(row[1:]):
        line, tried = row[0], SEPARATORS
    elif separator == ",":  # Decimal commas may have split it.
        line, tried = ",".join(row).rstrip(","), PLAIN_SEPARATORS
    else:
        return None
    return next((other for other in tried if _is_data(line, other, width)), None)


def _has_swallowed_rows(row: list[str], separator: str, width: int) -> bool:
    return any("\n" in cell and _holds_rows(cell, separator, width) for cell in row)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines holds rows of data, after a quote that was left open."""
    lines = cell.split("\n", 4)
    second = lines[1].split(separator)
    is_long = len(lines) > 4 and len(second) == width > 1 and has_number(second)
    return is_long or any(_is_data(line, separator, width) for line in lines[:2])


def _is_data(line: str, separator: str, width: int) -> bool:
    """Whether a line has `width` cells, an age and a value among them, and is no prose."""
    if separator not in line or "\n" in line or _WITH_THOUSANDS.fullmatch(line):
        return False
    cells = next(csv.reader([line[:20_000]], delimiter=separator))  # With their leading spaces.
    is_prose = any(cell.startswith(" ") for cell in cells)
    return len(cells) == width and count_numbers(cells) > 1 and not is_prose

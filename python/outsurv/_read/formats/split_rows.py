"""Tests on the rows that a text was split into, so that damage loses none of them in silence."""

import csv
import re

from outsurv._errors import DataError
from outsurv._labels import words
from outsurv._read.grid import Log

#: Unlike a comma, these are never part of a number.
PLAIN_SEPARATORS = "\t;|"
SEPARATORS = PLAIN_SEPARATORS + ","
NUMBER = re.compile(r"\s*(?:[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?|\.|NA)\s*")
_WITH_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")


def count_numbers(row: list[str]) -> int:
    return sum(map(bool, map(NUMBER.fullmatch, row)))


def has_number(row: list[str]) -> bool:
    return any(map(NUMBER.fullmatch, row))


def separator_name(separator: str) -> str:
    return {"\t": "tab", " ": "spaces"}.get(separator, repr(separator))


def cells_of(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:20_000]], delimiter=separator), [])


def check_widths(rows: list[list[str]], start: int, width: int, log: Log) -> None:
    """Refuse rows whose cells have slipped out from under their headings."""
    headed = max(map(len, rows[: start or 1]), default=0)
    if start and all(map(words.span, rows[start][-2:])):  # That was a row of years, not of data.
        headed = max(headed, width)
    for i, row in enumerate(rows[start:], start):
        if len(row) > headed > 1 and has_number(row[headed:]) and has_number(row[:headed]):
            raise DataError(
                f"{log.origin}, row {i + 1} has {len(row)} cells where the header has {headed}. "
                "A decimal comma or a thousands separator may need quotation marks."
            )


def check_end(last_rows: list[list[str]], width: int, row: int, log: Log) -> None:
    """Refuse a file whose last `row` is short, below a full one. Call it if no newline ends it."""
    before, last = last_rows[-2:]
    if len(before) == width and 1 < len(last) < width and has_number(last):
        raise DataError(f"{log.origin} ends in the middle of row {row}: it was cut short.")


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


def is_lumped(row: list[str], separator: str, width: int) -> bool:
    """Whether `unlumped` would change or refuse the row."""
    is_in_one_cell = _separator_of_lump(row, separator, width) is not None
    return is_in_one_cell or _has_swallowed_rows(row, separator, width)


def _separator_of_lump(row: list[str], separator: str, width: int) -> str | None:
    """What separates the cells of a full row of data, if that lies in the first cell of `row`."""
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
    cells = cells_of(line, separator)
    is_prose = any(cell.startswith(" ") for cell in cells)
    return len(cells) == width and count_numbers(cells) > 1 and not is_prose

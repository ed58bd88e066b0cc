"""Columns, cells and ranges, as spreadsheets write them: `B`, `G4` and `G4:H200`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from outsurv._read.grid import letter

_COLUMN, _ROW = r"\$?([A-Za-z]{1,3})", r"\$?([1-9][0-9]{0,8})"
_CELL = re.compile(_COLUMN + _ROW)
_RANGE = re.compile(rf"{_COLUMN}{_ROW}(?::{_COLUMN}(?:{_ROW})?)?")


@dataclass(frozen=True)
class Range:
    """Some columns of some rows, counted from 0. An end is exclusive, and None if it is open."""

    columns: tuple[tuple[int, int | None], ...]
    start: int
    stop: int | None


def column_index(letters: str) -> int:
    """The reverse of `letter`."""
    index = 0
    for character in letters.upper():
        index = index * 26 + ord(character) - ord("A") + 1
    return index - 1


def lettered_column(text: str) -> int | None:
    """The column that `#B` names; None for a heading."""
    return column_index(text[1:]) if re.fullmatch(r"#[A-Za-z]{1,3}", text) else None


def parse_cell(text: str) -> tuple[int, int] | None:
    """The row and the column of a cell such as `A1`."""
    match = _CELL.fullmatch(text.strip())
    return (int(match[2]) - 1, column_index(match[1])) if match else None


def parse_range(text: str) -> Range | None:
    """`G4`, `G4:H` or `G4:H200`; or several with the same rows, as in `B2:C9,F2:F9`."""
    columns, rows = [], set()
    for part in text.split(","):
        if not (match := _RANGE.fullmatch(part.strip())):
            return None
        left, top = column_index(match[1]), int(match[2]) - 1
        right = column_index(match[3]) + 1 if match[3] else None
        bottom = int(match[4]) if match[4] else None
        if (right is not None and right <= left) or (bottom is not None and bottom <= top):
            return None
        columns.append((left, right))
        rows.add((top, bottom))
    return Range(tuple(columns), *rows.pop()) if len(rows) == 1 else None


def range_text(columns: Iterable[int], start: int, stop: int | None, width: int) -> str:
    """The reverse of `parse_range`, for a grid of `width` columns."""
    neighbours = groupby(enumerate(sorted(columns)), lambda pair: pair[1] - pair[0])
    runs = [[column for _, column in run] for _, run in neighbours]
    if len(runs) == 1 and runs[0][-1] == width - 1 and stop is None:
        return f"{letter(runs[0][0])}{start + 1}"
    return ",".join(f"{letter(run[0])}{start + 1}:{letter(run[-1])}{stop or ''}" for run in runs)

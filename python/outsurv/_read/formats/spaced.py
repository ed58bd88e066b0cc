"""Split text whose cells are separated by spaces."""

import re

from outsurv._errors import DataError
from outsurv._files.csv_rows import tokens
from outsurv._labels import ages, words
from outsurv._read import publishers
from outsurv._read.formats.split_rows import (
    NUMBER,
    count_numbers,
    has_number,
    unlumped,
    usual_width,
)
from outsurv._read.grid import Log, check_shape
from outsurv._read.hints import hint_usage
from outsurv._read.quantities import named


def split(lines: list[str], log: Log) -> list[list[str]]:
    """Split the rows of numbers and their headings, and leave titles and notes whole."""
    rows = [tokens(line) for line in lines]
    width = usual_width([row for row in rows if count_numbers(row) * 3 >= len(row)])
    check_shape(log.origin, len(rows), width)
    usual = next((r for r in reversed(rows[:50]) if len(r) == width and has_number(r)), [])
    for i, row in enumerate(rows):
        numbers = count_numbers(row)
        if not row or (len(row) == width and (numbers * 3 >= width or _is_heading(row))):
            continue
        wide = re.split(r"\s{2,}|\t", lines[i].strip())
        following = [r for r in rows[i + 1 : i + 50] if len(r) == width]
        if len(wide) == width > 2:
            rows[i] = wide
        elif (
            len(row) == width - 1
            and _is_heading(row)
            and publishers.r_has_row_names(row, following, width)
        ):
            rows[i] = ["", *row]
        elif len(row) > 1 and all(map(words.sex, row)) and width > len(row):
            block = (width - 1) // len(row)
            spread = [cell for sex in row for cell in [sex, *[""] * (block - 1)]]
            rows[i] = [""] * (width - len(spread)) + spread
        elif numbers >= 2 and numbers * 2 >= len(row) and not all(map(words.span, row[1:])):
            rows[i] = _rejoin_age(row, usual, f"{log.origin}, row {i + 1}")
        else:
            rows[i] = unlumped([lines[i]], " ", width, f"{log.origin}, row {i + 1}")
    return rows


def _is_heading(row: list[str]) -> bool:
    known = [named(cell) or words.says(cell, "age", "sex", "year") for cell in row]
    return sum(map(bool, known)) * 2 >= len(row) or any(words.is_only(c, "age") for c in row[:3])


def _rejoin_age(row: list[str], usual: list[str], place: str) -> list[str]:
    """Rejoin an age in words, such as `100 and over`, that was split at its spaces."""
    extra = len(row) - len(usual)
    for i in range(len(usual) if extra > 0 else 0):
        label = " ".join(row[i : i + extra + 1])
        if ages.parse(usual[i]) and not NUMBER.fullmatch(row[i + 1]) and ages.parse(label):
            return [*row[:i], label, *row[i + extra + 1 :]]
    raise DataError(
        f"{place} has {len(row)} cells where the other rows have {len(usual)}, so they cannot be "
        "matched to the headings. If spaces do not separate them, say what does, as in "
        f"{hint_usage('separator', ';')}."
    )

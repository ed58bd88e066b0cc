"""The one rule by which delimited text is split, for tables and records alike.

It is that of Python's `csv`, with spaces allowed before a quoted cell. A quotation mark inside a
cell, such as an inch mark, is text. `csv_blocks` gives the same cells faster, for large files.
"""

import csv
import io
import re
from collections.abc import Iterable

_LONE_CR = re.compile(rb"\r(?![\r\n])")
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


class SplitError(Exception):
    """A row cannot be split: it has a stray quotation mark, or a cell that is far too long."""

    def __init__(self, line: int) -> None:
        #: Where its row starts, counted from 0.
        self.line = line


def with_lf(text: bytes) -> bytes:
    """`text` with every line end as LF."""
    if b"\r" not in text:
        return text
    if _LONE_CR.search(text):
        return re.sub(rb"\r+\n|\r", b"\n", text)
    return text.replace(b"\r", b"")  # Much quicker than a pattern.


def split(text: str, separator: str, *, strict: bool = False) -> list[list[str]]:
    """The cells of each row of `text`. If `strict`, no text may follow a closing quote."""
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        raise SplitError(sum(map(line_count, rows))) from None
    return rows


def split_part(text: str, separator: str) -> tuple[list[list[str]], str]:
    """The rows of some whole lines, and the text of a last row that goes on beyond them."""
    # One more line end is an empty row, unless it falls inside a quoted cell.
    *rows, last = split(text + "\n", separator)
    lines = line_count(last) - 2 if last else 0
    return rows, "\n".join(text.rsplit("\n", lines + 1)[-lines - 1 :])


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of one line, or of the start of a very long one."""
    return next(iter(split(line[:20_000], separator)), [])


def tokens(line: str) -> list[str]:
    """The cells of a line that spaces separate."""
    if '"' not in line:
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _TOKEN.findall(line)]


def line_count(row: list[str]) -> int:
    return 1 + "".join(row).count("\n")


def joined(rows: Iterable[list[str]], separator: str) -> bytes:
    """The rows as standard CSV, in which quotation marks stand only around whole cells."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()

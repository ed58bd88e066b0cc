"""Split delimited or space-separated text into cells."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from outsurv._files import csv_rows, limits
from outsurv._read import publishers
from outsurv._read.formats import cut_short, spaced
from outsurv._read.formats.split_rows import (
    SEPARATORS,
    TOP_ROWS,
    RowChecks,
    has_number,
    long_cell_error,
    separator_name,
    usual_width,
)
from outsurv._read.formats.text import cleaned
from outsurv._read.grid import Grid, Log, check_shape, trimmed

if TYPE_CHECKING:
    from outsurv._read.formats.large_text import LargeText

#: Of a text with more bytes than this, the grid holds only a sample.
_LARGE = 1 << 20
#: The head of a large text is its `TOP_ROWS` lines, or the lines in this many bytes if fewer.
_HEAD = _LARGE // 2
#: The separator is chosen by this many characters.
_TOP = 200_000


def grid(
    text: bytes, path: str, separator: str | None, log: Log, stored_at: Path | None = None
) -> Grid:
    """The cells of UTF-8 `text`, or a sample of them if it is large.

    If a file `stored_at` some path has just these bytes, a large text is not kept in memory.
    """
    if b"\n" not in text[:_HEAD]:  # An old Mac ends its lines with CR alone.
        text, stored_at = cleaned(text), None
    cut = _end_of_head(text)
    head, separator = _without_declaration(cleaned(text[:cut]).decode(), separator)
    separator = _chosen_separator(head, separator, log)
    try:
        if cut < len(text) and separator != " " and separator.isascii():
            whole = _large_text(text, cut, head, separator, log, stored_at)
            found = Grid(whole.sample(text), log, path, separator=separator, whole=whole)
        else:
            cells = _split(head + cleaned(text[cut:]).decode(), separator, log)
            found = Grid(cells, log, path, separator=separator)
    except csv_rows.SplitError as error:
        raise long_cell_error(log.origin, error.line) from None
    if found.cells.height and not text.endswith((b"\n", b"\r")):
        for last in [column for column in found.cells if column[-1]][-1:]:
            cut_short.check_last_number(last.tail(cut_short.ROWS + 1).to_list(), log)
    return found


def split_lone_column(lone: Grid, separator: str | None) -> None:
    """Split the lines of a text file that a spreadsheet opened into one column, and saved so."""
    cells = lone.whole.as_text() if lone.whole else lone.cells
    if cells.width == 1:
        text = "\n".join(cells["0"].fill_null("")) + "\n"
        found = grid(text.encode(), lone.path, separator, lone.log)
        lone.cells, lone.separator, lone.whole = found.cells, found.separator, found.whole
        lone.stored_as_text = None


def _split(text: str, separator: str, log: Log) -> pl.DataFrame:
    if separator == " ":
        rows = spaced.split(text.split("\n"), log)
    else:
        rows, checks = _checked(csv_rows.split(text, separator), separator, log)
        if not text.endswith("\n"):
            checks.check_end(rows, len(rows))
    return publishers.eurostat_split_keys(_frame(rows, log))


def _large_text(
    text: bytes, cut: int, head: str, separator: str, log: Log, stored_at: Path | None
) -> "LargeText":
    # Imported here, so that a small file needs no numpy.
    from outsurv._read.formats.large_text import LargeText, TextBlocks

    rows, open_row = csv_rows.split_part(head, separator)
    rows, checks = _checked(rows, separator, log)
    cells = _frame(rows, log)
    # Counting takes time, so it is done ahead only where the head suggests too many cells.
    if cells.height * cells.width * len(text) / cut > limits.CELLS:
        check_shape(log.origin, text.count(b"\n"), cells.width)
    below = TextBlocks(text, cut, stored_at)
    return LargeText(cells, head.count("\n"), open_row.encode(), below, checks)


def _end_of_head(text: bytes) -> int:
    """The byte after the head's last line. A small text is all head."""
    if len(text) <= _LARGE:
        return len(text)
    end = 0
    for _ in range(TOP_ROWS):
        end = text.find(b"\n", end) + 1 or len(text)
        if end >= _HEAD:
            break
    return end


def _without_declaration(text: str, separator: str | None) -> tuple[str, str | None]:
    """Blank a first line such as `sep=;`, and take its separator unless one is given."""
    if declared := re.match(r'"?sep=([^\n"])"?\n', text):
        return text[declared.end() - 1 :], separator or declared[1]
    return text, separator


def _chosen_separator(head: str, given: str | None, log: Log) -> str:
    top_line = head.partition("\n")[0]
    check_shape(log.origin, 1, max(map(top_line.count, given or ",;\t")))
    separator = given or _separator(head[:_TOP])
    log.found(f"separator: {separator_name(separator)}")
    return separator


def _separator(head: str) -> str:
    """The separator that cuts most lines into equally many cells, numbers among them."""
    lines = [line[:20_000] for line in head.splitlines() if line.strip()][:400]

    def score(separator: str) -> float:
        if separator == " ":
            rows = [csv_rows.tokens(line) for line in lines]
        else:
            rows = [csv_rows.cells_of(line, separator) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1 and has_number(row))
        count = max(widths.values(), default=0)
        # A comma may be a decimal mark and a space part of a label, so these need a clear lead.
        if separator == "," and any(_is_spaced_row(line) for line in lines[len(lines) // 2 :][:1]):
            return count * 0.3
        return count * {",": 0.6, " ": 0.4}.get(separator, 1)

    return max(f"{SEPARATORS} ", key=score)


def _is_spaced_row(line: str) -> bool:
    return sum(bool(re.fullmatch(r"\d+(,\d+)?", token)) for token in line.split()) >= 3


def _checked(rows: list[list[str]], separator: str, log: Log) -> tuple[list[list[str]], RowChecks]:
    """The `rows` from the top of a text, mended, and the checks that hold for any below them."""
    width = usual_width(rows)
    checks = RowChecks(log.origin, separator, width)
    rows = [checks.mended(row, i) for i, row in enumerate(rows)]
    start = next((i for i, r in enumerate(rows) if len(r) == width and has_number(r)), 0)
    if start and publishers.r_has_row_names(rows[start - 1], rows[start : start + 50], width):
        rows[start - 1].insert(0, "")
    checks = checks.under_header(rows, start)
    for i, row in enumerate(rows[start:], start):
        checks.check_width(row, i)
    return rows, checks


def _frame(rows: list[list[str]], log: Log) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    check_shape(log.origin, len(rows), width)
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    columns = enumerate(zip(*padded, strict=True))
    return trimmed(pl.DataFrame([pl.Series(str(i), cells, pl.String) for i, cells in columns]))

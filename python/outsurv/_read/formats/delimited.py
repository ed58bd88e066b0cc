"""Split delimited or space-separated text into cells."""

import csv
import io
import re
from collections import Counter
from typing import TYPE_CHECKING

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import ages, words
from outsurv._read import publishers
from outsurv._read.formats.split_rows import (
    NUMBER,
    SEPARATORS,
    cells_of,
    check_end,
    check_widths,
    count_numbers,
    has_number,
    separator_name,
    unlumped,
)
from outsurv._read.formats.text import LARGE, with_lf
from outsurv._read.grid import Grid, Log, NoTableError, check_shape, trimmed
from outsurv._read.hints import hint_usage
from outsurv._read.quantities import named

if TYPE_CHECKING:
    from outsurv._read.formats.bulk import Bulk

_TOKEN = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
#: This many bytes are split in Python, which allows for titles. polars splits the rest.
_HEAD = 200_000


def split(
    text: bytes, separator: str | None, log: Log, *, every_column: bool = True
) -> tuple[pl.DataFrame, str]:
    """The cells of UTF-8 `text`, a row for each record, and the separator between them.

    Unless `every_column` is wanted, those of a large file that are known to be of no use are empty.
    """
    text, separator = _without_declaration(text, separator)
    cut = _end_of_head(text) or len(text)
    head = text[:cut].decode()
    separator = _chosen_separator(head, separator, log)
    if cut < len(text) and _suits_polars(separator):
        bulk = _bulk(head, separator, log, every_column)
        if (cells := bulk.split_by_blocks(text, cut)) is not None:
            _check_last_lines(text, separator, cells, log)
            return publishers.eurostat_split_keys(cells), separator
    return publishers.eurostat_split_keys(
        _frame(_rows(text.decode(), separator, log), log)
    ), separator


def split_clean(
    text: bytes, separator: str | None, log: Log, *, every_column: bool
) -> tuple[pl.DataFrame, str] | None:
    """What `split` gives for `with_lf(text)`, without copying the text or cleaning its cells.

    None unless the text is large, and all below its head is a table that needs no cleaning.
    """
    if len(text) < LARGE:
        return None
    stored = text[: text.rfind(b"\n", 0, LARGE) + 1]
    start, separator = _without_declaration(with_lf(stored), separator)
    cut = _end_of_head(start)
    has_lone_crs = start.count(b"\n") > stored.count(b"\n")
    if has_lone_crs or start.isspace() or not 0 < cut < len(start):
        return None
    head = start[:cut].decode()
    separator = _chosen_separator(head, separator, log)
    if not _suits_polars(separator):
        return None
    cells = _bulk(head, separator, log, every_column).split_clean(text, head.count("\n"))
    return None if cells is None else (publishers.eurostat_split_keys(cells), separator)


def _check_last_lines(text: bytes, separator: str, cells: pl.DataFrame, log: Log) -> None:
    """`check_end` on the `text` itself, since polars has filled up a short row of the `cells`."""
    if text.endswith(b"\n"):
        return
    lines = text[-_HEAD:].decode(errors="ignore").split("\n")[-2:]
    if len(lines) == 2:
        check_end([cells_of(line, separator) for line in lines], cells.width, cells.height, log)


def _without_declaration(text: bytes, separator: str | None) -> tuple[bytes, str | None]:
    """Blank a first line such as `sep=;`, and take its separator unless one is given."""
    if declared := re.match(rb'"?sep=([^\n"])"?\n', text):
        return text[declared.end() - 1 :], separator or declared[1].decode("latin-1")
    return text, separator


def _end_of_head(text: bytes) -> int:
    """Where polars can take over from Python; 0 if the text is short, or a quotation is open."""
    cut = text.find(b"\n", _HEAD) + 1
    return 0 if text.count(b'"', 0, cut) % 2 else cut


def _chosen_separator(head: str, given: str | None, log: Log) -> str:
    top_line = head.partition("\n")[0]
    check_shape(log.origin, 1, max(map(top_line.count, given or ",;\t")))
    separator = given or _separator(head[:_HEAD])
    log.found(f"separator: {separator_name(separator)}")
    return separator


def _suits_polars(separator: str) -> bool:
    return separator != " " and separator.isascii()


def _bulk(head: str, separator: str, log: Log, every_column: bool) -> "Bulk":
    from outsurv._read.formats.bulk import Bulk  # Here, so that a small file needs no numpy.

    top = _frame(_rows(head, separator, log), log)
    unused = [] if every_column else publishers.un_unused_columns(top.row(0))
    return Bulk(top, separator, [i for i in range(top.width) if i not in unused], log.origin)


def split_lone_column(grid: Grid, separator: str | None) -> None:
    """Split the lines of a text file that a spreadsheet opened into one column, and saved so."""
    text = "\n".join(grid.cells["0"].fill_null("")) + "\n"
    grid.cells, grid.separator = split(text.encode(), separator, grid.log)


def _separator(head: str) -> str:
    """The separator that cuts most lines into equally many cells, numbers among them."""
    lines = [line[:20_000] for line in head.splitlines() if line.strip()][:400]

    def score(separator: str) -> float:
        if separator == " ":
            rows = [_tokens(line) for line in lines]
        else:
            rows = [cells_of(line, separator) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1 and has_number(row))
        count = max(widths.values(), default=0)
        # A comma may be a decimal mark and a space part of a label, so these need a clear lead.
        if separator == "," and any(_is_spaced_row(line) for line in lines[len(lines) // 2 :][:1]):
            return count * 0.3
        return count * {",": 0.6, " ": 0.4}.get(separator, 1)

    return max(f"{SEPARATORS} ", key=score)


def _is_spaced_row(line: str) -> bool:
    return sum(bool(re.fullmatch(r"\d+(,\d+)?", token)) for token in line.split()) >= 3


def _tokens(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _TOKEN.findall(line)]


def _rows(text: str, separator: str, log: Log) -> list[list[str]]:
    if separator == " ":
        return _spaced_rows(text.split("\n"), log)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error:
        raise NoTableError(
            f"{log.origin} is not a table: it has a very long cell, or a quotation mark that is "
            f"never closed, before line {reader.line_num}."
        ) from None
    width = _usual_width(rows)
    for i, row in enumerate(rows):
        if len(row) == 1 and count_numbers(tokens := _tokens(row[0])) == len(tokens) == width:
            rows[i] = tokens
        elif row and row[0].startswith("#") and len(row) != width:
            rows[i] = [separator.join(row)]
        elif len(row) != width or "\n" in "".join(row) or not row[-1]:
            rows[i] = unlumped(row, separator, width, f"{log.origin}, row {i + 1}")
    start = next((i for i, r in enumerate(rows) if len(r) == width and has_number(r)), 0)
    if start and publishers.r_has_row_names(rows[start - 1], rows[start : start + 50], width):
        rows[start - 1].insert(0, "")
    check_widths(rows, start, width, log)
    if len(rows) > 2 and not text.endswith("\n"):
        check_end(rows, width, len(rows), log)
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows[:5_000] if len(row) > 1 and has_number(row))
    return max(widths, key=widths.__getitem__, default=1)


def _spaced_rows(lines: list[str], log: Log) -> list[list[str]]:
    """Split the rows of numbers and their headings, and leave titles and notes whole."""
    rows = [_tokens(line) for line in lines]
    width = _usual_width([row for row in rows if count_numbers(row) * 3 >= len(row)])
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


def _frame(rows: list[list[str]], log: Log) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    check_shape(log.origin, len(rows), width)
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    columns = enumerate(zip(*padded, strict=True))
    return trimmed(pl.DataFrame([pl.Series(str(i), cells, pl.String) for i, cells in columns]))

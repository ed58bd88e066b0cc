"""Stream records from delimited text, with the line number and any fault of each."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._errors import DataError, warn
from outsurv._files import csv_blocks, csv_rows, lines
from outsurv._files.csv_blocks import CsvBlock
from outsurv._files.unpack import File
from outsurv._labels import ages, numbers
from outsurv._read import publishers
from outsurv.records._tally import is_weight

_BLOCK = 1 << 23
#: The header is looked for in this many bytes and lines from the top.
_TOP_BYTES, _TOP_LINES = 1 << 16, 200
_SEPARATORS = ",;\t|"
#: Spreadsheets save their empty rows as separators alone.
_BLANK_LINE = re.compile(rb'[\s,;|"]*\n')
_BLANK_STARTS = list(b'\r\n \t,;|"')
_COMMENT = re.compile(rb'^[ \t]*"?#.*', re.MULTILINE)


class Header(NamedTuple):
    names: list[str]
    separator: str
    #: Counted from 1. The lines above it are titles.
    line: int


class DelimitedFile:
    """A text file of records. Its header is the first line that has most of the `wanted` names."""

    def __init__(self, file: File, wanted: Collection[str]) -> None:
        self._file = file
        self._utf8 = lines.Utf8Converter(file)
        top = next(lines.blocks(file, _TOP_BYTES), b"")
        top_lines = csv_rows.with_lf(self._utf8.convert(top)).decode().split("\n")[:_TOP_LINES]
        self.header = _find_header(top_lines, {name.lower() for name in wanted})

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        """The `columns` (role → name) of the records, with each one's `line` and `fault`.

        A record with too few or too many fields has a fault, and the cells that it has.
        """
        positions = {role: self.header.names.index(name) for role, name in columns.items()}
        # Semicolons go with decimal commas, and commas with decimal points.
        usual_mark = {";": ",", ",": "."}.get(self.header.separator)
        weights = {role: numbers.NumberColumn(usual_mark) for role in columns if is_weight(role)}
        warned = False
        for batch in self._text_batches(positions):
            code_page = self._utf8.code_page
            if code_page and not code_page.certain and not warned and _has_accents(batch):
                warned = True
                warn(f"{self._file.path} {code_page.doubt}; if names look odd, save it as UTF-8.")
            # The cells of a malformed record have slipped, and say nothing of the decimal mark.
            batch = batch.with_columns(pl.when(pl.col("fault").is_null()).then(r) for r in weights)
            yield batch.with_columns(column.read(batch[role]) for role, column in weights.items())

    def _below_header(self) -> Iterator[bytes]:
        """Blocks in UTF-8. Small ones are joined, so that a small file is judged as a whole."""
        to_skip, held = self.header.line, b""
        for block in lines.blocks(self._file, _BLOCK):
            block, start = csv_rows.with_lf(block) if to_skip else block, 0
            while to_skip and start < len(block):
                start, to_skip = block.index(b"\n", start) + 1, to_skip - 1
            held += self._utf8.convert(block[start:])
            if len(held) > _BLOCK // 4:
                yield held
                held = b""
        if held:
            yield held

    def _text_batches(self, positions: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        header, path = self.header, self._file.path
        # `unclosed` is the start of a record whose quoted field runs on into the next block.
        line, unclosed = header.line + 1, b""
        for text in self._below_header():
            try:
                block = _scan(_without_comments(unclosed + text, header), header.separator)
            except csv_rows.SplitError as error:
                raise DataError(
                    f"{path}, line {line + error.line}: a quote is never closed."
                ) from None
            if block.stray_quote is not None:
                raise DataError(
                    f"{path}, line {line + block.stray_quote}: a quote is not closed in its "
                    "record, so the lines after it cannot be told apart."
                )
            unclosed = block.rest
            if not len(block.widths):
                break
            yield _records(block, line, len(header.names), positions)
            line += int(block.lines[-1])
        if unclosed:
            raise DataError(f"{path}, line {line}: a quote is never closed.")


def _scan(text: bytes, separator: str) -> CsvBlock:
    if separator != " ":
        return csv_blocks.scan(text, separator)
    rows = map(csv_rows.tokens, text.decode().split("\n")[:-1])
    return csv_blocks.scan(csv_rows.joined(rows, ","), ",")


def _records(
    block: CsvBlock, first_line: int, width: int, positions: Mapping[str, int]
) -> pl.DataFrame:
    """The fields at these `positions` as text, for each row that is not blank."""
    is_record = ~_are_blank(block)
    cells = block.frame(width, dict.fromkeys(positions.values(), pl.String()), is_record)
    fields = pl.lit(pl.Series(block.widths[is_record]))
    fault = pl.format(f"it has {{}} fields where the header has {width}", fields)
    is_sound = (block.widths[is_record] == width).all()
    return cells.select(
        *(pl.col(str(i)).alias(role) for role, i in positions.items()),
        line=pl.Series(first_line + block.lines[:-1][is_record]),
        fault=pl.lit(None, pl.String) if is_sound else pl.when(fields != width).then(fault),
    )


def _has_accents(batch: pl.DataFrame) -> bool:
    texts = (column for column in batch if column.dtype == pl.String)
    return any((cells.str.len_bytes() > cells.str.len_chars()).any() for cells in texts)


def _find_header(top: list[str], wanted: set[str]) -> Header:
    """The first line that has most of the `wanted` names; or, if none has any, the widest."""
    best, best_rank = Header([], ",", 1), (0, False, 0)
    for number, line in enumerate(top, 1):
        if re.fullmatch(r'[\s,;]*|"?sep=.\W*', line):  # Excel may start with `sep=;`.
            continue
        for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
            names = _names(line, separator, wanted)
            found = _count_wanted(names, wanted)
            rank = (found, not line.startswith("#"), 0 if found else sum(map(bool, names)))
            if rank > best_rank:
                best, best_rank = Header(names, separator, number), rank
        if best_rank[:2] == (len(wanted), True):
            break
    return best if best_rank[0] else _spaced_header(top, wanted) or best


def _spaced_header(top: list[str], wanted: set[str]) -> Header | None:
    """The last line with most of the `wanted` names between spaces, since a title may have them."""
    headers = [Header(_names(line, " ", wanted), " ", i) for i, line in enumerate(top, 1)]
    best = max(reversed(headers), key=lambda header: _count_wanted(header.names, wanted))
    rows = [row for line in top[best.line :] if (row := csv_rows.tokens(line))]
    if rows and publishers.r_has_row_names(best.names, rows, len(rows[0])):
        best.names.insert(0, "")
    return best if _count_wanted(best.names, wanted) > 1 else None


def _count_wanted(names: list[str], wanted: set[str]) -> int:
    return len(wanted & {name.lower() for name in names})


def _names(line: str, separator: str, wanted: set[str]) -> list[str]:
    names = _cells(line, separator)
    if names and names[0].lower() not in wanted:  # numpy writes `# sex,age`.
        first = names[0].removeprefix("#").strip()
        names[:1] = [first or names[0]] if first or separator != " " else []
    return names


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return csv_rows.tokens(line)
    try:
        rows = csv_rows.split(line, separator)
    except csv_rows.SplitError:  # Binary data.
        return []
    return [cell.strip() for row in rows for cell in row]


def _without_comments(block: bytes, header: Header) -> bytes:
    """`block` with its comment lines emptied, so that the others keep their numbers."""
    if b"#" not in block:
        return block
    kept, position, counted_to, quotes = [], 0, 0, 0
    for match in _COMMENT.finditer(block):
        quotes += block.count(b'"', counted_to, match.start())
        counted_to = match.start()
        inside_a_field = quotes % 2 == 1
        if not inside_a_field and _is_comment(match[0].decode(), header):
            kept.append(block[position : match.start()])
            position = counted_to = match.end()
    return b"".join([*kept, block[position:]])


def _is_comment(line: str, header: Header) -> bool:
    """Whether a line that starts with # is a comment, and not a record such as `#17,m,50`."""
    cells = _cells(line, header.separator)
    # A record with a line break in a quoted field has only its first fields on this line.
    runs_on = line.count('"') % 2 == 1 and f'{header.separator}"' in line
    if len(cells) != len(header.names) and not runs_on:
        return not re.match(r'\s*"?#\d', line)  # After a number, it is a damaged record.
    if all(cell.startswith("#") or not cell for cell in cells):
        return True
    has_age = any((age := ages.parse(cell)) and age.form == "plain" for cell in cells[1:])
    return cells[0].startswith("# ") and not has_age


def _are_blank(block: CsvBlock) -> NDArray[np.bool_]:
    starts, ends = block.offsets[:-1], block.offsets[1:]
    # Only lines with nothing in their first two bytes are worth a closer look.
    first, second = block.codes[starts], block.codes[np.minimum(starts + 1, ends - 1)]
    blank = np.isin(first, _BLANK_STARTS) & np.isin(second, _BLANK_STARTS)
    for i in np.flatnonzero(blank):
        blank[i] = bool(_BLANK_LINE.fullmatch(block.text, starts[i], ends[i]))
    return blank

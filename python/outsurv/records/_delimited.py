"""Stream records from delimited text, with the line number and any fault of each."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._errors import DataError, warn
from outsurv._files import lines
from outsurv._files.unpack import File
from outsurv._labels import ages, numbers
from outsurv.records._tally import is_weight

_BLOCK = 1 << 23
#: The header is looked for in this many bytes and lines from the top.
_TOP_BYTES, _TOP_LINES = 1 << 16, 200
_SEPARATORS = ",;\t|"
_NEWLINE, _QUOTE = ord("\n"), ord('"')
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
        self.header = _find_header(self._utf8.convert(top).decode(), wanted)

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        """The `columns` (role → name) of the records, with each one's `line` and `fault`."""
        positions = {role: self.header.names.index(name) for role, name in columns.items()}
        # Semicolons go with decimal commas, and commas with decimal points.
        usual_mark = {";": ",", ",": "."}.get(self.header.separator)
        weights = {role: numbers.NumberColumn(usual_mark) for role in columns if is_weight(role)}
        warned = False
        for batch in self._text_batches(positions):
            code_page = self._utf8.code_page
            if code_page and not code_page.certain and not warned and _has_accents(batch["label"]):
                warned = True
                warn(
                    f"{self._file.path} is not UTF-8 and was read as {code_page.name}; if names "
                    "look odd, save it as UTF-8."
                )
            yield batch.with_columns(column.read(batch[role]) for role, column in weights.items())

    def _below_header(self) -> Iterator[bytes]:
        """Blocks in UTF-8. Small ones are joined, so that a small file is judged as a whole."""
        to_skip, held = self.header.line, b""
        for block in lines.blocks(self._file, _BLOCK):
            start = 0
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
        width = len(header.names)
        # `unclosed` is the start of a record whose quoted field runs on into the next block.
        line, unclosed = header.line + 1, b""
        for block in self._below_header():
            block = _without_comments(unclosed + block, header)
            text = np.frombuffer(block, np.uint8)
            newlines = np.flatnonzero(text == _NEWLINE)
            separators = text == ord(header.separator)
            closing = np.arange(len(newlines))  # Which newlines end a record.
            if b'"' in block:
                quoted = np.logical_xor.accumulate(text == _QUOTE)
                separators &= ~quoted
                closing = closing[~quoted[newlines]]
                if (stray := _stray_quote(text, quoted, newlines, header.separator)) is not None:
                    raise DataError(
                        f"{path}, line {line + stray}: a quote stands inside a field that is "
                        "not in quotes, so the lines after it cannot be told apart."
                    )
            if not len(closing):
                unclosed = block
                break
            ends = newlines[closing] + 1
            starts = np.concatenate([[0], ends[:-1]])
            first_lines = line + np.concatenate([[0], closing[:-1] + 1])
            fields = np.add.reduceat(separators[: ends[-1]], starts, dtype=np.int32) + 1
            line, unclosed = line + int(closing[-1]) + 1, block[ends[-1] :]
            is_record = ~_are_blank(block, starts, ends)
            whole, broken = is_record & (fields == width), is_record & (fields != width)
            faults = [f"it has {n} fields where the header has {width}" for n in fields[broken]]
            batch = pl.DataFrame(
                {"line": first_lines[broken], "fault": pl.Series(faults, dtype=pl.String)}
            )
            batch = batch.with_columns(pl.lit(None, pl.String).alias(role) for role in positions)
            if whole.any():
                kept = text[: ends[-1]]
                body = (kept if whole.all() else kept[np.repeat(whole, ends - starts)]).tobytes()
                try:
                    read = _parsed(body, header, positions)
                except pl.exceptions.ComputeError:
                    raise DataError(f"{path} has a stray quote before line {line}.") from None
                read = read.with_columns(line=pl.Series(first_lines[whole]))
                batch = pl.concat([batch, read], how="diagonal")
            yield batch
        if unclosed:
            raise DataError(f"{path}, line {line}: a quote is never closed.")


def _has_accents(labels: pl.Series) -> bool:
    return labels.str.contains(r"[^\x00-\x7f]").any()


def _find_header(top: str, wanted: Collection[str]) -> Header:
    """The first line that has most of the `wanted` names; or, if none has any, the widest."""
    wanted = {name.lower() for name in wanted}
    best, best_rank = Header([], ",", 1), (0, False, 0)
    for number, line in enumerate(top.split("\n")[:_TOP_LINES], 1):
        if re.fullmatch(r'[\s,;]*|"?sep=.\W*', line):  # Excel may start with `sep=;`.
            continue
        for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
            names = _cells(line, separator)
            if names and names[0].lower() not in wanted:  # numpy writes `# sex,age`.
                names[0] = names[0].removeprefix("#").strip() or names[0]
            found = len(wanted & {name.lower() for name in names})
            rank = (found, not line.startswith("#"), 0 if found else sum(map(bool, names)))
            if rank > best_rank:
                best, best_rank = Header(names, separator, number), rank
        if best_rank[:2] == (len(wanted), True):
            break
    return best


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip("\r")], delimiter=separator), [])
    except csv.Error:  # Binary data.
        return []
    return [cell.strip() for cell in cells]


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


def _are_blank(block: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> NDArray[np.bool_]:
    text = np.frombuffer(block, np.uint8)
    # Only lines with nothing in their first two bytes are worth a closer look.
    second = np.minimum(starts + 1, ends - 1)
    blank = np.isin(text[starts], _BLANK_STARTS) & np.isin(text[second], _BLANK_STARTS)
    for i in np.flatnonzero(blank):
        blank[i] = bool(_BLANK_LINE.fullmatch(block, starts[i], ends[i]))
    return blank


def _stray_quote(
    text: NDArray[np.uint8], quoted: NDArray[np.bool_], newlines: NDArray[np.intp], separator: str
) -> int | None:
    """The first line left open by a quote in the middle of a field, such as an inch mark."""
    open_lines = np.flatnonzero(quoted[newlines])
    if not len(open_lines):
        return None
    quotes = np.flatnonzero(text == _QUOTE)
    opening = quotes[np.searchsorted(quotes, newlines[open_lines]) - 1]
    stray = open_lines[~np.isin(text[opening - 1], [_NEWLINE, _QUOTE, ord(separator)])]
    return int(stray[0]) if len(stray) else None


def _parsed(body: bytes, header: Header, positions: Mapping[str, int]) -> pl.DataFrame:
    """The fields at these `positions`, as text."""
    read = pl.read_csv(
        body,
        has_header=False,
        separator=header.separator,
        schema={str(i): pl.String for i in range(len(header.names))},
        columns=sorted({*positions.values()}),
    )
    return read.select(pl.col(str(i)).alias(role) for role, i in positions.items())

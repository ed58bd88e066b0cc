"""Refuse a workbook whose few cells lie far apart, before it is parsed.

The parser holds each sheet as a full rectangle, so one stray cell in a file of a few kilobytes can
take gigabytes. What a sheet states as its dimensions may be untrue, so the cells are looked at.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from html import unescape
from typing import IO

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._read.grid import check_shape, letter

#: A sheet counts as nearly empty if it has this many cells for each one that is filled.
_SPARSE = 20
_CHUNK = 1 << 20
_PREFIX = rb"(?:\w+:)?"
#: The types of the records that hold a cell's value, in xlsb; and their sizes, in xls.
_XLSB_VALUES = range(2, 12)
_XLS_VALUES = {0x0203: 14, 0x027E: 10, 0x00FD: 10, 0x0205: 8, 0x0204: None, 0x0006: None}
_XLS_RUN_OF_VALUES, _XLS_SHEET_START, _XLS_LONGEST_RECORD, _XLS_COLUMNS = 0x00BD, 0x0809, 8224, 256
_XLS_BOOK_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"


@dataclass
class _Extent:
    """The rectangle from A1 that holds all of a sheet's values."""

    sheet: str
    rows: int = 0
    columns: int = 0
    filled: int = 0

    def include(self, row: int, column: int, filled: int = 1) -> None:
        """Take in `filled` cells that end at this row and column, both counted from 1."""
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.filled += filled


def check_zipped(path: str, archive: zipfile.ZipFile, wanted: Callable[[str], bool]) -> None:
    """Check the `wanted` sheets of an xlsx or xlsb workbook, or all those of an ods."""
    if "content.xml" in archive.namelist():
        with archive.open("content.xml") as content:
            _check(path, _of_ods(content))
        return
    names = _xlsx_sheet_names(archive)
    extents = []
    for part in archive.namelist():
        is_sheet = part in names or re.fullmatch(r"xl/worksheets/[^/]+\.(xml|bin)", part)
        if is_sheet and (part not in names or wanted(names[part])):
            extents.append(_Extent(repr(names[part]) if part in names else part))
            with archive.open(part) as sheet:
                measure = _measure_xlsb if part.endswith(".bin") else _measure_xlsx
                measure(sheet, extents[-1])
    _check(path, extents)


def check_xls(path: str, data: bytes) -> None:
    """Check an xls workbook, as far as its records lie in order in the file, which most do."""
    extents: list[_Extent] = []
    at = data.find(_XLS_BOOK_START)
    while 0 <= at < len(data) - 8:
        kind, size, row, column = struct.unpack_from("<4H", data, at)
        if size > _XLS_LONGEST_RECORD or kind == 0:
            break
        if kind == _XLS_SHEET_START:
            extents.append(_Extent(f"number {len(extents)}"))  # Number 0 is the book's own part.
        elif kind == _XLS_RUN_OF_VALUES and column + size // 6 - 1 <= _XLS_COLUMNS:
            extents[-1].include(row + 1, column + size // 6 - 1, size // 6 - 1)
        elif kind in _XLS_VALUES and _XLS_VALUES[kind] in (size, None) and column < _XLS_COLUMNS:
            extents[-1].include(row + 1, column + 1)
        at += 4 + size
    _check(path, extents)


def _check(path: str, extents: Iterable[_Extent]) -> None:
    empty = 0
    for extent in extents:
        cells = extent.rows * extent.columns
        if cells > _SPARSE * extent.filled:
            empty += cells - extent.filled
        if empty > limits.EMPTY_CELLS:
            raise DataError(
                f"{path}, sheet {extent.sheet} reaches to row {extent.rows:,} and column "
                f"{letter(extent.columns - 1)} with only {extent.filled:,} values, which is beyond "
                f"the limit of {limits.EMPTY_CELLS:,} empty cells. Delete the stray cells."
            )
        check_shape(f"{path}, sheet {extent.sheet}", extent.rows, extent.columns)


def _attribute(name: bytes, tag: bytes) -> bytes | None:
    found = re.search(rb"[\s:]%b\s*=\s*(\"[^\"]*\"|'[^']*')" % name, tag)
    return found[1][1:-1] if found else None


def _xlsx_sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of each sheet, by its part of the archive."""
    book, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {book, links} <= set(archive.namelist()):
        return {}
    targets = {
        _attribute(b"Id", tag): (_attribute(b"Target", tag) or b"").decode(errors="replace")
        for tag in re.findall(rb"<%bRelationship\s[^>]*" % _PREFIX, archive.read(links))
    }
    names = {}
    for tag in re.findall(rb"<%bsheet\s[^>]*" % _PREFIX, archive.read(book)):
        part = posixpath.join("xl", targets.get(_attribute(b"id", tag), "")).lstrip("/")
        names[part] = unescape((_attribute(b"name", tag) or b"").decode(errors="replace"))
    return names


def _xml_rows(stream: IO[bytes], row: bytes) -> Iterator[bytes]:
    """The XML up to each end of an element called `row`, without holding all of it."""
    end = re.compile(rb"</%b%b>" % (_PREFIX, row))
    rest = b""
    while chunk := stream.read(max(_CHUNK, len(rest))):
        *rows, rest = end.split(rest + chunk)
        yield from rows


def _measure_xlsx(sheet: IO[bytes], extent: _Extent) -> None:
    """Measure an xlsx sheet by each row's last value. An empty cell is written as `<c … />`."""
    row_start = re.compile(rb"<(%b)row\b([^>]*)" % _PREFIX)
    place = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})""")
    number = 0
    for xml in _xml_rows(sheet, b"row"):
        prefix = b""
        for prefix, tag in row_start.findall(xml):  # noqa: B007
            given = _attribute(b"r", tag) or b""
            number = int(given[:10]) if given.isdigit() else number + 1
        start, end = b"<%bc" % prefix, b"</%bc>" % prefix
        if (last_end := xml.rfind(end)) < 0:
            continue
        if last := place.search(xml, max(xml.rfind(start, 0, last_end), 0), last_end):
            letters = reversed(last[1].upper())
            column = sum((code - ord("A") + 1) * 26**i for i, code in enumerate(letters))
            extent.include(int(last[2]), column, xml.count(end))
        else:  # Cells need not state their place.
            extent.include(number, xml.count(start, 0, last_end), xml.count(end))


def _measure_xlsb(sheet: IO[bytes], extent: _Extent) -> None:
    """Measure an xlsb sheet. Each record has a type, a size and a body; type 0 starts a row."""

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            byte = int.from_bytes(sheet.read(1), "little")
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    row = 0
    while True:
        kind, size = number(), number()
        if kind == size == 0:
            return
        index = int.from_bytes(sheet.read(size)[:4], "little") + 1
        if kind == 0:
            row = index
        elif kind in _XLSB_VALUES:
            extent.include(row, index)


def _of_ods(content: IO[bytes]) -> list[_Extent]:
    """Measure the sheets of an ods, where one row or cell may stand for many repeats of it."""
    starts = re.compile(rb"<%b(table|table-row)(?=[\s/>])([^>]*)" % _PREFIX)
    repeats = re.compile(rb"""columns-repeated=["'](\d{1,18})""")
    extents = [_Extent("")]
    row = 0
    for xml in _xml_rows(content, b"table-row"):
        begin = 0
        for start in starts.finditer(xml):
            if start[1] == b"table":
                name = unescape((_attribute(b"name", start[2]) or b"").decode(errors="replace"))
                extents.append(_Extent(repr(name)))
                row = 0
            else:
                times = _attribute(b"number-rows-repeated", start[2]) or b""
                row += int(times[:18]) if times.isdigit() else 1
                begin = start.end()
        if (last := xml.rfind(b"value-type=")) > begin:
            cells = xml[begin : xml.find(b">", last)]
            written = len(re.findall(rb"<[\w:-]*table-cell", cells))
            column = written + sum(int(times) - 1 for times in repeats.findall(cells))
            extents[-1].include(row, column, cells.count(b"office:value-type="))
    return extents

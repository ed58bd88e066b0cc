"""Detect the encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: Enough bytes to show whether every other one is zero.
_HEAD = 2048
#: A code page is guessed from this many distinct cells, out of this many bytes.
ENOUGH_CELLS, _SAMPLE = 2_000, 1 << 20
_CELL = re.compile(rb'[^,;\t\r\n"]+')
#: What the error handler `surrogateescape` makes of bytes that are not UTF-8.
_UNDECODED = re.compile("[\udc80-\udcff]+")


class Encoding(NamedTuple):
    name: str
    #: False for a code page that was guessed from spelling alone, which the user should be told.
    certain: bool = True
    #: Whether the text is UTF-8, and only the bytes that cannot be so are in this code page.
    mixed: bool = False

    def decode(self, data: bytes, errors: str = "strict") -> str:
        if not self.mixed:
            return data.decode(self.name, errors)
        return _UNDECODED.sub(
            lambda run: run[0].encode(errors="surrogateescape").decode(self.name, "replace"),
            data.decode(errors="surrogateescape"),
        )

    @property
    def doubt(self) -> str:
        """What to tell the user of an encoding that is not `certain`, after the text's name."""
        if self.mixed:
            return f"is UTF-8 but for some bytes, which were read as {self.name}"
        return f"is not UTF-8 and was read as {self.name}"


def detect(data: bytes) -> Encoding:
    """The encoding of a whole file."""
    if name := wide_encoding(data):
        return Encoding(name)
    if data.isascii():
        return Encoding("ascii")
    if is_utf8(data):
        return Encoding("utf-8")
    if b"\x00" in data[:_HEAD]:  # Most likely not text at all.
        return Encoding("latin-1")
    return code_page(data)


def code_page(data: bytes) -> Encoding:
    """The legacy code page of text that is not UTF-8."""
    from outsurv._files import code_pages

    cells = non_ascii_cells(data, _SAMPLE)[:ENOUGH_CELLS]
    others = [cell for cell in cells if not is_utf8(cell)]
    if len(others) <= len(cells) / 2:
        others = others or [_first_not_utf8(data)]
        name, _ = code_pages.guess(b"\n".join(others))
        # Only where a character has two bytes does a word often pass for UTF-8 by chance.
        if len(bytes(range(128, 256)).decode(name, "replace")) == 128:
            return Encoding(name, certain=False, mixed=True)
    return Encoding(*code_pages.guess(b"\n".join(dict.fromkeys(cells + others))))


def _first_not_utf8(data: bytes) -> bytes:
    """The first cell that is not UTF-8."""
    block = next((block for block in blocks(data) if not is_utf8(block)), b"")
    return next((cell for cell in _CELL.findall(block) if not is_utf8(cell)), b"")


def non_ascii_cells(data: bytes, size: int) -> list[bytes]:
    """The distinct cells that are not ASCII, in `size` bytes from the first line that has one."""
    first = re.search(rb"[\x80-\xff]", data)
    if not first:
        return []
    start = max(data.rfind(b"\n", 0, first.start()) + 1, first.start() - size // 2)
    window = data[start : start + size]
    if start + size < len(data):  # End at a line end, and so not in the middle of a character.
        window = window[: window.rfind(b"\n") + 1] or window
    cells = dict.fromkeys(_CELL.findall(window))
    return [cell for cell in cells if not cell.isascii()]


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the `start` of a file has their mark or their pattern of zero bytes."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[:_HEAD:2], start[1:_HEAD:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return name
    return None


def blocks(data: bytes, start: int = 0, size: int = _SAMPLE) -> Iterator[bytes]:
    """Whole lines from `start` on, about `size` bytes at a time, to work on in little memory."""
    return (data[span] for span in line_spans(data, start, size))


def line_spans(data: bytes, start: int, size: int) -> Iterator[slice]:
    """The byte range of each block that `blocks` gives."""
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        yield slice(start, end)
        start = end


def is_utf8(data: bytes) -> bool:
    try:
        for block in blocks(data):
            if not block.isascii():
                block.decode()
    except UnicodeDecodeError:
        return False
    return True

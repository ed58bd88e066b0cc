"""Detect the encoding of a text file."""

import codecs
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


class Encoding(NamedTuple):
    name: str
    #: False for a code page that was guessed from spelling alone, which the user should be told.
    certain: bool = True


def detect(data: bytes) -> Encoding:
    """The encoding of a whole file, or of a sample of its lines."""
    if name := wide_encoding(data):
        return Encoding(name)
    if data.isascii():
        return Encoding("ascii")
    if is_utf8(data):
        return Encoding("utf-8")
    if b"\x00" in data[:_HEAD]:  # Most likely not text at all.
        return Encoding("latin-1")
    from outsurv._files import code_pages

    return Encoding(*code_pages.guess(data))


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


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True

"""Bytes to text, whatever the encoding and the line ends."""

import codecs
import re
import unicodedata

from outsurv._errors import DataError
from outsurv._files import code_pages
from outsurv._read.grid import Log, NoTableError
from outsurv._read.hints import how

_MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)
_HEAD = 65_536
_PLAIN = {
    "\ufeff": "",
    "\u00a0": " ",
    **dict(zip("０１２３４５６７８９．", "0123456789.", strict=True)),
}
_ODD = re.compile("|".join(_PLAIN))


def as_utf8(data: bytes, encoding: str | None, log: Log) -> bytes:
    """The text in UTF-8, with no byte-order mark and with LF line ends."""
    encoding = encoding or _detect(data, log)
    if encoding != "ascii" or not data.isascii():
        try:
            text = unicodedata.normalize("NFC", data.decode(encoding))
            data = _ODD.sub(lambda odd: _PLAIN[odd[0]], text).encode()
        except UnicodeError as error:
            hint = how("encoding", "cp1252")
            raise DataError(
                f"{log.origin} is not {encoding} text throughout ({error}). "
                f"Name its encoding, as in {hint}."
            ) from None
        log.found(f"encoding: {encoding}")
    data = data.rstrip(b"\x00\x1a")
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", data[:_HEAD])) > 2:
        raise NoTableError(f"{log.origin} is not text, nor any format that outsurv reads.")
    return re.sub(rb"\r+\n|\r", b"\n", data) if b"\r" in data else data


def _detect(data: bytes, log: Log) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2048]
    for name, zeros, others in (("le", head[1::2], head[::2]), ("be", head[::2], head[1::2])):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return f"utf-16-{name}"
    if data.isascii():
        return "ascii"
    if code_pages.decoded(data, "utf-8") is not None:
        return "utf-8"
    if b"\x00" in head:  # Most likely not text at all.
        return "latin-1"
    name, certain = code_pages.guess(data)
    if not certain:
        hint = how("encoding", "NAME")
        log.caution(f"The text is not UTF-8 and was read as {name}; if names look odd, give {hint}")
    return name

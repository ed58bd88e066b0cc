"""Decode a text file, whatever its encoding and its line ends."""

import io
import re
import unicodedata

from outsurv._errors import DataError
from outsurv._files.encoding import blocks, detect
from outsurv._read.grid import Log, NoTableError
from outsurv._read.hints import hint_usage

#: How many bytes are searched for the control characters that mark a binary file.
_HEAD = 65_536
_REPLACEMENTS = {
    "\ufeff": "",
    "\u00a0": " ",
    **dict(zip("０１２３４５６７８９．", "0123456789.", strict=True)),
}
_TO_REPLACE = re.compile("|".join(_REPLACEMENTS))


def as_utf8(data: bytes, encoding: str | None, log: Log) -> bytes:
    """The text in UTF-8, with no byte-order mark and with LF line ends."""
    if not encoding:
        encoding, certain = detect(data)
        if not certain:
            log.caution(
                f"The text is not UTF-8 and was read as {encoding}; if names look odd, give "
                f"{hint_usage('encoding', 'NAME')}"
            )
    if encoding != "ascii" or not data.isascii():
        try:
            data = _plain_utf8(data) if encoding == "utf-8" else _plain(data.decode(encoding))
        except UnicodeError as error:
            raise DataError(
                f"{log.origin} is not {encoding} text throughout ({error}). "
                f"Name its encoding, as in {hint_usage('encoding', 'cp1252')}."
            ) from None
        log.found(f"encoding: {encoding}")
    data = data.rstrip(b"\x00\x1a")
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", data[:_HEAD])) > 2:
        raise NoTableError(f"{log.origin} is not text, nor any format that outsurv reads.")
    if b"\r" not in data:
        return data
    if b"\r\r" not in data:  # Much quicker than a pattern.
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return re.sub(rb"\r+\n|\r", b"\n", data)


def _plain(text: str) -> bytes:
    composed = unicodedata.normalize("NFC", text)
    return _TO_REPLACE.sub(lambda match: _REPLACEMENTS[match[0]], composed).encode()


def _plain_utf8(data: bytes) -> bytes:
    """Most of a large file is ASCII, and need not be decoded."""
    result = io.BytesIO()
    for block in blocks(data):
        result.write(block if block.isascii() else _plain(block.decode()))
    return result.getvalue()

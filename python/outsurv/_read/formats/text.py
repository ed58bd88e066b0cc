"""Decode a text file, whatever its encoding and its line ends."""

import codecs
import io
import re
import unicodedata

from outsurv._errors import DataError
from outsurv._files.encoding import blocks, detect
from outsurv._read.grid import Log, NoTableError
from outsurv._read.hints import hint_usage

#: How many bytes are searched for the control characters that mark a binary file.
_HEAD = 65_536
#: A text of this many bytes is worth testing for work that can be saved.
LARGE = 1 << 20
_LONE_CR = re.compile(rb"\r(?![\r\n])")
_REPLACEMENTS = {
    "\ufeff": "",
    "\u00a0": " ",
    **dict(zip("０１２３４５６７８９．", "0123456789.", strict=True)),
}
_TO_REPLACE = re.compile("|".join(_REPLACEMENTS))


def as_utf8(data: bytes, encoding: str | None, log: Log) -> bytes:
    """The text in UTF-8. Its line ends and its byte-order mark are left to `with_lf`."""
    is_detected = not encoding
    if not encoding:
        encoding, certain = detect(data)
        if not certain:
            log.caution(
                f"The text is not UTF-8 and was read as {encoding}; if names look odd, give "
                f"{hint_usage('encoding', 'NAME')}"
            )
    if encoding != "ascii" or not (is_detected or data.isascii()):
        try:
            if encoding != "utf-8":
                data = _plain(data.decode(encoding))
            elif not (is_detected and _is_large_and_plain(data)):
                data = _plain_utf8(data)
        except UnicodeError as error:
            raise DataError(
                f"{log.origin} is not {encoding} text throughout ({error}). "
                f"Name its encoding, as in {hint_usage('encoding', 'cp1252')}."
            ) from None
        log.found(f"encoding: {encoding}")
    data = data.rstrip(b"\x00\x1a")
    start = _mark_length(data)
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", data[start : start + _HEAD])) > 2:
        raise NoTableError(f"{log.origin} is not text, nor any format that outsurv reads.")
    return data


def with_lf(text: bytes) -> bytes:
    """UTF-8 `text` with LF line ends, and with no byte-order mark."""
    start = _mark_length(text)
    if b"\r" not in text:
        return text[start:]
    result = io.BytesIO()
    for block in blocks(text, start):
        if _LONE_CR.search(block):
            result.write(re.sub(rb"\r+\n|\r", b"\n", block))
        else:
            result.write(block.replace(b"\r", b""))  # Much quicker than a pattern.
    return result.getvalue()


def _mark_length(text: bytes) -> int:
    return len(codecs.BOM_UTF8) if text.startswith(codecs.BOM_UTF8) else 0


def _is_large_and_plain(text: bytes) -> bool:
    """Whether a copy can be saved, as `_plain` would take only the byte-order mark from `text`."""
    if len(text) < LARGE:
        return False
    from outsurv._read.formats import byte_scans

    others = byte_scans.non_ascii_characters(text, _mark_length(text))
    # Only a combining mark can join an ASCII letter.
    return _plain(others) == others.encode() and not any(map(unicodedata.combining, set(others)))


def _plain(text: str) -> bytes:
    composed = unicodedata.normalize("NFC", text)
    return _TO_REPLACE.sub(lambda match: _REPLACEMENTS[match[0]], composed).encode()


def _plain_utf8(data: bytes) -> bytes:
    """Most of a large file is ASCII, and need not be decoded."""
    result = io.BytesIO()
    for block in blocks(data):
        result.write(block if block.isascii() else _plain(block.decode()))
    return result.getvalue()

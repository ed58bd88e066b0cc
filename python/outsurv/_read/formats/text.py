"""Decode a text file, whatever its encoding and its line ends."""

import re
import unicodedata

from outsurv._errors import DataError
from outsurv._files.encoding import detect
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
            text = unicodedata.normalize("NFC", data.decode(encoding))
            data = _TO_REPLACE.sub(lambda match: _REPLACEMENTS[match[0]], text).encode()
        except UnicodeError as error:
            raise DataError(
                f"{log.origin} is not {encoding} text throughout ({error}). "
                f"Name its encoding, as in {hint_usage('encoding', 'cp1252')}."
            ) from None
        log.found(f"encoding: {encoding}")
    data = data.rstrip(b"\x00\x1a")
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", data[:_HEAD])) > 2:
        raise NoTableError(f"{log.origin} is not text, nor any format that outsurv reads.")
    return re.sub(rb"\r+\n|\r", b"\n", data) if b"\r" in data else data

"""Decode a text file, whatever its encoding and its line ends."""

import re
import unicodedata

from outsurv._errors import DataError
from outsurv._files.csv_rows import with_lf
from outsurv._files.encoding import Encoding, blocks, detect
from outsurv._read.grid import Log, NoTableError
from outsurv._read.hints import hint_usage

#: How many bytes are searched for the control characters that mark a binary file.
_HEAD = 65_536
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")
#: Text may have this many zero bytes, and this many kinds of control character, from stray keys.
_STRAY_CONTROLS = 2
_REPLACEMENTS = {
    "\ufeff": "",
    "\u00a0": " ",
    **dict(zip("０１２３４５６７８９．", "0123456789.", strict=True)),
}
_TO_REPLACE = re.compile("|".join(_REPLACEMENTS))


def as_utf8(data: bytes, encoding: str | None, log: Log) -> bytes:
    """The text in UTF-8, yet to be `cleaned`. It is not copied if it is UTF-8 already."""
    found = Encoding(encoding) if encoding else detect(data)
    if not found.certain:
        log.caution(
            f"The text {found.doubt}; if names look odd, "
            + ("save it as UTF-8" if found.mixed else f"give {hint_usage('encoding', 'NAME')}")
        )
    if encoding or found.name not in ("ascii", "utf-8"):
        try:
            data = found.decode(data).encode()
        except UnicodeError as error:
            raise DataError(
                f"{log.origin} is not {found.name} text throughout ({error}). "
                f"Name its encoding, as in {hint_usage('encoding', 'cp1252')}."
            ) from None
    if found.name != "ascii":
        log.found(f"encoding: {'utf-8 and ' * found.mixed}{found.name}")
    data = data.rstrip(b"\x00\x1a")
    _refuse_binary(data[:_HEAD], log)
    return data


def cleaned(text: bytes) -> bytes:
    """UTF-8 `text` with LF line ends, composed accents, plain digits and no byte-order mark."""
    # Most of a large file is ASCII, and need not be decoded.
    return b"".join(with_lf(block if block.isascii() else _plain(block)) for block in blocks(text))


def _plain(text: bytes) -> bytes:
    composed = unicodedata.normalize("NFC", text.decode())
    return _TO_REPLACE.sub(lambda match: _REPLACEMENTS[match[0]], composed).encode()


def _refuse_binary(start: bytes, log: Log) -> None:
    controls = _CONTROL.findall(start)
    if max(controls.count(b"\0"), len(set(controls))) > _STRAY_CONTROLS:
        line = start.count(b"\n", 0, start.index(controls[0])) + 1
        raise NoTableError(
            f"{log.origin} is not text, nor any format that outsurv reads: it has control "
            f"characters, such as U+{ord(controls[0]):04X} in line {line}."
        )

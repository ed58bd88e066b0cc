"""Count and test the bytes of a large text, much faster than its cells can be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from outsurv._files.encoding import line_spans
from outsurv._read.grid import may_be_trimmed

Codes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

_LF, _CR, _SPACE, _QUOTE = b'\n\r "'
_LAST_ASCII = 127
#: This many bytes, and numpy's results for them, fit in the CPU's cache.
_STEP = 1 << 17


def _blocks(text: bytes, start: int = 0) -> Iterator[Codes]:
    """Whole lines from `start` on, a few at a time, and not copied."""
    codes = np.frombuffer(text, np.uint8)
    return (codes[span] for span in line_spans(text, start, _STEP))


def count(text: bytes, character: str) -> int:
    """`bytes.count` for one ASCII character."""
    return sum(int(np.count_nonzero(codes == ord(character))) for codes in _blocks(text))


def non_ascii_characters(text: bytes, start: int) -> str:
    """The characters of UTF-8 `text` that are not ASCII, from byte `start` on."""
    return "".join(map(_non_ascii_characters, _blocks(text, start)))


def _non_ascii_characters(codes: Codes) -> str:
    return codes[codes > _LAST_ASCII].tobytes().decode() if codes.max() > _LAST_ASCII else ""


class Shape(NamedTuple):
    lines: int
    cells: int


def clean_shape(text: bytes, start: int, separator: str) -> Shape | None:
    """Count the lines and cells of UTF-8 `text` from byte `start` on, if they need no cleaning.

    None if a cell may need trimming, has several lines or is oddly quoted, or if a line ends in
    neither LF nor CR LF.
    """
    if not text.endswith(b"\n"):
        return None
    lines = cells = 0
    for codes in _blocks(text, start):
        if (shape := _clean_shape(codes, ord(separator))) is None:
            return None
        lines, cells = lines + shape.lines, cells + shape.cells
    return Shape(lines, cells)


def _clean_shape(codes: Codes, separator: int) -> Shape | None:
    if may_be_trimmed(_non_ascii_characters(codes)):
        return None
    is_lf, is_separator = codes == _LF, codes == separator
    lines, separators = np.count_nonzero(is_lf), np.count_nonzero(is_separator)
    is_border = is_lf | is_separator
    # The only control characters allowed, besides LF and tabs that separate, are the CRs of CR LF.
    controls = lines + separators if separator < _SPACE else lines
    if others := np.count_nonzero(codes < _SPACE) - controls:
        is_cr = (codes[:-1] == _CR) & is_lf[1:]
        if np.count_nonzero(is_cr) < others:
            return None
        is_border[:-1] |= is_cr
    if len(quotes := np.flatnonzero(codes == _QUOTE)):
        quoted = _inside_clean_quotes(codes, quotes, is_border)
        if quoted is None:
            return None
        separators -= np.count_nonzero(is_separator[quoted])
        is_border[quoted] = False
    is_space = codes == _SPACE
    leading, trailing = is_border[:-1] & is_space[1:], is_space[:-1] & is_border[1:]
    if is_space[0] or leading.any() or trailing.any():
        return None
    return Shape(int(lines), int(lines + separators))


def _inside_clean_quotes(codes: Codes, quotes: Positions, is_border: Mask) -> Positions | None:
    """The positions between `quotes`, if each pair is around a whole, trimmed cell of one line."""
    if len(quotes) % 2:
        return None
    opening, closing = quotes[::2], quotes[1::2]
    lengths = closing - opening - 1
    # Position -1 holds a line end, as would the one before position 0.
    is_whole = is_border[opening - 1] & is_border[closing + 1]
    is_trimmed = (codes[opening + 1] != _SPACE) & (codes[closing - 1] != _SPACE)
    if not (is_whole & is_trimmed & (lengths > 0)).all():
        return None
    inside: Positions = np.arange(lengths.sum()) + np.repeat(closing - lengths.cumsum(), lengths)
    return inside if codes[inside].min() >= _SPACE else None

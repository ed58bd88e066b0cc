"""Stream a text file as blocks of whole lines, whatever its encoding and its line ends."""

import codecs
from collections.abc import Iterator
from itertools import chain

from outsurv._errors import DataError
from outsurv._files import encoding
from outsurv._files.unpack import File

_LONGEST_LINE = 1 << 20
#: A code page is guessed from a file's first block, and from this much of each later one.
_SAMPLE_BLOCK, _SAMPLE_OF_LATER_BLOCKS = 1 << 20, 1 << 14


def blocks(file: File, size: int) -> Iterator[bytes]:
    """Pieces of about `size` bytes, each ending in a newline.

    UTF-16 and UTF-32 become UTF-8. A code page's bytes stay as they are, so that fields of fixed
    width keep their positions; `Utf8Converter` converts those.
    """
    rest = b""
    for chunk in _with_plain_newlines(file.chunks(size)):
        end = chunk.rfind(b"\n") + 1
        if end:
            yield rest + memoryview(chunk)[:end]
            rest = b""
        rest += chunk[end:]
        if len(rest) > _LONGEST_LINE:
            raise DataError(f"{file.path} has a line of over 1 MB, so it holds no records.")
    if rest.strip(b"\x1a"):  # DOS ends a file with this byte.
        yield rest + b"\n"


def _with_plain_newlines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The chunks with no byte-order mark, and with each line end holding the one byte LF."""
    first = next(chunks, b"")
    chunks = chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
    if wide := encoding.wide_encoding(first):
        chunks = map(str.encode, codecs.iterdecode(chunks, wide, "replace"))
    # An old Mac ends lines with CR alone. The last bytes may be a CR LF that was cut in two.
    if b"\n" not in first[:-1] and b"\r" in first[:-4]:
        return (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return chunks


class Utf8Converter:
    """Converts the `blocks` of one file to UTF-8, all by the same code page."""

    def __init__(self, file: File) -> None:
        self._file = file
        #: None until a block proves not to be UTF-8.
        self.code_page: encoding.Encoding | None = None

    def convert(self, block: bytes) -> bytes:
        if block.isascii() or encoding.is_utf8(block):
            return block
        if self.code_page is None:
            self.code_page = encoding.code_page(self._sample(block))
        return self.code_page.decode(block, "replace").encode()

    def _sample(self, block: bytes) -> bytes:
        """Cells from all through the file, since names that show its code page may come last."""
        cells: dict[bytes, None] = {}
        size = _SAMPLE_BLOCK
        for part in blocks(self._file, _SAMPLE_BLOCK):
            if not part.isascii():
                cells |= dict.fromkeys(encoding.non_ascii_cells(part, size))
                size = _SAMPLE_OF_LATER_BLOCKS
            if len(cells) >= encoding.ENOUGH_CELLS:
                break
        sample = b"\n".join(cells)
        return sample + b"\n" + block if encoding.is_utf8(sample) else sample

"""Plain, gzipped and zipped files, as blocks of whole lines."""

import codecs
import gzip
import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath

from outsurv._errors import DataError
from outsurv._files.paths import Paths, given, is_clutter, matches

_DEFLATE64 = 9
_LONGEST_LINE = 1 << 20
_WORKBOOKS = (".xls", ".xlsx", ".ods")
_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".md", *_WORKBOOKS)


@dataclass(frozen=True)
class Stream:
    """A file, or a member of an archive. `chunks(size)` gives its bytes."""

    path: Path
    name: str
    chunks: Callable[[int], Iterator[bytes]]

    @property
    def is_parquet(self) -> bool:
        return self.path.suffix.lower() in (".parquet", ".pq")

    def blocks(self, size: int) -> Iterator[bytes]:
        """Pieces of about `size` bytes, each ending in a newline."""
        rest = b""
        try:
            for chunk in _as_lines(self.chunks(size)):
                end = chunk.rfind(b"\n") + 1
                if end:
                    yield rest + memoryview(chunk)[:end]
                    rest = b""
                rest += chunk[end:]
                if len(rest) > _LONGEST_LINE:
                    raise DataError(f"{self.name} has a line of over 1 MB, so it holds no records.")
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
            raise DataError(f"{self.name} cannot be unpacked: {error}.") from None
        if rest.strip(b"\x1a"):
            yield rest + b"\n"


def _files(source: Paths) -> list[Path]:
    """The files that paths, folders and patterns name."""
    found: list[Path] = []
    for text in given(source):
        path = Path(text)
        if path.is_dir():
            named = [p for p in path.rglob("*") if p.is_file() and _is_data(p.relative_to(path))]
        else:
            named = [Path(match) for match in matches(text) if not os.path.isdir(match)]
        if not named:
            raise FileNotFoundError(f"{text} holds no file of records.")
        for file in sorted(named):
            if any(map(file.samefile, found)):
                raise ValueError(f"{file} is named twice, and its records would count twice.")
            found.append(file)
    return found


def streams(source: Paths) -> Iterator[Stream]:
    for path in _files(source):
        if not path.is_file():
            raise ValueError(f"{path} is not a regular file. Save the records in one first.")
        with path.open("rb") as file:
            magic = file.read(4)
        if not magic:
            raise DataError(f"{path} is empty. Was its download cut short?")
        if path.suffix.lower() in _WORKBOOKS:
            raise DataError(f"{path} is a workbook. Save its records as CSV or Parquet.")
        if magic != b"PK\x03\x04":
            yield Stream(path, str(path), partial(_file, path, magic[:2] == b"\x1f\x8b"))
            continue
        try:
            with zipfile.ZipFile(path) as archive:
                members = [m for m in archive.infolist() if not m.is_dir() and _is_data(m.filename)]
        except zipfile.BadZipFile:
            raise DataError(f"{path} is a damaged zip file. Was its download cut short?") from None
        if not members:
            raise DataError(f"{path} holds no file of records.")
        for member in members:
            yield Stream(path, f"{path}/{member.filename}", partial(_member, path, member))


def _is_data(name: str | Path) -> bool:
    path = PurePosixPath(str(name).lower())
    hidden = any(is_clutter(part) or part.startswith("_success") for part in path.parts)
    return not (hidden or path.suffix in _DOCUMENTS or "readme" in path.name)


def _as_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The bytes in UTF-8, with newlines where an old Mac has carriage returns."""
    first = next(chunks, b"")
    chunks = chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        chunks = map(str.encode, codecs.iterdecode(chunks, "utf-16", "replace"))
    if b"\n" not in first[:-1] and b"\r" in first[:-2]:
        return (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return chunks


def _file(path: Path, gzipped: bool, size: int) -> Iterator[bytes]:
    with gzip.open(path) if gzipped else path.open("rb") as file:
        while chunk := file.read(size):
            yield chunk


def _member(path: Path, member: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
    if member.compress_type == _DEFLATE64:
        yield from _deflate64(path, member, size)
        return
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        while chunk := file.read(size):
            yield chunk


def _deflate64(path: Path, member: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
    """Windows packs files of over 2 GB with this method, which `zipfile` lacks."""
    import inflate64

    inflater, checksum, left = inflate64.Inflater(), 0, member.compress_size
    with path.open("rb") as file:
        file.seek(member.header_offset + 26)
        file.seek(sum(struct.unpack("<HH", file.read(4))), os.SEEK_CUR)  # name and extra field
        while packed := file.read(min(left, size // 32)):
            left -= len(packed)
            try:
                chunk = inflater.inflate(packed)
            except ValueError as error:
                raise zipfile.BadZipFile(error) from None
            checksum = zlib.crc32(chunk, checksum)
            yield chunk
    if checksum != member.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")

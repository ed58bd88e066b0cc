"""Unpack zip archives and gzip, bzip2, xz and Zstandard files, whole or as a stream.

The packing is told from the content. Whatever is held in memory is within `limits`, while a
stream may be of any length.
"""

import copy
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._files.paths import is_clutter, parts

#: The first bytes of an archive that has members, is empty, or was split.
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")
#: The standard library's module for each compression, by the first bytes of a file.
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d" % level: "bz2" for level in range(1, 10)},
    b"\xfd7zXZ": "lzma",
}
#: R can save with Zstandard, so the formats extra brings it to a Python that lacks it.
_ZSTANDARD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
if find_spec(_ZSTANDARD.partition(".")[0]) and find_spec(_ZSTANDARD):
    _COMPRESSIONS[b"\x28\xb5\x2f\xfd"] = _ZSTANDARD
_SIGNATURE_LENGTH = max(map(len, _COMPRESSIONS))
_DEFLATE64 = 9  # The method's number in the zip format.
#: The first bytes of a zipped workbook, and of an xls.
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


@dataclass(frozen=True)
class File:
    """One file, on disk or in an archive. It may itself be compressed."""

    #: For messages. That of an archive's member starts with the archive's path.
    path: str
    #: The file itself, or the outermost archive that holds it.
    on_disk: Path
    #: Whether the user named it, as opposed to a folder or archive that holds it among others.
    named: bool
    _open: Callable[[], IO[bytes]]
    _load: Callable[[], bytes]

    @property
    def name(self) -> str:
        return parts(self.path)[-1]

    def read(self) -> bytes:
        """The whole content, decompressed."""
        data = self._load()
        if not _compression(data):
            return data
        with reporting_damage(self.path):
            # Measured first, so that a file beyond the limit is never held in memory.
            with _decompressed(io.BytesIO(data)) as file:
                size = file.seek(limits.UNPACKED_BYTES + 1)
            check_size(self.path, size)
            with _decompressed(io.BytesIO(data)) as file:
                return file.read()

    def chunks(self, size: int) -> Iterator[bytes]:
        """The content, decompressed, `size` bytes at a time. Each call starts from the top."""
        with self._open() as stored, reporting_damage(self.path), _decompressed(stored) as file:
            while chunk := file.read(size):
                yield chunk

    def bare_path(self) -> Path | None:
        """Where the content lies on disk just as it is; None if it is packed, or from a pipe."""
        if not self.on_disk.is_file():
            return None
        with self.on_disk.open("rb") as stored:
            return self.on_disk if stored.read(8) == self.head(8) else None

    def head(self, size: int) -> bytes:
        """The first `size` bytes of the content."""
        return next(self.chunks(size), b"")


def unpack(path: Path, archives: ExitStack, *, named: bool, streamed: bool = False) -> list[File]:
    """The members of the archive at `path`, or else the file itself, as for a workbook.

    Members can be read until `archives` closes. Files that will be `streamed` may be of any size.
    """
    if not path.is_file():  # A pipe can be read only once.
        with path.open("rb") as pipe:
            data = pipe.read(limits.UNPACKED_BYTES + 1) if path.is_fifo() else b""
        check_size(str(path), len(data))
        return [File(str(path), path, named, partial(io.BytesIO, data), lambda: data)]
    if not streamed:
        check_size(str(path), path.stat().st_size)
    with path.open("rb") as file:
        is_zip = file.read(4) in _ZIP_SIGNATURES
    # Many kinds of document are zips inside, and those that lie in a folder are left shut.
    if is_zip and (named or path.suffix.lower() == ".zip"):
        archive = archives.enter_context(open_zip(str(path), path, streamed=streamed))
        if not is_workbook(archive):
            return list(_members(str(path), path, archive, archives, streamed, depth=1))
    return [File(str(path), path, named, lambda: path.open("rb"), partial(_load_file, path))]


def open_zip(path: str, content: Path | io.BytesIO, *, streamed: bool = False) -> zipfile.ZipFile:
    """Open an archive or a zipped workbook, unless it is beyond the limits."""
    with reporting_damage(path):
        archive = zipfile.ZipFile(content)
    try:
        if not streamed:
            check_size(path, sum(info.file_size for info in archive.infolist()))
        if len(archive.infolist()) > limits.FILES:
            raise DataError(f"{path} holds more than the limit of {limits.FILES:,} files.")
    except DataError:
        archive.close()
        raise
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def check_size(path: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES / 2**30
        raise DataError(f"{path} unpacks to more than the limit of {limit:g} GB.")


@contextmanager
def reporting_damage(path: str) -> Iterator[None]:
    """Turn the errors of the unpacking libraries into a `DataError` that names the file."""
    try:
        yield
    except DataError:
        raise
    except NotImplementedError:
        raise DataError(f"{path} is packed by a rare method. Unpack the archive first.") from None
    except (*_DAMAGE, getattr(sys.modules.get(_ZSTANDARD), "ZstdError", OSError)) as error:
        raise DataError(f"{path} is damaged or was not fully downloaded ({error}).") from None


def _load_file(path: Path) -> bytes:
    check_size(str(path), path.stat().st_size)
    return path.read_bytes()


def _compression(start: bytes) -> str | None:
    return next((name for mark, name in _COMPRESSIONS.items() if start.startswith(mark)), None)


@contextmanager
def _decompressed(stored: IO[bytes]) -> Iterator[IO[bytes]]:
    """`stored` behind the decompressor that its first bytes call for, if any."""
    with io.BufferedReader(stored) as buffered:  # type: ignore[type-var]
        module = _compression(buffered.peek(_SIGNATURE_LENGTH))
        with import_module(module).open(buffered) if module else buffered as file:
            yield file


def _members(
    path: str,
    on_disk: Path,
    archive: zipfile.ZipFile,
    archives: ExitStack,
    streamed: bool,
    depth: int,
) -> Iterator[File]:
    if depth > limits.ARCHIVE_DEPTH:
        raise DataError(f"{path} is nested beyond the limit of {limits.ARCHIVE_DEPTH} archives.")
    infos = [
        info
        for info in sorted(archive.infolist(), key=lambda info: info.filename)
        if not info.filename.endswith(("/", "\\")) and not is_clutter(info.filename)
    ]
    if not infos:
        raise DataError(f"The archive {path} holds no files.")
    for info in infos:
        inner = "/".join([path, *parts(info.filename)])
        load = partial(_load_member, inner, archive, info)
        if inner.lower().endswith(".zip"):
            nested = archives.enter_context(open_zip(inner, io.BytesIO(load()), streamed=streamed))
            yield from _members(inner, on_disk, nested, archives, streamed, depth + 1)
        else:
            alone = len(infos) == 1 and depth == 1
            yield File(inner, on_disk, alone, partial(_open_member, inner, archive, info), load)


def _open_member(path: str, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if _is_encrypted(info):
        raise DataError(f"{path} is protected by a password. Unpack the archive first.")
    with reporting_damage(path):
        if info.compress_type == _DEFLATE64:
            from outsurv._files.deflate64 import Deflate64Reader

            return io.BufferedReader(Deflate64Reader(_open_packed(archive, info), info.CRC))
        return archive.open(info)


def _load_member(path: str, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    check_size(path, info.file_size)
    deflated = info.compress_type == zipfile.ZIP_DEFLATED and not _is_encrypted(info)
    with reporting_damage(path):
        # libdeflate is a dependency only on the machines for which it has wheels.
        if deflated and info.file_size and find_spec("deflate"):
            return _with_libdeflate(archive, info)
        with _open_member(path, archive, info) as member:
            data = member.read(info.file_size + 1)
        if len(data) > info.file_size:
            raise zipfile.BadZipFile("it is longer than the archive says")
        return data


def _is_encrypted(info: zipfile.ZipInfo) -> bool:
    return bool(info.flag_bits & 1)


def _open_packed(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    """A member's bytes as they lie in the archive, for a decompressor other than `zipfile`'s."""
    packed = copy.copy(info)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
    del packed.CRC  # It is that of the unpacked bytes.
    return archive.open(packed)


def _with_libdeflate(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """Unpack a member with libdeflate, over twice as fast as the zlib that `zipfile` calls."""
    import deflate

    try:
        with _open_packed(archive, info) as packed:
            data = bytes(deflate.deflate_decompress(packed.read(), info.file_size))
    except deflate.DeflateError as error:
        raise zipfile.BadZipFile(error) from None
    if deflate.crc32(data) != info.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")
    return data

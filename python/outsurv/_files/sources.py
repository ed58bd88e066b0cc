"""Paths, globs, folders and archives, expanded to the files that they hold."""

import copy
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._files.paths import Paths, given, is_clutter, matches

# A dependency only on the machines for which it has wheels.
_HAS_LIBDEFLATE = find_spec("deflate") is not None
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)


@dataclass(frozen=True)
class File:
    """One file, on disk or in an archive."""

    path: str
    load: Callable[[], bytes]
    #: Whether the user named it, as opposed to a folder or archive that holds it.
    named: bool

    @property
    def name(self) -> str:
        return PurePosixPath(self.path.replace("\\", "/")).name


def expand(source: Paths, stack: ExitStack) -> list[File]:
    """Every file of `source`, in a fixed order. Archives stay open until `stack` closes."""
    paths: dict[str, tuple[Path, bool]] = {}
    for item in given(source):
        for path, named in _under(item):
            paths.setdefault(os.path.realpath(path), (path, named))
            if len(paths) > limits.FILES:
                raise DataError(f"{item} holds more than the limit of {limits.FILES:,} files.")
    return [file for path, named in paths.values() for file in _files(path, named, stack)]


def _under(text: str) -> Iterator[tuple[Path, bool]]:
    if os.path.isdir(text):
        found = False
        for folder, folders, names in os.walk(text):
            folders[:] = sorted(name for name in folders if not is_clutter(name))
            for path in (Path(folder, name) for name in sorted(names) if not is_clutter(name)):
                if path.is_file():
                    found = True
                    yield path, False
        if not found:
            raise DataError(f"The folder {text} holds no files.")
    elif os.path.exists(text):
        yield Path(text), True
    else:
        for match in matches(text):
            yield from ((path, False) for path, _ in _under(match))


def _files(path: Path, named: bool, stack: ExitStack) -> Iterator[File]:
    if not path.is_file():  # A pipe can be read only once.
        with path.open("rb") as pipe:
            data = pipe.read(limits.UNPACKED_BYTES + 1) if path.is_fifo() else b""
        check_size(str(path), len(data))
        yield File(str(path), lambda: data, named)
        return
    check_size(str(path), path.stat().st_size)
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip and (named or path.suffix.lower() == ".zip"):
        archive = stack.enter_context(open_zip(str(path), path))
        if not is_workbook(archive):
            yield from _members(str(path), archive, stack, 1)
            return
    yield File(str(path), path.read_bytes, named)


def open_zip(path: str, content: Path | io.BytesIO) -> zipfile.ZipFile:
    """An archive or zipped workbook, refused if it would unpack to more than the limit."""
    try:
        archive = zipfile.ZipFile(content)
    except ZIP_FAULTS as error:
        raise damaged(path, error) from None
    try:
        check_size(path, sum(info.file_size for info in archive.infolist()))
        if len(archive.infolist()) > limits.FILES:
            raise DataError(f"{path} holds more than the limit of {limits.FILES:,} files.")
    except DataError:
        archive.close()
        raise
    return archive


def damaged(path: str, error: Exception) -> DataError:
    return DataError(f"{path} is damaged or was not fully downloaded ({error}).")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def check_size(path: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES / 2**30
        raise DataError(f"{path} unpacks to more than the limit of {limit:g} GB.")


def _members(path: str, archive: zipfile.ZipFile, stack: ExitStack, depth: int) -> Iterator[File]:
    if depth > limits.ARCHIVE_DEPTH:
        raise DataError(f"{path} is nested beyond the limit of {limits.ARCHIVE_DEPTH} archives.")
    infos = [
        info
        for info in sorted(archive.infolist(), key=lambda info: info.filename)
        if not info.filename.endswith("/")
        and not any(map(is_clutter, PurePosixPath(info.filename).parts))
    ]
    if not infos:
        raise DataError(f"The archive {path} holds no files.")
    for info in infos:
        inner = f"{path}/{info.filename}"
        load = partial(_unzip, inner, archive, info)
        if inner.lower().endswith(".zip"):
            nested = stack.enter_context(open_zip(inner, io.BytesIO(load())))
            yield from _members(inner, nested, stack, depth + 1)
        else:
            yield File(inner, load, len(infos) == 1 and depth == 1)


def _unzip(path: str, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    if info.flag_bits & 1:
        raise DataError(f"{path} is protected by a password. Unpack the archive first.")
    try:
        if info.compress_type == zipfile.ZIP_DEFLATED and info.file_size and _HAS_LIBDEFLATE:
            return _inflated(archive, info)
        with archive.open(info) as member:
            return member.read(info.file_size + 1)
    except NotImplementedError:
        raise DataError(f"{path} is packed by a rare method. Unpack the archive first.") from None
    except ZIP_FAULTS as error:
        raise damaged(path, error) from None


def _inflated(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """A member by libdeflate, which is over twice as fast as the zlib that `zipfile` calls."""
    import deflate

    packed = copy.copy(info)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
    del packed.CRC  # It is that of the unpacked bytes.
    try:
        data = bytes(deflate.deflate_decompress(archive.read(packed), info.file_size))
    except deflate.DeflateError as error:
        raise zipfile.BadZipFile(error) from None
    if deflate.crc32(data) != info.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")
    return data

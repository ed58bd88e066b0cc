"""The files of records that a user's paths name, unpacked for streaming."""

import os
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path

from outsurv._errors import DataError
from outsurv._files import paths
from outsurv._files.unpack import File, unpack

_WORKBOOKS = (".xls", ".xlsx", ".ods")
_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".sas7bcat", *_WORKBOOKS)


def record_files(source: paths.Paths, *, workbooks: bool = False) -> Generator[File, None, None]:
    """Each file and archive member of `source`. One can be read until the next is asked for.

    A workbook that is named, or matched by a pattern, is refused unless `workbooks` is true.
    """
    for path in _find(source):
        if not path.is_file():
            raise ValueError(f"{path} is not a regular file. Save the records in one first.")
        if not path.stat().st_size:
            raise DataError(f"{path} is empty. Was its download cut short?")
        if path.suffix.lower() in _WORKBOOKS and not workbooks:
            raise DataError(f"{path} is a workbook. Save its records as CSV or Parquet.")
        with ExitStack() as archives:
            files = [
                file
                for file in unpack(path, archives, named=True, streamed=True)
                if file.path == str(path) or not is_documentation(file.name)
            ]
            if not files:
                raise DataError(f"{path} holds no file of records.")
            yield from files


def _find(source: paths.Paths) -> list[Path]:
    found: dict[tuple[int, int | str], Path] = {}
    for text in paths.given(source):
        if os.path.isdir(text):
            inside = map(Path, paths.walk(text))
            named = [path for path in inside if path.is_file() and not is_documentation(path.name)]
        else:
            # A folder that a pattern happens to match may hold older copies of the same records.
            named = [Path(match) for match in paths.matches(text) if not os.path.isdir(match)]
        if not named:
            raise FileNotFoundError(f"{text} holds no file of records.")
        for path in named:
            status = path.stat()
            # Some network drives give every file the number 0.
            identity = (status.st_dev, status.st_ino or os.path.realpath(path))
            if identity in found:
                raise ValueError(f"{path} is named twice, and its records would count twice.")
            found[identity] = path
    return list(found.values())


def is_documentation(name: str) -> bool:
    return name.lower().endswith(_DOCUMENTS) or "readme" in name.lower()

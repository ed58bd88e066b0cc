"""Find the files that a source names, with those inside its folders and archives."""

import os
from contextlib import ExitStack
from pathlib import Path

from outsurv._errors import DataError
from outsurv._files import limits, paths
from outsurv._files.unpack import File, unpack


def find_files(source: paths.Paths, archives: ExitStack) -> list[File]:
    """Each file once, in a fixed order. Members can be read until `archives` closes."""
    found: dict[str, tuple[Path, bool]] = {}
    for pattern in paths.given(source):
        is_empty = True
        for path in paths.files(pattern):
            named = path == pattern
            # A pipe is read only by its name: one in a folder could keep us waiting for ever.
            if named or os.path.isfile(path):
                is_empty = False
                found.setdefault(os.path.realpath(path), (Path(path), named))
            if len(found) > limits.FILES:
                raise DataError(f"{pattern} holds more than the limit of {limits.FILES:,} files.")
        if is_empty:
            raise DataError(f"The folder {pattern} holds no files.")
    return [file for path, named in found.values() for file in unpack(path, archives, named=named)]

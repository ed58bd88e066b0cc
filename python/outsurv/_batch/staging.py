"""The staging folder, which keeps the tasks of a stopped run from writing to the output.

Dask cannot stop a task that has begun, so one may outlive its run. Tasks therefore write only in
a folder that belongs to their run, and then move the finished file into place. Once that folder
has been closed, a late task has nothing to move.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from outsurv._files.atomic import LEFTOVERS

_FOLDER_NAME = re.compile(r"run-[0-9a-f]{16}(\.closed)?")
_FILE_NAME = re.compile(r"[0-9a-f]{16}\.staged")


@dataclass(frozen=True)
class Staging:
    path: Path

    def new_file(self) -> Path:
        """An unused name, for a file that lasts no longer than the run."""
        return self.path / f"{os.urandom(8).hex()}.staged"

    @contextmanager
    def publishing(self, target: Path) -> Iterator[Path]:
        """Give a path to write to, which is moved to `target` if the block ends without error."""
        staged = self.new_file()
        yield staged
        os.replace(staged, target)


@contextmanager
def staging_in(work: Path) -> Iterator[Staging]:
    """A new staging folder inside `work`, which is closed however the block ends."""
    path = work / f"run-{os.urandom(8).hex()}"
    path.mkdir()
    try:
        yield Staging(path)
    finally:
        _close(path)


def close_abandoned(work: Path) -> None:
    """Close the staging folders of killed runs, whose tasks may still be running on a cluster."""
    for path in list(work.iterdir()):
        if _FOLDER_NAME.fullmatch(path.name) and path.is_dir() and not path.is_symlink():
            _close(path)


def _close(folder: Path) -> None:
    # Renaming shuts out all tasks at once, whereas they could refill a folder that is being
    # emptied. Windows refuses to rename it while a file in it is open.
    with suppress(OSError):
        folder = folder.rename(folder.with_suffix(".closed"))
    # What cannot be removed now, or is not ours, does no harm here.
    with suppress(OSError):
        for path in list(folder.iterdir()):
            if _FILE_NAME.fullmatch(path.name) or path.match(LEFTOVERS):
                path.unlink(missing_ok=True)
        folder.rmdir()

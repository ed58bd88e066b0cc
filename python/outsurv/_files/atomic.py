"""Replace a file in one step, so that it is never seen half written."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from outsurv._files.paths import expanded

# Matches what a killed process can leave behind.
LEFTOVERS = ".*.outsurv-tmp"


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot become a file, before any work is spent on its content."""
    target = expanded(path)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "This is a folder, not a file", str(target))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "There is no such folder", str(target.parent))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only", str(target))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes `path` if the block ends without error.

    The temporary name does not end as `path` does, so that no `*.parquet` finds it. Writers that
    go by the extension must be told the format. A leading `~` is the home folder.
    """
    check_target(path)
    target = expanded(path)
    if target.exists() and not target.is_file():
        # A device or a named pipe has no content to protect, and must not be replaced.
        yield target
        return
    target = Path(os.path.realpath(target))
    temporary = target.with_name(LEFTOVERS.replace("*", os.urandom(8).hex()))
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.filename is not None and os.fspath(error.filename) != str(temporary):
            raise
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()

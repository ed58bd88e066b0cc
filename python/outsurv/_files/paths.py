"""Find the files that a user's paths, folders and patterns name."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatch
from io import IOBase
from pathlib import Path

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
#: Says whether to pass over a file or folder of this name.
Skip = Callable[[str], bool]

_CLUTTER = re.compile(
    # Hidden files, and the lock files of Office.
    r"\..+|~\$.*"
    # Operating systems.
    r"|__macosx|thumbs\.db|desktop\.ini|lost\+found|\$recycle\.bin|system volume information"
    # Hadoop, Spark and Delta Lake.
    r"|_success.*|_temporary|_(common_|spark_)?metadata|_delta_log|_(started|committed)_\d+",
    re.IGNORECASE | re.DOTALL,
)


def expanded(path: str | os.PathLike[str]) -> Path:
    """`path` with a leading `~` as the home folder, which not every shell does for us."""
    return Path(os.path.expanduser(path))


def given(source: Paths) -> list[str]:
    """One path or several as a list of text, with `~` expanded."""
    # A frame or an open file can be iterated too, but is no list of paths.
    single = isinstance(source, str | bytes | IOBase) or hasattr(type(source), "columns")
    items = list(source) if isinstance(source, Iterable) and not single else [source]
    if not items:
        raise ValueError("The list of paths is empty: there is no file to read.")
    texts = []
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(f"Expected a path or a list of paths, not {type(item).__name__}.")
        texts.append(os.path.expanduser(item))
    return texts


def parts(path: str) -> list[str]:
    """The names along a path. Either slash separates them, since Windows zips use both."""
    return re.split(r"[/\\]", path)


def is_clutter(path: str) -> bool:
    """Whether a relative path is, or lies in, something that programs leave beside users' files."""
    return any(map(_CLUTTER.fullmatch, parts(path)))


def files(pattern: str, skip: Skip = is_clutter) -> Iterator[str]:
    """The files that a path or pattern names, and those in the folders that it names."""
    for match in matches(pattern, skip):
        if os.path.isdir(match):
            yield from walk(match, skip)
        else:
            yield match


def matches(pattern: str, skip: Skip = is_clutter) -> list[str]:
    """The files and folders that a path or pattern names, sorted.

    A name that exists is not taken as a pattern. A name to `skip` is matched only if the pattern
    asks for such names, as `.cache/*` does.
    """
    if os.path.exists(pattern):
        return [pattern]
    if "://" in pattern:
        raise FileNotFoundError(
            f"{pattern} is an address. Download or mount it, and give its path."
        )
    asked = list(filter(skip, parts(pattern)))

    def is_wanted(name: str) -> bool:
        return not skip(name) or any(fnmatch(name, part) for part in asked)

    found = [m for m in glob.glob(pattern, recursive=True) if all(map(is_wanted, parts(m)))]
    if not found:
        raise FileNotFoundError(f"There is no file or folder {pattern}.")
    return sorted(found)


def walk(folder: str, skip: Skip = is_clutter) -> Iterator[str]:
    """Every file under `folder`: its own by name, then those of each subfolder.

    Links to folders are followed, but no folder is entered twice.
    """
    entered = set()
    waiting = [folder]
    while waiting:
        current = waiting.pop()
        if (real := os.path.realpath(current)) in entered:
            continue
        entered.add(real)
        with os.scandir(current) as listing:
            entries = sorted((e for e in listing if not skip(e.name)), key=lambda e: e.name)
        yield from (entry.path for entry in entries if not entry.is_dir())
        waiting += [entry.path for entry in reversed(entries) if entry.is_dir()]

"""The files, folders and patterns that a user names."""

import glob
import os
from collections.abc import Iterable
from io import IOBase

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def given(source: Paths) -> list[str]:
    """One path or several, as text."""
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


def matches(pattern: str) -> list[str]:
    """What a path or pattern names, in a fixed order. A name that exists is no pattern."""
    if os.path.exists(pattern):
        return [pattern]
    if "://" in pattern:
        raise FileNotFoundError(
            f"{pattern} is an address. Download or mount it, and give its path."
        )
    found = sorted(glob.glob(pattern, recursive=True))
    if not found:
        raise FileNotFoundError(f"There is no file or folder {pattern}.")
    return found


def is_clutter(name: str) -> bool:
    """What operating systems and spreadsheets leave beside a user's files."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")

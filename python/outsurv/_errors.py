"""What outsurv raises and warns about data."""

import contextlib
import os
import sys
import warnings
from collections.abc import Collection, Iterator
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class DataError(ValueError):
    """The data are wrong, or cannot be understood. The message names the place and the cause."""

    __module__ = "outsurv"


class DataWarning(UserWarning):
    """outsurv made a choice that can change a result, or the data look mistaken."""

    __module__ = "outsurv"


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the user's own line."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def warn_of_left_out(causes: list[str], what: str) -> None:
    """Under `errors="null"`, warn of the errors that a result has no column of notes for."""
    if causes:
        more = f", as are {len(causes) - 1:,} more" if causes[1:] else ""
        warn(f"{causes[0]} That {what} is left out{more}.")


@contextlib.contextmanager
def collecting() -> Iterator[list[str]]:
    """Put this block's warnings in a list instead of issuing them.

    Unlike `warnings.catch_warnings`, it leaves other threads alone.
    """
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


@contextlib.contextmanager
def each_warning_once() -> Iterator[None]:
    """Issue this block's warnings at its end, without repeats."""
    try:
        with collecting() as messages:
            yield
    finally:
        for message in dict.fromkeys(messages):
            warn(message)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is none of its `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")

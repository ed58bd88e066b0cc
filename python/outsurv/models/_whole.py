"""The check of an option that counts something."""

from numbers import Real
from typing import Any


def whole(name: str, value: Any, least: int, most: int) -> int:
    """1e5 will do as well as 100_000."""
    number: Any = isinstance(value, Real) and not isinstance(value, bool)
    if not number or not least <= value <= most or value % 1:
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)

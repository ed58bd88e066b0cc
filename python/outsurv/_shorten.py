"""Cutting a list or a cell short, so that a message stays readable whatever the data hold."""

from collections.abc import Callable, Collection
from itertools import islice
from typing import Any


def some(
    items: Collection[Any],
    most: int = 12,
    separator: str = ", ",
    *,
    show: Callable[[Any], str] = str,
    of: int | None = None,
) -> str:
    """The first items, and how many more there are. Pass `of` if `items` are only the first ones.

    >>> some(["a", "b", "c", "d"], 2)
    'a, b and 2 more'
    >>> some(["a", "b"], show=quoted, of=1_002)
    "'a', 'b' and 1,000 more"
    """
    shown = [show(item) for item in islice(items, most)]
    rest = (len(items) if of is None else of) - len(shown)
    return separator.join(shown) + (f" and {rest:,} more" if rest > 0 else "")


def clipped(text: str, most: int = 40) -> str:
    """`text`, or its first `most` characters and a mark that it goes on.

    >>> clipped("Life expectancy", 4)
    'Life…'
    """
    return text if len(text) <= most else f"{text[:most]}…"


def quoted(cell: object, most: int = 60) -> str:
    """A cell or label as Python writes it, with long text clipped."""
    return repr(clipped(cell, most) if isinstance(cell, str) else cell)

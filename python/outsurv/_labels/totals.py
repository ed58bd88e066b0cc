"""Whether a label stands for all the others of its column, by its words or by its counts."""

from collections.abc import Mapping
from typing import Any

from outsurv._labels import words

_ROUNDING = 1e-3
"""The share by which a total may miss the sum of its parts, through rounding."""


def is_total(label: object, column: str = "") -> bool:
    """Whether the words alone say so. They may name the kind of label, or its `column`.

    >>> [is_total(label) for label in ("Insgesamt", "All races", "All other races", "All Saints")]
    [True, True, False, False]
    >>> is_total("All faiths", "faith")
    True
    """
    text = str(label)
    if words.fold(text) == "world":
        return True
    if not mentions_total(text):
        return False
    rest = words.without(text, "both", "total", "kinds", "linking").split()
    own = [word for word in words.fold(column).split() if len(word) > 3]
    # The last letter may change in the plural: county, counties.
    return all(any(word.startswith(name[:-1]) for name in own) for word in rest)


def mentions_total(label: object) -> bool:
    """Whether the words suggest it, as `Bayern insgesamt` does, but so does `All Saints`."""
    return words.says(str(label), "total", "both") and not words.says(str(label), "remaining")


def total_among(counts: Mapping[Any, float]) -> Any:
    """The label with the largest count, if its words or the others' sum make it their total."""
    if len(counts) < 2:
        return None
    label = max(counts, key=lambda label: (counts[label], mentions_total(label)))
    rest = sum(counts.values()) - counts[label]
    # One count is too often the sum of two others by chance.
    is_sum = len(counts) > 3 and abs(rest - counts[label]) <= _ROUNDING * counts[label]
    return label if is_sum or is_total(label) or mentions_total(label) else None

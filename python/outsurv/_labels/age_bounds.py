"""The lower bounds of age labels that users pass themselves, in frames, expressions and arrays."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from outsurv._errors import DataError
from outsurv._labels.ages import parse


def bound(label: str) -> float | None:
    """The first age of a label such as `5`, `1-4` or `85+`.

    Unlike a file's ages, these have no upper limit, since they may be in days or hours. Nor are
    they repaired: there is no warning here to tell that a date was read back as ages.
    """
    try:
        return float(label.strip(" +"))
    except ValueError:
        age = parse(label.strip())
    if age is None:
        age = parse(label.strip(), any_number=True)
    if age is None or age.form == "date" or not math.isfinite(age.low):
        return None
    return float(age.low)


def rising_bounds(labels: Sequence[str]) -> list[float] | None:
    """The first age of each label, if every label has one and they rise."""
    bounds = [age for age in map(bound, labels) if age is not None]
    if len(bounds) < len(labels) or any(later <= age for age, later in pairwise(bounds)):
        return None
    return bounds


def lower_bounds(ages: Sequence[Any]) -> list[Any]:
    """`ages` with each label replaced by its first age."""
    for age in ages:
        if isinstance(age, str) and bound(age) is None:
            raise DataError(f"ages must be numbers, or groups such as 1-4 and 85+, not '{age}'.")
    return [bound(age) if isinstance(age, str) else age for age in ages]

"""The lower bounds of age labels that users pass themselves, in frames, expressions and arrays."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from outsurv._errors import DataError
from outsurv._labels.ages import Age, in_context, parse

_BAND = re.compile(r"[(\[](-inf|-?\d+\.?\d*), ?(?:inf|-?\d+\.?\d*)[)\]]", re.IGNORECASE)


def _age(label: str) -> Age | None:
    """Unlike a file's ages, these have no upper limit, since they may be in days or hours.

    Nor are they repaired: there is no warning here to tell that a date was read back as ages.
    """
    try:
        return Age(float(label.strip(" +")), math.inf if label.rstrip().endswith("+") else None)
    except ValueError:
        age = parse(label.strip()) or parse(label.strip(), any_number=True)
    if age is None or age.form == "date" or not math.isfinite(age.low):
        return None
    return age


def bounds(labels: Iterable[str]) -> dict[str, float]:
    """The first age of each label that has one, such as `5`, `1-4` or `85+`."""
    labels = list(labels)
    if bands := _of_bands(labels):
        return bands
    parsed = {label: age for label in labels if (age := _age(label))}
    return {label: float(age.low) for label, age in in_context(parsed).items()}


def _of_bands(labels: list[str]) -> dict[str, float] | None:
    """The lower edges of labels such as `[0, 5)`, as `cut` writes them in pandas, polars and R.

    To take in age 0, the first band may start just below it. `(-1, 4]`, `(4, 9]` count whole years.
    """
    edges = {label: float(band[1]) for label in labels if (band := _BAND.fullmatch(label))}
    if len(edges) < len(labels) or any(-math.inf < edge < -1 for edge in edges.values()):
        return None
    shift = any(edge == -1 and label[0] == "(" for label, edge in edges.items())
    return {label: max(edge + shift, 0.0) for label, edge in edges.items()}


def rising_bounds(labels: Sequence[str]) -> list[float] | None:
    """The first age of each label, if every label has one and they rise."""
    firsts = list(bounds(labels).values())
    if len(firsts) < len(labels) or any(later <= age for age, later in pairwise(firsts)):
        return None
    return firsts


def lower_bounds(ages: Sequence[Any]) -> list[Any]:
    """`ages` with each label replaced by its first age."""
    firsts = bounds(age for age in ages if isinstance(age, str))
    for age in ages:
        if isinstance(age, str) and age not in firsts:
            raise DataError(f"ages must be numbers, or groups such as 1-4 and 85+, not '{age}'.")
    return [firsts[age] if isinstance(age, str) else age for age in ages]

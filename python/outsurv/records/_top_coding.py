"""The age from which a survey's ages are top-coded: given, or found in its records."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import polars as pl

#: No state's ages are top-coded below this one.
_LOWEST = 80
#: The usual number of records at an age is the mean of this many ages.
_RUN = 3
#: With this many records at each age, an age that has none is no chance.
_ENOUGH = 10
#: States with a lower share of the old people are not worth pooling everyone's ages for.
_SHARE_THAT_MATTERS = 0.05


def check_top_age(top_age: int | None) -> None:
    if top_age is not None and top_age not in range(1, 111):
        raise ValueError(f"top_age must be a whole number from 1 to 110, not {top_age!r}.")


class TopCoding:
    """Counts the records of old people by state, year and age.

    The ACS gives all of a state's people from some age the mean of their ages. So its records
    stop at one age, and have a heap a few years later.
    """

    def __init__(self) -> None:
        self._counts: dict[tuple[object, ...], Counter[int]] = defaultdict(Counter)

    def add(self, records: pl.DataFrame) -> None:
        """Count `records`, which have `age`, `year` and perhaps `state`."""
        age = pl.col("age").cast(pl.Float64, strict=False).cast(pl.Int64, strict=False)
        keys = [name for name in ("state", "year") if name in records.columns]
        old = (
            records.filter(pl.col("fault").is_null())
            .select(*keys, age)
            .filter(pl.col("age") >= _LOWEST - _RUN)
        )
        for *survey, years, count in old.group_by(*keys, "age").len().iter_rows():
            self._counts[tuple(survey)][years] += count

    def top_age(self, usual: int) -> int:
        """The lowest top age that the records show, or the `usual` one if that is lower."""
        everyone = sum(counts.total() for counts in self._counts.values())
        shown = [(_top_age(counts) or usual, counts.total()) for counts in self._counts.values()]
        affected = 0
        for age, people in sorted(shown):
            affected += people
            if affected >= _SHARE_THAT_MATTERS * everyone:
                return min(age, usual)
        return usual


def _top_age(counts: Mapping[int, int]) -> int | None:
    heap = max(counts)
    last = max((age for age in counts if age < heap), default=0)
    level = sum(counts.get(last - i, 0) for i in range(_RUN)) / _RUN
    # Without a gap before it, the heap itself must stand out.
    least = level if heap > last + 1 else 2 * level
    return last + 1 if last + 1 >= _LOWEST and level >= _ENOUGH and counts[heap] > least else None

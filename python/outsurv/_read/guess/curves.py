"""Tell what a column holds from how its numbers change with age, whatever its heading says."""

from itertools import pairwise
from statistics import median

from outsurv._labels import ages, numbers
from outsurv._read.mortality import PLAUSIBLE, ByAge

#: With fewer ages, a column may follow a pattern by chance.
_FEWEST_AGES = 5
#: A pattern need hold at this share of the ages only, which allows for typos and small samples.
_MOSTLY = 0.9
#: A smaller round number may start a column of percentages.
_LEAST_RADIX = 1_000
#: The yearly probability of dying at ages 75 to 84. This is wider than `mortality.PLAUSIBLE`, as
#: insured lives die later than any population, and no scale is read from it.
_DYING_AT_80 = (0.015, 0.3)
#: In every population it is at least this many times that at ages 25 to 44.
_LEAST_RISE = 4
#: No population has had so high a probability of dying at ages 25 to 44.
_SURVIVING_WHEN_YOUNG = 0.9


class Curve:
    """A column's numbers by age."""

    def __init__(self, by_age: ByAge) -> None:
        self.by_age = by_age
        self.ages = [age for age, _ in by_age]
        self.values = [value for _, value in by_age]

    def has_enough_ages(self) -> bool:
        return len(self.ages) >= _FEWEST_AGES

    def _mostly(self, tests: list[bool]) -> bool:
        return self.has_enough_ages() and sum(tests) >= _MOSTLY * len(tests)

    def _level(self, first: int, last: int) -> float | None:
        within = [value for age, value in self.by_age if first <= age <= last]
        return median(within) if within else None

    def is_survivors(self) -> bool:
        """Whether it falls from 1,000 or 100,000 or so, and not all at once."""
        return (
            self.falls()
            and numbers.is_radix(self.values[0], _LEAST_RADIX)
            and self.values[1] > self.values[0] / 2
        )

    def is_ages(self) -> bool:
        """Whether each number lies in its own age interval, as a mean age at death does."""
        intervals = zip(pairwise(self.ages), self.values, strict=False)
        return self._mostly([age <= value <= end for (age, end), value in intervals])

    def is_large(self) -> bool:
        """Whether it is too large for a probability or a span of life."""
        return self.has_enough_ages() and median(self.values) > ages.OLDEST

    def rises_to_one(self) -> bool:
        """Whether it could be probabilities of dying: low at first, and highest near the end."""
        q = self.values
        return len(q) >= 10 and 0 <= min(q) * 10 < max(q) <= 1 and q[-1] >= max(q) / 2

    def may_be_of_some_causes(self) -> bool:
        """Whether it rises as qx does, and is no higher than that of any population."""
        return self.rises_to_one() and all(
            (self._level(start, end - 1) or 0) <= most for start, end, _, most in PLAUSIBLE
        )

    def is_mortality(self) -> bool:
        """Whether it has the level and the rise of people's death rates."""
        young, old = self._level(25, 44), self._level(75, 84)
        if not (young and old and young > 0):
            return False
        width = median(end - age for age, end in pairwise(self.ages))
        least, most = _DYING_AT_80
        return least <= old <= most * width and old >= _LEAST_RISE * young

    def is_surviving(self) -> bool:
        """Whether it is close to 1 in the young and lower in the old, as px is."""
        young, old = self._level(25, 44), self._level(75, 84)
        return bool(young and old and _SURVIVING_WHEN_YOUNG < young <= 1 and old < young)

    def is_dying(self) -> bool:
        """Whether it can be taken for qx. In wide groups mx differs much, so it must end at 1."""
        if not (self.is_mortality() and self.rises_to_one()):
            return False
        return self.values[-1] == 1 or self.is_in_single_years()

    def is_in_single_years(self) -> bool:
        return self._mostly([b - a == 1 for a, b in pairwise(self.ages)])

    def falls(self) -> bool:
        """Whether it could be survivors, from any radix."""
        falling = [now >= later >= 0 for now, later in pairwise(self.values)]
        return self._mostly(falling) and self.values[0] > self.values[-1]

"""Tell what a column holds from how its numbers change with age, whatever its heading says."""

import re
from collections import defaultdict
from itertools import pairwise
from statistics import median

from outsurv._labels import ages, numbers
from outsurv._read.layout.column_roles import Block, Column

#: Enough rows for several whole tables, and few enough to look at in Python.
_ROWS = 1_500
#: With fewer ages, a column may follow a pattern by chance.
_FEWEST_AGES = 5
#: A pattern need hold at this share of the ages only, which allows for typos and small samples.
_MOSTLY = 0.9
#: A smaller round number may start a column of percentages.
_LEAST_RADIX = 1_000
#: The yearly probability of dying at ages 75 to 84, in any population, with room to spare.
_DYING_AT_80 = (0.015, 0.3)
#: In every population it is at least this many times that at ages 25 to 44.
_LEAST_RISE = 4
#: No population has had so high a probability of dying at ages 25 to 44.
_SURVIVING_WHEN_YOUNG = 0.9


class Curve:
    """A column's median at each age, over the first tables in its block."""

    def __init__(self, block: Block, column: Column) -> None:
        rows = block.body.head(_ROWS)
        cells = rows[str(column.index)]
        is_dotted = bool(len(cells) and re.fullmatch(r"10*\.000", cells[0] or ""))
        decimal = block.hints.decimal or ("," if is_dotted and block.grid.separator != "," else ".")
        by_age = defaultdict(list)
        labels = rows[str(block.ages_of(column))]
        for label, value in zip(
            labels, numbers.to_floats(cells, decimal).fill_nan(None), strict=True
        ):
            if value is not None and label and (age := ages.parse(label)) and age.form != "infant":
                by_age[age.low].append(value)
        self.ages = sorted(by_age)
        self.values = [median(by_age[age]) for age in self.ages]

    def _mostly(self, tests: list[bool]) -> bool:
        return len(self.ages) >= _FEWEST_AGES and sum(tests) >= _MOSTLY * len(tests)

    def _level(self, first: int, last: int) -> float | None:
        pairs = zip(self.ages, self.values, strict=True)
        within = [value for age, value in pairs if first <= age <= last]
        return median(within) if within else None

    def is_survivors(self) -> bool:
        """Whether it falls from 1,000 or 100,000 or so, and not all at once."""
        return (
            self._mostly([now >= later for now, later in pairwise(self.values)])
            and numbers.is_radix(self.values[0], _LEAST_RADIX)
            and self.values[0] > self.values[-1]
            and self.values[1] > self.values[0] / 2
        )

    def is_ages(self) -> bool:
        """Whether each number lies in its own age interval, as a mean age at death does."""
        intervals = zip(pairwise(self.ages), self.values, strict=False)
        return self._mostly([age <= value <= end for (age, end), value in intervals])

    def is_large(self) -> bool:
        """Whether it is too large for a probability or a span of life."""
        return len(self.ages) >= _FEWEST_AGES and median(self.values) > ages.OLDEST

    def rises_to_one(self) -> bool:
        """Whether it could be probabilities of dying: low at first, and highest near the end."""
        q = self.values
        return len(q) >= 10 and 0 <= min(q) * 10 < max(q) <= 1 and q[-1] >= max(q) / 2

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
        return self.values[-1] == 1 or self._mostly([b - a == 1 for a, b in pairwise(self.ages)])

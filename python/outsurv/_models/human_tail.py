"""Spread an open age group over single years in the way that human populations thin out.

The count at an age, over the count at that age and above, is called its exit rate here. For a life
table's deaths it is the death rate, for other deaths nearly so, and for the living about one over
life expectancy. At the oldest ages all these converge. So the log of the exit rate is drawn from
its level in the last closed groups to a common value at 105, whatever is being counted.

The constants were fitted to the deaths, exposures and life tables of 28 HMD populations since
1950, cut at 65+ to 85+. docs/records.md has the accuracy on the other 22.
"""

from typing import NamedTuple

import numpy as np

from outsurv._arrays.stacks import Floats

_ANCHOR_AGE, _ANCHOR_RATE = 105, 1.1
# The log rate lies below a straight line by this much, times the product of the years to its ends.
_SAG = 0.00023
# The same for counts that are known to be of the living, whose rate rises later.
_SAG_OF_LIVING = 0.0006
# The level is taken over at least this many years, since single years are noisy.
_LEVEL_YEARS = 5

# The typical error in the open group's mean age grows with the years from its start to this age.
_CERTAIN_AGE = 95
# Its three parts, for each such year: differences between populations; the width of the groups that
# give the level, per year of width; and Poisson noise, for a count of one.
_ERROR_OF_MODEL, _ERROR_OF_WIDTH, _ERROR_OF_CHANCE = 0.04, 0.0012, 0.14


class Tail(NamedTuple):
    shares: Floats
    """The share of the open group at each single year of age."""
    error: float
    """The typical error, in years, that this leaves in the mean age of the whole table."""


def human_tail(counts: Floats, ages: Floats, last_age: int, *, living: bool) -> Tail:
    """Spread the last of two or more groups, whose count must be positive, up to `last_age`."""
    open_age, open_count = ages[-1], counts[-1]
    first = max(int(np.searchsorted(ages, open_age - _LEVEL_YEARS, side="right")) - 1, 0)
    width = open_age - ages[first]
    # An empty group would give a rate of zero, which has no log.
    before = counts[first:-1].sum() or 0.5
    level = np.log(np.log1p(before / open_count) / width)

    midpoints = np.arange(open_age, last_age + 1) + 0.5
    since, until = midpoints - (open_age - width / 2), _ANCHOR_AGE - midpoints
    line = (level * until + np.log(_ANCHOR_RATE) * since) / (since + until)
    sag = _SAG_OF_LIVING if living else _SAG
    rates = np.exp(line - sag * since * until)
    reaching = np.exp(-np.concatenate([[0.0], rates[:-1].cumsum()]))
    leaving = reaching * -np.expm1(-rates)

    sources = (_ERROR_OF_MODEL, _ERROR_OF_WIDTH * width, _ERROR_OF_CHANCE / np.sqrt(max(before, 1)))
    error = open_count / counts.sum() * (_CERTAIN_AGE - open_age) * np.linalg.norm(sources)
    return Tail(leaving / leaving.sum(), float(error))

"""φ by drawing lifespans."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from outsurv import _options
from outsurv._arrays.stacks import Floats, as_ages, as_numbers, stack
from outsurv._errors import DataError, warn
from outsurv._options import Seed, whole

_CHUNK = 1 << 18
_PAIRS, _MOST_PAIRS = 100_000, 10**10


class Simulation(NamedTuple):
    """The share of pairs in which A lived longer, and its binomial standard error."""

    phi: float
    se: float


def simulate(
    mx_a: ArrayLike,
    mx_b: ArrayLike,
    *,
    ages: Any = None,
    n: int = _PAIRS,
    draws: int | None = None,
    seed: Seed = None,
) -> Simulation:
    """Draws `n` pairs of lifespans from piecewise-constant rates, and counts A's wins.

    The last rate holds for ever. The method is that of Bergeron-Boucher and others (2022).

    Args:
        mx_a: A's death rate in each interval.
        mx_b: B's death rate in each interval.
        ages: the intervals' lower bounds; by default 0, 1, 2, ….
        n: the number of pairs to draw.
        draws: another name for `n`.
        seed: a whole number, or a numpy Generator, that makes the random draws repeatable.

    Returns:
        A named tuple of `phi`, the share of pairs in which A lived longer, and `se`, its binomial
        standard error.

    >>> result = simulate([0.03], [0.01], seed=1)
    >>> abs(result.phi - 0.25) < 3 * result.se
    True
    """
    n = whole(*_options.draws_or("n", n, _PAIRS, draws), 1, _MOST_PAIRS)
    random = _generator(seed)
    tables = {"mx_a": _rates("mx_a", mx_a, ages), "mx_b": _rates("mx_b", mx_b, ages)}
    for name, (mx, bounds) in tables.items():
        if np.isnan(mx[:-1]).any() or np.isnan(mx).all():
            warn(f"The result is NaN: {name} is missing at age {bounds[np.isnan(mx)][0]:g}.")
            return Simulation(math.nan, math.nan)
    wins, ties, endless = 0, 0, False
    for done in range(0, n, _CHUNK):
        size = min(_CHUNK, n - done)
        a, b = (_lifespans(*table, random.standard_exponential(size)) for table in tables.values())
        wins += int(np.count_nonzero(a > b))
        ties += int(np.count_nonzero(a == b))
        endless |= bool(np.isinf(a + b).any())
    if endless:
        warn("An open interval has no rate above 0. Those who reach it die last, with equal ties.")
    phi = (wins + ties / 2) / n
    return Simulation(phi, math.sqrt(max((wins + ties / 4) / n - phi**2, 0) / n))


def _generator(seed: Seed) -> np.random.Generator:
    """Pass numpy any seed that it takes, so that a user's generator is drawn from directly."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        return np.random.default_rng(_options.seed(seed))


def _rates(name: str, values: ArrayLike, ages: Any) -> tuple[Floats, Floats]:
    given = None if ages is None else as_ages(ages)
    tables = stack(name, as_numbers(name, values, np.float64), given, None, None)
    mx, bounds = tables.values, tables.ages
    # These tables never reach Rust, which checks the ages of all others.
    wrong = ~np.isfinite(bounds) | (np.diff(bounds, prepend=-np.inf) <= 0) | (bounds < 0)
    if wrong.any():
        raise DataError(
            f"ages must rise from 0 or more without repeats, and {bounds[wrong][0]:g} does not."
        )
    if mx.ndim != 1:
        raise ValueError(f"{name} must be one table of rates, not of shape {mx.shape}.")
    wrong = (mx < 0) | np.isinf(mx)
    if wrong.any():
        i = wrong.argmax()
        raise DataError(
            f"{name} is {mx[i]:g} at age {bounds[i]:g}. A rate cannot be negative or infinite."
        )
    return mx, bounds


def _lifespans(mx: Floats, ages: Floats, draws: Floats) -> Floats:
    """The ages at which the cumulative hazard reaches each of the exponential `draws`."""
    reached = np.concatenate([[0.0], np.cumsum(mx[:-1] * np.diff(ages))])
    i = np.searchsorted(reached, draws, side="right") - 1
    years = np.divide(draws - reached[i], mx[i], out=np.full(len(i), np.inf), where=mx[i] > 0)
    return np.asarray(ages[i] + years)

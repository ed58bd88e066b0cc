"""The errors in the paths of `ratio_trend`: of the jump-off, of chance, and of the trends.

All are smooth across age, so that a path is a plausible life table however small the population.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from outsurv._arrays.stacks import Floats
from outsurv._models.forecasts import history
from outsurv._models.forecasts.dynamics import Parameter
from outsurv._models.smoothing import mid_ages
from outsurv._models.surface import Surface

SIGNS = np.array([[1.0], [-1.0]])
"""How the log ratio enters each side."""


class _Sigmas(NamedTuple):
    """Standard deviations in the log level or the log ratio."""

    noise: float
    """Of one year's passing deviation, such as a hard winter, beyond Poisson noise."""
    walk: float
    """Of the yearly step of a random walk."""
    slope: float
    """Of the error in the slope."""


# sigma² = base² + (multiple × the population's past volatility)². These are the bases for the
# level and for the ratio, and then the multiples.
_LEVEL, _RATIO = _Sigmas(0.007, 0.006, 0.0047), _Sigmas(0.002, 0.002, 0.0028)
_OF_VOLATILITY = _Sigmas(0, 0.3, 0.12)
# The ratio's slope has a third term, for Poisson noise: this over the root of a year's deaths. It
# has a ceiling, since a small population's slope is shrunk towards 0.
_SLOPE_BY_CHANCE, _MOST_SLOPE_BY_CHANCE = 0.55, 0.005
# The share of an error in the slope that is left after a year, as new ones take its place.
_SLOPE_PERSISTENCE = 0.975
# Some decades are calm and some are crises, so each path has a lognormal factor on all its sigmas.
_TURBULENCE, _MOST_TURBULENCE = 0.5, 3
# The errors' size by age: rates at the oldest ages move least.
_LOADING_AGES, _LOADINGS = (0, 50, 75, 100, 110), (1.4, 1.4, 1, 0.4, 0.2)
# A second, independent error tilts the young against the old, by these multiples of the first.
_TILT_AGES, _TILTS = (35, 95), (2, -1)
# The most that the first and the second error can grow to, which takes a crisis or many decades.
_MOST_IN_LEVEL, _MOST_IN_RATIO = (0.7, 0.3), (0.35, 0.15)
# Poisson noise is drawn for the deaths around each of these ages.
_CHANCE_AGES = (0, 30, 50, 65, 75, 85, 100)
# The jump-off's variance over that of a weighted mean, since it also rests on fitted slopes.
_JUMP_OFF_INFLATION = 3
# The standard deviation of the share of a shock that lasts.
_LASTING_SHOCK = 0.5
# Trends keep the log of males' rates over females' in this range, which is that of φ from 50% to
# 20%. One that starts near or beyond an end still has some room.
_LOG_RATIOS, _LEAST_ROOM = (0, 1.4), 0.1
# The years over which a past change's weight in the volatility halves.
_VOLATILITY_HALF_LIFE = 10


@dataclass(frozen=True)
class Uncertainty:
    level: _Sigmas
    ratio: _Sigmas
    deaths: Floats
    """Those expected in a year, by side and age."""
    jump_off: float
    """The jump-off's error, as a multiple of one year's noise and chance."""
    middles: Floats
    size: Floats
    """Of the errors in the trends, by age."""
    male_sign: int
    """1 if side A is the males, -1 if B is, and 0 for other groups."""

    @classmethod
    def of(cls, counts: Surface, rates: Floats, weights: Floats, response: Floats) -> "Uncertainty":
        """`rates` are the jump-off's, and `weights` are those that the years have in it."""
        deaths = counts.exposure[:, -1] * rates
        level, ratio = (np.multiply(_OF_VOLATILITY, own) for own in _volatility(counts))
        by_chance = _Sigmas(
            0, 0, min(_SLOPE_BY_CHANCE / deaths.sum() ** 0.5, _MOST_SLOPE_BY_CHANCE)
        )
        of_level = _Sigmas(*np.hypot(_LEVEL, level))
        of_ratio = _Sigmas(*np.linalg.norm(np.array([_RATIO, ratio, by_chance]), axis=0))
        share = np.sqrt(_JUMP_OFF_INFLATION * (weights**2).sum()) / weights.sum()
        middles = mid_ages(counts.ages)
        size = response * np.interp(middles, _LOADING_AGES, _LOADINGS)
        sign = {("male", "female"): 1, ("female", "male"): -1}.get(tuple(counts.labels), 0)
        return cls(of_level, of_ratio, deaths, float(share), middles, size, sign)

    def parameters(self) -> list[Parameter]:
        sigmas = [
            Parameter(f"{name}_{part}_sigma", None, value)
            for name, sigmas in (("level", self.level), ("ratio", self.ratio))
            for part, value in sigmas._asdict().items()
        ]
        deaths = [Parameter("deaths", side, self.deaths[side], "age") for side in range(2)]
        return [*sigmas, Parameter("jump_off_error", None, self.jump_off), *deaths]

    def errors(
        self, central: Floats, shock: Floats, paths: int, random: np.random.Generator
    ) -> Floats:
        """In the `central` log rates, by path, year from the jump-off, side and age."""
        shape = paths, len(central)
        by_age = np.array([self.size, self.size * np.interp(self.middles, _TILT_AGES, _TILTS)])
        scale = np.minimum(random.lognormal(0, _TURBULENCE, (paths, 1)), _MOST_TURBULENCE)
        level, ratio = (
            [(scale * _wandering(sigmas, shape, random)).clip(-most, most) for most in limits]
            for sigmas, limits in ((self.level, _MOST_IN_LEVEL), (self.ratio, _MOST_IN_RATIO))
        )
        ratio[0] += self._held_back(central, ratio, by_age)
        series, loadings = [], []
        for sigmas, trends, sides in (
            (self.level, level, SIGNS**2),
            (self.ratio, ratio, SIGNS / 2),
        ):
            series += [
                trend + scale * sigmas.noise * self._yearly(shape, random) for trend in trends
            ]
            loadings += [sides * pattern for pattern in by_age]
        for loading in self._chance():
            series.append(self._yearly(shape, random))
            loadings.append(loading)
        series.append(random.normal(0, _LASTING_SHOCK, (paths, 1)) * (np.arange(len(central)) > 0))
        loadings.append(shock)
        return np.asarray(np.tensordot(np.stack(series, axis=-1), loadings, 1))

    def _held_back(self, central: Floats, ratio: list[Floats], by_age: Floats) -> Floats:
        """What to add to the ratio's first error, to keep the sexes' ratio within `_LOG_RATIOS`."""
        # Weigh each age by the share of pairs in which the first death is at that age.
        hazards = np.exp(central).sum(axis=1) * np.gradient(self.middles)
        weights = -np.diff(np.exp(-hazards.cumsum(axis=1)), prepend=1)
        weights /= weights.sum(axis=1, keepdims=True)
        main, tilt = by_age @ weights.T
        excess = self.male_sign * ((central[:, 0] - central[:, 1]) * weights).sum(axis=1)
        drawn = excess + self.male_sign * (main * ratio[0] + tilt * ratio[1])
        lowest = min(excess[0] - _LEAST_ROOM, _LOG_RATIOS[0])
        highest = max(excess[0] + _LEAST_ROOM, _LOG_RATIOS[1])
        return np.asarray(self.male_sign * (drawn.clip(lowest, highest) - drawn) / main)

    def _yearly(self, shape: tuple[int, int], random: np.random.Generator) -> Floats:
        """Standard normal noise for each year, plus the jump-off's error, which all years share."""
        noise = random.standard_normal(shape)
        noise[:, 0] *= self.jump_off
        noise[:, 1:] += noise[:, :1]
        return noise

    def _chance(self) -> list[Floats]:
        """The effect on the log rates of one standard error in the deaths around each age."""
        loadings = []
        for knot in np.eye(len(_CHANCE_AGES)):
            around = np.interp(self.middles, _CHANCE_AGES, knot)
            # One more death keeps the error of a log finite.
            errors = (self.deaths @ around + 1) ** -0.5
            loadings += [np.outer(side * errors, around) for side in np.eye(2)]
        return loadings


def _wandering(sigmas: _Sigmas, shape: tuple[int, int], random: np.random.Generator) -> Floats:
    """A random walk whose drift is itself a stationary AR(1)."""
    slopes = sigmas.slope * random.standard_normal(shape)
    for step in range(1, shape[1]):
        slopes[:, step] *= np.sqrt(1 - _SLOPE_PERSISTENCE**2)
        slopes[:, step] += _SLOPE_PERSISTENCE * slopes[:, step - 1]
    steps = slopes + sigmas.walk * random.standard_normal(shape)
    steps[:, 0] = 0
    return np.asarray(steps.cumsum(axis=1))


def _volatility(counts: Surface) -> list[float]:
    """The standard deviation of yearly changes in the log level and ratio, less Poisson noise."""
    (a, b), chance = history.log_levels(counts)
    years, chance = counts.years, chance.sum(axis=0)
    gaps = np.diff(years)
    weights = 0.5 ** ((years[-1] - years[1:]) / _VOLATILITY_HALF_LIFE)
    found = []
    for series, variance in (((a + b) / 2, chance / 4), (a - b, chance)):
        changes = np.diff(series)
        surprises = changes - gaps * np.average(changes / gaps, weights=weights)
        beyond = (surprises**2 - variance[1:] - variance[:-1]) / gaps
        by_chance = np.average((variance[1:] + variance[:-1]) / gaps, weights=weights)
        # Count only the variance that exceeds Poisson noise by more than one standard error.
        doubt = by_chance * np.sqrt(3 * (weights**2).sum()) / weights.sum()
        found.append(float(np.sqrt(max(np.average(beyond, weights=weights) - doubt, 0))))
    return found

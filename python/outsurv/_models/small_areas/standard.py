"""The standard: the death rates of all areas pooled, by sex and age.

Pooled counts can be few too, or absent at some ages. So the log rates have a wide normal prior
about a generic human curve, which matters only where the counts say little.
"""

from dataclasses import dataclass

import numpy as np

from outsurv._arrays.stacks import Floats

LONGEST_STEP = 1.0
"""Newton's method changes no log rate by more at once, since it overshoots from far below."""

_MOST_STEPS, _TOLERANCE = 100, 1e-4
_OPEN_WIDTH, _POINTS_IN_INTERVAL = 60, 64
# The prior's standard deviations. Populations differ far more at young ages than at old ones.
_AGES, _LEVEL_SD, _RATIO_SD = (0, 40, 90, 110), (1.3, 0.9, 0.35, 0.25), (0.25, 0.3, 0.15, 0.1)
_INFANT_SD, _CELL_SD, _SCALE_SD = 0.7, 0.03, 0.2
_SMOOTH_OVER_YEARS = 15


@dataclass(frozen=True)
class AgeGrid:
    """The cells of an area: each age interval of one sex, or of males and then of females."""

    ages: Floats
    """Each cell's mean age at death, under the generic curve."""
    sex: Floats
    """½ for males and −½ for females; 0 if one sex is fitted alone."""
    generic: Floats
    """Each cell's log rate under the generic curve."""

    @classmethod
    def of(cls, bounds: Floats, *, paired: bool) -> "AgeGrid":
        widths = np.diff(bounds, append=bounds[-1] + _OPEN_WIDTH)[:, None]
        points = bounds[:, None] + widths * np.linspace(0, 1, 2 * _POINTS_IN_INTERVAL + 1)[1::2]
        hazard = _generic_hazard(points)
        step = hazard * widths / _POINTS_IN_INTERVAL
        alive = np.exp(step / 2 - step.cumsum(axis=1))
        rates = np.average(hazard, weights=alive, axis=1)
        ages = np.average(points, weights=alive * hazard, axis=1)
        sexes = [0.5, -0.5] if paired else [0.0]
        ages, sex = np.tile(ages, len(sexes)), np.repeat(sexes, len(bounds))
        male_excess = np.interp(ages, (0, 20, 70, 105), (0.2, 0.7, 0.55, 0.1))
        return cls(ages, sex, np.tile(np.log(rates), len(sexes)) + sex * male_excess)


def _generic_hazard(age: Floats) -> Floats:
    """Siler's three terms in round numbers, with the last levelling off at 1."""
    senescent = 1 / (1 + np.exp(10.8 - 0.1 * age))
    return np.asarray(0.05 * np.exp(-6 * age) + 3e-4 + senescent)


def fit_standard(grid: AgeGrid, deaths: Floats, exposure: Floats) -> Floats:
    """The log rates common to areas whose counts are by area and cell.

    Each area's level is fitted with them. Otherwise a cell that is hidden in the areas of
    high mortality would seem to have a low rate.
    """
    precision = np.linalg.inv(_prior_covariance(grid))
    by_cell, by_area = deaths.sum(axis=0), deaths.sum(axis=1)
    log_rates, levels = grid.generic, np.ones(len(deaths))
    for _ in range(_MOST_STEPS):
        expected = levels @ exposure * np.exp(log_rates)
        slope = by_cell - expected - precision @ (log_rates - grid.generic)
        step = np.linalg.solve(np.diag(expected) + precision, slope)
        longest = np.abs(step).max()
        log_rates = log_rates + step / max(1, longest / LONGEST_STEP)
        if longest < _TOLERANCE:
            break
        levels = _levels(by_area, exposure @ np.exp(log_rates))
    return log_rates


def _levels(deaths: Floats, expected: Floats) -> Floats:
    """Each area's mortality over that of all, drawn towards 1 by ten deaths' worth of prior."""
    expected = expected * (deaths.sum() + 1) / (expected.sum() + 1)
    levels = (deaths + 10) / (expected + 10)
    return np.asarray(levels * (expected.sum() + 1) / (levels @ expected + 1))


def _prior_covariance(grid: AgeGrid) -> Floats:
    """Smooth curves (Matérn, 3/2) for the level and the sex ratio, and a jump for infants."""
    apart = np.abs(grid.ages[:, None] - grid.ages) / _SMOOTH_OVER_YEARS
    level = np.interp(grid.ages, _AGES, _LEVEL_SD)
    ratio = np.interp(grid.ages, _AGES, _RATIO_SD) * grid.sex
    infant = _INFANT_SD * (grid.ages < 1)
    curves = (np.outer(level, level) + np.outer(ratio, ratio)) * (1 + apart) * np.exp(-apart)
    cells = _CELL_SD**2 * np.eye(len(apart))
    return np.asarray(curves + np.outer(infant, infant) + cells + _SCALE_SD**2)

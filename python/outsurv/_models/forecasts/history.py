"""What a window of years shows: the size of its population, and which years are shocks."""

from dataclasses import replace

import numpy as np

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError
from outsurv._models.smoothing import mid_ages, nearness, smooth_rates, trend
from outsurv._models.surface import Surface

# Rates with no visible noise are treated as those of this many people.
_MOST_PEOPLE = 1e10
# Graduated rates hide their noise by age, but not in yearly totals. The estimate from totals is
# rougher, so it is scaled down by this factor.
_TRUST_IN_TOTALS = 0.7
# Among children and the oldest, rates vary from year to year by more than Poisson noise.
_STEADY_AGES = (20, 95)

# A shock is a year among the last few that is off the line of the years before it, by both a
# share of all deaths and a number of standard errors.
_RECENT_YEARS, _LINE_YEARS, _FEWEST_FOR_LINE = 5, 10, 5
_SHOCK_SHARE, _SHOCK_ERRORS = 0.05, 3.5

# Smoothing of sparse counts: the reach over years and ages, the usual yearly change in log rates,
# and the deaths at which a cell's own count weighs as much as its surroundings.
_REACH_YEARS, _REACH_AGES, _USUAL_SLOPE, _PRIOR_DEATHS = 2, 10, 0.03, 50


def as_counts(surface: Surface) -> Surface:
    """The surface with 0 for what is unknown. Rates get the counts that their noise suggests."""
    known = surface.exposure > 0
    deaths, exposure = np.where(known, surface.deaths, 0), np.where(known, surface.exposure, 0)
    for side, label in enumerate(surface.labels):
        if not deaths[side].any():
            raise DataError(f"There are no deaths of {label} in the window ({surface.place}).")
    if not surface.counted:
        people = exposure.sum(axis=(0, 2), keepdims=True)
        deaths, exposure = deaths / people, exposure / people
        of_totals = _TRUST_IN_TOTALS * _dispersion_of_totals(deaths, exposure)
        size = 1 / max(_dispersion(surface, deaths, exposure), of_totals, 1 / _MOST_PEOPLE)
        deaths, exposure = deaths * size, exposure * size
    return replace(surface, deaths=deaths, exposure=exposure)


def _expected(deaths: Floats, exposure: Floats) -> Floats:
    """The deaths if every year had the window's mean rates."""
    at_risk = np.maximum(exposure.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(exposure * deaths.sum(axis=1, keepdims=True) / at_risk)


def _dispersion(surface: Surface, deaths: Floats, exposure: Floats) -> float:
    """The variance of the deaths over a Poisson count's. Differences over both years and ages
    take out whatever is smooth in either."""
    steady = (surface.ages >= _STEADY_AGES[0]) & (surface.ages <= _STEADY_AGES[1])
    if steady.sum() > 1:
        deaths, exposure = deaths[..., steady], exposure[..., steady]
    expected = _expected(deaths, exposure)
    inverse = 1 / np.where(expected > 0, expected, np.nan)
    contrasts = np.diff(np.diff(deaths * inverse, axis=1), axis=2)
    variances = inverse[:, 1:] + inverse[:, :-1]
    squares = contrasts**2 / (variances[..., 1:] + variances[..., :-1])
    return float(np.nansum(squares) / max(np.isfinite(squares).sum(), 1))


def _dispersion_of_totals(deaths: Floats, exposure: Floats) -> float:
    """`_dispersion`, from second differences over the years in the ratio of the sides' deaths."""
    expected = np.maximum(_expected(deaths, exposure).sum(axis=2), 1e-300)
    relative = deaths.sum(axis=2) / expected
    bends = np.diff((relative[0] - relative[1]) / np.maximum(relative.mean(axis=0), 1e-300), 2)
    # A second difference has six times the variance of one value.
    return float(np.mean(bends**2 / (6 * (1 / expected).sum(axis=0)[1:-1])))


def log_levels(counts: Surface) -> tuple[Floats, Floats]:
    """The log of deaths over those at the window's mean rates, by side and year, and the variance
    of its Poisson noise."""
    deaths = counts.deaths.sum(axis=2) + 0.5
    expected = _expected(counts.deaths, counts.exposure).sum(axis=2) + 0.5
    return np.log(deaths / expected), 1 / deaths


def shocks(counts: Surface) -> Floats:
    """For each year, how far its log mortality is off the trend if it is a shock, or else 0."""
    levels, variances = log_levels(counts)
    level, chance = levels.mean(axis=0), variances.mean(axis=1).sum() / 4
    years, found = counts.years, np.zeros(len(counts.years))
    for i in np.flatnonzero(years > years[-1] - _RECENT_YEARS):
        before = np.flatnonzero(found[:i] == 0)[-_LINE_YEARS:]
        if len(before) < _FEWEST_FOR_LINE:
            continue
        times = years[before] - years[i]
        slope, predicted = np.polyfit(times, level[before], 1)
        misfit = ((level[before] - predicted - slope * times) ** 2).sum() / (len(before) - 2)
        leverage = (1 + times.mean() ** 2 / times.var()) / len(before)
        error = np.sqrt(max(misfit, chance) * (1 + leverage))
        # Tables that are years apart drift further from a line.
        least = _SHOCK_SHARE * np.sqrt(years[i] - years[i - 1])
        if abs(level[i] - predicted) > max(least, _SHOCK_ERRORS * error):
            found[i] = level[i] - predicted
    return found


def smoothed(surface: Surface) -> Surface:
    """Each cell's deaths drawn towards those that its surroundings suggest, so that none is 0."""
    counts = as_counts(surface)
    deaths, exposure = counts.deaths, counts.exposure
    pooled = zip(deaths.sum(axis=1), exposure.sum(axis=1), strict=True)
    rates = np.array([smooth_rates(counts.ages, *side) for side in pooled])[:, None]
    times = counts.years - counts.years.mean()
    seen, due = (cells.sum(axis=2, keepdims=True) for cells in (deaths, exposure * rates))
    slope = trend(seen, due, times, np.ones_like(times), _USUAL_SLOPE)
    rates = rates * np.exp(slope[:, None] * times[:, None])
    rates *= (deaths.sum(axis=(1, 2)) / (exposure * rates).sum(axis=(1, 2)))[:, None, None]

    years, ages = nearness(times, _REACH_YEARS), nearness(mid_ages(counts.ages), _REACH_AGES)
    around = [years @ cells @ ages for cells in (deaths, exposure * rates)]
    rates *= (around[0] + _PRIOR_DEATHS) / (around[1] + _PRIOR_DEATHS)
    rates *= (deaths + _PRIOR_DEATHS) / (exposure * rates + _PRIOR_DEATHS)
    return replace(surface, deaths=rates * surface.exposure)

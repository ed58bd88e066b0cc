"""Smooth rates from counts that may be few, by Poisson likelihood, so that no death is invented."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError

Ages = Floats | NDArray[np.int64]

HIGHEST_RATE = 1.0
"""Rates level off below this at the oldest ages, so no extrapolated one may pass it."""

# The published models put half a death in each empty cell, so as to take logs. If that shortens
# life by the first of these, in years, we warn; from the second on, we smooth instead.
NOTABLE_YEARS_LOST, MOST_YEARS_LOST = 0.1, 0.5

# How much the slope of human log rates changes from one year of age to the next: greatly after
# infancy, somewhat through the accident hump, and hardly at all in adults.
_BEND_AGES, _BENDS = (1.5, 2.5, 5, 25, 40), (2.0, 0.3, 0.1, 0.05, 0.008)
# An open interval's place on the curve is only roughly known.
_BEND_BEFORE_OPEN = 0.05
# Keeps a fit finite where all deaths are at one end. It is too weak to move any other.
_RIDGE = 1e-6
_MOST_STEPS, _CONVERGED = 60, 1e-8


def mid_ages(ages: Ages) -> Floats:
    """The age at which each interval's rate holds. The last interval is open."""
    # The rate of 85+ is about that at 90, and the rate of 70+ that at 80.
    into_open = max(0.5, (100 - ages[-1]) / 3)
    return np.append((ages[:-1] + ages[1:]) / 2, ages[-1] + into_open)


def smooth_rates(ages: Ages, deaths: Floats, exposure: Floats) -> Floats:
    """One table's rates, with a penalty on bends in their logs (Whittaker–Henderson).

    Many deaths outweigh the penalty. Ages with no exposure continue the curve of the others.
    """
    known = exposure > 0
    deaths, exposure = np.where(known, deaths, 0), np.where(known, exposure, 0)
    if not deaths.any():
        raise DataError("There are no deaths.")
    middles = mid_ages(ages)
    penalty = _penalty(middles, open_early=ages[-1] < 100)
    bands = np.array([np.pad(np.diag(penalty, k), (k, 0))[: len(ages)] for k in (2, 1, 0)])
    seen = deaths > 0
    start = logs = np.interp(middles, middles[seen], np.log(deaths[seen] / exposure[seen]))
    for _ in range(_MOST_STEPS):
        expected = exposure * np.exp(logs)
        score = deaths - expected - penalty @ logs - _RIDGE * (logs - start)
        step = solveh_banded(bands + np.outer([0, 0, 1], expected + _RIDGE), score)
        # Newton's steps overshoot from far below.
        logs = logs + step / max(1, step[known].max() / 2)
        if np.abs(step).max() < _CONVERGED:
            break
    highest = np.where(known, np.inf, max(np.log(HIGHEST_RATE), logs[known].max()))
    return np.asarray(np.exp(np.minimum(logs, highest)))


def _penalty(middles: Floats, *, open_early: bool) -> Floats:
    steps = np.diff(middles)
    slopes = np.diff(np.eye(len(middles)), axis=0) / steps[:, None]
    usual = np.interp(middles[1:-1], _BEND_AGES, _BENDS)
    if open_early:
        usual[-1:] = np.maximum(usual[-1:], _BEND_BEFORE_OPEN)
    bends = np.diff(slopes, axis=0) / (usual * np.sqrt((steps[1:] + steps[:-1]) / 2))[:, None]
    return np.asarray(bends.T @ bends)


def nearness(points: Ages, reach: float) -> Floats:
    """Gaussian weights, 1 on the diagonal. Counts times them are the counts around each point."""
    return np.asarray(np.exp(-0.5 * ((points[:, None] - points) / reach) ** 2))


def trend(deaths: Floats, expected: Floats, times: Floats, weights: Floats, usual: float) -> Floats:
    """The yearly change in the log of deaths over `expected`, which are by side, year and age.

    It is drawn towards 0, the more so the fewer the deaths: `usual` is its size a priori.
    """
    deaths, expected = deaths * weights[:, None], expected * weights[:, None]
    total, moment = deaths.sum(axis=1), times @ deaths
    slope = np.zeros_like(total)
    for _ in range(_MOST_STEPS):
        shares = expected * np.exp(slope[:, None] * times[:, None])
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        mean = times @ shares
        information = total * (times**2 @ shares - mean**2) + usual**-2
        step = (moment - total * mean - slope / usual**2) / information
        slope += step.clip(-0.05, 0.05)
        if np.abs(step).max() < 1e-6:
            break
    return np.asarray(slope)


def years_lost_to_half_deaths(ages: Ages, deaths: Floats, exposure: Floats) -> Floats:
    """How much half a death at each age that has none would shorten life, for each table."""
    known = exposure > 0
    at_risk = np.where(known, exposure, np.inf)
    widths = np.diff(ages, append=ages[-1] + 1)
    rates = np.where(known, deaths, 0) / at_risk
    lived = [
        (widths * np.exp(-np.cumsum(widths * hazard, axis=-1))).sum(axis=-1)
        for hazard in (rates, rates + 0.5 * (rates == 0) / at_risk)
    ]
    return np.asarray(lived[0] - lived[1])

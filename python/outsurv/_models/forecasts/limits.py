"""Bounds that keep a trend human, however long it is carried on. They rarely bind."""

import numpy as np

from outsurv._arrays.stacks import Floats
from outsurv._models.smoothing import HIGHEST_RATE, mid_ages

USUAL_AGEING = 0.11
"""The rise in adults' log rates with each year of age."""

# No path passes a Gompertz curve with this mode and slope. Its life expectancy is 97.6 years, just
# above the highest in the UN's projections to 2100.
_LIMIT_MODE, _LIMIT_SLOPE = 102, 0.13
# Log rates that start near or below it may still fall by this much, in closed intervals.
_LEAST_ROOM = 0.2
# The most that a log rate may rise: to over four times its start.
_MOST_RISE = 1.5
# From this age on, no population's log rates rise faster with age than this.
_ADULT, _STEEPEST = 40, 0.17
# An open interval that starts before this age has a rate above the hazard at its start. These are
# some hazards, and the least excess for each: somewhat less than Gompertz's law gives.
_EARLY_OPEN_AGE, _HAZARDS, _OPEN_EXCESSES = 95, (0, 0.04, 0.15), (0, 0.04, 0.055)


def keep_human(logs: Floats, ages: Floats, start: Floats) -> None:
    """Bound log rates by path, year, side and age, in place. No bound excludes `start`."""
    # Where the lower side would pass the limit, both are raised, which keeps their ratio.
    lowest = np.minimum(_lowest(ages), start.min(axis=0) - _LEAST_ROOM * (ages < ages[-1]))
    excess = np.minimum(logs[:, :, 0], logs[:, :, 1])
    np.subtract(lowest, excess, out=excess)
    logs += np.maximum(excess, 0, out=excess)[:, :, None]
    np.minimum(
        logs, np.maximum(np.minimum(np.log(HIGHEST_RATE), start + _MOST_RISE), start), out=logs
    )
    _limit_steepness(logs, ages, start)
    if ages[-1] < _EARLY_OPEN_AGE:
        least = _least_open(logs, ages) - np.maximum(_least_open(start, ages) - start[:, -1], 0)
        np.maximum(logs[..., -1], least, out=logs[..., -1])


def _lowest(ages: Floats) -> Floats:
    def hazard(at: Floats) -> Floats:
        return np.minimum(_LIMIT_SLOPE * np.exp(_LIMIT_SLOPE * (at - _LIMIT_MODE)), HIGHEST_RATE)

    rates = hazard(mid_ages(ages))
    # The open interval's rate is one over the years that are left.
    rates[-1] = 1 / (0.5 + np.exp(-hazard(ages[-1] + 0.5 + np.arange(150)).cumsum()).sum())
    return np.asarray(np.log(rates))


def _limit_steepness(logs: Floats, ages: Floats, start: Floats) -> None:
    """Raise the rates of closed adult intervals that lie too far below those of later ones."""
    adults = slice(int(np.searchsorted(ages, _ADULT)), -1)
    middles, part = mid_ages(ages)[adults], logs[..., adults]
    if len(middles) > 1:
        rises = np.maximum(_STEEPEST * np.diff(middles), np.diff(start[:, adults]))
        ramp = np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0)))
        part -= ramp
        np.maximum.accumulate(part[..., ::-1], axis=-1, out=part[..., ::-1])
        part += ramp


def _least_open(logs: Floats, ages: Floats) -> Floats:
    hazard = np.exp(logs[..., -2] + USUAL_AGEING * (ages[-1] - ages[-2]) / 2)
    return np.asarray(np.log(hazard + np.interp(hazard, _HAZARDS, _OPEN_EXCESSES)))

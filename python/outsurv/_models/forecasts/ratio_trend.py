"""A forecast in which the ratio of the groups' rates follows its own trend, up the cohorts.

The two sides' log rates are a common level, plus and minus half of a log ratio. Each moves on at
its recent slope by age. docs/forecasting.md says on which data the constants were chosen.
"""

from dataclasses import dataclass

import numpy as np

from outsurv._arrays.stacks import Floats
from outsurv._models.forecasts import history
from outsurv._models.forecasts.dynamics import Parameter
from outsurv._models.forecasts.limits import USUAL_AGEING, keep_human
from outsurv._models.forecasts.uncertainty import SIGNS, Uncertainty
from outsurv._models.smoothing import HIGHEST_RATE, mid_ages, nearness, smooth_rates, trend
from outsurv._models.surface import Surface

# The years over which a past year's weight halves: for the age pattern, and for the two slopes.
_PATTERN_HALF_LIFE, _LEVEL_HALF_LIFE, _RATIO_HALF_LIFE = 5, 4, 2
# The same for the jump-off, at 10,000 deaths a year. With fewer, more years are needed.
_JUMP_OFF_HALF_LIFE, _JUMP_OFF_POWER = 1, 0.3
# Slopes are found over a wide reach of ages and then a narrow one, and each step is drawn towards
# the one before. These are the reaches, and the usual sizes of the steps.
_WIDE, _NARROW = 15, 4
_LEVEL_STEPS, _RATIO_STEPS = (0.01, 0.005), (0.01, 0.01)
# The deaths at which those around an age weigh as much as the age pattern, in the jump-off.
_PRIOR_DEATHS = 20

# The yearly change in log rates at these ages that the level's slope tends to, and the share of
# its distance from that which is left after a year.
_LONG_RUN_AGES, _LONG_RUN_SLOPES = (0, 30, 70, 110), (-0.03, -0.016, -0.016, 0)
_LEVEL_PERSISTENCE = 0.94
# The share of the ratio's slope that is left after a year, and of the ratio itself that is lost.
_RATIO_PERSISTENCE, _CONVERGENCE = 0.93, 0.004
# From this age on the ratio's slope belongs to cohorts, and is taken from some years younger.
_COHORT_AGE, _COHORT_LAG = 30, 10
# The share of a shock at the jump-off that is left after a year.
_SHOCK_PERSISTENCE = 0.6


@dataclass(frozen=True)
class RatioTrend:
    ages: Floats
    start: Floats
    """The log rates at the jump-off by side and age, without `shock`."""
    shock: Floats
    """What a shock adds to them."""
    level_slope: Floats
    ratio_slope: Floats
    log_ratio: Floats
    """Smoothed across age."""
    response: Floats
    uncertainty: Uncertainty

    def parameters(self) -> list[Parameter]:
        return [
            *(Parameter("ax", side, self.start[side], "age") for side in range(2)),
            *(Parameter("shock", side, self.shock[side], "age") for side in range(2)),
            Parameter("level_slope", None, self.level_slope, "age"),
            Parameter("ratio_slope", None, self.ratio_slope, "age"),
            Parameter("log_ratio", None, self.log_ratio, "age"),
            *self.uncertainty.parameters(),
        ]

    def project(self, horizon: int, paths: int, random: np.random.Generator) -> Floats:
        """Log rates by path, year from the jump-off, side and age; with no paths, the central."""
        steps = np.arange(horizon + 1)[:, None, None]
        central = self.start + self.shock * _SHOCK_PERSISTENCE**steps + self._changes(horizon)
        if paths:
            logs = self.uncertainty.errors(central, self.shock, paths, random)
            logs += central
        else:
            logs = central[None]
        keep_human(logs, self.ages, self.start)
        return np.asarray(logs)

    def _changes(self, horizon: int) -> Floats:
        """By year from the jump-off, side and age."""
        middles, steps = mid_ages(self.ages), np.arange(1, horizon + 1)[:, None]
        long_run = _long_run(self.ages, self.response)
        level = long_run + (self.level_slope - long_run) * _LEVEL_PERSISTENCE**steps
        source = np.maximum(middles - steps - _COHORT_LAG, np.minimum(middles, _COHORT_AGE))
        of_cohort = self.response * np.interp(source, middles, self.ratio_slope / self.response)
        ratio = _RATIO_PERSISTENCE**steps * of_cohort
        ratio -= _CONVERGENCE * (1 - _CONVERGENCE) ** (steps - 1) * self.log_ratio
        yearly = level[:, None] + SIGNS * ratio[:, None] / 2
        return np.asarray(np.pad(yearly.cumsum(axis=0), ((1, 0), (0, 0), (0, 0))))


def _long_run(ages: Floats, response: Floats) -> Floats:
    return np.asarray(response * np.interp(mid_ages(ages), _LONG_RUN_AGES, _LONG_RUN_SLOPES))


def _response(ages: Floats, open_rate: float) -> Floats:
    """How far each log rate moves when the hazard does.

    An open interval's rate moves less, since those who are spared live on in it at higher risk.
    """
    return np.append(np.ones(len(ages) - 1), open_rate / (open_rate + USUAL_AGEING))


def fit(surface: Surface) -> RatioTrend:
    counts = history.as_counts(surface)
    shocks = history.shocks(counts)
    usual = counts.in_years(shocks <= 0)
    deaths, exposure = usual.deaths, usual.exposure
    times = (usual.years - counts.years[-1]).astype(float)
    middles = mid_ages(counts.ages)
    wide, narrow = nearness(middles, _WIDE), nearness(middles, _NARROW)
    if counts.ages[-1] < 100:
        # An early open interval has deaths enough, and does not move as the ages before it do.
        for near in (wide, narrow):
            near[-1, :-1] = near[:-1, -1] = 0

    def weights(half_life: float) -> Floats:
        return np.asarray(0.5 ** ((times[-1] - times) / half_life))

    recent = weights(_PATTERN_HALF_LIFE)
    sides = zip(recent @ deaths, recent @ exposure, strict=True)
    pattern = np.array([smooth_rates(counts.ages, *side) for side in sides])
    pattern = np.where(counts.ages < 100, pattern, np.minimum(pattern, HIGHEST_RATE))

    def expected(slopes: Floats) -> Floats:
        since = times - np.average(times, weights=recent)
        return np.asarray(exposure * pattern[:, None] * np.exp(slopes[:, None] * since[:, None]))

    def refined(slopes: Floats, half_life: float, steps: tuple[float, float]) -> Floats:
        for near, step in zip((wide, narrow), steps, strict=True):
            around = deaths @ near, expected(slopes) @ near
            slopes = slopes + trend(*around, times, weights(half_life), step)
        return slopes

    ages = counts.ages.astype(float)
    response = _response(ages, pattern[:, -1].mean())
    long_run = np.tile(_long_run(ages, response), (2, 1))
    level = refined(long_run, _LEVEL_HALF_LIFE, _LEVEL_STEPS).mean(axis=0)
    slopes = refined(np.tile(level, (2, 1)), _RATIO_HALF_LIFE, _RATIO_STEPS)

    def off_by(seen: Floats, due: Floats) -> Floats:
        """The log of deaths over those due, around each age."""
        overall = (seen @ wide + _PRIOR_DEATHS) / (due @ wide + _PRIOR_DEATHS)
        near = (seen @ narrow + _PRIOR_DEATHS) / ((due * overall) @ narrow + _PRIOR_DEATHS)
        return np.asarray(np.log(overall * near))

    yearly_deaths = np.average(deaths.sum(axis=(0, 2)), weights=recent)
    latest = weights(_JUMP_OFF_HALF_LIFE * (1e4 / yearly_deaths) ** _JUMP_OFF_POWER)
    start = np.log(pattern) - slopes * np.average(times, weights=recent)
    start += off_by(latest @ deaths, latest @ expected(slopes))
    shock = np.zeros_like(start)
    if shocks[-1] > 0:
        shock = off_by(counts.deaths[:, -1], counts.exposure[:, -1] * np.exp(start))
    return RatioTrend(
        ages=ages,
        start=start,
        shock=shock,
        level_slope=np.minimum(level, 0),
        ratio_slope=slopes[0] - slopes[1],
        log_ratio=(start[0] - start[1]) @ narrow / narrow.sum(axis=0),
        response=response,
        uncertainty=Uncertainty.of(usual, np.exp(start), latest, response),
    )

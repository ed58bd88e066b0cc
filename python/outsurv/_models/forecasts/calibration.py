"""Which model is fitted, to which years and ages."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from outsurv import _options
from outsurv._errors import DataError
from outsurv._frames.periods import MAX_YEAR
from outsurv._models import gaps
from outsurv._models.forecasts import history, ratio_trend
from outsurv._models.forecasts.dynamics import Model
from outsurv._models.forecasts.published_models import MODELS, adjusted
from outsurv._models.graduation import GOMPERTZ_AGES, last_single_age
from outsurv._models.smoothing import MOST_YEARS_LOST, NOTABLE_YEARS_LOST, years_lost_to_half_deaths
from outsurv._models.surface import MAX_AGE, Mask, Surface
from outsurv._options import Adjust, ModelName, check, whole

AGES = (0, 100)
# One age pattern of change does not hold over centuries, and would miss the jump-off rates.
_WINDOW = 70
_OWN_WINDOWS = {"gompertz": 30, "ratio_trend": 30}
_OWN_AGES = {"gompertz": GOMPERTZ_AGES, "ratio_trend": (0, 110)}
_FEWEST_YEARS = 5


class Fit(NamedTuple):
    surface: Surface
    """The years and ages that were fitted, with their gaps filled."""
    model: Model | ratio_trend.RatioTrend
    notes: list[str | None]
    """What was done about rough data, for the user."""


@dataclass(frozen=True)
class Calibration:
    model: ModelName
    jump_off: int | None
    window: int
    ages: tuple[int, int]
    adjust: Adjust | None
    leave_out: tuple[int, ...]

    @classmethod
    def of(
        cls,
        model: ModelName,
        jump_off: Any,
        window: Any,
        ages: Any = None,
        adjust: Adjust | None = None,
        leave_out: Any = None,
    ) -> "Calibration":
        """From the user's options, checked and with their defaults."""
        check("model", model, ModelName)
        if adjust is not None:
            check("adjust", adjust, Adjust)
            if model != "lee_carter":
                raise ValueError("adjust goes with model='lee_carter'.")
        if window is None:
            window = _OWN_WINDOWS.get(model, _WINDOW)
        if ages is None:
            ages = _OWN_AGES.get(model, AGES)
        if not hasattr(ages, "__len__") or len(ages) != 2:
            raise ValueError(f"ages must be the first and the last age fitted, not {ages!r}.")
        first = whole("The first of ages", ages[0], 0, MAX_AGE - 1)
        last = whole("The last of ages", ages[1], first + 1, 1000)
        year = None if jump_off is None else whole("jump_off", jump_off, 0, MAX_YEAR)
        years = left_out(leave_out)
        if year in years:
            raise ValueError(f"jump_off is {year}, which leave_out leaves out.")
        return cls(model, year, whole("window", window, 1, 10_000), (first, last), adjust, years)

    def fit(self, surface: Surface) -> Fit:
        window, skipped = self._window(surface)
        first, last = self.ages
        window = window.at_ages(window.ages >= first)
        # ratio_trend extrapolates the oldest ages itself, so fill gaps only up to age 100.
        filled = gaps.filled(window, AGES[1] if self.model == "ratio_trend" else last)
        if self.model == "gompertz":
            return self._gompertz(filled, skipped)
        data = filled.surface.in_ages(first, last, pooled=True)
        filling = filled.sentence(gaps.FILLED_IN)
        if self.model == "ratio_trend":
            return Fit(data, ratio_trend.fit(data), [skipped, filling])
        logged, zeros = without_zeros(data)
        model = MODELS[self.model](logged)
        if self.adjust is not None:
            model = adjusted(model, logged, self.adjust)
        return Fit(data, model, [skipped, filling, zeros])

    @property
    def _takes_groups(self) -> bool:
        """Whether the model takes age groups, and not only single years."""
        return self.model == "ratio_trend"

    def _gompertz(self, filled: gaps.Filled, skipped: str | None) -> Fit:
        """Fit to the observed single ages alone: a curve needs no gaps filled in."""
        first, last = self.ages[0], min(self.ages[1], last_single_age(int(filled.own.ages[-1])))
        model = MODELS["gompertz"](filled.own.in_ages(first, last, pooled=False))
        notes = [skipped, filled.sentence("The curves were fitted to the other ages.")]
        return Fit(filled.surface.in_ages(first, last, pooled=False), model, notes)

    def _window(self, surface: Surface) -> tuple[Surface, str | None]:
        """The years to fit, at the ages that they have, and a sentence on any that lack data."""
        if not self._takes_groups:
            surface.require_single_years(" model='ratio_trend' takes age groups as they are.")
        surface = surface.in_years(~np.isin(surface.years, self.leave_out))
        if not len(surface.years):
            raise DataError(f"Every year is left out ({surface.place}).")
        first, last = self.ages
        fitted = surface.in_ages(first, last, pooled=self.model != "gompertz")
        usable = has_data(fitted, grouped=self._takes_groups)
        years = surface.years[usable]
        end = int(years[-1]) if self.jump_off is None else self.jump_off
        if end not in years:
            raise DataError(
                f"There are no data on both groups in the jump-off year, {end} ({surface.place}). "
                f"Those that have run from {years[0]} to {years[-1]}."
            )
        wanted = surface.years > end - self.window
        if self.jump_off is not None:
            wanted &= surface.years <= end
        window = surface.in_years(wanted & usable)
        if len(window.years) < _FEWEST_YEARS:
            unit = "year" if len(window.years) == 1 else "years"
            raise DataError(
                f"The window has {len(window.years)} {unit} of data up to {end}, "
                f"and a fit takes {_FEWEST_YEARS} ({surface.place})."
            )
        lost = surface.years[wanted & ~usable].tolist()
        skipped = None
        if lost:
            skipped = f"Years that lack most ages are left out: {gaps.runs(lost)} ({window.place})."
        listed = np.asarray(window.listed.any(axis=(0, 1)))
        if not self._takes_groups:
            listed = window.ages <= window.ages[listed][-1]
        return window.at_ages(listed), skipped


def left_out(years: Any) -> tuple[int, ...]:
    """The option `leave_out`, checked."""
    return () if years is None else _options.years("leave_out", years)


def has_data(surface: Surface, *, grouped: bool) -> Mask:
    """The years in which both sides have exposure at most ages; if `grouped`, at most of those
    that their own table lists."""
    ages = surface.listed.sum(axis=2) if grouped else len(surface.ages)
    chosen = (2 * (surface.exposure > 0).sum(axis=2) > ages).all(axis=0)
    if not chosen.any():
        a, b = surface.labels
        raise DataError(
            f"No year has data on both {a} and {b} at most ages from {surface.ages[0]} to "
            f"{surface.ages[-1]} ({surface.place})."
        )
    return np.asarray(chosen)


def without_zeros(surface: Surface) -> tuple[Surface, str | None]:
    """The surface as `log_rates` can take it, and a sentence on its zeros if they matter."""
    lost = years_lost_to_half_deaths(surface.ages, surface.deaths, surface.exposure)
    years = lost.mean(axis=1).max()
    cells = f"{(surface.deaths == 0).mean():.0%} of the cells have no deaths ({surface.place})"
    if years > MOST_YEARS_LOST:
        return history.smoothed(surface), f"{cells}, so rates were smoothed over ages and years."
    if years > NOTABLE_YEARS_LOST:
        return surface, (
            f"{cells}. Each was given half a death, which can shorten life by {years:.1f} years; "
            "model='ratio_trend' needs none."
        )
    return surface, None

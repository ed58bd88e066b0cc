"""Which model is fitted, to which years and ages."""

from dataclasses import dataclass
from typing import Any

from outsurv._errors import DataError
from outsurv._models.forecasts.dynamics import Model
from outsurv._models.forecasts.published_models import MODELS, adjusted
from outsurv._models.graduation import GOMPERTZ_AGES, last_single_age
from outsurv._models.surface import MAX_AGE, MAX_YEAR, Surface
from outsurv._options import Adjust, ModelName, check, whole

AGES = (0, 100)
# One age pattern of change does not hold over centuries, and would miss the jump-off rates.
_WINDOW, _GOMPERTZ_WINDOW = 70, 30
_FEWEST_YEARS = 5


@dataclass(frozen=True)
class Calibration:
    model: ModelName
    jump_off: int | None
    window: int
    ages: tuple[int, int]
    adjust: Adjust | None

    @classmethod
    def of(
        cls,
        model: ModelName,
        jump_off: Any,
        window: Any,
        ages: Any = None,
        adjust: Adjust | None = None,
    ) -> "Calibration":
        """From the user's options, checked and with their defaults."""
        check("model", model, ModelName)
        if adjust is not None:
            check("adjust", adjust, Adjust)
            if model != "lee_carter":
                raise ValueError("adjust goes with model='lee_carter'.")
        if window is None:
            window = _GOMPERTZ_WINDOW if model == "gompertz" else _WINDOW
        if ages is None:
            ages = GOMPERTZ_AGES if model == "gompertz" else AGES
        if not hasattr(ages, "__len__") or len(ages) != 2:
            raise ValueError(f"ages must be the first and the last age fitted, not {ages!r}.")
        first = whole("The first of ages", ages[0], 0, MAX_AGE - 1)
        last = whole("The last of ages", ages[1], first + 1, 1000)
        year = None if jump_off is None else whole("jump_off", jump_off, 0, MAX_YEAR)
        return cls(model, year, whole("window", window, 1, 10_000), (first, last), adjust)

    def fit(self, surface: Surface) -> tuple[Surface, Model]:
        """The part of the surface that was fitted, and the model."""
        first, last = self.ages
        if self.model == "gompertz":
            last = min(last, last_single_age(int(surface.ages[-1])))
        surface = with_data(surface.in_ages(first, last, pooled=self.model != "gompertz"))
        years = surface.years
        end = int(years[-1]) if self.jump_off is None else self.jump_off
        if end not in years:
            raise DataError(
                f"There are no data on both groups in the jump-off year, {end} ({surface.place}). "
                f"Those that have run from {years[0]} to {years[-1]}."
            )
        surface = surface.in_years((years <= end) & (years > end - self.window))
        if len(surface.years) < _FEWEST_YEARS:
            raise DataError(
                f"The window has {len(surface.years)} years of data up to {end}, "
                f"and a fit takes {_FEWEST_YEARS} ({surface.place})."
            )
        model = MODELS[self.model](surface)
        return surface, model if self.adjust is None else adjusted(model, surface, self.adjust)


def with_data(surface: Surface) -> Surface:
    """The years in which both sides have exposure at most ages."""
    chosen = ((surface.exposure > 0).mean(axis=2) > 0.5).all(axis=0)
    if not chosen.any():
        a, b = surface.labels
        raise DataError(
            f"No year has data on both {a} and {b} at most ages from {surface.ages[0]} to "
            f"{surface.ages[-1]} ({surface.place})."
        )
    return surface.in_years(chosen)

"""One year's rates as a smooth curve, at every age up to ω."""

from typing import TypeVar

import numpy as np
from scipy.interpolate import CubicSpline

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError
from outsurv._models.laws import Gompertz, Kannisto
from outsurv._models.smoothing import smooth_rates, years_lost_to_half_deaths
from outsurv._models.surface import log_rates

GOMPERTZ_AGES = (20, 100)
_KNOTS = np.array([0, 1, *range(10, 90, 10), 110], dtype=float)
_BLEND = (80, 100)
_FEWEST_OLD_AGES = 5
# The published spline gives half a death to an age that has none. It is kept unless that shortens
# life by this many years, which it does for no country.
_MOST_YEARS_LOST = 1.0
_Law = TypeVar("_Law", Gompertz, Kannisto)


def last_single_age(last_age: int) -> int:
    """The oldest age that a curve may be fitted to, in a table that ends at `last_age`.

    The rate of an open interval such as 85+ is far above that at 85. From 100 on it is near enough.
    """
    return last_age - (last_age < GOMPERTZ_AGES[1])


def fitted(law: type[_Law], ages: Floats, deaths: Floats, exposure: Floats) -> _Law:
    """The law's fit to those of the ages that have exposure."""
    known = exposure > 0
    if not known.any():
        raise DataError(f"There is no exposure at the ages of a {law.__name__} curve.")
    try:
        return law.fit(ages[known], deaths[known], exposure[known])
    except DataError as error:
        # Keep only the first sentence. The rest advises changing the law or the ages, which our
        # caller cannot do.
        raise DataError(str(error).split(". ")[0].rstrip(".") + ".") from None


def gompertz(ages: Floats, deaths: Floats, exposure: Floats, at: Floats) -> Floats:
    """exp(α + βx), fitted on adults and used at all ages."""
    adults = _between(*GOMPERTZ_AGES, ages, deaths, exposure)
    return np.asarray(fitted(Gompertz, *adults).hazard(at))


def graduated(ages: Floats, deaths: Floats, exposure: Floats, at: Floats) -> Floats:
    """A smoothing spline on log rates, blended linearly into a Kannisto curve."""
    start, end = _BLEND
    tail = fitted(Kannisto, *_between(start, end - 1, ages, deaths, exposure)).hazard(at)
    ages, deaths, exposure = _between(0, _KNOTS[-1], ages, deaths, exposure)
    # Ages with no deaths stay in: without them a small population's children would seem to die
    # at the rate of one death a year at every age.
    known = exposure > 0
    if (deaths[known] > 0).sum() < 2 * len(_KNOTS):
        raise DataError("Too few ages have deaths for a spline.")
    if is_sparse(ages, deaths, exposure):
        spline = np.interp(at, ages, np.log(smooth_rates(ages, deaths, exposure)))
    else:
        logs = log_rates(deaths[known], exposure[known])
        spline = _spline(ages[known], logs, np.minimum(at, end))
    weight = np.clip((at - start) / (end - start), 0, 1)
    return np.asarray((1 - weight) * np.exp(spline) + weight * tail)


def is_sparse(ages: Floats, deaths: Floats, exposure: Floats) -> bool:
    """Whether so many ages have no deaths that half a death in each would swamp the others."""
    return bool(years_lost_to_half_deaths(ages, deaths, exposure) > _MOST_YEARS_LOST)


def has_old_ages(ages: Floats, exposure: Floats) -> bool:
    """Whether there are ages enough for the Kannisto curve of `graduated`."""
    _, old = _between(*_BLEND, ages, exposure)
    return bool((old > 0).sum() >= _FEWEST_OLD_AGES)


def observed(ages: Floats, deaths: Floats, exposure: Floats, at: Floats) -> Floats:
    """The rates themselves, with the last carried on. Only a few of the oldest may be missing."""
    known = exposure > 0
    if not deaths[known].any():
        raise DataError("There are no deaths.")
    return np.asarray(np.interp(at, ages[known], deaths[known] / exposure[known]))


def _between(first: float, last: float, ages: Floats, *counts: Floats) -> list[Floats]:
    chosen = (ages >= first) & (ages <= min(last, last_single_age(int(ages[-1]))))
    return [column[chosen] for column in (ages, *counts)]


def _spline(x: Floats, y: Floats, at: Floats) -> Floats:
    """A natural cubic spline, penalised by its squared curvature, with the weight by generalised
    cross-validation."""
    basis = CubicSpline(_KNOTS, np.eye(len(_KNOTS)), bc_type="natural")
    # The curvature is linear between knots, so two Gauss points integrate its square exactly.
    half, middle = np.diff(_KNOTS) / 2, (_KNOTS[1:] + _KNOTS[:-1]) / 2
    bends = [basis(middle + side * half / np.sqrt(3), 2) for side in (-1, 1)]
    penalty = sum(bend.T @ (half[:, None] * bend) for bend in bends)
    design, weights = basis(x), np.logspace(-4, 5, 28)[:, None, None]
    solved = np.linalg.solve(design.T @ design + weights * penalty, design.T[None])
    leverage = np.einsum("ik,wki->w", design, solved)[:, None] / len(x)
    coefficients = solved @ y
    errors = (y - coefficients @ design.T) / (1 - leverage)
    return np.asarray(basis(at) @ coefficients[np.argmin((errors**2).sum(axis=1))])

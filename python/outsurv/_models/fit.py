"""The Poisson fit of one table, with its checks."""

import numpy as np
from numpy.typing import ArrayLike

from outsurv._arrays.stacks import Floats, as_numbers
from outsurv._core import fit_hazards
from outsurv._errors import DataError, warn


def usable_counts(ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike) -> list[Floats]:
    """The three columns, at the ages that have exposure and no absent value."""
    given = {"ages": ages, "deaths": deaths, "exposure": exposure}
    x, d, e = columns = [as_numbers(name, values, np.float64) for name, values in given.items()]
    if not x.shape == d.shape == e.shape == (x.size,):
        raise ValueError(
            "ages, deaths and exposure must be one-dimensional and equally long, "
            f"not of shapes {x.shape}, {d.shape} and {e.shape}."
        )
    for name, values in zip(given, columns, strict=True):
        wrong = (values < 0) | np.isinf(values)
        if wrong.any():
            i = wrong.argmax()
            raise DataError(
                f"{name} is {values[i]:g} at age {x[i]:g}. It cannot be negative or infinite."
            )
    usable = (e > 0) & ~np.isnan(x + d)
    lost = ~usable & ((d > 0) | (e > 0))
    if lost.any():
        warn(
            f"The fit leaves out {lost.sum()} of the ages, the first being {x[lost][0]:g}, "
            "for want of deaths or exposure."
        )
    if not d[usable].any():
        raise DataError("There are no deaths with exposure, so there is nothing to fit.")
    return [values[usable] for values in columns]


def poisson_fit(
    law: str, ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike
) -> tuple[float, float, float]:
    """Level, slope and constant."""
    x, d, e = usable_counts(ages, deaths, exposure)
    intercept, slope, constant = fit_hazards(law, x, d[None], e[None])[0].tolist()
    if slope == 0:
        raise DataError(
            f"The rates at ages {x.min():g} to {x.max():g} do not rise, as {law.title()}'s must. "
            "Fit adult ages alone, or use Exponential."
        )
    if not abs(intercept) < 700:
        raise DataError(
            f"No {law.title()} curve fits best at ages {x.min():g} to {x.max():g}: there are too "
            "few ages with deaths, or the rates are far from that shape."
        )
    return float(np.exp(intercept)), slope, constant

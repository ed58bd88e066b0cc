"""Parametric laws of the age at death."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from outsurv import _options
from outsurv._arrays.stacks import Floats
from outsurv._models import quadrature
from outsurv._models.fit import poisson_fit, usable_counts
from outsurv._verbs.life_table import life_table


class Law(ABC):
    """A distribution of the age at death. Its methods take a number or an array.

    >>> round(Exponential(rate=0.02).survival(50), 4)
    0.3679
    """

    _first_age = 0.0

    @abstractmethod
    def _hazard(self, x: Floats) -> Any: ...

    @abstractmethod
    def _cumulative(self, x: Floats) -> Any: ...

    @abstractmethod
    def _age_at(self, cumulative: Floats) -> Any:
        """The inverse of `_cumulative`."""

    @overload
    def hazard(self, age: float) -> float: ...
    @overload
    def hazard(self, age: ArrayLike) -> Floats: ...
    def hazard(self, age: ArrayLike) -> float | Floats:
        """The force of mortality μ(x), which is the death rate at an exact age.

        Args:
            age: an exact age, or an array of them.
        """
        return self._from_first_age(self._hazard, age)

    @overload
    def cumulative_hazard(self, age: float) -> float: ...
    @overload
    def cumulative_hazard(self, age: ArrayLike) -> Floats: ...
    def cumulative_hazard(self, age: ArrayLike) -> float | Floats:
        """H(x), the integral of μ up to x.

        Args:
            age: an exact age, or an array of them.
        """
        return self._from_first_age(self._cumulative, age)

    @overload
    def survival(self, age: float) -> float: ...
    @overload
    def survival(self, age: ArrayLike) -> Floats: ...
    def survival(self, age: ArrayLike) -> float | Floats:
        """The probability of surviving to an age, l(x) = exp(−H(x)).

        Args:
            age: an exact age, or an array of them.
        """
        return _plain(np.exp(-self.cumulative_hazard(age)))

    @overload
    def density(self, age: float) -> float: ...
    @overload
    def density(self, age: ArrayLike) -> Floats: ...
    def density(self, age: ArrayLike) -> float | Floats:
        """The density of the age at death, d(x) = μ(x) l(x).

        Args:
            age: an exact age, or an array of them.
        """
        alive = self.survival(age)
        return _plain(np.where(alive == 0, 0.0, self.hazard(age)) * alive)

    def table(self, ages: Iterable[float] = range(111), *, radix: float = 100_000) -> pl.DataFrame:
        """The law's exact life table on intervals that start at `ages`, the last being open.

        Args:
            ages: the intervals' lower bounds.
            radix: the survivors at the first age.

        Returns:
            The columns of `outsurv.life_table`.

        >>> round(Exponential(rate=0.02).table([0, 50])["ex"][0], 6)
        50.0
        """
        x = np.array(_options.rising("ages", ages))
        start = self.cumulative_hazard(x)
        if not np.isfinite(start[-1]):
            raise ValueError(f"No one is left long before age {x[-1]:g}. End the table earlier.")
        q = -np.expm1(-np.diff(start, append=np.inf))
        shares, weights = quadrature.rule()
        with np.errstate(divide="ignore", over="ignore"):
            deaths = self._age_at(start[:, None] - np.log1p(-q[:, None] * shares))
        width = np.diff(x, append=np.inf)
        ax = np.where(q > 1e-290, np.clip(deaths @ weights - x, 0, width), width / 2)
        age = x.astype(np.int64) if (x % 1 == 0).all() else x
        table = life_table(pl.DataFrame({"age": age, "qx": q, "ax": ax}), radix=radix, notes=True)
        return table.drop("note")

    def _from_first_age(self, function: Callable[[Floats], Any], age: ArrayLike) -> float | Floats:
        x = np.asarray(age, dtype=np.float64)
        with np.errstate(over="ignore", divide="ignore"):
            values = function(np.maximum(x, self._first_age))
        return _plain(np.where(x < self._first_age, 0.0, values))


@dataclass(frozen=True, init=False)
class Gompertz(Law):
    """μ(x) = level · exp(slope · x). Give `level`, or the `mode`, at which μ equals `slope`.

    Args:
        slope: the rise in the logarithm of the hazard with each year of age.
        mode: the commonest age at death.
        level: the hazard at age 0.

    >>> round(Gompertz(mode=61, slope=0.12).hazard(61), 9)
    0.12
    """

    level: float
    slope: float

    def __init__(
        self, *, slope: float, mode: float | None = None, level: float | None = None
    ) -> None:
        vars(self).update(level=_level(slope, mode, level), slope=float(slope))

    @property
    def mode(self) -> float:
        """The commonest age at death, if it is positive."""
        return (math.log(self.slope) - math.log(self.level)) / self.slope

    @classmethod
    def fit(cls, ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike) -> "Gompertz":
        """Fit the law to counts by Poisson likelihood.

        Args:
            ages: the ages at which the hazard is taken. Pass midpoints for the hazard at exact
                ages.
            deaths: the deaths at each age.
            exposure: the person-years at each age.

        Returns:
            The fitted law.

        >>> round(Gompertz.fit([60, 70], [10, 20], [1000, 1000]).hazard(80), 9)
        0.04
        """
        level, slope, _ = poisson_fit("gompertz", ages, deaths, exposure)
        return cls(level=level, slope=slope)

    def _hazard(self, x: Floats) -> Any:
        return np.exp(math.log(self.level) + self.slope * x)

    def _cumulative(self, x: Floats) -> Any:
        return self._hazard(x) / self.slope * -np.expm1(-self.slope * x)

    def _age_at(self, cumulative: Floats) -> Any:
        return np.logaddexp(0, np.log(cumulative) + self.slope * self.mode) / self.slope


@dataclass(frozen=True, init=False)
class Makeham(Law):
    """μ(x) = level · exp(slope · x) + constant. `mode` is that of the Gompertz part.

    Args:
        slope: the rise in the logarithm of the Gompertz part with each year of age.
        constant: the hazard that is added at every age.
        mode: the commonest age at death under the Gompertz part alone. Give this or `level`.
        level: the Gompertz part at age 0.

    >>> round(Makeham(mode=80, slope=0.1, constant=0.01).hazard(80), 9)
    0.11
    """

    level: float
    slope: float
    constant: float

    def __init__(
        self,
        *,
        slope: float,
        constant: float,
        mode: float | None = None,
        level: float | None = None,
    ) -> None:
        if _options.number("constant", constant) < 0:
            raise ValueError(f"constant cannot be negative, and is {constant!r}.")
        level = _level(slope, mode, level)
        vars(self).update(level=level, slope=float(slope), constant=float(constant))

    @classmethod
    def fit(cls, ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike) -> "Makeham":
        """Fit the law to counts by Poisson likelihood. The constant is held at 0 or above.

        Args:
            ages: the ages at which the hazard is taken. Pass midpoints for the hazard at exact
                ages.
            deaths: the deaths at each age.
            exposure: the person-years at each age.

        Returns:
            The fitted law.
        """
        level, slope, constant = poisson_fit("makeham", ages, deaths, exposure)
        return cls(level=level, slope=slope, constant=constant)

    @property
    def _senescent(self) -> Gompertz:
        return Gompertz(level=self.level, slope=self.slope)

    def _hazard(self, x: Floats) -> Any:
        return self._senescent._hazard(x) + self.constant

    def _cumulative(self, x: Floats) -> Any:
        return self._senescent._cumulative(x) + (self.constant * x if self.constant else 0)

    def _age_at(self, cumulative: Floats) -> Any:
        x = self._senescent._age_at(cumulative)
        if self.constant:
            # H is convex and each part alone overshoots, so Newton's method falls to the root.
            x = np.minimum(x, cumulative / self.constant)
            for _ in range(12):
                x = x - (self._cumulative(x) - cumulative) / self._hazard(x)
        return x


@dataclass(frozen=True, kw_only=True)
class Kannisto(Law):
    """μ(x) = z / (1 + z), where z = level · exp(slope · x): Gompertz's law, levelling off at 1.

    Args:
        level: z at age 0.
        slope: the rise in the logarithm of z with each year of age.

    >>> Kannisto(level=1.0, slope=0.1).hazard(0)
    0.5
    """

    level: float
    slope: float

    def __post_init__(self) -> None:
        _level(self.slope, None, self.level)

    @classmethod
    def fit(cls, ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike) -> "Kannisto":
        """Fit the law to counts by Poisson likelihood.

        Args:
            ages: the ages at which the hazard is taken. Pass midpoints for the hazard at exact
                ages.
            deaths: the deaths at each age.
            exposure: the person-years at each age.

        Returns:
            The fitted law.
        """
        level, slope, _ = poisson_fit("kannisto", ages, deaths, exposure)
        return cls(level=level, slope=slope)

    def _hazard(self, x: Floats) -> Any:
        return 1 / (1 + np.exp(-math.log(self.level) - self.slope * x))

    def _cumulative(self, x: Floats) -> Any:
        log_growth = _log_expm1(self.slope * x) - math.log1p(1 / self.level)
        return np.logaddexp(0, log_growth) / self.slope

    def _age_at(self, cumulative: Floats) -> Any:
        log_growth = _log_expm1(self.slope * cumulative) + math.log1p(1 / self.level)
        return np.logaddexp(0, log_growth) / self.slope


@dataclass(frozen=True)
class Exponential(Law):
    """A constant hazard.

    Args:
        rate: the hazard at every age.

    >>> Exponential(rate=0.02).hazard(70)
    0.02
    """

    rate: float

    def __post_init__(self) -> None:
        _positive("rate", self.rate)

    @classmethod
    def fit(cls, ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike) -> "Exponential":
        """Fit the law to counts by Poisson likelihood: all deaths over all exposure.

        Args:
            ages: the ages at which the hazard is taken. Pass midpoints for the hazard at exact
                ages.
            deaths: the deaths at each age.
            exposure: the person-years at each age.

        Returns:
            The fitted law.
        """
        _, died, exposed = usable_counts(ages, deaths, exposure)
        return cls(float(died.sum() / exposed.sum()))

    def _hazard(self, x: Floats) -> Any:
        return np.where(np.isnan(x), x, self.rate)

    def _cumulative(self, x: Floats) -> Any:
        return self.rate * x

    def _age_at(self, cumulative: Floats) -> Any:
        return cumulative / self.rate


@dataclass(frozen=True)
class Normal(Law):
    """A normal age at death, on the whole line. Its table is of those who reach the first age.

    Args:
        mean: the mean age at death.
        sd: its standard deviation.

    >>> Normal(mean=80, sd=10).survival(80)
    0.5
    """

    mean: float
    sd: float
    _first_age = -math.inf

    def __post_init__(self) -> None:
        _options.number("mean", self.mean)
        _positive("sd", self.sd)

    def _hazard(self, x: Floats) -> Any:
        from scipy.special import erfcx

        return math.sqrt(2 / math.pi) / self.sd / erfcx((x - self.mean) / self.sd / math.sqrt(2))

    def _cumulative(self, x: Floats) -> Any:
        from scipy.special import log_ndtr

        return -log_ndtr((self.mean - x) / self.sd)

    def _age_at(self, cumulative: Floats) -> Any:
        from scipy.special import ndtri_exp

        return self.mean - self.sd * ndtri_exp(-cumulative)


def _positive(name: str, value: object) -> float:
    number = _options.number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}.")
    return number


def _level(slope: float, mode: float | None, level: float | None) -> float:
    _positive("slope", slope)
    if (mode is None) == (level is None):
        raise TypeError("Give either mode or level.")
    if mode is None:
        return _positive("level", level)
    if abs(slope * _options.number("mode", mode)) > 700:
        raise ValueError(f"slope × mode must be within ±700, not {slope * mode:g}.")
    return slope * math.exp(-slope * mode)


def _log_expm1(x: Floats) -> Any:
    return x + np.log(-np.expm1(-x))


def _plain(values: Any) -> float | Floats:
    """An array as it is, and a single value as a float."""
    return values if np.ndim(values) else float(values)

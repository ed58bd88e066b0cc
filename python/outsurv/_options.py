"""Checks the options that arrays, expressions and frames share."""

import math
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any

from outsurv._errors import check_choice

KINDS = ("dx", "lx", "qx", "mx")
TIES = ("equal", "proportional", "proportional_by_age", "refined")
ERRORS = ("raise", "null")
ONE_SIDE = ("ex", "sd", "iqr", "gini", "edagger", "entropy")
OF_PAIR = (
    *("tie", "overlap", "stratification", "kl"),
    *("phi_normal", "outsurvival_time", "outsurvival_margin"),
)
SEX_CODES = {"male": 1.0, "female": 2.0, "total": 0.0}


def check_shared(kind: str, ties: str, errors: str) -> None:
    check_choice("kind", kind, KINDS)
    check_choice("ties", ties, TIES)
    check_choice("errors", errors, ERRORS)


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int, most: int) -> int:
    """1e5 will do as well as 100_000."""
    real: Any = isinstance(value, Real) and not isinstance(value, bool)
    if not real or not least <= value <= most or value % 1:
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def start(from_age: float | None) -> float | None:
    return None if from_age is None else number("from_age", from_age)


def rising(name: str, values: Iterable[Any]) -> list[float]:
    """Age bounds given as an option."""
    ages = [number(name, age) for age in values]
    if not ages or any(b <= a for a, b in pairwise(ages)):
        raise ValueError(f"{name} must be the intervals' lower bounds, rising and without repeats.")
    return ages


def pair(name: str, value: Any) -> tuple[Any, Any]:
    """An option that is given for A and for B."""
    if value is None:
        return None, None
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError(f"{name} must be a pair: A's, then B's.")
    return value[0], value[1]


def sex_code(sex: str | None) -> float:
    if sex is None:
        return 0.0
    check_choice("sex", sex, SEX_CODES)
    return SEX_CODES[sex]


def normal_quantile(level: float) -> float:
    """The multiple of a standard error that spans a two-sided interval."""
    from statistics import NormalDist

    if not 0 < number("ci", level) < 1:
        raise ValueError(f"ci must be a level between 0 and 1, such as 0.95, not {level!r}.")
    return NormalDist().inv_cdf((1 + level) / 2)

"""The choices that users have, the table of measures, and the checks of options."""

import math
from collections.abc import Iterable
from itertools import pairwise
from numbers import Real
from typing import Any, Literal, NamedTuple, TypedDict, cast, get_args

from outsurv._errors import check_choice, warn

Kind = Literal["dx", "lx", "qx", "mx"]
FrameKind = Literal[Kind, "count"]
Ties = Literal["equal", "proportional", "proportional_by_age", "refined"]
Errors = Literal["raise", "null"]
Sex = Literal["male", "female", "total"]
Across = Literal["sex"]
OldAge = Literal["kannisto"]
CiMethod = Literal["delta", "chiang", "bootstrap"]
AxRule = Literal["source", "un", "midpoint", "greville", "constant_hazard"]
InfantRule = Literal["auto", "andreev_kingkade", "coale_demeny", "coale_demeny_q0", "none"]
Decomposed = Literal["phi", "gap", "ex", "ex_male", "ex_female", "ex_a", "ex_b"]
ComparisonName = Literal["period", "cohort", "compare", "subgroups", "against"]
ModelName = Literal["ratio_trend", "gompertz", "lee_carter", "li_lee", "product_ratio"]
FIGURE_FORMATS = ("png", "svg", "pdf", "html")
PUBLISHED_COVERAGE = (
    "In backtests, the 80% intervals of the four published models held only 28–71% of the time "
    "(about 30% for li_lee), and those of ratio_trend about 80%."
)
JumpRates = Literal["fitted", "observed"]
Adjust = Literal["dt", "e0"]
Curve = Literal["gompertz", "graduated", "observed"]
MOST_RATE_DRAWS = 100_000
"""Random draws of whole sets of rates, of which each costs as much as the estimate."""

By = str | Iterable[str] | None

MeasureName = Literal[
    "ex", "sd", "iqr", "gini", "edagger", "entropy", "gap", "win", "loss", "tie", "undecided",
    "overlap", "stratification", "kl", "phi_normal", "outsurvival_time", "outsurvival_margin",
]  # fmt: skip


class Measure(NamedTuple):
    """How a measure is described and shown. Its formula is in Rust, under the same name."""

    tables: Literal[1, 2]
    """How many tables it takes. A measure of one has a column for each side."""
    title: str
    unit: Literal["years", "probability", "0 to 1", "nats"] | None = None


MEASURES: dict[MeasureName, Measure] = {
    "ex": Measure(1, "Life expectancy", "years"),
    "sd": Measure(1, "Standard deviation of lifespans", "years"),
    "iqr": Measure(1, "Interquartile range of lifespans", "years"),
    "gini": Measure(1, "Gini coefficient of lifespans"),
    "edagger": Measure(1, "Years lost at death, e†", "years"),
    "entropy": Measure(1, "Life table entropy"),
    "gap": Measure(2, "Gap in life expectancy", "years"),
    "win": Measure(2, "Chance that A dies in a later age interval", "probability"),
    "loss": Measure(2, "Chance that A dies in an earlier age interval", "probability"),
    "undecided": Measure(2, "Chance that both reach to_age", "probability"),
    "tie": Measure(2, "Chance of dying in the same age interval", "probability"),
    "overlap": Measure(2, "Overlap of the distributions", "probability"),
    "stratification": Measure(2, "Stratification", "0 to 1"),
    "kl": Measure(2, "Kullback–Leibler divergence", "nats"),
    "phi_normal": Measure(2, "φ of two normal distributions", "probability"),
    "outsurvival_time": Measure(2, "Outsurvival time", "years"),
    "outsurvival_margin": Measure(2, "Outsurvival margin", "years"),
}
DEFAULT_MEASURES: tuple[MeasureName, ...] = ("ex", "sd")


def find_measure(name: str) -> Measure | None:
    """The measure of that name, if there is one."""
    return MEASURES.get(cast(MeasureName, name))


class TableOptions(TypedDict, total=False):
    """The options that say how tables are built from a frame's columns."""

    by: By
    value: str | None
    age: str
    kind: FrameKind | None
    old_age: OldAge | None
    check: bool


class MethodOptions(TableOptions, total=False):
    """The options that say how tables are compared."""

    to_age: float | None
    ties: Ties
    errors: Errors
    suppressed: float | None
    ci_method: CiMethod
    draws: int
    seed: int | None


class Options(MethodOptions, total=False):
    """All options of the comparisons, as `period` explains them."""

    from_age: float | Iterable[float] | Literal["all"] | None
    measures: MeasureName | Iterable[MeasureName] | None
    ci: float | None


_INTERVAL_OPTIONS = ("ci", "ci_method", "draws", "seed")


def of_tables(options: Options) -> TableOptions:
    """Those of the options that say how tables are built."""
    names = TableOptions.__annotations__
    return cast(TableOptions, {k: v for k, v in options.items() if k in names})


def without_intervals(options: Options) -> Options:
    """The same comparison, with no confidence intervals."""
    return cast(Options, {k: v for k, v in options.items() if k not in _INTERVAL_OPTIONS})


def check(name: str, value: object, choices: object) -> None:
    """Refuse an option that is none of the strings in the `Literal` type `choices`."""
    check_choice(name, value, get_args(choices))


def check_shared(kind: Kind, ties: Ties, errors: Errors) -> None:
    """Check the choices that arrays and expressions share."""
    check("kind", kind, Kind)
    check("ties", ties, Ties)
    check("errors", errors, Errors)


def warn_of_no_effect(names: Iterable[str], condition: str) -> None:
    """Warn of options that were given but do nothing under a `condition`, such as "without ci"."""
    if listed := list(names):
        warn(f"{' and '.join(listed)} {'have' if listed[1:] else 'has'} no effect {condition}.")


def number(name: str, value: object) -> float:
    """An option that must be a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def switch(name: str, value: object) -> bool:
    """An option that must be true or false."""
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def whole(name: str, value: Any, least: int, most: int) -> int:
    """An option that must be a whole number, which may be written as a float: 1e5."""
    real: Any = isinstance(value, Real) and not isinstance(value, bool)
    if not real or not least <= value <= most or value % 1:
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def start(from_age: object) -> float | None:
    """One starting age. `None` is the first age, here as in Rust."""
    return None if from_age is None else number("from_age", from_age)


def end(to_age: object, from_age: object) -> float | None:
    """The age at which life is cut off, which must be above any starting age that is a number."""
    if to_age is None:
        return None
    age = number("to_age", to_age)
    starts = from_age if isinstance(from_age, list) else [from_age]
    if any(isinstance(start, float) and start >= age for start in starts):
        raise ValueError(f"to_age must be above from_age, and is {age:g}.")
    return age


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


def normal_quantile(level: float) -> float:
    """The multiple of a standard error that spans a two-sided interval."""
    from statistics import NormalDist

    if not 0 < number("ci", level) < 1:
        raise ValueError(f"ci must be a level between 0 and 1, such as 0.95, not {level!r}.")
    return NormalDist().inv_cdf((1 + level) / 2)

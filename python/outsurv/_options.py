"""The choices that users have, the table of measures, and the checks of options."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from numbers import Real
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar, cast, get_args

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
DEFAULT_MODEL: ModelName = "ratio_trend"
"""What completes cohorts and couples."""
FIRST_PROJECTED = 2020
"""Where tables that run past the present year are taken to become a projection, if nothing says.

It is so in the UN's World Population Prospects 2019. Later revisions and other sources begin later.
"""
FIGURE_FORMATS = ("png", "svg", "pdf", "html")
PUBLISHED_COVERAGE = (
    "In backtests, the 80% intervals of the four published models held only 28–71% of the time "
    "(about 30% for li_lee), and those of ratio_trend about 80%."
)
JumpRates = Literal["fitted", "observed"]
Adjust = Literal["dt", "e0"]
Curve = Literal["gompertz", "graduated", "observed"]
FEWEST_DRAWS = 10
"""The fewest random draws from which limits are taken."""
MOST_RATE_DRAWS = 100_000
"""Random draws of whole sets of rates, of which each costs as much as the estimate."""

By = str | Iterable[str] | None
Seed = Any
"""A number, None, or anything else that `numpy.random.default_rng` takes; see `seed`."""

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


class ValueOptions(TypedDict, total=False):
    """The options that say which columns hold the tables, and how their rates are found."""

    by: By
    value: str | None
    age: str
    kind: FrameKind | None
    old_age: OldAge | None


class ColumnOptions(ValueOptions, total=False):
    """The options that say how tables are built from a frame's columns: those of `roles.find`."""

    check: bool


class TableOptions(ColumnOptions, total=False):
    """The options of every verb that builds life tables."""

    errors: Errors


class CutOffOptions(TableOptions, total=False):
    """The options of a verb that can also cut life off at an age."""

    to_age: float | None


class MethodOptions(CutOffOptions, total=False):
    """The options that say how tables are compared."""

    ties: Ties
    suppressed: float | None
    ci_method: CiMethod
    draws: int | None
    seed: Seed


class Options(MethodOptions, total=False):
    """The options of a comparison of the tables as they are. `_signature.py` explains each."""

    from_age: float | Iterable[float] | Literal["all"] | None
    measures: MeasureName | Iterable[MeasureName] | None
    ci: float | None


class AreaOptions(Options, total=False):
    """The options of a comparison that may first smooth small areas."""

    smooth: str | None


DEFAULTS: dict[str, object] = {
    "age": "age",
    "check": True,
    "errors": "raise",
    "ties": "equal",
    "ci_method": "delta",
    "across": "sex",
}
"""The shared options whose default is not None."""
_INTERVAL_OPTIONS = ("ci", "ci_method", "draws", "seed")
_RATE_OPTIONS = ("from_age", "to_age", "ties", "measures", "check", "errors")
_Group = TypeVar("_Group")


def only(group: type[_Group], options: Mapping[str, object]) -> _Group:
    """Those of the `options` that are keys of the TypedDict `group`."""
    return cast(_Group, {k: v for k, v in options.items() if k in group.__annotations__})


def of_tables(options: ColumnOptions) -> ColumnOptions:
    """Those of the options that say how tables are built."""
    return only(ColumnOptions, options)


def without_intervals(options: Options) -> Options:
    """The same comparison, with no confidence intervals."""
    return cast(Options, {k: v for k, v in options.items() if k not in _INTERVAL_OPTIONS})


def for_rates(options: Options) -> Options:
    """The options that still apply once a model has turned the tables into rates."""
    return cast(Options, {k: v for k, v in options.items() if k in _RATE_OPTIONS})


def reusable(value: Any) -> Any:
    """An iterator as a list, since an option may be read several times; all else as it is."""
    return list(value) if isinstance(value, Iterator) else value


def given(options: Mapping[str, object], *names: str) -> list[str]:
    """Those of the `names` that `options` sets to other than their default."""
    return [
        name
        for name in names
        if options.get(name) is not None
        and (name not in DEFAULTS or options[name] != DEFAULTS[name])
    ]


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
        *others, last = listed
        subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
        warn(f"{subject} no effect {condition}.")


def warn_if_given(condition: str, **options: object) -> None:
    """`warn_of_no_effect` for those of the `options` that are not at their default."""
    warn_of_no_effect(given(options, *options), condition)


def seed(value: Seed) -> int:
    """Any seed as a whole number from 0 on.

    None draws a new one now, so that a lazy result has one set of draws however often it is
    collected. A fraction is cut to a whole number, and a generator gives its next one.
    """
    try:
        if value is None:
            return int.from_bytes(os.urandom(8), "little")
        if isinstance(value, str | bytes) or (
            hasattr(value, "__int__") and not getattr(value, "ndim", 0)
        ):
            return int(value) if int(value) >= 0 else int(value) % 2**63
        import numpy as np

        if isinstance(value, np.random.RandomState):
            return int(value.randint(2**63, dtype=np.uint64))
        return int(np.random.default_rng(value).integers(2**63))
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"seed must be a whole number or a numpy Generator, not {value!r}."
        ) from None


def draws_or(name: str, value: Any, default: int, draws: Any) -> tuple[str, Any]:
    """The name and value of a number of random draws, given as `draws` or by its older `name`."""
    if draws is None:
        return name, value
    if value not in (default, draws):
        raise ValueError(f"draws is another name for {name}, so give only one of them.")
    return "draws", draws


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


def from_ages(from_age: object) -> float | list[float] | Literal["all"] | None:
    """The starting ages of a comparison as plain numbers, with several sorted."""
    if isinstance(from_age, str) and from_age == "all":
        return "all"
    if isinstance(from_age, str) or not isinstance(from_age, Iterable):
        return start(from_age)
    ages = sorted({number("from_age", age) for age in from_age})
    return ages if len(ages) > 1 else next(iter(ages), None)


def years(name: str, value: Any) -> tuple[int, ...]:
    """An option that is a calendar year, or several."""
    several = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(whole(f"A year of {name}", year, 0, 9999) for year in several)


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

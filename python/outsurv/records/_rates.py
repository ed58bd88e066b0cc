"""Turn two tabulations into deaths and person-years on common ages."""

import math
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError, warn
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._shorten import quoted, some
from outsurv.records._tabulation import OLDEST, REPLICATES, SEXES, Tabulation, Unknown

if TYPE_CHECKING:
    from outsurv._models.pclm import Starts

_ADULT_AGE = 25
_LAST_AGE = 110
_FITTED_YEARS = 30  # below the top age, which give the curve that is carried beyond it
_FEW = 500  # records of one group and sex, under which φ is too noisy to trust


@dataclass(frozen=True)
class Counts:
    """Arrays by sex, group and age. `exposure` has a last axis: the estimate, then replicates."""

    group: str
    sexes: list[str]
    labels: list[str]
    ages: "Starts"
    deaths: Floats
    exposure: Floats

    def frame(self, weights: range) -> pl.DataFrame:
        """The tidy frame, with the key `replicate`."""
        exposure = self.exposure[..., weights]
        sex, label, age, weight = np.indices(exposure.shape).reshape(4, -1)
        return pl.DataFrame(
            {
                "replicate": weight,
                self.group: pl.Series(self.labels, dtype=pl.Enum(self.labels)).gather(label),
                "sex": pl.Series(self.sexes).gather(sex),
                "age": self.ages[age],
                "deaths": self.deaths[sex, label, age],
                "exposure": exposure.ravel(),
            }
        )


def rates(
    deaths: Tabulation,
    population: Tabulation,
    *,
    from_age: int | None = None,
    unknown: Unknown = "spread",
) -> pl.DataFrame:
    """A tidy frame of `deaths` and `exposure` by group, sex and age, pooled over the years.

    Args:
        deaths: a `Tabulation` of the death records.
        population: a `Tabulation` of the person-years lived.
        from_age: the first age; by default 25, or the next age at which both sides begin an age
            group.
        unknown: records of unknown sex, age or group are `spread` in proportion to the known ones,
            or left out by `drop`.

    Returns:
        The group, `sex`, `age`, `deaths` and `exposure` in person-years.

    >>> from outsurv.records import tabulate
    >>> cells = pl.DataFrame({"sex": "f", "age": [60, 80], "town": "Ely"})
    >>> died = tabulate(cells.with_columns(n=pl.Series([800, 900])), "town", weight="n")
    >>> lived = tabulate(cells.with_columns(n=pl.Series([45e3, 6e3])), "town", weight="n")
    >>> rates(died, lived).row(0)
    ('Ely', 'female', 60, 800.0, 45000.0)
    """
    counts = joined(deaths, population, from_age, unknown)
    return counts.frame(range(1)).drop("replicate").sort(counts.group, "sex", "age")


def first_age(deaths: Tabulation, population: Tabulation, from_age: float | None) -> int:
    """The age to start from, which must not lie inside an age group of either side."""
    splits = {"deaths": _inside_groups(deaths), "population": _inside_groups(population)}
    if from_age is None:
        adult = int(max([_ADULT_AGE, *population.table["age"].drop_nulls().sort().head(1)]))
        inside = set[int]().union(*splits.values())
        return next((age for age in range(adult, _LAST_AGE) if age not in inside), adult)
    if not isinstance(from_age, Real) or from_age not in range(_LAST_AGE):
        raise ValueError(f"from_age must be a whole number under {_LAST_AGE}, not {from_age!r}.")
    for name, inside in splits.items():
        if from_age in inside:
            raise DataError(
                f"The ages of the {name} come in groups, and {from_age} is inside one. "
                "Start from the first age of a group."
            )
    return int(from_age)


def _group_starts(side: Tabulation) -> list[int]:
    """The ages from 5 on, if they are all multiples of five; else none, for single years."""
    ages = side.table["age"].drop_nulls().unique().sort().to_list()
    return [] if any(age % 5 for age in ages if age > 1) else [age for age in ages if age > 1]


def _inside_groups(side: Tabulation) -> set[int]:
    """The ages that lie inside an age group, and so cannot start a table."""
    starts = _group_starts(side)
    if len(starts) < 2:
        return set()
    step = math.gcd(*(start - starts[0] for start in starts))
    first = 2 if starts[0] == 5 else starts[0]
    return {age for age in range(first, starts[-1]) if (age - starts[0]) % step}


def joined(
    deaths: Tabulation, population: Tabulation, from_age: float | None, unknown: Unknown
) -> Counts:
    """Put deaths and person-years on the same sexes, groups and age intervals."""
    if not isinstance(deaths, Tabulation) or not isinstance(population, Tabulation):
        raise TypeError("Pass the results of read_nchs, read_acs or tabulate.")
    if deaths.group in (*VALUE_COLUMNS, "note", "replicate"):
        raise ValueError(f"The group cannot be {deaths.group!r}, a column of the rates. Rename it.")
    start = first_age(deaths, population, from_age)
    sides = {"deaths": deaths, "population": population}
    chosen = {name: side.select(from_age=start, unknown=unknown) for name, side in sides.items()}
    labels = _shared_labels(*chosen.values())
    present = [any(sex in side.table["sex"] for side in chosen.values()) for sex in SEXES]
    if not any(present):
        raise DataError(f"No record from age {start} has a sex.")
    sexes = [*compress(SEXES, present)]
    cubes = []
    for name, side in sides.items():
        if found := side.select(from_age=start).unknown:
            listed = ", ".join(f"{n:,} of unknown {field}" for field, n in found.items())
            fate = "dropped" if unknown == "drop" else "spread in proportion"
            warn(f"Among the records of the {name}, {listed} were {fate}.")
        _warn_if_small(name, chosen[name], labels)
        # Children stay until unknown ages are spread, since some of those are theirs.
        cubes.append(_cube(side.select(unknown=unknown), labels)[present])
    died, exposure = cubes[0][..., 0], cubes[1] * _years_factor(deaths, population)
    empty = (died[..., start:].sum(2) <= 0) | (exposure[:, :, start:, 0].sum(2) <= 0)
    if empty.any():
        sex, label = np.argwhere(empty)[0]
        raise DataError(
            f"There are no deaths or no population from age {start} for {deaths.group}="
            f"{labels[label]}, sex={sexes[sex]}. Merge that group with another."
        )
    if died.sum() > exposure[..., 0].sum():
        warn("There are more deaths than person-years. Are the two swapped, or weights missing?")
    if population.top_age is not None:
        for table in np.ndindex(died.shape[:2]):
            _spread_top(exposure[table], died[table], population.top_age)
    ages = _bounds(died, exposure[..., 0], start, _group_starts(deaths))
    died, exposure = (np.add.reduceat(cube, ages, axis=2) for cube in (died, exposure))
    # Replicate weights can be negative, and a thin cell's sum with them.
    exposure = np.maximum(exposure, exposure[..., :1] / 10)
    return Counts(deaths.group, sexes, labels, ages, died, exposure)


def _shared_labels(deaths: Tabulation, population: Tabulation) -> list[str]:
    died, lived = (
        side.table[side.group].drop_nulls().unique().sort().to_list()
        for side in (deaths, population)
    )
    shared = [label for label in died if label in lived]
    alone = "; ".join(
        f"only in the {name}: {some(only, 20, show=quoted)}"
        for name, labels in (("deaths", died), ("population", lived))
        if (only := [label for label in labels if label not in shared])
    )
    if not shared:
        raise DataError(
            f"Deaths and population share no label of {deaths.group} at the ages compared "
            f"({alone or 'both are empty'}). Recode them alike."
        )
    if alone:
        warn(f"Deaths and population disagree on labels, and these are left out ({alone}).")
    return shared


def _warn_if_small(name: str, side: Tabulation, labels: list[str]) -> None:
    table = side.table.drop_nulls(["sex", side.group])
    size = pl.max_horizontal("records", "count") if name == "deaths" else pl.col("records")
    if name == "population" and table["records"].max() == 1:
        size = pl.col("count")  # a table of totals, not a sample
    sizes = table.group_by(side.group, "sex").agg(size=size.sum()).sort(side.group, "sex")
    small = [
        f"{label} {sex}s: {n:,.0f}"
        for label, sex, n in sizes.rows()
        if n < _FEW and label in labels
    ]
    if small:
        warn(
            f"Some groups are too small for a reliable φ, with under {_FEW} records of the {name} "
            f"({some(small, 20, '; ')}). Pool more years, or merge groups."
        )


def _years_factor(deaths: Tabulation, population: Tabulation) -> float:
    """The factor that scales the person-years to the deaths' number of years."""
    died, lived = deaths.years, population.years
    span = len(lived) or population.span
    if died == lived or (
        len(died) <= 1 and len(lived) <= 1 and not (died and lived) and (span or 1) == 1
    ):
        return 1.0
    covered = (
        f"The deaths are of {', '.join(map(str, died)) or 'unstated years'} and the population of "
        f"{', '.join(map(str, lived)) or 'unstated years'}"
    )
    if not died or not span:
        warn(f"{covered}. The population is taken to be the person-years of the whole period.")
        return 1.0
    counted = "" if lived else f", counted as {span} from the files given"
    scaled = "" if len(died) == span else f" Person-years were multiplied by {len(died)}/{span}."
    warn(f"{covered}{counted}. They should cover the same years.{scaled}")
    return len(died) / span


def _cube(side: Tabulation, labels: list[str]) -> Floats:
    """Counts by sex, group, age and weight, with the unknown spread and the years pooled."""
    table = side.table
    every = table[side.group].drop_nulls().unique().sort().cast(pl.String).to_list()
    weights = table.select("count", pl.col(REPLICATES)).to_numpy()
    cube = np.zeros((len(SEXES) + 1, len(every) + 1, OLDEST + 2, weights.shape[1]))
    places = table.select(
        pl.col("sex").cast(pl.Enum(SEXES)).to_physical(),
        pl.col(side.group).cast(pl.String).cast(pl.Enum(every)).to_physical(),
        "age",
    )
    np.add.at(cube, tuple(places.cast(pl.Int64).fill_null(-1).to_numpy().T), weights)
    for axis in (0, 2, 1):
        _spread_unknown(np.moveaxis(cube, axis, 0))
    cube[:, :, _LAST_AGE] = cube[:, :, _LAST_AGE:].sum(2)
    return cube[:-1, [every.index(label) for label in labels], : _LAST_AGE + 1]


def _spread_unknown(cube: Floats) -> None:
    """Spread the last slice, the unknown, in proportion to otherwise similar known records."""
    known = cube[:-1, ..., 0].copy()
    known[:, -1] += known[:, :-1].sum(1)
    known[:, :, -1] += known[:, :, :-1].sum(2)
    for wider in (known.sum(2, keepdims=True), known.sum((1, 2), keepdims=True)):
        known = np.where(known.sum(0) > 0, known, wider)
    totals = known.sum(0)
    cube[:-1] += (known / np.where(totals > 0, totals, 1))[..., None] * cube[-1]
    cube[-1] = 0


def _spread_top(exposure: Floats, deaths: Floats, top_age: int) -> None:
    """Pool the population from `top_age`, and spread it over single years.

    The model's offset is the number who die later in life. The population is close to a smooth
    multiple of that, whereas its own logarithm bends too sharply to be extrapolated.
    """
    from outsurv._models.pclm import spread  # Here, since scipy takes a second to load.

    first = max(top_age - _FITTED_YEARS, 0)
    later = (np.cumsum(deaths[::-1])[::-1] - deaths / 2)[first:]
    starts = np.append(np.arange(0, top_age - first, 5), top_age - first)
    grouped = np.maximum(np.add.reduceat(exposure[first:], starts), 0)
    if not later[starts[-1]] or not grouped[-1, 0]:
        return
    # Weighted sums are far noisier than Poisson counts; the deaths give a fairer scale.
    scale = deaths[first:].sum() / grouped[:, 0].sum()
    smoothing = None
    for weight, counts in enumerate(grouped.T):
        single, smoothing = spread(counts * scale, starts, later, smoothing)
        exposure[top_age:, weight] = single[starts[-1] :] / scale


def _bounds(deaths: Floats, exposure: Floats, start: int, groups: list[int]) -> "Starts":
    """Ages such that every table has exposure in each interval, and deaths in the last.

    Where the deaths come in age `groups`, none of those is split.
    """
    ages = np.arange(_LAST_AGE + 1)
    lived = exposure > 0
    possible = lived.any((0, 1)) & (ages > start) & (np.isin(ages, groups) | (not groups))
    for cube in (deaths, exposure):
        possible &= (np.cumsum(cube[..., ::-1], axis=2)[..., ::-1] > 0).all((0, 1))
    bounds = [start]
    for age in ages[possible]:
        if lived[..., bounds[-1] : age].any(2).all():
            bounds.append(age)
    if len(bounds) < 2:
        raise DataError(f"The records from age {start} are too few to make two age intervals.")
    if merged := possible.sum() + 1 - len(bounds):
        warn(f"{merged} of the age intervals were merged, where a group has no population.")
    return np.array(bounds)

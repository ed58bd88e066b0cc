"""Detect rates per 1,000 and counts in thousands, from plausible mortality."""

from statistics import median

import polars as pl

from outsurv._errors import DataError
from outsurv._read.grid import Log
from outsurv._read.hints import hint_usage
from outsurv._read.verify.sample import Sample, dying, rate

_SCALES = (1, 100, 1_000, 10_000, 100_000, 1_000_000)
# An age, and the lowest and highest yearly death rate from it: the HMD's, with room to spare.
_PLAUSIBLE = (
    (90, 0.08, 0.75),
    (80, 0.02, 0.35),
    (70, 0.006, 0.2),
    (60, 0.002, 0.1),
    (30, 2e-4, 0.04),
)


def rescale(sample: Sample, name: str, given: float | None, stated: int | None) -> None:
    """Make the rates `name` per person. A denominator is `given` by hint, `stated` by heading."""
    per = given or _per_by_survivors(sample, name) or _per_by_level(sample, name, stated)
    if per != 1:
        if not given:
            sample.scaled[name] = f"{name} was read as per {per:,}"
        sample.frame = sample.frame.with_columns(pl.col(name) / per)
        for table in sample.tables:
            for row in table:
                row[name] = row[name] and row[name] / per


def _per_by_survivors(sample: Sample, name: str) -> int | None:
    """Find the denominator by comparing the rates with those that lx implies."""
    ratio = sample.ratio(name, dying if name == "qx" else rate, "lx") if "lx" in sample else None
    return next((per for per in _SCALES if ratio and 0.7 < ratio / per < 7), None)


def _per_by_level(sample: Sample, name: str, stated: int | None) -> int:
    """Find the denominator from the rates at the oldest ages, by medians, which resist typos."""
    steps = list(sample.steps(name))
    if "lx" in sample and not stated and all(row[name] <= 1 for row, _, _ in steps):
        return 1
    top = max((row[name] or 0 for table in sample.tables for row in table), default=0)
    if name == "qx" and top in _SCALES:  # Rows after a table's end repeat the certainty of dying.
        steps = [step for step in steps if step[0][name] != top]
    for start, least, most in _PLAUSIBLE:
        band = [
            (row[name], n)
            for row, _, n in steps
            if start <= row["age"] < start + (30 if start == 30 else 10)
        ]
        if len(band) < 2:
            continue
        level = median(value / (n if name == "qx" else 1) for value, n in band)
        lowest = least / 2 if name == "qx" else least
        fits = [per for per in _SCALES if lowest <= level / per <= most]
        if name == "qx":
            fits = [per for per in fits if top == per] or [per for per in fits if top <= per]
        if stated and (stated in fits or top > 1.5):
            return stated
        if len(fits) == 1 and (top > 1 or fits == [1]):
            return fits[0]
        if median(value for value, _ in band) <= 1.5 and (1 in fits or not fits or top <= 1.5):
            return 1
        break
    else:
        if stated or not steps or median(row[name] for row, _, _ in steps) <= 1:
            return stated or 1
    raise DataError(
        f"{sample.log.origin}: {name} is too large to be per person, and nothing says per how "
        f"many it is. Give that number, as in {hint_usage('per', 1000)}."
    )


def match_counts(frame: pl.DataFrame, per: float | None, tidy: bool, log: Log) -> pl.DataFrame:
    """Catch deaths or a population in thousands that no heading says to be so."""
    both = frame.select("age", "deaths", "exposure").filter(pl.all_horizontal(pl.all().is_finite()))

    def crude_rate(ages: pl.Expr) -> float | None:
        deaths, exposure = both.filter(ages).drop("age").sum().row(0)
        return deaths / exposure if exposure > 0 else None

    if (crude_rate(pl.col("age") < 90) or 0) > 0.5:
        if per:
            return frame.with_columns(pl.col("exposure") * per)
        doubt = (
            "The deaths are too many for the population. If that is in thousands, "
            f"give {hint_usage('per', 1000)}"
        )
        if not tidy:
            raise DataError(f"{log.origin}: {doubt}.")
        log.caution(doubt)
    elif (crude_rate(pl.col("age") >= 70) or 1) < 0.002:
        log.caution(
            "The deaths are too few for the population: in thousands, or of some causes only"
        )
    return frame

"""Detect rates per 1,000 or 100,000, from plausible mortality."""

from statistics import median

import polars as pl

from outsurv._read.guess.sample import Sample, dying, rate
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import LineError
from outsurv._read.mortality import PLAUSIBLE, SCALES

#: Even at the oldest ages, a yearly death rate is seldom higher.
_HIGHEST_RATE = 1.5


def rescale(sample: Sample, name: str, given: float | None, stated: int | None) -> None:
    """Make the rates `name` per person. A denominator is `given` by hint, `stated` by heading."""
    per = given or _per_by_survivors(sample, name) or _per_by_level(sample, name, stated)
    if per != 1:
        if not given:
            sample.scaled[name] = f"{name} was read as per {per:,}"
        sample.per[sample.claimed[name]] = per
        sample.frame = sample.frame.with_columns(pl.col(name) / per)
        for table in sample.tables:
            for row in table:
                row[name] = row[name] and row[name] / per


def _per_by_survivors(sample: Sample, name: str) -> int | None:
    """Find the denominator by comparing the rates with those that lx implies."""
    ratio = sample.ratio(name, dying if name == "qx" else rate, "lx") if "lx" in sample else None
    return next((per for per in SCALES if ratio and 0.7 < ratio / per < 7), None)


def _per_by_level(sample: Sample, name: str, stated: int | None) -> int:
    """Find the denominator from the rates at the oldest ages, by medians, which resist typos."""
    steps = list(sample.steps(name))
    if "lx" in sample and not stated and all(row[name] <= 1 for row, _, _ in steps):
        return 1
    top = max((row[name] or 0 for table in sample.tables for row in table), default=0)
    if name == "qx" and top in SCALES:  # Rows after a table's end repeat the certainty of dying.
        steps = [step for step in steps if step[0][name] != top]
    # The rates of one cause can be at any level.
    for start, end, least, most in () if sample.is_by_cause else reversed(PLAUSIBLE):
        band = [(row[name], n) for row, _, n in steps if start <= row["age"] < end]
        if len(band) < 2:
            continue
        level = median(value / (n if name == "qx" else 1) for value, n in band)
        lowest = least / 2 if name == "qx" else least
        fits = [per for per in SCALES if lowest <= level / per <= most]
        if name == "qx":
            fits = [per for per in fits if top == per] or [per for per in fits if top <= per]
        if stated and (stated in fits or top > _HIGHEST_RATE):
            return stated
        if len(fits) == 1 and (top > 1 or fits == [1]):
            return fits[0]
        if median(value for value, _ in band) <= _HIGHEST_RATE and (
            1 in fits or not fits or top <= _HIGHEST_RATE
        ):
            return 1
        break
    else:
        if stated or not steps or median(row[name] for row, _, _ in steps) <= 1:
            return stated or 1
    likely = 1000 if top <= _HIGHEST_RATE * 1000 else 100_000
    raise LineError(
        f"{sample.log.origin}: {name} is too large to be per person, and nothing says per how "
        "many it is.",
        "per",
        hint=f"Give that number, as in {hint_usage('per', likely)}.",
    )

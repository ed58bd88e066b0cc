"""How like human mortality some numbers are. Guesses are judged by this; no result rests on it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import polars as pl

#: Numbers by age, with the ages rising.
ByAge = Sequence[tuple[float, float]]

SCALES = (1, 100, 1_000, 10_000, 100_000, 1_000_000)
#: Ages, and the lowest and highest yearly death rate at them: the HMD's, with room to spare.
PLAUSIBLE = (
    (30, 60, 2e-4, 0.04),
    (60, 70, 0.002, 0.1),
    (70, 80, 0.006, 0.2),
    (80, 90, 0.02, 0.35),
    (90, 100, 0.08, 0.75),
)
#: From one of these bands to the next, rates rise by at least this factor. Counts of deaths do not.
_LEAST_RISE = 1.4
#: With fewer bands, numbers may have the level and the rise of mortality by chance.
_FEWEST_BANDS = 3
#: The ages at which the sexes are compared: those of many deaths, short of the open interval.
_ADULT_AGES = (40, 79)


def yearly_rates(numbers: ByAge, quantity: str) -> ByAge:
    """The death rates that some `numbers` imply, if they are `lx`, `qx` or `mx`."""
    if quantity == "mx":
        return numbers
    rates = []
    for (age, now), (end, later) in pairwise(numbers):
        surviving = 1 - now if quantity == "qx" else (later / now if now > 0 else 0)
        rates.append((age, -math.log(surviving) / (end - age) if surviving > 0 else math.inf))
    return rates


def is_human(rates: ByAge) -> bool | None:
    """Whether yearly death rates have people's level and rise; None if too few ages show it."""
    levels, fits = [], []
    for start, end, least, most in PLAUSIBLE:
        if band := [rate for age, rate in rates if start <= age < end]:
            levels.append(median(band))
            fits.append(least <= levels[-1] <= most)
    if len(levels) < _FEWEST_BANDS:
        return None
    return all(fits) and all(later >= _LEAST_RISE * now for now, later in pairwise(levels))


def readings(numbers: ByAge) -> list[tuple[str, int]]:
    """Each quantity and denominator by which the `numbers` are human mortality."""
    top = max((number for _, number in numbers), default=0)
    return [
        (quantity, per)
        for quantity in ("qx", "mx")
        for per in SCALES
        if (quantity == "mx" or top <= per)
        and is_human(yearly_rates([(age, n / per) for age, n in numbers], quantity))
    ]


def are_deaths_and_population(deaths: ByAge, people: ByAge) -> bool:
    """Whether the ratio of two counts is human mortality. Their age groups may differ."""
    shared = sorted({age for age, _ in deaths} & {age for age, _ in people})
    rates = []
    for start, end in pairwise([*shared, math.inf]):
        died, lived = (sum(n for age, n in c if start <= age < end) for c in (deaths, people))
        if lived > 0:
            rates.append((start, died / lived))
    return bool(is_human(rates))


def dies_sooner(rows: pl.DataFrame, others: pl.DataFrame) -> bool | None:
    """Whether adults die sooner in some `rows` of a tidy frame than in `others`, if that shows."""
    levels = [_adult_level(frame) for frame in (rows, others)]
    if levels[0] is None or levels[1] is None or levels[0] == levels[1]:
        return None
    return levels[0] > levels[1]


def _adult_level(rows: pl.DataFrame) -> float | None:
    """A number that rises with mortality, from the best column that the `rows` have."""
    at_risk = pl.col("exposure" if "exposure" in rows.columns else "people")
    measures = {
        **{name: pl.col(name).mean() for name in ("mx", "qx", "rate")},
        **{name: -pl.col(name).mean() for name in ("lx", "ex")},
        "deaths": pl.col("deaths").sum() / at_risk.sum(),
    }
    adults = rows.filter(pl.col("age").is_between(*_ADULT_AGES))
    for measure in measures.values():
        if set(measure.meta.root_names()) <= set(rows.columns):
            level = adults.select(measure).item()
            if level is not None and math.isfinite(level):
                return float(level)
    return None

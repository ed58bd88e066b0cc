"""Judge a reading by its numbers: are they like human mortality?"""

import math

import polars as pl

from outsurv._frames.tidy import key_columns
from outsurv._read import mortality
from outsurv._read.grid import Log
from outsurv._read.guess.sample import Sample
from outsurv._read.quantities import QUANTITIES


def is_human(sample: Sample) -> bool | None:
    """Whether the tables are; None if they have too few ages, or only one side of a rate."""
    for name in ("lx", "qx", "mx"):
        if name in sample:
            return mortality.is_human(mortality.yearly_rates(sample.by_age(name), name))
    people = next((name for name in ("exposure", "people") if name in sample), None)
    if people and "deaths" in sample:
        return mortality.are_deaths_and_population(sample.by_age("deaths"), sample.by_age(people))
    return None


def are_alike(one: Sample, other: Sample) -> bool:
    """Whether two readings give the same numbers at the same ages."""
    shared = [name for name in QUANTITIES if name in one and name in other]
    return bool(shared) and all(one.by_age(name) == other.by_age(name) for name in shared)


def doubt_stated_rates(frame: pl.DataFrame, log: Log) -> None:
    """Warn if rates that the user has named are human mortality only when read in another way."""
    names = [name for name in ("qx", "mx") if name in frame.columns]
    if len(names) != 1 or not {"lx", "cause"}.isdisjoint(frame.columns):
        return
    (name,) = names
    numbers = Sample(frame, key_columns(frame.columns, None, "age"), log, set()).by_age(name)
    fitting = mortality.readings(numbers)
    if not fitting or (name, 1) in fitting:
        return
    quantity, per = min(fitting, key=lambda reading: (reading[0] != name, math.log(reading[1])))
    log.caution(
        f"As {name}, the numbers are unlike any human population's, but they fit as {quantity}"
        + (f" once divided by {per:,}" if per > 1 else "")
    )

"""Who outlives whom, given both ages, in the tables as they are."""

import math
from collections.abc import Callable
from functools import partial

import polars as pl

from outsurv import _options, _spec
from outsurv._errors import DataError
from outsurv._frames import periods, roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.sides import SEXES
from outsurv._frames.tidy import Frame
from outsurv._options import (
    TableOptions,
)
from outsurv._verbs import ageing
from outsurv._verbs.life_table import life_table


def partners_of(age_male: float, age_female: float, dependence: float) -> _spec.Couple:
    """The arguments of `couple` that describe the two, checked."""
    for name, given in {"age_male": age_male, "age_female": age_female}.items():
        if _options.number(name, given) < 0:
            raise ValueError(f"{name} cannot be negative, and is {given!r}.")
    theta = _frank_parameter(_options.number("dependence", dependence))
    return _spec.Couple((float(age_male), float(age_female)), theta)


def couple_tables(
    frame: Frame, partners: _spec.Couple, start: int | None, options: TableOptions
) -> Frame:
    """The couple in each pair of tables; or, from the year `start`, through the frame's years."""
    found = roles.find(frame.collect_schema(), ["sex"], **_options.of_tables(options))
    if not found.is_lifespan:
        raise DataError("A couple needs life tables, and these values are not of ages at death.")
    job = Job(partners, SEXES.each(), options.get("errors", "raise"))
    if start is None:
        return run(frame, found, job)
    tidy.require(frame.collect_schema().names(), "year")
    keys = [key for key in found.keys if key not in ("year", "cohort")]
    tidy.check_free(keys, ["start"])
    tables = partial(life_table, notes=True, **{**options, "by": [*keys, "sex", "year"]})
    return tidy.deferred(
        frame, partial(_through_the_years, tables, found.age, keys, start, partners.ages, job)
    )


def _through_the_years(
    tables_of: Callable[[pl.DataFrame], Frame],
    age: str,
    keys: list[str],
    start: int,
    ages: tuple[float, float],
    job: Job,
    frame: pl.DataFrame,
) -> pl.DataFrame:
    if periods.has_both(frame.schema):
        frame = frame.filter(periods.rows_by("year"))
    SEXES.check(frame)
    partners = frame.filter(SEXES.is_on_either(frame.schema))
    tables = tidy.as_eager(tables_of(partners)).rename({age: "age"})
    followed, notes = ageing.followed(tables, keys, ages, start)
    # The years' own tables have been checked, and a diagonal is none of a period.
    found = roles.find(followed.schema, ["sex"], by=keys, value="qx", check=False)
    result = tidy.as_eager(run(followed, found, job))
    if keys:
        result = result.join(notes, on=keys, how="left", nulls_equal=True, maintain_order="left")
    else:
        result = result.join(notes, how="cross")
    note = pl.concat_str("note", "__note", separator="; ", ignore_nulls=True).replace("", None)
    values = pl.exclude(*keys, "note", "__note")
    return result.select(*keys, pl.lit(start, pl.Int64).alias("start"), values, note)


def _frank_parameter(tau: float) -> float:
    """Solves τ = 1 − 4/θ + (4/θ²) ∫₀^θ t/(eᵗ − 1) dt."""
    size = abs(tau)
    if size >= 1:
        raise ValueError(f"dependence is Kendall's τ, above −1 and below 1, not {tau:g}.")
    if size < 1e-3:
        return 9 * tau  # The terms cancel here, and τ = θ/9 to six digits.
    from scipy import integrate, optimize

    def excess(theta: float) -> float:
        debye = integrate.quad(lambda t: t / math.expm1(t), 0, min(theta, 50))[0]
        return float(1 - size - 4 / theta + 4 * debye / theta**2)

    return math.copysign(optimize.brentq(excess, size, 8 / (1 - size)), tau)

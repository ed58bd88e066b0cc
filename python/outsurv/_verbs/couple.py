"""`couple`: who outlives whom, given both ages."""

import math
from collections.abc import Callable
from functools import partial

import polars as pl

from outsurv import _options, _spec
from outsurv._errors import DataError
from outsurv._frames import periods, roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import SEXES
from outsurv._frames.tidy import Frame
from outsurv._options import (
    By,
    Errors,
    FrameKind,
    OldAge,
)
from outsurv._verbs import ageing
from outsurv._verbs.life_table import life_table


@verb
def couple(
    frame: AnyFrame,
    age_male: float,
    age_female: float,
    *,
    start: int | None = None,
    dependence: float = 0.0,
    by: By = None,
    value: str | None = None,
    age: str = "age",
    kind: FrameKind | None = None,
    old_age: OldAge | None = None,
    errors: Errors = "raise",
    check: bool = True,
) -> Frame:
    """The chance that a man outlives a woman, given their ages, and the years of each alone.

    Each follows their own table from their own age, and they are compared in years from today.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        age_male: the man's age today.
        age_female: the woman's age today.
        start: a calendar year. The two have those ages as it begins, and meet each later age in a
            later year's table. Where the years run out, the last one's rates are held, with a note;
            `forecast` gives later ones.
        dependence: Kendall's τ, between −1 and 1, of a Frank copula between the two remaining
            lifetimes. At 0 they are independent.
        by: the key columns, which tell tables apart; by default all that hold no ages or values.
        value: the column to start from; by default the first of `lx`, `dx`, `qx`, `mx`, and
            `deaths` with `exposure`.
        age: the column of ages, or of another ordered variable.
        kind: what `value` holds, where its name does not say: `lx`, `dx`, `qx`, `mx` or `count`.
        old_age: `kannisto` smooths the oldest rates as the Human Mortality Database does.
        errors: `raise` stops at wrong data; `null` gives a null, with the cause in `note`.
        check: `False` turns off the notes on data that are unlike any human population's.

    Returns:
        The keys, `phi`, `years_alone_male` and `years_alone_female` (expected after the other's
        death, counting 0 for dying first), `years_together` and `note`. If `start` is given, it
        takes the place of `year`.

    >>> rates = pl.DataFrame(
    ...     {"sex": ["male", "female"] * 2, "age": [60, 60, 61, 61], "mx": [0.15, 0.05] * 2}
    ... )
    >>> round(couple(rates, 61, 60)["phi"].item(), 2)
    0.25
    """
    ages = {"age_male": age_male, "age_female": age_female}
    for name, given in ages.items():
        if _options.number(name, given) < 0:
            raise ValueError(f"{name} cannot be negative, and is {given!r}.")
    theta = _frank_parameter(_options.number("dependence", dependence))
    frame = tidy.as_polars(frame)
    found = roles.find(
        frame.collect_schema(),
        ["sex"],
        by=by,
        value=value,
        age=age,
        kind=kind,
        old_age=old_age,
        check=check,
    )
    if not found.is_lifespan:
        raise DataError("A couple needs life tables, and these values are not of ages at death.")
    task = _spec.Couple((float(age_male), float(age_female)), theta)
    job = Job(task, SEXES.each(), errors)
    if start is None:
        return run(frame, found, job)
    start = _options.whole("start", start, 0, periods.MAX_YEAR)
    tidy.require(frame.collect_schema().names(), "year")
    keys = [key for key in found.keys if key not in ("year", "cohort")]
    tidy.check_free(keys, ["start"])
    options = {"value": value, "age": age, "kind": kind, "old_age": old_age, "errors": errors}
    tables = partial(life_table, by=[*keys, "sex", "year"], notes=True, check=check, **options)
    return tidy.deferred(
        frame, partial(_through_the_years, tables, age, keys, start, task.ages, job)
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

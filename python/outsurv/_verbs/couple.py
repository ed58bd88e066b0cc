"""`couple`: who outlives whom, given both ages."""

import math

from outsurv import _options, _spec
from outsurv._errors import DataError
from outsurv._frames import roles, tidy
from outsurv._frames.job import Job
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.run import run
from outsurv._frames.sides import SEXES
from outsurv._frames.tidy import Frame
from outsurv._options import (
    By,
    Errors,
    FrameKind,
    OldAge,
)


@verb
def couple(
    frame: AnyFrame,
    age_male: float,
    age_female: float,
    *,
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
    `dependence` is Kendall's τ of a Frank copula between the two remaining lifetimes. The result
    has the keys, `phi`, `years_alone_male`, `years_alone_female`, `years_together` and `note`.
    The other options are those of `period`.

    >>> import polars as pl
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
    return run(frame, found, Job(task, SEXES.each(), errors))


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

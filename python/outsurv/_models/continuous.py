"""φ of two continuous laws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from outsurv import _options
from outsurv._arrays.stacks import Floats
from outsurv._models import quadrature
from outsurv._models.laws import Law

_Curve = Callable[[Any], Any]


def phi_continuous(a: Any, b: Any, *, from_age: float | None = None) -> float:
    """φ = ∫ d_B(x) l_A(x) dx, for laws from `outsurv.laws` or continuous ones from `scipy.stats`.

    Args:
        a: the law of A's age at death.
        b: the law of B's.
        from_age: compare those who are alive at this age.

    Returns:
        The probability that A outlives B.

    >>> from outsurv.laws import Gompertz
    >>> round(phi_continuous(Gompertz(mode=61, slope=0.12), Gompertz(mode=65, slope=0.14)), 6)
    0.363121
    """
    start = None if from_age is None else _options.number("from_age", from_age)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        (alive_a, age_a), (alive_b, age_b) = (
            survival_and_inverse("a", a, start),
            survival_and_inverse("b", b, start),
        )
        # Panels hold few of either side's deaths, however narrow one law is beside the other.
        crossings = alive_b(age_a(quadrature.EDGES))
        edges = np.union1d(quadrature.EDGES, crossings[(crossings > 0) & (crossings < 1)])
        shares, weights = quadrature.rule(edges)
        phi = float(alive_a(age_b(shares)) @ weights)
    if np.isnan(phi):
        raise ValueError("The survival function of a or b, or its inverse, gives NaN.")
    return min(phi, 1.0)


def survival_and_inverse(name: str, law: Any, start: float | None) -> tuple[_Curve, _Curve]:
    """The share that is alive at an age, among those alive at `start`, and its inverse."""
    alive, age = _unconditional(name, law)
    reach = 1.0 if start is None else alive(start)
    median = age(np.float64(0.5))
    if np.ndim(median) or np.isnan(median):
        raise ValueError(f"{name} must be one law with valid parameters, and has median {median}.")
    if not reach > 1e-280:
        raise ValueError(f"No one of {name} is alive at from_age {start:g}.")

    def conditional(x: Floats) -> Any:
        return np.minimum(alive(x) / reach, 1.0)

    return conditional, lambda share: age(share * reach)


def _unconditional(name: str, law: Any) -> tuple[_Curve, _Curve]:
    if isinstance(law, Law):
        return law.survival, lambda share: law._age_at(-np.log(share))
    if hasattr(law, "pmf") and (not hasattr(law, "pdf") or np.any(law.pmf(law.median()) > 0)):
        raise TypeError(f"{name} is a discrete law. Pass its probabilities to outsurv.phi.")
    if getattr(law, "numargs", 0):
        raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2, scale=40).")
    for alive, age in (("sf", "isf"), ("ccdf", "iccdf")):
        if hasattr(law, alive) and hasattr(law, age):
            return getattr(law, alive), getattr(law, age)
    raise TypeError(
        f"{name} must be a law with its parameters, from outsurv.laws or scipy.stats, "
        f"not {type(law).__name__}. For tables use outsurv.phi, and for lifespans phi_samples."
    )

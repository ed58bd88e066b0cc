"""φ of tables that lie in arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outsurv import _core, _options
from outsurv._arrays.stacks import Floats, Stack, as_numbers, stack
from outsurv._errors import DataError, warn


class Outcomes(NamedTuple):
    """The probabilities that A dies in a later interval than B, an earlier one, or the same."""

    win: Any
    loss: Any
    tie: Any


def phi(
    a: ArrayLike,
    b: ArrayLike,
    *,
    kind: str = "dx",
    ages: Any = None,
    from_age: float | None = None,
    ties: str = "equal",
    ax: Any = None,
    sex: tuple[str | None, str | None] | None = None,
    errors: str = "raise",
) -> Any:
    """The probability that a random member of A outlives a random member of B.

    φ = Σ d_A(x) Σ_{y<x} d_B(y), plus A's share of the ties Σ d_A(x) d_B(x) (Bergeron-Boucher and
    others, 2022). The last axis is age, and the others broadcast; one pair gives a float.

    Args:
        kind: what the arrays hold, on any radix: `dx`, `lx`, `qx` or `mx`.
        ages: the intervals' lower bounds, by default 0, 1, 2, …; or a pair, A's and B's.
        from_age: compare those who are alive at this bound.
        ties: `equal`, `proportional`, `proportional_by_age` or `refined`.
        ax: A's and B's years lived in each interval by those who die in it.
        sex: A's and B's, for the infant rules.
        errors: `null` gives NaN for a wrong table, as a table with NaN always does.

    >>> phi([1, 1, 2], [2, 1, 1])
    0.65625
    """
    plain = ages is None and from_age is None and ax is None and sex is None
    if plain and (ties, errors) == ("equal", "raise") and kind in _options.KINDS:
        value = _core.compare_one(a, b, kind)
        if value is not None:
            return value
    out = _compare(a, b, (), kind, ages, from_age, ties, ax, sex, errors)
    return out if out.ndim else float(out)


def outcomes(
    a: ArrayLike,
    b: ArrayLike,
    *,
    kind: str = "dx",
    ages: Any = None,
    from_age: float | None = None,
    ties: str = "equal",
    ax: Any = None,
    sex: tuple[str | None, str | None] | None = None,
    errors: str = "raise",
) -> Outcomes:
    """Win, loss and tie, which sum to 1, with the options of `phi`.

    >>> outcomes([1, 1, 2], [2, 1, 1])
    Outcomes(win=0.5, loss=0.1875, tie=0.3125)
    """
    out = _compare(a, b, (3,), kind, ages, from_age, ties, ax, sex, errors)
    return Outcomes(*(out.tolist() if out.ndim == 1 else np.moveaxis(out, -1, 0)))


def phi_matrix(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    kind: str = "dx",
    ages: Any = None,
    from_age: float | None = None,
    ties: str = "equal",
    ax: Any = None,
    sex: tuple[str | None, str | None] | None = None,
    errors: str = "raise",
) -> Floats:
    """φ of each table of `a` (rows) against each of `b` (columns), or of `a` again.

    >>> phi_matrix([[1, 1, 2], [2, 1, 1]]).tolist()
    [[0.5, 0.65625], [0.34375, 0.5]]
    """
    _options.check_shared(kind, ties, errors)
    a = as_numbers("a", a, np.float64)
    b = a if b is None else as_numbers("b", b, np.float64)
    if a.ndim > 2 or b.ndim > 2:
        raise ValueError("phi_matrix takes two-dimensional arrays, with a table in each row.")
    one, other = sides = _sides(np.atleast_2d(a), np.atleast_2d(b), ages, ax, sex)
    if any(
        side[2] is not None and side[2].shape[:-1] not in ((), (1,), side[0].shape[:1])
        for side in sides
    ):
        raise ValueError("ax must have one row, or a row for each table.")
    if ties != "equal" or not np.array_equal(one[1], other[1]):
        column = None if one[2] is None else np.atleast_2d(one[2])[:, None]
        grids, axs = (one[1], other[1]), (column, other[2])
        return _compare(
            one[0][:, None], other[0], (), kind, grids, from_age, ties, axs, sex, errors
        )
    # With equal ties, φ is the dot product of A's deaths and their ranks among B's.
    start = 0 if from_age is None else int(np.searchsorted(one[1], _start(from_age, sides)))
    deaths, ranks = (np.empty((len(side[0]), len(one[1]) - start)) for side in sides)
    for side, out in ((one, deaths), (other, ranks)):
        _warn(*_core.matrix_factor(side, kind, start, out is ranks, errors == "raise", out))
    matrix: Floats = deaths @ ranks.T
    # Rounding can pass 1 only where one side's deaths all lie beyond the other's.
    if (deaths[:, (ranks < 1 - 1e-9).all(axis=0)].sum(axis=1) < 1e-9).any():
        np.minimum(matrix, 1.0, out=matrix)
    return matrix


def _compare(
    a: Any,
    b: Any,
    extra: tuple[int, ...],
    kind: str,
    ages: Any,
    from_age: float | None,
    ties: str,
    ax: Any,
    sex: Any,
    errors: str,
) -> Floats:
    _options.check_shared(kind, ties, errors)
    if all(hasattr(x, "columns") and x.shape[0] > 1 == x.shape[1] for x in (a, b)):
        warn("Each row of a frame is a table, here of one age. For one table, pass the column.")
    single = getattr(a, "dtype", None) is getattr(b, "dtype", None) is np.dtype(np.float32)
    dtype = np.float32 if single else np.float64
    sides = _sides(as_numbers("a", a, dtype), as_numbers("b", b, dtype), ages, ax, sex)
    shapes = [x.shape[:-1] for side in sides for x in (side[0], side[2]) if x is not None]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise ValueError(f"Stacks of tables of shapes {listed} do not broadcast.") from None
    out = np.empty(shape + extra)
    start = None if from_age is None else _start(from_age, sides)
    _warn(*_core.compare_arrays(sides, (kind, ties, start, errors == "raise"), shape, out))
    return out


def _sides(a: NDArray[Any], b: NDArray[Any], ages: Any, ax: Any, sex: Any) -> tuple[Stack, Stack]:
    if ages is None and a.shape[-1] != b.shape[-1] and 1 in (a.shape[-1], b.shape[-1]):
        raise ValueError("One side has a single age. The last axis is age, and does not broadcast.")
    if isinstance(ages, tuple | list) and ages and np.ndim(ages[0]):
        ages_a, ages_b = _options.pair("ages", ages)
    else:
        ages_a = ages_b = ages
    (ax_a, ax_b), (sex_a, sex_b) = _options.pair("ax", ax), _options.pair("sex", sex)
    one, other = stack("a", a, ages_a, ax_a, sex_a), stack("b", b, ages_b, ax_b, sex_b)
    if not np.array_equal(one[1], other[1]):
        shared = np.intersect1d(one[1], other[1])
        if len(shared) < 2:
            raise DataError("a and b share too few age bounds to be compared.")
        warn(
            f"a and b are regrouped to the ages that they share, {shared[0]:g} to {shared[-1]:g}+."
        )
    return one, other


def _start(from_age: float, sides: tuple[Stack, Stack]) -> float:
    start = _options.number("from_age", from_age)
    for _, ages, _, _ in sides:
        if start not in ages:
            raise DataError(
                f"from_age {start:g} does not start one of the age intervals, "
                f"which run from {ages[0]:g} to {ages[-1]:g}+."
            )
    return start


def _warn(gap: str | None, survivors: bool) -> None:
    if survivors:
        warn("These deaths never rise with age, and look like survivors. If so, pass kind='lx'.")
    if gap:
        warn(f"Some results are NaN: {gap}.")

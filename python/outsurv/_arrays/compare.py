"""φ of tables that lie in arrays."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outsurv import _options
from outsurv._arrays.stacks import DOUBLE, SINGLE, Floats, as_ages, as_numbers, stack
from outsurv._core import ArrayOptions, compare_arrays, matrix_factor
from outsurv._errors import DataError, warn
from outsurv._options import Errors, Kind, Sex, Ties
from outsurv._spec import ArrayComparison, ArrayStack, to_json

if TYPE_CHECKING:
    from typing_extensions import Unpack


_Sexes = tuple[Sex | None, Sex | None]


class _PhiOptions(TypedDict, total=False):
    kind: Kind
    ages: Any
    from_age: float | None
    to_age: float | None
    ties: Ties
    ax: Any
    sex: _Sexes | None
    errors: Errors


class _CheckedOptions(NamedTuple):
    options: ArrayComparison
    parsed: ArrayOptions


class _Triple(NamedTuple):
    win: float | Floats
    loss: float | Floats
    tie: float | Floats


class Outcomes(_Triple):
    """The probabilities that A dies in a later interval than B, an earlier one, or the same."""

    undecided: float | Floats = 0.0
    """The part of `tie` in which both reach `to_age`. It is not an item of the tuple."""


@overload
def phi(a: Sequence[float], b: Sequence[float], **options: "Unpack[_PhiOptions]") -> float: ...
@overload
def phi(a: Sequence[Sequence[float]], b: ArrayLike, **options: "Unpack[_PhiOptions]") -> Floats: ...
@overload
def phi(a: ArrayLike, b: Sequence[Sequence[float]], **options: "Unpack[_PhiOptions]") -> Floats: ...
@overload
def phi(a: ArrayLike, b: ArrayLike, **options: "Unpack[_PhiOptions]") -> float | Floats: ...
def phi(
    a: ArrayLike,
    b: ArrayLike,
    *,
    kind: Kind = "dx",
    ages: Any = None,
    from_age: float | None = None,
    to_age: float | None = None,
    ties: Ties = "equal",
    ax: Any = None,
    sex: _Sexes | None = None,
    errors: Errors = "raise",
) -> float | Floats:
    """The probability that a random member of A outlives a random member of B.

    φ = Σ d_A(x) Σ_{y<x} d_B(y), plus A's share of the ties Σ d_A(x) d_B(x) (Bergeron-Boucher and
    others, 2022). The last axis is age, and the others broadcast; one pair gives a float.

    Args:
        a: A's table, or a stack of tables, with age as the last axis.
        b: B's table or tables, likewise.
        kind: what the arrays hold, on any radix: deaths (`dx`), survivors (`lx`), probabilities of
            dying (`qx`) or death rates (`mx`).
        ages: the intervals' lower bounds, by default 0, 1, 2, …; or a pair, A's and B's.
        from_age: compare those who are alive at this bound.
        to_age: stop at this bound. Pairs who both reach it are ties.
        ties: how deaths in the same interval are shared: `equal`, `proportional`,
            `proportional_by_age` or `refined`.
        ax: A's and B's years lived in each interval by those who die in it.
        sex: A's and B's sex, for the rules that time infants' deaths.
        errors: `null` gives NaN for a wrong table, as a table with NaN always does.

    Returns:
        A float for one pair of tables, and otherwise an array in the shape of the other axes.

    >>> phi([1, 1, 2], [2, 1, 1])
    0.65625
    """
    out = _compare(a, b, (), _request(kind, from_age, to_age, ties, errors), ages, ax, sex)
    return out if out.ndim else float(out)


def outcomes(
    a: ArrayLike,
    b: ArrayLike,
    *,
    kind: Kind = "dx",
    ages: Any = None,
    from_age: float | None = None,
    to_age: float | None = None,
    ties: Ties = "equal",
    ax: Any = None,
    sex: _Sexes | None = None,
    errors: Errors = "raise",
) -> Outcomes:
    """The probabilities that A dies in a later interval than B, an earlier one, or the same.

    Args:
        a: A's table, or a stack of tables, with age as the last axis.
        b: B's table or tables, likewise.
        kind: what the arrays hold, on any radix: deaths (`dx`), survivors (`lx`), probabilities of
            dying (`qx`) or death rates (`mx`).
        ages: the intervals' lower bounds, by default 0, 1, 2, …; or a pair, A's and B's.
        from_age: compare those who are alive at this bound.
        to_age: stop at this bound. Pairs who both reach it are ties.
        ties: how deaths in the same interval are shared: `equal`, `proportional`,
            `proportional_by_age` or `refined`.
        ax: A's and B's years lived in each interval by those who die in it.
        sex: A's and B's sex, for the rules that time infants' deaths.
        errors: `null` gives NaN for a wrong table, as a table with NaN always does.

    Returns:
        A named tuple of `win`, `loss` and `tie`, which sum to 1. Its further attribute `undecided`
        is the part of `tie` in which both reach `to_age`.

    >>> outcomes([1, 1, 2], [2, 1, 1])
    Outcomes(win=0.5, loss=0.1875, tie=0.3125)
    """
    out = _compare(a, b, (4,), _request(kind, from_age, to_age, ties, errors), ages, ax, sex)
    win, loss, tie, undecided = out.tolist() if out.ndim == 1 else np.moveaxis(out, -1, 0)
    result = Outcomes(win, loss, tie)
    result.undecided = undecided
    return result


def phi_matrix(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    kind: Kind = "dx",
    ages: Any = None,
    from_age: float | None = None,
    to_age: float | None = None,
    ties: Ties = "equal",
    ax: Any = None,
    sex: _Sexes | None = None,
    errors: Errors = "raise",
) -> Floats:
    """φ of each table of `a` (rows) against each of `b` (columns), or of `a` again.

    Args:
        a: a stack of tables, with a row for each table and a column for each age.
        b: a second stack; by default `a` again.
        kind: what the arrays hold, on any radix: deaths (`dx`), survivors (`lx`), probabilities of
            dying (`qx`) or death rates (`mx`).
        ages: the intervals' lower bounds, by default 0, 1, 2, …; or a pair, A's and B's.
        from_age: compare those who are alive at this bound.
        to_age: stop at this bound. Pairs who both reach it are ties.
        ties: how deaths in the same interval are shared: `equal`, `proportional`,
            `proportional_by_age` or `refined`.
        ax: A's and B's years lived in each interval by those who die in it.
        sex: A's and B's sex, for the rules that time infants' deaths.
        errors: `null` gives NaN for a wrong table, as a table with NaN always does.

    Returns:
        An array with a row for each table of `a`, and a column for each of `b`.

    >>> phi_matrix([[1, 1, 2], [2, 1, 1]]).tolist()
    [[0.5, 0.65625], [0.34375, 0.5]]
    """
    request = _request(kind, from_age, to_age, ties, errors)
    a = as_numbers("a", a, np.float64)
    b = a if b is None else as_numbers("b", b, np.float64)
    if a.ndim > 2 or b.ndim > 2:
        raise ValueError("phi_matrix takes two-dimensional arrays, with a table in each row.")
    one, other = sides = _sides(np.atleast_2d(a), np.atleast_2d(b), ages, ax, sex)
    for side in sides:
        if side.ax is not None and side.ax.shape[:-1] not in ((), (1,), side.values.shape[:1]):
            raise ValueError("ax must have one row, or a row for each table.")
    # The matrix product handles only these options, so all others must be at their defaults.
    given = request.options
    served = ArrayComparison(kind, from_age=given.from_age, null_errors=given.null_errors)
    if given == served and np.array_equal(one.ages, other.ages):
        return _product(sides, request)
    column = None if one.ax is None else np.atleast_2d(one.ax)[:, None]
    grids, axs = (one.ages, other.ages), (column, other.ax)
    return _compare(one.values[:, None], other.values, (), request, grids, axs, sex)


def _product(sides: tuple[ArrayStack, ArrayStack], request: _CheckedOptions) -> Floats:
    """With equal ties, φ is the dot product of A's deaths and their ranks among B's."""
    compared = np.count_nonzero(sides[0].ages >= (request.options.from_age or 0))
    deaths, ranks = (np.empty((len(side.values), compared)) for side in sides)
    for side, out in zip(sides, (deaths, ranks), strict=True):
        for message in matrix_factor(side, request.parsed, out is ranks, out):
            warn(message)
    matrix: Floats = deaths @ ranks.T
    # Rounding can pass 1 only where one side's deaths all lie beyond the other's.
    if (deaths[:, (ranks < 1 - 1e-9).all(axis=0)].sum(axis=1) < 1e-9).any():
        np.minimum(matrix, 1.0, out=matrix)
    return matrix


def _request(*options: Any) -> _CheckedOptions:
    """`_checked`, cached: in a loop over single pairs, checking would take most of the time."""
    try:
        return _cached(*options)
    except TypeError:  # An unhashable option is a wrong one, and `_checked` says why.
        return _checked(*options)


def _checked(
    kind: Kind, from_age: float | None, to_age: float | None, ties: Ties, errors: Errors
) -> _CheckedOptions:
    _options.check_shared(kind, ties, errors)
    start = _options.start(from_age)
    options = ArrayComparison(kind, ties, start, _options.end(to_age, start), errors == "null")
    return _CheckedOptions(options, ArrayOptions(to_json(options)))


_cached = lru_cache(maxsize=256, typed=True)(_checked)


def _compare(
    a: Any, b: Any, extra: tuple[int, ...], request: _CheckedOptions, ages: Any, ax: Any, sex: Any
) -> Floats:
    """`extra` is the shape of one pair's result."""
    if (
        hasattr(a, "columns")
        and hasattr(b, "columns")
        and all(x.shape[0] > 1 == x.shape[1] for x in (a, b))
    ):
        warn("Each row of a frame is a table, here of one age. For one table, pass the column.")
    single = getattr(a, "dtype", None) is SINGLE and getattr(b, "dtype", None) is SINGLE
    dtype = SINGLE if single else DOUBLE
    a, b = as_numbers("a", a, dtype), as_numbers("b", b, dtype)
    sides = _sides(a, b, ages, ax, sex)
    shape = a.shape[:-1] if ax is None and a.shape == b.shape else _broadcast(sides)
    out = np.empty(shape + extra)
    for message in compare_arrays(sides, request.parsed, shape, out):
        warn(message)
    return out


def _broadcast(sides: tuple[ArrayStack, ArrayStack]) -> tuple[int, ...]:
    shapes = [x.shape[:-1] for side in sides for x in (side.values, side.ax) if x is not None]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise ValueError(f"Stacks of tables of shapes {listed} do not broadcast.") from None


def _sides(
    a: NDArray[Any], b: NDArray[Any], ages: Any, ax: Any, sex: Any
) -> tuple[ArrayStack, ArrayStack]:
    if ages is None:
        ages_a = ages_b = None
    elif isinstance(ages, (tuple, list)) and ages and np.ndim(ages[0]):
        ages_a, ages_b = (
            None if own is None else as_ages(own) for own in _options.pair("ages", ages)
        )
    else:
        ages_a = ages_b = as_ages(ages)
    ax_a, ax_b = _options.pair("ax", ax)
    sex_a, sex_b = _options.pair("sex", sex)
    one, other = stack("a", a, ages_a, ax_a, sex_a), stack("b", b, ages_b, ax_b, sex_b)
    if one.ages is other.ages or np.array_equal(one.ages, other.ages):
        return one, other
    if ages is None and 1 in (len(one.ages), len(other.ages)):
        raise ValueError("One side has a single age. The last axis is age, and does not broadcast.")
    shared = np.intersect1d(one.ages, other.ages)
    if len(shared) < 2:
        raise DataError("a and b share too few age bounds to be compared.")
    warn(f"a and b are regrouped to the ages that they share, {shared[0]:g} to {shared[-1]:g}+.")
    return one, other

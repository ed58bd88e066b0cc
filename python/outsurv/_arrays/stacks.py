"""Stacks of tables in numpy arrays, with age as the last axis, as Rust takes them."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outsurv._core import run_on_array
from outsurv._errors import DataError
from outsurv._labels.age_bounds import lower_bounds
from outsurv._options import AxRule, Sex
from outsurv._spec import ArrayStack, Rules, Spec, Summary, sex_code, to_json

Floats = NDArray[np.float64]
SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


def as_numbers(name: str, values: Any, dtype: Any) -> NDArray[Any]:
    """The argument `name` as a contiguous array of `dtype`, with NaN where it is masked."""
    if type(values) is np.ndarray and values.dtype.kind in "fiu" and values.ndim and values.size:
        numbers = values.astype(dtype, "C", copy=False)
        return numbers if numbers.flags.aligned else numbers.copy()
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and array.size and np.ndim(array.flat[0]):
            array = np.array(array.tolist())  # A column of lists.
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"it holds {array.dtype}")
        array = np.require(array, dtype, ("C", "A"))
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(
            f"{name} must be an array of numbers, with age as its last axis: {error}"
        ) from None
    if array.ndim == 0 or array.shape[-1] == 0:
        raise DataError(f"{name} has no ages. Its last axis must be age.")
    return array


def as_ages(ages: Any) -> Floats:
    """Lower bounds, from numbers or from labels such as `1-4` and `85+`."""
    given = np.asarray(ages)
    if given.ndim == 1 and given.dtype.kind in "UO":
        ages = lower_bounds(list(ages))
    return as_numbers("ages", ages, DOUBLE)


@lru_cache(maxsize=8)
def _single_years(length: int) -> Floats:
    return np.arange(float(length))


def stack(
    name: str, values: NDArray[Any], ages: Floats | None, ax: Any, sex: Sex | None
) -> ArrayStack:
    """One side's tables, whose `ages` and `ax` have their length. Rust checks what they hold."""
    length = values.shape[-1]
    bounds = _single_years(length) if ages is None else ages
    if bounds.shape != (length,):
        raise ValueError(f"{name} has {length} ages, but ages has shape {bounds.shape}.")
    if ax is not None:
        ax = as_numbers("ax", np.full(length, ax) if np.ndim(ax) == 0 else ax, np.float64)
        if ax.shape[-1] != length:
            raise ValueError(f"{name} has {length} ages, but its ax has {ax.shape[-1]}.")
    return ArrayStack(values, bounds, ax, sex_code(sex))


def life_expectancy(mx: ArrayLike, ages: Any = None, ax: AxRule = "constant_hazard") -> Floats:
    """Life expectancy at the first age.

    Under a constant hazard, the last interval is as wide as the one before.
    """
    given = None if ages is None else as_ages(ages)
    tables = stack("mx", as_numbers("mx", mx, np.float64), given, None, None)
    bounds = tables.ages
    omega = float(2 * bounds[-1] - bounds[-2] if len(bounds) > 1 else bounds[-1] + 1)
    rules = Rules(["mx"], ax=ax, omega=omega, strict=True)
    spec = Spec(Summary("ex"), rules, quiet=True)
    return run_on_array(to_json(spec), tables)["ex"].reshape(np.shape(mx)[:-1])

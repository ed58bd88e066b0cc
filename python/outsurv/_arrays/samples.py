"""φ of two samples of individual values."""

from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outsurv import _options
from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError, warn
from outsurv._labels import follow_up

_TIMES = {timedelta: "m8[us]", date: "M8[us]"}


def phi_samples(x: ArrayLike, y: ArrayLike, *, weights: Any = None) -> float:
    """P(X > Y) + P(X = Y)/2 over all pairs: the Mann–Whitney U over n·m, in n log n time.

    Every life must be over: for people of whom some are still alive or entered late, use
    `follow_up`.

    Args:
        x: the first sample, as numbers, dates or durations.
        y: the second sample, likewise.
        weights: a pair of x's weights and y's. Either may be None.

    Returns:
        The share of pairs in which x is the greater, with ties halved.

    >>> phi_samples([70, 80, 90], [75, 80])
    0.5833333333333334
    """
    _point_to_follow_up(x, y)
    weights_x, weights_y = _options.pair("weights", weights)
    (a, of_a), (b, of_b) = _sorted("x", x, weights_x), _sorted("y", y, weights_y)
    if a.dtype.kind != b.dtype.kind and {a.dtype.kind, b.dtype.kind} & {"m", "M"}:
        raise DataError(f"x holds {a.dtype} and y holds {b.dtype}, which cannot be compared.")
    below = np.concatenate([[0.0], np.cumsum(of_b)])
    ranks = below[np.searchsorted(b, a, side="left")] + below[np.searchsorted(b, a, side="right")]
    return min(float((of_a * ranks).sum() / (2 * of_a.sum() * below[-1])), 1.0)


def _point_to_follow_up(*samples: Any) -> None:
    """Refuse a frame of follow-up records, and warn of a column that is named like their times."""
    if any(follow_up.status_column(getattr(sample, "columns", ())) for sample in samples):
        raise DataError(f"phi_samples takes two columns of values. {follow_up.POINTER}")
    names = [getattr(sample, "name", "") for sample in samples]
    if exits := [name for name in names if follow_up.is_exit(name)]:
        warn(f"phi_samples takes each value of {exits[0]!r} for a death. {follow_up.POINTER}")


def _sorted(name: str, values: ArrayLike, weights: Any) -> tuple[NDArray[Any], Floats]:
    sample = _column(name, values, "biufmM")
    if weights is None:
        return np.sort(sample), np.ones(len(sample))
    label = f"weights of {name}"
    weight = _column(label, weights, "biuf").astype(np.float64)
    if len(weight) != len(sample):
        raise ValueError(f"{name} has {len(sample):,} values but {len(weight):,} weights.")
    if (weight < 0).any():
        i = int((weight < 0).argmax())
        raise DataError(f"The {label} cannot be negative, and position {i} holds {weight[i]:g}.")
    if not weight.any():
        raise DataError(f"The {label} are all 0.")
    order = np.argsort(sample)
    return sample[order], weight[order] / weight.max()


def _column(name: str, values: Any, kinds: str) -> NDArray[Any]:
    """Integers stay as they are, since floats would merge large ones."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            first = array.flat[0] if array.size else None
            times = (dtype for kind, dtype in _TIMES.items() if isinstance(first, kind))
            array = array.astype(next(times, "f8"))
        if array.dtype.kind not in kinds:
            raise TypeError(f"it holds {array.dtype}")
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"{name} must hold numbers: {error}") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}.")
    if not array.size:
        raise DataError(f"{name} is empty.")
    masked = values.mask if isinstance(values, np.ma.MaskedArray) else False
    missing = ~np.isfinite(array) | masked
    if missing.any():
        i = int(missing.argmax())
        raise DataError(
            f"{name} is missing or infinite at position {i}. Drop such values first, unless "
            "they are of people who are still alive: for those, use follow_up."
        )
    return array

"""--smooth: φ with limits for areas too small to have their own rates."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import polars as pl

from outsurv import _options
from outsurv._frames import tidy
from outsurv.cli._options import option

_LEVEL, _DRAWS, _FEWEST_DRAWS = 0.95, 500, 10
_RATES_AT_ONCE = 3_000_000
_MOST_VALUES = 200_000_000
# Options that say how counts become rates and limits, which smoothing does in its own way.
_REPLACED = ("value", "kind", "old_age", "ci_method")


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    smooth: Annotated[
        str | None,
        option(
            "--smooth",
            "COL",
            "Smooth the counts of the small areas in this column, and add limits to φ.",
        ),
    ] = None


def smoothed(
    compare: Callable[..., pl.DataFrame], frame: pl.DataFrame, over: str, given: dict[str, Any]
) -> tuple[pl.DataFrame, pl.DataFrame, dict[str, Any]]:
    """`compare` of the smoothed rates, with `phi_low` and `phi_high`.

    The rates follow it, and then those of the options `given` that went to `compare`.
    """
    import numpy as np

    from outsurv._models.small_areas import smooth

    options = dict(given)
    replaced = [name for name in _REPLACED if options.pop(name, "deaths") != "deaths"]
    _options.warn_of_no_effect((f"--{n.replace('_', '-')}" for n in replaced), "with --smooth")
    options.pop("suppressed", None)  # Hidden cells are null, and so are left out of the fit.
    level = options.pop("ci", _LEVEL)
    _options.normal_quantile(level)
    draws = _options.whole("draws", options.pop("draws", _DRAWS), _FEWEST_DRAWS, smooth.MOST_DRAWS)
    seed = smooth.checked_seed(options.pop("seed", None))
    age, by = options.pop("age", "age"), options.pop("by", None)
    if age in frame.columns:
        frame = frame.rename({age: "age"})
    if by is not None and "group" in options:
        by = [*by, options["group"]]

    keys = smooth.find_keys(frame.schema, over, by)
    tidy.check_free(keys, ["draw"])
    areas = smooth.Areas(frame, over, keys, seed)
    rates = areas.rates()
    result = compare(rates, **options)
    if result.height * draws > _MOST_VALUES:
        raise ValueError(
            f"{result.height:,} comparisons with {draws:,} draws each pass the limit of "
            f"{_MOST_VALUES:,}. Take fewer --draws, or fewer rows with --where."
        )

    # A few draws at a time, of which only φ is kept.
    phi = np.empty((draws, result.height), np.float32)
    step = max(1, _RATES_AT_ONCE // max(rates.height, result.height))
    for first in range(0, draws, step):
        count = min(step, draws - first)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The central rates have given them all.
            drawn = compare(areas.draw(count), **options | {"measures": ()})
        in_order = drawn.select("draw", "phi").sort("draw", maintain_order=True)["phi"]
        phi[first : first + count] = in_order.to_numpy().reshape(count, result.height)
    low, high = np.quantile(phi, [(1 - level) / 2, (1 + level) / 2], axis=0, overwrite_input=True)
    after_phi = result.get_column_index("phi") + 1
    for name, limit in (("phi_high", high), ("phi_low", low)):
        result.insert_column(after_phi, pl.Series(name, limit, pl.Float64, nan_to_null=True))
    return result, rates, options

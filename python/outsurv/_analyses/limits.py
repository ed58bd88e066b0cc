"""Limits of φ from random draws of the rates, for --smooth and --from-period."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv import _options

_LEVEL, _DRAWS, _FEWEST_DRAWS = 0.95, 500, 10
_RATES_AT_ONCE = 3_000_000
_MOST_VALUES = 200_000_000


@dataclass(frozen=True)
class Limits:
    level: float
    draws: int

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Limits":
        """From `ci` and `draws`, which leave `options`."""
        level = options.pop("ci", _LEVEL)
        _options.normal_quantile(level)
        draws = options.pop("draws", _DRAWS)
        return cls(level, _options.whole("draws", draws, _FEWEST_DRAWS, _options.MOST_RATE_DRAWS))

    def added(
        self, result: pl.DataFrame, compare_draws: Callable[[int], pl.DataFrame], rates: int
    ) -> pl.DataFrame:
        """`result` with `phi_low` and `phi_high` after `phi`.

        `compare_draws` gives the rows of `result` for each of so many new draws, each of which
        takes this number of `rates`.
        """
        import numpy as np

        if result.height * self.draws > _MOST_VALUES:
            raise ValueError(
                f"{result.height:,} comparisons with {self.draws:,} draws each pass the limit of "
                f"{_MOST_VALUES:,}. Take fewer --draws, or fewer rows with --where."
            )
        # A few draws at a time, of which only φ is kept.
        phi = np.empty((self.draws, result.height), np.float32)
        step = max(1, _RATES_AT_ONCE // max(rates, result.height))
        for first in range(0, self.draws, step):
            count = min(step, self.draws - first)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The central rates have given them all.
                drawn = compare_draws(count)
            in_order = drawn.select("draw", "phi").sort("draw", maintain_order=True)["phi"]
            phi[first : first + count] = in_order.to_numpy().reshape(count, result.height)
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        low, high = np.quantile(phi, tails, axis=0, overwrite_input=True)
        return with_phi_limits(result, low, high)


def with_phi_limits(result: pl.DataFrame, low: Any, high: Any) -> pl.DataFrame:
    """`result` with `phi_low` and `phi_high` after `phi`. NaN and `None` become null."""
    after_phi = result.get_column_index("phi") + 1
    for name, limit in (("phi_high", high), ("phi_low", low)):
        result.insert_column(after_phi, pl.Series(name, limit, pl.Float64, nan_to_null=True))
    return result

"""Limits of φ from random draws of the rates, for `smooth` and `from_period`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from outsurv import _options
from outsurv._errors import collecting
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._options import Options

Compare = Callable[[Frame, Options], Frame]
"""A comparison whose sides are settled, of a frame of rates with these options."""

_LEVEL, _DRAWS = 0.95, 500
_RATES_AT_ONCE = 3_000_000
_MOST_VALUES = 200_000_000


@dataclass(frozen=True)
class Limits:
    level: float
    draws: int
    seed: int

    @classmethod
    def of(cls, options: Options) -> "Limits":
        """From `ci`, `draws` and `seed`."""
        level, draws = options.get("ci"), options.get("draws")
        level, draws = _LEVEL if level is None else level, _DRAWS if draws is None else draws
        _options.normal_quantile(level)
        draws = _options.whole("draws", draws, _options.FEWEST_DRAWS, _options.MOST_RATE_DRAWS)
        return cls(level, draws, _options.seed(options.get("seed")))

    def result(
        self,
        central: pl.DataFrame,
        compare: Compare,
        options: Options,
        draw_rates: Callable[[int], pl.DataFrame],
        rates_in_a_draw: int,
    ) -> pl.DataFrame:
        """`central`, the comparison of the central rates, with `phi_low` and `phi_high`.

        `draw_rates` gives so many new draws of those rates, told apart by `draw`.
        """
        rows = central.height
        if rows * self.draws > _MOST_VALUES:
            raise ValueError(
                f"{rows:,} comparisons with {self.draws:,} draws each pass the limit of "
                f"{_MOST_VALUES:,}. Take fewer draws (--draws), or fewer tables (--where)."
            )
        # The draws are made a few at a time and only φ is kept, which bounds the memory.
        phi = np.empty((self.draws, rows), np.float32)
        step = max(1, _RATES_AT_ONCE // max(rates_in_a_draw, rows))
        phi_alone: Options = {**options, "measures": (), "check": False}
        for first in range(0, self.draws, step):
            count = min(step, self.draws - first)
            # The central rates have already given any warning.
            with collecting():
                drawn = tidy.as_eager(compare(draw_rates(count), phi_alone))
            in_order = drawn.select("draw", "phi").sort("draw", maintain_order=True)["phi"]
            phi[first : first + count] = in_order.to_numpy().reshape(count, rows)
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        low, high = np.quantile(phi, tails, axis=0, overwrite_input=True)
        return after_phi(central, phi_low=low, phi_high=high)


def after_phi(result: pl.DataFrame, **columns: Any) -> pl.DataFrame:
    """`result` with these columns of floats after `phi`. NaN becomes null, and None all nulls."""
    tidy.check_free(result.columns, columns)
    added = [
        pl.Series(name, [None] * result.height if values is None else values, pl.Float64)
        for name, values in columns.items()
    ]
    kept, at = result.get_columns(), result.get_column_index("phi") + 1
    return pl.DataFrame([*kept[:at], *(column.fill_nan(None) for column in added), *kept[at:]])


def deferred_result(
    frame: Frame,
    compute: Callable[[pl.DataFrame], pl.DataFrame],
    rates: Mapping[str, Any],
    compare: Callable[[Frame], Frame],
    *added: str,
) -> Frame:
    """`compute` of a DataFrame now, or of a LazyFrame once it is collected.

    The result's columns are those that `compare` gives for the schema `rates`, and then after
    `phi` the limits and the `added`. Finding them checks the options before any model is fitted.
    """
    columns = compare(pl.LazyFrame(schema=dict(rates))).collect_schema()
    empty = after_phi(
        pl.DataFrame(schema=columns), **dict.fromkeys(("phi_low", "phi_high", *added))
    )

    def of_rows(rows: pl.DataFrame) -> pl.DataFrame:
        if rows.is_empty():
            return empty
        result = compute(rows)
        return result.select(name for name in empty.columns if name in result.columns)

    return tidy.deferred(frame, of_rows, empty.schema)

"""Confidence limits from an estimate and its standard error."""

from collections.abc import Iterable

import polars as pl

from outsurv._frames.no_query import FrameType
from outsurv._frames.sides import split_suffix
from outsurv._options import normal_quantile

_Range = tuple[float | None, float | None]


def with_limits(
    result: FrameType, estimates: Iterable[str], level: float, bounds: _Range | None = None
) -> FrameType:
    """`result` with normal limits for each of the `estimates`, from its column `_se`."""
    z = normal_quantile(level)
    return result.with_columns(
        limit for name in estimates for limit in _normal(name, z, bounds or _range(name))
    )


def _range(name: str) -> _Range:
    """No life expectancy is negative."""
    return (0, None) if split_suffix(name)[0] == "ex" else (None, None)


def _normal(name: str, z: float, bounds: _Range) -> list[pl.Expr]:
    """`name`_low and `name`_high, `z` standard errors from the column `name`.

    Those of φ are symmetric on the logit scale, so that they stay within 0 and 1.
    """
    value, reach = pl.col(name), z * pl.col(f"{name}_se")

    def limit(reach: pl.Expr) -> pl.Expr:
        if name != "phi":
            return (value + reach).clip(*bounds)
        odds = (-reach / (value * (1 - value))).exp()
        moved = value / (value + (1 - value) * odds)
        return (
            pl.when(reach.is_not_null() & (value * (1 - value) == 0)).then(value).otherwise(moved)
        )

    return [limit(-reach).alias(f"{name}_low"), limit(reach).alias(f"{name}_high")]

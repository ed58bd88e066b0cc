"""Confidence limits from an estimate and its standard error."""

from collections.abc import Iterable
from typing import TypeVar

import polars as pl

from outsurv._frames.tidy import Frame
from outsurv._options import normal_quantile

FrameType = TypeVar("FrameType", pl.DataFrame, pl.LazyFrame, Frame)


def with_limits(result: FrameType, estimates: Iterable[str], level: float) -> FrameType:
    """`result` with normal limits for each of the `estimates`, from its column `_se`."""
    z = normal_quantile(level)
    return result.with_columns(limit for name in estimates for limit in _normal(name, z))


def _normal(name: str, z: float) -> list[pl.Expr]:
    """`name`_low and `name`_high, `z` standard errors from the column `name`.

    Those of φ are symmetric on the logit scale, so that they stay within 0 and 1.
    """
    value, reach = pl.col(name), z * pl.col(f"{name}_se")

    def limit(reach: pl.Expr) -> pl.Expr:
        if name != "phi":
            return value + reach
        odds = (-reach / (value * (1 - value))).exp()
        moved = value / (value + (1 - value) * odds)
        return (
            pl.when(reach.is_not_null() & (value * (1 - value) == 0)).then(value).otherwise(moved)
        )

    return [limit(-reach).alias(f"{name}_low"), limit(reach).alias(f"{name}_high")]

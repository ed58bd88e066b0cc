"""Confidence limits from an estimate and its standard error."""

import polars as pl


def normal(name: str, z: float) -> list[pl.Expr]:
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

"""Spell out the initials and codes in a frame's column `sex`."""

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import sexes
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Log
from outsurv._read.hints import hint_usage


def spell_out_sexes(frame: pl.DataFrame, log: Log) -> pl.DataFrame:
    """`frame` with its sexes as `male`, `female` and `total`, and without rows of unknown sex."""
    if "sex" not in frame.columns:
        return frame
    labels = set(Distinct(frame["sex"]).labels)
    if labels <= {"male", "female", "total"}:
        return frame
    codes = sorted(labels & set(sexes.CODES))
    if "0" in codes and "2" not in codes:
        raise DataError(
            f"{log.origin} codes sex as {' and '.join(codes)}, which can be read either way. "
            f"Say which is which, as in {hint_usage('sex', {'0': 'female', '1': 'male'})}."
        )
    if assumed := sexes.assumption(labels):
        log.caution(
            f"{assumed}; for Spanish, give {hint_usage('sex', {'V': 'male', 'M': 'female'})}"
        )
    if codes:
        log.caution("Sex 1 was read as male and 2 as female (ISO 5218)")
    frame = frame.with_columns(pl.col("sex").replace(sexes.meanings(labels)))
    if (frame["sex"] == "unknown").any():
        message = "Left out the rows of unknown sex"
        if "u" in labels:
            message += f"; if U means both sexes, give {hint_usage('sex', {'U': 'total'})}"
        log.caution(message)
    # `ignore` comes from a hint, so the user needs no warning of it.
    return frame.filter(~pl.col("sex").is_in(["unknown", "ignore"]).fill_null(False))

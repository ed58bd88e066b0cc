"""Spell out the initials and codes in a frame's column `sex`."""

import polars as pl

from outsurv._labels import sexes
from outsurv._read import mortality
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Log
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import LineError


def spell_out_sexes(frame: pl.DataFrame, log: Log) -> pl.DataFrame:
    """`frame` with its sexes as `male`, `female` and `total`, and without rows of unknown sex."""
    if "sex" not in frame.columns:
        return frame
    distinct = Distinct(frame["sex"])
    labels = set(distinct.labels)
    if labels <= {"male", "female", "total"}:
        return frame
    codes = sorted(labels & set(sexes.CODES))
    if "0" in codes and "2" not in codes:
        raise _either_way_error(frame, codes, log)
    if assumed := sexes.assumption(labels):
        log.caution(
            f"{assumed}; for Spanish, give {hint_usage('sex', {'V': 'male', 'M': 'female'})}"
        )
    if codes:
        log.caution("Sex 1 was read as male and 2 as female (ISO 5218)")
    meanings = {label: label for label in labels} | sexes.meanings(labels)
    frame = frame.with_columns(distinct.mapped(meanings.get, pl.String))
    found = {meanings[label] for label in labels}
    if found.isdisjoint(("unknown", "ignore")):
        return frame
    if "unknown" in found:
        message = "Left out the rows of unknown sex"
        if "u" in labels:
            message += f"; if U means both sexes, give {hint_usage('sex', {'U': 'total'})}"
        log.caution(message)
    # `ignore` comes from a hint, so the user needs no warning of it.
    return frame.filter(~pl.col("sex").is_in(["unknown", "ignore"]).fill_null(False))


def _either_way_error(frame: pl.DataFrame, codes: list[str], log: Log) -> LineError:
    """Ask what 0 and 1 mean. The example makes males of those who die sooner."""
    zero_dies_sooner = mortality.dies_sooner(frame.filter(sex="0"), frame.filter(sex="1"))
    zero, one = ("male", "female") if zero_dies_sooner else ("female", "male")
    return LineError(
        f"{log.origin} codes sex as {' and '.join(codes)}, which can be read either way.",
        "sex",
        hint=f"Say which is which, as in {hint_usage('sex', {'0': zero, '1': one})}.",
        edit=f'Say which is which, as in labels = {{ 0 = "{zero}", 1 = "{one}" }}.',
    )

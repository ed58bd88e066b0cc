"""Causes of death in a decomposition: summed before it, and given their shares after it."""

from typing import Any

import polars as pl

from outsurv import _tidy
from outsurv._errors import DataError
from outsurv._tidy import Frame

_ALL_CAUSES = ("all", "total", "all causes")


def summed(
    frame: Frame, cell: list[str], along: str, start: Any, end: Any, value: str | None
) -> tuple[Frame, pl.LazyFrame]:
    """The frame summed over causes, and each cause's change and mean rate in each cell."""
    schema = frame.collect_schema()
    counted = (
        "deaths" in schema and "exposure" in schema and (value == "deaths" or "mx" not in schema)
    )
    if not counted and "mx" not in schema:
        raise DataError(
            "Causes add up only as rates: a frame with a cause column needs mx, or deaths "
            "with exposure."
        )
    own = "deaths" if counted else "mx"
    frame = _tidy.deferred(frame, lambda data: _checked(data, cell, own))
    whole = frame.group_by(cell).agg(
        _tidy.total(own), *([pl.col("exposure").max()] if counted else [])
    )
    rate = (pl.col("deaths") / pl.col("exposure")).fill_nan(0) if counted else pl.col("mx")
    before, after = (rate.filter(_tidy.has_label(schema, along, at)).sum() for at in (start, end))
    keys = [key for key in cell if key != along]
    causes = (
        frame.lazy().group_by(*keys, "cause").agg(__change=after - before, __level=after + before)
    )
    return whole, causes


def _checked(frame: pl.DataFrame, cell: list[str], own: str) -> pl.DataFrame:
    if frame["cause"].cast(pl.String).str.to_lowercase().is_in(_ALL_CAUSES).any():
        raise DataError(
            "The cause column holds a total, which would count deaths twice. Drop those rows."
        )
    wrong = frame.filter((pl.col(own) < 0) | pl.struct(*cell, "cause").is_duplicated())
    if wrong.height:
        row = wrong.row(0, named=True)
        place = _tidy.place({key: row[key] for key in [*cell, "cause"]})
        raise DataError(
            f"A cause's row is repeated, or its {own} is negative: {row[own]} ({place})."
        )
    return frame


def share_out(result: pl.LazyFrame, causes: pl.LazyFrame, cell: list[str]) -> pl.LazyFrame:
    """On a straight path, a cause adds its change times the mean slope.

    The little that this leaves of a cell's contribution goes to the causes by their rates.
    """
    types = result.collect_schema()
    causes = causes.with_columns(pl.col(key).cast(types[key]) for key in cell)
    direct = pl.col("__slope") * pl.col("__change")
    share = (pl.col("__level") / pl.col("__level").sum().over(cell)).fill_nan(
        1 / pl.len().over(cell)
    )
    contribution = direct + (pl.col("contribution") - direct.sum().over(cell)) * share
    joined = result.with_row_index("__row").join(causes, on=cell, how="left", nulls_equal=True)
    return joined.sort("__row", "cause").select(
        *cell, "cause", contribution.alias("contribution"), "note"
    )

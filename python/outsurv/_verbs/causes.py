"""Causes of death in a decomposition: summed before it, and given their shares after it."""

from functools import partial
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import numbers, tidy
from outsurv._frames.labels import check_labels, has_label
from outsurv._frames.tidy import Frame

_TOTALS = ("all", "total", "all causes", "both", "both sexes")


def is_total(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.to_lowercase().is_in(_TOTALS).fill_null(False)


def summed(
    frame: Frame, cell: list[str], along: str, ends: tuple[Any, Any], value: str | None, errors: str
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
    own, common = ("deaths", ["exposure"]) if counted else ("mx", [])
    at = [has_label(schema, along, label) for label in ends]
    if isinstance(frame, pl.DataFrame):
        check_labels(frame, [{along: label} for label in ends])
    rows = frame.filter(at[0] | at[1]).select(*cell, "cause", own, *common)
    frame = tidy.deferred(rows, partial(_checked, cell, along, own, errors))
    # A negative value or a repeated row stays in sight, to be noted as in any other table.
    lowest, repeat = pl.col(own).min(), pl.int_range(pl.len()).over(*cell, "cause")
    total = pl.when(lowest < 0).then(lowest).otherwise(tidy.total(own))
    whole = frame.group_by(*cell, __repeat=repeat).agg(total, pl.col(common).max()).drop("__repeat")
    rate = (pl.col("deaths") / pl.col("exposure")).fill_nan(0) if counted else pl.col("mx")
    before, after = (rate.filter(rows).sum() for rows in at)
    keys = [key for key in cell if key != along]
    causes = (
        frame.lazy().group_by(*keys, "cause").agg(__change=after - before, __level=after + before)
    )
    return whole, causes


def _checked(
    cell: list[str], along: str, own: str, errors: str, frame: pl.DataFrame
) -> pl.DataFrame:
    read = {
        name: numbers.numeric(frame.schema, name)
        for name in (own, "exposure")
        if name in frame.columns
    }
    read["age"] = numbers.ages(frame.schema)
    frame = frame.with_columns(numbers.selected(frame, read, [*cell, "cause"]))
    if frame.select(is_total("cause").any()).item():
        raise DataError(
            "The cause column holds a total, which would count deaths twice. Drop those rows."
        )
    if errors == "raise":
        wrong = (pl.col(own) < 0) | pl.struct(*cell, "cause").is_duplicated()
        _refuse(
            frame,
            wrong,
            [*cell, "cause", own],
            f"A cause's row is repeated, or its {own} is negative",
        )
    if "exposure" in frame.columns:
        check_common_exposure(frame, cell)
    # Ages beyond the shorter table are merged into its open interval, which does no harm.
    tables = [key for key in cell if key not in (along, "age")]
    age, ends = pl.col("age"), pl.col(along).n_unique()
    frame = frame.with_columns(
        __last=age.max().over(*tables, along), __first=age.min().over(*tables, along), __all=0
    )
    shared = age.is_between(
        pl.col("__first").max().over(*tables, "__all"),
        pl.col("__last").min().over(*tables, "__all"),
    )
    lone = shared & (ends.over(*tables, "age") < ends.over(*tables, "__all"))
    _refuse(
        frame,
        lone,
        cell,
        "Causes need the same age groups at both ends, so regroup them; only one end has this one",
    )
    return frame.drop("__first", "__last", "__all")


def check_common_exposure(frame: pl.DataFrame, cell: list[str]) -> None:
    exposure = pl.col("exposure")
    differs = exposure < exposure.max().over(cell) * (1 - 1e-9)
    _refuse(frame, differs & (exposure > 0), cell, "Causes share one exposure, but theirs differ")


def _refuse(frame: pl.DataFrame, wrong: pl.Expr, shown: list[str], fault: str) -> None:
    if row := tidy.first_row(frame, wrong):
        raise DataError(f"{fault} ({tidy.place({name: row[name] for name in shown})}).")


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

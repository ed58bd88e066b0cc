"""Causes of death in a decomposition: summed before it, and given their shares after it."""

from functools import partial
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import companions, numbers, tidy, totals
from outsurv._frames.labels import check_labels, has_label
from outsurv._frames.roles import Roles
from outsurv._frames.tidy import Frame
from outsurv._verbs.counts import check_common_exposure

# A key that repeats the cause is null while causes are summed. Its values wait under this prefix.
_OF_CAUSE = "__of_cause_"


def summed(
    frame: Frame,
    roles: Roles,
    split: list[str],
    ends: tuple[Any, Any],
    value: str | None,
    errors: str,
) -> tuple[Frame, pl.LazyFrame, list[str]]:
    """The frame summed over causes, each cause's change and mean rate, and the keys of both.

    `split` are the column along which things change, and any column of the two groups.
    """
    schema, along = frame.collect_schema(), split[0]
    counted = (
        "deaths" in schema and "exposure" in schema and (value == "deaths" or "mx" not in schema)
    )
    if not counted and "mx" not in schema:
        raise DataError(
            "Causes add up only as rates: a frame with a cause column needs mx, or deaths "
            "with exposure."
        )
    own, common = ("deaths", ["exposure"]) if counted else ("mx", [])
    rows = frame.select(*roles.keys, *split, "age", "cause", own, *common)
    frame = tidy.deferred(rows, partial(_prepared, roles, split, ends, own, errors))
    names = frame.collect_schema().names()
    keys = [key for key in roles.keys if key in names]
    cell = [*keys, *split, "age"]
    # A negative value or a repeated row is kept as it is, to be noted as in any other table.
    lowest, repeat = pl.col(own).min(), pl.int_range(pl.len()).over(*cell, "cause")
    total = pl.when(lowest < 0).then(lowest).otherwise(tidy.total(own))
    whole = frame.group_by(*cell, __repeat=repeat).agg(total, pl.col(common).max()).drop("__repeat")
    rate = (pl.col("deaths") / pl.col("exposure")).fill_nan(0) if counted else pl.col("mx")
    before, after = (rate.filter(at).sum() for at in ("__at_start", "__at_end"))
    waiting = [name for name in names if name.startswith(_OF_CAUSE)]
    by_cause = frame.lazy().group_by(*(key for key in cell if key != along), "cause", *waiting)
    return whole, by_cause.agg(__change=after - before, __level=after + before), keys


def _prepared(
    roles: Roles,
    split: list[str],
    ends: tuple[Any, Any],
    own: str,
    errors: str,
    frame: pl.DataFrame,
) -> pl.DataFrame:
    """The rows of the two ends, checked, and without any total of the causes."""
    along, inferred = split[0], roles.keys if roles.keys_are_inferred else []
    check_labels(frame, [{along: label} for label in ends])
    frame = frame.drop(companions.repeating(frame, split, inferred))
    keys = [key for key in roles.keys if key in frame.columns]
    start, end = (has_label(frame.schema, along, label) for label in ends)
    frame = frame.with_columns(__at_start=start, __at_end=end)
    frame = frame.filter(pl.col("__at_start") | pl.col("__at_end"))
    suspects = companions.candidates("cause", [key for key in inferred if key in keys])
    repeats = companions.repeating(frame, ["cause"], suspects)
    cell = [key for key in (*keys, *split, "age") if key not in repeats]
    frame = companions.set_aside(frame, split, [key for key in keys if key in cell], [])
    frame = totals.left_out(_checked(frame, cell, along, own, errors), ["cause", *repeats], cell)
    waiting = (pl.when(key in repeats).then(key).alias(_OF_CAUSE + key) for key in suspects)
    return companions.blanked(frame.with_columns(waiting), repeats)


def _checked(
    frame: pl.DataFrame, cell: list[str], along: str, own: str, errors: str
) -> pl.DataFrame:
    read = {
        name: numbers.numeric(frame.schema, name)
        for name in (own, "exposure")
        if name in frame.columns
    }
    read["age"] = numbers.ages(frame.schema)
    frame = frame.with_columns(numbers.selected(frame, read, [*cell, "cause"]))
    if errors == "raise":
        wrong = (pl.col(own) < 0) | pl.struct(*cell, "cause").is_duplicated()
        fault = f"A cause's row is repeated, or its {own} is negative"
        tidy.refuse(frame, wrong, [*cell, "cause", own], fault)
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
    tidy.refuse(
        frame,
        lone,
        cell,
        "Causes need the same age groups at both ends, so regroup them; only one end has this one",
    )
    return frame.drop("__first", "__last", "__all")


def share_out(result: pl.LazyFrame, causes: pl.LazyFrame, cell: list[str]) -> pl.LazyFrame:
    """Split each cell's contribution by cause: a cause adds its change times the mean slope.

    The small residual goes to the causes in proportion to their rates.
    """
    types, names = result.collect_schema(), causes.collect_schema().names()
    causes = causes.with_columns(pl.col(key).cast(types[key]) for key in cell)
    direct = pl.col("__slope") * pl.col("__change")
    share = (pl.col("__level") / pl.col("__level").sum().over(cell)).fill_nan(
        1 / pl.len().over(cell)
    )
    contribution = direct + (pl.col("contribution") - direct.sum().over(cell)) * share
    joined = result.with_row_index("__row").join(causes, on=cell, how="left", nulls_equal=True)
    keys = (pl.coalesce(key, _OF_CAUSE + key) if _OF_CAUSE + key in names else key for key in cell)
    return joined.sort("__row", "cause").select(
        *keys, "cause", contribution.alias("contribution"), "note"
    )

"""`difference`: whether two estimates differ."""

from functools import partial
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import companions, tidy
from outsurv._frames.labels import check_labels, has_label
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._verbs import intervals, windows


@verb
def difference(
    result: AnyFrame,
    start: Any,
    end: Any,
    *,
    along: str = "year",
    measure: str = "phi",
    ci: float = 0.95,
) -> Frame:
    """The difference of two independent estimates, `end` minus `start`, with a normal interval.

    Args:
        result: the result of a comparison with `ci`. Two results of `follow_up` must cover the
            same ages.
        start: the label of the estimate that is subtracted, such as the earlier year.
        end: the label of the estimate that it is subtracted from.
        along: the column that holds the two labels.
        measure: any column of the result that has an `_se`.
        ci: the level of the interval.

    Returns:
        The other keys, `from_age`, `difference`, its standard error `difference_se`, its limits
        `difference_low` and `difference_high`, and `note`.

    >>> result = pl.DataFrame({"year": [1, 2], "phi": [0.25, 0.5], "phi_se": [0.03, 0.04]})
    >>> difference(result, 1, 2).select("difference", "difference_se").row(0)
    (0.25, 0.05)
    """
    result = tidy.as_polars(result)
    schema, se = result.collect_schema(), f"{measure}_se"
    names = schema.names()
    tidy.require(names, along, measure, se)
    first = min((name for name in ("phi", measure, se) if name in names), key=names.index)
    not_keys = (along, *tidy.other_names(along))
    keys = [name for name in tidy.result_keys(names, first) if name not in not_keys]
    result = tidy.deferred(result, partial(_checked, keys, along, (start, end)))
    one, other = (
        result.lazy().filter(has_label(schema, along, label)).select(*keys, measure, se, __all=0)
        for label in (start, end)
    )
    change = pl.col(f"{measure}_right") - pl.col(measure)
    error = (pl.col(se) ** 2 + pl.col(f"{se}_right") ** 2).sqrt()
    both = one.join(other, on=[*keys, "__all"], how="full", coalesce=True, nulls_equal=True)
    estimates = both.sort(*keys, "__all").select(*keys, difference=change, difference_se=error)
    missing = pl.when(pl.col("difference_se").is_null())
    plan = intervals.with_limits(
        estimates, ["difference"], ci, (-1, 1) if measure == "phi" else None
    ).with_columns(note=missing.then(pl.lit("one of the two estimates is missing")))
    return plan if isinstance(result, pl.LazyFrame) else plan.collect()


def _checked(
    keys: list[str], along: str, ends: tuple[Any, Any], result: pl.DataFrame
) -> pl.DataFrame:
    if result.filter(
        pl.any_horizontal(has_label(result.schema, along, at) for at in ends)
    ).is_empty():
        check_labels(result, [{along: label} for label in ends])
    if {*windows.BOUNDS} <= {*keys}:
        result = _with_one_window(result, keys, along, ends)
    result = companions.set_aside(
        result, [along], keys, companions.repeating(result, [along], keys)
    )
    cells = result.select(*keys, along)
    if row := tidy.first_row(cells, cells.is_duplicated()):
        raise DataError(
            f"There is more than one estimate for {tidy.place(row)}. Put the columns that tell "
            "them apart before phi."
        )
    return result


def _with_one_window(
    result: pl.DataFrame, keys: list[str], along: str, ends: tuple[Any, Any]
) -> pl.DataFrame:
    """The two ends' rows of a result of `follow_up`, with bounds that match. Others are refused."""
    others = [key for key in keys if key not in windows.BOUNDS]
    rows = result.filter(pl.any_horizontal(has_label(result.schema, along, at) for at in ends))
    if rows.select(*others, along).is_duplicated().any():
        return result  # Each stratum has several windows, which are then keys.
    repeats = companions.repeating(result, [along], others)
    pair = [key for key in others if key not in repeats] or pl.lit(0)
    unequal = rows.filter(pl.struct(*windows.BOUNDS).n_unique().over(pair) > 1)
    for _, both in unequal.group_by(pair, maintain_order=True):
        if windows.differ(both):
            covered = (
                f"{tidy.place({along: row[along]})} from {row['from_age']} to {row['to_age']}"
                for row in both.iter_rows(named=True)
            )
            raise DataError(
                f"The two estimates cover different ages ({'; '.join(covered)}), so their "
                f"difference would reflect that. {windows.advice(both)}"
            )
    return rows.with_columns(pl.col(*windows.BOUNDS).max().over(pair))

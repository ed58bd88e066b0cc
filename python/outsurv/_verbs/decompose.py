"""What drives φ: `sensitivity` and `decompose`."""

from typing import Any

import polars as pl

from outsurv import _options
from outsurv._errors import check_choice
from outsurv._frames import roles, tidy
from outsurv._frames.job import Job, Side
from outsurv._frames.run import run
from outsurv._frames.tidy import Frame
from outsurv._verbs import causes

_MEASURES = ("phi", "gap", "ex", "ex_male", "ex_female", "ex_a", "ex_b")


def sensitivity(
    frame: Any,
    *,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: roles.By = None,
    value: str | None = None,
    from_age: float | None = None,
    errors: str = "raise",
) -> Any:
    """∂φ/∂m, with equal ties, at each age of each side: keys, `sex`, `age`, `sensitivity`, `note`.

    >>> rates = pl.DataFrame({"sex": ["male"] * 2 + ["female"] * 2, "age": [80, 81] * 2, "mx": 0.0})
    >>> sensitivity(rates)["sensitivity"].to_list()
    [-0.5, 0.0, 0.5, 0.0]
    """
    frame = tidy.as_polars(frame)
    found = roles.find(frame.collect_schema(), [group], by=by, value=value)
    job = {"name": "sensitivity", "from_age": _options.start(from_age)}
    sides = [Side(str(label), {group: label}) for label in (a, b)]
    result = run(frame, found, Job(job, [group, "age", "sensitivity"], sides, errors))
    return _labelled(result, found, group, a, b)


def decompose(
    frame: Any,
    start: Any,
    end: Any,
    *,
    along: str = "year",
    measure: str = "phi",
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: roles.By = None,
    value: str | None = None,
    from_age: float | None = None,
    errors: str = "raise",
) -> Any:
    """What each sex and age, and each `cause` if there is that column, adds to a change.

    The gradient is integrated along the straight path between the rates at `start` and at `end` of
    the column `along` (Horiuchi, Wilmoth and Pletcher, 2008), so `contribution` sums to the change.
    `measure` is `phi`, `gap`, `ex` (each sex's own), `ex_male` or `ex_female`. With
    `along="sex"`, `ex` splits the gap between the sexes by age.

    >>> rates = pl.DataFrame(
    ...     {"year": [1, 1, 2, 2], "age": [80, 81] * 2, "mx": [0.0, 0.5, 0.0, 0.25]}
    ... )
    >>> decompose(rates, 1, 2, measure="ex")["contribution"].round(9).to_list()
    [0.0, 2.0]
    """
    check_choice("measure", measure, _MEASURES)
    frame = tidy.as_polars(frame)
    schema = frame.collect_schema()
    if along == group and measure != "ex":
        raise ValueError(
            f"along and group are both {along!r}, so only measure='ex' can be decomposed: the "
            "difference in life expectancy between start and end."
        )
    alone = measure == "ex" and (group not in schema or along == group)
    split = [along] if alone else [along, group]
    by_cause = "cause" in schema and "cause" not in split
    found = roles.find(schema, [*split, *(["cause"] if by_cause else [])], by=by, value=value)
    changes = None
    if by_cause:
        frame, changes = causes.summed(
            frame, [*found.keys, *split, "age"], along, (start, end), value, errors
        )
        found = roles.find(frame.collect_schema(), split, by=found.keys)
    # One side's life expectancy does not depend on the other's table.
    own = {"male": (a, a), "a": (a, a), "female": (b, b), "b": (b, b)}
    labels = own.get(measure.partition("_")[2], (a, b))
    sides = [
        Side(str(at) if alone else f"{label} {at}", {along: at} | ({} if alone else {group: label}))
        for at in (start, end)
        for label in labels
    ]
    job = {
        "name": "decompose",
        "measure": measure.partition("_")[0],
        "from_age": _options.start(from_age),
    }
    result = run(frame, found, Job(job, [group, "age", "contribution", "__slope"], sides, errors))
    if alone or "_" in measure:
        result = result.filter(pl.col(group).ne_missing(1))
    result = _labelled(result, found, group, *labels)
    if alone:
        result = result.drop(group)
    if changes is None:
        return result.drop("__slope")
    shared = causes.share_out(result.lazy(), changes, [*found.keys, *split[1:], "age"])
    return shared if isinstance(frame, pl.LazyFrame) else shared.collect()


def _labelled(result: Frame, found: roles.Layout, group: str, a: Any, b: Any) -> Frame:
    """With the sides' numbers as their labels, and the ages of the frame's own type."""
    label = pl.when(pl.col(group) == 0).then(pl.lit(a)).when(pl.col(group) == 1).then(pl.lit(b))
    age_type = found.age_type if found.age_type.is_integer() else pl.Float64
    return result.with_columns(label.alias(group), pl.col("age").cast(age_type))

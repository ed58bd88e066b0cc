"""`decompose`: what each sex, age and cause adds to a change in φ or life expectancy."""

from typing import Any, cast

import polars as pl

from outsurv import _options, _spec
from outsurv._frames import no_query, roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import SEX_SUFFIXES, Side, Sides, split_suffix
from outsurv._frames.tidy import Frame
from outsurv._options import (
    By,
    Decomposed,
    Errors,
)
from outsurv._verbs import causes


@verb
def decompose(
    frame: AnyFrame,
    start: Any,
    end: Any,
    *,
    along: str = "year",
    measure: Decomposed = "phi",
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
    value: str | None = None,
    from_age: float | None = None,
    errors: Errors = "raise",
    check: bool = True,
) -> Frame:
    """Split a change into what each sex and age, and each `cause` if there is one, adds to it.

    The gradient is integrated along the straight path between the two sets of rates (Horiuchi,
    Wilmoth and Pletcher, 2008).

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        start: the label of `along` at which the change starts, such as a year.
        end: the label at which it ends.
        along: the column along which things change. With `sex`, `measure="ex"` splits the gap
            between the sexes by age.
        measure: `phi`, `gap`, `ex` (each sex's own), `ex_male` or `ex_female`; for other groups,
            `ex_a` or `ex_b`.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        by: the key columns, which tell tables apart; by default all that hold no ages or values.
        value: the column to start from; by default the first of `lx`, `dx`, `qx`, `mx`, and
            `deaths` with `exposure`.
        from_age: compare those who are alive at this age; by default the first age.
        errors: `raise` stops at wrong data; `null` gives a null, with the cause in `note`.
        check: `False` turns off the notes on data that are unlike any human population's.

    Returns:
        The other keys, `sex` (or the column `group`), `age`, any `cause`, `contribution` and
        `note`. The contributions sum to the change.

    >>> rates = pl.DataFrame(
    ...     {"year": [1, 1, 2, 2], "age": [80, 81] * 2, "mx": [0.0, 0.5, 0.0, 0.25]}
    ... )
    >>> decompose(rates, 1, 2, measure="ex")["contribution"].round(9).to_list()
    [0.0, 2.0]
    """
    _options.check("measure", measure, Decomposed)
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
    found = roles.find(
        schema, [*split, *(["cause"] if by_cause else [])], by=by, value=value, check=check
    )
    changes = None
    if by_cause:
        frame, changes = causes.summed(
            frame, [*found.keys, *split, "age"], along, (start, end), value, errors
        )
        found = roles.find(frame.collect_schema(), split, by=found.keys, check=check)
    target, suffix = split_suffix(measure)
    sides = Sides(group, a, b)
    if suffix is not None:
        # One side's life expectancy does not depend on the other's table, so it stands on both.
        own = a if suffix in ("male", "a") else b
        if suffix in SEX_SUFFIXES and suffix in (a, b):
            own = suffix
        sides = Sides(group, own, own)
    ends = [
        Side(str(at) if alone else f"{label} {at}", {along: at} | ({} if alone else {group: label}))
        for at in (start, end)
        for label in sides.labels
    ]
    task = _spec.Decompose(cast(_spec.Target, target), _options.start(from_age))
    result = run(
        frame,
        found,
        Job(task, ends, errors, offers_errors=True, renamed={"side": group, "slope": "__slope"}),
    )
    if alone or suffix is not None:
        result = result.filter(pl.col(group).ne_missing(1))
    result = found.with_age_type(sides.labelled(result))
    if alone:
        result = no_query.without(result, group)
    if changes is None:
        return no_query.without(result, "__slope")
    shared = causes.share_out(result.lazy(), changes, [*found.keys, *split[1:], "age"])
    return shared if isinstance(frame, pl.LazyFrame) else shared.collect()

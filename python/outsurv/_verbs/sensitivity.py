"""`sensitivity`: how φ responds to the death rate at each age."""

from typing import Any

from outsurv import _options, _spec
from outsurv._frames import roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import Frame
from outsurv._options import (
    By,
    Errors,
)


@verb
def sensitivity(
    frame: AnyFrame,
    *,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
    value: str | None = None,
    from_age: float | None = None,
    errors: Errors = "raise",
    check: bool = True,
) -> Frame:
    """How much φ, with equal ties, changes with the death rate at each age of each side.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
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
        The keys, `sex` (or the column `group`), `age`, `sensitivity` (the derivative ∂φ/∂m) and
        `note`.

    >>> import polars as pl
    >>> rates = pl.DataFrame({"sex": ["male"] * 2 + ["female"] * 2, "age": [80, 81] * 2, "mx": 0.0})
    >>> sensitivity(rates)["sensitivity"].to_list()
    [-0.5, 0.0, 0.5, 0.0]
    """
    frame = tidy.as_polars(frame)
    found = roles.find(frame.collect_schema(), [group], by=by, value=value, check=check)
    sides = Sides(group, a, b)
    task = _spec.Sensitivity(_options.start(from_age))
    result = run(frame, found, Job(task, sides.each(), errors, renamed={"side": group}))
    return found.with_age_type(sides.labelled(result))

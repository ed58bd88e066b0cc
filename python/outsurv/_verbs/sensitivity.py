"""`sensitivity`: how φ responds to the death rate at each age."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import polars as pl

from outsurv import _options, _spec
from outsurv._frames import roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import Frame
from outsurv._options import CutOffOptions
from outsurv._signature import takes
from outsurv._verbs.each_cause import warn_of_each_cause

if TYPE_CHECKING:
    from typing_extensions import Unpack


@verb
@takes(CutOffOptions)
def sensitivity(
    frame: AnyFrame,
    *,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    from_age: float | None = None,
    **options: "Unpack[CutOffOptions]",
) -> Frame:
    """How much φ, with equal ties, changes with the death rate at each age of each side.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        from_age: compare those who are alive at this age; by default the first age.

    Returns:
        The keys, `sex` (or the column `group`), `age`, `sensitivity` (the derivative ∂φ/∂m) and
        `note`.

    >>> import polars as pl
    >>> rates = pl.DataFrame({"sex": ["male"] * 2 + ["female"] * 2, "age": [80, 81] * 2, "mx": 0.0})
    >>> sensitivity(rates)["sensitivity"].to_list()
    [-0.5, 0.0, 0.5, 0.0]
    """
    frame, from_age = tidy.as_polars(frame), _options.start(from_age)
    found = roles_up_to_age(frame.collect_schema(), [group], options, from_age)
    sides = Sides(group, a, b)
    renamed = {"side": group, "age": found.age}
    job = Job(_spec.Sensitivity(from_age), sides.each(), options.get("errors", "raise"), renamed)
    result = found.with_age_type(sides.labelled(run(frame, found, job)), found.age)
    return warn_of_each_cause(result, frame, options)


def roles_up_to_age(
    schema: pl.Schema, sides: list[str], options: CutOffOptions, from_age: float | None
) -> roles.Roles:
    """The roles of the columns with `to_age` in their rules."""
    found = roles.find(schema, sides, **_options.of_tables(options))
    to_age = _options.end(options.get("to_age"), from_age)
    found.rules = replace(found.rules, to_age=to_age, offers_to_age=True)
    return found

"""Two survival curves from follow-up data, with φ stated."""

from datetime import timedelta
from typing import Any

import polars as pl

from outsurv import _spec
from outsurv._errors import DataError
from outsurv._follow_up.compare import follow_up
from outsurv._follow_up.curves import curves
from outsurv._follow_up.spells import Age, Spells
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._options import Errors
from outsurv.plot import _theme

# A curve is drawn through at most about this many steps of each axis: finer than a page shows.
_STEPS = 1000


def survival(
    records: AnyFrame,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    *,
    exit: str = "exit",
    died: str = "died",
    entry: str | None = None,
    weight: str | None = None,
    from_age: Age = None,
    to_age: Age = None,
    ci: float | None = 0.95,
    errors: Errors = "raise",
) -> _theme.Figure:
    """The Kaplan–Meier curves of two groups, with φ, its limits and any note stated.

    Args:
        records: a frame with a row for each person, as in `follow_up`.
        group: the column that tells the two groups apart.
        a: the label of group A, whose chance of outliving B is φ.
        b: the label of group B.
        exit: the column of the age or time at which each person died or was last seen.
        died: the column that says whether the exit was a death.
        entry: the column of the age at which each came under observation; by default `entry` if
            there is one, and else 0.
        weight: the column of the records' weights, if they have any.
        from_age: where the curves start; by default as in `follow_up`.
        to_age: where they end; by default as in `follow_up`.
        ci: the level of φ's limits, or `None` for no limits.
        errors: `"null"` treats wrong records as `follow_up` does, in place of raising.

    >>> people = pl.DataFrame(
    ...     {"sex": ["male", "female"] * 2, "exit": [70, 75, 80, 80], "died": [1, 0, 0, 0]}
    ... )
    >>> survival(people, ci=None).title.subtitle[0]
    'φ = 25.0%, from 0 to 80. In 50.0% of pairs both outlive 80, which counts as a tie.'
    """
    frame, sides = tidy.as_eager(records), Sides(group, a, b)
    columns: dict[str, Any] = {"exit": exit, "died": died, "entry": entry, "weight": weight}
    result = follow_up(
        frame, group, a, b, **columns, from_age=from_age, to_age=to_age, ci=ci, errors=errors
    )
    if result["phi"].count() == 0:
        cause = result["note"].item() if result.height else "there are no records"
        raise DataError(f"There is nothing to draw: {cause}.")
    row, found = result.row(0, named=True), Spells.find(frame.schema, **columns)
    # Wrong rows have been refused by now, if they are to be.
    request = _spec.FollowUp(*found.bounds(row["from_age"], row["to_age"]), null_errors=True)
    names, points = [str(a), str(b)], []
    for side, name in enumerate(names):
        curve, _ = curves(frame.filter(sides.is_on(frame.schema, side)), found, [], request)
        points.append(_visible(curve).with_columns(group=pl.lit(name)))
    lines = _theme.chart(pl.concat(points)).mark_line(strokeWidth=2, interpolate="step-after")
    lines = lines.encode(
        x=_theme.x("age", "Days" if found.in_days else "Age or time", grid=False),
        y=_theme.y("alive", "Survivors (%)").scale(domain=[0, 100]),
        color=_theme.colour("group", names),
    )
    heading = "Males against females" if sides.are_sexes else " against ".join(names)
    note = f"Note: {row['note']}." if row["note"] else ""
    return _theme.layers(lines).properties(title=_theme.title(heading, _stated(row), note))


def _visible(curve: pl.DataFrame) -> pl.DataFrame:
    """The first point, and the last of those that would be drawn at each spot."""
    points = curve.drop_nulls("lx").select("age", alive=100 * pl.col("lx") / pl.col("lx").first())
    age = pl.col("age")
    spot = ((age - age.min()) / (age.max() - age.min()) * _STEPS).ceil()
    return points.filter(spot.is_last_distinct())


def _stated(row: dict[str, Any]) -> str:
    first, last = _age(row["from_age"]), _age(row["to_age"])
    has_limits = row.get("phi_low") is not None
    limits = f" ({row['phi_low']:.1%} to {row['phi_high']:.1%})" if has_limits else ""
    text = f"φ = {row['phi']:.1%}{limits}, from {first} to {last}."
    if row["undecided"]:
        text += f" In {row['undecided']:.1%} of pairs both outlive {last}, which counts as a tie."
    return text


def _age(age: float | timedelta) -> str:
    return f"{age / timedelta(days=1):g} days" if isinstance(age, timedelta) else f"{age:g}"

"""Two survival curves from follow-up data, with their limits, the numbers at risk, and φ."""

import math
from typing import Any

import altair as alt
import polars as pl

from outsurv import _options
from outsurv._core import survival_points
from outsurv._errors import DataError
from outsurv._follow_up import groups, wording
from outsurv._follow_up.arguments import Age, Arguments, Entry, Source, Until
from outsurv._follow_up.compare import compared
from outsurv._follow_up.spells import Spells, Study
from outsurv._frames import tidy
from outsurv._frames.sides import Sides
from outsurv._options import Errors
from outsurv._shorten import clipped
from outsurv.plot import _theme
from outsurv.plot._text import spelled_out

_SURVIVORS = "Survivors (%)"
_MOST_TICKS = 9
#: In pixels below the plot: where the numbers at risk start, and the height of each row.
_TABLE_TOP, _ROW = 62, 18


def survival(
    records: Source,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    *,
    exit: str = "exit",
    died: str = "died",
    death: Any = None,
    entry: Entry = None,
    born: str | None = None,
    until: Until = None,
    weight: str | None = None,
    count: str | None = None,
    id: str | None = None,
    from_age: Age = None,
    to_age: Age = None,
    ci: float | None = 0.95,
    errors: Errors = "raise",
    sheet: str | None = None,
    time_label: str | None = None,
) -> _theme.Figure:
    """The Kaplan–Meier curves of two groups, with confidence bands, numbers at risk, and φ.

    Args:
        records: a frame or paths, with a row for each person or spell, as in `follow_up`.
        group: the column that tells the two groups apart.
        a: the label of group A, whose chance of outliving B is φ.
        b: the label of group B.
        exit: the column of the age, time or date at which each person died or was last seen.
        died: the column that says whether the exit was a death.
        death: the values of `died` that mean a death, where that is not clear.
        entry: the column of when each came under observation; by default `entry` if there is one,
            and else 0.
        born: the column of the dates of birth, to turn dates into ages.
        until: the date on which the study ended, when those with no `exit` were alive.
        weight: the column of the records' weights, if they have any.
        count: the column of the number of identical people in a row.
        id: the column of the person or cluster, which is the unit of the variance.
        from_age: where the curves start; by default as in `follow_up`.
        to_age: where they end; by default as in `follow_up`.
        ci: the level of the bands and of φ's limits, or `None` for neither.
        errors: `"null"` treats wrong records as `follow_up` does, in place of raising.
        sheet: the sheet of a workbook, if several could hold the records.
        time_label: the title of the time axis, such as `"Months since surgery"`.

    >>> people = pl.DataFrame(
    ...     {"sex": ["male", "female"] * 2, "exit": [70, 75, 80, 80], "died": [1, 0, 0, 0]}
    ... )
    >>> survival(people, ci=None).title.subtitle[0]
    'φ = 25.0%, from 0 to 80. In 50.0% of pairs both outlive 80, which counts as a tie.'
    """
    z = None if ci is None else _options.normal_quantile(ci)
    study, frame = Study.open(records, Arguments.of(locals()))
    frame = tidy.as_eager(frame)
    spells, (everyone, _) = study.spells(frame), groups.strata(frame, [])
    result = compared(spells, everyone, ci)
    if result["phi"].count() == 0:
        cause = result["note"].item() if result.height else "there are no records"
        raise DataError(f"There is nothing to draw: {cause}.")
    row = result.row(0, named=True)
    first, last = row["from_age"], row["to_age"]
    ticks = _ticks(first, last)
    curves = survival_points(*spells.for_rust(everyone), sorted({first, *ticks, last}))
    names = [str(label) if str(label)[:1].isalpha() else f"{group} {label}" for label in (a, b)]
    points = pl.concat(
        _drawn(pl.DataFrame(curve), ticks, z).with_columns(group=pl.lit(name))
        for name, curve in zip(names, curves, strict=True)
    )
    scale = _time_scale(spells, study.given, first, last)
    placed: dict[str, Any] = {"values": ticks, "tickCount": len(ticks), "format": ",.12~g"}
    time = _theme.x("age", time_label or scale.axis, grid=False, **placed)
    marks = _marks(points, names, time.scale(domain=[first, last], nice=False, padding=8))
    return _theme.layers(*marks).properties(title=_title(row, Sides(group, a, b), scale, ci))


def _time_scale(spells: Spells, given: Arguments, first: float, last: float) -> wording.TimeScale:
    if spells.request.dates:
        return wording.of_dates(given.born, given.entry)
    return wording.DAYS if spells.request.in_days else wording.of_numbers(given.exit, first, last)


def _ticks(first: float, last: float) -> list[float]:
    """Round times, at which the numbers at risk stand too."""
    if first == last:
        return [first]
    power = 10.0 ** math.floor(math.log10((last - first) / _MOST_TICKS))
    step = next(n * power for n in (1, 2, 5, 10) if (last - first) / (n * power) <= _MOST_TICKS)
    multiples = range(math.floor(first / step), math.ceil(last / step) + 1)
    return [tick for n in multiples if first <= (tick := float(f"{n * step:.12g}")) <= last]


def _drawn(curve: pl.DataFrame, ticks: list[float], z: float | None) -> pl.DataFrame:
    """The curve in percent, with the numbers at risk at the `ticks`.

    Its limits are symmetric on the log-log scale, so that they stay between 0 and 100.
    """
    # Deaths at 0 are a step down from 100%.
    start = curve.head(1).filter(pl.col("alive") < 1)
    start = start.with_columns(alive=1.0, log_se=0.0, at_risk=pl.lit(None, pl.Float64))
    alive = pl.col("alive")
    spread = ((z or 0) * pl.col("log_se") / -alive.log()).exp()
    limits = {"low": alive**spread, "high": alive ** (1 / spread)} if z else {}
    return pl.concat([start, curve]).select(
        "age",
        alive=100 * alive,
        at_risk=pl.when(pl.col("age").is_in(ticks)).then("at_risk").cast(pl.Int64),
        **{name: 100 * limit.fill_nan(alive) for name, limit in limits.items()},
    )


def _marks(points: pl.DataFrame, names: list[str], time: alt.X) -> list[alt.Chart]:
    base, colour = _theme.chart(points), _theme.colour("group", names)
    marks = []
    if "low" in points.columns:
        band = base.mark_area(opacity=0.18, interpolate="step-after")
        low = _theme.y("low", _SURVIVORS, zero=True)
        marks.append(band.encode(x=time, y=low, y2="high:Q", color=colour))
    lines = base.mark_line(strokeWidth=2, interpolate="step-after")
    survivors = _theme.y("alive", _SURVIVORS, zero=True).scale(domain=[0, 100])
    marks.append(lines.encode(x=time, y=survivors, color=colour))

    def row(number: int) -> Any:
        return alt.value(_theme.HEIGHT + _TABLE_TOP + number * _ROW)

    def caption(text: str, number: int, **style: Any) -> alt.Chart:
        once = base.transform_aggregate(rows="count()")
        mark = once.mark_text(fontSize=12, text=spelled_out(text), **style)
        return mark.encode(x=alt.value(0), y=row(number))  # type: ignore[no-any-return]

    marks.append(caption("Number at risk", 0, align="left", fontWeight="bold", color=_theme.INK))
    for number, (name, ink) in enumerate(zip(names, _theme.PALETTE, strict=False), 1):
        marks.append(caption(clipped(name, 24), number, align="right", dx=-28, color=ink))
        own = base.transform_filter(alt.FieldEqualPredicate(field="group", equal=spelled_out(name)))
        counts = own.transform_filter("isValid(datum.at_risk)").mark_text(fontSize=12, color=ink)
        marks.append(counts.encode(x=time, y=row(number), text=alt.Text("at_risk:Q", format=",")))
    return marks


def _title(
    row: dict[str, Any], sides: Sides, scale: wording.TimeScale, ci: float | None
) -> alt.Title:
    one, other = wording.members(sides)
    deadline = scale.by(row["to_age"])
    heading = f"chance that {one} outlives {other} is {row['phi']:.1%}"
    if row["undecided"] > wording.MANY_UNDECIDED:
        heading = f"{deadline.capitalize()}, the {heading}, with ties as half"
    else:
        heading = f"The {heading}"
    has_limits = row.get("phi_low") is not None
    limits = f" ({row['phi_low']:.1%} to {row['phi_high']:.1%})" if has_limits else ""
    stated = f"φ = {row['phi']:.1%}{limits}, from {row['from_age']:g} to {row['to_age']:g}."
    if round(row["undecided"], 3):
        stated += (
            f" In {row['undecided']:.1%} of pairs both outlive {row['to_age']:g}, which counts as "
            "a tie."
        )
    level = f"Limits and pointwise bands are {100 * ci:g}% confidence intervals." if ci else ""
    return _theme.title(heading, stated, level, f"Note: {row['note']}." if row["note"] else "")

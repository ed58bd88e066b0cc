"""The marks of a figure over time: lines, intervals, the grey band, and projected years."""

from typing import Any

import altair as alt
import polars as pl

from outsurv.plot import _counted, _theme, _time
from outsurv.plot._points import Points
from outsurv.plot._theme import GREY, PALE, chart

# Up to this many years, each gets a dot that can be seen.
_FEW_YEARS = 15
_DASHES = [5, 4]


def time_axis(points: Points, field: str | None = None) -> alt.X:
    """A span of years stands at its middle."""
    field = field or ("middle" if points.has_spans else "time")
    return _theme.x(field, _time.TITLES[points.time], format="d", tickMinStep=1, grid=False)


def placed(marks: Any, points: Points) -> Any:
    value, title = points.value, _time.TITLES[points.time]
    when = alt.Tooltip("time:Q", title=title, format="d")
    tooltip = [
        alt.Tooltip("series:N", title="Series"),
        alt.Tooltip("span:N", title=title) if points.has_spans else when,
        alt.Tooltip(f"{value.field}:Q", title="φ (%)", format=".1f")
        if value.column == "phi"
        else alt.Tooltip(f"{value.field}:Q", title="Value", format=".3~f"),
    ]
    return marks.encode(x=time_axis(points), y=value.y(), tooltip=tooltip)


def lines(base: alt.Chart, points: Points, **style: Any) -> list[Any]:
    """A line for each series of `base`, dashed where it is projected."""
    parts = [(base, style)]
    if points.has_projections:
        parts = [
            (base.transform_filter("!datum.projected"), style),
            (base.transform_filter("datum.dashed"), style | {"strokeDash": _DASHES}),
        ]
    return [
        placed(part.mark_line(strokeJoin="round", **look), points).encode(detail="series:N")
        for part, look in parts
    ]


def shades(base: alt.Chart, points: Points) -> list[Any]:
    """Whichever intervals the points have."""
    is_one_year = points.rows["time"].n_unique() == 1
    mark = base.mark_rule() if is_one_year else base.mark_area(opacity=0.18)
    return [
        mark.encode(x=time_axis(points), y=points.value.y(f"low{band}"), y2=f"high{band}:Q").encode(
            detail="series:N"
        )
        for band in points.bands
    ]


def coloured(base: alt.Chart, points: Points) -> list[Any]:
    """The series of `base` in full: intervals, lines, and a dot or a bar for each point."""
    is_few = points.rows["time"].n_unique() <= _FEW_YEARS
    # A point between two gaps has no line to show it.
    marks = [placed(base.mark_circle(size=36 if is_few else 5, opacity=1), points)]
    if _has_bars(points):
        bars = base.mark_rule(strokeWidth=3, opacity=0.45)
        marks.append(bars.encode(x=time_axis(points, "time"), x2="end:Q", y=points.value.y()))
    return [*shades(base, points), *lines(base, points, strokeWidth=2), *marks]


def _has_bars(points: Points) -> bool:
    """Whether spans are few enough for a bar each, and do not overlap."""
    if not points.has_spans or points.rows["time"].n_unique() > _FEW_YEARS:
        return False
    overlaps = (pl.col("end") > pl.col("time").shift(-1)).over("series")
    return not points.rows.select(overlaps.any()).item()


def grey(points: Points, shade: str) -> list[Any]:
    """A thin line for each series, or a dot for one of a single year."""
    alone = points.rows.filter(pl.col(points.value.field).count().over("series") == 1)
    marks = lines(chart(points.rows), points, color=shade, strokeWidth=0.7)
    if alone.height:
        marks.append(placed(chart(alone).mark_circle(color=shade), points))
    return marks


def band(points: Points) -> list[Any]:
    """The range and the mean of the series, without totals, for each starting age."""
    if points.counted.is_empty():
        return []
    field, counted = points.value.field, points.counted
    if "peers" not in counted.columns:
        counted = counted.with_columns(peers=pl.lit(""))
    middle = [pl.mean("middle")] if points.has_spans else []
    spread = pl.concat(
        part.group_by("peers", "time")
        .agg(*middle, low=pl.min(field), high=pl.max(field))
        .join(_counted.steady_mean(part, field), on="time")
        for part in counted.partition_by("peers")
    ).sort("peers", "time")
    base = chart(spread).encode(x=time_axis(points), detail="peers:N")
    shade, mean = base.mark_area(color=PALE, opacity=0.45), base.mark_line(strokeWidth=1)
    if spread["time"].n_unique() == 1:
        shade, mean = base.mark_rule(color=PALE, strokeWidth=12), base.mark_circle(opacity=1)
    return [
        shade.encode(y=points.value.y("low"), y2="high:Q"),
        mean.encode(y=points.value.y(), color=alt.value(GREY)),
    ]


def band_words(points: Points, noun: str) -> str:
    counted = points.counted
    total = counted["series"].n_unique()
    if total < points.rows["series"].n_unique() and noun != "countries":
        text = f"Grey: range and mean of {total:,} {noun}, with no one counted twice."
    else:
        text = f"Grey: range and mean of all {total:,} {noun}."
    if counted.group_by("time").agg(pl.n_unique("series"))["series"].n_unique() > 1:
        text += " The mean is linked from year to year, so it does not leap as they join or leave."
    return text


def projected_years(points: Points) -> list[Any]:
    """A labelled line after the last observed year, if all series pass it together."""
    if not points.has_projections:
        return []
    field = "middle" if points.has_spans else "time"
    last_seen, first_projected = points.rows.select(
        seen=pl.col(field).filter(~pl.col("projected")).max(),
        projected=pl.col(field).filter("projected").min(),
    ).row(0)
    if last_seen is None or last_seen >= first_projected:
        return []
    base = chart([{field: (last_seen + first_projected) / 2}]).encode(x=time_axis(points))
    label = base.mark_text(align="left", baseline="bottom", dx=4, dy=-4, color=GREY, fontSize=11)
    return [
        base.mark_rule(color=GREY, strokeDash=[2, 2]),
        label.encode(y=alt.value("height"), text=alt.value("Projected")),
    ]


def remarks(points: Points, is_guessed: bool) -> str:
    """How spans and projections are drawn, where there are any."""
    said = []
    if points.has_spans:
        spans = points.rows.filter(pl.col("end") > pl.col("time"))
        said.append(f"Each span of years, such as {spans['span'][0]}, is drawn at its middle.")
    if points.has_projections:
        first = points.rows.select(pl.col("time").filter("projected").min()).item()
        taken = "taken to be " if is_guessed else ""
        said.append(f"Dashed: {taken}projected, from {first:.0f} on.")
    return " ".join(said)

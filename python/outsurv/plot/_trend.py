"""φ over time."""

from collections.abc import Sequence
from typing import Any, Literal

import altair as alt
import polars as pl

from outsurv._errors import DataError
from outsurv._frames.overloads import AnyFrame
from outsurv._options import PUBLISHED_COVERAGE, check
from outsurv.plot import _series, _theme, _time
from outsurv.plot._theme import PALE, PHI_TITLE, chart

_Others = Literal["auto", "lines", "band"]
_FANS = {"80": (0.1, 0.9), "95": (0.025, 0.975)}
_MANY_SERIES, _FEW_YEARS = 60, 15
TOOLTIP = [
    alt.Tooltip("series:N", title="Series"),
    alt.Tooltip("time:Q", title="Year", format="d"),
    alt.Tooltip("phi:Q", title="φ (%)", format=".1f"),
]


def trend(
    result: AnyFrame, *, highlight: str | Sequence[str] = (), others: _Others = "auto"
) -> alt.LayerChart:
    """φ by year or cohort, with the line at 50%.

    Up to eight series get a colour each. With more, or with `highlight` (populations by name or
    code), the rest are grey: `others` is `"lines"`, `"band"` for their range and mean, or
    `"auto"`, a band from 60 series on. The UN's regions do not count in the band. Confidence
    intervals are shaded, and the `draw`s of a forecast become a fan about their median.

    >>> import outsurv
    >>> figure = outsurv.plot.trend(outsurv.period(outsurv.demo_data()))
    >>> figure.properties(width=400).width
    400
    """
    check("others", others, _Others)
    rows = _series.result_rows(result, "phi", source="period, cohort or compare")
    points, series, context = trend_points(rows)
    chosen = _series.in_colour(highlight, rows, series) if highlight or others == "auto" else []
    total = series.n_unique()

    time = time_axis(rows)
    marks, notes = [_theme.even_odds()], [context]
    if len(chosen) < total:
        if others == "band" or (others == "auto" and total >= _MANY_SERIES):
            counted, noun = _series.without_regions(points, rows, series)
            marks += band(counted, time)
            notes.append(f"Grey: range and mean of all {counted['series'].n_unique():,} {noun}.")
        else:
            marks += _grey(points, time, PALE if chosen else _theme.GREY)
            notes.append(
                f"Grey: each of the {total - len(chosen):,} {'other ' if chosen else ''}series."
            )
    if chosen:
        colour = _theme.colour("series", chosen, keyed=total > 1)
        shown = chart(points.filter(pl.col("series").is_in(chosen)))
        marks += coloured(shown.encode(color=colour), points, time)
        notes.append(shading(points))
        if _fans_from_a_point(points):
            notes.append(PUBLISHED_COVERAGE)
    return _theme.layers(*marks).properties(title=_theme.title(_series.question(rows), *notes))


def trend_points(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series, str]:
    """A point in percent for each series and time; each row's series; the words all share."""
    time = _time.key(rows)
    if time is None:
        raise DataError("A trend needs a column year or cohort. For one year, try distributions.")
    keys = [key for key in _series.label_columns(rows) if key != time]
    series, context = _series.name_series(rows, keys)
    values = {"phi": pl.col("phi")}
    if {"phi_low", "phi_high"} <= set(rows.columns):
        values |= {"low": pl.col("phi_low"), "high": pl.col("phi_high")}
    percent = {name: 100 * value for name, value in values.items()}
    points = rows.select(series, time=_time.years(rows[time]), **percent)
    if "draw" in keys:
        fan = {
            f"{end}{level}": pl.col("phi").quantile(share, "linear")
            for level, shares in _FANS.items()
            for end, share in zip(("low", "high"), shares, strict=True)
        }
        points = points.group_by("series", "time").agg(pl.col("phi").median(), **fan)
    return points.drop_nulls("time").sort("series", "time", "phi"), series, context


def time_axis(rows: pl.DataFrame) -> alt.X:
    title = "Year" if _time.key(rows) == "year" else "Year of birth"
    return _theme.x("time", title, format="d", tickMinStep=1, grid=False)


def band(points: pl.DataFrame, time: alt.X) -> list[alt.Chart]:
    """The range and the mean of all series."""
    phi = pl.col("phi")
    spread = points.group_by("time").agg(phi.mean(), low=phi.min(), high=phi.max()).sort("time")
    base = chart(spread).encode(x=time)
    shade, mean = base.mark_area(color=PALE, opacity=0.45), base.mark_line(strokeWidth=1)
    if spread.height == 1:
        shade, mean = base.mark_rule(color=PALE, strokeWidth=12), base.mark_circle(opacity=1)
    return [
        shade.encode(y=_theme.y("low", PHI_TITLE), y2="high:Q"),
        mean.encode(y=_theme.y("phi", PHI_TITLE), color=alt.value(_theme.GREY)),
    ]


def coloured(base: alt.Chart, points: pl.DataFrame, time: alt.X) -> list[alt.Chart]:
    """The lines of `base`, with whichever intervals the points have."""
    shades = [
        base.mark_area(opacity=0.18).encode(
            x=time, y=_theme.y(f"low{level}", PHI_TITLE), y2=f"high{level}:Q"
        )
        for level in ("", *_FANS)
        if f"low{level}" in points.columns
    ]
    years = points["time"].n_unique()
    if years == 1 and "low" in points.columns:
        shades = [base.mark_rule().encode(x=time, y=_theme.y("low", PHI_TITLE), y2="high:Q")]
    # A point between two gaps has no line to show it.
    dots = base.mark_circle(size=36 if years <= _FEW_YEARS else 5, opacity=1)
    return [*shades, _line(base, time, strokeWidth=2), _placed(dots, time)]


def shading(points: pl.DataFrame) -> str:
    if "low95" in points.columns:
        return "Median of the draws, with the central 80% and 95% shaded."
    return "Shaded: confidence interval." if "low" in points.columns else ""


def _fans_from_a_point(points: pl.DataFrame) -> bool:
    """Whether draws agree until they part, as only the paths of a published forecast model do."""
    if "low95" not in points.columns:
        return False
    parted = pl.col("high95") > pl.col("low95")
    return bool(points.select((parted.any() & ~parted.first()).over("series").any()).item())


def _grey(points: pl.DataFrame, time: alt.X, shade: str) -> list[alt.Chart]:
    """A thin line for each series, or a dot for one of a single year."""
    alone = points.filter(pl.col("phi").count().over("series") == 1)
    lines = _line(chart(points), time, color=shade, strokeWidth=0.7)
    return (
        [lines, _placed(chart(alone).mark_circle(color=shade), time)] if alone.height else [lines]
    )


def _line(base: alt.Chart, time: alt.X, **style: Any) -> Any:
    return _placed(base.mark_line(strokeJoin="round", **style), time).encode(detail="series:N")


def _placed(marks: Any, time: alt.X) -> Any:
    return marks.encode(x=time, y=_theme.y("phi", PHI_TITLE), tooltip=TOOLTIP)

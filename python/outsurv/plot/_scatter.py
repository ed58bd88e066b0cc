"""φ against another measure."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from outsurv._frames.overloads import AnyFrame
from outsurv._labels.natural_order import in_natural_order
from outsurv.plot import _counted, _series, _theme, _time
from outsurv.plot._theme import PALE, PHI_TITLE, chart
from outsurv.plot._values import Value

# More points than this hide each other, and are drawn small and faint.
_CROWD = 300
_SHAPES = ("circle", "triangle-up", "square", "diamond", "cross", "triangle-down")


def scatter(
    result: AnyFrame, x: str = "gap", *, highlight: str | Sequence[str] = ()
) -> alt.LayerChart:
    """Draw φ against another measure, with Pearson's correlation.

    Each starting age has a correlation of its own, and up to six have a shape each. No one counts
    twice in a correlation: it leaves out the UN's regions, and the parts of a whole country.

    Args:
        result: the result of a comparison that has the measure.
        x: the column on the horizontal axis, such as `"gap"` or `"sd_female"`. `"sd"` stands for
            B's standard deviation, and likewise the other measures of one side.
        highlight: up to eight populations to colour, by name or code.

    >>> import outsurv
    >>> figure = outsurv.plot.scatter(outsurv.period(outsurv.demo_data()), "sd_female")
    >>> figure.title.subtitle[-1][:11]
    'Correlation'
    """
    rows = _series.result_rows(result, "phi", source="period, cohort or compare")
    x = next((name for name in (x, f"{x}_female", f"{x}_b") if name in rows.columns), x)
    rows = _series.result_rows(rows, "phi", x, source=f"a comparison whose measures give {x}")
    if not rows[x].dtype.is_numeric():
        raise ValueError(f"x must name a column of numbers, and {x!r} holds {rows[x].dtype}.")
    points, series, context = scatter_points(rows, x)
    chosen = _series.in_colour(highlight, rows, series)
    is_chosen = pl.col("series").is_in(chosen)
    ages = in_natural_order(_series.labels(points["peers"]))
    has_shapes = 1 < len(ages) <= len(_SHAPES)
    rest = points.filter(~is_chosen)

    marks = []
    if rest.height:
        marks.append(backdrop(chart(rest), x, rest.height, PALE if chosen else _theme.SIDE_A))
        if has_shapes and not chosen:
            marks[0] = marks[0].encode(color=_theme.colour("peers", ages))
    if chosen:
        colour = _theme.colour("series", chosen, keyed=series.n_unique() > 1)
        base = chart(points.filter(is_chosen)).encode(color=colour)
        marks.append(cloud(base, x, size=30, opacity=0.85))
    # Where the series are the starting ages, their colours tell them apart already.
    if has_shapes and series.n_unique() > len(ages):
        scale = alt.Scale(domain=ages, range=list(_SHAPES[: len(ages)]))
        shape = alt.Shape("peers:N", scale=scale, legend=_theme.legend())
        marks = [mark.encode(shape=shape) for mark in marks]
    heading = _theme.title(_series.question(rows), context, *correlations(points))
    return _theme.layers(_theme.even_odds(), *marks).properties(title=heading)


def scatter_points(rows: pl.DataFrame, x: str) -> tuple[pl.DataFrame, pl.Series, str]:
    """The points that have both values, each row's series, and their common caption."""
    time = _time.key(rows)
    keys = [key for key in _series.label_columns(rows) if key != x]
    series, context = _series.name_series(rows, [key for key in keys if key != time])
    points = rows.select(
        series,
        _series.peers(rows.drop("from_age") if x == "from_age" else rows),
        time=pl.col(time).cast(pl.String) if time else pl.lit(""),
        x=Value.of(x).scaled(x),
        phi=100 * pl.col("phi"),
    )
    is_drawn = (points["x"].is_not_null() & points["phi"].is_finite()).fill_null(False)
    counts = _counted.once(rows.filter(is_drawn), keys)
    return points.filter(is_drawn).with_columns(counts=counts), series, context


def backdrop(base: alt.Chart, x: str, n: int, shade: str) -> Any:
    """The `n` points that are not highlighted: small and faint only where they crowd."""
    size, opacity = (16, 0.5) if n > _CROWD else (30, 0.85)
    return cloud(base, x, color=shade, size=size, opacity=opacity)


def cloud(base: alt.Chart, x: str, **style: Any) -> Any:
    tooltip = [
        alt.Tooltip("series:N", title="Series"),
        alt.Tooltip("time:N", title="Year"),
        alt.Tooltip("x:Q", title="Measure", format=".3~f"),
        alt.Tooltip("phi:Q", title="φ (%)", format=".1f"),
    ]
    across = _theme.x("x", Value.of(x).title, format="~f")
    marks = base.mark_point(filled=True, strokeWidth=0, **style)
    return marks.encode(x=across, y=_theme.y("phi", PHI_TITLE), tooltip=tooltip)


def correlations(points: pl.DataFrame) -> list[str]:
    """Pearson's r in words, for each starting age at which it has a meaning."""
    found = {}
    for (age,), part in points.filter("counts").partition_by("peers", as_dict=True).items():
        if part.height >= 3 and part["x"].n_unique() > 1 and part["phi"].n_unique() > 1:
            found[str(age)] = part.select(pl.corr("x", "phi")).item(), part.height
    if len(found) > len(_SHAPES):
        values = [r for r, _ in found.values()]
        return [
            f"Correlation r = {_signed(min(values))} to {_signed(max(values))}, by starting age."
        ]
    once = "" if points["counts"].all() else ", with no one counted twice"
    return [
        f"Correlation r = {_signed(found[age][0])} over {found[age][1]:,} pairs of tables"
        f"{f' {age}'.rstrip()}{once}."
        for age in in_natural_order(list(found))
    ]


def _signed(r: float) -> str:
    return f"{r:.2f}".replace("-", "−")

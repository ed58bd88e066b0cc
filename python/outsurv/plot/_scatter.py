"""φ against another measure."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import split_suffix
from outsurv._options import find_measure
from outsurv.plot import _series, _theme, _time
from outsurv.plot._theme import PALE, PHI_TITLE, chart

_CROWD = 300
_SIDES = {"male": "males", "female": "females", "a": "group A", "b": "group B"}


def scatter(
    result: AnyFrame, x: str = "gap", *, highlight: str | Sequence[str] = ()
) -> alt.LayerChart:
    """φ against the column `x`, such as `gap` or `sd_female`, with Pearson's correlation.

    `highlight` colours up to eight populations, given by name or code. `x="sd"` stands for B's
    standard deviation, and likewise the other measures of one side. The UN's regions do not
    count in the correlation.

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
    counted, _ = _series.without_regions(points, rows, series)
    rest = points.filter(~is_chosen)

    marks = [_theme.even_odds()]
    if rest.height:
        marks.append(backdrop(chart(rest), x, rest.height, PALE if chosen else _theme.SIDE_A))
    if chosen:
        colour = _theme.colour("series", chosen, keyed=series.n_unique() > 1)
        base = chart(points.filter(is_chosen)).encode(color=colour)
        marks.append(cloud(base, x, size=30, opacity=0.85))
    heading = _theme.title(_series.question(rows), context, correlation(counted, points))
    return _theme.layers(*marks).properties(title=heading)


def scatter_points(rows: pl.DataFrame, x: str) -> tuple[pl.DataFrame, pl.Series, str]:
    """The points that have both values; each row's series; the words that all share."""
    time = _time.key(rows)
    keys = [key for key in _series.label_columns(rows) if key not in (time, x)]
    series, context = _series.name_series(rows, keys)
    points = rows.select(
        series,
        time=pl.col(time).cast(pl.String) if time else pl.lit(""),
        x=pl.col(x).cast(pl.Float64),
        phi=100 * pl.col("phi"),
    )
    return points.filter(pl.col("x").is_finite(), pl.col("phi").is_finite()), series, context


def backdrop(base: alt.Chart, x: str, n: int, shade: str) -> Any:
    """The `n` points that are not highlighted: small and faint only where they crowd."""
    size, opacity = (16, 0.5) if n > _CROWD else (30, 0.85)
    return cloud(base, x, color=shade, size=size, opacity=opacity)


def _axis_title(column: str) -> str:
    """`Life expectancy, males (years)` for `ex_male`. A column of no measure keeps its name."""
    name, suffix = split_suffix(column)
    measure = find_measure(name)
    if measure is None or (suffix and measure.tables == 2):
        return column
    side = f", {_SIDES[suffix]}" if suffix else ""
    unit = "0 to 1" if measure.unit == "probability" else measure.unit
    return f"{measure.title}{side} ({unit})" if unit else measure.title + side


def cloud(base: alt.Chart, x: str, **style: Any) -> Any:
    tooltip = [
        alt.Tooltip("series:N", title="Series"),
        alt.Tooltip("time:N", title="Year"),
        alt.Tooltip("x:Q", title="Measure", format=".3~f"),
        alt.Tooltip("phi:Q", title="φ (%)", format=".1f"),
    ]
    across = _theme.x("x", _axis_title(x), format="~f")
    return base.mark_circle(**style).encode(x=across, y=_theme.y("phi", PHI_TITLE), tooltip=tooltip)


def correlation(points: pl.DataFrame, with_regions: pl.DataFrame) -> str:
    """Pearson's r in words, or nothing where it has no meaning."""
    if points.height < 3 or points["x"].n_unique() == 1 or points["phi"].n_unique() == 1:
        return ""
    r = f"{points.select(pl.corr('x', 'phi')).item():.2f}".replace("-", "−")
    but = ", without the UN's regions" if points.height < with_regions.height else ""
    return f"Correlation r = {r} over {points.height:,} pairs of tables{but}."

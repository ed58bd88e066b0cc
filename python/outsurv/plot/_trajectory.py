"""The path of the sex gap."""

from typing import Any

import altair as alt
import polars as pl

from outsurv._frames.overloads import AnyFrame
from outsurv.plot import _series, _theme

_SHAPES = {"Zenith": "triangle-up", "Present": "circle"}


def trajectory(result: AnyFrame) -> alt.LayerChart:
    """Draw the gap against life expectancy as all rates fall, with the zenith and the present.

    Up to eight trajectories get a colour each; from a result with more, the latest year is drawn.

    Args:
        result: the result of `sexgap.trajectory`.

    >>> import outsurv
    >>> path = outsurv.sexgap.trajectory(outsurv.demo_data().filter(year=2000))
    >>> outsurv.plot.trajectory(path).title.subtitle[1][:7]
    'Zenith:'
    """
    rows = _series.result_rows(result, "scale", "gap", "point", source="sexgap.trajectory")
    ex, side = ("ex_female", "females") if "ex_female" in rows.columns else ("ex_b", "group B")
    keys = [key for key in _series.label_columns(rows, "scale") if key != "point"]
    rows, series, context = _series.few(rows.drop_nulls("gap"), keys, len(_theme.PALETTE))
    # Draws and territories share a series, and each has a path of its own.
    path = pl.struct(keys).rank("dense") if keys else pl.lit(0)
    points = rows.select(series, "gap", path=path, ex=ex, point=pl.col("point").str.to_titlecase())
    marked, names = points.drop_nulls("point"), _series.labels(series)

    encoding: dict[str, Any] = {
        "x": _theme.x("ex", f"Life expectancy of {side} (years)", zero=True, grid=False),
        "y": _theme.y("gap", "Gap in life expectancy (years)", zero=True),
        "color": _theme.colour("series", names, keyed=len(names) > 1),
    }
    shapes = alt.Scale(domain=list(_SHAPES), range=list(_SHAPES.values()))
    key = _theme.legend(symbolFillColor=_theme.GREY)
    stated = " ".join(
        f"{row['point']}: {row['gap']:.1f} years at {row['ex']:.1f}."
        for row in marked.sort("point", descending=True).iter_rows(named=True)
        if marked.height <= len(_SHAPES)
    )
    return _theme.layers(
        _theme.chart(points).mark_line(strokeWidth=2).encode(detail="path:N", **encoding),
        _theme.chart(marked)
        .mark_point(filled=True, size=130, opacity=1, stroke="white", strokeWidth=1)
        .encode(shape=alt.Shape("point:N", scale=shapes, legend=key), **encoding),
    ).properties(title=_theme.title("The gap as all death rates fall in step", context, stated))

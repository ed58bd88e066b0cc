"""The ratio and level effects that moved the gap."""

import altair as alt
import polars as pl

from outsurv._errors import DataError
from outsurv._frames.overloads import AnyFrame
from outsurv._options import whole
from outsurv.plot import _series, _theme, _time

_PARTS = {"ratio_effect": "Ratio of the rates", "level_effect": "Level of the rates"}
_WIDEST = 1000


def effects(result: AnyFrame, *, width: int = 5) -> _theme.Figure:
    """Draw the change in the gap as bars of its ratio effect and its level effect, over time.

    Up to six populations get a panel each.

    Args:
        result: the result of `sexgap.effects`, by age or in total.
        width: the number of years whose changes are summed in one bar.

    >>> import outsurv
    >>> figure = outsurv.plot.effects(outsurv.sexgap.effects(outsurv.demo_data()), width=10)
    >>> figure.title.text
    ['What moved the gap in life expectancy']
    """
    width = whole("width", width, 1, _WIDEST)
    rows = _series.result_rows(result, "year", *_PARTS, source="sexgap.effects")
    if not _time.years(rows["year"]).count():
        raise DataError("The column year holds no years.")
    keys = [
        key for key in _series.label_columns(rows, "ratio_effect") if key not in ("year", "age")
    ]
    rows, series, context = _series.few(rows.drop_nulls(list(_PARTS)), keys)
    year = pl.col("year")
    # A row holds the change up to its year, so the bar of 1950–1955 has the rows 1951 to 1955.
    bars = (
        rows.select(series, *_PARTS, year=_time.years(rows["year"]))
        .group_by("series", step=(year - 1) // width, maintain_order=True)
        .agg(pl.sum(*_PARTS), first=year.min(), end=year.max())
        .sort("step", maintain_order=True)
        .with_columns(start=pl.col("end").shift().fill_null(pl.col("first") - 1).over("series"))
    )
    parts = bars.partition_by("series", maintain_order=True)
    heading = "What moved the gap in life expectancy"
    reading = "Dots: the whole change over each bar's years. Above 0, the gap widened."
    if len(parts) == 1:
        title = _theme.title(heading, context, _total(parts[0]), reading)
        return _bars(parts[0]).properties(title=title)
    charts = [
        _bars(part).properties(
            width=380, height=220, title=_theme.title(part["series"][0], _total(part), width=380)
        )
        for part in parts
    ]
    figure = _theme.panels(charts, share_y=True)
    return figure.properties(title=_theme.title(heading, context, reading))


def _total(bars: pl.DataFrame) -> str:
    ratio, level = (bars[name].sum() for name in _PARTS)
    return f"In all: {ratio:+.2f} years by the ratio, {level:+.2f} by the level.".replace("-", "−")


def _bars(bars: pl.DataFrame) -> alt.LayerChart:
    ratio, level = (pl.col(name) for name in _PARTS)
    names = list(_PARTS.values())
    # Effects of one sign are stacked, and those of opposite signs both start at 0.
    base = pl.when(ratio * level > 0).then(ratio).otherwise(0.0)
    stacked = pl.concat(
        bars.select("start", "end", part=pl.lit(name), low=low, high=low + change)
        for name, low, change in zip(names, (pl.lit(0.0), base), (ratio, level), strict=True)
    )
    net = bars.select(middle=(pl.col("start") + pl.col("end")) / 2, change=ratio + level)

    def year(field: str) -> alt.X:
        return _theme.x(field, "Year", format="d", tickMinStep=1, grid=False)

    def change(field: str) -> alt.Y:
        return _theme.y(field, "Change in the gap (years)", zero=True)

    return _theme.layers(
        _theme.chart(stacked)
        .mark_rect(stroke="white", strokeWidth=0.5)
        .encode(x=year("start"), x2="end:Q", y=change("low"), y2="high:Q")
        .encode(color=_theme.colour("part", names)),
        _theme.chart([{"change": 0}]).mark_rule(color=_theme.INK).encode(y=change("change")),
        _theme.chart(net)
        .mark_circle(color=_theme.INK, stroke="white", size=32, opacity=1)
        .encode(x=year("middle"), y=change("change")),
    )

"""Colours, axes and titles that all figures share.

Styles sit on each axis and mark: Altair cannot combine charts that carry a configuration.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from outsurv.plot._text import spelled_out

# Okabe and Ito's palette, which stays distinct under every kind of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C6D31")
SIDE_A, SIDE_B = PALETTE[:2]
INK, GREY, PALE = "#222222", "#666666", "#B8BEC4"
WIDTH, HEIGHT = 560, 320
PHI_TITLE = "Outsurvival probability φ (%)"

Figure = alt.LayerChart | alt.ConcatChart

_TEXT: dict[str, Any] = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
_CHARACTER_WIDTH = 6.0
_OWN_COLOURS = alt.Resolve(scale={"color": "independent", "shape": "independent"})
# Red, green and blue, from far below 50% to far above it.
_SHADES = {
    -1: (107, 42, 0),
    -0.5: (235, 143, 63),
    0: (251, 248, 241),
    0.5: (98, 171, 216),
    1: (0, 61, 102),
}
# Depths of shade: the palest that still shows its hue, and that from which text must be white.
_PALEST, _DARK = 0.08, 0.7


def chart(rows: pl.DataFrame | list[dict[str, Any]]) -> alt.Chart:
    """A chart that carries its rows, however many: Altair refuses a frame of over 5,000."""
    values = records(rows) if isinstance(rows, pl.DataFrame) else rows
    return alt.Chart({"values": spelled_out(values)})


def records(rows: pl.DataFrame) -> list[dict[str, Any]]:
    return rows.with_columns(pl.col(pl.Float64).round_sig_figs(6)).to_dicts()


def axis(**options: Any) -> alt.Axis:
    style = {"gridColor": "#ECECEC", "labelOverlap": "greedy", "labelSeparation": 6, "tickCount": 7}
    return alt.Axis(**spelled_out(_TEXT | style | options))


def legend(**options: Any) -> alt.Legend:
    style = {"title": None, "labelLimit": 320, "symbolOpacity": 1}
    return alt.Legend(**spelled_out(_TEXT | style | options))


def x(field: str, title: str, *, zero: bool = False, **options: Any) -> alt.X:
    scale = alt.Scale(zero=zero, nice=False, padding=0 if zero else 8)
    return alt.X(f"{field}:Q", title=spelled_out(title), scale=scale, axis=axis(**options))


def y(field: str, title: str, *, zero: bool = False, **options: Any) -> alt.Y:
    return alt.Y(
        f"{field}:Q", title=spelled_out(title), scale=alt.Scale(zero=zero), axis=axis(**options)
    )


def colour(field: str, labels: Sequence[str], *, keyed: bool = True) -> alt.Color:
    """A colour for each label, with a legend if `keyed`."""
    scale = alt.Scale(domain=spelled_out(list(labels)), range=list(PALETTE[: len(labels)]))
    return alt.Color(f"{field}:N", scale=scale, legend=legend() if keyed else None)


def phi_colour(percent: pl.Series, **placing: Any) -> tuple[alt.Color, float]:
    """Colours from the lowest value to the highest, and how far from 50 the dark ones begin.

    They are orange below 50% and blue above it, equally steep on both sides. Values that are all
    on one side use that side's whole range of shades.
    """
    values = percent.drop_nulls().to_list() or [50.0]
    low, high = math.floor(min(values)), math.ceil(max(values))
    if low == high:
        low, high = low - 1, high + 1
    # The distances from 50 of the nearest and the furthest value, and the nearest's shade.
    near, far = max(low - 50, 50 - high, 0), max(50 - low, high - 50)
    palest = _PALEST if near else 0

    def shade(value: float) -> str:
        depth = np.interp(abs(value - 50), [near, far], [palest, 1]) * np.sign(value - 50)
        channels = (np.interp(depth, list(_SHADES), rgb) for rgb in np.array([*_SHADES.values()]).T)
        return "#" + "".join(f"{round(channel):02X}" for channel in channels)

    stops = sorted({*np.linspace(low, high, 13).round(6).tolist(), *([] if near else [50])})
    scale = alt.Scale(domain=stops, range=[shade(stop) for stop in stops], interpolate="lab")
    step = next(n for n in (1, 2, 5, 10, 20) if high - low <= 6 * n)
    ticks = [n for n in range(50 % step, 101, step) if low <= n <= high]
    # The ends are labelled too, where they have room.
    ticks += [end for end in (low, high) if all(abs(end - n) > 0.4 * step for n in ticks)]
    key = legend(title="φ (%)", format=".0f", values=sorted(ticks), **placing)
    dark = near + (far - near) * (_DARK - palest) / (1 - palest)
    return alt.Color("phi:Q", scale=scale, legend=key), dark


def even_odds() -> alt.Chart:
    """The line at 50%."""
    line = chart([{"phi": 50}]).mark_rule(color=GREY, strokeDash=[4, 3])
    return line.encode(y=y("phi", PHI_TITLE))  # type: ignore[no-any-return]


def title(text: str, *notes: str, width: int = WIDTH) -> alt.Title:
    """A heading, and beneath it the notes that are not empty, wrapped to the figure's width."""
    text, notes = spelled_out(text), spelled_out(notes)
    letters = int(width / _CHARACTER_WIDTH)
    return alt.Title(
        textwrap.wrap(text, int(letters * 0.8)) or "",
        subtitle=[line for note in notes for line in textwrap.wrap(note, letters)] or alt.Undefined,
        anchor="start",
        frame="group",
        offset=10,
        fontSize=14,
        color=INK,
        subtitleFontSize=12,
        subtitleColor=GREY,
    )


def layers(*marks: Any, width: int = WIDTH, height: int = HEIGHT) -> alt.LayerChart:
    """The marks as one chart, whose colours stay its own when it is joined to another.

    Vega-Lite merges the colour scales of joined charts, unless a level between keeps them apart.
    """
    return alt.LayerChart(
        layer=[alt.LayerChart(layer=list(marks))],
        width=width,
        height=height,
        view=alt.ViewBackground(stroke=None),
        resolve=_OWN_COLOURS,
    )


def panels(charts: Sequence[alt.LayerChart], *, share_y: bool = False) -> Figure:
    """Charts two to a row, under one legend. As in `layers`, the colours stay the figure's own."""
    if len(charts) == 1:
        return charts[0]
    shared = [one.properties(resolve=alt.Resolve()) for one in charts]
    grid = alt.ConcatChart(concat=shared, columns=2)
    if share_y:
        grid = grid.resolve_scale(y="shared")
    return alt.ConcatChart(concat=[grid], resolve=_OWN_COLOURS)

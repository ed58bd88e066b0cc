"""Colours, axes and titles that all figures share.

Styles sit on each axis and mark: Altair cannot combine charts that carry a configuration.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import altair as alt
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
    """Colours that diverge at 50%, equally steeply, and how far from 50 the darkest is.

    A side of 50% on which there is no value is left out of the legend.
    """
    values = [*percent.drop_nulls(), 50.0]
    reach = 2 * math.ceil(max(50 - min(values), max(values) - 50, 1) / 2)
    shades = {-1: "#6B2A00", -0.5: "#EB8F3F", 0: "#FBF8F1", 0.5: "#62ABD8", 1: "#003D66"}
    first, last = -1 if min(values) < 50 else 0, 1 if max(values) > 50 or min(values) == 50 else 0
    stops = {50 + reach * step: shade for step, shade in shades.items() if first <= step <= last}
    scale = alt.Scale(domain=list(stops), range=list(stops.values()), interpolate="lab")
    key = legend(title="φ (%)", format=".0f", values=list(stops), **placing)
    return alt.Color("phi:Q", scale=scale, legend=key), reach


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
    view = alt.ViewBackground(stroke=None)
    return alt.LayerChart(layer=list(marks), width=width, height=height, view=view)


def panels(charts: Sequence[alt.LayerChart], columns: int = 2) -> Figure:
    return charts[0] if len(charts) == 1 else alt.ConcatChart(concat=charts, columns=columns)


def some(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """`a, b, c and 7 more`."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + more

"""φ of many places, ranked, each with its interval."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from outsurv._errors import DataError
from outsurv._frames.overloads import AnyFrame
from outsurv.plot import _series, _theme, _time
from outsurv.plot._text import spelled_out
from outsurv.plot._theme import GREY, HEIGHT, PALE, PHI_TITLE, SIDE_A, WIDTH, chart

_MOST_NAMED, _MOST_PLACES = 60, 50_000
_ROW_HEIGHT, _ROWS_WIDTH, _NAME_WIDTH = 17, 440, 240
# The line at 50% is left out if it is further than this from the data, which it would squeeze.
_NEAR_EVEN = 5
_SAMPLES = ("draw", "quantile")


def ranking(result: AnyFrame, *, highlight: str | Sequence[str] = ()) -> alt.LayerChart:
    """Draw φ of each place from the highest to the lowest, with its interval if it has one.

    The interval is `phi_low` to `phi_high`, `phi_min` to `phi_max`, the central 95% of the
    `draw`s, or the outermost levels of `quantiles`. Up to 60 places get a named row each; more
    stand side by side, by rank. Of several years, each place's latest is shown.

    Args:
        result: the result of a comparison, or of `quantiles`.
        highlight: up to eight places to colour, by name or code.

    >>> import outsurv
    >>> towns = pl.DataFrame({"town": ["Ayr", "Ely"], "phi": [0.38, 0.41]})
    >>> outsurv.plot.ranking(towns, highlight="Ely").title.subtitle
    ['2 ranked by φ.']
    """
    rows = _series.result_rows(result, "phi", source="a comparison, or of quantiles")
    keys = [key for key in _series.label_columns(rows) if key not in _SAMPLES]
    # A name makes a better label than its code.
    keys.sort(key=lambda key: rows[key].dtype.is_numeric())
    rows, interval = _one_row_each(rows, keys)
    rows = _latest(rows, keys)
    series, context = _named(rows, keys)
    absent = rows["phi"].null_count()
    chosen = _chosen(highlight, rows, keys, series)
    rows, series = (
        rows.filter(pl.col("phi").is_not_null()),
        series.filter(rows["phi"].is_not_null()),
    )
    rows, series = _series.middle(rows, series)
    if rows.height > _MOST_PLACES:
        raise ValueError(
            f"A ranking shows at most {_MOST_PLACES:,} places, not {rows.height:,}. Filter them."
        )

    limits = {"low": 100 * pl.col("phi_low"), "high": 100 * pl.col("phi_high")} if interval else {}
    points = rows.select(series, phi=100 * pl.col("phi"), **limits)
    points = points.sort("phi", "series", descending=[True, False]).with_row_index("rank", 1)
    notes = [f"{points.height:,} ranked by φ.", interval]
    if absent:
        notes.append(f"Not drawn, for want of a φ: {absent:,}.")
    if points.height <= _MOST_NAMED:
        figure = _named_rows(points, chosen)
    else:
        figure = _by_rank(points, chosen)
        notes.append(f"Highest: {points['series'][0]}. Lowest: {points['series'][-1]}.")
    heading = _theme.title(
        _series.question(rows), context, " ".join(filter(None, notes)), width=figure.width
    )
    return figure.properties(title=heading)


def _one_row_each(rows: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, str]:
    """Draws or quantiles as `phi`, `phi_low` and `phi_high`, and the words for the interval."""
    phi, level = pl.col("phi"), pl.col("quantile")
    if "quantile" in rows.columns:
        levels = rows["quantile"].unique().sort().to_list()
        if 0.5 not in levels:
            raise DataError("Places are ranked by their medians. Give quantiles the level 0.5 too.")
        if len(levels) == 1:
            return rows, ""
        middle, low, high = (phi.filter(level == p).first() for p in (0.5, levels[0], levels[-1]))
        words = f"Medians, with lines between the quantiles {levels[0]:g} and {levels[-1]:g}."
    elif "draw" in rows.columns:
        middle, low, high = (phi.quantile(p, "linear") for p in (0.5, 0.025, 0.975))
        words = "Medians of the draws, with lines over the central 95%."
    elif {"phi_low", "phi_high"} <= set(rows.columns):
        return rows, "Lines: intervals."
    elif {"phi_min", "phi_max"} <= set(rows.columns):
        bounds = rows.with_columns(phi_low="phi_min", phi_high="phi_max")
        return bounds, "Lines: the least and the most that the hidden deaths allow."
    else:
        return rows, ""
    # The other columns stay, since their names say what was compared.
    others = pl.exclude(*keys, *_SAMPLES, "phi", "phi_low", "phi_high").first()
    values = [middle.alias("phi"), low.alias("phi_low"), high.alias("phi_high"), others]
    if not keys:
        return rows.select(values), words
    return rows.group_by(keys, maintain_order=True).agg(values), words


def _latest(rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Each place's latest year. The years of a single place are ranked themselves."""
    time = _time.key(rows)
    if time not in keys or time is None:
        return rows
    # A column that repeats the year, such as its code, is no part of a place.
    years = rows[time].n_unique()
    timeless = [key for key in keys if key != time and rows.n_unique([time, key]) > years]
    places, _ = _series.name_series(rows, timeless)
    if places.n_unique() == 1:
        return rows
    has_phi = rows["phi"].is_not_null()
    has_any = pl.DataFrame({"place": places, "has": has_phi}).select(
        pl.col("has").any().over("place")
    )
    kept = has_phi | ~has_any.to_series()
    return _time.latest(rows.filter(kept), places.filter(kept), time)


def _named(rows: pl.DataFrame, keys: list[str]) -> tuple[pl.Series, str]:
    """Each row's label, with its year if the places' years differ, and the caption they share."""
    series, context = _series.name_series(rows, keys)
    time = _time.key(rows)
    if time is None or rows[time].n_unique() == 1:
        return series, context
    label, year = pl.col("series"), pl.lit(_series.words(rows[time]))
    is_dated = label.str.contains(year, literal=True)
    dated = pl.when(is_dated).then(label).otherwise(label + ", " + year)
    return series.to_frame().select(dated).to_series(), context


def _chosen(
    highlight: str | Sequence[str], rows: pl.DataFrame, keys: list[str], series: pl.Series
) -> list[str]:
    """The labels to colour. A place can be named by its value in any key, or as in `trend`."""
    wanted: list[str] = []
    for one in [highlight] if isinstance(highlight, str | int) else highlight or ():
        matches = [rows[key].cast(pl.String).eq_missing(str(one)) for key in keys]
        found = next((series.filter(match) for match in matches if match.any()), None)
        wanted += [one] if found is None else _series.labels(found)
    return _series.in_colour(wanted, rows, series) if wanted else []


def _named_rows(points: pl.DataFrame, chosen: list[str]) -> alt.LayerChart:
    names = alt.Y(
        "series:N",
        title=None,
        scale=alt.Scale(domain=spelled_out(points["series"].to_list())),
        axis=_theme.axis(
            labelOverlap=False,
            labelLimit=_NAME_WIDTH,
            ticks=False,
            domain=False,
            grid=True,
            labelPadding=6,
        ),
    )
    dot = {"x": _theme.x("phi", PHI_TITLE), "y": names}
    line = {"x": _theme.x("low", PHI_TITLE), "x2": "high:Q", "y": names}
    marks = []
    if _is_near_even(points):
        even = chart([{"phi": 50}]).mark_rule(color=GREY, strokeDash=[4, 3])
        marks.append(even.encode(x=dot["x"]))
    is_chosen = pl.col("series").is_in(chosen)
    plain = alt.value(GREY if chosen else SIDE_A)
    marks += _marks(points.filter(~is_chosen), dot, line, plain, plain, width=1.5, size=45)
    if chosen:
        colour = _theme.colour("series", chosen, keyed=False)
        marks += _marks(points.filter(is_chosen), dot, line, colour, colour, width=2.5, size=80)
    return _theme.layers(*marks, width=_ROWS_WIDTH, height=_ROW_HEIGHT * max(points.height, 6))


def _by_rank(points: pl.DataFrame, chosen: list[str]) -> alt.LayerChart:
    rank = _theme.x("rank", "Rank", format=",d", grid=False)
    dot = {"x": rank, "y": _theme.y("phi", PHI_TITLE)}
    line = {"x": rank, "y": _theme.y("low", PHI_TITLE), "y2": "high:Q"}
    room = WIDTH / points.height
    marks = [_theme.even_odds()] if _is_near_even(points) else []
    shade = alt.value(GREY if chosen else SIDE_A)
    width, size = min(max(0.6 * room, 0.3), 2), min(max(5 * room, 6), 30)
    marks += _marks(points, dot, line, shade, alt.value(PALE), width=width, size=size)
    if chosen:
        colour = _theme.colour("series", chosen)
        shown = points.filter(pl.col("series").is_in(chosen))
        marks += _marks(shown, dot, line, colour, colour, width=2, size=60)
    return _theme.layers(*marks, height=HEIGHT)


def _marks(
    points: pl.DataFrame,
    dot: dict[str, Any],
    line: dict[str, Any],
    dot_colour: Any,
    line_colour: Any,
    *,
    width: float,
    size: float,
) -> list[alt.Chart]:
    """The points' intervals, if they have any, and their dots."""
    titles = {"phi": "φ (%)", "low": "From", "high": "To"}
    tooltip = [alt.Tooltip("series:N", title="Place"), alt.Tooltip("rank:Q", title="Rank")]
    tooltip += [
        alt.Tooltip(f"{name}:Q", title=title, format=".1f")
        for name, title in titles.items()
        if name in points.columns
    ]
    base = chart(points).encode(tooltip=tooltip)
    dots = base.mark_circle(size=size, opacity=1).encode(**dot, color=dot_colour)
    if "low" not in points.columns:
        return [dots]
    return [base.mark_rule(strokeWidth=width).encode(**line, color=line_colour), dots]


def _is_near_even(points: pl.DataFrame) -> bool:
    values = points.drop("rank", "series").unpivot()["value"]
    return bool((values > 50 - _NEAR_EVEN).any() and (values < 50 + _NEAR_EVEN).any())

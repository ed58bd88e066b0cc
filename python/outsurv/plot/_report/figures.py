"""The figures that a report's data allow. Each follows the page's choice of series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import altair as alt
import polars as pl

from outsurv._errors import DataError
from outsurv._options import without_intervals
from outsurv._verbs.compare import subgroups
from outsurv.plot import _lifespans, _scatter, _series, _theme, _trend, _world, matrix
from outsurv.plot._theme import PALE, SIDE_A

if TYPE_CHECKING:
    from outsurv.plot._report.contents import Contents

# The page sets the signal `chosen`, so no label ever becomes part of an expression.
_CHOSEN = "datum.series === chosen"
# A figure's many rows join it last: Altair copies a chart's own rows each time it layers it.
_ROWS = alt.Chart({"name": "rows"})
_MOST_IN_MATRIX = 25
_FEWEST_ON_MAP = 3


@dataclass(frozen=True)
class Figure:
    name: str
    heading: str
    caption: str
    chart: Any
    rows: pl.DataFrame | None = None
    # Height over width of a figure that follows the page's width; None for one of fixed size.
    aspect: float | None = 0.45


def figures(contents: "Contents") -> tuple[list[Figure], list[str]]:
    """The figures, and notes on what they leave out."""
    notes: list[str] = []
    found = (
        _distributions(contents),
        _over_time(contents),
        _map(contents, notes),
        _subgroups(contents),
        _against_gap(contents),
    )
    return [figure for figure in found if figure], notes


def _distributions(contents: "Contents") -> Figure:
    curves, shape, tail = contents.pairs.curves(contents.latest, contents.latest["_series"])
    marks = _lifespans.overlap_marks(_ROWS.transform_filter(_CHOSEN), contents.pairs, shape)
    caption = (
        "The comparison stated above. The more the two overlap (grey), the nearer φ is to 50%."
    )
    caption += f" {tail}"
    return Figure("distributions", "The two distributions", caption, _theme.layers(*marks), curves)


def _over_time(contents: "Contents") -> Figure | None:
    if not contents.time or contents.rows[contents.time].n_unique() < 2:
        return None
    points, _, _ = _trend.trend_points(contents.rows)
    time = _trend.time_axis(contents.rows)
    counted, noun = _series.without_regions(points, contents.rows, contents.series)
    several = counted["series"].n_unique() > 1
    base = _ROWS.transform_filter(_CHOSEN).encode(color=alt.value(SIDE_A))
    marks = [*(_trend.band(counted, time) if several else ()), *_trend.coloured(base, points, time)]
    caption = "At the dashed line, 50%, either side is as likely to outlive the other. "
    if several:
        caption += f"Blue: the chosen series. Grey: range and mean of all {noun}. "
    figure = _theme.layers(*marks, _theme.even_odds())
    return Figure("trend", "Over time", caption + _trend.shading(points), figure, points)


def _against_gap(contents: "Contents") -> Figure | None:
    if "gap" not in contents.rows.columns:
        return None
    points, _, _ = _scatter.scatter_points(contents.rows, "gap")
    counted, _ = _series.without_regions(points, contents.rows, contents.series)
    caption = _scatter.correlation(counted, points)
    if not caption:
        return None
    figure = _theme.layers(
        _scatter.backdrop(_ROWS, "gap", points.height, PALE),
        _scatter.cloud(_ROWS.transform_filter(_CHOSEN), "gap", color=SIDE_A, size=30, opacity=0.9),
    )
    if len(contents.names) > 1:
        caption += " Blue: the chosen series."
    return Figure("scatter", "Against the gap in life expectancy", caption, figure, points)


def _map(contents: "Contents", notes: list[str]) -> Figure | None:
    rows = contents.rows.filter(pl.col("from_age") == pl.col("from_age").min())
    try:
        places, not_drawn, context = _world.map_rows(rows, [])
    except ValueError:  # No countries, or several series for each.
        return None
    if places.height < _FEWEST_ON_MAP:
        return None
    if not_drawn:
        why = "for want of an outline or of a table in its year"
        notes.append(f"Not on the map, {why}: {'; '.join(not_drawn)}.")
    heading = ", ".join(filter(None, ("Around the world", context, places["time"][0])))
    caption = "Grey: no data. Small countries are dots. Outlines: Natural Earth."
    return Figure("world", heading, caption, _world.atlas(places, places["phi"], 720))


def _subgroups(contents: "Contents") -> Figure | None:
    """Males of each subgroup against females of each, where one key other than place varies."""
    pairs = contents.pairs
    varying = [
        key for key in pairs.keys if key != contents.time and pairs.frame[key].n_unique() > 1
    ]
    if not pairs.by_sex or len(varying) != 1 or len(contents.names) > _MOST_IN_MATRIX:
        return None
    if varying[0] in (*_world.PLACE_KEYS, *_series.WITHIN_SERIES):
        return None
    frame = pairs.frame
    when: Any = ""
    if contents.time:
        when = contents.latest[contents.time].mode().max()
        frame = frame.filter(pl.col(contents.time) == when)
    options = without_intervals(pairs.options)
    options |= {"measures": (), "from_age": contents.rows["from_age"].drop_nulls().sort()[0]}
    try:
        figure = matrix(subgroups(frame, varying[0], **options), sides=("Males", "Females"))
    except DataError:  # Subgroups whose ages cannot be set against each other.
        return None
    caption = "The probability, in percent, that a male of the row outlives a female of the column."
    return Figure(
        "matrix",
        f"Between subgroups, {when}".rstrip(", "),
        caption,
        figure.properties(title=""),
        aspect=None,
    )

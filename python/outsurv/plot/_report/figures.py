"""The figures that a report's data allow. Each follows the page's choice of series."""

from dataclasses import dataclass
from typing import Any

import altair as alt
import polars as pl

from outsurv._analyses.compare import subgroups
from outsurv._errors import DataError
from outsurv._options import without_intervals
from outsurv.plot import (
    _lifespans,
    _lines,
    _points,
    _scatter,
    _series,
    _theme,
    _time,
    _world,
    matrix,
)
from outsurv.plot._report.contents import Contents
from outsurv.plot._theme import PALE, SIDE_A

# The page sets the signals `chosen` and `peers`, so no label becomes part of an expression.
_CHOSEN = "datum.series === chosen"
_PEERS = "datum.peers === peers"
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


def figures(contents: Contents) -> tuple[list[Figure], list[str]]:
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


def _distributions(contents: Contents) -> Figure:
    curves, shape, tail = contents.pairs.curves(contents.latest, contents.latest["_series"])
    marks = _lifespans.overlap_marks(_ROWS.transform_filter(_CHOSEN), contents.pairs, shape)
    caption = (
        "The comparison stated above. The more the two overlap (grey), the nearer φ is to 50%."
    )
    caption += f" {tail}"
    heading = "When people die" if contents.pairs.lifespans else "The two distributions"
    return Figure("distributions", heading, caption, _theme.layers(*marks), curves)


def _over_time(contents: Contents) -> Figure | None:
    if not contents.time or contents.rows[contents.time].n_unique() < 2:
        return None
    observed_until = contents.given.observed_until
    points = _points.of(contents.rows, observed_until=observed_until)
    base = _ROWS.transform_filter(_CHOSEN).encode(color=alt.value(SIDE_A))
    marks = [*_lines.coloured(base, points), _theme.even_odds(), *_lines.projected_years(points)]
    said = ["At the level line, 50%, either side is as likely to outlive the other."]
    if len(contents.names) > len(set(contents.peers.values())):
        marks = [*(mark.transform_filter(_PEERS) for mark in _lines.band(points)), *marks]
        noun = _series.noun(contents.rows, contents.series)
        said += ["Blue: the one chosen above.", _lines.band_words(points, noun)]
    said += [
        points.shading,
        _lines.remarks(points, _time.is_guessed(contents.rows, observed_until)),
    ]
    caption = " ".join(filter(None, said))
    return Figure("trend", "How φ has changed", caption, _theme.layers(*marks), points.rows)


def _against_gap(contents: Contents) -> Figure | None:
    if "gap" not in contents.rows.columns:
        return None
    points, _, _ = _scatter.scatter_points(contents.rows.filter(~contents.projected), "gap")
    said = _scatter.correlations(points)
    if not said:
        return None
    figure = _theme.layers(
        _scatter.backdrop(_ROWS.transform_filter(_PEERS), "gap", points.height, PALE),
        _scatter.cloud(_ROWS.transform_filter(_CHOSEN), "gap", color=SIDE_A, size=30, opacity=0.9),
    )
    a, b = contents.pairs.names
    said.insert(0, f"The gap is the life expectancy of {b} minus that of {a}.")
    if len(contents.names) > 1:
        said.append("Blue: the one chosen above.")
    if contents.projected.any():
        said.append("Projections are left out.")
    heading = "φ against the gap in life expectancy"
    return Figure("scatter", heading, " ".join(said), figure, points.drop("counts"))


def _map(contents: Contents, notes: list[str]) -> Figure | None:
    rows = contents.rows.filter(pl.col("from_age") == pl.col("from_age").min())
    try:
        places, not_drawn, context = _world.map_rows(rows, [], contents.given.observed_until)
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


def _subgroups(contents: Contents) -> Figure | None:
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
        shown = contents.latest[contents.time].mode().sort().tail(1)
        when = _series.words(shown).item()
        frame = frame.filter(_time.years(frame[contents.time]) == _time.years(shown).item())
    options = without_intervals(pairs.options)
    options |= {"measures": (), "from_age": contents.rows["from_age"].drop_nulls().sort()[0]}
    try:
        figure = matrix(subgroups(frame, varying[0], **options), sides=("Males", "Females"))
    except DataError:  # Subgroups whose ages cannot be set against each other.
        return None
    caption = "The probability, in percent, that a male of the row outlives a female of the column."
    caption += " On a narrow screen it scrolls sideways."
    return Figure(
        "matrix",
        f"Between subgroups, {when}".rstrip(", "),
        caption,
        figure.properties(title=""),
        aspect=None,
    )

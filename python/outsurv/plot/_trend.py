"""φ, or another measure, over time."""

from collections.abc import Sequence
from typing import Literal

import altair as alt
import polars as pl

from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import PLAIN_SUFFIXES, SEX_SUFFIXES
from outsurv._options import PUBLISHED_COVERAGE, check
from outsurv.plot import _lines, _points, _series, _theme, _time
from outsurv.plot._theme import GREY, PALE, chart
from outsurv.plot._values import SIDES, Value

_Others = Literal["auto", "lines", "band"]
# More grey lines than this run together.
_MANY_SERIES = 60


def trend(
    result: AnyFrame,
    *,
    highlight: str | Sequence[str] = (),
    others: _Others = "auto",
    measure: str = "phi",
    observed_until: int | None = None,
) -> alt.LayerChart:
    """Draw φ, or another measure, by year or cohort.

    Up to eight series get a colour each. With more, or with `highlight`, the rest are grey.
    Confidence intervals, the bounds of suppressed deaths, and the levels of `quantiles` are
    shaded, and `draw`s become a fan about their median. A span of years, such as `2015-2020`,
    stands at its middle. Projected years are dashed.

    Args:
        result: the result of a comparison, of `quantiles` or of `couple`.
        highlight: up to eight populations to colour, by name or code.
        others: how the rest are drawn: as `"lines"`, or as a `"band"` of their range and mean,
            in which no one counts twice. `"auto"` takes a band from 60 series on.
        measure: the column to draw, such as `"gap"` or `"sd_female"`. A measure of one side,
            such as `"ex"`, gives a line for each side.
        observed_until: the last year that is no projection. By default a series that runs past
            the present year is taken to be projected from 2020 on.

    >>> import outsurv
    >>> figure = outsurv.plot.trend(outsurv.period(outsurv.demo_data()), measure="gap")
    >>> figure.title.text
    ['Gap in life expectancy']
    """
    check("others", others, _Others)
    rows, value = measured(result, measure)
    points = _points.of(rows, value, observed_until)
    series, total = points.series, points.series.n_unique()
    chosen = _series.in_colour(highlight, rows, series) if highlight or others == "auto" else []

    marks = [_theme.even_odds()] if measure == "phi" else []
    notes = [points.context]
    if len(chosen) < total:
        if others == "band" or (others == "auto" and total >= _MANY_SERIES):
            marks += _lines.band(points)
            notes.append(_lines.band_words(points, _series.noun(rows, series)))
        else:
            marks += _lines.grey(points, PALE if chosen else GREY)
            other = "other " if chosen else ""
            notes.append(f"Grey: each of the {total - len(chosen):,} {other}series.")
    if chosen:
        colour = _theme.colour("series", chosen, keyed=total > 1)
        shown = chart(points.rows.filter(pl.col("series").is_in(chosen)))
        marks += _lines.coloured(shown.encode(color=colour), points)
        notes.append(points.shading)
        # Observed years have one value under any model, so they do not tell.
        if _fans_from_a_point(points.rows) and not _time.has_history(rows):
            notes.append(PUBLISHED_COVERAGE)
    marks += _lines.projected_years(points)
    notes.append(_lines.remarks(points, _time.is_guessed(rows, observed_until)))
    heading = _series.question(rows) if measure == "phi" else value.name
    return _theme.layers(*marks).properties(title=_theme.title(heading, *notes))


def measured(result: AnyFrame, measure: str) -> tuple[pl.DataFrame, Value]:
    """The rows with the column `measure`. Both sides of a measure of one are stacked in it."""
    if not isinstance(measure, str):
        raise TypeError(f"measure must be the name of one column, not {measure!r}.")
    rows = _series.result_rows(result, source="a comparison")
    for suffixes in (SEX_SUFFIXES, PLAIN_SUFFIXES):
        if measure not in rows.columns and all(f"{measure}_{s}" in rows.columns for s in suffixes):
            rows = pl.concat(_one_side(rows, measure, suffix, suffixes) for suffix in suffixes)
    source = "period, cohort or compare"
    if measure != "phi":
        source = f"a comparison whose measures give {measure}"
    rows = _series.result_rows(rows, measure, source=source)
    if not rows[measure].dtype.is_numeric():
        raise ValueError(
            f"measure must name a column of numbers, and {measure!r} holds {rows[measure].dtype}."
        )
    return rows, Value.of(measure)


def _one_side(
    rows: pl.DataFrame, measure: str, suffix: str, suffixes: tuple[str, str]
) -> pl.DataFrame:
    """The rows with one side's measure and its limits under the plain name."""
    own = f"{measure}_{suffix}"
    columns = {
        measure + end: pl.col(own + end)
        for end in ("", "_low", "_high")
        if own + end in rows.columns
    }
    side = pl.lit(SIDES[suffix], pl.Enum([SIDES[name] for name in suffixes]))
    return rows.with_columns(side.alias(_series.SIDE), **columns)


def _fans_from_a_point(points: pl.DataFrame) -> bool:
    """Whether all draws start from one value, which only the published forecast models do."""
    if "low95" not in points.columns:
        return False
    parted = pl.col("high95") > pl.col("low95")
    return bool(points.select((parted.any() & ~parted.first()).over("series").any()).item())

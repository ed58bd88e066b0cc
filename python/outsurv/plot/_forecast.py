"""The history of φ, and its forecast."""

from typing import Any

import altair as alt
import polars as pl

from outsurv._frames import numbers, tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._models.forecasts.forecast import dated_pair
from outsurv._models.forecasts.forecast import forecast as forecast_rates
from outsurv._options import PUBLISHED_COVERAGE, By, ModelName
from outsurv._verbs.compare import compare
from outsurv.plot import _series, _theme, _trend
from outsurv.plot._theme import PHI_TITLE, chart

# A history of centuries would leave the forecast no room.
_YEARS_SHOWN = 70
_PATHS = 500


def forecast(
    frame: AnyFrame,
    *,
    model: ModelName = "ratio_trend",
    paths: int = _PATHS,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
    **options: Any,
) -> alt.LayerChart:
    """The observed φ as dots, the jump-off, and the forecast with its fan, from tidy tables.

    The arguments are those of `outsurv.forecast`. With `paths=0` there is no fan. Up to eight
    populations get a colour each.

    >>> import outsurv
    >>> figure = outsurv.plot.forecast(outsurv.demo_data(), jump_off=2019, paths=50, seed=1)
    >>> figure.title.subtitle[0]
    'United States'
    """
    pair = dated_pair(tidy.as_eager(frame), group, a, b, by)
    tables = pair.rows(tidy.as_eager(pair.frame))
    count = tables.select(pair.keys).n_unique() if pair.keys else 1
    if count > len(_theme.PALETTE):
        raise ValueError(
            f"This figure shows at most {len(_theme.PALETTE)} populations, and the frame holds "
            f"{count:,}. Filter it first."
        )
    rates = forecast_rates(
        pair.frame, model=model, paths=paths, group=group, a=a, b=b, by=by, **options
    )
    keys, rates = [*pair.keys, "year"], tidy.as_eager(rates)
    future = compare(rates, group, a, b, by=[*keys, "draw"] if paths else keys)
    # Some models start at a later age than the data, and the history must match.
    starts = future["from_age"].unique().to_list()
    # The forecast has checked the data already.
    past = compare(tables, group, a, b, by=keys, from_age=starts, check=False, errors="null")
    past = past.join(future, on=[*pair.keys, "from_age"], how="semi", nulls_equal=True)
    past = past.with_columns(numbers.numeric(past.schema, "year").cast(pl.Int64).alias("year"))
    past = past.filter(pl.col("year") > future.select(pl.min("year")).item() - _YEARS_SHOWN)
    heading = _series.BY_SEX if (a, b) == ("male", "female") else _series.question(future)
    return _figure(past, future, model, heading)


def _figure(
    past: pl.DataFrame, future: pl.DataFrame, model: ModelName, heading: str
) -> alt.LayerChart:
    points, series, context = _trend.trend_points(future)
    # Taken beside the forecast's rows, so that the series have the same names.
    both = pl.concat([past, future], how="diagonal_relaxed")
    names, _ = _series.name_series(both, [k for k in _series.label_columns(both) if k != "year"])
    seen = past.select(names.head(past.height), time="year", phi=100 * pl.col("phi")).drop_nulls()

    labels, time = _series.ordered(future, series), _trend.time_axis(future)
    colour = _theme.colour("series", labels, keyed=len(labels) > 1)
    dots = chart(seen).mark_circle(size=18, opacity=1)
    starts = points.group_by("series").agg(pl.min("time")).select("time").unique().sort("time")
    marks = [
        chart(starts).mark_rule(color=_theme.GREY, strokeDash=[2, 2]).encode(x=time),
        *_trend.coloured(chart(points).encode(color=colour), points, time)[:-1],
        dots.encode(x=time, y=_theme.y("phi", PHI_TITLE), color=colour, tooltip=_trend.TOOLTIP),
    ]
    jump_offs = ", ".join(str(year) for year in starts["time"])
    notes = [
        context,
        f"Dots: observed. Line: forecast by {model}, from the jump-off in {jump_offs}.",
        _trend.shading(points),
    ]
    if model != "ratio_trend" and "draw" in future.columns:
        notes.append(PUBLISHED_COVERAGE)
    return _theme.layers(*marks).properties(title=_theme.title(heading, *notes))

"""The history of φ or another measure, and its forecasts."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import altair as alt
import polars as pl

from outsurv._analyses.compare import compare, period
from outsurv._frames import numbers, tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides, split_suffix
from outsurv._models.forecasts.forecast import dated_pair
from outsurv._models.forecasts.forecast import forecast as forecast_rates
from outsurv._options import (
    PUBLISHED_COVERAGE,
    Adjust,
    JumpRates,
    ModelName,
    Seed,
    TableOptions,
    draws_or,
)
from outsurv._signature import takes
from outsurv.plot import _lines, _points, _series, _theme, _trend
from outsurv.plot._theme import PALETTE, chart

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A history of centuries would leave the forecast no room.
_YEARS_SHOWN = 70
_PATHS = 500
_JUMP_OFF = "_jump_off"


@takes(TableOptions)
def forecast(
    frame: AnyFrame,
    *,
    model: ModelName = "ratio_trend",
    paths: int = _PATHS,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    measure: str = "phi",
    jump_off: int | Iterable[int] | None = None,
    horizon: int = 30,
    window: int | None = None,
    ages: tuple[int, int] | None = None,
    draws: int | None = None,
    seed: Seed = None,
    jump_rates: JumpRates = "fitted",
    adjust: Adjust | None = None,
    leave_out: int | Iterable[int] | None = None,
    **options: "Unpack[TableOptions]",
) -> alt.LayerChart:
    """Draw the observed φ, or another measure, as dots, and its forecast as a line with a fan.

    Each population and jump-off gets a colour, and there can be eight in all.

    Args:
        frame: a tidy frame of life tables, rates or counts, by year.
        model: the model, as in `outsurv.forecast`.
        paths: the number of random paths behind the fan. With 0 there is no fan.
        group: the column that tells the two groups apart.
        a: the label of group A, whose chance of outliving B is φ.
        b: the label of group B.
        measure: what is drawn, such as `"gap"`, as in `trend`.
        jump_off: the last year fitted; by default the last with data. Several years give a
            forecast from each, to set against what happened.
        horizon: the number of years forecast.
        window: as in `outsurv.forecast`.
        ages: as in `outsurv.forecast`.
        draws: another name for `paths`.
        seed: a whole number, or a numpy Generator, that makes the random draws repeatable.
        jump_rates: as in `outsurv.forecast`.
        adjust: as in `outsurv.forecast`.
        leave_out: years that the model does not fit.

    >>> import outsurv
    >>> figure = outsurv.plot.forecast(
    ...     outsurv.demo_data(), measure="gap", jump_off=[1980, 2000], paths=0
    ... )
    >>> figure.title.text
    ['Gap in life expectancy']
    """
    _, paths = draws_or("paths", paths, _PATHS, draws)
    pair = dated_pair(tidy.as_eager(frame), group, a, b, options)
    tables = pair.rows(tidy.as_eager(pair.frame))
    starts = list(dict.fromkeys(jump_off)) if isinstance(jump_off, Iterable) else [jump_off]
    count = (tables.select(pair.keys).n_unique() if pair.keys else 1) * len(starts)
    if not 0 < count <= len(PALETTE):
        raise ValueError(
            f"This figure shows from 1 to {len(PALETTE)} forecasts, one for each population and "
            f"jump-off, not {count:,}. Filter the frame first, or take fewer jump-offs."
        )
    stem = split_suffix(measure)[0]
    measures: Any = ["ex" if stem == "phi" else stem]
    keys, futures = [*pair.keys, "year"], []
    for start in starts:
        rates = forecast_rates(
            pair.frame, model=model, paths=paths, group=group, a=a, b=b, jump_off=start,
            horizon=horizon, window=window, ages=ages, seed=seed, jump_rates=jump_rates,
            adjust=adjust, leave_out=leave_out, by=options.get("by"), check=pair.check,
            errors=options.get("errors", "raise"),
        )  # fmt: skip
        drawn = [*keys, "draw"] if paths else keys
        future = _compared(
            tidy.as_eager(rates), pair.sides, by=drawn, measures=measures, check=False
        )
        if len(starts) > 1:
            future = future.with_columns(pl.lit(f"from {start}").alias(_JUMP_OFF))
        futures.append(future)
    future = pl.concat(futures)
    # Some models start at a later age than the data, and the history must match.
    first_ages = future["from_age"].unique().to_list()
    # The forecast has checked the data already.
    past = _compared(
        tables,
        pair.sides,
        by=keys,
        measures=measures,
        from_age=first_ages,
        check=False,
        errors="null",
    )
    past = past.join(future, on=[*pair.keys, "from_age"], how="semi", nulls_equal=True)
    past = past.with_columns(numbers.numeric(past.schema, "year").cast(pl.Int64).alias("year"))
    past = past.filter(pl.col("year") > future.select(pl.min("year")).item() - _YEARS_SHOWN)
    return _figure(past, future, model, measure)


def _compared(tables: pl.DataFrame, sides: Sides, **options: Any) -> pl.DataFrame:
    if sides.are_sexes:
        return period(tables, **options)
    return compare(tables, sides.group, *sides.labels, **options)


def _figure(
    past: pl.DataFrame, future: pl.DataFrame, model: ModelName, measure: str
) -> alt.LayerChart:
    future, value = _trend.measured(future, measure)
    points = _points.of(future, value, marks_projections=False)
    seen = _points.of(_trend.measured(past, measure)[0], value, marks_projections=False)

    labels = _series.ordered(future, points.series)
    if len(labels) > len(PALETTE):
        raise ValueError(
            f"This figure shows at most {len(PALETTE)} lines, and both sides make {len(labels)}. "
            "Filter the frame first, or name one side's measure."
        )
    colour = _theme.colour("series", labels, keyed=len(labels) > 1)
    base = chart(points.rows).encode(color=colour)
    dots = _lines.placed(chart(seen.rows).mark_circle(size=18, opacity=1), seen)
    starts = points.rows.group_by("series").agg(pl.min("time")).select("time").unique().sort("time")
    marks = [*_lines.shades(base, points), *_lines.lines(base, points, strokeWidth=2)]
    if _JUMP_OFF in future.columns:
        marks.insert(0, dots.encode(color=alt.value(_theme.GREY)))
    else:
        rule = chart(starts).mark_rule(color=_theme.GREY, strokeDash=[2, 2])
        marks = [rule.encode(x=_lines.time_axis(points)), *marks, dots.encode(color=colour)]
    jump_offs = ", ".join(str(year) for year in starts["time"])
    notes = [
        points.context,
        f"Dots: observed. Line: forecast by {model}, from the jump-off in {jump_offs}.",
        points.shading,
    ]
    if model != "ratio_trend" and "draw" in future.columns:
        notes.append(PUBLISHED_COVERAGE)
    heading = _series.question(future) if measure == "phi" else value.name
    return _theme.layers(*marks).properties(title=_theme.title(heading, *notes))

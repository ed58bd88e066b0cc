"""How the forecasts would have fared, from origins in the past."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import polars as pl

from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.periods import MAX_YEAR
from outsurv._frames.sides import Sides
from outsurv._models.forecasts.calibration import AGES, Calibration, has_data, left_out
from outsurv._models.forecasts.forecast import MOST_YEARS, Projection, dated_pair, warn_once_each
from outsurv._models.forecasts.published_models import MODELS
from outsurv._models.gaps import FILLED_IN, filled
from outsurv._models.graduation import GOMPERTZ_AGES
from outsurv._models.surface import Surface, surfaces
from outsurv._options import JumpRates, ModelName, Options, Seed, TableOptions, whole
from outsurv._shorten import some
from outsurv._signature import takes
from outsurv._verbs.compare import compare_tables

if TYPE_CHECKING:
    from typing_extensions import Unpack

_STRIDE, _PATHS = 5, 200
_MEASURES = ("phi", "gap")


@takes(TableOptions)
def backtest(
    frame: AnyFrame,
    *,
    models: ModelName | Iterable[ModelName] = tuple(MODELS),
    horizon: int = 20,
    window: int = 30,
    origins: Iterable[int] | None = None,
    paths: int = _PATHS,
    draws: int | None = None,
    ci: float = 0.8,
    seed: Seed = None,
    jump_rates: JumpRates = "fitted",
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    leave_out: int | Iterable[int] | None = None,
    **options: "Unpack[TableOptions]",
) -> pl.DataFrame:
    """Score forecasts from past years against what happened, beside a forecast of no change.

    All models are judged from age 20, where Gompertz starts, or from the first age if that is
    later.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        models: the models of `forecast` to score. By default they are the four published ones; name
            `ratio_trend` to have it too.
        horizon: the most years ahead to score.
        window: the number of years fitted before each forecast.
        origins: the years to forecast from; by default every fifth with a whole `window` behind it.
        paths: the number of random paths in each forecast.
        draws: another name for `paths`.
        ci: the level of the central interval that is scored.
        seed: a whole number, or a numpy Generator, that makes the random draws repeatable.
        jump_rates: start from the `fitted` or the `observed` rates.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        leave_out: years that are neither fitted nor judged.
        value: the column to start from; by default `deaths` with `exposure`, or else `mx`, or else
            as in `life_table`.
        errors: `raise` stops at wrong data; `null` leaves their population out, with a warning.

    Returns:
        A DataFrame of the keys, `model` (which includes `no_change`), `horizon`, and the number of
        `origins` scored. `phi_bias` and `gap_bias` are the mean errors of the median path,
        `phi_mae` and `gap_mae` its mean absolute errors, and `phi_coverage` and `gap_coverage` the
        share of truths that the interval held.

    >>> import outsurv
    >>> scores = backtest(outsurv.demo_data(), models="ratio_trend", origins=[2000], horizon=1)
    >>> scores["model", "horizon", "origins"].rows()
    [('no_change', 1, 1), ('ratio_trend', 1, 1)]
    """
    _options.normal_quantile(ci)
    window = whole("window", window, 1, 10_000)
    names = [models] if isinstance(models, str) else dict.fromkeys(models)
    calibrations = [Calibration.of(name, None, window) for name in names]
    if not calibrations:
        raise ValueError(f"models must name one or more of {', '.join(get_args(ModelName))}.")
    paths = whole(*_options.draws_or("paths", paths, _PATHS, draws), 10, 10**4)
    projection = Projection.of(whole("horizon", horizon, 1, MOST_YEARS), paths, seed, jump_rates)
    if origins is not None:
        given = origins if isinstance(origins, Iterable) else [origins]
        origins = {whole("An origin", year, 0, MAX_YEAR) for year in given}
    unwanted = left_out(leave_out)
    notes: list[list[str | None]] = []
    pair = dated_pair(tidy.as_eager(frame), group, a, b, options)
    summary = {
        f"{measure}_{name}": score.mean()
        for measure in _MEASURES
        for name, score in (
            ("bias", pl.col(f"{measure}_error")),
            ("mae", pl.col(f"{measure}_error").abs()),
            ("coverage", pl.col(f"{measure}_inside")),
        )
    }

    def scores(surface: Surface) -> pl.DataFrame:
        surface = surface.in_years(~np.isin(surface.years, unwanted))
        known = surface.in_years(has_data(surface.in_ages(*AGES, pooled=True), grouped=True))
        complete = filled(known, AGES[1])
        notes.append([complete.sentence(FILLED_IN)])
        seen = _measured(surface, _counts(complete.surface.in_ages(*AGES, pooled=True)))
        trials = []
        for origin in _origins(surface, seen["year"].to_list(), origins, window):
            ahead = seen.with_columns(horizon=pl.col("year") - origin)
            ahead = ahead.filter(pl.col("horizon").is_between(1, projection.horizon))
            now = seen.filter(year=origin)
            errors = {f"{m}_error": now[m].item() - pl.col(m) for m in _MEASURES}
            trials.append(ahead.select("horizon", model=pl.lit("no_change"), **errors))
            # Each origin gets its own draws, so that their sampling errors average out.
            own = replace(projection, seed=projection.seed * (MAX_YEAR + 1) + origin)
            for calibration in calibrations:
                fit = replace(calibration, jump_off=origin).fit(surface)
                trial = _trial(ahead, _measured(surface, own.rates(fit)), ci)
                trials.append(trial.with_columns(model=pl.lit(calibration.model)))
        table = pl.concat(trials, how="diagonal").group_by("model", "horizon")
        return surface.keyed(table.agg(origins=pl.len(), **summary).sort("model", "horizon"))

    columns = {"model": str, "horizon": int, "origins": pl.UInt32} | dict.fromkeys(summary, float)

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        notes.clear()
        result = pl.concat([scores(one) for one in surfaces(pair, rows)])
        warn_once_each(notes)
        return result

    return tidy.as_eager(pair.result(columns, compute))


def _origins(
    surface: Surface, years: list[int], wanted: Iterable[int] | None, window: int
) -> list[int]:
    if wanted is None:
        found = [y for y in years[:-1] if y - years[0] + 1 >= window and y % _STRIDE == 0]
        if not found:
            raise DataError(
                f"No fifth year has {window} years behind it and one ahead ({surface.place}). "
                "Shorten the window, or name the origins."
            )
        return found
    found, lost = sorted({*wanted} & {*years[:-1]}), sorted({*wanted} - {*years[:-1]})
    if not found:
        raise DataError(f"None of the origins has data, and a later year too ({surface.place}).")
    if lost:
        warn(
            f"Origins with no data, or none after them, are left out: {some(lost)} "
            f"({surface.place})."
        )
    return found


def _measured(surface: Surface, tables: pl.DataFrame) -> pl.DataFrame:
    """φ and the gap, for each year and draw."""
    keys = [name for name in ("draw", "year") if name in tables.columns]
    start, labels = max(GOMPERTZ_AGES[0], int(surface.ages[0])), surface.labels
    options: Options = {"by": keys, "from_age": start, "measures": "gap", "check": False}
    found = tidy.as_eager(compare_tables(Sides(labels.name, *labels).each(), tables, options))
    return found.select("year", *_MEASURES).drop_nulls()


def _trial(ahead: pl.DataFrame, drawn: pl.DataFrame, level: float) -> pl.DataFrame:
    scores = {}
    for measure in _MEASURES:
        truth, paths = pl.col(measure).first(), pl.col(f"{measure}_drawn")
        low, high = (paths.quantile((1 + side * level) / 2, "linear") for side in (-1, 1))
        scores[f"{measure}_error"] = paths.median() - truth
        scores[f"{measure}_inside"] = (low <= truth) & (truth <= high)
    return ahead.join(drawn, on="year", suffix="_drawn").group_by("horizon").agg(**scores)


def _counts(surface: Surface) -> pl.DataFrame:
    side, year, age = np.indices(surface.deaths.shape).reshape(3, -1)
    cells = {"year": surface.years[year], "age": surface.ages[age]}
    counts = {"deaths": surface.deaths.ravel(), "exposure": surface.exposure.ravel()}
    return pl.DataFrame(cells | counts).with_columns(surface.labels.gather(side))

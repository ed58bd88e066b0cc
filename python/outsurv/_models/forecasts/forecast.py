"""Forecasts of two groups' rates, and their parameters."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv import _memory, _options
from outsurv._arrays.stacks import Floats
from outsurv._errors import warn
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._models.forecasts import history
from outsurv._models.forecasts.calibration import Calibration, Fit, without_zeros
from outsurv._models.forecasts.dynamics import Parameter
from outsurv._models.gaps import runs
from outsurv._models.pair import Pair
from outsurv._models.surface import Surface, log_rates, surfaces
from outsurv._options import Adjust, JumpRates, ModelName, Seed, TableOptions, check, whole
from outsurv._signature import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

MOST_YEARS = 1000
"""The longest horizon."""
_MOST_ROWS, _BLOCK_ROWS, _MOST_PATHS = 300_000_000, 250_000, 1_000_000
# The peak of memory for each row: blocks of paths share all their columns but two.
_BYTES_A_ROW = 20
# Warn of a shock that ended before the jump-off only if it was this large; influenza rarely is.
_GREAT_SHOCK = 0.1


@verb
@takes(TableOptions)
def forecast(
    frame: AnyFrame,
    *,
    model: ModelName,
    jump_off: int | None = None,
    horizon: int = 30,
    window: int | None = None,
    ages: tuple[int, int] | None = None,
    paths: int = 0,
    draws: int | None = None,
    seed: Seed = None,
    jump_rates: JumpRates = "fitted",
    adjust: Adjust | None = None,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    leave_out: int | Iterable[int] | None = None,
    **options: "Unpack[TableOptions]",
) -> Frame:
    """Tidy `mx` from the jump-off year to the horizon, so `period` of it forecasts φ.

    Start with `ratio_trend`: it does best in backtests, its intervals hold, and it takes age
    groups. The other four are published models, whose intervals are much too narrow. All of those
    but `lee_carter` are coherent, and so nearly always forecast a narrowing gap.

    A `DataWarning` says what was filled in, and if the last years are far off their trend.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        model: `ratio_trend`, `gompertz`, `lee_carter`, `li_lee` or `product_ratio`.
        jump_off: the last year fitted; by default the last with data.
        horizon: the number of years to forecast past the jump-off.
        window: the number of years fitted; by default 30 for `ratio_trend` and `gompertz`, and
            otherwise 70.
        ages: the first and last age fitted; by default 0 to 110 for `ratio_trend`, 20 to 100 for
            `gompertz`, and otherwise 0 to 100.
        paths: this many random paths, told apart by `draw`, in place of the central one.
        draws: another name for `paths`.
        seed: a whole number, or a numpy Generator, that makes the random draws repeatable.
        jump_rates: start from the `fitted` or the `observed` rates.
        adjust: solve Lee–Carter's k again, to give each year's deaths (`dt`) or life expectancy
            (`e0`).
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        leave_out: years not to fit, such as `range(2020, 2023)`. If they are the last, the jump-off
            is the year before them.
        value: the column to start from; by default `deaths` with `exposure`, or else `mx`, or else
            as in `life_table`.
        errors: `raise` stops at wrong data; `null` leaves their population out, with a warning.

    Returns:
        The keys, `draw` if there are paths, `year`, `sex`, `age` and the death rate `mx`.

    >>> import outsurv
    >>> tables, pandemic = outsurv.demo_data(), range(2020, 2023)
    >>> rates = forecast(tables, model="ratio_trend", horizon=10, leave_out=pandemic)
    >>> outsurv.period(rates)["year"].to_list()[::5]
    [2019, 2024, 2029]
    """
    calibration = Calibration.of(model, jump_off, window, ages, adjust, leave_out)
    paths = whole(*_options.draws_or("paths", paths, 0, draws), 0, _MOST_PATHS)
    projection = Projection.of(horizon, paths, seed, jump_rates)
    if paths:
        warn_of_coverage(model)
    else:
        _options.warn_if_given("without paths", seed=seed)
    pair = dated_pair(frame, group, a, b, options)

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        fits = fit_each(calibration, pair, rows)
        tables = 2 * (projection.horizon + 1) * max(projection.paths, 1)
        size = tables * sum(len(fit.model.ages) for fit in fits)
        remedy = "Take fewer paths or populations at a time."
        _memory.check_size("The forecast", size, _MOST_ROWS, _BYTES_A_ROW * size, remedy)
        return pl.concat(projection.rates(fit) for fit in fits)

    draw = {"draw": int} if projection.paths else {}
    columns = {"year": int, group: pair.labels.dtype, "age": int, "mx": float}
    return pair.result(draw | columns, compute)


@takes(TableOptions)
def forecast_parameters(
    frame: AnyFrame,
    *,
    model: ModelName,
    jump_off: int | None = None,
    window: int | None = None,
    ages: tuple[int, int] | None = None,
    adjust: Adjust | None = None,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    leave_out: int | Iterable[int] | None = None,
    **options: "Unpack[TableOptions]",
) -> pl.DataFrame:
    """The parameters that `forecast` fits.

    For `ratio_trend`, `ax` is the log rate at the jump-off, `level_slope` and `ratio_slope` are
    yearly changes by age, and each `_sigma` sizes an error of the paths. For the other models,
    `ax` is the log rate when every index is 0. Each index, such as `kt`, has its values by year,
    its `_loading` by age, and its `_drift`, `_persistence` and `_sigma`.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        model: `ratio_trend`, `gompertz`, `lee_carter`, `li_lee` or `product_ratio`.
        jump_off: the last year fitted; by default the last with data.
        window: the number of years fitted; by default 30 for `ratio_trend` and `gompertz`, and
            otherwise 70.
        ages: the first and last age fitted; by default 0 to 110 for `ratio_trend`, 20 to 100 for
            `gompertz`, and otherwise 0 to 100.
        adjust: solve Lee–Carter's k again, to give each year's deaths (`dt`) or life expectancy
            (`e0`).
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        leave_out: years not to fit, such as `range(2020, 2023)`. If they are the last, the jump-off
            is the year before them.
        value: the column to start from; by default `deaths` with `exposure`, or else `mx`, or else
            as in `life_table`.
        errors: `raise` stops at wrong data; `null` leaves their population out, with a warning.

    Returns:
        A DataFrame of the keys, `sex`, `parameter`, `age`, `year` and `value`. The sex is null
        where both share the parameter.

    >>> import outsurv
    >>> fitted = forecast_parameters(outsurv.demo_data(), model="lee_carter", jump_off=2019)
    >>> round(fitted.filter(sex="male", parameter="kt_loading")["value"].sum(), 9)
    1.0
    """
    calibration = Calibration.of(model, jump_off, window, ages, adjust, leave_out)
    pair = dated_pair(tidy.as_eager(frame), group, a, b, options)
    columns = {group: pair.labels.dtype, "parameter": str, "age": int, "year": int, "value": float}

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(map(_parameters, fit_each(calibration, pair, rows)))

    return tidy.as_eager(pair.result(columns, compute))


def warn_of_coverage(model: ModelName) -> None:
    """For a result that has this model's random paths, or limits from them."""
    if model != "ratio_trend":
        warn(_options.PUBLISHED_COVERAGE)


def dated_pair(frame: AnyFrame, group: str, a: Any, b: Any, options: TableOptions) -> Pair:
    pair = Pair.of(frame, group, a, b, options)
    tidy.require(pair.schema.names(), "year")
    return pair


@dataclass(frozen=True)
class Projection:
    horizon: int
    paths: int
    seed: int
    jump_rates: JumpRates

    @classmethod
    def of(cls, horizon: Any, paths: int, seed: Seed, jump_rates: JumpRates) -> "Projection":
        """From the user's options."""
        check("jump_rates", jump_rates, JumpRates)
        return cls(whole("horizon", horizon, 0, MOST_YEARS), paths, _options.seed(seed), jump_rates)

    def rates(self, fit: Fit) -> pl.DataFrame:
        surface, model = fit.surface, fit.model
        # Seed each population by its name, so that its paths do not depend on the others.
        random = np.random.default_rng([self.seed, zlib.crc32(surface.place.encode())])
        logs = model.project(self.horizon, self.paths, random)
        if self.jump_rates == "observed":
            logged, _ = without_zeros(surface)
            seen = log_rates(logged.deaths[:, -1], logged.exposure[:, -1])
            misfit = seen - model.project(0, 0, random)[0, 0, :, : seen.shape[1]]
            logs += np.pad(misfit, ((0, 0), (0, len(model.ages) - seen.shape[1])), "edge")
        return self._tidy(surface, model.ages.astype(np.int64), np.exp(logs, out=logs))

    def _tidy(self, surface: Surface, ages: NDArray[np.int64], rates: Floats) -> pl.DataFrame:
        """Rows of rates by path, year, side and age. Blocks of paths share their keys' memory."""
        path_rows = rates[0].size
        block = min(len(rates), max(_BLOCK_ROWS // path_rows, 1))
        draws, steps, sides, at = np.indices((block, *rates.shape[1:])).reshape(4, -1)
        cells = pl.DataFrame({"year": surface.years[-1] + steps, "age": ages[at]})
        keys = surface.keyed(cells.with_columns(surface.labels.gather(sides))).rechunk()
        blocks = []
        for first in range(0, len(rates), block):
            mx = rates[first : first + block].ravel()
            draw = {"draw": first + draws[: len(mx)]} if self.paths else {}
            blocks.append(keys.head(len(mx)).with_columns(mx=mx, **draw))
        return pl.concat(blocks, rechunk=False)


def fit_each(calibration: Calibration, pair: Pair, rows: pl.DataFrame) -> list[Fit]:
    """A fit for each population, with one warning for each kind of thing that was found."""
    fits = [calibration.fit(surface) for surface in surfaces(pair, rows)]
    warn_once_each([[*fit.notes, _shock(calibration, fit)] for fit in fits])
    return fits


def warn_once_each(notes: list[list[str | None]]) -> None:
    """Warn once of each kind of note. `notes` has a list for each population, ordered by kind."""
    for kind in zip(*notes, strict=True):
        found = [note for note in kind if note]
        if found:
            more = f" Likewise for {len(found) - 1:,} more of the populations." if found[1:] else ""
            warn(found[0] + more)


def _shock(calibration: Calibration, fit: Fit) -> str | None:
    """A sentence on recent years that are far off their trend."""
    shocks = history.shocks(history.as_counts(fit.surface))
    if not shocks[-1] and np.abs(shocks).max() < _GREAT_SHOCK:
        return None
    years, worst = runs(fit.surface.years[shocks != 0].tolist()), shocks[np.abs(shocks).argmax()]
    if calibration.model == "ratio_trend" and worst > 0:
        effect = "It is taken for a shock that fades, and kept out of the trend"
    else:
        effect = "The forecast takes it to last"
    return (
        f"Mortality in {years}, at or near the jump-off, is far off its trend: "
        f"{abs(np.expm1(worst)):.0%} {'above' if worst > 0 else 'below'} it "
        f"({fit.surface.place}). {effect}. To fit without a year, name it in leave_out "
        "(--leave-out)."
    )


def _parameters(fit: Fit) -> pl.DataFrame:
    surface = fit.surface
    axes = {"age": fit.model.ages, "year": surface.years}

    def rows(parameter: Parameter) -> pl.DataFrame:
        label = surface.labels.gather(pl.Series([parameter.side], dtype=pl.Int64))
        table = pl.DataFrame({"value": np.atleast_1d(parameter.values)})
        along = {
            name: pl.lit(pl.Series(values) if name == parameter.along else None).cast(pl.Int64)
            for name, values in axes.items()
        }
        return table.with_columns(pl.lit(label).first(), parameter=pl.lit(parameter.name), **along)

    return surface.keyed(pl.concat(map(rows, fit.model.parameters())))

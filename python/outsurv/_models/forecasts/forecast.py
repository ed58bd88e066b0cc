"""Forecasts of two groups' rates, and their parameters."""

import secrets
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._models.forecasts.calibration import Calibration
from outsurv._models.forecasts.dynamics import Model
from outsurv._models.pair import Pair
from outsurv._models.surface import Surface, log_rates, surfaces
from outsurv._options import (
    Adjust,
    By,
    JumpRates,
    ModelName,
    check,
    warn_of_no_effect,
    whole,
)

_MOST_ROWS = 300_000_000


@verb
def forecast(
    frame: AnyFrame,
    *,
    model: ModelName,
    jump_off: int | None = None,
    horizon: int = 30,
    window: int | None = None,
    ages: tuple[int, int] | None = None,
    paths: int = 0,
    seed: int | None = None,
    jump_rates: JumpRates = "fitted",
    adjust: Adjust | None = None,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
) -> Frame:
    """Tidy `mx` from the jump-off year to the horizon, so `period` of it forecasts φ.

    All models but `lee_carter` are coherent: they keep the groups together, and so nearly always
    forecast a narrowing gap, whatever the data did.

    Args:
        model: `gompertz`, `lee_carter`, `li_lee` or `product_ratio`.
        jump_off: the last year fitted; by default the last with data.
        window: the years fitted; by default 30 for `gompertz`, and otherwise 70.
        ages: the first and last age fitted; by default 0 to 100, or 20 to 100 for `gompertz`.
        paths: this many random paths, told apart by `draw`, in place of the central one.
        jump_rates: start from the `fitted` or the `observed` rates.
        adjust: solve Lee–Carter's k again, to give each year's deaths (`dt`) or life expectancy
            (`e0`).

    >>> import outsurv
    >>> outsurv.period(forecast(outsurv.demo_data(), model="li_lee", horizon=10)).height
    11
    """
    calibration = Calibration.of(model, jump_off, window, ages, adjust)
    projection = Projection.of(horizon, paths, seed, jump_rates)
    if seed is not None and not projection.paths:
        warn_of_no_effect(["seed"], "without paths")
    pair = dated_pair(frame, group, a, b, by)

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        fits = [calibration.fit(surface) for surface in surfaces(pair, rows)]
        tables = 2 * (projection.horizon + 1) * max(projection.paths, 1)
        if tables * sum(len(fitted.ages) for _, fitted in fits) > _MOST_ROWS:
            raise ValueError(
                f"The forecast would pass {_MOST_ROWS:,} rows. Take fewer paths or populations at "
                "a time."
            )
        return pl.concat(projection.rates(*fit) for fit in fits)

    draw = {"draw": int} if projection.paths else {}
    columns = {"year": int, group: pair.labels.dtype, "age": int, "mx": float}
    return pair.result(draw | columns, compute)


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
    by: By = None,
) -> pl.DataFrame:
    """What `forecast` fits, as a DataFrame: keys, `sex`, `parameter`, `age`, `year` and `value`.

    `ax` is the log rate when every index is 0. Each index, such as `kt`, has its values by year,
    its `_loading` by age, and its `_drift`, `_persistence` and `_sigma`. The sex is null where
    both share it.

    >>> import outsurv
    >>> fitted = forecast_parameters(outsurv.demo_data(), model="lee_carter")
    >>> round(fitted.filter(sex="male", parameter="kt_loading")["value"].sum(), 9)
    1.0
    """
    calibration = Calibration.of(model, jump_off, window, ages, adjust)
    pair = dated_pair(tidy.as_eager(frame), group, a, b, by)
    columns = {group: pair.labels.dtype, "parameter": str, "age": int, "year": int, "value": float}

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(_parameters(*calibration.fit(one)) for one in surfaces(pair, rows))

    return tidy.as_eager(pair.result(columns, compute))


def dated_pair(frame: AnyFrame, group: str, a: Any, b: Any, by: By) -> Pair:
    pair = Pair.of(frame, group, a, b, by)
    tidy.require(pair.schema.names(), "year")
    return pair


@dataclass(frozen=True)
class Projection:
    horizon: int
    paths: int
    seed: int
    jump_rates: JumpRates

    @classmethod
    def of(cls, horizon: Any, paths: Any, seed: Any, jump_rates: JumpRates) -> "Projection":
        """From the user's options. A seed is drawn now, so a lazy forecast has one set of paths."""
        check("jump_rates", jump_rates, JumpRates)
        seed = secrets.randbits(64) if seed is None else whole("seed", seed, 0, 2**64)
        return cls(
            whole("horizon", horizon, 0, 1000), whole("paths", paths, 0, 10**6), seed, jump_rates
        )

    def rates(self, surface: Surface, model: Model) -> pl.DataFrame:
        # Each population has a stream of its own, whichever others are in the frame.
        random = np.random.default_rng([self.seed, zlib.crc32(surface.place.encode())])
        logs = model.project(self.horizon, self.paths, random)
        if self.jump_rates == "observed":
            seen = log_rates(surface.deaths[:, -1], surface.exposure[:, -1])
            misfit = seen - logs[0, 0, :, : seen.shape[1]]
            logs += np.pad(misfit, ((0, 0), (0, len(model.ages) - seen.shape[1])), "edge")
        draws, steps, sides = np.indices(logs.shape[:3]).reshape(3, -1)
        heads = pl.DataFrame({"draw": draws, "year": surface.years[-1] + steps})
        heads = heads.with_columns(surface.labels.gather(sides))
        heads = surface.keyed(heads if self.paths else heads.drop("draw"))
        rows = heads[np.repeat(np.arange(heads.height, dtype=np.uint32), len(model.ages))]
        ages = np.tile(model.ages.astype(np.int64), heads.height)
        return rows.with_columns(age=ages, mx=np.exp(logs, out=logs).ravel())


def _parameters(surface: Surface, model: Model) -> pl.DataFrame:
    def rows(side: int | None, name: str, values: Any, **along: Any) -> pl.DataFrame:
        label = surface.labels.gather(pl.Series([side], dtype=pl.Int64))
        table = pl.DataFrame(along | {"value": np.atleast_1d(values)})
        return table.with_columns(pl.lit(label).first(), parameter=pl.lit(name))

    drift, persistence, covariance = model.motion()
    parts = [rows(side, "ax", model.level[side], age=model.ages) for side in range(2)]
    for i, index in enumerate(model.indices):
        side, name = index.side, index.name
        parts += [
            rows(side, name, index.values, year=model.years),
            rows(side, f"{name}_loading", index.loadings[side or 0], age=model.ages),
            rows(side, f"{name}_drift", drift[i]),
            rows(side, f"{name}_persistence", persistence[i]),
            rows(side, f"{name}_sigma", covariance[i, i] ** 0.5),
        ]
    return surface.keyed(pl.concat(parts, how="diagonal"))

"""The path of the gap as both groups' rates are scaled by one factor, and its highest point."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from scipy.signal import find_peaks

from outsurv._arrays import compare
from outsurv._arrays.stacks import Floats, life_expectancy
from outsurv._errors import DataError
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._models import graduation
from outsurv._models.pair import Pair
from outsurv._models.surface import MAX_AGE, Surface, has_counts, surfaces
from outsurv._options import By, Curve, check, whole

_CURVES = {
    "gompertz": graduation.gompertz,
    "graduated": graduation.graduated,
    "observed": graduation.observed,
}
# Wide enough to run from hardly any deaths before ω to hardly any survivors of the first year.
_LOG_SCALES = np.arange(-70, 71) / 5
_SMALLEST_PEAK = 1e-4
_Rows = dict[str, Any]


@verb
def zenith(
    frame: AnyFrame,
    *,
    curve: Curve = "gompertz",
    omega: int = 110,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
) -> Frame:
    """The widest gap on each year's trajectory, `theta_max`, and B's `ex` there, `a_max`.

    `side` is `before` the peak, where falling mortality widens the gap, or `after` it. `curve` is
    `gompertz`, `graduated` or `observed`; life is truncated at `omega`.

    >>> import outsurv
    >>> zenith(outsurv.demo_data().filter(year=2000))["side"].item()
    'after'
    """

    def rows(rates: Floats) -> _Rows:
        peak = _peak(rates)
        if peak is None:
            raise DataError(f"no peak, as {b} is not the longer-lived at any scale")
        (a_max, ex), (theta_max, gap) = _trace(rates, np.array([peak, 0]))
        side = "after" if peak > 0 else "before"
        return {
            "a_max": [a_max],
            "theta_max": [theta_max],
            _ex(group, b): [ex],
            "gap": [gap],
            "side": [side],
        }

    schema = dict.fromkeys(["a_max", "theta_max", _ex(group, b), "gap"], float) | {"side": str}
    return _each_year(Pair.of(frame, group, a, b, by), curve, omega, rows, schema)


@verb
def trajectory(
    frame: AnyFrame,
    *,
    curve: Curve | None = None,
    omega: int = 110,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
) -> Frame:
    """B's life expectancy, the gap and φ at each `scale` of the rates, as life expectancy rises.

    `point` marks the `zenith` and the `present`. `curve` is as in `zenith`; by default `gompertz`
    for counts and `observed` for rates.

    >>> import outsurv
    >>> trajectory(outsurv.demo_data().filter(year=2000))["point"].drop_nulls().to_list()
    ['zenith', 'present']
    """

    def rows(rates: Floats) -> _Rows:
        peak = _peak(rates)
        logs = np.unique(np.r_[_LOG_SCALES, peak or 0])[::-1]
        ex, gap = _trace(rates, logs)
        # The last row stands for those who reach ω.
        scaled = np.exp(logs)[:, None, None] * np.pad(rates, ((0, 0), (0, 1)))
        phi = compare.phi(*np.moveaxis(-np.expm1(-scaled), 1, 0), kind="qx")
        point = ["present" if log == 0 else "zenith" if log == peak else None for log in logs]
        return {"scale": np.exp(logs), _ex(group, b): ex, "gap": gap, "phi": phi, "point": point}

    schema = dict.fromkeys(["scale", _ex(group, b), "gap", "phi"], float) | {"point": str}
    return _each_year(Pair.of(frame, group, a, b, by), curve, omega, rows, schema)


@verb
def unimodal(
    frame: AnyFrame,
    *,
    curve: Curve | None = None,
    omega: int = 110,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    by: By = None,
) -> Frame:
    """The number of `peaks` of the trajectory, and the two conditions that together ensure one.

    `ratio_above_one`: A's rate is the higher at every age. `condition`: with I the cumulative
    hazard, μ_A(I_A⁻¹(z))/μ_B(I_B⁻¹(z)) never rises in z. They are sufficient, not necessary.

    >>> import outsurv
    >>> unimodal(outsurv.demo_data().filter(year=2000), curve="gompertz")["peaks"].item()
    1
    """

    def rows(rates: Floats) -> _Rows:
        hazards = np.cumsum(rates, axis=1) - rates
        z = np.unique(hazards[hazards <= hazards[:, -1].min()])
        high, low = (np.interp(z, *side) for side in zip(hazards, rates, strict=True))
        never_rises = (high[1:] * low[:-1] <= high[:-1] * low[1:] * (1 + 1e-9)).all()
        peaks, _ = find_peaks(_trace(rates, _LOG_SCALES)[1], prominence=_SMALLEST_PEAK)
        above = (rates[0] > rates[1]).all()
        return {
            "ratio_above_one": [bool(above)],
            "condition": [bool(never_rises)],
            "peaks": [len(peaks)],
        }

    schema = {"ratio_above_one": bool, "condition": bool, "peaks": int}
    return _each_year(Pair.of(frame, group, a, b, by), curve, omega, rows, schema)


def _ex(group: str, b: Any) -> str:
    return "ex_female" if (group, b) == ("sex", "female") else "ex_b"


def _trace(rates: Floats, log_scales: Floats) -> tuple[Floats, Floats]:
    ex = life_expectancy(np.exp(log_scales)[:, None, None] * rates)
    return ex[:, 1], ex[:, 1] - ex[:, 0]


def _peak(rates: Floats) -> float | None:
    """The log scale of the highest point: on the whole grid, since there can be several peaks."""
    logs = _LOG_SCALES
    for _ in range(5):
        gaps = _trace(rates, logs)[1]
        best = float(logs[gaps.argmax()])
        logs = best + (logs[1] - logs[0]) * np.linspace(-1, 1, 13)
    return best if gaps.max() > _SMALLEST_PEAK else None


def _each_year(
    pair: Pair, curve: Curve | None, omega: int, rows: Callable[[Floats], _Rows], schema: _Rows
) -> Frame:
    """`rows` of each year's two curves, or a noted null if they cannot be had."""
    if curve is None:
        curve = "gompertz" if has_counts(pair.schema) else "observed"
    check("curve", curve, Curve)
    omega = whole("omega", omega, 2, MAX_AGE)
    columns = schema | {"note": str}

    def of_year(surface: Surface, i: int) -> pl.DataFrame:
        try:
            found = rows(np.array([_curve(surface, side, i, curve, omega) for side in range(2)]))
        except DataError as error:
            found = {"note": [str(error)]}
        count = len(next(iter(found.values())))
        cells = (
            dict.fromkeys(columns, [None] * count) | found | {"year": [surface.years[i]] * count}
        )
        return pl.DataFrame(cells, schema=columns | {"year": int})

    def of_population(surface: Surface) -> pl.DataFrame:
        surface.require_single_years()
        return surface.keyed(pl.concat(of_year(surface, i) for i in range(len(surface.years))))

    def compute(data: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(of_population(surface) for surface in surfaces(pair, data))

    return pair.result(({"year": int} if "year" in pair.schema else {}) | columns, compute)


def _curve(surface: Surface, side: int, year: int, curve: Curve, omega: int) -> Floats:
    ages, label = surface.ages.astype(float), surface.labels[side]
    deaths, exposure = surface.deaths[side, year], surface.exposure[side, year]
    at = np.arange(0 if curve == "gompertz" else ages[0], omega, dtype=float)
    if len(at) < 2:
        raise ValueError(f"omega must be 2 or more above the first age, {ages[0]:g}, not {omega}.")
    if np.isnan(exposure).all():
        raise DataError(f"{label}: the table is missing")
    try:
        return _CURVES[curve](ages, deaths, exposure, at)
    except DataError as error:
        raise DataError(f"{label}: {error}") from None

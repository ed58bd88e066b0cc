"""The path of the gap as both groups' rates are scaled by one factor, and its highest point."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from scipy.signal import find_peaks

from outsurv._arrays import compare
from outsurv._arrays.stacks import Floats, life_expectancy
from outsurv._errors import DataError
from outsurv._frames.notes import in_every_row, say_once
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._models import gaps, graduation
from outsurv._models.pair import Pair
from outsurv._models.surface import MAX_AGE, Surface, has_counts, surfaces
from outsurv._options import Curve, TableOptions, check, whole
from outsurv._signature import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_CURVES = {
    "gompertz": graduation.gompertz,
    "graduated": graduation.graduated,
    "observed": graduation.observed,
}
# Wide enough to run from hardly any deaths before ω to hardly any survivors of the first year.
_LOG_SCALES = np.arange(-70, 71) / 5
_SMALLEST_PEAK = 1e-4
_LAST_FILLED_AGE = 110
_Rows = dict[str, Any]


@verb
@takes(TableOptions)
def zenith(
    frame: AnyFrame,
    *,
    curve: Curve = "gompertz",
    omega: int = 110,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[TableOptions]",
) -> Frame:
    """The widest gap on each year's `trajectory`, and which side of it the population is on.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        curve: the rates that are scaled: a fitted `gompertz` law, a `graduated` spline, or the
            `observed` rates.
        omega: the age at which life is truncated.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        value: the column to start from; by default `deaths` with `exposure`, or else `mx`, or else
            as in `life_table`.

    Returns:
        The keys, `a_max` (B's life expectancy at the widest gap), `theta_max` (that gap), B's
        present life expectancy (`ex_female` for the sexes), the present `gap`, `side` and `note`.
        `side` is `before` the peak, where falling mortality widens the gap, or `after` it.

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
    return _each_year(Pair.of(frame, group, a, b, options), curve, omega, rows, schema)


@verb
@takes(TableOptions)
def trajectory(
    frame: AnyFrame,
    *,
    curve: Curve | None = None,
    omega: int = 110,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[TableOptions]",
) -> Frame:
    """B's life expectancy, the gap and φ as both groups' rates are scaled by one factor.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        curve: the rates that are scaled: a fitted `gompertz` law, a `graduated` spline, or the
            `observed` rates. By default `gompertz` for counts and `observed` for rates.
        omega: the age at which life is truncated.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        value: the column to start from; by default `deaths` with `exposure`, or else `mx`, or else
            as in `life_table`.

    Returns:
        The keys, the factor `scale`, B's life expectancy (`ex_female` for the sexes), `gap`, `phi`,
        `point` and `note`. `point` marks the `zenith`, where the gap is widest, and the `present`.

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
    return _each_year(Pair.of(frame, group, a, b, options), curve, omega, rows, schema)


@verb
@takes(TableOptions)
def unimodal(
    frame: AnyFrame,
    *,
    curve: Curve | None = None,
    omega: int = 110,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[TableOptions]",
) -> Frame:
    """The number of `peaks` of the trajectory, and the two conditions that together ensure one.

    `ratio_above_one`: A's rate is the higher at every age. `condition`: with I the cumulative
    hazard, μ_A(I_A⁻¹(z))/μ_B(I_B⁻¹(z)) never rises in z. They are sufficient, not necessary.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        curve: the rates that are scaled: a fitted `gompertz` law, a `graduated` spline, or the
            `observed` rates. By default `gompertz` for counts and `observed` for rates.
        omega: the age at which life is truncated.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        value: the column to start from; by default `deaths` with `exposure`, or else `mx`, or else
            as in `life_table`.

    Returns:
        The keys, `ratio_above_one`, `condition`, `peaks` and `note`.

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
    return _each_year(Pair.of(frame, group, a, b, options), curve, omega, rows, schema)


def _ex(group: str, b: Any) -> str:
    return "ex_female" if (group, b) == ("sex", "female") else "ex_b"


def _trace(rates: Floats, log_scales: Floats) -> tuple[Floats, Floats]:
    ex = life_expectancy(np.exp(log_scales)[:, None, None] * rates)
    return ex[:, 1], ex[:, 1] - ex[:, 0]


def _peak(rates: Floats) -> float | None:
    """The log scale of the highest point: on the whole grid, since there can be several peaks."""
    logs = _LOG_SCALES
    for _ in range(5):
        widths = _trace(rates, logs)[1]
        best = float(logs[widths.argmax()])
        logs = best + (logs[1] - logs[0]) * np.linspace(-1, 1, 13)
    return best if widths.max() > _SMALLEST_PEAK else None


def _each_year(
    pair: Pair, curve: Curve | None, omega: int, rows: Callable[[Floats], _Rows], schema: _Rows
) -> Frame:
    """`rows` of each year's two curves, or a noted null if they cannot be had."""
    if curve is None:
        curve = "gompertz" if has_counts(pair.schema) else "observed"
    check("curve", curve, Curve)
    omega = whole("omega", omega, 2, MAX_AGE)
    columns = schema | {"note": str}

    def of_year(surface: Surface, year: int) -> pl.DataFrame:
        try:
            rates, note = fitted_curves(surface.in_years(surface.years == year), curve, omega)
            found = rows(rates)
        except DataError as error:
            found, note = {}, str(error)
        count = max(map(len, found.values()), default=1)
        shared = {"note": [note] * count, "year": [year] * count}
        cells = dict.fromkeys(columns, [None] * count) | found | shared
        return pl.DataFrame(cells, schema=columns | {"year": int})

    def of_population(surface: Surface) -> pl.DataFrame:
        surface.require_single_years()
        return surface.keyed(pl.concat(of_year(surface, year) for year in surface.years))

    def compute(data: pl.DataFrame) -> pl.DataFrame:
        result = pl.concat(of_population(surface) for surface in surfaces(pair, data))
        choices = [_tail_note(age) for age in range(MAX_AGE + 1)]
        return say_once(result, in_every_row(result, choices))

    dated = {"year": int} if "year" in pair.schema else {}
    return pair.result(dated | columns, compute, each_year=True)


def fitted_curves(year: Surface, curve: Curve, omega: int) -> tuple[Floats, str | None]:
    """Both sides' rates in a surface of one year, and a note on what was filled in."""
    at = np.arange(0 if curve == "gompertz" else year.ages[0], omega, dtype=float)
    if len(at) < 2:
        raise ValueError(
            f"omega must be 2 or more above the first age, {year.ages[0]}, not {omega}."
        )
    for side, label in enumerate(year.labels):
        if np.isnan(year.exposure[side]).all():
            raise DataError(f"{label}: the table is missing")
        if not (year.deaths[side] > 0).any():
            raise DataError(f"{label}: There are no deaths.")
    filled = gaps.filled(year.extended(_LAST_FILLED_AGE), graduation.GOMPERTZ_AGES[1])
    own = filled.own.at_ages(filled.own.ages <= year.ages[-1])
    curves, notes = [], []
    for side, label in enumerate(year.labels):
        fills = curve == "observed" or (
            curve == "graduated"
            and not graduation.has_old_ages(own.ages.astype(float), own.exposure[side, 0])
        )
        source = filled.surface if fills else own
        table = source.ages.astype(float), source.deaths[side, 0], source.exposure[side, 0]
        try:
            curves.append(_CURVES[curve](*table, at))
        except DataError as error:
            raise DataError(f"{label}: {error}") from None
        said = [
            _gap_note(filled.surface, gap)
            for gap in filled.gaps
            if gap.side == side and (fills or not gap.grouped)
        ]
        if curve == "graduated" and graduation.is_sparse(*table):
            said.append("many ages have no deaths, so the spline is fitted by Poisson likelihood")
        notes += [f"{label}: {note}" for note in said]
    return np.array(curves), "; ".join(notes) or None


def _tail_note(age: int) -> str:
    return f"the table has no single ages from {age} on, so its tail is extrapolated"


def _gap_note(surface: Surface, gap: gaps.Gap) -> str:
    ages = surface.ages[gap.cells]
    if ages[-1] == surface.ages[-1]:
        return _tail_note(ages[0])
    return f"rates at ages {gaps.runs(ages.tolist())} follow the curve of the other ages"

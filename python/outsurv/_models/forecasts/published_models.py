"""The four forecasting models: how each finds its indices in a window of years."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from outsurv._arrays.stacks import Floats, life_expectancy
from outsurv._errors import DataError
from outsurv._models.forecasts.dynamics import Index, Model
from outsurv._models.graduation import fitted
from outsurv._models.laws import Gompertz
from outsurv._models.surface import Surface, log_rates
from outsurv._options import Adjust, ModelName

_LAST_GOMPERTZ_AGE = 110
_COMPONENTS = 3


def _components(centred: Floats, count: int) -> list[tuple[Floats, Floats]]:
    """Principal components of years by ages: scores, and loadings with a positive sum."""
    scores, sizes, loadings = np.linalg.svd(centred, full_matrices=False)
    signs = np.where(loadings.sum(axis=1) < 0, -1, 1)
    return [
        (scores[:, i] * sizes[i] * signs[i], loadings[i] * signs[i])
        for i in range(min(count, len(sizes)))
    ]


def _first(centred: Floats) -> tuple[Floats, Floats]:
    """The first component, with loadings that sum to 1 as Lee and Carter have them."""
    scores, loadings = _components(centred, 1)[0]
    scale = max(loadings.sum(), 1e-6)
    return scores * scale, loadings / scale


def _own(side: int, loadings: Floats) -> Floats:
    return np.outer(np.arange(2) == side, loadings)


def _model(surface: Surface, level: Floats, indices: list[Index]) -> Model:
    return Model(surface.years.astype(float), surface.ages.astype(float), level, indices)


def _gompertz(surface: Surface) -> Model:
    ages = np.arange(surface.ages[0], max(_LAST_GOMPERTZ_AGE, surface.ages[-1]) + 1.0)
    indices = []
    for side in range(2):
        laws = [_gompertz_law(surface, side, i) for i in range(len(surface.years))]
        indices += [
            Index("alpha", side, np.log([law.level for law in laws]), _own(side, ages**0)),
            Index("beta", side, np.array([law.slope for law in laws]), _own(side, ages)),
        ]
    level = np.zeros((2, len(ages)))
    return Model(surface.years.astype(float), ages, level, indices, pooled=((0, 2), (1, 3)))


def _gompertz_law(surface: Surface, side: int, i: int) -> Gompertz:
    counts = surface.deaths[side, i], surface.exposure[side, i]
    try:
        return fitted(Gompertz, surface.ages.astype(float), *counts)
    except DataError as error:
        raise DataError(
            f"No Gompertz curve fits {surface.labels[side]} in {surface.years[i]} "
            f"({surface.place}). {error}"
        ) from None


def _lee_carter(surface: Surface) -> Model:
    logs = log_rates(surface.deaths, surface.exposure)
    level = logs.mean(axis=1)
    firsts = [_first(logs[side] - level[side]) for side in range(2)]
    return _model(
        surface, level, [Index("kt", i, k, _own(i, b)) for i, (k, b) in enumerate(firsts)]
    )


def adjusted(model: Model, surface: Surface, adjust: Adjust) -> Model:
    """Lee–Carter with each year's k solved again, to give that year's deaths (`dt`) or its life
    expectancy (`e0`)."""
    exposure = np.nan_to_num(surface.exposure)
    seen = np.exp(log_rates(surface.deaths, surface.exposure))
    # Use the true zeros here, except in the open interval, which needs a rate above 0.
    seen[..., :-1] *= ~((surface.deaths == 0) & (exposure > 0))[..., :-1]
    loadings = np.array([index.loadings[side] for side, index in enumerate(model.indices)])

    def matched(rates: Floats) -> Floats:
        if adjust == "dt":
            return np.asarray(np.log((rates * exposure).sum(axis=-1)))
        return life_expectancy(rates, model.ages, "un")

    def miss(k: Floats) -> Floats:
        logs = model.level[:, None] + k[..., None] * loadings[:, None]
        return matched(np.exp(logs.clip(-50, 5))) - target

    target, k = matched(seen), np.array([index.values for index in model.indices])
    for _ in range(30):
        misses = miss(k)
        unsolved = ~(np.abs(misses) < 1e-10)
        if not unsolved.any():
            return replace(
                model, indices=[replace(i, values=v) for i, v in zip(model.indices, k, strict=True)]
            )
        slopes = (miss(k + 1e-4) - misses) / 1e-4
        k = k - np.divide(misses, slopes, out=np.zeros_like(k), where=slopes != 0)
    side, year = np.argwhere(unsolved)[0].tolist()
    raise DataError(
        f"No k meets adjust={adjust!r} for {surface.labels[side]} in {surface.years[year]} "
        f"({surface.place}), as mortality fell at some ages and rose at others. Leave adjust out."
    )


def _li_lee(surface: Surface) -> Model:
    logs = log_rates(surface.deaths, surface.exposure)
    if surface.counted:
        both = log_rates(surface.deaths.sum(axis=0), surface.exposure.sum(axis=0))
    else:
        both = np.log(np.exp(logs).mean(axis=0))
    level = logs.mean(axis=1)
    trend, loadings = _first(both - both.mean(axis=0))
    indices = [Index("Kt", None, trend, np.array([loadings, loadings]))]
    for side in range(2):
        scores, own = _components(logs[side] - level[side] - np.outer(trend, loadings), 1)[0]
        indices.append(Index("kappa", side, scores, _own(side, own), stationary=True))
    return _model(surface, level, indices)


def _product_ratio(surface: Surface) -> Model:
    logs = log_rates(surface.deaths, surface.exposure)
    # Early childhood and the open interval break the pattern, and are left as they are.
    inner = (surface.ages >= 3) & (surface.ages < surface.ages[-1])
    if inner.sum() > 6:
        padded = np.pad(logs[..., inner], ((0, 0), (0, 0), (4, 4)), "reflect", reflect_type="odd")
        logs[..., inner] = gaussian_filter1d(padded, 1.0)[..., 4:-4]
    level = logs.mean(axis=1)
    a, b = logs - level[:, None]
    indices = [
        Index(f"{name}{i + 1}", None, scores, np.outer([1, sign], loadings), stationary=sign < 0)
        for name, sign in (("product", 1), ("ratio", -1))
        for i, (scores, loadings) in enumerate(_components((a + sign * b) / 2, _COMPONENTS))
    ]
    return _model(surface, level, indices)


MODELS: dict[ModelName, Callable[[Surface], Model]] = {
    "gompertz": _gompertz,
    "lee_carter": _lee_carter,
    "li_lee": _li_lee,
    "product_ratio": _product_ratio,
}

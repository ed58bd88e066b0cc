"""Each area's rates, from arrays of counts by area and cell.

An area's log rates are the standard's plus two linear splines in age, one for the level and one
for the ratio of the sexes, as in de Beer's TOPALS. Deaths are Poisson. The splines' coefficients
have a normal prior that is estimated from all areas, and each posterior is taken as normal about
its mode. Last, the rates move towards the area's raw ones as its deaths grow.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from outsurv._arrays.stacks import Floats
from outsurv._models.small_areas.standard import LONGEST_STEP, AgeGrid, fit_standard

Mask = NDArray[np.bool_]
Singles = NDArray[np.float32]

_KNOTS = (0, 40, 70, 90)
# How areas are taken to differ until the data say otherwise: standard deviations at the knots,
# the years over which their correlation falls to 1/e, and how many areas this guess counts for.
_LEVEL_SD, _RATIO_SD = (0.35, 0.35, 0.2, 0.1), (0.12, 0.17, 0.13, 0.07)
_CORRELATED_YEARS = 80
_GUESS_WEIGHT = 16
# The prior variance of the areas' mean, as a multiple of that guess.
_MEAN_SPREAD = 4
# The standard deviation of a true log rate about the splines.
_MISFIT_SD = 0.05
# An area with as many deaths as Iceland has in a year keeps its own rates: the model then counts
# for under one death in each cell. The power is steep, so that towns lose none of the smoothing.
_DEATHS_OF_A_NATION, _STEEPNESS, _LEAST_WEIGHT = 2000, 6, 0.5
# The fit stops once no area's rates move by 0.3%, which is far below their error.
_MOST_STEPS, _TOLERANCE = 200, 3e-3


@dataclass(frozen=True)
class Posterior:
    """The smoothed rates, by area and cell, and what is needed to draw others.

    Draws are made in single precision, which is faster and far finer than their spread.
    """

    rates: Floats
    basis: Singles
    """By cell and coefficient."""
    own_factor: Singles
    """For each area, turns standard normals of its own into errors of its coefficients."""
    shared_factor: Singles
    """The same for the normals that all areas share, which are the error of their mean."""
    spline_weight: Singles
    cell_sd: Singles
    log_median: Singles

    def draw(self, generator: np.random.Generator, draws: int) -> Singles:
        """Rates by area, draw and cell. Two calls give what one call for all their draws would."""
        (areas, cells), size = self.rates.shape, self.basis.shape[1]
        normals = generator.standard_normal((draws, size + areas * (size + cells)), np.float32)
        own = normals[:, size:].reshape(draws, areas, size + cells).swapaxes(0, 1)
        errors = own[..., :size] @ self.own_factor.swapaxes(1, 2)
        errors += normals[:, :size] @ self.shared_factor.swapaxes(1, 2)
        logs = (errors.reshape(-1, size) @ self.basis.T).reshape(areas, draws, cells)
        logs *= self.spline_weight[:, None]
        logs += own[..., size:] * self.cell_sd[:, None]
        logs += self.log_median[:, None]
        return np.asarray(np.exp(logs, out=logs), np.float32)


def fit(grid: AgeGrid, deaths: Floats, exposure: Floats) -> Posterior:
    """Smooth counts by area and cell. A cell to be left out has no exposure and no deaths."""
    is_part = ~_is_sum_of_others(exposure, deaths)
    standard = fit_standard(grid, deaths[is_part], exposure[is_part])
    basis, guess = splines(grid)
    coefficients, own, shared = fit_splines(
        basis, guess, deaths, exposure * np.exp(standard), is_part
    )
    modelled = np.exp(standard + coefficients @ basis.T)

    # So few knots cannot follow a large area. Each cell is a mean of its raw rate, weighted by its
    # expected deaths, and of the model's, whose weight falls with the deaths of the whole area.
    expected = exposure * modelled
    size = deaths.sum(axis=1, keepdims=True) / _DEATHS_OF_A_NATION
    model_weight = np.maximum(1 / (_MISFIT_SD**2 + size**_STEEPNESS), _LEAST_WEIGHT)
    rates = modelled * (deaths + model_weight) / (expected + model_weight)
    raw_share = expected / (expected + model_weight)

    # The raw rate's error is the model's plus one of its own, hence the weight 1 − share².
    spline_weight = np.sqrt(1 - raw_share**2)
    cell_variance = raw_share / (expected + model_weight) + (1 - raw_share) * _MISFIT_SD**2
    covariance = own @ own.swapaxes(1, 2) + shared @ shared.swapaxes(1, 2)
    spline_variance = covariance.reshape(len(deaths), -1) @ _products(basis).T
    # The draws have `rates` for their mean.
    log_median = np.log(rates) - (spline_weight**2 * spline_variance + cell_variance) / 2
    parts = basis, own, shared, spline_weight, np.sqrt(cell_variance), log_median
    return Posterior(rates, *(part.astype(np.float32) for part in parts))


def _is_sum_of_others(exposure: Floats, deaths: Floats) -> Mask:
    """Marks an area that is the total of the others, whose deaths must not count twice."""
    marks = np.zeros(len(exposure), bool)
    largest = exposure.sum(axis=1).argmax()
    whole = (exposure > 0).all(axis=0)
    cells = whole if whole.any() else slice(None)
    # Published totals may be rounded, or include a few people of unknown residence.
    marks[largest] = len(exposure) > 2 and all(
        np.allclose(2 * counts[largest, cells], counts[:, cells].sum(axis=0), rtol=0.005, atol=0.5)
        for counts in (exposure, deaths)
    )
    return marks


def splines(grid: AgeGrid) -> tuple[Floats, Floats]:
    """The basis, by cell and coefficient, and the first guess at the coefficients' covariance."""
    hats = np.column_stack([np.interp(grid.ages, _KNOTS, unit) for unit in np.eye(len(_KNOTS))])
    correlation = np.exp(-np.abs(np.subtract.outer(_KNOTS, _KNOTS)) / _CORRELATED_YEARS)
    level, ratio = (correlation * np.outer(sd, sd) for sd in (_LEVEL_SD, _RATIO_SD))
    if not grid.sex.any():
        return hats, level
    zeros = np.zeros_like(level)
    return np.hstack([hats, hats * grid.sex[:, None]]), np.block([[level, zeros], [zeros, ratio]])


def _products(basis: Floats) -> Floats:
    """Each cell's outer product of its row of the basis, flattened."""
    return (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)


def fit_splines(
    basis: Floats, guess: Floats, deaths: Floats, standard_deaths: Floats, is_part: Mask
) -> tuple[Floats, Floats, Floats]:
    """Each area's coefficients, and the two factors of their covariance that `Posterior` keeps.

    Each round takes a Newton step for all coefficients and their mean at once, and then updates
    their covariance. Only the areas marked `is_part` inform the mean and the covariance.
    """
    areas, size = len(deaths), basis.shape[1]
    products, mean_precision = _products(basis), np.linalg.inv(_MEAN_SPREAD * guess)
    coefficients, covariance = np.zeros((areas, size)), guess
    seen, expected = deaths @ basis, np.empty(deaths.shape)
    for _ in range(_MOST_STEPS):
        precision = np.asarray(np.linalg.inv(covariance), float)
        np.exp(np.matmul(coefficients, basis.T, out=expected), out=expected)
        expected *= standard_deaths
        information = (expected @ products).reshape(areas, size, size)
        variance = np.linalg.inv(information + precision)
        target = seen - expected @ basis + np.einsum("aij,aj->ai", information, coefficients)
        about_zero = np.einsum("aij,aj->ai", variance, target)

        # What the areas say of the mean, once their own coefficients are integrated out.
        evidence = is_part.sum() * precision - precision @ variance[is_part].sum(axis=0) @ precision
        mean_variance = np.linalg.inv(evidence + mean_precision)
        mean = mean_variance @ precision @ about_zero[is_part].sum(axis=0)

        step = about_zero + variance @ (precision @ mean) - coefficients
        longest = np.abs(step).max(axis=1, keepdims=True)
        coefficients = coefficients + step / np.maximum(1, longest / LONGEST_STEP)
        deviations = coefficients[is_part] - mean
        before, covariance = (
            covariance,
            _next_covariance(
                precision,
                deviations.T @ deviations + _GUESS_WEIGHT * guess,
                evidence + _GUESS_WEIGHT * precision,
            ),
        )
        if max(longest.max(), np.abs(covariance - before).max()) < _TOLERANCE:
            break
    shared = variance @ (precision @ np.linalg.cholesky(mean_variance))
    return coefficients, np.asarray(np.linalg.cholesky(variance), float), shared


def _next_covariance(precision: Floats, scatter: Floats, evidence: Floats) -> Floats:
    """A step towards the covariance C at which C · evidence · C = scatter.

    EM has the same fixed point, but takes hundreds of rounds when each area says little. This
    solves the equation with `evidence` held fixed, and goes as far again.
    """
    factor = np.linalg.cholesky(evidence)
    values, vectors = np.linalg.eigh(factor.T @ scatter @ factor)
    half = np.linalg.solve(factor.T, vectors * values**0.25)
    solution = half @ half.T
    return np.asarray(solution @ precision @ solution)

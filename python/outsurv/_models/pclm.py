"""The penalized composite link model (Rizzi, Gampe and Eilers 2015), for one table."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dposv

from outsurv._arrays.stacks import Floats
from outsurv._models.blas import one_thread

Starts = NDArray[np.intp]

# BIC is nearly flat and can have several minima, so a grid serves better than a line search.
_GRID = 10.0 ** np.arange(5, -1.5, -0.5)
_ROUGH, _CONVERGED = 1e-2, 1e-10  # gains in penalized deviance at which a fit stops
_MOST_STEPS = 200
# A bend in the log of a converged fit that is smaller than this is rounding error.
_ROUNDING = 1e-5


class SpreadFit(NamedTuple):
    counts: Floats
    smoothing: float


def spread(
    counts: Floats,
    starts: Starts,
    offset: Floats,
    smoothing: float | None = None,
    *,
    rescale: bool = True,
) -> SpreadFit:
    """Single-year counts, from those of the groups that begin at the positions `starts`.

    `offset` has one exposure for each single year, and is positive somewhere in every group that
    has a count.
    """
    sizes = np.diff(starts, append=len(offset))
    exposed = np.add.reduceat(offset, starts) > 0
    if exposed.sum() < 2 or not counts.any():
        fitted, smoothing, rescale = offset, smoothing or float(_GRID[0]), True
    else:
        with one_thread():
            model = _CompositeLink(counts[exposed], starts[exposed], offset)
            theta, smoothing = (model.flat(), smoothing) if smoothing else model.by_bic()
            fitted = model.fitted(model.solve(theta, smoothing, _CONVERGED)[0])
    if rescale:
        totals = np.add.reduceat(fitted, starts)
        factors = np.divide(counts, totals, out=np.zeros_like(totals), where=totals > 0)
        fitted = fitted * np.repeat(factors, sizes)
    return SpreadFit(fitted, smoothing)


def is_exponential(counts: Floats, starts: Starts, years: int) -> bool:
    """Whether three or more groups are, but for rounding, the sums of one exponential curve."""
    if len(counts) < 3 or not counts.all():
        return False
    single = spread(counts, starts, np.ones(years), float(_GRID[0])).counts
    return bool(single.all() and np.abs(np.diff(np.log(single), 2)).max() < _ROUNDING)


@lru_cache(maxsize=32)
def _splines(years: int) -> tuple[Floats, Floats]:
    """Cubic B-splines with a knot every two years, and their second differences."""
    pieces, margin = max(years // 2, 1), 0.01 * (years - 1)
    knots = -margin + (years - 1 + 2 * margin) / pieces * np.arange(-3, pieces + 4)
    basis = BSpline.design_matrix(np.arange(years, dtype=float), knots, 3).toarray()
    return basis, np.diff(np.eye(pieces + 3), 2, axis=0)


class _CompositeLink:
    def __init__(self, counts: Floats, starts: Starts, offset: Floats) -> None:
        self.counts, self.offset = counts, offset
        self.basis, self.differences = _splines(len(offset))
        self.penalty = self.differences.T @ self.differences
        self.sums = np.add.reduceat(np.diag(offset), starts)
        self.log_counts = np.log(np.where(counts > 0, counts, 1.0))

    def flat(self) -> Floats:
        return np.full(len(self.penalty), np.log(self.counts.sum() / self.offset.sum()))

    def fitted(self, theta: Floats) -> Floats:
        return self.offset * self._rates(theta)

    def by_bic(self) -> tuple[Floats, float]:
        theta, fits = self.flat(), []
        for smoothing in _GRID:
            theta, deviance, information = self.solve(theta, smoothing, _ROUGH)
            dimension = dposv(information + smoothing * self.penalty, information)[1].trace()
            fits.append((deviance + np.log(len(self.counts)) * dimension, theta, float(smoothing)))
        return min(fits, key=lambda fit: fit[0])[1:]

    def solve(self, theta: Floats, smoothing: float, enough: float) -> tuple[Floats, float, Floats]:
        """Fisher scoring with step halving: coefficients, deviance and information."""
        penalty = smoothing * self.penalty
        rates, means, deviance, loss = self._at(theta, smoothing)
        for _ in range(_MOST_STEPS):
            slopes = (self.sums * rates) @ self.basis
            weighted = slopes.T / means
            information = weighted @ slopes
            score = weighted @ (self.counts - means) - penalty @ theta
            _, step, singular = dposv(information + penalty, score)
            if singular or step @ score < enough:
                break
            for _ in range(30):
                trial = self._at(theta + step, smoothing)
                if trial[3] < loss:
                    break
                step /= 2
            else:
                break
            theta = theta + step
            rates, means, deviance, loss = trial
        return theta, deviance, information

    def _rates(self, theta: Floats) -> Floats:
        rates: Floats = np.exp(np.minimum(np.maximum(self.basis @ theta, -200.0), 200.0))
        return rates

    def _at(self, theta: Floats, smoothing: float) -> tuple[Floats, Floats, float, float]:
        rates = self._rates(theta)
        means = self.sums @ rates
        excess = (means - self.counts).sum()
        deviance = float(2 * (self.counts @ (self.log_counts - np.log(means)) + excess))
        bends = self.differences @ theta
        return rates, means, deviance, deviance + smoothing * float(bends @ bends)

"""Log rates that are linear in a few indices, and how those move over time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from outsurv._arrays.stacks import Floats

# The cap on an AR(1) coefficient, so that the index stays stationary.
_MAX_PERSISTENCE = 0.99


class Parameter(NamedTuple):
    """One parameter of a fit, as `forecast_parameters` shows it."""

    name: str
    side: int | None
    """None if both sides share it."""
    values: Floats | float
    along: str | None = None
    """`age` or `year`, if there is a value for each."""


@dataclass(frozen=True)
class Index:
    name: str
    side: int | None
    """None if both sides share it."""
    values: Floats
    """By year."""
    loadings: Floats
    """By side and age."""
    stationary: bool = False
    """A zero-mean AR(1), and otherwise a random walk with drift."""


@dataclass(frozen=True)
class Model:
    years: Floats
    ages: Floats
    level: Floats
    """The log rates by side and age when every index is 0."""
    indices: list[Index]
    pooled: tuple[tuple[int, int], ...] = ()
    """Pairs of indices that take the mean of their drifts."""

    def motion(self) -> tuple[Floats, Floats, Floats]:
        """Each index's drift and persistence, and the covariance of their yearly shocks."""
        values = np.array([index.values for index in self.indices])
        stationary = np.array([index.stationary for index in self.indices])
        gaps, before, after = np.diff(self.years), values[:, :-1], values[:, 1:]
        drift = np.where(stationary, 0, (values[:, -1] - values[:, 0]) / gaps.sum())
        slope = (before * after).sum(axis=1) / np.maximum((before**2).sum(axis=1), 1e-300)
        persistence = np.where(stationary, np.clip(slope, 0, _MAX_PERSISTENCE), 1)
        expected = persistence[:, None] ** gaps * before + drift[:, None] * gaps
        shocks = (after - expected) / np.sqrt(gaps)
        for pair in self.pooled:
            drift[list(pair)] = drift[list(pair)].mean()
        return drift, persistence, shocks @ shocks.T / (len(gaps) - 1)

    def parameters(self) -> list[Parameter]:
        drift, persistence, covariance = self.motion()
        found = [Parameter("ax", side, self.level[side], "age") for side in range(2)]
        for i, index in enumerate(self.indices):
            side, name = index.side, index.name
            found += [
                Parameter(name, side, index.values, "year"),
                Parameter(f"{name}_loading", side, index.loadings[side or 0], "age"),
                Parameter(f"{name}_drift", side, drift[i]),
                Parameter(f"{name}_persistence", side, persistence[i]),
                Parameter(f"{name}_sigma", side, covariance[i, i] ** 0.5),
            ]
        return found

    def project(self, horizon: int, paths: int, random: np.random.Generator) -> Floats:
        """Log rates by path, year from the jump-off, side and age; with no paths, the central."""
        drift, persistence, covariance = self.motion()
        states = np.empty((max(paths, 1), horizon + 1, len(drift)))
        states[:, 0] = [index.values[-1] for index in self.indices]
        noise = np.zeros_like(states)
        if paths:
            noise = random.multivariate_normal(
                0 * drift, covariance, noise.shape[:2], check_valid="ignore"
            )
            # The drift is itself an estimate, with the variance of a mean of the shocks.
            error = noise[:, 0] * (persistence == 1) / np.sqrt(self.years[-1] - self.years[0])
            for pair in self.pooled:
                error[:, pair] = error[:, pair].mean(axis=1, keepdims=True)
            drift = drift + error
        for step in range(1, horizon + 1):
            states[:, step] = drift + persistence * states[:, step - 1] + noise[:, step]
        return np.asarray(self.level + np.tensordot(states, [i.loadings for i in self.indices], 1))

"""Integrals over probabilities, from 0 to 1."""

import numpy as np

from outsurv._arrays.stacks import Floats

_ENDS = 0.25 ** np.arange(3.0, 22.0)
# Even panels, and ever smaller ones at the ends, where a quantile function is singular.
EDGES = np.unique(np.concatenate([np.linspace(0, 1, 65), _ENDS, 1 - _ENDS]))


def rule(edges: Floats = EDGES) -> tuple[Floats, Floats]:
    """The nodes and weights of eight-point Gauss–Legendre quadrature on each panel."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    low, width = edges[:-1, None], np.diff(edges)[:, None]
    inside = np.minimum(low + width * (nodes + 1) / 2, np.nextafter(1, 0))
    return inside.ravel(), (width * weights / 2).ravel()

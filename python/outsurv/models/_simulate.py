"""The result of `simulate`, for pickles of release 0.2.0."""

from outsurv._models.simulate import Simulation

__all__ = ["Simulation"]

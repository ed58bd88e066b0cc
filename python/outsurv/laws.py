"""Laws of mortality: hazard, survival, density, a life table, and a Poisson fit."""

from outsurv._models.laws import Exponential, Gompertz, Kannisto, Law, Makeham, Normal

__all__ = ["Exponential", "Gompertz", "Kannisto", "Law", "Makeham", "Normal"]

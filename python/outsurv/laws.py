"""Laws of mortality: hazard, survival, density, a life table, and a Poisson fit."""

from outsurv._models.laws import Exponential, Gompertz, Kannisto, Law, Makeham, Normal

__all__ = ["Exponential", "Gompertz", "Kannisto", "Law", "Makeham", "Normal"]

# Pickles name a class by its module, and only this one is sure to stay.
for _law in (Exponential, Gompertz, Kannisto, Law, Makeham, Normal):
    _law.__module__ = __name__

"""The laws, for pickles of release 0.2.0."""

from outsurv.laws import Exponential, Gompertz, Kannisto, Law, Makeham, Normal

__all__ = ["Exponential", "Gompertz", "Kannisto", "Law", "Makeham", "Normal"]

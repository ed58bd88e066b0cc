"""Counts from an exact Lee–Carter surface, whose life expectancy is known in any year."""

import numpy as np
import outsurv
import polars as pl

AGES = np.arange(101)


def rates(year, widening=0.0):
    """By sex and age. Males' excess grows by `widening` a year."""
    female = 0.004 * np.exp(-2.5 * AGES) + 1.5e-4 + 1e-5 * np.exp(0.108 * AGES)
    fallen = female * np.exp((2000 - year) * (0.02 - 1.5e-4 * AGES))
    return np.array([fallen * (1.9 - 0.007 * AGES) * np.exp(widening * (year - 2000)), fallen])


def person_years(mx):
    alive = np.exp(mx - mx.cumsum(axis=-1))
    lived = alive * -np.expm1(-mx) / mx
    lived[..., -1] = alive[..., -1] / mx[..., -1]
    return lived


def true_ex(year):
    """Of females, at birth."""
    return person_years(rates(year))[1].sum()


def counts(years, people=1e7, seed=None, widening=0.0):
    """Of a stationary population: the expected deaths, or with a `seed` Poisson ones."""
    mx = np.array([rates(year, widening) for year in years])
    exposure = person_years(mx)
    exposure *= people / exposure.sum(axis=(1, 2), keepdims=True)
    deaths = mx * exposure
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    year, sex, age = np.indices(mx.shape).reshape(3, -1)
    keys = {"year": np.array(years)[year], "sex": np.array(["male", "female"])[sex], "age": age}
    return pl.DataFrame(keys | {"deaths": deaths.ravel(), "exposure": exposure.ravel()})


def ex(forecast, year):
    """Of females, at the forecast's first age."""
    return outsurv.period(forecast.filter(year=year), measures="ex")["ex_female"].item()

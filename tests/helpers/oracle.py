"""Slow, obvious versions of the formulas, and made-up tables."""

import math

import numpy as np
import polars as pl


def outcomes(a, b):
    a, b = np.divide(a, sum(a)), np.divide(b, sum(b))
    pairs = [(x, y, a[x] * b[y]) for x in range(len(a)) for y in range(len(b))]
    return tuple(sum(p for x, y, p in pairs if np.sign(x - y) == sign) for sign in (1, -1, 0))


def phi(a, b):
    win, _, tie = outcomes(a, b)
    return win + tie / 2


def a0(m, sex):
    male = 0.14929 - 1.99545 * m if m < 0.023 else 0.02832 + 3.26021 * m if m < 0.08307 else 0.29915
    female = (
        0.14903 - 2.05527 * m if m < 0.01724 else 0.04667 + 3.88089 * m if m < 0.06891 else 0.31411
    )
    return {"male": male, "female": female, None: (male + female) / 2}[sex]


def deaths(mx, sex=None):
    """Of single years from age 0."""
    alive, dx = 1.0, []
    for age, m in enumerate(mx[:-1]):
        q = m / (1 + (1 - (0.5 if age else a0(m, sex))) * m)
        dx.append(alive * (q if q < 1 else 1 - math.exp(-m)))
        alive -= dx[-1]
    return np.array([*dx, alive])


def rates(mode, ages=111):
    x = np.arange(ages)
    return 3e-4 + 0.1 * np.exp(0.1 * (x - mode)) + 0.01 * (x == 0)


def frame(column, male, female, ages=None, **keys):
    parts = [
        pl.DataFrame({"sex": sex, "age": np.arange(len(v)) if ages is None else ages, column: v})
        for sex, v in (("male", male), ("female", female))
    ]
    return pl.concat(parts).select(*(pl.lit(v).alias(k) for k, v in keys.items()), pl.all())


def counts(male=78, female=85, exposure=1e4, **keys):
    table = frame("mx", rates(male, 101), rates(female, 101), **keys)
    return table.with_columns(deaths=pl.col("mx") * exposure, exposure=exposure).drop("mx")

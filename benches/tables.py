"""Made-up Gompertz–Makeham tables, as arrays and as long frames; and the UN's rates."""

import warnings

import numpy as np
import outsurv
import polars as pl

AGES = 111


def rates(tables, mode, seed, ages=AGES):
    random = np.random.default_rng(seed)
    modes = random.normal(mode, 3, (tables, 1))
    x = np.linspace(0, 110, ages)
    return np.minimum(2e-4 + 0.1 * np.exp(0.1 * (x - modes)), 0.9)


def as_counted(mx, seed):
    """Rates as real counts have them: from age 100, three in ten are above 2."""
    random, rough = np.random.default_rng(seed), mx.copy()
    oldest = rough[:, 100:]
    high = random.random(oldest.shape) < 0.3
    oldest[high] = random.uniform(2, 6, high.sum())
    return rough


def deaths(mx):
    q = mx / (1 + mx / 2)
    q[:, -1] = 1
    alive = np.cumprod(np.hstack([np.ones((len(q), 1)), 1 - q[:, :-1]]), axis=1)
    return 1e5 * alive * q


def long_frame(pairs, **columns):
    """Each column is (male, female) arrays. A table's rows are contiguous."""
    pair = np.repeat(np.arange(pairs), 2 * AGES)
    names = pl.Series([f"P{i:04}" for i in range(pairs // 100 + 1)])
    sexes = pl.Series(["male", "female"]).gather(np.tile(np.repeat([0, 1], AGES), pairs))
    keys = {"population": names.gather(pair // 100), "year": 1920 + pair % 100, "sex": sexes}
    values = {name: np.hstack(sides).ravel() for name, sides in columns.items()}
    return pl.DataFrame(keys | {"age": np.tile(np.arange(AGES), 2 * pairs)} | values)


def of_the_un(folder, pairs):
    """The UN's male and female rates, repeated to so many pairs, and their ages."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", outsurv.DataWarning)  # The files repeat some regions.
        rates = outsurv.read([folder / "wpp/mxM.txt", folder / "wpp/mxF.txt"])
    rates = rates.sort("code", "population", "year", "age")
    ages = rates["age"].unique().sort().to_numpy()
    male, female = (rates.filter(sex=sex)["mx"].to_numpy() for sex in ("male", "female"))
    return np.resize(male, (pairs, len(ages))), np.resize(female, (pairs, len(ages))), ages

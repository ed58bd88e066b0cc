"""Made-up towns whose true rates are known."""

import numpy as np
import polars as pl

FIVE_YEARS = [0, 1, *range(5, 90, 5)]


def true_towns(count, people, ages=FIVE_YEARS, seed=0):
    """Gompertz-Makeham rates, whose level, slope and sex ratio differ from town to town."""
    random = np.random.default_rng(seed)
    ages = np.array(ages)
    widths = np.diff(ages, append=max(ages[-1] + 1, 100))
    middle = ages + np.minimum(widths / 2, 5)
    shares = widths * np.exp(-((middle / 80) ** 5))
    level, slope, ratio = random.normal(0, [[0.15], [0.002], [0.12]], (3, count))[..., None]
    tables = []
    for sex, side in (("male", 0.5), ("female", -0.5)):
        shape = 4e-4 + 0.018 * np.exp((0.1 + slope) * (middle - 70))
        mx = shape * np.exp(level + side * (0.5 + ratio))
        table = {
            "town": np.repeat([f"t{i:03}" for i in range(count)], len(ages)),
            "sex": sex,
            "age": np.tile(ages, count),
            "mx": np.minimum(mx, 0.9).ravel(),
            "exposure": np.tile(people / 2 * shares / shares.sum(), count),
        }
        tables.append(pl.DataFrame(table))
    return pl.concat(tables).sort("town", "sex", "age")


def observed(truth, seed=1):
    deaths = np.random.default_rng(seed).poisson(truth["mx"] * truth["exposure"])
    return truth.with_columns(deaths=deaths.astype(float)).drop("mx")


def towns(count=12, people=20_000, ages=FIVE_YEARS, seed=0):
    return observed(true_towns(count, people, ages, seed), seed + 1)

"""Made-up people who were followed for a while."""

from datetime import date, timedelta

import numpy as np
import polars as pl

SLOPE, MALE, FEMALE = 0.1, 4e-5, 2.4e-5

#: Four men, of whom two die at 1 and 2, and four women, of whom one dies at 3. The men lose half of
#: the pairs and win an eighth, so φ is ½ + (⅛ − ½)/2.
EIGHT = pl.DataFrame(
    {
        "sex": ["male"] * 4 + ["female"] * 4,
        "exit": [1, 2, 5, 5, 3, 5, 5, 5],
        "died": [1, 1, 0, 0, 1, 0, 0, 0],
    }
)
EIGHT_PHI = 0.3125


def with_status(dead, alive, name="died"):
    """`EIGHT`, with these values for its status."""
    status = pl.Series(name, [dead if died else alive for died in EIGHT["died"]], strict=False)
    return EIGHT.drop("died").with_columns(status)


def people(*rows):
    return pl.DataFrame(rows, ["sex", "entry", "exit", "died"], orient="row")


def gompertz(level, entry, hazard):
    """The years from `entry` in which the cumulative hazard reaches `hazard`."""
    return np.log1p(SLOPE * hazard / (level * np.exp(SLOPE * entry))) / SLOPE


def study(size, seed=0, samples=1):
    """`size` people of each sex, who enter at 50 to 85 and are followed for 5 to 15 years."""
    random, n = np.random.default_rng(seed), 2 * size * samples
    is_male, entry = np.arange(n) % 2 == 0, random.uniform(50, 85, n)
    life = gompertz(np.where(is_male, MALE, FEMALE), entry, random.exponential(size=n))
    followed = random.uniform(5, 15, n)
    return pl.DataFrame(
        {
            "sample": np.arange(n) // (2 * size),
            "sex": pl.Series(["female", "male"]).gather(is_male.astype(np.uint8)),
            "entry": entry,
            "exit": entry + np.minimum(life, followed),
            "died": life < followed,
        }
    )


END = date(2009, 12, 31)


def register(size=300):
    """People with dates of birth, entry and death. The living have no exit, and are seen to END."""
    random, rows = np.random.default_rng(5), []
    for i in range(size):
        entry = date(1995, 1, 1) + timedelta(int(random.integers(3650)))
        age = random.uniform(55, 85)
        life = gompertz(FEMALE if i % 2 else MALE, age, random.exponential())
        born, death = (
            entry - timedelta(int(age * 365.25)),
            entry + timedelta(1 + int(life * 365.25)),
        )
        rows.append(("female" if i % 2 else "male", born, entry, death if death <= END else None))
    return pl.DataFrame(rows, ["sex", "birth", "entry", "exit"], orient="row")


def as_ages(dated, origin="birth", end=END):
    """A `register` in years since `origin`, worked out row by row."""
    return people(
        *(
            (
                row["sex"],
                (row["entry"] - row[origin]).days / 365.25,
                (min(row["exit"] or end, end) - row[origin]).days / 365.25,
                row["exit"] is not None and row["exit"] <= end,
            )
            for row in dated.iter_rows(named=True)
        )
    )

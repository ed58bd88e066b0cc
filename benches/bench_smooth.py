"""`smooth`: its error where the true φ is known, and its speed on 3,000 areas.

The constants were chosen on the HMD's years 1975 to 2005, none of which is used here.
"""

from collections.abc import Iterator

import numpy as np
import outsurv
import polars as pl

from benches.harness import Row, best_times, data_folder, under

FIVE_YEARS = [0, 1, *range(5, 95, 5)]
# People in a town, and the limit on the error of φ in points.
TARGETS = {2_000: 3.3, 10_000: 2.4, 50_000: 1.7}
HELD = (0.92, 0.985)
YEARS, TOWNS_OF_EACH, DRAWS = (2013, 2016, 2019), 20, 500
# The towns of one thinning share the error of their prior, so one is a poor measure of coverage.
THINNINGS = 5


def nations(counts: pl.DataFrame, year: int, ages: list[int]) -> pl.DataFrame:
    rows = counts.filter(pl.col("sex") != "total", year=year).drop("year")
    return outsurv.regroup(rows, ages)


def thinned(counts: pl.DataFrame, people: int, copies: int, seed: int) -> pl.DataFrame:
    """Towns with each population's age structure, and Poisson deaths at its rates."""
    share = people / pl.col("exposure").sum().over("population")
    towns = counts.with_columns(pl.col("deaths", "exposure") * share)
    towns = towns.join(pl.DataFrame({"copy": range(copies)}), how="cross")
    towns = towns.sort("population", "copy", "sex", "age")
    deaths = np.random.default_rng(seed).poisson(towns["deaths"].to_numpy())
    town = pl.format("{} {}", "population", "copy")
    return towns.with_columns(deaths=deaths, town=town).drop("copy")


def phi(frame: pl.DataFrame) -> pl.DataFrame:
    return outsurv.period(frame, measures=(), errors="null").drop("from_age", "note")


def accuracy(
    counts: pl.DataFrame, people: int, copies: int, seed: int = 0
) -> tuple[float, float, float]:
    """The error (RMS, in points) of smoothed and of raw φ, and how often 95% intervals hold."""
    towns = thinned(counts, people, copies, seed=people + seed)
    truth = phi(counts).rename({"phi": "truth"})
    rate = pl.col("deaths") / pl.col("exposure")
    smoothed, raw, drawn = (
        phi(frame).join(truth, on="population")
        for frame in (
            outsurv.smooth(towns, "town"),
            towns.select("population", "town", "sex", "age", mx=rate),
            outsurv.smooth(towns, "town", draws=DRAWS, seed=1),
        )
    )
    error = 100 * ((pl.col("phi") - pl.col("truth")) ** 2).mean().sqrt()
    low, high = (pl.col("phi").quantile(level, "linear") for level in (0.025, 0.975))
    held = drawn.group_by("town").agg(pl.col("truth").first().is_between(low, high))["truth"]
    return smoothed.select(error).item(), raw.select(error).item(), held.to_numpy().mean()


def largest_move(counts: pl.DataFrame, but: tuple[str, ...] = ()) -> float:
    """How far smoothing moves the φ of any whole population, in points."""
    both = phi(outsurv.smooth(counts, "population")).join(phi(counts), on="population")
    both = both.filter(~pl.col("population").is_in(but))
    return 100 * (both["phi"] - both["phi_right"]).abs().to_numpy().max()


def run() -> Iterator[Row]:
    rates = outsurv.life_table(outsurv.demo_data().filter(year=2019), ages=FIVE_YEARS)
    stationary = rates.select("population", "sex", "age", deaths="dx", exposure="Lx")
    towns = thinned(stationary, 10_000, 3000, seed=1).drop("population")
    central, drawn = best_times(
        lambda: outsurv.smooth(towns, "town"),
        lambda: outsurv.smooth(towns, "town", draws=DRAWS),
        repeats=2,
    )
    yield under("3,000 areas smoothed", central, limit=2, unit="s")
    yield under(f"the same, with {DRAWS} draws each", drawn, limit=10, unit="s")

    hmd = outsurv.read(data_folder() / "hmd/counts.zip")
    for year in YEARS:
        counts = nations(hmd, year, FIVE_YEARS)
        for people, limit in TARGETS.items():
            each = np.array([accuracy(counts, people, TOWNS_OF_EACH, i) for i in range(THINNINGS)])
            (error, raw), held = np.sqrt(np.mean(each[:, :2] ** 2, axis=0)), each[:, 2].mean()
            work = f"smoothed φ, HMD {year} thinned to {people:,} people"
            yield Row(
                f"error of {work}",
                f"{error:.2f} points",
                f"raw: {raw:.1f} points",
                f"{raw / error:.1f}× closer",
                f"≤ {limit:g} points",
                error <= limit,
            )
            target = f"{HELD[0]:.0%} to {HELD[1]:.1%}"
            is_met = HELD[0] <= held <= HELD[1]
            spread = (
                f"{held:.1%} (single thinnings: {each[:, 2].min():.1%} to {each[:, 2].max():.1%})"
            )
            yield Row("its 95% intervals hold", spread, "", "", target, is_met)
        work = f"largest move of a whole population's φ, HMD {year}"
        yield under(work, largest_move(counts), limit=0.1, unit="points")
        single = nations(hmd, year, list(range(111)))
        move = largest_move(single, but=("ISL",))
        yield under("the same in single years, but for Iceland", move, limit=0.1, unit="points")

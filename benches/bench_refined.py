"""The error of refined ties on abridged tables, against φ of the single years, and their cost."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import outsurv
import polars as pl

from benches import tables as made_up
from benches.harness import Row, best_times, data_folder, within

# The columns that are kept, the first year, and the limit on the mean error in points.
TARGETS = (
    (("lx", "ax"), 0, 0.015),
    (("lx", "ax"), 2000, 0.025),
    (("lx",), 0, 0.08),
    (("mx",), 0, 0.08),
)


def mean_errors(tables: pl.DataFrame, columns: tuple[str, ...], last: int = 85) -> list[float]:
    """Of `refined` and of `equal`, in points, on the tables cut to 0, 1, 5, …, `last`+."""
    keys = [name for name in ("population", "year", "territory") if name in tables.columns]
    tables = tables.filter(pl.col("lx").is_not_null())
    cut = outsurv.life_table(tables, ages=[0, 1, *range(5, last + 1, 5)], notes=True)
    cut = cut.select(*keys, "sex", "age", *columns)
    truth = outsurv.period(tables, measures=())["phi"]
    estimates = (outsurv.period(cut, ties=ties, measures=()) for ties in ("refined", "equal"))
    return [100 * (result["phi"] - truth).abs().to_numpy().mean() for result in estimates]


def cost_of_intervals() -> Iterator[Row]:
    pairs = 5_000
    exposure = np.full((pairs, made_up.AGES), 1e5)
    random = np.random.default_rng(1)
    deaths = [random.poisson(exposure * made_up.rates(pairs, mode, mode)) for mode in (82, 88)]
    counts = made_up.long_frame(pairs, deaths=deaths, exposure=[exposure, exposure])
    grids = {"0, 1, 5, …, 85+": [0, 1, *range(5, 90, 5)], "single years to 100+": range(101)}
    for name, ages in grids.items():
        call = partial(outsurv.period, outsurv.regroup(counts, ages), ties="refined", measures=())
        ours, plain = best_times(partial(call, ci=0.95), call)
        yield within(f"`ci` with refined ties, {name}", ours, "without `ci`", plain, at_most=10)


def run() -> Iterator[Row]:
    yield from cost_of_intervals()
    tables = outsurv.read(data_folder() / "hmd/period.zip")
    for columns, since, limit in TARGETS:
        refined, equal = mean_errors(tables.filter(pl.col("year") >= since), columns)
        years = f" since {since}" if since else ""
        yield Row(
            f"mean error of refined ties, HMD{years} cut at 85+, from {' and '.join(columns)}",
            f"{refined:.3f} points",
            f"equal ties: {equal:.3f} points",
            f"{equal / refined:.0f}× closer",
            f"≤ {limit:g} points",
            refined <= limit,
        )

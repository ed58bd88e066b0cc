"""Arrays and list columns, against numba, numpy and the speed of memory."""

import sys

import numpy as np
import outsurv
import polars as pl

from benches import peers, tables
from benches.harness import best_times, data_folder, extra_memory, faster, under, within

PAIRS = 100_000
TWO_STACKS = """
import numpy as np, outsurv
a, b = np.random.default_rng(1).random((2, {pairs}, 111), np.{dtype})
outsurv.phi(a[:20_000], b[:20_000])
"""


def numpy_one(a, b):
    return a @ (b.cumsum() - b / 2) / (a.sum() * b.sum())


def numpy_matrix(a, b):
    a, b = a / a.sum(axis=1, keepdims=True), b / b.sum(axis=1, keepdims=True)
    return a @ (np.cumsum(b, axis=1) - b / 2).T


def race(ours, *peers, beside=(), tolerance=1e-12, run=10):
    """`peers` must give our answer; what is timed `beside` them gives none."""
    for peer in peers:
        np.testing.assert_allclose(peer(), ours(), rtol=0, atol=tolerance)
    return best_times(ours, *peers, *beside, repeats=16, run=run)


def of_deaths(a, b):
    lists = pl.DataFrame({"a": a, "b": b}).cast(pl.List(pl.Float64))
    ours, compiled, listed, reading = race(
        lambda: outsurv.phi(a, b),
        lambda: peers.of_deaths(a, b),
        lambda: lists.select(outsurv.expr.phi_list("a", "b"))["phi"],
        beside=[lambda: peers.read_once(a, b)],
    )
    work = "100,000 pairs from `dx`"
    yield faster(work, ours, "numba", compiled, at_least=1)
    yield within(work, ours, "reading the memory", reading, at_most=1.25)
    yield within("the same by `expr.phi_list`", listed, "arrays", ours, at_most=1.5)

    short = [tables.deaths(tables.rates(PAIRS, mode, mode, ages=22)) for mode in (80, 86)]
    single = [a.astype(np.float32), b.astype(np.float32)]
    for variant, (x, y) in (("22 ages", short), ("float32", single)):
        ours, compiled = race(
            lambda x=x, y=y: outsurv.phi(x, y),
            lambda x=x, y=y: peers.of_deaths(x, y),
            tolerance=1e-6,
        )
        yield faster(f"{work}, {variant}", ours, "numba", compiled, at_least=1)

    x, y = a[:5000], b[:5000]
    ours, numpy = race(lambda: outsurv.phi_matrix(x, y), lambda: numpy_matrix(x, y), run=3)
    yield within("`phi_matrix`, 5,000 × 5,000", ours, "numpy", numpy, at_most=1.1)

    x, y = np.tile(a, (10, 1)), np.tile(b, (10, 1))
    small, large = race(lambda: outsurv.phi(a, b), beside=[lambda: outsurv.phi(x, y)], run=5)
    yield within("1,000,000 pairs from `dx`", large, "100,000 pairs", small, at_most=12)


def of_one_pair(a, b):
    ages, calls = np.arange(len(a)), range(1000)
    for name, options, start in (
        ("", {}, 0),
        (", `from_age`", {"from_age": 50}, 50),
        (", `ages`", {"ages": ages}, 0),
    ):
        ours, numpy = race(
            lambda options=options: [outsurv.phi(a, b, **options) for _ in calls],
            lambda start=start: [numpy_one(a[start:], b[start:]) for _ in calls],
        )
        yield faster(f"`phi` on one pair{name}", ours / 1000, "numpy", numpy / 1000, at_least=1)


def of_single_years(a, b):
    rough = tables.as_counted(a, 3), tables.as_counted(b, 4)
    # The peer leaves out the infant rule, which moves φ by less than the tolerance.
    ours, compiled, on_rough = race(
        lambda: outsurv.phi(a, b, kind="mx"),
        lambda: peers.single_years(a, b),
        beside=[lambda: outsurv.phi(*rough, kind="mx")],
        tolerance=1e-7,
        run=4,
    )
    yield faster("100,000 pairs from `mx`", ours, "numba", compiled, at_least=1.5)
    yield faster(
        "the same, with rates above 2 from age 100", on_rough, "tame rates", ours, at_least=0.75
    )


def of_the_uns_rates():
    male, female, ages = tables.of_the_un(data_folder(), PAIRS)
    options = {"kind": "mx", "ages": ages, "sex": ("male", "female")}
    # Where a rate is too high for its ax, the peer has all die, and we take a constant hazard.
    ours, compiled, refined = race(
        lambda: outsurv.phi(male, female, **options),
        lambda: peers.abridged(male, female),
        beside=[lambda: outsurv.phi(male, female, ties="refined", **options)],
        tolerance=1e-6,
        run=2,
    )
    yield faster("100,000 pairs of the UN's rates, 22 ages", ours, "numba", compiled, at_least=1.5)
    yield faster(
        'the same with `ties="refined"`', refined, "numba, equal ties", compiled, at_least=0.12
    )


def memory():
    pairs = 5 * PAIRS
    for dtype in ("float64", "float32"):
        extra = extra_memory(TWO_STACKS.format(pairs=pairs, dtype=dtype), "outsurv.phi(a, b)")
        work = f"memory beyond the result, 500,000 pairs in {dtype}"
        yield under(work, max(extra - 8 * pairs, 0) / 1e6, limit=5, unit="MB")


def run():
    rates = tables.rates(PAIRS, 80, 1), tables.rates(PAIRS, 86, 2)
    a, b = (tables.deaths(mx) for mx in rates)
    yield from of_deaths(a, b)
    yield from of_one_pair(a[0], b[0])
    yield from of_single_years(*rates)
    if sys.platform == "linux":
        yield from memory()
    yield from of_the_uns_rates()

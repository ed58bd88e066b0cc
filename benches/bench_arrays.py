"""Arrays and list columns, against numpy, numba and the speed of memory."""

import tracemalloc

import numba
import numpy as np
import outsurv
import polars as pl

from benches import tables
from benches.harness import best_times, faster, under, within

PAIRS = 100_000
jit = numba.njit(parallel=True, fastmath=True)


@jit
def read_once(a, b):
    a, b, total = a.ravel(), b.ravel(), 0.0
    for i in numba.prange(len(a)):
        total += a[i] + b[i]
    return total


@jit
def numba_dx(a, b):
    out = np.empty(len(a))
    for i in numba.prange(len(a)):
        win = dead_a = dead_b = 0.0
        for x in range(a.shape[1]):
            win += a[i, x] * (dead_b + 0.5 * b[i, x])
            dead_a += a[i, x]
            dead_b += b[i, x]
        out[i] = win / (dead_a * dead_b)
    return out


@jit
def numba_mx(a, b):
    out = np.empty(len(a))
    for i in numba.prange(len(a)):
        phi, alive_a, alive_b = 0.0, 1.0, 1.0
        for x in range(a.shape[1] - 1):
            da = alive_a * a[i, x] / (1 + 0.5 * a[i, x])
            db = alive_b * b[i, x] / (1 + 0.5 * b[i, x])
            phi += db * (alive_a - 0.5 * da)
            alive_a -= da
            alive_b -= db
        out[i] = phi + 0.5 * alive_a * alive_b
    return out


def numpy_dx(a, b):
    dead = np.cumsum(b, axis=-1)
    win = np.einsum("...i,...i", a, dead) - 0.5 * np.einsum("...i,...i", a, b)
    return win / (a.sum(axis=-1) * dead[..., -1])


def numpy_one(a, b):
    return a @ (b.cumsum() - b / 2) / (a.sum() * b.sum())


def numpy_matrix(a, b):
    a, b = a / a.sum(axis=1, keepdims=True), b / b.sum(axis=1, keepdims=True)
    return a @ (np.cumsum(b, axis=1) - b / 2).T


def race(ours, *peers, beside=(), tolerance=1e-12, run=10):
    """`peers` must give our answer; what is timed `beside` them gives none."""
    for peer in peers:
        np.testing.assert_allclose(peer(), ours(), rtol=0, atol=tolerance)
    return best_times(ours, *peers, *beside, repeats=8, run=run)


def run():
    ma, mb = tables.rates(PAIRS, 80, 1), tables.rates(PAIRS, 86, 2)
    a, b = tables.deaths(ma), tables.deaths(mb)
    lists = pl.DataFrame({"a": a, "b": b}).cast(pl.List(pl.Float64))
    ours, numpy, compiled, listed, reading = race(
        lambda: outsurv.phi(a, b),
        lambda: numpy_dx(a, b),
        lambda: numba_dx(a, b),
        lambda: lists.select(outsurv.expr.phi_list("a", "b"))["phi"],
        beside=[lambda: read_once(a, b)],
    )
    work = "100,000 pairs from `dx`"
    yield faster(work, ours, "numpy", numpy, at_least=6)
    yield faster(work, ours, "numba", compiled, at_least=1)
    yield within(work, ours, "reading the memory", reading, at_most=1.25)
    yield within("the same by `expr.phi_list`", listed, "arrays", ours, at_most=1.5)

    # The peers leave out the infant rule, which moves φ by less than the tolerance.
    ours, numpy, compiled = race(
        lambda: outsurv.phi(ma, mb, kind="mx"),
        lambda: numpy_dx(tables.deaths(ma), tables.deaths(mb)),
        lambda: numba_mx(ma, mb),
        tolerance=1e-7,
        run=4,
    )
    yield faster("100,000 pairs from `mx`", ours, "numpy", numpy, at_least=10)
    yield faster("100,000 pairs from `mx`", ours, "numba", compiled, at_least=1.5)

    short = [tables.deaths(tables.rates(PAIRS, mode, mode, ages=22)) for mode in (80, 86)]
    single = [a.astype(np.float32), b.astype(np.float32)]
    for work, (x, y) in (("22 ages", short), ("float32", single)):
        ours, compiled = race(
            lambda x=x, y=y: outsurv.phi(x, y), lambda x=x, y=y: numba_dx(x, y), tolerance=1e-6
        )
        yield faster(f"100,000 pairs, {work}", ours, "numba", compiled, at_least=1)

    for work, (x, y) in (("float64", (a, b)), ("float32", single)):
        tracemalloc.start()
        result = outsurv.phi(x, y)
        extra = tracemalloc.get_traced_memory()[1] - result.nbytes
        tracemalloc.stop()
        yield under(f"array memory beyond the result, {work}", extra / 1e3, limit=50, unit="kB")

    x, y = a[:5000], b[:5000]
    ours, numpy = race(lambda: outsurv.phi_matrix(x, y), lambda: numpy_matrix(x, y), run=3)
    yield within("`phi_matrix`, 5,000 × 5,000", ours, "numpy", numpy, at_most=1.1)

    one, other = a[0], b[0]
    ours, numpy = race(
        lambda: [outsurv.phi(one, other) for _ in range(1000)],
        lambda: [numpy_one(one, other) for _ in range(1000)],
    )
    yield faster("one pair, one call", ours / 1000, "numpy", numpy / 1000, at_least=1)

    x, y = np.tile(a, (10, 1)), np.tile(b, (10, 1))
    small, large = race(lambda: outsurv.phi(a, b), beside=[lambda: outsurv.phi(x, y)], run=5)
    yield within("1,000,000 pairs from `dx`", large, "100,000 pairs", small, at_most=12)

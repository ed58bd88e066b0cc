"""The fastest loops that we can write in numba. They validate nothing."""

import numba
import numpy as np

parallel = numba.njit(parallel=True, fastmath=True)
inlined = numba.njit(fastmath=True, inline="always")


@parallel
def read_once(a, b):
    a, b, total = a.ravel(), b.ravel(), 0.0
    for i in numba.prange(len(a)):
        total += a[i] + b[i]
    return total


@parallel
def of_deaths(a, b):
    out = np.empty(len(a))
    for i in numba.prange(len(a)):
        win = dead_a = dead_b = 0.0
        for x in range(a.shape[1]):
            win += a[i, x] * (dead_b + 0.5 * b[i, x])
            dead_a += a[i, x]
            dead_b += b[i, x]
        out[i] = win / (dead_a * dead_b)
    return out


@inlined
def _probability(m, width, ax):
    return min(width * m / (1 + (width - ax) * m), 1.0)


@inlined
def _step(phi, both_alive, q_a, q_b):
    """One interval. Each sum waits for only one multiplication or addition of the step before."""
    return phi + both_alive * (q_b * (1 - 0.5 * q_a)), both_alive * ((1 - q_a) * (1 - q_b))


@parallel
def single_years(a, b):
    """φ from rates in single years, with deaths at mid-year."""
    out = np.empty(len(a))
    for i in numba.prange(len(a)):
        phi, both_alive = 0.0, 1.0
        for x in range(a.shape[1] - 1):
            q_a, q_b = _probability(a[i, x], 1.0, 0.5), _probability(b[i, x], 1.0, 0.5)
            phi, both_alive = _step(phi, both_alive, q_a, q_b)
        out[i] = phi + 0.5 * both_alive
    return out


# Coale and Demeny's ax at 0 and at 1–4: intercept, slope on m₀, and the value from 0.107 on.
_MALE = ((0.045, 2.684, 0.330), (1.651, -2.816, 1.352))
_FEMALE = ((0.053, 2.8, 0.350), (1.522, -1.518, 1.361))


@inlined
def _in_childhood(m, row, rules):
    intercept, slope, highest = rules[row]
    ax = intercept + slope * m[0] if m[0] < 0.107 else highest
    return _probability(m[row], 1.0 + 3.0 * row, ax)


@inlined
def _in_five_years(m, row):
    if row < 4:
        return _probability(m[row], 5.0, 2.5)
    ax = 2.5 + 25 / 12 * (0.1 * np.log(m[row + 1] / m[row - 1]) - m[row])
    return _probability(m[row], 5.0, ax if row < 10 else max(ax, 0.97))


@parallel
def abridged(male, female):
    """φ from rates at ages 0, 1, 5, 10, …, by the UN's rules for `ax`."""
    out = np.empty(len(male))
    for i in numba.prange(len(male)):
        a, b, phi, both_alive = male[i], female[i], 0.0, 1.0
        for row in range(2):
            q_a, q_b = _in_childhood(a, row, _MALE), _in_childhood(b, row, _FEMALE)
            phi, both_alive = _step(phi, both_alive, q_a, q_b)
        for row in range(2, len(a) - 1):
            phi, both_alive = _step(phi, both_alive, _in_five_years(a, row), _in_five_years(b, row))
        out[i] = phi + 0.5 * both_alive
    return out

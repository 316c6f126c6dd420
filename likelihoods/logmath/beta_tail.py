"""The tails of the beta law in log space, with their derivatives. Importing this module loads Numba.

Let z = log(x/(1 − x)), which has the density f(z) = x^a·(1 − x)^b / B(a, b). The tail above z (side 1) or
below it (side −1) is f(z)·exp(W), where

    W = log ∫ f(z + side·v) / f(z) dv, over v > 0.

The side must be −1 where z < log((a + 1)/(b + 1)), and 1 elsewhere. The upper tail is the lower one with a
and b exchanged and z negated, so the sums are written for the lower tail.
"""

import math
from typing import Any

import numpy as np

from lifetest.likelihoods.arrays import Array, Index
from lifetest.likelihoods.logmath.compiled import (
    FALL,
    NODES,
    ORDER,
    WEIGHTS,
    Derivatives,
    add_log,
    add_term,
    arguments_of,
    first_end,
    hand_back,
    log_of_sum,
)
from lifetest.likelihoods.logmath.jit import compiled

_DERIVATIVES = Derivatives(3)
_POWERS, _RULES = _DERIVATIVES.powers, _DERIVATIVES.rules
_EXCHANGED = np.array([_DERIVATIVES.position[j, i, k] for i, j, k in _POWERS.tolist()])
_MOST_TERMS = 1000  # valid arguments need fewer than 500


@compiled
def _series(powers: Index, a: float, b: float, x: float, rest: float) -> Array:
    """exp(W) = Σ x^m·(a + b)···(a + b + m − 1) / (a·(a + 1)···(a + m))."""
    size, order, spread = len(powers), powers[-1].sum(), x * rest
    sums, g, scratch = np.zeros(size), np.zeros(size), np.zeros(size)
    above, below = np.zeros(ORDER + 1), np.zeros(ORDER + 1)  # the derivatives of the logs of the two products
    of_log_x = (0.0, rest, -spread, -spread * (rest - x), -spread * (1 - 6 * spread))
    sums[0] = term = 1.0
    negligible = 1e-17 * (a + b) * x / (a + 1)  # the derivatives begin with the second term, which is this
    for m in range(1, _MOST_TERMS):
        top = a + b + (m - 1)
        term *= x * top / (a + m)
        if not term * m * m > negligible:
            break
        add_log(above, 1.0, top, order)
        add_log(below, -1.0, a + m, order)
        for n in range(1, size):
            i, j, k = powers[n, 0], powers[n, 1], powers[n, 2]
            if k == 0:
                g[n] = above[i + j] + (below[i] if j == 0 else 0.0)
            elif i + j == 0:
                g[n] = m * of_log_x[k]
        add_term(sums, term, g, scratch, _RULES)
    logs, common = log_of_sum(sums, _RULES), np.zeros(ORDER + 1)
    common[0] = -math.log(a)
    add_log(common, -1.0, a, order)
    for n in range(size):
        if powers[n, 1] + powers[n, 2] == 0:
            logs[n] += common[powers[n, 0]]
    return logs


@compiled
def _changes(v: float, x: float, rest: float) -> tuple[float, float, float]:
    """As z falls by v: the changes in log x and in log(1 − x), and the fall d in x."""
    in_x = -math.log1p(rest * math.expm1(v))
    return in_x, v + in_x if x > 0.5 else -math.log1p(x * math.expm1(-v)), -x * math.expm1(in_x)


@compiled
def _integral(powers: Index, a: float, b: float, x: float, rest: float) -> Array:
    """Gauss's rule, where the series is slow: for x near 1, or near the mode of a narrow law."""
    size, rate, spread = len(powers), a * rest - b * x, x * rest
    end = first_end(rate, math.sqrt((a + b) * spread), FALL)
    for _ in range(30):
        in_x, in_rest, d = _changes(end, x, rest)
        excess = -a * in_x - b * in_rest - FALL
        if not abs(excess) > 3.0:
            break
        end -= excess / (rate + (a + b) * d)
    sums, g, scratch = np.zeros(size), np.zeros(size), np.zeros(size)
    for node in range(len(NODES)):
        in_x, in_rest, d = _changes(end * NODES[node], x, rest)
        # Both changes have the derivative d in z, and d has the derivative d·c.
        c = rest - x + d
        d1 = d * c
        d2 = d1 * c + d * (d1 - 2 * spread)
        d3 = d2 * c + 2 * d1 * (d1 - 2 * spread) + d * (d2 - 2 * spread * (rest - x))
        in_z = (d, d1, d2, d3)
        for n in range(1, size):
            i, j, k = powers[n, 0], powers[n, 1], powers[n, 2]
            if k > 0 and i + j <= 1:
                g[n] = in_z[k - 1] * (a + b if i + j == 0 else 1.0)
            elif i + j == 1:
                g[n] = in_x if i == 1 else in_rest
        add_term(sums, end * WEIGHTS[node] * math.exp(a * in_x + b * in_rest), g, scratch, _RULES)
    return log_of_sum(sums, _RULES)


@compiled
def _one(size: int, a: float, b: float, z: float, side: float) -> Array:
    if side > 0:
        a, b, z = b, a, -z
    x, rest, powers = 1 / (1 + math.exp(-z)), 1 / (1 + math.exp(z)), _POWERS[:size]
    quick = x < 0.85 and (a + b) * x < 20.0
    lower = _series(powers, a, b, x, rest) if quick else _integral(powers, a, b, x, rest)
    if not side > 0:
        return lower
    upper = np.empty(size)
    for n in range(size):
        upper[n] = -lower[_EXCHANGED[n]] if powers[n, 2] % 2 else lower[_EXCHANGED[n]]
    return upper


@compiled
def _each(size: int, table: Array) -> Array:
    values = np.empty((size, table.shape[1]))
    for i in range(table.shape[1]):
        for n, value in enumerate(_one(size, table[0, i], table[1, i], table[2, i], table[3, i])):
            values[n, i] = value
    return values


def _loop(arrays: Any, length: Any, strides: Any, wanted: Any) -> None:
    hand_back(_each(wanted[0], arguments_of(arrays, length, wanted)), arrays, wanted)


log_ratio = _DERIVATIVES.operation("betainc", __file__, _one, _each, _loop)  # W(a, b, z, side)

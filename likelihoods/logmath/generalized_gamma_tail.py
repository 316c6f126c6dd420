"""The tails of the generalized gamma law, with their derivatives. Importing this module loads Numba.

The density is proportional to exp(−h(w)), where h(w) = (exp(q·w) − 1 − q·w)/q², and w²/2 at q = 0. The tail
above w (side 1) or below it (side −1) is the density times exp(W), where

    W = log ∫ exp(h(w) − h(w + side·v)) dv, over v > 0.

Nothing is divided by q, so W and its derivatives are as accurate at q = 0 as elsewhere. The side must be 1
where w > 2·log(max(|q|, 1))/q, and −1 elsewhere. exp(q·w) must not overflow.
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

_DERIVATIVES = Derivatives(2)
_POWERS, _RULES = _DERIVATIVES.powers, _DERIVATIVES.rules
_BINOMIAL = np.array([[math.comb(n, m) for m in range(ORDER + 1)] for n in range(ORDER + 1)], float)
_RECIPROCALS = 1.0 / np.arange(1, 40)
_MOST_TERMS = 200  # valid arguments need fewer than 100


@compiled
def _moments(out: Array, y: float, q: float) -> None:
    """Set out[n] to ∫ t^n·exp(q·t) dt, from 0 to y. Each is the derivative in q of the one before."""
    u, last = q * y, len(out) - 1
    growth = math.exp(u)
    # First with y = 1 and q = u. Integration by parts is stable downward for small u, and upward for large.
    if abs(u) < 1.5:
        term = total = _RECIPROCALS[last]
        for reciprocal in _RECIPROCALS[last + 1 :]:
            term *= -u * reciprocal
            total += term
            if abs(term) < 1e-18:
                break
        out[last] = growth * total
        for n in range(last, 0, -1):
            out[n - 1] = (growth - u * out[n]) * _RECIPROCALS[n - 1]
    else:
        out[0] = (growth - 1) / u
        for n in range(1, last + 1):
            out[n] = (growth - n * out[n - 1]) / u
    power = y
    for n in range(last + 1):
        out[n] *= power
        power *= y


@compiled
def _series(powers: Index, w: float, q: float) -> Array:
    """exp(W) = |q|·Σ exp(m·q·w) / ((1 + q²)·(1 + 2q²)···(1 + m·q²)), on the side where exp(q·w) falls."""
    size, order, growth = len(powers), powers[-1].sum(), math.exp(q * w)
    sums, g, scratch, below = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(ORDER + 1)
    sums[0] = term = 1.0
    negligible = 1e-17 * growth / (1 + q * q)  # the derivatives in w begin with the second term
    for m in range(1, _MOST_TERMS):
        factor = 1 + m * q * q
        term *= growth / factor
        if not term * m * m > negligible:
            break
        # The derivatives of log(factor), from the first two of the factor divided by itself.
        r, s = 2 * m * q / factor, 2 * m / factor
        below[1] += r
        below[2] += s - r * r
        below[3] += r * (2 * r * r - 3 * s)
        below[4] += 6 * r * r * (2 * s - r * r) - 3 * s * s
        for n in range(1, size):
            i, j = powers[n, 0], powers[n, 1]
            # The term's log is m·q·w minus the log of the product.
            g[n] = m * (0.0 if max(i, j) > 1 else q ** (1 - j) * w ** (1 - i)) - (below[j] if i == 0 else 0.0)
        add_term(sums, term, g, scratch, _RULES)
    logs, common = log_of_sum(sums, _RULES), np.zeros(ORDER + 1)
    common[0] = math.log(abs(q))
    add_log(common, 1.0, q, order)
    for n in range(size):
        if powers[n, 0] == 0:
            logs[n] += common[powers[n, 1]]
    return logs


@compiled
def _integral(powers: Index, w: float, q: float, side: float) -> Array:
    """Gauss's rule on h(w + y) − h(w) = y·h′(w) + exp(q·w)·h(y), for y = side·v."""
    size, order, growth = len(powers), powers[-1].sum(), math.exp(q * w)
    slope, at_y = np.empty(order + 2), np.empty(order + 2)  # h′(w) and h′(y), with their derivatives in q
    _moments(slope, w, q)
    end = first_end(side * slope[0], math.sqrt(growth), FALL)
    for _ in range(30):
        y = side * end
        _moments(at_y, y, q)
        excess = y * slope[0] + growth * (y * at_y[0] - at_y[1]) - FALL
        if not abs(excess) > 3.0:
            break
        end -= side * excess / (slope[0] + growth * at_y[0])
    sums, g, scratch = np.zeros(size), np.zeros(size), np.zeros(size)
    rise = np.empty((order + 1, order + 1))  # the derivatives of h(w + y) − h(w), by their orders in w and q
    for node in range(len(NODES)):
        y = side * end * NODES[node]
        _moments(at_y, y, q)
        for j in range(order + 1):
            value, in_w, factor = y * slope[j], 0.0, growth
            for m in range(j, -1, -1):
                value += _BINOMIAL[j, m] * factor * (y * at_y[m] - at_y[m + 1])
                in_w += _BINOMIAL[j, m] * factor * at_y[m]
                factor *= w
            rise[0, j] = value
            for i in range(1, order + 1 - j):  # each derivative in w after the first multiplies by q
                rise[i, j] = in_w if i == 1 else q * rise[i - 1, j] + (j * rise[i - 1, j - 1] if j else 0.0)
        for n in range(size):
            g[n] = -rise[powers[n, 0], powers[n, 1]]
        add_term(sums, end * WEIGHTS[node] * math.exp(g[0]), g, scratch, _RULES)
    return log_of_sum(sums, _RULES)


@compiled
def _one(size: int, w: float, q: float, side: float) -> Array:
    if side * q < 0 and math.exp(q * w) < 20.0 * q * q:
        return _series(_POWERS[:size], w, q)
    return _integral(_POWERS[:size], w, q, side)


@compiled
def _each(size: int, table: Array) -> Array:
    values = np.empty((size, table.shape[1]))
    for i in range(table.shape[1]):
        for n, value in enumerate(_one(size, table[0, i], table[1, i], table[2, i])):
            values[n, i] = value
    return values


def _loop(arrays: Any, length: Any, strides: Any, wanted: Any) -> None:
    hand_back(_each(wanted[0], arguments_of(arrays, length, wanted)), arrays, wanted)


log_ratio = _DERIVATIVES.operation("gammainc", __file__, _one, _each, _loop)  # W(w, q, side)

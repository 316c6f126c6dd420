"""The tails of the gamma law in log space, with their derivatives in the shape a, by the quick method.

With x = exp(z), the tail above x (side 1) or below it (side −1) is x·f(x)·exp(W), where

    W = log ∫ exp(side·a·v − x·(exp(side·v) − 1)) dv, over v > 0.

So the derivatives of W in a are the cumulants of side·v, and that in z is x − a − side·exp(−W). The side must
be 1 where x > max(a, 1), and −1 elsewhere. Importing this module loads Numba.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.link.numba.dispatch.basic import numba_njit
from pytensor.link.numba.dispatch.scalar import register_scalar_funcify
from pytensor.tensor.elemwise import Elemwise

from lifetest.likelihoods.arrays import Array, Tensor
from lifetest.likelihoods.logmath.compiled import InC, arguments_of, first_end, hand_back
from lifetest.likelihoods.logmath.jit import compiled, version
from lifetest.likelihoods.logmath.special import Row, Special, remembered

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_FALL = 48.0  # the integral ends where the log of its integrand has fallen this far

_IN_Z = 4  # in place of an order of derivative in a: the first derivative in z

# The log of a total, three moments of v about 0, and the derivative in z.
type Moments = tuple[float, float, float, float, float]


@compiled
def _series(a: float, x: float) -> Moments:
    """Σ x^k / ((a + 1)···(a + k)). For the moments, v is a mixture with these terms as weights.

    In its component k, v is a sum of exponential variables with the rates a + 1, ..., a + k.
    """
    term, total, rate = 1.0, 1.0, a
    c1 = c2 = c3 = m1 = m2 = m3 = 0.0
    while term > 1e-18 * total:
        rate += 1.0
        r = 1.0 / rate
        term *= x * r
        c1, c2, c3 = c1 + r, c2 + r * r, c3 + 2 * r * r * r
        total += term
        m1, m2, m3 = m1 + term * c1, m2 + term * (c2 + c1 * c1), m3 + term * (c3 + c1 * (3 * c2 + c1 * c1))
    return math.log(total), m1 / total, m2 / total, m3 / total, x - a + a / total


@compiled
def _integral(a: float, x: float, side: float) -> Moments:
    """Gauss's rule. Series and continued fractions would need about √a terms near the mode."""
    end = first_end(abs(x - a), math.sqrt(x), _FALL)
    for _ in range(12):
        excess = x * math.expm1(side * end) - side * a * end - _FALL
        if abs(excess) < 3.0:
            break
        end -= excess / (side * (x * math.exp(side * end) - a))
    total = m1 = m2 = m3 = in_z = 0.0
    for i in range(len(_NODES)):
        v = 0.5 * end * (1.0 + _NODES[i])
        rise = x * math.expm1(side * v)
        term = _WEIGHTS[i] * math.exp(side * a * v - rise)
        total, in_z = total + term, in_z - term * rise  # the closed form of in_z cancels for large x
        m1, m2, m3 = m1 + term * v, m2 + term * v * v, m3 + term * v * v * v
    return math.log(0.5 * end * total), m1 / total, m2 / total, m3 / total, in_z / total


@compiled
def _derivatives(a: float, z: float, side: float) -> tuple[float, float, float, float, float]:
    """W, its first three derivatives in a, and its first in z."""
    if z > 700.0:
        return -z, 0.0, 0.0, 0.0, -1.0
    x, first = math.exp(z), 0.0
    if side < 0 and x < 20.0:
        value, m1, m2, m3, in_z = _series(a, x)
        value, first = value - math.log(a), 1.0 / a  # the series leaves out one variable, of rate a
    else:
        value, m1, m2, m3, in_z = _integral(a, x, side)
    third = m3 - m1 * (3 * m2 - 2 * m1 * m1) + 2 * first * first * first
    return value, side * (m1 + first), m2 - m1 * m1 + first * first, side * third, in_z


@compiled
def _each(table: Array) -> Array:
    values = np.empty((5, table.shape[1]))
    for i in range(table.shape[1]):
        for n, value in enumerate(_derivatives(table[0, i], table[1, i], table[2, i])):
            values[n, i] = value
    return values


def _loop(arrays: Any, length: Any, strides: Any, wanted: Any) -> None:
    hand_back(_each(arguments_of(arrays, length, wanted)), arrays, wanted)


_on_arrays = remembered(_each)


class _Ratio(Special):
    """The n-th derivative of W in a, or its first in z."""

    def __init__(self, n: int) -> None:
        row = Row(_on_arrays, n, InC(_loop, 5, 3))
        super().__init__(f"gamma_ratio_{n}_{version(__file__)}", row, "gammainc")
        self.n = n

    def slopes(self, value: Tensor, *inputs: Any) -> Sequence[Tensor | None]:
        if self.n == 3:
            return [None] * len(inputs)
        (_, z, side), w = inputs, [op(*inputs) for op in _RATIOS]
        rate, none = side * ps.exp(-w[0]), ps.constant(0.0, dtype="float64")
        in_z = w[_IN_Z], rate * w[1] - 1.0, rate * (w[2] - ps.sqr(w[1]))
        if self.n == _IN_Z:
            return in_z[1], ps.exp(z) + rate * value, none
        return w[self.n + 1], in_z[self.n], none


_RATIOS = [_Ratio(n) for n in range(5)]
log_ratio = Elemwise(_RATIOS[0])  # W(a, z, side)


@register_scalar_funcify(_Ratio)
def _for_samplers(op: _Ratio, **_: Any) -> tuple[Callable[..., float], str]:
    n = op.n

    def ratio(a: float, z: float, side: float) -> float:
        return _derivatives(a, z, side)[n]

    return numba_njit(ratio), op.name

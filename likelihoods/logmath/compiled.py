"""What the tails that are computed numerically have in common. Importing this module loads Numba.

Each is the log of a sum of positive terms exp(g): a series, or Gauss's rule for an integral. Its derivatives
follow from those of g by the chain rule, which `add_term` and `log_of_sum` apply. The derivatives of one
function are held in one array, in the order of `Derivatives.powers`, with the value first.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.scalar as ps
from numba import types
from pytensor.link.numba.dispatch.basic import numba_njit
from pytensor.link.numba.dispatch.scalar import register_scalar_funcify
from pytensor.tensor.elemwise import Elemwise

from lifetest.likelihoods.arrays import Array, Index, Tensor
from lifetest.likelihoods.logmath.jit import compiled, in_c, version
from lifetest.likelihoods.logmath.special import Row, Special, remembered


def _gauss_rule(n: int) -> tuple[Array, Array]:
    """Gauss's rule on (0, 1). NumPy's loses three digits near the ends, where these integrands are largest.

    It is refined by Newton's method in the angle, in which Legendre's polynomial is a sum of cosines.
    """
    angles, multiples = np.arccos(np.polynomial.legendre.leggauss(n)[0])[::-1], n - 2 * np.arange(n + 1)
    coefficients = np.array(
        [math.comb(2 * k, k) * math.comb(2 * (n - k), n - k) / 4**n for k in range(n + 1)]
    )
    for _ in range(3):
        slopes = -np.sin(np.outer(angles, multiples)) @ (multiples * coefficients)
        angles = angles - np.cos(np.outer(angles, multiples)) @ coefficients / slopes
    return np.sin(angles / 2) ** 2, slopes**-2.0


NODES, WEIGHTS = _gauss_rule(40)
FALL = 54.0  # an integral ends where the log of its integrand has fallen this far
ORDER = 4  # one derivative makes a density of a CDF, and the library takes three more


@compiled
def first_end(rate: float, root_curvature: float, fall: float) -> float:
    """The v > 0 at which rate·v + curvature·v²/2 is `fall`: a first guess at the end of an integral."""
    return 2 * fall / (rate + math.hypot(rate, math.sqrt(2 * fall) * root_curvature))


@compiled
def add_log(sums: Array, sign: float, y: float, order: int) -> None:
    """Add the n-th derivative of sign·log(y) to sums[n], for n from 1 to `order`."""
    derivative = sign / y
    for n in range(1, order + 1):
        sums[n] += derivative
        derivative *= -n / y


@compiled
def add_term(sums: Array, term: float, g: Array, scratch: Array, rules: Index) -> None:
    """Add a term and its derivatives to `sums`. Those of its log are g[1:]."""
    for n in range(1, len(sums)):
        scratch[n] = g[n]
    for r in range(len(rules)):
        if rules[r, 0] >= len(sums):
            break
        scratch[rules[r, 0]] += rules[r, 3] * g[rules[r, 1]] * scratch[rules[r, 2]]
    sums[0] += term
    for n in range(1, len(sums)):
        sums[n] += term * scratch[n]


@compiled
def log_of_sum(sums: Array, rules: Index) -> Array:
    """From a function and its derivatives to its log and the derivatives of that."""
    logs = np.empty(len(sums))
    logs[0] = math.log(sums[0])
    for n in range(1, len(sums)):
        logs[n] = sums[n] / sums[0]
    for r in range(len(rules)):
        if rules[r, 0] >= len(sums):
            break
        logs[rules[r, 0]] -= rules[r, 3] * logs[rules[r, 1]] * (sums[rules[r, 2]] / sums[0])
    return logs


@compiled
def arguments_of(arrays: Any, length: Any, wanted: Any) -> Array:
    """The table of arguments that a C loop is given. `InC` says what `wanted` holds."""
    table = np.empty((wanted[1], length[0]))
    for j in range(wanted[1]):
        for i in range(length[0]):
            table[j, i] = arrays[j][i]
    return table


@compiled
def hand_back(values: Array, arrays: Any, wanted: Any) -> None:
    for j in range(wanted[2]):
        for i in range(values.shape[1]):
            arrays[wanted[1] + j][i] = values[wanted[3 + j], i]


@cache
def _in_c(loop: Any) -> Any:
    words = types.CPointer(types.int64)
    return in_c(loop, types.void(types.CPointer(types.CPointer(types.float64)), words, words, words))


@cache
def _wanted(*numbers: int) -> Index:
    return np.array(numbers, np.int64)


@dataclass(frozen=True)
class InC:
    """A `loop` with the signature of a ufunc's, as `Row.in_c`. It is compiled when first asked for.

    Its data are `size`, the number of arguments, the number of results, and each one's row.
    """

    loop: Any
    size: int  # how many derivatives to work out
    arguments: int

    def __call__(self, rows: Sequence[int]) -> tuple[int, int]:
        return _in_c(self.loop).address, _wanted(self.size, self.arguments, len(rows), *rows).ctypes.data


class Derivatives:
    """The partial derivatives in k variables up to `ORDER`, lower orders first.

    Row n of `powers` says how often derivative n is taken in each variable. With E = exp(g), Leibniz's rule
    gives E[n] = g[n]·E[0] + Σ c·g[i]·E[j], and `rules` has a row (n, i, j, c) for each term of that sum.
    """

    def __init__(self, k: int) -> None:
        powers = sorted((p for p in product(range(ORDER + 1), repeat=k) if sum(p) <= ORDER), key=sum)
        self.position = {p: n for n, p in enumerate(powers)}
        rules = []
        for n, whole in enumerate(powers[1:], 1):
            lower = list(whole)
            lower[np.flatnonzero(whole)[0]] -= 1  # E[n] is a derivative of g′·E, of these powers
            for part in filter(any, product(*(range(x + 1) for x in lower))):
                rest = tuple(x - y for x, y in zip(whole, part, strict=True))
                count = math.prod(map(math.comb, lower, part))
                rules.append((n, self.position[rest], self.position[part], count))
        self.powers, self.rules = np.array(powers), np.array(rules)

    def operation(self, title: str, file: str, one: Any, each: Any, loop: Any) -> Elemwise:
        """A function of (*variables, side) on tensors, which does not vary with `side`.

        `one(size, *variables, side)` gives the first `size` derivatives at one point, and `each(size, table)`
        gives them at each column of a table. Both are compiled, and `loop` is `each` for `InC`. They are in
        the source file `file`.
        """
        sizes = np.cumsum(np.bincount(self.powers.sum(axis=1))).tolist()
        on_arrays = [remembered(partial(each, size)) for size in sizes]
        name, related = f"{Path(file).stem}_{version(file)}", dict[tuple[int, ...], _Derivative]()
        for powers, n in self.position.items():
            row = Row(on_arrays[sum(powers)], n, InC(loop, sizes[sum(powers)], len(powers) + 1))
            op = related[powers] = _Derivative(f"{name}_{n}", row, title)
            op.powers, op.related, op.call = powers, related, (one, sizes[sum(powers)], n)
        return Elemwise(next(iter(related.values())))


class _Derivative(Special):
    """One of the derivatives of a compiled function."""

    powers: tuple[int, ...]
    related: dict[tuple[int, ...], "_Derivative"]
    call: tuple[Any, int, int]  # the function, how many derivatives to ask it for, and which this is

    def slopes(self, value: Tensor, *inputs: Any) -> Sequence[Tensor | None]:
        k = len(self.powers)
        higher = [self.related.get(tuple(x + (i == j) for j, x in enumerate(self.powers))) for i in range(k)]
        return [*(None if op is None else op(*inputs) for op in higher), ps.constant(0.0, dtype="float64")]


@register_scalar_funcify(_Derivative)
def _for_samplers(op: _Derivative, **_: Any) -> tuple[Callable[..., float], str]:
    one, size, n = op.call

    def derivative(*arguments: float) -> float:
        return one(size, *arguments)[n]

    return numba_njit(derivative), op.name

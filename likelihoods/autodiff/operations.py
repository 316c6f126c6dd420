"""The operations that a tape can hold: for each name, a function on arrays and a PyTensor operation.

Every value on a tape is a double, except that the operations in `BOOLEAN` give booleans.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor.scalar as ps
from scipy import special

from lifetest.likelihoods.arrays import Array, Tensor
from lifetest.likelihoods.logmath import elementary
from lifetest.likelihoods.logmath.special import Special, known

_COMPARISONS = {
    "less": ps.lt,
    "greater": ps.gt,
    "less_equal": ps.le,
    "greater_equal": ps.ge,
    "equal": ps.eq,
    "not_equal": ps.neq,
    "isnan": ps.isnan,
    "isinf": ps.isinf,
}
LOGICAL = {"logical_and": ps.and_, "logical_or": ps.or_, "logical_xor": ps.xor, "logical_not": ps.invert}
BOOLEAN = {*_COMPARISONS, *LOGICAL}

# PyTensor names a NumPy or SciPy function for each of these, and its own derivative is used.
_NATIVE = {
    op.nfunc_spec[0]: op
    for op in (
        *_COMPARISONS.values(),
        *(ps.switch, ps.maximum, ps.minimum, ps.abs, ps.sign, ps.ceil, ps.floor, ps.trunc),
        *(ps.add, ps.sub, ps.mul, ps.true_div, ps.int_div, ps.mod, ps.neg, ps.reciprocal),
        *(ps.pow, ps.sqr, ps.sqrt, ps.exp, ps.exp2, ps.expm1, ps.log, ps.log2, ps.log10, ps.log1p),
        *(ps.sin, ps.cos, ps.tan, ps.arcsin, ps.arccos, ps.arctan, ps.arctan2),
        *(ps.sinh, ps.cosh, ps.tanh, ps.arcsinh, ps.arccosh, ps.arctanh),
        *(ps.erf, ps.erfc, ps.erfcx, ps.erfinv, ps.erfcinv, ps.ndtri_exp, ps.owens_t),
        *(ps.gamma, ps.gammaln, ps.psi, ps.gammaincinv, ps.gammainccinv, ps.betaincinv),
        *(ps.j0, ps.j1, ps.jv, ps.i0, ps.i1, ps.ive, ps.kve),
    )
}
_NAMES = {type(op): name for name, op in _NATIVE.items()}
_LOGICAL_NAMES = {type(op): name for name, op in LOGICAL.items()}


class _Operation(Special):
    """An operation whose derivatives are `slopes(value, *inputs)`."""

    def __init__(self, name: str, function: Callable[..., Any], slopes: Callable[..., Sequence[Any]]) -> None:
        super().__init__(name, function)
        self._slopes = slopes

    def slopes(self, value: Tensor, *inputs: Any) -> Sequence[Tensor | None]:
        return self._slopes(value, *inputs)


def _flat(value: Tensor, *inputs: Tensor) -> list[float]:
    return [0.0] * len(inputs)


def _as_integer(dtype: str, x: Array) -> Array:
    """Truncated and wrapped round as by a cast. It is NaN from 2^53 on, where doubles skip integers."""
    exact = np.abs(x) < 2.0**53
    return np.where(exact, np.where(exact, x, 0.0).astype(np.int64).astype(dtype), np.nan)


def _as_float(dtype: str, x: Array) -> Array:
    return np.asarray(x, dtype).astype(float)


def _bitwise(function: np.ufunc, *inputs: Array) -> Array:
    return np.where(
        np.isnan(sum(inputs)), np.nan, function(*(np.asarray(x).astype(np.int64) for x in inputs))
    )


def _log1mexp(x: Array) -> Array:
    return np.where(x < -math.log(2), np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def _hyp2f1_slopes(value: Tensor, a: Tensor, b: Tensor, c: Tensor, z: Tensor) -> list[Tensor | None]:
    return [None, None, None, a * b / c * ps.hyp2f1(a + 1.0, b + 1.0, c + 1.0, z)]


_polygamma = _Operation("polygamma", special.polygamma, lambda _, n, x: [0.0, known["polygamma"](n + 1.0, x)])
_OWN = {
    ps.PolyGamma: _polygamma,
    ps.TriGamma: _Operation("tri_gamma", partial(special.zeta, 2.0), lambda _, x: [_polygamma(2.0, x)]),
    ps.Hyp2F1: _Operation("hyp2f1", special.hyp2f1, _hyp2f1_slopes),
    ps.RoundHalfToEven: _Operation("round", np.rint, _flat),
    ps.Softplus: _Operation("softplus", partial(np.logaddexp, 0.0), lambda _, x: [ps.sigmoid(x)]),
    # PyTensor's derivative of the first rounds to 0 from x = 37 on, and that of the second overflows.
    ps.Sigmoid: _Operation("sigmoid", special.expit, lambda value, x: [value * ps.sigmoid(-x)]),
    ps.Log1mexp: _Operation("log1mexp", _log1mexp, lambda value, x: [-ps.exp(x - value)]),
    **{
        type(op): _Operation(op.nfunc_spec[0], partial(_bitwise, getattr(np, op.nfunc_spec[0])), _flat)
        for op in LOGICAL.values()
    },
}
_NAMES |= {kind: op.name for kind, op in _OWN.items()}

FROM_BOOLEAN = _Operation("from_boolean", partial(np.asarray, dtype=float), _flat).name
# For each type but bool and float64, the operation that rounds a double to a value of that type.
ROUNDING = {
    dtype: _Operation(dtype, partial(_as_integer, dtype), _flat).name
    for dtype in (f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
} | {
    dtype: _Operation(dtype, partial(_as_float, dtype), lambda *_: [1.0]).name
    for dtype in ("float16", "float32")
}


def name_of(op: Any, dtype: str) -> str | None:
    """The name on a tape of a scalar operation with a result of that type, if it has one."""
    if isinstance(op, Special):
        return op.name
    return (_LOGICAL_NAMES.get(type(op)) if dtype == "bool" else None) or _NAMES.get(type(op))


def scalar_op(name: str) -> ps.ScalarOp:
    return known.get(name) or LOGICAL.get(name) or _NATIVE[name]


def function(name: str) -> Callable[..., Any]:
    # The look-up refuses other names, so that a file in the cache cannot call an arbitrary function.
    if isinstance(op := scalar_op(name), Special):
        return op.function
    if name in elementary.NAMES:
        return elementary.quickest(name)
    return getattr(special if name.startswith("scipy.") else np, name.rpartition(".")[2])

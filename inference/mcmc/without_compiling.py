"""nutpie's C interface to `models.interpreted`. Calling through Python would cost more than the density."""

from typing import Any

import numba
import numpy as np
from numba.core.types import CPointer, double, int64, uint64, voidptr
from nutpie.compile_pymc import CompiledPyMCModel

from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.logmath.jit import in_c
from lifetest.models.interpreted import SOURCES, log_density
from lifetest.models.whitened import VARIABLE

_DOUBLES = CPointer(double)


def _density(k: int, point: Any, gradient: Any, value: Any, data: Any) -> int:
    words = numba.carray(data, 2, np.int64)
    size, count = int(words[0]), int(words[1])
    memory = numba.carray(data, size, np.float64)
    value[0] = log_density(memory, numba.carray(point, count), numba.carray(gradient, count))
    for i in range(count):
        if not np.isfinite(gradient[i]):
            return 3  # nutpie takes a positive code for a divergence
    return 0 if np.isfinite(value[0]) else 4


def _copy(k: int, size: int, point: Any, draw: Any, data: Any) -> int:
    for i in range(k):
        draw[i] = point[i]
    return 0


def _in_c(function: Any, *arguments: Any) -> Any:
    function.__qualname__ += SOURCES
    return in_c(function, int64(*arguments, voidptr))


_DENSITY = _in_c(_density, uint64, _DOUBLES, _DOUBLES, _DOUBLES)
_COPY = _in_c(_copy, uint64, uint64, _DOUBLES, _DOUBLES)


def for_nutpie(memory: Array) -> Any:
    """None if a later nutpie has other fields, since this class is no part of its public interface."""
    k = int(memory.view(np.int64)[1])
    try:
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=_DENSITY,
            compiled_expand_func=_COPY,
            initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-1, 1, k),
            shared_data={},
            shared_var_keys={},
            user_data=memory,
            n_expanded=k,
            shape_info=([VARIABLE], [slice(0, k)], [(k,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=k,
            _shapes={VARIABLE: (k,)},
            _coords={"unconstrained_parameter": [f"{VARIABLE}_{i}" for i in range(k)]},
        )
    except TypeError:
        return None

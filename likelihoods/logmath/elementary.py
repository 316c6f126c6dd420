"""The quickest exp, expm1, log and log1p for this processor, as ufuncs.

NumPy's take several doubles at once only with AVX-512. On a processor that has just AVX2 they would be over
half of a study's time, so there those of `series.py` are used. The choice depends on the processor alone.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from lifetest.likelihoods.arrays import Array

NAMES = ("exp", "expm1", "log", "log1p")
_core: Any = np._core._multiarray_umath  # type: ignore[attr-defined]
_NO_IDENTITY = -1
_kept: list[Any] = []  # a ufunc points to its parts, and does not own them


def can_use_series() -> bool:
    return all(_core.__cpu_features__.get(name) for name in ("AVX2", "FMA3"))


def from_series(name: str) -> np.ufunc:
    """Made by `PyUFunc_FromFuncAndData`, the second entry of NumPy's C interface for ufuncs."""
    from lifetest.likelihoods.logmath.series import inner_loop

    address = inner_loop(name)
    pointer, text, number = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int
    unwrap = ctypes.PYFUNCTYPE(ctypes.POINTER(pointer), ctypes.py_object, text)
    interface = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(_core._UFUNC_API, None)
    make = ctypes.PYFUNCTYPE(ctypes.py_object, pointer, pointer, text, *[number] * 4, text, text, number)
    parts = (pointer * 1)(address), (pointer * 1)(), bytes([np.dtype(float).num] * 2), name.encode()
    _kept.append(parts)
    made: np.ufunc = make(interface[1])(*parts[:3], 1, 1, 1, _NO_IDENTITY, parts[3], None, 0)
    return made


@cache
def quickest(name: str) -> np.ufunc:
    """Call it under `np.errstate(all="ignore")`: ours leave the floating-point flags in any state."""
    numpys: np.ufunc = getattr(np, name)
    if _core.__cpu_features__.get("AVX512_SKX") or not can_use_series():
        return numpys
    try:
        return from_series(name)
    except OSError:  # the system lets no new machine code run
        return numpys


@np.errstate(all="ignore")
def exp(x: Array, out: Array | None = None) -> Array:
    result: Array = quickest("exp")(x, out=out)
    return result


@np.errstate(all="ignore")
def log(x: Array) -> Array:
    result: Array = quickest("log")(x)
    return result

"""Each operation of a tape as the address of a C function that applies it to arrays of doubles.

For a ufunc that is its own inner loop, so the interpreter gets the same digits as a call from Python does,
and the same vector instructions. Any other function is called back in Python.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from lifetest.likelihoods.autodiff import operations

_WORDS = ctypes.POINTER(ctypes.c_ssize_t)
_LOOP = ctypes.CFUNCTYPE(None, _WORDS, _WORDS, _WORDS, ctypes.c_void_p)  # arrays, length, strides, data
_stopped = threading.local()


class _Ufunc(ctypes.Structure):
    """How `PyUFuncObject` of NumPy's C interface begins, after Python's own header."""

    _fields_ = (
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        ("functions", _WORDS),
        ("data", _WORDS),
        ("ntypes", ctypes.c_int),
    )


class Loop(NamedTuple):
    address: int
    data: int = 0
    first: tuple[float, ...] = ()  # constants that come before the operation's own arguments
    callback: Any = None  # for a function in Python: the object at `address`, which must be kept alive


def _inner_loop(function: Any) -> Loop | None:
    if isinstance(function, partial) and not function.keywords and (loop := _inner_loop(function.func)):
        return loop._replace(first=function.args)
    if not isinstance(function, np.ufunc) or (doubles := "d" * function.nin + "->d") not in function.types:
        return None
    found, i = _Ufunc.from_address(id(function) + object.__basicsize__), function.types.index(doubles)
    as_declared = (found.nin, found.nout, found.ntypes) == (function.nin, 1, function.ntypes)
    if not (as_declared and found.functions and found.functions[i]):
        return None
    return Loop(found.functions[i], found.data[i] if found.data else 0)


def _calling_back(function: Callable[..., Any], count: int, results: int) -> Loop:
    """`function` takes so many arrays, and gives a sequence of so many results."""

    def loop(addresses: Any, length: Any, strides: Any, data: Any) -> None:
        try:
            doubles = ctypes.c_double * length[0]
            arrays = [np.frombuffer(doubles.from_address(x)) for x in addresses[: count + results]]
            with np.errstate(all="ignore"):
                for out, result in zip(arrays[count:], function(*arrays[:count]), strict=True):
                    out[:] = result
            length[0] = 0  # this tells the interpreter that all went well
        except BaseException as error:  # it cannot pass through C
            _stopped.error = error

    callback = _LOOP(loop)
    return Loop(ctypes.cast(callback, ctypes.c_void_p).value or 0, callback=callback)


@cache
def loop_of(names: tuple[str, ...], count: int, in_c: bool = False) -> Loop:
    """For an operation with so many arguments; or for several that are computed together.

    With `in_c`, a function of ours is compiled for the purpose, if it can be, rather than called back.
    """
    functions: list[Any] = [operations.function(name) for name in names]
    if in_c and getattr(functions[0], "in_c", None):
        return Loop(*functions[0].in_c([row.n for row in functions]))
    if len(names) == 1:
        return _inner_loop(functions[0]) or _calling_back(lambda *x: [functions[0](*x)], count, 1)
    rows, table = [row.n for row in functions], functions[0].table
    return _calling_back(lambda *x: table(np.array(x))[rows], count, len(rows))


def kin_of(name: str) -> object:
    """What the operations that are computed together have in common."""
    return getattr(operations.function(name), "table", name)


def interruption() -> BaseException:
    """What stopped a callback. Only Ctrl-C can do so before it has begun."""
    return vars(_stopped).pop("error", KeyboardInterrupt())

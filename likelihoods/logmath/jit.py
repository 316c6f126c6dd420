"""Compiling by Numba, with its cache on disk. Importing this module loads Numba."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

#: For a function that only compiled code calls, and that makes no array, so that it need not count
#: references.
BARE = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def version(*files: str) -> str:
    """A hash of these source files and of the one that the compiled tails share."""
    paths = (*map(Path, files), Path(__file__).with_name("compiled.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def _kept(compiler: Callable[..., Any], function: Any, signature: Any, **options: Any) -> Any:
    # Numba's cache notices changes to a function's own file only, so the name records the shared one's state.
    function.__qualname__ += f"_{version()}"
    try:
        return compiler(signature, error_model="numpy", cache=True, **options)(function)
    except RuntimeError:  # without a writable cache, only time is lost
        return compiler(signature, error_model="numpy", **options)(function)


def compiled(function: Any, signature: Any = None, **options: Any) -> Any:
    return _kept(numba.njit, function, signature, **options)


def in_c(function: Any, signature: Any) -> Any:
    """As a C function, which has an `address`."""
    return _kept(numba.cfunc, function, signature)

"""Formulas differentiated by PyTensor, evaluated by NumPy, and remembered between processes."""

import contextlib
import hashlib
import json
import os
import re
import threading
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import platformdirs
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.gradient import NullTypeGradError

from lifetest.likelihoods.arrays import Array, Tensor
from lifetest.likelihoods.autodiff.evaluation import at_each
from lifetest.likelihoods.autodiff.jets import Jet, partials
from lifetest.likelihoods.autodiff.tape import Tape, record
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.logmath import special
from lifetest.likelihoods.system.atomic import as_path, write_text

_differentiating = threading.Lock()  # a cluster's worker runs tasks in threads


class Kernel:
    """Functions of k variables and some further inputs, with their derivatives in the variables.

    `formula(variables, *inputs)` is called once, with symbolic scalars, and returns a list of expressions.
    """

    def __init__(self, formula: Callable[..., Sequence[Tensor]], k: int, inputs: int = 0) -> None:
        symbols = [pt.dscalar() for _ in range(k + inputs)]
        outputs = [pt.as_tensor_variable(x) for x in formula(symbols[:k], *symbols[k:])]
        self.k = k
        self._tapes = [record(symbols, outputs)]

    def tape(self, order: int) -> Tape:
        """The tape that gives, for each expression in turn, its `partials(k, order)`."""
        if len(self._tapes) <= order:
            with _differentiating:
                while (n := len(self._tapes)) <= order:
                    self._tapes.append(_differentiated(self._tapes[-1], self.k, n))
        return self._tapes[order]

    def __call__(self, variables: Array, *inputs: ArrayLike, order: int = 0) -> list[Jet]:
        """One jet for each expression. The last axis of `variables` has length k."""
        packed = at_each(self.tape(order), variables, inputs)
        each = len(packed) // len(self._tapes[0].outputs)
        return [Jet.unpack(packed[i : i + each], self.k, order) for i in range(0, len(packed), each)]


def _differentiated(tape: Tape, k: int, order: int) -> Tape:
    """From the tape of order − 1 to the tape of `order`, through the cache on disk."""
    key = hashlib.sha256(json.dumps([_recipe(), tape.steps, tape.outputs, k, order]).encode()).hexdigest()
    folder = as_path(os.environ.get("LIFETEST_CACHE") or platformdirs.user_cache_dir("lifetest"))
    path = folder / f"{key}.json"
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        checksum, text = path.read_text().split("\n")
        if checksum == hashlib.sha256(text.encode()).hexdigest():
            steps, outputs = json.loads(text)
            return Tape(tuple(map(tuple, steps)), tuple(outputs))
    result = _differentiate(tape, k, order)
    text = json.dumps([result.steps, result.outputs])
    with contextlib.suppress(OSError, DataError):  # without a writable cache, only time is lost
        folder.mkdir(parents=True, exist_ok=True)
        write_text(path, f"{hashlib.sha256(text.encode()).hexdigest()}\n{text}")
    return result


@cache
def _recipe() -> str:
    """What a cached tape depends on besides its formula."""
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(special.__file__)]
    source = b"".join(path.read_bytes() for path in files)
    return pytensor.__version__ + hashlib.sha256(source).hexdigest()


def _gradient(value: Tensor, variables: list[Tensor], order: int) -> list[Tensor]:
    try:
        return pytensor.grad(value, variables, disconnected_inputs="ignore")
    except NullTypeGradError as error:
        found = re.search(r"of the (.+?) op\b", str(error))  # PyTensor names it only in the message
        raise DataError(
            f"A formula's derivative of order {order} needs a derivative of {found[1] if found else error} "
            "that is not available. The order of a Bessel function, the first three arguments of hyp2f1 and "
            "the shapes of an inverse incomplete gamma or beta function must not depend on the parameters."
        ) from None


def _differentiate(tape: Tape, k: int, order: int) -> Tape:
    inputs, outputs = tape.graph()
    lower, results = partials(k, order - 1), []
    for first in range(0, len(outputs), len(lower)):
        known = dict(zip(lower, outputs[first:], strict=False))
        for partial in (p for p in lower if len(p) == order - 1):
            later = range(max(partial, default=0), k)
            slopes = _gradient(known[partial], [inputs[i] for i in later], order)
            known.update({(*partial, i): slope for i, slope in zip(later, slopes, strict=True)})
        results += [known[partial] for partial in partials(k, order)]
    return record(inputs, results)

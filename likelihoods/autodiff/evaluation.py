"""Tapes evaluated at many points, by NumPy or by the interpreter. The two agree to the last digit.

The interpreter is several times as fast, but loading it takes longer than most fits do. So a process begins
with NumPy, and changes over once it has spent about that long on work that the interpreter could have done.
"""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods.arrays import Array, Index
from lifetest.likelihoods.autodiff.loops import interruption
from lifetest.likelihoods.autodiff.programs import WIDTH, Program, program_of
from lifetest.likelihoods.autodiff.tape import Bound, Tape
from lifetest.likelihoods.system.progress import waiting
from lifetest.likelihoods.system.threads import alone

TILE = 48_000  # elements that NumPy takes at a time, so that temporaries stay in the processor's cache
_FEW = 1024  # elements, up to which the calls cost NumPy more than the arithmetic
WORTH_FUSING = 5_000_000  # elements: by then a program has taken about as long as fusing it does
_ONE_ROW = np.empty((0, 1, 1)), np.ones((1, 1)), np.zeros(1, np.int64)
_NO_CONSTANTS = np.empty(0)


class Interpreter:
    """The state of this process."""

    spent = 0.0  # seconds in NumPy
    add_rows: Any = None

    @classmethod
    def load(cls) -> None:
        with alone(), waiting("Compiling"):  # some seconds, once after installing
            from numba import config

            from lifetest.likelihoods.autodiff.interpreter import with_own_memory

            add_rows = with_own_memory()
        cls.add_rows, cls.spent = None if config.DISABLE_JIT else add_rows, -math.inf  # type: ignore[attr-defined]

    @classmethod
    def charge(cls, since: float) -> None:
        cls.spent += time.perf_counter() - since
        if cls.add_rows is None and cls.spent > (0.1 if "numba" in sys.modules else 0.5):
            cls.load()


@dataclass
class _Use:
    """A tape's program, and the elements that it has been asked for so far."""

    program: Program | None
    elements: int = 0


def program_for(tape: Tape, columns: range, elements: int, in_c: bool = False) -> Program | None:
    """The tape's program, for work on so many more elements. It is fused once they add up to enough."""
    if (use := tape.encoded.get((columns, in_c))) is None:
        use = tape.encoded[columns, in_c] = _Use(program_of(tape, columns, in_c))
    use.elements += elements
    program = use.program
    if program and use.elements > WORTH_FUSING and not (program.is_fused or program.calls_python):
        from lifetest.likelihoods.autodiff.fusion import fused

        program = use.program = fused(program)
    return program


def _program(tape: Tape, columns: range, size: int) -> Program | None:
    """The tape's program, if the interpreter is loaded and is the quicker on so many elements."""
    program = Interpreter.add_rows and program_for(tape, columns, size)
    return None if program is None or (program.calls_python and size > program.code[WIDTH]) else program


def _interpreted(program: Program, *arguments: Array | Index) -> None:
    if not Interpreter.add_rows(program.code, *arguments):
        raise interruption()


def _at_one_point(program: Program, point: Array, inputs: Sequence[ArrayLike], packed: Array) -> None:
    """Each element is a row, so that what depends on the point alone is worked out once."""
    table = np.ascontiguousarray(np.broadcast_arrays(*inputs) if len(inputs) > 1 else inputs[0], float)
    point, table = np.array(point, float).reshape(-1, 1), table.reshape(len(inputs), -1, 1)
    _interpreted(program, point, _NO_CONSTANTS, table, *_ONE_ROW[1:], packed.reshape(len(packed), -1))


def _at_many_points(program: Program, arguments: list[ArrayLike], packed: Array) -> None:
    table = np.empty((len(arguments), *packed.shape[1:]))
    for i, x in enumerate(arguments):
        table[i] = x
    packed.fill(-0.0)  # adding to it keeps the sign of a zero
    _interpreted(
        program, table.reshape(len(table), -1), _NO_CONSTANTS, *_ONE_ROW, packed.reshape(len(packed), -1)
    )


def at_each(tape: Tape, variables: Array, inputs: Sequence[ArrayLike]) -> Array:
    """The outputs, on a first axis. The last axis of `variables` holds the tape's first inputs."""
    start, k = time.perf_counter(), variables.shape[-1]
    arguments: list[Any] = [*(variables[..., i] for i in range(k)), *inputs]
    both = np.broadcast(arguments[0], *inputs)
    packed, one_point = np.empty((len(tape.outputs), *both.shape)), both.size > _FEW and variables.size == k
    # What is broadcast, NumPy works on once, and the interpreter would on each copy.
    suits = both.size > 0 and (both.size <= _FEW or all(np.size(x) in (1, both.size) for x in arguments))
    if suits and (program := _program(tape, range(k, len(arguments)) if one_point else range(0), both.size)):
        if one_point:
            _at_one_point(program, variables, inputs, packed)
        else:
            _at_many_points(program, arguments, packed)
        return packed
    for i, value in enumerate(tape(*arguments)):
        packed[i] = value
    if suits:
        Interpreter.charge(start)
    return packed


def add_rows(
    tape: Callable[..., list[Array]],
    variables: Array,
    columns: Array,
    weight: Array,
    tests: Index,
    totals: Array,
) -> None:
    """Add the weighted sums of the outputs over rows to `totals`, of shape (outputs, n, each).

    `variables` is (k, n, each), and its n belong to `tests`. `columns` is (columns, rows, tests) and `weight`
    (rows, tests), though either may have one test for all.
    """
    (k, n, each), rows, start = variables.shape, len(weight), time.perf_counter()
    if not n * each * rows:
        return
    if n * each < 16 and rows > _FEW:
        return _add_along_rows(tape, variables, columns, weight, tests, totals)
    own, constants = (
        (tape.tape, np.array(tape.constants, float)) if isinstance(tape, Bound) else (tape, _NO_CONSTANTS)
    )
    if isinstance(own, Tape) and (program := _program(own, range(k, k + len(columns)), n * each * rows)):
        points, sums = variables.reshape(k, -1), totals.reshape(len(totals), -1)
        _interpreted(program, points, constants, columns, weight, np.ascontiguousarray(tests, np.int64), sums)
    else:
        _add_in_order(tape, variables, columns, weight, tests, totals)
        Interpreter.charge(start)


def of_tests(array: Array, tests: Index) -> Array:
    """From an array with tests on its last axis, or one for all."""
    return array if array.shape[-1] == 1 else array.take(tests, axis=-1)  # indexing would transpose it


def _add_along_rows(
    tape: Callable[..., list[Array]],
    variables: Array,
    columns: Array,
    weight: Array,
    tests: Index,
    totals: Array,
) -> None:
    """For a few points and very many rows, one point at a time. BLAS sums them, with less rounding error."""
    with np.errstate(all="ignore"):
        for i, j in np.ndindex(variables.shape[1:]):
            table, weights = (x[..., tests[i] if x.shape[-1] > 1 else 0] for x in (columns, weight))
            for r in range(0, len(weight), TILE):
                w, values = weights[r : r + TILE], tape(*variables[:, i, j], *table[:, r : r + TILE])
                totals[:, i, j] += [w.dot(x) if x.ndim else x * w.sum() for x in values]


def _add_in_order(
    tape: Callable[..., list[Array]],
    variables: Array,
    columns: Array,
    weight: Array,
    tests: Index,
    totals: Array,
) -> None:
    """Row after row, as the interpreter adds them."""
    (_, n, each), rows = variables.shape, len(weight)
    along = min(each, 2048)
    across = min(n, max(1, max(512, TILE // rows) // along))
    down = max(1, TILE // (across * along))
    with np.errstate(all="ignore"):
        for i in range(0, n, across):
            table, weights = (of_tests(x, tests[i : i + across])[..., None] for x in (columns, weight))
            for j in range(0, each, along):
                at, total = (x[:, i : i + across, j : j + along] for x in (variables, totals))
                for r in range(0, rows, down):
                    values = tape(*(at[:, 0, 0] if at[0].size == 1 else at), *table[:, r : r + down])
                    terms = np.empty((min(down, rows - r) + 1, *total.shape))
                    terms[0] = total
                    for p, x in enumerate(values):
                        terms[1:, p] = x
                    terms[1:] *= weights[r : r + down, None]
                    # With nothing beside the rows, `sum` would add them in pairs.
                    total[:] = terms.sum(axis=0) if total.size > 1 else terms.cumsum(axis=0)[-1]

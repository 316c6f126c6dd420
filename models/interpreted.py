"""The whitened posterior and its gradient from tapes, so that no model is compiled. See `whitened.py`.

All that a call needs is one array of 8-byte words. It holds its own length, k, the number of jobs and the
interpreter's `room`. Each job then has its numbers of columns and rows, and the places of its program,
constants, table and end. The first gives the standard coordinates and the log prior, and each other a kind of
row's terms.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from lifetest.likelihoods.arrays import Array, Tensor
from lifetest.likelihoods.autodiff import interpreter, programs
from lifetest.likelihoods.autodiff.evaluation import WORTH_FUSING, program_for
from lifetest.likelihoods.autodiff.interpreter import add_rows_in, room
from lifetest.likelihoods.autodiff.kernels import Kernel
from lifetest.likelihoods.autodiff.tape import Tape
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.logmath.jit import BARE, compiled, version
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.terms import KINDS
from lifetest.models import whitened_rows
from lifetest.models.priors.components import Components
from lifetest.models.priors.joint import Structure
from lifetest.models.whitened import head_size, row_term, standard_and_prior

_MOST_COEFFICIENTS = 16  # the tape of the whitening grows as their square
_MOST_CELLS = 100_000  # rows times coefficients. With more, a compiled regression repays its compiling.
_GRADIENTS = 30_000  # about as many as one fit takes


def _column_count(model: Model, kind: str) -> int:
    return whitened_rows.column_count(model, kind) if isinstance(model, Components) else KINDS.get(kind, 1)


@lru_cache(maxsize=64)
def _tapes(structure: Structure, kinds: tuple[str, ...]) -> list[Tape] | None:
    model, k = structure.model, len(structure.model.parameters)
    # Step stress sums over its steps, and an interval with a cause is an integral. A tape holds neither.
    if any(kind.endswith("_from") and kind != "density_from" for kind in kinds):
        return None
    if isinstance(model, Components) and (model.stepped or k > _MOST_COEFFICIENTS):
        return None
    constants = len(model.constants)

    def head(whitened: list[Tensor], *scalars: Tensor) -> list[Tensor]:
        _, standard, log_prior = standard_and_prior(structure, whitened, iter(scalars))
        return [*standard, log_prior]

    def term(kind: str, standard: list[Tensor], *inputs: Tensor) -> list[Tensor]:
        count = len(inputs) - constants
        own, columns = model.with_constants(inputs[count:]), iter(inputs)
        if isinstance(own, Components):
            return [whitened_rows.row_term(own, kind, standard, lambda _: next(columns))]
        return [row_term(own.terms(standard), kind, inputs[:count])]

    formulas: list[tuple[Callable[..., list[Tensor]], int]] = [(head, head_size(structure))]
    formulas += [(partial(term, kind), constants + _column_count(model, kind)) for kind in kinds]
    try:
        return [Kernel(formula, k, inputs).tape(1) for formula, inputs in formulas]
    except DataError:
        return None


def packed(structure: Structure, kinds: tuple[str, ...], inputs: Array) -> Array | None:
    """From what `whitened_inputs` gives. None for a model that is better compiled, or has to be."""
    if (tapes := _tapes(structure, kinds)) is None:
        return None
    k, size = len(structure.model.parameters), head_size(structure)
    scalars, counts, rest = np.split(inputs, [size, size + len(kinds)])
    widths = np.array([_column_count(structure.model, kind) for kind in kinds], int)
    tables = np.split(rest, np.cumsum(counts * (1 + widths)).astype(int))[:-1]
    if isinstance(structure.model, Components) and k * counts.sum() > _MOST_CELLS:
        return None
    # One fit of a few rows does not repay fusing, so that waits for the model's second.
    found = [
        program_for(tape, range(k, k + width), max(WORTH_FUSING, int(rows) * _GRADIENTS), in_c=True)
        for tape, width, rows in zip(tapes, [0, *widths], [1, *counts], strict=True)
    ]
    codes = [program.code for program in found if program and not program.calls_python]
    if len(codes) < len(tapes):  # nutpie's threads could not call Python
        return None
    constants = scalars[size - len(structure.model.constants) :]
    jobs, parts, place = [], list[Array](), 5 + 6 * len(tapes)
    most = np.max([room(code, int(max(1, *counts))) for code in codes], axis=0)
    for code, rows, table in zip(codes, [1, *counts.astype(int)], [np.ones(1), *tables], strict=True):
        if rows:
            jobs += [len(table) // rows - 1, rows]
            for part in (code.view(float), constants if parts else scalars, table):
                jobs.append(place)
                parts.append(part)
                place += len(part)
            jobs.append(place)
    head = np.zeros(5 + 6 * len(tapes), np.int64)
    head[: 5 + len(jobs)] = place, k, len(jobs) // 6, *most, *jobs
    return np.concatenate([head.view(float), *parts])


#: Numba's cache is told by this of changes to the files whose functions `log_density` calls.
SOURCES = version(__file__, interpreter.__file__, programs.__file__)


def _with_space(space: Array, memory: Array, whitened: Array, gradient: Array) -> float:
    words, k = memory.view(np.int64), len(whitened)
    registers, frame, rest = space[: words[3]], space[words[3] :][: words[4]], space[words[3] + words[4] :]
    for i in range(len(rest)):
        rest[i] = 0.0
    variables, totals, head, tests = rest[:k], rest[k : 2 * k + 1], rest[2 * k + 1 : -1], rest[-1:]
    for job in range(words[2]):
        count, rows, code, constants, table, end = words[5 + 6 * job : 11 + 6 * job]
        for j in range(k):  # each output of the head is followed by its k derivatives
            variables[j] = head[j * (k + 1)] if job else whitened[j]
        sums = totals if job else head
        add_rows_in(
            registers,
            frame.view(np.int64),
            words[code:constants],
            variables.reshape(k, 1),
            memory[constants:table],
            memory[table + rows : end].reshape(count, rows, 1),
            memory[table : table + rows].reshape(rows, 1),
            tests.view(np.int64),
            sums.reshape(len(sums), 1),
        )
    for i in range(k):
        gradient[i] = head[k * (k + 1) + 1 + i]
        for j in range(k):
            gradient[i] += totals[1 + j] * head[j * (k + 1) + 1 + i]
    return totals[0] + head[k * (k + 1)]


def _log_density(memory: Array, whitened: Array, gradient: Array) -> float:
    words, k = memory.view(np.int64), len(whitened)
    return _compiled(np.empty(words[3] + words[4] + (k + 1) * (k + 3)), memory, whitened, gradient)


_with_space.__qualname__ += SOURCES
_log_density.__qualname__ += SOURCES
_compiled = compiled(_with_space, **BARE)
log_density = compiled(_log_density, inline="always")  # each caller's own compilation takes seconds

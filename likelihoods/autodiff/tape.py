"""A PyTensor graph of elementwise operations, flattened into a list of NumPy calls.

A vectorised `exp` or `log` beats a compiled scalar loop on many rows, and a list need not be compiled,
so the first fit is quick too. A tape is plain data: it can be cached as JSON and holds no code.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps

from lifetest.likelihoods.arrays import Tensor
from lifetest.likelihoods.autodiff import operations
from lifetest.likelihoods.autodiff.recording import steps_of
from lifetest.likelihoods.autodiff.steps import Step, Steps, is_call, pruned


def _rarely(condition: Any) -> Any:
    """The condition if it holds anywhere, or else None."""
    return condition if np.count_nonzero(condition) else None


@dataclass(frozen=True)
class Tape:
    """Steps in order of evaluation, the inputs first. Call it with arrays that broadcast together."""

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    @cached_property
    def encoded(self) -> dict[Any, Any]:
        """Its programs for the interpreter. `evaluation.program_for` fills it."""
        return {}

    @cached_property
    def _calls(self) -> tuple[list[Any], list[tuple[Any, int, int, int, list[int]]], list[int]]:
        """The calls, on as few registers as possible so that temporaries stay in the processor's cache."""
        last_use = {arg: i for i, step in enumerate(self.steps) if is_call(step) for arg in step[1:]}
        registers: list[Any] = []
        where: list[int] = []
        free: list[int] = []
        calls = []
        for i, step in enumerate(self.steps):
            if is_call(step):
                spent = {a for a in step[1:] if last_use[a] == i and is_call(self.steps[a])}
                free += [where[a] for a in sorted(spent - set(self.outputs))]
            if is_call(step) and free:
                where.append(free.pop())
            else:
                where.append(len(registers))
                registers.append(np.array(step[1]) if step[0] == "constant" else None)
            if is_call(step):
                a, *others = (where[arg] for arg in step[1:])
                function = _rarely if step[0] == "rarely" else operations.function(step[0])
                calls.append((function, where[i], a, others[0] if others else -1, others[1:]))
        return registers, calls, [where[i] for i in self.outputs]

    @cached_property
    def ordinary(self) -> "Tape":
        """The tape with every switch on its second branch, and further outputs for where that is wrong.

        Formulas put their rare cases first in a switch, so most calls need only this much shorter tape.
        """
        shorter, new, checks = Steps(), list[int](), []
        for name, *args in self.steps:
            if name in ("input", "constant"):
                new.append(shorter.put(name, *args))
            elif name == "where":
                checks.append(shorter.put("rarely", new[args[0]]))
                new.append(new[args[2]])
            else:
                new.append(shorter.call(name, *(new[arg] for arg in args)))
        return Tape(*pruned(shorter.steps, [*(new[i] for i in self.outputs), *dict.fromkeys(checks)]))

    def __call__(self, *given: Any) -> list[Any]:
        inputs = [np.asarray(x, float) for x in given]  # on integers, NumPy's reciprocal of 2 is 0
        results = self.ordinary._run(inputs)
        values = results[: len(self.outputs)]
        if not (wrong := [condition for condition in results[len(values) :] if condition is not None]):
            return values
        mask = reduce(np.logical_or, wrong)
        if (count := np.count_nonzero(mask)) == mask.size:
            return self._run(inputs)
        if count > (mask.size - 1024) / 16:  # one pass over the whole tape is quicker than picking places
            return [np.where(mask, *pair) for pair in zip(self._run(inputs), values, strict=True)]
        mask, *arrays = np.broadcast_arrays(mask, *inputs, *values)
        places = np.unravel_index(np.flatnonzero(mask), mask.shape)
        values = [array.copy(order="K") for array in arrays[len(inputs) :]]
        corrections = self._run([x[places] for x in arrays[: len(inputs)]])
        for value, corrected in zip(values, corrections, strict=True):
            value[places] = corrected
        return values

    def _run(self, inputs: Sequence[Any]) -> list[Any]:
        registers, calls, outputs = self._calls
        r = [*inputs, *registers[len(inputs) :]]
        with np.errstate(all="ignore"):
            # With its usual buffer, NumPy copies broadcast operands first, which doubles their cost here.
            np.setbufsize(256)  # it lasts as long as the errstate
            for function, out, a, b, more in calls:
                if b < 0:
                    r[out] = function(r[a])
                elif not more:
                    r[out] = function(r[a], r[b])
                elif len(more) == 1:
                    r[out] = function(r[a], r[b], r[more[0]])
                else:
                    r[out] = function(r[a], r[b], *[r[i] for i in more])
        return [r[i] for i in outputs]

    def graph(self, given: Sequence[Tensor] = ()) -> tuple[list[Tensor], list[Tensor]]:
        """Inputs and outputs as a scalar PyTensor graph, which is much quicker to differentiate."""
        nodes: list[Tensor] = []
        for name, *args in self.steps:
            if name == "input":
                nodes.append(given[args[0]] if given else ps.float64())
            elif name == "constant":
                nodes.append(ps.constant(args[0], dtype="float64"))
            elif name == "multiply" and nodes[args[0]] is nodes[args[1]]:
                # PyTensor 3.4 gives 2, not 2x, as the slope of a scalar product of one node with itself.
                nodes.append(ps.mul(nodes[args[0]], ps.identity(nodes[args[0]])))
            else:
                nodes.append(operations.scalar_op(name)(*(nodes[arg] for arg in args)))
        inputs = [node for node, step in zip(nodes, self.steps, strict=True) if step[0] == "input"]
        return inputs, [nodes[i] for i in self.outputs]


@dataclass(frozen=True)
class Bound:
    """A tape whose last inputs are filled in."""

    tape: Tape
    constants: tuple[float, ...]

    def __call__(self, *given: Any) -> list[Any]:
        return self.tape(*given, *self.constants)


def record(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Tape:
    """The tape of a graph of scalars. Only what the outputs need is kept."""
    return Tape(*steps_of(inputs, outputs))

"""Elementwise functions that PyTensor lacks, in a form that both its graphs and the tapes can hold."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.gradient import grad_not_implemented

from lifetest.likelihoods.arrays import Array, Tensor

_KEPT = 100_000  # results are remembered for calls on at most this many elements

known: dict[str, "Special"] = {}


class Special(ps.ScalarOp):
    """A function of any number of arrays of doubles.

    Tapes on disk know it by `name` alone, so the name must change whenever `slopes` does. Messages call it
    by its `title`.
    """

    def __init__(self, name: str, function: Callable[..., Any], title: str | None = None) -> None:
        self.name, self.function, self.title = name, function, title or name
        known[name] = self

    def slopes(self, value: Tensor, *inputs: Any) -> Sequence[Tensor | None]:
        """The derivative in each input as a scalar graph, or None where it is not available."""
        return [None] * len(inputs)

    def resolve_dtypes(self, input_dtypes: Sequence[Any]) -> tuple[tuple[str, ...], tuple[str]]:
        return ("float64",) * len(input_dtypes), ("float64",)

    def impl(self, *inputs: float) -> float:
        return float(self.function(*inputs))

    def pullback(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], seeds: Sequence[Tensor]) -> Any:
        return [
            grad_not_implemented(self, i, inputs[i]) if slope is None else seeds[0] * slope
            for i, slope in enumerate(self.slopes(outputs[0], *inputs))
        ]

    def __str__(self) -> str:
        return self.title

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Special) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)


type Table = Callable[[Array], Array]  # from rows of arguments to rows of results


def remembered(each: Table) -> Table:
    """A tape may ask for the results one by one, so those of the last few arguments are kept."""
    recent: deque[tuple[bytes, Array]] = deque(maxlen=4)

    def results(table: Array) -> Array:
        key = table.tobytes()
        for seen, values in recent.copy():
            if seen == key:
                return values
        if (values := each(table)).shape[1] <= _KEPT:
            recent.appendleft((key, values))
        return values

    return results


@dataclass(frozen=True)
class Row:
    """One of several results that are computed together, as a function of arrays."""

    table: Table
    n: int
    #: For threads that cannot call Python: from the rows that are wanted to a C function and its data.
    in_c: Callable[[Sequence[int]], tuple[int, int]] | None = None

    def __call__(self, *arguments: Any) -> Array:
        table = np.empty((len(arguments), *np.broadcast(*arguments).shape))
        for i, argument in enumerate(arguments):
            table[i] = argument
        return self.table(table.reshape(len(arguments), -1))[self.n].reshape(table.shape[1:]).copy()

"""A tape encoded for the interpreter, as an array of integers. Its addresses hold in this process only.

A program has a header, and then the tape's ordinary version and the whole tape. Each of those has the
registers of its outputs, the steps that depend on the point alone, and those that depend on the row too.
A step is its code, its register, its number of arguments and their registers, then three further numbers.
The first registers hold the inputs.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lifetest.likelihoods.arrays import Index
from lifetest.likelihoods.autodiff.loops import Loop, kin_of, loop_of
from lifetest.likelihoods.autodiff.steps import Step, is_call
from lifetest.likelihoods.autodiff.tape import Tape
from lifetest.likelihoods.system.threads import alone

#: Places in the header. A version's four entries say where its three parts begin, and where it ends.
REGISTERS, WIDTH, INPUTS, OUTPUTS, ORDINARY, WHOLE, _HEADER = 0, 1, 2, 3, 4, 8, 12
MOST_ARGUMENTS = 31
_IN_CACHE, _WORTH_A_CALLBACK = 256, 4096  # elements in a register

#: Exact operations have the interpreter's own loops, which begin sooner. Truth is 1 or 0.
Code = IntEnum(
    "Code",
    "add subtract multiply negative product_plus product_minus minus_product product_times true_divide "
    "square where less less_equal equal not_equal logical_or logical_not constant spread reserve call "
    "callback fused",
)
#: A step of a·b and c, by its operation and by which of its arguments is the product.
_OF_A_PRODUCT = {
    "add": ("product_plus",) * 2,
    "subtract": ("product_minus", "minus_product"),
    "multiply": ("product_times",) * 2,
}
_SAME = {"logical_and": "multiply", "logical_xor": "not_equal"}
_MIRRORED = {"greater": "less", "greater_equal": "less_equal"}
_OWN = {*Code.__members__, *_SAME, *_MIRRORED, "rarely", "from_boolean", "isnan", "isinf"}


@dataclass(frozen=True)
class Program:
    code: Index
    calls_python: bool
    is_fused: bool = False


def _is_foreign(step: Step) -> bool:
    return is_call(step) and step[0] not in _OWN


def _simplest(tape: Tape, count: int, in_c: bool) -> tuple[list[Step], list[int]]:
    """The steps in the interpreter's terms; and `count` outputs, followed by whether any other holds."""
    steps, new, done = list[Step](), list[int](), dict[Step, int]()
    together = defaultdict[Step, list[str]](list)
    for name, *args in filter(_is_foreign, tape.steps):
        together[kin_of(name), *args].append(name)

    def put(*step: object) -> int:
        steps.append(step)
        return len(steps) - 1

    for step in tape.steps:
        name, args = step[0], [new[x] for x in step[1:]] if is_call(step) else list(step[1:])
        if step in done:
            new.append(done[step])
        elif name in ("rarely", "from_boolean"):
            new.append(args[0])
        elif name in _MIRRORED:
            new.append(put(_MIRRORED[name], *args[::-1]))
        elif name == "isnan":
            new.append(put("not_equal", args[0], args[0]))
        elif name == "isinf":
            new.append(put("equal", put(loop_of(("abs",), 1), args[0]), put("constant", np.inf)))
        elif not _is_foreign(step):
            new.append(put(_SAME.get(name, name), *args))
        else:
            # The last result is the call's own. Registers are reserved for the others, and passed to it.
            names = together[kin_of(name), *step[1:]]
            loop = loop_of(tuple(names), len(args), in_c)
            first, results = (
                [put("constant", x) for x in loop.first],
                [put("reserve", *args) for _ in names[1:]],
            )
            results.append(put(loop, *first, *args, *results))
            done |= {(other, *step[1:]): i for other, i in zip(names, results, strict=True)}
            new.append(done[step])
    outputs = [new[i] for i in tape.outputs]
    while len(outputs) > count + 1:
        outputs.append(put("logical_or", outputs.pop(), outputs.pop()))
    return steps, outputs


def _fuse(steps: list[Step], outputs: list[int], by_row: set[int]) -> set[int]:
    """Move each product that is used once into the step that uses it. Returns the steps that this spares."""
    uses, spared = Counter(outputs + [x for step in filter(is_call, steps) for x in step[1:]]), set()
    for i, (name, *args) in enumerate(steps):
        for side in range(2 if isinstance(name, str) and name in _OF_A_PRODUCT else 0):
            x = args[side]
            if steps[x][0] == "multiply" and uses[x] == 1 and (x in by_row) == (i in by_row):
                steps[i] = (_OF_A_PRODUCT[name][side], *steps[x][1:], args[1 - side])
                spared.add(x)
                break
    return spared


def _encoded(steps: list[Step], i: int, register: dict[int, int]) -> list[int]:
    name, *args = steps[i]
    if name == "constant":
        return [Code.constant, register[i], 0, int(np.float64(args[0]).view(np.int64)), 0, 0]
    places = [register[i], len(args), *(register[x] for x in args)]
    if not isinstance(loop := name, Loop):
        return [Code[name], *places, 0, 0, 0]
    # NumPy has a rule of its own for an exponent that is one number, such as 2. A stride of 0 asks for it.
    one_exponent = loop == loop_of(("power",), 2) and steps[args[1]][0] == "constant"
    return [Code.callback if loop.callback else Code.call, *places, loop.address, loop.data, one_exponent]


def _version(tape: Tape, count: int, columns: range, in_c: bool) -> tuple[list[list[int]], int]:
    """Its three parts, and the number of registers that it uses."""
    steps, outputs = _simplest(tape, count, in_c)
    inputs = [i for i, step in enumerate(steps) if step[0] == "input"]
    by_row = {i for i in inputs if steps[i][1] in columns}
    for i, step in enumerate(steps):
        if is_call(step) and not by_row.isdisjoint(step[1:]):
            by_row.add(i)
    if len(outputs) > count:  # a correction is written over each output, so each needs a register to itself
        steps.append(("constant", 1.0))
        for j, i in enumerate(outputs[:count]):
            if i not in by_row or i in inputs or outputs.count(i) > 1:
                outputs[j] = len(steps)
                steps.append(("multiply", i, steps.index(("constant", 1.0))))
                by_row.add(outputs[j])
    idle = _fuse(steps, outputs, by_row).union(inputs)
    calls = {i: step[1:] if is_call(step) else () for i, step in enumerate(steps) if i not in idle}
    spread = {x for i in by_row for x in calls.get(i, ())}.union(outputs, inputs) - by_row
    order = sorted(calls, key=lambda i: i in by_row)
    last_use = {x: i for i in order for x in calls[i]}
    register, used = {i: steps[i][1] for i in inputs}, len(inputs)
    kept, free, parts = {*register, *spread, *outputs}, list[int](), [list[int](), list[int]()]
    for i in order:
        # A result never replaces its own argument, since a loop on overlapping arrays is not vectorised.
        register[i], used = (free.pop(), used) if free else (used, used + 1)
        free += [register[x] for x in sorted(set(calls[i]) - kept) if last_use[x] == i]
        parts[i in by_row] += _encoded(steps, i, register)
    parts[0] += [x for i in sorted(spread) for x in (Code.spread, register[i], 0, 0, 0, 0)]
    return [[register[i] for i in outputs], *parts], used


@alone()
def program_of(tape: Tape, columns: range, in_c: bool = False) -> Program | None:
    """The inputs in `columns` come from rows; `in_c` is for `loop_of`. None if it cannot be interpreted."""
    calls = [step for step in tape.steps if _is_foreign(step)]
    sizes = Counter((kin_of(name), *args) for name, *args in calls)
    if any(len(key) + size > MOST_ARGUMENTS for key, size in sizes.items()):
        return None
    calls_python = any(loop_of(step[:1], len(step) - 1, in_c).callback for step in calls)
    count, inputs = len(tape.outputs), sum(step[0] == "input" for step in tape.steps)
    (ordinary, fewer), (whole, more) = (_version(x, count, columns, in_c) for x in (tape.ordinary, tape))
    starts = np.cumsum([_HEADER, *map(len, ordinary + whole)])
    width = _WORTH_A_CALLBACK if calls_python else _IN_CACHE
    header = [max(fewer, more), width, inputs, count, *starts[:4], *starts[3:]]
    return Program(
        np.array([*header, *(x for part in ordinary + whole for x in part)], np.int64), calls_python
    )

"""Tapes run in compiled code, a few hundred elements at a time. Importing this module loads Numba.

A tape is data, so one interpreter serves every model: Numba compiles it once, and keeps it on disk.
`programs.py` has the encoding. Registers are stretches of one array, each `width` long.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lifetest.likelihoods.arrays import Array, Index
from lifetest.likelihoods.autodiff import programs
from lifetest.likelihoods.autodiff.programs import (
    INPUTS,
    MOST_ARGUMENTS,
    ORDINARY,
    OUTPUTS,
    REGISTERS,
    WHOLE,
    WIDTH,
    Code,
)
from lifetest.likelihoods.logmath.jit import BARE, compiled, version

_STRIDES = MOST_ARGUMENTS + 1  # a loop is given a frame: the addresses of arrays, their strides, their length
_LENGTH = 2 * _STRIDES
_U = np.uint64  # a signed index is checked for being negative, and then its loop is not vectorised


def _compiled(function: Any, signature: Any = None, **options: Any) -> Any:
    function.__qualname__ += version(programs.__file__)
    return compiled(function, signature, **options)


def _bare(function: Any, signature: Any = None) -> Any:
    return _compiled(function, signature, **BARE)


def _calling(context: Any, address: Any, arrays: Any, length: Any, strides: Any, data: Any) -> Any:
    """Call the inner loop of a ufunc, or a fused loop. Every argument is an address or an integer."""

    def generate(context: Any, builder: Any, signature: Any, addresses: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        loop = builder.inttoptr(addresses[0], ir.FunctionType(ir.VoidType(), [pointer] * 4).as_pointer())
        builder.call(loop, [builder.inttoptr(x, pointer) for x in addresses[1:]])
        return context.get_dummy_value()

    return types.void(*[types.int64] * 5), generate


_call: Any = intrinsic(_calling)


@_bare
def _steps(code: Index, part: int, r: Array, width: int, count: int, size: int, frame: Index) -> bool:
    """One part of a program on `count` elements, which it may spread to `size`. False if it was stopped."""
    at, end, n = code[part], code[part + 1], _U(count)
    while at < end:
        kind, arguments = code[_U(at)], code[_U(at + 2)]
        out, a, b = _U(code[_U(at + 1)] * width), _U(code[_U(at + 3)] * width), _U(code[_U(at + 4)] * width)
        c = _U(code[_U(at + 5)] * width)
        if count == 1 and kind <= Code.negative:  # setting up a loop would take longer than the step
            x, y = r[a], r[b if arguments > 1 else a]
            r[out] = (
                x * y
                if kind == Code.multiply
                else x + y
                if kind == Code.add
                else x - y
                if arguments > 1
                else -x
            )
        elif kind == Code.fused:
            _call(code[_U(at + 3)], np.int64(r.ctypes.data), width, count, 0)
        elif kind == Code.multiply:
            for i in range(n):
                r[out + i] = r[a + i] * r[b + i]
        elif kind == Code.add:
            for i in range(n):
                r[out + i] = r[a + i] + r[b + i]
        elif kind == Code.subtract:
            for i in range(n):
                r[out + i] = r[a + i] - r[b + i]
        elif kind == Code.negative:
            for i in range(n):
                r[out + i] = -r[a + i]
        elif kind == Code.product_plus:
            for i in range(n):
                r[out + i] = r[a + i] * r[b + i] + r[c + i]
        elif kind == Code.product_minus:
            for i in range(n):
                r[out + i] = r[a + i] * r[b + i] - r[c + i]
        elif kind == Code.minus_product:
            for i in range(n):
                r[out + i] = r[c + i] - r[a + i] * r[b + i]
        elif kind == Code.product_times:
            for i in range(n):
                r[out + i] = r[a + i] * r[b + i] * r[c + i]
        elif kind == Code.true_divide:
            for i in range(n):
                r[out + i] = r[a + i] / r[b + i]
        elif kind == Code.square:
            for i in range(n):
                r[out + i] = r[a + i] * r[a + i]
        elif kind == Code.where:
            for i in range(n):
                first, second = r[b + i], r[c + i]
                r[out + i] = first if r[a + i] != 0 else second
        elif kind == Code.less:
            for i in range(n):
                r[out + i] = r[a + i] < r[b + i]
        elif kind == Code.less_equal:
            for i in range(n):
                r[out + i] = r[a + i] <= r[b + i]
        elif kind == Code.equal:
            for i in range(n):
                r[out + i] = r[a + i] == r[b + i]
        elif kind == Code.not_equal:
            for i in range(n):
                r[out + i] = r[a + i] != r[b + i]
        elif kind == Code.logical_or:
            for i in range(n):
                r[out + i] = r[a + i] + r[b + i] != 0
        elif kind == Code.logical_not:
            for i in range(n):
                r[out + i] = r[a + i] == 0
        elif kind == Code.constant:
            value = np.int64(code[at + 3]).view(np.float64)
            for i in range(n):
                r[out + i] = value
        elif kind == Code.spread:
            if size == count:  # these steps come last
                break
            if count == 1:
                value = r[out]
                for i in range(_U(size)):
                    r[out + i] = value
            else:
                for i in range(_U(size - count)):
                    r[out + n + i] = r[out + i]
        elif kind != Code.reserve:
            origin, more, base = np.int64(r.ctypes.data), at + 3 + arguments, np.int64(frame.ctypes.data)
            for j in range(arguments + 1):
                frame[j] = origin + 8 * width * code[at + 3 + j if j < arguments else at + 1]
                frame[_STRIDES + j] = 0 if j == 1 and code[more + 2] else 8
            frame[_LENGTH] = count
            _call(code[more], base, base + 8 * _LENGTH, base + 8 * _STRIDES, code[more + 1])
            if kind == Code.callback and frame[_LENGTH]:
                return False
        at += 6 + arguments
    return True


@_bare
def _mend(code: Index, r: Array, spare: Array, width: int, points: int, size: int, frame: Index) -> bool:
    """Replace the ordinary outputs by those of the whole tape, wherever a rare case holds."""
    outputs, rare = code[OUTPUTS], 0
    flags = _U(code[code[ORDINARY] + outputs] * width)
    for i in range(_U(size)):
        rare += r[flags + i] != 0
    if not rare:
        return True
    places, found = frame[_LENGTH + 1 :], 0
    for j in range(size):
        places[found] = j
        found += r[flags + _U(j)] != 0
    few = 4 * rare < size  # then they are gathered, and each is treated as a point with one row
    for first in range(0, code[INPUTS] * width, width):
        for j in range(rare if few else size):
            spare[first + j] = r[first + (places[j] if few else j)]
    points, size = (rare, rare) if few else (points, size)
    if not (
        _steps(code, WHOLE + 1, spare, width, points, size, frame)
        and _steps(code, WHOLE + 2, spare, width, size, size, frame)
    ):
        return False
    for output in range(outputs):
        right, wrong = code[code[WHOLE] + output] * width, code[code[ORDINARY] + output] * width
        for j in range(rare):
            r[wrong + places[j]] = spare[right + (j if few else places[j])]
    return True


@_compiled
def room(code: Index, elements: int) -> tuple[int, int]:
    """The lengths of the `memory` and the `frame` that `add_rows_in` needs for so many points times rows."""
    width = min(code[WIDTH], elements) + 8
    return (2 * code[REGISTERS] + 1) * width + 8, _LENGTH + 1 + 2 * width


def _given(kind: Any, dimensions: int) -> Any:
    return types.Array(kind, dimensions, "C", readonly=True)


# With one signature, which takes writable arrays too, every caller shares one compilation.
_ARGUMENTS = (
    _given(types.int64, 1),
    *(_given(types.float64, n) for n in (2, 1, 3, 2)),
    _given(types.int64, 1),
    types.float64[:, ::1],
)


@partial(_bare, signature=types.boolean(types.float64[::1], types.int64[::1], *_ARGUMENTS))
def add_rows_in(
    memory: Array,
    frame: Index,
    code: Index,
    variables: Array,
    constants: Array,
    columns: Array,
    weight: Array,
    tests: Index,
    totals: Array,
) -> bool:
    """Add weight · output to `totals` (outputs, points), row after row. False if a callback was stopped.

    `variables` is (k, points). `columns` is (columns, rows, tests) and `weight` (rows, tests), though either
    may have one test for all. The points belong to `tests` in equal runs. A tape's inputs are the variables,
    the columns and then the constants.

    With one point, `totals` may be (outputs, rows) instead. It then gets each row's outputs, unweighted.
    """
    (k, total), outputs = variables.shape, code[OUTPUTS]
    summed = totals.shape[1] == total
    rows = len(weight) if summed else totals.shape[1]
    each, width = 1 if total == len(tests) else total // len(tests), min(code[WIDTH], total * rows) + 8
    weights = code[REGISTERS] * width
    r = memory[(-np.int64(memory.ctypes.data) & 63) >> 3 :]  # it begins on a line of the processor's cache
    spare, owner = r[weights + width :], frame[-width:]
    checked = code[ORDINARY + 1] - code[ORDINARY] > outputs
    for first in range(0, total, code[WIDTH]):
        points = min(code[WIDTH], total - first)
        together, n = rows if rows * points <= code[WIDTH] else code[WIDTH] // points, _U(points)
        alone, in_order = points == 1 or (first + points - 1) // each == first // each, True
        for i in range(1 if alone else points):
            owner[i] = tests[first + i if each == 1 else (first + i) // each]
            in_order &= owner[i] == owner[0] + i
        for j in range(k):
            for i in range(n):
                r[_U(j * width) + i] = variables[j, _U(first) + i]
        for j in range(len(constants)):
            for i in range(n):
                r[_U((k + len(columns) + j) * width) + i] = constants[j]
        if not _steps(code, ORDINARY + 1, r, width, points, points * together, frame):
            return False
        for row in range(0, rows, together):
            count = min(together, rows - row)
            one_weight = points > 1 and (alone or weight.shape[1] == 1)  # for all the points of a row
            for j in range(len(columns) + (summed and not one_weight)):
                table = columns[j] if j < len(columns) else weight
                start, shared = (k + j) * width if j < len(columns) else weights, table.shape[1] == 1
                if points == 1:
                    for i in range(_U(count)):
                        r[_U(start) + i] = table[_U(row) + i, _U(0 if shared else owner[0])]
                    continue
                for line in range(count):
                    to, source = _U(start + line * points), _U(row + line)
                    if shared or alone:
                        value = table[source, _U(0 if shared else owner[0])]
                        for i in range(n):
                            r[to + i] = value
                    elif in_order:
                        test = _U(owner[0])
                        for i in range(n):
                            r[to + i] = table[source, test + i]
                    else:
                        for i in range(n):
                            r[to + i] = table[source, _U(owner[i])]
            size = count * points
            if not _steps(code, ORDINARY + 2, r, width, size, size, frame):
                return False
            if checked and not _mend(code, r, spare, width, points, size, frame):
                return False
            for j in range(outputs):
                w, x = _U(weights), _U(code[code[ORDINARY] + j] * width)
                if not summed:
                    for i in range(_U(count)):
                        totals[j, _U(row) + i] = r[x + i]
                    continue
                if points == 1:
                    running = totals[j, first]
                    for i in range(_U(count)):
                        running += r[w + i] * r[x + i]
                    totals[j, first] = running
                    continue
                for line in range(_U(count)):
                    if one_weight:
                        value = weight[_U(row) + line, _U(0 if weight.shape[1] == 1 else owner[0])]
                        for i in range(n):
                            totals[j, _U(first) + i] += value * r[x + line * n + i]
                    else:
                        for i in range(n):
                            totals[j, _U(first) + i] += r[w + line * n + i] * r[x + line * n + i]
    return True


def _add_rows(
    code: Index,
    variables: Array,
    constants: Array,
    columns: Array,
    weight: Array,
    tests: Index,
    totals: Array,
) -> bool:
    numbers, words = room(code, totals.shape[1] * len(weight))
    memory, frame = np.empty(numbers), np.empty(words, np.int64)
    return add_rows_in(memory, frame, code, variables, constants, columns, weight, tests, totals)


@cache
def with_own_memory() -> Any:
    """`add_rows_in` without its first two arguments. NUTS does not need it, so it is compiled on demand."""
    return _compiled(_add_rows, types.boolean(*_ARGUMENTS))

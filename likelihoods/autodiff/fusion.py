"""A program in which each run of arithmetic between two calls is one loop of machine code.

The interpreter writes every step's result to memory. A fused loop keeps them in the processor, and is about
twice as fast. It does the same exact operations in the same order, so no digit changes. LLVM takes some
hundredths of a second over a program, so only one that is much used is worth fusing.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from lifetest.likelihoods.arrays import Index
from lifetest.likelihoods.autodiff.programs import INPUTS, ORDINARY, Code, Program
from lifetest.likelihoods.system.machine_code import DOUBLE, WORD, machine_code, write_loops
from lifetest.likelihoods.system.threads import alone

_SIGNATURE = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer(), WORD, WORD, WORD])


def _truth(b: Any, condition: Any, like: Any) -> Any:
    return b.select(condition, like.type(1.0), like.type(0.0))


def _nonzero(b: Any, x: Any) -> Any:
    return b.fcmp_unordered("!=", x, x.type(0.0))


#: What LLVM's builder `b` is to do for each of the interpreter's own operations.
_ARITHMETIC: dict[int, Callable[..., Any]] = {
    Code.add: lambda b, x, y: b.fadd(x, y),
    Code.subtract: lambda b, x, y: b.fsub(x, y),
    Code.multiply: lambda b, x, y: b.fmul(x, y),
    Code.true_divide: lambda b, x, y: b.fdiv(x, y),
    Code.negative: lambda b, x: b.fneg(x),
    Code.square: lambda b, x: b.fmul(x, x),
    Code.product_plus: lambda b, x, y, z: b.fadd(b.fmul(x, y), z),
    Code.product_minus: lambda b, x, y, z: b.fsub(b.fmul(x, y), z),
    Code.minus_product: lambda b, x, y, z: b.fsub(z, b.fmul(x, y)),
    Code.product_times: lambda b, x, y, z: b.fmul(b.fmul(x, y), z),
    Code.where: lambda b, x, y, z: b.select(_nonzero(b, x), y, z),
    Code.less: lambda b, x, y: _truth(b, b.fcmp_ordered("<", x, y), x),
    Code.less_equal: lambda b, x, y: _truth(b, b.fcmp_ordered("<=", x, y), x),
    Code.equal: lambda b, x, y: _truth(b, b.fcmp_ordered("==", x, y), x),
    Code.not_equal: lambda b, x, y: _truth(b, b.fcmp_unordered("!=", x, y), x),
    Code.logical_or: lambda b, x, y: _truth(b, _nonzero(b, b.fadd(x, y)), x),
    Code.logical_not: lambda b, x: _truth(b, b.not_(_nonzero(b, x)), x),
}


class _Step(NamedTuple):
    kind: int
    result: int
    arguments: list[int]
    further: list[int]

    @property
    def is_arithmetic(self) -> bool:
        return self.kind in _ARITHMETIC or self.kind == Code.constant

    @property
    def words(self) -> list[int]:
        return [self.kind, self.result, len(self.arguments), *self.arguments, *self.further]


def _decoded(part: Index) -> Iterator[_Step]:
    words, at = part.tolist(), 0
    while at < len(words):
        kind, result, count = words[at : at + 3]
        at += 6 + count
        yield _Step(kind, result, words[at - 3 - count : at - 3], words[at - 3 : at])


def _write_loop(module: Any, name: str, run: list[_Step], kept: set[int]) -> None:
    """A function of the registers, their width and the count of elements. It stores the registers `kept`."""
    function = ir.Function(module, _SIGNATURE, name)
    registers, width, count, _ = function.args
    b = ir.IRBuilder(function.append_basic_block())

    def body(element: Any, kind: Any) -> None:
        def place(register: int) -> Any:
            offset = b.add(b.mul(width, WORD(register)), element)
            return b.bitcast(b.gep(registers, [offset]), kind.as_pointer())

        values: dict[int, Any] = {}
        for step in run:
            values |= {x: b.load(place(x), align=8) for x in step.arguments if x not in values}
            values[step.result] = (
                kind(float(np.int64(step.further[0]).view(np.float64)))
                if step.kind == Code.constant
                else _ARITHMETIC[step.kind](b, *(values[x] for x in step.arguments))
            )
        for register in sorted(kept):
            b.store(values[register], place(register), align=8)

    write_loops(b, count, count, body)


@alone()
def fused(program: Program) -> Program:
    """The program with its ordinary version fused. The whole tape is seldom run, and stays as it is."""
    code, module, loops = program.code, ir.Module(), list[_Step]()
    outputs, *starts = code[ORDINARY : ORDINARY + 4]
    # Going backwards shows which registers a later step still reads. Rare cases read the inputs again.
    wanted, parts = {*range(code[INPUTS]), *code[outputs : starts[0]].tolist()}, list[list[_Step]]()
    for start, end in ((starts[1], starts[2]), (starts[0], starts[1])):
        parts.insert(0, [])
        for is_arithmetic, group in groupby([*_decoded(code[start:end])][::-1], lambda x: x.is_arithmetic):
            run = [*group][::-1]
            if is_arithmetic:
                _write_loop(module, f"loop{len(loops)}", run, wanted & {step.result for step in run})
                loops.append(_Step(Code.fused, 0, [], [0, 0, 0]))
            parts[0][:0] = loops[-1:] if is_arithmetic else run
            for step in reversed(run):
                if step.kind != Code.spread:
                    wanted = wanted - {step.result} | set(step.arguments)
    engine = machine_code(str(module))
    for i, loop in enumerate(loops):
        loop.further[0] = engine.get_function_address(f"loop{i}")
    words = [
        code[outputs : starts[0]].tolist(),
        *([x for step in part for x in step.words] for part in parts),
    ]
    new = np.array([*code, *(x for part in words for x in part)], np.int64)
    new[ORDINARY : ORDINARY + 4] = np.cumsum([len(code), *map(len, words)])
    return replace(program, code=new, is_fused=True)

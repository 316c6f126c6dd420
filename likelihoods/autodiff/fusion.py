"""A program in which each run of arithmetic between two calls is one loop of machine code.

The interpreter writes every step's result to memory. A fused loop keeps them in the processor, and is about
twice as fast. It does the same exact operations in the same order, so no digit changes. LLVM takes some
hundredths of a second over a program, so only one that is much used is worth fusing.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir

from lifetest.likelihoods.arrays import Index
from lifetest.likelihoods.autodiff.programs import INPUTS, ORDINARY, Code, Program
from lifetest.likelihoods.system.threads import alone

_LANES = 8
_WORD, _DOUBLE = ir.IntType(64), ir.DoubleType()
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer(), _WORD, _WORD, _WORD])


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
    b, done = ir.IRBuilder(function.append_basic_block()), _WORD(0)
    for lanes, kind in ((_LANES, ir.VectorType(_DOUBLE, _LANES)), (1, _DOUBLE)):  # then the odd elements
        before, (test, body, after) = b.block, (function.append_basic_block() for _ in range(3))
        b.branch(test)
        b.position_at_end(test)
        first, done = done, b.phi(_WORD)
        done.add_incoming(first, before)
        done.add_incoming(later := b.add(done, _WORD(lanes)), body)
        b.cbranch(b.icmp_signed("<=", later, count), body, after)
        b.position_at_end(body)

        def place(register: int, element: Any = done, kind: Any = kind) -> Any:
            return b.bitcast(
                b.gep(registers, [b.add(b.mul(width, _WORD(register)), element)]), kind.as_pointer()
            )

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
        b.branch(test)
        b.position_at_end(after)
    b.ret_void()


@cache  # it is never freed, because programs hold only its addresses
def _machine_code(assembly: str) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not say
        features = ""
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(binding.get_host_cpu_name(), features, opt=1, jit=True)
    module = binding.parse_assembly(assembly)
    module.triple = machine.triple
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine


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
    engine = _machine_code(str(module))
    for i, loop in enumerate(loops):
        loop.further[0] = engine.get_function_address(f"loop{i}")
    words = [
        code[outputs : starts[0]].tolist(),
        *([x for step in part for x in step.words] for part in parts),
    ]
    new = np.array([*code, *(x for part in words for x in part)], np.int64)
    new[ORDINARY : ORDINARY + 4] = np.cumsum([len(code), *map(len, words)])
    return replace(program, code=new, is_fused=True)

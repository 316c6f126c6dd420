"""Loops over arrays of doubles, turned into machine code by LLVM. Importing this module loads llvmlite."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding, ir

LANES = 8  # doubles that a loop takes at a time
WORD, DOUBLE = ir.IntType(64), ir.DoubleType()
# Not `threads.alone`: the thread that holds that may be waiting for one that needs its first logarithm.
_compiling = threading.Lock()


def write_loops(b: Any, in_vectors: Any, count: Any, body: Callable[[Any, Any], None]) -> None:
    """Have LLVM's builder `b` go through `count` elements, and then return.

    Whole vectors are taken from the first `in_vectors` of them, and the rest one by one. `body` gets the
    place and the type of what is taken.
    """
    done = WORD(0)
    for lanes, kind, end in ((LANES, ir.VectorType(DOUBLE, LANES), in_vectors), (1, DOUBLE, count)):
        before, (test, inside, after) = b.block, (b.append_basic_block() for _ in range(3))
        b.branch(test)
        b.position_at_end(test)
        first, done = done, b.phi(WORD)
        done.add_incoming(first, before)
        later = b.add(done, WORD(lanes))
        b.cbranch(b.icmp_signed("<=", later, end), inside, after)
        b.position_at_end(inside)
        body(done, kind)
        done.add_incoming(later, b.block)
        b.branch(test)
        b.position_at_end(after)
    b.ret_void()


def machine_code(assembly: str) -> Any:
    """For this processor. Its `get_function_address` finds each function by name."""
    with _compiling:
        return _engine(assembly)


@cache  # it is never freed, because its users hold only addresses
def _engine(assembly: str) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()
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

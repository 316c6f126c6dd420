"""exp, expm1, log and log1p without a branch or a table, so that a processor takes several numbers at once.

Each is a power of two and a short series for what is left, with the rounding errors of the large terms
carried along. The error is under one unit in the last place. Importing this module loads llvmlite.
"""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import reduce
from typing import Any

from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from lifetest.likelihoods.system.machine_code import DOUBLE, LANES, WORD, machine_code, write_loops

_LOG_2 = math.floor(math.log(2) * 2**42) / 2**42  # so short that a whole multiple of it is exact
_REST_OF_LOG_2 = float(Context(prec=40).subtract(Context(prec=40).ln(2), Decimal(_LOG_2)))
_WHOLE = 1.5 * 2.0**52  # adding it rounds to a whole number, which is then in the last bits
_LEAST = 2.0**-1022  # the least double that has all its digits
_FRACTION, _BIAS = 52, 1023  # a double's bits after the point, and what is added to its exponent


@dataclass(frozen=True)
class _Number:
    """A double or a vector of them. Arithmetic on it has LLVM's builder `b` write that operation."""

    b: Any
    value: Any

    def _of(self, other: "_Number | float") -> Any:
        return other.value if isinstance(other, _Number) else self.value.type(float(other))

    def _new(self, operation: Callable[..., Any], *operands: "_Number | float") -> "_Number":
        return _Number(self.b, operation(*map(self._of, operands)))

    def __add__(self, other: "_Number | float") -> "_Number":
        return self._new(self.b.fadd, self, other)

    def __sub__(self, other: "_Number | float") -> "_Number":
        return self._new(self.b.fsub, self, other)

    def __mul__(self, other: "_Number | float") -> "_Number":
        return self._new(self.b.fmul, self, other)

    def __truediv__(self, other: "_Number | float") -> "_Number":
        return self._new(self.b.fdiv, self, other)

    def times_plus(self, factor: "_Number | float", term: "_Number | float") -> "_Number":
        """With one rounding."""
        kind, module = self.value.type, self.b.module
        name = "llvm.fma.f64" if kind == DOUBLE else f"llvm.fma.v{LANES}f64"
        fma = module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind] * 3), name)
        return self._new(lambda *x: self.b.call(fma, x), self, factor, term)

    def choose(self, test: str, limit: float, yes: "_Number | float", no: "_Number | float") -> "_Number":
        """By a test such as "<", which a NaN fails."""
        holds = self.b.fcmp_ordered(test, self.value, self._of(limit))
        return self._new(lambda *x: self.b.select(holds, *x), yes, no)

    def all_between(self, least: float, most: float) -> Any:
        b, x = self.b, self.value
        each = b.and_(b.fcmp_ordered(">", x, self._of(least)), b.fcmp_ordered("<", x, self._of(most)))
        flags = ir.IntType(1 if x.type == DOUBLE else LANES)
        return b.icmp_signed("==", b.bitcast(each, flags), flags(-1))

    def clipped(self, least: float, most: float) -> "_Number":
        raised = self.choose("<", least, least, self)
        return raised.choose(">", most, most, raised)

    def on_bits(self, **operations: int) -> "_Number":
        """LLVM's operations on integers, in the order given, each with a constant."""
        kind = WORD if self.value.type == DOUBLE else ir.VectorType(WORD, LANES)
        bits = self.b.bitcast(self.value, kind)
        for name, constant in operations.items():
            bits = getattr(self.b, name)(bits, kind(constant))
        return _Number(self.b, self.b.bitcast(bits, self.value.type))


def _bits(x: float) -> int:
    return int(struct.unpack("q", struct.pack("d", x))[0])


def _shortened(taylor: Sequence[float], terms: int, least: float, most: float) -> list[float]:
    """The coefficients of a polynomial that is as near to that series over a range as so few terms can be."""
    whole = Polynomial(taylor)
    dropped = whole.convert([least, most], Chebyshev)
    dropped.coef[:terms] = 0
    return [float(x) for x in (whole - dropped.convert(kind=Polynomial)).coef[:terms]]


_EXP_SERIES = _shortened([1 / math.factorial(n) for n in range(3, 18)], 10, -0.347, 0.347)
_LOG_SERIES = _shortened([2 / n for n in range(3, 29, 2)], 8, 0, 0.0295)


def _polynomial(x: _Number, square: _Number, coefficients: Sequence[float]) -> _Number:
    """Horner's rule on pairs of terms, which halves the wait. The constant term is first."""
    pairs = [x.times_plus(b, a) for a, b in zip(coefficients[::2], coefficients[1::2], strict=True)]
    return reduce(lambda higher, pair: higher.times_plus(square, pair), reversed(pairs))


def _sum(large: _Number, small: _Number | float, rest: _Number) -> _Number:
    """With the rounding error of the first two put back (Dekker, 1971)."""
    rounded = large + small
    return rounded + (large - rounded + small + rest)


def _split_exp(x: _Number) -> tuple[_Number, _Number, _Number]:
    """k + `_WHOLE`, r and a small rest, such that exp(x) is 2^k (1 + r + rest)."""
    whole = x.times_plus(1 / math.log(2), _WHOLE)
    k = whole - _WHOLE
    r, lost = k.times_plus(-_LOG_2, x), k * -_REST_OF_LOG_2
    rest = (square := r * r) * r.times_plus(_polynomial(r, square, _EXP_SERIES), 0.5)
    return whole, r, lost.times_plus(r + 1 + rest, rest)


def _power_of_two(whole: _Number, more: int = 0) -> _Number:
    """2^(k + more), from k + `_WHOLE`."""
    return whole.on_bits(add=_BIAS + more, shl=_FRACTION)


def _exp(x: _Number, ordinary: bool) -> _Number:
    whole, r, rest = _split_exp(x if ordinary else x.clipped(-746, 710))
    near_one = _sum(_Number(x.b, x.value.type(1.0)), r, rest)
    if ordinary:
        return near_one * _power_of_two(whole)
    # 2^k itself may be out of range where the result is not, so it is applied in two halves.
    half = (whole - _WHOLE).times_plus(0.5, _WHOLE)
    return near_one * _power_of_two(half) * _power_of_two(whole - half + _WHOLE)


def _expm1(x: _Number, ordinary: bool) -> _Number:
    whole, r, rest = _split_exp(x if ordinary else x.clipped(-40, 710))
    scale = _power_of_two(whole, -1)  # half the result is found, since 2^k may overflow
    large = scale - 0.5
    found = _sum(large, scale * r, scale.times_plus(rest, scale - large - 0.5)) * 2
    return (x * x).choose("<", 1e-40, x, found)


def _split_log(x: _Number) -> tuple[_Number, _Number]:
    """k and f such that x is 2^k (1 + f), with 1 + f between √½ and √2."""
    lowest = _bits(math.sqrt(0.5))
    moved = x.on_bits(add=_bits(1.0) - lowest)
    k = moved.on_bits(lshr=_FRACTION, or_=_bits(_WHOLE)) - (_WHOLE + _BIAS)
    return k, moved.on_bits(and_=2**_FRACTION - 1, add=lowest) - 1


def _joined_log(k: _Number, f: _Number, rest: _Number | float) -> _Number:
    """k log 2 + log(1 + f) + rest."""
    # With s = f / (2 + f), log(1 + f) is 2 artanh(s) = f − f²/2 + s (f²/2 + 2s²/3 + 2s⁴/5 + ...).
    s, minus_half = f / (f + 2), f * -0.5
    series = (square := s * s) * _polynomial(square, square * square, _LOG_SERIES)
    small = s.times_plus(series - minus_half * f, k.times_plus(_REST_OF_LOG_2, rest))
    return _sum(k * _LOG_2, f, minus_half.times_plus(f, small))


def _with_ends(x: _Number, log: _Number) -> _Number:
    """From a `log` of x that holds where x is positive and finite."""
    return x.choose(">", 0, x.choose("<", math.inf, log, x), x.choose("==", 0, -math.inf, math.nan))


def _log(x: _Number, ordinary: bool) -> _Number:
    if ordinary:
        return _joined_log(*_split_log(x), 0)
    k, f = _split_log(x.choose("<", _LEAST, x * 2.0**54, x))  # a subnormal number has no exponent to read
    return _with_ends(x, _joined_log(x.choose("<", _LEAST, k - 54, k), f, 0))


def _log1p(x: _Number, ordinary: bool) -> _Number:
    k, f = _split_log(rounded := x + 1)
    lost = (x - (rounded - 1)) / rounded
    found = _joined_log(k, k.choose("==", 0, x, f), k.choose("==", 0, 0, lost))
    return x.choose("==", 0, x, found if ordinary else _with_ends(rounded, found))  # a zero keeps its sign


#: Each formula, and its ordinary range. There it needs fewer steps, which give the same digits.
_FORMULAS = {
    "exp": (_exp, -700.0, 700.0),
    "expm1": (_expm1, -40.0, 700.0),
    "log": (_log, _LEAST, math.inf),
    "log1p": (_log1p, -1.0, math.inf),
}


def inner_loop(name: str) -> int:
    """The address of that function, as a loop of the kind that a NumPy ufunc has."""
    (formula, least, most), module, words = _FORMULAS[name], ir.Module(), WORD.as_pointer()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [words] * 4), "loop")
    b, (arrays, length, strides, _) = ir.IRBuilder(function.append_basic_block()), function.args
    starts, steps = ([b.load(b.gep(x, [WORD(i)])) for i in range(2)] for x in (arrays, strides))
    count, contiguous = b.load(length), b.and_(*(b.icmp_signed("==", x, WORD(8)) for x in steps))

    def body(element: Any, kind: Any) -> None:
        source, target = (
            b.inttoptr(b.add(start, b.mul(element, step)), kind.as_pointer())
            for start, step in zip(starts, steps, strict=True)
        )
        x = _Number(b, b.load(source, align=8))
        with b.if_else(x.all_between(least, most), likely=True) as branches:
            for ordinary, branch in zip((True, False), branches, strict=True):
                with branch:
                    b.store(formula(x, ordinary).value, target, align=8)

    write_loops(b, b.select(contiguous, count, WORD(0)), count, body)
    return int(machine_code(str(module)).get_function_address("loop"))

"""The low-level operations that compiled code takes directly from LLVM.

Each Python body defines the semantics; `codegen/lowering.py` supplies the instructions that replace
it.
"""

import ctypes
import math
import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import Any


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0.0 else math.nan


def copysign(magnitude: float, sign: float) -> float:
    return math.copysign(magnitude, sign)


def fma(a: float, b: float, c: float) -> float:
    """Return a·b + c with one rounding on every CPU, for sums whose accuracy depends on that."""
    return float(Fraction(a) * Fraction(b) + Fraction(c))


def multiply_add(a: float, b: float, c: float) -> float:
    """Return a·b + c, as a fused multiply-add if the CPU has one."""
    return a * b + c


def horner(x: float, coefficients: Sequence[float]) -> float:
    """Evaluate a polynomial by Horner's rule. The coefficients are in order of rising power."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = multiply_add(total, x, coefficient)
    return total


ROW, TERMS = 8, 10  # `horner_rows` evaluates ROW polynomials of TERMS coefficients each.


def horner_rows(x: float, table: Any, start: int) -> tuple[float, ...]:
    """Evaluate `ROW` polynomials at once by Horner's rule, as one SIMD vector.

    The coefficients are a C-ordered (TERMS, ROW) block at `table[start]`, with a row for each
    power, lowest first.
    """
    return tuple(horner(x, [table[start + ROW * n + k] for n in range(TERMS)]) for k in range(ROW))


def to_bits(x: float) -> int:
    """Reinterpret a float64's bits as an int64."""
    return struct.unpack("q", struct.pack("d", x))[0]


def from_bits(bits: int) -> float:
    """Reinterpret an int64's bits as a float64."""
    return struct.unpack("d", struct.pack("q", bits))[0]


def doubles_at(address: int) -> Any:
    return ctypes.cast(address, ctypes.POINTER(ctypes.c_double))


def integers_at(address: int) -> Any:
    return ctypes.cast(address, ctypes.POINTER(ctypes.c_int64))


def bytes_at(address: int) -> Any:
    return ctypes.cast(address, ctypes.POINTER(ctypes.c_int8))


def copy_eight(target: int, source: int) -> None:
    """Copy eight doubles between addresses, as one vector."""
    ctypes.memmove(target, source, 64)


def repeat_eight(target: int, source: int) -> None:
    """Store eight copies of one double, as one vector."""
    for k in range(8):
        ctypes.memmove(target + 8 * k, source, 8)


def prefetch(address: int) -> None:
    """Start fetching a cache line. Any address is safe."""


def call(address: int, a: int, b: int, c: int, d: int) -> int:
    """Call a C function of up to four integers or pointers, such as a compiled loop."""
    return ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)(address)(a, b, c, d)

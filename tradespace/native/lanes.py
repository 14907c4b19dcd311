"""An explicit SIMD type, for compiled code with loops and arrays that handles many cells at once.

A `Lanes` value holds `WIDTH` floats. It supports +, −, × and ÷ with other such values and with
floats. It cannot be tested by `if`; `below` selects lane by lane instead. The Python bodies here
define the semantics, and `register` supplies the LLVM code that replaces them.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Lanes: TypeAlias = Any
WIDTH = 16  # This fills at least two vector registers, which hides the latency of a division.
BYTES = 8 * WIDTH


def lanes_at(address: int) -> Any:
    """View the memory at an address, a multiple of `BYTES`, as an array of `Lanes`."""
    return np.ctypeslib.as_array(
        ctypes.cast(address, ctypes.POINTER(ctypes.c_double)), (1 << 24, WIDTH)
    )


def spread(x: float) -> Lanes:
    """Broadcast a float to every lane."""
    return np.full(WIDTH, x)


def root(x: Lanes) -> Lanes:
    """The square root of each lane."""
    return np.sqrt(x)


def below(a: Lanes, b: Lanes, if_so: Lanes, if_not: Lanes) -> Lanes:
    """Select `if_so` in the lanes where a < b, and `if_not` in the rest, including any with NaN."""
    return np.where(a < b, if_so, if_not)


def fused(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """Return a·b + c, as a fused multiply-add if the CPU has one."""
    return a * b + c


def greatest(x: Lanes) -> float:
    """The maximum over the lanes, ignoring NaN."""
    return float(np.fmax.reduce(x))


def summed(x: Lanes) -> float:
    """The sum over the lanes, added by halves so that it has the same bits on every CPU."""
    while len(x) > 1:
        x = x[: len(x) // 2] + x[len(x) // 2 :]
    return float(x[0])


def aligned(*shape: int) -> np.ndarray:
    """An array of zeros whose address is a multiple of `BYTES`, as `lanes_at` requires."""
    space = np.zeros(int(np.prod(shape)) + WIDTH)
    return space[-space.ctypes.data % BYTES // 8 :][: space.size - WIDTH].reshape(shape)


def register() -> None:
    """Register the `Lanes` type and its operations with Numba, which is imported only here."""
    from llvmlite import ir
    from numba import types
    from numba.extending import lower_builtin, models, register_model, type_callable

    vector = ir.VectorType(ir.DoubleType(), WIDTH)

    class LanesType(types.Type):
        pass

    lanes, f8 = LanesType("lanes"), types.float64
    register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, vector))

    def broadcast(builder: Any, value: Any) -> Any:
        if value.type != ir.DoubleType():
            return value
        wide = vector(None)
        for lane in range(WIDTH):
            wide = builder.insert_element(wide, value, ir.IntType(32)(lane))
        return wide

    def define(function: Any, typer: Callable[..., Any], count: int, emit: Any) -> None:
        type_callable(function)(lambda context: typer)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *(broadcast(builder, value) for value in values))

        for kinds in [(lanes, lanes), (lanes, f8), (f8, lanes)] if not count else ():
            lower_builtin(function, *kinds)(lower)
        if count:
            lower_builtin(function, *[types.Any] * count)(lower)

    def arithmetic_type(a: Any, b: Any) -> Any:
        return lanes if lanes in (a, b) and {a, b} <= {lanes, f8} else None

    def intrinsic(name: str, result: Any = vector) -> Callable[..., Any]:
        def emit(builder: Any, *values: Any) -> Any:
            kind = ir.FunctionType(result, [vector] * len(values))
            function = builder.module.declare_intrinsic(f"llvm.{name}.v{WIDTH}f64", (), kind)
            return builder.call(function, values)

        return emit

    def select_below(builder: Any, a: Any, b: Any, if_so: Any, if_not: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), if_so, if_not)

    def sum_by_halves(builder: Any, x: Any) -> Any:
        while (count := x.type.count // 2) > 0:
            masks = (range(start, start + count) for start in (0, count))
            kind = ir.VectorType(ir.IntType(32), count)
            x = builder.fadd(*(builder.shuffle_vector(x, x, kind(list(mask))) for mask in masks))
        return builder.extract_element(x, ir.IntType(32)(0))

    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            define(function, arithmetic_type, 0, getattr(ir.IRBuilder, code))
    pointer = types.CPointer(lanes)
    define(lanes_at, lambda address: pointer, 1, lambda b, x: b.inttoptr(x, vector.as_pointer()))
    define(spread, lambda x: lanes, 1, lambda _, x: x)
    define(root, lambda x: lanes, 1, intrinsic("sqrt"))
    define(fused, lambda a, b, c: lanes, 3, intrinsic("fmuladd"))
    define(greatest, lambda x: f8, 1, intrinsic("vector.reduce.fmax", ir.DoubleType()))
    define(summed, lambda x: f8, 1, sum_by_halves)
    define(below, lambda a, b, if_so, if_not: lanes, 4, select_below)

"""The LLVM instructions behind `primitives`. Importing this registers them with Numba."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from tradespace.native import primitives

_DOUBLE = ir.DoubleType()
_EIGHT = ir.VectorType(_DOUBLE, 8)


def _define(primitive: Callable[..., Any], result: Any, *operands: Any, emit: Any) -> None:
    """`emit(builder, *values)` builds the instructions."""
    typers: dict[int, Any] = {
        1: lambda a: result,
        2: lambda a, b: result,
        3: lambda a, b, c: result,
        4: lambda a, b, c, d: result,
    }
    type_callable(primitive)(lambda context: typers[len(operands)])

    @lower_builtin(primitive, *operands)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else value


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(values))
        return builder.call(builder.module.declare_intrinsic(name, [_DOUBLE], kind), values)

    return emit


_multiply_add = _intrinsic("llvm.fmuladd")


def _horner(builder: Any, x: Any, coefficients: Any) -> Any:
    *lower, total = (builder.extract_value(coefficients, k) for k in range(len(coefficients.type)))
    for coefficient in reversed(lower):
        total = _multiply_add(builder, total, x, coefficient)
    return total


def _pointer_to(element: Any) -> Callable[..., Any]:
    return lambda builder, address: builder.inttoptr(address, element.as_pointer())


def _copy_eight(builder: Any, target: Any, source: Any) -> None:
    eight = builder.load(builder.inttoptr(source, _EIGHT.as_pointer()), align=8)
    builder.store(eight, builder.inttoptr(target, _EIGHT.as_pointer()), align=8)


def _repeat_eight(builder: Any, target: Any, source: Any) -> None:
    value, eight = builder.load(builder.inttoptr(source, _DOUBLE.as_pointer())), _EIGHT(None)
    for lane in range(8):
        eight = builder.insert_element(eight, value, ir.IntType(32)(lane))
    builder.store(eight, builder.inttoptr(target, _EIGHT.as_pointer()), align=8)


def _prefetch(builder: Any, address: Any) -> None:
    pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, into_l2, data = word(0), word(2), word(1)
    builder.call(function, [builder.inttoptr(address, pointer), to_read, into_l2, data])


def _call_loop(builder: Any, address: Any, *arguments: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 3)
    builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)


_f8, _i8 = types.float64, types.int64
_define(primitives.sqrt, _f8, _f8, emit=_intrinsic("llvm.sqrt"))
_define(primitives.copysign, _f8, _f8, _f8, emit=_intrinsic("llvm.copysign"))
_define(primitives.fma, _f8, _f8, _f8, _f8, emit=_intrinsic("llvm.fma"))
_define(primitives.multiply_add, _f8, _f8, _f8, _f8, emit=_multiply_add)
_define(primitives.horner, _f8, _f8, types.UniTuple, emit=_horner)
_define(primitives.to_bits, _i8, _f8, emit=lambda b, x: b.bitcast(x, ir.IntType(64)))
_define(primitives.from_bits, _f8, _i8, emit=lambda b, x: b.bitcast(x, _DOUBLE))
_define(primitives.doubles_at, types.CPointer(_f8), _i8, emit=_pointer_to(_DOUBLE))
_define(primitives.integers_at, types.CPointer(_i8), _i8, emit=_pointer_to(ir.IntType(64)))
_define(primitives.bytes_at, types.CPointer(types.int8), _i8, emit=_pointer_to(ir.IntType(8)))
_define(primitives.copy_eight, types.none, _i8, _i8, emit=_copy_eight)
_define(primitives.repeat_eight, types.none, _i8, _i8, emit=_repeat_eight)
_define(primitives.prefetch, types.none, _i8, emit=_prefetch)
_define(primitives.call_loop, types.none, _i8, _i8, _i8, _i8, emit=_call_loop)

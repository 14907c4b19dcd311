"""The LLVM instructions that implement `native/primitives.py` in compiled code."""

from collections.abc import Callable
from typing import Any

from tradespace.native import primitives


def register() -> None:
    """Register the primitives with Numba, which is imported only here."""
    from llvmlite import ir
    from numba import types

    f8, i8, double, word = types.float64, types.int64, ir.DoubleType(), ir.IntType(64)
    _define(primitives.sqrt, f8, f8, emit=_intrinsic("llvm.sqrt"))
    _define(primitives.copysign, f8, f8, f8, emit=_intrinsic("llvm.copysign"))
    _define(primitives.fma, f8, f8, f8, f8, emit=_intrinsic("llvm.fma"))
    _define(primitives.multiply_add, f8, f8, f8, f8, emit=_intrinsic("llvm.fmuladd"))
    _define(primitives.horner, f8, f8, types.UniTuple, emit=_horner)
    row = types.UniTuple(f8, primitives.ROW)
    _define(primitives.horner_rows, row, f8, types.CPointer(f8), i8, emit=_horner_rows)
    _define(primitives.to_bits, i8, f8, emit=lambda builder, x: builder.bitcast(x, word))
    _define(primitives.from_bits, f8, i8, emit=lambda builder, x: builder.bitcast(x, double))
    _define(primitives.doubles_at, types.CPointer(f8), i8, emit=_pointer_to(double))
    _define(primitives.integers_at, types.CPointer(i8), i8, emit=_pointer_to(word))
    _define(primitives.bytes_at, types.CPointer(types.int8), i8, emit=_pointer_to(ir.IntType(8)))
    _define(primitives.copy_eight, types.none, i8, i8, emit=_copy_eight)
    _define(primitives.repeat_eight, types.none, i8, i8, emit=_repeat_eight)
    _define(primitives.prefetch, types.none, i8, emit=_prefetch)
    _define(primitives.call, i8, i8, i8, i8, i8, i8, emit=_call)


def _define(primitive: Callable[..., Any], result: Any, *operands: Any, emit: Any) -> None:
    """Give a primitive its Numba types, and its instructions from `emit(builder, *values)`."""
    from numba import types
    from numba.extending import lower_builtin, type_callable

    typers: dict[int, Any] = {
        1: lambda a: result,
        2: lambda a, b: result,
        3: lambda a, b, c: result,
        5: lambda a, b, c, d, e: result,
    }
    type_callable(primitive)(lambda context: typers[len(operands)])

    @lower_builtin(primitive, *operands)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else value


def _intrinsic(name: str) -> Callable[..., Any]:
    from llvmlite import ir

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(values))
        return builder.call(builder.module.declare_intrinsic(name, [ir.DoubleType()], kind), values)

    return emit


def _horner(builder: Any, x: Any, coefficients: Any) -> Any:
    *lower, total = (builder.extract_value(coefficients, k) for k in range(len(coefficients.type)))
    for coefficient in reversed(lower):
        total = _intrinsic("llvm.fmuladd")(builder, total, x, coefficient)
    return total


def _horner_rows(builder: Any, x: Any, table: Any, start: Any) -> Any:
    from llvmlite import ir

    kind = ir.VectorType(ir.DoubleType(), primitives.ROW)
    name, signature = f"llvm.fmuladd.v{primitives.ROW}f64", ir.FunctionType(kind, [kind] * 3)
    multiply_add = builder.module.declare_intrinsic(name, (), signature)
    first = builder.bitcast(builder.gep(table, [start]), kind.as_pointer())
    pointers = (builder.gep(first, [ir.IntType(64)(n)]) for n in range(primitives.TERMS))
    *lower, total = (builder.load(pointer, align=8) for pointer in pointers)
    for row in reversed(lower):
        total = builder.call(multiply_add, [total, _splat(builder, x, kind), row])
    values = ir.ArrayType(ir.DoubleType(), primitives.ROW)(None)
    for k in range(primitives.ROW):
        values = builder.insert_value(values, builder.extract_element(total, ir.IntType(32)(k)), k)
    return values


def _splat(builder: Any, value: Any, kind: Any) -> Any:
    """A vector of type `kind` with `value` in every lane."""
    from llvmlite import ir

    vector = kind(None)
    for lane in range(kind.count):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _pointer_to(element: Any) -> Callable[..., Any]:
    return lambda builder, address: builder.inttoptr(address, element.as_pointer())


def _copy_eight(builder: Any, target: Any, source: Any) -> None:
    from llvmlite import ir

    at = _pointer_to(ir.VectorType(ir.DoubleType(), 8))
    builder.store(builder.load(at(builder, source), align=8), at(builder, target), align=8)


def _repeat_eight(builder: Any, target: Any, source: Any) -> None:
    from llvmlite import ir

    kind = ir.VectorType(ir.DoubleType(), 8)
    eight = _splat(builder, builder.load(_pointer_to(ir.DoubleType())(builder, source)), kind)
    builder.store(eight, _pointer_to(kind)(builder, target), align=8)


def _prefetch(builder: Any, address: Any) -> None:
    from llvmlite import ir

    pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
    function = builder.module.declare_intrinsic("llvm.prefetch.p0", (), kind)
    to_read, into_l2, data = word(0), word(2), word(1)
    builder.call(function, [builder.inttoptr(address, pointer), to_read, into_l2, data])


def _call(builder: Any, address: Any, *arguments: Any) -> Any:
    from llvmlite import ir

    kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * 4)
    return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

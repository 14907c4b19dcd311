"""Compiles an equation with Numba, wraps it in a loop, and has LLVM vectorise that loop.

No fast-math flag is set anywhere. Every operation is rounded as written, so a vector lane and
the scalar remainder of a loop give the same bits, wherever a chunk begins or ends.
"""

from typing import Any, get_args

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from tradespace.native import lowering, target  # noqa: F401  (lowering registers itself)
from tradespace.native.equations import COMPILABLE, PORTS, Function, Ports

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_registered: set[Function] = set()


def build(function: Function, symbol: str) -> llvm.ModuleRef:
    """The optimised module that exports `symbol`.

    For an equation that is a loop `void(slots, arguments, count)`; for any other function, the
    function itself, which must take integers and return nothing.
    """
    module, name = _numba_module(function)
    ports = PORTS.get(function)
    arity = function.__code__.co_argcount
    entry = _loop(symbol, name, ports) if ports else _procedure(symbol, name, arity)
    wrapper = llvm.parse_assembly(entry)
    wrapper.triple, wrapper.data_layout = module.triple, module.data_layout
    module.link_in(wrapper)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    tuning.loop_unrolling = False
    builder = llvm.create_pass_builder(target.machine(), tuning)
    builder.getModulePassManager().run(module, builder)
    return module


def _numba_module(function: Function) -> tuple[llvm.ModuleRef, str]:
    for helper in COMPILABLE:
        if helper not in _registered:
            register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(helper)
            _registered.add(helper)
    *parameters, returned = (_numba_type(kind) for kind in function.__annotations__.values())
    compiled = numba.cfunc(returned(*parameters), **_OPTIONS)(function)
    return llvm.parse_assembly(compiled.inspect_llvm()), compiled.native_name.removeprefix("cfunc.")


def _numba_type(annotation: Any) -> Any:
    if members := get_args(annotation):
        return numba.types.Tuple([_numba_type(member) for member in members])
    return {float: numba.float64, int: numba.int64, None: numba.types.none}[annotation]


# Numba's calling convention is i32 f(result*, exception**, arguments...), with tuples flattened.
def _procedure(symbol: str, name: str, arity: int) -> str:
    arguments = ", ".join(f"i64 %a{k}" for k in range(arity))
    return f"""
declare i32 @"{name}"(ptr, ptr, {arguments})
define void @{symbol}({arguments}) {{
  %result = alloca ptr
  %exception = alloca ptr
  call i32 @"{name}"(ptr %result, ptr %exception, {arguments}) alwaysinline
  ret void
}}"""


def _loop(symbol: str, name: str, ports: Ports) -> str:
    """Column k of the loop is at address slots[arguments[k]]: the inputs, then the outputs.

    Cells left over from whole batches of vectors are done as one more batch, which overlaps the last.
    """
    inputs = range(len(ports.inputs))
    columns = range(len(ports.inputs) + len(ports.outputs))
    values = ", ".join(f"double %x{k}" for k in inputs)
    pointers = ", ".join(f"ptr noalias %p{k}" for k in columns)
    locate = "".join(
        f"""
  %argument{k} = getelementptr i64, ptr %arguments, i64 {k}
  %index{k} = load i64, ptr %argument{k}
  %slot{k} = getelementptr ptr, ptr %slots, i64 %index{k}
  %p{k} = load ptr, ptr %slot{k}"""
        for k in columns
    )
    width, copies = (target.lanes(), INTERLEAVE) if ports.vectorised else (1, 1)
    batch = width * copies
    shift = "".join(f"\n  %q{k} = getelementptr double, ptr %p{k}, i64 %back" for k in columns)
    shifted = pointers.replace("%p", "%q")
    cells = "".join(f"\n  %cell{k} = getelementptr double, ptr %p{k}, i64 %i" for k in columns)
    loads = "".join(f"\n  %x{k} = load double, ptr %cell{k}" for k in inputs)
    stores = "".join(
        f"""
  %result{k} = getelementptr double, ptr %result, i64 {k - len(inputs)}
  %x{k} = load double, ptr %result{k}
  store double %x{k}, ptr %cell{k}"""
        for k in columns[len(inputs) :]
    )
    return f"""
declare i32 @"{name}"(ptr, ptr, {values})
define void @block({pointers}, i64 %count) noinline "prefer-vector-width"="512" {{
entry:
  %result = alloca [{len(ports.outputs)} x double]
  %exception = alloca ptr
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]{cells}{loads}
  call i32 @"{name}"(ptr %result, ptr %exception, {values}) alwaysinline{stores}
  %next = add nuw nsw i64 %i, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %loop, label %exit, !llvm.loop !0
exit:
  ret void
}}
define void @{symbol}(ptr %slots, ptr %arguments, i64 %count) {{{locate}
  %whole = and i64 %count, -{batch}
  %short = icmp eq i64 %whole, 0
  %first = select i1 %short, i64 %count, i64 %whole
  call void @block({pointers}, i64 %first)
  %done = icmp eq i64 %first, %count
  br i1 %done, label %exit, label %tail
tail:
  %back = sub i64 %count, {batch}{shift}
  call void @block({shifted}, i64 {batch})
  br label %exit
exit:
  ret void
}}
!0 = distinct !{{!0, !1, !2}}
!1 = !{{!"llvm.loop.vectorize.width", i32 {width}}}
!2 = !{{!"llvm.loop.interleave.count", i32 {copies}}}"""


# Equations are long chains of dependent operations; several vectors in flight hide their latency.
INTERLEAVE = 4

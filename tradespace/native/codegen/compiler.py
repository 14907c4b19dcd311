"""Compiles one function to LLVM bitcode with Numba, which is imported only when needed.

No fast-math flag is set anywhere. Every operation is rounded as written, so a result is
bit-identical in a vector lane and in a loop's scalar remainder, however the equations are fused.

Loops call the bitcode by Numba's internal convention: i32 f(result*, exception**, arguments...),
with tuples flattened. Numba does not guarantee that convention, so it is tested before anything is
compiled.
"""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import resources
from typing import Any, get_args

import llvmlite.binding as llvm

from tradespace.errors import RunError
from tradespace.native.codegen import target
from tradespace.native.equations import COMPILABLE, Foreign, Function, Table, Tangent, Vector

TESTED_NUMBA = ("0.62", "0.68")


def signature(function: Function | Tangent | Foreign) -> list[str]:
    """The LLVM types of the compiled function's parameters."""
    if isinstance(function, Foreign):
        return ["ptr", "ptr", *["double"] * function.count]
    if isinstance(function, Tangent):
        return signature(function.function) + ["double"] * sum(function.active)
    *parameters, _ = function.__annotations__.values()
    kinds = (part for kind in parameters for part in get_args(kind) or (kind,))
    return ["ptr", "ptr", *({float: "double", int: "i64", Table: "ptr"}[kind] for kind in kinds)]


def bitcode(function: Function, symbol: str) -> bytes:
    """Compile a function to the bitcode of a module that defines only `symbol`."""
    with _numba_configured():
        _check_convention()
        return _compiled(function, symbol).as_bitcode()


def front_end_source() -> bytes:
    """The source of `frontend`, for the cache's key. Importing that module would import Numba."""
    return (resources.files(__package__) / "frontend.py").read_bytes()


@contextmanager
def _numba_configured() -> Iterator[None]:
    """Enable Numba's JIT and pause the garbage collector, for the length of one compilation.

    Equations have no interpreted fallback, so NUMBA_DISABLE_JIT must affect only a user's own code.
    Numba creates millions of objects, and collecting cycles among them would take an eighth of its
    time.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        import numba

        config: Any = numba.config
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled
    finally:
        if collecting:
            gc.enable()


def _compiled(function: Function, symbol: str) -> llvm.ModuleRef:
    from tradespace.native.codegen import frontend

    *parameters, returned = map(_numba_type, function.__annotations__.values())
    module, name = frontend.module_of(COMPILABLE.get(function, function), (*parameters,), returned)
    inner = module.get_function(name)
    if [str(argument.type) for argument in inner.arguments] != signature(function):
        raise _incompatible_numba(f"{function.__name__} has an unexpected signature")
    inner.name, inner.linkage = symbol, "external"
    module = target.simplified(module, symbol)
    external = (each.name for each in module.functions if each.is_declaration)
    if missing := [name for name in external if not name.startswith("llvm.")]:
        raise _incompatible_numba(f"{function.__name__} calls {missing[0]}, which is not defined")
    return module


def _numba_type(annotation: Any) -> Any:
    from numba import types

    if members := get_args(annotation):
        return types.Tuple([_numba_type(member) for member in members])
    simple = {float: types.float64, int: types.int64, None: types.none}
    return types.CPointer(types.float64) if annotation is Table else simple[annotation]


def _probe(a: float, v: Vector, table: Table, index: int) -> tuple[float, Vector]:
    return table[index] - a, (v[2], a * v[0], v[1] / a)


@cache
def _check_convention() -> None:
    """Test the calling convention: call `_probe` as a loop would, and check its known answer."""
    try:
        module = _compiled(_probe, "probe")
    except RunError:
        raise
    except Exception as error:  # A change in Numba's internals can raise any exception.
        raise _incompatible_numba(
            f"{type(error).__name__}: {str(error).strip().splitlines()[:1]}"
        ) from None
    engine = llvm.create_mcjit_compiler(module, target.machine())
    engine.finalize_object()
    pointer, doubles = ctypes.c_void_p, [ctypes.c_double] * 4
    kind = ctypes.CFUNCTYPE(ctypes.c_int32, pointer, pointer, *doubles, pointer, ctypes.c_int64)
    result, exception, table = ((ctypes.c_double * 16)(0.0, 13.0) for _ in range(3))
    status = kind(engine.get_function_address("probe"))(result, exception, 2, 3, 5, 7, table, 1)
    if status or result[:5] != [11.0, 7.0, 6.0, 2.5, 0.0]:
        raise _incompatible_numba(f"a test function returned {result[:4]}")


def _incompatible_numba(symptom: str) -> RunError:
    import numba

    oldest, newest = TESTED_NUMBA
    return RunError(
        f"Numba {numba.__version__} does not call compiled code as tradespace expects ({symptom}). "
        f"Numba {oldest} to {newest} work: pip install 'numba>={oldest},<={newest}.99'"
    )

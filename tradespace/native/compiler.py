"""Compiles one function to LLVM bitcode, with Numba.

No fast-math flag is set anywhere. Every operation is rounded as written, so results have the same
bits in a vector lane or a loop's scalar remainder, and however equations are fused.
"""

from typing import Any, get_args

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from tradespace.native import lowering, target  # noqa: F401  (lowering registers itself)
from tradespace.native.equations import COMPILABLE, Function

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_registered: set[Function] = set()


def bitcode(function: Function, symbol: str) -> bytes:
    """A module that defines only `symbol`, in Numba's calling convention.

    That is i32 f(result*, exception**, arguments...), with tuples flattened.
    """
    for helper in COMPILABLE:
        if helper not in _registered:
            register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(helper)
            _registered.add(helper)
    *parameters, returned = (_numba_type(kind) for kind in function.__annotations__.values())
    compiled = numba.cfunc(returned(*parameters), **_OPTIONS)(function)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.get_function(compiled.native_name.removeprefix("cfunc.")).name = symbol
    return target.optimised(module, symbol, level=1).as_bitcode()


def _numba_type(annotation: Any) -> Any:
    if members := get_args(annotation):
        return numba.types.Tuple([_numba_type(member) for member in members])
    return {float: numba.float64, int: numba.int64, None: numba.types.none}[annotation]

"""Wraps a compiled program as a true `numpy.ufunc`, through NumPy's C API."""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from tradespace.native.codegen.cache import address_of
from tradespace.native.codegen.loops import procedure
from tradespace.native.runtime import ufunc_loop
from tradespace.native.runtime.program import Program
from tradespace.native.runtime.ufunc_loop import NONE

# These are indices into NumPy's table of ufunc API functions, and are fixed by its ABI.
_CLEAR_FLOATING_POINT_FLAGS, _FROM_FUNCTION_AND_SIGNATURE = 27, 31
_NO_IDENTITY = -1
_keep_alive: list[Any] = []  # A ufunc does not own the memory that it is built from.


def make_ufunc(
    name: str,
    doc: str,
    program: Program,
    arguments: Sequence[Sequence[str]],
    input_count: int,
    constants: Mapping[str, np.ndarray],
) -> np.ufunc:
    """Build a ufunc that runs a program.

    `arguments` lists the inputs and then the outputs. Each holds the name of one of the program's
    values, or three names for a vector. `constants` has the program's remaining inputs.
    """
    locations, core_step = {}, len(arguments)
    for index, names in enumerate(arguments):
        for component, value in enumerate(names):
            locations[value] = index, core_step if len(names) > 1 else NONE, component
        core_step += len(names) > 1
    locations |= {value: (NONE, NONE, array.ctypes.data) for value, array in constants.items()}
    operands, code = program.inputs + program.outputs, program.code
    allocate, free = ctypes.pythonapi.PyMem_RawMalloc, ctypes.pythonapi.PyMem_RawFree
    header = (
        *(len(operands), len(program.inputs), code.slot_count),
        *(code.calls.ctypes.data, len(code.calls)),
        *(ctypes.cast(function, ctypes.c_void_p).value for function in (allocate, free)),
        _api()[_CLEAR_FLOATING_POINT_FLAGS],
    )
    data = np.array(
        [*header, *(number for value in operands for number in locations[value])], np.int64
    )
    shapes = ["(3)" if len(names) > 1 else "()" for names in arguments]
    signature = f"{','.join(shapes[:input_count])}->{','.join(shapes[input_count:])}"
    loops = (ctypes.c_void_p * 1)(address_of(procedure(ufunc_loop.run)))
    tables = (
        loops,
        (ctypes.c_void_p * 1)(data.ctypes.data),
        bytes([np.dtype(float).num] * len(shapes)),
    )
    texts = name.encode(), doc.encode()
    _keep_alive.append((code, constants, data, tables, texts))
    pointer, number, text = ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p
    kind = ctypes.PYFUNCTYPE(
        ctypes.py_object, pointer, pointer, text, *[number] * 4, text, text, number, text
    )
    counts = 1, input_count, len(shapes) - input_count
    core = signature.encode() if "3" in signature else None
    return kind(_api()[_FROM_FUNCTION_AND_SIGNATURE])(
        *tables, *counts, _NO_IDENTITY, *texts, 0, core
    )


@cache
def _api() -> Any:
    from numpy._core import _multiarray_umath  # type: ignore[attr-defined]

    kind = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_void_p), ctypes.py_object, ctypes.c_char_p)
    return kind(("PyCapsule_GetPointer", ctypes.pythonapi))(_multiarray_umath._UFUNC_API, None)

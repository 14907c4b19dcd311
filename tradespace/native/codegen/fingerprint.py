"""Hashes what Numba would compile for a function: its bytecode, and the values that it reads."""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from tradespace.native.equations import COMPILABLE

_PLAIN = (bool, int, float, complex, str, bytes, type(None), type(...))
_CONSTANTS = (*_PLAIN, tuple, slice, frozenset, CodeType)


def fingerprint(function: Any, known: dict[Any, str]) -> str:
    """A hash of a function's code, globals, closure, defaults and annotations, and of its callees.

    `known` holds the hashes already computed, and is updated with the new ones.
    """
    function = COMPILABLE.get(function, function)
    if function not in known:
        # This placeholder ends the recursion if the function calls itself.
        known[function] = function.__qualname__
        code, scope = function.__code__, function.__globals__
        names = sorted(set(referenced_names(code)))
        read = [(name, scope[name]) for name in names if name in scope]
        modules = [vars(value) for _, value in read if isinstance(value, ModuleType)]
        module_members = [
            (name, module[name]) for module in modules for name in names if name in module
        ]
        # Submodules are skipped, since one is an attribute only after it is imported (as Numba
        # imports np.ctypeslib), which would change the hash.
        read += [
            (name, value) for name, value in module_members if not isinstance(value, ModuleType)
        ]
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = code, read, enclosed, function.__defaults__, str(function.__annotations__)
        known[function] = hashlib.sha256(_canonical_text(parts, known).encode()).hexdigest()
    return known[function]


def referenced_names(code: CodeType) -> Iterator[str]:
    """The global and attribute names in some code, and in the functions nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from referenced_names(constant)


def _canonical_text(value: Any, known: dict[Any, str]) -> str:
    """A text form of a value that is the same in every process."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, tuple | list):
        return f"({','.join(_canonical_text(item, known) for item in value)})"
    if isinstance(value, slice):  # Python 3.14 and later store slices as constants.
        return f"slice{_canonical_text((value.start, value.stop, value.step), known)}"
    if isinstance(value, frozenset):
        return repr(sorted(_canonical_text(item, known) for item in value))
    if isinstance(value, CodeType):
        shape = value.co_argcount, value.co_varnames, value.co_names, value.co_freevars
        # A type of constant that a later Python adds is hashed by its repr, since the fallback
        # below would hash only the type's name.
        constants = [c if isinstance(c, _CONSTANTS) else repr(c) for c in value.co_consts]
        return _canonical_text((value.co_code, constants, value.co_exceptiontable, shape), known)
    if hasattr(value, "tobytes") and not isinstance(value, type):
        return _canonical_text((str(value.dtype), value.shape, value.tobytes()), known)
    value = getattr(value, "__wrapped__", value) if callable(value) else value
    if isinstance(value, FunctionType) and (
        value in COMPILABLE.values() or value.__module__.startswith("tradespace.")
    ):
        return fingerprint(value, known)
    # A name is enough for the rest: a library's function is covered by the library's version, and
    # the contents of a registry are not compiled.
    return getattr(value, "__name__", type(value).__name__)

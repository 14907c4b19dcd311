"""Hashes a user's function with all that it reads, so that an edit changes a study's identity.

The hash is of the code and data in memory. It follows global variables, closures and defaults, into
the user's other functions, classes and modules. A library's function counts only by its name.
"""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from tradespace.native.codegen.fingerprint import referenced_names

_PLAIN = (bool, int, float, complex, str, bytes, type(None), type(...), slice, range, Path)
_METHODS = ("__init__", "__post_init__", "__call__", "__getitem__")
_LIBRARY_DEPTH = 3  # A library's object, such as an interpolator, is searched this deep for data.


def sha256(data: bytes | str) -> str:
    encoded = data if isinstance(data, bytes) else data.encode(errors="backslashreplace")
    return hashlib.sha256(encoded).hexdigest()


def python_function(function: Any) -> Any:
    """The plain function behind a Numba dispatcher, a vectorised function or a decorator."""
    function = getattr(function, "_dispatcher", function)
    return getattr(function, "py_func", None) or getattr(function, "pyfunc", function)


class Reach:
    """Everything that a function can reach.

    `entries` has a hash for the function and for each variable that it reads, and `modules` has the
    user's own modules among them.
    """

    def __init__(self, function: Any) -> None:
        self.entries: dict[str, str] = {}
        self.modules: dict[str, ModuleType] = {}
        self._open: set[int] = set()
        self._functions: set[FunctionType] = set()
        self._package = (getattr(function, "__module__", None) or "").partition(".")[0]
        self.entries[""] = sha256(self._text(function))

    def _is_own(self, module_name: str | None) -> bool:
        """Whether a module is the user's, and not a library. It is then added to `modules`."""
        module, package = sys.modules.get(module_name or ""), (module_name or "").partition(".")[0]
        if module is None or package == "__main__":
            return True
        own = package == self._package or (package != "tradespace" and not is_installed(module))
        if own:
            self.modules[module.__name__] = module
        return own

    def _text(self, value: Any, depth: int = _LIBRARY_DEPTH) -> str:
        if isinstance(value, _PLAIN):
            # A path differs in a job's frozen copy, and from one machine to another.
            is_path = isinstance(value, Path) or (isinstance(value, str) and value[:1] == "/")
            return repr(Path(str(value)).name if is_path else value)
        if id(value) in self._open:
            return "cycle"
        self._open.add(id(value))
        try:
            return self._compound_text(value, depth)
        finally:
            self._open.discard(id(value))

    def _compound_text(self, value: Any, depth: int) -> str:
        text = partial(self._text, depth=depth)
        if isinstance(value, tuple | list):
            return f"[{','.join(map(text, value))}]"
        if isinstance(value, set | frozenset):
            return repr(sorted(map(text, value)))
        if isinstance(value, ModuleType):
            return "module"
        if isinstance(value, CodeType):
            return text((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        if isinstance(value, MethodType):
            return text((value.__func__, value.__self__))
        if isinstance(value, partial):
            return text((value.func, value.args, value.keywords))
        if isinstance(value, property | staticmethod | classmethod):
            return text(value.fget if isinstance(value, property) else value.__func__)
        if isinstance(value, FunctionType | type):
            return self._definition_text(value)
        if callable(value) and (inner := _wrapped_by(value)) is not value:
            return text(inner)
        if isinstance(value, Mapping):
            return repr(sorted(f"{text(key)}:{text(item)}" for key, item in value.items()))
        if hasattr(type(value), "__array__") and not callable(value):
            return self._array_text(value)
        return self._object_text(value, depth)

    def _array_text(self, value: Any) -> str:
        array = np.asarray(getattr(value, "magnitude", value))
        labels = [str(getattr(value, "units", "")), *map(list, getattr(value, "axes", ()))]
        data = self._text(array.tolist()) if array.dtype == object else sha256(array.tobytes())
        return f"{array.dtype}{array.shape}{data}{labels}"

    def _object_text(self, value: Any, depth: int) -> str:
        """An instance. Of a library's, only its numbers and arrays count, since the rest varies."""
        kind = type(value)
        slots = (name for base in kind.__mro__ for name in getattr(base, "__slots__", ()))
        state = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
        state |= getattr(value, "__dict__", {})
        if self._is_own(kind.__module__):
            return self._text((kind, state), depth)
        if kind.__module__ in ("datetime", "decimal", "fractions"):
            return repr(value)
        if kind.__module__ not in ("types", "argparse"):  # Their namespaces hold a user's values.
            searched = depth and kind.__module__.partition(".")[0] not in sys.stdlib_module_names
            state = {n: v for n, v in state.items() if searched and not isinstance(v, str | dict)}
        return f"{getattr(value, '__name__', kind.__name__)}{self._text(state, depth - 1)}"

    def _definition_text(self, value: FunctionType | type) -> str:
        if not self._is_own(value.__module__):
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, type):
            members = {n: v for n, v in vars(value).items() if n in _METHODS or n[:2] != "__"}
            return self._text((members, value.__bases__))
        if value not in self._functions:
            self._functions.add(value)
            prefix = f"{len(self._functions)} {value.__qualname__}"
            for name, variable in self._variables_of(value).items():
                self.entries[f"{prefix} {name}"] = sha256(self._text(variable))
        wrapped = getattr(value, "__wrapped__", None)
        return self._text((value.__code__, value.__defaults__, value.__kwdefaults__, wrapped))

    def _variables_of(self, function: FunctionType) -> dict[str, Any]:
        """The globals, members of the user's modules and enclosed variables that code names."""
        names, scope = sorted(set(referenced_names(function.__code__))), function.__globals__
        found = {name: scope[name] for name in names if name in scope and name[:2] != "__"}
        # A module that the function itself imports is not among its globals.
        found |= {n: sys.modules[n] for n in names if n in sys.modules and n not in scope}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            found[name] = _contents(cell)
        modules = [(n, v) for n, v in found.items() if isinstance(v, ModuleType)]
        for prefix, module in modules:
            members = (
                vars(module) if self._is_own(module.__name__) and prefix.count(".") < 4 else {}
            )
            for name in (name for name in names if name in members):
                found[key := f"{prefix}.{name}"] = members[name]
                modules += [(key, members[name])] * isinstance(members[name], ModuleType)
        return {name: value for name, value in found.items() if not isinstance(value, ModuleType)}


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # The variable is not assigned yet.
        return None


def _wrapped_by(value: Any) -> Any:
    inner = python_function(value)
    return inspect.unwrap(inner) if inner is value else inner


def is_installed(module: ModuleType) -> bool:
    """Whether a module is in the standard library or in an installed package."""
    if (file := getattr(module, "__file__", None)) is None:
        return not hasattr(module, "__path__") or module.__name__ in sys.stdlib_module_names
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return in_packages or Path(file).is_relative_to(sysconfig.get_path("stdlib"))

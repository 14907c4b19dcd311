"""Compiles a user's Numba function into the study's own loops, or else into a loop of its own."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numba
import numpy as np

from tradespace.errors import StudyError
from tradespace.native.codegen.foreign import imported
from tradespace.native.tracing.recorder import current_recorder, source_of
from tradespace.numerics import arithmetic, elementary, radians
from tradespace.plugins.digest import python_function
from tradespace.plugins.registry import Plugin

# A call to the C library would keep a loop from being vectorised, so these replace its functions.
_REPLACEMENTS: dict[str, Any] = {
    "exp": elementary.exp,
    "log": arithmetic.log,
    "pow": arithmetic.power,
}
_REPLACEMENTS |= radians.FUNCTIONS


def _compiled(plugin: Plugin) -> Any:
    """Compile the function for floats. A division by zero gives infinity, as in an expression."""
    signature = numba.float64(*[numba.float64] * len(plugin.parameters))
    try:
        return numba.njit(signature, error_model="numpy")(python_function(plugin.function))
    except numba.core.errors.NumbaError as error:
        raise StudyError(
            f"Numba cannot compile {plugin.name} as a function from floats to one float. For a "
            f"function of arrays, remove `njit`. Numba says: {error}"
        ) from None


def as_equation(plugin: Plugin) -> Callable[..., float] | None:
    """A function that records a call as an equation, or None if the code is not plain enough."""
    function = _compiled(plugin)
    result = function.overloads[function.signatures[0]]
    code, name = result.library.get_llvm_str(), result.fndesc.mangled_name
    if (equation := imported(code, name, len(plugin.parameters), _REPLACEMENTS)) is None:
        return None

    def record(*arguments: float) -> float:
        sources = tuple(map(source_of, arguments))
        return current_recorder().stage(equation, sources, [plugin.name])[0]

    return record


def over_arrays(
    plugin: Plugin, defaults: Sequence[float]
) -> Callable[[Mapping[str, np.ndarray]], np.ndarray]:
    """The function, applied to each element of some arrays. Its exceptions are passed on."""
    names = [f"x{k}" for k in range(len(plugin.parameters) - len(defaults))]
    arguments = ", ".join([*(f"{name}[k]" for name in names), *map(repr, defaults)])
    scope = {"function": _compiled(plugin), "inf": np.inf, "nan": np.nan}
    loop = f"for k in range(out.size): out[k] = function({arguments})"
    exec(f"def fill(out, {', '.join(names)}):\n    {loop}", scope)
    fill = numba.njit(nogil=True)(scope["fill"])

    def call(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        fill(out := np.empty_like(next(iter(arrays.values()))), *arrays.values())
        return out

    return call

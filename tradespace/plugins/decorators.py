"""`ts.function` and `ts.model`, the two ways to add a user's own code to tradespace."""

import inspect
import keyword
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, overload

from tradespace.errors import StudyError, shorten
from tradespace.models import MODELS
from tradespace.numerics.arithmetic import FUNCTIONS
from tradespace.plugins import registry
from tradespace.plugins.digest import python_function
from tradespace.plugins.own_model import NAME, RESERVED
from tradespace.plugins.registry import Kind, Plugin
from tradespace.reading.text import canonical
from tradespace.reading.values.units import usual_spelling

F = TypeVar("F", bound=Callable[..., Any])


def function(function: F, /) -> F:
    """Let every expression call this function, by its name. The function is returned unchanged.

    It takes NumPy arrays of equal length, and returns one such array. Or it is a `numba.njit`
    function of floats. It returns NaN for a cell that has no answer.
    """
    registry.register(_plugin("function", function, {}, None))
    return function


@overload
def model(function: F, /) -> F: ...
@overload
def model(
    *,
    units: Mapping[str, str] | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
) -> Callable[[F], F]: ...
def model(
    function: Any = None,
    /,
    *,
    units: Mapping[str, str] | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
) -> Any:
    """Make a function a model that a study can name. The function is returned unchanged.

    Its arguments are the inputs, as NumPy arrays of equal length. It returns a dict of outputs,
    with NaN for a cell that has no answer. `units` gives the unit of any input or output.
    `minimize` or `maximize` names the output that says which cell is best.
    """
    if minimize and maximize:
        raise StudyError("a model has one figure of merit. Give `minimize` or `maximize`.")
    if not all(isinstance(text, str) for pair in dict(units or {}).items() for text in pair):
        raise StudyError("`units` maps names to text, as in {'dv': 'km/s'}. Correct it.")
    by_name = {canonical(name): usual_spelling(unit) for name, unit in (units or {}).items()}
    merit = (canonical(best), bool(maximize)) if (best := minimize or maximize) else None

    def decorate(function: F) -> F:
        registry.register(_plugin("model", function, by_name, merit))
        return function

    return decorate if function is None else decorate(function)


def _plugin(
    kind: Kind, function: Any, units: Mapping[str, str], merit: tuple[str, bool] | None
) -> Plugin:
    """Check a function's name and signature, and describe it."""
    name = str(getattr(function, "__name__", "")).lower()
    if not (callable(function) and NAME.fullmatch(name)) or keyword.iskeyword(name):
        raise StudyError(
            f"ts.{kind} cannot take {shorten(function)}. Decorate a `def` whose name is a letter, "
            "then letters, digits and _."
        )
    if name in (MODELS if kind == "model" else {*FUNCTIONS, "derivative"}):
        raise StudyError(f"{name} is a built-in {kind}. Give yours another name.")
    parameters = inspect.signature(python_function(function)).parameters
    if not parameters:
        raise StudyError(f"the {kind} {name} has no argument. Give it one or more.")
    for parameter in parameters.values():
        if fault := _fault_of(kind, parameter):
            raise StudyError(f"the argument {parameter.name} of the {kind} {name} {fault}.")
    inputs = [*map(canonical, parameters)]
    if kind == "model" and (len({*inputs}) < len(inputs) or (merit and merit[0] in inputs)):
        fault = "has an input as its merit" if len({*inputs}) == len(inputs) else "repeats an input"
        raise StudyError(f"the model {name} {fault}. Names ignore case. Correct that.")
    defaults = {n: float(p.default) for n, p in parameters.items() if p.default is not p.empty}
    origin = registry.origin_of(function)
    return Plugin(kind, name, function, (*parameters,), defaults, *origin, units, merit)


def _fault_of(kind: Kind, parameter: inspect.Parameter) -> str:
    """What is wrong with an argument, with the fix; or "" if nothing is."""
    also = parameter.KEYWORD_ONLY if kind == "model" else parameter.POSITIONAL_ONLY
    if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, also):
        return "is not a plain argument. Name each one, with no * or /"
    default = parameter.default
    if default is not parameter.empty and not isinstance(default, numbers.Real):
        return f"has the default {shorten(default)}, which is not a number. Give a number, or none"
    name = canonical(parameter.name)
    if kind == "model" and name in RESERVED:
        return "has a name that tradespace reserves. Choose another"
    if kind == "model" and not NAME.fullmatch(name):
        return "has no usable name. Start with a letter, and then use letters, digits and _"
    return ""

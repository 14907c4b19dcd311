"""The decorators that mark a function for compilation.

An equation is a pure function of floats, three-vectors and tables that computes one cell (one point
of a study's grid). This module imports neither Numba nor LLVM.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol, TypeVar, cast, get_args

Vector = tuple[float, float, float]
Function = Callable[..., Any]
F = TypeVar("F", bound=Function)


class Table(Protocol):
    """A whole C-ordered float64 array, which every cell may read by a flat index."""

    def __getitem__(self, index: int) -> float: ...


@dataclass(frozen=True)
class Ports:
    """An equation's signature (names and types), and the options given to `equation`."""

    parameters: tuple[tuple[str, Any], ...]
    results: tuple[tuple[str, Any], ...]
    vectorised: bool
    alone: bool
    costly: bool
    differentiable: bool

    @functools.cached_property
    def argument_kinds(self) -> tuple[Any, ...]:
        """The type of each flattened argument: float or Table. A vector is three floats."""
        return tuple(part for _, kind in self.parameters for part in get_args(kind) or (kind,))


# This maps each function that compiled code may call to the plain Python that is compiled for it.
COMPILABLE: dict[Function, Function] = {}
PORTS: dict[Any, Ports] = {}
# While a function is traced, this holds the recorder that receives its calls to equations.
RECORDER: ContextVar[Callable[[Function, Any, Any], Any] | None] = ContextVar("", default=None)


@dataclass(frozen=True)
class Tangent:
    """The forward-mode derivative of an equation, usable as an equation itself.

    `active` marks the flattened arguments that vary. The derivative takes the equation's arguments
    and then the tangent of each active one, and returns the tangents of the equation's results.
    """

    function: Function
    active: tuple[bool, ...]

    def __post_init__(self) -> None:
        ports = PORTS[self.function]
        tangents = tuple((f"d{k}", float) for k, active in enumerate(self.active) if active)
        PORTS[self] = replace(ports, parameters=ports.parameters + tangents, differentiable=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tangent, (self.function, self.active)  # This runs `__post_init__` again.

    @property
    def __name__(self) -> str:
        return f"d_{self.function.__name__}"


@dataclass(frozen=True)
class Foreign:
    """An equation of `count` floats with one result, given as bitcode that defines `SYMBOL`."""

    SYMBOL: ClassVar[str] = "foreign"
    count: int
    bitcode: bytes = field(repr=False)
    vectorised: bool

    def __post_init__(self) -> None:
        parameters = tuple((f"x{k}", float) for k in range(self.count))
        PORTS[self] = Ports(parameters, (("value", float),), self.vectorised, False, False, False)

    @property
    def __name__(self) -> str:
        return self.SYMBOL


def components(name: str) -> tuple[str, str, str]:
    """The names of a vector's x, y and z components."""
    return f"{name}_x", f"{name}_y", f"{name}_z"


def inline(function: F) -> F:
    """Mark a function as callable from compiled code, into which it is inlined."""
    COMPILABLE[function] = function
    return function


def equation(
    *names: str,
    vectorised: bool = True,
    alone: bool = False,
    costly: bool = False,
    differentiable: bool | None = None,
) -> Callable[[F], F]:
    """Mark a function of floats, vectors and tables as an equation, and name its results.

    During tracing, a call to an equation records a stage of the graph instead of running.

    An equation that contains a loop must set `vectorised=False`. `alone` gives a long equation a
    compiled loop to itself, since it would gain nothing from fusion. `costly` makes the engine
    order and cache its work so as not to evaluate the equation twice. `differentiable` defaults to
    `vectorised`, because a loop is assumed to be a search whose steps have no useful derivative.
    """

    def register(function: F) -> F:
        parameters = dict(function.__annotations__)
        returned = parameters.pop("return")
        results = zip(names, (returned,) if len(names) == 1 else get_args(returned), strict=True)

        @functools.wraps(function)
        def call(*arguments: Any, **named: Any) -> Any:
            record = RECORDER.get()
            return record(call, arguments, named) if record else function(*arguments, **named)

        is_differentiable = vectorised if differentiable is None else differentiable
        PORTS[call] = Ports(
            tuple(parameters.items()), tuple(results), vectorised, alone, costly, is_differentiable
        )
        COMPILABLE[call] = function
        return cast(F, call)

    return register

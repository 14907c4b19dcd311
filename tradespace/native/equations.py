"""The decorators that mark a function for compiling. They import nothing heavy."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar, cast, get_args

Vector = tuple[float, float, float]
Function = Callable[..., Any]
F = TypeVar("F", bound=Function)


class Table(Protocol):
    """A whole C-ordered float64 array, which every cell may read by a flat index."""

    def __getitem__(self, index: int) -> float: ...


@dataclass(frozen=True)
class Ports:
    """The names and types of an equation's parameters and results."""

    parameters: tuple[tuple[str, Any], ...]
    results: tuple[tuple[str, Any], ...]
    vectorised: bool
    alone: bool
    costly: bool
    differentiable: bool

    @functools.cached_property
    def argument_kinds(self) -> tuple[Any, ...]:
        """Float or Table for each argument, with a vector as three."""
        return tuple(part for _, kind in self.parameters for part in get_args(kind) or (kind,))


# Each function that compiled code may call, and the plain Python that is compiled for it.
COMPILABLE: dict[Function, Function] = {}
PORTS: dict[Any, Ports] = {}
RECORDER: ContextVar[Callable[[Function, Any, Any], Any] | None] = ContextVar("", default=None)


@dataclass(frozen=True)
class Tangent:
    """The forward-mode derivative of an equation, as another equation.

    Its arguments are the equation's, and then the tangent of each one that is `active`. Its results
    are the tangents of the equation's results.
    """

    function: Function
    active: tuple[bool, ...]

    def __post_init__(self) -> None:
        ports = PORTS[self.function]
        tangents = tuple((f"d{k}", float) for k, active in enumerate(self.active) if active)
        PORTS[self] = replace(ports, parameters=ports.parameters + tangents, differentiable=False)

    @property
    def __name__(self) -> str:
        return f"d_{self.function.__name__}"


def components(name: str) -> tuple[str, str, str]:
    return f"{name}_x", f"{name}_y", f"{name}_z"


def inline(function: F) -> F:
    """Mark a helper that equations may call."""
    COMPILABLE[function] = function
    return function


def equation(
    *names: str,
    vectorised: bool = True,
    alone: bool = False,
    costly: bool = False,
    differentiable: bool | None = None,
) -> Callable[[F], F]:
    """Mark a function of floats, vectors and tables, and name what it returns.

    While a function is traced, calling an equation records a stage. One with a loop of its own
    cannot be `vectorised`. One that runs `alone` is too long to gain from sharing a loop. A run
    goes out of its way never to repeat a `costly` one. An equation with a loop is taken to be a
    search, whose steps have no useful derivative, unless it is marked `differentiable`.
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

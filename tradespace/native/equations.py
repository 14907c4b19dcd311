"""The decorators that mark a function for compiling. They import nothing heavy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

Vector = tuple[float, float, float]
Function = Callable[..., Any]
F = TypeVar("F", bound=Function)


@dataclass(frozen=True)
class Ports:
    """The named floats that an equation takes and gives; a vector `r` is `r_x`, `r_y`, `r_z`."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    vectorised: bool


COMPILABLE: list[Function] = []
PORTS: dict[Function, Ports] = {}


def components(name: str) -> tuple[str, str, str]:
    return f"{name}_x", f"{name}_y", f"{name}_z"


def inline(function: F) -> F:
    """Mark a helper that equations may call."""
    COMPILABLE.append(function)
    return function


def equation(*outputs: str, vectorised: bool = True) -> Callable[[F], F]:
    """Mark a function of floats and vectors as a stage, and name what it returns.

    Its parameters name its inputs. One that loops until it converges cannot be `vectorised`.
    """

    def register(function: F) -> F:
        parameters = dict(function.__annotations__)
        returned = parameters.pop("return")
        kinds = (returned,) if len(outputs) == 1 else get_args(returned)
        PORTS[function] = Ports(
            _flatten(parameters.items()), _flatten(zip(outputs, kinds, strict=True)), vectorised
        )
        return inline(function)

    return register


def _flatten(ports: Iterable[tuple[str, Any]]) -> tuple[str, ...]:
    return tuple(
        part for name, kind in ports for part in (components(name) if kind == Vector else (name,))
    )

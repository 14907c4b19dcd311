"""Calls an ordinary function once, on symbols, and records each equation that it calls.

A traced function is typed in floats, since that is what each symbol stands for in every cell. Its
`if`s choose between stages, and so can test what a study gives but not what a cell computes.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from tradespace.native.equations import (
    PORTS,
    RECORDER,
    Function,
    Vector,
    components,
    equation,
)
from tradespace.native.graph import Graph, Stage, literal


@equation("sum")
def add(a: float, b: float) -> float:
    return a + b


@equation("difference")
def subtract(a: float, b: float) -> float:
    return a - b


@equation("product")
def multiply(a: float, b: float) -> float:
    return a * b


@equation("quotient")
def divide(a: float, b: float) -> float:
    return a / b


@equation("negative")
def negate(a: float) -> float:
    return -a


def _operators(operation: Function) -> tuple[Function, Function]:
    return (lambda a, b: operation(a, b)), (lambda a, b: operation(b, a))


class Symbol:
    __slots__ = ("name",)
    __add__, __radd__ = _operators(add)
    __sub__, __rsub__ = _operators(subtract)
    __mul__, __rmul__ = _operators(multiply)
    __truediv__, __rtruediv__ = _operators(divide)
    __neg__ = negate

    def __init__(self, name: str) -> None:
        self.name = name

    def _is_unknown(self, *_: object) -> Any:
        raise TypeError(
            f"{self.name.partition('.')[0]} differs from cell to cell, so a traced function cannot "
            "test it or convert it. Do that inside an @equation."
        )

    __bool__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _is_unknown

    def __repr__(self) -> str:
        return f"<{self.name}>"


def trace(
    function: Callable[[dict[str, Any]], Mapping[str, Any]],
    inputs: Iterable[str] = (),
    after: Graph | None = None,
) -> Graph:
    """`function` maps named values to named results, of which any that is None is left out.

    It gets a symbol for each of the `inputs`, and for each result of a graph that it comes `after`.
    """
    known = dict(after.sources if after else {}) | {name: name for name in inputs}
    recorder = _Recorder(after.stages if after else ())
    token = RECORDER.set(recorder)
    try:
        results = function({name: Symbol(source) for name, source in known.items()})
    finally:
        RECORDER.reset(token)
    sources = {name: _name(value) for name, value in results.items() if value is not None}
    return Graph(tuple(recorder.stages), sources)


def with_numpy(function: Function, *arguments: float, gives: Iterable[str]) -> tuple[Any, ...]:
    """Record a stage of ordinary Python, from arrays to a tuple of those that it `gives`."""
    recorder = RECORDER.get()
    assert isinstance(recorder, _Recorder), "only a traced function can record a stage"
    return recorder.stage(function, tuple(map(_name, arguments)), gives)


def _name(value: Any) -> str:
    return value.name if isinstance(value, Symbol) else literal(value)


class _Recorder:
    """A call that repeats an earlier one gets its results, so pieces need not share their terms."""

    def __init__(self, stages: Iterable[Stage]) -> None:
        self.stages = list(stages)
        self._made: dict[tuple[Function, tuple[str, ...]], tuple[Symbol, ...]] = {}

    def stage(self, function: Function, inputs: tuple[str, ...], gives: Iterable[str]) -> Any:
        if (made := self._made.get((function, inputs))) is None:
            outputs = tuple(f"{name}.{len(self.stages)}" for name in gives)
            self.stages.append(Stage(function, inputs, outputs))
            made = self._made[function, inputs] = tuple(map(Symbol, outputs))
        return made

    def __call__(self, function: Function, arguments: Any, named: Mapping[str, Any]) -> Any:
        ports, inputs = PORTS[function], list[str]()
        rest = [name for name, _ in ports.parameters[len(arguments) :]]
        if len(arguments) > len(ports.parameters) or named.keys() != set(rest):
            listed = ", ".join(name for name, _ in ports.parameters)
            raise TypeError(f"{function.__name__} takes each of these once: {listed}.")
        values = (*arguments, *(named[name] for name in rest))
        for (name, kind), value in zip(ports.parameters, values, strict=True):
            if value is None or isinstance(value, tuple) != (kind == Vector):
                wanted = "a vector" if kind == Vector else "one value"
                raise TypeError(f"{function.__name__} takes {wanted} as {name}, not {value!r}.")
            inputs += map(_name, value) if kind == Vector else (_name(value),)
        names = (
            n
            for name, kind in ports.results
            for n in (components(name) if kind == Vector else (name,))
        )
        made = iter(self.stage(function, tuple(inputs), names))
        results = [
            (next(made), next(made), next(made)) if kind == Vector else next(made)
            for _, kind in ports.results
        ]
        return results[0] if len(results) == 1 else tuple(results)

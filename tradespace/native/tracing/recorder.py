"""Calls a function once on symbols, and records each equation that it calls as a stage.
A traced function is annotated with floats, since a symbol stands for one float in every cell. Its
`if` statements run at trace time, so they can test a study's settings but not a cell's values.
"""

from collections import ChainMap
from collections.abc import (
    Callable,
    Hashable,
    Iterable,
    Iterator,
    Mapping,
    MutableMapping,
    Sequence,
)
from contextlib import contextmanager
from itertools import count
from typing import Any, TypeVar

from tradespace.native.equations import (
    PORTS,
    RECORDER,
    Function,
    Vector,
    components,
    equation,
)
from tradespace.native.tracing.graph import Graph, Iteration, Solver, Stage, literal

State = TypeVar("State")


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
    """An arithmetic operator's method, and its reflected form."""
    return (lambda a, b: operation(a, b)), (lambda a, b: operation(b, a))


class Symbol:
    """A placeholder for a value that varies by cell. Arithmetic on it records stages."""

    __slots__ = ("name",)
    __add__, __radd__ = _operators(add)
    __sub__, __rsub__ = _operators(subtract)
    __mul__, __rmul__ = _operators(multiply)
    __truediv__, __rtruediv__ = _operators(divide)
    __neg__ = negate

    def __init__(self, name: str) -> None:
        self.name = name

    def _refuse_concrete_use(self, *_: object) -> Any:
        raise TypeError(
            f"{self.name.partition('.')[0]} differs from cell to cell, so a traced function cannot "
            "test it or convert it. Do that inside an @equation."
        )

    __bool__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = (
        _refuse_concrete_use
    )

    def __repr__(self) -> str:
        return f"<{self.name}>"


def trace(
    function: Callable[[dict[str, Any]], Mapping[str, Any]],
    inputs: Iterable[str] = (),
    after: Graph | None = None,
) -> Graph:
    """Trace a function that maps named values to named results, and return its graph.

    The function receives a symbol for each of the `inputs`. If `after` is given, the new graph
    extends that one, and the function also receives a symbol for each of its results. A result that
    is None is omitted.
    """
    return trace_with(lambda values: (function(values), None), inputs, after)[0]


def trace_with(
    function: Callable[[dict[str, Any]], tuple[Mapping[str, Any], State]],
    inputs: Iterable[str] = (),
    after: Graph | None = None,
) -> tuple[Graph, State]:
    """Trace like `trace`, but for a function that returns (results, extra).

    Returns the graph and `extra`, which may be any nested structure of symbols.
    """
    known = dict(after.sources if after else {}) | {name: name for name in inputs}
    with _Recorder(after.stages if after else ()).recording() as recorder:
        results, nest = function({name: Symbol(source) for name, source in known.items()})
    sources = {name: source_of(value) for name, value in results.items() if value is not None}
    return Graph(tuple(recorder.stages), sources), nest


def with_numpy(
    function: Function | Solver, *arguments: float, gives: Iterable[str]
) -> tuple[Any, ...]:
    """Record a stage of plain Python, which maps arrays to a tuple of arrays named by `gives`."""
    recorder = current_recorder()
    # A stage with no inputs, such as a table, is hoisted out of any enclosing iteration.
    while recorder.outer and not arguments:
        recorder = recorder.outer
    if recorder.outer:
        raise TypeError(
            "an iteration is compiled, so it cannot hold a stage of Python. "
            "Call with_numpy before the iteration."
        )
    return recorder.stage(function, tuple(map(source_of, arguments)), gives)


def iterate(
    step: Callable[[State], tuple[State, float]], state: State, most: int, done: float = 0.0
) -> tuple[State, float]:
    """Record a loop that repeats `step`, which maps a state to (next state, done flag).

    Returns the final state, and a flag for whether the cell finished within `most` steps. A cell
    for which `done` is nonzero takes no step. A finished cell keeps its state while its neighbours
    continue, so its result never depends on theirs. The state is a float or nested tuples of
    floats, and `step` is traced once.
    """
    outer = current_recorder()
    # A cell that the outer iteration has finished must not keep the inner one running.
    if outer.outer:
        done = outer.done + done if isinstance(done, Symbol) else outer.done
    initial, number = [*map(source_of, leaves(state)), source_of(done)], outer.next_number()
    names = (*(f"state{k}.{number}" for k in range(len(initial) - 1)), f"done.{number}")
    symbols: Iterator[Any] = map(Symbol, names)
    current, finished = mapped(lambda _: next(symbols), state), next(symbols)
    with _Recorder((), outer, finished).recording() as inner:
        # A state variable that takes another's value needs a copy (× 1.0), because the state is
        # updated in place.
        following = tuple(
            source_of(value * 1.0 if source_of(value) in names else value)
            for value in leaves(step(current))
        )
    if len(following) != len(names):
        raise TypeError("a step must return a state like the one that it takes, and a done flag.")
    body = Graph(tuple(inner.stages), {name: name for name in following}).needed_for(following)
    defined = {*names, *(name for stage in body for name in stage.outputs)}
    read = dict.fromkeys((*(name for stage in body for name in stage.inputs), *following))
    inputs = (*initial, *(name for name in read if name not in defined))
    stage = Stage(Iteration(tuple(body), following, most), inputs, names)
    *final, converged = outer.record_once(_structural_key(stage, {}), stage)
    symbols = iter(final)
    return mapped(lambda _: next(symbols), state), converged


def _structural_key(stage: Stage, numbers: dict[str, int]) -> Hashable:
    """A key that is equal for stages that differ only in the names of the values they define."""
    inputs = tuple(numbers.get(name, name) for name in stage.inputs)
    numbers |= {name: len(numbers) + k for k, name in enumerate(stage.outputs)}
    if not (loop := stage.iteration):
        return stage.function, inputs
    body = tuple(_structural_key(each, numbers) for each in loop.body)
    return inputs, body, tuple(numbers.get(name, name) for name in loop.following), loop.most


def unless(done: float, work: Callable[[], State], state: State) -> State:
    """Return `state` in the cells where `done` is nonzero, and the result of `work` in the rest.

    Batches of consecutive done cells skip the work, so they cost little.
    """
    return iterate(lambda _: (work(), 1.0), state, 1, done)[0]


def leaves(values: Any) -> Iterator[Any]:
    """The symbols and floats in nested tuples, lists and dicts."""
    collected: list[Any] = []
    mapped(collected.append, values)
    return iter(collected)


def mapped(function: Callable[[Any], Any], values: State) -> State:
    """Copy nested tuples, lists and dicts, applying `function` to each symbol and float."""
    nest: Any = values
    if isinstance(nest, dict):
        nest = {key: mapped(function, value) for key, value in nest.items()}
    elif isinstance(nest, tuple | list):
        nest = getattr(type(nest), "_make", type(nest))(mapped(function, each) for each in nest)
    elif isinstance(nest, Symbol | float):
        nest = function(nest)
    return nest


def source_of(value: Any) -> str:
    """The name in the graph of a symbol or a number."""
    return value.name if isinstance(value, Symbol) else literal(value)


def _numbers_used(stages: Sequence[Stage]) -> int:
    """The count of stage numbers in use, which is one more than the highest."""
    outer = (int(stage.outputs[0].rpartition(".")[2]) + 1 for stage in stages)
    inner = (_numbers_used(stage.iteration.body) for stage in stages if stage.iteration)
    return max((0, *outer, *inner))


def current_recorder() -> "_Recorder":
    recorder = RECORDER.get()
    assert isinstance(recorder, _Recorder), "only a traced function can record a stage"
    return recorder


class _Recorder:
    """The list of stages under construction, with common subexpressions eliminated.

    A call that repeats an earlier one returns the same symbols, so the parts of a model need not
    pass shared terms to each other. The body of an iteration has its own recorder, which also sees
    the calls of the `outer` one.
    """

    def __init__(
        self, stages: Iterable[Stage], outer: "_Recorder | None" = None, done: Any = None
    ) -> None:
        self.stages, self.outer, self.done = list(stages), outer, done
        self._stage_numbers: Iterator[int] = (
            outer._stage_numbers if outer else count(_numbers_used(self.stages))
        )
        self._recorded: MutableMapping[Any, Any] = ChainMap({}, outer._recorded) if outer else {}

    @contextmanager
    def recording(self) -> Iterator["_Recorder"]:
        token = RECORDER.set(self)
        try:
            yield self
        finally:
            RECORDER.reset(token)

    def next_number(self) -> int:
        """A new stage number. It is the suffix of the stage's output names, as in "sum.3"."""
        return next(self._stage_numbers)

    def stage(self, function: Any, inputs: tuple[str, ...], gives: Iterable[str]) -> Any:
        """Record a call, unless it is already recorded, and return the symbols of its outputs."""
        if (key := (function, inputs)) in self._recorded:
            return self._recorded[key]
        number = self.next_number()
        return self.record_once(
            key, Stage(function, inputs, tuple(f"{name}.{number}" for name in gives))
        )

    def record_again(self, stage: Stage, inputs: Mapping[str, str]) -> list[str]:
        """Record a stage again with some inputs replaced, and return the names of its outputs."""
        copy = self._renamed(stage, dict(inputs))
        return [symbol.name for symbol in self.record_once(_structural_key(copy, {}), copy)]

    def _renamed(self, stage: Stage, names: dict[str, str]) -> Stage:
        inputs, number = tuple(names.get(name, name) for name in stage.inputs), self.next_number()
        names |= {name: f"{name.rpartition('.')[0]}.{number}" for name in stage.outputs}
        function = stage.function
        if loop := stage.iteration:
            body = tuple(self._renamed(each, names) for each in loop.body)
            function = Iteration(body, tuple(names.get(n, n) for n in loop.following), loop.most)
        return Stage(function, inputs, tuple(names[name] for name in stage.outputs))

    def record_once(self, key: Hashable, stage: Stage) -> Any:
        if key not in self._recorded:
            self.stages.append(stage)
            self._recorded[key] = tuple(map(Symbol, stage.outputs))
        return self._recorded[key]

    def __call__(self, function: Function, arguments: Any, named: Mapping[str, Any]) -> Any:
        """Check and record a call to an equation, and return the symbols of its results."""
        ports, inputs = PORTS[function], list[str]()
        remaining = [name for name, _ in ports.parameters[len(arguments) :]]
        if len(arguments) > len(ports.parameters) or named.keys() != set(remaining):
            listed = ", ".join(name for name, _ in ports.parameters)
            raise TypeError(f"{function.__name__} takes each of these once: {listed}.")
        values = (*arguments, *(named[name] for name in remaining))
        for (name, kind), value in zip(ports.parameters, values, strict=True):
            if value is None or isinstance(value, tuple) != (kind == Vector):
                wanted = "a vector" if kind == Vector else "one value"
                raise TypeError(f"{function.__name__} takes {wanted} as {name}, not {value!r}.")
            inputs += map(source_of, value) if kind == Vector else (source_of(value),)
        names = (
            n
            for name, kind in ports.results
            for n in (components(name) if kind == Vector else (name,))
        )
        symbols = iter(self.stage(function, tuple(inputs), names))
        results = [
            (next(symbols), next(symbols), next(symbols)) if kind == Vector else next(symbols)
            for _, kind in ports.results
        ]
        return results[0] if len(results) == 1 else tuple(results)

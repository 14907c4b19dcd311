"""The dataflow graph that tracing produces.

A stage is one recorded call. Stages are joined by the names of the values that they read and write,
and a name that starts with "=" is a literal number.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from textwrap import indent
from typing import Any

from tradespace.native.equations import PORTS


@dataclass(frozen=True)
class Iteration:
    """The loop of an iterating stage, which runs at most `most` times.

    The stage's outputs are the loop's state, and the last of them is the flag that a cell is done.
    The stage's first inputs are the initial state. The `body` reads the state, and `following`
    names the values that become the next state.
    """

    body: tuple["Stage", ...]
    following: tuple[str, ...]
    most: int


@dataclass(frozen=True)
class Solver:
    """A Python function that solves each cell independently.

    `effort` is the approximate cost of one cell, in Lambert solutions. `func` receives 1-D arrays
    of up to `batch` cells, and a 0-D array for each input that is the same in every cell.
    `recent` holds the results of the last call for a few cells, by each cell's inputs.
    """

    func: Callable[..., Sequence[Any]]
    effort: float
    batch: int
    recent: dict[bytes, Any] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True)
class Stage:
    """One call in a graph, with the names of its inputs and outputs.

    `function` is an equation, an `Iteration`, a `Solver`, or a Python function from arrays to a
    tuple of arrays.
    """

    function: Any
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def iteration(self) -> Iteration | None:
        return self.function if isinstance(self.function, Iteration) else None

    @property
    def compiled(self) -> bool:
        return bool(self.iteration) or self.function in PORTS

    @property
    def costly(self) -> bool:
        if self.iteration:
            return any(stage.costly for stage in self.iteration.body)
        return PORTS[self.function].costly if self.compiled else bool(self.effort)

    @property
    def effort(self) -> float:
        return self.function.effort if isinstance(self.function, Solver) else 0.0

    def __str__(self) -> str:
        results = ", ".join(self.outputs)
        if not (loop := self.iteration):
            name = getattr(self.function, "func", self.function).__name__
            return f"{results} = {name}({_comma_separated(self.inputs)})"
        body = [*map(str, loop.body), f"{results} = {_comma_separated(loop.following)}"]
        start = f"{results} = {_comma_separated(self.inputs[: len(self.outputs)])}"
        heading = f"until {self.outputs[-1]}, at most {loop.most} times:"
        return "\n".join([start, heading, indent("\n".join(body), "    ")])


def _comma_separated(sources: Iterable[str]) -> str:
    return ", ".join(source.removeprefix("=") for source in sources)


def literal(value: float) -> str:
    """The name that stands for a constant in a graph."""
    return f"={float(value)!r}"


def literal_value(name: str) -> float | None:
    """The constant that a name stands for, or None if the name is not a literal."""
    return float(name[1:]) if name.startswith("=") else None


@dataclass(frozen=True, eq=False)
class Graph:
    """Stages in order of execution, and the results that they compute.

    `sources` maps each result's name to the name of its value: an input, a literal or a stage's
    output.
    """

    stages: tuple[Stage, ...]
    sources: Mapping[str, str]

    def needed_for(self, wanted: Iterable[str]) -> list[Stage]:
        """The stages that the wanted results depend on, in order of execution."""
        needed = {self.sources[name] for name in wanted}
        kept = []
        for stage in reversed(self.stages):
            if needed.intersection(stage.outputs):
                kept.append(stage)
                needed.update(stage.inputs)
        return kept[::-1]

    def with_feedback(self, names: Collection[str]) -> "Graph":
        """A graph that computes the named results first, and uses them as the inputs so named."""
        producers, new_names = self.needed_for(names), {self.sources[name]: name for name in names}
        renamed = (
            replace(s, outputs=tuple(new_names.get(n, n) for n in s.outputs)) for s in producers
        )
        stages = (*renamed, *(stage for stage in self.stages if stage not in producers))
        return Graph(stages, {name: new_names.get(s, s) for name, s in self.sources.items()})

    def exposing(self, sources: Iterable[str]) -> "Graph":
        """A graph that also has these intermediate values as results, under their own names."""
        return Graph(self.stages, {**self.sources, **{source: source for source in sources}})

    def __str__(self) -> str:
        results = (f"{name} = {source.removeprefix('=')}" for name, source in self.sources.items())
        return "\n".join([*map(str, self.needed_for(self.sources)), *results])

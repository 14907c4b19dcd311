"""What tracing a function leaves: stages joined by the names of their values."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from textwrap import indent
from typing import Any

from tradespace.native.equations import PORTS


@dataclass(frozen=True)
class Iteration:
    """What an iterating stage repeats, at most `most` times.

    That stage's outputs are its state, of which the last says that a cell is done, and its first
    inputs are their starting values. The `body` reads the state, and makes the `following` one.
    """

    body: tuple["Stage", ...]
    following: tuple[str, ...]
    most: int


@dataclass(frozen=True)
class Solver:
    """Python that solves each cell alone, at the `effort` of about this many Lambert arcs.

    It gets rows of up to `batch` cells, and arrays of no axis for what they share.
    """

    func: Callable[..., Sequence[Any]]
    effort: float
    batch: int


@dataclass(frozen=True)
class Stage:
    """`function` is an equation, an iteration, or Python that maps arrays to a tuple of arrays."""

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
    return f"={float(value)!r}"


def literal_value(name: str) -> float | None:
    return float(name[1:]) if name.startswith("=") else None


@dataclass(frozen=True, eq=False)
class Graph:
    """`sources` has the value behind each result's name: an input, a constant or a stage's."""

    stages: tuple[Stage, ...]
    sources: Mapping[str, str]

    def needed_for(self, wanted: Iterable[str]) -> list[Stage]:
        needed = {self.sources[name] for name in wanted}
        kept = []
        for stage in reversed(self.stages):
            if needed.intersection(stage.outputs):
                kept.append(stage)
                needed.update(stage.inputs)
        return kept[::-1]

    def with_feedback(self, names: Collection[str]) -> "Graph":
        """Where these are both results and inputs, each result is made first, and is the input."""
        producers, new_names = self.needed_for(names), {self.sources[name]: name for name in names}
        renamed = (
            replace(s, outputs=tuple(new_names.get(n, n) for n in s.outputs)) for s in producers
        )
        stages = (*renamed, *(stage for stage in self.stages if stage not in producers))
        return Graph(stages, {name: new_names.get(s, s) for name, s in self.sources.items()})

    def showing(self, sources: Iterable[str]) -> "Graph":
        """With these values among its results, under their own names."""
        return Graph(self.stages, {**self.sources, **{source: source for source in sources}})

    def __str__(self) -> str:
        results = (f"{name} = {source.removeprefix('=')}" for name, source in self.sources.items())
        return "\n".join([*map(str, self.needed_for(self.sources)), *results])

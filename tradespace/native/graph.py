"""What tracing a function leaves: stages joined by the names of their values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tradespace.native.equations import PORTS, Function


@dataclass(frozen=True)
class Stage:
    """`function` is an equation, or ordinary Python that maps arrays to a tuple of arrays."""

    function: Function
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def compiled(self) -> bool:
        return self.function in PORTS

    @property
    def costly(self) -> bool:
        return self.compiled and PORTS[self.function].costly

    def __str__(self) -> str:
        name = getattr(self.function, "func", self.function).__name__
        arguments = ", ".join(source.removeprefix("=") for source in self.inputs)
        return f"{', '.join(self.outputs)} = {name}({arguments})"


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

    def __str__(self) -> str:
        results = (f"{name} = {source.removeprefix('=')}" for name, source in self.sources.items())
        return "\n".join([*map(str, self.needed_for(self.sources)), *results])

"""Stages: equations wired together by the names of their inputs and outputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from tradespace.native.equations import PORTS, Function


@dataclass(frozen=True)
class Stage:
    """`function` is an equation, or ordinary Python that maps arrays to a tuple of arrays.

    A `costly` stage is one that a run goes out of its way never to repeat. One that runs `alone`
    is too long to gain from sharing a loop.
    """

    function: Function
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    costly: bool = False
    alone: bool = False

    @property
    def compiled(self) -> bool:
        return self.function in PORTS


def _same(*values: object) -> tuple[object, ...]:
    return values


def alias(name: str, source: str | float) -> Stage:
    """A second name for a value, or a name for a constant. It costs nothing."""
    return Stage(_same, (source if isinstance(source, str) else literal(source),), (name,))


def literal(value: float) -> str:
    return f"={float(value)!r}"


def literal_value(name: str) -> float | None:
    return float(name[1:]) if name.startswith("=") else None


def use(function: Function, /, **names: str | float) -> Stage:
    """An equation as a stage, with any of its ports renamed or fixed at a number."""
    ports = PORTS[function]
    known = {*ports.inputs, *ports.outputs}
    if stray := [name for name in names if name not in known and f"{name}_x" not in known]:
        raise TypeError(f"{function.__name__} has no port {stray[0]}")
    return scoped("", [Stage(function, ports.inputs, ports.outputs)], **names)[0]


def scoped(prefix: str, stages: Iterable[Stage], /, **names: str | float) -> list[Stage]:
    """A private copy of some stages: `names` are its links, and other names take the prefix."""

    def rename(name: str) -> str:
        if name in names:
            new = names[name]
            return new if isinstance(new, str) else literal(new)
        if name[-2:] in ("_x", "_y", "_z") and name[:-2] in names:
            return f"{names[name[:-2]]}{name[-2:]}"
        return name if name.startswith("=") else prefix + name

    return [
        replace(
            stage,
            inputs=tuple(map(rename, stage.inputs)),
            outputs=tuple(map(rename, stage.outputs)),
        )
        for stage in stages
    ]


def iterate(function: Function, start: str, end: str, passes: int, /, **names: str) -> list[Stage]:
    """Repeat an equation that refines its last input into its first output.

    Its other outputs keep their names on the last pass only.
    """
    ports = PORTS[function]
    stages = []
    for index in range(1, passes + 1):
        last = index == passes
        spent = {} if last else {name: f"{end}.{name}{index}" for name in ports.outputs[1:]}
        refined = end if last else f"{end}.{index}"
        links = names | spent | {ports.inputs[-1]: start, ports.outputs[0]: refined}
        stages.append(replace(use(function, **links), alone=True))
        start = refined
    return stages


@dataclass(frozen=True)
class Wiring:
    """The stages that can run from some given names, and the source of every name they offer."""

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


def wire(stages: Sequence[Stage], given: Iterable[str]) -> Wiring:
    """Take, in order, each stage whose inputs are known. The first source of a name stands.

    That rule is how a model offers alternatives: it lists every route, the most specific first.
    """
    return _wire(tuple(stages), tuple(given))


@lru_cache(maxsize=64)
def _wire(stages: tuple[Stage, ...], given: tuple[str, ...]) -> Wiring:
    sources = {name: name for name in given}
    taken: list[Stage] = []
    for stage in stages:
        sources.update({name: name for name in stage.inputs if name.startswith("=")})
        if any(name not in sources for name in stage.inputs):
            continue
        inputs = tuple(sources[name] for name in stage.inputs)
        if stage.function is _same:
            sources.setdefault(stage.outputs[0], inputs[0])
        elif fresh := [name for name in stage.outputs if name not in sources]:
            outputs = tuple(n if n in fresh else f"{n}#{len(taken)}" for n in stage.outputs)
            taken.append(replace(stage, inputs=inputs, outputs=outputs))
            sources.update({name: name for name in fresh})
    return Wiring(tuple(taken), sources)

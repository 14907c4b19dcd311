"""Evaluates wired stages, each over only the axes that it depends on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tradespace.native.program import MINIMUM, Program, allocate, program_for
from tradespace.native.stages import Stage, Wiring, literal_value

Axes = frozenset[int]
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Group:
    """Stages with the same axes, run as one program; or one stage in Python."""

    axes: Axes
    stages: tuple[Stage, ...]
    exports: Mapping[str, Any]
    folded_rank: int = 0

    @cached_property
    def program(self) -> Program:
        return program_for(self.stages, tuple(self.exports))

    def run(self, values: Arrays, shape: Sequence[int], threads: int) -> Arrays:
        first = self.stages[0]
        if not first.compiled:
            results = first.function(*(values[name] for name in first.inputs))
            return dict(zip(first.outputs, map(np.asarray, results), strict=True))
        own_shape = shape_over(self.axes, shape)
        rank = len(own_shape) - self.folded_rank
        outputs = {name: allocate(own_shape[:rank], kind) for name, kind in self.exports.items()}
        self.program.run(values, list(outputs.values()), threads, own_shape[rank:])
        return outputs


def shape_over(axes: Iterable[int], shape: Sequence[int]) -> tuple[int, ...]:
    """`shape` with every other axis cut to length one."""
    return tuple(length if axis in axes else 1 for axis, length in enumerate(shape))


def dependencies(wiring: Wiring, given: Mapping[str, Axes]) -> dict[str, Axes]:
    """The axes along which each value can vary."""
    axes = dict(given)
    for stage in wiring.stages:
        union = frozenset().union(*(axes.get(name, ()) for name in stage.inputs))
        axes.update(dict.fromkeys(stage.outputs, union))
    return axes | {name: axes.get(source, frozenset()) for name, source in wiring.sources.items()}


class Schedule:
    """What to run for the `wanted` names, which map to float64 or a one-byte type.

    A one-byte value must come from a compiled stage, and no other group may read it.
    """

    def __init__(
        self, wiring: Wiring, given: Mapping[str, Axes], wanted: Mapping[str, type]
    ) -> None:
        self.axes = dependencies(wiring, given)
        self._sources = {name: wiring.sources[name] for name in wanted}
        stages = wiring.needed_for(wanted)
        read = {name for stage in stages for name in stage.inputs} | {*self._sources.values()}
        self._literals = {
            name: np.array(value) for name in read if (value := literal_value(name)) is not None
        }
        kinds = {self._sources[name]: kind for name, kind in wanted.items()}
        self.groups = _group(stages, self.axes, kinds)
        costly = (self.axes[stage.outputs[0]] for stage in stages if stage.costly)
        self.costly_axes: Axes = frozenset().union(*costly)

    def fold(self, rank: int) -> None:
        """Make the one wanted value a `MINIMUM` over the last `rank` axes, never stored whole."""
        last = self.groups[-1]
        self.groups[-1] = replace(
            last, exports=dict.fromkeys(last.exports, MINIMUM), folded_rank=rank
        )

    def compile(self) -> None:
        for group in self.groups:
            if group.stages[0].compiled:
                _ = group.program

    def evaluate(
        self,
        given: Mapping[str, np.ndarray],
        shape: Sequence[int],
        threads: int,
        remember: Callable[[Group, Callable[[], Arrays]], Arrays] = lambda _, run: run(),
    ) -> Arrays:
        """The wanted arrays, each broadcastable to `shape`. `remember` may reuse a group's work."""
        values = {**given, **self._literals}
        for group in self.groups:
            values.update(remember(group, lambda g=group: g.run(values, shape, threads)))  # type: ignore[misc]
        return {name: values[source] for name, source in self._sources.items()}


def _group(
    stages: Sequence[Stage], axes: Mapping[str, Axes], wanted: Mapping[str, type]
) -> list[Group]:
    # Within one set of axes, a Python stage (odd level) may cut the compiled ones (even) in two.
    depth: dict[str, int] = {}
    members: dict[tuple[int, tuple[int, ...], int, int], list[Stage]] = {}
    for index, stage in enumerate(stages):
        own = axes[stage.outputs[0]]
        earlier = [depth[name] for name in stage.inputs if name in depth and axes[name] == own]
        level = max(earlier, default=0) if stage.compiled else max(earlier, default=-2) + 1
        key = (len(own), tuple(sorted(own)), level, -1 if stage.compiled else index)
        members.setdefault(key, []).append(stage)
        depth.update(dict.fromkeys(stage.outputs, level + (not stage.compiled)))
    groups = []
    for key in sorted(members):
        others = (stage for other in members if other != key for stage in members[other])
        kinds = {name: np.float64 for stage in others for name in stage.inputs} | dict(wanted)
        made = (name for stage in members[key] for name in stage.outputs)
        exports = {name: kinds[name] for name in made if name in kinds}
        groups.append(Group(frozenset(key[1]), tuple(members[key]), exports))
    return groups

"""Evaluates a graph over a grid, running each stage over only the axes that it depends on."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import numpy as np

from tradespace.native.runtime.memo import Arrays, Memo
from tradespace.native.runtime.program import (
    MINIMUM,
    Program,
    allocate,
    program_for,
)
from tradespace.native.threads import for_each
from tradespace.native.tracing.graph import Graph, Stage, literal_value
from tradespace.native.tracing.recorder import leaves, mapped, source_of, trace_with

Nest = TypeVar("Nest")
Axes = frozenset[int]
_NO_AXES: Axes = frozenset()
_FEW_CELLS, _REMEMBERED_CELLS = 256, 16


@dataclass(frozen=True, eq=False)
class Group:
    """Compiled stages that vary along the same axes and run as one program, or one Python stage.

    `exports` maps the values that are needed outside the group to their dtypes.
    """

    axes: Axes
    stages: tuple[Stage, ...]
    exports: Mapping[str, Any]
    folded_rank: int = 0
    plain: bool = False

    @cached_property
    def program(self) -> Program:
        return program_for(self.stages, tuple(self.exports))

    def program_at(self, shape: Sequence[int]) -> Program:
        """The program for a grid of this shape: fused for many cells, and unfused for a few.

        A fused program that is already built is used for any shape, unless the group is `plain`.
        """
        many = "program" in vars(self) or math.prod(shape_over(self.axes, shape)) > _FEW_CELLS
        return self.program if many and not self.plain else self._unfused_program

    @cached_property
    def _unfused_program(self) -> Program:
        return program_for(self.stages, tuple(self.exports), few=True)

    def run(self, values: Arrays, shape: Sequence[int], threads: int) -> Arrays:
        first = self.stages[0]
        if first.effort:
            return _run_solver(first, [values[name] for name in first.inputs], threads)
        if not first.compiled:
            results = first.function(*(values[name] for name in first.inputs))
            return dict(zip(first.outputs, map(np.asarray, results), strict=True))
        group_shape = shape_over(self.axes, shape)
        rank = len(group_shape) - self.folded_rank
        outputs = {name: allocate(group_shape[:rank], kind) for name, kind in self.exports.items()}
        self.program_at(shape).run(values, list(outputs.values()), threads, group_shape[rank:])
        return outputs


def _run_solver(stage: Stage, arguments: Sequence[np.ndarray], threads: int) -> Arrays:
    """Run a `Solver` stage over its broadcast arguments, in batches that the threads share."""
    shape = np.broadcast_shapes(*(array.shape for array in arguments))
    flat = [np.broadcast_to(a, shape).ravel() if a.size > 1 else a.reshape(()) for a in arguments]
    results = np.empty((len(stage.outputs), cells := math.prod(shape)))
    span = max(1, min(stage.function.batch, -(-cells // threads)))

    def solve(start: int) -> None:
        rows = slice(start, start + span)
        batch = (array[rows] if array.ndim else array for array in flat)
        results[:, rows] = stage.function.func(*batch)

    # A search scores its last few candidates, and then evaluates the winner's outputs.
    few = cells <= _REMEMBERED_CELLS
    keys = [row.tobytes() for row in np.column_stack(np.broadcast_arrays(*flat))] if few else []
    known = [stage.function.recent.get(key) for key in keys]
    if known and all(cell is not None for cell in known):
        results[...] = np.transpose(known)
    else:
        for_each(solve, range(0, cells, span), threads)
        stage.function.recent.clear()
        stage.function.recent.update(zip(keys, results.T[: len(keys)].copy(), strict=True))
    return dict(zip(stage.outputs, (row.reshape(shape) for row in results), strict=True))


def shape_over(axes: Iterable[int], shape: Sequence[int]) -> tuple[int, ...]:
    """The shape with every axis that is not in `axes` reduced to length one."""
    return tuple(length if axis in axes else 1 for axis, length in enumerate(shape))


def dependencies(graph: Graph, given: Mapping[str, Axes]) -> dict[str, Axes]:
    """The axes along which each value can vary, given those of the graph's inputs."""
    axes = dict(given)
    for stage in graph.stages:
        union = _NO_AXES
        for name in stage.inputs:
            if (input_axes := axes.get(name)) and input_axes is not union:
                union = union | input_axes if union else input_axes
        for name in stage.outputs:
            axes[name] = union
    return axes | {name: axes.get(source, frozenset()) for name, source in graph.sources.items()}


class Schedule:
    """The groups of stages that compute the `wanted` results of a graph, in order of execution.

    `given` has the axes of each input. `wanted` maps each result to float64 or a one-byte type; a
    one-byte value must come from a compiled stage, and no other group may read it. If `folded` is
    nonzero, the single wanted value is reduced to a `MINIMUM` over that many trailing axes, and is
    never stored whole.
    """

    def __init__(
        self, graph: Graph, given: Mapping[str, Axes], wanted: Mapping[str, type], folded: int = 0
    ) -> None:
        self.axes = dependencies(graph, given)
        self._sources = {name: graph.sources[name] for name in wanted}
        stages = graph.needed_for(wanted)
        read = {name for stage in stages for name in stage.inputs} | {*self._sources.values()}
        self._literals = {
            name: np.array(value) for name in read if (value := literal_value(name)) is not None
        }
        kinds = {self._sources[name]: kind for name, kind in wanted.items()}
        self.groups = _group_stages(stages, self.axes, kinds)
        costly = (self.axes[stage.outputs[0]] for stage in stages if stage.costly)
        self.costly_axes: Axes = frozenset().union(*costly)
        self._efforts = [(self.axes[s.outputs[0]], s.effort) for s in stages if s.effort]
        self.memo = Memo(160 << 20 if self.costly_axes else 16 << 20)
        self._scalars: list[str] | None = None
        self._scalar_cache: dict[tuple[float, ...], Arrays] = {}
        if folded:
            last = self.groups[-1]
            exports = dict.fromkeys(last.exports, MINIMUM)
            self.groups[-1] = replace(last, exports=exports, folded_rank=folded)

    def plain(self) -> Self:
        """Switch to unfused loops, which saves compiling when many graphs each do little work."""
        self.groups = [replace(group, plain=True) for group in self.groups]
        return self

    def caching_scalars(self) -> Self:
        """Cache the stages that depend only on scalars, by the values of those scalars.

        This suits many small calls, which must all have the same number of dimensions.
        """
        fixed = [group for group in self.groups if not group.axes]
        made = {name for group in fixed for stage in group.stages for name in stage.outputs}
        read = {name for group in fixed for stage in group.stages for name in stage.inputs}
        self._scalars = sorted(read - made - self._literals.keys())
        return self

    def effort(self, shape: Sequence[int]) -> float:
        """The cost of the `Solver` stages over a grid of this shape, in Lambert solutions."""
        return sum(
            per_cell * math.prod(shape_over(axes, shape)) for axes, per_cell in self._efforts
        )

    def compile(self, shape: Sequence[int] | None = None) -> None:
        """Compile now the programs for a grid of this shape, or by default for any shape."""
        for program in self.programs(shape):
            program.compile()

    def programs(self, shape: Sequence[int] | None = None) -> list[Program]:
        """The programs for a grid of this shape, or by default for any shape.

        Making a program tells the code cache to expect it. So asking for all of them before any is
        run lets them be compiled in parallel.
        """
        return [
            group.program if shape is None and group.axes else group.program_at(shape or ())
            for group in self.groups
            if group.stages[0].compiled
        ]

    def evaluate(
        self,
        given: Mapping[str, np.ndarray],
        shape: Sequence[int],
        threads: int,
        cuts: Mapping[int, range] | None = None,
    ) -> Arrays:
        """Compute the wanted arrays, each broadcastable to `shape`.

        If `shape` is that of a box within a larger grid, `cuts` gives the box's range on each axis
        that it does not fill. Values that another box will also need are then cached.
        """
        values = {**given, **self._literals}
        groups = self.groups
        self.programs(shape)
        if self._scalars is not None:
            values |= self._scalar_results(values, shape, self._scalars)
            groups = [group for group in groups if group.axes]
        for group in groups:
            if cuts and not cuts.keys() <= group.axes:
                key = (group, *(cut for cut in cuts.items() if cut[0] in group.axes))
                values |= self.memo.get(key, partial(group.run, values, shape, threads))
            else:
                values |= group.run(values, shape, threads)
        return {name: values[source] for name, source in self._sources.items()}

    def _scalar_results(self, values: Arrays, shape: Sequence[int], names: Sequence[str]) -> Arrays:
        if (key := tuple(values[name].item() for name in names)) not in self._scalar_cache:
            computed: Arrays = {}
            for group in (group for group in self.groups if not group.axes):
                computed |= group.run(values | computed, shape, 1)
            self._scalar_cache[key] = computed
        return self._scalar_cache[key]

    def repeatable(
        self, given: Arrays, changing: int, shape: Sequence[int], results: Arrays
    ) -> Callable[[], None]:
        """A function that evaluates the wanted values into `results`, with no further set-up.

        Between calls, the caller may modify in place the `given` arrays that vary along the axis
        `changing`.
        """
        values, steps = {**given, **self._literals}, list[Callable[[], Any]]()
        targets = {self._sources[name]: array for name, array in results.items()}
        # A repeated run is worth fusing at any size.
        for group in (group for group in self.groups if group.stages[0].compiled):
            _ = group.program if changing in group.axes and not group.plain else None
        self.programs(shape)
        for group in self.groups:
            if changing not in group.axes:
                values |= group.run(values, shape, 1)
                continue
            group_shape = shape_over(group.axes, shape)
            outputs = {
                name: targets[name]
                if name in targets and targets[name].shape == group_shape
                else np.empty(group_shape)
                for name in group.exports
            }
            if group.stages[0].compiled:
                steps.append(group.program_at(shape).repeatable(values, list(outputs.values())))
            else:
                steps.append(partial(_run_into, group, values, outputs))
            values |= outputs
        for name, array in results.items():
            if changing not in self.axes[name]:
                array[...] = values[self._sources[name]]
            elif values[self._sources[name]] is not array:
                steps.append(partial(np.copyto, array, values[self._sources[name]]))

        def run() -> None:
            for step in steps:
                step()

        return run


def _run_into(group: Group, values: Arrays, outputs: Arrays) -> None:
    computed = group.run(values, (), 1)
    for name, array in outputs.items():
        array[...] = computed[name]


def values_of(graph: Graph, given: Mapping[str, np.ndarray], wanted: Nest) -> Nest:
    """Evaluate a graph once, and return `wanted` with an array in place of each symbol.

    This is meant for small arrays, which must all have the same number of dimensions.
    """
    axes = {
        name: frozenset(np.flatnonzero(np.array(a.shape) > 1).tolist()) for name, a in given.items()
    }
    sources = dict.fromkeys(map(source_of, leaves(wanted)), np.float64)
    shape = np.broadcast_shapes(*(array.shape for array in given.values()))
    computed = Schedule(graph.exposing(sources), axes, sources).evaluate(given, shape, 1)
    return mapped(lambda value: computed[source_of(value)], wanted)


def evaluate(function: Callable[[Any], Nest], argument: np.ndarray) -> Nest:
    """Trace a function of one argument, and evaluate it over an array."""
    graph, results = trace_with(lambda given: ({}, function(given["argument"])), ["argument"])
    return values_of(graph, {"argument": np.asarray(argument, float)}, results)


def _group_stages(
    stages: Sequence[Stage], axes: Mapping[str, Axes], wanted: Mapping[str, type]
) -> list[Group]:
    """Partition stages into groups by their axes, in an order that respects their dependencies."""
    # Among stages with the same axes, a Python stage (odd level) may split the compiled stages
    # (even levels) into those before it and those after.
    depth: dict[str, int] = {}
    members: dict[tuple[int, tuple[int, ...], int, int], list[Stage]] = {}
    for index, stage in enumerate(stages):
        varying = axes[stage.outputs[0]]
        earlier = [depth[name] for name in stage.inputs if name in depth and axes[name] == varying]
        level = max(earlier, default=0) if stage.compiled else max(earlier, default=-2) + 1
        key = (len(varying), tuple(sorted(varying)), level, -1 if stage.compiled else index)
        members.setdefault(key, []).append(stage)
        depth.update(dict.fromkeys(stage.outputs, level + (not stage.compiled)))
    groups, group_of = [], {n: key for key, own in members.items() for s in own for n in s.outputs}
    shared = (
        n for key, own in members.items() for s in own for n in s.inputs if group_of.get(n) != key
    )
    kinds = dict.fromkeys(shared, np.float64) | dict(wanted)
    for key in sorted(members):
        defined = (name for stage in members[key] for name in stage.outputs)
        exports = {name: kinds[name] for name in defined if name in kinds}
        groups.append(Group(frozenset(key[1]), tuple(members[key]), exports))
    return groups

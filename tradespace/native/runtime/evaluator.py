"""Evaluates chosen values of one graph repeatedly, without scheduling them again each time."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import leaves, mapped, source_of


class Evaluator:
    """Evaluates a graph, and caches a schedule for each combination of outputs and input axes.

    A `plain` evaluator compiles no fused loops, which suits a graph that is cheap to run.
    """

    def __init__(self, graph: Graph, plain: bool = False) -> None:
        self._graph, self._plain = graph, plain
        self._schedules: dict[Hashable, Schedule] = {}

    def __call__(self, wanted: Any, given: Arrays) -> Any:
        """Return the nested structure `wanted`, with an array in place of each symbol.

        The `given` arrays must all have the same number of dimensions, or be 0-D.
        """
        sources = dict.fromkeys(map(source_of, leaves(wanted)), np.float64)
        shape = np.broadcast_shapes(*{array.shape for array in given.values()})
        axes = {
            name: frozenset(axis for axis, length in enumerate(array.shape) if length != 1)
            for name, array in given.items()
            if array.size != 1
        }
        if (key := (tuple(sources), frozenset(axes.items()))) not in self._schedules:
            schedule = Schedule(self._graph.exposing(sources), axes, sources)
            self._schedules[key] = schedule.plain() if self._plain else schedule
        values = self._schedules[key].evaluate(given, shape, 1)
        return mapped(lambda value: np.broadcast_to(values[source_of(value)], shape), wanted)

    def dependencies_of(self, wanted: Any) -> set[str]:
        """The names of all the values on which the symbols in `wanted` depend, and their own."""
        sources = set(map(source_of, leaves(wanted)))
        stages = self._graph.exposing(sources).needed_for(sources)
        return sources.union(*(stage.inputs for stage in stages))

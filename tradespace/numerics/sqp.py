"""Many local searches at once, for the least of a traced sum of sizes, such as a route's burns.

Such a sum has a corner wherever a burn vanishes or a limit binds, and its best points lie on
several. Each corner is rounded, less and less as a search settles. Slopes are differences, and
unknowns that share no term share a probe. A search has the same bits whichever others run with it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled
from tradespace.native.runtime.schedule import Arrays, Schedule, dependencies
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import source_of
from tradespace.numerics import sqp_step as step

_BY_SEARCH, _BY_PROBE = frozenset([1]), frozenset([0, 1])
Smoothing = tuple[float, float]  # by how much corners are rounded, at first and at last
_HELD = 1 << 18  # floats of the searches in hand, which then stay in cache
_FIRST_CURVATURE, _FIRST_DAMPING = 0.05, 0.02


class Term(NamedTuple):
    """It costs its first value if `linear`, plus the length of its values if `curved`."""

    values: Sequence[Any]
    linear: bool
    curved: bool

    @classmethod
    def smooth(cls, value: float) -> "Term":
        return cls((value,), True, False)

    @classmethod
    def size(cls, *components: float) -> "Term":
        return cls(components, False, True)

    @classmethod
    def excess(cls, value: float) -> "Term":
        """The value where it is positive, and elsewhere nothing."""
        return cls((0.5 * value,), True, True)


def rows_of(given: Mapping[str, np.ndarray], rows: np.ndarray) -> Arrays:
    """Each array has a value for each search, or has no axis and serves them all."""
    return {name: values[rows] if values.ndim else values for name, values in given.items()}


class Sqp:
    """`units` has each unknown, an input of the graph, with a change in it that matters about as
    much as 1 in the cost."""

    def __init__(self, graph: Graph, terms: Sequence[Term], units: Mapping[str, float]) -> None:
        self.unknowns, self._units = list(units), np.array(list(units.values()))
        needs = dependencies(graph, {name: frozenset([k]) for k, name in enumerate(units)})
        values = [source_of(value) for term in terms for value in term.values]
        self._graph = Graph(graph.stages, {f"value {k}": name for k, name in enumerate(values)})
        self._schedules: dict[frozenset[str], Schedule] = {}
        table, columns, first, slope = [], list[int](), 0, 0
        rivals: list[set[int]] = [set() for _ in units]
        for own, linear, curved in terms:
            used = sorted({k for value in own for k in needs.get(source_of(value), ())})
            table.append((first, len(own), linear, curved, len(columns), len(used), slope))
            first, slope, columns = first + len(own), slope + len(own) * len(used), columns + used
            for k in used:
                rivals[k].update(used)
        colours = [0] * len(units)
        for k in sorted(range(len(units)), key=lambda k: -len(rivals[k])):
            colours[k] = min({*range(1, len(units) + 1)} - {colours[j] for j in rivals[k]})
        self._tables = [np.array(each, np.int64) for each in (table, columns, colours)]
        self._counts = len(units), first, slope, len(terms), max(colours) + 1
        self._length = step.HEADER + len(units) * (2 + len(units)) + 2 * first + slope

    def schedule(self, given: Mapping[str, np.ndarray]) -> Schedule:
        varying = frozenset(name for name, values in given.items() if values.ndim)
        if varying not in self._schedules:
            axes = dict.fromkeys(varying, _BY_SEARCH) | dict.fromkeys(self.unknowns, _BY_PROBE)
            wanted = dict.fromkeys(self._graph.sources, np.float64)
            self._schedules[varying] = Schedule(self._graph, axes, wanted)
        return self._schedules[varying]

    def start(
        self, given: Mapping[str, np.ndarray], count: int, smoothing: Smoothing
    ) -> np.ndarray:
        """A row for each search, from the unknowns among `given`."""
        rank, searches = len(self.unknowns), np.zeros((count, self._length))
        searches[:, [step.COST, step.DAMPING]] = np.inf, _FIRST_DAMPING
        searches[:, [step.SMOOTHING, step.LAST_SMOOTHING]] = smoothing
        for k, name in enumerate(self.unknowns):
            searches[:, step.HEADER + k] = given[name] / self._units[k]
        searches[:, -rank * rank :: rank + 1] = _FIRST_CURVATURE
        return searches

    def scaled(self, searches: np.ndarray) -> np.ndarray:
        """Their points, in the unknowns' units."""
        return searches[:, step.HEADER : step.HEADER + len(self.unknowns)]

    def points(self, searches: np.ndarray) -> Arrays:
        return dict(zip(self.unknowns, (self.scaled(searches) * self._units).T, strict=True))

    @staticmethod
    def costs(searches: np.ndarray) -> np.ndarray:
        """Infinite for a search that could not start."""
        return searches[:, step.COST]

    @staticmethod
    def promised(searches: np.ndarray) -> np.ndarray:
        """About what the next step will gain."""
        return np.fmax(np.abs(searches[:, step.PREDICTED]), 0.0)

    def advance(self, given: Mapping[str, np.ndarray], searches: np.ndarray, steps: int) -> None:
        """In place, by this many steps at most."""
        going = np.flatnonzero(searches[:, step.DONE] == 0.0)
        batch = max(256, _HELD // self._length // 256 * 256)
        while steps and going.size:
            # Those that end are dropped now and then, and the rest packed together.
            some = min(steps, 8 if going.size > 2 * WIDTH else steps)
            for rows in np.split(going, range(batch, going.size, batch)):
                searches[rows] = self._advanced(given, searches, rows, some)
            going, steps = going[searches[going, step.DONE] == 0.0], steps - some

    def _advanced(
        self, given: Mapping[str, np.ndarray], searches: np.ndarray, rows: np.ndarray, steps: int
    ) -> np.ndarray:
        padded = np.resize(rows, rows.size + -rows.size % WIDTH)
        (rank, values, *_, probes), groups = self._counts, padded.size // WIDTH
        held = aligned(groups, self._length, WIDTH)
        held[...] = searches[padded].reshape(groups, WIDTH, -1).swapaxes(1, 2)
        points, probed = aligned(rank, probes, padded.size), aligned(values, probes, padded.size)
        scratch = aligned(self._length + 2 * rank, WIDTH)
        arrays = held, points, probed, scratch, *self._tables, self._units
        plan = np.array([*self._counts, groups, *(each.ctypes.data for each in arrays)], np.int64)
        descend, address, done = compiled(step.descend), plan.ctypes.data, held[:, step.DONE]
        descend(address, False)
        inputs = rows_of(given, padded[None]) | dict(zip(self.unknowns, points, strict=True))
        probe = self.schedule(given).repeatable(inputs, _BY_PROBE, probed)
        for _ in range(steps):
            probe()
            descend(address, True)
            if done.all():
                break
        return held.swapaxes(1, 2).reshape(padded.size, -1)[: rows.size]

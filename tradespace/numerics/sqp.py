"""Sequential quadratic programming (SQP), for many small problems at once.

The cost is a traced sum of smooth terms and norms, such as a trajectory's burns. A constraint is a
further term, an exact penalty, as in Fletcher's Sl₁QP (Practical Methods of Optimization, 1987,
chapter 14). `sqp_step` has the method.

Jacobians come from automatic differentiation of the graph. Unknowns that share no term share one
direction of differentiation (Curtis, Powell and Reid 1974). A search has the same bits whichever
others run with it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled
from tradespace.native.runtime.schedule import Arrays, Schedule, dependencies
from tradespace.native.tracing.derivatives import tangents
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol, source_of, trace
from tradespace.numerics import sqp_step as step

# The axes of an evaluation. The second has length one, and marks what changes at each step.
_DIRECTION, _ITERATE, _SEARCH = range(3)
Smoothing = tuple[float, float]  # the ε that rounds each norm's corner, at first and at last
_HELD = 1 << 17  # floats of the searches in hand, which then stay in cache
_FIRST_CURVATURE, _FIRST_DAMPING = 0.05, 0.02
_DIFFERENCE = 1e-6  # the step, in the unknowns' units, for a value with no exact derivative


class Term(NamedTuple):
    """One term of the cost: its first value if `linear`, plus the norm of all if `curved`."""

    values: Sequence[Any]
    linear: bool
    curved: bool

    @classmethod
    def smooth(cls, value: float) -> "Term":
        return cls((value,), True, False)

    @classmethod
    def norm(cls, *components: float) -> "Term":
        """The length of a vector. With a large weight, this holds the vector at zero."""
        return cls(components, False, True)

    @classmethod
    def excess(cls, value: float) -> "Term":
        """max(value, 0). With a large weight, this holds the value at or below zero."""
        return cls((0.5 * value,), True, True)


class Care(NamedTuple):
    """The work spent on each step: Newton passes on its subproblem, and second-order corrections
    before it is given up. More of both pays where the cost is slow to evaluate."""

    passes: int = 3
    corrections: int = 1


def rows_of(given: Mapping[str, np.ndarray], rows: np.ndarray) -> Arrays:
    """Select searches. Each array has a value for each search, or no axis if all share it."""
    return {name: values[rows] if values.ndim else values for name, values in given.items()}


def _directions(columns: Sequence[Sequence[int]], count: int) -> list[int]:
    """Colour the unknowns greedily, so that no term depends on two of one colour."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for used in columns:
        for k in used:
            neighbours[k].update(used)
    colours = [-1] * count
    for k in sorted(range(count), key=lambda k: -len(neighbours[k])):
        colours[k] = min({*range(count)} - {colours[j] for j in neighbours[k]})
    return colours


class Sqp:
    """Minimises the sum of some `terms` of a graph.

    `units` names the unknowns, which are inputs of the graph. It gives for each a change that
    matters about as much as 1 in the cost. A `plain` optimiser compiles no fused loops.

    The state of the searches is an array with a row for each, which `start` makes.
    """

    def __init__(
        self,
        graph: Graph,
        terms: Sequence[Term],
        units: Mapping[str, float],
        plain: bool = False,
        care: Care | None = None,
    ) -> None:
        self._care = care or Care()
        self.unknowns, self._units, self._plain = list(units), np.array([*units.values()]), plain
        needs = dependencies(graph, {name: frozenset([k]) for k, name in enumerate(units)})
        columns = [
            sorted({k for value in term.values for k in needs.get(source_of(value), ())})
            for term in terms
        ]
        colours = _directions(columns, len(units))
        directions = np.arange(max(colours) + 1).reshape(-1, 1, 1)
        self._seeds = {
            f"seed of {name}": unit * (directions == colour)
            for (name, unit), colour in zip(units.items(), colours, strict=True)
        }
        values = [value for term in terms for value in term.values]
        self._graph = trace(lambda _: self._with_tangents(values), after=graph)
        self._schedules: dict[frozenset[str], Schedule] = {}

        table, first, column, entry = [], 0, 0, 0
        for (own, linear, curved), used in zip(terms, columns, strict=True):
            table.append((first, len(own), linear, curved, column, len(used), entry))
            first, column = first + len(own), column + len(used)
            entry += len(own) * len(used)
        flat = [k for used in columns for k in used]
        self._tables = [np.array(each, np.int64) for each in (table, flat, colours)]
        self._counts = len(units), first, entry, len(terms), directions.size
        self._length = step.HEADER + len(units) * (2 + len(units)) + 2 * first + entry

    def _with_tangents(self, values: Sequence[Any]) -> dict[str, Any]:
        seeds: dict[str, Any] = dict(zip(self.unknowns, map(Symbol, self._seeds), strict=True))
        every = (*values, *tangents(values, seeds, _DIFFERENCE))
        return {f"result {k}": value for k, value in enumerate(every)}

    def _schedule(self, given: Mapping[str, np.ndarray]) -> Schedule:
        varying = frozenset(name for name, values in given.items() if values.ndim)
        if varying not in self._schedules:
            axes = dict.fromkeys(varying, frozenset([_SEARCH]))
            axes |= dict.fromkeys(self.unknowns, frozenset([_ITERATE, _SEARCH]))
            axes |= dict.fromkeys(self._seeds, frozenset([_DIRECTION]))
            schedule = Schedule(self._graph, axes, dict.fromkeys(self._graph.sources, np.float64))
            self._schedules[varying] = schedule.plain() if self._plain else schedule
        return self._schedules[varying]

    def start(
        self, given: Mapping[str, np.ndarray], count: int, smoothing: Smoothing
    ) -> np.ndarray:
        """The state of new searches, which start from the unknowns among `given`."""
        rank, searches = len(self.unknowns), np.zeros((count, self._length))
        searches[:, [step.COST, step.DAMPING]] = np.inf, _FIRST_DAMPING
        searches[:, [step.SMOOTHING, step.LAST_SMOOTHING]] = smoothing
        for k, name in enumerate(self.unknowns):
            searches[:, step.HEADER + k] = given[name] / self._units[k]
        searches[:, -rank * rank :: rank + 1] = _FIRST_CURVATURE
        return searches

    def scaled(self, searches: np.ndarray) -> np.ndarray:
        """Each search's point, as a row in the unknowns' units."""
        return searches[:, step.HEADER : step.HEADER + len(self.unknowns)]

    def points(self, searches: np.ndarray) -> Arrays:
        return dict(zip(self.unknowns, (self.scaled(searches) * self._units).T, strict=True))

    @staticmethod
    def costs(searches: np.ndarray) -> np.ndarray:
        """Each search's cost, which is infinite if its start has none."""
        return searches[:, step.COST]

    @staticmethod
    def predicted(searches: np.ndarray) -> np.ndarray:
        """The fall in cost that each search's model predicts for its next step."""
        return np.fmax(np.abs(searches[:, step.PREDICTED]), 0.0)

    def advance(self, given: Mapping[str, np.ndarray], searches: np.ndarray, steps: int) -> None:
        """Advance the searches in place, by this many steps at most."""
        going = np.flatnonzero(searches[:, step.DONE] == 0.0)
        batch = max(256, _HELD // self._length // 256 * 256)
        while steps and going.size:
            # Searches that have ended are dropped now and then, and the rest packed together.
            some = min(steps, 8 if going.size > 2 * WIDTH else steps)
            for rows in np.split(going, range(batch, going.size, batch)):
                searches[rows] = self._advanced(given, searches, rows, some)
            going, steps = going[searches[going, step.DONE] == 0.0], steps - some

    def _advanced(
        self, given: Mapping[str, np.ndarray], searches: np.ndarray, rows: np.ndarray, steps: int
    ) -> np.ndarray:
        padded = np.resize(rows, rows.size + -rows.size % WIDTH)
        (rank, count, *_, directions), groups = self._counts, padded.size // WIDTH
        held = aligned(groups, self._length, WIDTH)
        held[...] = searches[padded].reshape(groups, WIDTH, -1).swapaxes(1, 2)
        held[-1, step.DONE, (rows.size - 1) % WIDTH + 1 :] = 1.0
        points, values = aligned(rank, 1, 1, padded.size), aligned(count, 1, 1, padded.size)
        rates = aligned(count, directions, 1, padded.size)
        scratch = aligned(self._length + 2 * rank, WIDTH)
        arrays = held, points, values, rates, scratch, *self._tables, self._units
        addresses = (each.ctypes.data for each in arrays)
        plan = np.array([*self._counts, *self._care, groups, *addresses], np.int64)
        iterate, address, done = compiled(step.iterate), plan.ctypes.data, held[:, step.DONE]
        iterate(address, False)
        inputs = rows_of(given, padded[None, None]) | self._seeds
        inputs |= zip(self.unknowns, points, strict=True)
        results = dict(zip(self._graph.sources, (*values, *rates), strict=True))
        evaluate = self._schedule(given).repeatable(inputs, _ITERATE, rates.shape[1:], results)
        for _ in range(steps):
            evaluate()
            iterate(address, True)
            if done.all():
                break
        return held.swapaxes(1, 2).reshape(padded.size, -1)[: rows.size]

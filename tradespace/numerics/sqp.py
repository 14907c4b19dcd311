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
_BATCH_FLOATS = 1 << 17  # floats of the searches in hand, which then stay in cache
_INITIAL_CURVATURE, _INITIAL_DAMPING = 0.05, 0.02
_DIFFERENCE_STEP = 1e-6  # the step, in the unknowns' units, for a value with no exact derivative


class Term(NamedTuple):
    """One term of the cost: its first value if `linear`, plus the norm of all if `curved`."""

    values: Sequence[Any]
    linear: bool
    normed: bool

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


class StepEffort(NamedTuple):
    """The work spent on each step: Newton passes on its subproblem, and second-order corrections
    before it is given up. More of both pays where the cost is slow to evaluate."""

    passes: int = 3
    corrections: int = 1


def select_rows(given: Mapping[str, np.ndarray], rows: np.ndarray) -> Arrays:
    """Select searches. Each array has a value for each search, or no axis if all share it."""
    return {name: values[rows] if values.ndim else values for name, values in given.items()}


def _colour_unknowns(columns: Sequence[Sequence[int]], count: int) -> list[int]:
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
        effort: StepEffort | None = None,
    ) -> None:
        self._effort = effort or StepEffort()
        self.unknowns, self._units, self._plain = list(units), np.array([*units.values()]), plain
        unknowns_of = dependencies(graph, {name: frozenset([k]) for k, name in enumerate(units)})
        columns = [
            sorted({k for value in term.values for k in unknowns_of.get(source_of(value), ())})
            for term in terms
        ]
        colours = _colour_unknowns(columns, len(units))
        directions = np.arange(max(colours) + 1).reshape(-1, 1, 1)
        self._seeds = {
            f"seed of {name}": unit * (directions == colour)
            for (name, unit), colour in zip(units.items(), colours, strict=True)
        }
        values = [value for term in terms for value in term.values]
        self._graph = trace(lambda _: self._with_tangents(values), after=graph)
        self._schedules: dict[frozenset[str], Schedule] = {}

        table, first, column, entry = [], 0, 0, 0
        for (term_values, linear, normed), used in zip(terms, columns, strict=True):
            table.append((first, len(term_values), linear, normed, column, len(used), entry))
            first, column = first + len(term_values), column + len(used)
            entry += len(term_values) * len(used)
        flat = [k for used in columns for k in used]
        self._tables = [np.array(rows, np.int64) for rows in (table, flat, colours)]
        self._counts = len(units), first, entry, len(terms), directions.size
        self._length = step.HEADER + len(units) * (2 + len(units)) + 2 * first + entry

    def _with_tangents(self, values: Sequence[Any]) -> dict[str, Any]:
        seeds: dict[str, Any] = dict(zip(self.unknowns, map(Symbol, self._seeds), strict=True))
        results = (*values, *tangents(values, seeds, _DIFFERENCE_STEP))
        return {f"result {k}": value for k, value in enumerate(results)}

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
        unknown_count, searches = len(self.unknowns), np.zeros((count, self._length))
        searches[:, [step.COST, step.DAMPING]] = np.inf, _INITIAL_DAMPING
        searches[:, [step.SMOOTHING, step.FINAL_SMOOTHING]] = smoothing
        for k, name in enumerate(self.unknowns):
            searches[:, step.HEADER + k] = given[name] / self._units[k]
        searches[:, -unknown_count * unknown_count :: unknown_count + 1] = _INITIAL_CURVATURE
        return searches

    def scaled_points(self, searches: np.ndarray) -> np.ndarray:
        """Each search's point, as a row in the unknowns' units."""
        return searches[:, step.HEADER : step.HEADER + len(self.unknowns)]

    def points(self, searches: np.ndarray) -> Arrays:
        return dict(zip(self.unknowns, (self.scaled_points(searches) * self._units).T, strict=True))

    @staticmethod
    def costs(searches: np.ndarray) -> np.ndarray:
        """Each search's cost, which is infinite if its start has none."""
        return searches[:, step.COST]

    @staticmethod
    def predicted_decrease(searches: np.ndarray) -> np.ndarray:
        """The fall in cost that each search's model predicts for its next step."""
        return np.fmax(np.abs(searches[:, step.PREDICTED]), 0.0)

    def advance(self, given: Mapping[str, np.ndarray], searches: np.ndarray, steps: int) -> None:
        """Advance the searches in place, by this many steps at most."""
        active = np.flatnonzero(searches[:, step.DONE] == 0.0)
        batch = max(256, _BATCH_FLOATS // self._length // 256 * 256)
        while steps and active.size:
            # Searches that have ended are dropped now and then, and the rest packed together.
            burst = min(steps, 8 if active.size > 2 * WIDTH else steps)
            for rows in np.split(active, range(batch, active.size, batch)):
                searches[rows] = self._advance_batch(given, searches, rows, burst)
            active, steps = active[searches[active, step.DONE] == 0.0], steps - burst

    def _advance_batch(
        self, given: Mapping[str, np.ndarray], searches: np.ndarray, rows: np.ndarray, steps: int
    ) -> np.ndarray:
        padded = np.resize(rows, rows.size + -rows.size % WIDTH)
        (unknown_count, value_count, *_, directions), groups = self._counts, padded.size // WIDTH
        state = aligned(groups, self._length, WIDTH)
        state[...] = searches[padded].reshape(groups, WIDTH, -1).swapaxes(1, 2)
        state[-1, step.DONE, (rows.size - 1) % WIDTH + 1 :] = 1.0
        points, values = (
            aligned(unknown_count, 1, 1, padded.size),
            aligned(value_count, 1, 1, padded.size),
        )
        derivatives = aligned(value_count, directions, 1, padded.size)
        scratch = aligned(self._length + 2 * unknown_count, WIDTH)
        arrays = state, points, values, derivatives, scratch, *self._tables, self._units
        addresses = (array.ctypes.data for array in arrays)
        plan = np.array([*self._counts, *self._effort, groups, *addresses], np.int64)
        iterate, address, done = compiled(step.iterate), plan.ctypes.data, state[:, step.DONE]
        iterate(address, False)
        inputs = select_rows(given, padded[None, None]) | self._seeds
        inputs |= zip(self.unknowns, points, strict=True)
        results = dict(zip(self._graph.sources, (*values, *derivatives), strict=True))
        evaluate = self._schedule(given).repeatable(
            inputs, _ITERATE, derivatives.shape[1:], results
        )
        for _ in range(steps):
            evaluate()
            iterate(address, True)
            if done.all():
                break
        return state.swapaxes(1, 2).reshape(padded.size, -1)[: rows.size]

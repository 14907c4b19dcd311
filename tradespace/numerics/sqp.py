"""Sequential quadratic programming (SQP), for many small problems at once.

The cost is a traced sum of smooth terms and norms, such as a trajectory's burns. Each constraint is
a further term, an exact penalty, so the cost is also the merit function. That is Fletcher's Sl₁QP
(Practical Methods of Optimization, 1987, chapter 14). `sqp_step` describes one iteration.

A *search* is one local minimisation, from one starting point. Its result is bit-identical whichever
other searches run with it.

Jacobians come from forward-mode automatic differentiation of the graph. Unknowns that share no term
share one direction of differentiation (Curtis, Powell and Reid 1974).
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tradespace.native.codegen.loops import expect_procedures
from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled
from tradespace.native.runtime.schedule import Arrays, Schedule, dependencies
from tradespace.native.tracing.derivatives import tangents
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol, source_of, trace
from tradespace.numerics import sqp_step as step

# The axes of the graph's arrays. _ITERATE has length one. It marks the values that change at each
# iteration, so that the others are computed only once.
_DIRECTION, _ITERATE, _SEARCH = range(3)
Smoothing = tuple[float, float]  # the initial and final ε in each smoothed norm √(|r|² + ε²)
_BATCH_FLOATS = 1 << 17  # the size of one batch of searches, chosen to stay in cache
_INITIAL_CURVATURE, _INITIAL_DAMPING = 0.05, 0.02
_DIFFERENCE_STEP = 1e-6  # in scaled unknowns, for any stage with no exact derivative


class Term(NamedTuple):
    """One term of the cost: its first value if `linear`, plus its values' norm if `normed`."""

    values: Sequence[Any]
    linear: bool
    normed: bool

    @classmethod
    def smooth(cls, value: float) -> "Term":
        return cls((value,), True, False)

    @classmethod
    def norm(cls, *components: float) -> "Term":
        """The Euclidean norm of a vector. With a large weight, it is an equality constraint."""
        return cls(components, False, True)

    @classmethod
    def excess(cls, value: float) -> "Term":
        """The term max(value, 0). With a large weight, it is the constraint value ≤ 0."""
        return cls((0.5 * value,), True, True)  # max(x, 0) = x/2 + |x/2|


class StepEffort(NamedTuple):
    """The work allowed for each step. More is worthwhile where the cost is slow to evaluate.

    `passes` is the number of Newton iterations on the subproblem. `corrections` is the number of
    second-order corrections that are tried before a step is rejected.
    """

    passes: int = 3
    corrections: int = 1


def select_rows(given: Mapping[str, np.ndarray], rows: np.ndarray) -> Arrays:
    """Select these searches' inputs. A 0-D array is shared by all, and is kept whole."""
    return {name: values[rows] if values.ndim else values for name, values in given.items()}


def _colour_unknowns(columns: Sequence[Sequence[int]], count: int) -> list[int]:
    """Colour the unknowns greedily, so that no term depends on two of one colour.

    `columns` lists the unknowns of each term. Each colour is one direction of differentiation.
    """
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for used in columns:
        for k in used:
            neighbours[k].update(used)
    colours = [-1] * count
    for k in sorted(range(count), key=lambda k: -len(neighbours[k])):
        colours[k] = min({*range(count)} - {colours[j] for j in neighbours[k]})
    return colours


class Sqp:
    """An optimiser that minimises the sum of some `terms` of a graph.

    `units` names the unknowns, which are inputs of the graph, and gives each its scale: a change
    that matters about as much as 1 in the cost. A `plain` optimiser compiles no fused loops.

    `start` makes the state of the searches, as an array with a row for each. `advance` iterates on
    that array, and `points` and `costs` read the results from it.
    """

    def __init__(
        self,
        graph: Graph,
        terms: Sequence[Term],
        units: Mapping[str, float],
        plain: bool = False,
        effort: StepEffort | None = None,
    ) -> None:
        expect_procedures(step.iterate)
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

        # These tables give `sqp_step` the sparsity pattern of the Jacobian.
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
        """Extend the graph, so that it gives the values and then their directional derivatives."""
        seeds: dict[str, Any] = dict(zip(self.unknowns, map(Symbol, self._seeds), strict=True))
        results = (*values, *tangents(values, seeds, _DIFFERENCE_STEP))
        return {f"result {k}": value for k, value in enumerate(results)}

    def _schedule(self, given: Mapping[str, np.ndarray]) -> Schedule:
        """The cached schedule of the graph, for the set of inputs that differ between searches."""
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
        """The state of `count` new searches, which start at the unknowns' values in `given`."""
        unknown_count, searches = len(self.unknowns), np.zeros((count, self._length))
        searches[:, [step.COST, step.DAMPING]] = np.inf, _INITIAL_DAMPING
        searches[:, [step.SMOOTHING, step.FINAL_SMOOTHING]] = smoothing
        for k, name in enumerate(self.unknowns):
            searches[:, step.HEADER + k] = given[name] / self._units[k]
        # The Hessian ends each row, and starts as a multiple of the identity.
        searches[:, -unknown_count * unknown_count :: unknown_count + 1] = _INITIAL_CURVATURE
        return searches

    def scaled_points(self, searches: np.ndarray) -> np.ndarray:
        """The current points, each unknown divided by its scale, of shape (searches, unknowns)."""
        return searches[:, step.HEADER : step.HEADER + len(self.unknowns)]

    def points(self, searches: np.ndarray) -> Arrays:
        """The current value of each unknown in every search, by name."""
        return dict(zip(self.unknowns, (self.scaled_points(searches) * self._units).T, strict=True))

    @staticmethod
    def costs(searches: np.ndarray) -> np.ndarray:
        """The unsmoothed cost of each search, which is infinite if its start was not finite."""
        return searches[:, step.COST]

    @staticmethod
    def predicted_decrease(searches: np.ndarray) -> np.ndarray:
        """The decrease in cost that each search's quadratic model predicts for its next step."""
        return np.fmax(np.abs(searches[:, step.PREDICTED]), 0.0)

    def advance(self, given: Mapping[str, np.ndarray], searches: np.ndarray, steps: int) -> None:
        """Advance the searches in place, by at most `steps` evaluations of the graph each."""
        active = np.flatnonzero(searches[:, step.DONE] == 0.0)
        batch = max(256, _BATCH_FLOATS // self._length // 256 * 256)
        while steps and active.size:
            # Finished searches are dropped after each burst, so that the SIMD lanes stay full.
            burst = min(steps, 8 if active.size > 2 * WIDTH else steps)
            for rows in np.split(active, range(batch, active.size, batch)):
                searches[rows] = self._advance_batch(given, searches, rows, burst)
            active, steps = active[searches[active, step.DONE] == 0.0], steps - burst

    def _advance_batch(
        self, given: Mapping[str, np.ndarray], searches: np.ndarray, rows: np.ndarray, steps: int
    ) -> np.ndarray:
        """Advance the searches in `rows`, packed one to a SIMD lane, and return their new state."""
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

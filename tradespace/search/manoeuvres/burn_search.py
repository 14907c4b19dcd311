"""Answers `reduce` on a tour with deep-space manoeuvres, by multi-start SQP. It is not exact.

The departures are cut into stretches, and each stretch is searched alone. A beam search gives one
starting point for each family of similar tours. SQP optimises the dates and the manoeuvres of those
together, and drops the laggards round by round. The best are then restarted with new guesses for
each leg's manoeuvre. Without `refine`, a hill climb moves them onto the study's grid. The study's
whole graph gives the final scores.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import duration_scale_of
from tradespace.engine.status import score_name
from tradespace.engine.tiling import Box, Tiling, sides
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.search.costs.terms import UnsearchableError, WrongObjectiveError
from tradespace.search.manoeuvres.climbing import climbed, place_of
from tradespace.search.manoeuvres.families import Beam, Samples
from tradespace.search.places import PlaceSearch, place_name
from tradespace.study.objectives.constraints import scale_of
from tradespace.study.study import Optimisation, Study
from tradespace.trajectories.candidates import Candidates, Round, successive_halving
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem, Range

FEW_POINTS = 256  # A cell with no more points than this has them all evaluated.
STRETCH_DAYS, _SAMPLE_DAYS, _MAX_SAMPLES = 1000.0, 5.0, 48
_FAMILIES = (200, 400, 1500, 3000)  # by the number of legs
# A cell restarts this many families, of those that trail its best by under this fraction.
_RESEEDED, _LAG = 8, 0.25
_RESEEDS = [Round(24, 6, 3.0), Round(10, 10, 0.6), Round(4, 16, 0.15), Round(2, 80, 0.03)]
_FINER_STEPS, _MAX_SCORED = [4.0**-k for k in range(5)], 6
# This many days matter about as much as 1 km/s. Durations here are for tours about the Sun, and are
# scaled for a tour of moons.
_DATE_UNIT = 10.0
_NEAR_AN_END = 1e-4  # as a fraction of the input's unit


class BurnSearch(PlaceSearch):
    """The search of a tour's dates and manoeuvres for the least Δv or the greatest mass.

    It holds the same problem twice: `_fixed` moves only the manoeuvres, and `_free` also moves the
    study's ranges, such as the dates.
    """

    refined_after, max_rows, tile_cells, bytes_per_cell = False, 8, 1 << 20, 200

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation)
        trajectory, self._refine = study.graph.trajectory, optimisation.refine
        assert trajectory is not None and trajectory.formulation is not None
        by_mass = trajectory.delivered is not None
        self._objective = "delivered_mass" if by_mass else "total_dv"
        (sought, upward), budget = optimisation.objectives[0], study.additions.budget
        by_budget = upward and budget and budget.through(sought)
        if (sought, upward) != (self._objective, by_mass) and not by_budget:
            raise WrongObjectiveError(
                f"its burns are optimised for {self._objective}, but it has another objective"
            )
        if study.draws:
            raise UnsearchableError("its inputs are drawn from distributions")
        for name in trajectory.formulation.switches.values():
            if name not in study.dims and not study.inputs[name].axes.isdisjoint(self.over):
                raise UnsearchableError(f"its cases differ in {name}")
        time_scale = duration_scale_of(study.setting.body)
        self._day_units = {scale_of(unit, 0.0, time_scale): unit for unit in ("d", "date")}
        self._values = {name: study.inputs[name].values.ravel() for name in self._ranges}
        self._units = {
            name: self._unit(name, np.ptp(v), time_scale) for name, v in self._values.items()
        }
        freed = {n: Range(v.min(), v.max(), self._units[n]) for n, v in self._values.items()}
        # Dates are searched with one manoeuvre on a leg. A second is added at the dates found.
        single = replace(trajectory.formulation, inputs=tuple(study.inputs), doubled=frozenset())
        self._fixed = BurnProblem(**vars(single))
        self._free = replace(self._fixed, freed=freed)
        count = _FAMILIES[min(study.setting.legs, len(_FAMILIES)) - 1]
        self._rounds = [Round(count, 10), Round(count // 2, 12, 1.0), Round(count // 6, 20, 0.5)]
        self._rounds.append(Round(count // 16, 50, 0.3))
        self._beams: dict[frozenset[int], Beam] = {}
        by_tour = {name: frozenset([0] if each.axes else []) for name, each in study.inputs.items()}
        self._score_schedule = Schedule(graph, by_tour, {score_name(0): np.float64})

        steps, axis = list(self.points_shape), self._ranges.get("departure")
        if axis is not None:
            stretches = math.ceil(
                np.ptp(self._values["departure"]) / SECONDS_PER_DAY / (time_scale * STRETCH_DAYS)
            )
            steps[self.over.index(axis)] = -(-study.shape[axis] // stretches)
        self._stretches = Tiling(self.points_shape, tuple(steps))
        self.search_description = f"not exact: up to {count:,} families of tours are polished"
        self.search_description += f" for {self._objective}, and {sought} picks among them" * bool(
            by_budget
        )
        if self._stretches.count > 1:
            self.search_description += (
                f", in each of {self._stretches.count} stretches of departures"
            )

    def _unit(self, name: str, size: float, time_scale: float) -> float:
        """The change in a free input that the optimiser treats as being worth 1 km/s."""
        quantity = self.study.quantities[name]
        unit = "date" if quantity.kind == "date" else quantity.unit
        return scale_of(unit if unit in ("d", "date", "km/s", "deg") else "", size, time_scale)

    @property
    def effort(self) -> float:
        cells = math.prod(self.shape[: len(self.kept)])
        return cells * self._stretches.count * 30.0 * placing.effort(self._fixed)

    def compile(self) -> None:
        """Do nothing, since the search compiles each problem when it first needs it."""

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        """Cut the points into stretches that the study fixes, so chunking changes no result."""
        rows = self.max_rows if cells is None else max(1, cells // self.points)
        return Tiling.of(shape, min(rows, self.max_rows)), self._stretches

    def run(self, cells: Box, points: Box) -> Arrays:
        """Search each cell. Cells that allow manoeuvres on the same legs are solved together."""
        cells = self._distinct(cells)
        searched = {axis: self._sampled(axis, s) for axis, s in zip(self.over, points, strict=True)}
        groups: dict[frozenset[int], list[tuple[int, Samples]]] = {}
        for number, cell in enumerate(product(*cells)):
            samples = searched | {a: np.array([p]) for a, p in zip(self.kept, cell, strict=True)}
            given = self.inputs.at({axis: places[:1] for axis, places in samples.items()})
            legs = frozenset(k for k, name in self._fixed.switches.items() if given[name].any())
            groups.setdefault(legs, []).append((number, samples))
        count = math.prod(sides(cells))
        best = {"score": np.full(count, np.inf)}
        best |= {place_name(axis): np.zeros(count, np.int64) for axis in self.over}
        best |= {n: np.full(count, v[0]) for n, v in self._values.items() if self._refine}
        for legs, members in groups.items():
            winners = self._best(legs, members)
            for name, array in best.items():
                array[winners.owner] = winners.score if name == "score" else winners.given[name]
        return {name: array.reshape(sides(cells)) for name, array in best.items()}

    def _sampled(self, axis: int, span: range) -> np.ndarray:
        """The places that the beam search tries, among a span of one axis."""
        name, count = self.study.dims[axis], len(span)
        if name in self._fixed.switches.values():  # Allowing a manoeuvre is never worse.
            return np.array([self.study.inputs[name].values.argmax()])
        if name in self._ranges and self._units[name] in self._day_units:
            days = np.ptp(self._values[name][span]) / self._units[name] * _DATE_UNIT
            count = min(
                count,
                _MAX_SAMPLES * (2 if name == "departure" else 1),
                2 + int(days / _SAMPLE_DAYS),
            )
        elif name in self._ranges:
            count = min(count, 3)
        return np.rint(np.linspace(span[0], span[-1], count)).astype(int)

    def _best(self, legs: frozenset[int], members: list[tuple[int, Samples]]) -> Candidates:
        """Find the best tour of each cell in `members`, with manoeuvres on these `legs`."""
        if legs not in self._beams:
            self._beams[legs] = Beam(self.study, self._fixed.narrowed(legs), self._ranges.values())
        starts = Candidates.joined([self._starts(legs, *member) for member in members])
        if not len(starts):
            return starts
        families = self._optimised(self._free.narrowed(legs), starts)
        if not self._refine:
            return self._best_scored(self._climbed(legs, families, [1.0]))
        winners = self._best_scored(self._within_ranges(families.best(2, 1e-3)))
        # If a constraint on a burn rules out a cell's best tour, other dates may still meet it.
        lost = np.isin(families.owner, winners.owner[winners.score == np.inf])
        if lost.any():
            others = families.take(np.flatnonzero(lost))
            rivals = map(self._within_ranges, (others, self._climbed(legs, others, _FINER_STEPS)))
            winners = Candidates.joined([winners, *map(self._best_scored, rivals)]).best()
        return winners

    def _starts(self, legs: frozenset[int], owner: int, samples: Samples) -> Candidates:
        """The starting points of a cell: ballistic tours, with a zero manoeuvre in mid-leg."""
        beam = self._beams[legs]
        paths, cost = beam.search(samples, self._rounds[0].most)
        given = beam.inputs(paths) | {place_name(axis): paths[axis] for axis in self.over}
        arcs = {k: beam.pop_arc(given, k) for k in legs}
        candidates = Candidates(given | {WEIGHT: placing.LIGHT}, np.full(cost.size, owner), cost)
        for k, arc in arcs.items():
            candidates = candidates.with_variables(k, (0.0, 0.0, 0.0, 0.0, 0.5, *arc))
        return candidates

    def _optimised(self, problem: BurnProblem, starts: Candidates) -> Candidates:
        """Optimise the starting points by SQP, and return a few distinct optima for each cell."""
        if not problem.sqp.unknowns:
            return starts.best(_RESEEDED)
        candidates = placing.with_zero_burns(problem, starts).but({}, starts.score)
        candidates = _distinct_optima(
            successive_halving(problem.sqp, candidates, self._rounds, placing.ROUGH)
        )
        candidates = placing.restart_legs(problem, candidates, _RESEEDS, sweeps=2)
        candidates = candidates.but({WEIGHT: placing.HEAVY})
        return _distinct_optima(
            successive_halving(problem.sqp, candidates, [Round(_RESEEDED, 300)], placing.FINE)
        )

    def _within_ranges(self, candidates: Candidates) -> Candidates:
        """Round dates to the microsecond, as the result does, and snap to a range's near end."""
        values = {}
        for name, grid in self._values.items():
            value, near = candidates.given[name], _NEAR_AN_END * self._units[name]
            value = (
                np.rint(value * 1e6) / 1e6 if self.study.quantities[name].kind == "date" else value
            )
            value = np.where(value > grid.max() - near, grid.max(), value)
            values[name] = np.where(value < grid.min() + near, grid.min(), value)
        return candidates.but(values)

    def _climbed(
        self, legs: frozenset[int], families: Candidates, steps: list[float]
    ) -> Candidates:
        """Hill-climb on the grid from each optimum, and keep each cell's best few points."""
        candidates = climbed(self._fixed.narrowed(legs), families, self._values, steps)
        candidates = candidates.best(_MAX_SCORED, 0.02)
        places = {
            place_name(a): np.rint(candidates.given[place_of(n)]).astype(int)
            for n, a in self._ranges.items()
        }
        return candidates.but(places)

    def _best_scored(self, candidates: Candidates) -> Candidates:
        """Score candidates by the study's whole graph, and keep the best of each cell."""
        score = self._score_schedule.evaluate(candidates.given, (len(candidates),), 1)[
            score_name(0)
        ]
        return candidates.but({}, np.broadcast_to(score, len(candidates))).best()


def _distinct_optima(candidates: Candidates) -> Candidates:
    """Drop duplicate optima, by cost."""
    candidates = candidates.take(np.flatnonzero(candidates.score < np.inf)).best(
        len(candidates) + 1, _LAG
    )
    new = (np.diff(candidates.score, prepend=-np.inf) > 2e-3) | (
        np.diff(candidates.owner, prepend=-1) != 0
    )
    return candidates.take(np.flatnonzero(new)).best(_RESEEDED)

"""Answers `reduce` and `pareto` over sequences with deep-space manoeuvres. Neither is exact.

The exact search with no manoeuvre runs too. Its tours compete as they are, and also with manoeuvres
allowed at their dates, so allowing manoeuvres never makes a result worse.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.engine.reduction import Conclusion
from tradespace.engine.tiling import Box, Tiling, whole
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.search.costs.terms import WrongObjectiveError
from tradespace.search.sequences.manoeuvres import Manoeuvres
from tradespace.search.sequences.reductions import BestTours, FrontOfTours
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import Optimisation, Pareto, Study

_LEVELS = 12  # A sequence is searched at most this often for each further objective of a front.
# A bound tightens by 1/_STEPS of the longest flight time, or of the objective's first value.
_STEPS = 18


class BestToursWithBurns(BestTours):
    """The search for each cell's best tour, with deep-space manoeuvres.

    The findings also have each leg's revolutions, and with `refine` its dates.
    """

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation, apart=True)
        self._manoeuvres = Manoeuvres(study, self._exact, optimisation)
        self.search_description += "; then a search of each with burns, which is not exact"

    def threads_within_task(self, threads: int) -> int:
        return 0  # Nearly all the work is in the manoeuvres, whose tasks are many and small.

    @property
    def effort(self) -> float:
        return self._manoeuvres.effort

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        return self._tilings_for(shape, self._manoeuvres.steps(), max_rows)

    def run(self, cells: Box, points: Box) -> Arrays:
        box, manoeuvres = self._box(self._distinct(cells), points), self._manoeuvres
        ballistic = self._best(box)
        candidates: list[tuple[np.ndarray, Arrays]] = [
            (ballistic, {}),
            (manoeuvres.with_manoeuvres_allowed(ballistic), {}),
        ]
        candidates += (manoeuvres.best(box, item) for item in manoeuvres.sequences_in(box))
        return reduce(self.merge, (self._findings(box, *item) for item in candidates))

    def _findings(self, box: Box, places: np.ndarray, between: Arrays) -> Arrays:
        given = self.inputs.at(dict(enumerate(places))) | between
        findings = super()._findings(box, places, between)
        more = {name: given[name] for name in self._ranges if self._refine}
        for name, values in (more | self._manoeuvres.revolutions(given)).items():
            findings[name] = np.full(findings["score"].shape, np.nan)
            findings[name].ravel()[self._cells(box, places)] = values
        return findings

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        conclusion = super().conclude(cells, findings)
        conclusion.variables.update({n: findings[n] for n in self._manoeuvres.revolution_names})
        return conclusion


class FrontOfToursWithBurns(FrontOfTours):
    """Traces each sequence's front by the ε-constraint method (Haimes, Lasdon and Wismer, 1971).

    The manoeuvres are optimised for one objective. That is searched again and again, each time
    under a tighter bound on one of the others.
    """

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto)
        self._objectives, self._burn_objective, self._manoeuvres = (
            pareto.objectives,
            *self._search(pareto),
        )
        self.search_description += "; then searches of each with burns, which are not exact"

    def _search(self, pareto: Pareto) -> tuple[int, Manoeuvres]:
        """Find the objective for which manoeuvres are optimised; return its index and search."""
        study, errors = self.study, []
        inputs = (study.model.input_by_name.get(name) for name in study.dims)
        ranges = tuple(axis for axis, each in enumerate(inputs) if each and each.continuous)
        for index, objective in enumerate(pareto.objectives):
            goal = Optimisation(*objective, pareto.over, ranges, refine=False)
            try:
                return index, Manoeuvres(study, self._exact, goal)
            except WrongObjectiveError as error:
                errors.append(error)
        raise errors[0]

    def threads_within_task(self, threads: int) -> int:
        return 0  # Nearly all the work is in the manoeuvres, whose tasks are many and small.

    @property
    def effort(self) -> float:
        return self._manoeuvres.effort * (1 + _LEVELS * (len(self._objectives) - 1))

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        return Tiling(shape, shape), Tiling(self.shape, tuple(self._manoeuvres.steps()))

    def run(self, cells: Box, points: Box) -> Arrays:
        axis, batches = self._exact.sequence_axis, [self._no_points()]
        if points[axis].start == 0:  # The search with no manoeuvre covers every sequence at once.
            ballistic = super().run(cells, (*points[:axis], *whole(self.shape[axis:])))
            batches += [
                ballistic,
                self._scored(self._manoeuvres.with_manoeuvres_allowed(ballistic["index"])),
            ]
        for sequence in self._manoeuvres.sequences_in(points):
            batches += self._trace_front(points, sequence)
        return self._findings(*batches)

    def _trace_front(self, box: Box, sequence: int) -> Iterator[Arrays]:
        """Yield scored tours along one sequence's front, starting from its unbounded optimum."""
        yield (best := self._scored(self._manoeuvres.best(box, sequence)[0]))
        for index in (k for k in range(len(self._objectives)) if k != self._burn_objective):
            last = best
            for _ in range(_LEVELS):
                if not last["index"].size or not (bound := self._next_bound(index, last, best)):
                    break
                yield self._scored(self._with_shorter_last_leg(last["index"], sequence))
                yield (last := self._scored(self._manoeuvres.best(box, sequence, [bound])[0]))

    def _next_bound(self, index: int, last: Arrays, best: Arrays) -> Constraint | None:
        """A bound on one objective that is a step better than the `last` tour found."""
        (name, maximize), study = self._objectives[index], self.study
        quantity, longest = study.quantities[name], self._exact.sequences.longest
        unit = "date" if quantity.kind == "date" else quantity.unit
        extents = {"d": longest, "date": longest * SECONDS_PER_DAY}
        step = extents.get(unit, abs(best["scores"][index, 0]) or 1.0) / _STEPS
        level, existing = (
            last["scores"][index, 0] - step,
            (c for c in study.constraints if c.name == name),
        )
        low, high = next(((c.low, c.high) for c in existing), (-math.inf, math.inf))
        low, high = (-level, high) if maximize else (low, level)
        return Constraint(name, low, high, unit) if low <= high else None

    def _with_shorter_last_leg(self, tour: np.ndarray, sequence: int) -> np.ndarray:
        """Shorten a tour's last leg step by step, which fills the front between two levels."""
        sequences = self._exact.sequences
        axis = self._exact.sequence_axis + self._manoeuvres.leg_count(sequence)
        steps = math.ceil(sequences.longest / _STEPS / sequences.step)
        options = tour[axis, 0] - np.arange(1, steps + 1)
        options = options[options >= self._manoeuvres.first_option]
        places = np.repeat(tour, options.size, axis=1)
        places[axis] = options
        return places

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        conclusion = super().conclude(cells, findings)
        if conclusion.found.any():
            conclusion.variables.update(self._manoeuvres.revolutions(conclusion.given))
        return conclusion

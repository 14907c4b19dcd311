"""Sequences with deep-space burns: each is searched as an explicit tour is, and so not exactly.

Its best tour with no burn competes too, as it is and with burns allowed at its dates.
"""

import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import pace_of
from tradespace.engine.reduction import Conclusion
from tradespace.engine.status import judged
from tradespace.engine.tiling import Box, Tiling, sides, whole
from tradespace.models.sequences import BURNING
from tradespace.models.tour.any_sequence import by_kinds, explicit_inputs
from tradespace.native.runtime.schedule import Arrays, values_of
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol
from tradespace.search.manoeuvres.burn_search import STRETCH_DAYS, BurnSearch
from tradespace.search.places import place_name
from tradespace.search.sequences.explicit import explicit_study, leg_axes
from tradespace.search.sequences.reductions import BestTours
from tradespace.study.study import Optimisation, Study

_FEWEST_IN_A_TASK, _MOST_TASKS = 4, 16  # of the sequences; each task repeats the plain search


class BestToursWithBurns(BestTours):
    """Its findings also have each leg's revolutions, and with `refine` its dates."""

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation, apart=True)
        self._goal, self._sequences = optimisation, self._survey.sequences
        self._laps = [f"revolutions_{k}" for k in range(1, study.setting.legs + 1)]
        self.work_text += "; then a search of each with burns, which is not exact"
        self._effort = 0.0
        for flybys in range(study.setting.legs):
            first = self._sequences.before(flybys)
            self._effort += len(self._sequences.via) ** flybys * self._search(first).effort

    @property
    def effort(self) -> float:
        return self._effort

    def _search(self, sequence: int) -> BurnSearch:
        legs = 1 + int(np.count_nonzero(self._sequences.flybys[sequence] >= 0))
        kinds, zero = [BURNING] * legs, np.zeros(())
        known = {"sequence": np.array(sequence), "target": zero}
        for k in range(1, legs + 1):
            known |= {f"deep_space_burns_{k}": zero + 1.0, f"time_of_flight_{k}": zero}
        fixed = explicit_inputs(self._sequences, kinds, known)
        fixed = {n: v for n, v in fixed.items() if not n.startswith("time") and n != f"to_{legs}"}
        tour = explicit_study(self.study, kinds, fixed)
        tour = replace(tour, inputs={**tour.inputs, f"to_{legs}": self.study.inputs["target"]})
        return BurnSearch(tour, judged(tour), self._goal)

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        """They are the study's own, so that no cut changes what is found."""
        steps, axis = self._survey.steps(None), self._survey.axis
        count = self._sequences.count
        steps[self._survey.sequence_axis] = min(
            count, max(_FEWEST_IN_A_TASK, -(-count // _MOST_TASKS))
        )
        if axis is not None:
            days = np.ptp(self.study.inputs["departure"].values) / SECONDS_PER_DAY
            days /= pace_of(self.study.setting.body)
            stretch = -(-self.study.shape[axis] // max(math.ceil(days / STRETCH_DAYS), 1))
            steps[axis] = min(steps[axis], BurnSearch.most_rows if axis in self.kept else stretch)
        return self._cut(shape, steps, most_rows)

    def run(self, cells: Box, points: Box) -> Arrays:
        box = self._box(self._distinct(cells), points)
        cell, places = self._best(box)
        lots = [self._findings(box, cell, places, {}), self._burning_at(box, cell, places)]
        axis = self._survey.sequence_axis
        lots += (self._searched(box, number) for number in box[axis])
        return reduce(self.merge, lots)

    def _burning_at(self, box: Box, cell: np.ndarray, places: np.ndarray) -> Arrays:
        """The same dates, where no leg is resonant."""
        sequences, legs = self._sequences, list(leg_axes(self.study))
        first, options = (
            sequences.lambert_option(len(sequences.arcs), np.zeros((), int)),
            places[legs],
        )
        plain, burning = (options < first).all(axis=0), places.copy()
        burning[legs] = np.where(options, first + (options - 1) % sequences.times.size, 0)
        return self._findings(box, cell[plain], burning[:, plain], {})

    def _searched(self, box: Box, sequence: int) -> Arrays:
        search, axis = self._search(sequence), self._survey.sequence_axis
        own = (*box[:axis], *whole(search.study.shape[axis:]))
        cells, points = (tuple(own[a] for a in axes) for axes in (self.kept, self.over))
        found = search.run(cells, points)
        found = {n: np.broadcast_to(each, sides(cells)).ravel() for n, each in found.items()}
        rows = np.flatnonzero(found["score"] < np.inf)
        kept = np.unravel_index(rows, sides(cells)) if cells else ()
        at = {a: own[a].start + place for a, place in zip(self.kept, kept, strict=True)}
        at |= {a: found[place_name(a)][rows] for a in self.over}
        places = np.array([at[a] for a in range(len(box))])
        places[axis] = sequence
        for leg in leg_axes(self.study)[: search.study.setting.legs]:
            places[leg] = self._sequences.lambert_option(len(self._sequences.arcs), places[leg])
        between = {name: found[name][rows] for name in self._ranges if name in found}
        return self._findings(box, self._cells(box, places), places, between)

    def _findings(self, box: Box, cell: np.ndarray, places: np.ndarray, between: Arrays) -> Arrays:
        given = self.inputs.at(dict(enumerate(places))) | between
        found = super()._findings(box, cell, places, between)
        more = {name: given[name] for name in self._ranges if self._refine}
        for name, values in (more | self._revolutions(given)).items():
            found[name] = np.full(found["score"].shape, np.nan)
            found[name].ravel()[cell] = values
        return found

    def _revolutions(self, given: Arrays) -> Arrays:
        """The burns choose those of their legs."""
        cells = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
        found = {name: cells[name].copy() for name in self._laps}
        for kinds, rows in by_kinds(cells, len(self._laps)):
            if BURNING in kinds:
                tour, names = explicit_study(self.study, kinds), self._laps[: len(kinds)]
                some = explicit_inputs(
                    self._sequences, kinds, {n: v[rows] for n, v in cells.items()}
                )
                for name, values in values_of(tour.graph, some, _symbols(tour, names)).items():
                    found[name][rows] = values
        return found

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        conclusion = super().conclude(cells, findings)
        conclusion.variables.update({name: findings[name] for name in self._laps})
        return conclusion


def _symbols(tour: Study, names: list[str]) -> dict[str, Any]:
    return {name: Symbol(tour.graph.sources[name]) for name in names}

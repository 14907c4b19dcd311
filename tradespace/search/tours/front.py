"""Answers `pareto` on an explicit tour with every path on the Pareto front, ties included."""

from collections.abc import Sequence

import numpy as np

from tradespace.engine.pareto.nondominated import front_among
from tradespace.engine.tiling import Box, Tiling
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.reading import limits
from tradespace.search.costs.chain import Chain
from tradespace.search.costs.coordinates import Coordinates
from tradespace.search.costs.parts import ROUNDING
from tradespace.search.costs.terms import UnsearchableError
from tradespace.search.places import PlaceFront
from tradespace.search.tours.arcs import Arcs, places_in, solve_arcs
from tradespace.search.tours.incumbents import Incumbents
from tradespace.search.tours.labelled import LabelledTour, slack
from tradespace.search.tours.work import Workload
from tradespace.study.study import Pareto, Study

_STRIDE, _LONG_AXIS = 3, 12  # A coarse first search takes every third value of each long axis.
_FEW_ARCS = 20_000  # Fewer arcs than this need no first search.


class FrontOfTour(PlaceFront):
    """The exact search of an explicit tour for its Pareto front.

    A large box is first searched on a coarse subset of its arcs. The tours so found, and those of
    the task's earlier boxes, are the incumbents that prune the full search.
    """

    bytes_per_cell = 300

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto)
        varying = [axis for axis, size in enumerate(self.shape) if size > 1]
        self._chain = chain = Chain(study, pareto.objectives, varying)
        if chain.unchecked and study.cells <= limits.TOUR_CELLS:
            raise UnsearchableError(f"{chain.unchecked[0]} depends on legs that are not neighbours")
        self._work = Workload(study, chain, list(self.shape))
        self.tile_cells, self.search_description = self._work.tile_cells, self._work.text

    def compile(self) -> None:
        self._chain.compile()
        self._scorer.schedule.compile()

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        steps, tasks = list(self.shape), self._work.worthwhile_tasks()
        if (axis := self._work.axis) is not None:
            steps[axis] = -(-steps[axis] // (-(-self.points // cells) if cells else tasks))
        return Tiling(shape, shape), Tiling(self.shape, tuple(steps))

    def run(self, cells: Box, points: Box) -> Arrays:
        front, incumbent_scores = (
            self._findings(self._no_points()),
            np.empty((self._chain.objectives, 0)),
        )
        for box in self._work.boxes_that_fit(points):
            if not (tables := solve_arcs(self.study, self._chain, box)):
                continue
            if sum(table.node.size for table in tables) > _FEW_ARCS:
                incumbent_scores = _merged_fronts(
                    incumbent_scores, self._search(_thinned(tables, box), incumbent_scores)[2]
                )
            tour, arcs, goals = self._search(tables, incumbent_scores)
            for batch in tour.paths(arcs, goals):
                feasible = self._chain.masses.scores(batch.sums).max(axis=0) < np.inf
                paths = batch.take(np.flatnonzero(feasible))
                places = places_in(box, paths.places, paths.arc.size)
                front = self._findings(front, self._scored(np.array([*places.values()])))
            incumbent_scores = _merged_fronts(incumbent_scores, goals)
        return front

    def _search(
        self, tables: Sequence[Arcs], incumbent_scores: np.ndarray
    ) -> tuple[LabelledTour, np.ndarray, np.ndarray]:
        """Label the arcs, and return the front as its first arcs and its objectives' sums."""
        # The margin keeps a tour that ties with an incumbent.
        incumbents = Incumbents(incumbent_scores + 4.0 * slack(incumbent_scores))
        tour = LabelledTour(self._chain, Coordinates(self._chain), tables, incumbents)
        arcs, sums = tour.totals()
        best = front_among(np.rint(sums[: len(incumbent_scores)] / ROUNDING))
        goals = np.unique(np.vstack([arcs[best], sums[: len(incumbent_scores), best]]), axis=1)
        return tour, goals[0].astype(np.int64), goals[1:]


def _merged_fronts(incumbent_scores: np.ndarray, more: np.ndarray) -> np.ndarray:
    both = np.hstack([incumbent_scores, more])
    return both[:, front_among(both)]


def _thinned(tables: Sequence[Arcs], box: Box) -> list[Arcs]:
    """Keep only the arcs on a coarse subgrid of the box's long axes."""

    def kept(arcs: Arcs) -> np.ndarray:
        long = (each for axis, each in arcs.places.items() if len(box[axis]) >= _LONG_AXIS)
        return np.flatnonzero(sum((each % _STRIDE for each in long), 0 * arcs.node) == 0)

    return [arcs.take(kept(arcs)) for arcs in tables]

"""Answers `reduce` and `pareto` over sequences with no deep-space manoeuvres, exactly.

A tour is identified by its place on each of the study's axes.
"""

import math

import numpy as np

from tradespace.engine.pareto.front import front_of, joined
from tradespace.engine.pareto.nondominated import front_among
from tradespace.engine.tiling import Box, Tiling
from tradespace.models.sequences import SEQUENCE
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.search.costs.parts import ROUNDING
from tradespace.search.grouping import distinct, starts_of_runs
from tradespace.search.places import PlaceFront, PlaceSearch, place_name
from tradespace.search.scoring import Scorer
from tradespace.search.sequences.exact import ExactSearch
from tradespace.search.sequences.polishing import polished
from tradespace.study.study import Optimisation, Pareto, Study


class BestTours(PlaceSearch):
    """The search for the best tour of each cell of the result.

    With `apart`, each sequence's best is found even if only the best of all is wanted.
    """

    refined_after = False

    def __init__(
        self, study: Study, graph: Graph, optimisation: Optimisation, apart: bool = False
    ) -> None:
        super().__init__(study, graph, optimisation)
        apart |= study.dims.index(SEQUENCE) in self.kept
        only_best = study.inputs["departure"].axes.isdisjoint(self.kept)
        self._exact = ExactSearch(study, optimisation.objectives, apart, self._scores_at, only_best)
        self._scorer, self.tile_cells = Scorer(study, graph, 1), int(self._exact.task_arcs)
        self.bytes_per_cell, self._refine = self._exact.bytes_per_arc, optimisation.refine
        self.search_description = self._exact.text

    def threads_within_task(self, threads: int) -> int:
        return self._exact.threads_within_task(threads)

    def compile(self) -> None:
        """Do nothing, since the search compiles each piece when it first needs it."""

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        tasks = cells and -(-math.prod(shape) * self.points // cells)
        return self._tilings_for(shape, self._exact.steps(tasks), max_rows)

    def _tilings_for(
        self, shape: tuple[int, ...], steps: list[int], max_rows: int
    ) -> tuple[Tiling, Tiling]:
        """Turn a task's `steps` on the study's axes into tilings of the cells and of the points.

        A stored part is a contiguous range of the result's rows, so it must span every kept axis
        that comes after the departures.
        """
        if (axis := self._exact.axis) in self.kept:
            later = [other for other in self.kept if other > axis]
            for other in later:
                steps[other] = self.study.shape[other]
            steps[axis] = max(1, min(steps[axis], max_rows // math.prod(steps[a] for a in later)))
        parts, pieces = (tuple(steps[axis] for axis in axes) for axes in (self.kept, self.over))
        return Tiling(shape, parts), Tiling(self.points_shape, pieces)

    def run(self, cells: Box, points: Box) -> Arrays:
        box = self._box(self._distinct(cells), points)
        return self._findings(box, self._best(box), {})

    def _best(self, box: Box) -> np.ndarray:
        """The places of the best tour of each cell that has one, with a row for each axis."""
        scores, batches = [np.zeros(0)], [np.zeros((len(box), 0), np.int64)]
        axis = self._exact.sequence_axis
        for batch in self._exact.tours(box):
            group = batch.departure * (self._exact.axis in self.kept)
            order = np.lexsort([batch.departure, batch.scores[0], group])
            places = batch.places(winners := order[starts_of_runs([group[order]])])
            wanted = (box[axis].start <= places[axis]) & (places[axis] < box[axis].stop)
            scores.append(batch.scores[0, winners[wanted]])
            batches.append(places[:, wanted])
        cell = self._cells(box, places := np.hstack(batches))
        order = np.lexsort([*places[::-1], np.hstack(scores), cell])
        return places[:, order[starts_of_runs([cell[order]])]]

    def _scores_at(self, places: np.ndarray) -> np.ndarray:
        return self._scorer.scores(self.inputs.at(dict(enumerate(places))), places.shape[1])

    def _cells(self, box: Box, places: np.ndarray) -> np.ndarray:
        """The flat index of each tour's cell, among a box's cells of the result."""
        cell = np.zeros(places.shape[1], np.int64)
        for axis in self.kept:
            cell = cell * len(box[axis]) + places[axis] - box[axis].start
        return cell

    def _findings(self, box: Box, places: np.ndarray, between: Arrays) -> Arrays:
        """Score one tour for each cell. `between` has any inputs refined off the grid."""
        cell, shape = self._cells(box, places), tuple(len(box[axis]) for axis in self.kept)
        given = self.inputs.at(dict(enumerate(places))) | between
        findings = self._nothing_found(shape)
        findings["score"].ravel()[cell] = self._scorer.scores(given, cell.size)[0]
        for axis in self.over:
            findings[place_name(axis)].ravel()[cell] = places[axis]
        return findings

    def _refined(self, given: Arrays, found: np.ndarray) -> Arrays:
        return polished(self.study, self._ranges, given, found) if self._refine else {}


class FrontOfTours(PlaceFront):
    """The search for the Pareto front. Of tied tours from one departure, it keeps only one."""

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto)
        self._exact = ExactSearch(study, pareto.objectives, False, self._scores_at)
        self.tile_cells, self.bytes_per_cell = (
            int(self._exact.task_arcs),
            self._exact.bytes_per_arc,
        )
        self.search_description = self._exact.text

    def threads_within_task(self, threads: int) -> int:
        return self._exact.threads_within_task(threads)

    def compile(self) -> None:
        """Do nothing, since the search compiles each piece when it first needs it."""

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        steps = self._exact.steps(cells and -(-self.points // cells))
        return Tiling(shape, shape), Tiling(self.shape, tuple(steps))

    def run(self, cells: Box, points: Box) -> Arrays:
        batches = [self._no_points()]
        for batch in self._exact.tours(points):
            scores = np.rint(batch.scores / ROUNDING)
            kept = front_among(scores)
            kept = kept[np.sort(distinct([batch.departure[kept], *scores[:, kept]])[0])]
            batches.append({"scores": scores[:, kept], "index": batch.places(kept)})
        front = front_of(joined(batches))
        keys = [*front["index"][: self._exact.sequence_axis], *front["scores"]]
        order = np.lexsort(front["index"][::-1])
        places = front["index"][:, order[distinct([key[order] for key in keys])[0]]]
        return self._findings(self._scored(places))

"""`reduce` and `pareto` over sequences. A tour is a place on each of the study's axes."""

import math
from collections.abc import Sequence

import numpy as np

from tradespace.engine.pareto.front import front_of, joined
from tradespace.engine.pareto.nondominated import front_among
from tradespace.engine.sequence_search.survey import BYTES_AN_ARC, Survey
from tradespace.engine.tiling import Box, Tiling, sides
from tradespace.engine.tour_search.arcs import ROUNDING, distinct, starts_of_runs
from tradespace.engine.tour_search.fronts import FrontByPlaces
from tradespace.engine.tour_search.judge import Judge
from tradespace.engine.tour_search.places import PlaceSearch, place_name
from tradespace.native.graph import Graph
from tradespace.native.schedule import Arrays
from tradespace.study.study import Optimisation, Pareto, Study


class BestTours(PlaceSearch):
    refined_after, bytes_a_cell = False, BYTES_AN_ARC

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation)
        apart = study.dims.index("sequence") in self.kept
        self._survey = Survey(study, optimisation.objectives, apart)
        self._judge, self.tile_cells = Judge(study, graph, 1), int(self._survey.task_arcs)

    def compile(self) -> None:
        """Its searches compile what they find that they need."""

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        steps = self._survey.steps(cells and -(-math.prod(shape) * self.points // cells))
        parts, pieces = (tuple(steps[axis] for axis in own) for own in (self.kept, self.over))
        return Tiling(shape, parts), Tiling(self.points_shape, pieces)

    def run(self, cells: Box, points: Box) -> Arrays:
        spans = dict(zip(self.kept + self.over, (*self._distinct(cells), *points), strict=True))
        box, shape = tuple(spans[a] for a in sorted(spans)), sides(self._distinct(cells))
        scores, places = [np.zeros(0)], [np.zeros((len(box), 0), np.int64)]
        for found in self._survey.tours(box):
            rivals = found.departure * (self._survey.axis in self.kept)
            order = np.lexsort([found.departure, found.scores[0], rivals])
            some = order[starts_of_runs([rivals[order]])]
            scores.append(found.scores[0, some])
            places.append(found.places(some))
        cell, best = self._best(box, np.hstack(scores), np.hstack(places))
        findings = {"score": np.full(math.prod(shape), np.inf)}
        findings["score"][cell] = self._judge.scores(
            self.inputs.at(dict(enumerate(best))), cell.size
        )[0]
        for axis in self.over:
            findings[place_name(axis)] = np.zeros(math.prod(shape), np.int64)
            findings[place_name(axis)][cell] = best[axis]
        return {name: each.reshape(shape) for name, each in findings.items()}

    def _best(
        self, box: Box, scores: np.ndarray, places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells that have a tour, and the places of the best in each."""
        cell = np.zeros(scores.size, np.int64)
        for axis in self.kept:
            cell = cell * len(box[axis]) + places[axis] - box[axis].start
        order = np.lexsort([*places[::-1], scores, cell])
        best = order[starts_of_runs([cell[order]])]
        return cell[best], places[:, best]


class FrontOfTours(FrontByPlaces):
    """Of the tours from one departure that tie, it keeps one."""

    bytes_a_cell = BYTES_AN_ARC

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto)
        self._survey = Survey(study, pareto.objectives, apart=False)
        self.tile_cells = int(self._survey.task_arcs)

    def compile(self) -> None:
        """Its searches compile what they find that they need."""

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        steps = self._survey.steps(cells and -(-self.points // cells))
        return Tiling(shape, shape), Tiling(self.shape, tuple(steps))

    def run(self, cells: Box, points: Box) -> Arrays:
        lots: Sequence[Arrays] = [self._nothing()]
        for found in self._survey.tours(points):
            scores = np.rint(found.scores / ROUNDING)
            some = front_among(scores)
            some = some[np.sort(distinct([found.departure[some], *scores[:, some]])[0])]
            lots = [*lots, {"scores": scores[:, some], "index": found.places(some)}]
        front = front_of(joined(lots))
        keys = [*front["index"][: self._survey.sequence_axis], *front["scores"]]
        order = np.lexsort(front["index"][::-1])
        places = front["index"][:, order[distinct([key[order] for key in keys])[0]]]
        return self._findings(self._judged(places))

"""The reduction that finds each cell's best tour."""

import itertools
import math
from functools import partial

import numpy as np

from tradespace.engine.tiling import Box, Tiling, cut, sides
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.search.costs.chain import Chain
from tradespace.search.grouping import starts_of_runs
from tradespace.search.places import PlaceSearch, place_name
from tradespace.search.scoring import Judge
from tradespace.search.tours.arcs import lay, places_in
from tradespace.search.tours.paths import Finder, Paths
from tradespace.search.tours.work import Workload
from tradespace.study.study import Optimisation, Study


class Routes(PlaceSearch):
    bytes_a_cell = 200

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation)
        order = self.kept + self.over
        varying = [axis for axis, size in zip(order, self.shape, strict=True) if size > 1]
        self._chain = Chain(study, optimisation.objectives, varying)
        self._judge_by = Judge(study, graph, 1)
        self._work = Workload(study, self._chain, [self.shape[k] for k in np.argsort(order)])
        self.tile_cells, self.work_text = self._work.tile_cells, self._work.text

    def compile(self) -> None:
        self._chain.compile()
        self._judge_by.schedule.compile()
        if self._refinement:
            self._refinement.schedule.compile()

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        rows, axis = math.prod(shape), self._work.axis
        tasks = -(-rows * self.points // cells) if cells else self._work.worthwhile_tasks()
        parts = Tiling.of(shape, max(1, min(most_rows, self.most_rows, -(-rows // tasks))))
        steps = list(self.points_shape)
        if axis in self.over:
            searched = self.over.index(axis)
            steps[searched] = -(-steps[searched] // max(1, tasks // parts.count))
        return parts, Tiling(self.points_shape, tuple(steps))

    def run(self, cells: Box, points: Box) -> Arrays:
        cells = self._distinct(cells)
        best = {"score": np.full(sides(cells), np.inf)}
        best |= {place_name(axis): np.zeros(sides(cells), np.int64) for axis in self.over}
        for box in self._work.held(self._box(cells, points)):
            spans = (box[axis] for axis in self.kept)
            local = tuple(
                range(span.start - own.start, span.stop - own.start)
                for span, own in zip(spans, cells, strict=True)
            )
            views = {name: cut(array, local) for name, array in best.items()}
            for name, array in self.merge(views, self._search(box)).items():
                views[name][...] = array
        return best

    def _search(self, box: Box) -> Arrays:
        """Each place on the kept axes of later stages is searched in turn, on the same arcs."""
        chain, shape = self._chain, tuple(len(box[axis]) for axis in self.kept)
        best = {"score": np.full(math.prod(shape), np.inf)}
        best |= {place_name(axis): np.zeros(math.prod(shape), np.int64) for axis in self.over}
        tables = lay(self.study, chain, box)
        later = [a for a in self.kept if len(box[a]) > 1 and a not in chain.stages[0].options]
        for places in itertools.product(*(box[axis] for axis in later)) if tables else ():
            fixed, own = dict(zip(later, places, strict=True)), list(tables)
            for k, stage in enumerate(chain.stages):
                for axis in fixed.keys() & stage.options:
                    own[k] = own[k].take(np.flatnonzero(own[k].places[axis] == fixed[axis]))
            cells = np.zeros(own[0].node.size, np.int64)
            for axis in self.kept:
                place = fixed.get(axis, own[0].places.get(axis, box[axis].start))
                cells = cells * len(box[axis]) + (place - box[axis].start)
            Finder(chain, own, partial(self._judge, box, best)).run(cells, math.prod(shape))
        return {name: array.reshape(shape) for name, array in best.items()}

    def _judge(self, box: Box, best: Arrays, paths: Paths) -> np.ndarray:
        places = places_in(box, paths.places, paths.cell.size)
        (score,) = self._judge_by.scores(self.inputs.at(places), paths.cell.size)
        order = np.lexsort([paths.cell, score, *(places[axis] for axis in self.over)][::-1])
        rows = order[starts_of_runs([paths.cell[order]])]
        cells, new = paths.cell[rows], {place_name(a): places[a][rows] for a in self.over}
        held = {name: array[cells] for name, array in best.items()}
        for name, array in self.merge(held, {"score": score[rows]} | new).items():
            best[name][cells] = array
        return score < np.inf

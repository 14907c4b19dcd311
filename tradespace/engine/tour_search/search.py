"""The reduction that finds each cell's best tour."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tradespace.engine.status import FLAGGED, score_name
from tradespace.engine.tiling import Box, Tiling, cut, sides, whole
from tradespace.engine.tour_search.arcs import lay, starts_of_runs
from tradespace.engine.tour_search.paths import Finder, Paths
from tradespace.engine.tour_search.places import PlaceSearch, place_name
from tradespace.engine.tour_search.stages import Chain
from tradespace.engine.tour_search.work import Work, work_in
from tradespace.errors import StudyError
from tradespace.native.graph import Graph
from tradespace.native.schedule import Arrays, Schedule
from tradespace.reading import limits
from tradespace.study.study import Optimisation, Study

_TASK_ARCS = 1 << 20  # fewer are not worth cutting
_HELD_ARCS = 6_000_000  # by a thread


class Routes(PlaceSearch):
    bytes_a_cell = 200

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation)
        self._order = self.kept + self.over
        varying = [axis for axis, size in zip(self._order, self.shape, strict=True) if size > 1]
        self._chain = Chain(study, optimisation, varying)
        by_path = {name: frozenset([0] if each.axes else []) for name, each in study.inputs.items()}
        self._judged = Schedule(graph, by_path, dict.fromkeys((score_name(0), FLAGGED), np.float64))
        self._whole = self._box(whole(self.shape[: len(self.kept)]), whole(self.points_shape))
        self.work = self._work(self._whole)
        if self.work.arcs > limits.TOUR_ARCS or self.work.pairs > limits.TOUR_PAIRS:
            raise StudyError(
                f"this search would solve up to {self.work.arcs:.3g} arcs and test "
                f"{self.work.pairs:.3g} pairs of them, and the limits are {limits.TOUR_ARCS:.0e} "
                f"and {limits.TOUR_PAIRS:.0e}. Coarsen the axes, or give them steps with a common "
                "factor, so that more tours share each date."
            )
        self.tile_cells = min(self.work.arcs, _HELD_ARCS) + (1 << 20)

    @property
    def work_text(self) -> str:
        arcs, pairs = self.work
        return f"leg by leg: up to about {arcs:,} arcs to solve, and {pairs:,} pairs to test"

    def compile(self) -> None:
        for stage in self._chain.stages:
            stage.schedule.compile()
        for joint in self._chain.joints:
            joint.schedule.compile()
        self._judged.compile()
        if self._refinement:
            self._refinement.schedule.compile()

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        """Tasks differ in their departures, so that they share few dates and repeat little."""
        rows, axis = (
            math.prod(shape),
            min(self.study.inputs[self._chain.departure].axes, default=None),
        )
        tasks = -(-rows * self.points // cells) if cells else self._worthwhile_tasks(axis)
        parts = Tiling.of(shape, max(1, min(most_rows, self.most_rows, -(-rows // tasks))))
        steps = list(self.points_shape)
        if axis in self.over:
            searched = self.over.index(axis)
            steps[searched] = -(-steps[searched] // max(1, tasks // parts.count))
        return parts, Tiling(self.points_shape, tuple(steps))

    def _worthwhile_tasks(self, axis: int | None) -> int:
        tasks, box, arcs = 1, self._whole, self.work.arcs
        while axis is not None and arcs > _TASK_ARCS:
            box = _halves(box, axis)[0]
            if (fewer := self._work(box).arcs) > 0.62 * arcs:
                break
            tasks, arcs = 2 * tasks, fewer
        return tasks

    def _box(self, cells: Box, points: Box) -> Box:
        """In the study's order of axes."""
        spans = dict(zip(self._order, (*cells, *points), strict=True))
        return tuple(spans[axis] for axis in range(len(spans)))

    def _work(self, box: Box) -> Work:
        return work_in(self.study, self._chain, box)

    def _held(self, box: Box) -> Iterator[Box]:
        """In as few boxes as fit a thread's memory."""
        if self._work(box).arcs <= _HELD_ARCS:
            yield box
            return
        choices = (_halves(box, axis) for axis, span in enumerate(box) if len(span) > 1)
        for half in min(choices, key=lambda halves: self._work(halves[0]).arcs):
            yield from self._held(half)

    def run(self, cells: Box, points: Box) -> Arrays:
        cells = self._distinct(cells)
        best = {"score": np.full(sides(cells), np.inf)}
        best |= {place_name(axis): np.zeros(sides(cells), np.int64) for axis in self.over}
        for box in self._held(self._box(cells, points)):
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
        """By the study's own graph, so that a score has the bits that pricing its cell gives."""
        places = {
            a: paths.places.get(a, np.full(paths.cell.size, s.start)) for a, s in enumerate(box)
        }
        found = self._judged.evaluate(self.inputs.at(places), paths.cell.shape, 1)
        score = np.broadcast_to(found[score_name(0)], paths.cell.shape)
        if np.any(found[FLAGGED]):
            raise StudyError(
                "a derived output that spans the legs has no value at a best tour, and the search "
                "cannot steer round that. Define it everywhere, with `where`, or remove it."
            )
        order = np.lexsort([paths.cell, score, *(places[axis] for axis in self.over)][::-1])
        rows = order[starts_of_runs([paths.cell[order]])]
        cells, new = paths.cell[rows], {place_name(a): places[a][rows] for a in self.over}
        held = {name: array[cells] for name, array in best.items()}
        for name, array in self.merge(held, {"score": score[rows]} | new).items():
            best[name][cells] = array
        return score < np.inf


def _halves(box: Box, axis: int) -> tuple[Box, Box]:
    span, middle = box[axis], (len(box[axis]) + 1) // 2
    first, second = (
        (*box[:axis], half, *box[axis + 1 :]) for half in (span[:middle], span[middle:])
    )
    return first, second

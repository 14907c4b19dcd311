"""Answers `reduce` on an explicit tour with each cell's best path, a front of one objective."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from tradespace.engine.tiling import Box, Tiling, cut, sides
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.search.costs.chain import Chain
from tradespace.search.costs.coordinates import COST, Coordinates
from tradespace.search.grouping import minimum_by, starts_of_runs
from tradespace.search.places import PlaceSearch, place_name
from tradespace.search.scoring import Scorer
from tradespace.search.tours.arcs import Arcs, places_in, solve_arcs
from tradespace.search.tours.labelled import LabelledTour, Paths, slack
from tradespace.search.tours.work import Workload
from tradespace.study.study import Optimisation, Study

_MARGINS = [0.0, 0.004, 0.016, 0.06, 0.25, 1.0, np.inf]  # fractions of max(|lower bound|, 1)
_FEW_CELLS = 16
_NEAR_TIES = 4  # The study's whole graph decides among this many of a cell's best paths.
CellsOf = Callable[[Arcs], np.ndarray]


def best_paths(
    chain: Chain, tables: Sequence[Arcs], cells_of: CellsOf, count: int
) -> Iterator[Paths]:
    """Find the best paths of `count` cells. `cells_of` gives the cell of each first arc.

    A cap on another sum gives an arc many labels. So the objective is first searched alone, which
    bounds each cell's best from below. The whole problem is then solved on just the arcs within a
    margin of that bound, and the margin is widened for any cell whose best path lies beyond it. A
    search for a few cells takes the same route, and gets its bounds without solving any flyby.
    """
    coordinates, infinite, margins = Coordinates(chain), np.full(count, np.inf), _MARGINS
    cost = coordinates.sums[COST]
    bounded = not any(chain.unbounded(k, cost) for k in range(len(chain.joints)))
    if coordinates.is_scalar and len(chain.sums) == 1 and bounded and count <= _FEW_CELLS:
        relaxed, margins = LabelledTour(chain, coordinates, tables, bounds_only=True), _MARGINS[2:]
    elif coordinates.is_scalar:
        tour = LabelledTour(chain, coordinates, tables)
        yield from _best_under_ceilings(chain, tour, cells_of, infinite)[1]
        return
    else:
        relaxed = LabelledTour(chain, Coordinates(chain, objective_only=True), tables)
        if len(chain.sums) == 1:
            yield from _best_under_ceilings(chain, relaxed, cells_of, infinite)[1]
            return
    cells, (arcs, sums) = cells_of(tables[0]), relaxed.totals()
    bound, best = minimum_by(cells[arcs], sums[0], count), infinite
    unsolved = bound < np.inf
    for margin in margins:
        ceilings, lower = -infinite, bound[unsolved]
        widened = lower + margin * np.maximum(np.abs(lower), 1.0)
        ceilings[unsolved] = np.minimum(widened, best[unsolved]) + slack(lower)
        exhausted = ceilings >= chain.sums[0].cap
        if near := relaxed.tables_within(np.minimum(ceilings, 1e80)[cells]):
            tour = LabelledTour(chain, coordinates, near)
            best, paths = _best_under_ceilings(
                chain, tour, cells_of, np.where(exhausted, np.inf, ceilings)
            )
            yield from paths
        if not (unsolved := unsolved & ~exhausted & (best > ceilings)).any():
            break


def _best_under_ceilings(
    chain: Chain, tour: LabelledTour, cells_of: CellsOf, ceilings: np.ndarray
) -> tuple[np.ndarray, Iterator[Paths]]:
    """Return each cell's best score, and the paths of the cells where that is under a ceiling."""
    arcs, sums = tour.totals()
    cells, scores = cells_of(tour.tables[0])[arcs], chain.masses.scores(sums)[0]
    best = minimum_by(cells, scores, ceilings.size)
    won = (scores <= (best + slack(best))[cells]) & (best <= ceilings)[cells] & (scores < np.inf)
    return best, tour.paths(arcs[won], sums[: chain.objectives, won], cells[won])


class BestOfTour(PlaceSearch):
    """The exact search of an explicit tour for the best path of each cell of the result."""

    bytes_per_cell = 200

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(study, graph, optimisation)
        order = self.kept + self.over
        varying = [axis for axis, size in zip(order, self.shape, strict=True) if size > 1]
        self._chain = Chain(study, optimisation.objectives, varying)
        self._scorer = Scorer(study, graph, 1)
        self._work = Workload(study, self._chain, [self.shape[k] for k in np.argsort(order)])
        self.tile_cells, self.search_description = self._work.tile_cells, self._work.text

    def compile(self) -> None:
        self._chain.compile()
        self._scorer.schedule.compile()
        if self._refinement:
            self._refinement.schedule.compile()

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        rows, axis = math.prod(shape), self._work.axis
        tasks = -(-rows * self.points // cells) if cells else self._work.worthwhile_tasks()
        parts = Tiling.of(shape, max(1, min(max_rows, self.max_rows, -(-rows // tasks))))
        steps = list(self.points_shape)
        if axis in self.over:
            searched = self.over.index(axis)
            steps[searched] = -(-steps[searched] // max(1, tasks // parts.count))
        return parts, Tiling(self.points_shape, tuple(steps))

    def run(self, cells: Box, points: Box) -> Arrays:
        cells = self._distinct(cells)
        best = self._nothing_found(sides(cells))
        for box in self._work.boxes_that_fit(self._box(cells, points)):
            spans = (box[axis] for axis in self.kept)
            local = tuple(
                range(span.start - task_span.start, span.stop - task_span.start)
                for span, task_span in zip(spans, cells, strict=True)
            )
            views = {name: cut(array, local) for name, array in best.items()}
            for name, array in self.merge(views, self._search(box)).items():
                views[name][...] = array
        return best

    def _search(self, box: Box) -> Arrays:
        """Search a box. A kept axis of a later stage takes one search for each of its values."""
        chain, shape = self._chain, tuple(len(box[axis]) for axis in self.kept)
        best, tables = self._nothing_found([math.prod(shape)]), solve_arcs(self.study, chain, box)
        later = [a for a in self.kept if len(box[a]) > 1 and a not in chain.stages[0].options]
        for places in itertools.product(*(box[axis] for axis in later)) if tables else ():
            fixed, restricted = dict(zip(later, places, strict=True)), list(tables)
            for k, stage in enumerate(chain.stages):
                for axis in fixed.keys() & stage.options:
                    restricted[k] = restricted[k].take(
                        np.flatnonzero(restricted[k].places[axis] == fixed[axis])
                    )
            cells_of = partial(self._cells_of, box, fixed)
            for paths in best_paths(chain, restricted, cells_of, math.prod(shape)):
                self._keep_best(box, best, paths.cheapest([paths.cell], _NEAR_TIES))
        return {name: array.reshape(shape) for name, array in best.items()}

    def _cells_of(self, box: Box, fixed: dict[int, int], arcs: Arcs) -> np.ndarray:
        """The flat index, among a box's cells of the result, of each first arc."""
        cells = np.zeros(arcs.node.size, np.int64)
        for axis in self.kept:
            place = fixed.get(axis, arcs.places.get(axis, box[axis].start))
            cells = cells * len(box[axis]) + (place - box[axis].start)
        return cells

    def _keep_best(self, box: Box, best: Arrays, paths: Paths) -> None:
        """Score paths by the study's whole graph, and update `best` in place."""
        places = places_in(box, paths.places, paths.cell.size)
        (score,) = self._scorer.scores(self.inputs.at(places), paths.cell.size)
        order = np.lexsort([paths.cell, score, *(places[axis] for axis in self.over)][::-1])
        rows = order[starts_of_runs([paths.cell[order]])]
        cells, new = paths.cell[rows], {place_name(a): places[a][rows] for a in self.over}
        incumbent = {name: array[cells] for name, array in best.items()}
        for name, array in self.merge(incumbent, {"score": score[rows]} | new).items():
            best[name][cells] = array

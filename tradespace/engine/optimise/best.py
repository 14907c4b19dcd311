"""The exhaustive grid search behind `reduce`, which finds each cell's best feasible point."""

import math

import numpy as np

from tradespace.bodies.epochs import DATE, to_dates
from tradespace.engine.inputs import Places
from tradespace.engine.layout import AT_EDGE, Variable
from tradespace.engine.optimise.refinement import Refinement
from tradespace.engine.reduction import Conclusion, Reduction
from tradespace.engine.status import score_name
from tradespace.engine.tiling import Box, Tiling, cut, sides, within
from tradespace.native.runtime.schedule import Arrays, shape_over
from tradespace.native.tracing.graph import Graph
from tradespace.study.study import Optimisation, Study

_LARGE_TILE = 1 << 24


class Search(Reduction):
    """The reduction that minimises one score over the reduced axes.

    Its findings are each cell's lowest `score`, the flat `index` of that point, and the `count` of
    feasible points.
    """

    tile_cells, bytes_per_cell = 1 << 21, 32
    refined_after = True  # A subclass clears this if its findings already lie between grid values.

    def __init__(self, study: Study, graph: Graph, optimisation: Optimisation) -> None:
        super().__init__(
            study, graph, optimisation.over, [score_name(0)], folded=len(optimisation.over)
        )
        lengths = dict(zip(self.over, self.points_shape, strict=True))
        self._ranges = {study.dims[axis]: axis for axis in optimisation.ranges if lengths[axis] > 1}
        refined = optimisation.refine and self._ranges and self.refined_after
        self._refinement = Refinement(study, graph, self._ranges) if refined else None
        # A part needs enough cells to refine efficiently as a batch, but few enough that threads
        # can share the parts.
        if refined:
            self.min_rows, self.max_rows = 1 << 10, 1 << 12

    @property
    def variables(self) -> dict[str, Variable]:
        return self._labels | {
            "feasible_fraction": self._variable("feasible share of the search"),
            AT_EDGE: self._variable("the best point is at the end of a range", np.dtype(bool)),
        }

    def compile(self) -> None:
        super().compile()
        if self._refinement:
            self._refinement.schedule.compile()

    def run(self, cells: Box, points: Box) -> Arrays:
        box, rank = (*self._distinct(cells), *points), len(cells)
        shape = sides(box[:rank])
        best = {"score": np.full(shape, np.inf)}
        best |= {name: np.zeros(shape, np.int64) for name in ("index", "count")}
        for local in self._tiles(sides(box)):
            tile = within(box, local)
            minimum = self._evaluate(tile)[score_name(0)]
            index = self._flat_index(tile[rank:], minimum["index"])
            views = {name: cut(array, local[:rank]) for name, array in best.items()}
            _merge_into(
                views, {"score": minimum["value"], "index": index, "count": minimum["count"]}
            )
        return best

    def _tiles(self, shape: tuple[int, ...]) -> Tiling:
        """Cut a box into tiles, which are larger if little is stored between their stages.

        Each tile costs some Python, for which the threads must take turns.
        """
        large = Tiling.of(shape, _LARGE_TILE, self.schedule.costly_axes)
        stored = sum(
            math.prod(shape_over(group.axes, large.steps)) * len(group.exports)
            for group in self.schedule.groups[:-1]
        )
        fits = stored <= self.tile_cells and not self.effort
        return large if fits else Tiling.of(shape, self.tile_cells, self.schedule.costly_axes)

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        merged = {name: np.array(array) for name, array in first.items()}
        _merge_into(merged, second)
        return merged

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        best = np.unravel_index(findings["index"], self.points_shape)
        places = dict(zip(self.over, best, strict=True))
        conclusion = self._conclusion(cells, findings["count"] > 0, places)
        conclusion.variables["feasible_fraction"] = findings["count"] / self.points
        return conclusion

    def _refined(self, given: Arrays, found: np.ndarray) -> Arrays:
        return self._refinement.polish(given, found) if self._refinement else {}

    def _conclusion(
        self, cells: Box, found: np.ndarray, best: Places, between: Arrays | None = None
    ) -> Conclusion:
        """The outcome, from the indices of each cell's `best` point, refined if requested.

        `between` holds any inputs that a subclass has already moved off the grid.
        """
        places = {**best, **dict(zip(self.kept, np.ix_(*cells), strict=True))}
        given = self.inputs.at(places) | (between or {})
        between = self._refined(given, found) or between or {}
        given |= between
        moved = {n: to_dates(v) if self._labels[n].dtype == DATE else v for n, v in between.items()}
        at_edge = np.zeros(found.shape, bool)
        for name in self._ranges:
            values = self.study.inputs[name].values
            at_edge |= found & np.isin(given[name], (values.min(), values.max()))
        return Conclusion(found, given, self._labels_at(places, found, moved) | {AT_EDGE: at_edge})


def _merge_into(best: Arrays, other: Arrays) -> None:
    """Merge `other` into `best` in place. Ties go to the lower index, so order never matters."""
    tied = (other["score"] == best["score"]) & (other["index"] < best["index"])
    better = (other["score"] < best["score"]) | tied
    for name in ("score", "index"):
        np.copyto(best[name], other[name], where=better)
    np.add(best["count"], other["count"], out=best["count"])

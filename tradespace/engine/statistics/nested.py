"""`reduce` and `pareto` over the statistics of a `summarize`.

A *design* is a point of the searched axes. A task summarises whole designs, and keeps only the best
of them with their statistics. So no statistics are stored or computed twice, and the memory does
not grow with the designs or the samples.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from tradespace.engine.layout import AT_EDGE, DESIGN, OK, Variable
from tradespace.engine.pareto.front import require_within_limit
from tradespace.engine.pareto.nondominated import front_among
from tradespace.engine.reduction import Conclusion, Reduction
from tradespace.engine.statistics.summariser import Summariser
from tradespace.engine.tiling import Box, Tiling, cut, sides, task_cells, whole, within
from tradespace.native.runtime.schedule import Arrays, Axes
from tradespace.study.study import Optimisation, Pareto

_TASK_CELLS = 1 << 21, 1 << 27
_INDEX = "design index"  # The space keeps this apart from any statistic's name.


class _OverStatistics(Reduction):
    """The base of both searches. Its points are the designs, and then the summarised axes."""

    evaluates_outputs = False

    def __init__(self, summary: Summariser, search: Optimisation | Pareto) -> None:
        # The summary does the evaluating, so this takes its schedule and makes none of its own.
        self._summary, self._search, self.study = summary, search, summary.study
        self.schedule, self.over = summary.schedule, search.over
        self.tile_cells, self.bytes_per_cell = summary.tile_cells, summary.bytes_per_cell
        self.kept = tuple(axis for axis in summary.kept if axis not in self.over)
        self._designs = tuple(self.study.shape[axis] for axis in self.over)
        self.points_shape = (*self._designs, *summary.points_shape)
        self.points = math.prod(self.points_shape)

    @property
    def effort(self) -> float:
        return self._summary.effort

    @cached_property
    def cell_axes(self) -> Axes:
        return frozenset(range(len(self.sizes)))

    @cached_property
    def _labels(self) -> dict[str, Variable]:
        summarised, fields = set(self._summary.over), self.study.coordinates
        labels = super()._labels.items()
        return {n: v for n, v in labels if n in fields and summarised.isdisjoint(fields[n].axes)}

    @property
    def variables(self) -> dict[str, Variable]:
        statistics = self._summary.variables.items()
        return self._labels | {name: replace(v, axes=self.cell_axes) for name, v in statistics}

    def compile(self) -> None:
        self._summary.compile()

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        cells = cells or task_cells(math.prod(shape) * self.points, *_TASK_CELLS, self.effort)
        parts = Tiling.of(shape, min(max_rows, max(1, cells // self.points)))
        each = max(1, cells // (self._summary.points * math.prod(parts.steps)))
        steps = *Tiling.of(self._designs, each).steps, *self._summary.points_shape
        return parts, Tiling(self.points_shape, steps)

    def _summaries(self, cells: Box, points: Box) -> Iterator[tuple[Box, Arrays, np.ndarray]]:
        """Summarise the designs of some cells, a tile at a time.

        Yields the tile's place among those cells, its statistics and `_INDEX`, and its scores. The
        arrays have the cells' axes, and a last axis of designs in the grid's order. The scores have
        a first axis of objectives, and are NaN for a design that is not feasible.
        """
        summary, rank = self._summary, len(self.kept)
        box, order = (*cells[:rank], *points[: len(self.over)]), np.argsort(self.kept + self.over)
        for local in Tiling.of(sides(box), summary.max_rows):
            tile = within(box, local)
            own = tuple(tile[k] for k in order)
            arrays, status = summary.statistics_in(
                own, summary.run(own, whole(summary.points_shape))
            )

            def by_design(array: np.ndarray, tile: Box = tile) -> np.ndarray:
                spread = np.broadcast_to(array.transpose(np.argsort(order)), sides(tile))
                return spread.reshape(*sides(tile[:rank]), -1)

            signed = (-arrays[n] if upward else arrays[n] for n, upward in self._search.objectives)
            scores = np.array([by_design(np.where(status == OK, s + 0.0, np.nan)) for s in signed])
            index = np.ravel_multi_index(np.ix_(*tile[rank:]), self._designs).ravel()
            columns = {name: by_design(array) for name, array in arrays.items()}
            yield local[:rank], columns | {_INDEX: np.broadcast_to(index, scores.shape[1:])}, scores

    def _conclusion(self, cells: Box, found: np.ndarray, chosen: Arrays) -> Conclusion:
        places = dict.fromkeys(range(len(self.study.dims)), np.zeros([1] * found.ndim, int))
        places |= zip(self.kept, np.ix_(*cells), strict=False)
        places |= zip(self.over, np.unravel_index(chosen[_INDEX], self._designs), strict=True)
        statistics = {
            name: np.where(found, chosen[name], np.nan) for name in self._summary.quantities
        }
        variables = self._summary.as_stored(statistics) | self._labels_at(places, found, {})
        return Conclusion(found, {}, variables)


class BestOfStatistics(_OverStatistics):
    """Finds each cell's best design. Its findings are that design's `score` and statistics."""

    def __init__(self, summary: Summariser, search: Optimisation) -> None:
        super().__init__(summary, search)
        self._ranges = [self.study.dims[axis] for axis in search.ranges]

    @property
    def variables(self) -> dict[str, Variable]:
        at_edge = self._variable("the best point is at the end of a range", np.dtype(bool))
        return super().variables | {AT_EDGE: at_edge}

    def run(self, cells: Box, points: Box) -> Arrays:
        names = "best score", *self._summary.quantities
        best = {name: np.full(sides(cells), np.nan) for name in names}
        best[_INDEX] = np.zeros(sides(cells), np.int64)
        for place, columns, (scores,) in self._summaries(cells, points):
            # A stable sort puts NaN last, and the earliest of any tie first.
            first = scores.argsort(axis=-1, kind="stable")[..., :1]
            columns["best score"] = scores
            found = {
                n: np.take_along_axis(array, first, -1)[..., 0] for n, array in columns.items()
            }
            views = {name: cut(array, place) for name, array in best.items()}
            for name, array in self.merge(views, found).items():
                views[name][...] = array
        return best

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        old, new = first["best score"], second["best score"]
        better = (new < old) | (new == old) & (second[_INDEX] < first[_INDEX])
        better |= np.isnan(old) & ~np.isnan(new)
        return {name: np.where(better, second[name], array) for name, array in first.items()}

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        conclusion = self._conclusion(cells, ~np.isnan(findings["best score"]), findings)
        at_edge = np.zeros(sides(cells), bool)
        for name in self._ranges:
            values = self.study.coordinates[name].values
            at_edge |= np.isin(conclusion.variables[name], (values.min(), values.max()))
        conclusion.variables[AT_EDGE] = at_edge & conclusion.found
        return conclusion


class FrontOfStatistics(_OverStatistics):
    """Finds the designs that no other dominates. Its findings are their scores and statistics."""

    open_ended = True

    @property
    def sizes(self) -> dict[str, int]:
        return {DESIGN: 1}

    def run(self, cells: Box, points: Box) -> Arrays:
        front: Arrays = {}
        for _, columns, scores in self._summaries(cells, points):
            feasible = ~np.isnan(scores).any(axis=0)
            found = {n: a[..., feasible] for n, a in (columns | {"all scores": scores}).items()}
            front = self.merge(front or {name: a[..., :0] for name, a in found.items()}, found)
        return front

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        both = {name: np.concatenate([first[name], second[name]], axis=-1) for name in first}
        kept = front_among(both["all scores"])
        require_within_limit(both[_INDEX][kept].size // 2)  # A part can have a longer front.
        return {name: array[..., kept] for name, array in both.items()}

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        order = np.lexsort([findings[_INDEX], *findings["all scores"][::-1]])
        require_within_limit(order.size)
        if not order.size:
            nothing = {name: np.zeros(1, array.dtype) for name, array in findings.items()}
            return self._conclusion((), np.zeros(1, bool), nothing)
        ordered = {name: array[..., order] for name, array in findings.items()}
        return self._conclusion((), np.ones(order.size, bool), ordered)

"""The search behind `reduce`: the best feasible point for each remaining cell."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tradespace.engine.tiling import Box, Tiling, cut, cuts, sides, within
from tradespace.native.graph import Graph
from tradespace.native.schedule import Schedule, shape_over
from tradespace.study.study import Study

TILE_CELLS = 1 << 21


@dataclass(frozen=True)
class Best:
    """For each cell: the lowest score, its flat index among the searched points, and the number
    of those that are feasible."""

    score: np.ndarray
    index: np.ndarray
    count: np.ndarray

    @classmethod
    def nothing(cls, shape: tuple[int, ...]) -> "Best":
        return cls(np.full(shape, np.inf), np.zeros(shape, np.int64), np.zeros(shape, np.int64))

    def absorb(self, other: "Best") -> None:
        """A tie goes to the lower index, so the order of merging never matters."""
        better = (other.score < self.score) | (
            (other.score == self.score) & (other.index < self.index)
        )
        np.copyto(self.score, other.score, where=better)
        np.copyto(self.index, other.index, where=better)
        np.add(self.count, other.count, out=self.count)


class Search:
    """Works on the study's axes reordered with the searched ones last, so that each cell's points
    are one row. An axis that the score ignores shrinks to its first value."""

    def __init__(self, study: Study, graph: Graph) -> None:
        assert study.reduction is not None
        self.over = study.reduction.over
        self.kept = tuple(axis for axis in range(len(study.shape)) if axis not in self.over)
        order = self.kept + self.over
        self._inputs = {name: field.values.transpose(order) for name, field in study.inputs.items()}
        given = {name: frozenset(map(order.index, f.axes)) for name, f in study.inputs.items()}
        self.schedule = Schedule(graph, given, {"score": np.float64}, folded=len(self.over))
        self.shape = shape_over(self.schedule.axes["score"], [study.shape[axis] for axis in order])
        self.points_shape = self.shape[len(self.kept) :]
        self.points = math.prod(self.points_shape)

    @cached_property
    def cell_axes(self) -> frozenset[int]:
        """The result's axes along which the best point can change."""
        return self.schedule.axes["score"].intersection(range(len(self.kept)))

    def run(self, cells: Box, points: Box) -> Best:
        box = (
            *(span if axis in self.cell_axes else range(1) for axis, span in enumerate(cells)),
            *points,
        )
        rank = len(cells)
        best = Best.nothing(sides(box[:rank]))
        for local in Tiling.of(sides(box), TILE_CELLS, self.schedule.costly_axes):
            tile = within(box, local)
            views = (cut(array, local[:rank]) for array in (best.score, best.index, best.count))
            Best(*views).absorb(self._run_tile(tile, rank))
        return best

    def _run_tile(self, tile: Box, rank: int) -> Best:
        given = {name: cut(values, tile) for name, values in self._inputs.items()}
        shape = sides(tile)
        found = self.schedule.evaluate(given, shape, 1, cuts(tile, self.shape))["score"]
        places = np.unravel_index(found["index"], shape[rank:])
        index = np.ravel_multi_index(
            [place + span.start for place, span in zip(places, tile[rank:], strict=True)],
            self.points_shape,
        )
        return Best(found["value"], np.asarray(index), found["count"])

    def at_best(
        self, fields: Mapping[str, np.ndarray], cells: Box, best: Best
    ) -> dict[str, np.ndarray]:
        """Arrays over the study's axes, read at each cell's best point."""
        places = dict(zip(self.over, np.unravel_index(best.index, self.points_shape), strict=True))
        places.update(zip(self.kept, np.ix_(*cells), strict=True))
        origin = np.zeros([1] * len(cells), int)
        return {
            name: np.asarray(
                values[
                    *(
                        places[axis] if size > 1 else origin
                        for axis, size in enumerate(values.shape)
                    )
                ],
                values.dtype,
            )
            for name, values in fields.items()
        }

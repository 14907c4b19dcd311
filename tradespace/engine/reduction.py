"""What `reduce`, `pareto` and `summarize` share: each sums up boxes of cells as findings.

Findings are arrays, and merge to the same bits in any order and for any cut.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tradespace.engine.inputs import Inputs, Places, pick
from tradespace.engine.layout import Variable, blank_of
from tradespace.engine.tiling import MIN_TASK_CELLS, Box, Tiling, cuts, sides, task_cells
from tradespace.native.runtime.schedule import Arrays, Axes, Schedule, shape_over
from tradespace.native.tracing.graph import Graph
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.study import Study

_FLOAT = np.dtype(float)
# The fewest and most cells that one task searches. Costly work must fit the memo to be shared.
_TASK_CELLS, _TASK_CELLS_IF_COSTLY = (1 << 21, 1 << 27), (MIN_TASK_CELLS, 1 << 21)


class Conclusion(NamedTuple):
    """Which of the result's cells have an answer, the inputs there, and any variables added."""

    found: np.ndarray
    given: Arrays
    variables: Arrays


class Reduction(ABC):
    """Works on the study's axes reordered with the folded ones last, so that each cell's points
    are one row. An axis that nothing `wanted` depends on shrinks to its first value."""

    tile_cells: int
    bytes_a_cell: int  # of a tile, while it is worked on
    fewest_rows, most_rows = 256, 1 << 20  # of the result, in one part
    evaluates_outputs = True  # at the points that it ends with
    open_ended = False  # its result is one part, whose shape is known only from its arrays
    work_text = ""  # for `check`, where it does not price every cell

    def __init__(
        self,
        study: Study,
        graph: Graph,
        over: tuple[int, ...],
        wanted: Iterable[str],
        folded: int = 0,
    ) -> None:
        self.study, self.over = study, over
        self.kept = tuple(axis for axis in range(len(study.shape)) if axis not in self.over)
        order, kinds = self.kept + self.over, dict.fromkeys(wanted, np.float64)
        self.inputs = Inputs(study, order)
        self.schedule = Schedule(graph, self.inputs.axes, kinds, folded)
        self._varying = frozenset().union(*(self.schedule.axes[name] for name in kinds))
        self.shape = shape_over(self._varying, [study.shape[axis] for axis in order])
        self.points_shape = self.shape[len(self.kept) :]
        self.points = math.prod(self.points_shape)

    @property
    def sizes(self) -> dict[str, int]:
        """The result's."""
        return {self.study.dims[axis]: self.study.shape[axis] for axis in self.kept}

    @property
    def effort(self) -> float:
        """Of its solvers, in Lambert arcs."""
        return self.schedule.effort(self.shape)

    @cached_property
    def cell_axes(self) -> Axes:
        """The result's axes along which the findings can change."""
        return self._varying.intersection(range(len(self.kept)))

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """What it adds to the result."""

    @abstractmethod
    def run(self, cells: Box, points: Box) -> Arrays: ...

    @abstractmethod
    def merge(self, first: Arrays, second: Arrays) -> Arrays: ...

    @abstractmethod
    def conclude(self, cells: Box, findings: Arrays) -> Conclusion: ...

    def compile(self) -> None:
        self.schedule.compile(self.shape)

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        """Of a result of this shape into parts, and of each part's points into pieces."""
        fewest, most = _TASK_CELLS_IF_COSTLY if self.schedule.costly_axes else _TASK_CELLS
        cells = cells or task_cells(math.prod(shape) * self.points, fewest, most, self.effort)
        rows = max(cells // self.points, min(cells, self.fewest_rows))
        parts = Tiling.of(shape, min(most_rows, self.most_rows, rows))
        searched_rows = math.prod(parts.steps[axis] for axis in self.cell_axes)
        costly = [axis - len(self.kept) for axis in self.schedule.costly_axes]
        return parts, Tiling.of(self.points_shape, max(1, cells // searched_rows), costly)

    def _distinct(self, cells: Box) -> Box:
        return tuple(s if axis in self.cell_axes else range(1) for axis, s in enumerate(cells))

    def _evaluate(self, tile: Box) -> Arrays:
        return self.schedule.evaluate(
            self.inputs.within(tile), sides(tile), 1, cuts(tile, self.shape)
        )

    def _flat_index(self, points: Box, local: np.ndarray) -> np.ndarray:
        """Among all the points, from among those of a box."""
        places = zip(np.unravel_index(local, sides(points)), points, strict=True)
        return np.asarray(np.ravel_multi_index([p + s.start for p, s in places], self.points_shape))

    def _variable(self, long_name: str, dtype: np.dtype = _FLOAT) -> Variable:
        return Variable(self.cell_axes, dtype, {"units": "1", "long_name": long_name})

    @cached_property
    def _labels(self) -> dict[str, Variable]:
        """The coordinates that are folded away, as they are shown at a point."""
        shown = {
            name: Variable(self.cell_axes, _FLOAT if kind.kind in "iuf" else kind, field.attrs)
            for name, field in self.study.coordinates.items()
            for kind in [field.values.dtype]
            if not field.axes <= {*self.kept}
        }
        sampled = self.study.draws and len(self.study.dims) - 1 in self.over
        return shown | ({SAMPLE: self._variable(SAMPLE)} if sampled else {})

    def _labels_at(self, places: Places, found: np.ndarray, moved: Arrays) -> Arrays:
        """`moved` has those that are not at a value of the grid."""
        fields, sample = self.study.coordinates, places[len(self.study.dims) - 1]
        shown = {n: pick(fields[n].values, places) if n in fields else sample for n in self._labels}
        return {
            name: np.where(found, values, blank_of(self._labels[name].dtype))
            for name, values in (shown | moved).items()
        }

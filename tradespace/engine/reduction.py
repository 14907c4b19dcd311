"""The base class of `reduce`, `pareto` and `summarize`, which remove axes from a result.

Here a cell is an element of the result, and its points are the grid values along the reduced axes.
Each task condenses a box of points to findings: a dict of arrays. Merging findings gives a
bit-identical result in any order, and for any division into tasks.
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
# These are the least and greatest numbers of cells in one task. With costly stages a task is
# smaller, since their values must fit in the schedule's cache to be shared.
_TASK_CELLS, _TASK_CELLS_IF_COSTLY = (1 << 21, 1 << 27), (MIN_TASK_CELLS, 1 << 21)


class Conclusion(NamedTuple):
    """A reduction's outcome: a mask of the cells with an answer, their inputs, added variables.

    `status` has each cell's code, if a cell can fail otherwise than by having no feasible point.
    """

    found: np.ndarray
    given: Arrays
    variables: Arrays
    status: np.ndarray | None = None


class Reduction(ABC):
    """A reduction over the study's axes in `over`, of the graph's results in `wanted`.

    The axes are reordered with the reduced ones last, so that each cell's points form one row. An
    axis on which no wanted result depends is evaluated only at its first value.
    """

    tile_cells: int
    # This is the memory per cell of a tile, the box that is evaluated in one call.
    bytes_per_cell: int
    min_rows, max_rows = 256, 1 << 20  # These bound the rows of the result in one part.
    evaluates_outputs = True  # The study's outputs are evaluated at the selected points.
    # If true, the result is one part whose shape is unknown until it is computed.
    open_ended = False
    search_description = (
        ""  # `tradespace check` prints this for a search that does not evaluate every cell.
    )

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
        """The length of each dimension of the result."""
        return {self.study.dims[axis]: self.study.shape[axis] for axis in self.kept}

    @property
    def effort(self) -> float:
        """The total cost of the reduction's `Solver` stages, in Lambert solutions."""
        return self.schedule.effort(self.shape)

    @cached_property
    def cell_axes(self) -> Axes:
        """The result's axes along which the findings can change."""
        return self._varying.intersection(range(len(self.kept)))

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The variables that the reduction adds to the result."""

    @abstractmethod
    def run(self, cells: Box, points: Box) -> Arrays:
        """Compute the findings for a box of the result's cells, over a box of their points."""

    @abstractmethod
    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        """Combine the findings from two boxes of points, for the same cells."""

    @abstractmethod
    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        """Turn the merged findings from all the points into the outcome for these cells."""

    def threads_within_task(self, threads: int) -> int:
        """How many of these threads share one task at a time, or 0 if each takes its own task."""
        return 0

    def compile(self) -> None:
        self.schedule.compile(self.shape)

    def tilings(
        self, shape: tuple[int, ...], max_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        """Divide a result of this shape into parts, and each part's points into pieces."""
        fewest, most = _TASK_CELLS_IF_COSTLY if self.schedule.costly_axes else _TASK_CELLS
        cells = cells or task_cells(math.prod(shape) * self.points, fewest, most, self.effort)
        rows = max(cells // self.points, min(cells, self.min_rows))
        parts = Tiling.of(shape, min(max_rows, self.max_rows, rows))
        searched_rows = math.prod(parts.steps[axis] for axis in self.cell_axes)
        costly = [axis - len(self.kept) for axis in self.schedule.costly_axes]
        return parts, Tiling.of(self.points_shape, max(1, cells // searched_rows), costly)

    def _distinct(self, cells: Box) -> Box:
        """Shrink a box of cells to one index on each axis that cannot affect the findings."""
        return tuple(s if axis in self.cell_axes else range(1) for axis, s in enumerate(cells))

    def _evaluate(self, tile: Box) -> Arrays:
        return self.schedule.evaluate(
            self.inputs.within(tile), sides(tile), 1, cuts(tile, self.shape)
        )

    def _flat_index(self, points: Box, local: np.ndarray) -> np.ndarray:
        """Convert flat indices within a box of points to flat indices among all the points."""
        places = zip(np.unravel_index(local, sides(points)), points, strict=True)
        return np.asarray(np.ravel_multi_index([p + s.start for p, s in places], self.points_shape))

    def _variable(self, long_name: str, dtype: np.dtype = _FLOAT) -> Variable:
        return Variable(self.cell_axes, dtype, {"units": "1", "long_name": long_name})

    @cached_property
    def _labels(self) -> dict[str, Variable]:
        """The coordinates along the reduced axes, as variables that locate each selected point."""
        shown = {
            name: Variable(self.cell_axes, _FLOAT if kind.kind in "iuf" else kind, field.attrs)
            for name, field in self.study.coordinates.items()
            for kind in [field.values.dtype]
            if not field.axes <= {*self.kept}
        }
        sampled = self.study.draws and len(self.study.dims) - 1 in self.over
        return shown | ({SAMPLE: self._variable(SAMPLE)} if sampled else {})

    def _labels_at(self, places: Places, found: np.ndarray, moved: Arrays) -> Arrays:
        """The values of `_labels` at the selected points, blank where none was found.

        `moved` overrides the coordinates that lie between the grid's values.
        """
        fields, sample = self.study.coordinates, places[len(self.study.dims) - 1]
        shown = {n: pick(fields[n].values, places) if n in fields else sample for n in self._labels}
        return {
            name: np.where(found, values, blank_of(self._labels[name].dtype))
            for name, values in (shown | moved).items()
        }

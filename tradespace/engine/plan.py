"""A study made ready to run: the layout of its result, and the tasks that compute it.

The result is divided into parts, each stored as one file. If the study has a reduction, the points
that are reduced into each part may be further divided into pieces. A task is one piece of one part.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import DATE
from tradespace.engine.inputs import Inputs
from tradespace.engine.layout import Layout, Variable
from tradespace.engine.optimise.best import Search
from tradespace.engine.pareto.front import Front
from tradespace.engine.reduction import Reduction
from tradespace.engine.statistics.nested import BestOfStatistics, FrontOfStatistics
from tradespace.engine.statistics.summariser import Summariser
from tradespace.engine.status import NONE_FEASIBLE, SEARCH_STATUS, status_names, with_status
from tradespace.engine.tiling import MIN_TASK_CELLS, Box, Tiling, cuts, sides, task_cells
from tradespace.native.runtime.schedule import Arrays, Axes, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.study.study import Field, Optimisation, Pareto, Study, attributes, merit_in

Reducer = Callable[[Study, Graph], Reduction | None]
_TASKS_PER_SHARD = 4
# These limits on the size of a part bound each thread's memory.
_MAX_ROWS, _MAX_VALUES = 1 << 20, 1 << 24


def max_rows(layout: Layout) -> int:
    """The largest number of rows that one part of this result may have."""
    return min(_MAX_ROWS, _MAX_VALUES // len(layout.dtypes))


class Task(NamedTuple):
    """A unit of work: one part of the result, or one piece of the reduction for that part."""

    part: int
    piece: int


class Plan:
    """A study's schedule, result layout and division into tasks.

    The division depends only on the study and `chunk_cells`, never on the machine. `reducer` builds
    the study's reduction, and may refuse a study that is too large.
    """

    def __init__(self, study: Study, reducer: Reducer, chunk_cells: int | None = None) -> None:
        self.study, self._reducer, self.chunk_cells = study, reducer, chunk_cells
        graph = with_status(study)
        self.reduction = reduction = reducer(study, graph)
        self._inputs = Inputs(study, range(len(study.dims)))
        self._kept = reduction.kept if reduction else tuple(range(len(study.dims)))
        given = {name: self._result_axes(axes) for name, axes in self._inputs.axes.items()}
        given |= {SEARCH_STATUS: reduction.cell_axes} if reduction else {}
        dtypes = self._dtypes()
        wanted = {name: np.float64 if kind == DATE else kind.type for name, kind in dtypes.items()}
        self.schedule = Schedule(graph, given, wanted)
        self.layout = self._layout(dtypes)
        self.parts, self.pieces = self._tilings()

    @property
    def task_count(self) -> int:
        return self.parts.count * self.pieces.count

    @property
    def _work(self) -> int:
        """The number of points to evaluate: the result's cells times the points per cell."""
        return self.layout.cells * (self.reduction.points if self.reduction else 1)

    @property
    def effort(self) -> float:
        """The total cost of the plan's `Solver` stages, in Lambert solutions."""
        outputs_effort = self.schedule.effort(self.layout.shape)
        return outputs_effort + (self.reduction.effort if self.reduction else 0.0)

    def for_shards(self, shards: int) -> "Plan":
        """The plan, with smaller tasks if that is needed to load this many shards evenly."""
        wanted = _TASKS_PER_SHARD * shards
        if self.chunk_cells or shards == 1 or self.task_count >= wanted:
            return self
        return Plan(self.study, self._reducer, max(1, self._work // wanted))

    def task_positions(self, shard: int, shards: int) -> range:
        """The positions of a shard's tasks in the order of all tasks."""
        return range(self.task_count * shard // shards, self.task_count * (shard + 1) // shards)

    def tasks(self, shard: int = 0, shards: int = 1) -> Iterator[Task]:
        """A shard's tasks, ordered so that those which share costly stages are consecutive."""
        costly = (self.reduction.schedule if self.reduction else self.schedule).costly_axes
        for position in self.task_positions(shard, shards):
            part, piece = divmod(position, self.pieces.count)
            yield Task(self.parts.number_at(part, costly), piece)

    def cells_of(self, task: Task) -> int:
        """The number of the study's cells that a task accounts for."""
        share = math.prod(sides(self.parts.box(task.part) + self.pieces.box(task.piece)))
        return self.study.cells * share // self._work

    def compile(self) -> None:
        self.schedule.programs(self.parts.steps)
        if self.reduction:
            self.reduction.compile()
        self.schedule.compile(self.parts.steps)

    def compute(self, task: Task) -> Arrays:
        """Run a task. Returns its part's arrays, or findings if the part has several pieces."""
        box = self.parts.box(task.part)
        if not self.reduction:
            return self.evaluate(box)
        findings = self.reduction.run(box, self.pieces.box(task.piece))
        return findings if self.pieces.count > 1 else self.conclude(task.part, findings)

    def evaluate(self, box: Box, threads: int = 1) -> Arrays:
        given, within = self._inputs.within(box), cuts(box, self.layout.shape)
        return self._as_stored(self.schedule.evaluate(given, sides(box), threads, within))

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        assert self.reduction is not None
        return self.reduction.merge(first, second)

    def conclude(self, part: int, findings: Arrays) -> Arrays:
        """Turn a part's merged findings into its arrays.

        The outputs are evaluated only at the points that the reduction selects.
        """
        assert self.reduction is not None
        box, code = self.parts.box(part), self.layout.statuses.index(NONE_FEASIBLE)
        found, given, added, status = self.reduction.conclude(box, findings)
        given[SEARCH_STATUS] = np.where(found, 0.0, code if status is None else status)
        shape = np.broadcast_shapes(sides(box), found.shape)
        arrays = self._as_stored(self.schedule.evaluate(given, shape, 1))
        return arrays | {name: np.asarray(values) for name, values in added.items()}

    @property
    def open_ended(self) -> bool:
        """Whether the result is a single part whose shape is unknown until it is computed."""
        return self.reduction is not None and self.reduction.open_ended

    def layout_of(self, arrays: Arrays) -> Layout:
        return (
            replace(self.layout, shape=arrays["status"].shape) if self.open_ended else self.layout
        )

    def _as_stored(self, arrays: Arrays) -> Arrays:
        """View the bits of dates as datetime64, and give 0-D arrays the result's dimensions."""
        typed = {}
        for name, array in arrays.items():
            array = array.view(DATE) if self.layout.variables[name].dtype == DATE else array
            typed[name] = array.reshape(array.shape or [1] * len(self.layout.dims))
        return typed

    def _result_axes(self, axes: Axes) -> Axes:
        """Map axes of the study to axes of the result.

        An input that varies along a reduced axis is taken at each cell's selected point, so it
        varies with the selection.
        """
        kept_axes = frozenset(self._kept.index(axis) for axis in axes if axis in self._kept)
        return (
            kept_axes | self.reduction.cell_axes
            if self.reduction and len(kept_axes) < len(axes)
            else kept_axes
        )

    def _dtypes(self) -> dict[str, np.dtype]:
        special, quantities = {"date": DATE, "flag": np.dtype(bool)}, self.study.quantities
        names = self.study.outputs if not self.reduction or self.reduction.evaluates_outputs else ()
        outputs = {name: special.get(quantities[name].kind, np.dtype(float)) for name in names}
        return outputs | {"status": np.dtype(np.int8), "feasible": np.dtype(bool)}

    def _layout(self, dtypes: Mapping[str, np.dtype]) -> Layout:
        study, kept = self.study, self._kept
        attrs = {name: attributes(study.quantities[name]) for name in study.outputs}
        attrs["status"] = {"units": "1", "long_name": "status"}
        attrs["feasible"] = {"units": "1", "long_name": "the status is ok"}
        variables = {n: Variable(self.schedule.axes[n], dtypes[n], attrs[n]) for n in dtypes}
        sizes = dict(zip(study.dims, study.shape, strict=True))
        if self.reduction:
            status_variables = {name: variables.pop(name) for name in ("status", "feasible")}
            variables, sizes = (
                variables | self.reduction.variables | status_variables,
                self.reduction.sizes,
            )
        coordinates = {
            name: Field(
                self._result_axes(field.axes),
                field.values.reshape([field.values.shape[axis] for axis in kept]),
                field.attrs,
            )
            for name, field in study.coordinates.items()
            if field.axes <= {*kept}
        }
        return Layout(
            dims=tuple(sizes),
            shape=tuple(sizes.values()),
            coordinates=coordinates,
            variables=variables,
            attrs={"model": study.model_name, "study": json.dumps(study.record)},
            statuses=status_names(study),
            keep_feasible=study.keep_feasible,
            merit=merit_in(study.record, study.model_name, variables),
        )

    def _tilings(self) -> tuple[Tiling, Tiling]:
        """The division of the result into parts, and of each part's points into pieces."""
        layout, reduction = self.layout, self.reduction
        if not reduction:
            usual = task_cells(layout.cells, MIN_TASK_CELLS, max_rows(layout), self.effort)
            cells = self.chunk_cells or usual
            return Tiling.of(layout.shape, cells), Tiling((), ())
        return reduction.tilings(layout.shape, max_rows(layout), self.chunk_cells)


def exhaustive(study: Study, graph: Graph) -> Reduction | None:
    """The study's reduction, in the form that evaluates every cell, or None if it has none."""
    if isinstance(study.reduction, Optimisation):
        return Search(study, graph, study.reduction)
    if isinstance(study.reduction, Pareto):
        return Front(study, graph, study.reduction)
    if study.reduction is None:
        return None
    summary, search = Summariser(study, graph, study.reduction), study.reduction.then
    if isinstance(search, Optimisation):
        return BestOfStatistics(summary, search)
    return summary if search is None else FrontOfStatistics(summary, search)

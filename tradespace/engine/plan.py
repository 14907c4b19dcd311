"""A study made ready to run: what its result holds, and the tasks that fill it."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import DATE, to_dates
from tradespace.engine import verdicts
from tradespace.engine.layout import Layout, Variable
from tradespace.engine.search import TILE_CELLS, Best, Search
from tradespace.engine.tiling import Box, Tiling, cut, cuts, sides
from tradespace.native.schedule import Arrays, Axes, Schedule
from tradespace.study.study import Field, Study, attributes, merit_in

_FEWEST_CELLS = 1 << 16  # in a task: below this its overhead shows
_FEWEST_TASKS = 32  # so that a middling study still spreads over threads and shards
_TASKS_A_SHARD = 4
_MOST_ROWS, _MOST_VALUES = 1 << 20, 1 << 24  # in a part, which bounds a thread's memory
# The fewest and most cells that one task searches. Costly work must fit the memo to be shared.
_SEARCHED, _SEARCHED_IF_COSTLY = (TILE_CELLS, 1 << 27), (_FEWEST_CELLS, 1 << 21)
_FEWEST_REDUCED_ROWS = 256


def most_rows(layout: Layout) -> int:
    return min(_MOST_ROWS, _MOST_VALUES // len(layout.dtypes))


class Task(NamedTuple):
    """A part of the result, or one piece of the search for it."""

    part: int
    piece: int


class Plan:
    """The cut into tasks depends on the study and `chunk_cells` alone, never on the machine."""

    def __init__(self, study: Study, chunk_cells: int | None = None) -> None:
        self.study, self.chunk_cells = study, chunk_cells
        graph, dtypes = verdicts.judged(study), self._dtypes()
        self.search = Search(study, graph) if study.reduction else None
        self._kept = self.search.kept if self.search else tuple(range(len(study.dims)))
        given = {name: self._result_axes(field) for name, field in study.inputs.items()}
        given |= {verdicts.SEARCH_STATUS: self.search.cell_axes} if self.search else {}
        wanted = {name: np.float64 if kind == DATE else kind.type for name, kind in dtypes.items()}
        self.schedule = Schedule(graph, given, wanted)
        self.layout = self._layout(dtypes)
        self.parts, self.pieces = self._tilings()

    @property
    def task_count(self) -> int:
        return self.parts.count * self.pieces.count

    @property
    def _work(self) -> int:
        return self.layout.cells * (self.search.points if self.search else 1)

    def for_shards(self, shards: int) -> "Plan":
        """Cut finer, if that is what it takes to keep this many shards evenly busy."""
        wanted = _TASKS_A_SHARD * shards
        if self.chunk_cells or shards == 1 or self.task_count >= wanted:
            return self
        return Plan(self.study, max(1, self._work // wanted))

    def turns(self, shard: int, shards: int) -> range:
        """A shard's places in the order of all tasks."""
        return range(self.task_count * shard // shards, self.task_count * (shard + 1) // shards)

    def tasks(self, shard: int = 0, shards: int = 1) -> Iterator[Task]:
        """A shard's share, in an order that keeps together the tasks that share costly work."""
        costly = (self.search.schedule if self.search else self.schedule).costly_axes
        for turn in self.turns(shard, shards):
            part, piece = divmod(turn, self.pieces.count)
            yield Task(self.parts.visited(part, costly), piece)

    def cells_of(self, task: Task) -> int:
        """How many of the study's cells a task accounts for."""
        repeats = self.study.cells // self._work
        return repeats * math.prod(sides(self.parts.box(task.part) + self.pieces.box(task.piece)))

    def compile(self) -> None:
        self.schedule.compile()
        if self.search:
            self.search.schedule.compile()

    def compute(self, task: Task) -> Arrays | Best:
        """A part's arrays; or, where a search has several pieces, this piece's findings."""
        box = self.parts.box(task.part)
        if not self.search:
            return self.evaluate(box)
        best = self.search.run(box, self.pieces.box(task.piece))
        return best if self.pieces.count > 1 else self.conclude(task.part, best)

    def evaluate(self, box: Box, threads: int = 1) -> Arrays:
        given = {name: cut(field.values, box) for name, field in self.study.inputs.items()}
        within = cuts(box, self.layout.shape)
        return self._typed(self.schedule.evaluate(given, sides(box), threads, within))

    def conclude(self, part: int, best: Best) -> Arrays:
        """Evaluate the outputs at the best points only."""
        assert self.search is not None
        box, found = self.parts.box(part), best.count > 0
        given = self.search.at_best({n: f.values for n, f in self.study.inputs.items()}, box, best)
        given[verdicts.SEARCH_STATUS] = np.where(
            found, 0.0, self.layout.statuses.index(verdicts.NONE_FEASIBLE)
        )
        arrays = self._typed(self.schedule.evaluate(given, sides(box), 1))
        searched = {name: field.values for name, field in self._searched().items()}
        for name, values in self.search.at_best(searched, box, best).items():
            arrays[name] = np.where(found, values, self.layout.blank(name))
        return arrays | {"feasible_fraction": np.asarray(best.count / self.search.points)}

    def _typed(self, arrays: Arrays) -> Arrays:
        typed = {}
        for name, array in arrays.items():
            array = to_dates(array) if self.layout.variables[name].dtype == DATE else array
            typed[name] = array.reshape(array.shape or [1] * len(self._kept))
        return typed

    def _result_axes(self, field: Field) -> Axes:
        own = frozenset(self._kept.index(axis) for axis in field.axes if axis in self._kept)
        return own | self.search.cell_axes if self.search and len(own) < len(field.axes) else own

    def _searched(self) -> Mapping[str, Field]:
        return {n: f for n, f in self.study.coordinates.items() if not f.axes <= {*self._kept}}

    def _dtypes(self) -> dict[str, np.dtype]:
        special = {"date": DATE, "flag": np.dtype(bool)}
        quantities = self.study.model.quantities
        outputs = {n: special.get(quantities[n].kind, np.dtype(float)) for n in self.study.outputs}
        return outputs | {"status": np.dtype(np.int8), "feasible": np.dtype(bool)}

    def _layout(self, dtypes: Mapping[str, np.dtype]) -> Layout:
        study, kept = self.study, self._kept
        attrs = {name: attributes(study.model.quantities[name]) for name in study.outputs}
        attrs["status"] = {"units": "1", "long_name": "status"}
        attrs["feasible"] = {"units": "1", "long_name": "the status is ok"}
        variables = {n: Variable(self.schedule.axes[n], dtypes[n], attrs[n]) for n in dtypes}
        if self.search:
            axes, verdict = (
                self.search.cell_axes,
                {n: variables.pop(n) for n in ("status", "feasible")},
            )
            for name, field in self._searched().items():
                dtype = np.dtype(float) if field.values.dtype.kind in "iuf" else field.values.dtype
                variables[name] = Variable(axes, dtype, field.attrs)
            share = {"units": "1", "long_name": "feasible share of the search"}
            variables |= {"feasible_fraction": Variable(axes, np.dtype(float), share), **verdict}
        coordinates = {
            name: Field(
                self._result_axes(field),
                field.values.reshape([field.values.shape[axis] for axis in kept]),
                field.attrs,
            )
            for name, field in study.coordinates.items()
            if name not in variables
        }
        return Layout(
            dims=tuple(study.dims[axis] for axis in kept),
            shape=tuple(study.shape[axis] for axis in kept),
            coordinates=coordinates,
            variables=variables,
            attrs={"model": study.model_name, "study": json.dumps(study.record)},
            statuses=verdicts.status_names(study),
            keep_feasible=study.keep_feasible,
            merit=merit_in(study.record, study.model_name, variables),
        )

    def _tilings(self) -> tuple[Tiling, Tiling]:
        layout, search = self.layout, self.search
        if not search:
            cells = self.chunk_cells or min(
                most_rows(layout), max(_FEWEST_CELLS, layout.cells // _FEWEST_TASKS)
            )
            return Tiling.of(layout.shape, cells), Tiling((), ())
        fewest, most = _SEARCHED_IF_COSTLY if search.schedule.costly_axes else _SEARCHED
        cells = self.chunk_cells or min(most, max(fewest, self._work // _FEWEST_TASKS))
        rows = min(most_rows(layout), max(cells // search.points, min(cells, _FEWEST_REDUCED_ROWS)))
        parts = Tiling.of(layout.shape, rows)
        searched_rows = math.prod(parts.steps[axis] for axis in search.cell_axes)
        costly = [axis - len(layout.shape) for axis in search.schedule.costly_axes]
        return parts, Tiling.of(search.points_shape, max(1, cells // searched_rows), costly)

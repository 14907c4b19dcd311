"""Scores a search's tours by the study's whole graph, so each score equals its cell's exactly."""

import numpy as np

from tradespace.engine.status import FLAGGED, score_name
from tradespace.errors import StudyError
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.study.objectives.thrust import ARRIVAL
from tradespace.study.study import Study

_BATCH_TOURS = 1 << 14  # The size of a batch bounds the memory.


class Scorer:
    """Evaluates a study's objectives for a flat list of tours."""

    def __init__(self, study: Study, graph: Graph, objectives: int) -> None:
        self._names = list(map(score_name, range(objectives)))
        by_tour = {name: frozenset([0] if each.axes else []) for name, each in study.inputs.items()}
        self.schedule = Schedule(graph, by_tour, dict.fromkeys((*self._names, FLAGGED), np.float64))
        # A search has already excluded every status, except in sequences with a thrust in newtons
        # or with manoeuvres. There some statuses appear only when the whole tour is evaluated.
        sequences = study.setting.sequences
        self._flags_are_errors = not sequences or not (
            ARRIVAL.newtons in study.inputs or sequences.deep_space_burns
        )

    def scores(self, given: Arrays, count: int) -> np.ndarray:
        """Return a row for each objective, with infinity for an infeasible tour."""
        scores = np.empty((len(self._names), count))
        for first in range(0, count, _BATCH_TOURS):
            rows = slice(first, min(first + _BATCH_TOURS, count))
            batch = {
                name: array[rows] if array.size > 1 else array for name, array in given.items()
            }
            values = self.schedule.evaluate(batch, (rows.stop - first,), 1)
            if self._flags_are_errors and np.any(values[FLAGGED]):
                raise StudyError(
                    "an expression that spans the legs has no value at a best tour, and the search "
                    "cannot avoid such tours. Define it everywhere, with `where`, or remove it."
                )
            for row, name in zip(scores, self._names, strict=True):
                row[rows] = values[name]
        return scores

"""The study's own graph prices what a search finds, so a score has the bits that its cell has."""

import numpy as np

from tradespace.engine.status import FLAGGED, score_name
from tradespace.errors import StudyError
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.study.study import Study


class Judge:
    def __init__(self, study: Study, graph: Graph, objectives: int) -> None:
        self._names = list(map(score_name, range(objectives)))
        by_tour = {name: frozenset([0] if each.axes else []) for name, each in study.inputs.items()}
        self.schedule = Schedule(graph, by_tour, dict.fromkeys((*self._names, FLAGGED), np.float64))

    def scores(self, given: Arrays, count: int) -> np.ndarray:
        """A row for each objective, of tours that passed every check that a search can make."""
        if not count:
            return np.empty((len(self._names), 0))
        found = self.schedule.evaluate(given, (count,), 1)
        if np.any(found[FLAGGED]):
            raise StudyError(
                "an expression that spans the legs has no value at a best tour, and the search "
                "cannot steer round that. Define it everywhere, with `where`, or remove it."
            )
        return np.array([np.broadcast_to(found[name], count) for name in self._names])

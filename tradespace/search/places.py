"""The base classes of the searches that do not evaluate every cell.

Such a search can have more cells than an integer can number. So it records a point by its place,
which is its index, on each of the study's axes.
"""

from collections.abc import Sequence

import numpy as np

from tradespace.engine.inputs import Places
from tradespace.engine.layout import Variable
from tradespace.engine.optimise.best import Search
from tradespace.engine.pareto.front import Front, front_of, joined
from tradespace.engine.reduction import Conclusion
from tradespace.engine.tiling import Box
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.search.scoring import Scorer
from tradespace.study.study import Pareto, Study

place_name = "place {}".format


class PlaceSearch(Search):
    """The base of the searches for `reduce`.

    The findings are each cell's lowest `score`, the place of that point on each searched axis, and
    the value of any input that was refined between the grid's values.
    """

    @property
    def variables(self) -> dict[str, Variable]:
        return {n: v for n, v in super().variables.items() if n != "feasible_fraction"}

    def _nothing_found(self, shape: Sequence[int]) -> Arrays:
        """The findings of cells that have no feasible point yet."""
        places = {place_name(axis): np.zeros(shape, np.int64) for axis in self.over}
        return {"score": np.full(shape, np.inf)} | places

    def _box(self, cells: Box, points: Box) -> Box:
        """Join the kept and the searched ranges, in the study's order of axes."""
        spans = dict(zip(self.kept + self.over, (*cells, *points), strict=True))
        return tuple(spans[axis] for axis in range(len(spans)))

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        """Keep each cell's better finding. A tie goes to the earlier in the grid's order."""
        better = np.zeros(first["score"].shape, bool)
        between = sorted(first.keys() & self._ranges)
        for name in reversed(["score", *map(place_name, self.over), *between]):
            better = (second[name] < first[name]) | (second[name] == first[name]) & better
        return {name: np.where(better, second[name], array) for name, array in first.items()}

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        places: Places = {axis: findings[place_name(axis)] for axis in self.over}
        between = {name: findings[name] for name in self._ranges if name in findings}
        return self._conclusion(cells, findings["score"] < np.inf, places, between)


class PlaceFront(Front):
    """The base of the searches for `pareto`. The findings' `index` has a row for each axis."""

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto, pareto.over)
        self._scorer = Scorer(study, graph, len(pareto.objectives))

    def _no_points(self) -> Arrays:
        index = np.empty((len(self.shape), 0), np.int64)
        return {"scores": np.empty((len(self._scores), 0)), "index": index}

    def _scores_at(self, index: np.ndarray) -> np.ndarray:
        return self._scorer.scores(self.inputs.at(dict(enumerate(index))), index.shape[1])

    def _scored(self, index: np.ndarray) -> Arrays:
        """Score some points by the study's own graph, and keep the feasible ones."""
        scores = self._scores_at(index)
        feasible = (scores < np.inf).all(axis=0)
        return {"scores": scores[:, feasible], "index": index[:, feasible]}

    def _findings(self, *batches: Arrays) -> Arrays:
        """Merge batches of scored points into their Pareto front."""
        front = front_of(joined(batches))
        return front | {"sorted_out": np.array([front["scores"].shape[1]])}

    def _places_of(self, index: np.ndarray) -> Sequence[np.ndarray]:
        return list(index)

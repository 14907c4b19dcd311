"""What the searches that do not price every cell share."""

import numpy as np

from tradespace.engine.inputs import Places
from tradespace.engine.layout import Variable
from tradespace.engine.optimise.best import Search
from tradespace.engine.reduction import Conclusion
from tradespace.engine.tiling import Box
from tradespace.native.runtime.schedule import Arrays

place_name = "place {}".format


class PlaceSearch(Search):
    """Its findings are each cell's lowest `score`, the place of that on each searched axis, and
    the value of any input that it found between those."""

    @property
    def variables(self) -> dict[str, Variable]:
        return {n: v for n, v in super().variables.items() if n != "feasible_fraction"}

    def _box(self, cells: Box, points: Box) -> Box:
        """In the study's order of axes."""
        spans = dict(zip(self.kept + self.over, (*cells, *points), strict=True))
        return tuple(spans[axis] for axis in range(len(spans)))

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        """A tie goes to the earlier in the grid's order."""
        better = np.zeros(first["score"].shape, bool)
        between = sorted(first.keys() & self._ranges)
        for name in reversed(["score", *map(place_name, self.over), *between]):
            better = (second[name] < first[name]) | (second[name] == first[name]) & better
        return {name: np.where(better, second[name], array) for name, array in first.items()}

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        places: Places = {axis: findings[place_name(axis)] for axis in self.over}
        between = {name: findings[name] for name in self._ranges if name in findings}
        return self._conclusion(cells, findings["score"] < np.inf, places, between)

"""`pareto`: the feasible cells that no other dominates."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from tradespace.engine.dominance import Rivals, front_among, sieve
from tradespace.engine.folding import Conclusion, Folding
from tradespace.engine.inputs import Inputs
from tradespace.engine.layout import DESIGN, Variable
from tradespace.engine.tiling import Box, Tiling, sides, within
from tradespace.engine.verdicts import score_name
from tradespace.errors import StudyError
from tradespace.native.graph import Graph
from tradespace.native.program import compiled
from tradespace.native.schedule import Arrays, Axes, dependencies
from tradespace.reading import limits
from tradespace.study.study import Pareto, Study

_FEW = 2048  # points that are as cheap to sort out among themselves as to sieve again


class Front(Folding):
    """Its findings are the undominated points' `scores`, and each one's `index` among all points.

    The result's length is not known until the end, and stands at 1 until then.
    """

    tile_cells, bytes_a_cell = 1 << 20, 100

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        self._scores = [score_name(k) for k in range(len(pareto.objectives))]
        super().__init__(study, graph, _order(study, pareto), self._scores)

    @property
    def sizes(self) -> dict[str, int]:
        return {DESIGN: 1}

    @cached_property
    def cell_axes(self) -> Axes:
        return frozenset([0])

    @property
    def variables(self) -> dict[str, Variable]:
        return self._labels

    def compile(self) -> None:
        super().compile()
        compiled(sieve)

    def run(self, cells: Box, points: Box) -> Arrays:
        known = _Candidates(len(self._scores))
        for local in Tiling.of(sides(points), self.tile_cells, self.schedule.costly_axes):
            found = self._evaluate(tile := within(points, local))
            scores = [np.array(found[name], copy=None, ndmin=len(tile)) for name in self._scores]
            known.offer(scores, partial(self._flat_index, tile))
        return known.settled()

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        return _front_of([first, second])

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        """Cells that differ only along an axis that the objectives ignore tie, and all are kept."""
        shape, scores, index = self.study.shape, findings["scores"], findings["index"]
        back = np.argsort(self.over)
        ignored = [size // self.points_shape[k] for size, k in zip(shape, back, strict=True)]
        _require_listable(index.size * math.prod(ignored))
        if index.size:
            found_at = np.unravel_index(index, self.points_shape)
            flat = np.add.outer(
                np.ravel_multi_index([found_at[k] for k in back], shape),
                np.ravel_multi_index(tuple(np.indices(ignored)), shape).ravel(),
            )
            index = flat.ravel()[np.lexsort([flat.ravel(), *scores.repeat(flat.shape[1], 1)[::-1]])]
        found = np.full(max(index.size, 1), index.size > 0)
        places = dict(enumerate(np.unravel_index(index if index.size else [0], shape)))
        return Conclusion(found, self.inputs.at(places), self._labels_at(places, found, {}))


def _order(study: Study, pareto: Pareto) -> tuple[int, ...]:
    """The sieve is fastest along rows where an objective is constant, so such axes go last.

    The rest keep their order, which decides how much work neighbouring tiles share.
    """
    axes = dependencies(study.graph, Inputs(study, pareto.over).axes)
    fewest = min(
        (axes[name] for name, _ in pareto.objectives),
        key=lambda own: math.prod(study.shape[axis] for axis in own),
    )
    last: list[int] = []
    for axis in reversed(pareto.over):
        if axis not in fewest and math.prod(study.shape[a] for a in last) < _FEW:
            last.insert(0, axis)
    return (*(axis for axis in pareto.over if axis not in last), *last)


class _Candidates:
    """A front, and the points that it has let through since it was last worked out."""

    def __init__(self, objectives: int) -> None:
        self._lots = [{"scores": np.empty((objectives, 0)), "index": np.empty(0, np.int64)}]
        self._rivals = Rivals(self._lots[0]["scores"])

    def offer(
        self, scores: Sequence[np.ndarray], index_of: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        kept = self._rivals.undominated(scores)
        places = np.unravel_index(kept, np.broadcast_shapes(*(each.shape for each in scores)))
        lot = np.array([each[places] for each in np.broadcast_arrays(*scores)])
        self._add(lot, index_of(kept))

    def _add(self, scores: np.ndarray, index: np.ndarray) -> None:
        if len(scores) > 2 and index.size > _FEW:  # then the front of a few will stop most others
            some = np.arange(index.size) % 13 == 0
            self._add(scores[:, some], index[some])
            self.settled()
            rest = np.flatnonzero(~some)[self._rivals.undominated(scores[:, ~some])]
            scores, index = scores[:, rest], index[rest]
        if index.size:
            self._lots.append({"scores": scores, "index": index})
        front, *waiting = (lot["index"].size for lot in self._lots)
        if sum(waiting) > front:
            self.settled()

    def settled(self) -> Arrays:
        if len(self._lots) > 1:
            self._lots = [_front_of(self._lots)]
            self._rivals = Rivals(self._lots[0]["scores"])
        return self._lots[0]


def _front_of(lots: Sequence[Arrays]) -> Arrays:
    index = np.concatenate([lot["index"] for lot in lots])
    scores = np.hstack([lot["scores"] for lot in lots])
    kept = front_among(scores)
    _require_listable(kept.size // 2)  # a part of the grid can have a longer front than the whole
    return {"scores": scores[:, kept], "index": index[kept]}


def _require_listable(count: int) -> None:
    if count > limits.FRONT:
        raise StudyError(
            f"this front has more than the limit of {limits.FRONT:,} designs, counting ties. Use "
            "fewer objectives or coarser axes, and fix any input that the objectives ignore."
        )

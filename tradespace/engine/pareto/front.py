"""`pareto`: the feasible cells that no other dominates."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from tradespace.engine.inputs import Inputs
from tradespace.engine.layout import DESIGN, Variable
from tradespace.engine.pareto.dominance import Rivals, sieve
from tradespace.engine.pareto.nondominated import front_among, sweep_ranks
from tradespace.engine.reduction import Conclusion, Reduction
from tradespace.engine.status import score_name
from tradespace.engine.tiling import Box, Tiling, sides, within
from tradespace.errors import StudyError
from tradespace.native.runtime.program import compiled
from tradespace.native.runtime.schedule import Arrays, Axes, dependencies
from tradespace.native.tracing.graph import Graph
from tradespace.reading import limits
from tradespace.study.study import Pareto, Study

_LONG_ROW = 2048
_SCOUTED, _SCOUTED_SHARE = 1 << 17, 64  # the most cells that are sampled first, and one in how many
_SCOUT = -1  # in place of such a cell's index


class Front(Reduction):
    """Its findings are the undominated points' `scores`, and each one's `index` among all points.

    Merging only joins them, until they are twice as many as when they were last `sorted_out`.
    The result's length is not known until the end, and stands at 1 until then.
    """

    tile_cells, bytes_a_cell, open_ended = 1 << 20, 100, True

    def __init__(
        self, study: Study, graph: Graph, pareto: Pareto, order: tuple[int, ...] = ()
    ) -> None:
        self._scores = [score_name(k) for k in range(len(pareto.objectives))]
        super().__init__(study, graph, order or _order(study, pareto), self._scores)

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
        if len(self._scores) > 2:
            compiled(sweep_ranks)

    def run(self, cells: Box, points: Box) -> Arrays:
        known = _Candidates(*self._scouts)
        for local in Tiling.of(sides(points), self.tile_cells, self.schedule.costly_axes):
            found = self._evaluate(tile := within(points, local))
            known.offer(self._scores_in(found), partial(self._flat_index, tile))
        front = known.settled()
        own = front["index"] != _SCOUT
        lot = {"scores": front["scores"][:, own], "index": front["index"][own]}
        return lot | {"sorted_out": np.array([lot["index"].size])}

    def _scores_in(self, found: Arrays) -> list[np.ndarray]:
        return [np.array(found[name], copy=None, ndmin=len(self.shape)) for name in self._scores]

    @cached_property
    def _scouts(self) -> tuple[Arrays, Rivals]:
        """The front of a coarse copy of the whole grid, its edges included. With it, a piece that
        lies behind the true front never works out its own."""
        counts = list(self.points_shape)
        while math.prod(counts) > max(1, min(_SCOUTED, self.points // _SCOUTED_SHARE)):
            longest = counts.index(max(counts))
            counts[longest] = counts[longest] * 3 // 4
        spread = (
            np.linspace(0, n - 1, c).astype(int) for n, c in zip(self.shape, counts, strict=True)
        )
        given = self.inputs.at(dict(zip(self.over, np.ix_(*spread), strict=True)))
        nothing = {"scores": np.empty((len(self._scores), 0)), "index": np.empty(0, np.int64)}
        known = _Candidates(nothing, Rivals(nothing["scores"]))
        scores = self._scores_in(self.schedule.evaluate(given, counts, 1))
        known.offer(scores, lambda kept: np.full(kept.size, _SCOUT))
        return known.settled(), known.rivals

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        both = joined([first, second])
        sorted_out = np.maximum(first["sorted_out"], second["sorted_out"])
        if both["scores"].shape[1] > 2 * sorted_out[0]:
            both = front_of(both)
            sorted_out = np.array([both["scores"].shape[1]])
        return both | {"sorted_out": sorted_out}

    def _places_of(self, index: np.ndarray) -> Sequence[np.ndarray]:
        """On each axis, in the study's order."""
        found = np.unravel_index(index, self.points_shape)
        return [found[k] for k in np.argsort(self.over)]

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        """Cells that differ only along an axis that the objectives ignore tie, and all are kept."""
        front = front_of(findings)
        count, lengths = front["scores"].shape[1], dict(zip(self.over, self.shape, strict=True))
        ignored = [size // lengths[axis] for axis, size in enumerate(self.study.shape)]
        _require_listable(count * math.prod(ignored))
        places = dict.fromkeys(range(len(ignored)), np.zeros(1, np.int64))
        if count:
            found_at = zip(self._places_of(front["index"]), np.indices(ignored), strict=True)
            every = [np.add.outer(own, more.ravel()).ravel() for own, more in found_at]
            order = np.lexsort([*front["scores"].repeat(math.prod(ignored), 1), *every][::-1])
            places = {axis: own[order] for axis, own in enumerate(every)}
        found = np.full(places[0].size, count > 0)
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
        if axis not in fewest and math.prod(study.shape[a] for a in last) < _LONG_ROW:
            last.insert(0, axis)
    return (*(axis for axis in pareto.over if axis not in last), *last)


class _Candidates:
    """A front, and the points that it has let through since it was last worked out."""

    def __init__(self, front: Arrays, rivals: Rivals) -> None:
        self._lots = [front]
        self._rivals: Rivals | None = rivals

    @property
    def rivals(self) -> Rivals:
        if self._rivals is None:
            self._rivals = Rivals(self._lots[0]["scores"])
        return self._rivals

    def offer(
        self, scores: Sequence[np.ndarray], index_of: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        if (kept := self.rivals.undominated(scores)).size:
            places = np.unravel_index(kept, np.broadcast_shapes(*(each.shape for each in scores)))
            lot = np.array([each[places] for each in np.broadcast_arrays(*scores)])
            self._lots.append({"scores": lot, "index": index_of(kept)})
        front, *waiting = (lot["index"].size for lot in self._lots)
        if sum(waiting) > front:
            self.settled()

    def settled(self) -> Arrays:
        if len(self._lots) > 1:
            self._lots, self._rivals = [front_of(joined(self._lots))], None
        return self._lots[0]


def joined(lots: Sequence[Arrays]) -> Arrays:
    return {name: np.hstack([lot[name] for lot in lots]) for name in ("scores", "index")}


def front_of(points: Arrays) -> Arrays:
    kept = front_among(points["scores"])
    _require_listable(kept.size // 2)  # a part of the grid can have a longer front than the whole
    return {"scores": points["scores"][:, kept], "index": points["index"][..., kept]}


def _require_listable(count: int) -> None:
    if count > limits.FRONT:
        raise StudyError(
            f"this front has more than the limit of {limits.FRONT:,} designs, counting ties. Use "
            "fewer objectives or coarser axes, and fix any input that the objectives ignore."
        )

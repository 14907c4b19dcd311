"""The exhaustive search behind `pareto`, which finds the feasible cells that no other dominates."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from tradespace.engine.inputs import Inputs
from tradespace.engine.layout import DESIGN, Variable
from tradespace.engine.pareto.dominance import DominanceFilter, sieve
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
_MAX_SEED_CELLS, _CELLS_PER_SEED = (
    1 << 17,
    64,
)  # The coarse grid has at most so many cells, and at most one in so many of the whole grid's.
_SEED_INDEX = -1  # This marks a point that came from the coarse grid.


class Front(Reduction):
    """The reduction to a Pareto front.

    Its findings are the non-dominated points' `scores`, shaped (objectives, points), and the flat
    `index` of each. Merging only concatenates findings, until they are twice as many as at the last
    exact sort, whose size is `sorted_out`. The result's length is unknown until the end, and is
    given as 1 until then.
    """

    tile_cells, bytes_per_cell, open_ended = 1 << 20, 100, True

    def __init__(
        self, study: Study, graph: Graph, pareto: Pareto, order: tuple[int, ...] = ()
    ) -> None:
        self._scores = [score_name(k) for k in range(len(pareto.objectives))]
        super().__init__(study, graph, order or _axis_order(study, pareto), self._scores)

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
        known = _Candidates(*self._seed_front)
        for local in Tiling.of(sides(points), self.tile_cells, self.schedule.costly_axes):
            values = self._evaluate(tile := within(points, local))
            known.offer(self._scores_in(values), partial(self._flat_index, tile))
        front = known.current_front()
        is_real = front["index"] != _SEED_INDEX
        findings = {"scores": front["scores"][:, is_real], "index": front["index"][is_real]}
        return findings | {"sorted_out": np.array([findings["index"].size])}

    def _scores_in(self, values: Arrays) -> list[np.ndarray]:
        return [np.array(values[name], copy=None, ndmin=len(self.shape)) for name in self._scores]

    @cached_property
    def _seed_front(self) -> tuple[Arrays, DominanceFilter]:
        """The front of a coarse subgrid that includes the grid's edges, and its filter.

        Every piece starts from this front, so a piece far behind the true front is discarded
        without being sorted.
        """
        counts = list(self.points_shape)
        while math.prod(counts) > max(1, min(_MAX_SEED_CELLS, self.points // _CELLS_PER_SEED)):
            longest = counts.index(max(counts))
            counts[longest] = counts[longest] * 3 // 4
        indices = (
            np.linspace(0, n - 1, c).astype(int) for n, c in zip(self.shape, counts, strict=True)
        )
        given = self.inputs.at(dict(zip(self.over, np.ix_(*indices), strict=True)))
        nothing = {"scores": np.empty((len(self._scores), 0)), "index": np.empty(0, np.int64)}
        known = _Candidates(nothing, DominanceFilter(nothing["scores"]))
        scores = self._scores_in(self.schedule.evaluate(given, counts, 1))
        known.offer(scores, lambda kept: np.full(kept.size, _SEED_INDEX))
        return known.current_front(), known.dominance_filter

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        both = joined([first, second])
        sorted_out = np.maximum(first["sorted_out"], second["sorted_out"])
        if both["scores"].shape[1] > 2 * sorted_out[0]:
            both = front_of(both)
            sorted_out = np.array([both["scores"].shape[1]])
        return both | {"sorted_out": sorted_out}

    def _places_of(self, index: np.ndarray) -> Sequence[np.ndarray]:
        """Convert flat indices to indices on each axis, in the study's order of axes."""
        indices = np.unravel_index(index, self.points_shape)
        return [indices[k] for k in np.argsort(self.over)]

    def conclude(self, cells: Box, findings: Arrays) -> Conclusion:
        """Compute the final front, and order it by score.

        Cells that differ only along an axis that the objectives ignore are tied, and all of them
        are kept.
        """
        front = front_of(findings)
        count, lengths = front["scores"].shape[1], dict(zip(self.over, self.shape, strict=True))
        ignored = [size // lengths[axis] for axis, size in enumerate(self.study.shape)]
        require_within_limit(count * math.prod(ignored))
        places = dict.fromkeys(range(len(ignored)), np.zeros(1, np.int64))
        if count:
            found_at = zip(self._places_of(front["index"]), np.indices(ignored), strict=True)
            indices = [
                np.add.outer(along_axis, tied.ravel()).ravel() for along_axis, tied in found_at
            ]
            order = np.lexsort([*front["scores"].repeat(math.prod(ignored), 1), *indices][::-1])
            places = {axis: along_axis[order] for axis, along_axis in enumerate(indices)}
        found = np.full(places[0].size, count > 0)
        return Conclusion(found, self.inputs.at(places), self._labels_at(places, found, {}))


def _axis_order(study: Study, pareto: Pareto) -> tuple[int, ...]:
    """The order of axes for the search, with those along which one objective is constant last.

    The dominance filter is fastest along such rows. The other axes keep their order, which decides
    how much work neighbouring tiles share.
    """
    axes = dependencies(study.graph, Inputs(study, pareto.over).axes)
    smallest = min(
        (axes[name] for name, _ in pareto.objectives),
        key=lambda varying: math.prod(study.shape[axis] for axis in varying),
    )
    last: list[int] = []
    for axis in reversed(pareto.over):
        if axis not in smallest and math.prod(study.shape[a] for a in last) < _LONG_ROW:
            last.insert(0, axis)
    return (*(axis for axis in pareto.over if axis not in last), *last)


class _Candidates:
    """A Pareto front, and the points that have passed its filter since it was last recomputed."""

    def __init__(self, front: Arrays, dominance_filter: DominanceFilter) -> None:
        self._batches = [front]
        self._filter: DominanceFilter | None = dominance_filter

    @property
    def dominance_filter(self) -> DominanceFilter:
        if self._filter is None:
            self._filter = DominanceFilter(self._batches[0]["scores"])
        return self._filter

    def offer(
        self, scores: Sequence[np.ndarray], index_of: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """Add the points that pass the filter, and recompute the front once they outnumber it."""
        if (kept := self.dominance_filter.undominated(scores)).size:
            places = np.unravel_index(kept, np.broadcast_shapes(*(array.shape for array in scores)))
            batch = np.array([array[places] for array in np.broadcast_arrays(*scores)])
            self._batches.append({"scores": batch, "index": index_of(kept)})
        front_size, *waiting = (batch["index"].size for batch in self._batches)
        if sum(waiting) > front_size:
            self.current_front()

    def current_front(self) -> Arrays:
        if len(self._batches) > 1:
            self._batches, self._filter = [front_of(joined(self._batches))], None
        return self._batches[0]


def joined(batches: Sequence[Arrays]) -> Arrays:
    """Concatenate sets of points, each with `scores` and `index`."""
    return {name: np.hstack([batch[name] for batch in batches]) for name in ("scores", "index")}


def front_of(points: Arrays) -> Arrays:
    """The non-dominated subset of a set of points."""
    kept = front_among(points["scores"])
    require_within_limit(
        kept.size // 2
        # Twice the limit is allowed here, since part of the grid can have a longer front than the
        # whole.
    )
    return {"scores": points["scores"][:, kept], "index": points["index"][..., kept]}


def require_within_limit(count: int) -> None:
    if count > limits.FRONT:
        raise StudyError(
            f"this front has more than the limit of {limits.FRONT:,} designs, counting ties. Use "
            "fewer objectives or coarser axes, and fix any input that the objectives ignore."
        )

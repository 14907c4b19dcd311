"""Many small local searches at once, by Shor's ellipsoid method.

Each keeps an ellipsoid that holds its best point, and cuts about half of it away at every step:
across the slope of a broken constraint, or else of the objective. Only that slope's direction is
used, so corners and active constraints are no harder than a smooth bowl.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

_NUDGE = 1e-3  # of each axis of the ellipsoid, for a slope
_TOLERANCE = 1e-9  # of the objective
_SMALLEST = 1e-10  # radius
_CHECK_RADIUS = 0.02
_NEAR_AN_END = 1e-4
_DEEPEST_CUT = 0.6


class Probed(NamedTuple):
    """At some points of some searches. A constraint is met where its `excess` is at most 0, and a
    `flagged` point is infeasible with no such measure."""

    objective: np.ndarray
    excess: Sequence[np.ndarray]
    flagged: np.ndarray

    @property
    def feasible(self) -> np.ndarray:
        return np.logical_and.reduce([~self.flagged, *(each <= 0.0 for each in self.excess)])

    @property
    def score(self) -> np.ndarray:
        return np.where(self.feasible, self.objective, np.inf)


Probe = Callable[[np.ndarray, np.ndarray], Probed]  # (searches), (searches, points, dimensions)


def minimise(probe: Probe, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The best point of each search, which starts at the origin and must stay within its bounds.

    The origin is feasible, and about 1 from a local minimum. No point beyond a bound is probed.
    """
    searches = _Searches(probe, low, high)
    active, rank = np.arange(len(low)), low.shape[1]
    with np.errstate(all="ignore"):
        for _ in range(400 + 400 * rank * rank):
            if not (active := active[~searches.step(active)]).size:
                break
    return searches.at_ends()


class _Searches:
    """An ellipsoid is its `centre` plus `shape` times the unit ball."""

    def __init__(self, probe: Probe, low: np.ndarray, high: np.ndarray) -> None:
        self.probe, self.low, self.high = probe, low, high
        count, self.rank = low.shape
        self.all = np.arange(count)
        self.best, self.centre, self.origin = np.zeros((3, count, self.rank))
        self.shape, self.inverse = np.zeros((2, count, self.rank, self.rank))
        self.first = probe(self.all, self.best[:, None]).objective[:, 0].copy()
        self.least, self.before, self.radius = np.array([self.first] * 3)
        self.tolerance = _TOLERANCE * np.abs(self.first)
        self._start(self.all, 1.3 * self.rank**0.5)

    def _start(self, rows: np.ndarray, radius: float | np.ndarray) -> None:
        self.radius[rows] = radius
        self.centre[rows] = self.origin[rows] = self.best[rows]
        self.before[rows] = self.least[rows]
        size = self.radius[rows, None, None]
        self.shape[rows], self.inverse[rows] = np.eye(self.rank) * size, np.eye(self.rank) / size

    def step(self, rows: np.ndarray) -> np.ndarray:
        """One cut in each of these searches. Returns which have ended."""
        normal, depth, settled = self._cut(rows)
        self._shrink(rows, normal, depth)
        settled |= ~(np.abs(self.shape[rows]).max(axis=(1, 2)) > _SMALLEST)
        # A search that nears its first ellipsoid's rim starts again, with a larger one.
        roaming = _length(self.best[rows] - self.origin[rows]) > 0.8 * self.radius[rows]
        self._start(rows[roaming], 2.0 * self.radius[rows[roaming]])
        # Where the problem is not convex a cut can be wrong, so the end is tried afresh.
        gained = self.before[rows] - self.least[rows] > 10.0 * self.tolerance[rows]
        doubtful = settled & gained & ~roaming
        self._start(rows[doubtful], _CHECK_RADIUS)
        return settled & ~roaming & ~doubtful

    def _try(self, rows: np.ndarray, offsets: np.ndarray) -> Probed:
        """At these points of the unit ball, keeping any that is the best so far."""
        points = self.centre[rows, None] + _times(self.shape[rows, None], offsets)
        points = points.clip(self.low[rows, None], self.high[rows, None])
        probed = self.probe(rows, points)
        score = probed.score
        better = np.flatnonzero(score.min(axis=1) < self.least[rows])
        which = better, score[better].argmin(axis=1)
        self.best[rows[better]], self.least[rows[better]] = points[which], score[which]
        return probed

    def _cut(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In the unit ball: the direction to cut away, and how far past the centre to go."""
        probed = self._try(rows, _NUDGE * np.eye(self.rank + 1, self.rank, -1))
        values, unmet = probed.objective - self.least[rows, None], np.zeros(len(rows), bool)
        for excess in probed.excess:
            broken = ~(excess[:, 0] <= 0.0)
            values, unmet = np.where(broken[:, None], excess, values), unmet | broken
        slope = (values[:, 1:] - values[:, :1]) / _NUDGE
        size = _length(slope)
        normal, depth = slope / size[:, None], values[:, 0] / size

        wall, overshoot = self._nearest_bound(rows)
        outside = overshoot > -_NUDGE
        normal[outside], depth[outside] = wall[outside], overshoot[outside]
        blind = ~outside & (probed.flagged.any(axis=1) | ~(size < np.inf) | unmet & (size == 0.0))
        if blind.any():  # so look round for where is feasible
            feasible = self._try(rows[blind], 0.5 * _directions(self.rank)).feasible
            away = -(feasible[..., None] * _directions(self.rank)).sum(axis=1)
            normal[blind], depth[blind] = away / _length(away)[:, None], -0.1 / self.rank
        settled = ~(outside | blind | unmet) & (size <= self.tolerance[rows])

        # No cut may take the best point.
        best = _times(self.inverse[rows], self.best[rows] - self.centre[rows])
        lost = ~((normal * best).sum(axis=1) <= 0.1 / self.rank)
        normal[lost], depth[lost] = -(best / _length(best)[:, None])[lost], 0.0
        depth = np.minimum(depth, -(normal * best).sum(axis=1)).clip(max=_DEEPEST_CUT)
        return normal, depth, settled

    def _nearest_bound(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape, centre, each = self.shape[rows], self.centre[rows], np.arange(len(rows))
        above, below = centre - self.high[rows], self.low[rows] - centre
        overshoot = np.maximum(above, below) / _length(shape)
        which = each, overshoot.argmax(axis=1)
        scale = np.where(above > below, 1.0, -1.0)[which] / _length(shape[which])
        return shape[which] * scale[:, None], overshoot[which]

    def _shrink(self, rows: np.ndarray, normal: np.ndarray, depth: np.ndarray) -> None:
        """To the least ellipsoid that holds what is left."""
        n, shape, inverse, depth = self.rank, self.shape[rows], self.inverse[rows], depth[:, None]
        axis = _times(shape, normal)
        self.centre[rows] -= (1.0 + n * depth) / (n + 1.0) * axis
        along = (n * (1.0 - depth) / (n + 1.0))[..., None]
        across = n * np.sqrt((1.0 - depth * depth) / (n * n - 1.0))[..., None] if n > 1 else along
        self.shape[rows] = across * shape + (along - across) * axis[..., None] * normal[:, None]
        dual = normal[..., None] * _times(inverse.swapaxes(1, 2), normal)[:, None]
        self.inverse[rows] = inverse / across + (1.0 / along - 1.0 / across) * dual

    def at_ends(self) -> np.ndarray:
        """The best points, put on any bound that they have all but reached."""
        moved = np.where(self.best - self.low < _NEAR_AN_END, self.low, self.best)
        moved = np.where(self.high - self.best < _NEAR_AN_END, self.high, moved)
        allowed = np.minimum(self.first, self.least + 10.0 * self.tolerance)
        return np.where(
            self.probe(self.all, moved[:, None]).score <= allowed[:, None], moved, self.best
        )


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt((vectors * vectors).sum(axis=-1))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Term by term, so that a search has the same bits whichever others run beside it."""
    total = matrices[..., 0] * vectors[..., None, 0]
    for k in range(1, vectors.shape[-1]):
        total += matrices[..., k] * vectors[..., None, k]
    return total


@cache
def _directions(rank: int) -> np.ndarray:
    """Unit vectors spread all round, in opposite pairs."""
    axes = np.vstack([np.eye(rank), -np.eye(rank)])
    sums = axes
    for _ in range({1: 0, 2: 4, 3: 3}.get(rank, 1)):
        sums = np.unique((sums[:, None] + axes).reshape(-1, rank), axis=0)
    sums = sums[np.abs(sums).sum(axis=1) == np.abs(sums).max()]
    return sums / _length(sums)[:, None]

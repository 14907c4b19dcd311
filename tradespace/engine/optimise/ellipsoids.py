"""Many small constrained local minimisations at once, by Shor's ellipsoid method.

Each search keeps an ellipsoid that contains its best point, and cuts about half of it away at every
iteration. The cut is normal to the gradient of a violated constraint, or else of the objective. The
method needs only the gradient's direction, so kinks and active constraints are no harder than a
smooth minimum.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from tradespace.engine.optimise.ellipsoid_cuts import REMAINING, advance, cut, search_type
from tradespace.native.runtime.program import compiled

_TOLERANCE = 1e-9  # The tolerance is relative to the objective's initial value.
_SNAP_DISTANCE = 1e-4
_LANES = 8

# A prober takes the indices of some searches, and points shaped (variables, points, searches). It
# returns a function that evaluates whatever that array holds when it is called. The rows of the
# result are the objective, a flag for an infeasible point with no violation to measure, and
# then the violation of each constraint, which is met at 0 or below.
Prober = Callable[[np.ndarray, np.ndarray], Callable[[], np.ndarray]]


def minimise(prober: Prober, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The best point of each search, shaped (searches, variables) like the bounds.

    Each search starts at the origin, which must be feasible. The variables should be scaled so that
    a local minimum is about 1 away. No point outside the bounds is evaluated.
    """
    (count, rank), all_rows = low.shape, np.arange(len(low))
    searches, initial = (
        np.zeros(count, search_type(rank)),
        prober(all_rows, 0.0 * low.T[:, None])()[0, 0],
    )
    searches["low"], searches["high"] = low, high
    searches["best_value"], searches["tolerance"] = initial, _TOLERANCE * np.abs(initial)
    rows, points, steps = all_rows, None, 400 + 400 * rank * rank
    while steps and rows.size:
        points, steps = _iterate(prober, searches, rows, points, steps)
        active = searches["ended"][rows] == 0.0
        rows, points = rows[active], points[:, : rank + 1, active]

    # A best point snaps to any bound that it has nearly reached, if that is feasible and hardly
    # worse.
    best = searches["best"]
    snapped = np.where(
        high - best < _SNAP_DISTANCE, high, np.where(best - low < _SNAP_DISTANCE, low, best)
    )
    allowed = np.minimum(initial, searches["best_value"] + 10.0 * searches["tolerance"])
    return np.where(
        allowed[:, None] >= _feasible_objective(prober(all_rows, snapped.T[:, None])()).T,
        snapped,
        best,
    )


def _iterate(
    prober: Prober, searches: np.ndarray, rows: np.ndarray, last: np.ndarray | None, steps: int
) -> tuple[np.ndarray, int]:
    """Iterate the searches in `rows` until a third of them have ended, or the steps run out.

    `last` holds the points to probe first, or is None at the start. Returns the next points and the
    steps left.
    """
    rank = searches["best"].shape[1]
    # A few points are evaluated faster when padded to a whole SIMD vector.
    width = rank + 1 + (-(rank + 1) % _LANES if rows.size * (rank + 1) < 2 * _LANES else 0)
    points = np.zeros((rank, width, rows.size))
    if last is not None:
        points[:, : rank + 1] = last
    probe = prober(rows, points)
    probed = probe()
    header = searches.ctypes.data, searches.itemsize, rank, rows.ctypes.data, rows.size
    plan = np.array([*header, points.ctypes.data, width, probed.ctypes.data, len(probed) - 2, 0])
    address = plan.ctypes.data
    if last is None:
        compiled(advance)(address)
    while steps := steps - 1:
        probe()
        compiled(cut)(address)
        if plan[REMAINING]:
            _cut_by_sampling(prober, searches, rows[searches["no_gradient"][rows] != 0.0])
        compiled(advance)(address)
        if 3 * plan[REMAINING] <= 2 * rows.size:
            break
    return points, steps


@np.errstate(all="ignore")
def _cut_by_sampling(prober: Prober, searches: np.ndarray, rows: np.ndarray) -> None:
    """Choose cuts for searches with no usable gradient, by sampling around each centre.

    The cut keeps the side on which the feasible samples lie.
    """
    stuck = searches[rows]
    directions, rank = _directions(stuck["best"].shape[1]), stuck["best"].shape[1]
    # Summing term by term keeps a search bit-identical, whichever others are in the batch.
    offsets = sum(stuck["shape"][..., k] * 0.5 * directions[:, k, None, None] for k in range(rank))
    points = (stuck["centre"] + offsets).clip(stuck["low"], stuck["high"])
    scores = _feasible_objective(prober(rows, points.transpose(2, 0, 1))())
    better = np.flatnonzero(scores.min(axis=0) < stuck["best_value"])
    which = scores[:, better].argmin(axis=0), better
    stuck["best"][better], stuck["best_value"][better] = points[which], scores[which]
    away = -((scores < np.inf)[..., None] * directions[:, None]).cumsum(axis=0)[-1]
    stuck["normal"] = away / np.sqrt((away * away).sum(axis=1, keepdims=True))
    stuck["depth"], stuck["no_gradient"] = -0.1 / rank, 0.0
    searches[rows] = stuck


def _feasible_objective(probed: np.ndarray) -> np.ndarray:
    """The objective at each probed point, or infinity where the point is infeasible."""
    return np.where((probed[1] == 0.0) & (probed[2:] <= 0.0).all(axis=0), probed[0], np.inf)


@cache
def _directions(rank: int) -> np.ndarray:
    """Unit vectors spread over the sphere in `rank` dimensions, in opposite pairs."""
    axes = np.vstack([np.eye(rank), -np.eye(rank)])
    sums = axes
    for _ in range({1: 0, 2: 4, 3: 3}.get(rank, 1)):
        sums = np.unique((sums[:, None] + axes).reshape(-1, rank), axis=0)
    sums = sums[np.abs(sums).sum(axis=1) == np.abs(sums).max()]
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)

"""Many small local searches at once, by Shor's ellipsoid method.

Each keeps an ellipsoid that holds its best point, and cuts about half of it away at every step:
across the slope of a broken constraint, or else of the objective. Only that slope's direction is
used, so corners and active constraints are no harder than a smooth bowl.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from tradespace.engine.optimise.ellipsoid_cuts import REMAINING, advance, cut, search_type
from tradespace.native.runtime.program import compiled

_TOLERANCE = 1e-9  # of the objective
_SNAP_DISTANCE = 1e-4
_LANES = 8

# For some searches, and points as (dimensions, points, searches): a function that probes those
# points as they then are. It gives the objective; whether each is flagged, which is infeasible
# with no measure; and then the excess of each constraint, which is met at 0 or below.
Prober = Callable[[np.ndarray, np.ndarray], Callable[[], np.ndarray]]


def minimise(prober: Prober, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The best point of each search, which starts at the origin and must stay within its bounds.

    The origin is feasible, and about 1 from a local minimum. No point beyond a bound is probed.
    """
    (count, rank), all_rows = low.shape, np.arange(len(low))
    searches, initial = (
        np.zeros(count, search_type(rank)),
        prober(all_rows, 0.0 * low.T[:, None])()[0, 0],
    )
    searches["low"], searches["high"] = low, high
    searches["least"], searches["tolerance"] = initial, _TOLERANCE * np.abs(initial)
    rows, points, steps = all_rows, None, 400 + 400 * rank * rank
    while steps and rows.size:
        points, steps = _iterate(prober, searches, rows, points, steps)
        active = searches["ended"][rows] == 0.0
        rows, points = rows[active], points[:, : rank + 1, active]

    # The best points go on any bound that they have all but reached.
    best = searches["best"]
    snapped = np.where(
        high - best < _SNAP_DISTANCE, high, np.where(best - low < _SNAP_DISTANCE, low, best)
    )
    allowed = np.minimum(initial, searches["least"] + 10.0 * searches["tolerance"])
    return np.where(
        allowed[:, None] >= _feasible_objective(prober(all_rows, snapped.T[:, None])()).T,
        snapped,
        best,
    )


def _iterate(
    prober: Prober, searches: np.ndarray, rows: np.ndarray, last: np.ndarray | None, steps: int
) -> tuple[np.ndarray, int]:
    """From the `last` points laid out, until a third of these have ended. Returns the next points,
    and the steps left."""
    rank = searches["best"].shape[1]
    # A few points are worked sooner as one whole vector.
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
            _cut_by_sampling(prober, searches, rows[searches["blind"][rows] != 0.0])
        compiled(advance)(address)
        if 3 * plan[REMAINING] <= 2 * rows.size:
            break
    return points, steps


@np.errstate(all="ignore")
def _cut_by_sampling(prober: Prober, searches: np.ndarray, rows: np.ndarray) -> None:
    """For where is feasible, and cut away from that."""
    stuck = searches[rows]
    directions, rank = _directions(stuck["best"].shape[1]), stuck["best"].shape[1]
    # Term by term, so that a search has the same bits whichever others run beside it.
    offsets = sum(stuck["shape"][..., k] * 0.5 * directions[:, k, None, None] for k in range(rank))
    points = (stuck["centre"] + offsets).clip(stuck["low"], stuck["high"])
    scores = _feasible_objective(prober(rows, points.transpose(2, 0, 1))())
    better = np.flatnonzero(scores.min(axis=0) < stuck["least"])
    which = scores[:, better].argmin(axis=0), better
    stuck["best"][better], stuck["least"][better] = points[which], scores[which]
    away = -((scores < np.inf)[..., None] * directions[:, None]).cumsum(axis=0)[-1]
    stuck["normal"] = away / np.sqrt((away * away).sum(axis=1, keepdims=True))
    stuck["depth"], stuck["blind"] = -0.1 / rank, 0.0
    searches[rows] = stuck


def _feasible_objective(probed: np.ndarray) -> np.ndarray:
    return np.where((probed[1] == 0.0) & (probed[2:] <= 0.0).all(axis=0), probed[0], np.inf)


@cache
def _directions(rank: int) -> np.ndarray:
    """Unit vectors spread all round, in opposite pairs."""
    axes = np.vstack([np.eye(rank), -np.eye(rank)])
    sums = axes
    for _ in range({1: 0, 2: 4, 3: 3}.get(rank, 1)):
        sums = np.unique((sums[:, None] + axes).reshape(-1, rank), axis=0)
    sums = sums[np.abs(sums).sum(axis=1) == np.abs(sums).max()]
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)

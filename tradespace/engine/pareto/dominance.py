"""A fast filter that discards the points dominated by a known set of points.

A point is up to four scores, and lower is better. One point dominates another if it is no worse in
every score and better in at least one. The filter may pass some dominated points; `nondominated.py`
finds the exact front of those that remain.
"""

import math
from collections.abc import Sequence

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.native.runtime.program import compiled

_WIDTH = 4  # A point with fewer scores repeats them to fill this width.
_RUN, _ROW = 128, 1024
# A larger set is subsampled, since searching its tree would cost more than the exact sort.
_MAX_LEAVES = 1 << 10
_INFINITY = math.inf
_Point = tuple[float, float, float, float]


class DominanceFilter:
    """A set of known points, indexed to find one that dominates a query point.

    The points are the leaves of a binary tree. Each node holds the minimum of each score below it,
    so if that corner does not dominate a point, no leaf below it does.

    With two scores, the points must form a Pareto front, which is a staircase. A lookup table (the
    guide) then replaces the tree. It divides the first score into equal buckets, and holds the
    number of steps before each bucket and the lowest second score among those.
    """

    def __init__(self, scores: np.ndarray) -> None:
        planar = len(scores) <= 2
        scores = scores if planar else scores[:, :: scores.shape[1] // _MAX_LEAVES + 1]
        count = scores.shape[1]
        self._leaves = width = 1 << max(count - 1, 0).bit_length()
        self._nodes = nodes = np.full((2 * width, _WIDTH), np.inf)
        ordered = scores[:, np.argsort(scores[0]) if planar else _z_order(scores)]
        nodes[width : width + count] = np.transpose(_padded_scores(ordered))
        self._guide: tuple[np.ndarray, ...] = ()
        if planar and count:
            halves, buckets = 0.5 * ordered[0], 2 * count
            nodes[0, :3] = halves[0], buckets / max(halves[-1] - halves[0], 1e-200), buckets + 1
            places = np.minimum((halves - halves[0]) * nodes[0, 1], buckets + 1).astype(np.int64)
            steps = np.bincount(places + 1, minlength=buckets + 3).cumsum()
            self._guide = steps, np.concatenate([[np.inf], ordered[-1]])[steps]
        while width > 1 and not planar:
            level, width = nodes[width : 2 * width], width // 2
            nodes[width : 2 * width] = np.minimum(level[::2], level[1::2])

    def undominated(self, scores: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """The flat indices of the finite points that no known point dominates.

        Some points that another of the new points dominates are omitted too. `scores` has one array
        per objective, and they broadcast together.
        """
        shape = np.broadcast_shapes(*(array.shape for array in scores))
        # Each score is broadcast only over the last few axes, to make contiguous rows for SIMD
        # loads.
        split = max((k for k in range(len(shape)) if math.prod(shape[k:]) >= _ROW), default=0)
        length, survivors = math.prod(shape[split:]), np.empty(math.prod(shape) + 1, np.int64)
        contiguous = [
            np.ascontiguousarray(np.broadcast_to(array, array.shape[:split] + shape[split:]))
            for array in scores
        ]
        rows = np.empty((*shape[:split], _WIDTH), np.int64)
        for k, array in enumerate(_padded_scores(contiguous)):
            outer_shape = array.shape[:split]
            rows[..., k] = array.ctypes.data + 8 * length * np.arange(
                math.prod(outer_shape)
            ).reshape(outer_shape)
        guide = [array.ctypes.data for array in self._guide] or [0, 0]
        tree = self._nodes.ctypes.data, *guide, self._leaves
        compiled(sieve)(rows.ctypes.data, rows.size // _WIDTH, length, *tree, survivors.ctypes.data)
        return survivors[1 : 1 + survivors[0]].copy()


def _padded_scores(rows: Sequence[np.ndarray] | np.ndarray) -> list[np.ndarray]:
    return [rows[k % len(rows)] for k in range(_WIDTH)]


def _z_order(scores: np.ndarray) -> np.ndarray:
    """The Morton order of the points' ranks, which keeps each tree node's points close together."""
    count, code = scores.shape[1], np.zeros(scores.shape[1], np.int64)
    bits = min(count.bit_length(), 63 // len(scores))
    ranks = (np.argsort(np.argsort(scores, axis=1), axis=1) << bits) // max(count, 1)
    for bit in reversed(range(bits)):
        for rank in ranks:
            code = code << 1 | rank >> bit & 1
    return np.argsort(code)


@inline
def _node(nodes: int, index: int) -> _Point:
    row = doubles_at(nodes + 8 * _WIDTH * index)
    return row[0], row[1], row[2], row[3]


@inline
def _dominates(p: _Point, q: _Point) -> bool:
    no_worse = (p[0] <= q[0]) & (p[1] <= q[1]) & (p[2] <= q[2]) & (p[3] <= q[3])
    return no_worse & ((p[0] < q[0]) | (p[1] < q[1]) | (p[2] < q[2]) | (p[3] < q[3]))


@inline
def _dominator(nodes: int, guide: int, leaves: int, point: _Point) -> int:
    """The node index of a leaf that dominates the point, or 0 if there is none."""
    if guide:
        return _staircase_dominator(nodes, guide, leaves, point)
    node = 1
    while node:
        if not _dominates(_node(nodes, node), point):
            while node & 1:
                node >>= 1
            node += node != 0
        elif node >= leaves:
            break
        else:
            node *= 2
    return node


@inline
def _bucket(scaling: _Point, first: float) -> int:
    """The guide's bucket for a first score. `scaling` is (offset, scale, last bucket, unused)."""
    return int(max(min((0.5 * first - scaling[0]) * scaling[1], scaling[2]), 0.0))


@inline
def _staircase_dominator(nodes: int, guide: int, leaves: int, point: _Point) -> int:
    """Find a dominating leaf on a staircase by bisection, or return 0.

    Only the last step whose first score does not exceed the point's needs to be tested.
    """
    bucket = _bucket(_node(nodes, 0), point[0])
    low, high = integers_at(guide)[bucket], integers_at(guide)[bucket + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (
            (middle + 1, high) if _node(nodes, leaves + middle)[0] <= point[0] else (low, middle)
        )
    return leaves + low - 1 if low and _dominates(_node(nodes, leaves + low - 1), point) else 0


@inline
def sieve(
    rows: int,
    count: int,
    length: int,
    nodes: int,
    guide: int,
    thresholds: int,
    leaves: int,
    survivors: int,
) -> None:
    """Write to `survivors` the number of points that pass the filter, and then their flat indices.

    `rows` holds the addresses of four scores for each of `count` rows of `length` points. Whatever
    dominated the previous point usually dominates the next run of points too, so that is tested
    first, with SIMD. A point that passes becomes that dominator, and replaces the previous survivor
    if it dominates it.
    """
    kept, dominator, just_kept = integers_at(survivors), _node(nodes, leaves), False
    kept[0], scaling, threshold = 0, _node(nodes, 0), doubles_at(thresholds)
    for row in range(count):
        at = integers_at(rows + 8 * _WIDTH * row)
        a, b, c, d = doubles_at(at[0]), doubles_at(at[1]), doubles_at(at[2]), doubles_at(at[3])
        for start in range(0, length, _RUN):
            stop, undecided = min(start + _RUN, length), 0
            for k in range(start, stop):
                undecided += (not _dominates(dominator, (a[k], b[k], c[k], d[k]))) & (
                    a[k] < _INFINITY
                )
            for k in range(start, stop if undecided else start):
                # A run's last point is always looked up, to find a dominator for the next run.
                if thresholds and b[k] >= threshold[_bucket(scaling, a[k])] and k + 1 < stop:
                    continue
                point = a[k], b[k], c[k], d[k]
                if max(a[k], b[k], c[k], d[k]) == _INFINITY or _dominates(dominator, point):
                    continue
                replaces = just_kept and _dominates(point, dominator)
                leaf = 0 if replaces else _dominator(nodes, guide, leaves, point)
                dominator, just_kept = (_node(nodes, leaf), False) if leaf else (point, True)
                if just_kept:
                    kept[0] += not replaces
                    kept[kept[0]] = row * length + k

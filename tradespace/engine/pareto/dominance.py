"""A quick sieve of points that some known rivals dominate. A point is up to four scores."""

import math
from collections.abc import Sequence

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.native.runtime.program import compiled

_WIDTH = 4  # fewer scores are repeated to fill it
_RUN, _ROW = 128, 1024
_MAX_LEAVES = 1 << 10  # of a tree, whose search grows faster than a sort does
_INFINITY = math.inf
_Point = tuple[float, float, float, float]


class DominanceFilter:
    """Points as the leaves of a binary tree. Each node has the least of each score below it, so if
    that corner does not dominate a point, nothing there does.

    With two scores they must be a front. That is a staircase, and a guide to it serves instead:
    even buckets of the first score, each with the steps before it and the least second of those.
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
        """The indices of the finite points that none of these dominates, less some that one of
        their own does. The scores broadcast together, and the indices are flat."""
        shape = np.broadcast_shapes(*(array.shape for array in scores))
        # Each is spread only over a few last axes, to make rows that can be read as vectors.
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
    """An order in which neighbours are near in every score's rank, which keeps corners tight."""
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
    """A leaf that dominates the point, or 0."""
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
    return int(max(min((0.5 * first - scaling[0]) * scaling[1], scaling[2]), 0.0))


@inline
def _staircase_dominator(nodes: int, guide: int, leaves: int, point: _Point) -> int:
    """The same, on a staircase: only the last step that is not past the point can dominate it."""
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
    """What dominated the last point usually dominates the next run of them, tested as vectors.

    A point that gets through is such a rival too, and takes the place of one that it dominates.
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
                # A run's last point is looked up all the same, to find the next run's rival.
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

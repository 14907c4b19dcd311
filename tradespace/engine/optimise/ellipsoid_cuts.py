"""One step of the ellipsoid method, compiled. Each search is a row of floats, worked alone.

An ellipsoid is its `centre` plus its `shape` times the unit ball, in which normals are given.
"""

import math
from typing import Any

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at, sqrt

NUDGE = 1e-3  # of each axis of the ellipsoid, for a slope
_SMALLEST, _CHECK_RADIUS, _DEEPEST_CUT, _INF = 1e-10, 0.02, 0.6, math.inf
_NUMBERS = ("least", "before", "radius", "tolerance", "depth", "settled", "blind", "ended")
_VECTORS = ("best", "centre", "origin", "low", "high", "normal", "spare", "axis")
_LEAST, _BEFORE, _RADIUS, _TOLERANCE, _DEPTH, _SETTLED, _BLIND, _ENDED, _HEADER = range(9)
_BEST, _CENTRE, _ORIGIN, _LOW, _HIGH, _NORMAL, _SPARE, _AXIS, _SHAPE = range(9)
# A plan: the searches, a row's bytes, their rank; the rows in hand, and how many; the points, as
# (rank, points, rows), and how many a row has; what was probed at those, as (objective, flagged,
# excesses...), and how many excesses; and how many searches are blind or are still going.
SEARCHES, ROW_BYTES, RANK, ROWS, COUNT, POINTS, WIDTH, PROBED, EXCESSES, LEFT = range(10)


def search_type(rank: int) -> np.dtype:
    vectors = [(name, float, (rank,)) for name in _VECTORS]
    matrices = [(name, float, (rank, rank)) for name in ("shape", "inverse")]
    return np.dtype([*((name, float) for name in _NUMBERS), *vectors, *matrices])


@inline
def _part(search: int, rank: int, part: int) -> Any:
    return doubles_at(search + 8 * (_HEADER + part * rank))


@inline
def _dot(a: Any, first: int, stride: int, b: Any, rank: int) -> float:
    total = 0.0
    for k in range(rank):
        total += a[first + k * stride] * b[k]
    return total


@inline
def cut(plan: int) -> None:
    """From what was probed: any better point, the direction to cut away, and how far past the
    centre to go. A search is `blind` where no slope leads back to what is feasible."""
    given = integers_at(plan)
    n, count, sheet = given[RANK], given[COUNT], given[WIDTH] * given[COUNT]
    given[LEFT] = 0
    for place in range(count):
        search = given[SEARCHES] + given[ROW_BYTES] * integers_at(given[ROWS])[place]
        own, probed = doubles_at(search), doubles_at(given[PROBED] + 8 * place)
        if own[_ENDED]:
            continue
        best, normal, flagged, broken = _part(search, n, _BEST), _part(search, n, _NORMAL), False, 0
        for point in range(n + 1):
            feasible = probed[sheet + point * count] == 0.0
            flagged |= not feasible
            for limit in range(2, 2 + given[EXCESSES]):
                met = probed[limit * sheet + point * count] <= 0.0
                feasible, broken = feasible & met, broken if met or point else limit
            if feasible and probed[point * count] < own[_LEAST]:
                own[_LEAST] = probed[point * count]
                for k in range(n):
                    best[k] = doubles_at(given[POINTS])[k * sheet + point * count + place]
        level = 0.0 if broken else own[_LEAST]
        here = probed[broken * sheet] - level
        for k in range(n):
            normal[k] = (probed[broken * sheet + (k + 1) * count] - level - here) / NUDGE
        size = sqrt(_dot(normal, 0, 1, normal, n))
        for k in range(n):
            normal[k] /= size
        own[_DEPTH] = here / size
        outside = _cut_at_a_bound(search, n)
        own[_BLIND] = not outside and (flagged or not size < _INF or (broken > 0 and size == 0.0))
        own[_SETTLED] = not (outside or own[_BLIND] or broken) and size <= own[_TOLERANCE]
        given[LEFT] += own[_BLIND] != 0.0


@inline
def _cut_at_a_bound(search: int, n: int) -> bool:
    """Instead, if the centre is at or past one."""
    centre, shape, outside = _part(search, n, _CENTRE), _part(search, n, _SHAPE), False
    furthest = -NUDGE
    for k in range(n):
        above = centre[k] - _part(search, n, _HIGH)[k]
        below = _part(search, n, _LOW)[k] - centre[k]
        row = _part(search, n, _SHAPE + k)
        length = sqrt(_dot(shape, k * n, 1, row, n))
        if max(above, below) / length > furthest:
            outside, furthest = True, max(above, below) / length
            doubles_at(search)[_DEPTH] = furthest
            for j in range(n):
                _part(search, n, _NORMAL)[j] = row[j] * (1.0 if above > below else -1.0) / length
    return outside


@inline
def advance(plan: int) -> None:
    """Make each cut, start again where that is needed, and lay out the next points to probe."""
    given = integers_at(plan)
    n, count, sheet = given[RANK], given[COUNT], given[WIDTH] * given[COUNT]
    given[LEFT] = 0
    for place in range(count):
        search = given[SEARCHES] + given[ROW_BYTES] * integers_at(given[ROWS])[place]
        own, centre, shape = doubles_at(search), _part(search, n, _CENTRE), _part(search, n, _SHAPE)
        if own[_ENDED]:
            continue
        _restart(search, n, _shrink(search, n) if own[_RADIUS] else 1.3 * sqrt(float(n)))
        given[LEFT] += not own[_ENDED]
        for k in range(n):
            low, high = _part(search, n, _LOW)[k], _part(search, n, _HIGH)[k]
            for point in range(given[WIDTH]):
                x = centre[k] + (NUDGE * shape[k * n + point - 1] if 0 < point <= n else 0.0)
                x = low if x < low else high if x > high else x
                doubles_at(given[POINTS])[k * sheet + point * count + place] = x


@inline
def _shrink(search: int, n: int) -> float:
    """To the least ellipsoid that holds what is left. Returns the radius of a new start, or 0."""
    own, best, centre = doubles_at(search), _part(search, n, _BEST), _part(search, n, _CENTRE)
    shape, inverse = _part(search, n, _SHAPE), _part(search, n, _SHAPE + n)
    normal, spare, axis = (
        _part(search, n, _NORMAL),
        _part(search, n, _SPARE),
        _part(search, n, _AXIS),
    )
    for k in range(n):
        axis[k] = best[k] - centre[k]
    for k in range(n):
        spare[k] = _dot(inverse, k * n, 1, axis, n)
    depth = own[_DEPTH]
    if not _dot(normal, 0, 1, spare, n) <= 0.1 / n:  # no cut may take the best point
        depth, length = 0.0, sqrt(_dot(spare, 0, 1, spare, n))
        for k in range(n):
            normal[k] = -spare[k] / length
    depth = min(depth, -_dot(normal, 0, 1, spare, n), _DEEPEST_CUT)

    along = n * (1.0 - depth) / (n + 1.0)
    across = n * sqrt((1.0 - depth * depth) / (n * n - 1.0)) if n > 1 else along
    for k in range(n):
        axis[k], spare[k] = _dot(shape, k * n, 1, normal, n), _dot(inverse, k, n, normal, n)
    settled, roamed = True, 0.0
    for k in range(n):
        centre[k] -= (1.0 + n * depth) / (n + 1.0) * axis[k]
        roamed += (best[k] - _part(search, n, _ORIGIN)[k]) ** 2
        for j in range(n):
            shape[k * n + j] = across * shape[k * n + j] + (along - across) * axis[k] * normal[j]
            inverse[k * n + j] /= across
            inverse[k * n + j] += (1.0 / along - 1.0 / across) * normal[k] * spare[j]
            settled &= not abs(shape[k * n + j]) > _SMALLEST
    if sqrt(roamed) > 0.8 * own[_RADIUS]:  # near its first ellipsoid's rim, so take a larger one
        return 2.0 * own[_RADIUS]
    # Where the problem is not convex a cut can be wrong, so an end that has gained is tried afresh.
    settled |= own[_SETTLED] != 0.0
    doubtful = settled and own[_BEFORE] - own[_LEAST] > 10.0 * own[_TOLERANCE]
    own[_ENDED] = settled and not doubtful
    return _CHECK_RADIUS if doubtful else 0.0


@inline
def _restart(search: int, n: int, radius: float) -> None:
    own = doubles_at(search)
    for k in range(n if radius else 0):
        own[_RADIUS], own[_BEFORE] = radius, own[_LEAST]
        _part(search, n, _CENTRE)[k] = _part(search, n, _ORIGIN)[k] = _part(search, n, _BEST)[k]
        for j in range(n):
            _part(search, n, _SHAPE + k)[j] = radius if j == k else 0.0
            _part(search, n, _SHAPE + n + k)[j] = 1.0 / radius if j == k else 0.0

"""One iteration of the deep-cut ellipsoid method (Shor), compiled. `ellipsoids.py` drives it.

Each search is one record of floats (`search_type`), and is independent of the others. Its ellipsoid
is {centre + shape·u : |u| ≤ 1}. A cut's unit `normal` and its `depth` past the centre are expressed
in u. `cut` chooses the cut from the probed values, and `advance` applies it. Both take the address
of a `plan` array.
"""

import math
from typing import Any

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at, sqrt

DIFFERENCE_STEP = 1e-3  # The finite-difference step is this fraction of each ellipsoid axis.
_MIN_AXIS, _CHECK_RADIUS, _MAX_CUT_DEPTH, _INF = 1e-10, 0.02, 0.6, math.inf
# These are the fields of a search's record, and their positions. `origin`, `radius` and
# `restart_value` are the centre, the radius and the best value at the last restart.
_NUMBERS = (
    "best_value",
    "restart_value",
    "radius",
    "tolerance",
    "depth",
    "converged",
    "no_gradient",
    "ended",
)
_VECTORS = ("best", "centre", "origin", "low", "high", "normal", "scratch", "axis")
(
    _BEST_VALUE,
    _RESTART_VALUE,
    _RADIUS,
    _TOLERANCE,
    _DEPTH,
    _CONVERGED,
    _NO_GRADIENT,
    _ENDED,
    _HEADER,
) = range(9)
_BEST, _CENTRE, _ORIGIN, _LOW, _HIGH, _NORMAL, _SCRATCH, _AXIS, _SHAPE = range(9)
# These are the entries of `plan`: the address of the searches, the bytes per search and the number
# of variables; the address and count of the indices of the active searches; the address of the
# points, shaped (variables, WIDTH, COUNT), and WIDTH; the address of the values probed there,
# shaped (2 + EXCESSES, WIDTH, COUNT) as objective, status flag and constraint violations, and
# EXCESSES. REMAINING is an output, described in `cut` and `advance`.
SEARCHES, ROW_BYTES, RANK, ROWS, COUNT, POINTS, WIDTH, PROBED, EXCESSES, REMAINING = range(10)


def search_type(rank: int) -> np.dtype:
    """The record dtype of one search in `rank` variables. `inverse` is the inverse of `shape`."""
    vectors = [(name, float, (rank,)) for name in _VECTORS]
    matrices = [(name, float, (rank, rank)) for name in ("shape", "inverse")]
    return np.dtype([*((name, float) for name in _NUMBERS), *vectors, *matrices])


@inline
def _vector_field(search: int, rank: int, part: int) -> Any:
    """A pointer to one vector of a search's record. From `_SHAPE` on, these are matrix rows."""
    return doubles_at(search + 8 * (_HEADER + part * rank))


@inline
def _dot(a: Any, first: int, stride: int, b: Any, rank: int) -> float:
    total = 0.0
    for k in range(rank):
        total += a[first + k * stride] * b[k]
    return total


@inline
def cut(plan: int) -> None:
    """Update each search's best point from the probes, and choose the normal and depth of its cut.

    The normal is the forward-difference gradient of a constraint that the centre violates, or else
    of the objective. A search is marked `no_gradient` if no gradient leads back to the feasible
    region; REMAINING counts those.
    """
    arguments = integers_at(plan)
    n, count, plane_size = arguments[RANK], arguments[COUNT], arguments[WIDTH] * arguments[COUNT]
    arguments[REMAINING] = 0
    for place in range(count):
        search = arguments[SEARCHES] + arguments[ROW_BYTES] * integers_at(arguments[ROWS])[place]
        state, probed = doubles_at(search), doubles_at(arguments[PROBED] + 8 * place)
        if state[_ENDED]:
            continue
        best, normal, flagged, violated = (
            _vector_field(search, n, _BEST),
            _vector_field(search, n, _NORMAL),
            False,
            0,
        )
        for point in range(n + 1):
            feasible = probed[plane_size + point * count] == 0.0
            flagged |= not feasible
            for constraint in range(2, 2 + arguments[EXCESSES]):
                met = probed[constraint * plane_size + point * count] <= 0.0
                feasible, violated = feasible & met, violated if met or point else constraint
            if feasible and probed[point * count] < state[_BEST_VALUE]:
                state[_BEST_VALUE] = probed[point * count]
                for k in range(n):
                    best[k] = doubles_at(arguments[POINTS])[k * plane_size + point * count + place]
        level = 0.0 if violated else state[_BEST_VALUE]
        at_centre = probed[violated * plane_size] - level
        for k in range(n):
            normal[k] = (
                probed[violated * plane_size + (k + 1) * count] - level - at_centre
            ) / DIFFERENCE_STEP
        gradient_norm = sqrt(_dot(normal, 0, 1, normal, n))
        for k in range(n):
            normal[k] /= gradient_norm
        state[_DEPTH] = at_centre / gradient_norm
        outside = _cut_at_a_bound(search, n)
        state[_NO_GRADIENT] = not outside and (
            flagged or not gradient_norm < _INF or (violated > 0 and gradient_norm == 0.0)
        )
        state[_CONVERGED] = (
            not (outside or state[_NO_GRADIENT] or violated) and gradient_norm <= state[_TOLERANCE]
        )
        arguments[REMAINING] += state[_NO_GRADIENT] != 0.0


@inline
def _cut_at_a_bound(search: int, n: int) -> bool:
    """Cut along the most violated bound if the centre is at or past one, and return True if so."""
    centre, shape, outside = (
        _vector_field(search, n, _CENTRE),
        _vector_field(search, n, _SHAPE),
        False,
    )
    furthest = -DIFFERENCE_STEP
    for k in range(n):
        above = centre[k] - _vector_field(search, n, _HIGH)[k]
        below = _vector_field(search, n, _LOW)[k] - centre[k]
        row = _vector_field(search, n, _SHAPE + k)
        length = sqrt(_dot(shape, k * n, 1, row, n))
        if max(above, below) / length > furthest:
            outside, furthest = True, max(above, below) / length
            doubles_at(search)[_DEPTH] = furthest
            for j in range(n):
                _vector_field(search, n, _NORMAL)[j] = (
                    row[j] * (1.0 if above > below else -1.0) / length
                )
    return outside


@inline
def advance(plan: int) -> None:
    """Apply each search's cut, restart it if necessary, and write the next points to probe.

    Those points are the centre and one step along each axis, clipped to the bounds. REMAINING
    counts the searches that have not ended.
    """
    arguments = integers_at(plan)
    n, count, plane_size = arguments[RANK], arguments[COUNT], arguments[WIDTH] * arguments[COUNT]
    arguments[REMAINING] = 0
    for place in range(count):
        search = arguments[SEARCHES] + arguments[ROW_BYTES] * integers_at(arguments[ROWS])[place]
        state, centre, shape = (
            doubles_at(search),
            _vector_field(search, n, _CENTRE),
            _vector_field(search, n, _SHAPE),
        )
        if state[_ENDED]:
            continue
        _restart(search, n, _shrink(search, n) if state[_RADIUS] else 1.3 * sqrt(float(n)))
        arguments[REMAINING] += not state[_ENDED]
        for k in range(n):
            low, high = _vector_field(search, n, _LOW)[k], _vector_field(search, n, _HIGH)[k]
            for point in range(arguments[WIDTH]):
                x = centre[k] + (
                    DIFFERENCE_STEP * shape[k * n + point - 1] if 0 < point <= n else 0.0
                )
                x = low if x < low else high if x > high else x
                doubles_at(arguments[POINTS])[k * plane_size + point * count + place] = x


@inline
def _shrink(search: int, n: int) -> float:
    """Replace the ellipsoid by the smallest one that contains the part kept by the cut.

    Returns the radius with which to restart the search, or 0 for no restart.
    """
    state, best, centre = (
        doubles_at(search),
        _vector_field(search, n, _BEST),
        _vector_field(search, n, _CENTRE),
    )
    shape, inverse = _vector_field(search, n, _SHAPE), _vector_field(search, n, _SHAPE + n)
    normal, scratch, axis = (
        _vector_field(search, n, _NORMAL),
        _vector_field(search, n, _SCRATCH),
        _vector_field(search, n, _AXIS),
    )
    for k in range(n):
        axis[k] = best[k] - centre[k]
    for k in range(n):
        scratch[k] = _dot(inverse, k * n, 1, axis, n)
    depth = state[_DEPTH]
    if not _dot(normal, 0, 1, scratch, n) <= 0.1 / n:  # A cut must not remove the best point.
        depth, length = 0.0, sqrt(_dot(scratch, 0, 1, scratch, n))
        for k in range(n):
            normal[k] = -scratch[k] / length
    depth = min(depth, -_dot(normal, 0, 1, scratch, n), _MAX_CUT_DEPTH)

    along = n * (1.0 - depth) / (n + 1.0)
    across = n * sqrt((1.0 - depth * depth) / (n * n - 1.0)) if n > 1 else along
    for k in range(n):
        axis[k], scratch[k] = _dot(shape, k * n, 1, normal, n), _dot(inverse, k, n, normal, n)
    converged, distance_squared = True, 0.0
    for k in range(n):
        centre[k] -= (1.0 + n * depth) / (n + 1.0) * axis[k]
        distance_squared += (best[k] - _vector_field(search, n, _ORIGIN)[k]) ** 2
        for j in range(n):
            shape[k * n + j] = across * shape[k * n + j] + (along - across) * axis[k] * normal[j]
            inverse[k * n + j] /= across
            inverse[k * n + j] += (1.0 / along - 1.0 / across) * normal[k] * scratch[j]
            converged &= not abs(shape[k * n + j]) > _MIN_AXIS
    if (
        sqrt(distance_squared) > 0.8 * state[_RADIUS]
    ):  # The best point is near the edge of the starting ellipsoid, so restart with a larger one.
        return 2.0 * state[_RADIUS]
    # A cut can be wrong if the problem is not convex, so a search that has improved since its last
    # restart is checked by another, from a small ball.
    converged |= state[_CONVERGED] != 0.0
    needs_check = (
        converged and state[_RESTART_VALUE] - state[_BEST_VALUE] > 10.0 * state[_TOLERANCE]
    )
    state[_ENDED] = converged and not needs_check
    return _CHECK_RADIUS if needs_check else 0.0


@inline
def _restart(search: int, n: int, radius: float) -> None:
    """Reset the ellipsoid to a ball about the best point. A radius of 0 leaves it unchanged."""
    state = doubles_at(search)
    for k in range(n if radius else 0):
        state[_RADIUS], state[_RESTART_VALUE] = radius, state[_BEST_VALUE]
        _vector_field(search, n, _CENTRE)[k] = _vector_field(search, n, _ORIGIN)[k] = _vector_field(
            search, n, _BEST
        )[k]
        for j in range(n):
            _vector_field(search, n, _SHAPE + k)[j] = radius if j == k else 0.0
            _vector_field(search, n, _SHAPE + n + k)[j] = 1.0 / radius if j == k else 0.0

"""The best burn from a given plane, if the apse line may turn within it.

At a given point, choosing the apse line is choosing w, which is k plus the hyperbola's upward
speed. Then D = k + 1/(r·w), the normal speed is D·sin(miss), and the onward speed takes the rest.
On either side of w = 0, which is to say for either root, Δv² is convex, and the floor is a bound.
"""

from tradespace.astro.burns.ellipse.point import LONG, SHORT, motion_at, steepest_descent
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.minimise import least
from tradespace.numerics.roots import narrowed

_STEP = 15.0  # degrees of true anomaly

Problem = tuple[Vector, float, float, float, float]  # well, floor, sin and cos of the miss, root


@inline
def _onward(w: float, k: float, u: float, miss_square: float) -> tuple[float, float, float]:
    """That speed, and two derivatives of its square."""
    ratio = u / w
    gain, slope = k + ratio, ratio / w
    square = 2.0 * u + w * (2.0 * k - w) - miss_square * gain * gain
    return (
        sqrt(at_least(square, 0.0)),
        2.0 * (k - w + miss_square * gain * slope),
        -2.0 - 2.0 * miss_square * slope * (slope + 2.0 * gain / w),
    )


@inline
def _best_sky(anomaly: float, problem: Problem) -> tuple[float, Vector]:
    """Δv², which is infinite if the floor bars this root, and the sky."""
    well, floor, sin_miss, cos_miss, root = problem
    climb, speed = motion_at(well, anomaly)
    k, u, miss_square = well[2], well[0] * speed, at_least(sin_miss * sin_miss, 1e-60)
    # 1 + cos ψ = w/D lies within cos(miss) of 1.
    nearest, furthest = miss_square / (1.0 + cos_miss), 1.0 + cos_miss
    inner = 0.5 * k * nearest + sqrt((0.25 * k * k * nearest + u) * nearest)
    outer = 0.5 * k * furthest + sqrt((0.25 * k * k * furthest + u) * furthest)
    low, high = (inner, outer) if root == SHORT else (-u * furthest / outer, -u * nearest / inner)
    steepest = steepest_descent(k, u, floor)
    if steepest > high:
        return INF, (NAN, NAN, NAN)
    w = k + climb * sqrt((k * k + 2.0 * u) / (climb * climb + speed * speed))  # if coplanar
    w = w if low < w < high else 0.5 * (low + high)
    w, low = (steepest, steepest) if steepest > low else (w, low)
    for _ in range(60):
        onward, slope, bend = _onward(w, k, u, miss_square)
        gain = 2.0 * climb * onward + speed * slope
        step = gain / (climb * slope / onward + speed * bend) if onward > 0.0 else NAN
        (w, low, high), inside = narrowed((w, low, high), not gain > 0.0, step)
        if (inside and abs(step) <= 1e-7 * at_most(abs(w), onward)) or high - low < 1e-14:
            break
    gain = k + u / w
    near = w / gain
    ahead = sqrt(at_least((near - nearest) * (furthest - near), 0.0))
    square = (w - k - climb) ** 2 + (abs(gain) * ahead - speed) ** 2 + miss_square * gain * gain
    return square, (near - 1.0, root * ahead, sin_miss)


@inline
def _cost(anomaly: float, problem: Problem) -> float:
    return _best_sky(anomaly, problem)[0]


@equation("sky", vectorised=False)
def best_sky(
    well: Vector, floor: float, sin_miss: float, cos_miss: float, anomaly: float
) -> Vector:
    """For a burn at this true anomaly."""
    short = _best_sky(anomaly, (well, floor, sin_miss, cos_miss, SHORT))
    long = _best_sky(anomaly, (well, floor, sin_miss, cos_miss, LONG))
    return long[1] if long[0] < short[0] else short[1]


@equation("anomaly", "upward", "onward", vectorised=False, costly=True)
def best_point(
    well: Vector, floor: float, sin_miss: float, cos_miss: float, idle: float
) -> tuple[float, float, float]:
    """Its true anomaly and its sky.

    Each radius is passed twice. The short way does better on the outbound pass, and the long way,
    which always starts inbound, on the other.
    """
    lowest, anomaly, upward, onward = INF, NAN, NAN, NAN
    if idle:
        return anomaly, upward, onward
    for root, start in ((SHORT, -_STEP), (LONG, 180.0 - _STEP)):
        problem = well, floor, sin_miss, cos_miss, root
        found, cost = least(_cost, problem, start, start + 180.0 + 2.0 * _STEP, _STEP, (NAN,))
        if cost < lowest:
            lowest, anomaly, (upward, onward, _) = cost, found, _best_sky(found, problem)[1]
    return anomaly, upward, onward

"""The best burn from a given plane, if the apse line may turn within it.

At a given point, choosing the apse line is choosing w, which is k plus the hyperbola's upward
speed. Then D = k + 1/(r·w), the normal speed is D·sin(miss), and the onward speed takes the rest.
On either side of w = 0, which is to say for either root, Δv² is convex, and the floor is a bound.
"""

from tradespace.astro.burns.ellipse.point import LONG, SHORT, grazing_w, orbit_velocity
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.minimise import minimise_angle
from tradespace.numerics.roots import bracketed_newton_step

_STEP = 15.0  # degrees of true anomaly

Problem = tuple[Vector, float, float, float, float]  # well, floor, sin and cos of the miss, root


@inline
def _transverse_speed(
    w: float, k: float, u: float, sin2_i_inf: float
) -> tuple[float, float, float]:
    """That speed, and two derivatives of its square."""
    ratio = u / w
    battin_d, u_over_w2 = k + ratio, ratio / w
    speed_squared = 2.0 * u + w * (2.0 * k - w) - sin2_i_inf * battin_d * battin_d
    return (
        sqrt(at_least(speed_squared, 0.0)),
        2.0 * (k - w + sin2_i_inf * battin_d * u_over_w2),
        -2.0 - 2.0 * sin2_i_inf * u_over_w2 * (u_over_w2 + 2.0 * battin_d / w),
    )


@inline
def _solve_at(anomaly: float, problem: Problem) -> tuple[float, Vector]:
    """Δv², which is infinite if the floor bars this root, and the sky."""
    speeds, h2_min, sin_i_inf, cos_i_inf, root = problem
    v_radial, v_transverse = orbit_velocity(speeds, anomaly)
    k, u, sin2_i_inf = speeds[2], speeds[0] * v_transverse, at_least(sin_i_inf * sin_i_inf, 1e-60)
    # 1 + cos ψ = w/D lies within cos(miss) of 1.
    min_one_plus_cos, max_one_plus_cos = sin2_i_inf / (1.0 + cos_i_inf), 1.0 + cos_i_inf
    inner = 0.5 * k * min_one_plus_cos + sqrt(
        (0.25 * k * k * min_one_plus_cos + u) * min_one_plus_cos
    )
    outer = 0.5 * k * max_one_plus_cos + sqrt(
        (0.25 * k * k * max_one_plus_cos + u) * max_one_plus_cos
    )
    low, high = (
        (inner, outer)
        if root == SHORT
        else (-u * max_one_plus_cos / outer, -u * min_one_plus_cos / inner)
    )
    min_safe_w = grazing_w(k, u, h2_min)
    if min_safe_w > high:
        return INF, (NAN, NAN, NAN)
    w = k + v_radial * sqrt(
        (k * k + 2.0 * u) / (v_radial * v_radial + v_transverse * v_transverse)
    )  # if coplanar
    w = w if low < w < high else 0.5 * (low + high)
    w, low = (min_safe_w, min_safe_w) if min_safe_w > low else (w, low)
    for _ in range(60):
        transverse, first, second = _transverse_speed(w, k, u, sin2_i_inf)
        residual = 2.0 * v_radial * transverse + v_transverse * first
        step = (
            residual / (v_radial * first / transverse + v_transverse * second)
            if transverse > 0.0
            else NAN
        )
        (w, low, high), inside = bracketed_newton_step((w, low, high), not residual > 0.0, step)
        if (inside and abs(step) <= 1e-7 * at_most(abs(w), transverse)) or high - low < 1e-14:
            break
    battin_d = k + u / w
    one_plus_cos = w / battin_d
    ahead = sqrt(
        at_least((one_plus_cos - min_one_plus_cos) * (max_one_plus_cos - one_plus_cos), 0.0)
    )
    dv_squared = (
        (w - k - v_radial) ** 2
        + (abs(battin_d) * ahead - v_transverse) ** 2
        + sin2_i_inf * battin_d * battin_d
    )
    return dv_squared, (one_plus_cos - 1.0, root * ahead, sin_i_inf)


@inline
def _cost(anomaly: float, problem: Problem) -> float:
    return _solve_at(anomaly, problem)[0]


@equation("s_rtn", vectorised=False)
def best_direction(
    speeds: Vector, h2_min: float, sin_i_inf: float, cos_i_inf: float, anomaly: float
) -> Vector:
    """For a burn at this true anomaly."""
    short = _solve_at(anomaly, (speeds, h2_min, sin_i_inf, cos_i_inf, SHORT))
    long = _solve_at(anomaly, (speeds, h2_min, sin_i_inf, cos_i_inf, LONG))
    return long[1] if long[0] < short[0] else short[1]


@equation("anomaly", "radial", "transverse", vectorised=False, costly=True)
def best_point(
    speeds: Vector, h2_min: float, sin_i_inf: float, cos_i_inf: float, skip: float
) -> tuple[float, float, float]:
    """Its true anomaly and its sky.

    Each radius is passed twice. The short way does better on the outbound pass, and the long way,
    which always starts inbound, on the other.
    """
    best_cost, anomaly, radial, transverse = INF, NAN, NAN, NAN
    if skip:
        return anomaly, radial, transverse
    for root, start in ((SHORT, -_STEP), (LONG, 180.0 - _STEP)):
        problem = speeds, h2_min, sin_i_inf, cos_i_inf, root
        candidate, cost = minimise_angle(
            _cost, problem, start, start + 180.0 + 2.0 * _STEP, _STEP, (NAN,)
        )
        if cost < best_cost:
            best_cost, anomaly, (radial, transverse, _) = (
                cost,
                candidate,
                _solve_at(candidate, problem)[1],
            )
    return anomaly, radial, transverse

"""The optimal burn from a given orbit plane, when the argument of periapsis is free.

At a given true anomaly, choosing the apse line is equivalent to choosing w, which is k plus the
hyperbola's radial speed. Battin's D is then k + 1/(r·w), the normal speed is D·sin i∞, and the
energy fixes the transverse speed. The sign of w is `root`. For each sign Δv² is convex, and the
safe altitude is a simple bound on w. The package's docstring gives the notation.
"""

from tradespace.astro.burns.ellipse.point import LONG, SHORT, grazing_w, orbit_velocity
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.minimise import minimise_angle
from tradespace.numerics.roots import bracketed_newton_step

_STEP = 15.0  # degrees of true anomaly

Problem = tuple[Vector, float, float, float, float]  # speeds, h2_min, sin i∞, cos i∞, root


@inline
def _transverse_speed(
    w: float, k: float, u: float, sin2_i_inf: float
) -> tuple[float, float, float]:
    """The hyperbola's transverse speed, and the first two derivatives of its square by w."""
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
    """Minimise Δv² over w at one true anomaly, by Newton's method with bisection.

    The results are Δv² and `s_rtn`. Δv² is infinite if this root has no safe burn.
    """
    speeds, h2_min, sin_i_inf, cos_i_inf, root = problem
    v_radial, v_transverse = orbit_velocity(speeds, anomaly)
    k, u, sin2_i_inf = speeds[2], speeds[0] * v_transverse, at_least(sin_i_inf * sin_i_inf, 1e-60)
    # The bracket follows from 1 + cos ψ = w/D, which lies between 1 − cos i∞ and 1 + cos i∞.
    least, most = sin2_i_inf / (1.0 + cos_i_inf), 1.0 + cos_i_inf
    inner = 0.5 * k * least + sqrt((0.25 * k * k * least + u) * least)
    outer = 0.5 * k * most + sqrt((0.25 * k * k * most + u) * most)
    low, high = (inner, outer) if root == SHORT else (-u * most / outer, -u * least / inner)
    min_safe_w = grazing_w(k, u, h2_min)
    if min_safe_w > high:
        return INF, (NAN, NAN, NAN)
    # The initial guess is the coplanar optimum.
    w = k + v_radial * sqrt((k * k + 2.0 * u) / (v_radial * v_radial + v_transverse * v_transverse))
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
    ahead = sqrt(at_least((one_plus_cos - least) * (most - one_plus_cos), 0.0))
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
    """The optimal `s_rtn` for a burn at this true anomaly, over both roots."""
    short = _solve_at(anomaly, (speeds, h2_min, sin_i_inf, cos_i_inf, SHORT))
    long = _solve_at(anomaly, (speeds, h2_min, sin_i_inf, cos_i_inf, LONG))
    return long[1] if long[0] < short[0] else short[1]


@equation("anomaly", "radial", "transverse", vectorised=False, costly=True)
def best_point(
    speeds: Vector, h2_min: float, sin_i_inf: float, cos_i_inf: float, skip: float
) -> tuple[float, float, float]:
    """The optimal true anomaly, and the radial and transverse components of ŝ there.

    The orbit passes each radius twice. The short way is cheaper on the outbound pass, and the long
    way, which always starts inbound, on the inbound pass. So each root searches half the orbit, by
    sampling and Brent's method.
    """
    lowest, anomaly, radial, transverse = INF, NAN, NAN, NAN
    if skip:
        return anomaly, radial, transverse
    for root, start in ((SHORT, -_STEP), (LONG, 180.0 - _STEP)):
        problem = speeds, h2_min, sin_i_inf, cos_i_inf, root
        nu, cost = minimise_angle(_cost, problem, start, start + 180.0 + 2.0 * _STEP, _STEP, (NAN,))
        if cost < lowest:
            lowest, anomaly, (radial, transverse, _) = (cost, nu, _solve_at(nu, problem)[1])
    return anomaly, radial, transverse

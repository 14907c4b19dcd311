"""Orbital elements from a state and back, and Kepler propagation on any conic.

Units are km, seconds and degrees. As in `kepler`, α is 1/a, χ is the universal anomaly, and τ is √μ
times the time from periapsis.
"""

import math

from tradespace.astro.twobody import kepler
from tradespace.astro.twobody.orientation import argument_of, inclination_of, node_of
from tradespace.astro.twobody.orientation import node_right_ascension as raan_of
from tradespace.astro.twobody.transition import on_same_conic
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, NAN, asinh, atan2, atan2_radians, sincos, wrap
from tradespace.numerics.vectors import combine, cross, dot, norm, precise_cross, scale

# Below this eccentricity, the direction of periapsis is only rounding error.
_CIRCULAR = 1e-14


@equation("periapsis_radius", "e", "alpha", "start_chi")
def conic_through(
    mu: float, radius: float, radial_speed: float, transverse_speed: float
) -> tuple[float, float, float, float]:
    """The periapsis radius, e and α of the conic through a point, and χ at that point."""
    scaled_radial, p_over_r = (
        radial_speed * sqrt(radius / mu),
        transverse_speed * transverse_speed * radius / mu,
    )
    e_cos = scaled_radial * scaled_radial + p_over_r - 1.0  # e·cos E or e·cosh H
    r_over_a = 1.0 - e_cos
    root = sqrt(abs(r_over_a))
    e_sin = scaled_radial * root
    e = sqrt(e_cos * e_cos + e_sin * e_sin if r_over_a > 0.0 else 1.0 - r_over_a * p_over_r)
    angle = atan2_radians(e_sin, e_cos) if r_over_a > 0.0 else asinh(e_sin / e)
    angle = 0.0 if e < _CIRCULAR else angle
    chi = sqrt(radius) * (scaled_radial if r_over_a == 0.0 else angle / root)
    return radius * p_over_r / (1.0 + e), e, r_over_a / radius, chi


@equation("radial_speed", "transverse_speed", "h")
def split_speed(
    radius: float, speed: float, flight_path_angle: float
) -> tuple[float, float, float]:
    """The radial speed, the transverse speed and the specific angular momentum."""
    sine, cosine = sincos(flight_path_angle)
    return speed * sine, speed * cosine, radius * speed * cosine


@equation("periapsis_radius", "alpha")
def conic_from_momentum(mu: float, h: float, e: float) -> tuple[float, float]:
    periapsis = h * h / (mu * (1.0 + e))
    return periapsis, (1.0 - e) / periapsis


@equation("a", "c3", "energy", "period")
def size(mu: float, alpha: float) -> tuple[float, float, float, float]:
    """The semi-major axis, C3, specific energy and period.

    A parabola has a = −∞, the limit of a hyperbola. An open orbit has an infinite period.
    """
    c3 = 0.0 - mu * alpha
    period = kepler.TWO_PI / (alpha * sqrt(mu * alpha)) if alpha > 0.0 else INF
    return -INF if alpha == 0.0 else 1.0 / alpha, c3, 0.5 * c3, period


@equation("turn_angle", "aiming_radius", "asymptote_anomaly")
def asymptotes(alpha: float, semi_latus_rectum: float) -> tuple[float, float, float]:
    """The turn angle, impact parameter and true anomaly of the asymptote; NaN on an ellipse."""
    tan_beta = sqrt(-alpha * semi_latus_rectum)  # √(e² − 1)
    impact_parameter = INF if alpha == 0.0 else sqrt(-semi_latus_rectum / alpha)
    return (
        (NAN, NAN, NAN)
        if alpha > 0.0
        else (2.0 * atan2(1.0, tan_beta), impact_parameter, atan2(tan_beta, -1.0))
    )


@equation("impact")
def hits_surface(
    body_radius: float,
    periapsis_radius: float,
    alpha: float,
    start_distance: float,
    distance: float,
    start_tau: float,
    unwound_tau: float,
) -> float:
    """Whether an arc goes below the body's surface, at either end or at a periapsis between them.

    `unwound_tau` is τ at the end, before it is reduced to one period.
    """
    surface = body_radius * (1.0 - 1e-14)
    whole_revolution = abs(unwound_tau) * alpha * sqrt(alpha) >= 2.0 * math.pi
    passes_periapsis = (start_tau * unwound_tau < 0.0) | whole_revolution
    return (
        (start_distance < surface)
        | (distance < surface)
        | (passes_periapsis & (periapsis_radius < surface))
    )


@equation("final_speed")
def speed_of(x_rate: float, y_rate: float) -> float:
    return norm((x_rate, y_rate, 0.0))


@equation("length", "speed_unit", "radial_speed", "transverse_speed", "radial", "transverse")
def local_motion(
    mu: float, r: Vector, v: Vector
) -> tuple[float, float, float, float, Vector, Vector]:
    """Express a state in units of its own radius and circular speed, so that no square overflows.

    The results are those two units, the radial and transverse speeds, and the radial and transverse
    unit vectors.
    """
    length = norm(r)
    speed_unit = sqrt(mu) / sqrt(length)
    radial = scale(1.0 / length, r)
    momentum = precise_cross(r, v)
    h = norm(momentum)
    transverse = cross(scale(1.0 / h if h > 1e-300 else 0.0, momentum), radial)
    return (
        length,
        speed_unit,
        dot(radial, v) / speed_unit,
        h / length / speed_unit,
        radial,
        transverse,
    )


@equation("unwound_tau")
def advance_scaled(start_tau: float, dt: float, length: float, speed_unit: float) -> float:
    """The value of τ after `dt` seconds, in the units of `local_motion`."""
    return start_tau + dt * (speed_unit / length) if abs(dt) < INF else NAN


@equation("new_r", "new_v")
def restore_state(
    r: Vector,
    v: Vector,
    dt: float,
    length: float,
    speed_unit: float,
    radial: Vector,
    transverse: Vector,
    start_x: float,
    start_y: float,
    start_distance: float,
    x: float,
    y: float,
    x_rate: float,
    y_rate: float,
) -> tuple[Vector, Vector]:
    """Convert the final perifocal state of `propagated` to the caller's frame and units.

    The perifocal axes come from rotating the initial radial and transverse axes back to periapsis.
    Unlike the Lagrange coefficients f and g, this suffers no cancellation.
    """
    cosine, sine = start_x / start_distance, start_y / start_distance
    p, q = combine(cosine, radial, -sine, transverse), combine(sine, radial, cosine, transverse)
    new_state = (
        combine(length * x, p, length * y, q),
        combine(speed_unit * x_rate, p, speed_unit * y_rate, q),
    )
    return (r, v) if (dt == 0.0) & (x == x) else new_state


def propagated(mu: float, r: Vector, v: Vector, dt: float) -> tuple[Vector, Vector]:
    """Propagate a state by `dt` seconds, with the universal form of Kepler's equation.

    The work is done in units of the initial radius and of the circular speed there.
    """
    length, speed_unit, radial_speed, transverse_speed, radial, transverse = local_motion(mu, r, v)
    q, e, alpha, start_chi = conic_through(1.0, 1.0, radial_speed, transverse_speed)
    start_tau = kepler.time_at(q, e, alpha, start_chi)
    start_x, start_y, _, _, start_distance = kepler.perifocal_state(1.0, q, e, alpha, start_chi)
    tau = kepler.within_one_period(alpha, advance_scaled(start_tau, dt, length, speed_unit))
    chi = kepler.anomaly_at_time(q, e, alpha, tau)
    x, y, x_rate, y_rate, _ = kepler.perifocal_state(1.0, q, e, alpha, chi)
    start = start_x, start_y, start_distance
    end = restore_state(
        r, v, dt, length, speed_unit, radial, transverse, *start, x, y, x_rate, y_rate
    )
    return on_same_conic(mu, r, v, dt, *end)


@equation("semi_latus_rectum", "e", "inclination", "raan", "argp", "true_anomaly")
def classical_elements(
    length: float, radial_speed: float, transverse_speed: float, radial: Vector, transverse: Vector
) -> tuple[float, float, float, float, float, float]:
    """The classical elements, from the results of `local_motion`.

    A circular orbit has its periapsis at the node, and an equatorial orbit has its node on x.
    """
    e_cos, e_sin = transverse_speed * transverse_speed - 1.0, transverse_speed * radial_speed
    e = norm((e_cos, e_sin, 0.0))
    w = cross(radial, transverse) if transverse_speed > 0.0 else (NAN, NAN, NAN)
    arglat = argument_of(radial, transverse, w)
    anomaly = arglat if e < _CIRCULAR else atan2(e_sin, e_cos)
    return (
        length * transverse_speed * transverse_speed,
        e,
        inclination_of(w),
        raan_of(node_of(w), 0.0),
        wrap(arglat - anomaly),
        wrap(anomaly),
    )


@equation("p", "q")
def orbit_axes(inclination: float, raan: float, argp: float) -> tuple[Vector, Vector]:
    """The perifocal unit vectors: P towards periapsis, and Q 90° ahead of it."""
    sin_i, cos_i = sincos(inclination)
    sin_node, cos_node = sincos(raan)
    sine, cosine = sincos(argp)
    node, apex = (cos_node, sin_node, 0.0), (-sin_node * cos_i, cos_node * cos_i, sin_i)
    return combine(cosine, node, sine, apex), combine(-sine, node, cosine, apex)


@equation("r", "v")
def state_on_axes(
    mu: float, semi_latus_rectum: float, e: float, true_anomaly: float, p: Vector, q: Vector
) -> tuple[Vector, Vector]:
    """The position and velocity at a true anomaly, given P and Q; NaN if it is not on the conic."""
    sine, cosine = sincos(true_anomaly)
    cos_half = sincos(0.5 * true_anomaly)[1]
    one_plus_cos = 2.0 * cos_half * cos_half
    denominator = (1.0 - e) + e * one_plus_cos if e < 2.0 else 1.0 + e * cosine
    exists = (denominator > 0.0) & (semi_latus_rectum > 0.0) & (e >= 0.0) & (mu > 0.0)
    radius = semi_latus_rectum / denominator if exists else NAN
    rate = sqrt(mu / semi_latus_rectum) if exists else NAN
    return (
        combine(radius * cosine, p, radius * sine, q),
        combine(-rate * sine, p, rate * ((e - 1.0) + one_plus_cos), q),
    )

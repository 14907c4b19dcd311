"""The size and shape of a hyperbola, written in e − 1 so that C3 = 0 is a regular limit."""

from tradespace.native.equations import equation
from tradespace.native.primitives import multiply_add, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, atan2, sincos

SAME_RADIUS = 1e-15  # relative: radius + altitude may round either way


@equation("below")
def is_below(radius: float, floor: float) -> float:
    return radius < floor * (1.0 - SAME_RADIUS)


@equation("circular_square", "inverse_circular_square")
def gravity_well(mu: float, periapsis_radius: float) -> tuple[float, float]:
    """μ/r and its inverse. They are a stage of their own since the radius is seldom swept."""
    return mu / periapsis_radius, periapsis_radius / mu


@equation("e_minus_one")
def excess_eccentricity(c3: float, inverse_circular_square: float) -> float:
    return c3 * inverse_circular_square


@equation("e_minus_one")
def excess_from_turn(turn_angle: float) -> float:
    """e = 1 / sin(δ/2), with 1 − sin(δ/2) = 2 sin²(45° − δ/4)."""
    sine = sincos(45.0 - 0.25 * turn_angle)[0]
    return 2.0 * sine * sine / sincos(0.5 * turn_angle)[0]


@equation("e_minus_one")
def excess_from_aim(mu: float, c3: float, aiming_radius: float) -> float:
    tan_beta = aiming_radius * c3 / mu
    return tan_beta * tan_beta / (1.0 + sqrt(1.0 + tan_beta * tan_beta))


@equation("periapsis_radius")
def periapsis_from_excess(mu: float, c3: float, e_minus_one: float) -> float:
    """NaN at C3 = 0, where every periapsis has e = 1, a full turn and an infinite aim."""
    radius = e_minus_one * mu / c3
    return radius if 0.0 < radius < INF else NAN


@equation("periapsis_radius")
def periapsis_from_aim(mu: float, c3: float, aiming_radius: float) -> float:
    """r = √(a² + b²) − |a|, formed without subtracting."""
    tan_beta = aiming_radius * c3 / mu
    return aiming_radius * tan_beta / (1.0 + sqrt(1.0 + tan_beta * tan_beta)) if c3 > 0.0 else NAN


@equation("apoapsis_radius", "apoapsis_too_low")
def apoapsis_at(
    body_radius: float, apoapsis_altitude: float, altitude: float
) -> tuple[float, float]:
    return (NAN, True) if apoapsis_altitude < altitude else (body_radius + apoapsis_altitude, False)


@equation("e", "cos_beta", "sin_beta")
def shape(e_minus_one: float) -> tuple[float, float, float]:
    """cos β = 1/e, where β is the angle between the apse line and an asymptote."""
    e = 1.0 + e_minus_one
    cos_beta = 1.0 / e
    return e, cos_beta, sqrt(e_minus_one * cos_beta * (1.0 + cos_beta))


@equation("beta")
def asymptote_angle(cos_beta: float, sin_beta: float) -> float:
    return atan2(sin_beta, cos_beta)


@equation("turn_angle")
def turn(cos_beta: float, sin_beta: float) -> float:
    return 2.0 * atan2(cos_beta, sin_beta)


@equation("flyby_dv")
def velocity_change(v_inf: float, cos_beta: float) -> float:
    return 2.0 * v_inf * cos_beta


@equation("v_periapsis")
def periapsis_speed(c3: float, circular_square: float) -> float:
    return sqrt(c3 + 2.0 * circular_square)


@equation("a", "alpha")
def semimajor_axis(mu: float, c3: float) -> tuple[float, float]:
    """a and its reciprocal. At C3 = 0, a is −∞."""
    return -INF if c3 == 0.0 else -mu / c3, -c3 / mu


@equation("semi_latus_rectum")
def parameter(periapsis_radius: float, e: float) -> float:
    return periapsis_radius * (1.0 + e)


@equation("aiming_radius")
def impact_parameter(periapsis_radius: float, v_periapsis: float, v_inf: float) -> float:
    """b·v∞ is the angular momentum."""
    return periapsis_radius * v_periapsis / abs(v_inf)


@equation("orbit_speed")
def speed_on_orbit(
    circular_square: float, periapsis_radius: float, apoapsis_radius: float
) -> float:
    """At the periapsis of an ellipse."""
    return sqrt(circular_square * (2.0 * apoapsis_radius / (periapsis_radius + apoapsis_radius)))


@equation("dv")
def total_dv(v_periapsis: float, orbit_speed: float, extra_square: float) -> float:
    """Δv² = Δv₀² + extra, where Δv₀ is the tangential burn."""
    return sqrt(multiply_add(v_periapsis - orbit_speed, v_periapsis - orbit_speed, extra_square))


@equation("dv_penalty")
def penalty(v_periapsis: float, orbit_speed: float, extra_square: float, dv: float) -> float:
    """Δv − Δv₀, formed without subtracting, so never negative."""
    return extra_square / at_least(dv + abs(v_periapsis - orbit_speed), 1e-300)

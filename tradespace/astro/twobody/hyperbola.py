"""The size and shape of a hyperbola, written in e − 1 so that C3 = 0 is a regular limit.

Units are km, seconds and degrees. `circular_square` is μ/r at periapsis, the squared circular
speed. The aiming radius is the impact parameter b.
"""

from tradespace.native.equations import equation
from tradespace.native.primitives import multiply_add, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, atan2, sincos

# This relative tolerance allows for the rounding of radius + altitude.
SAME_RADIUS = 1e-15


@equation("below")
def is_below(radius: float, floor: float) -> float:
    """Whether a radius is below `floor` by more than rounding error."""
    return radius < floor * (1.0 - SAME_RADIUS)


@equation("circular_square", "inverse_circular_square")
def circular_speed_squared(mu: float, periapsis_radius: float) -> tuple[float, float]:
    """The squared circular speed μ/r, and its inverse.

    They are a separate stage of the graph because a study seldom sweeps the radius.
    """
    return mu / periapsis_radius, periapsis_radius / mu


@equation("e_minus_one")
def excess_eccentricity(c3: float, inverse_circular_square: float) -> float:
    """The value of e − 1 = C3·r/μ."""
    return c3 * inverse_circular_square


@equation("e_minus_one")
def e_minus_one_from_turn(turn_angle: float) -> float:
    """The value of e − 1 for a turn angle δ, from e = 1/sin(δ/2).

    The identity 1 − sin(δ/2) = 2 sin²(45° − δ/4) avoids cancellation.
    """
    sine = sincos(45.0 - 0.25 * turn_angle)[0]
    return 2.0 * sine * sine / sincos(0.5 * turn_angle)[0]


@equation("e_minus_one")
def e_minus_one_from_aim(mu: float, c3: float, aiming_radius: float) -> float:
    """The value of e − 1 for an aiming radius b, from e² = 1 + (b·C3/μ)²."""
    tan_beta = aiming_radius * c3 / mu
    return tan_beta * tan_beta / (1.0 + sqrt(1.0 + tan_beta * tan_beta))


@equation("periapsis_radius")
def periapsis_from_excess(mu: float, c3: float, e_minus_one: float) -> float:
    """The periapsis radius (e − 1)·μ/C3.

    It is NaN at C3 = 0, where every periapsis has e = 1, a 180° turn and an infinite aiming radius.
    """
    radius = e_minus_one * mu / c3
    return radius if 0.0 < radius < INF else NAN


@equation("periapsis_radius")
def periapsis_from_aim(mu: float, c3: float, aiming_radius: float) -> float:
    """The periapsis radius √(a² + b²) − |a|, in a form free of cancellation."""
    tan_beta = aiming_radius * c3 / mu
    return aiming_radius * tan_beta / (1.0 + sqrt(1.0 + tan_beta * tan_beta)) if c3 > 0.0 else NAN


@equation("apoapsis_radius", "apoapsis_too_low")
def apoapsis_at(
    body_radius: float, apoapsis_altitude: float, altitude: float
) -> tuple[float, float]:
    """The apoapsis radius; or NaN and a set flag, if it is below the periapsis `altitude`."""
    return (NAN, True) if apoapsis_altitude < altitude else (body_radius + apoapsis_altitude, False)


@equation("e", "cos_beta", "sin_beta")
def shape(e_minus_one: float) -> tuple[float, float, float]:
    """The eccentricity, cos β = 1/e and sin β, for the angle β from apse line to asymptote."""
    e = 1.0 + e_minus_one
    cos_beta = 1.0 / e
    return e, cos_beta, sqrt(e_minus_one * cos_beta * (1.0 + cos_beta))


@equation("beta")
def asymptote_angle(cos_beta: float, sin_beta: float) -> float:
    return atan2(sin_beta, cos_beta)


@equation("turn_angle")
def turn(cos_beta: float, sin_beta: float) -> float:
    """The turn angle between the two asymptotes, 180° − 2β."""
    return 2.0 * atan2(cos_beta, sin_beta)


@equation("flyby_dv")
def velocity_change(v_inf: float, cos_beta: float) -> float:
    """The magnitude of the change in v∞ over an unpowered flyby, 2v∞/e."""
    return 2.0 * v_inf * cos_beta


@equation("v_periapsis")
def periapsis_speed(c3: float, circular_square: float) -> float:
    return sqrt(c3 + 2.0 * circular_square)


@equation("a", "alpha")
def semimajor_axis(mu: float, c3: float) -> tuple[float, float]:
    """The semi-major axis a, and α = 1/a. At C3 = 0, a is −∞."""
    return -INF if c3 == 0.0 else -mu / c3, -c3 / mu


@equation("semi_latus_rectum")
def parameter(periapsis_radius: float, e: float) -> float:
    return periapsis_radius * (1.0 + e)


@equation("aiming_radius")
def impact_parameter(periapsis_radius: float, v_periapsis: float, v_inf: float) -> float:
    """The aiming radius b = h/v∞."""
    return periapsis_radius * v_periapsis / abs(v_inf)


@equation("orbit_speed")
def speed_on_orbit(
    circular_square: float, periapsis_radius: float, apoapsis_radius: float
) -> float:
    """The periapsis speed of an ellipse, by the vis-viva equation."""
    return sqrt(circular_square * (2.0 * apoapsis_radius / (periapsis_radius + apoapsis_radius)))


@equation("dv")
def total_dv(v_periapsis: float, orbit_speed: float, extra_square: float) -> float:
    """The Δv of a burn, from Δv² = Δv₀² + `extra_square`, where Δv₀ is the tangential burn."""
    return sqrt(multiply_add(v_periapsis - orbit_speed, v_periapsis - orbit_speed, extra_square))


@equation("dv_penalty")
def penalty(v_periapsis: float, orbit_speed: float, extra_square: float, dv: float) -> float:
    """The cost Δv − Δv₀ beyond the tangential burn, free of cancellation and so never negative."""
    return extra_square / at_least(dv + abs(v_periapsis - orbit_speed), 1e-300)

"""Where an arrival hyperbola meets a sphere, and how it moves there against the turning air.

The entry points of all B-plane angles make a circle about the asymptote, as the LPIP does, and so
`lpip` finds them, with that circle's radius in place of β.
"""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import (
    NAN,
    RADIANS_PER_DEGREE,
    at_least,
    atan2,
    sincos_latitude,
    wrap,
)
from tradespace.numerics.vectors import unit_pair


@equation("descent", "level")
def split(speed: float, flight_path_angle: float) -> tuple[float, float]:
    sine, cosine = sincos_latitude(flight_path_angle)
    return 0.0 - speed * sine, speed * cosine


@equation("cos_reach", "sin_reach")
def reach(
    v_inf: float, circular_square: float, descent: float, level: float
) -> tuple[float, float]:
    """The angle from the asymptote's direction to the entry point, from Battin's velocity."""
    w = v_inf + descent
    scale = w / (v_inf * w + circular_square)
    return 1.0 - w * scale, level * scale


@equation("cos_reach", "sin_reach", "too_low")
def reach_on_ellipse(
    circular_square: float, descent: float, level: float
) -> tuple[float, float, float]:
    """The angle from periapsis to the entry point, and whether the energy falls short of it."""
    cosine, sine = unit_pair(level * level - circular_square, level * descent)
    moves = level * level + descent * descent > 0.0
    return (cosine, sine, False) if moves else (NAN, NAN, True)


@equation("periapsis_radius")
def periapsis_of(mu: float, c3: float, momentum: float) -> float:
    parameter = momentum * momentum / mu
    return parameter / (1.0 + sqrt(at_least(1.0 + c3 * parameter / mu, 0.0)))


@equation("aiming_radius")
def aim_of(momentum: float, v_inf: float) -> float:
    return 0.0 * v_inf if momentum == 0.0 else momentum / v_inf


@equation("azimuth")
def azimuth_of(course: Vector, normal: Vector) -> float:
    return wrap(atan2(normal[2], course[2]))


@equation("relative_speed", "relative_flight_path_angle", "relative_azimuth")
def through_air(
    rotation_rate: float,
    radius: float,
    descent: float,
    level: float,
    course: Vector,
    normal: Vector,
) -> tuple[float, float, float]:
    """The rate is in degrees a day. The two polar parts are the east and north of the course,
    each times the cosine of the latitude."""
    spin, east, north = (
        rotation_rate * (RADIANS_PER_DEGREE / 86400.0) * radius,
        normal[2],
        course[2],
    )
    level_square = (level - spin * east) ** 2 + (spin * north) ** 2
    azimuth = atan2(level * east - spin * (east * east + north * north), level * north)
    return (
        sqrt(level_square + descent * descent),
        atan2(-descent, sqrt(level_square)),
        wrap(azimuth),
    )


@equation("flight_path_angle", "passes_over")
def angle_from_aim(momentum: float, radius: float, speed: float) -> tuple[float, float]:
    """The angle at which a path of this angular momentum enters; NaN if it stays outside."""
    level = momentum / radius
    return -atan2(sqrt((speed - level) * (speed + level)), level), level > speed

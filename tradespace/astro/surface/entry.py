"""Atmospheric entry: where an arrival hyperbola crosses a sphere, and its air-relative velocity.

Over all B-plane angles, the entry points form a circle about the asymptote, as the periapses do. So
the equations of `lpip` locate them, with that circle's angular radius in place of β.

`descent` and `horizontal` are the inertial speeds at entry, downward and horizontal, and
`circular_square` is μ/r there. Units are km, seconds and degrees.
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


@equation("descent", "horizontal")
def split(speed: float, flight_path_angle: float) -> tuple[float, float]:
    """The descent and horizontal speeds. The flight-path angle is negative on descent."""
    sine, cosine = sincos_latitude(flight_path_angle)
    return 0.0 - speed * sine, speed * cosine


@equation("cos_reach", "sin_reach")
def reach(
    v_inf: float, circular_square: float, descent: float, horizontal: float
) -> tuple[float, float]:
    """The cosine and sine of the angle from v∞ to the entry point, by Battin's (1987) velocity."""
    w = v_inf + descent
    scale = w / (v_inf * w + circular_square)
    return 1.0 - w * scale, horizontal * scale


@equation("cos_reach", "sin_reach", "too_low")
def reach_on_ellipse(
    circular_square: float, descent: float, horizontal: float
) -> tuple[float, float, float]:
    """The cosine and sine of the angle from the entry point to periapsis, on an ellipse.

    The flag is set if the energy is too low to reach the entry radius.
    """
    cosine, sine = unit_pair(horizontal * horizontal - circular_square, horizontal * descent)
    moves = horizontal * horizontal + descent * descent > 0.0
    return (cosine, sine, False) if moves else (NAN, NAN, True)


@equation("periapsis_radius")
def periapsis_of(mu: float, c3: float, momentum: float) -> float:
    """The vacuum periapsis radius, from C3 and the specific angular momentum."""
    p = momentum * momentum / mu
    return p / (1.0 + sqrt(at_least(1.0 + c3 * p / mu, 0.0)))


@equation("aiming_radius")
def aim_of(momentum: float, v_inf: float) -> float:
    """The impact parameter b = h/v∞."""
    return 0.0 * v_inf if momentum == 0.0 else momentum / v_inf


@equation("azimuth")
def azimuth_of(heading: Vector, normal: Vector) -> float:
    """The azimuth east of north, from the unit heading and orbit normal in an equatorial frame."""
    return wrap(atan2(normal[2], heading[2]))


@equation("relative_speed", "relative_flight_path_angle", "relative_azimuth")
def air_relative_velocity(
    rotation_rate: float,
    radius: float,
    descent: float,
    horizontal: float,
    heading: Vector,
    normal: Vector,
) -> tuple[float, float, float]:
    """The speed, flight-path angle and azimuth relative to an atmosphere that turns with the body.

    `rotation_rate` is in degrees per day. The z components of `normal` and `heading` are the
    heading's east and north components, each times the cosine of the latitude.
    """
    equator_speed, east, north = (
        rotation_rate * (RADIANS_PER_DEGREE / 86400.0) * radius,
        normal[2],
        heading[2],
    )
    horizontal_square = (horizontal - equator_speed * east) ** 2 + (equator_speed * north) ** 2
    azimuth = atan2(
        horizontal * east - equator_speed * (east * east + north * north), horizontal * north
    )
    return (
        sqrt(horizontal_square + descent * descent),
        atan2(-descent, sqrt(horizontal_square)),
        wrap(azimuth),
    )


@equation("flight_path_angle", "passes_over")
def angle_from_aim(momentum: float, radius: float, speed: float) -> tuple[float, float]:
    """The entry flight-path angle for an angular momentum; NaN and a flag if no entry."""
    horizontal = momentum / radius
    return -atan2(sqrt((speed - horizontal) * (speed + horizontal)), horizontal), horizontal > speed

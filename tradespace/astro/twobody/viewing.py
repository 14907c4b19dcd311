"""Arrival geometry relative to the Sun and Earth, from heliocentric states, in degrees."""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import atan2, wrap
from tradespace.numerics.vectors import cross, dot, scale, subtract


@equation("angle")
def angle_between(a: Vector, b: Vector) -> float:
    across = cross(a, b)
    return atan2(sqrt(dot(across, across)), dot(a, b))


@equation("earth_range", "sun_earth_probe_angle")
def from_earth(earth: Vector, r: Vector, excess: Vector) -> tuple[float, float]:
    """The range from Earth in km, and the Sun-Earth-probe angle.

    For an arrival at Earth itself, the line of sight is taken opposite to the v∞ vector `excess`.
    """
    line_of_sight = subtract(r, earth)
    distance = sqrt(dot(line_of_sight, line_of_sight))
    away = excess if distance < 1.0 else scale(-1.0, line_of_sight)
    return distance, angle_between(earth, away)


@equation("solar_longitude")
def solar_longitude(r: Vector, v: Vector, pole: Vector) -> float:
    """The solar longitude Ls of a body, in its osculating orbit, from the equinox pole × normal."""
    normal = cross(r, v)
    equinox = cross(pole, normal)
    ahead = dot(r, cross(normal, equinox)) / sqrt(dot(normal, normal))
    return wrap(atan2(-ahead, -dot(r, equinox)))


@equation("inclination")
def inclination_to(pole: Vector, r: Vector, v: Vector) -> float:
    """The inclination of the orbit of `r` and `v` to the plane normal to `pole`."""
    return angle_between(pole, cross(r, v))

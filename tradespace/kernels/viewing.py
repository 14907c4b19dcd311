"""How an arrival stands to the Sun and to Earth. Positions are from the Sun."""

from tradespace.kernels.elementary import at_most, atan2, wrap
from tradespace.kernels.vectors import cross, dot, scale, subtract
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt


@equation("angle")
def angle_between(a: Vector, b: Vector) -> float:
    across = cross(a, b)
    return atan2(sqrt(dot(across, across)), dot(a, b))


@equation("earth_range", "sun_earth_probe_angle")
def from_earth(earth: Vector, r: Vector, excess: Vector) -> tuple[float, float]:
    """A craft that arrives at Earth is seen back along its v∞."""
    sight = subtract(r, earth)
    distance = sqrt(dot(sight, sight))
    away = excess if distance < 1.0 else scale(-1.0, sight)
    return distance, angle_between(earth, away)


@equation("solar_longitude")
def solar_longitude(r: Vector, v: Vector, pole: Vector) -> float:
    """Ls, in the body's osculating orbit, from the equinox along pole × normal."""
    normal = cross(r, v)
    equinox = cross(pole, normal)
    ahead = dot(r, cross(normal, equinox)) / sqrt(dot(normal, normal))
    return wrap(atan2(-ahead, -dot(r, equinox)))


@equation("min_sun_distance")
def nearest_to_sun(
    mu: float, r1: Vector, v1: Vector, r2: Vector, angle: float, revolutions: float
) -> float:
    """On the arc that leaves `r1` at `v1`, and turns through `angle` to `r2`."""
    h, start = cross(r1, v1), sqrt(dot(r1, r1))
    parameter = dot(h, h) / mu
    e_cos, e_sin = parameter / start - 1.0, sqrt(parameter / mu) * dot(r1, v1) / start
    perihelion = parameter / (1.0 + sqrt(e_cos * e_cos + e_sin * e_sin))
    nearer_end = at_most(start + 0.0 * parameter, sqrt(dot(r2, r2)))
    passes = (revolutions > 0.0) | (wrap(atan2(e_sin, e_cos)) + angle >= 360.0)
    return at_most(perihelion, nearer_end) if passes else nearer_end

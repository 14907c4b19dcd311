"""States near a body, on the hyperbola that has a given v∞ vector (`excess`).

Vectors are body-centred, in any one inertial frame. Units are km, seconds and degrees.
"""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import at_least, atan2, sincos
from tradespace.numerics.vectors import combine, cross, dot, scale


@equation("b_unit")
def aim_of(excess: Vector, pole: Vector, inclination: float, angle: float) -> Vector:
    """The unit B vector for an orbit inclination, on the same side of T as the B-plane `angle`.

    If the inclination is NaN, the result is the unit B vector at `angle` itself.
    """
    s = scale(1.0 / sqrt(dot(excess, excess)), excess)
    t = cross(s, pole)
    inverse_length = 1.0 / sqrt(dot(t, t))
    sine, cosine = sincos(angle)
    if inclination == inclination:
        cosine = sincos(inclination)[1] * inverse_length
        cosine = cosine if abs(cosine) < 1.0 else copysign(1.0, cosine)
        sine = copysign(sqrt(1.0 - cosine * cosine), sine)
    return combine(cosine * inverse_length, t, sine * inverse_length, cross(s, t))


@equation("shortfall")
def declination_excess(excess: Vector, pole: Vector, inclination: float) -> float:
    """The degrees by which |DLA| exceeds the highest declination of an orbit of this inclination.

    The result is −90 if the inclination is NaN, which leaves it unconstrained.
    """
    equatorial = cross(excess, pole)
    declination = atan2(abs(dot(excess, pole)), sqrt(dot(equatorial, equatorial)))
    return declination - (90.0 - abs(90.0 - inclination)) if inclination == inclination else -90.0


@equation("r", "v")
def state_on_hyperbola(
    mu: float, radius: float, flight_path_angle: float, sense: float, excess: Vector, b_unit: Vector
) -> tuple[Vector, Vector]:
    """The position and velocity at a radius and flight-path angle, given v∞ and the unit B vector.

    `sense` is +1 if `excess` is the outgoing v∞, and −1 if it is the incoming one.
    """
    c3 = dot(excess, excess)
    s, speed = scale(1.0 / sqrt(c3), excess), sqrt(c3 + 2.0 * mu / radius)
    sin_gamma, cos_gamma = sincos(flight_path_angle)
    along = radius * speed * speed * cos_gamma / mu
    e_cos, e_sin = along * cos_gamma - 1.0, along * sin_gamma
    asymptote = atan2(sqrt(at_least(e_cos * e_cos + e_sin * e_sin - 1.0, 0.0)), -1.0)
    sine, cosine = sincos(atan2(e_sin, e_cos) - sense * asymptote)
    radial = combine(sense * cosine, s, -sense * sine, b_unit)
    transverse = cross(cross(b_unit, s), radial)
    return scale(radius, radial), combine(speed * sin_gamma, radial, speed * cos_gamma, transverse)


@equation("r", "before", "after")
def flyby_states(
    mu: float, radius: float, incoming: Vector, outgoing: Vector
) -> tuple[Vector, Vector, Vector]:
    """The periapsis position of a powered flyby, and the velocities before and after its burn."""
    c3, momentum = dot(incoming, incoming), cross(incoming, outgoing)
    s, normal = (
        scale(1.0 / sqrt(c3), incoming),
        scale(1.0 / sqrt(dot(momentum, momentum)), momentum),
    )
    cos_beta, escape_square = 1.0 / (1.0 + radius * c3 / mu), 2.0 * mu / radius
    radial = combine(cos_beta, s, sqrt(1.0 - cos_beta * cos_beta), cross(s, normal))
    transverse, outgoing_speed = (
        cross(normal, radial),
        sqrt(dot(outgoing, outgoing) + escape_square),
    )
    return (
        scale(radius, radial),
        scale(sqrt(c3 + escape_square), transverse),
        scale(outgoing_speed, transverse),
    )


@equation("northward")
def northward_at(r: Vector, v: Vector, direction: Vector, pole: Vector) -> float:
    """A value that is positive if the orbit of `r` and `v` heads north as it passes `direction`."""
    return dot(cross(cross(r, v), direction), pole)

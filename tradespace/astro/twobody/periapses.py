"""The state near a body that has a given excess velocity, on a hyperbola about that body."""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import at_least, atan2, sincos
from tradespace.numerics.vectors import combine, cross, dot, scale


@equation("aim")
def aim_of(excess: Vector, pole: Vector, inclination: float, angle: float) -> Vector:
    """The unit B vector of the plane with this inclination, on the side of a B-plane angle; or if
    the inclination is NaN, of that angle itself. Angles are in degrees."""
    s = scale(1.0 / sqrt(dot(excess, excess)), excess)
    t = cross(s, pole)
    per_length = 1.0 / sqrt(dot(t, t))
    sine, cosine = sincos(angle)
    if inclination == inclination:
        cosine = sincos(inclination)[1] * per_length
        cosine = cosine if abs(cosine) < 1.0 else copysign(1.0, cosine)
        sine = copysign(sqrt(1.0 - cosine * cosine), sine)
    return combine(cosine * per_length, t, sine * per_length, cross(s, t))


@equation("shortfall")
def beyond_reach(excess: Vector, pole: Vector, inclination: float) -> float:
    """The degrees by which an asymptote's declination exceeds what an inclination can hold."""
    level = cross(excess, pole)
    declination = atan2(abs(dot(excess, pole)), sqrt(dot(level, level)))
    return declination - (90.0 - abs(90.0 - inclination)) if inclination == inclination else -90.0


@equation("r", "v")
def state_on_hyperbola(
    mu: float, radius: float, flight_path_angle: float, sense: float, excess: Vector, aim: Vector
) -> tuple[Vector, Vector]:
    """The state at this radius. `sense` is +1 if the excess velocity comes later, and else −1."""
    square = dot(excess, excess)
    s, speed = scale(1.0 / sqrt(square), excess), sqrt(square + 2.0 * mu / radius)
    climb, level = sincos(flight_path_angle)
    along = radius * speed * speed * level / mu
    e_cos, e_sin = along * level - 1.0, along * climb
    asymptote = atan2(sqrt(at_least(e_cos * e_cos + e_sin * e_sin - 1.0, 0.0)), -1.0)
    sine, cosine = sincos(atan2(e_sin, e_cos) - sense * asymptote)
    up = combine(sense * cosine, s, -sense * sine, aim)
    onward = cross(cross(aim, s), up)
    return scale(radius, up), combine(speed * climb, up, speed * level, onward)


@equation("r", "before", "after")
def flyby_states(
    mu: float, radius: float, incoming: Vector, outgoing: Vector
) -> tuple[Vector, Vector, Vector]:
    """The periapsis that two hyperbolas share, and the velocities around its tangential burn."""
    square, plane = dot(incoming, incoming), cross(incoming, outgoing)
    s, normal = scale(1.0 / sqrt(square), incoming), scale(1.0 / sqrt(dot(plane, plane)), plane)
    cosine, escape = 1.0 / (1.0 + radius * square / mu), 2.0 * mu / radius
    up = combine(cosine, s, sqrt(1.0 - cosine * cosine), cross(s, normal))
    onward, faster = cross(normal, up), sqrt(dot(outgoing, outgoing) + escape)
    return scale(radius, up), scale(sqrt(square + escape), onward), scale(faster, onward)


@equation("northward")
def northward_at(r: Vector, v: Vector, direction: Vector, pole: Vector) -> float:
    """A value that is positive if the orbit through a state runs north at a direction in it."""
    return dot(cross(cross(r, v), direction), pole)

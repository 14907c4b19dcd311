"""The energy, asymptotes and B-plane of the conic through a position and velocity.

Units are km, seconds and degrees. Vectors are body-centred, in any one inertial frame.
"""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, at_most, atan2, wrap
from tradespace.numerics.vectors import combine, cross, dot, scale


@equation("c3")
def energy_of(mu: float, r: Vector, v: Vector) -> float:
    """The characteristic energy C3 = v² − 2μ/r, in km²/s²."""
    return dot(v, v) - 2.0 * mu / sqrt(dot(r, r))


@equation("normal")
def normal_of(r: Vector, v: Vector) -> Vector:
    """The unit vector along the angular momentum."""
    h = cross(r, v)
    return scale(1.0 / sqrt(dot(h, h)), h)


@equation("asymptote")
def asymptote_of(mu: float, r: Vector, v: Vector, sense: float) -> Vector:
    """The unit v∞ vector: outgoing if `sense` is +1, and incoming if it is −1.

    An ellipse is treated as a parabola, so the result points to apoapsis for +1 and to periapsis
    for −1.
    """
    e_vector = combine(1.0 / mu, cross(v, cross(r, v)), -1.0 / sqrt(dot(r, r)), r)
    inverse_e = 1.0 / sqrt(dot(e_vector, e_vector))
    p, cos_beta = scale(inverse_e, e_vector), at_most(inverse_e, 1.0)
    sin_beta = sqrt(at_least(1.0 - cos_beta * cos_beta, 0.0))
    return combine(-sense * cos_beta, p, sin_beta, cross(normal_of(r, v), p))


@equation("b_plane_angle")
def b_plane_angle_of(asymptote: Vector, normal: Vector, pole: Vector) -> float:
    """The B-plane angle, from T = unit(S × pole) towards R = S × T.

    S is the unit `asymptote`, and B lies along S × normal.
    """
    t, b = cross(asymptote, pole), cross(asymptote, normal)
    return wrap(atan2(dot(b, cross(asymptote, t)), dot(b, t)))


@equation("onward")
def onward(up: Vector, normal: Vector) -> Vector:
    """The transverse unit vector, given the radial one and the orbit normal."""
    return cross(normal, up)


@equation("aiming_radius")
def aiming_radius(mu: float, r: Vector, v: Vector) -> float:
    """The impact parameter b = h/v∞; NaN on an ellipse."""
    h = cross(r, v)
    return sqrt(dot(h, h) / energy_of(mu, r, v))


@equation("aiming_radius", "b_plane_angle")
def b_plane_target(b_dot_t: float, b_dot_r: float) -> tuple[float, float]:
    """Convert B·T and B·R to the length of B and the B-plane angle."""
    return sqrt(b_dot_t * b_dot_t + b_dot_r * b_dot_r), wrap(atan2(b_dot_r, b_dot_t))

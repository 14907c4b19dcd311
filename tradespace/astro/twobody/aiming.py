"""Where the conic through a state comes from or goes, and how it is aimed past its body."""

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, at_most, atan2, wrap
from tradespace.numerics.vectors import combine, cross, dot, scale


@equation("c3")
def energy_of(mu: float, r: Vector, v: Vector) -> float:
    return dot(v, v) - 2.0 * mu / sqrt(dot(r, r))


@equation("normal")
def normal_of(r: Vector, v: Vector) -> Vector:
    h = cross(r, v)
    return scale(1.0 / sqrt(dot(h, h)), h)


@equation("asymptote")
def asymptote_of(mu: float, r: Vector, v: Vector, sense: float) -> Vector:
    """The direction of travel far out: after periapsis if `sense` is +1, and before it if −1.

    An ellipse has the parabola's, which is away from periapsis or towards it.
    """
    e_vector = combine(1.0 / mu, cross(v, cross(r, v)), -1.0 / sqrt(dot(r, r)), r)
    inverse_e = 1.0 / sqrt(dot(e_vector, e_vector))
    p, cos_beta = scale(inverse_e, e_vector), at_most(inverse_e, 1.0)
    sin_beta = sqrt(at_least(1.0 - cos_beta * cos_beta, 0.0))
    return combine(-sense * cos_beta, p, sin_beta, cross(normal_of(r, v), p))


@equation("b_plane_angle")
def aim_angle(asymptote: Vector, normal: Vector, pole: Vector) -> float:
    """From T = unit(S × pole) towards R = S × T, to B, which is along S × normal."""
    t, b = cross(asymptote, pole), cross(asymptote, normal)
    return wrap(atan2(dot(b, cross(asymptote, t)), dot(b, t)))


@equation("onward")
def onward(up: Vector, normal: Vector) -> Vector:
    return cross(normal, up)


@equation("aiming_radius")
def aiming_radius(mu: float, r: Vector, v: Vector) -> float:
    """NaN on an ellipse."""
    h = cross(r, v)
    return sqrt(dot(h, h) / energy_of(mu, r, v))


@equation("aiming_radius", "b_plane_angle")
def b_plane_target(b_dot_t: float, b_dot_r: float) -> tuple[float, float]:
    return sqrt(b_dot_t * b_dot_t + b_dot_r * b_dot_r), wrap(atan2(b_dot_r, b_dot_t))

"""A powered flyby: two hyperbolas that share a periapsis, joined there by a tangential burn.

For excess speeds v₁ and v₂ and a turn angle δ, the periapsis radius r solves

    asin(1/(1 + r·v₁²/μ)) + asin(1/(1 + r·v₂²/μ)) = δ

Newton's method solves this for the faster hyperbola's e − 1. The slower one's is `ratio` times
that, where `ratio` is the squared ratio of the speeds. `turn` is δ in radians; other angles are in
degrees, lengths in km and speeds in km/s.
"""

from functools import partial
from typing import NamedTuple

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.derivatives import derivative_of
from tradespace.native.tracing.recorder import iterate
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    NAN,
    at_least,
    at_most,
    atan2,
    atan2_radians,
    wrap,
)
from tradespace.numerics.vectors import combine, cross, dot, norm, scale

_FLOOR_TOLERANCE = 1e-6  # km


class Assist(NamedTuple):
    """A solved flyby: its turn angle, its periapsis radius and the Δv of its burn."""

    turn_angle: float
    periapsis_radius: float
    dv: float


def assist(
    mu: float, incoming: Vector, v_inf_in: float, outgoing: Vector, v_inf_out: float
) -> Assist:
    """Solve the flyby that joins two v∞ vectors, given each with its magnitude."""
    ratio, turn, e_minus_one = _initial_guess(incoming, v_inf_in, outgoing, v_inf_out)
    e_minus_one, converged = iterate(partial(_newton_step, ratio, turn), e_minus_one, most=200)
    radius, dv = _burn(mu, v_inf_in, v_inf_out, _root(ratio, turn, e_minus_one, converged))
    return Assist(turn * DEGREES_PER_RADIAN, radius, dv)


@equation("ratio", "turn", "e_minus_one")
def _initial_guess(
    incoming: Vector, v_inf_in: float, outgoing: Vector, v_inf_out: float
) -> tuple[float, float, float]:
    """The squared speed `ratio`, the turn angle, and an initial guess for e − 1.

    The guess is exact for equal speeds, and in the limit of a 180° turn.
    """
    u, w = scale(1.0 / v_inf_in, incoming), scale(1.0 / v_inf_out, outgoing)
    sine, cosine = 0.5 * norm(combine(1.0, u, -1.0, w)), 0.5 * norm(combine(1.0, u, 1.0, w))
    slower, unpowered = (
        at_most(v_inf_in, v_inf_out) / at_least(v_inf_in, v_inf_out),
        cosine * cosine / (sine * (1.0 + sine)),
    )
    mean = 0.5 * (1.0 + slower)
    return slower * slower, 2.0 * atan2_radians(sine, cosine), unpowered / (mean * mean)


@inline
def _half_turn(e_minus_one: float) -> tuple[float, float]:
    """Half a hyperbola's turn angle, asin(1/e) in radians, and minus its derivative by e."""
    root = sqrt(e_minus_one * (e_minus_one + 2.0))
    return atan2_radians(1.0, root), 1.0 / ((1.0 + e_minus_one) * root)


@equation("e_minus_one", "converged")
def _newton_step(ratio: float, turn: float, e_minus_one: float) -> tuple[float, float]:
    """Take a Newton step on the turn angle's reciprocal, which is concave and nearly linear."""
    fast, fast_rate = _half_turn(e_minus_one)
    slow, slow_rate = _half_turn(ratio * e_minus_one)
    turn_made = fast + slow
    step = turn_made * (turn_made - turn) / (turn * (fast_rate + ratio * slow_rate))
    return e_minus_one + step if step == step else e_minus_one, not abs(step) > 1e-8 * e_minus_one


@equation("root")
def _root(ratio: float, turn: float, e_minus_one: float, converged: float) -> float:
    """Return e − 1, or NaN if it has not converged. `_root_tangent` supplies its derivative."""
    return e_minus_one if converged else NAN


@equation("by_ratio", "by_turn")
def _root_partials(ratio: float, e_minus_one: float) -> tuple[float, float]:
    """The partials of e − 1 by `ratio` and by `turn`, from the implicit function theorem."""
    fast, slow = _half_turn(e_minus_one)[1], _half_turn(ratio * e_minus_one)[1]
    by_turn = -1.0 / (fast + ratio * slow)
    return by_turn * slow * e_minus_one, by_turn


@derivative_of(_root, by="ratio turn")
def _root_tangent(
    ratio: float, turn: float, e_minus_one: float, converged: float, d_ratio: float, d_turn: float
) -> float:
    by_ratio, by_turn = _root_partials(ratio, e_minus_one)
    return by_ratio * d_ratio + by_turn * d_turn


@equation("periapsis_radius", "dv")
def _burn(mu: float, v_inf_in: float, v_inf_out: float, e_minus_one: float) -> tuple[float, float]:
    c3 = at_least(v_inf_in * v_inf_in, v_inf_out * v_inf_out)
    escape_square = 2.0 * c3 / e_minus_one
    return e_minus_one * mu / c3, abs(v_inf_out - v_inf_in) * (v_inf_in + v_inf_out) / (
        sqrt(v_inf_in * v_inf_in + escape_square) + sqrt(v_inf_out * v_inf_out + escape_square)
    )


@equation("altitude")
def altitude_of(periapsis_radius: float, radius: float, floor: float) -> float:
    """The periapsis altitude, snapped to the minimum altitude `floor` if within 1 mm of it."""
    altitude = periapsis_radius - radius
    return floor if abs(altitude - floor) <= _FLOOR_TOLERANCE else altitude


@equation("too_low")
def is_too_low(clearance: float) -> float:
    """Whether the height above the minimum altitude is negative or NaN."""
    return not clearance >= 0.0


@equation("b_plane_angle")
def b_plane_angle(incoming: Vector, outgoing: Vector, pole: Vector) -> float:
    """The B-plane angle of the incoming hyperbola.

    S is along the incoming v∞, T = unit(S × pole) and R = S × T. The trajectory bends away from B.
    """
    t = cross(incoming, pole)
    r = scale(1.0 / norm(incoming), cross(incoming, t))
    return wrap(atan2(-dot(outgoing, r), -dot(outgoing, t)))


@equation("sine", "cosine")
def max_half_turn(circular_square: float, speed: float) -> tuple[float, float]:
    """The sine and cosine of half the maximum turn angle at this excess speed.

    `circular_square` is μ over the lowest safe radius.
    """
    c3 = speed * speed
    return circular_square / (circular_square + c3), speed * sqrt(c3 + 2.0 * circular_square) / (
        circular_square + c3
    )


@equation("sine", "cosine")
def angle_sum(sin_a: float, cos_a: float, sin_b: float, cos_b: float) -> tuple[float, float]:
    return sin_a * cos_b + cos_a * sin_b, cos_a * cos_b - sin_a * sin_b


@equation("signed_dv")
def signed_burn(mu: float, periapsis_radius: float, v_inf_in: float, v_inf_out: float) -> float:
    """The signed tangential Δv at periapsis. Unlike its magnitude, it is smooth at equal speeds."""
    escape_square = 2.0 * mu / periapsis_radius
    return (
        (v_inf_out - v_inf_in)
        * (v_inf_in + v_inf_out)
        / (sqrt(v_inf_in * v_inf_in + escape_square) + sqrt(v_inf_out * v_inf_out + escape_square))
    )


@equation("signed_dv", "unturned")
def relaxed_flyby_costs(
    mu: float,
    min_radius: float,
    v_inf_in: float,
    v_inf_out: float,
    turn_angle: float,
    periapsis_radius: float,
) -> tuple[float, float]:
    """The flyby's costs for an optimiser whose iterates may pass below the minimum radius.

    The first result is the signed Δv, with periapsis raised to `min_radius` if it is lower. The
    second estimates the Δv needed for the turn beyond the maximum, and is negative if the turn is
    within it.
    """
    circular_square = mu / min_radius
    (sin_a, cos_a), (sin_b, cos_b) = (
        max_half_turn(circular_square, v_inf_in),
        max_half_turn(circular_square, v_inf_out),
    )
    sine, cosine = angle_sum(sin_a, cos_a, sin_b, cos_b)
    extra_turn = turn_angle / DEGREES_PER_RADIAN - atan2_radians(sine, cosine)
    burn = signed_burn(mu, at_least(periapsis_radius, min_radius), v_inf_in, v_inf_out)
    return burn, extra_turn * (0.2 + 2.0 * v_inf_in * v_inf_out / (v_inf_in + v_inf_out))

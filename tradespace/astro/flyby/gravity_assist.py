"""A powered flyby: two hyperbolas with one periapsis, and a tangential burn there.

With excess speeds a and b and a turn d, that radius r solves
asin(1/(1 + r·a²/μ)) + asin(1/(1 + r·b²/μ)) = d. The unknown here is the faster hyperbola's e − 1.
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
    turn_angle: float
    periapsis_radius: float
    dv: float


def assist(mu: float, before: Vector, a: float, after: Vector, b: float) -> Assist:
    """Between two excess velocities, whose lengths are `a` and `b`."""
    ratio, turn, excess = _first_guess(before, a, after, b)
    excess, settled = iterate(partial(_improve, ratio, turn), excess, most=200)
    radius, dv = _burn(mu, a, b, _root(ratio, turn, excess, settled))
    return Assist(turn * DEGREES_PER_RADIAN, radius, dv)


@equation("ratio", "turn", "excess")
def _first_guess(before: Vector, a: float, after: Vector, b: float) -> tuple[float, float, float]:
    """It is exact for equal speeds, and in the limit of a half turn."""
    u, w = scale(1.0 / a, before), scale(1.0 / b, after)
    sine, cosine = 0.5 * norm(combine(1.0, u, -1.0, w)), 0.5 * norm(combine(1.0, u, 1.0, w))
    slower, unpowered = at_most(a, b) / at_least(a, b), cosine * cosine / (sine * (1.0 + sine))
    mean = 0.5 * (1.0 + slower)
    return slower * slower, 2.0 * atan2_radians(sine, cosine), unpowered / (mean * mean)


@inline
def _half_turn(excess: float) -> tuple[float, float]:
    """Of a hyperbola with this e − 1, and how fast it falls as that grows."""
    root = sqrt(excess * (excess + 2.0))
    return atan2_radians(1.0, root), 1.0 / ((1.0 + excess) * root)


@equation("excess", "settled")
def _improve(ratio: float, turn: float, excess: float) -> tuple[float, float]:
    """Newton's step on the turn's reciprocal, which is concave and nearly straight."""
    fast, fast_slope = _half_turn(excess)
    slow, slow_slope = _half_turn(ratio * excess)
    made = fast + slow
    step = made * (made - turn) / (turn * (fast_slope + ratio * slow_slope))
    return excess + step if step == step else excess, not abs(step) > 1e-8 * excess


@equation("root")
def _root(ratio: float, turn: float, excess: float, settled: float) -> float:
    """The converged e − 1, with the parameters by which it is differentiated."""
    return excess if settled else NAN


@equation("by_ratio", "by_turn")
def _root_partials(ratio: float, excess: float) -> tuple[float, float]:
    fast, slow = _half_turn(excess)[1], _half_turn(ratio * excess)[1]
    by_turn = -1.0 / (fast + ratio * slow)
    return by_turn * slow * excess, by_turn


@derivative_of(_root, by="ratio turn")
def _root_tangent(
    ratio: float, turn: float, excess: float, settled: float, d_ratio: float, d_turn: float
) -> float:
    by_ratio, by_turn = _root_partials(ratio, excess)
    return by_ratio * d_ratio + by_turn * d_turn


@equation("periapsis_radius", "dv")
def _burn(mu: float, a: float, b: float, excess: float) -> tuple[float, float]:
    square = at_least(a * a, b * b)
    escape = 2.0 * square / excess
    return excess * mu / square, abs(b - a) * (a + b) / (
        sqrt(a * a + escape) + sqrt(b * b + escape)
    )


@equation("altitude")
def altitude_of(periapsis_radius: float, radius: float, floor: float) -> float:
    """One that was aimed at the floor is on it, whatever the rounding."""
    altitude = periapsis_radius - radius
    return floor if abs(altitude - floor) <= _FLOOR_TOLERANCE else altitude


@equation("too_low")
def is_too_low(clearance: float) -> float:
    return not clearance >= 0.0


@equation("b_plane_angle")
def b_plane_angle(before: Vector, after: Vector, pole: Vector) -> float:
    """With S along the incoming velocity, T = unit(S × pole) and R = S × T. The path bends
    away from B."""
    t = cross(before, pole)
    r = scale(1.0 / norm(before), cross(before, t))
    return wrap(atan2(-dot(after, r), -dot(after, t)))


@equation("sine", "cosine")
def greatest_half_turn(well: float, speed: float) -> tuple[float, float]:
    """Of one hyperbola, where `well` is μ over the lowest safe radius."""
    square = speed * speed
    return well / (well + square), speed * sqrt(square + 2.0 * well) / (well + square)


@equation("sine", "cosine")
def angle_sum(sin_a: float, cos_a: float, sin_b: float, cos_b: float) -> tuple[float, float]:
    return sin_a * cos_b + cos_a * sin_b, cos_a * cos_b - sin_a * sin_b


@equation("signed_dv")
def signed_burn(mu: float, periapsis_radius: float, a: float, b: float) -> float:
    """The tangential Δv from excess speed a to b, which is smooth where the two are equal."""
    escape = 2.0 * mu / periapsis_radius
    return (b - a) * (a + b) / (sqrt(a * a + escape) + sqrt(b * b + escape))


@equation("signed_dv", "unturned")
def relaxed(
    mu: float, lowest: float, a: float, b: float, turn_angle: float, periapsis_radius: float
) -> tuple[float, float]:
    """For a search that may pass through the floor: the burn, with its sign, at no less than the
    `lowest` radius; and about the Δv that the turn beyond the floor's would take, or else a
    negative number."""
    well = mu / lowest
    (sin_a, cos_a), (sin_b, cos_b) = greatest_half_turn(well, a), greatest_half_turn(well, b)
    sine, cosine = angle_sum(sin_a, cos_a, sin_b, cos_b)
    beyond = turn_angle / DEGREES_PER_RADIAN - atan2_radians(sine, cosine)
    burn = signed_burn(mu, at_least(periapsis_radius, lowest), a, b)
    return burn, beyond * (0.2 + 2.0 * a * b / (a + b))

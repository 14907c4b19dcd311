"""Resonant returns: legs that meet the same body after N of its orbits and M of the spacecraft's.

The v∞ vector is given by its pump and crank angles, in the axes of `frame`. The pump angle is
measured from the body's velocity, and sets the period. The crank angle rotates about that velocity,
from `outward` towards `north`, and is in degrees.

The cosine of a flyby's turn angle at crank c is t₀ + t₁·cos c + t₂·sin c, and a vector named `turn`
holds those coefficients. A `limit` is the cosine of the largest safe turn angle.
"""

import math

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import (
    INF,
    NAN,
    at_least,
    at_most,
    atan2,
    cbrt,
    nearest_integer,
    sincos,
    wrap,
)
from tradespace.numerics.vectors import combine, cross, dot, norm, scale, unit_pair

_PER_ORBIT = 1.0 / 1024.0
_ROUNDING = 1e-14  # tolerance on a cosine
_Candidate = tuple[float, float, float, float]


def packed(years: int, orbits: int) -> float:
    """Encode an N:M resonance as one float, N + M/1024."""
    return years + orbits * _PER_ORBIT


@equation("years", "orbits")
def unpacked(resonance: float) -> tuple[float, float]:
    """Decode the N body years and M spacecraft orbits of a `packed` resonance."""
    years = nearest_integer(resonance)
    return years, (resonance - years) / _PER_ORBIT


@equation("along", "outward", "north")
def frame(r: Vector, v: Vector) -> tuple[Vector, Vector, Vector]:
    """Unit vectors along a body's velocity, outward across it, and along the orbit normal."""
    along, momentum = scale(1.0 / norm(v), v), cross(r, v)
    north = scale(1.0 / norm(momentum), momentum)
    return along, cross(along, north), north


@equation("sin_pump", "cos_pump", "undefined")
def pump(
    mu: float, r: Vector, v: Vector, period: float, speed: float
) -> tuple[float, float, float]:
    """The sine and cosine of the pump angle that gives this `period` at this excess `speed`.

    `r` and `v` are the body's state. The flag is set if no such angle exists.
    """
    inverse_mean_motion = period / (2.0 * math.pi)
    speed_squared = mu * (
        2.0 / norm(r) - 1.0 / cbrt(mu * inverse_mean_motion * inverse_mean_motion)
    )
    cosine = (speed_squared - dot(v, v) - speed * speed) / (2.0 * norm(v) * speed)
    exists = abs(cosine) <= 1.0
    return sqrt((1.0 - cosine) * (1.0 + cosine)), cosine if exists else NAN, not exists


@equation("excess")
def excess_velocity(
    speed: float,
    sin_pump: float,
    cos_pump: float,
    sin_crank: float,
    cos_crank: float,
    along: Vector,
    outward: Vector,
    north: Vector,
) -> Vector:
    """The v∞ vector with these pump and crank angles."""
    across = combine(cos_crank, outward, sin_crank, north)
    return combine(speed * cos_pump, along, speed * sin_pump, across)


@equation("turn")
def turn_by_crank(
    other: Vector, sin_pump: float, cos_pump: float, along: Vector, outward: Vector, north: Vector
) -> Vector:
    """The coefficients t of the turn to or from the v∞ vector `other`, as a function of crank c.

    The cosine of the turn angle is t · (1, cos c, sin c).
    """
    unit = scale(1.0 / norm(other), other)
    return cos_pump * dot(unit, along), sin_pump * dot(unit, outward), sin_pump * dot(unit, north)


@inline
def _unwrap_near(angle: float, other: float) -> float:
    """Shift an angle by whole revolutions to within 180° of `other`."""
    return angle - 360.0 * nearest_integer((angle - other) / 360.0)


@equation("end", "shortfall")
def farthest_crank(turn: Vector, limit: float, near: float, side: float) -> tuple[float, float]:
    """The crank at one end of the safe interval, and the shortfall in the turn's cosine.

    `side` is −1 for the lower end and +1 for the upper. The interval's centre is unwrapped to
    within 180° of `near`. If no crank is safe, the shortfall is positive, and the crank is the one
    that turns least.
    """
    amplitude = sqrt(turn[1] * turn[1] + turn[2] * turn[2])
    cosine = at_most(at_least((limit - turn[0]) / amplitude, -1.0), 1.0)
    half_width = atan2(sqrt((1.0 - cosine) * (1.0 + cosine)), cosine)
    return _unwrap_near(atan2(turn[2], turn[1]), near) + side * half_width, limit - turn[
        0
    ] - amplitude


@equation("turn", "limit")
def crank_interval_as_turn(low: float, high: float) -> tuple[Vector, float]:
    """The `turn` coefficients and `limit` that allow exactly the cranks from `low` to `high`."""
    sine, cosine = sincos(0.5 * (low + high))
    return (0.0, cosine, sine), sincos(at_most(0.5 * (high - low), 180.0))[1]


@equation("share")
def crank_fraction(low: float, high: float, crank: float) -> float:
    """The fraction of the way from `low` to `high` at which a crank lies, clipped to [0, 1]."""
    share = (_unwrap_near(crank, 0.5 * (low + high)) - low) / (high - low)
    return at_most(at_least(share, 0.0), 1.0) if high > low else 0.5


@equation("sine", "cosine")
def bounding_cone(low: float, high: float, sin_pump: float) -> tuple[float, float]:
    """The sine and cosine of the half-angle of a cone that bounds a range of v∞ directions.

    The cone's axis is v∞ at the middle crank, and it contains v∞ at every crank from `low` to
    `high`.
    """
    sin_half = at_most(sin_pump * sincos(at_most(0.25 * abs(high - low), 90.0))[0] + 1e-7, 1.0)
    return 2.0 * sin_half * sqrt(
        (1.0 - sin_half) * (1.0 + sin_half)
    ), 1.0 - 2.0 * sin_half * sin_half


@inline
def _turn_cosine(turn: Vector, x: float, y: float) -> float:
    return turn[0] + x * turn[1] + y * turn[2]


@inline
def _safe_arc_end(turn: Vector, limit: float, side: float) -> tuple[float, float]:
    """The cosine and sine of the crank at one end of the safe interval; NaN if it has no ends."""
    x, y = unit_pair(turn[1], turn[2])
    cosine = (limit - turn[0]) / sqrt(turn[1] * turn[1] + turn[2] * turn[2])
    sine = side * sqrt((1.0 - cosine) * (1.0 + cosine))
    return x * cosine - y * sine, y * cosine + x * sine


@inline
def _better_candidate(
    best: _Candidate,
    crank: tuple[float, float],
    first: Vector,
    first_limit: float,
    second: Vector,
    second_limit: float,
) -> _Candidate:
    """Replace `best` with this crank if that is safe and turns the second flyby more.

    A tie goes to the smaller first turn. A candidate holds the crank's cosine and sine, and then
    the cosines of the two turns.
    """
    x, y = crank
    first_cosine, second_cosine = _turn_cosine(first, x, y), _turn_cosine(second, x, y)
    safe = (first_cosine >= first_limit - _ROUNDING) & (second_cosine >= second_limit - _ROUNDING)
    wins = (second_cosine < best[3] - _ROUNDING) | (
        (second_cosine <= best[3] + _ROUNDING) & (first_cosine > best[2])
    )
    return (x, y, first_cosine, second_cosine) if safe & wins else best


@equation("sin_crank", "cos_crank", "crank", alone=True)
def best_crank(
    first: Vector, first_limit: float, second: Vector, second_limit: float
) -> tuple[float, float, float]:
    """Choose the crank of a resonant leg between two flybys: its sine, cosine and angle.

    Among cranks that keep both flybys safe, the best turns the second flyby most, which minimises
    its burn. That crank is at an end of either flyby's safe interval, or opposite the middle of the
    second's. If no crank is safe, the result is the one that turns the first flyby least.
    """
    x, y = unit_pair(first[1], first[2])
    best = x, y, -INF, INF
    best = _better_candidate(
        best, _safe_arc_end(first, first_limit, 1.0), first, first_limit, second, second_limit
    )
    best = _better_candidate(
        best, _safe_arc_end(first, first_limit, -1.0), first, first_limit, second, second_limit
    )
    best = _better_candidate(
        best, _safe_arc_end(second, second_limit, 1.0), first, first_limit, second, second_limit
    )
    best = _better_candidate(
        best, _safe_arc_end(second, second_limit, -1.0), first, first_limit, second, second_limit
    )
    best = _better_candidate(
        best, unit_pair(-second[1], -second[2]), first, first_limit, second, second_limit
    )
    return best[1], best[0], wrap(atan2(best[1], best[0]))

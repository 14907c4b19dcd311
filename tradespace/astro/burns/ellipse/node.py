"""The best node for an orbit whose argument of periapsis is fixed.

As the node turns, the asymptote goes round a cone about the pole, as the orbit sees it:
aim = centre + cos W·first + sin W·second, where the swing W is RLA less RAAN.
"""

from tradespace.astro.burns.ellipse.anomaly import least_cost
from tradespace.astro.burns.ellipse.point import (
    LONG,
    SHORT,
    costs,
    motion_at,
    sky_at,
    steepest_descent,
)
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, atan2, sincos
from tradespace.numerics.minimise import least
from tradespace.numerics.vectors import combine

Cone = tuple[Vector, Vector, Vector]
_STEP = 10.0  # degrees of swing
_BEYOND = 100.0  # no Δv² is this many times 1 + k²
_UPWARD, _ONWARD, _NORMAL = 0, 1, 2


@equation("centre", "first", "second")
def cone_of(
    leg: float, sin_dla: float, cos_dla: float, sin_i: float, cos_i: float, argp: float
) -> tuple[Vector, Vector, Vector]:
    sine, cosine = sincos(argp)
    return (
        (-leg * sin_dla * sin_i * sine, sin_dla * sin_i * cosine, sin_dla * cos_i),
        (-leg * cos_dla * cosine, -cos_dla * sine, 0.0),
        (-leg * cos_dla * cos_i * sine, cos_dla * cos_i * cosine, -cos_dla * sin_i),
    )


@equation("aim")
def aim_at(centre: Vector, first: Vector, second: Vector, swing: float) -> Vector:
    sine, cosine = sincos(swing)
    return combine(1.0, centre, 1.0, combine(cosine, first, sine, second))


@equation("rank")
def ranked(square: float, swing: float) -> float:
    """Of two planes that tie, opportunity 1's has the swing nearer 180°."""
    return square * (1.0 + 1e-11 * sincos(swing)[1])


@inline
def swings_where(mean: float, first: float, second: float, value: float) -> tuple[float, float]:
    """The two at which one part of the aim has a value, or the one at which it comes nearest."""
    needed, middle = value - mean, atan2(second, first)
    half = atan2(sqrt(at_least(first * first + second * second - needed * needed, 0.0)), needed)
    return middle - half, middle + half


@inline
def _swings_for_descent(cone: Cone, k: float, u: float, w: float) -> tuple[float, float, float]:
    """Those at which the hyperbola's upward speed is w − k, and by how much it cannot be."""
    mean, first, second = cone[0][_UPWARD], cone[1][_UPWARD], cone[2][_UPWARD]
    upward = w * w / at_least(k * w + u, 1e-300) - 1.0
    one, other = swings_where(mean, first, second, upward)
    return one, other, abs(upward - mean) - sqrt(first * first + second * second)


@inline
def _hints(cone: Cone, k: float, u: float, w: float) -> tuple[float, ...]:
    """Where costs can dip sharply: at that descent, and where the plane holds the asymptote."""
    holding = swings_where(cone[0][_NORMAL], cone[1][_NORMAL], cone[2][_NORMAL], 0.0)
    return holding + _swings_for_descent(cone, k, u, w)[:2]


@inline
def _cone_at(cone: Cone, anomaly: float) -> Cone:
    return sky_at(cone[0], anomaly), sky_at(cone[1], anomaly), sky_at(cone[2], anomaly)


@inline
def _cost_anywhere(swing: float, problem: tuple[Vector, float, Cone, float]) -> float:
    well, floor, (centre, first, second), root = problem
    return ranked(least_cost(well, floor, aim_at(centre, first, second, swing), root), swing)


@inline
def _grazing(anomaly: float, problem: tuple[Vector, float, Cone]) -> tuple[float, float]:
    """The cost and the swing of the better path from this point that touches the floor.

    Where there is none, the cost is high and falls towards where there is.
    """
    well, floor, cone = problem
    (climb, speed), cone = motion_at(well, anomaly), _cone_at(cone, anomaly)
    k, u = well[2], well[0] * speed
    w = steepest_descent(k, u, floor)
    one, other, shortfall = _swings_for_descent(cone, k, u, w)
    if shortfall > 0.0:
        return _BEYOND * (1.0 + k * k) * (1.0 + shortfall), NAN
    lowest, best = INF, NAN
    for swing in (one, other):
        sky, root = aim_at(cone[0], cone[1], cone[2], swing), copysign(1.0, w)
        cost = ranked(costs(well, floor, climb, speed, sky, root)[0], swing)
        lowest, best = (cost, swing) if cost < lowest else (lowest, best)
    return lowest, best


@inline
def _cost_grazing(anomaly: float, problem: tuple[Vector, float, Cone]) -> float:
    return _grazing(anomaly, problem)[0]


@equation("swing", vectorised=False, costly=True)
def best_swing(
    well: Vector, floor: float, centre: Vector, first: Vector, second: Vector, idle: float
) -> float:
    """If the burn may be anywhere.

    Each root is searched apart, since one's dip can lie between two samples that the other wins.
    A small island of safe burns can too, so the edge of what is safe is also searched.
    """
    if idle or centre[0] != centre[0]:
        return NAN
    cone, k = (centre, first, second), well[2]
    anomaly, lowest = least(_cost_grazing, (well, floor, cone), -_STEP, 360.0, _STEP, (NAN,))
    best, hints = _grazing(anomaly, (well, floor, cone))[1], _hints(cone, k, 1.0, k)
    for root in (SHORT, LONG):
        problem = well, floor, cone, root
        swing, cost = least(_cost_anywhere, problem, -180.0 - _STEP, 180.0, _STEP, hints)
        best, lowest = (swing, cost) if cost < lowest else (best, lowest)
    return best


@inline
def _cost_here(swing: float, problem: tuple[Vector, float, float, float, Cone, float]) -> float:
    well, floor, climb, speed, (centre, first, second), root = problem
    sky = aim_at(centre, first, second, swing)
    return ranked(costs(well, floor, climb, speed, sky, root)[1], swing)


@equation("swing", vectorised=False, costly=True)
def best_swing_at(
    well: Vector, floor: float, centre: Vector, first: Vector, second: Vector, anomaly: float
) -> float:
    """For a burn at this true anomaly. If none is safe, the one that comes nearest to that."""
    climb, speed = motion_at(well, anomaly)
    cone = _cone_at((centre, first, second), anomaly)
    k, u = well[2], well[0] * speed
    best, lowest = atan2(cone[2][_UPWARD], cone[1][_UPWARD]), 1e300
    hints = (*_hints(cone, k, u, steepest_descent(k, u, floor)), best, best + 180.0)
    for root in (SHORT, LONG):
        problem = well, floor, climb, speed, cone, root
        swing, cost = least(_cost_here, problem, -180.0 - _STEP, 180.0, _STEP, hints)
        best, lowest = (swing, cost) if cost < lowest else (best, lowest)
    return best


@equation("swing")
def swing_onto_lpip(centre: Vector, first: Vector, second: Vector, cos_beta: float) -> float:
    """Of the two that put periapsis on the LPIP, the one that leaves the smaller turn."""
    one, other = swings_where(centre[_UPWARD], first[_UPWARD], second[_UPWARD], -cos_beta)
    behind_one = ranked(2.0 - aim_at(centre, first, second, one)[_ONWARD], one)
    behind_other = ranked(2.0 - aim_at(centre, first, second, other)[_ONWARD], other)
    at_pole = abs(first[_UPWARD]) + abs(second[_UPWARD]) < 1e-14  # then any swing does
    ahead = atan2(second[_ONWARD], first[_ONWARD])
    return ahead if at_pole else one if behind_one <= behind_other else other

"""The best node for an orbit whose argument of periapsis is fixed.

As the node turns, the asymptote goes round a cone about the pole, as the orbit sees it:
aim = centre + cos W·first + sin W·second, where the swing W is RLA less RAAN.
"""

from tradespace.astro.burns.ellipse.anomaly import min_dv_squared
from tradespace.astro.burns.ellipse.point import (
    LONG,
    SHORT,
    burn_costs,
    grazing_w,
    orbit_velocity,
    to_rtn,
)
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, atan2, sincos
from tradespace.numerics.minimise import minimise_angle
from tradespace.numerics.vectors import combine

Cone = tuple[Vector, Vector, Vector]
_STEP = 10.0  # degrees of swing
_PENALTY = 100.0  # no Δv² is this many times 1 + k²
_RADIAL, _TRANSVERSE, _NORMAL = 0, 1, 2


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


@equation("s_pqw")
def point_on_cone(centre: Vector, first: Vector, second: Vector, delta_ra: float) -> Vector:
    sine, cosine = sincos(delta_ra)
    return combine(1.0, centre, 1.0, combine(cosine, first, sine, second))


@equation("ranking_cost")
def tie_broken(dv_squared: float, delta_ra: float) -> float:
    """Of two planes that tie, opportunity 1's has the swing nearer 180°."""
    return dv_squared * (1.0 + 1e-11 * sincos(delta_ra)[1])


@inline
def solve_sinusoid(mean: float, first: float, second: float, value: float) -> tuple[float, float]:
    """The two at which one part of the aim has a value, or the one at which it comes nearest."""
    needed, middle = value - mean, atan2(second, first)
    half = atan2(sqrt(at_least(first * first + second * second - needed * needed, 0.0)), needed)
    return middle - half, middle + half


@inline
def _delta_ras_for_w(cone: Cone, k: float, u: float, w: float) -> tuple[float, float, float]:
    """Those at which the hyperbola's upward speed is w − k, and by how much it cannot be."""
    mean, first, second = cone[0][_RADIAL], cone[1][_RADIAL], cone[2][_RADIAL]
    radial = w * w / at_least(k * w + u, 1e-300) - 1.0
    one, other = solve_sinusoid(mean, first, second, radial)
    return one, other, abs(radial - mean) - sqrt(first * first + second * second)


@inline
def _extra_samples(cone: Cone, k: float, u: float, w: float) -> tuple[float, ...]:
    """Where costs can dip sharply: at that descent, and where the plane holds the asymptote."""
    coplanar = solve_sinusoid(cone[0][_NORMAL], cone[1][_NORMAL], cone[2][_NORMAL], 0.0)
    return coplanar + _delta_ras_for_w(cone, k, u, w)[:2]


@inline
def _cone_at(cone: Cone, anomaly: float) -> Cone:
    return to_rtn(cone[0], anomaly), to_rtn(cone[1], anomaly), to_rtn(cone[2], anomaly)


@inline
def _cost_at_best_anomaly(delta_ra: float, problem: tuple[Vector, float, Cone, float]) -> float:
    speeds, h2_min, (centre, first, second), root = problem
    return tie_broken(
        min_dv_squared(speeds, h2_min, point_on_cone(centre, first, second, delta_ra), root),
        delta_ra,
    )


@inline
def _grazing(anomaly: float, problem: tuple[Vector, float, Cone]) -> tuple[float, float]:
    """The cost and the swing of the better path from this point that touches the floor.

    Where there is none, the cost is high and falls towards where there is.
    """
    speeds, h2_min, cone = problem
    (v_radial, v_transverse), cone = orbit_velocity(speeds, anomaly), _cone_at(cone, anomaly)
    k, u = speeds[2], speeds[0] * v_transverse
    w = grazing_w(k, u, h2_min)
    one, other, shortfall = _delta_ras_for_w(cone, k, u, w)
    if shortfall > 0.0:
        return _PENALTY * (1.0 + k * k) * (1.0 + shortfall), NAN
    best_cost, best = INF, NAN
    for delta_ra in (one, other):
        s_rtn, root = point_on_cone(cone[0], cone[1], cone[2], delta_ra), copysign(1.0, w)
        cost = tie_broken(
            burn_costs(speeds, h2_min, v_radial, v_transverse, s_rtn, root)[0], delta_ra
        )
        best_cost, best = (cost, delta_ra) if cost < best_cost else (best_cost, best)
    return best_cost, best


@inline
def _cost_grazing(anomaly: float, problem: tuple[Vector, float, Cone]) -> float:
    return _grazing(anomaly, problem)[0]


@equation("delta_ra", vectorised=False, costly=True)
def best_delta_ra(
    speeds: Vector, h2_min: float, centre: Vector, first: Vector, second: Vector, skip: float
) -> float:
    """If the burn may be anywhere.

    Each root is searched apart, since one's dip can lie between two samples that the other wins.
    A small island of safe burns can too, so the edge of what is safe is also searched.
    """
    if skip or centre[0] != centre[0]:
        return NAN
    cone, k = (centre, first, second), speeds[2]
    anomaly, best_cost = minimise_angle(
        _cost_grazing, (speeds, h2_min, cone), -_STEP, 360.0, _STEP, (NAN,)
    )
    best, extra_samples = (
        _grazing(anomaly, (speeds, h2_min, cone))[1],
        _extra_samples(cone, k, 1.0, k),
    )
    for root in (SHORT, LONG):
        problem = speeds, h2_min, cone, root
        delta_ra, cost = minimise_angle(
            _cost_at_best_anomaly, problem, -180.0 - _STEP, 180.0, _STEP, extra_samples
        )
        best, best_cost = (delta_ra, cost) if cost < best_cost else (best, best_cost)
    return best


@inline
def _cost_at_fixed_anomaly(
    delta_ra: float, problem: tuple[Vector, float, float, float, Cone, float]
) -> float:
    speeds, h2_min, v_radial, v_transverse, (centre, first, second), root = problem
    s_rtn = point_on_cone(centre, first, second, delta_ra)
    return tie_broken(burn_costs(speeds, h2_min, v_radial, v_transverse, s_rtn, root)[1], delta_ra)


@equation("delta_ra", vectorised=False, costly=True)
def best_delta_ra_at(
    speeds: Vector, h2_min: float, centre: Vector, first: Vector, second: Vector, anomaly: float
) -> float:
    """For a burn at this true anomaly. If none is safe, the one that comes nearest to that."""
    v_radial, v_transverse = orbit_velocity(speeds, anomaly)
    cone = _cone_at((centre, first, second), anomaly)
    k, u = speeds[2], speeds[0] * v_transverse
    best, best_cost = atan2(cone[2][_RADIAL], cone[1][_RADIAL]), 1e300
    extra_samples = (*_extra_samples(cone, k, u, grazing_w(k, u, h2_min)), best, best + 180.0)
    for root in (SHORT, LONG):
        problem = speeds, h2_min, v_radial, v_transverse, cone, root
        delta_ra, cost = minimise_angle(
            _cost_at_fixed_anomaly, problem, -180.0 - _STEP, 180.0, _STEP, extra_samples
        )
        best, best_cost = (delta_ra, cost) if cost < best_cost else (best, best_cost)
    return best


@equation("delta_ra")
def delta_ra_onto_lpip(centre: Vector, first: Vector, second: Vector, cos_beta: float) -> float:
    """Of the two that put periapsis on the LPIP, the one that leaves the smaller turn."""
    one, other = solve_sinusoid(centre[_RADIAL], first[_RADIAL], second[_RADIAL], -cos_beta)
    cost_one = tie_broken(2.0 - point_on_cone(centre, first, second, one)[_TRANSVERSE], one)
    cost_other = tie_broken(2.0 - point_on_cone(centre, first, second, other)[_TRANSVERSE], other)
    at_pole = abs(first[_RADIAL]) + abs(second[_RADIAL]) < 1e-14  # then any swing does
    ahead = atan2(second[_TRANSVERSE], first[_TRANSVERSE])
    return ahead if at_pole else one if cost_one <= cost_other else other

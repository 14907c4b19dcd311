"""The optimal RAAN for a burn from an orbit whose argument of periapsis is fixed.

As the node moves, the asymptote traces a cone about the body's pole. On the orbit's perifocal axes,
ŝ = centre + cos W·first + sin W·second, where W (`delta_ra`) is RLA − RAAN. W is found by sampling
and Brent's method. The package's docstring gives the rest of the notation.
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
_STEP = 10.0  # degrees of RAAN
# No real Δv² reaches this multiple of 1 + k².
_PENALTY = 100.0
_RADIAL, _TRANSVERSE, _NORMAL = 0, 1, 2


@equation("centre", "first", "second")
def cone_of(
    leg: float, sin_dla: float, cos_dla: float, sin_i: float, cos_i: float, argp: float
) -> tuple[Vector, Vector, Vector]:
    """The three vectors that define the asymptote's cone, mirrored for an arrival (`leg` = +1)."""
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
    """Perturb Δv² so that a tie between planes goes to opportunity 1, whose W is nearer 180°."""
    return dv_squared * (1.0 + 1e-11 * sincos(delta_ra)[1])


@inline
def solve_sinusoid(mean: float, first: float, second: float, value: float) -> tuple[float, float]:
    """The two angles W at which mean + first·cos W + second·sin W equals `value`.

    If it never does, both are the angle at which it comes nearest.
    """
    needed, middle = value - mean, atan2(second, first)
    half = atan2(sqrt(at_least(first * first + second * second - needed * needed, 0.0)), needed)
    return middle - half, middle + half


@inline
def _delta_ras_for_w(cone: Cone, k: float, u: float, w: float) -> tuple[float, float, float]:
    """The two W at which the hyperbola's radial speed is w − k, and a shortfall, > 0 if none is."""
    mean, first, second = cone[0][_RADIAL], cone[1][_RADIAL], cone[2][_RADIAL]
    radial = w * w / at_least(k * w + u, 1e-300) - 1.0
    one, other = solve_sinusoid(mean, first, second, radial)
    return one, other, abs(radial - mean) - sqrt(first * first + second * second)


@inline
def _extra_samples(cone: Cone, k: float, u: float, w: float) -> tuple[float, ...]:
    """The angles W at which Δv² can dip sharply: for a coplanar asymptote, and for this w."""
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
    """The Δv² and W of the cheaper departure from this point that grazes the safe altitude.

    If there is none, the cost is a penalty that decreases towards the points that have one.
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
    """The optimal RLA − RAAN, when the true anomaly of the burn is also free.

    The roots are searched separately, since one's minimum can lie between two samples at which the
    other is cheaper. A small island of safe burns can also fall between samples, so the boundary of
    the safe region is searched too.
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
    """The optimal RLA − RAAN at this true anomaly; if none is safe, the nearest to safe."""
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
    """The RLA − RAAN that puts periapsis on the LPIP, with the smaller plane change of the two."""
    one, other = solve_sinusoid(centre[_RADIAL], first[_RADIAL], second[_RADIAL], -cos_beta)
    cost_one = tie_broken(2.0 - point_on_cone(centre, first, second, one)[_TRANSVERSE], one)
    cost_other = tie_broken(2.0 - point_on_cone(centre, first, second, other)[_TRANSVERSE], other)
    # If periapsis or the asymptote is at a pole, every RAAN puts periapsis equally near the LPIP.
    at_pole = abs(first[_RADIAL]) + abs(second[_RADIAL]) < 1e-14
    ahead = atan2(second[_TRANSVERSE], first[_TRANSVERSE])
    return ahead if at_pole else one if cost_one <= cost_other else other

"""One burn from a closed orbit to an ellipse of given energy and direction of apoapsis.

This is the package's problem below escape. The third part of `well` is then −√α, where α is the
orbit's periapsis radius over the ellipse's semi-major axis. At radius r, with ψ the angle to the
apoapsis, the ellipse's eccentricity solves e² − rα·cos ψ·e + rα − 1 = 0. The second root is
positive only beyond the semi-major axis. Each root is flown outbound or inbound, so a point has up
to four `branch`es: a pair of signs, for the way and for the root.

Each branch is searched by sampling and Brent's method, so the search is not exact.
"""

from tradespace.astro.burns.ellipse.node import Cone, point_on_cone, solve_sinusoid, tie_broken
from tradespace.astro.burns.ellipse.point import (
    SAFE_FRACTION,
    SAFE_FRACTION_IN_SEARCH,
    burn_dv_squared,
    is_safe,
    orbit_velocity,
    snap_to_plane,
    to_rtn,
)
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, atan2
from tradespace.numerics.minimise import minimise_angle

_STEP = 5.0  # degrees
_BRANCHES = ((1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0))
_PENALTY = 100.0  # above any Δv², so that a search climbs out of a barred region

Branch = tuple[float, float]


@inline
def _velocity(speeds: Vector, v_transverse: float, s_rtn: Vector, branch: Branch) -> Vector:
    """Upward, onward and normal; NaN if this branch does not exist here."""
    u, cosine, normal = speeds[0] * v_transverse, s_rtn[0], snap_to_plane(s_rtn[2])
    r_over_a, sine = speeds[2] * speeds[2] / u, sqrt(s_rtn[1] * s_rtn[1] + normal * normal)
    e = 0.5 * (
        r_over_a * cosine + branch[1] * sqrt((r_over_a * cosine) ** 2 + 4.0 * (1.0 - r_over_a))
    )
    if not (e >= 0.0 and r_over_a < 2.0):
        return NAN, NAN, NAN
    horizontal = sqrt(u * at_least(1.0 - e * cosine, 0.0))
    if cosine < 0.5:
        v_radial = e * sine * u / horizontal
    else:  # the level speed vanishes towards the zenith, so the energy gives the climb
        v_radial = sqrt(at_least(u * (2.0 - r_over_a) - horizontal * horizontal, 0.0))
    if sine < 1e-14:  # any plane holds the apse line, and the orbit's is taken
        return v_radial, horizontal, 0.0
    signed_scale = branch[0] * horizontal / sine
    return branch[0] * v_radial, signed_scale * s_rtn[1], signed_scale * normal


@inline
def _cost(speeds: Vector, h2_min: float, anomaly: float, s_rtn: Vector, branch: Branch) -> float:
    """Δv²; or a penalty that falls towards where the branch exists and clears the floor."""
    v_radial, v_transverse = orbit_velocity(speeds, anomaly)
    velocity, u = _velocity(speeds, v_transverse, s_rtn, branch), speeds[0] * v_transverse
    if velocity[0] != velocity[0]:
        r_over_a = speeds[2] * speeds[2] / u
        return _PENALTY * (4.0 + abs(r_over_a - 1.0) - s_rtn[0])
    if not is_safe(velocity, u, SAFE_FRACTION_IN_SEARCH * h2_min):
        return _PENALTY * (2.0 - (velocity[1] ** 2 + velocity[2] ** 2) / (h2_min * u * u))
    return burn_dv_squared(velocity, v_radial, v_transverse)


@equation("velocity", "dv_squared", "out_of_reach", vectorised=False)
def cheapest_transfer(
    speeds: Vector, h2_min: float, anomaly: float, s_rtn: Vector
) -> tuple[Vector, float, float]:
    """The cheapest branch at one point. An outbound branch always clears the floor."""
    v_radial, v_transverse = orbit_velocity(speeds, anomaly)
    best, best_cost = (NAN, NAN, NAN), INF
    for branch in _BRANCHES:
        velocity = _velocity(speeds, v_transverse, s_rtn, branch)
        dv_squared = burn_dv_squared(velocity, v_radial, v_transverse)
        if dv_squared < best_cost and is_safe(
            velocity, speeds[0] * v_transverse, SAFE_FRACTION * h2_min
        ):
            best, best_cost = velocity, dv_squared
    well_posed = speeds[2] == speeds[2] and s_rtn[0] == s_rtn[0]
    return (
        best,
        best_cost if best_cost < INF else NAN,
        1.0 if best_cost == INF and well_posed else 0.0,
    )


# A search turns the apoapsis's direction round a cone, by an angle, and moves the burn's true
# anomaly. If the cone `follows` the burn, it is given as the burn point sees it.
Problem = tuple[Vector, float, Cone, float, Branch]  # well, floor, cone, follows, branch


@inline
def _cost_at(anomaly: float, fixed: tuple[Problem, Vector]) -> float:
    (speeds, h2_min, _, cone_is_rtn, branch), s_pqw = fixed
    return _cost(speeds, h2_min, anomaly, s_pqw if cone_is_rtn else to_rtn(s_pqw, anomaly), branch)


@inline
def _best_anomaly(angle: float, fixed: tuple[Problem, float]) -> tuple[float, float]:
    problem, anomaly = fixed
    s_pqw = point_on_cone(problem[2][0], problem[2][1], problem[2][2], angle)
    if anomaly == anomaly:
        return anomaly, _cost_at(anomaly, (problem, s_pqw))
    extra_samples = (
        atan2(s_pqw[1], s_pqw[0]),
        atan2(-s_pqw[1], -s_pqw[0]),
    )  # nearest the zenith and the nadir
    return minimise_angle(
        _cost_at, (problem, s_pqw), -180.0 - _STEP, 180.0 + _STEP, _STEP, extra_samples
    )


@inline
def _cost_of_angle(angle: float, fixed: tuple[Problem, float]) -> float:
    return tie_broken(_best_anomaly(angle, fixed)[1], angle)


@equation("angle", "anomaly", vectorised=False, costly=True)
def best_burn(
    speeds: Vector,
    h2_min: float,
    centre: Vector,
    first: Vector,
    second: Vector,
    cone_is_rtn: float,
    angle: float,
    anomaly: float,
    skip: float,
) -> tuple[float, float]:
    """The cone's angle and the true anomaly. Either is kept as given, or chosen if it is NaN."""
    best, best_cost = (NAN, NAN), INF
    if skip or speeds[2] != speeds[2] or centre[0] != centre[0]:
        return best
    cone = centre, first, second
    extra_samples = solve_sinusoid(
        centre[2], first[2], second[2], 0.0
    )  # the plane holds the apoapsis
    beyond_axis = speeds[2] * speeds[2] > speeds[0] * (speeds[0] - speeds[1])
    for branch in _BRANCHES:
        if branch[1] < 0.0 and not beyond_axis:
            continue
        fixed, best_angle = ((speeds, h2_min, cone, cone_is_rtn, branch), anomaly), angle
        if angle != angle:
            best_angle = minimise_angle(
                _cost_of_angle, fixed, -180.0 - _STEP, 180.0 + _STEP, _STEP, extra_samples
            )[0]
        best_anomaly, cost = _best_anomaly(best_angle, fixed)
        ranking_cost = tie_broken(cost, best_angle)
        if ranking_cost < best_cost:
            best, best_cost = (best_angle, best_anomaly), ranking_cost
    return best

"""A single burn from a closed orbit to an ellipse of given C3 and apoapsis direction.

This is the package's problem for a negative C3, in the same notation, with ŝ towards the target's
apoapsis. k is −√α, where α is the orbit's periapsis radius over the target's semi-major axis. At
radius r, the target's eccentricity solves e² − rα·cos ψ·e + rα − 1 = 0, whose second root is
positive only beyond the semi-major axis. Each root can be entered outbound or inbound, so a point
has up to four branches. A `branch` is a pair of signs: the direction, and the root.

Each branch is searched by sampling and Brent's method, so the global minimum is not guaranteed.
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
# This exceeds any real Δv², so that a search moves out of an infeasible region.
_PENALTY = 100.0

Branch = tuple[float, float]


@inline
def _velocity(speeds: Vector, v_transverse: float, s_rtn: Vector, branch: Branch) -> Vector:
    """The RTN velocity after the burn; NaN if this branch does not exist at this point."""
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
    # The horizontal speed vanishes as ŝ nears the zenith, so the energy gives the radial speed.
    else:
        v_radial = sqrt(at_least(u * (2.0 - r_over_a) - horizontal * horizontal, 0.0))
    # Every plane contains the apse line here, so the orbit's own is chosen.
    if sine < 1e-14:
        return v_radial, horizontal, 0.0
    signed_scale = branch[0] * horizontal / sine
    return branch[0] * v_radial, signed_scale * s_rtn[1], signed_scale * normal


@inline
def _cost(speeds: Vector, h2_min: float, anomaly: float, s_rtn: Vector, branch: Branch) -> float:
    """The burn's Δv²; or a penalty that decreases towards where the branch exists and is safe."""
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
    """The velocity and Δv² of the cheapest safe branch at one point, and a flag if none exists.

    An outbound branch is always safe.
    """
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


# A search varies the burn's true anomaly, and an angle that moves ŝ round a cone (see `node`).
# The cone is on the burn point's RTN axes if `cone_is_rtn`, and otherwise on the perifocal axes.
Problem = tuple[Vector, float, Cone, float, Branch]  # speeds, h2_min, cone, cone_is_rtn, branch


@inline
def _cost_at(anomaly: float, fixed: tuple[Problem, Vector]) -> float:
    (speeds, h2_min, _, cone_is_rtn, branch), s_pqw = fixed
    return _cost(speeds, h2_min, anomaly, s_pqw if cone_is_rtn else to_rtn(s_pqw, anomaly), branch)


@inline
def _best_anomaly(angle: float, fixed: tuple[Problem, float]) -> tuple[float, float]:
    """The best true anomaly at this cone angle, unless one is given, and its cost."""
    problem, anomaly = fixed
    s_pqw = point_on_cone(problem[2][0], problem[2][1], problem[2][2], angle)
    if anomaly == anomaly:
        return anomaly, _cost_at(anomaly, (problem, s_pqw))
    extra_samples = (
        atan2(s_pqw[1], s_pqw[0]),
        atan2(-s_pqw[1], -s_pqw[0]),
        # These anomalies put ŝ nearest the zenith and the nadir.
    )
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
    """The optimal cone angle and true anomaly. Each is optimised if NaN, and otherwise kept."""
    best, best_cost = (NAN, NAN), INF
    if skip or speeds[2] != speeds[2] or centre[0] != centre[0]:
        return best
    cone = centre, first, second
    extra_samples = solve_sinusoid(
        centre[2],
        first[2],
        second[2],
        0.0,
        # At these angles the orbit's plane contains the target's apoapsis.
    )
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

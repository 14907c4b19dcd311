"""First guesses for the corrector's anchors, from patched conics. None depends on another cell."""

from typing import Any

from tradespace.astro.twobody.kepler import TWO_PI, anomaly_at_angle, time_at
from tradespace.dynamics.layout import vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, atan2, sincos
from tradespace.numerics.vectors import combine, cross, dot, scale, subtract
from tradespace.trajectories.corrector import anchors
from tradespace.trajectories.corrector.anchors import (
    BY_COST,
    COS_GAMMA,
    MU,
    PLANE_RULE,
    RADIUS,
    SENSE,
    SIN_GAMMA,
    meet_aiming_radius,
    moved_pose,
    plane_measure,
    put_pose,
    roll_to_target,
    unit,
    unit_perpendicular,
)

_BISECTIONS = 24


@inline
def _seed_on_conic(anchor: Any, c3: float, axis: Vector, anomaly: float, normal: Vector) -> Vector:
    """Set an anchor's pose and lead angle from a conic with this C3, and return the plane's normal.

    The axis lies at the true `anomaly`, in degrees, which is mirrored for an arrival. An anomaly of
    0 stands for the asymptote's. The plane starts as the one nearest to `normal`, and is then
    rolled to meet any inclination or B-plane angle.
    """
    meet_aiming_radius(anchor, c3)
    mu, radius = anchor[MU], anchor[RADIUS]
    speed = sqrt(c3 + 2.0 * mu / radius)
    hv_over_mu = radius * speed * speed * anchor[COS_GAMMA] / mu
    e_cos, e_sin = hv_over_mu * anchor[COS_GAMMA] - 1.0, hv_over_mu * anchor[SIN_GAMMA]
    if anomaly == 0.0:
        anomaly = atan2(sqrt(at_least(e_cos * e_cos + e_sin * e_sin - 1.0, 0.0)), -1.0)
    lead = sincos(anchor[SENSE] * anomaly - atan2(e_sin, e_cos))
    anchor[anchors.SIN_LEAD], anchor[anchors.COS_LEAD] = lead
    pose = speed, axis, unit_perpendicular(normal, axis)
    if anchor[PLANE_RULE] != BY_COST:
        derivative = dot(cross(axis, pose[2]), vector_at(anchor, anchors.POLE))
        pose = moved_pose(
            pose,
            (0.0, 0.0, 0.0),
            roll_to_target(anchor, plane_measure(anchor, pose), derivative)[0],
        )
    put_pose(anchor, pose)
    return pose[2]


@inline
def seed_on_hyperbola(anchor: Any, excess: Vector) -> None:
    """Seed an anchor from the hyperbola that has this v∞ vector."""
    axis, pole = scale(anchor[SENSE], unit(excess)), vector_at(anchor, anchors.POLE)
    # An asymptote along the pole has no least inclined plane, so an arbitrary one is used.
    normal = pole if abs(dot(pole, axis)) < 1.0 - 1e-9 else cross(pole, (0.48, 0.6, 0.64))
    _seed_on_conic(anchor, dot(excess, excess), axis, 0.0, normal)


@inline
def _eccentricity(periapsis: float, distance: float, anomaly: float) -> float:
    """The eccentricity of the conic with this periapsis radius, and this distance at `anomaly`."""
    return (distance - periapsis) / (periapsis - distance * sincos(anomaly)[1])


@inline
def _anomaly_reached(mu: float, periapsis: float, distance: float, seconds: float) -> float:
    """The true anomaly at which a conic reaches `distance` this many seconds after periapsis.

    It is found by bisection over the conics with this periapsis radius, and may be past apoapsis.
    """
    ratio = periapsis / distance
    low = atan2(sqrt(1.0 - ratio * ratio), ratio)
    high = 180.0 + 2.0 * atan2(sqrt(ratio), sqrt(1.0 - ratio))
    for _ in range(_BISECTIONS):
        anomaly = 0.5 * (low + high)
        e = _eccentricity(periapsis, distance, anomaly)
        alpha = (1.0 - e) / periapsis
        tau = time_at(periapsis, e, alpha, anomaly_at_angle(periapsis, e, anomaly))
        tau += TWO_PI / (alpha * sqrt(alpha)) if tau < 0.0 else 0.0
        low, high = (anomaly, high) if tau < sqrt(mu) * seconds else (low, anomaly)
    return 0.5 * (low + high)


@inline
def seed_lunar_conic(anchor: Any, moon_r: Vector, moon_v: Vector, seconds: float) -> Vector:
    """Seed Earth's anchor from a conic through the Moon's centre, and return v∞ at the Moon.

    `moon_r` and `moon_v` are the Moon's geocentric state at the lunar end of the transfer.
    """
    mu, distance, axis = anchor[MU], sqrt(dot(moon_r, moon_r)), unit(moon_r)
    periapsis = anchor[RADIUS] * anchor[COS_GAMMA] * anchor[COS_GAMMA]  # as on a parabola
    anomaly = _anomaly_reached(mu, periapsis, distance, seconds)
    e, (sine, cosine) = _eccentricity(periapsis, distance, anomaly), sincos(anomaly)
    normal = _seed_on_conic(
        anchor, mu * (e - 1.0) / periapsis, axis, anomaly, cross(moon_r, moon_v)
    )
    mu_over_h = sqrt(mu / (periapsis * (1.0 + e)))
    radial_speed, transverse_speed = (
        anchor[SENSE] * mu_over_h * e * sine,
        mu_over_h * (1.0 + e * cosine),
    )
    return subtract(combine(radial_speed, axis, transverse_speed, cross(normal, axis)), moon_v)

"""The first pose of each anchor, from patched conics. No seed depends on another cell."""

from typing import Any

from tradespace.astro.twobody.kepler import TWO_PI, anomaly_at_angle, time_at
from tradespace.dynamics.layout import vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, atan2, sincos
from tradespace.numerics.vectors import combine, cross, dot, scale, subtract
from tradespace.trajectories.corrector import anchors
from tradespace.trajectories.corrector.anchors import (
    CHEAPEST,
    COS_CLIMB,
    MU,
    RADIUS,
    RULE,
    SENSE,
    SIN_CLIMB,
    across,
    measure,
    meet_aim,
    moved,
    put_pose,
    roll_to_goal,
    unit,
)

_HALVINGS = 24


@inline
def _settle(anchor: Any, c3: float, axis: Vector, anomaly: float, normal: Vector) -> Vector:
    """Pose an anchor on a conic, and return the normal to the plane that its rule gives.

    The axis is at this true anomaly, or along the asymptote if that is 0. The plane starts as the
    one nearest to `normal`.
    """
    meet_aim(anchor, c3)
    mu, radius = anchor[MU], anchor[RADIUS]
    speed = sqrt(c3 + 2.0 * mu / radius)
    along = radius * speed * speed * anchor[COS_CLIMB] / mu
    e_cos, e_sin = along * anchor[COS_CLIMB] - 1.0, along * anchor[SIN_CLIMB]
    if anomaly == 0.0:
        anomaly = atan2(sqrt(at_least(e_cos * e_cos + e_sin * e_sin - 1.0, 0.0)), -1.0)
    lead = sincos(anchor[SENSE] * anomaly - atan2(e_sin, e_cos))
    anchor[anchors.SIN_LEAD], anchor[anchors.COS_LEAD] = lead
    pose = speed, axis, across(normal, axis)
    if anchor[RULE] != CHEAPEST:
        slope = dot(cross(axis, pose[2]), vector_at(anchor, anchors.POLE))
        pose = moved(pose, (0.0, 0.0, 0.0), roll_to_goal(anchor, measure(anchor, pose), slope)[0])
    put_pose(anchor, pose)
    return pose[2]


@inline
def on_hyperbola(anchor: Any, excess: Vector) -> None:
    axis, pole = scale(anchor[SENSE], unit(excess)), vector_at(anchor, anchors.POLE)
    normal = pole if abs(dot(pole, axis)) < 1.0 - 1e-9 else cross(pole, (0.48, 0.6, 0.64))
    _settle(anchor, dot(excess, excess), axis, 0.0, normal)


@inline
def _eccentricity(periapsis: float, distance: float, anomaly: float) -> float:
    return (distance - periapsis) / (periapsis - distance * sincos(anomaly)[1])


@inline
def _anomaly_reached(mu: float, periapsis: float, distance: float, seconds: float) -> float:
    """The true anomaly at this distance and time after periapsis, which may be past apoapsis."""
    ratio = periapsis / distance
    low = atan2(sqrt(1.0 - ratio * ratio), ratio)
    high = 180.0 + 2.0 * atan2(sqrt(ratio), sqrt(1.0 - ratio))
    for _ in range(_HALVINGS):
        anomaly = 0.5 * (low + high)
        e = _eccentricity(periapsis, distance, anomaly)
        alpha = (1.0 - e) / periapsis
        tau = time_at(periapsis, e, alpha, anomaly_at_angle(periapsis, e, anomaly))
        tau += TWO_PI / (alpha * sqrt(alpha)) if tau < 0.0 else 0.0
        low, high = (anomaly, high) if tau < sqrt(mu) * seconds else (low, anomaly)
    return 0.5 * (low + high)


@inline
def towards_moon(anchor: Any, moon_r: Vector, moon_v: Vector, seconds: float) -> Vector:
    """Pose Earth's anchor on a conic through the Moon's centre, and return the excess velocity."""
    mu, distance, axis = anchor[MU], sqrt(dot(moon_r, moon_r)), unit(moon_r)
    periapsis = anchor[RADIUS] * anchor[COS_CLIMB] * anchor[COS_CLIMB]  # as on a parabola
    anomaly = _anomaly_reached(mu, periapsis, distance, seconds)
    e, (sine, cosine) = _eccentricity(periapsis, distance, anomaly), sincos(anomaly)
    normal = _settle(anchor, mu * (e - 1.0) / periapsis, axis, anomaly, cross(moon_r, moon_v))
    rate = sqrt(mu / (periapsis * (1.0 + e)))
    outward, onward = anchor[SENSE] * rate * e * sine, rate * (1.0 + e * cosine)
    return subtract(combine(outward, axis, onward, cross(normal, axis)), moon_v)

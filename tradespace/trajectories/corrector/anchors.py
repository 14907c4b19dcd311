"""An end of a path: a state at a given radius and flight path angle from a body.

The unknowns are its *pose*: the speed, an axis in the orbit's plane that points far along the
path, and the normal to that plane. Where the path goes is nearly linear in the speed and the axis.
It hardly depends on the *roll* of the plane about the axis, which an inclination or a B-plane angle
fixes.
"""

from typing import Any

from tradespace.astro.twobody.aiming import asymptote_of, b_plane_angle_of
from tradespace.astro.twobody.hyperbola import periapsis_from_aim
from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, at_most, atan2, sincos, wrap
from tradespace.numerics.vectors import combine, cross, dot, scale

Pose = tuple[float, Vector, Vector]
# An anchor's floats. SENSE is +1 at a departure and −1 at an arrival. WEIGHT is that of its speed
# in the cost, and the lead is the angle from the position to the axis. A B-plane target has an
# AIMING_RADIUS, from which its RADIUS follows; otherwise that is NaN.
(
    BODY,
    MU,
    RADIUS,
    SENSE,
    SIN_GAMMA,
    COS_GAMMA,
    PLANE_RULE,
    PLANE_TARGET,
    BRANCH,
    WEIGHT,
    AIMING_RADIUS,
) = range(11)
COS_LEAD, SIN_LEAD, SPEED, AXIS, NORMAL, POLE, ANCHOR_SIZE = 11, 12, 13, 14, 17, 20, 23
# The rule for the roll. Its GOAL is the cosine of an inclination, or a B-plane angle, or is unused.
BY_INCLINATION, BY_B_PLANE, BY_COST = 0.0, 1.0, 2.0


@inline
def unit(vector: Vector) -> Vector:
    return scale(1.0 / sqrt(dot(vector, vector)), vector)


@inline
def unit_perpendicular(vector: Vector, axis: Vector) -> Vector:
    """The unit vector nearest to one that is at right angles to the axis."""
    return unit(combine(1.0, vector, -dot(vector, axis), axis))


@inline
def pose_of(anchor: Any) -> Pose:
    return anchor[SPEED], vector_at(anchor, AXIS), vector_at(anchor, NORMAL)


@inline
def put_pose(anchor: Any, pose: Pose) -> None:
    anchor[SPEED] = pose[0]
    put_vector(anchor, AXIS, pose[1])
    put_vector(anchor, NORMAL, pose[2])


@inline
def moved_pose(pose: Pose, change: Vector, roll: float) -> Pose:
    """The pose after a `change` of its speed, and of its axis in and out of the plane, in radians;
    and after a roll, in degrees."""
    speed, axis, normal = pose
    turn = combine(change[1], cross(normal, axis), change[2], normal)
    axis, (sine, cosine) = unit(combine(1.0, axis, 1.0, turn)), sincos(roll)
    normal = unit_perpendicular(normal, axis)
    return speed + change[0], axis, combine(cosine, normal, sine, cross(axis, normal))


@inline
def state_at(anchor: Any, pose: Pose) -> tuple[Vector, Vector]:
    speed, axis, normal = pose
    radial = combine(anchor[COS_LEAD], axis, -anchor[SIN_LEAD], cross(normal, axis))
    v = combine(speed * anchor[SIN_GAMMA], radial, speed * anchor[COS_GAMMA], cross(normal, radial))
    return scale(anchor[RADIUS], radial), v


@inline
def state_partial(anchor: Any, parameter: int) -> tuple[Vector, Vector]:
    """The state's derivative by the speed, by each turn of the axis, or by the roll, per radian."""
    speed, axis, normal = pose = pose_of(anchor)
    r, v = state_at(anchor, pose)
    if parameter == 0:
        return (0.0, 0.0, 0.0), scale(1.0 / speed, v)
    rotation_axis = normal if parameter == 1 else cross(axis, normal) if parameter == 2 else axis
    return cross(rotation_axis, r), cross(rotation_axis, v)


@inline
def meet_aiming_radius(anchor: Any, c3: float) -> None:
    """Move a B-plane target's periapsis to where a hyperbola of this energy has it."""
    if anchor[AIMING_RADIUS] == anchor[AIMING_RADIUS]:
        anchor[RADIUS] = periapsis_from_aim(anchor[MU], c3, anchor[AIMING_RADIUS])
        anchor[SPEED] = sqrt(c3 + 2.0 * anchor[MU] / anchor[RADIUS])


@inline
def plane_measure(anchor: Any, pose: Pose) -> float:
    """The cosine of the inclination; or for a B-plane angle, the degrees past that."""
    pole = vector_at(anchor, POLE)
    if anchor[PLANE_RULE] == BY_INCLINATION:
        return dot(pose[2], pole)
    r, v = state_at(anchor, pose)
    angle = b_plane_angle_of(asymptote_of(anchor[MU], r, v, anchor[SENSE]), pose[2], pole)
    return wrap(angle - anchor[PLANE_TARGET] + 180.0) - 180.0


@inline
def roll_to_target(anchor: Any, value: float, derivative: float) -> tuple[float, float]:
    """From a `measure` and its slope for each radian of roll: the roll that meets the goal, and
    by how many degrees of inclination the nearest plane falls short of it.

    The cosine of the inclination is a sinusoid in the roll. The branch says on which side of its
    crest the plane lies, so that no solution can slide into its twin.
    """
    if anchor[PLANE_RULE] != BY_INCLINATION:
        return -anchor[SENSE] * value, 0.0  # a B-plane angle turns as fast as the plane rolls
    target, amplitude_squared = anchor[PLANE_TARGET], value * value + derivative * derivative
    discriminant = amplitude_squared - target * target
    roll = atan2(derivative, value) + anchor[BRANCH] * atan2(
        sqrt(at_least(discriminant, 0.0)), target
    )
    min_inclination = atan2(
        sqrt(at_least(1.0 - amplitude_squared, 0.0)), sqrt(at_most(amplitude_squared, 1.0))
    )
    shortfall = min_inclination - atan2(sqrt(1.0 - target * target), abs(target))
    return wrap(roll + 180.0) - 180.0, at_least(shortfall, 1e-300) if discriminant < 0.0 else 0.0

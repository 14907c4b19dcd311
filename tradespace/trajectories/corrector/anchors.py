"""An end of a path: a state at a given radius and flight path angle from a body.

What is left free is its *pose*: its speed, an axis in its plane that points far along the path,
and the normal to that plane. Where the path goes is nearly linear in the speed and the axis, and
hardly depends on the *roll* of the plane about the axis, which a rule settles.
"""

from typing import Any

from tradespace.astro.twobody.aiming import aim_angle, asymptote_of
from tradespace.dynamics.integrator import put_vector, vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, at_most, atan2, sincos, wrap
from tradespace.numerics.vectors import combine, cross, dot, scale

Pose = tuple[float, Vector, Vector]
# An anchor. Its sense is +1 at a departure and −1 at an arrival, its weight is that of its speed in
# the cost, and its lead is the angle on to the axis.
BODY, MU, RADIUS, SENSE, SIN_CLIMB, COS_CLIMB, RULE, GOAL, BRANCH, WEIGHT = range(10)
COS_LEAD, SIN_LEAD, SPEED, AXIS, NORMAL, POLE, ANCHOR = 10, 11, 12, 13, 16, 19, 22
# The goal is the cosine of an inclination, or a B-plane angle, or there is none.
INCLINED, AIMED, CHEAPEST = 0.0, 1.0, 2.0


@inline
def unit(vector: Vector) -> Vector:
    return scale(1.0 / sqrt(dot(vector, vector)), vector)


@inline
def across(vector: Vector, axis: Vector) -> Vector:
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
def moved(pose: Pose, change: Vector, roll: float) -> Pose:
    """The `change` is of the speed, and of the axis in its plane and out of it, in radians. The
    roll is in degrees."""
    speed, axis, normal = pose
    turn = combine(change[1], cross(normal, axis), change[2], normal)
    axis, (sine, cosine) = unit(combine(1.0, axis, 1.0, turn)), sincos(roll)
    normal = across(normal, axis)
    return speed + change[0], axis, combine(cosine, normal, sine, cross(axis, normal))


@inline
def state_at(anchor: Any, pose: Pose) -> tuple[Vector, Vector]:
    speed, axis, normal = pose
    up = combine(anchor[COS_LEAD], axis, -anchor[SIN_LEAD], cross(normal, axis))
    v = combine(speed * anchor[SIN_CLIMB], up, speed * anchor[COS_CLIMB], cross(normal, up))
    return scale(anchor[RADIUS], up), v


@inline
def measure(anchor: Any, pose: Pose) -> float:
    """What its rule is about: the cosine of its inclination, or how far it is past its aim."""
    pole = vector_at(anchor, POLE)
    if anchor[RULE] == INCLINED:
        return dot(pose[2], pole)
    r, v = state_at(anchor, pose)
    angle = aim_angle(asymptote_of(anchor[MU], r, v, anchor[SENSE]), pose[2], pole)
    return wrap(angle - anchor[GOAL] + 180.0) - 180.0


@inline
def roll_to_goal(anchor: Any, value: float, slope: float) -> tuple[float, float]:
    """From a `measure` and its slope for each radian of roll: the roll that meets the goal, and
    by how many degrees of inclination the nearest plane falls short of it.

    The cosine of the inclination is a sinusoid in the roll. The branch says on which side of its
    crest the plane lies, so that no solution can slide into its twin.
    """
    if anchor[RULE] != INCLINED:
        return -anchor[SENSE] * value, 0.0  # a B-plane angle turns as fast as the plane rolls
    goal, square = anchor[GOAL], value * value + slope * slope
    spare = square - goal * goal
    roll = atan2(slope, value) + anchor[BRANCH] * atan2(sqrt(at_least(spare, 0.0)), goal)
    reach = atan2(sqrt(at_least(1.0 - square, 0.0)), sqrt(at_most(square, 1.0)))
    short = reach - atan2(sqrt(1.0 - goal * goal), abs(goal))
    return wrap(roll + 180.0) - 180.0, at_least(short, 1e-300) if spare < 0.0 else 0.0

"""The parametrisation of the state at each end of a transfer, for the differential corrector.

An *anchor* is one end: a state at a given radius and flight path angle from a body. Its four free
parameters are its *pose*: the speed; a unit *axis* in the orbit plane, which points roughly along
the asymptote, or to the Moon on a lunar transfer; and the plane's unit normal. The position is a
fixed *lead* angle behind the axis.

The far part of the trajectory is nearly linear in the speed and the axis, which are Newton's
unknowns. It hardly depends on the *roll* of the plane about the axis, so the roll is used to meet
an inclination or a B-plane angle. Units are km, seconds and degrees, unless stated.
"""

from typing import Any

from tradespace.astro.twobody.aiming import asymptote_of, b_plane_angle_of
from tradespace.astro.twobody.hyperbola import periapsis_from_aim
from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import at_least, at_most, atan2, sincos, wrap
from tradespace.numerics.vectors import combine, cross, dot, scale

Pose = tuple[float, Vector, Vector]  # the speed, the axis and the normal
# The indices of an anchor's floats. SENSE is +1 at a departure and −1 at an arrival. GAMMA is the
# flight path angle. BRANCH, ±1, selects one of the two planes that have a given inclination. WEIGHT
# is the weight of the speed in the cost. A B-plane target has an AIMING_RADIUS, from which its
# RADIUS follows; any other anchor has NaN there.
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
# The values of PLANE_RULE, which says what fixes the roll. PLANE_TARGET is, respectively, the
# cosine of the inclination, the B-plane angle, or unused.
BY_INCLINATION, BY_B_PLANE, BY_COST = 0.0, 1.0, 2.0


@inline
def unit(vector: Vector) -> Vector:
    return scale(1.0 / sqrt(dot(vector, vector)), vector)


@inline
def unit_perpendicular(vector: Vector, axis: Vector) -> Vector:
    """The unit vector along the part of `vector` that is perpendicular to a unit axis."""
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
    """The pose after a `change` in its three unknowns, and then a `roll` in degrees.

    `change` is in the speed, and in the axis's direction within and out of the plane, in radians.
    """
    speed, axis, normal = pose
    turn = combine(change[1], cross(normal, axis), change[2], normal)
    axis, (sine, cosine) = unit(combine(1.0, axis, 1.0, turn)), sincos(roll)
    normal = unit_perpendicular(normal, axis)
    return speed + change[0], axis, combine(cosine, normal, sine, cross(axis, normal))


@inline
def state_at(anchor: Any, pose: Pose) -> tuple[Vector, Vector]:
    """The body-centred position and velocity of an anchor with this pose."""
    speed, axis, normal = pose
    radial = combine(anchor[COS_LEAD], axis, -anchor[SIN_LEAD], cross(normal, axis))
    v = combine(speed * anchor[SIN_GAMMA], radial, speed * anchor[COS_GAMMA], cross(normal, radial))
    return scale(anchor[RADIUS], radial), v


@inline
def state_partial(anchor: Any, parameter: int) -> tuple[Vector, Vector]:
    """The partial derivative of an anchor's position and velocity with respect to one parameter.

    Parameter 0 is the speed. Parameters 1 and 2 turn the axis within and out of the plane, and 3 is
    the roll; these three are in radians.
    """
    speed, axis, normal = pose = pose_of(anchor)
    r, v = state_at(anchor, pose)
    if parameter == 0:
        return (0.0, 0.0, 0.0), scale(1.0 / speed, v)
    rotation_axis = normal if parameter == 1 else cross(axis, normal) if parameter == 2 else axis
    return cross(rotation_axis, r), cross(rotation_axis, v)


@inline
def meet_aiming_radius(anchor: Any, c3: float) -> None:
    """Set the periapsis radius and speed for this C3, if the anchor is a B-plane target."""
    if anchor[AIMING_RADIUS] == anchor[AIMING_RADIUS]:
        anchor[RADIUS] = periapsis_from_aim(anchor[MU], c3, anchor[AIMING_RADIUS])
        anchor[SPEED] = sqrt(c3 + 2.0 * anchor[MU] / anchor[RADIUS])


@inline
def plane_measure(anchor: Any, pose: Pose) -> float:
    """The value that the roll controls: cos(inclination), or the error in the B-plane angle."""
    pole = vector_at(anchor, POLE)
    if anchor[PLANE_RULE] == BY_INCLINATION:
        return dot(pose[2], pole)
    r, v = state_at(anchor, pose)
    angle = b_plane_angle_of(asymptote_of(anchor[MU], r, v, anchor[SENSE]), pose[2], pole)
    return wrap(angle - anchor[PLANE_TARGET] + 180.0) - 180.0


@inline
def roll_to_target(anchor: Any, value: float, derivative: float) -> tuple[float, float]:
    """The roll that meets the plane's target, and the inclination's shortfall, both in degrees.

    `value` is the `plane_measure`, and `derivative` is its rate per radian of roll. The shortfall
    is 0 if some roll gives the inclination. Otherwise it is positive, and the roll gives the
    nearest plane.

    The cosine of the inclination is a sinusoid in the roll, so it has two solutions. BRANCH says on
    which side of the sinusoid's crest to solve, so that an iteration cannot drift to the other.
    """
    if anchor[PLANE_RULE] != BY_INCLINATION:
        return -anchor[SENSE] * value, 0.0  # A B-plane angle changes one for one with the roll.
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

"""The integrator: adaptive Gauss-Legendre collocation, solved by Picard iteration.

The SIMD lanes are the nodes of one step. So the ephemeris is read without gather instructions, and
no arc's speed or result depends on any other arc. A step is accepted if the last two terms of its
acceleration's Legendre series are within the tolerance. That bounds the error between the nodes;
the error at the step's end is far smaller.

The state is kept relative to a central body, or centre: the one whose sphere of influence (SOI)
contains it. Units are km and seconds, in ICRF. `layout` describes the context, the arc and the
step.
"""

from typing import Any

from tradespace.bodies.series import START, STOP, record_at
from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import (
    ACCELERATION,
    BODY_COUNT,
    POSITION,
    SCRATCH,
    SELF,
    LaneVector,
    add_scaled,
    apply_weights,
    in_lane,
    put_rows,
    put_vector,
    rows_at,
    vector_at,
)
from tradespace.dynamics.point_masses import (
    MU,
    OBLATENESS,
    POLE,
    RADIUS,
    SOI_RADIUS,
    add_gravity,
    body_row,
    body_state,
    locate_bodies,
    vector_to_body,
)
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import BYTES, WIDTH, fused, greatest, lanes_at
from tradespace.native.primitives import call, copysign, doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.vectors import combine, cross, dot, subtract

_TOLERANCE = 1e-9  # the error of a step, relative to the distance from the centre
_CONVERGED, _NEARLY_CONVERGED = 1e-14, 1e-7  # the relative change of position in one Picard pass
_WEAK = 1e-7  # A third body is weak if μh²/d³ is below this, for a step h and a distance d.
_MAX_PASSES, _MAX_STEPS = 24, 20_000
_PAST_KNOT = 1e-3  # seconds ahead, so that a step from a knot finds the next ephemeris record


@inline
def _collocate(
    context: Any, centre: int, h: float, r: Vector, v: Vector, centre_acceleration: LaneVector
) -> int:
    """Solve one step of length h from r and v, by Picard iteration on the positions at the nodes.

    The positions and accelerations are stored in the step. The centre and any strong third body are
    evaluated in every pass. A weak third body is evaluated only twice: at the first guess, and once
    the iteration has nearly converged.

    Returns a bit mask of the strong bodies, or 0 if the iteration does not converge.
    """
    times, r_squared = h * lanes_at(context[layout.WEIGHTS])[collocation.NODES], dot(r, r)
    straight_line, mu_over_r3 = (
        add_scaled(r, times, v),
        body_row(context, centre)[MU] / (r_squared * sqrt(r_squared)),
    )
    # The first guess falls towards the centre, at a little under the starting acceleration.
    positions = add_scaled(straight_line, times * times * (-0.4 * mu_over_r3), r)
    # The frame moves with the centre, so the centre's acceleration is subtracted.
    weak_acceleration = indirect = (
        0.0 - centre_acceleration[0],
        0.0 - centre_acceleration[1],
        0.0 - centre_acceleration[2],
    )
    strong_bodies, change_squared, weak_updated = 0, INF, False
    for picard_pass in range(_MAX_PASSES):
        if picard_pass == 0 or (
            not weak_updated and change_squared < _NEARLY_CONVERGED * _NEARLY_CONVERGED * r_squared
        ):
            weak_acceleration, weak_updated = indirect, picard_pass > 0
            for body in range(context[BODY_COUNT]):
                if not strong_bodies >> body & 1:
                    with_body, gradient = add_gravity(context, body, positions, weak_acceleration)
                    if not weak_updated and (body == centre or greatest(gradient) * h * h > _WEAK):
                        strong_bodies |= 1 << body
                    else:
                        weak_acceleration = with_body
        acceleration, body = weak_acceleration, 0
        while strong_bodies >> body:
            if strong_bodies >> body & 1:
                acceleration = add_gravity(context, body, positions, acceleration)[0]
            body += 1
        put_rows(context, ACCELERATION, acceleration)
        if context[layout.ADD_FORCES]:
            put_rows(context, POSITION, positions)
            call(context[layout.ADD_FORCES], context[SELF], picard_pass, 0, 0)
        previous = positions
        positions = add_scaled(
            straight_line, h * h, apply_weights(context, collocation.TO_POSITIONS, ACCELERATION)
        )
        x, y, z = positions[0] - previous[0], positions[1] - previous[1], positions[2] - previous[2]
        change_squared = greatest(fused(x, x, fused(y, y, z * z)))
        if weak_updated and change_squared < _CONVERGED * _CONVERGED * r_squared:
            put_rows(context, POSITION, positions)
            return strong_bodies
    return 0


@inline
def _clearance_squared(context: Any, strong_bodies: int) -> float:
    """The least squared distance from a node to a strong body, in units of that body's radius."""
    least = INF
    for body in range(context[BODY_COUNT]):
        if strong_bodies >> body & 1:
            distance_squared = vector_to_body(context, body, rows_at(context, POSITION))[1]
            radius = body_row(context, body)[RADIUS]
            least = at_most(-greatest(0.0 - distance_squared) / (radius * radius), least)
    return least


@inline
def _periapsis_squared(body: Any, r: Vector, v: Vector) -> float:
    """The squared periapsis radius of the osculating conic, in units of the body's radius."""
    momentum = cross(r, v)
    semilatus = dot(momentum, momentum) / body[MU]
    e_squared = 1.0 + semilatus * (dot(v, v) / body[MU] - 2.0 / sqrt(dot(r, r)))
    ratio = semilatus / (1.0 + sqrt(at_least(e_squared, 0.0))) / body[RADIUS]
    return ratio * ratio


@inline
def _next_centre(context: Any) -> int:
    """The body with the smallest SOI that contains the step's last node."""
    r, centre, smallest = in_lane(context, POSITION, WIDTH - 1), 0, INF
    for body in range(context[BODY_COUNT]):
        body_position = doubles_at(context[layout.BODY_POSITIONS] + 3 * BYTES * body + BYTES - 8)
        offset = subtract((body_position[0], body_position[WIDTH], body_position[2 * WIDTH]), r)
        soi_radius = body_row(context, body)[SOI_RADIUS]
        if soi_radius < smallest and dot(offset, offset) < soi_radius * soi_radius:
            centre, smallest = body, soi_radius
    return centre


@inline
def _time_scale(mu: float, r: Vector, v: Vector) -> float:
    """The time scale of the motion about the centre, r / √(v² + μ/r), in seconds."""
    r_squared = dot(r, r)
    return sqrt(r_squared / (dot(v, v) + mu / sqrt(r_squared)))


@inline
def _integrate(context: Any, address: int) -> None:
    """Integrate the arc at this address in place, with step-size control and changes of centre.

    The final state is NaN if the step size collapses, or if the arc needs more than _MAX_STEPS.
    """
    arc, step = doubles_at(address), doubles_at(context[layout.STEP])
    table = doubles_at(context[layout.SERIES])
    epoch, time, end = arc[layout.EPOCH], arc[layout.START_TIME], arc[layout.END_TIME]
    r, v, direction = vector_at(arc, layout.R), vector_at(arc, layout.V), copysign(1.0, end - time)
    centre = next_centre = int(arc[layout.START_CENTRE])
    stride, clearance, steps = 1.2, INF, 0  # The stride is the step size over the time scale.
    for k in range(36 if arc[layout.WITH_STM] else 0):
        arc[layout.STM + k] = k % 7 == 0
    while True:
        next_centre = int(arc[layout.END_CENTRE]) if time == end else next_centre
        if next_centre != centre:
            old = body_state(context, centre, epoch, time)
            new = body_state(context, next_centre, epoch, time)
            r = combine(1.0, r, 1.0, subtract(old[0], new[0]))
            v = combine(1.0, v, 1.0, subtract(old[1], new[1]))
            centre = next_centre
        if time == end or steps == _MAX_STEPS or not stride > 1e-9:
            break
        # The centre's acceleration jumps at the knots between its ephemeris records, so a step must
        # not cross one.
        record, steps = record_at(table, centre, epoch + (time + direction * _PAST_KNOT)), steps + 1
        knot = table[record + (STOP if direction > 0.0 else START)] - epoch
        limit = at_most(knot, end) if direction > 0.0 else at_least(knot, end)
        time_scale, remaining = _time_scale(body_row(context, centre)[MU], r, v), abs(limit - time)
        reaches_limit = remaining <= stride * time_scale
        step_end = (
            limit
            if reaches_limit
            else time + direction * at_most(stride * time_scale, 0.6 * remaining)
        )
        step[layout.LENGTH] = h = step_end - time
        step[layout.CENTRE], step[layout.STEP_EPOCH], step[layout.TIME] = centre, epoch, time
        step[layout.START_MASS] = step[layout.END_MASS] = arc[layout.MASS]
        put_vector(step, layout.START_V, v)

        strong_bodies = _collocate(
            context, centre, h, r, v, locate_bodies(context, centre, record, epoch)
        )
        put_rows(context, SCRATCH, apply_weights(context, collocation.TO_SUMS, ACCELERATION))
        tail_a = in_lane(context, SCRATCH, collocation.TAIL)
        tail_b = in_lane(context, SCRATCH, collocation.TAIL + 1)
        error = h * h * sqrt((dot(tail_a, tail_a) + dot(tail_b, tail_b)) / dot(r, r)) / _TOLERANCE
        error = error if strong_bodies and error == error else 1e9
        growth = at_most(0.85 / sqrt(sqrt(sqrt(sqrt(error)))), 4.0)
        used_stride = abs(h) / time_scale
        # The error grows as h¹⁶. A step that a knot or the arc's end cut short says little about
        # how long the next can be, so an accurate step never reduces the stride.
        stride = at_least(used_stride * growth, stride) if growth > 1.0 else used_stride * growth
        if error > 1.0:
            continue

        integral = in_lane(context, SCRATCH, collocation.INTEGRAL)
        double_integral = in_lane(context, SCRATCH, collocation.DOUBLE_INTEGRAL)
        if context[layout.LOCATE] and not arc[layout.EVENT]:
            call(context[layout.LOCATE], context[SELF], address, 0, 0)
            if arc[layout.EVENT]:  # Repeat the step, as far as the event.
                end = arc[layout.END_TIME]
                continue
        if arc[layout.WITH_STM]:
            call(context[layout.VARIATIONAL], context[SELF], address, int(step_end == end), 0)
        start = r, v
        r, v = combine(1.0, r, h, combine(1.0, v, h, double_integral)), combine(1.0, v, h, integral)
        # The periapsis can lie between two nodes. A least distance at under the circular speed is
        # a third body's doing, and the conic's periapsis is then never reached.
        is_fast = dot(v, v) * sqrt(dot(r, r)) > body_row(context, centre)[MU]
        if is_fast and h * dot(*start) < 0.0 < h * dot(r, v):
            clearance = at_most(_periapsis_squared(body_row(context, centre), *start), clearance)
        arc[layout.MASS] = step[layout.END_MASS]
        clearance = at_most(_clearance_squared(context, strong_bodies), clearance)
        time, next_centre = step_end, _next_centre(context)
    nan_if_failed = 0.0 if time == end else NAN
    put_vector(arc, layout.R, (r[0] + nan_if_failed, r[1] + nan_if_failed, r[2] + nan_if_failed))
    put_vector(arc, layout.V, (v[0] + nan_if_failed, v[1] + nan_if_failed, v[2] + nan_if_failed))
    arc[layout.CLEARANCE] = sqrt(clearance)


@inline
def _set_oblateness(context: Any, arc: Any, factor: float) -> None:
    """Write `factor` times the J2 of the arc's two oblate bodies into those bodies' rows.

    A factor of 0 clears them again. If the two are the same body, the first entry is used.
    """
    for first in (layout.OBLATE + layout.OBLATE_SIZE, layout.OBLATE):
        if arc[first + 1] > 0.0:
            row = body_row(context, int(arc[first]))
            row[OBLATENESS] = factor * arc[first + 1]
            put_vector(row, POLE, vector_at(arc, first + 2))


@inline
def integrate(context_address: int, arcs: int, count: int, _: int) -> None:
    """Integrate each of `count` arcs in place. An arc that cannot be integrated ends in NaN."""
    context = integers_at(context_address)
    for address in range(arcs, arcs + 8 * layout.ARC_SIZE * count, 8 * layout.ARC_SIZE):
        arc, checksum = doubles_at(address), 0.0
        for k in range(layout.MASS):
            checksum += arc[k]
        arc[layout.EVENT] = 0.0
        if abs(checksum) < INF:  # The times and the state are all finite.
            _set_oblateness(context, arc, 1.0)
            _integrate(context, address)
            _set_oblateness(context, arc, 0.0)
        else:
            for k in range(layout.R, layout.MASS):
                arc[k] = arc[layout.CLEARANCE] = NAN

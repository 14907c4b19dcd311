"""Integrates an arc by Gauss-Legendre collocation, solved by Picard iteration.

The SIMD lanes are the nodes of one step, so the ephemeris is read with no gather, and no arc waits
on another or shares its bits. A step is accepted if the last terms of its acceleration's Legendre
series are within the tolerance. That bounds the error between the nodes; the end's is far smaller.

The state is kept relative to the body whose sphere of influence holds it.
"""

from typing import Any

from tradespace.bodies.series import START, STOP, record_at
from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import (
    ACCELERATION,
    COUNT,
    POSITION,
    SCRATCH,
    SELF,
    Triple,
    advanced,
    in_lane,
    put_rows,
    put_vector,
    rows_at,
    vector_at,
    weighted,
)
from tradespace.dynamics.point_masses import (
    MU,
    OBLATENESS,
    POLE,
    RADIUS,
    SPHERE,
    add_attraction,
    place_bodies,
    row_of,
    state_of,
    towards,
)
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import BYTES, WIDTH, fused, greatest, lanes_at
from tradespace.native.primitives import call, copysign, doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.vectors import combine, dot, subtract

_TOLERANCE = 1e-9  # of the distance from the centre
_CONVERGED, _NEARLY = 1e-14, 1e-7  # the change in one Picard pass, in the same measure
_WEAK = 1e-7  # μh²/d³, below which a body's attraction is evaluated only twice in a step
_MOST_PASSES, _MOST_STEPS = 24, 20_000
_PAST_KNOT = 1e-3  # seconds


@inline
def _collocate(context: Any, centre: int, h: float, r: Vector, v: Vector, frame: Triple) -> int:
    """Store the positions and accelerations at the nodes. `frame` is the centre's acceleration.

    Returns a bit for each body whose attraction is strong there, or 0 if the iteration diverges.
    """
    times, size = h * lanes_at(context[layout.WEIGHTS])[collocation.NODES], dot(r, r)
    coasting, fall = advanced(r, times, v), row_of(context, centre)[MU] / (size * sqrt(size))
    positions = advanced(coasting, times * times * (-0.4 * fall), r)
    weak = inertial = (0.0 - frame[0], 0.0 - frame[1], 0.0 - frame[2])
    strong, change, renewed = 0, INF, False
    for attempt in range(_MOST_PASSES):
        if attempt == 0 or (not renewed and change < _NEARLY * _NEARLY * size):
            weak, renewed = inertial, attempt > 0
            for body in range(context[COUNT]):
                if not strong >> body & 1:
                    added, gradient = add_attraction(context, body, positions, weak)
                    if not renewed and (body == centre or greatest(gradient) * h * h > _WEAK):
                        strong |= 1 << body
                    else:
                        weak = added
        total, body = weak, 0
        while strong >> body:
            if strong >> body & 1:
                total = add_attraction(context, body, positions, total)[0]
            body += 1
        put_rows(context, ACCELERATION, total)
        if context[layout.ADD_FORCES]:
            put_rows(context, POSITION, positions)
            call(context[layout.ADD_FORCES], context[SELF], attempt, 0, 0)
        before = positions
        positions = advanced(
            coasting, h * h, weighted(context, collocation.TO_POSITIONS, ACCELERATION)
        )
        x, y, z = positions[0] - before[0], positions[1] - before[1], positions[2] - before[2]
        change = greatest(fused(x, x, fused(y, y, z * z)))
        if renewed and change < _CONVERGED * _CONVERGED * size:
            put_rows(context, POSITION, positions)
            return strong
    return 0


@inline
def _clearance_squared(context: Any, strong: int) -> float:
    least = INF
    for body in range(context[COUNT]):
        if strong >> body & 1:
            square = towards(context, body, rows_at(context, POSITION))[1]
            radius = row_of(context, body)[RADIUS]
            least = at_most(-greatest(0.0 - square) / (radius * radius), least)
    return least


@inline
def _next_centre(context: Any) -> int:
    """The body of the smallest sphere of influence that holds the last node."""
    r, centre, smallest = in_lane(context, POSITION, WIDTH - 1), 0, INF
    for body in range(context[COUNT]):
        place = doubles_at(context[layout.PLACES] + 3 * BYTES * body + BYTES - 8)
        apart = subtract((place[0], place[WIDTH], place[2 * WIDTH]), r)
        sphere = row_of(context, body)[SPHERE]
        if sphere < smallest and dot(apart, apart) < sphere * sphere:
            centre, smallest = body, sphere
    return centre


@inline
def _time_scale(mu: float, r: Vector, v: Vector) -> float:
    """The time in which the motion about the centre changes."""
    size = dot(r, r)
    return sqrt(size / (dot(v, v) + mu / sqrt(size)))


@inline
def _integrate(context: Any, address: int) -> None:
    arc, step = doubles_at(address), doubles_at(context[layout.STEP])
    table = doubles_at(context[layout.SERIES])
    epoch, time, end = arc[layout.EPOCH], arc[layout.FIRST], arc[layout.LAST]
    r, v, sense = vector_at(arc, layout.R), vector_at(arc, layout.V), copysign(1.0, end - time)
    centre = following = int(arc[layout.ABOUT])
    stride, clearance, steps = 1.2, INF, 0  # the stride is in units of the time scale
    while True:
        following = int(arc[layout.WANTED]) if time == end else following
        if following != centre:
            old = state_of(context, centre, epoch, time)
            new = state_of(context, following, epoch, time)
            r = combine(1.0, r, 1.0, subtract(old[0], new[0]))
            v = combine(1.0, v, 1.0, subtract(old[1], new[1]))
            centre = following
        if time == end or steps == _MOST_STEPS or not stride > 1e-9:
            break
        # The centre's acceleration jumps between its records, so no step crosses from one.
        record, steps = record_at(table, centre, epoch + (time + sense * _PAST_KNOT)), steps + 1
        knot = table[record + (STOP if sense > 0.0 else START)] - epoch
        limit = at_most(knot, end) if sense > 0.0 else at_least(knot, end)
        scale, left = _time_scale(row_of(context, centre)[MU], r, v), abs(limit - time)
        whole = left <= stride * scale
        until = limit if whole else time + sense * at_most(stride * scale, 0.6 * left)
        step[layout.LENGTH] = h = until - time
        step[layout.CENTRE], step[layout.STEP_EPOCH], step[layout.TIME] = centre, epoch, time
        step[layout.START_MASS] = step[layout.END_MASS] = arc[layout.MASS]
        put_vector(step, layout.START_V, v)

        strong = _collocate(context, centre, h, r, v, place_bodies(context, centre, record, epoch))
        put_rows(context, SCRATCH, weighted(context, collocation.TO_SUMS, ACCELERATION))
        one = in_lane(context, SCRATCH, collocation.TAIL)
        other = in_lane(context, SCRATCH, collocation.TAIL + 1)
        error = h * h * sqrt((dot(one, one) + dot(other, other)) / dot(r, r)) / _TOLERANCE
        error = error if strong and error == error else 1e9
        gain, used = at_most(0.85 / sqrt(sqrt(sqrt(sqrt(error)))), 4.0), abs(h) / scale
        # A step that was cut short says little of how long the next can be.
        stride = at_least(used * gain, stride) if gain > 1.0 else used * gain
        if error > 1.0:
            continue

        gained = in_lane(context, SCRATCH, collocation.INTEGRAL)
        fallen = in_lane(context, SCRATCH, collocation.DOUBLE_INTEGRAL)
        if context[layout.LOCATE] and not arc[layout.EVENT]:
            call(context[layout.LOCATE], context[SELF], address, 0, 0)
            if arc[layout.EVENT]:  # the step is taken again, as far as the event
                end = arc[layout.LAST]
                continue
        if arc[layout.WITH_STM]:
            call(context[layout.VARIATIONAL], context[SELF], address, int(until == end), 0)
        r, v = combine(1.0, r, h, combine(1.0, v, h, fallen)), combine(1.0, v, h, gained)
        arc[layout.MASS] = step[layout.END_MASS]
        clearance = at_most(_clearance_squared(context, strong), clearance)
        time, following = until, _next_centre(context)
    lost = 0.0 if time == end else NAN
    put_vector(arc, layout.R, (r[0] + lost, r[1] + lost, r[2] + lost))
    put_vector(arc, layout.V, (v[0] + lost, v[1] + lost, v[2] + lost))
    arc[layout.CLEARANCE] = sqrt(clearance)


@inline
def _set_oblateness(context: Any, arc: Any, factor: float) -> None:
    """Write the arc's two oblate bodies into their rows. The first wins if they are one body."""
    for first in (layout.OBLATE + layout.OBLATE_BODY, layout.OBLATE):
        if arc[first + 1] > 0.0:
            row = row_of(context, int(arc[first]))
            row[OBLATENESS] = factor * arc[first + 1]
            put_vector(row, POLE, vector_at(arc, first + 2))


@inline
def integrate(context_address: int, arcs: int, count: int, _: int) -> None:
    """Integrate each arc in place. An arc that cannot be integrated ends in NaN."""
    context = integers_at(context_address)
    for address in range(arcs, arcs + 8 * layout.ARC * count, 8 * layout.ARC):
        arc, total = doubles_at(address), 0.0
        for k in range(layout.MASS):
            total += arc[k]
        arc[layout.EVENT] = 0.0
        if abs(total) < INF:
            _set_oblateness(context, arc, 1.0)
            _integrate(context, address)
            _set_oblateness(context, arc, 0.0)
        else:
            for k in range(layout.R, layout.MASS):
                arc[k] = arc[layout.CLEARANCE] = NAN

"""Flies a state from one time to another, by collocation with Picard's iteration.

The lanes are the nodes of one step, so the ephemeris is read with no gather, and no flight waits
on another or shares its bits. A step stands if the last terms of its acceleration's series are
within the tolerance. That bounds the path between the nodes; the step's end is far better.
"""

from typing import Any

from tradespace.bodies.series import START, STOP, record_at
from tradespace.dynamics import collocation
from tradespace.dynamics.forces import (
    COUNT,
    MU,
    PLACES,
    RADIUS,
    SERIES,
    SPHERE,
    WEIGHTS,
    Triple,
    place_bodies,
    pulled,
    row_of,
    state_of,
    towards,
)
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import BYTES, WIDTH, Lanes, fused, greatest, lanes_at, spread
from tradespace.native.primitives import copysign, doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.numerics.vectors import combine, dot, subtract

# A flight: its epoch, the offsets at which it starts and ends, the bodies about which its state is
# given and is wanted, and that state, which becomes the last. Then its least distance from any
# body, in that body's radii, and the steps that it took.
EPOCH, FIRST, LAST, ABOUT, WANTED, R, V, CLEARANCE, STEPS, FLIGHT = 0, 1, 2, 3, 4, 5, 8, 11, 12, 13
_TOLERANCE = 1e-9  # of the distance from the centre
_SETTLED, _NEARLY = 1e-14, 1e-7  # a change from one pass to the next, in the same measure
_WEAK = 1e-7  # μh²/d³, below which a body's pull is worked only twice in a step
_MOST_PASSES, _MOST_STEPS = 24, 20_000
_PAST_KNOT = 1e-3  # seconds


@inline
def vector_at(values: Any, first: int) -> Vector:
    return values[first], values[first + 1], values[first + 2]


@inline
def put_vector(values: Any, first: int, vector: Vector) -> None:
    values[first], values[first + 1], values[first + 2] = vector


@inline
def _kept(field: Any, slot: int, vectors: Triple) -> Any:
    """In memory, where each lane can be read alone."""
    address = field[PLACES] + BYTES * 3 * (field[COUNT] + slot)
    lanes = lanes_at(address)
    lanes[0], lanes[1], lanes[2] = vectors
    return doubles_at(address)


@inline
def _lane(kept: Any, lane: int) -> Vector:
    return kept[lane], kept[WIDTH + lane], kept[2 * WIDTH + lane]


@inline
def _weighed(field: Any, first: int, kept: Any) -> Triple:
    weights = lanes_at(field[WEIGHTS] + BYTES * first)
    x = y = z = spread(0.0)
    for node in range(WIDTH):
        row, (a, b, c) = weights[node], _lane(kept, node)
        x, y, z = fused(row, a, x), fused(row, b, y), fused(row, c, z)
    return x, y, z


@inline
def _along(r: Any, times: Lanes, v: Any) -> Triple:
    return fused(times, v[0], r[0]), fused(times, v[1], r[1]), fused(times, v[2], r[2])


@inline
def _settled(
    field: Any, centre: int, h: float, r: Vector, v: Vector, frame: Triple
) -> tuple[Triple, Triple, int]:
    """The positions and accelerations at the nodes, and a bit for each body that pulls hard there;
    or no bits, if they do not settle. `frame` is the centre's acceleration."""
    times, size = h * lanes_at(field[WEIGHTS])[collocation.NODES], dot(r, r)
    coasting, fall = _along(r, times, v), row_of(field, centre)[MU] / (size * sqrt(size))
    places = _along(coasting, times * times * (-0.4 * fall), r)
    weak = total = inertial = (0.0 - frame[0], 0.0 - frame[1], 0.0 - frame[2])
    strong, change, renewed = 0, INF, False
    for attempt in range(_MOST_PASSES):
        if attempt == 0 or (not renewed and change < _NEARLY * _NEARLY * size):
            weak, renewed = inertial, attempt > 0
            for body in range(field[COUNT]):
                if not strong >> body & 1:
                    added, gradient = pulled(field, body, places, weak)
                    if not renewed and (body == centre or greatest(gradient) * h * h > _WEAK):
                        strong |= 1 << body
                    else:
                        weak = added
        total, body = weak, 0
        while strong >> body:
            if strong >> body & 1:
                total = pulled(field, body, places, total)[0]
            body += 1
        before = places
        pull = _weighed(field, collocation.TO_NODES, _kept(field, 0, total))
        places = _along(coasting, spread(h * h), pull)
        x, y, z = places[0] - before[0], places[1] - before[1], places[2] - before[2]
        change = greatest(fused(x, x, fused(y, y, z * z)))
        if renewed and change < _SETTLED * _SETTLED * size:
            return places, total, strong
    return places, total, 0


@inline
def _clearance(field: Any, strong: int, places: Triple) -> float:
    """Squared."""
    least = INF
    for body in range(field[COUNT]):
        if strong >> body & 1:
            radius, square = row_of(field, body)[RADIUS], towards(field, body, places)[1]
            least = at_most(-greatest(0.0 - square) / (radius * radius), least)
    return least


@inline
def _centre_after(field: Any, places: Triple) -> int:
    """The body of the smallest sphere that holds the last node."""
    r, centre, smallest = _lane(_kept(field, 0, places), WIDTH - 1), 0, INF
    for body in range(field[COUNT]):
        apart = subtract(_lane(doubles_at(field[PLACES] + 3 * BYTES * body), WIDTH - 1), r)
        sphere = row_of(field, body)[SPHERE]
        if sphere < smallest and dot(apart, apart) < sphere * sphere:
            centre, smallest = body, sphere
    return centre


@inline
def _pace(mu: float, r: Vector, v: Vector) -> float:
    """The time in which the motion about the centre changes."""
    size = dot(r, r)
    return sqrt(size / (dot(v, v) + mu / sqrt(size)))


@inline
def _fly(field: Any, flight: Any) -> None:
    table, nodes = doubles_at(field[SERIES]), lanes_at(field[WEIGHTS])[collocation.NODES]
    epoch, time, end = flight[EPOCH], flight[FIRST], flight[LAST]
    r, v, sense = vector_at(flight, R), vector_at(flight, V), copysign(1.0, end - time)
    centre = following = int(flight[ABOUT])
    stride, clearance, steps = 1.2, INF, 0  # the first is in units of the pace
    while True:
        following = int(flight[WANTED]) if time == end else following
        if following != centre:
            old, new = state_of(field, centre, epoch, time), state_of(field, following, epoch, time)
            r = combine(1.0, r, 1.0, subtract(old[0], new[0]))
            v = combine(1.0, v, 1.0, subtract(old[1], new[1]))
            centre = following
        if time == end or steps == _MOST_STEPS or not stride > 1e-9:
            break
        # The centre's acceleration jumps between its records, so no step crosses from one.
        record, steps = record_at(table, centre, epoch + (time + sense * _PAST_KNOT)), steps + 1
        knot = table[record + (STOP if sense > 0.0 else START)] - epoch
        limit = at_most(knot, end) if sense > 0.0 else at_least(knot, end)
        pace, left = _pace(row_of(field, centre)[MU], r, v), abs(limit - time)
        whole = left <= stride * pace
        until = limit if whole else time + sense * at_most(stride * pace, 0.6 * left)
        h = until - time
        first, last = min(time, until), max(time, until)
        frame = place_bodies(field, centre, record, epoch, first, last, fused(h, nodes, time))
        places, pulls, strong = _settled(field, centre, h, r, v, frame)
        sums = _kept(field, 1, _weighed(field, collocation.TO_SUMS, _kept(field, 0, pulls)))
        one, other = _lane(sums, collocation.TAIL), _lane(sums, collocation.TAIL + 1)
        error = h * h * sqrt((dot(one, one) + dot(other, other)) / dot(r, r)) / _TOLERANCE
        error = error if strong and error == error else 1e9
        gain = at_most(0.85 / sqrt(sqrt(sqrt(sqrt(error)))), 4.0)
        used = abs(h) / pace
        # A step that was cut short says little of how long the next can be.
        stride = at_least(used * gain, stride) if gain > 1.0 else used * gain
        if error <= 1.0:
            r = combine(1.0, r, h, combine(1.0, v, h, _lane(sums, collocation.POSITION)))
            v = combine(1.0, v, h, _lane(sums, collocation.VELOCITY))
            clearance = at_most(_clearance(field, strong, places), clearance)
            time, following = until, _centre_after(field, places)
    lost = 0.0 if time == end else NAN
    put_vector(flight, R, (r[0] + lost, r[1] + lost, r[2] + lost))
    put_vector(flight, V, (v[0] + lost, v[1] + lost, v[2] + lost))
    flight[CLEARANCE], flight[STEPS] = sqrt(clearance), steps


@inline
def fly(field: int, flights: int, count: int, _: int) -> None:
    """Each of these, in place. One that cannot be flown ends in NaN."""
    for k in range(count):
        _fly(integers_at(field), doubles_at(flights + 8 * FLIGHT * k))

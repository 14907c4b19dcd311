"""The pull of point masses and their J2, at all of a step's nodes at once.

Positions count from one body, the centre. Its own acceleration is read from its ephemeris, which
holds more than the pull of these masses. A time is an epoch and an offset, since one float of
seconds is good only to a tenth of a microsecond.
"""

from typing import Any

from tradespace.bodies.series import RECORD, SCALE, START, STOP, record_at
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import Lanes, below, fused, lanes_at, root, spread
from tradespace.native.primitives import ROW, TERMS, doubles_at, horner_rows

Triple = tuple[Lanes, Lanes, Lanes]
# A field: how many bodies it has, and the addresses of their series, of their rows, of the
# collocation's weights, and of room for each body's place at the nodes and for two vectors more.
COUNT, SERIES, ROWS, WEIGHTS, PLACES = range(5)
# A body's row. It is the centre within its sphere. Its oblateness is J2 times a radius squared.
MU, RADIUS, SPHERE, OBLATENESS, POLE, BODY_ROW = 0, 1, 2, 3, 4, 7


@inline
def row_of(field: Any, body: int) -> Any:
    return doubles_at(field[ROWS] + 8 * BODY_ROW * body)


@inline
def state_of(field: Any, body: int, epoch: float, offset: float) -> tuple[Vector, Vector]:
    table = doubles_at(field[SERIES])
    record = record_at(table, body, epoch + offset)
    x = ((epoch - table[record + START]) + offset) * table[record + SCALE] - 1.0
    found = horner_rows(x, table, record)
    return (found[0], found[1], found[2]), (found[3], found[4], found[5])


@inline
def _argument(table: Any, record: int, epoch: float, offsets: Lanes) -> Lanes:
    return ((epoch - table[record + START]) + offsets) * table[record + SCALE] - 1.0


@inline
def _position(table: Any, record: int, at: Lanes) -> Triple:
    row = record + ROW * (TERMS - 1)
    x, y, z = spread(table[row]), spread(table[row + 1]), spread(table[row + 2])
    while row > record:
        row -= ROW
        x, y = fused(x, at, table[row]), fused(y, at, table[row + 1])
        z = fused(z, at, table[row + 2])
    return x, y, z


@inline
def place_bodies(
    field: Any, centre: int, record: int, epoch: float, first: float, last: float, offsets: Lanes
) -> Triple:
    """At `offsets` between the first and the last, all within this `record` of the centre's.
    Returns the centre's acceleration."""
    table, places = doubles_at(field[SERIES]), lanes_at(field[PLACES])
    own = _argument(table, record, epoch, offsets)
    origin = _position(table, record, own)
    for body in range(field[COUNT]):
        x, y, z = origin
        if body != centre:
            piece = record_at(table, body, epoch + first)
            x, y, z = _position(table, piece, _argument(table, piece, epoch, offsets))
            while table[piece + STOP] - epoch < last:
                piece += RECORD
                at = _argument(table, piece, epoch, offsets)
                later = _position(table, piece, at)
                x, y = below(at, -1.0, x, later[0]), below(at, -1.0, y, later[1])
                z = below(at, -1.0, z, later[2])
        places[3 * body], places[3 * body + 1] = x - origin[0], y - origin[1]
        places[3 * body + 2] = z - origin[2]
    x = y = z = spread(0.0)
    for power in range(TERMS - 1, 0, -1):
        row, factor = record + ROW * power + 3, power * table[record + SCALE]
        x, y = fused(x, own, factor * table[row]), fused(y, own, factor * table[row + 1])
        z = fused(z, own, factor * table[row + 2])
    return x, y, z


@inline
def towards(field: Any, body: int, r: Triple) -> tuple[Triple, Lanes]:
    """From the spacecraft to a body, and the square of that distance."""
    places = lanes_at(field[PLACES])
    x, y, z = places[3 * body] - r[0], places[3 * body + 1] - r[1], places[3 * body + 2] - r[2]
    return (x, y, z), fused(x, x, fused(y, y, z * z))


@inline
def pulled(field: Any, body: int, r: Triple, total: Triple) -> tuple[Triple, Lanes]:
    """The `total` with a body's pull added, and μ/d³, which is how fast that changes with place."""
    (x, y, z), square = towards(field, body, r)
    row = row_of(field, body)
    along = gradient = row[MU] / (square * root(square))
    ax, ay, az = total
    if row[OBLATENESS] != 0.0:
        inverse = 1.0 / square
        height = x * row[POLE] + y * row[POLE + 1] + z * row[POLE + 2]
        bulge = 1.5 * row[OBLATENESS] * gradient * inverse
        along, polar = along + bulge * (1.0 - 5.0 * height * height * inverse), 2.0 * bulge * height
        ax, ay = fused(polar, row[POLE], ax), fused(polar, row[POLE + 1], ay)
        az = fused(polar, row[POLE + 2], az)
    return (fused(along, x, ax), fused(along, y, ay), fused(along, z, az)), gradient

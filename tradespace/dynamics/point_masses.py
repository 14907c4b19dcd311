"""The gravity of point masses and their J2, with its gradient, at all of a step's nodes at once.

Positions count from one body, the centre. The centre's own acceleration is read from its
ephemeris, which holds more than these masses' attraction. A time is an epoch and an offset, since
one float of seconds is good only to a tenth of a microsecond.
"""

from typing import Any

from tradespace.bodies.series import RECORD, SCALE, START, STOP, record_at
from tradespace.dynamics import layout
from tradespace.dynamics.collocation import NODES
from tradespace.dynamics.layout import COUNT, PLACES, ROWS, SERIES, Triple, advanced, vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import Lanes, below, fused, lanes_at, root, spread
from tradespace.native.primitives import ROW, TERMS, doubles_at, horner_rows

# A body's row. It is the centre within its sphere. Its oblateness is J2 times a radius squared.
MU, RADIUS, SPHERE, OBLATENESS, POLE, BODY_ROW = 0, 1, 2, 3, 4, 7
_POSITION, _VELOCITY = 0, 3  # columns of a series


@inline
def row_of(context: Any, body: int) -> Any:
    return doubles_at(context[ROWS] + 8 * BODY_ROW * body)


@inline
def state_of(context: Any, body: int, epoch: float, offset: float) -> tuple[Vector, Vector]:
    """A body's barycentric position and velocity."""
    table = doubles_at(context[SERIES])
    record = record_at(table, body, epoch + offset)
    found = horner_rows(_argument(table, record, epoch, offset), table, record)
    return (found[0], found[1], found[2]), (found[3], found[4], found[5])


@inline
def _argument(table: Any, record: int, epoch: float, offsets: Any) -> Any:
    return ((epoch - table[record + START]) + offsets) * table[record + SCALE] - 1.0


@inline
def _polynomials(table: Any, first: int, at: Lanes) -> Triple:
    """Three neighbouring columns of a record, by Horner's rule."""
    row = first + ROW * (TERMS - 1)
    x, y, z = spread(table[row]), spread(table[row + 1]), spread(table[row + 2])
    while row > first:
        row -= ROW
        x, y = fused(x, at, table[row]), fused(y, at, table[row + 1])
        z = fused(z, at, table[row + 2])
    return x, y, z


@inline
def _node_times(context: Any) -> Lanes:
    step = doubles_at(context[layout.STEP])
    return fused(step[layout.LENGTH], lanes_at(context[layout.WEIGHTS])[NODES], step[layout.TIME])


@inline
def _at_nodes(context: Any, body: int, column: int) -> Triple:
    """A body's barycentric position or velocity at the nodes, which may span several records."""
    table, step = doubles_at(context[SERIES]), doubles_at(context[layout.STEP])
    epoch, start, offsets = step[layout.STEP_EPOCH], step[layout.TIME], _node_times(context)
    end = start + step[layout.LENGTH]
    record = record_at(table, body, epoch + min(start, end))
    x, y, z = _polynomials(table, record + column, _argument(table, record, epoch, offsets))
    while table[record + STOP] - epoch < max(start, end):
        record += RECORD
        at = _argument(table, record, epoch, offsets)
        later = _polynomials(table, record + column, at)
        x, y = below(at, -1.0, x, later[0]), below(at, -1.0, y, later[1])
        z = below(at, -1.0, z, later[2])
    return x, y, z


@inline
def acceleration_in(table: Any, record: int, epoch: float, offsets: Lanes) -> Triple:
    """A body's barycentric acceleration, from one record of its velocity."""
    at = _argument(table, record, epoch, offsets)
    x = y = z = spread(0.0)
    for power in range(TERMS - 1, 0, -1):
        row, factor = record + ROW * power + _VELOCITY, power * table[record + SCALE]
        x, y = fused(x, at, factor * table[row]), fused(y, at, factor * table[row + 1])
        z = fused(z, at, factor * table[row + 2])
    return x, y, z


@inline
def place_bodies(context: Any, centre: int, record: int, epoch: float) -> Triple:
    """Store each body's position at the nodes, and return the centre's acceleration there.

    The step lies within this one `record` of the centre's series.
    """
    table, places = doubles_at(context[SERIES]), lanes_at(context[PLACES])
    offsets = _node_times(context)
    origin = _polynomials(table, record, _argument(table, record, epoch, offsets))
    for body in range(context[COUNT]):
        x, y, z = origin if body == centre else _at_nodes(context, body, _POSITION)
        places[3 * body], places[3 * body + 1] = x - origin[0], y - origin[1]
        places[3 * body + 2] = z - origin[2]
    return acceleration_in(table, record, epoch, offsets)


@inline
def towards(context: Any, body: int, r: Triple) -> tuple[Triple, Lanes]:
    """The vector from the spacecraft to a body, and the square of its length."""
    places = lanes_at(context[PLACES])
    x, y, z = places[3 * body] - r[0], places[3 * body + 1] - r[1], places[3 * body + 2] - r[2]
    return (x, y, z), fused(x, x, fused(y, y, z * z))


@inline
def velocity_past(context: Any, body: int) -> Triple:
    """The spacecraft's velocity relative to a body, at the nodes."""
    centre = int(doubles_at(context[layout.STEP])[layout.CENTRE])
    apart = advanced(
        _at_nodes(context, centre, _VELOCITY), -1.0, _at_nodes(context, body, _VELOCITY)
    )
    return advanced(layout.rows_at(context, layout.VELOCITY), 1.0, apart)


@inline
def add_attraction(context: Any, body: int, r: Triple, total: Triple) -> tuple[Triple, Lanes]:
    """The `total` acceleration with a body's added; and μ/d³, the scale of its gradient."""
    (x, y, z), square = towards(context, body, r)
    row = row_of(context, body)
    along = gradient = row[MU] / (square * root(square))
    if row[OBLATENESS] != 0.0:
        inverse = 1.0 / square
        height = x * row[POLE] + y * row[POLE + 1] + z * row[POLE + 2]
        bulge = 1.5 * row[OBLATENESS] * gradient * inverse
        along = along + bulge * (1.0 - 5.0 * height * height * inverse)
        total = advanced(total, 2.0 * bulge * height, vector_at(row, POLE))
    return advanced(total, along, (x, y, z)), gradient


@inline
def add_gradient(context: Any, body: int, r: Triple, matrix: Any) -> None:
    """Add the partials of a body's acceleration by the spacecraft's position, by rows."""
    d, square = towards(context, body, r)
    row, inverse = row_of(context, body), 1.0 / square
    scale, pole = row[MU] * inverse * root(inverse), vector_at(row, POLE)
    height = (d[0] * pole[0] + d[1] * pole[1] + d[2] * pole[2]) * inverse
    bulge, sine_square = 1.5 * row[OBLATENESS] * scale * inverse, height * height * square
    radial = (3.0 * scale + bulge * (5.0 - 35.0 * sine_square)) * inverse
    mixed = 10.0 * bulge * height
    for i in range(3):
        by_d, by_pole = radial * d[i] + mixed * pole[i], mixed * d[i] - 2.0 * bulge * pole[i]
        for j in range(3):
            matrix[3 * i + j] += fused(by_d, d[j], by_pole * pole[j])
        matrix[4 * i] -= scale + bulge * (1.0 - 5.0 * sine_square)

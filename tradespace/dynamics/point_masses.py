"""Central and third-body accelerations, with J2, and their gradients, at all of a step's nodes.

Positions are relative to one body, the centre. The indirect term is the centre's own acceleration.
It is read from the ephemeris, which includes more forces than these point masses. A time is an
epoch plus an offset, since one float of seconds resolves only a tenth of a microsecond. Units are
km and seconds, in ICRF.
"""

from typing import Any

from tradespace.bodies.series import RECORD, SCALE, START, STOP, record_at
from tradespace.dynamics import layout
from tradespace.dynamics.collocation import NODES
from tradespace.dynamics.layout import (
    BODY_COUNT,
    BODY_POSITIONS,
    BODY_ROWS,
    SERIES,
    LaneVector,
    add_scaled,
    vector_at,
)
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import Lanes, below, fused, lanes_at, root, spread
from tradespace.native.primitives import ROW, TERMS, doubles_at, horner_rows

# The columns of a body's row of constants. OBLATENESS is J2·R², in km², and POLE is a unit vector.
MU, RADIUS, SOI_RADIUS, OBLATENESS, POLE, BODY_ROW_SIZE = 0, 1, 2, 3, 4, 7
_POSITION, _VELOCITY = 0, 3  # the columns of an ephemeris record


@inline
def body_row(context: Any, body: int) -> Any:
    return doubles_at(context[BODY_ROWS] + 8 * BODY_ROW_SIZE * body)


@inline
def body_state(context: Any, body: int, epoch: float, offset: float) -> tuple[Vector, Vector]:
    """A body's barycentric position and velocity."""
    table = doubles_at(context[SERIES])
    record = record_at(table, body, epoch + offset)
    state = horner_rows(_series_argument(table, record, epoch, offset), table, record)
    return (state[0], state[1], state[2]), (state[3], state[4], state[5])


@inline
def _series_argument(table: Any, record: int, epoch: float, offsets: Any) -> Any:
    """Map times to the variable of an ephemeris record's polynomials, which runs from −1 to 1."""
    return ((epoch - table[record + START]) + offsets) * table[record + SCALE] - 1.0


@inline
def _polynomials(table: Any, first: int, argument: Lanes) -> LaneVector:
    """Evaluate the polynomials in three consecutive columns of a record, by Horner's rule."""
    row = first + ROW * (TERMS - 1)
    x, y, z = spread(table[row]), spread(table[row + 1]), spread(table[row + 2])
    while row > first:
        row -= ROW
        x, y = fused(x, argument, table[row]), fused(y, argument, table[row + 1])
        z = fused(z, argument, table[row + 2])
    return x, y, z


@inline
def _node_times(context: Any) -> Lanes:
    """The times of the step's nodes, as offsets from its epoch."""
    step = doubles_at(context[layout.STEP])
    return fused(step[layout.LENGTH], lanes_at(context[layout.WEIGHTS])[NODES], step[layout.TIME])


@inline
def _motion_at_nodes(context: Any, body: int, column: int) -> LaneVector:
    """A body's barycentric position or velocity at the nodes, which may span several records."""
    table, step = doubles_at(context[SERIES]), doubles_at(context[layout.STEP])
    epoch, start, offsets = step[layout.STEP_EPOCH], step[layout.TIME], _node_times(context)
    end = start + step[layout.LENGTH]
    record = record_at(table, body, epoch + min(start, end))
    x, y, z = _polynomials(table, record + column, _series_argument(table, record, epoch, offsets))
    while table[record + STOP] - epoch < max(start, end):
        record += RECORD
        argument = _series_argument(table, record, epoch, offsets)
        later = _polynomials(table, record + column, argument)
        x, y = below(argument, -1.0, x, later[0]), below(argument, -1.0, y, later[1])
        z = below(argument, -1.0, z, later[2])
    return x, y, z


@inline
def body_acceleration(table: Any, record: int, epoch: float, offsets: Lanes) -> LaneVector:
    """A body's barycentric acceleration: the derivative of one record's velocity polynomials."""
    argument = _series_argument(table, record, epoch, offsets)
    x = y = z = spread(0.0)
    for power in range(TERMS - 1, 0, -1):
        row, factor = record + ROW * power + _VELOCITY, power * table[record + SCALE]
        x, y = fused(x, argument, factor * table[row]), fused(y, argument, factor * table[row + 1])
        z = fused(z, argument, factor * table[row + 2])
    return x, y, z


@inline
def locate_bodies(context: Any, centre: int, record: int, epoch: float) -> LaneVector:
    """Store each body's position relative to the centre, and return the centre's acceleration.

    Both are at the step's nodes. The step must lie within this `record` of the centre's ephemeris.
    """
    table, positions = doubles_at(context[SERIES]), lanes_at(context[BODY_POSITIONS])
    offsets = _node_times(context)
    origin = _polynomials(table, record, _series_argument(table, record, epoch, offsets))
    for body in range(context[BODY_COUNT]):
        x, y, z = origin if body == centre else _motion_at_nodes(context, body, _POSITION)
        positions[3 * body], positions[3 * body + 1] = x - origin[0], y - origin[1]
        positions[3 * body + 2] = z - origin[2]
    return body_acceleration(table, record, epoch, offsets)


@inline
def vector_to_body(context: Any, body: int, r: LaneVector) -> tuple[LaneVector, Lanes]:
    """The vector from the spacecraft to a body, and the square of its length."""
    positions = lanes_at(context[BODY_POSITIONS])
    x, y, z = (
        positions[3 * body] - r[0],
        positions[3 * body + 1] - r[1],
        positions[3 * body + 2] - r[2],
    )
    return (x, y, z), fused(x, x, fused(y, y, z * z))


@inline
def relative_velocity(context: Any, body: int) -> LaneVector:
    """The spacecraft's velocity relative to a body, at the nodes."""
    centre = int(doubles_at(context[layout.STEP])[layout.CENTRE])
    centre_velocity = add_scaled(
        _motion_at_nodes(context, centre, _VELOCITY),
        -1.0,
        _motion_at_nodes(context, body, _VELOCITY),
    )
    return add_scaled(layout.rows_at(context, layout.VELOCITY), 1.0, centre_velocity)


@inline
def add_gravity(
    context: Any, body: int, r: LaneVector, total: LaneVector
) -> tuple[LaneVector, Lanes]:
    """Add one body's point-mass and J2 acceleration to `total`, for a spacecraft at r.

    Also returns μ/d³ at the distance d, which is the scale of that body's gravity gradient.
    """
    (x, y, z), distance_squared = vector_to_body(context, body, r)
    row = body_row(context, body)
    radial_factor = gradient = row[MU] / (distance_squared * root(distance_squared))
    if row[OBLATENESS] != 0.0:
        inverse_square = 1.0 / distance_squared
        along_pole = x * row[POLE] + y * row[POLE + 1] + z * row[POLE + 2]
        j2_factor = 1.5 * row[OBLATENESS] * gradient * inverse_square
        radial_factor = radial_factor + j2_factor * (
            1.0 - 5.0 * along_pole * along_pole * inverse_square
        )
        total = add_scaled(total, 2.0 * j2_factor * along_pole, vector_at(row, POLE))
    return add_scaled(total, radial_factor, (x, y, z)), gradient


@inline
def add_gravity_gradient(context: Any, body: int, r: LaneVector, matrix: Any) -> None:
    """Add one body's gravity gradient ∂a/∂r, with J2, to a 3 × 3 matrix that is stored by rows."""
    d, distance_squared = vector_to_body(context, body, r)
    row, inverse_square = body_row(context, body), 1.0 / distance_squared
    scale, pole = row[MU] * inverse_square * root(inverse_square), vector_at(row, POLE)
    polar = (d[0] * pole[0] + d[1] * pole[1] + d[2] * pole[2]) * inverse_square
    j2_factor, sin2_latitude = (
        1.5 * row[OBLATENESS] * scale * inverse_square,
        polar * polar * distance_squared,
    )
    radial = (3.0 * scale + j2_factor * (5.0 - 35.0 * sin2_latitude)) * inverse_square
    mixed = 10.0 * j2_factor * polar
    for i in range(3):
        by_d, by_pole = radial * d[i] + mixed * pole[i], mixed * d[i] - 2.0 * j2_factor * pole[i]
        for j in range(3):
            matrix[3 * i + j] += fused(by_d, d[j], by_pole * pole[j])
        matrix[4 * i] -= scale + j2_factor * (1.0 - 5.0 * sin2_latitude)

"""The state transition matrix, from the variational equations δr″ = G·δr + H·δr′.

G and H are the partials of the acceleration by position and by velocity. The equations are solved
on the nodes of each step that the integrator accepts, by the same collocation.
"""

from typing import Any

from tradespace.bodies.series import record_at
from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import (
    BY_POSITION,
    BY_VELOCITY,
    SCRATCH,
    Triple,
    advanced,
    in_lane,
    put_rows,
    put_vector,
    rows_at,
    vector_at,
    weighted,
)
from tradespace.dynamics.point_masses import acceleration_in, add_gradient
from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, fused, greatest, lanes_at, spread
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.numerics.vectors import combine, dot

_CONVERGED, _MOST_PASSES = 1e-10, 24  # the change in one Picard pass, relative to the column


@inline
def _product(context: Any, matrix: int, vector: Any) -> Triple:
    m = lanes_at(context[layout.STEP] + BYTES * matrix)
    return (
        fused(m[0], vector[0], fused(m[1], vector[1], m[2] * vector[2])),
        fused(m[3], vector[0], fused(m[4], vector[1], m[5] * vector[2])),
        fused(m[6], vector[0], fused(m[7], vector[1], m[8] * vector[2])),
    )


@inline
def _advance_column(context: Any, column: Any, h: float) -> None:
    r, v = vector_at(column, 0), vector_at(column, 3)
    times = h * lanes_at(context[layout.WEIGHTS])[collocation.NODES]
    positions = coasting = advanced(r, times, v)
    velocities = spread(v[0]), spread(v[1]), spread(v[2])
    tolerance = _CONVERGED * _CONVERGED * (dot(r, r) + h * h * dot(v, v))
    for _ in range(_MOST_PASSES):
        rates = _product(context, BY_POSITION, positions)
        if context[layout.ADD_FORCES]:
            rates = advanced(rates, 1.0, _product(context, BY_VELOCITY, velocities))
        put_rows(context, SCRATCH, rates)
        if context[layout.ADD_FORCES]:
            velocities = advanced(v, h, weighted(context, collocation.TO_VELOCITIES, SCRATCH))
        before = positions
        positions = advanced(coasting, h * h, weighted(context, collocation.TO_POSITIONS, SCRATCH))
        x, y, z = advanced(positions, -1.0, before)
        if greatest(fused(x, x, fused(y, y, z * z))) < tolerance:
            break
    put_rows(context, SCRATCH, weighted(context, collocation.TO_SUMS, SCRATCH))
    fallen = in_lane(context, SCRATCH, collocation.DOUBLE_INTEGRAL)
    put_vector(column, 0, combine(1.0, r, h, combine(1.0, v, h, fallen)))
    put_vector(column, 3, combine(1.0, v, h, in_lane(context, SCRATCH, collocation.INTEGRAL)))


@inline
def _store_last_acceleration(context: Any, arc: Any) -> None:
    """The acceleration at the step's end, relative to the body about which the state is wanted."""
    table, step = doubles_at(context[layout.SERIES]), doubles_at(context[layout.STEP])
    total = rows_at(context, SCRATCH)
    for body, sign in ((step[layout.CENTRE], 1.0), (arc[layout.WANTED], -1.0)):
        epoch, end = arc[layout.EPOCH], arc[layout.LAST]
        record = record_at(table, int(body), epoch + end)
        total = advanced(total, sign, acceleration_in(table, record, epoch, spread(end)))
    put_rows(context, SCRATCH, total)
    put_vector(arc, layout.LAST_ACCELERATION, in_lane(context, SCRATCH, collocation.AT_END))


@inline
def advance(context_address: int, address: int, is_last: int, _: int) -> None:
    """Carry an arc's matrix over one step. The step's sums of the acceleration are in SCRATCH."""
    context, arc = integers_at(context_address), doubles_at(address)
    step = doubles_at(context[layout.STEP])
    if step[layout.TIME] == arc[layout.FIRST]:
        for k in range(36):
            arc[layout.STM + k] = k % 7 == 0
        put_vector(arc, layout.FIRST_ACCELERATION, in_lane(context, SCRATCH, collocation.AT_START))
    if is_last:
        _store_last_acceleration(context, arc)
    gradient = lanes_at(context[layout.STEP] + BYTES * BY_POSITION)
    for k in range(0 if context[layout.ADD_FORCES] else 9):  # other forces have written theirs
        gradient[k] = spread(0.0)
    for body in range(context[layout.COUNT]):
        add_gradient(context, body, rows_at(context, layout.POSITION), gradient)
    for column in range(layout.STM, layout.STM + 36, 6):
        _advance_column(context, doubles_at(address + 8 * column), step[layout.LENGTH])

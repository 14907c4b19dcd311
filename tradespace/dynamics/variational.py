"""The state transition matrix (STM), from the variational equations δr″ = G·δr + H·δr′.

G and H are the Jacobians of the acceleration with respect to position and velocity. The equations
are solved on the nodes of each step that the integrator accepts, by the same collocation.
"""

from typing import Any

from tradespace.bodies.series import record_at
from tradespace.dynamics import collocation, layout
from tradespace.dynamics.layout import (
    POSITION_PARTIALS,
    SCRATCH,
    VELOCITY_PARTIALS,
    LaneVector,
    add_scaled,
    apply_weights,
    in_lane,
    put_rows,
    put_vector,
    rows_at,
    vector_at,
)
from tradespace.dynamics.point_masses import add_gravity_gradient, body_acceleration
from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, fused, greatest, lanes_at, spread
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.numerics.vectors import combine, dot

_CONVERGED, _MAX_PASSES = 1e-10, 24  # the change in one Picard pass, relative to the column


@inline
def _matrix_product(context: Any, matrix: int, vector: Any) -> LaneVector:
    """Multiply a vector by the 3 × 3 matrix that starts at this row of the step, at every node."""
    m = lanes_at(context[layout.STEP] + BYTES * matrix)
    return (
        fused(m[0], vector[0], fused(m[1], vector[1], m[2] * vector[2])),
        fused(m[3], vector[0], fused(m[4], vector[1], m[5] * vector[2])),
        fused(m[6], vector[0], fused(m[7], vector[1], m[8] * vector[2])),
    )


@inline
def _advance_column(context: Any, column: Any, h: float) -> None:
    """Advance one column (δr, δv) of the STM in place over a step h, by Picard iteration."""
    r, v = vector_at(column, 0), vector_at(column, 3)
    times = h * lanes_at(context[layout.WEIGHTS])[collocation.NODES]
    positions = straight_line = add_scaled(r, times, v)
    velocities = spread(v[0]), spread(v[1]), spread(v[2])
    tolerance = _CONVERGED * _CONVERGED * (dot(r, r) + h * h * dot(v, v))
    for _ in range(_MAX_PASSES):
        accelerations = _matrix_product(context, POSITION_PARTIALS, positions)
        if context[layout.ADD_FORCES]:
            accelerations = add_scaled(
                accelerations, 1.0, _matrix_product(context, VELOCITY_PARTIALS, velocities)
            )
        put_rows(context, SCRATCH, accelerations)
        if context[layout.ADD_FORCES]:
            velocities = add_scaled(
                v, h, apply_weights(context, collocation.TO_VELOCITIES, SCRATCH)
            )
        previous = positions
        positions = add_scaled(
            straight_line, h * h, apply_weights(context, collocation.TO_POSITIONS, SCRATCH)
        )
        x, y, z = add_scaled(positions, -1.0, previous)
        if greatest(fused(x, x, fused(y, y, z * z))) < tolerance:
            break
    put_rows(context, SCRATCH, apply_weights(context, collocation.TO_SUMS, SCRATCH))
    double_integral = in_lane(context, SCRATCH, collocation.DOUBLE_INTEGRAL)
    put_vector(column, 0, combine(1.0, r, h, combine(1.0, v, h, double_integral)))
    put_vector(column, 3, combine(1.0, v, h, in_lane(context, SCRATCH, collocation.INTEGRAL)))


@inline
def _store_end_acceleration(context: Any, arc: Any) -> None:
    """Store the acceleration at the arc's end, relative to the body END_CENTRE."""
    table, step = doubles_at(context[layout.SERIES]), doubles_at(context[layout.STEP])
    total = rows_at(context, SCRATCH)
    for body, sign in ((step[layout.CENTRE], 1.0), (arc[layout.END_CENTRE], -1.0)):
        epoch, end = arc[layout.EPOCH], arc[layout.END_TIME]
        record = record_at(table, int(body), epoch + end)
        total = add_scaled(total, sign, body_acceleration(table, record, epoch, spread(end)))
    put_rows(context, SCRATCH, total)
    put_vector(arc, layout.END_ACCELERATION, in_lane(context, SCRATCH, collocation.AT_END))


@inline
def advance(context_address: int, address: int, is_last: int, _: int) -> None:
    """Advance an arc's STM over one accepted step.

    SCRATCH must hold the step's acceleration times the weights TO_SUMS.
    """
    context, arc = integers_at(context_address), doubles_at(address)
    step = doubles_at(context[layout.STEP])
    if step[layout.TIME] == arc[layout.START_TIME]:
        put_vector(arc, layout.START_ACCELERATION, in_lane(context, SCRATCH, collocation.AT_START))
    if is_last:
        _store_end_acceleration(context, arc)
    gradient = lanes_at(context[layout.STEP] + BYTES * POSITION_PARTIALS)
    # Any other forces have already written their partials here. Without them, start from zero.
    for k in range(0 if context[layout.ADD_FORCES] else 9):
        gradient[k] = spread(0.0)
    for body in range(context[layout.BODY_COUNT]):
        add_gravity_gradient(context, body, rows_at(context, layout.POSITION), gradient)
    for column in range(layout.STM, layout.STM + 36, 6):
        _advance_column(context, doubles_at(address + 8 * column), step[layout.LENGTH])

"""The memory that the integrator's compiled procedures share: the context, an arc and a step.

Compiled procedures pass only addresses, so each block is a flat array, and the constants here are
its indices. Units are km, seconds and kg, in ICRF.
"""

from typing import Any

from tradespace.dynamics.collocation import TO_VELOCITIES
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import BYTES, WIDTH, Lanes, fused, lanes_at, spread
from tradespace.native.primitives import doubles_at

LaneVector = tuple[Lanes, Lanes, Lanes]  # a 3-vector at each node of a step

# The context is an array of integers, and each thread has its own. It holds:
# - its own address, and the number of bodies;
# - the addresses of the bodies' ephemeris series, their rows of constants, the collocation weights,
#   the bodies' positions at the nodes, and the step;
# - the addresses of three optional procedures that the integrator calls, or 0;
# - the address and length of the list of forces, and of the list of events. Each entry in a list is
#   two addresses: a procedure and its parameters.
SELF, BODY_COUNT, SERIES, BODY_ROWS, WEIGHTS, BODY_POSITIONS, STEP = range(7)
ADD_FORCES, VARIATIONAL, LOCATE, FORCES, FORCE_COUNT, EVENTS, EVENT_COUNT = range(7, 14)

# An arc is an array of floats that holds one initial value problem. Its start and end times are
# offsets from EPOCH. The state R, V is given relative to the body START_CENTRE. Integration
# replaces it by the final state, relative to END_CENTRE, and replaces MASS by the final mass.
# OBLATE has two entries of OBLATE_SIZE floats: a body's index, its J2·R², and its pole. WITH_STM
# asks for the state transition matrix.
EPOCH, START_TIME, END_TIME, START_CENTRE, END_CENTRE, R, V, MASS, OBLATE, WITH_STM = (
    *range(6),
    8,
    11,
    12,
    22,
)
OBLATE_SIZE = 5
# The arc's other results are its least distance from any body, in that body's radii; the number of
# the event that ended it, from 1, or 0 for none; the state transition matrix, by columns; and the
# accelerations at its two ends.
CLEARANCE, EVENT, STM, START_ACCELERATION, END_ACCELERATION, ARC_SIZE = 23, 24, 25, 61, 64, 67

# The step is an array of SIMD rows, with one lane for each collocation node. PERTURBATION is the
# non-gravitational part of the acceleration. POSITION_PARTIALS and VELOCITY_PARTIALS are its 3 × 3
# Jacobians, by rows; `variational` adds the gravity gradient to the first.
POSITION, VELOCITY, ACCELERATION, NODE_MASS, PERTURBATION, MASS_RATE = 1, 4, 7, 10, 11, 14
POSITION_PARTIALS, VELOCITY_PARTIALS, SCRATCH, STEP_ROWS = 15, 24, 33, 39
# Row 0 of the step holds scalars: the central body, the epoch, the step's start as an offset from
# the epoch, its length, the velocity and the mass at its start, and the mass at its end.
CENTRE, STEP_EPOCH, TIME, LENGTH, START_V, START_MASS, END_MASS = 0, 1, 2, 3, 4, 7, 8


@inline
def vector_at(values: Any, first: int) -> Vector:
    return values[first], values[first + 1], values[first + 2]


@inline
def put_vector(values: Any, first: int, vector: Vector) -> None:
    values[first], values[first + 1], values[first + 2] = vector


@inline
def rows_at(context: Any, row: int) -> LaneVector:
    """Read a vector at every node, from three consecutive rows of the step."""
    step = lanes_at(context[STEP])
    return step[row], step[row + 1], step[row + 2]


@inline
def put_rows(context: Any, row: int, vectors: LaneVector) -> None:
    step = lanes_at(context[STEP])
    step[row], step[row + 1], step[row + 2] = vectors


@inline
def in_lane(context: Any, row: int, lane: int) -> Vector:
    """Read the vector in one lane of three consecutive rows of the step."""
    values = doubles_at(context[STEP] + BYTES * row)
    return values[lane], values[WIDTH + lane], values[2 * WIDTH + lane]


@inline
def apply_weights(context: Any, table: int, row: int) -> LaneVector:
    """Multiply three consecutive rows of the step by one of the matrices of collocation weights."""
    weights = lanes_at(context[WEIGHTS] + BYTES * table)
    x = y = z = spread(0.0)
    for node in range(WIDTH):
        column, (a, b, c) = weights[node], in_lane(context, row, node)
        x, y, z = fused(column, a, x), fused(column, b, y), fused(column, c, z)
    return x, y, z


@inline
def add_scaled(start: Any, factor: Any, vector: Any) -> LaneVector:
    """Return start + factor × vector. Either 3-vector may hold floats or lanes."""
    return (
        fused(factor, vector[0], start[0]),
        fused(factor, vector[1], start[1]),
        fused(factor, vector[2], start[2]),
    )


@inline
def update_velocities(context: Any) -> None:
    """Store the velocities at the nodes, by integrating the accelerations."""
    scalars, integral = (
        doubles_at(context[STEP]),
        apply_weights(context, TO_VELOCITIES, ACCELERATION),
    )
    put_rows(context, VELOCITY, add_scaled(vector_at(scalars, START_V), scalars[LENGTH], integral))

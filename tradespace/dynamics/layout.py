"""The three blocks of memory that the compiled parts of the integrator share."""

from typing import Any

from tradespace.dynamics.collocation import TO_VELOCITIES
from tradespace.native.equations import Vector, inline
from tradespace.native.lanes import BYTES, WIDTH, Lanes, fused, lanes_at, spread
from tradespace.native.primitives import doubles_at

LaneVector = tuple[Lanes, Lanes, Lanes]

# The context is integers, and each thread has its own. It has its own address; the count of bodies;
# and the addresses of their series, their rows, the collocation's weights, their positions at the
# nodes, and the step. Then come the procedures that are called back, or 0; and the lists of forces
# and events, each with its length. A list's entry is a procedure and the address of its parameters.
SELF, BODY_COUNT, SERIES, BODY_ROWS, WEIGHTS, BODY_POSITIONS, STEP = range(7)
ADD_FORCES, VARIATIONAL, LOCATE, FORCES, FORCE_COUNT, EVENTS, EVENT_COUNT = range(7, 14)

# An arc is floats: its epoch, the offsets at which it starts and ends, the bodies about which its
# state is given and is wanted, and that state and its mass, which become the last. OBLATE has two
# bodies, each as its index, its J2 times a radius squared, and its pole. Units are km, s and kg.
EPOCH, START_TIME, END_TIME, START_CENTRE, END_CENTRE, R, V, MASS, OBLATE, WITH_STM = (
    *range(6),
    8,
    11,
    12,
    22,
)
OBLATE_SIZE = 5
# Its results: its least distance from any body, in that body's radii; the event that ended it, from
# 1; the state transition matrix, by columns; and the accelerations at its two ends.
CLEARANCE, EVENT, STM, START_ACCELERATION, END_ACCELERATION, ARC_SIZE = 23, 24, 25, 61, 64, 67

# The step is rows of lanes, with a lane for each node. ADDED is the part of the acceleration that
# is not gravity, and BY_POSITION and BY_VELOCITY are its 3 × 3 partials, by rows.
POSITION, VELOCITY, ACCELERATION, NODE_MASS, PERTURBATION, MASS_RATE = 1, 4, 7, 10, 11, 14
POSITION_PARTIALS, VELOCITY_PARTIALS, SCRATCH, STEP_ROWS = 15, 24, 33, 39
# Row 0 holds scalars: the central body, the epoch, the offset and the length of the step, the
# velocity and the mass at its start, and the mass at its end.
CENTRE, STEP_EPOCH, TIME, LENGTH, START_V, START_MASS, END_MASS = 0, 1, 2, 3, 4, 7, 8


@inline
def vector_at(values: Any, first: int) -> Vector:
    return values[first], values[first + 1], values[first + 2]


@inline
def put_vector(values: Any, first: int, vector: Vector) -> None:
    values[first], values[first + 1], values[first + 2] = vector


@inline
def rows_at(context: Any, row: int) -> LaneVector:
    step = lanes_at(context[STEP])
    return step[row], step[row + 1], step[row + 2]


@inline
def put_rows(context: Any, row: int, vectors: LaneVector) -> None:
    step = lanes_at(context[STEP])
    step[row], step[row + 1], step[row + 2] = vectors


@inline
def in_lane(context: Any, row: int, lane: int) -> Vector:
    """One lane of three rows of the step."""
    values = doubles_at(context[STEP] + BYTES * row)
    return values[lane], values[WIDTH + lane], values[2 * WIDTH + lane]


@inline
def apply_weights(context: Any, table: int, row: int) -> LaneVector:
    """A table of the collocation's weights, as a matrix, times each of three rows of the step."""
    weights = lanes_at(context[WEIGHTS] + BYTES * table)
    x = y = z = spread(0.0)
    for node in range(WIDTH):
        column, (a, b, c) = weights[node], in_lane(context, row, node)
        x, y, z = fused(column, a, x), fused(column, b, y), fused(column, c, z)
    return x, y, z


@inline
def add_scaled(start: Any, factor: Any, vector: Any) -> LaneVector:
    """start + time × rate, of three components."""
    return (
        fused(factor, vector[0], start[0]),
        fused(factor, vector[1], start[1]),
        fused(factor, vector[2], start[2]),
    )


@inline
def update_velocities(context: Any) -> None:
    """Fill in the velocities at the nodes, from the accelerations."""
    scalars, integral = (
        doubles_at(context[STEP]),
        apply_weights(context, TO_VELOCITIES, ACCELERATION),
    )
    put_rows(context, VELOCITY, add_scaled(vector_at(scalars, START_V), scalars[LENGTH], integral))

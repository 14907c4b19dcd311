"""The memory of the low-thrust solver.

A *trial* is one start of one cell's problem: a row of floats with a header, then a record for each
leg, then one for each encounter. Lengths are in au, the Sun's GM is 1, masses are fractions of the
greatest launch mass, and angles are in radians. An address is stored as a float.
"""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, WIDTH, lanes_at
from tradespace.native.primitives import doubles_at


def _offsets(*sizes: int) -> Iterator[int]:
    """The start of each field of these sizes, and last their total size."""
    return accumulate(sizes, initial=0)


# A state is p, f, g, h, k, the time from launch, and ln(mass). A load is a thrust vector, in the
# radial, transverse and normal axes, and a mass flow.
STATE_SIZE, TIME, MASS, LOAD_SIZE = 7, 5, 6, 4
# A leg has a constraint for each element of its last state, and may have some that hold its
# distance from the Sun at chosen steps. A vehicle's curve can have several tangents.
RADIUS_ROWS, MAX_TANGENTS, TIERS = 8, 5, 5
CONVERGED, UNFINISHED, FAILED = 0.0, 1.0, 2.0

# The header. Its first three lines state the problem; `power` describes the engine's and the
# vehicle's tables. `FIXED_MASS` is a given launch mass over the vehicle's greatest, or 0. The next
# two lines are settings: with `CAUTION` a step has only the least thrust available over it, and if
# `PINNED` no v∞ may change. The last line is the iteration's state.
(
    LEGS, ENGINE, TIER_COUNT, THRUST_UNIT, FLOW_UNIT, ARRAY_POWER, BUS_POWER, DECAY, COAST,
    ARRAY_FIT, VEHICLE, TANGENTS, VEHICLE_POLE, FIXED_MASS,
    MIN_RADIUS, MAX_RADIUS, RADIUS_ROW_COUNT, ARRIVAL_PRICE, ESCAPE_SQUARED,
    POWER_SMOOTHING, C3_SMOOTHING, CAUTION, TOLERANCE, GAP_TOLERANCE, MAX_ITERATIONS, PINNED,
    OLD_MESH, NEW_MESH,
    DAMPING, REWARD, OUTCOME, ITERATIONS, RESIDUAL, GAP, VEHICLE_MULTIPLIERS, HEADER_SIZE,
) = _offsets(*[1] * 9, 5, 1, 1, 3, *[1] * 21, MAX_TANGENTS)  # fmt: skip

# A leg. `AXES` are those of its own frame, and each end is a body's position and velocity. All are
# in ICRF. `SWEPT` is the change in true longitude. `HELD` has the place of each
# constraint on the radius, as a fraction of the steps: positive for the lower limit, and negative
# for the upper. They are drawn in by `MARGIN`. The last four fields are results.
(
    AXES, START_BODY, END_BODY, START_TIME, END_TIME, SWEPT, STEP_COUNT, OLD_STEP_COUNT,
    MULTIPLIERS, HELD, MARGIN, DV, THRUST_TIME, NEAREST, FARTHEST, LEG_SIZE,
) = _offsets(9, 6, 6, 1, 1, 1, 1, 1, WIDTH, RADIUS_ROWS, 1, 1, 1, 1, 1)  # fmt: skip

# An encounter. Its variables are `EXCESS`, a v∞ in the direction of the velocity at periapsis;
# `TURN`, a vector across that, whose length is 1 for the lowest flyby; and ln(mass). `SPEEDS`,
# `SINES` and `MAX_MASS` bound the speed, the sine of its declination from `POLE`, and
# ln(mass). `DIRECTION` is that of `EXCESS`, or the one it would take if its speed is zero.
(
    EXCESS, TURN, ENCOUNTER_MASS, SPEEDS, SINES, POLE, MAX_MASS, CIRCULAR_SQUARED, DIRECTION,
    ENCOUNTER_SIZE,
) = _offsets(3, 3, 1, 2, 2, 3, 1, 1, 3)  # fmt: skip
VARIABLES = 7

# A step. The fields before `SAVED_SIZE` are kept between calls, as a row for each step. `THROTTLE`
# is a vector of length up to 1 for each tier of the engine, and `SHARE` is the step's part of
# `SWEPT`. `AVAILABLE` has each tier's thrust and flow, and `SLOPES` their derivatives by power.
# `TRANSITION`, `INFLUENCE` and `DRIFT` are the linear model of the step, by rows. `SENSITIVITY` has
# the derivatives of each of the leg's constraints by the step's load.
(
    START, END, THROTTLE, SHARE, LOAD, POWER, AVAILABLE, SAVED_SIZE,
) = _offsets(STATE_SIZE, STATE_SIZE, 3 * TIERS, 1, LOAD_SIZE, 1, 2 * TIERS)  # fmt: skip
(
    _, COS, SIN, INVERSE_MASS, POWER_SPREAD, POWER_BY_RADIUS, POWER_BY_TIME, GATE, RADII,
    CLEARANCES, SLOPES, IMPULSE, TRANSITION, INFLUENCE, DRIFT, NEW_THROTTLE, NEW_LOAD, LAST_CHANGE,
    CHANGE, SENSITIVITY, STEP_SIZE,
) = _offsets(
    SAVED_SIZE, *[1] * 7, 2, 2, 2 * TIERS, 1, STATE_SIZE**2, STATE_SIZE * LOAD_SIZE,
    STATE_SIZE, 3 * TIERS, LOAD_SIZE, 3, STATE_SIZE, LOAD_SIZE * (WIDTH - 1),
)  # fmt: skip
BLOCK_BYTES = STEP_SIZE * BYTES

# The workspace is a table of these addresses and counts. `BLOCKS` holds every leg's steps, in
# blocks of `WIDTH` whose lanes are steps. The dual has `ROWS` constraints, `LEG_ROWS` of them for
# each leg and the vehicle's last. `JACOBIAN` has their derivatives by the encounters' variables.
(
    TRIAL, ROWS, LEG_ROWS, BLOCKS, SCRATCH, CONSTANTS, JACOBIAN, HESSIAN, GRADIENT, DUAL, PRIOR,
    CANDIDATE, DIRECTION_OF_STEP, IS_INEQUALITY, PULL, STIFFNESS, NEW_VARIABLES, END_MODELS,
    WORKSPACE_SIZE,
) = range(19)  # fmt: skip
SCRATCH_ROWS = 160
# A leg's end model is the offset of its first state, and that state's derivatives by the variables
# of the encounter before it; then the derivatives of `SWEPT` by those of the encounter after it.
START_OFFSET, START_JACOBIAN, SWEPT_JACOBIAN, END_MODEL_SIZE = _offsets(
    STATE_SIZE, STATE_SIZE * VARIABLES, VARIABLES
)


@inline
def header_of(work: Any) -> Any:
    return doubles_at(work[TRIAL])


@inline
def leg_count(work: Any) -> int:
    return int(doubles_at(work[TRIAL])[LEGS])


@inline
def leg_at(work: Any, k: int) -> Any:
    return doubles_at(work[TRIAL] + 8 * (HEADER_SIZE + k * LEG_SIZE))


@inline
def encounter_at(work: Any, k: int) -> Any:
    """Encounter k, which is the one that starts leg k."""
    start = HEADER_SIZE + leg_count(work) * LEG_SIZE
    return doubles_at(work[TRIAL] + 8 * (start + k * ENCOUNTER_SIZE))


@inline
def steps_of(work: Any, k: int) -> tuple[int, int]:
    """The index of the first step of leg k, and of the one after its last."""
    first = 0
    for earlier in range(k):
        first += int(leg_at(work, earlier)[STEP_COUNT])
    return first, first + int(leg_at(work, k)[STEP_COUNT])


@inline
def block_at(work: Any, step: int) -> Any:
    """The fields of the block that holds a step, each as `Lanes`."""
    return lanes_at(work[BLOCKS] + (step >> 4) * BLOCK_BYTES)


@inline
def step_at(work: Any, step: int) -> Any:
    """The fields of one step. Field k is at index `WIDTH * k`."""
    return doubles_at(work[BLOCKS] + (step >> 4) * BLOCK_BYTES + 8 * (step & 15))

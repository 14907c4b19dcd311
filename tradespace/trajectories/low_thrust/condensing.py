"""Condenses the steps' linear models into a few constraints on the loads and the encounters.

Constraint i is CONSTANTS[i] + Σ SENSITIVITY·load + JACOBIAN·δvariables. It must be zero, or at
least zero if it is an inequality.
"""

from typing import Any

from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import inline
from tradespace.native.lanes import BYTES, WIDTH, fused, lanes_at, spread, summed
from tradespace.native.primitives import doubles_at, sqrt
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    RADIANS_PER_DEGREE,
    at_least,
    atan2_radians,
    exp,
    sincos,
)
from tradespace.numerics.vectors import combine, dot, scale
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.encounters import END_SIZE, find_ends
from tradespace.trajectories.low_thrust.layout import LOAD_SIZE, STATE_SIZE, VARIABLES
from tradespace.trajectories.low_thrust.power import capability, find_available
from tradespace.trajectories.low_thrust.radius_limits import add_radius_terms, choose_held_steps
from tradespace.trajectories.low_thrust.steps import linearise_block

# Besides the vehicle's tangent at the launch, those this far to each side in squared speed and in
# declination are used. They let the launch settle exactly on a concave corner.
_SQUARED_REACH, _DECLINATION_REACH = 2e-3, 4.0 * RADIANS_PER_DEGREE
_ENDS_AT = (at.SCRATCH_ROWS - 8) * BYTES


@inline
def _place_steps(work: Any, first: int, stop: int, swept: float) -> None:
    """Store the cosine and sine of the true longitude at each step's middle, and 1/mass there."""
    before = 0.0
    for start in range(first, stop, WIDTH):
        steps = at.step_at(work, start)
        for k in range(WIDTH):
            steps[WIDTH * at.COS + k] = before + 0.5 * steps[WIDTH * at.SHARE + k]
            before += steps[WIDTH * at.SHARE + k]
        for k in range(WIDTH):
            angle = DEGREES_PER_RADIAN * swept * steps[WIDTH * at.COS + k]
            steps[WIDTH * at.SIN + k], steps[WIDTH * at.COS + k] = sincos(angle)
            mass = steps[WIDTH * (at.START + at.MASS) + k] + steps[WIDTH * (at.END + at.MASS) + k]
            steps[WIDTH * at.INVERSE_MASS + k] = exp(-0.5 * mass)


@inline
def _sweep_back(work: Any, leg: Any, first: int, stop: int) -> None:
    """Store each step's `SENSITIVITY`. The SIMD lanes here are the leg's constraints.

    The scratch rows are left with their derivatives by each element of the first state, and then
    their constant terms.
    """
    rows, adjoint, entries = (
        work[at.LEG_ROWS],
        lanes_at(work[at.SCRATCH]),
        doubles_at(work[at.SCRATCH]),
    )
    constant, following, loads = STATE_SIZE, STATE_SIZE + 1, 2 * STATE_SIZE + 1
    for i in range(STATE_SIZE + 1):
        adjoint[i] = spread(0.0)
        entries[i * WIDTH + i] = 1.0 * (i < STATE_SIZE)
    for k in range(stop - 1, first - 1, -1):
        step = at.step_at(work, k)
        add_radius_terms(work, leg, step, k - first, entries)
        for j in range(LOAD_SIZE):
            total = spread(0.0)
            for i in range(STATE_SIZE):
                total = fused(adjoint[i], step[WIDTH * (at.INFLUENCE + i * LOAD_SIZE + j)], total)
            adjoint[loads + j] = total
        for j in range(STATE_SIZE):
            total = spread(0.0)
            for i in range(STATE_SIZE):
                total = fused(adjoint[i], step[WIDTH * (at.TRANSITION + i * STATE_SIZE + j)], total)
            adjoint[following + j] = total
        total = adjoint[constant]
        for i in range(STATE_SIZE):
            total = fused(adjoint[i], step[WIDTH * (at.DRIFT + i)], total)
            adjoint[i] = adjoint[following + i]
        adjoint[constant] = total
        for row in range(rows):
            for j in range(LOAD_SIZE):
                value = entries[(loads + j) * WIDTH + row]
                step[WIDTH * (at.SENSITIVITY + row * LOAD_SIZE + j)] = value


@inline
def _join_ends(work: Any, k: int, first: int, stop: int) -> float:
    """Complete the constraints of leg k with its two ends, and return the size of their misses."""
    leg, rows, columns = at.leg_at(work, k), work[at.LEG_ROWS], VARIABLES * (at.leg_count(work) + 1)
    ends, adjoint = doubles_at(work[at.SCRATCH] + _ENDS_AT), doubles_at(work[at.SCRATCH])
    model = doubles_at(work[at.END_MODELS] + 8 * at.END_MODEL_SIZE * k)
    constants = doubles_at(work[at.CONSTANTS] + 8 * rows * k)
    jacobian = doubles_at(work[at.JACOBIAN] + 8 * (rows * k * columns + VARIABLES * k))
    head, tail, last = at.step_at(work, first), at.step_at(work, stop - 1), 7 * END_SIZE
    masses = (
        at.encounter_at(work, k)[at.ENCOUNTER_MASS],
        at.encounter_at(work, k + 1)[at.ENCOUNTER_MASS],
    )
    miss = 0.0
    for i in range(STATE_SIZE):
        start = ends[i] if i < at.TIME else leg[at.START_TIME] if i == at.TIME else masses[0]
        model[at.START_OFFSET + i] = start - head[WIDTH * (at.START + i)]
        miss += abs(model[at.START_OFFSET + i])
        for j in range(VARIABLES):
            slope = ends[(j + 1) * END_SIZE + i] if i < at.TIME and j < 6 else 1.0 * (i + j == 12)
            model[at.START_JACOBIAN + i * VARIABLES + j] = slope
    for j in range(VARIABLES):
        model[at.SWEPT_JACOBIAN + j] = ends[last + (j + 1) * END_SIZE + 5] if j < 6 else 0.0
    for row in range(rows):
        constants[row] = adjoint[STATE_SIZE * WIDTH + row]
        for j in range(2 * VARIABLES):
            jacobian[row * columns + j] = 0.0
        for i in range(STATE_SIZE):
            slope = adjoint[i * WIDTH + row]
            constants[row] += slope * model[at.START_OFFSET + i]
            for j in range(VARIABLES):
                jacobian[row * columns + j] += slope * model[at.START_JACOBIAN + i * VARIABLES + j]
    for i in range(STATE_SIZE):
        target = ends[last + i] if i < at.TIME else leg[at.END_TIME] if i == at.TIME else masses[1]
        reached = tail[WIDTH * (at.END + i)]
        constants[i] += reached - target
        miss += abs(reached - target)
        # A later end longitude extends the last step.
        rate = (reached - tail[WIDTH * (at.START + i)]) / (leg[at.SWEPT] * tail[WIDTH * at.SHARE])
        for j in range(VARIABLES):
            slope = (
                ends[last + (j + 1) * END_SIZE + i]
                if i < at.TIME and j < 6
                else 1.0 * (i + j == 12)
            )
            jacobian[i * columns + VARIABLES + j] = rate * model[at.SWEPT_JACOBIAN + j] - slope
    return miss


@inline
def _limit_launch(work: Any) -> tuple[float, float]:
    """Store the vehicle's constraints. Returns their violation, and their weighted curvature."""
    header, launch = at.header_of(work), at.encounter_at(work, 0)
    columns, first = VARIABLES * (at.leg_count(work) + 1), work[at.LEG_ROWS] * at.leg_count(work)
    excess, pole = vector_at(launch, at.EXCESS), vector_at(header, at.VEHICLE_POLE)
    squared, height = dot(excess, excess), dot(excess, pole)
    width = sqrt(at_least(squared - height * height, 0.0))
    declination, safe = atan2_radians(height, width), squared + 1e-6
    north = scale(1.0 / (safe * (width + 1e-9)), combine(squared, pole, -height, excess))
    is_free = header[at.FIXED_MASS] == 0.0
    load = exp(launch[at.ENCOUNTER_MASS]) if is_free else header[at.FIXED_MASS]
    here = curvature = 0.0
    for k in range(int(header[at.TANGENTS])):
        faster = _SQUARED_REACH * (1.0 * (k == 1) - 1.0 * (k == 2))
        higher = _DECLINATION_REACH * (1.0 * (k == 3) - 1.0 * (k == 4))
        mass, by_squared, by_declination = capability(work, squared + faster, declination + higher)
        mass -= by_squared * faster + by_declination * higher
        here = here if k else mass
        # A tangent that passes under the curve here would cut off part of a convex stretch.
        if k and not mass > here + 1e-9:
            mass, by_squared, by_declination = load + 1.0, 0.0, 0.0
        row = doubles_at(work[at.JACOBIAN] + 8 * (first + k) * columns)
        put_vector(row, at.EXCESS, combine(2.0 * by_squared, excess, by_declination, north))
        row[at.ENCOUNTER_MASS] = -load * is_free
        doubles_at(work[at.CONSTANTS])[first + k] = mass - load
        bend = at_least(-2.0 * by_squared, 0.0) + abs(by_declination) / safe
        curvature += doubles_at(work[at.DUAL])[first + k] * bend
    return (at_least(load - here, 0.0) / load if header[at.TANGENTS] else 0.0), curvature


@inline
def condense(work: Any) -> tuple[float, float]:
    """Linearise the whole trajectory.

    Returns the sum of its defects, misses and violations, and the vehicle's curvature.
    """
    residual, curvature = _limit_launch(work)
    for k in range(at.leg_count(work)):
        find_ends(work, k, doubles_at(work[at.SCRATCH] + _ENDS_AT))
        (first, stop), swept = at.steps_of(work, k), at.leg_at(work, k)[at.SWEPT]
        _place_steps(work, first, stop, swept)
        find_available(work, first, stop, swept)
        defects = spread(0.0)
        for start in range(first, stop, WIDTH):
            defects += linearise_block(work, at.block_at(work, start), swept)
        residual += summed(defects) + choose_held_steps(work, k)
        _sweep_back(work, at.leg_at(work, k), first, stop)
        residual += _join_ends(work, k, first, stop)
    return residual, curvature

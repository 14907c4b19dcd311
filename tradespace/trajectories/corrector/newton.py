"""Two-sided shooting between two anchors, by Newton's method on state transition matrices (STMs).

The departure is propagated forwards and the arrival backwards, to a match point at half the flight
time. The residual is the difference between the two states there. So both ends keep their altitudes
and times exactly, and neither half runs towards a body, where errors would be magnified.

The six unknowns are each anchor's speed and the two angles of its axis (see `anchors`). The two
rolls, which meet the inclinations or B-plane angles, are solved on the same linear model.
"""

from typing import Any

from tradespace.dynamics import layout
from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import inline
from tradespace.native.primitives import call, doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, INF, at_least, at_most
from tradespace.numerics.vectors import combine, cross, dot
from tradespace.trajectories.corrector.anchors import (
    ANCHOR_SIZE,
    BODY,
    BY_COST,
    BY_INCLINATION,
    MU,
    PLANE_RULE,
    POLE,
    RADIUS,
    SPEED,
    Pose,
    meet_aiming_radius,
    moved_pose,
    plane_measure,
    pose_of,
    put_pose,
    roll_to_target,
    state_at,
    state_partial,
)

# The outcomes, from best to worst. OUT_OF_REACH means that no plane has the required inclination.
CONVERGED, OUT_OF_REACH, IMPACT, NOT_CONVERGED = 0.0, 1.0, 2.0, 3.0
# The indices of `pointers`, which holds the addresses of the integrator's context, of `integrate`
# and of `correct`.
CONTEXT, INTEGRATE, CORRECT = range(3)
# The indices of a problem's floats. They hold, in order:
# - the departure's anchor and the arrival's;
# - the departure epoch and the flight time, in seconds;
# - the body to which the states at the match point are relative;
# - the outcome, and the number of halves that have been propagated;
# - two 6 × 9 matrices, by rows: the augmented Jacobian, and the same system after elimination. The
#   columns are for the six unknowns, the two rolls and the residual;
# - the integrator's arc for each half;
# - the step in each roll, in degrees.
EPOCH, SECONDS, MATCH_CENTRE, OUTCOME, PROPAGATIONS, _JACOBIAN = range(
    2 * ANCHOR_SIZE, 2 * ANCHOR_SIZE + 6
)
_COLUMNS = 9
_RESIDUAL = _JACOBIAN + 8
_SYSTEM = _JACOBIAN + 6 * _COLUMNS
ARCS = _SYSTEM + 6 * _COLUMNS
_ROLLS = ARCS + 2 * layout.ARC_SIZE
PROBLEM_SIZE = _ROLLS + 2
_TOLERANCE = 1e-11  # on the residual, relative to the match point's distance from its centre
_MAX_ITERATIONS = 40
_MAX_TURN, _MAX_ROLL = 0.25, 40.0  # in one step: radians of an axis's turn, and degrees of roll


@inline
def anchor_of(problem: int, end: int) -> Any:
    """The anchor of end 0, the departure, or of end 1, the arrival."""
    return doubles_at(problem + 8 * ANCHOR_SIZE * end)


@inline
def arc_of(problem: int, end: int) -> Any:
    """The integrator's arc for the half that starts from this end."""
    return doubles_at(problem + 8 * (ARCS + layout.ARC_SIZE * end))


@inline
def _shoot(pointers: Any, problem: int, with_stm: bool) -> float:
    """Propagate both halves, store the residual, and return its norm over the match point's radius.

    The residual is the forward state minus the backward one, in km. Its velocity rows are
    multiplied by half the flight time.
    """
    fields, norm_squared = doubles_at(problem), 0.0
    for end in range(2):
        anchor, arc = anchor_of(problem, end), arc_of(problem, end)
        r, v = state_at(anchor, pose_of(anchor))
        arc[layout.EPOCH], arc[layout.START_TIME] = fields[EPOCH], end * fields[SECONDS]
        arc[layout.END_TIME], arc[layout.WITH_STM] = 0.5 * fields[SECONDS], with_stm
        arc[layout.START_CENTRE], arc[layout.END_CENTRE] = anchor[BODY], fields[MATCH_CENTRE]
        put_vector(arc, layout.R, r)
        put_vector(arc, layout.V, v)
    call(pointers[INTEGRATE], pointers[CONTEXT], problem + 8 * ARCS, 2, 0)
    fields[PROPAGATIONS] += 2
    for row in range(6):
        residual = arc_of(problem, 0)[layout.R + row] - arc_of(problem, 1)[layout.R + row]
        fields[_RESIDUAL + _COLUMNS * row] = residual = residual * (
            0.5 * fields[SECONDS] if row > 2 else 1.0
        )
        norm_squared += residual * residual
    match_point = vector_at(arc_of(problem, 0), layout.R)
    return sqrt(norm_squared / dot(match_point, match_point))


@inline
def _fill_jacobian(problem: int) -> None:
    """Store the residual's Jacobian: each column is a half's STM times a `state_partial`."""
    fields = doubles_at(problem)
    for number in range(8):
        end, parameter = number & 1, number >> 1
        r, v = state_partial(anchor_of(problem, end), parameter)
        partial, arc = r + v, arc_of(problem, end)
        column = _JACOBIAN + (6 + end if parameter == 3 else 3 * end + parameter)
        for row in range(6):
            total = 0.0
            for k in range(6):
                total += arc[layout.STM + 6 * k + row] * partial[k]
            fields[column + _COLUMNS * row] = (
                (1 - 2 * end) * total * (0.5 * fields[SECONDS] if row > 2 else 1.0)
            )


@inline
def _solve_linear_system(problem: int) -> None:
    """Reduce the augmented Jacobian by Gauss-Jordan elimination, with partial pivoting.

    The last three columns become J⁻¹ times the two roll columns and the residual, where J is the 6
    × 6 Jacobian of the unknowns. So the last is minus the Newton step, and the other two are minus
    the change in the unknowns that cancels one radian of each roll.
    """
    fields, system = doubles_at(problem), doubles_at(problem + 8 * _SYSTEM)
    for k in range(6 * _COLUMNS):
        system[k] = -fields[_JACOBIAN + k]
    for k in range(6):
        pivot_row = k
        for row in range(k + 1, 6):
            pivot_row = (
                row
                if abs(system[_COLUMNS * row + k]) > abs(system[_COLUMNS * pivot_row + k])
                else pivot_row
            )
        inverse = 1.0 / system[_COLUMNS * pivot_row + k]
        for j in range(k, _COLUMNS):
            value = system[_COLUMNS * pivot_row + j] * inverse
            system[_COLUMNS * pivot_row + j] = system[_COLUMNS * k + j]
            system[_COLUMNS * k + j] = value
        for row in range(6):
            factor = system[_COLUMNS * row + k] * (row != k)
            for j in range(k, _COLUMNS):
                system[_COLUMNS * row + j] -= factor * system[_COLUMNS * k + j]


@inline
def _pose_after_step(problem: int, end: int, fraction: float) -> Pose:
    """An anchor's pose after this fraction of the Newton step and of the two rolls."""
    fields, system = doubles_at(problem), doubles_at(problem + 8 * (_SYSTEM + 3 * _COLUMNS * end))
    rolls = fraction * fields[_ROLLS], fraction * fields[_ROLLS + 1]
    weights = rolls[0] / DEGREES_PER_RADIAN, rolls[1] / DEGREES_PER_RADIAN, fraction
    change = (
        -dot(vector_at(system, 6), weights),
        -dot(vector_at(system, _COLUMNS + 6), weights),
        -dot(vector_at(system, 2 * _COLUMNS + 6), weights),
    )
    return moved_pose(pose_of(anchor_of(problem, end)), change, rolls[end])


@inline
def _inclination_derivative(problem: int, end: int, pose: Pose) -> float:
    """d(cos i)/d(roll), per radian, including the turn of the axis that cancels the residual."""
    anchor = anchor_of(problem, end)
    _, axis, normal = pose_of(anchor)
    in_plane = -doubles_at(problem)[_SYSTEM + _COLUMNS * (3 * end + 1) + 6 + end]
    out_of_plane = -doubles_at(problem)[_SYSTEM + _COLUMNS * (3 * end + 2) + 6 + end]
    rotation = combine(
        1.0, pose[1], 1.0, combine(in_plane, normal, out_of_plane, cross(axis, normal))
    )
    return dot(cross(rotation, pose[2]), vector_at(anchor, POLE))


@inline
def _solve_rolls(problem: int) -> tuple[float, float]:
    """Solve for the two rolls on the linear model, by three Gauss-Seidel sweeps.

    Each roll moves the other end's axis, so they are coupled. Returns the greatest shortfall of an
    inclination, in degrees, and the least |d(cos i)/d(roll)|, which is at most 1.
    """
    fields = doubles_at(problem)
    fields[_ROLLS] = fields[_ROLLS + 1] = shortfall = 0.0
    min_derivative = 1.0
    for update in range(6):
        anchor, end = anchor_of(problem, update & 1), update & 1
        if anchor[PLANE_RULE] == BY_COST:
            continue
        pose = _pose_after_step(problem, end, 1.0)
        derivative = (
            _inclination_derivative(problem, end, pose)
            if anchor[PLANE_RULE] == BY_INCLINATION
            else 1.0
        )
        roll, end_shortfall = roll_to_target(anchor, plane_measure(anchor, pose), derivative)
        fields[_ROLLS + end] = at_least(at_most(fields[_ROLLS + end] + roll, 90.0), -90.0)
        if update > 3:
            shortfall, min_derivative = (
                at_least(shortfall, end_shortfall),
                at_most(min_derivative, abs(derivative)),
            )
    return shortfall, min_derivative


@inline
def _damping(problem: int) -> float:
    """The damping factor for the Newton step, which keeps it where the linear model holds.

    The factor limits each axis's turn and each roll, and the change in each C3 to half its size.
    """
    fields, overshoot = doubles_at(problem), 1.0
    for end in range(2):
        anchor = anchor_of(problem, end)
        old, new = pose_of(anchor), _pose_after_step(problem, end, 1.0)
        cosine = dot(old[1], new[1])
        turn = sqrt(at_least(1.0 - cosine * cosine, 0.0)) / cosine
        escape_squared = 2.0 * anchor[MU] / anchor[RADIUS]
        c3_scale = at_least(abs(old[0] * old[0] - escape_squared), 0.01 * escape_squared)
        c3_change = abs(new[0] * new[0] - old[0] * old[0]) / c3_scale
        overshoot = max(overshoot, turn / _MAX_TURN, 2.0 * c3_change)
        overshoot = max(overshoot, abs(fields[_ROLLS + end]) / _MAX_ROLL)
    return 1.0 / overshoot


@inline
def correct(pointers_address: int, problem: int, _: int, __: int) -> None:
    """Run the damped Newton iteration from the anchors' poses, in place, and set the outcome."""
    pointers, fields = integers_at(pointers_address), doubles_at(problem)
    fields[OUTCOME], previous, min_derivative, update_jacobian = NOT_CONVERGED, INF, 1.0, True
    for _iteration in range(_MAX_ITERATIONS):
        residual = _shoot(pointers, problem, update_jacobian)
        if not residual < INF:
            return
        if update_jacobian:
            _fill_jacobian(problem)
        _solve_linear_system(problem)
        shortfall, min_derivative = _solve_rolls(problem)
        roll = at_least(abs(fields[_ROLLS]), abs(fields[_ROLLS + 1]))
        if shortfall > 0.0 and (
            residual < 1e-8 or (residual < 1e-3 and roll < 5.0 and shortfall > 0.5)
        ):
            fields[OUTCOME] = OUT_OF_REACH
            return
        # Rounding can keep a long flight's residual from falling any further.
        stalled = 0.5 * previous < residual < 30.0 * _TOLERANCE
        if (residual < _TOLERANCE or stalled) and roll * min_derivative < 1e-8:
            first, second = arc_of(problem, 0), arc_of(problem, 1)
            clearance = at_most(first[layout.CLEARANCE], second[layout.CLEARANCE])
            fields[OUTCOME] = IMPACT if clearance < 1.0 - 1e-9 else CONVERGED
            return
        # The last few steps reuse the Jacobian, which saves integrating the STMs. They do not if
        # convergence is slow, or if an inclination's two planes are so close that a stale Jacobian
        # could confuse them.
        slow = residual > 0.03 * previous or min_derivative < 0.03
        update_jacobian = residual > 1e-4 or (residual > 1e-7 and slow)
        fraction, previous = _damping(problem), residual
        for end in range(2):
            anchor = anchor_of(problem, end)
            put_pose(anchor, _pose_after_step(problem, end, fraction))
            meet_aiming_radius(
                anchor, anchor[SPEED] * anchor[SPEED] - 2.0 * anchor[MU] / anchor[RADIUS]
            )

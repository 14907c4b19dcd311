"""Two-sided shooting between two anchors, by Newton's method on state transition matrices.

Each anchor is propagated to the middle of the flight, where the two states must agree. So both
ends keep their altitudes and times exactly, and neither half runs towards a body. The six unknowns
are the two speeds and axes. The two rolls are solved on the same linear model.
"""

from typing import Any

from tradespace.dynamics import layout
from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import inline
from tradespace.native.primitives import call, doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, INF, at_least, at_most
from tradespace.numerics.vectors import combine, cross, dot
from tradespace.trajectories.corrector.anchors import (
    ANCHOR,
    BODY,
    CHEAPEST,
    INCLINED,
    MU,
    POLE,
    RADIUS,
    RULE,
    SPEED,
    Pose,
    measure,
    meet_aim,
    moved,
    pose_of,
    put_pose,
    roll_to_goal,
    state_at,
    state_partial,
)

JOINED, OUT_OF_REACH, IMPACT, NOT_CONVERGED = 0.0, 1.0, 2.0, 3.0
# The `pointers`: the integrator's context, the integrator, and this corrector.
CONTEXT, INTEGRATE, CORRECT = range(3)
# A problem's floats: its two anchors, its epoch and length, the body about which the halves meet,
# its outcome, and a count of the halves propagated. Then come two 6 × 9 matrices, with a column for
# each unknown, each roll and the residual: the Jacobian, and that system once it is solved. Last
# are the two halves' arcs, and the two rolls.
EPOCH, SECONDS, MEETING, OUTCOME, HALVES, _JACOBIAN = range(2 * ANCHOR, 2 * ANCHOR + 6)
_WIDE = 9
_RESIDUAL = _JACOBIAN + 8
_SYSTEM = _JACOBIAN + 6 * _WIDE
ARCS = _SYSTEM + 6 * _WIDE
_ROLLS = ARCS + 2 * layout.ARC
PROBLEM = _ROLLS + 2
_TOLERANCE = 1e-11  # of the residual, relative to the distance at which the halves meet
_MOST_ITERATIONS = 40
_LONGEST_TURN, _LONGEST_ROLL = 0.25, 40.0  # radians and degrees, in one step


@inline
def anchor_of(problem: int, end: int) -> Any:
    return doubles_at(problem + 8 * ANCHOR * end)


@inline
def arc_of(problem: int, end: int) -> Any:
    return doubles_at(problem + 8 * (ARCS + layout.ARC * end))


@inline
def _shoot(pointers: Any, problem: int, with_stm: bool) -> float:
    """Propagate both halves, store the residual, and return its relative size.

    A difference in velocity counts as the distance that it makes in half the flight time.
    """
    own, square = doubles_at(problem), 0.0
    for end in range(2):
        anchor, arc = anchor_of(problem, end), arc_of(problem, end)
        r, v = state_at(anchor, pose_of(anchor))
        arc[layout.EPOCH], arc[layout.FIRST] = own[EPOCH], end * own[SECONDS]
        arc[layout.LAST], arc[layout.WITH_STM] = 0.5 * own[SECONDS], with_stm
        arc[layout.ABOUT], arc[layout.WANTED] = anchor[BODY], own[MEETING]
        put_vector(arc, layout.R, r)
        put_vector(arc, layout.V, v)
    call(pointers[INTEGRATE], pointers[CONTEXT], problem + 8 * ARCS, 2, 0)
    own[HALVES] += 2
    for row in range(6):
        apart = arc_of(problem, 0)[layout.R + row] - arc_of(problem, 1)[layout.R + row]
        own[_RESIDUAL + _WIDE * row] = apart = apart * (0.5 * own[SECONDS] if row > 2 else 1.0)
        square += apart * apart
    middle = vector_at(arc_of(problem, 0), layout.R)
    return sqrt(square / dot(middle, middle))


@inline
def _fill_jacobian(problem: int) -> None:
    """Each column is a half's transition matrix times a partial of its anchor's state."""
    own = doubles_at(problem)
    for number in range(8):
        end, part = number & 1, number >> 1
        r, v = state_partial(anchor_of(problem, end), part)
        change, arc = r + v, arc_of(problem, end)
        column = _JACOBIAN + (6 + end if part == 3 else 3 * end + part)
        for row in range(6):
            total = 0.0
            for k in range(6):
                total += arc[layout.STM + 6 * k + row] * change[k]
            own[column + _WIDE * row] = (
                (1 - 2 * end) * total * (0.5 * own[SECONDS] if row > 2 else 1.0)
            )


@inline
def _solve(problem: int) -> None:
    """Gauss-Jordan elimination. The last three columns become the unknowns' responses, negated, to
    each roll and to the residual."""
    own, system = doubles_at(problem), doubles_at(problem + 8 * _SYSTEM)
    for k in range(6 * _WIDE):
        system[k] = -own[_JACOBIAN + k]
    for k in range(6):
        best = k
        for row in range(k + 1, 6):
            best = row if abs(system[_WIDE * row + k]) > abs(system[_WIDE * best + k]) else best
        inverse = 1.0 / system[_WIDE * best + k]
        for j in range(k, _WIDE):
            value = system[_WIDE * best + j] * inverse
            system[_WIDE * best + j] = system[_WIDE * k + j]
            system[_WIDE * k + j] = value
        for row in range(6):
            factor = system[_WIDE * row + k] * (row != k)
            for j in range(k, _WIDE):
                system[_WIDE * row + j] -= factor * system[_WIDE * k + j]


@inline
def _stepped(problem: int, end: int, share: float) -> Pose:
    """An anchor's pose after this share of Newton's step and of the rolls."""
    own, system = doubles_at(problem), doubles_at(problem + 8 * (_SYSTEM + 3 * _WIDE * end))
    rolls = share * own[_ROLLS], share * own[_ROLLS + 1]
    parts = rolls[0] / DEGREES_PER_RADIAN, rolls[1] / DEGREES_PER_RADIAN, share
    change = (
        -dot(vector_at(system, 6), parts),
        -dot(vector_at(system, _WIDE + 6), parts),
        -dot(vector_at(system, 2 * _WIDE + 6), parts),
    )
    return moved(pose_of(anchor_of(problem, end)), change, rolls[end])


@inline
def _inclination_slope(problem: int, end: int, pose: Pose) -> float:
    """d(cos i)/d(roll), with the turn of the axis that keeps the halves joined."""
    anchor = anchor_of(problem, end)
    _, axis, normal = pose_of(anchor)
    in_plane = -doubles_at(problem)[_SYSTEM + _WIDE * (3 * end + 1) + 6 + end]
    across = -doubles_at(problem)[_SYSTEM + _WIDE * (3 * end + 2) + 6 + end]
    spin = combine(1.0, pose[1], 1.0, combine(in_plane, normal, across, cross(axis, normal)))
    return dot(cross(spin, pose[2]), vector_at(anchor, POLE))


@inline
def _choose_rolls(problem: int) -> tuple[float, float]:
    """Solve for each roll in turn, three times over, since each moves the other's axis.

    Returns the degrees by which an inclination is out of reach, and the least of their slopes.
    """
    own = doubles_at(problem)
    own[_ROLLS] = own[_ROLLS + 1] = short = 0.0
    flattest = 1.0
    for turn in range(6):
        anchor, end = anchor_of(problem, turn & 1), turn & 1
        if anchor[RULE] == CHEAPEST:
            continue
        pose = _stepped(problem, end, 1.0)
        slope = _inclination_slope(problem, end, pose) if anchor[RULE] == INCLINED else 1.0
        roll, lack = roll_to_goal(anchor, measure(anchor, pose), slope)
        own[_ROLLS + end] = at_least(at_most(own[_ROLLS + end] + roll, 90.0), -90.0)
        if turn > 3:
            short, flattest = at_least(short, lack), at_most(flattest, abs(slope))
    return short, flattest


@inline
def _damping(problem: int) -> float:
    """The share of Newton's step that stays where the linear model holds."""
    own, longest = doubles_at(problem), 1.0
    for end in range(2):
        anchor = anchor_of(problem, end)
        old, new = pose_of(anchor), _stepped(problem, end, 1.0)
        cosine = dot(old[1], new[1])
        turn = sqrt(at_least(1.0 - cosine * cosine, 0.0)) / cosine
        well = 2.0 * anchor[MU] / anchor[RADIUS]
        energy = at_least(abs(old[0] * old[0] - well), 0.01 * well)
        gain = abs(new[0] * new[0] - old[0] * old[0]) / energy
        longest = max(longest, turn / _LONGEST_TURN, 2.0 * gain)
        longest = max(longest, abs(own[_ROLLS + end]) / _LONGEST_ROLL)
    return 1.0 / longest


@inline
def correct(pointers_address: int, problem: int, _: int, __: int) -> None:
    """Iterate from the anchors' poses, in place, and set the problem's outcome."""
    pointers, own = integers_at(pointers_address), doubles_at(problem)
    own[OUTCOME], before, flattest, renew = NOT_CONVERGED, INF, 1.0, True
    for _iteration in range(_MOST_ITERATIONS):
        residual = _shoot(pointers, problem, renew)
        if not residual < INF:
            return
        if renew:
            _fill_jacobian(problem)
        _solve(problem)
        short, flattest = _choose_rolls(problem)
        roll = at_least(abs(own[_ROLLS]), abs(own[_ROLLS + 1]))
        if short > 0.0 and (residual < 1e-8 or (residual < 1e-3 and roll < 5.0 and short > 0.5)):
            own[OUTCOME] = OUT_OF_REACH
            return
        # Rounding can keep a long flight's residual from falling any further.
        stalled = 0.5 * before < residual < 30.0 * _TOLERANCE
        if (residual < _TOLERANCE or stalled) and roll * flattest < 1e-8:
            first, second = arc_of(problem, 0), arc_of(problem, 1)
            lowest = at_most(first[layout.CLEARANCE], second[layout.CLEARANCE])
            own[OUTCOME] = IMPACT if lowest < 1.0 - 1e-9 else JOINED
            return
        # The Jacobian is kept for the last few steps, unless those gain too little, or the two
        # planes of an inclination so nearly merge that a stale one could mistake them.
        slow = residual > 0.03 * before or flattest < 0.03
        renew = residual > 1e-4 or (residual > 1e-7 and slow)
        share, before = _damping(problem), residual
        for end in range(2):
            anchor = anchor_of(problem, end)
            put_pose(anchor, _stepped(problem, end, share))
            meet_aim(anchor, anchor[SPEED] * anchor[SPEED] - 2.0 * anchor[MU] / anchor[RADIUS])

"""Joins two anchors: each is flown to the middle of the flight, and Newton's method closes the gap.

Both ends keep their altitudes and times exactly, and neither half is flown towards a body. The
six unknowns are the two speeds and axes. The two rolls are solved on the same linear model.
"""

from typing import Any

from tradespace.dynamics import integrator
from tradespace.dynamics.integrator import FLIGHT, put_vector, vector_at
from tradespace.native.equations import inline
from tradespace.native.primitives import call, doubles_at, integers_at, sqrt
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, INF, at_least, at_most
from tradespace.numerics.vectors import dot
from tradespace.trajectories.corrector.anchors import (
    ANCHOR,
    BODY,
    CHEAPEST,
    MU,
    RADIUS,
    RULE,
    Pose,
    measure,
    moved,
    pose_of,
    put_pose,
    roll_to_goal,
    state_at,
)

JOINED, OUT_OF_REACH, IMPACT, NOT_CONVERGED = 0.0, 1.0, 2.0, 3.0
# The means: the addresses of a field, of the integrator, and of this corrector.
FIELD, FLY, CORRECT = range(3)
# A problem: its two anchors, its epoch and length, the body about which the halves meet, and how
# it ended. Then the slopes of the gap, a column for each unknown and each roll; the gap; and room.
EPOCH, SECONDS, MEETING, OUTCOME, FLOWN, _SLOPES = range(2 * ANCHOR, 2 * ANCHOR + 6)
_WIDE = 9
_GAP = _SLOPES + 8
_SYSTEM = _SLOPES + 6 * _WIDE
FLIGHTS = _SYSTEM + 6 * _WIDE
_ROLLS = FLIGHTS + 10 * FLIGHT
PROBLEM = _ROLLS + 2
_NUDGES = 1e-7, 1e-7, 1e-7, 1e-4  # km/s, and radians
_CLOSED = 1e-11  # the gap, as a share of the distance at which the halves meet
_MOST_ROUNDS, _PROBE = 40, 1e-4
_LONGEST_TURN, _LONGEST_ROLL = 0.25, 40.0  # radians and degrees


@inline
def anchor_of(problem: int, end: int) -> Any:
    return doubles_at(problem + 8 * ANCHOR * end)


@inline
def _flight(problem: int, number: int) -> Any:
    """The two halves, and then each with its speed, its axis or its roll nudged."""
    return doubles_at(problem + 8 * (FLIGHTS + FLIGHT * number))


@inline
def _fly_halves(means: Any, problem: int, first: int, stop: int) -> None:
    own = doubles_at(problem)
    for number in range(first, stop):
        end, part = number & 1, number // 2 - 1
        anchor, flight = anchor_of(problem, end), _flight(problem, number)
        change = _NUDGES[0] * (part == 0), _NUDGES[1] * (part == 1), _NUDGES[2] * (part == 2)
        pose = moved(pose_of(anchor), change, _NUDGES[3] * DEGREES_PER_RADIAN * (part == 3))
        r, v = state_at(anchor, pose)
        flight[integrator.EPOCH], flight[integrator.FIRST] = own[EPOCH], end * own[SECONDS]
        flight[integrator.LAST] = 0.5 * own[SECONDS]
        flight[integrator.ABOUT], flight[integrator.WANTED] = anchor[BODY], own[MEETING]
        put_vector(flight, integrator.R, r)
        put_vector(flight, integrator.V, v)
    call(means[FLY], means[FIELD], problem + 8 * (FLIGHTS + FLIGHT * first), stop - first, 0)
    own[FLOWN] += stop - first


@inline
def _differences(problem: int, one: int, other: int, factor: float, column: int) -> float:
    """Between two flights, with velocity as the distance that it makes in half the time."""
    own, square = doubles_at(problem), 0.0
    for row in range(6):
        place = integrator.R + row
        apart = _flight(problem, one)[place] - _flight(problem, other)[place]
        own[column + _WIDE * row] = apart = (
            factor * apart * (0.5 * own[SECONDS] if row > 2 else 1.0)
        )
        square += apart * apart
    return sqrt(square)


@inline
def _solve(problem: int) -> None:
    """By Gauss and Jordan, which leaves what each roll and the gap call for in their columns."""
    own, system = doubles_at(problem), doubles_at(problem + 8 * _SYSTEM)
    for k in range(6 * _WIDE):
        system[k] = -own[_SLOPES + k]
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
def _stepped(problem: int, end: int, share: float, more_roll: float) -> Pose:
    """After this share of Newton's step and of the rolls, and with its own roll made larger."""
    own, system = doubles_at(problem), doubles_at(problem + 8 * (_SYSTEM + 3 * _WIDE * end))
    rolls = share * own[_ROLLS] + more_roll * (1 - end), share * own[_ROLLS + 1] + more_roll * end
    parts = rolls[0] / DEGREES_PER_RADIAN, rolls[1] / DEGREES_PER_RADIAN, share
    change = (
        -dot(vector_at(system, 6), parts),
        -dot(vector_at(system, _WIDE + 6), parts),
        -dot(vector_at(system, 2 * _WIDE + 6), parts),
    )
    return moved(pose_of(anchor_of(problem, end)), change, rolls[end])


@inline
def _choose_rolls(problem: int) -> tuple[float, float]:
    """Returns how far an inclination is out of reach, and the least slope of one that is not."""
    own = doubles_at(problem)
    own[_ROLLS] = own[_ROLLS + 1] = short = 0.0
    flattest = 1.0
    for turn in range(6):
        anchor, end = anchor_of(problem, turn & 1), turn & 1
        if anchor[RULE] == CHEAPEST:
            continue
        value = slope = 0.0
        for side in range(-1, 2):
            found = measure(anchor, _stepped(problem, end, 1.0, side * _PROBE * DEGREES_PER_RADIAN))
            value, slope = value if side else found, slope + side * found / (2.0 * _PROBE)
        roll, lack = roll_to_goal(anchor, value, slope)
        own[_ROLLS + end] = at_least(at_most(own[_ROLLS + end] + roll, 90.0), -90.0)
        if turn > 3:
            short, flattest = at_least(short, lack), at_most(flattest, abs(slope))
    return short, flattest


@inline
def _share(problem: int) -> float:
    """Of the step, that keeps near where the model is linear."""
    own, longest = doubles_at(problem), 1.0
    for end in range(2):
        anchor = anchor_of(problem, end)
        old, new = pose_of(anchor), _stepped(problem, end, 1.0, 0.0)
        cosine = dot(old[1], new[1])
        turn = sqrt(at_least(1.0 - cosine * cosine, 0.0)) / cosine
        well = 2.0 * anchor[MU] / anchor[RADIUS]
        energy = at_least(abs(old[0] * old[0] - well), 0.01 * well)
        gain = abs(new[0] * new[0] - old[0] * old[0]) / energy
        longest = max(longest, turn / _LONGEST_TURN, 2.0 * gain)
        longest = max(longest, abs(own[_ROLLS + end]) / _LONGEST_ROLL)
    return 1.0 / longest


@inline
def correct(means_address: int, problem: int, _: int, __: int) -> None:
    """From the anchors' poses, which it changes. The slopes are kept while they serve."""
    means, own = integers_at(means_address), doubles_at(problem)
    own[OUTCOME], before, flattest = NOT_CONVERGED, 0.0, 1.0
    for attempt in range(_MOST_ROUNDS):
        _fly_halves(means, problem, 0, 2)
        middle = vector_at(_flight(problem, 0), integrator.R)
        gap = _differences(problem, 0, 1, 1.0, _GAP) / sqrt(dot(middle, middle))
        if not gap < INF:
            return
        # Where the two planes of an inclination nearly merge, stale slopes could mistake them.
        if attempt == 0 or (gap > 1e-7 and (gap > 0.03 * before or flattest < 0.03)):
            _fly_halves(means, problem, 2, 10)
            for number in range(2, 10):
                end, part = number & 1, number // 2 - 1
                column = _SLOPES + (6 + end if part == 3 else 3 * end + part)
                _differences(problem, number, end, (1.0 - 2.0 * end) / _NUDGES[part], column)
        _solve(problem)
        short, flattest = _choose_rolls(problem)
        roll = at_least(abs(own[_ROLLS]), abs(own[_ROLLS + 1]))
        if short > 0.0 and (gap < 1e-8 or (gap < 1e-3 and roll < 5.0 and short > 0.5)):
            own[OUTCOME] = OUT_OF_REACH
            return
        # Rounding can keep a long flight's gap from closing any further.
        if (gap < _CLOSED or 0.5 * before < gap < 30.0 * _CLOSED) and roll * flattest < 1e-8:
            first, second = _flight(problem, 0), _flight(problem, 1)
            lowest = at_most(first[integrator.CLEARANCE], second[integrator.CLEARANCE])
            own[OUTCOME] = IMPACT if lowest < 1.0 - 1e-9 else JOINED
            return
        share, before = _share(problem), gap
        for end in range(2):
            put_pose(anchor_of(problem, end), _stepped(problem, end, share, 0.0))

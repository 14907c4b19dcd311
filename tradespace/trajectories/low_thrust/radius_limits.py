"""The limits on the distance from the Sun, by an exchange method.

A few constraints each hold the radius at one step's end. One that is active stays on its step, and
the others move to where the limits are most nearly broken. A path that follows a limit can need
more constraints than there are. Then they are all drawn in, until the steps between them are clear.
"""

from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import WIDTH
from tradespace.native.primitives import doubles_at
from tradespace.numerics.elementary import at_least, at_most, sincos_octant
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.layout import STATE_SIZE

_MOST_MARGIN = 2e-3  # A violation of more than this moves the weakest constraint instead.


@inline
def _end_of(step: Any, swept: float) -> tuple[float, float, float, float]:
    """The cosine and sine of a step's last longitude, w = p/r there, and half the step's angle."""
    half = 0.5 * swept * step[WIDTH * at.SHARE]
    (s, c), cos, sin = sincos_octant(half), step[WIDTH * at.COS], step[WIDTH * at.SIN]
    cos, sin = cos * c - sin * s, sin * c + cos * s
    return cos, sin, 1.0 + step[WIDTH * (at.END + 1)] * cos + step[WIDTH * (at.END + 2)] * sin, half


@inline
def _store_clearances(work: Any, leg: Any, first: int, stop: int) -> None:
    """Store each step's relative distance within the lower limit and within the upper.

    It allows for how far the conic can bulge between two steps' ends.
    """
    header = at.header_of(work)
    for k in range(first, stop):
        step = at.step_at(work, k)
        _, _, w, half = _end_of(step, leg[at.SWEPT])
        r, bulge = step[WIDTH * at.END] / w, 0.6 * half * half * (w - 1.0) / w
        inner, outer = r / header[at.MIN_RADIUS] - 1.0, 1.0 - r / header[at.MAX_RADIUS]
        is_free = k < stop - 1
        step[WIDTH * at.CLEARANCES] = inner - at_least(bulge, 0.0) if is_free else 1.0
        step[WIDTH * (at.CLEARANCES + 1)] = outer - at_least(-bulge, 0.0) if is_free else 1.0


@inline
def _clearance(step: Any, side: float) -> float:
    """The clearance of the lower limit (`side` +1) or of the upper (−1)."""
    return step[WIDTH * (at.CLEARANCES + (side < 0.0))]


@inline
def _held_step(leg: Any, row: int) -> int:
    """The step of a constraint, counted from the leg's first; or −1 if it has none."""
    return int(abs(leg[at.HELD + row]) * leg[at.STEP_COUNT]) if leg[at.HELD + row] else -1


@inline
def _tightest_free(work: Any, leg: Any, first: int, stop: int) -> tuple[float, float]:
    """The place and the clearance of the least local minimum of clearance that is not held."""
    place, least = 0.0, 0.5
    for k in range(first, stop):
        for side in (1.0, -1.0):
            clearance = _clearance(at.step_at(work, k), side)
            is_free = clearance < least
            for other in range(k - (k > first), k + 1 + (k < stop - 1) if is_free else 0):
                is_free &= clearance <= _clearance(at.step_at(work, other), side)
            for row in range(work[at.LEG_ROWS] - STATE_SIZE if is_free else 0):
                is_free &= _held_step(leg, row) != k - first
            if is_free:
                place, least = side * (k - first + 0.5) / (stop - first), clearance
    return place, least


@inline
def choose_held_steps(work: Any, k: int) -> float:
    """Move the inactive constraints of leg k, and return the greatest violation of a limit."""
    leg, (first, stop), count = (
        at.leg_at(work, k),
        at.steps_of(work, k),
        work[at.LEG_ROWS] - STATE_SIZE,
    )
    multipliers = doubles_at(work[at.DUAL] + 8 * (k * work[at.LEG_ROWS] + STATE_SIZE))
    if not count:
        return 0.0
    _store_clearances(work, leg, first, stop)
    weakest = 0
    for row in range(count):
        weakest = row if multipliers[row] < multipliers[weakest] else weakest
        leg[at.HELD + row] *= multipliers[row] > 0.0
    for row in range(count):
        if row == weakest or not leg[at.HELD + row]:
            place, clearance = _tightest_free(work, leg, first, stop)
            if not leg[at.HELD + row] or clearance - leg[at.MARGIN] < -_MOST_MARGIN:
                leg[at.HELD + row], multipliers[row] = place, 0.0
    is_full = True
    for row in range(count):
        is_full &= leg[at.HELD + row] != 0.0
    least = 0.5
    for n in range(first, stop):
        for side in (1.0, -1.0):
            least = at_most(least, _clearance(at.step_at(work, n), side))
    if is_full and least > -_MOST_MARGIN:
        leg[at.MARGIN] = at_most(at_least(leg[at.MARGIN] - 0.5 * least, 0.0), _MOST_MARGIN)
    return at_least(-least, 0.0)


@inline
def add_radius_terms(work: Any, leg: Any, step: Any, index: int, entries: Any) -> None:
    """Start the constraints that this step holds, in the rows of a backward sweep."""
    for row in range(STATE_SIZE, work[at.LEG_ROWS]):
        if _held_step(leg, row - STATE_SIZE) == index:
            side = 1.0 if leg[at.HELD + row - STATE_SIZE] > 0.0 else -1.0
            (cos, sin, w, _), clearance = _end_of(step, leg[at.SWEPT]), _clearance(step, side)
            slope = side + clearance
            entries[row], entries[STATE_SIZE * WIDTH + row] = (
                slope / step[WIDTH * at.END],
                clearance - leg[at.MARGIN],
            )
            entries[WIDTH + row], entries[2 * WIDTH + row] = -slope * cos / w, -slope * sin / w

"""Lays out a trial's steps: a first guess, or a new mesh for an earlier solution."""

from typing import Any

from tradespace.native.equations import inline
from tradespace.native.lanes import WIDTH
from tradespace.native.primitives import doubles_at, sqrt
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, at_least, at_most, sincos
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.encounters import END_SIZE, find_ends
from tradespace.trajectories.low_thrust.layout import SAVED_SIZE, STATE_SIZE

# A new mesh spreads its steps by these parts: evenly in angle, in time, and in the engine's Δv.
_BY_ANGLE, _BY_TIME, _BY_BURN = 0.5, 0.3, 0.25
_SHAPES = 6


@inline
def _put_guess(step: Any, field: int, ends: Any, part: float, swept: float, shape: Any) -> float:
    """Store the guessed elements at a `part` of the leg, and return the time per radian there.

    The elements change between the ends, early if the `shape`'s haste is over 1. Its depth scales p
    away from the ends, but keeps the radius, so that a depth under 1 slows the motion.
    """
    haste, depth = shape
    blend = haste * part / (1.0 + (haste - 1.0) * part)
    for i in range(at.TIME):
        step[WIDTH * (field + i)] = ends[i] + blend * (ends[7 * END_SIZE + i] - ends[i])
    sin, cos = sincos(DEGREES_PER_RADIAN * swept * part)
    factor = 1.0 + (depth - 1.0) * at_most(8.0 * at_most(part, 1.0 - part), 1.0)
    p = step[WIDTH * field] = factor * step[WIDTH * field]
    f = step[WIDTH * (field + 1)] = factor * (step[WIDTH * (field + 1)] + cos) - cos
    g = step[WIDTH * (field + 2)] = factor * (step[WIDTH * (field + 2)] + sin) - sin
    w = at_least(1.0 + f * cos + g * sin, 0.02 * factor)
    return p * sqrt(p) / (w * w)


@inline
def _guess(work: Any, k: int) -> None:
    """Give leg k a smooth path with no thrust, which takes about the right time."""
    leg, ends, (first, stop) = (
        at.leg_at(work, k),
        doubles_at(work[at.SCRATCH]),
        at.steps_of(work, k),
    )
    find_ends(work, k, ends)
    share, swept, stretch = 1.0 / (stop - first), leg[at.SWEPT], 1.0
    best, least, factor = (1.0, 1.0), 1e300, 3.0
    for attempt in range(_SHAPES):
        is_last = attempt == _SHAPES - 1 or least < 1.15
        shape, elapsed = (best[0] * factor, best[1]) if attempt and not is_last else best, 0.0
        for n in range(first, stop):
            step = at.step_at(work, n)
            for field in range(SAVED_SIZE):
                step[WIDTH * field] = 0.0
            step[WIDTH * at.SHARE], step[WIDTH * (at.START + at.TIME)] = share, elapsed
            for side in range(2):
                field, part = at.START + side * STATE_SIZE, (n - first + side) * share
                elapsed += 0.5 * share * swept * _put_guess(step, field, ends, part, swept, shape)
            step[WIDTH * (at.END + at.TIME)] = elapsed
        stretch = (leg[at.END_TIME] - leg[at.START_TIME]) / elapsed
        if is_last or (attempt == 0 and 0.87 < stretch < 1.15):
            break
        if attempt == 0 and stretch > 1.5 and swept < 2.5:
            # A long flight through a small angle must shed most of its angular momentum.
            best, least = (1.0, at_least(2.0 / (stretch * stretch), 0.003)), 1.0
        elif at_least(stretch, 1.0 / stretch) < 0.97 * least:
            best, least = shape, at_least(stretch, 1.0 / stretch)
        else:
            factor = 1.0 / factor
    for n in range(first, stop):
        step = at.step_at(work, n)
        for end in (at.START, at.END):
            time = WIDTH * (end + at.TIME)
            step[time] = leg[at.START_TIME] + stretch * step[time]
            step[WIDTH * (end + at.MASS)] = at.encounter_at(work, k)[at.ENCOUNTER_MASS]


@inline
def _weight(old: Any, row: int, scales: tuple[float, float]) -> float:
    """An old step's part of the measure in which the new steps are even."""
    elapsed = old[row + at.END + at.TIME] - old[row + at.START + at.TIME]
    burnt = old[row + at.START + at.MASS] - old[row + at.END + at.MASS]
    return _BY_ANGLE * old[row + at.SHARE] + abs(elapsed) * scales[0] + abs(burnt) * scales[1]


@inline
def _remesh(work: Any, k: int, old: Any) -> None:
    """Interpolate the saved steps of leg k onto its new ones."""
    leg, (first, stop) = at.leg_at(work, k), at.steps_of(work, k)
    count, total = int(leg[at.OLD_STEP_COUNT]), 0.0
    burnt = old[at.START + at.MASS] - old[(count - 1) * SAVED_SIZE + at.END + at.MASS]
    scales = _BY_TIME / (leg[at.END_TIME] - leg[at.START_TIME]), _BY_BURN / (abs(burnt) + 0.05)
    for n in range(count):
        total += _weight(old, n * SAVED_SIZE, scales)
    row, measured, angle, last_angle = 0, 0.0, 0.0, 0.0
    # Each new step has a middle, which gives its throttle, and an end, which gives its state.
    for half in range(2 * (stop - first)):
        step, wanted = (
            at.step_at(work, first + half // 2),
            total * (half + 1) / (2 * (stop - first)),
        )
        while row < (count - 1) * SAVED_SIZE and measured + _weight(old, row, scales) < wanted:
            measured, angle = measured + _weight(old, row, scales), angle + old[row + at.SHARE]
            row += SAVED_SIZE
        if not half & 1:
            for field in range(at.THROTTLE, at.SHARE):
                step[WIDTH * field] = old[row + field]
            continue
        part, before = at_most((wanted - measured) / _weight(old, row, scales), 1.0), half // 2 - 1
        step[WIDTH * at.SHARE] = angle + part * old[row + at.SHARE] - last_angle
        last_angle += step[WIDTH * at.SHARE]
        for i in range(STATE_SIZE):
            start, end = old[row + at.START + i], old[row + at.END + i]
            step[WIDTH * (at.END + i)] = start + part * (end - start)
            previous = (
                at.step_at(work, first + before)[WIDTH * (at.END + i)] if half > 1 else old[i]
            )
            step[WIDTH * (at.START + i)] = previous


@inline
def load_mesh(work: Any) -> None:
    address = int(at.header_of(work)[at.OLD_MESH])
    for k in range(at.leg_count(work)):
        if address:
            _remesh(work, k, doubles_at(address))
            address += 8 * SAVED_SIZE * int(at.leg_at(work, k)[at.OLD_STEP_COUNT])
        else:
            _guess(work, k)


@inline
def save_mesh(work: Any) -> None:
    """Save the steps, and store each leg's Δv, its time at full throttle and its extreme radii."""
    header = at.header_of(work)
    saved = doubles_at(int(header[at.NEW_MESH]))
    for k in range(at.leg_count(work)):
        leg, (first, stop) = at.leg_at(work, k), at.steps_of(work, k)
        leg[at.DV], leg[at.THRUST_TIME], leg[at.NEAREST], leg[at.FARTHEST] = 0.0, 0.0, 1e30, 0.0
        for n in range(first, stop):
            step = at.step_at(work, n)
            for field in range(SAVED_SIZE):
                saved[n * SAVED_SIZE + field] = step[WIDTH * field]
            squared, most = 0.0, 1e-300
            for j in range(3):
                squared += step[WIDTH * (at.LOAD + j)] * step[WIDTH * (at.LOAD + j)]
            for tier in range(int(header[at.TIER_COUNT])):
                most += step[WIDTH * (at.AVAILABLE + 2 * tier)]
            elapsed = step[WIDTH * (at.END + at.TIME)] - step[WIDTH * (at.START + at.TIME)]
            leg[at.DV] += sqrt(squared) * step[WIDTH * at.IMPULSE]
            leg[at.THRUST_TIME] += sqrt(squared) / most * elapsed * step[WIDTH * at.GATE]
            leg[at.NEAREST] = at_most(leg[at.NEAREST], step[WIDTH * at.RADII])
            leg[at.FARTHEST] = at_least(leg[at.FARTHEST], step[WIDTH * (at.RADII + 1)])

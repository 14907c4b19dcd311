"""The variables at the ends of the legs: each encounter's v∞, turn and mass.

A flyby's two v∞ vectors are built from its variables so that they have one speed and a safe turn.
So every bound on an encounter is a simple set, onto which a point can be projected in closed form.
"""

import math
from typing import Any

from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import doubles_at, sqrt
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    at_least,
    at_most,
    nearest_integer,
    sincos,
)
from tradespace.numerics.vectors import combine, cross, dot, scale
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.equinoctial import elements_of, gauss_rates

_TINY = 1e-60
END_SIZE = 6  # An end is the five elements and the true longitude.


@inline
def turn_sine(encounter: Any) -> float:
    """The sine of half the greatest turn, which is 1/e of the lowest safe hyperbola."""
    excess, circular = vector_at(encounter, at.EXCESS), encounter[at.CIRCULAR_SQUARED]
    return circular / (circular + dot(excess, excess) + _TINY)


@inline
def _excess(encounter: Any, side: float, d_excess: Vector, d_turn: Vector) -> tuple[Vector, Vector]:
    """The v∞ before (`side` −1) or after (+1) an encounter, and its change with the variables."""
    excess, turn = vector_at(encounter, at.EXCESS), vector_at(encounter, at.TURN)
    speed, sine = sqrt(dot(excess, excess) + _TINY), turn_sine(encounter)
    unit, squared = scale(1.0 / speed, excess), dot(turn, turn)
    d_speed, cosine = dot(unit, d_excess), sqrt(1.0 - sine * sine * squared)
    d_sine = -2.0 * sine * (1.0 - sine) * d_speed / speed
    d_cosine = -sine * (d_sine * squared + sine * dot(turn, d_turn)) / cosine
    d_turn = combine(1.0, d_turn, -dot(unit, d_turn) - dot(turn, d_excess) / speed, unit)
    d_across = combine(speed * d_sine + sine * d_speed, turn, speed * sine, d_turn)
    return (
        combine(cosine, excess, side * speed * sine, turn),
        combine(1.0, combine(cosine, d_excess, d_cosine, excess), side, d_across),
    )


@inline
def _in_frame(leg: Any, vector: Vector) -> Vector:
    axes = vector_at(leg, at.AXES), vector_at(leg, at.AXES + 3), vector_at(leg, at.AXES + 6)
    return dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)


@inline
def find_ends(work: Any, k: int, results: Any) -> None:
    """Store the start and then the end of leg k, and bring `SWEPT` up to date.

    Each is followed by its derivatives by the encounter's `EXCESS` and `TURN`.
    """
    leg, zero = at.leg_at(work, k), (0.0, 0.0, 0.0)
    for end in range(2):
        encounter, body = at.encounter_at(work, k + end), at.END_BODY if end else at.START_BODY
        r, first = _in_frame(leg, vector_at(leg, body)), end * 7 * END_SIZE
        elements, radial, normal, sin, cos = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), zero, zero, 0.0, 0.0
        for j in range(7):
            axis = 1.0 * (j % 3 == 1), 1.0 * (j % 3 == 2), 1.0 * (j % 3 == 0)
            changes = (axis, zero) if j < 4 else (zero, axis)
            excess, change = _excess(encounter, 1.0 - 2.0 * end, changes[0], changes[1])
            if j == 0:
                v = _in_frame(leg, combine(1.0, vector_at(leg, body + 3), 1.0, excess))
                values = elements = elements_of(r, v)
                radial = scale(1.0 / sqrt(dot(r, r)), r)
                normal = scale(1.0 / sqrt(elements[0]), cross(r, v))
                sin, cos = sincos(DEGREES_PER_RADIAN * elements[5])
            else:
                dv = scale(sqrt(elements[0]), _in_frame(leg, change))
                a = dot(dv, radial), dot(dv, cross(normal, radial)), dot(dv, normal)
                values = gauss_rates(elements, cos, sin, sqrt(dot(r, r)) / elements[0], a)
            for i in range(END_SIZE):
                results[first + j * END_SIZE + i] = values[i]
    # The leg's frame has its start on the x-axis, so the first longitude is always zero.
    longitude = results[7 * END_SIZE + 5]
    leg[at.SWEPT] = longitude + math.tau * nearest_integer((leg[at.SWEPT] - longitude) / math.tau)


@inline
def _project(point: Vector, pole: Vector, speeds: Any, sines: Any) -> Any:
    """Project a point onto the vectors whose length and declination are within bounds.

    Returns the length; the radial, east and north axes of the result; and the projection's
    derivative along each of those.
    """
    height = dot(point, pole)
    flat = combine(1.0, point, -height, pole)
    width = sqrt(dot(flat, flat))
    if not width > 1e-12 * abs(height) + _TINY:
        flat = cross(pole, (1.0, 0.0, 0.0) if abs(pole[0]) < 0.7 else (0.0, 1.0, 0.0))
    flat, length = scale(1.0 / sqrt(dot(flat, flat)), flat), sqrt(dot(point, point)) + _TINY
    sine = at_most(at_least(height / length, sines[0]), sines[1])
    is_held = sine != height / length
    cosine = sqrt(1.0 - sine * sine) if is_held or not width > _TINY else width / length
    reach = cosine * width + sine * height
    speed = at_most(at_least(reach, speeds[0]), speeds[1])
    axes = combine(cosine, flat, sine, pole), cross(pole, flat), combine(cosine, pole, -sine, flat)
    east = at_most(speed * cosine / (width + _TINY) if is_held else speed / length, 1e3)
    north = 0.0 if is_held else at_most(speed / length, 1e3)
    return speed, axes, (1.0 * (speed == reach and speeds[0] < speeds[1]), east, north)


@inline
def _add_curvature(work: Any, column: int, axis: Vector, count: int, weight: float) -> None:
    """Add a weighted outer product to the dual's Hessian, for one free direction of variables."""
    rows, columns = work[at.ROWS], at.VARIABLES * (at.leg_count(work) + 1)
    jacobian, hessian = doubles_at(work[at.JACOBIAN] + 8 * column), doubles_at(work[at.HESSIAN])
    along = doubles_at(work[at.SCRATCH])
    for i in range(rows):
        along[i] = (
            dot(vector_at(jacobian, i * columns), axis) if count == 3 else jacobian[i * columns]
        )
        for j in range(i + 1 if along[i] else 0):
            hessian[i * rows + j] += weight * along[i] * along[j]


@inline
def choose_variables(work: Any, multipliers: Any) -> float:
    """Find the encounters' best variables for these multipliers, and return their gain.

    Their terms are added to the dual's gradient and Hessian. `PULL` is the objective's gradient,
    and `STIFFNESS` the weight of the proximal term.
    """
    rows, columns = work[at.ROWS], at.VARIABLES * (at.leg_count(work) + 1)
    jacobian, gradient = doubles_at(work[at.JACOBIAN]), doubles_at(work[at.GRADIENT])
    pull, new = doubles_at(work[at.PULL]), doubles_at(work[at.NEW_VARIABLES])
    gain = 0.0
    for group in range(3 * (at.leg_count(work) + 1)):
        encounter, first = at.encounter_at(work, group // 3), 3 * (group % 3)
        column, count = at.VARIABLES * (group // 3) + first, 1 if first == at.ENCOUNTER_MASS else 3
        stiffness = doubles_at(work[at.STIFFNESS])[group]
        is_pinned = count == 3 and at.header_of(work)[at.PINNED] != 0.0
        if is_pinned or (first == at.TURN and not encounter[at.CIRCULAR_SQUARED]):
            put_vector(new, column, vector_at(encounter, first))
            continue
        for j in range(count):
            force = pull[column + j]
            for i in range(rows):
                force += multipliers[i] * jacobian[i * columns + column + j]
            new[column + j] = encounter[first + j] + force / stiffness
        wanted, pole, speeds, sines = (
            vector_at(new, column),
            (0.0, 0.0, 1.0),
            (0.0, 1.0),
            (-1.0, 1.0),
        )
        if first == at.EXCESS:
            pole, sines = (
                vector_at(encounter, at.POLE),
                (encounter[at.SINES], encounter[at.SINES + 1]),
            )
            speeds = encounter[at.SPEEDS], encounter[at.SPEEDS + 1]
        if count == 3:
            speed, axes, slopes = _project(wanted, pole, speeds, sines)
        else:
            speed, axes = at_most(wanted[0], encounter[at.MAX_MASS]), ((1.0, 0.0, 0.0), pole, pole)
            slopes = 1.0 * (speed == wanted[0]), 0.0, 0.0
        if first == at.EXCESS:
            put_vector(encounter, at.DIRECTION, axes[0])
        for j in range(count):
            old, new[column + j] = encounter[first + j], speed * axes[0][j]
            change = new[column + j] - old
            gain += stiffness * change * (wanted[j] - old - 0.5 * change)
            for i in range(rows if change else 0):
                gradient[i] += jacobian[i * columns + column + j] * change
            if slopes[j]:
                _add_curvature(work, column, axes[j], count, slopes[j] / stiffness)
    return gain

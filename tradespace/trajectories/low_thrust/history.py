"""Turns a solved cell into a thrust history that can be flown: a thrust held in ICRF on each step.

The cell is solved again on a much finer mesh, on which each step keeps within the least thrust
that is available over it. The integrator then flies that history, and must reach each body.
"""

import math
from typing import NamedTuple

import numpy as np

from tradespace.bodies.constants import AU
from tradespace.dynamics.propagation import fly_held_thrusts
from tradespace.errors import StudyError, note
from tradespace.trajectories.electric import Statement
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.legs import cells_from, excesses_of, flattened
from tradespace.trajectories.low_thrust.solver import LEVELS, Level, set_level, solve_cells
from tradespace.trajectories.low_thrust.trials import Trials, Units

# The mesh is refined until the misses, in km, km/s and fractions of the mass, are within a fifth
# of these. On the finest mesh, they need only be within these.
_ALLOWED_MISSES = np.array([1e4, 5e-3, 1e-3])
_WANTED_SHARES = np.array([0.2, 0.2, 0.5])
_FIRST_STEPS, _MOST_STEPS = 512, 1 << 17
_ATTEMPTS = ((0.05, 5e-5), (0.3, 5e-4), (3.0, 5e-3), (30.0, 1.0), (300.0, 1.0))
_NEAR = 1e-4  # A trial with a greater residual has diverged.
_OFF = 1e-7  # A thrust under this fraction of the greatest is what remains of an earlier iteration.


class History(NamedTuple):
    """One leg, as rows: seconds from its start, ICRF states, kg, and N held until the next row.

    `available` is the greatest thrust on each row, and `power` the array's, less the bus, in kW.
    """

    seconds: np.ndarray
    states: np.ndarray
    mass: np.ndarray
    thrust: np.ndarray
    available: np.ndarray
    power: np.ndarray

    def states_at(self, seconds: np.ndarray) -> np.ndarray:
        """The states between rows, of shape (..., 6), by cubic Hermite interpolation."""
        row = np.clip(np.searchsorted(self.seconds, seconds, "right") - 1, 0, len(self.seconds) - 2)
        h = np.diff(self.seconds)[row][..., None]
        s = (seconds - self.seconds[row])[..., None] / h
        (r0, v0), (r1, v1) = (np.split(self.states[k], 2, axis=-1) for k in (row, row + 1))
        mean = (r1 - r0) / h
        second, third = 3.0 * mean - 2.0 * v0 - v1, v0 + v1 - 2.0 * mean
        r = r0 + h * s * (v0 + s * (second + s * third))
        return np.concatenate([r, v0 + s * (2.0 * second + 3.0 * s * third)], axis=-1)


def _thrusts_in_icrf(leg: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Rotate each step's thrust out of the radial, transverse and normal axes at its middle."""
    h, k = (0.5 * (steps[:, at.START + n] + steps[:, at.END + n]) for n in (3, 4))
    longitude = leg[at.SWEPT] * (steps[:, at.SHARE].cumsum() - 0.5 * steps[:, at.SHARE])
    f_axis = np.array([1.0 + h * h - k * k, 2.0 * h * k, -2.0 * k]) / (1.0 + h * h + k * k)
    g_axis = np.array([2.0 * h * k, 1.0 - h * h + k * k, 2.0 * h]) / (1.0 + h * h + k * k)
    cos, sin = np.cos(longitude), np.sin(longitude)
    axes = (
        cos * f_axis + sin * g_axis,
        cos * g_axis - sin * f_axis,
        np.cross(f_axis, g_axis, axis=0),
    )
    thrusts = sum(steps[:, at.LOAD + n] * axis for n, axis in enumerate(axes))
    return np.transpose(thrusts) @ leg[at.AXES : at.AXES + 9].reshape(3, 3)


def _flown(trial: Trials, saved: np.ndarray, mu: float) -> tuple[list[History], np.ndarray]:
    """Fly a trial's steps. Returns each leg's history, and the greatest misses of r and of v."""
    units, histories, misses = Units.of(mu), [], np.zeros(2)
    kg, scales = trial.kg[0], np.repeat([AU, units.speed], 3)
    newtons, mass = (
        1e3 * kg * units.speed / units.time,
        kg * math.exp(trial.encounters[0, 0, at.ENCOUNTER_MASS]),
    )
    counts = trial.legs[0, :, at.STEP_COUNT].astype(int)
    for k, (leg, steps) in enumerate(
        zip(trial.legs[0], np.split(saved, counts.cumsum()[:-1]), strict=True)
    ):
        start, end = (
            scales
            * (
                leg[body : body + 6]
                + np.append(np.zeros(3), excess.speed * np.ravel(excess.direction))
            )
            for body, excess in (
                (at.START_BODY, excesses_of(trial, k)[1]),
                (at.END_BODY, excesses_of(trial, k + 1)[0]),
            )
        )
        times = np.array([leg[at.START_TIME], *steps[:-1, at.END + at.TIME], leg[at.END_TIME]])
        seconds = np.round((times - times[0]) * units.time, 6)
        thrusts, flows = (
            newtons * _thrusts_in_icrf(leg, steps),
            kg / units.time * steps[:, at.LOAD + 3],
        )
        is_on = flows > _OFF * flows.max()
        thrusts, flows = thrusts * is_on[:, None] + 0.0, flows * is_on
        states, masses = fly_held_thrusts(mu, start, mass, seconds, 1e-3 * thrusts, flows)
        available = newtons * steps[:, at.AVAILABLE : at.SAVED_SIZE : 2][
            :, : int(trial.records[0, at.TIER_COUNT])
        ].sum(axis=1)
        last_again = np.minimum(np.arange(len(seconds)), len(steps) - 1)
        thrusts = np.vstack([thrusts, np.zeros(3)])
        histories.append(
            History(
                seconds, states, masses, thrusts, available[last_again], steps[last_again, at.POWER]
            )
        )
        mass, misses = (
            masses[-1],
            np.maximum(misses, np.linalg.norm((states[-1] - end).reshape(2, 3), axis=1)),
        )
    return histories, misses


def _pinned(trial: Trials) -> Trials:
    """A copy of a trial whose v∞ vectors are fixed at those of its cell, and its mass capped."""
    pinned = trial.take(np.arange(1))
    for k, encounter in enumerate(pinned.encounters[0]):
        direction = encounter[at.DIRECTION : at.DIRECTION + 3]
        turn = encounter[at.TURN : at.TURN + 3]
        encounter[: at.TURN] = excesses_of(trial, k)[0].speed * direction
        turn -= (turn @ direction) * direction
    pinned.encounters[0, 0, at.MAX_MASS] = trial.encounters[0, 0, at.ENCOUNTER_MASS]
    pinned.records[0, [at.PINNED, at.TANGENTS]] = 1.0, 0.0
    return pinned


def histories_of(statement: Statement) -> list[History]:
    """The history of each leg of one solved cell."""
    shared = statement.shared
    numbers = [np.array([float(x)]) for x in flattened(statement.cells)]
    trial, _ = solve_cells(shared, cells_from(numbers, len(shared.stays)))
    if histories := _refined(_pinned(trial), shared.mu):
        return histories
    if histories := _refined(trial, shared.mu):
        note("To fly this cell, the path's v∞ vectors were changed slightly from the cell's.")
        return histories
    raise StudyError(
        "no thrust history was found that flies this cell to within 10,000 km and 0.1% of its "
        "mass. That happens at the very edge of the feasible region, so choose a cell farther in."
    )


def _on_mesh(coarser: Trials, level: Level, units: Units) -> tuple[Trials, np.ndarray]:
    """Solve a trial on a finer mesh, with more damping and a looser gap each time that it fails."""
    trial = coarser
    for damping, gap in _ATTEMPTS:
        trial = (trial if trial.records[0, at.RESIDUAL] < _NEAR else coarser).take(np.arange(1))
        steps = set_level(trial, level, units)
        settings = [at.CAUTION, at.DAMPING, at.GAP_TOLERANCE, at.MAX_ITERATIONS]
        trial.records[0, settings] = 1.0, damping, gap, 30.0
        saved = trial.iterate(steps)
        if trial.records[0, at.OUTCOME] == at.CONVERGED:
            break
    return trial, saved


def _refined(trial: Trials, mu: float) -> list[History]:
    """Refine a solved trial until its history flies. The list is empty if it never does."""
    reference, units = trial.encounters[0, -1, at.ENCOUNTER_MASS], Units.of(mu)
    turns = max(trial.legs[0, :, at.SWEPT].sum() / math.tau, trial.leg_count)
    per_turn, best, least = _FIRST_STEPS, [], math.inf
    while True:
        level = Level(per_turn, 1e-6, 0.25 / per_turn, LEVELS[-1].c3_smoothing)
        trial, saved = _on_mesh(trial, level, units)
        if not trial.records[0, at.RESIDUAL] < _NEAR:
            break
        histories, misses = _flown(trial, saved, mu)
        # A launch mass that was given must not have been lowered.
        lowered = (
            -1e3 * trial.encounters[0, 0, at.ENCOUNTER_MASS] * (trial.records[0, at.REWARD] > 0.0)
        )
        lost = abs(math.log(histories[-1].mass[-1] / trial.kg[0]) - reference) + lowered
        shares = np.append(misses, lost) / _ALLOWED_MISSES
        if (shares <= _WANTED_SHARES).all():
            return histories
        if shares.max() < least:
            best, least = histories, shares.max()
        if (per_turn := 2 * per_turn) * turns > _MOST_STEPS:
            break
    return best if least <= 1.0 else []

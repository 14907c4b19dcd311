"""Solves a batch of cells: tries each first guess on a coarse mesh, and refines those that may win.

A trial's course depends only on the trials of its own cell, so a cell has the same bits in any
batch.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.trajectories.electric import Cells, Shared
from tradespace.trajectories.low_thrust import layout as at
from tradespace.trajectories.low_thrust.trials import (
    Trials,
    Units,
    first_guesses,
    problems_of,
    speed_of,
)


class Level(NamedTuple):
    """The settings for one mesh. `steps` is for each revolution.

    The smoothings are half-widths: a fraction of the engine's typical power, and km²/s².
    """

    steps: int
    tolerance: float
    power_smoothing: float
    c3_smoothing: float


LEVELS = (
    Level(32, 3e-4, 0.02, 1.5),
    Level(96, 3e-5, 0.004, 1e-3),
    Level(192, 3e-5, 0.002, 1e-3),
    Level(384, 3e-5, 0.001, 1e-3),
    Level(768, 3e-5, 0.001, 1e-3),
)
_ITERATIONS, _ATTEMPTS = 30, 6  # An attempt makes so many iterations, and then remeshes.
# A trial is refined until its estimated error in ln(mass) is under the first of these. On the last
# mesh the second suffices. A factor on the thrust needs only the third.
_WANTED_ERROR, _GREATEST_ERROR, _FACTOR_ERROR = 2.5e-4, 1e-3, 5e-3
_GREATEST_GAP, _LAST_REWARD = 7e-4, 300.0
_SPENT, _GOOD = math.log(0.1), math.log(0.35)
_FAR_SHORT = -0.25  # Any converged trial whose ln(launch mass) is below this confirms a shortfall.
# A failed trial may be started again, with each of these launch masses, dampings and rewards.
_RESTARTS = ((0.25, 4.0, 1.0), (0.05, 20.0, 0.1))
_COARSE_SLACK = 0.02  # A coarse solution may be this far behind the best, in ln(mass), and win.
SOLVED, INSUFFICIENT, UNSOLVED = 0.0, 1.0, 2.0


class Solution(NamedTuple):
    """Each cell's best trial, and whether that is SOLVED, INSUFFICIENT or UNSOLVED."""

    trials: Trials
    outcome: np.ndarray


def set_level(trials: Trials, level: Level, units: Units) -> np.ndarray:
    """Put a level's settings into the trials, and return the steps that each leg needs."""
    records = trials.records
    records[:, at.TOLERANCE], records[:, at.MAX_ITERATIONS] = level.tolerance, _ITERATIONS
    records[:, at.GAP_TOLERANCE] = level.tolerance
    records[:, at.POWER_SMOOTHING] = level.power_smoothing * trials.power_scale
    records[:, at.C3_SMOOTHING] = level.c3_smoothing / units.speed**2
    return (
        level.steps * np.ceil(2.0 * np.clip(trials.legs[..., at.SWEPT] / math.tau, 0.9, 50.0)) / 2.0
    )


def merits(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's ln(launch mass / given mass), which is 0 if it is free; and its objective."""
    records, ends = trials.records, trials.encounters
    masses = ends[:, [0, -1], at.ENCOUNTER_MASS]
    squared = np.square(ends[:, -1, : at.TURN]).sum(axis=1) + records[:, at.ESCAPE_SQUARED]
    shortfall = np.where((records[:, at.REWARD] > 0.0) & (masses[:, 0] < -1e-9), masses[:, 0], 0.0)
    return shortfall, masses[:, 1] - records[:, at.ARRIVAL_PRICE] * np.sqrt(squared)


class _Search:
    """The progress of each trial. `error` is infinite until two meshes have converged."""

    def __init__(self, trials: Trials, cells: int, units: Units) -> None:
        self.trials, self.cells, self.units, count = trials, cells, units, len(trials.cell)
        self.level, self.attempts = np.zeros(count, int), np.zeros(count, int)
        self.converged, self.done, self.failed = np.zeros((3, count), bool)
        self.error = np.full(count, np.inf)
        self.previous = np.full((2, count), np.nan)
        self.last_converged = np.full_like(trials.records, np.nan)
        self._guesses = trials.records.copy()

    def restart(self, rows: np.ndarray, mass: float, damping: float, reward: float) -> None:
        """Return these trials to their first guesses, lighter and on the second mesh."""
        records = self.trials.records
        records[rows], self.previous[:, rows] = self._guesses[rows], np.nan
        self.trials.encounters[rows, :, at.ENCOUNTER_MASS] += math.log(mass)
        records[rows, at.DAMPING] = damping
        records[rows, at.REWARD] *= reward
        self.level[rows], self.attempts[rows] = 1, -_ATTEMPTS
        self.converged[rows] = self.failed[rows] = False

    def _wants_reward(self) -> np.ndarray:
        """Whether a greater reward may raise each trial's launch mass by enough to matter.

        The gain is at most about 1/reward, and is left if nearly all the mass is already burnt.
        """
        (shortfall, objective), reward = merits(self.trials), self.trials.records[:, at.REWARD]
        is_spent = (objective - shortfall < _SPENT) & (shortfall < _FAR_SHORT)
        return (shortfall < 0.0) & (reward < np.where(is_spent, 0.1, 1.0) * _LAST_REWARD)

    def advance(self, active: np.ndarray) -> None:
        """Iterate on these trials. A converged one gets a greater reward or a finer mesh."""
        records, moving = self.trials.records, active & self.converged
        self.last_converged[moving], self.attempts[moving] = records[moving], 0
        rewarded = moving & self._wants_reward()
        records[rewarded, at.REWARD] *= 10.0
        self.trials.legs[rewarded, :, at.MULTIPLIERS : at.HELD] *= 8.0
        self.previous[:, moving] = np.where(rewarded, np.nan, merits(self.trials))[:, moving]
        self.level[moving & ~rewarded] += 1
        for level in np.unique(self.level[active]):
            rows = np.flatnonzero(active & (self.level == level))
            part = self.trials.take(rows)
            steps = set_level(part, LEVELS[level], self.units)
            # A trial that is slow to settle, as at a jump in thrust, is held to less and less.
            part.records[:, at.GAP_TOLERANCE] = np.minimum(
                LEVELS[level].tolerance * 3.0 ** np.maximum(self.attempts[rows], 0), _GREATEST_GAP
            )
            part.iterate(steps)
            records[rows] = part.records
        self.attempts += active
        self._judge(active)

    def _judge(self, active: np.ndarray) -> None:
        records, now = self.trials.records, np.array(merits(self.trials))
        converged, is_last = records[:, at.OUTCOME] == at.CONVERGED, self.level == len(LEVELS) - 1
        # The midpoint rule's error falls with the square of the step (Richardson's estimate).
        change = np.abs(now - self.previous)
        change = np.where(now[0] < 0.0, change[0], change.max(axis=0))
        self.error = change / np.where(self.level == 1, 8.0, 3.0)
        allowed = np.where(is_last, _GREATEST_ERROR, _WANTED_ERROR)
        allowed = np.maximum(allowed, np.minimum(-0.1 * now[0], _FACTOR_ERROR))
        wants_reward = self._wants_reward()
        done = converged & (self.error <= allowed) & ~wants_reward
        stuck = np.where(converged, is_last & ~done & ~wants_reward, self.attempts >= _ATTEMPTS)
        failed = (records[:, at.OUTCOME] == at.FAILED) | stuck
        earlier = replace(self.trials, records=self.last_converged)
        confirmed = active & failed & (merits(earlier)[0] < _FAR_SHORT)
        records[confirmed] = self.last_converged[confirmed]
        self.converged[active] = (converged | confirmed)[active]
        self.done[active], self.failed[active] = (
            (done | confirmed)[active],
            (failed & ~confirmed)[active],
        )

    def best_of(self, eligible: np.ndarray) -> np.ndarray:
        """Each cell's best eligible trial, or its first if it has none."""
        shortfall, objective = (np.where(eligible, -each, np.inf) for each in merits(self.trials))
        order = np.lexsort((objective, shortfall, self.trials.cell))
        return order[np.searchsorted(self.trials.cell[order], np.arange(self.cells))]

    def may_beat(self, best: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """Whether each trial would be as good as its cell's `best`, if it gained this much."""
        (shortfall, objective), rival = merits(self.trials), best[self.trials.cell]
        by_mass = (shortfall[rival] < 0.0) | (objective + slack >= objective[rival])
        return (shortfall + slack >= shortfall[rival]) & by_mass | (shortfall >= 0.0) & by_mass

    def worth_restarting(self) -> np.ndarray:
        """The failed trials of the cells that have no answer, or only a poor one."""
        best = self.best_of(self.done)
        shortfall, objective = (each[best] for each in merits(self.trials))
        is_poor = ~self.done[best] | (objective < _GOOD) & (shortfall == 0.0)
        return self.failed & is_poor[self.trials.cell]

    def contenders(self) -> np.ndarray:
        """The unfinished trials that may yet be their cell's best."""
        sound, records = self.converged & ~self.failed, self.trials.records
        best = self.best_of(sound)
        doubt = np.where(self.converged, 0.0, 0.05 + 3.0 * np.abs(records[:, at.GAP]))
        doubt += np.where(self._wants_reward(), 0.5 / records[:, at.REWARD], 0.0)
        hopeful = self.may_beat(best, _COARSE_SLACK + doubt)
        # The merit of a trial that is far from feasible says little, so only a good rival ends it.
        is_poor = ~sound[best] | (merits(self.trials)[1][best] < _GOOD)
        hopeful |= is_poor[self.trials.cell] & ~self.converged & (records[:, at.RESIDUAL] > 0.02)
        hopeful |= ~sound[best][self.trials.cell]
        return hopeful & ~self.done & ~self.failed


def _keep_within_vehicle(trials: Trials, shared: Shared, cells: Cells) -> None:
    """Scale down the masses where the solver's tolerance has left them above the vehicle's curve.

    The same path is then flown with slightly less throttle.
    """
    launch, unit = trials.encounters[:, 0].T, Units.of(shared.mu).speed
    speed, direction = speed_of(launch), launch[at.DIRECTION : at.DIRECTION + 3]
    dla = np.degrees(np.arcsin(np.clip(sum(direction * cells.vehicle_pole), -1.0, 1.0)))
    for k, vehicle in enumerate(shared.vehicles):
        room = vehicle.capability(np.square(unit * speed), dla) / trials.kg
        excess = launch[at.ENCOUNTER_MASS] - np.log(room) + 1e-11
        rows = (cells.vehicle == k) & np.isnan(cells.initial_mass) & (excess > 0.0)
        trials.encounters[rows, :, at.ENCOUNTER_MASS] -= excess[rows, None]


def solve_cells(shared: Shared, cells: Cells) -> Solution:
    """Solve cells whose numbers are finite 1-D arrays."""
    count, revolutions = len(cells.max_c3), np.transpose([p.revolutions for p in cells.passages])
    trials = first_guesses(problems_of(shared, cells), shared, revolutions)
    search, active = _Search(trials, count, Units.of(shared.mu)), np.ones(len(trials.cell), bool)
    with np.errstate(all="ignore"):
        for restart in (*_RESTARTS, None):
            while active.any():
                search.advance(active)
                active = search.contenders()
            active = search.worth_restarting()
            if restart:
                search.restart(active, *restart)
        best = search.best_of(search.done)
        # A trial that nearly converged on something better casts doubt on its cell's answer.
        nearly = search.failed & (trials.records[:, at.RESIDUAL] < 1e-3)
        better = nearly & search.may_beat(best, np.full(len(nearly), -_GREATEST_ERROR))
        is_sure = search.done[best] & (np.bincount(trials.cell, better, count) == 0)
        is_short = merits(trials)[0][best] < 0.0
        _keep_within_vehicle(chosen := trials.take(best), shared, cells)
    return Solution(chosen, np.where(is_sure, INSUFFICIENT * is_short, UNSOLVED))

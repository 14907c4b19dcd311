"""Free returns round the Moon's far side, by shooting both ways from perilune.

The five unknowns are the time of perilune, its place, the heading there and the speed. Each half is
flown to its perigee. The residuals are the time of departure, and at each perigee the two
components of angular momentum across the line of apsides, which are nearly linear in the unknowns.
The roll of each plane about that line then meets its inclination, as in `corrector.anchors`.
"""

from typing import Any, NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.dynamics import events
from tradespace.dynamics.gravity import EARTH, MOON, Gravity
from tradespace.trajectories.cislunar.flying import (
    Integrator,
    cross,
    dot,
    length,
    rotating_axes,
    solved,
    unit,
)
from tradespace.trajectories.corrector.newton import CONVERGED, IMPACT, NOT_CONVERGED, OUT_OF_REACH

MAX_SECONDS = 20.0 * SECONDS_PER_DAY  # This bounds each half.
# A first guess at the days to perilune and at v∞ in km/s, by ln(perilune radius), for a mean Moon.
_GUESS_RADII = np.log([1837.0, 8282.0, 11737.0, 22000.0])
_GUESS_DAYS, _GUESS_SPEEDS = (2.85, 3.85, 4.3, 5.5), (1.1, 0.86, 0.8, 0.7)
_MEAN_DISTANCE = 384400.0
_GUARD = 3000.0  # km. An arc that falls this far into Earth is stopped.
_MAX_ITERATIONS = 40
_MAX_STEP = np.array([0.4 * SECONDS_PER_DAY, 0.3, 0.3, 0.4, 0.08])[:, None]
_TOLERANCE = np.array([2e-5, *[2e-4] * 4])[:, None]  # s, and km²/s
_MAX_MISS, _MAX_ANGLE_MISS = 0.02, np.radians(0.01)  # in a flight from the first state alone
_IMAGINARY = 1e-30


class Request(NamedTuple):
    """The cells' problems. `opportunity` and `return_plane` are 1, 2, or NaN for either."""

    epoch: Any
    parking_radius: Any
    inclination: Any
    perilune_radius: Any
    entry_radius: Any
    entry_angle: Any
    return_inclination: Any
    opportunity: Any
    return_plane: Any


class Solution(NamedTuple):
    """The cells' paths. `perilune` is about the Moon, and the other two states about Earth."""

    outcome: Any
    opportunity: Any
    return_plane: Any
    time_to_perilune: Any
    time_to_entry: Any
    first: Any
    perilune: Any
    entry: Any


def _perilune_state(x: np.ndarray, axes: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The state at perilune. With zero angles, it is over the far side and retrograde."""
    _, longitude, latitude, heading, speed = x
    out = np.cos(longitude) * axes[0] + np.sin(longitude) * axes[1]
    west = np.sin(longitude) * axes[0] - np.cos(longitude) * axes[1]
    up = np.cos(latitude) * out + np.sin(latitude) * axes[2]
    north = np.cos(latitude) * axes[2] - np.sin(latitude) * out
    return np.concatenate([radius * up, speed * (np.cos(heading) * west + np.sin(heading) * north)])


def _at_perigee(
    mu: float, state: np.ndarray, radius: np.ndarray, angle: Any, roll: np.ndarray
) -> np.ndarray:
    """A half's residuals, the seconds since its perigee, and its target's cos(inclination).

    The target plane is rolled from the least inclined one, towards a northbound apogee.
    """
    r, v = state[:3], state[3:]
    momentum, inverse = cross(r, v), 1.0 / length(r)
    apogee = unit(r * inverse - cross(v, momentum) / mu)
    cos_dla = np.sqrt(1.0 - apogee[2] ** 2)
    north = (np.eye(3)[2].reshape(3, 1, 1) - apogee[2] * apogee) / cos_dla
    wanted = radius * np.cos(angle) * np.sqrt(dot(v, v) + 2.0 * mu * (1.0 / radius - inverse))
    return np.array(
        [
            dot(momentum, north) - wanted * np.cos(roll),
            dot(momentum, cross(apogee, north)) - wanted * np.sin(roll),
            dot(r, v) / (dot(v, v) - mu * inverse),
            np.cos(roll) * cos_dla,
        ]
    )


def _roll_step(value: np.ndarray, slope: np.ndarray, target: np.ndarray, side: np.ndarray) -> Any:
    """The roll that takes a sinusoid to its target on one side of its crest, or to the crest."""
    spare = value * value + slope * slope - target * target
    roll = np.arctan2(slope, value) + side * np.arctan2(np.sqrt(np.maximum(spare, 0.0)), target)
    return (roll + np.pi) % (2.0 * np.pi) - np.pi, spare < 0.0


class _Shooting:
    """Newton's method on all the cells' branches at once. Derivatives are by the complex step."""

    def __init__(self, gravity: Gravity, request: Request) -> None:
        stops = events.periapsis(EARTH), events.distance(EARTH, _GUARD, events.FALLING)
        self.linear, self.plain = Integrator(gravity, stops, stm=True), Integrator(gravity)
        self.mu, self.request = gravity.mu[EARTH], request
        self.sides = 2.0 * np.array([request.opportunity, request.return_plane]) - 3.0
        self.targets = np.cos([request.inclination, request.return_inclination])
        size = np.log(request.perilune_radius)
        seconds = SECONDS_PER_DAY * np.interp(size, _GUESS_RADII, _GUESS_DAYS)
        scale = length(self.plain.state_of(MOON, EARTH, request.epoch, seconds)) / _MEAN_DISTANCE
        moon = self.plain.state_of(MOON, EARTH, request.epoch, seconds := seconds * scale**1.5)
        self.axes, excess = (
            rotating_axes(moon),
            np.interp(size, _GUESS_RADII, _GUESS_SPEEDS) / scale,
        )
        speed = np.sqrt(excess**2 + 2.0 * gravity.mu[MOON] / request.perilune_radius)
        self.x = np.array([seconds, *np.zeros((3, len(speed))), speed])
        cos_dla = np.sqrt(1.0 - self.axes[0, 2] ** 2)
        self.rolls = self.sides * np.arccos(np.clip(self.targets / cos_dla, -0.99, 0.99))
        self.outcome, self.entry_time = np.full(len(speed), NOT_CONVERGED), np.zeros(len(speed))

    def _linearised(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The five residuals and the two cosines, and their derivatives by `x` and the rolls."""
        request = Request(*(each[rows] for each in self.request))
        nudges = 1j * _IMAGINARY * np.eye(7)[..., None]
        x, rolls = self.x[:, None, rows] + nudges[:5], self.rolls[:, None, rows] + nudges[5:]
        start = _perilune_state(x, self.axes[:, :, None, rows], request.perilune_radius)
        time, state, halves = self.x[0, rows], start[:, 0].real, []
        ends = (request.parking_radius, 0.0), (request.entry_radius, request.entry_angle)
        for sense, end, roll in zip((-1.0, 1.0), ends, rolls, strict=True):
            flown = self.linear.fly(
                request.epoch, (time, time + sense * MAX_SECONDS), (MOON, EARTH), state
            )
            rate = np.concatenate([state[3:], flown.start_acceleration])
            change = start.imag - rate[:, None] * x[0].imag
            final = flown.state[:, None] + 1j * sum(
                flown.stm[:, k, None] * change[k] for k in range(6)
            )
            half = _at_perigee(self.mu, final, *end, roll) * np.where(
                flown.event < 0.0, np.nan, 1.0
            )
            halves.append((half, flown.time))
        (out, departure), (back, self.entry_time[rows]) = halves
        found = np.array([departure - out[2], *out[:2], *back[:2], out[3], back[3]])
        return found[:, 0].real, found.imag / _IMAGINARY

    def iterate(self, rows: np.ndarray) -> np.ndarray:
        """Take one damped step, and return the rows that need another."""
        values, slopes = self._linearised(rows)
        moves = -solved(slopes[:5, :5], np.concatenate([values[:5, None], slopes[:5, 5:]], axis=1))
        follows: Any = sum(slopes[5:, k, None] * moves[k] for k in range(5))
        totals, rolls = follows[:, 1:] + slopes[5:, 5:], np.zeros((2, len(rows)))
        is_short, is_near = (
            np.zeros((2, len(rows)), bool),
            (np.abs(moves[:, 0]) < 0.3 * _MAX_STEP).all(axis=0),
        )
        for k in (0, 1, 0, 1):
            value = values[5 + k] + follows[k, 0] + totals[k, 1 - k] * rolls[1 - k]
            roll, is_short[k] = _roll_step(
                value, totals[k, k], self.targets[k, rows], self.sides[k, rows]
            )
            rolls[k] = np.where(is_near, roll, 0.0)
        step = moves[:, 0] + moves[:, 1] * rolls[0] + moves[:, 2] * rolls[1]
        is_met = (np.abs(values[:5]) < _TOLERANCE).all(axis=0)
        is_met &= (np.abs(values[5:] - self.targets[:, rows]) < 1e-9).all(axis=0)
        is_settled = (np.abs(step) < 1e-4 * _MAX_STEP).all(axis=0) & (np.abs(rolls) < 1e-3).all(
            axis=0
        )
        is_beyond = is_short.any(axis=0) & is_settled & ~is_met
        self.outcome[rows[is_met]], self.outcome[rows[is_beyond]] = CONVERGED, OUT_OF_REACH
        going = ~(is_met | is_beyond) & np.isfinite(step).all(axis=0)
        excess = np.maximum((np.abs(step) / _MAX_STEP).max(axis=0), np.abs(rolls).max(axis=0) / 0.5)
        fraction = 1.0 / np.maximum(excess, 1.0)
        self.x[:, rows[going]] += (fraction * step)[:, going]
        self.rolls[:, rows[going]] += (fraction * rolls)[:, going]
        return rows[going]

    def paths(self) -> Solution:
        """Each branch's states, and its outcome when it is flown from its first state alone."""
        request, fly, outcome = self.request, self.plain.fly, self.outcome
        time = np.where(outcome == CONVERGED, self.x[0], np.nan)
        perilune = _perilune_state(self.x, self.axes, request.perilune_radius)
        first = fly(request.epoch, (time, 0.0), (MOON, EARTH), perilune).state
        # Newton's method finds the time of entry, from well before it.
        end = self.entry_time - 1500.0
        entry = fly(request.epoch, (time, end), (MOON, EARTH), perilune)
        state, clearance = entry.state, entry.clearance
        for _ in range(12):
            radius = length(state[:3])
            wait = (request.entry_radius - radius) * radius / dot(state[:3], state[3:])
            state, end = (
                fly(request.epoch, (end, end + wait), (EARTH, EARTH), state).state,
                end + wait,
            )
        there = fly(request.epoch, (0.0, time), (EARTH, MOON), first)
        back = fly(request.epoch, (time, end), (MOON, EARTH), there.state).state
        angle = np.arctan2(dot(back[:3], back[3:]), length(cross(back[:3], back[3:])))
        is_true = length(there.state[:3] - perilune[:3]) < _MAX_MISS
        is_true &= np.abs(angle - request.entry_angle) < _MAX_ANGLE_MISS
        is_true &= np.abs(length(state[:3]) - request.entry_radius) < 1e-5
        axes = rotating_axes(self.plain.state_of(MOON, EARTH, request.epoch, time))
        is_true &= (dot(perilune, axes[0]) > 0.0) & (
            dot(cross(perilune[:3], perilune[3:]), axes[2]) < 0.0
        )
        is_clear = np.minimum(clearance, there.clearance) >= 1.0 - 1e-9
        verdict = np.where(is_true, np.where(is_clear, CONVERGED, IMPACT), NOT_CONVERGED)
        outcome = np.where(outcome == CONVERGED, verdict, outcome)
        return Solution(
            outcome, request.opportunity, request.return_plane, time, end, first, perilune, state
        )


def solve(gravity: Gravity, request: Request) -> Solution:
    """The path of least C3 among each cell's branches, with NaN where there is none.

    A cell is NOT_CONVERGED if any of its branches is, since that one might be the best.
    """
    planes = np.array([[1.0, 1.0, 2.0, 2.0], [1.0, 2.0, 1.0, 2.0]])[:, None]
    given = np.array([request.opportunity, request.return_plane])[..., None]
    cell, branch = np.nonzero((np.isnan(given) | (given == planes)).all(axis=0))
    branches = Request(*(each[cell] for each in request[:-2]), *planes[:, 0, branch])
    shooting, rows = _Shooting(gravity, branches), np.arange(len(cell))
    for _ in range(_MAX_ITERATIONS):
        if not (rows := shooting.iterate(rows)).size:
            break
    paths = shooting.paths()
    speed = np.where(paths.outcome == CONVERGED, length(paths.first[3:]), np.inf)
    order = np.lexsort((speed, cell))
    best = order[starts := np.searchsorted(cell, np.arange(len(request.epoch)))]
    worst = np.maximum.reduceat(paths.outcome, starts)
    outcome = np.where((speed[best] < np.inf) & (worst != NOT_CONVERGED), CONVERGED, worst)
    return Solution(
        outcome, *(np.where(outcome == CONVERGED, each[..., best], np.nan) for each in paths[1:])
    )

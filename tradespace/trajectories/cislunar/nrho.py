"""Injection, a powered lunar flyby, and insertion into a near-rectilinear halo orbit (NRHO).

The corrector finds the coast to perilune for a given B-plane angle, and Newton's method finds the
burn there that reaches the orbit. That angle is then searched for the least total Δv.
"""

from typing import Any, NamedTuple

import numpy as np

from tradespace import kernels
from tradespace.dynamics.gravity import EARTH, MOON, Gravity
from tradespace.trajectories.cislunar import halo
from tradespace.trajectories.cislunar.flying import (
    Integrator,
    cross,
    dot,
    length,
    rotating_axes,
    solved,
)
from tradespace.trajectories.corrector import transfers
from tradespace.trajectories.corrector.newton import CONVERGED, IMPACT, NOT_CONVERGED

# These B-plane angles, in degrees from the Moon's orbit plane, pass over the north.
_SCANNED_ANGLES, _REFINEMENTS = np.linspace(-130.0, -50.0, 5), (5.0, 0.7)
_MAX_ITERATIONS, _MAX_STEP, _TOLERANCE = 25, 0.1, 1e-6  # km/s, and km
_MAX_MISS = 0.5  # km, in a flight from the first state alone


class Request(NamedTuple):
    """The cells' problems. `inclination` is in degrees, and `period` is dimensionless."""

    epoch: Any
    parking_radius: Any
    inclination: Any
    opportunity: Any
    perilune_radius: Any
    time_to_perilune: Any
    time_to_insertion: Any
    period: Any
    phase: Any


class Solution(NamedTuple):
    """The cells' paths. `first` is about Earth, and the other states are about the Moon.

    They are those before and after the flyby's burn, before the insertion, and on the orbit.
    """

    outcome: Any
    opportunity: Any
    flyby_angle: Any
    first: Any
    perilune: Any
    onward: Any
    last: Any
    orbit: Any


def on_orbit(moon: np.ndarray, rotating: np.ndarray) -> np.ndarray:
    """Map three-body states to ICRF about the Moon, at its true distance and rate of turn."""
    axes, distance = rotating_axes(moon), length(moon)
    p, w = (dot(part[:, None], axes) for part in (rotating[:3], rotating[3:]))
    carried = (dot(moon[:3], moon[3:]) * p + cross(cross(moon[:3], moon[3:]), p)) / distance
    return np.concatenate([distance * p, carried + np.sqrt(halo.MU / distance) * w])


class _Flybys:
    """Solves each row's two coasts, for any B-plane angle."""

    def __init__(self, gravity: Gravity, request: Request) -> None:
        self.gravity, self.request = gravity, request
        self.plain, self.linear = Integrator(gravity), Integrator(gravity, stm=True)
        self.times = request.time_to_perilune, request.time_to_perilune + request.time_to_insertion
        at_flyby, at_insertion = (
            self.plain.state_of(MOON, EARTH, request.epoch, t) for t in self.times
        )
        rotating = np.empty_like(at_flyby)
        for period in np.unique(request.period):
            rows = request.period == period
            rotating[:, rows] = halo.states_on(float(period), request.phase[rows])
        self.pole, self.orbit = rotating_axes(at_flyby)[2], on_orbit(at_insertion, rotating)

    def _to_perilune(self, angle: np.ndarray) -> np.ndarray:
        request, nan = self.request, np.nan
        earth = EARTH, request.parking_radius, 0.0, 0.0, 0.0, 0.0, 1.0, request.inclination
        moon = MOON, request.perilune_radius, 0.0, 0.0, *self.pole, nan
        ends = (number for end in (earth, moon) for number in (*end, 1.0, nan, nan, nan, nan))
        numbers: Any = request.epoch, request.time_to_perilune, request.opportunity, angle, *ends
        return transfers.solve(self.gravity, *numbers)

    def _to_orbit(self, perilune: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The state after the flyby's burn, that at insertion, and the clearance between them."""
        request, target, r = self.request, self.orbit[:3], perilune[:3]
        across = cross(r, target)
        is_prograde = across[2] * dot(across, cross(r, perilune[3:])) > 0.0
        mu, seconds = self.gravity.mu[MOON], request.time_to_insertion
        state = np.concatenate(
            [r, kernels.lambert(mu, r.T, target.T, seconds, 0, is_prograde)[0].T]
        )
        last, clearance = np.full_like(state, np.nan), np.full_like(seconds, np.nan)
        rows = np.flatnonzero(np.isfinite(state[3]))
        for _ in range(_MAX_ITERATIONS):
            if not rows.size:
                break
            times = self.times[0][rows], self.times[1][rows]
            flown = self.linear.fly(request.epoch[rows], times, (MOON, MOON), state[:, rows])
            miss = flown.state[:3] - target[:, rows]
            done = length(miss) < _TOLERANCE
            last[:, rows[done]], clearance[rows[done]] = flown.state[:, done], flown.clearance[done]
            step = solved(flown.stm[:3, 3:], miss[:, None])[:, 0]
            going = ~done & np.isfinite(step[0])
            state[3:, rows[going]] -= (step / np.maximum(length(step) / _MAX_STEP, 1.0))[:, going]
            rows = rows[going]
        return state, last, clearance

    def at(self, angle: np.ndarray) -> tuple[np.ndarray, Solution]:
        """The cost of each row, which is its total Δv plus a constant or infinity, and its path."""
        coast = self._to_perilune(angle)
        first, perilune, outcome = coast[:6], coast[6:12], coast[13]
        onward, last, clearance = self._to_orbit(perilune)
        second = np.select([clearance >= 1.0, clearance < 1.0], [CONVERGED, IMPACT], NOT_CONVERGED)
        outcome = np.where(outcome == CONVERGED, second, outcome)
        cost = (
            length(first[3:])
            + length(onward[3:] - perilune[3:])
            + length(self.orbit[3:] - last[3:])
        )
        path = Solution(
            outcome, self.request.opportunity, angle, first, perilune, onward, last, self.orbit
        )
        return np.where(outcome == CONVERGED, cost, np.inf), path


def _cheapest(flybys: _Flybys) -> tuple[np.ndarray, Solution]:
    """Scan the B-plane angle, and then fit ever narrower parabolas to the cost."""
    count, (low, high) = len(flybys.orbit[0]), _SCANNED_ANGLES[[0, -1]]
    least, best = flybys.at(np.full(count, low))

    def cost_at(angle: np.ndarray) -> np.ndarray:
        nonlocal least, best
        cost, path = flybys.at(angle)
        is_better, least = cost < least, np.minimum(cost, least)
        outcome = np.where(least < np.inf, CONVERGED, np.maximum(best.outcome, path.outcome))
        best = Solution(
            outcome, *(np.where(is_better, *pair) for pair in zip(path[1:], best[1:], strict=True))
        )
        return cost

    for angle in _SCANNED_ANGLES[1:]:
        cost_at(np.full(count, angle))
    for half_width in (10.0, *_REFINEMENTS):
        middle, here = np.where(least < np.inf, best.flyby_angle, np.nan), least
        behind, ahead = (
            cost_at(np.clip(middle + side * half_width, low, high)) for side in (-1, 1)
        )
        shift = 0.5 * half_width * (behind - ahead) / (behind + ahead - 2.0 * here)
        cost_at(np.clip(middle + np.clip(shift, -2.0 * half_width, 2.0 * half_width), low, high))
    return least, best


def solve(gravity: Gravity, request: Request) -> Solution:
    """The cheaper of each cell's parking planes, with NaN where there is no path."""
    wanted = request.opportunity[:, None]
    cell, plane = np.nonzero(np.isnan(wanted) | (wanted == [1.0, 2.0]))
    flybys = _Flybys(
        gravity, Request(*(each[cell] for each in request))._replace(opportunity=plane + 1.0)
    )
    cost, paths = _cheapest(flybys)
    epoch, fly = flybys.request.epoch, flybys.plain.fly
    state = fly(epoch, (0.0, flybys.times[0]), (EARTH, MOON), paths.first).state
    state = fly(epoch, flybys.times, (MOON, MOON), state + paths.onward - paths.perilune).state
    is_false = (cost < np.inf) & ~(length(state - paths.orbit) < _MAX_MISS)
    outcomes = np.where(is_false, NOT_CONVERGED, paths.outcome)
    starts = np.searchsorted(cell, np.arange(len(wanted)))
    best, worst = np.lexsort((cost, cell))[starts], np.maximum.reduceat(outcomes, starts)
    outcome = np.where((cost[best] < np.inf) & (worst != NOT_CONVERGED), CONVERGED, worst)
    return Solution(
        outcome, *(np.where(outcome == CONVERGED, each[..., best], np.nan) for each in paths[1:])
    )

"""The one burn that reaches the stable manifold of an orbit about Sun-Earth L1 or L2.

With too little C3 a spacecraft falls back to Earth, and with too much it escapes. The C3 that parts
the two fates is on the manifold, if its path has neither fate for a year. The time that a flight
takes to leave grows as the logarithm of its error, so sign × exp(−days/24) is nearly linear in C3.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.dynamics import events
from tradespace.dynamics.gravity import EARTH, MOON, SUN, Gravity
from tradespace.trajectories.cislunar.flying import Integrator, cross, dot, length, rotating_axes

FOUND, NO_ORBIT, IMPACT = 0.0, 1.0, 2.0
SECONDS, MAX_SECONDS = 365.0 * SECONDS_PER_DAY, 640.0 * SECONDS_PER_DAY
_FALLS_WITHIN, _ESCAPES_BEYOND = 1e6, 2.5e6  # km from Earth
_SCANNED_C3 = np.linspace(0.0, -1.2, 13)
_FOLDING_TIME = 24.0 * SECONDS_PER_DAY
_MAX_ITERATIONS, _FINEST_C3 = 80, 1e-13
_FIRST_DAY = 30  # The orbit's size is measured from this day.


class Request(NamedTuple):
    """The cells' burns: each one's place, and the unit vector along which it thrusts."""

    epoch: Any
    r: Any
    heading: Any


class Solution(NamedTuple):
    """The cells' paths, with their first and last states about Earth. `point` is 1 or 2."""

    outcome: Any
    point: Any
    y_amplitude: Any
    z_amplitude: Any
    max_sun_earth_angle: Any
    min_sun_earth_angle: Any
    max_earth_distance: Any
    min_moon_distance: Any
    first: Any
    last: Any


class _Fates:
    """Flies the cells with any C3, until they fall or escape."""

    def __init__(self, gravity: Gravity, request: Request) -> None:
        rises, falls = (
            events.distance(EARTH, _FALLS_WITHIN, way) for way in (events.RISING, events.FALLING)
        )
        escapes = events.distance(EARTH, _ESCAPES_BEYOND, events.RISING)
        self._near = Integrator(gravity, [events.apoapsis(EARTH), rises])
        self._far = Integrator(gravity, [falls, escapes])
        self._request, self._escape_squared = request, 2.0 * gravity.mu[EARTH] / length(request.r)

    def first_state(self, rows: np.ndarray, c3: Any) -> np.ndarray:
        speed = np.sqrt(c3 + self._escape_squared[rows])
        return np.concatenate([self._request.r[:, rows], speed * self._request.heading[:, rows]])

    def of(self, rows: np.ndarray, c3: Any) -> np.ndarray:
        """±exp(−time to leave), positive for an escape, or 0 if the flight never leaves."""
        epoch, about_earth = self._request.epoch[rows], (EARTH, EARTH)
        near = self._near.fly(epoch, (0.0, MAX_SECONDS), about_earth, self.first_state(rows, c3))
        far = self._far.fly(
            epoch,
            (near.time, np.where(near.event == 1.0, MAX_SECONDS, near.time)),
            about_earth,
            near.state,
        )
        sign = np.select(
            [near.event == 0.0, far.event == 0.0, far.event == 1.0], [-1.0, -1.0, 1.0], 0.0
        )
        # A flight through the Moon's centre fails, and is taken as one that falls.
        return np.where(np.isfinite(far.state[0]), sign * np.exp(-far.time / _FOLDING_TIME), -1.0)


def _parting_c3(fates: _Fates, rows: np.ndarray, c3: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The C3 in each bracket whose flight lasts longest, or NaN if that is under a year.

    `c3` and `values` have the brackets' two ends. This is Chandrupatla's method.
    """
    (a, b), (fa, fb), best = [*c3], [*values], np.full(len(rows), np.nan)
    going, part = np.arange(len(rows)), np.full(len(rows), 0.5)
    for _ in range(_MAX_ITERATIONS):
        x = a + part * (b - a)
        fx = fates.of(rows[going], x)
        is_same = np.sign(fx) == np.sign(fa)
        c: Any = np.where(is_same, a, b)
        fc: Any = np.where(is_same, fa, fb)
        a, fa, b, fb = x, fx, np.where(is_same, b, a), np.where(is_same, fb, fa)
        least, width = np.minimum(np.abs(fa), np.abs(fb)), np.abs(b - a)
        best[going] = np.where(
            least < np.exp(-SECONDS / _FOLDING_TIME), np.where(np.abs(fa) == least, a, b), np.nan
        )
        # At a root the values shrink with the bracket. Where they do not, the fate only jumps.
        keep = (
            (least > np.exp(-0.9 * MAX_SECONDS / _FOLDING_TIME))
            & (width > _FINEST_C3)
            & (least < 1e6 * width + 1e-7)
        )
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        fitted = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
            fc - fb
        )
        is_smooth = (rise * rise < along) & (np.square(1.0 - rise) < 1.0 - along)
        edge = 0.4 * _FINEST_C3 / width
        part = np.clip(np.where(is_smooth, fitted, 0.5), edge, 1.0 - edge)
        going, a, b, fa, fb, part = (each[keep] for each in (going, a, b, fa, fb, part))
        if not going.size:
            break
    return best


def _highest_c3(fates: _Fates, count: int) -> np.ndarray:
    """Scan down in C3, and search each change of fate until one has a path."""
    found, rows = np.full(count, np.nan), np.arange(count)
    values = np.array([fates.of(rows, c3) for c3 in _SCANNED_C3])
    changes = (values[:-1] > 0.0) != (values[1:] > 0.0)
    while (rows := np.flatnonzero(changes.any(axis=0) & np.isnan(found))).size:
        ends = changes[:, rows].argmax(axis=0) + np.array([[0], [1]])
        found[rows], changes[ends[0], rows] = (
            _parting_c3(fates, rows, _SCANNED_C3[ends], values[ends, rows]),
            False,
        )
    return found


def sun_earth_frame(plain: Integrator, gravity: Gravity, epoch: Any, seconds: Any) -> Any:
    """The geocentric Sun and Earth-Moon barycentre, and the axes that turn with that barycentre."""
    sun, moon = (plain.state_of(body, EARTH, epoch, seconds) for body in (SUN, MOON))
    centre = moon * gravity.mu[MOON] / (gravity.mu[MOON] + gravity.mu[EARTH])
    return sun[:3], centre[:3], rotating_axes(centre - sun)


def _greatest(samples: np.ndarray) -> np.ndarray:
    """The greatest value of evenly sampled curves, with a parabola through each local peak."""
    before, here, after = samples[:-2], samples[1:-1], samples[2:]
    is_peak = (here > before) & (here >= after)
    rise = np.square(after - before) / (
        8.0 * np.where(is_peak, 2.0 * here - before - after, np.inf)
    )
    return np.maximum((here + rise).max(axis=0), samples.max(axis=0))


def _nearest_to_moon(gravity: Gravity, epoch: np.ndarray, first: np.ndarray) -> np.ndarray:
    to_perilune, rows = Integrator(gravity, [events.periapsis(MOON)]), np.arange(len(epoch))
    state = to_perilune.fly(epoch, (0.0, 0.0), (EARTH, MOON), first).state
    least, time = length(state), np.zeros(len(rows))
    while rows.size:
        flown = to_perilune.fly(epoch[rows], (time, SECONDS), (MOON, MOON), state)
        least[rows], going = np.minimum(least[rows], length(flown.state)), flown.event == 0.0
        rows, time, state = rows[going], flown.time[going], flown.state[:, going]
    return least


def _measured(gravity: Gravity, epoch: np.ndarray, first: np.ndarray) -> Solution:
    plain, days = Integrator(gravity), SECONDS_PER_DAY * np.arange(_FIRST_DAY, 366.0)
    flown = [plain.fly(epoch, (0.0, days[0]), (EARTH, EARTH), first)]
    for times in pairwise(days):
        flown.append(plain.fly(epoch, times, (EARTH, EARTH), flown[-1].state))
    r = np.stack([each.state[:3] for each in flown], axis=1)
    sun, centre, axes = sun_earth_frame(plain, gravity, epoch, days[:, None])
    x, y, z = (dot(r - centre, axis) for axis in axes)
    angle = np.arctan2(length(cross(r, sun)), dot(r, sun) * np.where(x[-1] > 0.0, -1.0, 1.0))
    return Solution(
        np.where(np.min([each.clearance for each in flown], axis=0) >= 1.0 - 1e-9, FOUND, IMPACT),
        np.where(x[-1] > 0.0, 2.0, 1.0),
        _greatest(np.abs(y)),
        _greatest(np.abs(z)),
        np.degrees(_greatest(angle)),
        np.degrees(np.sqrt(np.maximum(-_greatest(-angle * angle), 0.0))),
        _greatest(length(r)),
        _nearest_to_moon(gravity, epoch, first),
        first,
        flown[-1].state,
    )


def solve(gravity: Gravity, request: Request) -> Solution:
    """Find each cell's path to a libration orbit, with NaN where there is none."""
    fates, count = _Fates(gravity, request), len(request.epoch)
    c3 = _highest_c3(fates, count)
    rows = np.flatnonzero(np.isfinite(c3))
    found = Solution(
        np.full(count, NO_ORBIT), *np.full((7, count), np.nan), *np.full((2, 6, count), np.nan)
    )
    if rows.size:
        measured = _measured(gravity, request.epoch[rows], fates.first_state(rows, c3[rows]))
        found.outcome[rows] = measured.outcome
        for whole, part in zip(found[1:], measured[1:], strict=True):
            whole[..., rows] = np.where(measured.outcome == FOUND, part, np.nan)
    return found

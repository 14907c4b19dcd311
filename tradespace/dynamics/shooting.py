"""One continuous path through a tour's flybys, shot from every periapsis at once.

The unknowns are each leg's two excess velocities, the date at which its halves meet, and each
flyby's date. Where halves meet they must be in one place, and what they differ by in velocity is a
burn: the conic tour's own, or else a correction. The path keeps to the conic's design. It has the
least corrections and changes of date, and spends more of them only to come down to its total.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY, to_dates
from tradespace.dynamics import integrator
from tradespace.dynamics.gravity import SUN, Gravity
from tradespace.dynamics.hyperbolas import Terminal, flyby_states, size
from tradespace.dynamics.least_sizes import Weights, closed, lowered
from tradespace.dynamics.paths import FlownLeg, Point

MOST_SHIFT = 10.0 * SECONDS_PER_DAY  # of a flyby; it is the unit of every date among the unknowns
NEAR = 0.1  # km/s from the conic's total, within which a path is still the same design
_ALLOWANCE = 0.01  # km/s that is not worth a further change
_STEEP = 200.0  # the weight of passing a limit
_NO_BURN = 1e-6  # km/s
_ABOVE_FLOOR, _INSIDE = 0.01, 1e-6  # km; and km/s or radians
_CLOSED = 1e-10  # km/s, with a gap in position spread over its leg's time


class _Trade(NamedTuple):
    """What 1 km/s of the planned burns weighs, and the greatest shift, against 1 km/s of
    correction. A path that is no more than `enough` over the conic's total ends the search."""

    thrift: float
    shift: float
    enough: float


_TRADES = (
    *(_Trade(thrift, 0.1, _ALLOWANCE) for thrift in (0.02, 0.1, 0.3)),
    *(_Trade(0.7, shift, 0.5 * NEAR) for shift in (0.1, 0.02, 0.002)),
)


class ConicLeg(NamedTuple):
    """From a body to a body, by their places among the forces. If it has a `planned` burn, the
    halves `meet` at that. No burn is nearer than the `margin` to an end. `lowest` is the least
    radius of the flyby that ends it. Dates and times are in seconds."""

    bodies: tuple[int, int]
    dates: tuple[float, float]
    leaving: np.ndarray
    arriving: np.ndarray
    meet: float
    planned: bool
    margin: float
    lowest: float


class Tour(NamedTuple):
    """`counted` says whether each end's speed counts towards the total. `fastest` is the greatest
    excess speed at departure, and `planned_dv` the sum of the conic's deep-space burns."""

    gravity: Gravity
    legs: Sequence[ConicLeg]
    departure: Terminal
    arrival: Terminal
    counted: tuple[float, float]
    fastest: float
    planned_dv: float


class _Flown(NamedTuple):
    """Each has a row for each set of unknowns, and then one for each leg. `times` are of its
    start, its meeting and its end, from its conic's start."""

    starts: np.ndarray
    ends: np.ndarray
    times: np.ndarray
    jumps: np.ndarray
    clearance: np.ndarray


def _parts(tour: Tour, x: np.ndarray) -> np.ndarray:
    """For each leg: its two velocities, and the shifts of its meeting and of its end."""
    return np.pad(x, ((0, 0), (0, 1))).reshape(len(x), len(tour.legs), 8)


def _periapses(tour: Tour, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parts = _parts(tour, x)
    starts, ends = np.empty((2, *parts.shape[:2], 6))
    starts[:, 0] = tour.departure.states(parts[:, 0, :3])
    ends[:, -1] = tour.arrival.states(parts[:, -1, 3:6])
    for k, leg in enumerate(tour.legs[:-1]):
        mu, turn = tour.gravity.mu[leg.bodies[1]], (parts[:, k, 3:6], parts[:, k + 1, :3])
        ends[:, k], starts[:, k + 1] = flyby_states(mu, *turn)
    return starts, ends


def _flown(tour: Tour, x: np.ndarray) -> _Flown:
    starts, ends = _periapses(tour, x)
    shifts = MOST_SHIFT * _parts(tour, x)[..., 6:]
    dates = np.array([(leg.dates[0], leg.meet, leg.dates[1]) for leg in tour.legs])
    times = dates - dates[:, :1] + np.concatenate([np.roll(shifts[..., 1:], 1, 1), shifts], -1)
    bodies, states = np.array([leg.bodies for leg in tour.legs]), np.stack([starts, ends], 2)
    halves = tour.gravity.flights(
        dates[:, :1], times[..., ::2], times[..., 1:2], bodies, SUN, states
    )
    jumps = np.diff(halves[..., integrator.R : integrator.CLEARANCE], axis=2)[:, :, 0]
    return _Flown(starts, ends, times, jumps, halves[..., integrator.CLEARANCE].min(axis=2))


def _flyby_burns(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return (size(starts[:, 1:, 3:]) - size(ends[:, :-1, 3:]))[..., 0]


def _end_speeds(tour: Tour, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.hstack([size(starts[:, 0, 3:]), size(ends[:, -1, 3:])]) @ tour.counted


def _limits(tour: Tour, x: np.ndarray, flown: _Flown) -> np.ndarray:
    """Each is negative where it is met."""
    parts, legs = _parts(tour, x), tour.legs
    lowest = np.array([leg.lowest for leg in legs[:-1]])
    spare = np.diff(flown.times).min(axis=-1) - [leg.margin for leg in legs]
    passed = [
        (lowest + _ABOVE_FLOOR - size(flown.ends[:, :-1, :3])[..., 0]) / lowest,
        np.abs(parts[:, :-1, 7]) - 0.99,
        _INSIDE - spare / MOST_SHIFT,
        np.fmax(size(parts[:, 0, :3]) - tour.fastest + _INSIDE, -1.0),
        tour.departure.shortfall(parts[:, 0, :3])[:, None] + _INSIDE,
        tour.arrival.shortfall(parts[:, -1, 3:6])[:, None] + _INSIDE,
    ]
    return np.hstack(passed)


def _position_gaps(tour: Tour, flown: _Flown) -> np.ndarray:
    seconds = np.array([[leg.dates[1] - leg.dates[0]] for leg in tour.legs])
    return (flown.jumps[..., :3] / seconds).reshape(len(flown.jumps), -1)


def _measured(tour: Tour, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gaps and the terms, in the order of `_weights`."""
    flown = _flown(tour, x)
    single = [
        _flyby_burns(flown.starts, flown.ends),
        _parts(tour, x)[:, :-1, 7],
        _end_speeds(tour, flown.starts, flown.ends)[:, None],
        _limits(tour, x, flown),
    ]
    padded = np.pad(np.hstack(single)[..., None], ((0, 0), (0, 0), (0, 2)))
    return _position_gaps(tour, flown), np.hstack([flown.jumps[..., 3:], padded])


def _weights(tour: Tour, trade: _Trade) -> Weights:
    flybys, thrift = len(tour.legs) - 1, trade.thrift
    sizes = [thrift if leg.planned else 1.0 for leg in tour.legs]
    sizes += [thrift] * flybys + [trade.shift] * flybys
    limits = [_STEEP] * (3 * flybys + 4)
    linear = [0.0] * len(sizes) + [thrift, *limits]
    return Weights(np.array(linear), np.array([*sizes, 0.0, *limits]))


def _spent(tour: Tour, flown: _Flown) -> tuple[float, float]:
    """The total, and the corrections within it."""
    burns = size(flown.jumps[0, :, 3:])[:, 0]
    total = _end_speeds(tour, flown.starts, flown.ends)[0] + burns.sum()
    total += np.abs(_flyby_burns(flown.starts, flown.ends)).sum()
    return float(total), float(burns[[not leg.planned for leg in tour.legs]].sum())


def _finished(tour: Tour, x: np.ndarray) -> np.ndarray | None:
    """With each burn that is all but none made exactly so. A flyby with no burn fixes a date, so
    those stay free."""
    flown = _flown(tour, x[None])
    coasts = size(flown.jumps[0, :, 3:])[:, 0] < _NO_BURN
    unpowered = np.abs(_flyby_burns(flown.starts, flown.ends)[0]) < _NO_BURN
    free = np.arange(x.size) % 8 != 6

    def whole(unknowns: np.ndarray) -> np.ndarray:
        rows = np.tile(x, (len(unknowns), 1))
        rows[:, free] = unknowns
        return rows

    def gaps(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = _flown(tour, whole(unknowns))
        idle = own.jumps[:, coasts, 3:].reshape(len(unknowns), -1)
        burns = _flyby_burns(own.starts, own.ends)[:, unpowered]
        return np.hstack([_position_gaps(tour, own), idle, burns]), unknowns

    found = closed(gaps, x[free], 0.1 * _CLOSED)
    return whole(found[0][None])[0] if found else None


class Solution(NamedTuple):
    """One that keeps to its limits, and clear of every body. It is so much `over` the conic's
    total. Its `cost` is that, with its corrections counted twice."""

    legs: list[FlownLeg]
    over: float
    cost: float

    def replaces(self, other: "Solution") -> bool:
        """A far cheaper path is another design, and is taken only in place of a far dearer one."""
        return self.cost + _ALLOWANCE < other.cost and (self.over > -NEAR or other.over > NEAR)


def _solution(tour: Tour, x: np.ndarray, goal: float) -> Solution | None:
    flown, legs = _flown(tour, x[None]), list[FlownLeg]()
    for leg, start, end, times, jump in zip(tour.legs, *(f[0] for f in flown[:4]), strict=True):
        dates = to_dates(leg.dates[0]) + np.rint(times * 1e6).astype("timedelta64[us]")
        if legs and size(start - legs[-1].end.state) < _NO_BURN:
            start = legs[-1].end.state
        first = Point(leg.bodies[0], legs[-1].end.date if legs else dates[0], start)
        burn = jump[3:] * (size(jump[3:]) >= _NO_BURN)
        legs.append(FlownLeg(first, Point(leg.bodies[1], dates[2], end), dates[1], burn))
    margins = [_ABOVE_FLOOR / leg.lowest for leg in tour.legs[:-1]]
    limits = _limits(tour, x[None], flown)[0]
    met = np.all(limits < np.pad(margins, (0, limits.size - len(margins)), constant_values=_INSIDE))
    total, corrections = _spent(tour, flown)
    found = Solution(legs, total - goal, total - goal + corrections)
    clear = flown.clearance.min() > 1.0 - 1e-9
    return found if met and clear and all(leg.arrives(tour.gravity) for leg in legs) else None


@np.errstate(all="ignore")  # a trial that cannot be flown is NaN
def converged(tour: Tour) -> Solution | None:
    x = np.array([(*leg.leaving, *leg.arriving, 0.0, 0.0) for leg in tour.legs]).ravel()[:-1]
    conic = _periapses(tour, x[None])
    goal = _end_speeds(tour, *conic)[0] + np.abs(_flyby_burns(*conic)).sum() + tour.planned_dv
    function, best = partial(_measured, tour), None
    if not (start := closed(function, x, _CLOSED)):
        return None
    x = start[0]
    for trade in _TRADES:
        x = lowered(function, _weights(tour, trade), x, _CLOSED, 1e-6 * trade.thrift)
        finished = _finished(tour, x)
        if finished is None or (found := _solution(tour, finished, goal)) is None:
            continue
        if best is None or found.replaces(best):
            best = found
        if found.over < trade.enough:
            break
    return best

"""Two further searches for the manoeuvre of a single leg, after the usual starts.

`probed` finds a small manoeuvre that improves a plain Lambert arc. `widened` is for a leg that is
long enough to have many local optima. Their starts are fixed, so every cell is repeatable.
"""

from typing import Any

import numpy as np

from tradespace.astro.twobody.broken_arc import LegVariables
from tradespace.numerics.sqp import Smoothing
from tradespace.trajectories.candidates import Candidates, Round, leaders, successive_halving
from tradespace.trajectories.deep_space.problem import BurnProblem
from tradespace.trajectories.deep_space.seeds import arcs_up_to
from tradespace.trajectories.problem import names_of

_PROBES = np.linspace(-0.9, 0.9, 8)  # burn times, as fractions of the room about the leg's middle
# The smoothing alone promises a gain of under its own size, so a larger gain is a real one.
_PROBE_SMOOTHING, _PROMISING = (3e-4, 3e-5), 2e-4
_SCATTERED, _SHORTLISTED, _KEPT_PER_SHAPE, _HOPS, _HOPPED_FROM = 384, 200, 4, 32, 3
# A leg that has time for this many revolutions gets the wider search once, twice or three times
# over.
_BROADER_FROM, _COUNTED_WAIT = (1.0, 2.8, 3.8), 0.4
_EVALUATED_AT_ONCE = 1 << 18
# Excess speeds are in units of their body's orbital speed. A hop's size is given along the
# departure body's velocity, outward, north, and as a fraction of the leg's time.
_MEAN_EXCESS, _HOP = 0.17, np.array([0.04, 0.1, 0.06, 0.4])
_ROUNDS = [
    Round(160, 5),
    Round(60, 7, 2.0),
    Round(24, 12, 0.6),
    Round(8, 20, 0.2),
    Round(3, 80, 0.05),
]


def last_arc_revolutions(problem: BurnProblem, candidates: Candidates) -> np.ndarray:
    """The revolutions that each leg has time for, if a manoeuvre lowers it towards its target."""
    (leg,) = problem.traced.legs.values()
    scales = problem.values(leg.scales, candidates.given)
    return np.asarray(np.maximum(scales.revolutions, _revolutions_at(scales, end=1)))


def _revolutions_at(scales: Any, end: int) -> np.ndarray:
    """The revolutions that a circular orbit at one end's radius makes in the leg's time."""
    return np.asarray(scales.revolutions * (0.45 * sum(scales.radii) / scales.radii[end]) ** 1.5)


def probed(problem: BurnProblem, plain: Candidates) -> Candidates:
    """Start a burn of zero size at several times along each cell's `plain` Lambert arc.

    SQP makes such a burn grow only where Lawden's primer vector is longer than 1.
    """
    (leg,) = problem.traced.legs.values()
    starts = plain.take(np.arange(len(plain)).repeat(_PROBES.size))
    share = 0.5 + np.tile(_PROBES, len(plain)) * problem.values(leg.room, starts.given)
    starts = starts.with_variables(0, starts.variables(0)._replace(north=0.0, share=share))
    starts = starts.with_variables(0, problem.values(leg.along_arc, starts.given))
    searches = problem.sqp.start(starts.given, len(starts), _PROBE_SMOOTHING)
    problem.sqp.advance(starts.given, searches, 1)
    gain = problem.sqp.predicted_decrease(searches)
    best = starts.but({}, -gain).take(np.flatnonzero(gain > _PROMISING)).best()
    return successive_halving(problem.sqp, best, [Round(1, 60)], _PROBE_SMOOTHING)


def widened(problem: BurnProblem, best: Candidates, smoothing: Smoothing) -> Candidates:
    """Improve the `best` solution, scored by its merit, of each cell whose leg is long.

    The starts are first a low-discrepancy set over the velocity at either end and the burn's time,
    and then perturbations of the best few solutions, as in monotonic basin hopping.
    """
    (leg,), improved = problem.traced.legs.values(), [best]
    # A leg to an outer planet can first wait for some revolutions near its origin's orbit.
    waiting = _COUNTED_WAIT * _revolutions_at(problem.values(leg.scales, best.given), end=0)
    revolutions = np.maximum(last_arc_revolutions(problem, best), waiting)
    breadths = np.searchsorted(_BROADER_FROM, revolutions, "right")
    for breadth in np.unique(breadths[breadths > 0]).tolist():
        cells = best.take(np.flatnonzero(breadths == breadth))
        rounds = [each._replace(most=each.most * breadth) for each in _ROUNDS]
        starts = Candidates.joined([_scattered(problem, cells, end, breadth) for end in (0, 1)])
        found = successive_halving(problem.sqp, starts, rounds, smoothing)
        found = Candidates.joined([cells, found]).best(_HOPPED_FROM)
        improved += [
            found,
            successive_halving(problem.sqp, _hops(problem, found), rounds, smoothing),
        ]
    return Candidates.joined(improved).best()


def _unit_cube(count: int) -> np.ndarray:
    """Points of the additive recurrence on the generalised golden ratio, as (4, count, 1)."""
    ratio = 1.1673039782614187  # the positive root of x⁵ = x + 1
    steps = ratio ** -np.arange(1.0, 5.0)
    return np.asarray((0.5 + np.outer(steps, np.arange(1, count + 1))) % 1.0)[..., None]


def _scattered(problem: BurnProblem, cells: Candidates, end: int, breadth: int) -> Candidates:
    """Starts over the excess velocity at the departure (`end` 0) or at the arrival (1)."""
    (leg,) = problem.traced.legs.values()
    speed, room = problem.values((leg.scales.speeds[end], leg.room), cells.given)
    size, azimuth, height, time = _unit_cube(_SCATTERED)
    excess = -_MEAN_EXCESS * speed * np.log1p(-0.98 * size)
    north = (2.0 * height - 1.0) * np.abs(2.0 * height - 1.0)  # denser near the orbital plane
    level, angle = excess * np.sqrt(1.0 - north * north), 2.0 * np.pi * azimuth
    share = 0.5 + room * np.clip(2.2 * time - 1.1, -1.0, 1.0)
    points = level * np.cos(angle), level * np.sin(angle), excess * north, share
    return _best_of_each_shape(
        problem, cells, np.array(points), end, (_SHORTLISTED * breadth, _KEPT_PER_SHAPE)
    )


def _hops(problem: BurnProblem, parents: Candidates) -> Candidates:
    (leg,) = problem.traced.legs.values()
    speed, room = problem.values((leg.scales.speeds[0], leg.room), parents.given)
    units = np.array([speed, speed, speed, np.ones_like(speed)]) * _HOP[:, None]
    moves = (2.0 * _unit_cube(_HOPS) - 1.0) * units[:, None]
    points = np.array(parents.variables(0)[1:5])[:, None] + moves
    points[3] = np.clip(points[3], 0.5 - room, 0.5 + room)
    return _best_of_each_shape(problem, parents, points, 0, (_SHORTLISTED, _HOPS // 4))


def _best_of_each_shape(
    problem: BurnProblem,
    candidates: Candidates,
    points: np.ndarray,
    end: int,
    counts: tuple[int, int],
) -> Candidates:
    """Try each point with every last arc, and keep the best few of each shape of path.

    `points` has the excess velocity at one `end` and the burn's share of the time, in the shape
    (4, points, candidates). An arrival velocity determines the last arc. `counts` limits the starts
    that are kept for a candidate: in all, and of one shape.
    """
    (leg,) = problem.traced.legs.values()
    found, names = [candidates.take(np.zeros(0, int))], names_of(LegVariables, 0)
    most = np.floor(last_arc_revolutions(problem, candidates)) * (1 - end)
    for limit in np.unique(most):
        rows, arcs = np.flatnonzero(most == limit), arcs_up_to(limit)
        batch = max(1, _EVALUATED_AT_ONCE // (len(arcs) * points.shape[1]))
        for own in np.split(rows, range(batch, rows.size, batch)):
            given = {
                n: v[None, None] if v.ndim else v for n, v in candidates.take(own).given.items()
            }
            grid = (np.array(1.0), *points[:, None][..., own], *arcs.T[:, :, None, None])
            if end:
                grid = problem.values(leg.from_the_end, given | dict(zip(names, grid, strict=True)))
            given |= zip(names, grid, strict=True)
            score, shape = problem.values((problem.traced.merit, leg.shape), given)
            by_candidate = score.reshape(-1, own.size)
            last = min(counts[0], len(by_candidate)) - 1
            cutoff = np.partition(by_candidate, last, axis=0)[last]
            at = np.nonzero((score <= cutoff) & (score < np.inf))
            niche = np.unique(at[-1] * 1e6 + shape[at], return_inverse=True)[1]
            kept = leaders(niche, score[at], counts[1])
            at = tuple(each[kept] for each in at)
            picked = (np.broadcast_to(each, score.shape)[at] for each in grid)
            found.append(candidates.take(own[at[-1]]).with_variables(0, picked).but({}, score[at]))
    return Candidates.joined(found)

"""The stage of a study's graph that converges each cell's integrated path from its conics."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tradespace import kernels
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics.sqp import Smoothing
from tradespace.trajectories.candidates import Candidates
from tradespace.trajectories.corrector.newton import IMPACT, JOINED, NOT_CONVERGED, OUT_OF_REACH
from tradespace.trajectories.corrector.transfers import PLANETARY_MISS
from tradespace.trajectories.legs import SolvedLeg
from tradespace.trajectories.problem import Formulation, Variables, name_of
from tradespace.trajectories.shooting.paths import ARRIVAL_AIM, DEPARTURE_AIM, OUTCOME, Shot
from tradespace.trajectories.shooting.problem import (
    MOST_SHIFT,
    SHIFT_WEIGHT,
    THRIFT,
    WEIGHTS,
    ShootingProblem,
    enforced_name,
    powered_name,
)

NEAR = 0.1  # km/s from the conic's total, within which a path is still the same design
_ALLOWANCE = 0.01  # km/s that is not worth a further change
# The Δv, in km/s, under which a leg's burn and a flyby's are removed. If that fails, fewer are.
_REMOVED = ((1e-4, 1e-3), (1e-4, 0.0), (0.0, 0.0))
_GAP = 0.1  # km, the most by which a leg's two halves may fail to meet
_SKIPPED = -1.0  # the outcome of a cell whose conic has a status
_SHARES = np.linspace(0.2, 0.8, 25)  # of a leg, at which its halves may first meet
_EFFORT_A_LEG, _BATCH = 1e6, 16
_PENALTY, _TRADING_STEPS, _CLOSING_STEPS = 10.0, 36, 12


class _Trade(NamedTuple):
    """The weights of 1 km/s of planned Δv and of the greatest shift, against 1 km/s of correction.
    A path that is no more than `enough` over the conic's total ends the search."""

    thrift: float
    shift: float
    enough: float


# A path first has the least corrections and shifts. It gets more of both only while it costs more
# than its conic did.
_TRADES = (
    *(_Trade(thrift, 0.1, _ALLOWANCE) for thrift in (0.02, 0.1, 0.3)),
    *(_Trade(0.7, shift, 0.5 * NEAR) for shift in (0.1, 0.02, 0.002)),
)


def shot_variables(
    formulation: Formulation, legs: int, values: dict[str, Any], manoeuvres: Variables
) -> Variables:
    """While tracing: the multiple-shooting variables for these inputs and conic `manoeuvres`."""
    problem, known = ShootingProblem(formulation, tuple(manoeuvres), legs), {**values, **manoeuvres}
    solver, names = Solver(partial(_shot, problem), _EFFORT_A_LEG * legs, _BATCH), problem.variables
    found = with_numpy(solver, *(known[name] for name in problem.needed), gives=[*names, OUTCOME])
    return dict(zip([*names, OUTCOME], found, strict=True))


def _shot(problem: ShootingProblem, *values: np.ndarray) -> list[np.ndarray]:
    count, seed = max(each.size for each in values), problem.traced.seed
    given = dict(zip(problem.needed, values, strict=True)) | {"each cell": np.zeros(count)}
    failed, unreachable = problem.values((seed.failed, seed.unreachable), given)
    outcome = np.where(failed, _SKIPPED, np.where(unreachable, OUT_OF_REACH, NOT_CONVERGED))
    found = np.full((len(problem.variables), count), np.nan)
    cells = Candidates(given, np.arange(count), np.zeros(count))
    if (rows := np.flatnonzero(outcome == NOT_CONVERGED)).size:
        starts = _with_planes(problem, _seeded(problem, cells.take(rows)))
        paths = _finished(problem, _traded(problem, starts))
        clear = np.min(problem.values(problem.traced.clearances, paths.given), axis=0) > 1.0 - 1e-9
        outcome[paths.owner] = IMPACT
        best = paths.take(np.flatnonzero(clear)).best()
        outcome[best.owner] = JOINED
        for row, name in zip(found, problem.variables, strict=True):
            row[best.owner] = best.given[name]
    return [*found, outcome]


def _seeded(problem: ShootingProblem, cells: Candidates) -> Candidates:
    """Start from the conic's own excess velocities, dates and manoeuvres."""
    seed = problem.traced.seed
    for k, leg in enumerate(problem.values(seed.legs, cells.given)):
        planned = leg.burns[-1].made != 0.0 if leg.burns else False
        meeting = _steerable_time(seed.problem.centre.mu, leg)
        meeting = np.where(planned, leg.burns[-1].seconds, meeting) if leg.burns else meeting
        first = (0.5 * meeting, 0.0, 0.0, 0.0)
        if len(leg.burns) > 1:
            early = leg.burns[0]
            first = (np.where(early.made, early.seconds, first[0]), *early.change)
        jumps = planned | (problem.legs > 1)  # one coast alone has nothing to correct
        shot = (*leg.leaving.excess, *leg.arriving.excess, meeting, 0.0, *first, jumps)
        cells = cells.with_variables(k, shot, Shot).but({powered_name(k): np.ones(len(cells))})
    return cells


def _steerable_time(mu: float, leg: SolvedLeg) -> np.ndarray:
    """A time at which neither half of a coast spans nearly a multiple of 180°, where its
    transition matrix is singular."""
    start, end, velocity = (
        np.stack(v, -1)[:, None] for v in (leg.start.r, leg.end.r, leg.velocity)
    )
    times = np.multiply.outer(leg.seconds, _SHARES)
    r = kernels.propagate(mu, start, velocity, times)[0]
    length = partial(np.linalg.norm, axis=-1)
    sines = [length(np.cross(r, each)) / length(r) / length(each) for each in (start, end)]
    return np.rint(_SHARES[np.min(sines, axis=0).argmax(axis=1)] * leg.seconds)


def _with_planes(problem: ShootingProblem, cells: Candidates) -> Candidates:
    """A candidate for each plane that each end may have. A free plane is the least inclined."""
    (inclination, opportunity), (arrival_inclination, angle) = problem.values(
        problem.aims, cells.given
    )
    found = []
    for sides in product((-90.0, 90.0), repeat=2):
        aims, distinct = [], np.ones(len(cells), bool)
        for side, tilt, picked in zip(
            sides,
            (inclination, arrival_inclination),
            (180.0 * opportunity - 270.0, angle),
            strict=True,
        ):
            is_open = np.isnan(picked) & ~np.isnan(tilt)
            aims.append(np.where(is_open, side, np.nan_to_num(picked)))
            distinct &= is_open | (side < 0.0)
        aimed = cells.but({DEPARTURE_AIM: aims[0], ARRIVAL_AIM: aims[1]})
        found.append(aimed.take(np.flatnonzero(distinct)))
    return Candidates.joined(found)


def _optimised(
    problem: ShootingProblem,
    field: Candidates,
    weights: Sequence[float | np.ndarray],
    smoothing: Smoothing,
    steps: int,
) -> Candidates:
    field = field.but(dict(zip(WEIGHTS, map(np.array, weights), strict=True)))
    searches = problem.sqp.start(field.given, len(field), smoothing)
    problem.sqp.advance(field.given, searches, steps)
    return field.but(problem.sqp.points(searches))


def _traded(problem: ShootingProblem, field: Candidates) -> Candidates:
    """Each candidate's best path over the trades. Its score is what it costs beyond its conic, with
    its corrections counted twice."""
    traced, owners = problem.traced, field.owner
    wanted = traced.total, traced.corrections, traced.planned, traced.seed.planned_dv
    (total, corrections, planned, conic_dv), optional = problem.values(
        (wanted, traced.optional), field.given
    )
    goal = total - corrections - planned + conic_dv  # at the seed, which has the conic's ends
    enforced = {enforced_name(k): 1.0 * (limit < 1e-2) for k, limit in enumerate(optional)}
    field = field.but(enforced).owned_by(np.arange(len(field)))
    kept, cost, over = [], np.full(len(field), np.inf), np.full(len(field), np.inf)
    for trade in _TRADES:
        weights = trade.thrift, 1.0, trade.shift, _PENALTY
        smoothing = 1e-2 * trade.thrift, 1e-5 * trade.thrift
        field = _optimised(problem, field, weights, smoothing, _TRADING_STEPS)
        total, corrections = problem.values((traced.total, traced.corrections), field.given)
        rows, excess = field.owner, total - goal[field.owner]
        # A far cheaper path is another design, and is taken only in place of a far dearer one.
        better = (excess + corrections + _ALLOWANCE < cost[rows]) & (
            (excess > -NEAR) | (over[rows] > NEAR)
        )
        cost[rows[better]], over[rows[better]] = (excess + corrections)[better], excess[better]
        kept.append(field.but({}, excess + corrections).take(np.flatnonzero(better)))
        if not len(field := field.take(np.flatnonzero(excess >= trade.enough))):
            break
    best = Candidates.joined(kept).best()
    return best.owned_by(owners[best.owner])


def _finished(problem: ShootingProblem, field: Candidates) -> Candidates:
    """Remove the burns that all but vanished, close every defect, and keep the paths that verify.

    With no weight on any cost, the last SQP is Newton's method, and takes the shortest step that
    closes.
    """
    traced, owners = problem.traced, field.owner
    field, found = field.owned_by(np.arange(len(field))), []
    jumps, flybys = problem.values((traced.jumps, traced.flybys), field.given)
    before = _outlay(problem, field)
    for jump, flyby in _REMOVED:
        rows = field.owner
        pinned = {powered_name(k): 1.0 * (dv[rows] > flyby) for k, dv in flybys.items()}
        for name, dv in ((name_of("jumps", k), dv) for k, dv in enumerate(jumps)):
            pinned[name] = field.given[name] * (dv[rows] > jump)
        weights = field.given[THRIFT], 1.0, field.given[SHIFT_WEIGHT], 10.0 * _PENALTY
        closed = _optimised(problem, field.but(pinned), weights, (1e-5, 1e-7), _CLOSING_STEPS)
        closed = _optimised(
            problem, closed, (0.0, 0.0, 0.0, _PENALTY), (1e-7, 1e-9), _CLOSING_STEPS
        )
        limits, misses, gaps = problem.values(
            (traced.limits, traced.misses, traced.gaps), closed.given
        )
        verified = (np.max(limits, axis=0) <= 0.0) & (np.max(misses, axis=0) <= PLANETARY_MISS)
        verified &= np.max(gaps, axis=0) <= _GAP
        verified &= _outlay(problem, closed) <= before[rows] + (1e-3 if jump else np.inf)
        found.append(closed.take(np.flatnonzero(verified)))
        if not len(field := field.take(np.flatnonzero(~verified))):
            break
    paths = Candidates.joined(found)
    return paths.owned_by(owners[paths.owner])


def _outlay(problem: ShootingProblem, field: Candidates) -> np.ndarray:
    """The total Δv, with the corrections counted twice, and the shifts at their first weight."""
    total, corrections = problem.values(
        (problem.traced.total, problem.traced.corrections), field.given
    )
    shifts = sum(np.abs(field.variables(k, Shot).shift) for k in range(problem.legs))
    return np.asarray(total + corrections + _TRADES[0].shift / MOST_SHIFT * shifts)

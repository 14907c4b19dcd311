"""The graph stage that converges each cell's integrated trajectory by multiple shooting.

Each cell is seeded from its patched conics, with a candidate for each allowed pair of end planes.
SQP optimises the candidates under a series of weightings. Negligible burns are then removed, the
defects are closed, and the best candidate that passes verification is kept.
"""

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
from tradespace.trajectories.corrector.newton import CONVERGED, IMPACT, NOT_CONVERGED, OUT_OF_REACH
from tradespace.trajectories.corrector.transfers import MAX_PLANETARY_MISS
from tradespace.trajectories.legs import SolvedLeg
from tradespace.trajectories.problem import Formulation, Variables, name_of
from tradespace.trajectories.shooting.paths import (
    ARRIVAL_AIM,
    DEPARTURE_AIM,
    OUTCOME,
    ShootingVariables,
)
from tradespace.trajectories.shooting.problem import (
    BURN_WEIGHT,
    MAX_DATE_SHIFT,
    SHIFT_WEIGHT,
    WEIGHTS,
    ShootingProblem,
    enforced_name,
    powered_name,
)

SAME_DESIGN_DV = 0.1  # km/s from the conic's total Δv, within which a solution is the same design
_ALLOWANCE = 0.01  # km/s; a smaller saving is not worth a further change to the design
# Each pair is the Δv, in km/s, under which a match point's burn and a flyby's burn are removed. If
# the result fails verification, the next pair is tried.
_REMOVAL_THRESHOLDS = ((1e-4, 1e-3), (1e-4, 0.0), (0.0, 0.0))
_MAX_POSITION_DEFECT = 0.1  # km
_IMPACT_PENALTY = 1e3  # km/s
_SKIPPED = -1.0  # the outcome of a cell whose conic is already infeasible
_MATCH_FRACTIONS = np.linspace(0.2, 0.8, 25)  # the fractions of a leg to try as its match point
_EFFORT_PER_LEG, _BATCH = 1e6, 16
_PENALTY, _WEIGHTING_STEPS, _CLOSING_STEPS = 10.0, 36, 12


class _Weighting(NamedTuple):
    """The weights of 1 km/s of planned Δv and of the largest date shift, for 1 km/s of correction.

    A solution under `acceptable_excess` km/s above the conic's total Δv tries no more weightings.
    """

    burn_weight: float
    shift: float
    acceptable_excess: float


# The first weighting favours small corrections and shifts. Later ones allow more of both to save
# Δv, and are tried only while a solution costs more than its conic did.
_WEIGHTINGS = (
    *(_Weighting(burn_weight, 0.1, _ALLOWANCE) for burn_weight in (0.02, 0.1, 0.3)),
    *(_Weighting(0.7, shift, 0.5 * SAME_DESIGN_DV) for shift in (0.1, 0.02, 0.002)),
)


def solve_shooting(
    formulation: Formulation, legs: int, values: dict[str, Any], manoeuvres: Variables
) -> Variables:
    """Record the solver as a graph stage, and return its variables and its OUTCOME by name.

    `values` are the formulation's inputs, and `manoeuvres` are the conic's deep-space variables.
    """
    problem, known = ShootingProblem(formulation, tuple(manoeuvres), legs), {**values, **manoeuvres}
    solver, names = (
        Solver(partial(_solve_cells, problem), _EFFORT_PER_LEG * legs, _BATCH),
        problem.variables,
    )
    results = with_numpy(solver, *(known[name] for name in problem.needed), gives=[*names, OUTCOME])
    return dict(zip([*names, OUTCOME], results, strict=True))


def _solve_cells(problem: ShootingProblem, *values: np.ndarray) -> list[np.ndarray]:
    """Solve a batch of cells. Returns an array for each variable, and then the outcomes.

    The variables are NaN where a cell has no solution.
    """
    count, seed = max(array.size for array in values), problem.traced.seed
    given = dict(zip(problem.needed, values, strict=True)) | {"each cell": np.zeros(count)}
    failed, unreachable = problem.values((seed.failed, seed.unreachable), given)
    outcome = np.where(failed, _SKIPPED, np.where(unreachable, OUT_OF_REACH, NOT_CONVERGED))
    solution = np.full((len(problem.variables), count), np.nan)
    cells = Candidates(given, np.arange(count), np.zeros(count))
    if (rows := np.flatnonzero(outcome == NOT_CONVERGED)).size:
        starts = _with_planes(problem, _seeded(problem, cells.take(rows)))
        verified = _close_and_verify(problem, _best_over_weightings(problem, starts))
        outcome[verified.owner] = IMPACT
        best = verified.take(np.flatnonzero(~_impacts(problem, verified))).best()
        outcome[best.owner] = CONVERGED
        for row, name in zip(solution, problem.variables, strict=True):
            row[best.owner] = best.given[name]
    return [*solution, outcome]


def _impacts(problem: ShootingProblem, candidates: Candidates) -> np.ndarray:
    """Mask the candidates whose paths pass below any body's surface."""
    clearances = problem.values(problem.traced.clearances, candidates.given)
    return ~(np.min(clearances, axis=0) > 1.0 - 1e-9)


def _seeded(problem: ShootingProblem, cells: Candidates) -> Candidates:
    """Set the variables' first guesses from the conic's v∞ vectors, dates and manoeuvres."""
    seed = problem.traced.seed
    for k, leg in enumerate(problem.values(seed.legs, cells.given)):
        planned = leg.burns[-1].made != 0.0 if leg.burns else False
        meeting = _match_time(seed.problem.centre.mu, leg)
        meeting = np.where(planned, leg.burns[-1].seconds, meeting) if leg.burns else meeting
        first = (0.5 * meeting, 0.0, 0.0, 0.0)
        if len(leg.burns) > 1:
            early = leg.burns[0]
            first = (np.where(early.made, early.seconds, first[0]), *early.change)
        jumps = planned | (problem.legs > 1)  # A single coast needs no correction.
        shot = (*leg.leaving.excess, *leg.arriving.excess, meeting, 0.0, *first, jumps)
        cells = cells.with_variables(k, shot, ShootingVariables).but(
            {powered_name(k): np.ones(len(cells))}
        )
    return cells


def _match_time(mu: float, leg: SolvedLeg) -> np.ndarray:
    """The time of the match point on a leg with no manoeuvre, in whole seconds from its start.

    It keeps the transfer angles of both halves far from multiples of 180°, where the position block
    ∂r/∂v of the state transition matrix is singular.
    """
    start, end, velocity = (
        np.stack(v, -1)[:, None] for v in (leg.start.r, leg.end.r, leg.velocity)
    )
    times = np.multiply.outer(leg.seconds, _MATCH_FRACTIONS)
    r = kernels.propagate(mu, start, velocity, times)[0]
    length = partial(np.linalg.norm, axis=-1)
    sines = [
        length(np.cross(r, endpoint)) / length(r) / length(endpoint) for endpoint in (start, end)
    ]
    return np.rint(_MATCH_FRACTIONS[np.min(sines, axis=0).argmax(axis=1)] * leg.seconds)


def _with_planes(problem: ShootingProblem, cells: Candidates) -> Candidates:
    """Make a candidate for each allowed pair of end planes. A free plane is the least inclined."""
    (inclination, opportunity), (arrival_inclination, angle) = problem.values(
        problem.aims, cells.given
    )
    groups = []
    for sides in product((-90.0, 90.0), repeat=2):
        aims, distinct = [], np.ones(len(cells), bool)
        for side, end_inclination, given_angle in zip(
            sides,
            (inclination, arrival_inclination),
            (180.0 * opportunity - 270.0, angle),
            strict=True,
        ):
            has_two_planes = np.isnan(given_angle) & ~np.isnan(end_inclination)
            aims.append(np.where(has_two_planes, side, np.nan_to_num(given_angle)))
            distinct &= has_two_planes | (side < 0.0)
        aimed = cells.but({DEPARTURE_AIM: aims[0], ARRIVAL_AIM: aims[1]})
        groups.append(aimed.take(np.flatnonzero(distinct)))
    return Candidates.joined(groups)


def _optimised(
    problem: ShootingProblem,
    candidates: Candidates,
    weights: Sequence[float | np.ndarray],
    smoothing: Smoothing,
    steps: int,
) -> Candidates:
    """Run SQP on the candidates, with `weights` in the order of WEIGHTS."""
    candidates = candidates.but(dict(zip(WEIGHTS, map(np.array, weights), strict=True)))
    searches = problem.sqp.start(candidates.given, len(candidates), smoothing)
    problem.sqp.advance(candidates.given, searches, steps)
    return candidates.but(problem.sqp.points(searches))


def _best_over_weightings(problem: ShootingProblem, candidates: Candidates) -> Candidates:
    """Optimise each candidate under successive weightings, and keep its best result.

    The score is the Δv in excess of the conic's total, with the corrections counted twice. The
    Moon can draw an Earth flyby into itself, since it too can turn the path. So a result that
    impacts ranks last, and its candidate starts the next weighting from its seed again.
    """
    traced, owners = problem.traced, candidates.owner
    wanted = traced.total, traced.corrections, traced.planned, traced.seed.planned_dv
    (total, corrections, planned, conic_dv), optional_limits = problem.values(
        (wanted, traced.optional_limits), candidates.given
    )
    # The seed has the conic's v∞ vectors, so only its deep-space burns differ from the conic's.
    conic_total = total - corrections - planned + conic_dv
    enforced = {enforced_name(k): 1.0 * (limit < 1e-2) for k, limit in enumerate(optional_limits)}
    candidates = seeds = candidates.but(enforced).owned_by(np.arange(len(candidates)))
    kept, best_score, best_excess = (
        [],
        np.full(len(candidates), np.inf),
        np.full(len(candidates), np.inf),
    )
    for weighting in _WEIGHTINGS:
        weights = weighting.burn_weight, 1.0, weighting.shift, _PENALTY
        smoothing = 1e-2 * weighting.burn_weight, 1e-5 * weighting.burn_weight
        candidates = _optimised(problem, candidates, weights, smoothing, _WEIGHTING_STEPS)
        total, corrections = problem.values((traced.total, traced.corrections), candidates.given)
        rows, excess = candidates.owner, total - conic_total[candidates.owner]
        impacts = _impacts(problem, candidates)
        excess = excess + _IMPACT_PENALTY * impacts
        # A far cheaper solution is a different design, so it only replaces a far costlier one.
        better = (excess + corrections + _ALLOWANCE < best_score[rows]) & (
            (excess > -SAME_DESIGN_DV) | (best_excess[rows] > SAME_DESIGN_DV)
        )
        best_score[rows[better]], best_excess[rows[better]] = (
            (excess + corrections)[better],
            excess[better],
        )
        kept.append(candidates.but({}, excess + corrections).take(np.flatnonzero(better)))
        restarted = {
            name: np.where(impacts, seeds.given[name][rows], candidates.given[name])
            for name in problem.variables
        }
        going = np.flatnonzero(excess >= weighting.acceptable_excess)
        if not len(candidates := candidates.but(restarted).take(going)):
            break
    best = Candidates.joined(kept).best()
    return best.owned_by(owners[best.owner])


def _close_and_verify(problem: ShootingProblem, candidates: Candidates) -> Candidates:
    """Remove negligible burns, close every defect, and keep the candidates that pass verification.

    The last run of SQP has no weight on any cost. It is then Newton's method on the defects, and
    takes the shortest step that closes them.
    """
    traced, owners = problem.traced, candidates.owner
    candidates, solutions = candidates.owned_by(np.arange(len(candidates))), []
    match_dvs, flyby_dvs = problem.values(
        (traced.velocity_defects, traced.flyby_dvs), candidates.given
    )
    dv_before = _weighted_dv(problem, candidates)
    for match_threshold, flyby_threshold in _REMOVAL_THRESHOLDS:
        rows = candidates.owner
        allowed = {
            powered_name(k): 1.0 * (dv[rows] > flyby_threshold) for k, dv in flyby_dvs.items()
        }
        for name, dv in ((name_of("jumps", k), dv) for k, dv in enumerate(match_dvs)):
            allowed[name] = candidates.given[name] * (dv[rows] > match_threshold)
        weights = (
            candidates.given[BURN_WEIGHT],
            1.0,
            candidates.given[SHIFT_WEIGHT],
            10.0 * _PENALTY,
        )
        closed = _optimised(problem, candidates.but(allowed), weights, (1e-5, 1e-7), _CLOSING_STEPS)
        closed = _optimised(
            problem, closed, (0.0, 0.0, 0.0, _PENALTY), (1e-7, 1e-9), _CLOSING_STEPS
        )
        limits, misses, position_defects = problem.values(
            (traced.limits, traced.misses, traced.position_defects), closed.given
        )
        verified = (np.max(limits, axis=0) <= 0.0) & (np.max(misses, axis=0) <= MAX_PLANETARY_MISS)
        verified &= np.max(position_defects, axis=0) <= _MAX_POSITION_DEFECT
        verified &= _weighted_dv(problem, closed) <= dv_before[rows] + (
            1e-3 if match_threshold else np.inf
        )
        solutions.append(closed.take(np.flatnonzero(verified)))
        if not len(candidates := candidates.take(np.flatnonzero(~verified))):
            break
    paths = Candidates.joined(solutions)
    return paths.owned_by(owners[paths.owner])


def _weighted_dv(problem: ShootingProblem, candidates: Candidates) -> np.ndarray:
    """The total Δv, with the corrections counted twice, plus the shifts at their first weight."""
    total, corrections = problem.values(
        (problem.traced.total, problem.traced.corrections), candidates.given
    )
    shifts = sum(
        np.abs(candidates.variables(k, ShootingVariables).shift) for k in range(problem.legs)
    )
    return np.asarray(total + corrections + _WEIGHTINGS[0].shift / MAX_DATE_SHIFT * shifts)

"""Finds the best manoeuvres at a cell's own dates.

Each leg in turn is started afresh from many seeds, with the other legs as they stand, and SQP then
moves all the manoeuvres together. That is repeated while it gains. The trajectory with no manoeuvre
always competes.
"""

from collections.abc import Sequence

import numpy as np

from tradespace.astro.twobody.broken_arc import EarlyBurn
from tradespace.trajectories.candidates import Candidates, Round, successive_halving
from tradespace.trajectories.deep_space.hopping import probed, widened
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem
from tradespace.trajectories.deep_space.seeds import arcs_up_to, starts_for_leg

# The penalty weights. A light one lets SQP cross a limit on its way, and a heavy one enforces it.
_SLACK, LIGHT, HEAVY, _RIGID = map(np.array, (1.0, 10.0, 50.0, 2500.0))
ROUGH, FINE = (0.03, 3e-5), (3e-5, 3e-8)  # the first and last smoothing of each norm, in km/s
_ONE_LEG_ROUNDS = [
    *(Round(100, 4, 8.0), Round(60, 3, 2.0), Round(40, 4, 1.0)),
    *(Round(30, 8, 0.5), Round(10, 12, 0.15), Round(5, 80, 0.03)),
]
_TOUR_ROUNDS = [
    Round(*each)
    for each in ((80, 5, 8.0), (40, 6, 2.0), (20, 10, 0.6), (8, 20, 0.15), (3, 90, 0.03))
]
_LAST_STEPS, _MOST_SWEEPS = 200, 4
_WORTH_PROBING = 1e-3  # km/s: if a manoeuvre saves less, other times along the arc are tried
_GAIN = 1e-4  # km/s: if one leg's restart saves this much, the others are restarted too
SMALL_BURNS = (1e-3, 1e-5)  # km/s, under which a trajectory is also tried without them
_WORTH_A_BURN = 1e-6
BROKEN, _FLAGGED = 1e4, 1e6  # added to the score of a broken constraint, and of a status


def effort(problem: BurnProblem) -> float:
    """The approximate work for one cell, in Lambert arcs."""
    burns, legs = len(problem.switches) + len(problem.doubled), len(problem.traced.terms)
    return 3000.0 * burns**2 if legs == 1 else 60_000.0 * burns**1.5 * legs


def best_of(problem: BurnProblem, cells: Candidates) -> Candidates:
    """Find each cell's best trajectory with at most one manoeuvre on a leg."""
    plain = best_plain(problem, cells)
    start = with_zero_burns(problem, plain)
    if len(problem.traced.terms) == 1:
        best = _best_of_one_leg(problem, plain, start)
    else:
        # If two legs must change together, one can go first only with its flyby's limits relaxed.
        loose = restart_legs(problem, start.but({WEIGHT: _SLACK}), _TOUR_ROUNDS, 1, backwards=True)
        starts = start, loose.but({WEIGHT: LIGHT}, start.score)
        best = restart_legs(problem, Candidates.joined(starts), _TOUR_ROUNDS).best()
    return Candidates.joined(
        [with_true_cost(problem, plain), *converge_and_prune(problem, best)]
    ).best()


def _best_of_one_leg(problem: BurnProblem, plain: Candidates, start: Candidates) -> Candidates:
    best = restart_legs(problem, start, _ONE_LEG_ROUNDS)
    unimproved = np.flatnonzero(best.score > with_merit(problem, plain).score - _WORTH_PROBING)
    best = Candidates.joined([best, probed(problem, plain.take(unimproved))]).best()
    return widened(problem, best, ROUGH)


def with_merit(problem: BurnProblem, candidates: Candidates) -> Candidates:
    return candidates.but({}, problem.values(problem.traced.merit, candidates.given))


def with_true_cost(problem: BurnProblem, candidates: Candidates) -> Candidates:
    """Score by the true cost. A feasible trajectory beats any other, and a burn must save Δv."""
    traced = problem.traced
    wanted = traced.cost, traced.merit, traced.flagged, traced.broken
    cost, merit, flagged, broken = problem.values(wanted, candidates.given)
    burns = sum(candidates.variables(k).burns for k in problem.switches)
    burns += sum(candidates.variables(k, EarlyBurn).early_made for k in problem.doubled)
    score = np.where(broken == 0.0, cost, BROKEN + merit)
    score = np.where((flagged == 0.0) & (merit < np.inf), score, _FLAGGED + merit)
    return candidates.but({}, score + _WORTH_A_BURN * burns)


def best_plain(problem: BurnProblem, cells: Candidates) -> Candidates:
    """The best trajectory with no burn, over the revolutions and branches of the open legs."""
    legs = problem.traced.legs
    facts = problem.values(
        {k: (leg.scales.revolutions, leg.plain) for k, leg in legs.items()}, cells.given
    )
    for k, (_, plain) in facts.items():
        cells = cells.with_variables(k, plain)
    best = with_true_cost(problem, cells)
    for k in [*legs] * min(len(legs), 2):
        revolutions = facts[k][0]
        rivals = [best]
        for arc in arcs_up_to(revolutions):
            rows = np.flatnonzero((arc[0] <= revolutions) & ((arc[0] > 0) | (len(legs) > 1)))
            some = best.take(rows)
            rivals.append(some.with_variables(k, (*some.variables(k)[:-2], *arc)))
        if len(candidates := Candidates.joined(rivals)) > len(best):
            best = with_true_cost(problem, candidates).best()
    return best


def with_zero_burns(problem: BurnProblem, plain: Candidates) -> Candidates:
    """Give each open leg a burn of no size, half way along; or its best seed if it has no arc."""
    candidates = plain.but({}, np.full(len(plain), np.inf))
    for k, leg in problem.traced.legs.items():
        candidates = candidates.with_variables(k, problem.values(leg.along_arc, candidates.given))
        lost = np.isnan(problem.values(leg.isolated_cost, candidates.given))
        if len(problem.traced.legs) > 1 and lost.any():
            some = starts_for_leg(
                problem, candidates.take(np.flatnonzero(lost)), k, leg.isolated_cost
            )
            candidates = Candidates.joined([some, candidates]).best().but({}, candidates.score)
    return candidates


def restart_legs(
    problem: BurnProblem,
    best: Candidates,
    rounds: Sequence[Round],
    sweeps: int = _MOST_SWEEPS,
    backwards: bool = False,
) -> Candidates:
    """Improve each candidate by starting its legs afresh in turn."""
    legs, owners = sorted(problem.switches, reverse=backwards), best.owner
    best = best.owned_by(np.arange(len(best)))
    if len(legs) > 1:
        best = Candidates.joined(
            [
                best,
                successive_halving(problem.sqp, with_merit(problem, best), [Round(1, 60)], ROUGH),
            ]
        ).best()
    untried = np.full(len(best), len(legs))  # since the last gain
    for k in legs * sweeps:
        if not (rows := np.flatnonzero(untried > 0)).size:
            break
        rivals = successive_halving(
            problem.sqp,
            starts_for_leg(problem, best.take(rows), k, problem.traced.merit),
            rounds,
            ROUGH,
        )
        before, best = best.score, Candidates.joined([best, rivals]).best()
        untried = np.where(best.score < before - _GAIN, len(legs), untried) - 1
    return best.owned_by(owners)


def converge(problem: BurnProblem, candidates: Candidates) -> Candidates:
    """Converge each candidate within its limits, and score it by its true cost."""
    clipped = {k: leg.clipped for k, leg in problem.traced.legs.items()}

    def converged(some: Candidates, weight: np.ndarray) -> Candidates:
        some = some.but({WEIGHT: weight})
        some = successive_halving(problem.sqp, some, [Round(len(some), _LAST_STEPS)], FINE)
        for k, choice in problem.values(clipped, some.given).items():
            some = some.with_variables(k, choice)
        return with_true_cost(problem, some.but({WEIGHT: HEAVY}))

    candidates = converged(candidates, HEAVY)
    # A study's own constraint can have a multiplier of any size.
    broken = (candidates.score >= BROKEN) & (candidates.score < _FLAGGED)
    if not broken.any():
        return candidates
    again = converged(candidates.take(np.flatnonzero(broken)), _RIGID)
    return Candidates.joined([candidates.take(np.flatnonzero(~broken)), again])


def converge_and_prune(problem: BurnProblem, candidates: Candidates) -> list[Candidates]:
    """Converge the candidates, and then again without the burns that have nearly vanished."""
    found, before = [candidates := converge(problem, candidates)], 0
    wanted = {k: (leg.dv, leg.unburnt) for k, leg in problem.traced.legs.items()}
    burns = problem.values(wanted, candidates.given)
    for small in SMALL_BURNS:
        some, dropped = candidates, sum((dv < small).astype(int) for dv, _ in burns.values())
        for k, (dv, unburnt) in burns.items():
            some = some.with_variables(k, np.where(dv < small, unburnt, some.variables(k)))
        rows = np.flatnonzero((dropped > 0) & (dropped != before))
        found.append(converge(problem, some.take(rows)))
        before = dropped
    return found

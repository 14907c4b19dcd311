"""Finds the best manoeuvres at a cell's own dates.

Each leg in turn is started afresh from many seeds, with the other legs as they stand, and SQP then
moves all the manoeuvres together. That is repeated while it gains. The trajectory with no manoeuvre
always competes.
"""

from collections.abc import Sequence

import numpy as np

from tradespace.astro.twobody.broken_arc import EarlyBurn
from tradespace.trajectories.candidates import Candidates, Round, raced
from tradespace.trajectories.deep_space.hopping import probed, widened
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem
from tradespace.trajectories.deep_space.seeds import arcs_up_to, seeded

# A light penalty lets a search cut the corners of its limits, and a heavy one holds it within them.
_SLACK, LIGHT, HEAVY, _RIGID = map(np.array, (1.0, 10.0, 50.0, 2500.0))
ROUGH, FINE = (0.03, 3e-5), (3e-5, 3e-8)  # km/s of smoothing
ALONE = [
    *(Round(100, 4, 8.0), Round(60, 3, 2.0), Round(40, 4, 1.0)),
    *(Round(30, 8, 0.5), Round(10, 12, 0.15), Round(5, 80, 0.03)),
]
IN_A_TOUR = [
    Round(*each)
    for each in ((80, 5, 8.0), (40, 6, 2.0), (20, 10, 0.6), (8, 20, 0.15), (3, 90, 0.03))
]
_LAST_STEPS, _MOST_SWEEPS = 200, 4
_WORTH_PROBING = 1e-3  # km/s: if a manoeuvre saves less, other times along the arc are tried
_GAIN = 1e-4  # km/s, for which the other legs are tried again
SMALL_BURNS = (1e-3, 1e-5)  # km/s, under which a trajectory is also tried without them
_WORTH_A_BURN = 1e-6
BROKEN, _FLAGGED = 1e4, 1e6  # added to the score of a broken constraint, and of a status


def effort(problem: BurnProblem) -> float:
    """About how many Lambert arcs a cell costs."""
    burns, legs = len(problem.switches) + len(problem.doubled), len(problem.traced.terms)
    return 3000.0 * burns**2 if legs == 1 else 60_000.0 * burns**1.5 * legs


def best_of(problem: BurnProblem, cells: Candidates) -> Candidates:
    """Each cell's best trajectory with at most one manoeuvre on a leg."""
    plain = best_plain(problem, cells)
    start = started(problem, plain)
    if len(problem.traced.terms) == 1:
        best = _best_of_one_leg(problem, plain, start)
    else:
        # Where two legs must change together, one can go first only if its flyby's limits yield.
        loose = improved(problem, start.but({WEIGHT: _SLACK}), IN_A_TOUR, 1, backwards=True)
        starts = start, loose.but({WEIGHT: LIGHT}, start.score)
        best = improved(problem, Candidates.joined(starts), IN_A_TOUR).best()
    return Candidates.joined([judged(problem, plain), *finished(problem, best)]).best()


def _best_of_one_leg(problem: BurnProblem, plain: Candidates, start: Candidates) -> Candidates:
    best = improved(problem, start, ALONE)
    unimproved = np.flatnonzero(best.score > with_merit(problem, plain).score - _WORTH_PROBING)
    best = Candidates.joined([best, probed(problem, plain.take(unimproved))]).best()
    return widened(problem, best, ROUGH)


def with_merit(problem: BurnProblem, field: Candidates) -> Candidates:
    return field.but({}, problem.values(problem.traced.merit, field.given))


def judged(problem: BurnProblem, field: Candidates) -> Candidates:
    """Score by the true cost. A feasible trajectory beats any other, and a burn must save Δv."""
    traced = problem.traced
    wanted = traced.cost, traced.merit, traced.flagged, traced.broken
    cost, merit, flagged, broken = problem.values(wanted, field.given)
    burns = sum(field.variables(k).burns for k in problem.switches)
    burns += sum(field.variables(k, EarlyBurn).early_made for k in problem.doubled)
    score = np.where(broken == 0.0, cost, BROKEN + merit)
    score = np.where((flagged == 0.0) & (merit < np.inf), score, _FLAGGED + merit)
    return field.but({}, score + _WORTH_A_BURN * burns)


def best_plain(problem: BurnProblem, cells: Candidates) -> Candidates:
    """The best trajectory with no burn, over the revolutions and branches of the open legs."""
    legs = problem.traced.legs
    facts = problem.values(
        {k: (leg.scales.revolutions, leg.plain) for k, leg in legs.items()}, cells.given
    )
    for k, (_, plain) in facts.items():
        cells = cells.with_variables(k, plain)
    best = judged(problem, cells)
    for k in [*legs] * min(len(legs), 2):
        revolutions = facts[k][0]
        rivals = [best]
        for arc in arcs_up_to(revolutions):
            rows = np.flatnonzero((arc[0] <= revolutions) & ((arc[0] > 0) | (len(legs) > 1)))
            some = best.take(rows)
            rivals.append(some.with_variables(k, (*some.variables(k)[:-2], *arc)))
        if len(field := Candidates.joined(rivals)) > len(best):
            best = judged(problem, field).best()
    return best


def started(problem: BurnProblem, plain: Candidates) -> Candidates:
    """Give each open leg a burn of no size, half way along; or its best seed if it has no arc."""
    field = plain.but({}, np.full(len(plain), np.inf))
    for k, leg in problem.traced.legs.items():
        field = field.with_variables(k, problem.values(leg.along_arc, field.given))
        lost = np.isnan(problem.values(leg.own_cost, field.given))
        if len(problem.traced.legs) > 1 and lost.any():
            some = seeded(problem, field.take(np.flatnonzero(lost)), k, leg.own_cost)
            field = Candidates.joined([some, field]).best().but({}, field.score)
    return field


def improved(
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
            [best, raced(problem.sqp, with_merit(problem, best), [Round(1, 60)], ROUGH)]
        ).best()
    untried = np.full(len(best), len(legs))  # since the last gain
    for k in legs * sweeps:
        if not (rows := np.flatnonzero(untried > 0)).size:
            break
        rivals = raced(
            problem.sqp,
            seeded(problem, best.take(rows), k, problem.traced.merit),
            rounds,
            ROUGH,
        )
        before, best = best.score, Candidates.joined([best, rivals]).best()
        untried = np.where(best.score < before - _GAIN, len(legs), untried) - 1
    return best.owned_by(owners)


def settled(problem: BurnProblem, field: Candidates) -> Candidates:
    """Converge each candidate within its limits, and judge it."""
    tidy = {k: leg.tidy for k, leg in problem.traced.legs.items()}

    def converged(some: Candidates, weight: np.ndarray) -> Candidates:
        some = some.but({WEIGHT: weight})
        some = raced(problem.sqp, some, [Round(len(some), _LAST_STEPS)], FINE)
        for k, choice in problem.values(tidy, some.given).items():
            some = some.with_variables(k, choice)
        return judged(problem, some.but({WEIGHT: HEAVY}))

    field = converged(field, HEAVY)
    # A study's own constraint can have a multiplier of any size.
    broken = (field.score >= BROKEN) & (field.score < _FLAGGED)
    if not broken.any():
        return field
    again = converged(field.take(np.flatnonzero(broken)), _RIGID)
    return Candidates.joined([field.take(np.flatnonzero(~broken)), again])


def finished(problem: BurnProblem, field: Candidates) -> list[Candidates]:
    """The candidates converged, and again without the burns that have all but vanished."""
    found, before = [field := settled(problem, field)], 0
    wanted = {k: (leg.dv, leg.unburnt) for k, leg in problem.traced.legs.items()}
    burns = problem.values(wanted, field.given)
    for small in SMALL_BURNS:
        some, dropped = field, sum((dv < small).astype(int) for dv, _ in burns.values())
        for k, (dv, unburnt) in burns.items():
            some = some.with_variables(k, np.where(dv < small, unburnt, some.variables(k)))
        rows = np.flatnonzero((dropped > 0) & (dropped != before))
        found.append(settled(problem, some.take(rows)))
        before = dropped
    return found

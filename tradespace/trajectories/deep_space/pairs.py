"""Adds a second manoeuvre to a leg.

The starts are the leg's best few optima with one manoeuvre. Each gets a burn of no size, before or
after that one. SQP makes the new burn grow only where it saves Δv, which is where Lawden's primer
vector is longer than 1.
"""

import numpy as np

from tradespace.astro.twobody.broken_arc import EarlyBurn
from tradespace.trajectories.candidates import Candidates, Round, successive_halving
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.placing import LIGHT, ROUGH, SMALL_BURNS
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem
from tradespace.trajectories.deep_space.seeds import starts_for_leg

NO_EARLY_BURN = EarlyBurn(0.0, 0.0, 0.0, 0.0, 0.0)
_PARENTS = [Round(100, 5, 8.0), Round(40, 6, 2.0), Round(16, 12, 1.0), Round(6, 12, 0.6)]
_CHILDREN = [Round(60, 10), Round(24, 15, 0.4), Round(10, 30, 0.15), Round(4, 150, 0.03)]
_PLACES = (0.3, 0.65, 1.0)  # of the way from the one burn to the leg's margin


def with_pairs(problem: BurnProblem, single: Candidates) -> Candidates:
    """Find each cell's best trajectory, from its best with a `single` manoeuvre on each leg."""
    one_each, best = problem.narrowed(frozenset(problem.switches)), single
    for k in sorted(problem.doubled):
        start = _with_every_burn(one_each, best.but({WEIGHT: LIGHT}))
        bare = start.with_variables(k, NO_EARLY_BURN, EarlyBurn)
        others = problem.narrowed(frozenset(problem.switches), problem.doubled & {*range(k)})
        parents = successive_halving(
            others.sqp, starts_for_leg(others, bare, k, others.traced.merit), _PARENTS, ROUGH
        )
        children = _split(problem, Candidates.joined([bare, parents]), k)
        found = successive_halving(
            problem.sqp, placing.with_merit(problem, children), _CHILDREN, ROUGH
        ).best()
        found = placing.converge(problem, found)
        best = Candidates.joined([best, found, *_simplified(problem, found, k)]).best()
    return best


def _with_every_burn(problem: BurnProblem, candidates: Candidates) -> Candidates:
    """Give a burn of no size to each open leg that has none, so that SQP can move that leg."""
    for k, leg in problem.traced.legs.items():
        choice = candidates.variables(k)
        along = problem.values(
            leg.along_arc, candidates.with_variables(k, choice._replace(north=0.0, share=0.5)).given
        )
        candidates = candidates.with_variables(k, np.where(choice.burns, choice, along))
    return candidates


def _split(problem: BurnProblem, parents: Candidates, k: int) -> Candidates:
    """Copy each path, with a second burn of no size at one of several times."""
    leg, choice, children = problem.traced.legs[k], parents.variables(k), []
    room, change = problem.values((leg.room, leg.change), parents.given)
    for place in _PLACES:
        sooner, later = (choice.share + place * (0.5 + s * room - choice.share) for s in (-1, 1))
        children.append(parents.with_variables(k, (1.0, sooner, 0.0, 0.0, 0.0), EarlyBurn))
        after = parents.with_variables(k, (1.0, choice.share, *change), EarlyBurn)
        after = after.with_variables(k, choice._replace(share=later))
        children.append(after.with_variables(k, problem.values(leg.coasting, after.given)))
    return Candidates.joined(children)


def _simplified(problem: BurnProblem, candidates: Candidates, k: int) -> list[Candidates]:
    """Converge the candidates again, without the burns that have nearly vanished."""
    leg, early = problem.traced.legs[k], candidates.variables(k, EarlyBurn)
    last_dv, first_only = problem.values((leg.dv, leg.first_only), candidates.given)
    drops_first, drops_last = (
        np.linalg.norm(early[2:], axis=0) < SMALL_BURNS[0],
        last_dv < SMALL_BURNS[0],
    )
    some = candidates.with_variables(k, np.where(drops_last, first_only, candidates.variables(k)))
    some = some.with_variables(k, np.where(drops_first | drops_last, 0.0, early), EarlyBurn)
    changed = drops_first | drops_last
    for j, other in problem.traced.legs.items():
        dv, unburnt = problem.values((other.dv, other.unburnt), some.given)
        alone = some.variables(j, EarlyBurn).early_made == 0.0 if j in problem.doubled else True
        vanished = (dv < SMALL_BURNS[0]) & alone
        some = some.with_variables(j, np.where(vanished, unburnt, some.variables(j)))
        changed |= vanished
    return [placing.converge(problem, some.take(np.flatnonzero(changed)))]

"""The stage of a study's graph that places each cell's manoeuvres."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tradespace.astro.twobody.broken_arc import EarlyBurn
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import with_numpy
from tradespace.trajectories.candidates import Candidates
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.pairs import NO_EARLY_BURN, with_pairs
from tradespace.trajectories.deep_space.placing import BROKEN
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem
from tradespace.trajectories.problem import Formulation, Variables


def placed_manoeuvres(formulation: Formulation, values: dict[str, Any]) -> Variables:
    """While tracing: the variables of the best manoeuvres for these inputs."""
    problem = BurnProblem(**vars(formulation)).without_idle_bounds()
    batch = max(16, 2048 // (len(problem.switches) + len(problem.doubled)) ** 2)
    solver = Solver(partial(_placed, problem), placing.effort(problem), batch)
    found = with_numpy(solver, *(values[n] for n in problem.needed), gives=problem.variables)
    return dict(zip(problem.variables, found, strict=True))


def _placed(problem: BurnProblem, *values: np.ndarray) -> list[np.ndarray]:
    count = max(each.size for each in values)
    # With one array that has an axis, whatever is evaluated has a value for each cell.
    given = dict(zip(problem.needed, values, strict=True))
    given |= {WEIGHT: placing.LIGHT, "each cell": np.zeros(count)}
    cells = Candidates(given, np.arange(count), np.zeros(count))
    wanted = {k: (leg.room, leg.plain) for k, leg in problem.traced.legs.items()}
    allowed = []
    for k, (room, plain) in problem.values(wanted, given).items():
        allowed.append(np.where(room > 0.0, given[problem.switches[k]], 0.0))
        cells = cells.with_variables(k, plain)
    for k in problem.doubled:
        cells = cells.with_variables(k, NO_EARLY_BURN, EarlyBurn)
    found = {name: np.array(cells.given[name]) for name in problem.variables}
    # A cell is solved as it would be alone, whatever its neighbours allow.
    patterns, kinds = np.unique(np.transpose(allowed), axis=0, return_inverse=True)
    for kind, counts in enumerate(patterns):
        legs = np.array(list(problem.switches))
        if counts.any():
            own = problem.narrowed(*(frozenset(legs[counts > n].tolist()) for n in (0, 1)))
            best = _best(own, cells.take(np.flatnonzero(kinds == kind)))
            for name in own.variables:
                found[name][best.owner] = best.given[name]
    return list(found.values())


def _best(problem: BurnProblem, cells: Candidates) -> Candidates:
    """Find each cell's best with one manoeuvre on a leg, and then add any second one."""
    one_each = problem.narrowed(frozenset(problem.switches))
    free = placing.best_of(one_each.unconstrained, cells)
    single = _steered(one_each, free, placing.best_of, cells)
    if not problem.doubled:
        return single
    paired = _steered(problem, with_pairs(problem.unconstrained, free), with_pairs, single)
    return _improved_by(paired, placing.with_true_cost(problem, single))


def _steered(
    problem: BurnProblem,
    free: Candidates,
    search: Callable[[BurnProblem, Candidates], Candidates],
    starts: Candidates,
) -> Candidates:
    """Keep the best that is `free` of the study's constraints, and `search` again where that breaks
    one. So a constraint changes no cell that already meets it, nor any that cannot."""
    if problem.constraints is None:
        return free
    free = placing.with_true_cost(problem, free)
    if not len(breaking := free.take(np.flatnonzero(free.score >= BROKEN))):
        return free
    fresh = search(problem, starts.take(np.searchsorted(starts.owner, breaking.owner)))
    return _improved_by(free, Candidates.joined([fresh, placing.converge(problem, breaking)]))


def _improved_by(best: Candidates, rivals: Candidates) -> Candidates:
    return Candidates.joined([best, rivals.take(np.flatnonzero(rivals.score < BROKEN))]).best()

"""The stage of a study's graph that places each cell's manoeuvres."""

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
            best = _steered(own, cells.take(np.flatnonzero(kinds == kind)))
            for name in own.variables:
                found[name][best.owner] = best.given[name]
    return list(found.values())


def _steered(problem: BurnProblem, cells: Candidates) -> Candidates:
    """The best without the study's constraints, unless that breaks one and another does not.

    So a constraint changes no cell that already meets it, nor any that cannot.
    """
    free = _best(problem.unconstrained, cells)
    if problem.constraints is None:
        return free
    free = placing.judged(problem, free)
    if not (breaking := free.take(np.flatnonzero(free.score >= BROKEN))).owner.size:
        return free
    fresh = _best(problem, cells.take(np.searchsorted(cells.owner, breaking.owner)))
    rivals = Candidates.joined([fresh, placing.settled(problem, breaking)])
    return Candidates.joined([free, rivals.take(np.flatnonzero(rivals.score < BROKEN))]).best()


def _best(problem: BurnProblem, cells: Candidates) -> Candidates:
    single = placing.best_of(problem.narrowed(frozenset(problem.switches)), cells)
    return with_pairs(problem, single) if problem.doubled else single

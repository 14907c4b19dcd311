"""The best burns at a cell's own dates.

Each leg in turn is started afresh from many seeds, with the rest of the route as it stands, and all
the burns then go downhill together. That is repeated while it gains. The route with no burn always
competes.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tradespace.astro.twobody.broken_arc import Choice
from tradespace.native.tracing.graph import Solver
from tradespace.trajectories.candidates import Candidates, Round, raced
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem
from tradespace.trajectories.deep_space.seeds import arcs_up_to, seeded

# Light limits let a search cut their corners, and heavy ones then hold it within them.
_SLACK, LIGHT, HEAVY = np.array(1.0), np.array(10.0), np.array(50.0)
ROUGH, FINE = (0.03, 3e-5), (3e-5, 3e-8)  # km/s by which searches round their corners
_ALONE = [
    *(Round(100, 4, 8.0), Round(60, 3, 2.0), Round(40, 4, 1.0)),
    *(Round(30, 8, 0.5), Round(10, 12, 0.15), Round(5, 80, 0.03)),
]
_IN_A_TOUR = [
    Round(*each)
    for each in ((80, 5, 8.0), (40, 6, 2.0), (20, 10, 0.6), (8, 20, 0.15), (3, 90, 0.03))
]
_LAST_STEPS, _MOST_SWEEPS = 200, 4
_GAIN = 1e-4  # km/s, for which the other legs are tried again
_SMALL_BURNS = (1e-3, 1e-5)  # km/s, under which a route is also tried without them
_WORTH_A_BURN, _INFEASIBLE = 1e-6, 1e6


def effort(problem: BurnProblem) -> float:
    """About how many Lambert arcs a cell costs."""
    burns, legs = len(problem.switches), max(problem.setting.legs, 1)
    return 3000.0 if legs == 1 else 60_000.0 * burns**1.5 * legs


def solver(problem: BurnProblem) -> Solver:
    batch = max(16, 2048 // len(problem.switches) ** 2)
    return Solver(partial(placed, problem, problem.needed), effort(problem), batch)


def placed(problem: BurnProblem, names: Sequence[str], *values: np.ndarray) -> list[np.ndarray]:
    """Each burning leg's `Choice`, for the cells that have these inputs."""
    count = max(each.size for each in values)
    # With one array that has an axis, whatever is worked out has a value for each cell.
    given = dict(zip(names, values, strict=True)) | {WEIGHT: LIGHT, "each cell": np.zeros(count)}
    cells = Candidates(given, np.arange(count), np.zeros(count))
    facts = problem.values(
        {k: (leg.room, leg.plain) for k, leg in problem.traced.legs.items()}, given
    )
    patterns = np.zeros(count, int)
    found = {k: np.empty((len(Choice._fields), count)) for k in facts}
    for k, (room, plain) in facts.items():
        patterns += ((given[problem.switches[k]] != 0.0) & (room > 0.0)) << k
        found[k][:] = plain
    # A cell is solved as it would be alone, whatever its neighbours allow.
    for pattern in filter(None, np.unique(patterns)):
        own = problem.narrowed(frozenset(k for k in facts if pattern >> k & 1))
        best = _best(own, cells.take(np.flatnonzero(patterns == pattern)))
        for k in own.switches:
            found[k][:, best.owner] = best.choice(k)
    return [row for each in found.values() for row in each]


def _best(problem: BurnProblem, cells: Candidates) -> Candidates:
    plain = best_plain(problem, cells)
    start = started(problem, plain)
    if len(problem.traced.terms) == 1:
        best = improved(problem, start, _ALONE)
    else:
        # Where two legs must change together, one can go first only if its flyby gives way.
        loose = improved(problem, start.but({WEIGHT: _SLACK}), _IN_A_TOUR, 1, backwards=True)
        starts = start, loose.but({WEIGHT: LIGHT}, start.score)
        best = improved(problem, Candidates.joined(starts), _IN_A_TOUR).best()
    return Candidates.joined([judged(problem, plain), *finished(problem, best)]).best()


def with_merit(problem: BurnProblem, field: Candidates) -> Candidates:
    return field.but({}, problem.values(problem.traced.merit, field.given))


def judged(problem: BurnProblem, field: Candidates) -> Candidates:
    """Any that is feasible is better than any that is not, and a burn must be worth making."""
    traced = problem.traced
    cost, merit, flagged = problem.values((traced.cost, traced.merit, traced.flagged), field.given)
    burns = sum(field.choice(k).burns for k in problem.switches)
    score = np.where((flagged == 0.0) & (merit < np.inf), cost, _INFEASIBLE + merit)
    return field.but({}, score + _WORTH_A_BURN * burns)


def best_plain(problem: BurnProblem, cells: Candidates) -> Candidates:
    """With no burn, and the revolutions and the branch of each leg that might have had one."""
    legs = problem.traced.legs
    facts = problem.values(
        {k: (leg.survey.laps, leg.plain) for k, leg in legs.items()}, cells.given
    )
    for k, (_, plain) in facts.items():
        cells = cells.choosing(k, plain)
    best = judged(problem, cells)
    for k in [*legs] * min(len(legs), 2):
        laps = facts[k][0]
        rivals = [best]
        for arc in arcs_up_to(laps):
            rows = np.flatnonzero((arc[0] <= laps) & ((arc[0] > 0) | (len(legs) > 1)))
            some = best.take(rows)
            rivals.append(some.choosing(k, (*some.choice(k)[:-2], *arc)))
        if len(field := Candidates.joined(rivals)) > len(best):
            best = judged(problem, field).best()
    return best


def started(problem: BurnProblem, plain: Candidates) -> Candidates:
    """Each leg has a burn, of no size, half way along. One with no arc has its best seed."""
    field = plain.but({}, np.full(len(plain), np.inf))
    for k, leg in problem.traced.legs.items():
        field = field.choosing(k, problem.values(leg.along_arc, field.given))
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
    """Each of these, after its legs have been started afresh in turn."""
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


def finished(problem: BurnProblem, field: Candidates) -> list[Candidates]:
    """These within their limits, and without the burns that have all but vanished."""
    field = field.but({WEIGHT: HEAVY})
    legs = problem.traced.legs

    def settled(some: Candidates) -> Candidates:
        some = raced(problem.sqp, some, [Round(len(some), _LAST_STEPS)], FINE)
        for k, tidy in problem.values({k: leg.tidy for k, leg in legs.items()}, some.given).items():
            some = some.choosing(k, tidy)
        return judged(problem, some)

    found, before = [field := settled(field)], 0
    burns = problem.values({k: (leg.dv, leg.unburnt) for k, leg in legs.items()}, field.given)
    for small in _SMALL_BURNS:
        some, dropped = field, sum((dv < small).astype(int) for dv, _ in burns.values())
        for k, (dv, unburnt) in burns.items():
            some = some.choosing(k, np.where(dv < small, unburnt, some.choice(k)))
        rows = np.flatnonzero((dropped > 0) & (dropped != before))
        found.append(settled(some.take(rows)))
        before = dropped
    return found

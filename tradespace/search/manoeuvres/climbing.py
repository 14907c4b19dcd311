"""Hill-climbs from an optimum between the grid's values to the best grid points near it.

At each trial SQP moves the manoeuvres at fixed dates, as it will when that cell is evaluated.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from tradespace.trajectories.candidates import Candidates, Round, leaders, successive_halving
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem

place_of = "place on {}".format
_ROUNDS = [Round(1000, 8), Round(16, 12, 0.2), Round(6, 60, 0.05)]
_MAX_CLIMBS, _MIN_GAIN = 12, 1e-5
_VIOLATION_PENALTY = 10.0  # km/s, for a violation of any size


def climbed(
    problem: BurnProblem,
    families: Candidates,
    axes: Mapping[str, np.ndarray],
    steps: Sequence[float],
) -> Candidates:
    """Hill-climb on the grid, and return every distinct point tried.

    `axes` has the grid's values of each free input. A move is along one axis or two, and its length
    in grid spacings is each of the `steps` in turn.
    """
    names, owners = list(map(place_of, axes)), families.owner
    nearest = (np.abs(grid - families.given[n][:, None]).argmin(axis=1) for n, grid in axes.items())
    best = families.but(dict(zip(names, nearest, strict=True)), np.full(len(families), np.inf))
    best, seen = best.owned_by(np.arange(len(best))), []
    units = np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
    pairs = (a + b for a, b in combinations(units, 2) if (a + b).any())
    moves = np.array([np.zeros(len(axes)), *units, *pairs])
    for step in steps:
        climbing = np.arange(len(best))
        for _ in range(_MAX_CLIMBS):
            candidates = best.take(climbing.repeat(len(moves)))
            for place, (name, grid), move in zip(names, axes.items(), moves.T, strict=True):
                position = (candidates.given[place] + step * np.tile(move, climbing.size)).clip(
                    0, grid.size - 1
                )
                candidates = candidates.but(
                    {place: position, name: np.interp(position, np.arange(grid.size), grid)}
                )
            seen.append(candidates := _evaluated(problem, candidates))
            before, best = best.score, Candidates.joined([best, candidates]).best()
            if not (climbing := np.flatnonzero(best.score < before - _MIN_GAIN)).size:
                break
    candidates = Candidates.joined(seen)
    candidates = candidates.owned_by(owners[candidates.owner])
    keys = np.array(
        [candidates.owner, np.round(candidates.score, 4), *map(candidates.given.__getitem__, names)]
    )
    return candidates.take(
        leaders(np.unique(keys, axis=1, return_inverse=True)[1].ravel(), candidates.score, 1)
    )


def _evaluated(problem: BurnProblem, candidates: Candidates) -> Candidates:
    """Optimise the manoeuvres at fixed dates, and score with a penalty for any violation."""
    candidates = placing.with_merit(problem, candidates)
    if problem.switches:
        candidates = successive_halving(problem.sqp, candidates, _ROUNDS, placing.ROUGH).but(
            {WEIGHT: placing.HEAVY}
        )
        candidates = successive_halving(
            problem.sqp, candidates, [Round(len(candidates) + 1, 60)], placing.FINE
        )
    merit, broken = problem.values((problem.traced.merit, problem.traced.broken), candidates.given)
    return candidates.but({WEIGHT: placing.LIGHT}, merit + _VIOLATION_PENALTY * (broken != 0.0))

"""From a family of tours to the best dates near it that a study may take.

At each trial SQP moves the manoeuvres at fixed dates, as it will when that cell is evaluated.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from tradespace.trajectories.candidates import Candidates, Round, leaders, raced
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem

place_of = "place on {}".format
_ROUNDS = [Round(1000, 8), Round(16, 12, 0.2), Round(6, 60, 0.05)]
_MOST_CLIMBS, _GAIN = 12, 1e-5
_BROKEN = 10.0  # km/s, for passing a constraint at all


def climbed(
    problem: BurnProblem,
    families: Candidates,
    axes: Mapping[str, np.ndarray],
    steps: Sequence[float],
) -> Candidates:
    """Hill-climb on the grid, and return every distinct point tried.

    Moves are along one or two of these `axes`, by each of these `steps` of the grid in turn.
    """
    names, owners = list(map(place_of, axes)), families.owner
    nearest = (np.abs(own - families.given[n][:, None]).argmin(axis=1) for n, own in axes.items())
    best = families.but(dict(zip(names, nearest, strict=True)), np.full(len(families), np.inf))
    best, seen = best.owned_by(np.arange(len(best))), []
    units = np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
    pairs = (a + b for a, b in combinations(units, 2) if (a + b).any())
    moves = np.array([np.zeros(len(axes)), *units, *pairs])
    for step in steps:
        climbing = np.arange(len(best))
        for _ in range(_MOST_CLIMBS):
            field = best.take(climbing.repeat(len(moves)))
            for place, (name, own), move in zip(names, axes.items(), moves.T, strict=True):
                at = (field.given[place] + step * np.tile(move, climbing.size)).clip(
                    0, own.size - 1
                )
                field = field.but({place: at, name: np.interp(at, np.arange(own.size), own)})
            seen.append(field := _evaluated(problem, field))
            before, best = best.score, Candidates.joined([best, field]).best()
            if not (climbing := np.flatnonzero(best.score < before - _GAIN)).size:
                break
    field = Candidates.joined(seen)
    field = field.owned_by(owners[field.owner])
    keys = np.array([field.owner, np.round(field.score, 4), *map(field.given.__getitem__, names)])
    return field.take(leaders(np.unique(keys, axis=1, return_inverse=True)[1], field.score, 1))


def _evaluated(problem: BurnProblem, field: Candidates) -> Candidates:
    field = placing.with_merit(problem, field)
    if problem.switches:
        field = raced(problem.sqp, field, _ROUNDS, placing.ROUGH).but({WEIGHT: placing.HEAVY})
        field = raced(problem.sqp, field, [Round(len(field) + 1, 60)], placing.FINE)
    merit, broken = problem.values((problem.traced.merit, problem.traced.broken), field.given)
    return field.but({WEIGHT: placing.LIGHT}, merit + _BROKEN * (broken != 0.0))

"""Candidate trajectories that compete in a multi-start search, each for its `owner`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.broken_arc import LegVariables
from tradespace.native.runtime.schedule import Arrays
from tradespace.numerics.sqp import Smoothing, Sqp, rows_of
from tradespace.trajectories.problem import names_of

_CREDITED_STEPS = 4.0  # like its next, with whose gain a trailing candidate is credited
_SMALL_COST = 2.0  # km/s, added to a cost so that a lag never vanishes


class Round(NamedTuple):
    """One round of a race. Each owner keeps at `most` this many candidates, of those that trail its
    best by under `lag` times the cost, and they take this many `steps` of SQP."""

    most: int
    steps: int
    lag: float = np.inf


@dataclass(frozen=True)
class Candidates:
    """`given` has each candidate's inputs and variables; an array with no axis is shared by all.

    An `owner` is the index of a cell or of a family of tours, and a lower `score` is better.
    """

    given: Arrays
    owner: np.ndarray
    score: np.ndarray

    def __len__(self) -> int:
        return len(self.owner)

    def take(self, rows: np.ndarray) -> "Candidates":
        return Candidates(rows_of(self.given, rows), self.owner[rows], self.score[rows])

    def but(self, values: Arrays, score: np.ndarray | None = None) -> "Candidates":
        return Candidates(self.given | values, self.owner, self.score if score is None else score)

    def variables(self, leg: int, kind: Any = LegVariables) -> Any:
        """One leg's variables of one kind."""
        return kind._make(self.given[name] for name in names_of(kind, leg))

    def with_variables(
        self, leg: int, values: Iterable[object], kind: Any = LegVariables
    ) -> "Candidates":
        arrays = (np.broadcast_to(np.asarray(v, float), self.owner.shape) for v in values)
        return self.but(dict(zip(names_of(kind, leg), arrays, strict=True)))

    def best(self, count: int = 1, lag: float = np.inf) -> "Candidates":
        return self.take(leaders(self.owner, self.score, count, lag))

    def owned_by(self, owner: np.ndarray) -> "Candidates":
        return replace(self, owner=owner)

    @classmethod
    def joined(cls, some: Sequence["Candidates"]) -> "Candidates":
        def column(name: str) -> np.ndarray:
            parts = [each.given[name] for each in some]
            if all(not part.ndim and part == parts[0] for part in parts):
                return parts[0]
            sized = zip(parts, map(len, some), strict=True)
            return np.concatenate([np.broadcast_to(part, size) for part, size in sized])

        owner, score = (np.concatenate([getattr(c, n) for c in some]) for n in ("owner", "score"))
        return cls({name: column(name) for name in some[0].given}, owner, score)


def leaders(
    owner: np.ndarray,
    score: np.ndarray,
    count: int | np.ndarray,
    lag: float = np.inf,
    hope: float | np.ndarray = 0.0,
) -> np.ndarray:
    """The rows of each owner's best few, in order. A tie goes to the earlier, and NaN is out."""
    least = np.full(owner.max(initial=0) + 1, np.inf)
    np.fmin.at(least, owner, score)
    limit = least + lag * (np.abs(least) + _SMALL_COST) if np.any(count > 1) else least
    rows = np.flatnonzero(score - hope <= limit[owner])
    order = rows[np.lexsort((score[rows], owner[rows]))]
    ranks = np.arange(order.size) - np.searchsorted(owner[order], owner[order])
    return order[ranks < np.broadcast_to(count, owner.shape)[order]]


def raced(sqp: Sqp, field: Candidates, rounds: Sequence[Round], smoothing: Smoothing) -> Candidates:
    """Optimise by successive halving: all take a few steps, and the best distinct ones go on."""
    score = np.where(field.score < np.inf, field.score, np.nan)
    field = field.take(leaders(field.owner, score, rounds[0].most, rounds[0].lag))
    searches = sqp.start(field.given, len(field), smoothing)
    for number, (count, steps, lag) in enumerate(rounds):
        if number:
            rows = _distinct(field, sqp.scaled(searches))
            hope = _CREDITED_STEPS * sqp.predicted(searches)[rows]
            rows = rows[leaders(field.owner[rows], field.score[rows], count, lag, hope)]
            field, searches = field.take(rows), searches[rows]
        sqp.advance(field.given, searches, steps)
        field = field.but({}, sqp.costs(searches))
    return field.but(sqp.points(searches), field.score.copy())


def _distinct(field: Candidates, points: np.ndarray, near: float = 0.15) -> np.ndarray:
    """The rows that are not near any of the few candidates just better than them."""
    order = np.lexsort((field.score, field.owner))
    owner, points, alone = field.owner[order], points[order], field.score[order] < np.inf
    for gap in (1, 2, 3):
        met = (np.abs(points[gap:] - points[:-gap]) < near).all(axis=1)
        alone[gap:] &= ~(met & (owner[gap:] == owner[:-gap]))
    return order[alone]

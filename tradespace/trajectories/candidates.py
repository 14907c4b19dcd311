"""Candidate trajectories that compete in a multi-start search, each for its `owner`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.broken_arc import LegVariables
from tradespace.native.runtime.schedule import Arrays
from tradespace.numerics.sqp import Smoothing, Sqp, select_rows
from tradespace.trajectories.problem import names_of

_CREDITED_STEPS = 4.0  # like its next, with whose gain a trailing candidate is credited
_SMALL_COST = 2.0  # km/s, added to a cost so that a lag never vanishes


class Round(NamedTuple):
    """One round of a race. Each owner keeps at `most` this many candidates, of those that trail its
    best by under `lag` times the cost, and they take this many `steps` of SQP."""

    max_kept: int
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
        return Candidates(select_rows(self.given, rows), self.owner[rows], self.score[rows])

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
    def joined(cls, groups: Sequence["Candidates"]) -> "Candidates":
        def column(name: str) -> np.ndarray:
            parts = [group.given[name] for group in groups]
            if all(not part.ndim and part == parts[0] for part in parts):
                return parts[0]
            sized = zip(parts, map(len, groups), strict=True)
            return np.concatenate([np.broadcast_to(part, size) for part, size in sized])

        owner, score = (np.concatenate([getattr(c, n) for c in groups]) for n in ("owner", "score"))
        return cls({name: column(name) for name in groups[0].given}, owner, score)


def leaders(
    owner: np.ndarray,
    score: np.ndarray,
    count: int | np.ndarray,
    lag: float = np.inf,
    credit: float | np.ndarray = 0.0,
) -> np.ndarray:
    """The rows of each owner's best few, in order. A tie goes to the earlier, and NaN is out."""
    least = np.full(owner.max(initial=0) + 1, np.inf)
    np.fmin.at(least, owner, score)
    limit = least + lag * (np.abs(least) + _SMALL_COST) if np.any(count > 1) else least
    rows = np.flatnonzero(score - credit <= limit[owner])
    order = rows[np.lexsort((score[rows], owner[rows]))]
    ranks = np.arange(order.size) - np.searchsorted(owner[order], owner[order])
    return order[ranks < np.broadcast_to(count, owner.shape)[order]]


def raced(
    sqp: Sqp, candidates: Candidates, rounds: Sequence[Round], smoothing: Smoothing
) -> Candidates:
    """Optimise by successive halving: all take a few steps, and the best distinct ones go on."""
    score = np.where(candidates.score < np.inf, candidates.score, np.nan)
    candidates = candidates.take(
        leaders(candidates.owner, score, rounds[0].max_kept, rounds[0].lag)
    )
    searches = sqp.start(candidates.given, len(candidates), smoothing)
    for number, (count, steps, lag) in enumerate(rounds):
        if number:
            rows = _distinct(candidates, sqp.scaled_points(searches))
            credit = _CREDITED_STEPS * sqp.predicted_decrease(searches)[rows]
            rows = rows[leaders(candidates.owner[rows], candidates.score[rows], count, lag, credit)]
            candidates, searches = candidates.take(rows), searches[rows]
        sqp.advance(candidates.given, searches, steps)
        candidates = candidates.but({}, sqp.costs(searches))
    return candidates.but(sqp.points(searches), candidates.score.copy())


def _distinct(candidates: Candidates, points: np.ndarray, tolerance: float = 0.15) -> np.ndarray:
    """The rows that are not near any of the few candidates just better than them."""
    order = np.lexsort((candidates.score, candidates.owner))
    owner, points, distinct = (
        candidates.owner[order],
        points[order],
        candidates.score[order] < np.inf,
    )
    for offset in (1, 2, 3):
        close = (np.abs(points[offset:] - points[:-offset]) < tolerance).all(axis=1)
        distinct[offset:] &= ~(close & (owner[offset:] == owner[:-offset]))
    return order[distinct]

"""Candidate trajectories in a multi-start search, and successive halving to find the best."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.broken_arc import LegVariables
from tradespace.native.runtime.schedule import Arrays
from tradespace.numerics.sqp import Smoothing, Sqp, select_rows
from tradespace.trajectories.problem import names_of

_CREDITED_STEPS = 4.0  # A candidate is credited with this many times its next predicted decrease.
_SMALL_COST = 2.0  # km/s, added to the best cost so that the allowed lag is never zero


class Round(NamedTuple):
    """One round of successive halving, in which the survivors take this many `steps` of SQP.

    Each owner keeps up to `most` candidates, of those that trail its best by no more than the
    fraction `lag` of that best cost.
    """

    most: int
    steps: int
    lag: float = np.inf


@dataclass(frozen=True)
class Candidates:
    """A set of candidate trajectories, as arrays with one entry for each candidate.

    `given` has their inputs and variables by name; a 0-D array is shared by all. `owner` is the
    index of the cell, or the family of tours, within which each competes. A lower `score` is
    better.
    """

    given: Arrays
    owner: np.ndarray
    score: np.ndarray

    def __len__(self) -> int:
        return len(self.owner)

    def take(self, rows: np.ndarray) -> "Candidates":
        return Candidates(select_rows(self.given, rows), self.owner[rows], self.score[rows])

    def but(self, values: Arrays, score: np.ndarray | None = None) -> "Candidates":
        """A copy with these values added or replaced, and with a new score if one is given."""
        return Candidates(self.given | values, self.owner, self.score if score is None else score)

    def variables(self, leg: int, kind: Any = LegVariables) -> Any:
        """One leg's variables, as a named tuple of the class `kind`."""
        return kind._make(self.given[name] for name in names_of(kind, leg))

    def with_variables(
        self, leg: int, values: Iterable[object], kind: Any = LegVariables
    ) -> "Candidates":
        """A copy with new values for one leg's variables of the class `kind`."""
        arrays = (np.broadcast_to(np.asarray(v, float), self.owner.shape) for v in values)
        return self.but(dict(zip(names_of(kind, leg), arrays, strict=True)))

    def best(self, count: int = 1, lag: float = np.inf) -> "Candidates":
        """The best `count` candidates of each owner, as `leaders` selects them."""
        return self.take(leaders(self.owner, self.score, count, lag))

    def owned_by(self, owner: np.ndarray) -> "Candidates":
        return replace(self, owner=owner)

    @classmethod
    def joined(cls, groups: Sequence["Candidates"]) -> "Candidates":
        """Concatenate sets of candidates. A value that they all share stays 0-D."""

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
    """The rows of each owner's best `count` scores, sorted by owner and then by score.

    A row is dropped if its score is NaN, or if its score minus its `credit` trails the owner's best
    by more than the fraction `lag`. A tie goes to the earlier row.
    """
    least = np.full(owner.max(initial=0) + 1, np.inf)
    np.fmin.at(least, owner, score)
    limit = least + lag * (np.abs(least) + _SMALL_COST) if np.any(count > 1) else least
    rows = np.flatnonzero(score - credit <= limit[owner])
    order = rows[np.lexsort((score[rows], owner[rows]))]
    ranks = np.arange(order.size) - np.searchsorted(owner[order], owner[order])
    return order[ranks < np.broadcast_to(count, owner.shape)[order]]


def successive_halving(
    sqp: Sqp, candidates: Candidates, rounds: Sequence[Round], smoothing: Smoothing
) -> Candidates:
    """Optimise by successive halving: after each round, the best distinct points continue."""
    score = np.where(candidates.score < np.inf, candidates.score, np.nan)
    candidates = candidates.take(leaders(candidates.owner, score, rounds[0].most, rounds[0].lag))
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
    """The rows that are left after dropping duplicates, and candidates with no finite score.

    A duplicate is within `tolerance`, in every scaled unknown, of one of the three candidates that
    rank just above it for the same owner.
    """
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

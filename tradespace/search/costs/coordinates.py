"""What the rest of a path adds to a search's sums, in as few numbers as tell them all.

Total Δv and mass differ only in how the launch counts, and flight time and the arrival date only in
the departure. So most questions need two: the Δv still to burn, and the date of arrival.
"""

import math
from collections.abc import Sequence

import numpy as np

from tradespace.native.runtime.schedule import Arrays
from tradespace.search.costs.chain import Chain, Part, Sum
from tradespace.search.costs.parts import share
from tradespace.search.costs.terms import Terms

COST, DATE = 0, 1


class Coordinates:
    """Each sum is its share of the first stage, plus `matrix` times these. Less of each is better,
    but perhaps for the date. `sums` has each as a sum, with the one most worth bounding first."""

    def __init__(self, chain: Chain) -> None:
        first = chain.stages[0].own.terms
        tails = [{t: w for t, w in each.terms.items() if t not in first} for each in chain.sums]
        by_date = [tail.pop(chain.arrival, 0.0) for tail in tails]
        self.dated, self._objectives = any(by_date), chain.objectives
        self.caps = np.array([each.cap for each in chain.sums])[:, None]

        def usefulness(k: int) -> tuple[bool, bool]:
            return not chain.sum_of(tails[k]).rising, chain.sums[k].cap == math.inf

        self._sources: list[int | None] = []  # the sum that each is the rest of
        for k in sorted(range(len(tails)), key=usefulness):
            if tails[k] and not any(_ratio(tails[k], tails[j or 0]) for j in self._sources):
                self._sources.append(k)
        self._sources += [None] * (not self._sources)
        if self.dated or len(self._sources) == 1:
            self._sources.insert(DATE, None)
        bases = [{} if k is None else tails[k] for k in self._sources]
        self.sums = [chain.sum_of(terms) for terms in bases]
        self.matrix = np.array([[_ratio(tail, terms) for terms in bases] for tail in tails])
        self.matrix[:, DATE] += by_date

    def added(
        self, chain: Chain, part: Part, values: Arrays, size: int | Sequence[int]
    ) -> np.ndarray:
        """By a later stage or a joint, of any chain that has the same sums."""
        found = np.zeros((len(self._sources), *np.atleast_1d(size)))
        for row, k in zip(found, self._sources, strict=True):
            if k is not None:
                terms = {t: w for t, w in chain.sums[k].terms.items() if t != chain.arrival}
                row += share(Sum(terms, 0.0), part, values, size)
        if self.dated and chain.arrival in part.terms:
            found[DATE] = values[chain.arrival]
        return found

    def allowances(self, room: np.ndarray) -> np.ndarray:
        """The most that each can be, where each sum has this much room left."""
        found = np.full((len(self._sources), room.shape[1]), np.inf)
        for weights, own in zip(self.matrix, room, strict=True):
            if np.count_nonzero(weights) == 1 and weights.sum() > 0.0:
                row = found[weights.argmax()]
                np.minimum(row, own / weights.sum(), out=row)
        return found

    def early_until(self, room: np.ndarray) -> float:
        """The date before which an arrival may be too early, and so is no better than a later."""
        found = -math.inf
        for k in np.flatnonzero(self.matrix[:, DATE] < 0.0):
            simple = k >= self._objectives and np.count_nonzero(self.matrix[k]) == 1
            latest = room[k].min(initial=np.inf) / self.matrix[k, DATE] + 1.0
            found = max(found, latest if simple else math.inf)
        return found

    @property
    def date_only_capped(self) -> bool:
        """Whether all arrivals that are in time are as good as each other."""
        own = self.matrix[self.matrix[:, DATE] != 0.0]
        free = not self.matrix[: self._objectives, DATE].any()
        return self.dated and free and np.count_nonzero(own) == len(own)


def _ratio(terms: Terms, other: Terms) -> float:
    """The positive multiple of the other that these are, or else 0."""
    if not terms or terms.keys() != other.keys() or not all(other.values()):
        return 0.0
    first, *rest = (terms[term] / other[term] for term in terms)
    alike = all(math.isclose(each, first, rel_tol=1e-14) for each in rest)
    return first if alike and first > 0.0 else 0.0

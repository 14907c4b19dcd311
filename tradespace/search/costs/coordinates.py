"""The coordinates of a label: the fewest numbers that give the rest of every sum of a search.

Total Δv and mass differ only in how the launch counts, and flight time and the arrival date differ
only in the departure. So most studies need two: the Δv still to burn, and the date of arrival.
"""

import math
from collections.abc import Sequence

import numpy as np

from tradespace.native.runtime.schedule import Arrays
from tradespace.search.costs.chain import Chain, Part, Sum
from tradespace.search.costs.parts import contribution
from tradespace.search.costs.terms import Terms

COST, DATE = 0, 1


class Coordinates:
    """The linear map from a label's coordinates to a search's sums.

    Each of the `totals` is its first stage's contribution, plus its row of `matrix` times a label.
    Less of each coordinate is better, except perhaps for the date. `sums` has each coordinate as a
    sum, and the first is the one whose lower bound prunes most. With `objective_only`, the totals
    leave out the capped sums, and the rest of the objective is one coordinate.
    """

    def __init__(self, chain: Chain, objective_only: bool = False) -> None:
        self.totals = totals = chain.sums[:1] if objective_only else chain.sums
        first = chain.stages[0].part.terms
        tails = [{t: w for t, w in total.terms.items() if t not in first} for total in totals]
        by_date = [0.0 if objective_only else tail.pop(chain.arrival, 0.0) for tail in tails]
        self.dated, self._objectives = any(by_date), chain.objectives
        self.caps = np.array([total.cap for total in totals])[:, None]

        def pruning_order(k: int) -> tuple[bool, bool]:
            return not chain.sum_of(tails[k]).monotone, totals[k].cap == math.inf

        self._sources: list[int | None] = []  # the index of the sum that defines each coordinate
        for k in sorted(range(len(tails)), key=pruning_order):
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
        """The amount that a later stage or a joint adds to each coordinate, with a row for each.

        `chain` may be any chain with the same sums as the one that defined the coordinates.
        """
        added = np.zeros((len(self._sources), *np.atleast_1d(size)))
        for row, k in zip(added, self._sources, strict=True):
            if k is not None:
                terms = dict(chain.sums[k].terms)
                if self.dated:
                    terms.pop(chain.arrival, None)
                row += contribution(Sum(terms, 0.0), part, values, size)
        if self.dated and chain.arrival in part.terms:
            added[DATE] = values[chain.arrival]
        return added

    def allowances(self, headroom: np.ndarray) -> np.ndarray:
        """The upper limit on each coordinate, given how far each sum is below its cap.

        `headroom` has shape (sums, paths), and the result (coordinates, paths). Only a sum that is
        a positive multiple of one coordinate sets a limit.
        """
        allowances = np.full((len(self._sources), headroom.shape[1]), np.inf)
        for weights, left in zip(self.matrix, headroom, strict=True):
            if np.count_nonzero(weights) == 1 and weights.sum() > 0.0:
                row = allowances[weights.argmax()]
                np.minimum(row, left / weights.sum(), out=row)
        return allowances

    def early_until(self, headroom: np.ndarray) -> float:
        """The date before which an arrival may be too early, and so cannot dominate a later one.

        The result is −∞ if no sum rewards a later arrival, and +∞ if a later one may always be
        better. `headroom` is how far each sum is below its cap after each first arc.
        """
        date = -math.inf
        for k in np.flatnonzero(self.matrix[:, DATE] < 0.0):
            simple = k >= self._objectives and np.count_nonzero(self.matrix[k]) == 1
            latest = headroom[k].min(initial=np.inf) / self.matrix[k, DATE] + 1.0
            date = max(date, latest if simple else math.inf)
        return date

    @property
    def is_scalar(self) -> bool:
        """Whether the cost is the only coordinate in use, so that an arc has one label at most."""
        return not self.dated and self._sources[1:] == [None]

    @property
    def date_is_only_capped(self) -> bool:
        """Whether the date is only constrained, so that all arrivals within the caps are equal."""
        dated_rows = self.matrix[self.matrix[:, DATE] != 0.0]
        free = not self.matrix[: self._objectives, DATE].any()
        return self.dated and free and np.count_nonzero(dated_rows) == len(dated_rows)


def _ratio(terms: Terms, other: Terms) -> float:
    """The positive factor by which `terms` is a multiple of `other`, or 0 if there is none."""
    if not terms or terms.keys() != other.keys() or not all(other.values()):
        return 0.0
    first, *rest = (terms[term] / other[term] for term in terms)
    alike = all(math.isclose(ratio, first, rel_tol=1e-14) for ratio in rest)
    return first if alike and first > 0.0 else 0.0

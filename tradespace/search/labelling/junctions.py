"""The step of label setting: from the labels of some arcs to those of the arcs before them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tradespace.search.costs.coordinates import COST, Coordinates
from tradespace.search.labelling.labels import Kept, Labels, Offers, undominated
from tradespace.search.labelling.pairs import Pairs

_FIRST_LOOK = 0.05  # above a row's lower bound, within which its best pair usually lies


class Junctions(NamedTuple):
    """The flybys or stays that join some arriving arcs, the rows, to the arcs that can follow.

    `pairs` gives a lower bound on the cost of each pair, which holds only if the junction is
    `bounded`. `added` evaluates pairs exactly: it returns what each adds to every coordinate, with
    NaN for an infeasible pair. `after` has the labels of the following arcs.
    """

    pairs: Pairs
    added: Callable[[np.ndarray, np.ndarray], np.ndarray]
    after: Labels
    bounded: bool = True

    def offers(self, allowance: np.ndarray) -> Iterator[Offers]:
        """Evaluate each pair that may cost no more than its row's allowance, in batches."""
        limit = allowance if self.bounded else np.full(allowance.size, np.inf)
        for row, arc in self.pairs._replace(limit=limit).listed():
            yield row, arc, self.added(row, arc)

    def labels(
        self, coordinates: Coordinates, allowances: np.ndarray, early_until: float
    ) -> Iterator[Kept]:
        """Find the undominated labels of each row, within its column of `allowances`.

        The batches are in the order of the rows. `undominated` explains `early_until`.
        """
        if coordinates.is_scalar and self.bounded:
            yield self._cheapest(allowances)
            return
        for offers in self.offers(allowances[COST]):
            yield undominated(offers, self.after, allowances, early_until)

    def _cheapest(self, allowances: np.ndarray) -> Kept:
        """Find each row's one label. Most rows need only the pairs near their lower bound."""

        def within(limit: np.ndarray) -> Kept:
            found = (undominated(o, self.after, allowances, -np.inf) for o in self.offers(limit))
            return Kept.joined(found, len(allowances))

        bound = self.pairs._replace(limit=allowances[COST]).least()[0]
        near = np.where(bound < np.inf, np.minimum(bound + _FIRST_LOOK, allowances[COST]), -np.inf)
        first, best = within(near), allowances[COST].copy()
        best[first.row] = first.values[:, COST]
        unsure = (best > near) & (bound < np.inf)
        second = within(np.where(unsure, best, -np.inf))
        both = Kept.joined(
            [first.take(np.flatnonzero(~unsure[first.row])), second], len(allowances)
        )
        return both.take(np.argsort(both.row, kind="stable"))

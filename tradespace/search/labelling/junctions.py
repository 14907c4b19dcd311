"""The step of label setting: from the labels of some arcs to those of the arcs before them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tradespace.search.costs.coordinates import COST, Coordinates
from tradespace.search.labelling.labels import EvaluatedPairs, Labels, RowLabels, undominated
from tradespace.search.labelling.pairs import Pairs

_FIRST_MARGIN = 0.05  # A row's best pair is usually within this of its lower bound.


class Junctions(NamedTuple):
    """The flybys or stays that join some arriving arcs, the rows, to the arcs that can follow.

    `pairs` gives a lower bound on the cost of each pair, which holds only if the junction is
    `bounded`. `pair_costs` evaluates pairs exactly: it returns what each adds to every coordinate,
    with NaN for an infeasible pair. `next_labels` has the labels of the following arcs.
    """

    pairs: Pairs
    pair_costs: Callable[[np.ndarray, np.ndarray], np.ndarray]
    next_labels: Labels
    bounded: bool = True

    def evaluated_pairs(self, allowance: np.ndarray) -> Iterator[EvaluatedPairs]:
        """Evaluate each pair that may cost no more than its row's allowance, in batches."""
        limit = allowance if self.bounded else np.full(allowance.size, np.inf)
        for row, arc in self.pairs._replace(limit=limit).passing():
            yield row, arc, self.pair_costs(row, arc)

    def labels(
        self, coordinates: Coordinates, allowances: np.ndarray, early_until: float
    ) -> Iterator[RowLabels]:
        """Find the undominated labels of each row, within its column of `allowances`.

        The batches are in the order of the rows. `undominated` explains `early_until`.
        """
        if coordinates.is_scalar and self.bounded:
            yield self._cheapest(allowances)
            return
        for batch in self.evaluated_pairs(allowances[COST]):
            yield undominated(batch, self.next_labels, allowances, early_until)

    def _cheapest(self, allowances: np.ndarray) -> RowLabels:
        """Find each row's one label, where there is only one cost.

        A first pass evaluates only the pairs near a row's lower bound, which settles most rows. A
        second pass takes the other rows, up to the incumbent cost or else the allowance.
        """

        def within(limit: np.ndarray) -> RowLabels:
            batches = (
                undominated(b, self.next_labels, allowances, -np.inf)
                for b in self.evaluated_pairs(limit)
            )
            return RowLabels.joined(batches, len(allowances))

        bound = self.pairs._replace(limit=allowances[COST]).lower_bounds()[0]
        near = np.where(
            bound < np.inf, np.minimum(bound + _FIRST_MARGIN, allowances[COST]), -np.inf
        )
        first, best = within(near), allowances[COST].copy()
        best[first.row] = first.values[:, COST]
        unsure = (best > near) & (bound < np.inf)
        second = within(np.where(unsure, best, -np.inf))
        both = RowLabels.joined(
            [first.take(np.flatnonzero(~unsure[first.row])), second], len(allowances)
        )
        return both.take(np.argsort(both.row, kind="stable"))

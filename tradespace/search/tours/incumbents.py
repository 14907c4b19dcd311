"""The front of the tours found so far, which prunes the labels of a search for a front."""

import numpy as np

_SAMPLED = 32  # Unless there are two objectives, at most this many incumbents are tested.


class Incumbents:
    """The scores of complete tours, with shape (objectives, tours). Less is better.

    The methods take a row for each of a search's sums, of which the objectives are the first.
    """

    def __init__(self, scores: np.ndarray) -> None:
        self._scores = scores[:, np.argsort(scores[0])]

    def __bool__(self) -> bool:
        return bool(self._scores.size)

    def undominated(self, sums: np.ndarray) -> np.ndarray:
        """The columns that no incumbent beats in every objective."""
        count, tours = self._scores.shape
        if count == 2:
            return np.flatnonzero(sums[1] <= self._dominated_above(1, sums[0]))
        dominated = np.zeros(sums.shape[1], bool)
        for incumbent in self._scores.T[:: tours // _SAMPLED + 1]:
            dominated |= (incumbent[:, None] < sums[:count]).all(axis=0)
        return np.flatnonzero(~dominated)

    def tighten(self, ceilings: np.ndarray, ideal: np.ndarray) -> None:
        """Lower each sum's ceiling, in place, for paths whose lower bounds are `ideal`.

        This does nothing unless there are exactly two objectives.
        """
        for objective in (0, 1) if len(self._scores) == 2 else ():
            np.minimum(
                ceilings[objective],
                self._dominated_above(objective, ideal[1 - objective]),
                out=ceilings[objective],
            )

    def _dominated_above(self, objective: int, other: np.ndarray) -> np.ndarray:
        """The value of one of two objectives above which a tour is dominated, given the other."""
        scores = self._scores[:, :: 1 if objective else -1]
        return np.append(np.inf, scores[objective])[np.searchsorted(scores[1 - objective], other)]

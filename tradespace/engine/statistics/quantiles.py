"""Percentiles of rows of floats, from histograms that merge to the same counts in any order.

A bin holds the floats that share their leading bits. Each row keeps as many bits as it can with at
most `BINS` bins, so its percentiles are exact if it has no more distinct values than that. At least
ten bits of the mantissa are always kept, even if that takes more bins, so a bin's relative width is
under 0.1%.
"""

from typing import NamedTuple

import numpy as np

BINS = 4096
_MAX_DROPPED_BITS = 42
_NO_KEY = np.iinfo(np.int64).max  # This key pads a short row, and has a count of 0.


class Histograms(NamedTuple):
    """One sparse histogram per row. `keys` and `counts` are shaped (rows, bins).

    A key is a float's bits as a sortable integer, with the row's `dropped` low bits cleared. Keys
    ascend along each row.
    """

    keys: np.ndarray
    counts: np.ndarray
    dropped: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Histograms":
        """The histogram of each row of `values`, ignoring NaN."""
        keys = _sortable_bits((values + 0.0).view(np.int64))
        keys[np.isnan(values)] = _NO_KEY
        keys.sort(axis=1)
        return _compacted(keys, None, np.zeros((len(keys), 1), np.int64))

    def merged(self, other: "Histograms") -> "Histograms":
        keys, counts = np.hstack([self.keys, other.keys]), np.hstack([self.counts, other.counts])
        order = keys.argsort(axis=1, kind="stable")
        ordered = (np.take_along_axis(array, order, axis=1) for array in (keys, counts))
        return _compacted(*ordered, np.maximum(self.dropped, other.dropped))  # type: ignore[call-arg]

    @classmethod
    def stacked(cls, rows: "list[Histograms]") -> "Histograms":
        keys, counts, dropped = zip(*rows, strict=True)
        return cls(stack(keys, _NO_KEY), stack(counts), np.vstack(dropped))

    def percentile(self, level: float, repeats: int) -> np.ndarray:
        """Each row's percentile at `level` (0 to 100), counting every value `repeats` times.

        The result is linear between the two nearest ranks, as in NumPy. Values are taken as evenly
        spread within a bin.
        """
        counts = self.counts * repeats
        ends = counts.cumsum(axis=1)
        position = np.maximum(ends[:, -1:] - 1, 0) * (level / 100.0)

        def value_at_rank(rank: np.ndarray) -> np.ndarray:
            which = (ends[:, :-1] <= rank).sum(axis=1, keepdims=True)
            key, count, end = (np.take_along_axis(a, which, 1) for a in (self.keys, counts, ends))
            low, high = (
                _sortable_bits(k).view(float) for k in (key, key | (1 << self.dropped) - 1)
            )
            interpolated = low + (high - low) * (rank + 0.5 - (end - count)) / count
            return np.where(
                (key == 0) | np.isinf(low), low, np.where(np.isinf(high), high, interpolated)
            )

        below, above = value_at_rank(np.floor(position)), value_at_rank(np.ceil(position))
        return np.where(below == above, below, below + (above - below) * (position % 1.0))[:, 0]


def stack(arrays: "tuple[np.ndarray, ...] | list[np.ndarray]", padding: int = 0) -> np.ndarray:
    """Stack 2-D arrays vertically, padding the narrower ones on the right."""
    width = max(array.shape[1] for array in arrays)
    padded = (np.pad(a, ((0, 0), (0, width - a.shape[1])), constant_values=padding) for a in arrays)
    return np.vstack(list(padded))


def _sortable_bits(bits: np.ndarray) -> np.ndarray:
    """Map floats' bits to integers that sort as the floats do. The map is its own inverse."""
    return bits ^ (bits >> 63 & _NO_KEY)


def _compacted(keys: np.ndarray, counts: np.ndarray | None, dropped: np.ndarray) -> Histograms:
    """Build histograms from sorted keys, dropping low bits as needed and merging equal keys.

    If `counts` is None, each key counts once.
    """
    rows, width = keys.shape
    present = keys != _NO_KEY
    changes = (keys[:, 1:] ^ keys[:, :-1]).view(np.uint64) * present[:, 1:]
    if width > BINS:
        needed = np.frexp(np.partition(changes, -BINS, axis=1)[:, [-BINS]].astype(float))[1]
        dropped = np.maximum(dropped, np.minimum(needed, _MAX_DROPPED_BITS))
    firsts = np.hstack([np.ones((rows, 1), bool), changes >> dropped.astype(np.uint64) != 0])
    starts, bins = np.flatnonzero(firsts), firsts.sum(axis=1, keepdims=True)
    used = np.arange(bins.max()) < bins
    kept = Histograms(np.full(used.shape, _NO_KEY), np.zeros(used.shape, np.int64), dropped)
    kept.counts[used] = np.add.reduceat(
        (present if counts is None else counts).ravel(), starts, dtype=np.int64
    )
    kept.keys[used] = keys.ravel()[starts]
    np.copyto(kept.keys, kept.keys >> dropped << dropped, where=kept.counts > 0)
    return kept

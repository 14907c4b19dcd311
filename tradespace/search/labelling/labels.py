"""For each arc, the ways on from it that no other is better than in every coordinate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.native.runtime.program import compiled
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.grouping import expand_ranges

# In order of their rows: the row and the arc of each pair, and what it adds. NaN rules one out.
EvaluatedPairs = tuple[np.ndarray, np.ndarray, np.ndarray]
_MIN_CAPACITY = 1 << 16


class Labels(NamedTuple):
    """Each has a row of `values`. An arc's are between its `edges`, in order of their dates."""

    edges: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, owners: np.ndarray, values: np.ndarray, count: int) -> "Labels":
        edges = np.concatenate([[0], np.bincount(owners, minlength=count).cumsum()])
        return cls(edges, np.ascontiguousarray(values))

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.edges)

    def minimum(self, coordinate: int) -> np.ndarray:
        """Among each arc's, or infinity if it has none."""
        minima, labelled = np.full(self.edges.size - 1, np.inf), self.counts > 0
        if labelled.any():
            minima[labelled] = np.minimum.reduceat(
                self.values[:, coordinate], self.edges[:-1][labelled]
            )
        return minima

    def of_arcs(self, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every label of each of these arcs: the place of its arc among them, and its own."""
        return expand_ranges(self.edges[arcs], self.edges[arcs + 1])


class RowLabels(NamedTuple):
    """The labels of some rows, in order, each with the one that it came from."""

    row: np.ndarray
    values: np.ndarray
    source: np.ndarray

    def take(self, indices: np.ndarray) -> "RowLabels":
        return RowLabels(self.row[indices], self.values[indices], self.source[indices])

    @classmethod
    def joined(cls, batches: Iterable["RowLabels"], width: int) -> "RowLabels":
        empty = cls(np.zeros(0, np.int64), np.zeros((0, width)), np.zeros(0, np.int64))
        return cls(*map(np.concatenate, zip(empty, *batches, strict=True)))


def undominated(
    pairs: EvaluatedPairs, next_labels: Labels, limits: np.ndarray, early_until: float
) -> RowLabels:
    """Of all that these pairs offer each row, within its column of `limits`. A tie goes to the
    first. A label dated before `early_until` beats only others of its date."""
    width, progress = next_labels.values.shape[1], np.zeros(2, np.int64)
    rows, arcs = (np.ascontiguousarray(array, np.int64) for array in pairs[:2])
    floats = [np.ascontiguousarray(array, float) for array in (pairs[2], limits, [early_until])]
    output = np.empty((0, width + 2))
    while progress[0] < rows.size:
        written, output = (
            output[: progress[1]],
            np.empty((max(2 * len(output), _MIN_CAPACITY), width + 2)),
        )
        output[: len(written)] = written
        arrays = rows, arcs, *floats, *next_labels, output, progress
        table = np.array([array.ctypes.data for array in arrays], np.int64)
        compiled(absorb)(table.ctypes.data, rows.size, limits.shape[1], width, len(output))
    output = output[: progress[1]]
    return RowLabels(
        output[:, -2].astype(np.int64), output[:, :-2].copy(), output[:, -1].astype(np.int64)
    )


@inline
def _dominates(one: int, other: int, width: int, early_until: float) -> bool:
    """Of the labels at two addresses, of which the first is no later."""
    a, b = doubles_at(one), doubles_at(other)
    beats = (a[COST] <= b[COST]) & ((a[DATE] >= early_until) | (a[DATE] == b[DATE]))
    for k in range(2, width):
        beats &= a[k] <= b[k]
    return beats


@inline
def _copy(target: int, source: int, size: int) -> None:
    for k in range(size >> 3):
        doubles_at(target)[k] = doubles_at(source)[k]


@inline
def _insert(new: int, position: int, end: int, size: int, early_until: float) -> int:
    """Put it in at this place, drop those that it beats, and return the new end."""
    width, stop = (size >> 3) - 2, position
    while stop < end and _dominates(new, stop, width, early_until):
        stop += size
    if width > 2:  # with two, those that it beats are neighbours
        kept = stop
        for other in range(stop, end, size):
            if not _dominates(new, other, width, early_until):
                _copy(kept, other, size)
                kept += size
        end = kept
    shift = position + size - stop
    if shift > 0:
        for other in range(end - size, stop - size, -size):
            _copy(other + size, other, size)
    elif shift < 0:
        for other in range(stop, end, size):
            _copy(other + shift, other, size)
    _copy(position, new, size)
    return end + shift


@inline
def absorb(table: int, pairs: int, rows: int, width: int, capacity: int) -> None:
    """A row's labels are worked in place, at the end of those found. The last place there holds
    the one on offer. If room runs out, `progress` has the start of the row to do again."""
    pointers, size = integers_at(table), 8 * (width + 2)
    added, limits, early_until = (
        doubles_at(pointers[2]),
        doubles_at(pointers[3]),
        doubles_at(pointers[4])[0],
    )
    edges, next_values, progress = (
        integers_at(pointers[5]),
        doubles_at(pointers[6]),
        integers_at(pointers[8]),
    )
    candidate, row = pointers[7] + size * (capacity - 1), -1
    start = end = pointers[7] + size * progress[1]
    new = doubles_at(candidate)
    for pair in range(progress[0], pairs):
        if integers_at(pointers[0])[pair] != row:
            row, start = integers_at(pointers[0])[pair], end
            progress[0], progress[1] = pair, (end - pointers[7]) // size
        cost, arc = added[pair], integers_at(pointers[1])[pair]
        first, last = edges[arc], edges[arc + 1]
        if cost != cost or first == last:
            continue
        if end + size * (last - first) > candidate:
            return
        position, cheapest = start, cost + next_values[(last - 1) * width]
        for source in range(first, last):
            date = next_values[source * width + DATE] + added[pairs + pair]
            if date > limits[rows + row]:
                break
            while position < end and doubles_at(position)[DATE] <= date:
                position += size
            keep = True
            for k in range(width):
                new[k] = next_values[source * width + k] + added[k * pairs + pair]
                keep &= new[k] <= limits[k * rows + row]
            rival = position - size
            while keep and rival >= start:
                keep = not _dominates(rival, candidate, width, early_until)
                rival = rival - size if width > 2 else 0
            if keep:
                new[width], new[width + 1] = row, source
                while position > start and doubles_at(position - size)[DATE] == date:
                    position -= size
                end = _insert(candidate, position, end, size, early_until)
                position += size
            elif (
                width == 2 and position > start
            ):  # its last is its cheapest, once dates are in time
                previous = doubles_at(position - size)
                if previous[COST] <= cheapest and previous[DATE] >= early_until:
                    break
    progress[0], progress[1] = pairs, (end - pointers[7]) // size

"""Stores the labels of arcs, and filters new labels by dominance in a compiled procedure.

A label is a cost-to-go vector whose first two coordinates are `COST` and `DATE`, the date of
arrival. Each arc's labels are kept in order of date. With only two coordinates the cost then falls
as the date rises, so a new label need be compared only with its neighbours.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.native.runtime.program import compiled
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.grouping import expand_ranges

# Pairs of arcs, sorted by row: each pair's row, its following arc, and what it adds to each
# coordinate, with shape (coordinates, pairs). A cost of NaN marks an infeasible pair.
EvaluatedPairs = tuple[np.ndarray, np.ndarray, np.ndarray]
_MIN_CAPACITY = 1 << 16
# The table of pointers that `undominated` passes to `insert_labels`.
_ROWS, _ARCS, _ADDED, _LIMITS, _EARLY_UNTIL, _EDGES, _NEXT_VALUES, _OUTPUT, _PROGRESS = range(9)


class Labels(NamedTuple):
    """The labels of some arcs, as a compressed sparse table.

    `values` has shape (labels, coordinates). The labels of arc k are its rows from `edges[k]` up to
    `edges[k + 1]`, in order of date.
    """

    edges: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, owners: np.ndarray, values: np.ndarray, count: int) -> "Labels":
        """Build the table for `count` arcs, from labels sorted by the arc that owns each."""
        edges = np.concatenate([[0], np.bincount(owners, minlength=count).cumsum()])
        return cls(edges, np.ascontiguousarray(values))

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.edges)

    def minimum(self, coordinate: int) -> np.ndarray:
        """The minimum of one coordinate over each arc's labels, or infinity if it has none."""
        minima, labelled = np.full(self.edges.size - 1, np.inf), self.counts > 0
        if labelled.any():
            minima[labelled] = np.minimum.reduceat(
                self.values[:, coordinate], self.edges[:-1][labelled]
            )
        return minima

    def of_arcs(self, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """List every label of some arcs, as its arc's index in `arcs` and its row of `values`."""
        return expand_ranges(self.edges[arcs], self.edges[arcs + 1])


class RowLabels(NamedTuple):
    """New labels, sorted by the `row` (the arriving arc) to which each belongs.

    `source` is the index of the label, on the following arc, that each one extends.
    """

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
    """Extend the labels of the following arcs across some pairs, and keep the undominated ones.

    `limits` has shape (coordinates, rows), and a label above its row's limits is dropped. A tie
    goes to the first label offered. An arrival before `early_until` may break a minimum on the
    date, so such a label dominates only labels of the same date.
    """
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
        compiled(insert_labels)(table.ctypes.data, rows.size, limits.shape[1], width, len(output))
    output = output[: progress[1]]
    return RowLabels(
        output[:, -2].astype(np.int64), output[:, :-2].copy(), output[:, -1].astype(np.int64)
    )


@inline
def _dominates(one: int, other: int, width: int, early_until: float) -> bool:
    """Whether the label at address `one` dominates that at `other`, which is dated no earlier."""
    a, b = doubles_at(one), doubles_at(other)
    beats = (a[COST] <= b[COST]) & ((a[DATE] >= early_until) | (a[DATE] == b[DATE]))
    for k in range(2, width):
        beats &= a[k] <= b[k]
    return beats


@inline
def _copy(target: int, source: int, size: int) -> None:
    """Copy `size` bytes between two addresses."""
    for k in range(size >> 3):
        doubles_at(target)[k] = doubles_at(source)[k]


@inline
def _insert(new: int, position: int, end: int, size: int, early_until: float) -> int:
    """Insert the label `new` in a row's list, drop those that it dominates, and return the new end.

    `new`, `position` and `end` are addresses, and `size` is the bytes in one record.
    """
    width, stop = (size >> 3) - 2, position
    while stop < end and _dominates(new, stop, width, early_until):
        stop += size
    if width > 2:  # With two coordinates, the dominated labels are all adjacent to the new one.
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
def insert_labels(table: int, pairs: int, rows: int, width: int, capacity: int) -> None:
    """The compiled loop of `undominated`. `table` is the address of its table of pointers.

    An output record is a label's `width` coordinates, then its row and its source. The current
    row's labels are updated in place at the end of the output, whose last record holds the
    candidate label. `progress` has the next pair and the count of records. If `capacity` runs out,
    `progress` is left at the start of the current row, so that the caller can enlarge the output
    and call again.
    """
    pointers, size = integers_at(table), 8 * (width + 2)
    added, limits, early_until = (
        doubles_at(pointers[_ADDED]),
        doubles_at(pointers[_LIMITS]),
        doubles_at(pointers[_EARLY_UNTIL])[0],
    )
    edges, next_values, progress = (
        integers_at(pointers[_EDGES]),
        doubles_at(pointers[_NEXT_VALUES]),
        integers_at(pointers[_PROGRESS]),
    )
    candidate, row = pointers[_OUTPUT] + size * (capacity - 1), -1
    start = end = pointers[_OUTPUT] + size * progress[1]
    new = doubles_at(candidate)
    for pair in range(progress[0], pairs):
        if integers_at(pointers[_ROWS])[pair] != row:
            row, start = integers_at(pointers[_ROWS])[pair], end
            progress[0], progress[1] = pair, (end - pointers[_OUTPUT]) // size
        cost, arc = added[pair], integers_at(pointers[_ARCS])[pair]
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
            elif width == 2 and position > start:
                # Past `early_until` the arc's last label is its cheapest. If a known label
                # dominates even that one, it dominates all the rest.
                previous = doubles_at(position - size)
                if previous[COST] <= cheapest and previous[DATE] >= early_until:
                    break
    progress[0], progress[1] = pairs, (end - pointers[_OUTPUT]) // size

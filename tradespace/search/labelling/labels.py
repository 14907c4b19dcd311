"""For each arc, the ways on from it that no other is better than in every coordinate."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at
from tradespace.native.runtime.program import compiled
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.grouping import spread

# In order of their rows: the row and the arc of each pair, and what it adds. NaN rules one out.
Offers = tuple[np.ndarray, np.ndarray, np.ndarray]
_ROOM = 1 << 16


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

    def least(self, coordinate: int) -> np.ndarray:
        """Among each arc's, or infinity if it has none."""
        found, held = np.full(self.edges.size - 1, np.inf), self.counts > 0
        if held.any():
            found[held] = np.minimum.reduceat(self.values[:, coordinate], self.edges[:-1][held])
        return found

    def spread(self, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every label of each of these arcs: the place of its arc among them, and its own."""
        return spread(self.edges[arcs], self.edges[arcs + 1])


class Kept(NamedTuple):
    """The labels of some rows, in order, each with the one that it came from."""

    row: np.ndarray
    values: np.ndarray
    source: np.ndarray

    def take(self, some: np.ndarray) -> "Kept":
        return Kept(self.row[some], self.values[some], self.source[some])

    @classmethod
    def joined(cls, some: Iterable["Kept"], width: int) -> "Kept":
        nothing = cls(np.zeros(0, np.int64), np.zeros((0, width)), np.zeros(0, np.int64))
        return cls(*map(np.concatenate, zip(nothing, *some, strict=True)))


def undominated(offers: Offers, after: Labels, limits: np.ndarray, early_until: float) -> Kept:
    """Of all that these pairs offer each row, within its column of `limits`. A tie goes to the
    first. A label dated before `early_until` beats only others of its date."""
    width, progress = after.values.shape[1], np.zeros(2, np.int64)
    rows, arcs = (np.ascontiguousarray(each, np.int64) for each in offers[:2])
    floats = [np.ascontiguousarray(each, float) for each in (offers[2], limits, [early_until])]
    found = np.empty((0, width + 2))
    while progress[0] < rows.size:
        held, found = found[: progress[1]], np.empty((max(2 * len(found), _ROOM), width + 2))
        found[: len(held)] = held
        arrays = rows, arcs, *floats, *after, found, progress
        table = np.array([each.ctypes.data for each in arrays], np.int64)
        compiled(absorb)(table.ctypes.data, rows.size, limits.shape[1], width, len(found))
    found = found[: progress[1]]
    return Kept(found[:, -2].astype(np.int64), found[:, :-2].copy(), found[:, -1].astype(np.int64))


@inline
def _beats(one: int, other: int, width: int, early_until: float) -> bool:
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
def _insert(new: int, place: int, end: int, size: int, early_until: float) -> int:
    """Put it in at this place, drop those that it beats, and return the new end."""
    width, stop = (size >> 3) - 2, place
    while stop < end and _beats(new, stop, width, early_until):
        stop += size
    if width > 2:  # with two, those that it beats are neighbours
        kept = stop
        for other in range(stop, end, size):
            if not _beats(new, other, width, early_until):
                _copy(kept, other, size)
                kept += size
        end = kept
    shift = place + size - stop
    if shift > 0:
        for other in range(end - size, stop - size, -size):
            _copy(other + size, other, size)
    elif shift < 0:
        for other in range(stop, end, size):
            _copy(other + shift, other, size)
    _copy(place, new, size)
    return end + shift


@inline
def absorb(table: int, pairs: int, rows: int, width: int, room: int) -> None:
    """A row's labels are worked in place, at the end of those found. The last place there holds
    the one on offer. If room runs out, `progress` has the start of the row to do again."""
    at, size = integers_at(table), 8 * (width + 2)
    added, limits, early_until = doubles_at(at[2]), doubles_at(at[3]), doubles_at(at[4])[0]
    edges, after, progress = integers_at(at[5]), doubles_at(at[6]), integers_at(at[8])
    offered, row = at[7] + size * (room - 1), -1
    start = end = at[7] + size * progress[1]
    new = doubles_at(offered)
    for pair in range(progress[0], pairs):
        if integers_at(at[0])[pair] != row:
            row, start = integers_at(at[0])[pair], end
            progress[0], progress[1] = pair, (end - at[7]) // size
        cost, arc = added[pair], integers_at(at[1])[pair]
        first, last = edges[arc], edges[arc + 1]
        if cost != cost or first == last:
            continue
        if end + size * (last - first) > offered:
            return
        place, least = start, cost + after[(last - 1) * width]
        for source in range(first, last):
            date = after[source * width + DATE] + added[pairs + pair]
            if date > limits[rows + row]:
                break
            while place < end and doubles_at(place)[DATE] <= date:
                place += size
            within = True
            for k in range(width):
                new[k] = after[source * width + k] + added[k * pairs + pair]
                within &= new[k] <= limits[k * rows + row]
            rival = place - size
            while within and rival >= start:
                within = not _beats(rival, offered, width, early_until)
                rival = rival - size if width > 2 else 0
            if within:
                new[width], new[width + 1] = row, source
                while place > start and doubles_at(place - size)[DATE] == date:
                    place -= size
                end = _insert(offered, place, end, size, early_until)
                place += size
            elif width == 2 and place > start:  # its last is its cheapest, once dates are in time
                known = doubles_at(place - size)
                if known[COST] <= least and known[DATE] >= early_until:
                    break
    progress[0], progress[1] = pairs, (end - at[7]) // size

"""Every pair of an arc into a node and an arc out of it, tested against cheap bounds.

A flyby's burn grows with its radius, so that at the floor is a lower bound; and the floor gives
the greatest turn. Neither needs a root. A pair that passes may still be infeasible.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import doubles_at, integers_at, sqrt
from tradespace.native.program import compiled

_PAIRS = 1 << 18  # listed at once
_RUN = 16  # pairs whose speeds are tested as one vector
_ROUNDING, _INFINITY = 1e-9, math.inf


class Pairs(NamedTuple):
    """Each row meets the arcs from `first` up to `last`, and has `spent` something already.

    `meeting` and `leaving` are a link's, or empty if there is no flyby. A pair passes if `spent`,
    plus `weight` times its burn, plus the arc's `ahead`, can be within the row's `limit`.
    """

    first: np.ndarray
    last: np.ndarray
    meeting: Sequence[np.ndarray]
    spent: np.ndarray
    limit: np.ndarray
    leaving: Sequence[np.ndarray]
    ahead: np.ndarray
    weight: float

    def least(self) -> tuple[np.ndarray, np.ndarray]:
        """A lower bound on that sum, among the pairs that pass: for each row, and for each arc."""
        by_row, by_arc = np.full(self.first.size, np.inf), np.full(self.ahead.size, np.inf)
        self._call(np.zeros(2, np.int64), 0, by_row, by_arc)
        return by_row, by_arc

    def listed(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The row and the arc of each pair that passes, some at a time and in order."""
        progress = np.zeros(2, np.int64)
        room = _PAIRS + int((self.last - self.first).max(initial=0))
        while progress[0] < self.first.size:
            rows, arcs = np.empty((2, room), np.int64)
            self._call(progress, room, rows, arcs)
            if progress[1]:
                yield rows[: progress[1]], arcs[: progress[1]]

    def _call(self, progress: np.ndarray, room: int, *results: np.ndarray) -> None:
        numbers = (np.array([self.weight]), self.spent, self.limit, self.ahead)
        flyby = (*self.meeting, *self.leaving) if self.meeting else [self.ahead] * 9
        arrays = [np.ascontiguousarray(each, np.int64) for each in (self.first, self.last)]
        arrays += [np.ascontiguousarray(each, float) for each in (*numbers, *flyby)]
        table = np.array([each.ctypes.data for each in (*arrays, *results)], np.int64)
        sizes = self.first.size, bool(self.meeting), room
        compiled(sweep)(table.ctypes.data, *sizes, progress.ctypes.data)


@inline
def sweep(table: int, rows: int, flyby: int, room: int, progress: int) -> None:
    """With `room` it lists pairs, from the row that `progress` has reached; or else bounds them."""
    at, reached = integers_at(table), integers_at(progress)
    first, last, weight = integers_at(at[0]), integers_at(at[1]), doubles_at(at[2])[0]
    spent, limit, ahead = doubles_at(at[3]), doubles_at(at[4]), doubles_at(at[5])
    x, y, z = doubles_at(at[12]), doubles_at(at[13]), doubles_at(at[14])
    row, count = reached[0], 0
    while row < rows and (room == 0 or count + last[row] - first[row] <= room):
        budget = min(limit[row] - spent[row] + _ROUNDING, 1e100)
        own = row if flyby else 0
        u, v, w = doubles_at(at[6])[own], doubles_at(at[7])[own], doubles_at(at[8])[own]
        well, sine, cosine = (
            doubles_at(at[9])[own],
            doubles_at(at[10])[own],
            doubles_at(at[11])[own],
        )
        square = u * u + v * v + w * w
        speed, fastest, least = sqrt(square), sqrt(square + 2.0 * well), _INFINITY
        for start in range(first[row], last[row] if budget > -_INFINITY else 0, _RUN):
            stop, hopeful = min(start + _RUN, last[row]), 0
            for k in range(start, stop if flyby else start):
                # The speed at the floor is within the spare burn of `fastest`, without a root.
                spare = budget - ahead[k]
                other = (x[k] * x[k] + y[k] * y[k] + z[k] * z[k] + 2.0 * well) * weight * weight
                high, low = weight * fastest + spare, max(weight * fastest - spare, 0.0)
                hopeful += (spare >= 0.0) & (low * low <= other) & (other <= high * high)
            for k in range(start, stop if hopeful or not flyby else start):
                cost = ahead[k]
                if flyby:
                    other = x[k] * x[k] + y[k] * y[k] + z[k] * z[k]
                    floor_speed = sqrt(other + 2.0 * well)
                    cost += weight * abs(floor_speed - fastest)
                    if not cost <= budget:
                        continue
                    # The sine and cosine of the way out's greatest turn, times well + other.
                    out = sqrt(other)
                    across, along = well, out * floor_speed
                    most = (
                        speed * out * (cosine * along - sine * across - _ROUNDING * (well + other))
                    )
                    turn = (u * x[k] + v * y[k] + w * z[k]) * (well + other)
                    if turn < most and sine * along + cosine * across >= 0.0:
                        continue
                if not cost <= budget:
                    continue
                if room:
                    integers_at(at[15])[count], integers_at(at[16])[count] = row, k
                    count += 1
                else:
                    least = min(least, spent[row] + cost)
                    doubles_at(at[16])[k] = min(doubles_at(at[16])[k], spent[row] + cost)
        if room == 0:
            doubles_at(at[15])[row] = least
        row += 1
    reached[0], reached[1] = row, count

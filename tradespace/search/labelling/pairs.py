"""Every pair of an arc into a node and an arc out of it, tested against cheap bounds.

A flyby's burn grows with its radius, so that at the floor is a lower bound; and the floor gives
the greatest turn. Neither needs a root. A pair that passes may still be infeasible.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tradespace.native.equations import inline
from tradespace.native.primitives import (
    doubles_at,
    from_bits,
    integers_at,
    multiply_add,
    sqrt,
    to_bits,
)
from tradespace.native.runtime.driver import sortable_bits
from tradespace.native.runtime.program import compiled
from tradespace.numerics.elementary import NAN

_BATCH_PAIRS = 1 << 15  # listed at once, and few enough to be priced in cache
_BLOCK = 16  # a row's pairs are tested in whole runs, so that none is left to scalar code
_ROUNDING, _INFINITY = 1e-9, math.inf
_INFINITE_RANK = to_bits(math.inf)
# What is kept for each arc: the well for which its node's were worked out, and the sum ahead; the
# direction out; the speed at the floor; and the sine and cosine of the most turn from there.
_WELL, _COST_TO_GO, _X, _Y, _Z, _PERIAPSIS_SPEED, _SINE, _COSINE, _COSTS, _COLUMNS = range(10)


class Pairs(NamedTuple):
    """Each row meets the arcs from `first` up to `last`, and has `spent` something already.

    `meeting` and `leaving` are a link's, or empty if there is no flyby. A pair passes if `spent`,
    plus `weight` times its burn, plus the arc's `ahead`, can be within the row's `limit`.
    """

    first: np.ndarray
    last: np.ndarray
    incoming: Sequence[np.ndarray]
    spent: np.ndarray
    limit: np.ndarray
    leaving: Sequence[np.ndarray]
    cost_to_go: np.ndarray
    burn_weight: float

    def lower_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """A lower bound on that sum, among the pairs that pass: for each row, and for each arc."""
        by_row, by_arc = np.full(self.first.size, np.inf), np.full(self.cost_to_go.size, np.inf)
        self._call(self._columns(), np.zeros(2, np.int64), 0, by_row, by_arc)
        return by_row, by_arc

    def passing(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The row and the arc of each pair that passes, some at a time and in order."""
        progress, columns = np.zeros(2, np.int64), self._columns()
        capacity = _BATCH_PAIRS + int((self.last - self.first).max(initial=0))
        while progress[0] < self.first.size:
            rows, arcs = np.empty((2, capacity), np.int64)
            self._call(columns, progress, capacity, rows, arcs)
            if progress[1]:
                yield rows[: progress[1]], arcs[: progress[1]]

    def _columns(self) -> np.ndarray:
        columns = np.zeros((_COLUMNS, self.cost_to_go.size + _BLOCK))
        columns[_COST_TO_GO, :-_BLOCK] = self.cost_to_go
        return columns

    def _call(
        self, columns: np.ndarray, progress: np.ndarray, capacity: int, *results: np.ndarray
    ) -> None:
        numbers = (np.array([self.burn_weight]), self.spent, self.limit, columns)
        flyby = (*self.incoming, *self.leaving) if self.incoming else [columns] * 9
        arrays = [np.ascontiguousarray(array, np.int64) for array in (self.first, self.last)]
        arrays += [np.ascontiguousarray(array, float) for array in (*numbers, *flyby)]
        table = np.array([array.ctypes.data for array in (*arrays, *results)], np.int64)
        sizes = self.first.size, columns.strides[0], bool(self.incoming), capacity
        compiled(sweep)(table.ctypes.data, *sizes, progress.ctypes.data)


@inline
def _fill_columns(table: int, start: int, stride: int, first: int, count: int, well: float) -> None:
    """A node's arcs, from the column that begins at `start`."""
    pointers = integers_at(table)
    for k in range(count):
        x, y, z = (
            doubles_at(pointers[12])[first + k],
            doubles_at(pointers[13])[first + k],
            doubles_at(pointers[14])[first + k],
        )
        square = x * x + y * y + z * z
        speed, periapsis_speed, inverse = (
            sqrt(square),
            sqrt(square + 2.0 * well),
            1.0 / (well + square),
        )
        doubles_at(start + _PERIAPSIS_SPEED * stride)[k] = periapsis_speed
        doubles_at(start + _SINE * stride)[k] = well * inverse
        doubles_at(start + _COSINE * stride)[k] = speed * periapsis_speed * inverse
        inverse = 1.0 / speed
        doubles_at(start + _X * stride)[k] = x * inverse
        doubles_at(start + _Y * stride)[k] = y * inverse
        doubles_at(start + _Z * stride)[k] = z * inverse
    doubles_at(start + _WELL * stride)[0] = well


@inline
def sweep(table: int, rows: int, stride: int, flyby: int, capacity: int, progress: int) -> None:
    """With `room` it lists pairs, from the row that `progress` has reached; or else bounds them."""
    pointers, counters = integers_at(table), integers_at(progress)
    weight, costs = doubles_at(pointers[2])[0] * flyby, doubles_at(pointers[5] + _COSTS * stride)
    row, listed = counters[0], 0
    while row < rows:
        first, spent = integers_at(pointers[0])[row], doubles_at(pointers[3])[row]
        count, start = integers_at(pointers[1])[row] - first, pointers[5] + 8 * first
        if capacity and listed + count > capacity:
            break
        budget, flyby_row = (
            min(doubles_at(pointers[4])[row] - spent + _ROUNDING, 1e100),
            row * flyby,
        )
        u, v, w = (
            doubles_at(pointers[6])[flyby_row],
            doubles_at(pointers[7])[flyby_row],
            doubles_at(pointers[8])[flyby_row],
        )
        well, sine = doubles_at(pointers[9])[flyby_row], doubles_at(pointers[10])[flyby_row]
        cosine = (
            doubles_at(pointers[11])[flyby_row] if flyby else NAN
        )  # with no flyby, no turn is too sharp
        count = count if budget > -_INFINITY else 0
        if flyby and count and doubles_at(start + _WELL * stride)[0] != well:
            _fill_columns(table, start, stride, first, count, well)
        square = u * u + v * v + w * w
        periapsis_speed, inverse = sqrt(square + 2.0 * well) if flyby else 0.0, 1.0 / sqrt(square)
        u, v, w, least = u * inverse, v * inverse, w * inverse, _INFINITE_RANK
        cost_to_go, speeds = (
            doubles_at(start + _COST_TO_GO * stride),
            doubles_at(start + _PERIAPSIS_SPEED * stride),
        )
        x, y, z = (
            doubles_at(start + _X * stride),
            doubles_at(start + _Y * stride),
            doubles_at(start + _Z * stride),
        )
        sines, cosines = doubles_at(start + _SINE * stride), doubles_at(start + _COSINE * stride)
        for k in range((count + _BLOCK - 1) & -_BLOCK):
            cost = multiply_add(weight, abs(speeds[k] - periapsis_speed), cost_to_go[k])
            cos_max_turn = multiply_add(
                cosine, cosines[k], multiply_add(-sine, sines[k], -_ROUNDING)
            )
            cos_turn = multiply_add(u, x[k], multiply_add(v, y[k], w * z[k]))
            too_sharp = (cos_turn < cos_max_turn) & (
                multiply_add(sine, cosines[k], cosine * sines[k]) >= 0.0
            )
            cost = spent + cost if (cost <= budget) & (k < count) & (not too_sharp) else _INFINITY
            costs[k], least = cost, min(least, sortable_bits(to_bits(cost)))
        if capacity:
            for k in range(count if least < _INFINITE_RANK else 0):
                integers_at(pointers[15])[listed], integers_at(pointers[16])[listed] = (
                    row,
                    first + k,
                )
                listed += costs[k] < _INFINITY
        else:
            doubles_at(pointers[15])[row], by_arc = (
                from_bits(sortable_bits(least)),
                doubles_at(pointers[16] + 8 * first),
            )
            for k in range(count if least < _INFINITE_RANK else 0):
                cost, known = costs[k], by_arc[k]
                by_arc[k] = cost if cost < known else known
        row += 1
    counters[0], counters[1] = row, listed

"""Tests every pair of an arc into a node and an arc out of it against cheap bounds on the flyby.

The periapsis burn that matches two excess speeds grows with the periapsis radius, so the burn at
the lowest safe radius r is a lower bound: |√(v∞out² + 2μ/r) − √(v∞in² + 2μ/r)|. That radius also
gives the greatest turn, the sum of two half-turns δ with sin δ = (μ/r) / (μ/r + v∞²). Neither bound
needs the flyby's own radius to be solved for. A pair that passes may still be infeasible.

The code calls μ/r the `well`, in km²/s².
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

_BATCH_PAIRS = 1 << 15  # A batch is small enough to be evaluated in cache.
_BLOCK = 16  # A row's pairs are tested in whole blocks, so that none is left to scalar code.
_ROUNDING, _INFINITY = 1e-9, math.inf
_INFINITE_RANK = to_bits(math.inf)
# The scratch columns, over the following arcs: the well for which a node's columns were filled; the
# cost-to-go; the direction of the excess velocity; the speed at the lowest safe periapsis; the sine
# and cosine of the greatest half-turn; and the bounds on the current row's pairs.
_WELL, _COST_TO_GO, _X, _Y, _Z, _PERIAPSIS_SPEED, _SINE, _COSINE, _COSTS, _COLUMNS = range(10)
# The table of pointers that `Pairs._call` passes to `sweep`.
_FIRST, _LAST, _BURN_WEIGHT, _SPENT, _LIMIT, _SCRATCH = range(6)
_IN_X, _IN_Y, _IN_Z, _IN_WELL, _IN_SINE, _IN_COSINE = range(6, 12)
_OUT_X, _OUT_Y, _OUT_Z, _ROW_RESULT, _ARC_RESULT = range(12, 17)


class Pairs(NamedTuple):
    """The pairs of some arriving arcs, the rows, with the arcs that can follow them.

    Row k pairs with the arcs from `first[k]` up to `last[k]`. A pair passes if the flyby can make
    its turn, and if the row's cost so far (`spent`), plus `burn_weight` times the least burn, plus
    the arc's `cost_to_go`, is within the row's `limit`.

    `incoming` has six arrays over the rows: the excess velocity in km/s, the well, and the sine and
    cosine of the greatest turn before periapsis. It is empty if there is no flyby. `leaving` has
    three arrays over the following arcs: their excess velocity.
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
        """The least bound on the cost of any passing pair, for each row and for each arc."""
        by_row, by_arc = np.full(self.first.size, np.inf), np.full(self.cost_to_go.size, np.inf)
        self._call(self._columns(), np.zeros(2, np.int64), 0, by_row, by_arc)
        return by_row, by_arc

    def passing(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the row and the arc of each pair that passes, in order and in batches."""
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
        """Build the table of pointers and run `sweep`, which fills the two `results`."""
        numbers = (np.array([self.burn_weight]), self.spent, self.limit, columns)
        flyby = (*self.incoming, *self.leaving) if self.incoming else [columns] * 9
        arrays = [np.ascontiguousarray(array, np.int64) for array in (self.first, self.last)]
        arrays += [np.ascontiguousarray(array, float) for array in (*numbers, *flyby)]
        table = np.array([array.ctypes.data for array in (*arrays, *results)], np.int64)
        sizes = self.first.size, columns.strides[0], bool(self.incoming), capacity
        compiled(sweep)(table.ctypes.data, *sizes, progress.ctypes.data)


@inline
def _fill_columns(table: int, start: int, stride: int, first: int, count: int, well: float) -> None:
    """Fill the scratch columns of one node's `count` arcs, for a flyby with this `well`.

    `start` is the address of the node's first arc in the first column, and `stride` is the bytes
    between columns.
    """
    pointers = integers_at(table)
    for k in range(count):
        x, y, z = (
            doubles_at(pointers[_OUT_X])[first + k],
            doubles_at(pointers[_OUT_Y])[first + k],
            doubles_at(pointers[_OUT_Z])[first + k],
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
    """The compiled loop of `Pairs`. `table` is the address of its table of pointers.

    If `capacity` is 0, the results are the lower bounds by row and by arc. Otherwise they are the
    rows and the arcs of up to that many passing pairs. The address `progress` holds the row to
    start from, and receives the next row and the count of pairs listed.
    """
    pointers, counters = integers_at(table), integers_at(progress)
    weight, costs = (
        doubles_at(pointers[_BURN_WEIGHT])[0] * flyby,
        doubles_at(pointers[_SCRATCH] + _COSTS * stride),
    )
    row, listed = counters[0], 0
    while row < rows:
        first, spent = integers_at(pointers[_FIRST])[row], doubles_at(pointers[_SPENT])[row]
        count, start = integers_at(pointers[_LAST])[row] - first, pointers[_SCRATCH] + 8 * first
        if capacity and listed + count > capacity:
            break
        budget, flyby_row = (
            min(doubles_at(pointers[_LIMIT])[row] - spent + _ROUNDING, 1e100),
            row * flyby,
        )
        u, v, w = (
            doubles_at(pointers[_IN_X])[flyby_row],
            doubles_at(pointers[_IN_Y])[flyby_row],
            doubles_at(pointers[_IN_Z])[flyby_row],
        )
        well, sine = (
            doubles_at(pointers[_IN_WELL])[flyby_row],
            doubles_at(pointers[_IN_SINE])[flyby_row],
        )
        # With no flyby, a NaN here makes the test for too sharp a turn false.
        cosine = doubles_at(pointers[_IN_COSINE])[flyby_row] if flyby else NAN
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
            # Half-turns that add up to more than 180° allow any turn.
            too_sharp = (cos_turn < cos_max_turn) & (
                multiply_add(sine, cosines[k], cosine * sines[k]) >= 0.0
            )
            cost = spent + cost if (cost <= budget) & (k < count) & (not too_sharp) else _INFINITY
            costs[k], least = cost, min(least, sortable_bits(to_bits(cost)))
        if capacity:
            for k in range(count if least < _INFINITE_RANK else 0):
                (
                    integers_at(pointers[_ROW_RESULT])[listed],
                    integers_at(pointers[_ARC_RESULT])[listed],
                ) = row, first + k
                listed += costs[k] < _INFINITY
        else:
            doubles_at(pointers[_ROW_RESULT])[row], by_arc = (
                from_bits(sortable_bits(least)),
                doubles_at(pointers[_ARC_RESULT] + 8 * first),
            )
            for k in range(count if least < _INFINITE_RANK else 0):
                cost, known = costs[k], by_arc[k]
                by_arc[k] = cost if cost < known else known
        row += 1
    counters[0], counters[1] = row, listed

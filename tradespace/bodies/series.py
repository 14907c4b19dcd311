"""Approximate any motion by piecewise polynomials in time, which compiled code can evaluate.

A source, such as an SPK, is smooth between its knots. Each such interval is interpolated at
Chebyshev nodes, checked where the error peaks, and bisected until it is accurate to rounding. The
intervals depend only on the source, so a date gives bit-identical states in every study.

One interval's record is `TERMS` rows of `ROW` numbers. Row k holds the coefficients of xᵏ for six
values, where x runs from −1 to 1. The spare columns hold the interval's start, the scale 2/length,
and its stop. Times are TDB seconds from J2000.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from tradespace.native.equations import Table, Vector, equation, inline
from tradespace.native.primitives import ROW, TERMS, horner_rows

STATED_ERROR = 1e-5, 1e-8  # km and km/s beyond rounding. A fit that is worse is reported.
RECORD = ROW * TERMS
START, SCALE, STOP = 6, 7, ROW + 6
# The nodes are rounded to ten bits, so that they are exact epochs in an interval of whole days.
_NODES = np.rint(1024 * chebyshev.chebpts1(TERMS)) / 1024
_CHECKS = np.array([-1023, 0, 1023]) / 1024
_TO_CHEBYSHEV = np.rint(np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)) * 2.0**44) / 2.0**44
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(np.eye(n + 1)[n]), (0, TERMS - 1 - n)) for n in range(TERMS)]
).T
_ROUNDING = 4 * np.finfo(float).eps
_SLIVER = 0.01  # seconds. Motion over a shorter interval is taken to be linear.
_MOST_HALVINGS, _AT_ONCE = 12, 1 << 11

Sampler = Callable[[np.ndarray], np.ndarray]  # maps n epochs to (n, 6): three values, then rates


class Series(NamedTuple):
    """A piecewise polynomial, whose `records` have shape (n, TERMS, ROW) and are in time order.

    `error` is the largest position error, in km, of the intervals that exceed `STATED_ERROR`; it is
    0 if none does.
    """

    records: np.ndarray
    error: float = 0.0


@inline
def record_at(table: Table, series: int, epoch: float) -> int:
    """The offset, in a `packed` table, of the record of a series that covers `epoch`."""
    entry = 4 * series
    place = (epoch - table[entry]) * table[entry + 1]
    bucket = min(place, table[entry + 2]) if place > 0.0 else 0.0
    record = int(table[int(table[entry + 3] + bucket)])
    while epoch >= table[record + STOP]:
        record += RECORD
    return record


@equation("value", "rate", vectorised=False, differentiable=True)
def series_at(table: Table, series: float, epoch: float) -> tuple[Vector, Vector]:
    """Evaluate a series of a `packed` table: three values and their rates, or NaN outside it.

    The six polynomials are evaluated as one SIMD vector, which avoids gathers across cells.
    """
    record = record_at(table, int(series), epoch)
    x = (epoch - table[record + START]) * table[record + SCALE] - 1.0
    found = horner_rows(x, table, record)
    return (found[0], found[1], found[2]), (found[3], found[4], found[5])


def packed(every: Sequence[Series]) -> np.ndarray:
    """Pack several series into the flat table that `series_at` reads.

    The table starts with a four-word header for each series: the first bucket's epoch, buckets per
    second, the bucket count and the offset of its index. The indices follow; each gives the first
    record that each of its equal buckets of time can need. All the records come last.
    """
    counts = np.array([len(series.records) for series in every])
    guides = 4 * len(every) + np.cumsum([0, *(2 * counts + 1)])
    firsts = -(-guides[-1] // ROW) * ROW + RECORD * np.cumsum([0, *counts])
    space = np.zeros(firsts[-1] + ROW)
    table = space[-space.ctypes.data % 64 // 8 :][: firsts[-1]]  # This aligns rows to cache lines.
    for k, (records, _) in enumerate(every):
        stops, buckets = records.reshape(-1, RECORD)[:-1, STOP], 2 * len(records)
        first, rate = (stops[0], buckets / (stops[-1] - stops[0])) if stops.size else (0.0, 0.0)
        table[4 * k : 4 * k + 4] = first, rate, buckets, guides[k]
        before = np.searchsorted(np.floor((stops - first) * rate), np.arange(buckets + 1))
        table[guides[k] : guides[k + 1]] = firsts[k] + RECORD * before
        table[firsts[k] : firsts[k + 1]] = records.ravel()
    return table


def constant(values: Sequence[float], stop: float = np.inf) -> Series:
    """A series of one record, which has these constant values until `stop`."""
    record = np.zeros((1, TERMS, ROW))
    record[0, 0, : len(values)], record.reshape(-1)[STOP] = values, stop
    return Series(record)


def fitted(sample: Sampler, knots: np.ndarray, tolerance: tuple[float, float]) -> Series:
    """Fit a series to `sample` from the first to the last of these ascending knots.

    `tolerance` holds the errors allowed in the values and in their rates, beyond rounding. The
    series is NaN outside the knots.
    """
    found, worst = [], 0.0
    for first in range(0, len(knots) - 1, _AT_ONCE):
        edges = knots[first : first + _AT_ONCE + 1]
        starts, stops, before = edges[:-1], edges[1:], np.full(1, np.inf)
        for halvings in range(_MOST_HALVINGS + 1):
            records, errors = _interpolated(sample, starts, stops)
            excess, unsound = ((errors / bound).max(axis=1) for bound in (tolerance, STATED_ERROR))
            # An error that bisection does not reduce is noise in the source.
            split = (excess > 1.0) & ((excess < 0.5 * before) | (unsound > 1.0))
            split &= halvings < _MOST_HALVINGS
            found.append(records[~split])
            worst = errors[~split & (unsound > 1.0), 0].max(initial=worst)
            if not split.any():
                break
            middles, before = 0.5 * (starts + stops)[split], np.tile(excess[split], 2)
            starts, stops = np.append(starts[split], middles), np.append(middles, stops[split])
    records, nothing = np.concatenate(found), [np.nan] * 6
    records = records[np.argsort(records[:, 0, START])]
    ends = constant(nothing, knots[0]).records, constant(nothing).records
    return Series(np.concatenate([ends[0], records, ends[1]]), worst)


@np.errstate(all="ignore")  # A gap in the source's coverage gives NaN.
def _interpolated(
    sample: Sampler, starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate `sample` on each interval.

    Returns the records, and the errors of the values and of the rates beyond rounding, with shape
    (n, 2).
    """
    lengths = stops - starts
    slivers = lengths < _SLIVER
    offsets = 0.5 * (np.append(_NODES, _CHECKS)[:, None] + 1.0) * lengths
    epochs = starts + offsets * ~slivers
    values = sample(epochs.ravel()).reshape(*epochs.shape, 6)
    early = offsets - (epochs - starts)  # Rounding has moved each epoch this much earlier.
    values[..., :3] += early[..., None] * values[..., 3:]

    powers = _times(_TO_POWERS, _coefficients(values[:TERMS] - values[0]))
    powers[0] += values[0]
    misses = np.abs(
        _times(np.vander(_CHECKS, TERMS, True)[:, :0:-1], powers[:0:-1])
        + powers[0]
        - values[TERMS:]
    )
    noise = _ROUNDING * np.abs(values).max(axis=0).reshape(-1, 2, 3).max(axis=2)
    noise[:, 1] += 8 * np.abs(early).max(axis=0) * np.abs(powers[1, :, 3:]).max(axis=1) / lengths
    errors = misses.max(axis=0).reshape(-1, 2, 3).max(axis=2) - noise

    records = np.zeros((len(starts), TERMS, ROW))
    records[..., :6] = powers.swapaxes(0, 1)
    records.reshape(-1, RECORD)[:, [START, SCALE, STOP]] = np.transpose(
        [starts, 2.0 / lengths, stops]
    )
    return records, np.where(slivers[:, None], 0.0, errors)


def _coefficients(values: np.ndarray) -> np.ndarray:
    """The Chebyshev coefficients of the polynomials that take these values at the nodes.

    The inverse Vandermonde matrix is rounded, so that it is the same whichever library computed it.
    One step of iterative refinement restores the accuracy.
    """
    first = _times(_TO_CHEBYSHEV, values)
    return first + _times(
        _TO_CHEBYSHEV, values - _times(chebyshev.chebvander(_NODES, TERMS - 1), first)
    )


def _times(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Multiply `values` by a matrix along their first axis, term by term.

    A library's matrix product would round differently for different numbers of records.
    """
    total = matrix[:, 0, None, None] * values[0]
    for column, value in zip(matrix.T[1:], values[1:], strict=True):
        total += column[:, None, None] * value
    return total


def bracketing(knots: np.ndarray, first: float, last: float) -> np.ndarray:
    """Slice ascending knots, from the last at or before `first` to the first after `last`."""
    low, high = np.searchsorted(knots, (first, last), "right")
    return knots[max(low - 1, 0) : high + 1]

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
_CHECK_POINTS = np.array([-1023, 0, 1023]) / 1024
_TO_CHEBYSHEV = np.rint(np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)) * 2.0**44) / 2.0**44
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(np.eye(n + 1)[n]), (0, TERMS - 1 - n)) for n in range(TERMS)]
).T
_ROUNDING = 4 * np.finfo(float).eps
_SHORTEST_INTERVAL = 0.01  # seconds. Motion over a shorter interval is taken to be linear.
_MAX_BISECTIONS, _BATCH_SIZE = 12, 1 << 11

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
    values = horner_rows(x, table, record)
    return (values[0], values[1], values[2]), (values[3], values[4], values[5])


def packed(all_series: Sequence[Series]) -> np.ndarray:
    """Pack several series into the flat table that `series_at` reads.

    The table starts with a four-word header for each series: the first bucket's epoch, buckets per
    second, the bucket count and the offset of its index. The indices follow; each gives the first
    record that each of its equal buckets of time can need. All the records come last.
    """
    counts = np.array([len(series.records) for series in all_series])
    index_offsets = 4 * len(all_series) + np.cumsum([0, *(2 * counts + 1)])
    record_offsets = -(-index_offsets[-1] // ROW) * ROW + RECORD * np.cumsum([0, *counts])
    space = np.zeros(record_offsets[-1] + ROW)
    table = space[-space.ctypes.data % 64 // 8 :][
        : record_offsets[-1]
    ]  # This aligns rows to cache lines.
    for k, (records, _) in enumerate(all_series):
        stops, buckets = records.reshape(-1, RECORD)[:-1, STOP], 2 * len(records)
        first, rate = (stops[0], buckets / (stops[-1] - stops[0])) if stops.size else (0.0, 0.0)
        table[4 * k : 4 * k + 4] = first, rate, buckets, index_offsets[k]
        before = np.searchsorted(np.floor((stops - first) * rate), np.arange(buckets + 1))
        table[index_offsets[k] : index_offsets[k + 1]] = record_offsets[k] + RECORD * before
        table[record_offsets[k] : record_offsets[k + 1]] = records.ravel()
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
    accepted, worst = [], 0.0
    for first in range(0, len(knots) - 1, _BATCH_SIZE):
        edges = knots[first : first + _BATCH_SIZE + 1]
        starts, stops, previous_excess = edges[:-1], edges[1:], np.full(1, np.inf)
        for bisections in range(_MAX_BISECTIONS + 1):
            records, errors = _interpolated(sample, starts, stops)
            excess, stated_excess = (
                (errors / bound).max(axis=1) for bound in (tolerance, STATED_ERROR)
            )
            # An error that bisection does not reduce is noise in the source.
            split = (excess > 1.0) & ((excess < 0.5 * previous_excess) | (stated_excess > 1.0))
            split &= bisections < _MAX_BISECTIONS
            accepted.append(records[~split])
            worst = errors[~split & (stated_excess > 1.0), 0].max(initial=worst)
            if not split.any():
                break
            middles, previous_excess = 0.5 * (starts + stops)[split], np.tile(excess[split], 2)
            starts, stops = np.append(starts[split], middles), np.append(middles, stops[split])
    records, undefined = np.concatenate(accepted), [np.nan] * 6
    records = records[np.argsort(records[:, 0, START])]
    ends = constant(undefined, knots[0]).records, constant(undefined).records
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
    too_short = lengths < _SHORTEST_INTERVAL
    offsets = 0.5 * (np.append(_NODES, _CHECK_POINTS)[:, None] + 1.0) * lengths
    epochs = starts + offsets * ~too_short
    values = sample(epochs.ravel()).reshape(*epochs.shape, 6)
    epoch_error = offsets - (epochs - starts)  # Rounding has moved each epoch this much earlier.
    values[..., :3] += epoch_error[..., None] * values[..., 3:]

    powers = _matrix_product(_TO_POWERS, _coefficients(values[:TERMS] - values[0]))
    powers[0] += values[0]
    residuals = np.abs(
        _matrix_product(np.vander(_CHECK_POINTS, TERMS, True)[:, :0:-1], powers[:0:-1])
        + powers[0]
        - values[TERMS:]
    )
    noise = _ROUNDING * np.abs(values).max(axis=0).reshape(-1, 2, 3).max(axis=2)
    noise[:, 1] += (
        8 * np.abs(epoch_error).max(axis=0) * np.abs(powers[1, :, 3:]).max(axis=1) / lengths
    )
    errors = residuals.max(axis=0).reshape(-1, 2, 3).max(axis=2) - noise

    records = np.zeros((len(starts), TERMS, ROW))
    records[..., :6] = powers.swapaxes(0, 1)
    records.reshape(-1, RECORD)[:, [START, SCALE, STOP]] = np.transpose(
        [starts, 2.0 / lengths, stops]
    )
    return records, np.where(too_short[:, None], 0.0, errors)


def _coefficients(values: np.ndarray) -> np.ndarray:
    """The Chebyshev coefficients of the polynomials that take these values at the nodes.

    The inverse Vandermonde matrix is rounded, so that it is the same whichever library computed it.
    One step of iterative refinement restores the accuracy.
    """
    first = _matrix_product(_TO_CHEBYSHEV, values)
    return first + _matrix_product(
        _TO_CHEBYSHEV, values - _matrix_product(chebyshev.chebvander(_NODES, TERMS - 1), first)
    )


def _matrix_product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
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

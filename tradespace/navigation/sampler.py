"""The statistics of several corrections' sizes, from one fixed set of quasi-random errors.

A proportional execution error is a product of two normal variables. So a later correction is not
normal, and its 99th percentile can be a third above that of a normal one with the same covariance.
Each sample therefore follows the linearised flight, with Gates's model applied to its own burns.

A sample's state is the Δv that it `needs` at a correction, and on a tour also its position there.
Every cell uses the same samples, so maps are smooth and repeatable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tradespace.native.codegen.loops import expect_procedures
from tradespace.native.equations import Vector
from tradespace.native.lanes import WIDTH, aligned
from tradespace.native.runtime.program import compiled
from tradespace.native.runtime.schedule import evaluate
from tradespace.native.tracing.graph import Solver
from tradespace.native.tracing.recorder import leaves, with_numpy
from tradespace.navigation import sampler_loops as loops
from tradespace.navigation.deviations import Matrix
from tradespace.navigation.gates import Execution
from tradespace.numerics import normal, sequences


class Design(NamedTuple):
    """A set of samples. Its injection errors are drawn wider by `widening`, and weighted back.

    It gives the statistics of each later correction if it is for `each`, and otherwise those of the
    first correction and of the sum.
    """

    samples: int
    widening: float
    each: bool


# The sum's tail follows the injection's, and is good to 0.5%. A later correction's own tail depends
# on many errors, and needs more samples to be good to 2%.
FOR_THE_SUM, FOR_EACH = Design(1 << 13, 1.4, False), Design(1 << 15, 1.15, True)
_EFFORT, _BATCH = 0.05, 1 << 8  # The effort is in Lambert solutions, for a correction of a sample.
State = tuple[Vector, Vector]  # the Δv needed, and the position


class Interval(NamedTuple):
    """The flight up to one correction, in terms of the state.

    `transition` has the state that each of the six components of the previous one leads to.
    `errors` are the independent sources that the interval adds, and `mean` is the offset.
    `knowledge` has three sources of the error in the commanded Δv.
    """

    transition: Sequence[State]
    errors: Sequence[State]
    mean: State
    knowledge: Matrix


class Sampled(NamedTuple):
    """The 99th percentile and the mean, of each correction's size and last of their sum."""

    percentiles: Sequence[float]
    means: Sequence[float]


def sampled(
    intervals: Sequence[Interval], execution: Execution, is_tour: bool, design: Design
) -> Sampled:
    """Record the sampling as a stage. With no flyby, a position never changes a later Δv."""
    size = 6 if is_tour else 3
    numbers = list(execution)
    for interval in intervals:
        states = *interval.transition[:size], interval.mean, *interval.errors
        numbers += [*leaves(interval.knowledge), *(x for s in states for x in [*leaves(s)][:size])]
    stage = _Sampler(design, size, tuple(len(interval.errors) for interval in intervals))
    expect_procedures(loops.simulate)
    names = (f"statistic{k}" for k in range(2 * len(intervals) + 2))
    results = with_numpy(
        Solver(stage, _EFFORT * design.samples * len(intervals), _BATCH), *numbers, gives=names
    )
    return Sampled(results[::2], results[1::2])


@dataclass(frozen=True)
class _Sampler:
    """The graph stage, for states of this `size`, and so many new `errors` in each interval."""

    design: Design
    size: int
    errors: tuple[int, ...]
    __name__ = "sample_corrections"

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """The standard normal draws, as (interval, block, draw, lane), and each sample's weight."""
        samples, widening, _ = self.design
        table = aligned(len(self.errors), samples // WIDTH, loops.DRAWS, WIDTH)
        # The Sobol sequence's first dimensions are its most even, and go to the largest errors.
        order = [(0, loops.ERRORS + k) for k in range(3)]
        order += [(j, loops.EXECUTION + k) for j in range(len(self.errors) - 1) for k in range(3)]
        order += [(j, loops.KNOWLEDGE + k) for j in range(len(self.errors)) for k in range(3)]
        new = (j for j, count in enumerate(self.errors) if count)
        order += [(j, loops.ERRORS + k) for j in new for k in range(3 * (not j), self.size)]
        draws: Any = evaluate(
            normal.quantile, np.array([_uniform_draws(k, samples) for k in range(len(order))])
        )
        weights = aligned(samples)
        weights[:] = np.exp(-0.5 * (widening**2 - 1.0) * np.square(draws[:3]).sum(axis=0))
        weights /= weights.sum()
        draws[:3] *= widening
        for (interval, row), values in zip(order, draws, strict=True):
            table[interval, :, row] = values.reshape(-1, WIDTH)
        return table, weights

    def __call__(self, *numbers: np.ndarray) -> list[np.ndarray]:
        remaining, size, count = (
            iter(np.broadcast_arrays(*map(np.atleast_1d, numbers))),
            self.size,
            len(self.errors),
        )

        def take(*shape: int) -> np.ndarray:
            """The next numbers, with the cells along a last axis."""
            taken = [next(remaining) for _ in range(int(np.prod(shape)))]
            return np.reshape(taken, (*shape, -1))

        execution, samples = take(4), self.design.samples
        cells = execution.shape[-1]
        records = np.zeros((cells, count, loops.RECORD_SIZE))
        for k, errors in enumerate(self.errors):
            record = records[:, k].T
            record[: loops.KNOWLEDGE_AT], record[loops.KNOWLEDGE_AT : loops.MEAN_AT] = (
                execution,
                take(9),
            )
            _put_matrix(record, loops.TRANSITION_AT, take(size, size))
            record[loops.MEAN_AT : loops.MEAN_AT + size] = take(size)
            if errors:
                _put_matrix(record, loops.ERRORS_AT, _cholesky(take(errors, size)))
                record[loops.HAS_ERRORS] = 1.0
        finite = np.isfinite(records).all(axis=(1, 2))
        records, found = records[finite], np.full((np.count_nonzero(finite), count + 1, 2), np.nan)
        arrays = *self._table, aligned(loops.STATE_ROWS + count + 1, samples), records, found
        addresses = [array.ctypes.data for array in arrays]
        context = np.array(
            [*addresses, count, samples // WIDTH, size > 3, self.design.each], np.int64
        )
        compiled(loops.simulate)(context.ctypes.data, len(records))
        results = np.full((cells, 2 * count + 2), np.nan)
        results[finite] = found.reshape(len(found), 2 * count + 2)
        return list(results.T)


def _uniform_draws(dimension: int, samples: int) -> np.ndarray:
    stage: Any = sequences.LatinHypercube(samples, 2.0**52 + dimension)
    if dimension < sequences.MAX_DIMENSIONS:
        stage = sequences.Sobol(dimension, 2.0**52 + dimension)
    return stage(np.arange(float(samples)))[0]


def _put_matrix(record: np.ndarray, start: int, columns: np.ndarray) -> None:
    """Store a matrix of shape (column, row, cell) as 3 × 3 blocks, in the order of `loops`."""
    for column in range(len(columns) // 3):
        for row in range(len(columns) // 3):
            block = columns[3 * column : 3 * column + 3, 3 * row : 3 * row + 3]
            first = start + 9 * (2 * row + column)
            record[first : first + 9] = block.reshape(9, -1)


def _cholesky(sources: np.ndarray) -> np.ndarray:
    """Compress error sources to one a row, keeping their covariance. Axes: (source, row, cell).

    This is the modified Gram-Schmidt method on the rows, which does not square their condition.
    """
    size = sources.shape[1]
    factor, sources = np.zeros((size, *sources.shape[1:])), sources.copy()
    least: Any = 1e-20 * sum(np.square(sources))
    for k in range(size):
        square = sum(np.square(sources[:, k]))
        unit = sources[:, k] / np.sqrt(np.where(square <= least[k], np.inf, square))
        factor[k, k:] = sum(sources[:, k:] * unit[:, None])
        sources[:, k:] -= factor[k, k:] * unit[:, None]
    return factor

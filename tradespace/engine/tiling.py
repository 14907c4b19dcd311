"""Divides a grid into boxes, each of which is a range of indices on every axis.

A box is computed from its number and never listed, so planning costs the same for a grid of any
size.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Box = tuple[range, ...]
MIN_TASK_CELLS = 1 << 16  # With fewer cells than this, a task's overhead is noticeable.
_MIN_TASKS = 32  # Even a medium-sized study should spread over threads and shards.
# These bound the cost of one task's solvers, in Lambert solutions.
_TASK_EFFORT_RANGE = 1 << 23, 1 << 29


def task_cells(cells: int, fewest: int, most: int, effort: float) -> int:
    """The number of cells per task, for a study of `cells` cells.

    The number is normally between `fewest` and `most`. `effort`, the total cost of the study's
    solvers in Lambert solutions, lowers both limits when cells are expensive.
    """
    if effort:
        least, greatest = (max(1, int(cells * limit / effort)) for limit in _TASK_EFFORT_RANGE)
        fewest, most = min(fewest, least), min(most, greatest)
    return min(most, max(fewest, cells // _MIN_TASKS))


@dataclass(frozen=True)
class Tiling:
    """A division of a grid into boxes with side lengths `steps`, numbered in C order."""

    shape: tuple[int, ...]
    steps: tuple[int, ...]

    @classmethod
    def of(cls, shape: Sequence[int], cells: int, first: Collection[int] = ()) -> "Tiling":
        """Divide a grid into the largest near-equal boxes of at most `cells` cells.

        The axes in `first` are split before the others. With none, each box is contiguous in the
        grid's C order.
        """
        steps = [1] * len(shape)
        for axis in reversed(_outermost_first(len(shape), first)):
            pieces = -(-shape[axis] // cells)
            steps[axis] = -(-shape[axis] // pieces)
            cells = cells // steps[axis] if pieces == 1 else 1
        return cls(tuple(shape), tuple(steps))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // step) for size, step in zip(self.shape, self.steps, strict=True))

    @property
    def count(self) -> int:
        return math.prod(self.counts)

    def box(self, number: int) -> Box:
        box = []
        for size, step, count in zip(
            self.shape[::-1], self.steps[::-1], self.counts[::-1], strict=True
        ):
            number, place = divmod(number, count)
            box.append(range(place * step, min(size, (place + 1) * step)))
        return tuple(box[::-1])

    def number(self, places: Sequence[int]) -> int:
        """The number of the box at these per-axis positions."""
        number = 0
        for place, count in zip(places, self.counts, strict=True):
            number = number * count + int(place)
        return number

    def number_at(self, position: int, first: Collection[int]) -> int:
        """The number of the box at this position in the order of evaluation.

        In that order, boxes with the same ranges along the axes in `first` are consecutive.
        """
        counts, places = self.counts, [0] * len(self.shape)
        for axis in reversed(_outermost_first(len(places), first)):
            position, places[axis] = divmod(position, counts[axis])
        return self.number(places)

    def __iter__(self) -> Iterator[Box]:
        return map(self.box, range(self.count))


def _outermost_first(rank: int, first: Collection[int]) -> list[int]:
    return sorted(range(rank), key=lambda axis: axis not in first)


def whole(shape: Sequence[int]) -> Box:
    """The box that covers a whole grid."""
    return tuple(map(range, shape))


def cuts(box: Box, shape: Sequence[int]) -> dict[int, range]:
    """A box's range on each axis that it does not fill."""
    return {axis: span for axis, span in enumerate(box) if len(span) < shape[axis]}


def sides(box: Box) -> tuple[int, ...]:
    """The shape of a box."""
    return tuple(map(len, box))


def within(box: Box, local: Box) -> Box:
    """Convert a box that is `local` to another box into the grid's own indices."""
    return tuple(span[part.start : part.stop] for span, part in zip(box, local, strict=True))


def cut(array: np.ndarray, box: Box) -> np.ndarray:
    """A view of an array's part in a box. Axes of length one are broadcast axes, and are kept."""
    index = (
        slice(None) if length == 1 else slice(span.start, span.stop)
        for length, span in zip(array.shape, box, strict=True)
    )
    return array[*index, ...]

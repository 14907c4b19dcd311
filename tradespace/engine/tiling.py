"""Cuts a grid into boxes by arithmetic alone, so that planning costs the same at any size."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Box = tuple[range, ...]
MIN_TASK_CELLS = 1 << 16  # in a task: below this its overhead shows
_MIN_TASKS = 32  # so that a middling study still spreads over threads and shards
_TASK_EFFORT_RANGE = 1 << 23, 1 << 29  # the least and most of a task's solvers, in Lambert arcs


def task_cells(cells: int, fewest: int, most: int, effort: float) -> int:
    """How many of all these a task takes, where their solvers have this `effort`."""
    if effort:
        least, greatest = (max(1, int(cells * limit / effort)) for limit in _TASK_EFFORT_RANGE)
        fewest, most = min(fewest, least), min(most, greatest)
    return min(most, max(fewest, cells // _MIN_TASKS))


@dataclass(frozen=True)
class Tiling:
    """Boxes with sides `steps`, numbered in C order."""

    shape: tuple[int, ...]
    steps: tuple[int, ...]

    @classmethod
    def of(cls, shape: Sequence[int], cells: int, first: Collection[int] = ()) -> "Tiling":
        """The largest even boxes of at most `cells`, cutting the axes in `first` before others.

        With no `first`, each box is one unbroken run of the grid's C order.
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
        number = 0
        for place, count in zip(places, self.counts, strict=True):
            number = number * count + int(place)
        return number

    def number_at(self, position: int, first: Collection[int]) -> int:
        """The box taken at this turn, if those that agree along `first` come one after another."""
        counts, places = self.counts, [0] * len(self.shape)
        for axis in reversed(_outermost_first(len(places), first)):
            position, places[axis] = divmod(position, counts[axis])
        return self.number(places)

    def __iter__(self) -> Iterator[Box]:
        return map(self.box, range(self.count))


def _outermost_first(rank: int, first: Collection[int]) -> list[int]:
    return sorted(range(rank), key=lambda axis: axis not in first)


def whole(shape: Sequence[int]) -> Box:
    return tuple(map(range, shape))


def cuts(box: Box, shape: Sequence[int]) -> dict[int, range]:
    """Its span on each axis that it does not fill."""
    return {axis: span for axis, span in enumerate(box) if len(span) < shape[axis]}


def sides(box: Box) -> tuple[int, ...]:
    return tuple(map(len, box))


def within(box: Box, local: Box) -> Box:
    """A box given relative to another, in the grid's own indices."""
    return tuple(span[part.start : part.stop] for span, part in zip(box, local, strict=True))


def cut(array: np.ndarray, box: Box) -> np.ndarray:
    """A view of the part in `box` of an array that has length one where it does not vary."""
    index = (
        slice(None) if length == 1 else slice(span.start, span.stop)
        for length, span in zip(array.shape, box, strict=True)
    )
    return array[*index, ...]

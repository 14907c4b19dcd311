"""Provides a study's input arrays for a box of its grid, or for a list of cells.

Monte Carlo sample numbers are generated on demand, and never stored for the whole grid.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from tradespace.engine.tiling import Box, cut
from tradespace.native.runtime.schedule import Arrays, Axes
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.study import Study

# This maps each of the study's axes to an array of indices. The arrays broadcast together.
Places = Mapping[int, np.ndarray]


class Inputs:
    """A study's inputs, with its axes permuted into `order`.

    The `axes` of each input, and the boxes passed to `within`, use that order. `at` uses the
    study's own.
    """

    def __init__(self, study: Study, order: Sequence[int]) -> None:
        self._fields, self._last = study.inputs, len(study.dims) - 1
        self._ordered = {name: f.values.transpose(order) for name, f in study.inputs.items()}
        self._sample_axis = order.index(self._last) if study.draws else None
        self.axes: dict[str, Axes] = {
            name: frozenset(map(order.index, field.axes)) for name, field in study.inputs.items()
        }
        if self._sample_axis is not None:
            self.axes[SAMPLE] = frozenset([self._sample_axis])

    def within(self, box: Box) -> Arrays:
        """The inputs over a box, as arrays that broadcast to its shape."""
        given = {name: cut(values, box) for name, values in self._ordered.items()}
        if (axis := self._sample_axis) is not None:
            numbers = np.arange(box[axis].start, box[axis].stop, dtype=float)
            given[SAMPLE] = numbers.reshape([-1 if a == axis else 1 for a in range(len(box))])
        return given

    def at(self, places: Places) -> Arrays:
        """The inputs at the cells with these indices."""
        given = {name: pick(field.values, places) for name, field in self._fields.items()}
        if self._sample_axis is not None:
            given[SAMPLE] = np.asarray(places[self._last], float)
        return given


def pick(values: np.ndarray, places: Places) -> np.ndarray:
    """Index an array over the study's axes, where it may have length one along any of them."""
    origin = np.zeros([1] * max(map(np.ndim, places.values())), int)
    index = (places[axis] if size > 1 else origin for axis, size in enumerate(values.shape))
    return np.asarray(values[*index], values.dtype)

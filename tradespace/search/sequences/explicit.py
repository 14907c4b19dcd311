"""A study of sequences as one of explicit legs, on the same axes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tradespace.models.sequences import Kind
from tradespace.models.tour.any_sequence import is_shared, leg_inputs, sequences_of, with_count
from tradespace.native.runtime.schedule import Arrays
from tradespace.study.study import Field, Study


def leg_axes(study: Study) -> range:
    return range(len(study.dims) - study.setting.legs, len(study.dims))


def departure_axis(study: Study) -> int | None:
    """That of the departures, if they have one of their own."""
    others = (field.axes for name, field in study.inputs.items() if name != "departure")
    return min(study.inputs["departure"].axes.difference(*others), default=None)


def field_along(axis: int, values: np.ndarray, rank: int) -> Field:
    shape = [-1 if own == axis else 1 for own in range(rank)]
    return Field(frozenset([axis]), values.reshape(shape), {})


def explicit_study(study: Study, kinds: Sequence[Kind], fixed: Arrays | None = None) -> Study:
    """Each leg's time is an axis. Its other keys are `fixed`, or else must be given at each use."""
    times, axes = sequences_of(study.setting).times, leg_axes(study)
    inputs = {name: field for name, field in study.inputs.items() if is_shared(name)}
    shape, point = [*study.shape[: axes[0] - 1], 1, *[1] * len(axes)], [1] * len(study.dims)
    for name in leg_inputs(kinds):
        key, _, k = name.rpartition("_")
        axis = axes[0] + int(k) - 1  # one past the study's still tells a search which leg it is of
        if fixed and name in fixed:
            inputs[name] = Field(frozenset(), fixed[name].reshape(point), {})
        elif key == "time_of_flight" and axis in axes:
            shape[axis], inputs[name] = times.size, field_along(axis, times, len(point))
        else:
            inputs[name] = Field(frozenset([axis]), np.zeros(point), {})
    setting = with_count(study.setting, len(kinds))
    return replace(
        study, setting=setting, shape=tuple(shape), inputs=inputs, coordinates={}, outputs=()
    )

"""Rewrites a study of sequences as a study of one explicit tour, on the same axes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tradespace.models.sequences import FLYBYS, Kind
from tradespace.models.tour.any_sequence import is_shared, leg_inputs, sequences_of, with_count
from tradespace.native.runtime.schedule import Arrays
from tradespace.study.objectives.thrust import ARRIVAL
from tradespace.study.study import Field, Study

_IMPULSIVE = 1e3  # a thrust-to-weight ratio
_RAISED_BY_LOSS = ("arrival_dv", "arrival_gravity_loss", "arrival_burn_time")


def leg_axes(study: Study) -> range:
    """The axes of the legs' options, which come last, after the axis of sequences."""
    return range(len(study.dims) - study.setting.legs, len(study.dims))


def departure_axis(study: Study) -> int | None:
    """The axis along which only the departure varies, if there is one."""
    others = (field.axes for name, field in study.inputs.items() if name != "departure")
    return min(study.inputs["departure"].axes.difference(*others), default=None)


def field_along(axis: int, values: np.ndarray, rank: int) -> Field:
    """An input that varies along one of `rank` axes."""
    shape = [-1 if k == axis else 1 for k in range(rank)]
    return Field(frozenset([axis]), values.reshape(shape), {})


def explicit_study(study: Study, kinds: Sequence[Kind], fixed: Arrays | None = None) -> Study:
    """Make the study of a tour whose legs are of these `kinds`.

    Each leg's flight time is an axis. Its other inputs are `fixed`, or else are placeholders that
    must be given at each evaluation.
    """
    times, axes = sequences_of(study.setting).times, leg_axes(study)
    inputs = {name: field for name, field in study.inputs.items() if is_shared(name)}
    shape, point = [*study.shape[: axes[0] - 1], 1, *[1] * len(axes)], [1] * len(study.dims)
    for name in leg_inputs(kinds):
        key, _, k = name.rpartition("_")
        # An axis beyond the study's last still tells a search which leg the input belongs to.
        axis = axes[0] + int(k) - 1
        if fixed and name in fixed:
            inputs[name] = Field(frozenset(), fixed[name].reshape(point), {})
        elif key == "time_of_flight" and axis in axes:
            shape[axis], inputs[name] = times.size, field_along(axis, times, len(point))
        else:
            inputs[name] = Field(frozenset([axis]), np.zeros(point), {})
    setting = with_count(study.setting, len(kinds))
    constraints = tuple(each for each in study.constraints if each.name != FLYBYS)
    tour = replace(study, setting=setting, shape=tuple(shape), inputs=inputs, coordinates={})
    return replace(tour, outputs=(), constraints=constraints)


def leg_counts(study: Study) -> range:
    """The numbers of legs that a tour may have, under any constraint on `flybys`."""
    low, high = next((c.allowed for c in study.constraints if c.name == FLYBYS), (0.0, math.inf))
    return range(math.ceil(max(low, 0.0)) + 1, math.floor(min(high + 1, study.setting.legs)) + 1)


def without_arrival_loss(study: Study) -> Study:
    """Relax a study by making its arrival burn all but impulsive.

    A thrust in newtons loses more Δv on a heavier spacecraft, so its cost depends on every leg. The
    relaxed cost is a lower bound that depends on the last leg alone.
    """
    inputs = {name: field for name, field in study.inputs.items() if name != ARRIVAL.newtons}
    inputs[ARRIVAL.ratio] = Field(frozenset(), np.full([1] * len(study.dims), _IMPULSIVE), {})
    kept = (
        replace(each, low=-math.inf) if each.name in _RAISED_BY_LOSS else each
        for each in study.constraints
        if each.name != ARRIVAL.ratio and (each.name not in _RAISED_BY_LOSS or each.high < math.inf)
    )
    return replace(study, inputs=inputs, constraints=tuple(kept))

"""Extends a transfer model with an electric engine, which may thrust on every leg."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache, reduce, wraps
from typing import Any

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models.declaration import Model, Record, Setting
from tradespace.models.electric import checks, records
from tradespace.numerics import arithmetic
from tradespace.trajectories.legs import Thrusting
from tradespace.trajectories.trajectory import Trajectory


@cache
def with_engine(model: Model, legs: int) -> Model:
    """The model with the engine's inputs and outputs added. A porkchop has 0 `legs`."""
    own_inputs, own_outputs = model.record_classes
    inputs = type("Inputs", (own_inputs,), {"__annotations__": records.input_fields(legs)})
    outputs: Any = type("Outputs", (own_outputs,), {"__annotations__": records.output_fields(legs)})

    @wraps(model.function)
    def function(given: Any, setting: Setting) -> Record:
        results = vars(model.function(given, setting))
        return outputs.of(results | _outputs_of(results["trajectory"], legs), results["trajectory"])

    def validate(
        setting: Setting, values: Mapping[str, np.ndarray], written: Collection[str]
    ) -> Any:
        checks.refuse_other_dynamics(setting, values, written)
        lacking = model.validate(setting, values, written)
        checks.check(model.complete_setting(setting, values), values, written)
        return lacking

    of_encounters = (name for name in model.default_outputs if name[-1].isdigit())
    return replace(
        model,
        function=function,
        records=(inputs, outputs),
        default_outputs=(*records.DEFAULT_OUTPUTS, *(n for n in of_encounters if "_dv_" not in n)),
        validate=validate,
    )


def _totals(legs: list[Thrusting]) -> dict[str, Any]:
    return {
        "engine_propellant": legs[0].start_mass - legs[-1].end_mass,
        "thrust_dv": reduce(lambda a, b: a + b, (leg.dv for leg in legs)),
        "thrust_time": reduce(lambda a, b: a + b, (leg.seconds for leg in legs)) / SECONDS_PER_DAY,
        "max_sun_distance": reduce(arithmetic.greatest, (leg.farthest for leg in legs)),
    }


def _outputs_of(trajectory: Trajectory, count: int) -> dict[str, Any]:
    legs = [leg.thrusting for leg in trajectory.legs if leg.thrusting]
    outputs = _totals(legs) | {"thrust_factor": trajectory.thrust_factor}
    for k, leg in enumerate(legs[:count], 1):
        outputs |= {f"{name}_{k}": value for name, value in _totals([leg]).items()}
    return outputs | {records.INSUFFICIENT: trajectory.statuses[records.INSUFFICIENT]}

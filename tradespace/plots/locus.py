"""The LPIP of a result's cell, found by running the `hyperbola` model round it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tradespace.engine.plan import Plan
from tradespace.engine.tiling import whole
from tradespace.models import MODELS
from tradespace.study.document import from_mapping
from tradespace.study.resolve import resolve

LOCUS_INPUTS = (
    "c3",
    "v_inf",
    "rla",
    "dla",
    "v_inf_x",
    "v_inf_y",
    "v_inf_z",
    "altitude",
    "periapsis_radius",
    "leg",
    "body",
)


def rerun(
    model: str, record: Mapping[str, Any], inputs: Mapping[str, Any], outputs: list[str]
) -> dict[str, np.ndarray]:
    """Another model, about the same body and in the same frame as a recorded study."""
    settings = {key: record[key] for key in ("body", *MODELS[model].settings) if key in record}
    inputs = dict(inputs)
    if (name := inputs.pop("body", None)) in record.get("bodies", ()):
        settings["body"] = record["bodies"][name]
    body = settings["body"]  # with units, since its constants have been checked once already
    settings["body"] = body | {"mu": f"{body['mu']!r} km^3/s^2", "radius": f"{body['radius']!r} km"}
    study = resolve(
        from_mapping({"model": model, **settings, "inputs": inputs, "outputs": outputs})
    )
    arrays = Plan(study).evaluate(whole(study.shape))
    return {name: np.broadcast_to(array, study.shape) for name, array in arrays.items()}


def locus_inputs(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: inputs[name] for name in LOCUS_INPUTS if name in inputs}


def round_the_locus(
    record: Mapping[str, Any], inputs: Mapping[str, Any], outputs: list[str]
) -> dict[str, np.ndarray]:
    circle = {"b_plane_angle": {"start": 0, "stop": 360, "step": 1}}
    return rerun("hyperbola", record, locus_inputs(inputs) | circle, outputs)

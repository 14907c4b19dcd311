"""A checked study: plain data that says all that its result depends on."""

import hashlib
import json
import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tradespace.models import MODELS
from tradespace.models.declaration import Model, Quantity, Setting
from tradespace.native.graph import Graph
from tradespace.reading.table import Reading
from tradespace.study.spec import PlotSpec


@dataclass(frozen=True)
class Field:
    """Values that vary along some of a study's axes, and have length one along the others."""

    axes: frozenset[int]
    values: np.ndarray
    attrs: Mapping[str, Any]


@dataclass(frozen=True)
class Constraint:
    """The bounds are as kernels see them."""

    name: str
    low: float
    high: float


@dataclass(frozen=True)
class Reduction:
    objective: str
    maximize: bool
    over: tuple[int, ...]


@dataclass(frozen=True)
class Study:
    """`inputs` are as kernels see them, and `coordinates` as the result shows them.

    `record` is the study resolved: its defaults and constants filled in, and its files hashed.
    """

    model_name: str
    setting: Setting
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    inputs: Mapping[str, Field]
    coordinates: Mapping[str, Field]
    outputs: tuple[str, ...]
    constraints: tuple[Constraint, ...]
    reduction: Reduction | None
    keep_feasible: bool
    plots: tuple[PlotSpec, ...]
    record: Mapping[str, Any]
    readings: tuple[Reading, ...] = ()

    @property
    def model(self) -> Model:
        return MODELS[self.model_name]

    @property
    def graph(self) -> Graph:
        return self.model.graph(self.setting, self.inputs)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.record, sort_keys=True).encode()).hexdigest()[:16]


def attributes(quantity: Quantity) -> dict[str, Any]:
    """A date has no `units`: xarray reserves that attribute for encoding it."""
    if quantity.kind == "date":
        return {"long_name": quantity.description, "time_scale": "TDB"}
    return {"units": quantity.unit or "1", "long_name": quantity.description}


def fixed_in(record: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs of a recorded study that are not axes."""
    axes = record.get("axes", ())
    return {name: value for name, value in record.get("inputs", {}).items() if name not in axes}


def merit_in(
    record: Mapping[str, Any], model_name: str, variables: Collection[Hashable]
) -> tuple[str, bool] | None:
    """Which of `variables` picks a recorded study's best cell, and whether more is better."""
    reduce = record.get("reduce", {})
    merits = [(reduce[key], key == "maximize") for key in ("minimize", "maximize") if key in reduce]
    if model := MODELS.get(model_name):
        merits += [(name, False) for name in model.merit]
    return next((merit for merit in merits if merit[0] in variables), None)

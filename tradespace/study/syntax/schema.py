"""A JSON Schema of study files, for editors, made from the models' declarations."""

from collections.abc import Mapping
from typing import Any

from tradespace.bodies.constants import BODIES
from tradespace.bodies.targets import PLANETS
from tradespace.models import MODELS
from tradespace.models.declaration import Model, Quantity
from tradespace.models.electric.records import INPUTS as ENGINE_INPUTS
from tradespace.study.axes.distributions import PARAMETERS, SIZES
from tradespace.study.syntax.spec import DerivedSpec, OrbitFileSpec, StudySpec, TableSpec

# These keys add names that outputs and constraints can use.
_NAMING_KEYS = ("derived", "budget", "summarize", "dispersions", "navigation", "engine")
_ONE_OR_MORE = {
    "ReduceSpec": ("over",),
    "ParetoSpec": ("minimize", "maximize"),
    "SummarizeSpec": ("over", "statistics"),
    "PlotSpec": ("best",),
}


def json_schema(models: Mapping[str, Model] = MODELS) -> dict[str, Any]:
    schema = StudySpec.model_json_schema()
    schema["properties"]["model"] = {"enum": list(models)}
    for key, kind, examples in (("body", "BodySpec", list(BODIES)), ("vehicle", "VehicleSpec", [])):
        one = [{"$ref": f"#/$defs/{kind}"}, {"type": "string", "examples": examples}]
        listed = {"type": "array", "items": {"anyOf": one}, "minItems": 1}
        schema["properties"][key]["anyOf"] = [*one, listed, {"type": "null"}]
    expression = [{"type": ["string", "number"]}, {"$ref": "#/$defs/DerivedSpec"}]
    schema["properties"]["derived"]["additionalProperties"] = {"anyOf": expression}
    schema["properties"]["samples"] |= {"type": ["number", "string"], "minimum": 1}
    by_file = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string"}}}
    schema["properties"]["cases"] |= {"if": by_file, "then": {"$ref": "#/$defs/TableSpec"}}
    schema["properties"]["tables"]["additionalProperties"] = {
        "type": ["string", "object"],
        "if": by_file,
        "then": {"$ref": "#/$defs/TableSpec"},
    }
    sizes = {n: {"type": ["number", "string"], "description": size} for n, size in SIZES.items()}
    schema["properties"]["dispersions"]["additionalProperties"] = {
        "type": "object",
        "properties": sizes,
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    pair = [{"type": "string"}, {"type": "string"}, {"type": ["number", "string"]}]
    schema["properties"]["correlations"]["items"] = {
        "type": "array",
        "prefixItems": pair,
        "minItems": 3,
        "maxItems": 3,
    }
    schema["$defs"] |= {
        kind.__name__: kind.model_json_schema() for kind in (TableSpec, OrbitFileSpec, DerivedSpec)
    }
    overlay = {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/OverlaySpec"}]}
    overlays = [overlay, {"type": ["array", "null"], "items": overlay}]
    schema["$defs"]["PlotSpec"]["properties"]["overlay"]["anyOf"] = overlays
    for section, keys in _ONE_OR_MORE.items():
        properties = schema["$defs"][section]["properties"]
        properties |= {key: {"anyOf": [properties[key], {"type": "string"}]} for key in keys}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "tradespace study",
        "allOf": [_for_model(model) for model in models.values()],
    }


def _for_model(model: Model) -> dict[str, Any]:
    """The schema's rules for the studies of one model."""
    names: dict[str, Any] = {"enum": [*model.quantities, "status", "feasible", "at_edge"]}
    inputs = {quantity.name: _input(quantity) for quantity in model.inputs}
    if searches := "sequences" in model.settings:
        inputs["target"] = inputs["origin"] | {"description": "the body reached, with `sequences`"}
        names["enum"] += ["flybys"]
    dispersed: dict[str, Any] = {"enum": [q.name for q in model.inputs if q.continuous]}
    dispersed["enum"] += [name for name in ENGINE_INPUTS if "engine" in model.settings]
    leg_inputs = {name[:-2]: inputs.pop(name) for name in list(inputs) if name.endswith("_k")}
    leg = {"properties": leg_inputs, "additionalProperties": False}
    if leg_inputs:
        dispersed = {"anyOf": [dispersed, {"pattern": _numbered("|".join(leg_inputs))}]}
    if numbered := [name[:-2] for name in model.quantities if name.endswith("_k")]:
        names = {"anyOf": [names, {"type": "string", "pattern": _numbered("|".join(numbered))}]}
    return {
        "if": {"properties": {"model": {"const": model.name}}, "required": ["model"]},
        "then": {
            "properties": {
                "inputs": {
                    "properties": inputs,
                    "patternProperties": {_numbered(n): form for n, form in leg_inputs.items()},
                    "additionalProperties": False,
                },
                "legs": {"items": leg, "minItems": 1} if leg_inputs else False,
                "sequences": searches,
                "budget": "budget" in model.settings,
                "navigation": "navigation" in model.settings,
                "engine": "engine" in model.settings,
                "dispersions": {"propertyNames": dispersed},
            },
            "if": {"not": {"anyOf": [{"required": [key]} for key in _NAMING_KEYS]}},
            "then": {
                "properties": {
                    "outputs": {"items": names},
                    "constraints": {"propertyNames": names},
                }
            },
        },
    }


def _numbered(names: str) -> str:
    return f"^({names})_[1-9][0-9]?$"


def _input(quantity: Quantity) -> dict[str, Any]:
    """The schema of one input: a value, a list, a range or a distribution."""
    value: dict[str, Any] = {"type": ["number", "string"]}
    if quantity.kind == "choice":
        value = {"enum": list(quantity.choices)}
    elif quantity.kind == "flag":
        value = {"type": "boolean"}
    elif quantity.kind == "target":
        value = {"type": ["string", "object"], "examples": list(PLANETS)}
        value["dependentSchemas"] = {"file": {"$ref": "#/$defs/OrbitFileSpec"}}
    for bound, key in ((quantity.low, "Minimum"), (quantity.high, "Maximum")):
        if abs(bound) < float("inf"):
            value[f"exclusive{key}" if quantity.exclusive else key.lower()] = bound
    forms = [value, {"type": "array", "items": value, "minItems": 1}]
    if quantity.kind not in ("choice", "target", "flag"):
        step = {"type": ["number", "string"]}
        forms.append(
            {
                "type": "object",
                "properties": {
                    "start": value,
                    "stop": value,
                    "step": step,
                    "num": {"type": "number", "minimum": 1},
                    "log": {"type": "boolean"},
                },
                "required": ["start", "stop"],
                "oneOf": [{"required": ["step"]}, {"required": ["num"]}],
                "additionalProperties": False,
            }
        )
    for name, parts in PARAMETERS.items() if quantity.continuous else ():
        listed = {"type": "array", "minItems": len(parts), "maxItems": len(parts)}
        listed |= {"items": {"type": ["number", "string"]}, "description": ", ".join(parts)}
        only = {"required": [name], "additionalProperties": False}
        forms.append({"type": "object", "properties": {name: listed}, **only})
    unit = f" ({quantity.unit})" if quantity.unit else ""
    return {"description": f"{quantity.description}{unit}", "anyOf": forms}

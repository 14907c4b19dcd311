"""Finds the inputs and outputs that a model always carries, but that mean nothing in a study."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from tradespace.models.declaration import Model

_ARRIVAL_DIRECTION = ("arrival_right_ascension", "arrival_declination")


def massless_in(record: Mapping[str, Any]) -> list[str]:
    """The names of a recorded study's targets that have no gravity."""
    return [name for name, fields in record.get("targets", {}).items() if "mu" not in fields]


def is_lunar(inputs: Mapping[str, Any]) -> bool:
    """Whether these inputs are of an integrated transfer to or from the Moon."""
    ends = str(inputs.get("origin")), str(inputs.get("target"))
    return "moon" in ends and str(inputs.get("dynamics")) == "integrated"


def irrelevant(
    model: Model, inputs: Mapping[str, Any], massless: Collection[str] = ()
) -> frozenset[str]:
    """The inputs that hold only an unused default, and the outputs that have no meaning.

    `inputs` are the fixed inputs of a study, or all the inputs of one cell.
    """
    if "origin" not in model.input_by_name:
        return frozenset()
    altitudes = (name for name in _unused_altitudes(model, inputs, massless) if name in inputs)
    defaults = (name for name in altitudes if inputs[name] == model.quantities[name].default)
    return frozenset((*defaults, *_unused_arc_options(inputs)))


def meaning_of(name: str, description: str, values: Mapping[str, Any]) -> str:
    """A quantity's description, corrected for a lunar transfer on an ellipse about Earth."""
    outbound = values.get("target") == "moon"
    at_earth, c3 = (("rla", "dla"), "c3") if outbound else (_ARRIVAL_DIRECTION, "arrival_c3")
    if name in at_earth and is_lunar(values) and not values.get(c3, 0.0) > 0.0:
        return description.replace("asymptote", "apogee" if outbound else "perigee")
    return description


def _unused_altitudes(
    model: Model, inputs: Mapping[str, Any], massless: Collection[str]
) -> Iterator[str]:
    """Yield the altitude of each end that has no parking orbit, capture orbit or periapsis."""
    legs = sum(name.startswith("to_") for name in model.input_by_name)
    target = inputs.get("target", inputs.get(f"to_{legs}"))
    integrated, mode = inputs.get("dynamics") == "integrated", inputs.get("arrival_mode", "capture")
    # An integrated path starts from its parking orbit, and aims at a periapsis, in any mode.
    leaves_orbit = integrated or inputs.get("departure_mode", "orbit") == "orbit"
    has_periapsis = mode != "entry" and "b_dot_t" not in inputs if integrated else mode == "capture"
    if inputs.get("origin") in massless or not leaves_orbit:
        yield "altitude"
    if target in massless or not has_periapsis:
        yield "arrival_altitude"


def _unused_arc_options(inputs: Mapping[str, Any]) -> Iterator[str]:
    """Yield the options and outputs of a Lambert arc that choose or say nothing."""
    if is_lunar(inputs):
        yield from ("revolutions", "branch", "motion", "transfer_type")
    has_engine = any(name.startswith("engine_") for name in inputs)
    for name in (name for name in inputs if name.startswith("branch")):
        if has_engine or inputs.get(name.replace("branch", "revolutions")) == 0:
            yield name

"""Maps a study's `engine` to inputs of its model, such as `engine_power`, and back."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

from tradespace.errors import Key, StudyError, at, note, shorten, unknown
from tradespace.models.electric.records import INPUTS, KEYS
from tradespace.reading import throttle
from tradespace.reading.tables import sources
from tradespace.reading.tables.table import Reading
from tradespace.reading.text import canonical
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import StudySpec
from tradespace.trajectories.electric import INVERSE_SQUARE, Limits, Propulsion
from tradespace.trajectories.thrusters import G0, THRUSTERS, Thruster

_ALIASES = {"xips_25": "xips", "next": "next_c", "xr_5": "bpt_4000"}
# The solver works to meet a constraint on these outputs: at its lower end, its upper, or both.
_STEERED_ENDS = dict.fromkeys(("c3", "v_inf", "dla", "arrival_v_inf"), (0, 1)) | {
    "launch_mass": (1,),
    "min_sun_distance": (0,),
    "max_sun_distance": (1,),
    "delivered_mass": (0,),
    "final_mass": (0,),
}


def spread(spec: StudySpec, document: Document) -> tuple[StudySpec, Propulsion, list[Reading]]:
    """Return the study with the engine's numbers among its inputs, and the rest of the engine."""
    written = spec.engine
    assert written is not None
    if spec.sequences is not None:
        raise StudyError(
            "an `engine` cannot be combined with `sequences`. List the tour's `legs`; a list of "
            "bodies under a leg's `to` compares them.",
            ("engine",),
        )
    if spec.navigation is not None:
        raise StudyError(
            "`navigation` corrects coasts with impulses, so it cannot be used with an `engine`. "
            "Remove one of the two.",
            ("navigation",),
        )
    for name in INPUTS.keys() & spec.inputs.keys():
        raise StudyError("give this under `engine`.", ("inputs", name))
    with at("engine", "thruster"):
        thruster, readings = _thruster(written.thruster, document)
    with at("engine", "array_coefficients"):
        coefficients = _coefficients(written.array_coefficients)
    # The keys stay in the order written, which is that of their axes.
    keys = (key for key in document.data["engine"] if key in KEYS)
    numbers = {f"engine_{k}": v for k in keys if (v := getattr(written, k)) is not None}
    spec = spec.model_copy(update={"inputs": spec.inputs | numbers})
    return spec, Propulsion(thruster, coefficients), readings


def _thruster(written: Any, document: Document) -> tuple[Thruster | None, list[Reading]]:
    if written is None:
        return None, []
    if isinstance(written, str) and "." not in written:
        name = canonical(written)
        if (name := _ALIASES.get(name, name)) not in THRUSTERS:
            raise unknown("thruster", written, THRUSTERS)
        return THRUSTERS[name], []
    source = (
        written["file"] if isinstance(written, Mapping) and written.keys() == {"file"} else written
    )
    if isinstance(source, str | os.PathLike):
        table = sources.read_table(document.file(source), throttle.REQUEST)
    elif hasattr(source, "items") and "file" not in source:
        table = sources.from_columns("the throttle table", source, throttle.REQUEST)
    else:
        raise StudyError(
            f"{shorten(written)} is not a thruster. Give one's name, or `{{file: throttle.csv}}`."
        )
    thruster, reading = throttle.thruster_from(table)
    return thruster, [reading]


def _coefficients(written: list[float] | None) -> tuple[float, ...]:
    if written is None:
        return INVERSE_SQUARE
    if len(written) != 5 or not all(map(math.isfinite, written)):
        raise StudyError("Sauer's model has five coefficients. Give a list of five numbers.")
    upper, lower = sum(written[:3]), 1.0 + sum(written[3:])
    if not (upper > 0.0 and lower > 0.1):
        raise StudyError("these give no power at 1 au. Give the numerator's three first.")
    if abs(upper / lower - 1.0) > 0.01:
        note(
            f"With these array_coefficients, the array gives {upper / lower:.3g} × `power` at 1 au."
        )
    return tuple(written)


def limits_of(constraints: Iterable[Constraint]) -> Limits:
    """The ranges within which a study's constraints keep the solver's variables."""
    ranges = Limits()._asdict()
    for constraint in constraints:
        name, (low, high) = constraint.name, (constraint.low, constraint.high)
        if name == "v_inf":
            name, low, high = "c3", low * abs(low), high * abs(high)
        if name in ranges:
            ranges[name] = max(low, ranges[name][0]), min(high, ranges[name][1])
    return Limits(**ranges)


def is_steered(constraint: Constraint) -> bool:
    ends = constraint.low, constraint.high
    return all(
        k in _STEERED_ENDS.get(constraint.name, ()) for k in (0, 1) if math.isfinite(ends[k])
    )


def as_written(key: Key, document: object) -> Key:
    """Translate an error's key from one of the engine's inputs to its place in the study."""
    if not (isinstance(document, dict) and "engine" in document and key[:1] == ("inputs",)):
        return key
    is_moved = len(key) > 1 and key[1] in INPUTS and key[1] not in (document.get("inputs") or ())
    return ("engine", str(key[1]).removeprefix("engine_"), *key[2:]) if is_moved else key


def record_of(propulsion: Propulsion) -> dict[str, Any]:
    """The part of a study's record that its inputs do not hold."""
    thruster: Any = propulsion.thruster
    if thruster is not None:
        thruster = thruster.name if thruster.name in THRUSTERS else thruster._asdict()
    return {"thruster": thruster, "array_coefficients": list(propulsion.array_coefficients)}


def propulsion_in(record: Mapping[str, Any]) -> Propulsion | None:
    if (engine := record.get("engine")) is None:
        return None
    if isinstance(thruster := engine["thruster"], Mapping):
        thruster = Thruster(thruster["name"], *(tuple(thruster[k]) for k in Thruster._fields[1:]))
    return Propulsion(THRUSTERS.get(thruster, thruster), tuple(engine["array_coefficients"]))


def section_of(propulsion: Propulsion, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Write `engine` from the values of its inputs."""
    section = {name.removeprefix("engine_"): value for name, value in inputs.items()}
    if (thruster := propulsion.thruster) and thruster.name in THRUSTERS:
        section["thruster"] = thruster.name
    elif thruster:
        pairs = zip(thruster.thrust, thruster.flow, strict=True)
        impulses = [float(f"{thrust / (G0 * flow):.14g}") for thrust, flow in pairs]
        columns = list(thruster.power), list(thruster.thrust), impulses
        section["thruster"] = dict(
            zip(("power", "thrust", "specific_impulse"), columns, strict=True)
        )
    if propulsion.array_coefficients != INVERSE_SQUARE:
        section["array_coefficients"] = list(propulsion.array_coefficients)
    return section

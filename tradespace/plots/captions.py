"""Captions that describe a plot's study: its bodies, fixed inputs and reductions."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import xarray as xr

from tradespace.analysis.relevance import irrelevant, massless_in
from tradespace.analysis.selection import fixed_inputs
from tradespace.bodies.constants import BODIES, planet_of
from tradespace.formatting import search_note, with_unit
from tradespace.models.declaration import Model
from tradespace.plots.style import proper
from tradespace.store.datasets import study_of
from tradespace.study.study import model_in, searched_axes, shown_fixed

# Captions omit these inputs at their default values, which tell the reader nothing.
_OMITTED_AT_DEFAULT = ("revolutions", "branch", "motion", "burns")


def _body_inputs(fixed: Mapping[str, Any], legs: int) -> list[str]:
    """The inputs that name the bodies visited, in order; empty unless all of them are fixed."""
    legs *= "target" not in fixed  # A sequence search fixes only the origin and the target.
    stops = ["origin"] if legs else ["origin", "target"]
    for k in range(1, legs + 1):
        stops.append(
            stops[-1] if f"to_{k}" not in fixed and f"resonance_{k}" in fixed else f"to_{k}"
        )
    return stops if all(stop in fixed for stop in stops) else []


def itinerary_of(fixed: Mapping[str, Any], legs: int) -> str:
    """The bodies visited, as in "Earth to Venus to Mars", or "" if any of them is swept."""
    return " to ".join(proper(fixed[stop]) for stop in _body_inputs(fixed, legs))


def study_description(
    model: Model, legs: int, centre: str, fixed: Mapping[str, Any], massless: Collection[str] = ()
) -> str:
    """Describe a study in one line, by its bodies and its other fixed inputs.

    `centre` is the central body, and `massless` names the targets that have no GM.
    """
    stops, entries = _body_inputs(fixed, legs), []
    omitted = {*stops, *irrelevant(model, fixed, massless)}
    at_centre = f" at {centre if centre.startswith('each ') else proper(centre)}" * (
        model.default_body != "sun" and not model.is_own
    )
    for name, value in shown_fixed(fixed).items():
        quantity = model.quantities.get(name)
        is_usual = quantity and name in _OMITTED_AT_DEFAULT and value == quantity.default
        if not (name in omitted or is_usual or (name.startswith("revolutions_") and value == 0)):
            entries.append(f"{name} {with_unit(value, quantity.unit if quantity else '')}")
    unbreakable = [entry.replace(" ", "\u00a0") for entry in entries]
    text = ", ".join([itinerary_of(fixed, legs) or proper(model.name) + at_centre, *unbreakable])
    text += f", about {proper(centre)}" * bool(model.visits and centre != "sun")
    bodies = [
        centre,
        *(fixed.get(name) for name, q in model.input_by_name.items() if q.kind == "target"),
    ]
    return text + _north_clause(bodies)


def _north_clause(names: Iterable[object]) -> str:
    """A caption clause that defines north at any of these bodies whose spin is retrograde."""
    spins = {n: BODIES[n].spin for n in map(planet_of, names) if n in BODIES}
    retrograde = [proper(name) for name, spin in spins.items() if spin and spin.retrograde]
    return f"; north at {' and '.join(retrograde)} is the spin pole, the IAU's south" * bool(
        retrograde
    )


def caption_of(data: xr.Dataset, note: str = "") -> str:
    """The full caption for a slice of a result, with `note` appended."""
    study, fixed = study_of(data), fixed_inputs(data)
    if (model := model_in(study)) is None:
        return (
            ", ".join(f"{name} {with_unit(value, '', 6)}" for name, value in fixed.items()) + note
        )
    if vehicle := study.get("vehicle"):
        fixed["vehicle"] = vehicle["name"]
    centre = str(fixed.pop("body", study["body"]["name"]))
    text = study_description(model, study.get("legs", 0), centre, fixed, massless_in(study))
    if entry := study.get("sequences"):
        text += f"; up to {entry['max_flybys']} flybys of {', '.join(map(proper, entry['via']))}"
    if summary := study.get("summarize"):
        text += f"; statistics over {', '.join(summary['over'])}"
    if reduce := study.get("reduce"):
        sense = "minimize" if "minimize" in reduce else "maximize"
        text += search_note(reduce[sense], sense == "maximize", searched_axes(study))
    return text + note

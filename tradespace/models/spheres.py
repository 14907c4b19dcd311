"""Warnings about closed orbits that reach beyond their body's sphere of influence (SOI)."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from tradespace.bodies.constants import Body
from tradespace.bodies.spheres import soi_radius
from tradespace.errors import note, some
from tradespace.models.declaration import Setting

Values = Mapping[str, np.ndarray]
_ALTITUDES = ("altitude", "apoapsis_altitude", "transfer_apoapsis_altitude")
_DEFAULT_STAY_ALTITUDE = 300.0  # km


def note_wide_orbits(setting: Setting, inputs: Values) -> None:
    """Note a parking, capture or stay orbit that reaches beyond its body's SOI."""
    if setting.visits and setting.visits[0].role == "earth":  # Its model bounds the altitude.
        return
    if (targets := setting.targets) is None or not setting.visits:
        centres = setting.bodies or (setting.body,)
        altitudes = {name: inputs[name] for name in _ALTITUDES if name in inputs}
        body_index = inputs.get("body", np.zeros(1))
        _note_orbit("The orbit", altitudes, centres, body_index, lambda k: soi_radius(centres[k]))
        return
    first, last = setting.visits[0], setting.visits[-1]
    orbits = [
        ("The parking orbit", first, _end_altitudes(inputs, "", "departure_mode")),
        ("The capture orbit", last, _end_altitudes(inputs, "arrival_", "arrival_mode")),
    ]
    for visit in (visit for visit in setting.visits if visit.key.startswith("stay_")):
        k = visit.key.removeprefix("stay_")
        altitudes = {f"altitude_{k}": np.array(_DEFAULT_STAY_ALTITUDE)}
        altitudes |= {name: inputs[name] for n in _ALTITUDES if (name := f"{n}_{k}") in inputs}
        orbits.append((f"The orbit of stay {k}", visit, altitudes))
    bodies = [target.body for target in targets.members]
    for orbit, visit, altitudes in orbits:
        radius_of = partial(targets.sphere, epoch=visit.dates.first)
        # A search of sequences has no input that names the body, so the visit supplies it.
        body_index = inputs.get(visit.role, visit.bodies)
        _note_orbit(orbit, altitudes, bodies, body_index, radius_of)


def _end_altitudes(inputs: Values, prefix: str, mode: str) -> dict[str, np.ndarray]:
    """Return the altitudes of one end's orbit, with −∞ in the cells that have no orbit there."""
    in_orbit = inputs.get(mode, 0.0) == 0.0
    names = (prefix + name for name in _ALTITUDES if prefix + name in inputs)
    return {name: np.where(in_orbit, inputs[name], -np.inf) for name in names}


def _note_orbit(
    orbit: str,
    altitudes: Values,
    bodies: Sequence[Body],
    body_index: np.ndarray,
    soi_radius: Callable[[int], float],
) -> None:
    """Note the bodies whose SOI this orbit leaves.

    `body_index` is each cell's index into `bodies`, and `soi_radius` maps such an index to km.
    """
    outside: dict[int, tuple[float, str]] = {}
    for name, values in altitudes.items():
        for index, altitude in _max_altitudes(values, body_index, bodies).items():
            radius = bodies[index].radius + altitude
            if radius > max(soi_radius(index), outside.get(index, (0.0, ""))[0]):
                outside[index] = radius, name
    if not outside:
        return
    first, *others = outside
    body, (radius, name), limit = bodies[first], outside[first], soi_radius(first)
    fix = f"Keep {name} under {_km(limit - body.radius)}."
    if limit <= body.radius:
        fix = f"That sphere lies inside {body.name}, so treat it as a rendezvous, with no orbit."
    also = f" The same holds at {some([bodies[k].name for k in others])}." if others else ""
    note(
        f"{orbit} reaches {_km(radius)} from {body.name}'s centre, beyond its sphere of influence "
        f"of {_km(limit)}. The two-body Δv does not hold there, and the spacecraft may not stay in "
        f"orbit. {fix}{also}"
    )


def _max_altitudes(
    altitudes: np.ndarray, body_index: np.ndarray, bodies: Sequence[Body]
) -> dict[int, float]:
    """Return the greatest altitude at each body that has gravity, by the body's index."""
    if body_index.ndim == altitudes.ndim:
        same_body_axes = tuple(axis for axis, size in enumerate(body_index.shape) if size == 1)
        altitudes = altitudes.max(axis=same_body_axes, keepdims=True)
    else:
        altitudes = altitudes.max()
    indices, altitudes = np.broadcast_arrays(body_index.astype(int), altitudes)
    highest = np.full(len(bodies), -np.inf)
    np.maximum.at(highest, indices.ravel(), altitudes.ravel())
    visited = np.flatnonzero(highest > -np.inf).tolist()
    return {k: float(highest[k]) for k in visited if bodies[k].mu}


def _km(length: float) -> str:
    return f"{length:,.0f} km" if length >= 100.0 else f"{length:.3g} km"

"""The data for a picture of a transfer's departure, the end that always has an orbit to draw."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tradespace.astro.twobody.hyperbola import speed_on_orbit
from tradespace.astro.twobody.lpip import DEPARTURE
from tradespace.bodies.body_states import states_of
from tradespace.bodies.epochs import to_seconds
from tradespace.bodies.targets import Target, Targets
from tradespace.dynamics.gravity import point_mass_gm
from tradespace.errors import StudyError
from tradespace.models.declaration import Setting
from tradespace.models.local import orbit_burn
from tradespace.models.local.asymptote import to_equator
from tradespace.models.pictures import Cone, Scene, vector_in
from tradespace.native.equations import components

_VECTORS = (*components("r"), *components("v"), *components("v_park"))
_SHARED_INPUTS = (
    "c3",
    "altitude",
    "apoapsis_altitude",
    "safe_altitude",
    "transfer_apoapsis_altitude",
)


def departure_scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    """Build the scene of the departure burn, in the origin's equatorial frame."""
    assert setting.targets is not None
    origin = next(t for t in setting.targets.members if t.body.name == values["origin"])
    if not (body := origin.body).mu:
        raise StudyError(
            "a porkchop's picture shows the departure burn, which needs an origin with gravity. "
            "Give one planet as the origin."
        )
    if values.get("dynamics") == "integrated":
        return _integrated_scene(setting, origin, values)
    rla, dla = values["rla"], values["dla"]
    if setting.frame == "icrf":
        pole = _pole(setting, origin, values)
        icrf_direction = -Cone.of(1.0, 1.0, 0.0, rla, dla, 1).centre
        x, y, z = to_equator(Setting(replace(body, pole=tuple(pole))), icrf_direction)
        rla, dla = np.degrees([np.arctan2(y, x), np.arcsin(z)])
    inputs = {name: values[name] for name in _SHARED_INPUTS if name in values}
    inputs |= {n: values[f"departure_{n}"] for n in ("raan", "argp") if n in values}
    inputs |= {"rla": rla, "dla": dla, "inclination": values.get("inclination", abs(dla))}
    inputs |= {"leg": DEPARTURE, "burns": values.get("departure_burns", 1)}
    at_origin, model = Setting(replace(body, pole=None)), orbit_burn.MODEL
    arrays = {name: np.array(value, float) for name, value in inputs.items()}
    outputs = model.evaluate(at_origin, arrays, ["raan", *_VECTORS])
    assert model.scene is not None
    scene = model.scene(at_origin, inputs | outputs)
    cone = Cone.of(body.mu, float(np.linalg.norm(scene.r)), values["c3"], rla, dla, 1)
    return replace(scene, locus=None if "apoapsis_altitude" in values else cone)


def _pole(setting: Setting, origin: Target, values: Mapping[str, Any]) -> np.ndarray:
    """Return the origin's pole in ICRF at the departure date."""
    date = to_seconds(np.datetime64(values["departure"]))
    return states_of(Targets([origin], setting.body), 0, date)[6:]


def _integrated_scene(setting: Setting, origin: Target, values: Mapping[str, Any]) -> Scene:
    """Build an integrated transfer's scene from the osculating conic at its first state."""
    body = replace(origin.body, mu=point_mass_gm(origin.body), pole=None)
    on_equator = Setting(replace(body, pole=tuple(_pole(setting, origin, values))))
    r, v = (to_equator(on_equator, vector_in(values, name)) for name in "rv")
    r_periapsis = float(np.linalg.norm(r))
    r_apoapsis = body.radius + values.get("apoapsis_altitude", values["altitude"])
    v_park = v * speed_on_orbit(body.mu / r_periapsis, r_periapsis, r_apoapsis) / np.linalg.norm(v)
    return Scene(body, np.eye(3)[2], r, v, (1,), point="burn point", orbit_v=v_park)

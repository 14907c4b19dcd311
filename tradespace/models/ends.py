"""The two ends of a transfer: how the craft meets each body, and what a study may ask of that."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tradespace import kernels
from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import to_seconds
from tradespace.errors import StudyError, note, some
from tradespace.kernels import vectors
from tradespace.kernels.escape import Direction, Energy, Hyperbola
from tradespace.models import itinerary
from tradespace.models.asymptote import to_equator
from tradespace.models.declaration import Setting
from tradespace.models.itinerary import State, Traveller
from tradespace.models.pictures import Cone, Scene
from tradespace.native.equations import Vector


class Encounter(NamedTuple):
    """The craft's velocity past a body: in ICRF as `excess`, and on its equator as `asymptote`."""

    body: Traveller
    excess: Vector
    energy: Energy
    asymptote: Direction

    @classmethod
    def of(cls, body: Traveller, state: State, velocity: Vector) -> "Encounter":
        excess = vectors.subtract(velocity, state.v)
        energy = Energy.of_speed(vectors.norm(excess))
        on_equator = vectors.into_frame(excess, vectors.equator_node(state.pole), state.pole)
        return cls(body, excess, energy, Direction.of(on_equator))

    def hyperbola(self, altitude: float) -> Hyperbola:
        return Hyperbola.through(self.body.mu, self.energy, self.body.radius + altitude)


def validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    if setting.body.name != "sun":
        raise StudyError(
            "a porkchop's transfers are about the Sun. Remove `body`, and name the planets "
            "as the inputs `origin` and `target`.",
            ("body",),
        )
    assert setting.targets is not None
    itinerary.check_dates(setting.targets, inputs)
    leaving = ("altitude",), ("inclination",)
    arriving = (
        ("arrival_altitude", "arrival_apoapsis_altitude"),
        ("arrival_inclination", "arrival_periapsis_declination"),
    )
    for end, (altitudes, angles) in (("origin", leaving), ("target", arriving)):
        bodies = [setting.targets.members[int(index)].body for index in np.unique(inputs[end])]
        massless = [body.name for body in bodies if not body.mu]
        no_pole = [body.name for body in bodies if not (body.pole or body.spin)]
        fix = "give it `mu` and `radius`, or `gravity: true` beside a file that has them"
        for name in (name for name in angles if name in written):
            if massless:
                raise StudyError(
                    f"{massless[0]} is a small body with no gravity, which has no orbit about it. "
                    f"Remove this input, or {fix}.",
                    ("inputs", name),
                )
            if no_pole:
                note(f"At {some(no_pole)}, {name} is on ICRF's equator, for want of a `pole`.")
        if massless and (idle := [name for name in altitudes if name in written]):
            note(
                f"With no gravity at {some(massless)}, {' and '.join(idle)} changes nothing, and "
                f"the burn there is the whole relative speed. To orbit such a body, {fix}."
            )
    if "branch" in written and not inputs["revolutions"].any():
        note("branch changes nothing, since only an arc of one or more `revolutions` has two.")
    if setting.body.radius != BODIES["sun"].radius:
        note("The Sun's radius changes nothing in a porkchop.")


def departure_scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    """The departure is what has a body to draw. It is drawn on that body's equator."""
    assert setting.targets is not None
    origin = next(t for t in setting.targets.members if t.body.name == values["origin"])
    if not (body := origin.body).mu:
        raise StudyError("a porkchop's picture is of its departure. Give one planet as the origin.")
    radius, c3, rla, dla = (
        body.radius + values["altitude"],
        values["c3"],
        values["rla"],
        values["dla"],
    )
    if setting.frame == "icrf":
        pole = np.ravel(origin.poles(to_seconds(np.datetime64(values["departure"]))))
        written = -Cone.of(1.0, 1.0, 0.0, rla, dla, 1).centre
        x, y, z = to_equator(Setting(replace(body, pole=tuple(pole))), written)
        rla, dla = np.degrees([np.arctan2(y, x), np.arcsin(z)])
    inclination = values.get("inclination", abs(dla))
    r, v_park, v = kernels.injection_state(body.mu, radius, c3, rla, dla, inclination)
    locus = Cone.of(body.mu, radius, c3, rla, dla, 1)
    return Scene(body, np.eye(3)[2], r, v, (1,), point="burn point", orbit_v=v_park, locus=locus)

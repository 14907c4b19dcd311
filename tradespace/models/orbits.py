"""What models share about a closed orbit and an engine: inputs as pieces, and checks of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.astro.burns import to_apoapsis
from tradespace.astro.burns.finite_burn import Engine
from tradespace.astro.burns.manoeuvres import Detour, Manoeuvre
from tradespace.astro.twobody.escape import Energy, Hyperbola
from tradespace.astro.twobody.hyperbola import apoapsis_at
from tradespace.errors import StudyError, note
from tradespace.models.local.asymptote import one
from tradespace.numerics.choice import where
from tradespace.numerics.elementary import NAN


def apoapsis(
    body_radius: float, altitude: float, apoapsis_altitude: float | None
) -> tuple[float | None, float | None]:
    """Its radius, and whether it is below periapsis."""
    if apoapsis_altitude is None:
        return None, None
    return apoapsis_at(body_radius, apoapsis_altitude, altitude)


def tangential_path(
    mu: float, energy: Energy, radius: float, closed: bool
) -> tuple[Hyperbola, float | None]:
    """The conic with its periapsis at this radius, and whether C3 is below the circle's there."""
    path = Hyperbola.through(mu, energy, radius)
    if not closed:
        return path, None
    _, below_circle = to_apoapsis.binding(path.e_minus_one)
    energy = energy._replace(c3=where(below_circle, NAN, energy.c3))
    return replace(Hyperbola.through(mu, energy, radius), closed=True), below_circle


def detour(
    body_radius: float, altitude: float, burns: float | None, apoapsis_altitude: float | None
) -> tuple[Detour | None, float | None]:
    """And whether it is taken, with its apoapsis below periapsis."""
    if burns is None or apoapsis_altitude is None:
        return None, None
    radius, inverted = apoapsis_at(body_radius, apoapsis_altitude, altitude)
    found = Detour.of(burns, radius)
    return found, found.taken * inverted


class Finite(NamedTuple):
    """Each is None for an impulse."""

    dv: float | None = None
    gravity_loss: float | None = None
    burn_time: float | None = None
    too_long: float | None = None


def finite(
    made: Manoeuvre,
    thrust_to_weight: float | None,
    specific_impulse: float | None,
    steering: float | None,
) -> Finite:
    if thrust_to_weight is None:
        return Finite()
    engine = Engine(thrust_to_weight, one(specific_impulse), steering)
    loss, too_long = made.gravity_loss(engine)
    return Finite(made.burn.dv + loss, loss, engine.burn_time(made.burn.dv + loss), too_long)


def check_burns(inputs: Mapping[str, np.ndarray], count: str, apoapsis: str) -> bool:
    """Given those two inputs' names, whether any cell has three burns."""
    burns = inputs.get(count, np.ones(1))
    if np.any(burns == 2):
        raise StudyError("there is no sequence of 2 burns. Give 1 or 3.", ("inputs", count))
    three = bool(np.any(burns == 3))
    if three and apoapsis not in inputs:
        raise StudyError(f"three burns need {apoapsis}. Add that.", ("inputs", count))
    if apoapsis in inputs and not three:
        note(f"{apoapsis} changes nothing, since only `{count}: 3` goes there.")
    return three


def note_loose_angles(inputs: Mapping[str, np.ndarray]) -> None:
    """Name an angle that counts from a line that the orbit lacks, and so does not bind the burn."""
    apse = next((name for name in ("argp", "periapsis_declination") if name in inputs), None)
    if "apoapsis_altitude" not in inputs:
        if "true_anomaly" in inputs and not apse:
            note(
                "true_anomaly does not change Δv on a circle, since argp is chosen to suit it. To "
                "burn that far past the node, add `argp: 0`."
            )
        elif apse and "true_anomaly" not in inputs:
            note(f"{apse} does not change Δv on a circle. For an ellipse, add apoapsis_altitude.")
    equatorial = np.isin(inputs.get("inclination", np.nan), (0.0, 180.0)).all()
    if equatorial and apse == "argp" and "raan" not in inputs:
        note(
            "argp does not change Δv on the equator, since raan is chosen to suit it. To count it "
            "from the x axis, add `raan: 0`."
        )


def note_idle_floor(name: str, can_dip: object) -> None:
    if not can_dip:
        note(f"{name} does not change Δv here, since this burn never takes the craft lower.")

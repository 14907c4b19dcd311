"""The `orbit_burn` model: the least Δv between a closed orbit and an asymptote.

The manoeuvre is one burn or three. Any of the orbit's RAAN, argument of periapsis and true anomaly
that the study does not give is optimised.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from tradespace.astro.burns import orbits
from tradespace.astro.burns.ellipse.sites import Orbit
from tradespace.astro.burns.manoeuvres import cheapest
from tradespace.astro.twobody.escape import Locus
from tradespace.errors import StudyError, note
from tradespace.models import orbit_checks
from tradespace.models import quantities as q
from tradespace.models.declaration import (
    ADDED_STATUS,
    STATUS,
    Model,
    OneOf,
    Quantity,
    Setting,
    vector,
)
from tradespace.models.local import asymptote, hyperbola
from tradespace.models.local.asymptote import Asymptote, AsymptoteInputs, AsymptoteOutputs, Centre
from tradespace.models.pictures import Scene, vector_in
from tradespace.native.equations import Vector
from tradespace.numerics.choice import any_of


def orbit_burn(given: Inputs, setting: Setting) -> Outputs:
    """Escape from any closed orbit, or capture into one, at the burn point of least Δv."""
    body = Centre.of(setting)
    v_infinity = Asymptote.of(given, body)
    radius = body.radius + given.altitude
    tangential, below_circle = orbits.tangential_path(
        body.mu, v_infinity.energy, radius, setting.closed
    )
    apoapsis, inverted = orbits.apoapsis(body.radius, given.altitude, given.apoapsis_altitude)
    angles = given.raan, given.argp, given.periapsis_declination, given.true_anomaly
    orbit = Orbit(apoapsis, given.inclination, *angles)
    safe_altitude = given.altitude if given.safe_altitude is None else given.safe_altitude
    detour, detour_inverted = orbits.detour(
        body.radius, given.altitude, given.burns, given.transfer_apoapsis_altitude
    )

    locus = Locus(tangential, v_infinity.direction, given.leg)
    best = cheapest(locus, orbit, given.altitude - safe_altitude, detour, given.burn_point)
    manoeuvre = best.manoeuvre
    finite = orbits.finite(
        manoeuvre, given.thrust_to_weight, given.specific_impulse, given.steering
    )
    r, v_park, v = best.local_vectors()

    return Outputs(
        c3=v_infinity.energy.c3,
        v_inf=v_infinity.energy.v_inf,
        rla=v_infinity.as_given.rla,
        dla=v_infinity.as_given.dla,
        raan=best.site.raan,
        argp=best.site.argp,
        periapsis_declination=best.periapsis_declination,
        true_anomaly=best.site.true_anomaly,
        r=v_infinity.to_study_frame(r),
        v_park=v_infinity.to_study_frame(v_park),
        v=v_infinity.to_study_frame(v),
        min_altitude=best.lowest_altitude(given.altitude, safe_altitude),
        dv=manoeuvre.burn.dv,
        dv_penalty=manoeuvre.burn.penalty,
        dv_1=manoeuvre.steps[0],
        dv_2=manoeuvre.steps[1],
        dv_3=manoeuvre.steps[2],
        sequence_time=manoeuvre.sequence_time,
        gravity_loss=finite.gravity_loss,
        finite_dv=finite.dv,
        burn_time=finite.burn_time,
        asymptote_undefined=v_infinity.undefined,
        apoapsis_below_periapsis=any_of(inverted, detour_inverted, below_circle),
        declination_above_inclination=manoeuvre.burn.above_inclination,
        periapsis_off_lpip=best.off_lpip,
        below_safe_altitude=best.too_low,
        burn_too_long=finite.too_long,
        c3_too_low=best.out_of_reach,
    )


_RAAN = q.wrapping("orbit's RAAN")
_ARGP = q.wrapping("orbit's argument of periapsis")
_BURN_POINT = q.choice(
    "periapsis holds it to one that the hyperbola shares", anywhere=0.0, periapsis=1.0
)
_ANOMALY = q.wrapping("true anomaly at which the orbit is left or joined")


class Inputs(AsymptoteInputs):
    c3: Annotated[float | None, q.SIGNED_C3]
    leg: Annotated[float, q.LEG]
    altitude: Annotated[float, q.ALTITUDE.but(low=0.0)]
    apoapsis_altitude: Annotated[float | None, q.APOAPSIS_ALTITUDE]
    inclination: Annotated[float, q.INCLINATION.but(description="orbit's inclination")]
    raan: Annotated[float | None, _RAAN]
    argp: Annotated[float | None, _ARGP]
    periapsis_declination: Annotated[float | None, q.PERIAPSIS_DECLINATION]
    true_anomaly: Annotated[float | None, _ANOMALY]
    burn_point: Annotated[float | None, _BURN_POINT.but(default=None)]
    safe_altitude: Annotated[float | None, q.SAFE_ALTITUDE]
    burns: Annotated[float, q.BURNS.but(default=1)]
    transfer_apoapsis_altitude: Annotated[float | None, q.TRANSFER_APOAPSIS]
    thrust_to_weight: Annotated[float | None, q.THRUST_TO_WEIGHT]
    thrust: Annotated[float | None, q.THRUST]
    specific_impulse: Annotated[float | None, q.SPECIFIC_IMPULSE]
    steering: Annotated[float | None, q.STEERING]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class Outputs(AsymptoteOutputs):
    raan: Annotated[float, "Closed orbit", _RAAN]
    argp: Annotated[float, _ARGP]
    periapsis_declination: Annotated[float, q.PERIAPSIS_DECLINATION]
    true_anomaly: Annotated[float, _ANOMALY]

    r: Annotated[Vector, "At the burn that meets the hyperbola", q.POSITION]
    v_park: Annotated[Vector, vector("v_park", q.SPEED, "velocity on the closed orbit")]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity on the hyperbola")]
    min_altitude: Annotated[float, Quantity(q.KM, "lowest altitude flown")]

    dv: Annotated[float, "Burns", q.DV]
    dv_penalty: Annotated[float, q.DV_PENALTY]
    dv_1: Annotated[float, Quantity(q.SPEED, "first burn")]
    dv_2: Annotated[float, Quantity(q.SPEED, "second burn")]
    dv_3: Annotated[float, Quantity(q.SPEED, "third burn")]
    sequence_time: Annotated[float, Quantity(q.SECONDS, "time from first burn to last")]
    gravity_loss: Annotated[float | None, q.GRAVITY_LOSS]
    finite_dv: Annotated[float | None, q.FINITE_DV]
    burn_time: Annotated[float | None, q.BURN_TIME]

    asymptote_undefined: Annotated[float | None, STATUS]
    apoapsis_below_periapsis: Annotated[float | None, STATUS]
    declination_above_inclination: Annotated[float | None, STATUS]
    periapsis_off_lpip: Annotated[float | None, STATUS]
    below_safe_altitude: Annotated[float | None, STATUS]
    burn_too_long: Annotated[float | None, STATUS]
    c3_too_low: Annotated[float | None, ADDED_STATUS]


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    three = orbit_checks.check_burns(inputs, "burns", "transfer_apoapsis_altitude")
    if three and "true_anomaly" in inputs:
        raise StudyError(
            "three burns start at periapsis, so true_anomaly cannot be given. Remove it, or use "
            "one burn.",
            ("inputs", "true_anomaly"),
        )
    if "burn_point" in inputs and np.all(inputs["burns"] == 3):
        note("burn_point changes nothing, since three burns always start at periapsis.")
    orbit_checks.note_ineffective_angles(inputs)
    if "safe_altitude" in inputs and "true_anomaly" not in inputs:
        elliptical = "apoapsis_altitude" in inputs
        orbit_checks.note_unused_safe_altitude(
            "safe_altitude", elliptical and np.any(inputs["burns"] == 1)
        )


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v, v_park = (vector_in(values, name) for name in ("r", "v", "v_park"))
    pole, sense = asymptote.pole_of(setting), hyperbola.sense_of(values)
    scene = Scene(setting.body, pole, r, v, (sense,), point="burn point", orbit_v=v_park)
    if values["burns"] != 3:
        return scene
    node, inclination = np.radians([values["raan"], values["inclination"]])
    normal = np.array(
        [
            np.sin(inclination) * np.sin(node),
            -np.sin(inclination) * np.cos(node),
            np.cos(inclination),
        ]
    )
    r_periapsis = np.linalg.norm(r)
    along_track = np.cross(asymptote.to_equator(setting, np.eye(3)) @ normal, r / r_periapsis)
    r_apoapsis = setting.body.radius + values.get("apoapsis_altitude", values["altitude"])
    speed = np.sqrt(2.0 * setting.body.mu * r_apoapsis / (r_periapsis * (r_periapsis + r_apoapsis)))
    return replace(scene, detour=(np.linalg.norm(v_park) * along_track, speed * along_track))


MODEL = Model(
    orbit_burn,
    rules=(
        asymptote.RULE,
        OneOf("altitude"),
        OneOf("inclination"),
        OneOf("argp", "periapsis_declination", optional=True),
        OneOf("true_anomaly", "burn_point", optional=True),
    ),
    default_outputs=("dv", "dv_penalty", "raan", "argp", "true_anomaly", *q.FINITE_OUTPUTS),
    merit=("finite_dv", "dv", "dv_penalty"),
    settings=("frame", "epoch", "budget"),
    validate=_validate,
    scene=_scene,
    chart=hyperbola.chart,
)

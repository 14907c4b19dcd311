"""The `periapsis_burn` model: escape or capture by one burn at a periapsis of chosen declination.

The orbit and the hyperbola share that periapsis, so the burn combines a change of speed with any
plane change between them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from tradespace.astro.burns import impulses, orbits
from tradespace.astro.burns.manoeuvres import Manoeuvre
from tradespace.astro.twobody import orientation
from tradespace.astro.twobody.escape import Locus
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
from tradespace.numerics.choice import any_of, where


def periapsis_burn(given: Inputs, setting: Setting) -> Outputs:
    """Escape or capture by one burn at a periapsis of chosen declination."""
    body = Centre.of(setting)
    v_infinity = Asymptote.of(given, body)
    radius = body.radius + given.altitude
    path, below_circle = orbits.tangential_path(body.mu, v_infinity.energy, radius, setting.closed)
    apoapsis, inverted = orbits.apoapsis(body.radius, given.altitude, given.apoapsis_altitude)

    locus, orbit_speed = Locus(path, v_infinity.direction, given.leg), path.speed_of_orbit(apoapsis)
    impulse = impulses.periapsis_burn(
        locus, orbit_speed, given.inclination, given.periapsis_declination
    )
    engine = given.thrust_to_weight, given.specific_impulse, given.steering
    finite = orbits.finite(Manoeuvre(path, given.leg, orbit_speed, impulse.burn), *engine)
    _, declination_min, declination_max = locus.declinations()
    off_lpip = impulse.burn.off_lpip
    if below_circle is not None and off_lpip is not None:
        off_lpip = where(below_circle, 0.0, off_lpip)

    return Outputs(
        c3=v_infinity.energy.c3,
        v_inf=v_infinity.energy.v_inf,
        rla=v_infinity.as_given.rla,
        dla=v_infinity.as_given.dla,
        beta=path.beta,
        declination_min=declination_min,
        declination_max=declination_max,
        plane_change=impulse.plane_change,
        raan=impulse.raan,
        hyperbola_inclination=orientation.inclination_of(locus.axes(impulse.roll)[2]),
        v_periapsis=path.v_periapsis,
        r=v_infinity.to_study_frame(impulse.local_vectors()[0]),
        v=v_infinity.to_study_frame(impulse.local_vectors()[1]),
        dv=impulse.burn.dv,
        dv_vector=v_infinity.to_study_frame(impulse.local_vectors()[2]),
        dv_penalty=impulse.burn.penalty,
        gravity_loss=finite.gravity_loss,
        finite_dv=finite.dv,
        burn_time=finite.burn_time,
        asymptote_undefined=v_infinity.undefined,
        declination_off_lpip=off_lpip,
        declination_above_inclination=impulse.burn.above_inclination,
        apoapsis_below_periapsis=any_of(inverted, below_circle),
        burn_too_long=finite.too_long,
    )


class Inputs(AsymptoteInputs):
    c3: Annotated[float | None, q.SIGNED_C3]
    altitude: Annotated[float, q.ALTITUDE.but(low=0.0)]
    inclination: Annotated[float, q.INCLINATION.but(description="orbit's inclination")]
    periapsis_declination: Annotated[float, q.PERIAPSIS_DECLINATION]
    leg: Annotated[float, q.LEG]
    apoapsis_altitude: Annotated[float | None, q.APOAPSIS_ALTITUDE]
    thrust_to_weight: Annotated[float | None, q.THRUST_TO_WEIGHT]
    thrust: Annotated[float | None, q.THRUST]
    specific_impulse: Annotated[float | None, q.SPECIFIC_IMPULSE]
    steering: Annotated[float | None, q.STEERING]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class Outputs(AsymptoteOutputs):
    beta: Annotated[float, "Locus of possible injection points", q.BETA]
    declination_min: Annotated[float, q.DECLINATION_MIN]
    declination_max: Annotated[float, q.DECLINATION_MAX]

    raan: Annotated[float, "Orbit", q.wrapping("orbit's RAAN")]

    hyperbola_inclination: Annotated[float, "Hyperbola at the burn", q.HYPERBOLA_INCLINATION]
    v_periapsis: Annotated[float, q.V_PERIAPSIS]
    r: Annotated[Vector, q.POSITION]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity on the hyperbola")]

    dv: Annotated[float, "Burn", q.DV]
    dv_vector: Annotated[Vector, q.DV_VECTOR]
    dv_penalty: Annotated[float, q.DV_PENALTY]
    plane_change: Annotated[float, Quantity(q.DEGREES, "plane change")]

    gravity_loss: Annotated[float | None, "Finite burn", q.GRAVITY_LOSS]
    finite_dv: Annotated[float | None, q.FINITE_DV]
    burn_time: Annotated[float | None, q.BURN_TIME]

    asymptote_undefined: Annotated[float | None, STATUS]
    declination_off_lpip: Annotated[float | None, STATUS]
    declination_above_inclination: Annotated[float | None, STATUS]
    apoapsis_below_periapsis: Annotated[float | None, STATUS]
    burn_too_long: Annotated[float | None, ADDED_STATUS]


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v, dv = (vector_in(values, name) for name in ("r", "v", "dv"))
    locus = hyperbola.locus_of(setting, values, setting.body.radius + values["altitude"])
    pole, sense = asymptote.pole_of(setting), hyperbola.sense_of(values)
    burn = {"point": "burn point", "orbit_v": v - sense * dv}
    return Scene(setting.body, pole, r, v, (sense,), locus=locus, **burn)


MODEL = Model(
    periapsis_burn,
    rules=(asymptote.RULE, OneOf("altitude"), OneOf("inclination"), OneOf("periapsis_declination")),
    default_outputs=("dv", "dv_penalty", "plane_change", "raan", *q.FINITE_OUTPUTS),
    merit=("finite_dv", "dv", "dv_penalty"),
    settings=("frame", "epoch", "budget"),
    scene=_scene,
    chart=hyperbola.chart,
)

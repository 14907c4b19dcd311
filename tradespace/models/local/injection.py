"""The `injection` model: the best single burn from a circular parking orbit to an asymptote.

The burn is tangential if the parking plane contains the asymptote. Otherwise it is Gunther's (1966)
optimal non-coplanar impulse. An early or late burn uses Battin's (1987) required velocity.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from tradespace.astro.burns import injection as equations
from tradespace.astro.burns import orbits
from tradespace.astro.burns.impulses import best_plane, fixed_plane, injection_burn
from tradespace.astro.burns.manoeuvres import Manoeuvre
from tradespace.astro.burns.to_apoapsis import binding
from tradespace.astro.twobody.escape import Hyperbola
from tradespace.astro.twobody.lpip import DEPARTURE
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
from tradespace.models.pictures import LOCUS_INPUTS, Chart, Scene, vector_in
from tradespace.native.equations import Vector, components
from tradespace.numerics import vectors
from tradespace.numerics.choice import one


def injection(given: Inputs, setting: Setting) -> Outputs:
    """A single burn from a circular parking orbit to a departure asymptote."""
    body = Centre.of(setting)
    v_infinity = Asymptote.of(given, body)
    radius = body.radius + given.altitude
    # A tangential burn would join this hyperbola, whose periapsis is on the parking orbit.
    tangential = Hyperbola.through(body.mu, v_infinity.energy, radius)
    park_speed, _ = equations.circular_orbit(*tangential.well)
    period = equations.circular_period(radius, park_speed)

    if given.raan is None:
        plane = best_plane(v_infinity.direction, given.inclination, one(given.opportunity))
    else:
        plane = fixed_plane(v_infinity.direction, given.inclination, given.raan)
    offset = given.anomaly_offset
    if given.ignition_delay is not None:
        offset = equations.offset_from_delay(given.ignition_delay, period)
    coplanar = equations.is_coplanar(plane.miss)
    impulse = injection_burn(tangential, tangential.speed_of_orbit(), plane, offset, setting.closed)
    offset = 0.0 if offset is None else offset
    engine = given.thrust_to_weight, given.specific_impulse, given.steering
    finite = orbits.finite(
        Manoeuvre(tangential, DEPARTURE, tangential.speed_of_orbit(), impulse.burn), *engine
    )

    e, e_cos, e_sin, min_altitude = equations.path_after_burn(
        tangential.e_minus_one, impulse.velocity[0], impulse.transverse, radius, given.altitude
    )
    impact = (
        None if impulse.on_time is None else equations.strikes_ground(min_altitude, impulse.on_time)
    )
    arglat = impulse.arglat(v_infinity.direction)
    r, v_park, v = impulse.local_vectors()
    radial, _, along_track = impulse.axes
    true_anomaly, axis_p, axis_q, axis_w = equations.hyperbola_axes(
        e_cos, e_sin, radial, along_track
    )
    inclination, raan, argp = v_infinity.direction.angles_of(axis_p, axis_q, axis_w)

    return Outputs(
        c3=v_infinity.energy.c3,
        v_inf=v_infinity.energy.v_inf,
        rla=v_infinity.as_given.rla,
        dla=v_infinity.as_given.dla,
        park_radius=radius,
        park_speed=park_speed,
        park_period=period,
        inclination=given.inclination,
        raan=plane.raan,
        arglat=arglat,
        r=v_infinity.to_study_frame(r),
        v_park=v_infinity.to_study_frame(v_park),
        hyperbola_a=tangential.a,
        hyperbola_e=e,
        hyperbola_inclination=inclination,
        hyperbola_raan=raan,
        hyperbola_argp=argp,
        hyperbola_true_anomaly=true_anomaly,
        hyperbola_arglat=v_infinity.direction.angles_of(radial, along_track, axis_w)[2],
        periapsis_declination=vectors.declination_of(axis_p),
        min_altitude=min_altitude,
        hyperbola_speed=tangential.v_periapsis,
        v=v_infinity.to_study_frame(v),
        dv=impulse.burn.dv,
        dv_vector=v_infinity.to_study_frame(vectors.subtract(v, v_park)),
        dv_penalty=impulse.burn.penalty,
        coplanar=coplanar,
        out_of_plane_angle=plane.miss,
        anomaly_offset=offset,
        ignition_delay=equations.delay_from_offset(offset, period),
        gravity_loss=finite.gravity_loss,
        finite_dv=finite.dv,
        burn_time=finite.burn_time,
        asymptote_undefined=v_infinity.undefined,
        impact=impact,
        burn_too_long=finite.too_long,
        apoapsis_below_periapsis=binding(tangential.e_minus_one)[1] if setting.closed else None,
    )


_INCLINATION = q.INCLINATION.but(description="parking orbit's inclination")
_RAAN = q.wrapping("parking orbit's RAAN")
_OFFSET = q.wrapping("angle by which the burn is late; 0 if unset")
_DELAY = Quantity(q.SECONDS, "time by which the burn is late")
_PARKING_ORBIT = "Parking orbit at the burn (eccentricity 0, argp 0, true anomaly = arglat)"


class Inputs(AsymptoteInputs):
    c3: Annotated[float | None, q.SIGNED_C3]
    altitude: Annotated[float, q.PARKING_ALTITUDE]
    inclination: Annotated[float, _INCLINATION]
    opportunity: Annotated[float | None, q.OPPORTUNITY]
    raan: Annotated[float | None, _RAAN]
    anomaly_offset: Annotated[float | None, _OFFSET]
    ignition_delay: Annotated[float | None, _DELAY]
    thrust_to_weight: Annotated[float | None, q.THRUST_TO_WEIGHT]
    thrust: Annotated[float | None, q.THRUST]
    specific_impulse: Annotated[float | None, q.SPECIFIC_IMPULSE]
    steering: Annotated[float | None, q.STEERING]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class Outputs(AsymptoteOutputs):
    park_radius: Annotated[float, _PARKING_ORBIT, Quantity(q.KM, "parking orbit's radius")]
    park_speed: Annotated[float, Quantity(q.SPEED, "parking orbit's speed")]
    park_period: Annotated[float, Quantity(q.SECONDS, "parking orbit's period")]
    inclination: Annotated[float, _INCLINATION]
    raan: Annotated[float, _RAAN]
    arglat: Annotated[float, q.wrapping("argument of latitude of the burn")]
    r: Annotated[Vector, q.POSITION]
    v_park: Annotated[Vector, vector("v_park", q.SPEED, "velocity before the burn")]

    hyperbola_a: Annotated[
        float, "Hyperbola at the burn", q.A.but(description="hyperbola's semi-major axis")
    ]
    hyperbola_e: Annotated[float, q.E.but(description="hyperbola's eccentricity")]
    hyperbola_inclination: Annotated[float, q.HYPERBOLA_INCLINATION]
    hyperbola_raan: Annotated[float, q.wrapping("hyperbola's RAAN")]
    hyperbola_argp: Annotated[float, q.wrapping("hyperbola's argument of periapsis")]
    hyperbola_true_anomaly: Annotated[
        float, q.wrapping("true anomaly of the burn on the hyperbola")
    ]
    hyperbola_arglat: Annotated[
        float, q.wrapping("argument of latitude of the burn on the hyperbola")
    ]
    periapsis_declination: Annotated[float, q.PERIAPSIS_DECLINATION]
    min_altitude: Annotated[float, Quantity(q.KM, "lowest altitude flown")]
    hyperbola_speed: Annotated[float, Quantity(q.SPEED, "speed after the burn")]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity after the burn")]

    dv: Annotated[float, "Burn", q.DV]
    dv_vector: Annotated[Vector, q.DV_VECTOR]
    dv_penalty: Annotated[float, q.DV_PENALTY]
    coplanar: Annotated[float, Quantity("", "the asymptote lies in the parking plane", kind="flag")]
    out_of_plane_angle: Annotated[
        float, Quantity(q.DEGREES, "angle from parking plane to asymptote")
    ]
    anomaly_offset: Annotated[float, _OFFSET]
    ignition_delay: Annotated[float, _DELAY]

    gravity_loss: Annotated[float | None, "Finite burn", q.GRAVITY_LOSS]
    finite_dv: Annotated[float | None, q.FINITE_DV]
    burn_time: Annotated[float | None, q.BURN_TIME]

    asymptote_undefined: Annotated[float | None, STATUS]
    impact: Annotated[float | None, STATUS]
    burn_too_long: Annotated[float | None, ADDED_STATUS]
    apoapsis_below_periapsis: Annotated[float | None, ADDED_STATUS]


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v, v_park = (vector_in(values, name) for name in ("r", "v", "v_park"))
    locus, pole = (
        hyperbola.locus_of(setting, values, values["park_radius"]),
        asymptote.pole_of(setting),
    )
    return Scene(setting.body, pole, r, v, (1,), point="burn point", orbit_v=v_park, locus=locus)


def _chart(setting: Setting, values: Mapping[str, Any]) -> Chart:
    """Build the LPIP chart. If the inclination is fixed, add each parking plane and its burn."""
    chart = hyperbola.chart(setting, values)
    if "inclination" not in values:
        return chart
    names = (*LOCUS_INPUTS, "inclination", "raan")
    inputs = {name: np.array([values[name]], float) for name in names if name in values}
    inputs |= {} if "raan" in values else {"opportunity": np.array([1.0, 2.0])}
    outputs = MODEL.evaluate(setting, inputs, (*components("r"), *components("v_park")))
    r, v = (asymptote.to_equator(setting, vector_in(outputs, name)) for name in ("r", "v_park"))
    return replace(chart, points={"best burn point": r}, orbits=tuple(np.cross(r, v)))


MODEL = Model(
    injection,
    rules=(
        asymptote.RULE,
        OneOf("altitude"),
        OneOf("inclination"),
        OneOf("opportunity", "raan", optional=True),
        OneOf("anomaly_offset", "ignition_delay", optional=True),
    ),
    default_outputs=("dv", "dv_penalty", "coplanar", "raan", "arglat", *q.FINITE_OUTPUTS),
    merit=("finite_dv", "dv", "dv_penalty"),
    settings=("frame", "epoch", "budget"),
    scene=_scene,
    chart=_chart,
)

"""The `hyperbola` model: a hyperbola from its asymptote and a periapsis or B-plane target.

For a given v∞ and periapsis radius, periapsis lies on a circle about the asymptote: the locus of
possible injection points (LPIP). A periapsis declination or a B-plane angle selects a point on that
circle. The state is then sampled at a given time or radius, or else at periapsis, by Kepler's
equation in the universal anomaly χ.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from tradespace.astro.twobody import hyperbola as equations
from tradespace.astro.twobody import kepler, lpip
from tradespace.astro.twobody.aiming import b_plane_target
from tradespace.astro.twobody.escape import Hyperbola, Locus, Roll
from tradespace.astro.twobody.orientation import is_undefined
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
from tradespace.models.local import asymptote
from tradespace.models.local.asymptote import Asymptote, AsymptoteInputs, AsymptoteOutputs, Centre
from tradespace.models.pictures import LOCUS_INPUTS, Chart, Cone, Scene, vector_in
from tradespace.native.equations import Vector, components
from tradespace.numerics import vectors
from tradespace.numerics.choice import one


def hyperbola(given: Inputs, setting: Setting) -> Outputs:
    """A departure or arrival hyperbola from its asymptote and a periapsis or B-plane target."""
    body = Centre.of(setting)
    v_infinity = Asymptote.of(given, body)
    angle, undefined = given.b_plane_angle, None
    if given.b_dot_t is not None:
        aiming_radius, angle = b_plane_target(given.b_dot_t, one(given.b_dot_r))
        radius = equations.periapsis_from_aim(body.mu, v_infinity.energy.c3, aiming_radius)
        undefined = is_undefined(radius)
    elif given.altitude is None:
        radius = one(given.periapsis_radius)
    else:
        radius = body.radius + given.altitude
    path = Hyperbola.through(body.mu, v_infinity.energy, radius)

    locus, off_lpip = Locus(path, v_infinity.direction, given.leg), None
    if angle is None:
        roll, off_lpip = locus.point(one(given.periapsis_declination), one(given.motion))
    else:
        roll = Roll(*lpip.roll_from_b_plane(angle, given.leg))
    center_declination, declination_min, declination_max = locus.declinations()
    b_plane_angle, b_dot_t, b_dot_r = lpip.b_plane(*roll, given.leg, path.aiming_radius)
    axis_p, axis_q, axis_w = locus.axes(roll)
    inclination, raan, argp = v_infinity.direction.angles_of(axis_p, axis_q, axis_w)

    orbit, chi, below_periapsis = (radius, path.e, path.alpha), 0.0, None
    if given.sample_time is not None:
        chi = kepler.anomaly_at_time(*orbit, kepler.advance(body.mu, 0.0, given.sample_time))
    elif given.sample_radius is not None:
        # The sample is on the outbound branch for a departure, and the inbound for an arrival.
        chi, below_periapsis = kepler.anomaly_at_radius(*orbit, given.sample_radius, -given.leg)
    time = kepler.seconds(body.mu, kepler.time_at(*orbit, chi))
    x, y, x_rate, y_rate, distance = kepler.perifocal_state(body.mu, *orbit, chi)
    semi_latus_rectum = equations.parameter(radius, path.e)

    return Outputs(
        c3=v_infinity.energy.c3,
        v_inf=v_infinity.energy.v_inf,
        rla=v_infinity.as_given.rla,
        dla=v_infinity.as_given.dla,
        altitude=radius - body.radius,
        periapsis_radius=radius,
        a=path.a,
        e=path.e,
        semi_latus_rectum=semi_latus_rectum,
        v_periapsis=path.v_periapsis,
        turn_angle=path.turn_angle,
        beta=path.beta,
        center_declination=center_declination,
        declination_min=declination_min,
        declination_max=declination_max,
        periapsis_declination=vectors.declination_of(axis_p),
        phi=lpip.roll_angle(*roll),
        inclination=inclination,
        raan=raan,
        argp=argp,
        axis_p=v_infinity.to_study_frame(axis_p),
        axis_q=v_infinity.to_study_frame(axis_q),
        axis_w=v_infinity.to_study_frame(axis_w),
        aiming_radius=path.aiming_radius,
        b_plane_angle=b_plane_angle,
        b_dot_t=b_dot_t,
        b_dot_r=b_dot_r,
        sample_radius=distance,
        true_anomaly=kepler.true_anomaly_at(x, y),
        flight_path_angle=kepler.flight_path_angle_at(path.e, semi_latus_rectum, y, x_rate),
        time_from_periapsis=time if given.sample_time is None else given.sample_time,
        r=v_infinity.to_study_frame(vectors.combine(x, axis_p, y, axis_q)),
        v=v_infinity.to_study_frame(vectors.combine(x_rate, axis_p, y_rate, axis_q)),
        asymptote_undefined=v_infinity.undefined,
        declination_off_lpip=off_lpip,
        radius_below_periapsis=below_periapsis,
        impact=equations.is_below(radius, body.radius),
        periapsis_undefined=undefined,
    )


_SAMPLE_RADIUS = q.positive(q.KM, "radius of the sample")


class Inputs(AsymptoteInputs):
    altitude: Annotated[float | None, q.ALTITUDE]
    periapsis_radius: Annotated[float | None, q.PERIAPSIS_RADIUS]
    periapsis_declination: Annotated[float | None, q.PERIAPSIS_DECLINATION]
    b_plane_angle: Annotated[float | None, q.B_PLANE_ANGLE]
    b_dot_t: Annotated[float | None, q.B_DOT_T.but(recent=True)]
    b_dot_r: Annotated[float | None, q.B_DOT_R.but(recent=True)]
    leg: Annotated[float, q.LEG]
    motion: Annotated[float | None, q.MOTION]
    sample_radius: Annotated[float | None, _SAMPLE_RADIUS]
    sample_time: Annotated[
        float | None, Quantity(q.SECONDS, "time of the sample, negative before periapsis")
    ]


class Outputs(AsymptoteOutputs):
    altitude: Annotated[float, "Size and shape", q.ALTITUDE]
    periapsis_radius: Annotated[float, q.PERIAPSIS_RADIUS]
    a: Annotated[float, q.A]
    e: Annotated[float, q.E]
    semi_latus_rectum: Annotated[float, q.SEMI_LATUS_RECTUM]
    v_periapsis: Annotated[float, q.V_PERIAPSIS]
    turn_angle: Annotated[float, q.TURN_ANGLE]

    beta: Annotated[float, "Locus of possible injection points", q.BETA]
    center_declination: Annotated[float, Quantity(q.DEGREES, "declination of the LPIP's centre")]
    declination_min: Annotated[float, q.DECLINATION_MIN]
    declination_max: Annotated[float, q.DECLINATION_MAX]
    periapsis_declination: Annotated[float, q.PERIAPSIS_DECLINATION]
    phi: Annotated[float, q.wrapping("roll about the LPIP's centre, from east")]

    inclination: Annotated[float, "Orientation", q.INCLINATION]
    raan: Annotated[float, q.RAAN]
    argp: Annotated[float, q.wrapping("argument of periapsis")]
    axis_p: Annotated[Vector, vector("p", "", "direction of periapsis")]
    axis_q: Annotated[Vector, vector("q", "", "direction of the periapsis velocity")]
    axis_w: Annotated[Vector, vector("w", "", "direction of the angular momentum")]

    aiming_radius: Annotated[float, "B-plane", q.AIMING_RADIUS]
    b_plane_angle: Annotated[float, q.B_PLANE_ANGLE]
    b_dot_t: Annotated[float, q.B_DOT_T]
    b_dot_r: Annotated[float, q.B_DOT_R]

    sample_radius: Annotated[float, "Sample", _SAMPLE_RADIUS]
    true_anomaly: Annotated[float, q.TRUE_ANOMALY]
    flight_path_angle: Annotated[float, q.FLIGHT_PATH_ANGLE]
    time_from_periapsis: Annotated[float, q.TIME_FROM_PERIAPSIS]
    r: Annotated[Vector, q.POSITION]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity")]

    asymptote_undefined: Annotated[float | None, STATUS]
    declination_off_lpip: Annotated[float | None, STATUS]
    radius_below_periapsis: Annotated[float | None, STATUS]
    impact: Annotated[float, STATUS]
    periapsis_undefined: Annotated[float | None, ADDED_STATUS]


def sense_of(values: Mapping[str, Any]) -> int:
    """Return +1 for a departure and −1 for an arrival."""
    return -1 if values.get("leg") == "arrival" else 1


def locus_of(setting: Setting, values: Mapping[str, Any], radius: float) -> Cone:
    """Return the LPIP in the study's frame, from a case's `c3`, `rla` and `dla`."""
    angles = values["rla"], values["dla"]
    return Cone.of(setting.body.mu, radius, values["c3"], *angles, sense_of(values))


def chart(setting: Setting, values: Mapping[str, Any]) -> Chart:
    """Build the sky chart of the LPIP.

    Only the inputs are used, since a result may not have stored the outputs that the chart needs.
    """
    inputs = {name: values[name] for name in LOCUS_INPUTS if name in values}
    inputs["leg"] = -sense_of(values)
    targeting = {
        name: values[name] for name in ("periapsis_declination", "b_plane_angle") if name in values
    }
    if inputs.keys().isdisjoint(("altitude", "periapsis_radius")):
        targeting = {name: values[name] for name in q.B_PLANE_TARGET.split()}
    retrograde = values.get("inclination", 0) > 90 or values.get("motion") == "retrograde"
    inputs |= (targeting or {"b_plane_angle": 0.0}) | {"motion": -1.0 if retrograde else 1.0}
    wanted = ("c3", "rla", "dla", "periapsis_radius", *components("p"))
    outputs = MODEL.evaluate(setting, {n: np.array(x, float) for n, x in inputs.items()}, wanted)
    cone = locus_of(setting, {**values, **outputs}, float(outputs["periapsis_radius"]))
    periapsis = (
        {"periapsis": asymptote.to_equator(setting, vector_in(outputs, "p"))} if targeting else {}
    )
    reach = 90.0 - abs(90.0 - values["inclination"]) if "inclination" in values else None
    return Chart(
        replace(cone, centre=asymptote.to_equator(setting, cone.centre)), periapsis, (), reach
    )


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    radius = values["periapsis_radius"]
    r, v = radius * vector_in(values, "p"), values["v_periapsis"] * vector_in(values, "q")
    locus = locus_of(setting, values, radius)
    return Scene(setting.body, asymptote.pole_of(setting), r, v, locus=locus)


MODEL = Model(
    hyperbola,
    rules=(
        asymptote.RULE,
        OneOf("altitude", "periapsis_radius", q.B_PLANE_TARGET),
        OneOf("periapsis_declination", "b_plane_angle", q.B_PLANE_TARGET),
        OneOf("motion", "b_plane_angle", q.B_PLANE_TARGET, optional=True),
        OneOf("sample_radius", "sample_time", optional=True),
    ),
    default_outputs=("inclination", "raan", "argp", "e", "v_periapsis", "b_dot_t", "b_dot_r"),
    validate=asymptote.validate_altitude,
    scene=_scene,
    chart=chart,
)

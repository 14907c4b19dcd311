"""The `flyby` model: the hyperbola of an unpowered flyby, from v∞ and one measure of its size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from tradespace.astro.twobody import hyperbola, kepler, orientation
from tradespace.astro.twobody.escape import Energy, Hyperbola
from tradespace.models import quantities as q
from tradespace.models.declaration import STATUS, Model, OneOf, Quantity, Record, Setting
from tradespace.models.local import asymptote
from tradespace.models.local.asymptote import Centre, energy_of
from tradespace.models.pictures import Scene
from tradespace.numerics.choice import one


def flyby(given: Inputs, setting: Setting) -> Outputs:
    """An unpowered flyby: its turn angle, and the time spent inside a given radius."""
    body, energy = Centre.of(setting), energy_of(given.c3, given.v_inf)
    path = _hyperbola_from_size(given, body, energy)
    radius, e = path.periapsis_radius, path.e if given.e is None else given.e

    zone_anomaly = time_in_zone = None
    if given.zone_radius is not None:
        orbit = radius, e, path.alpha
        chi, outside = kepler.anomaly_at_radius(*orbit, given.zone_radius, 1.0)
        time = kepler.seconds(body.mu, kepler.time_at(*orbit, chi))
        x, y, *_ = kepler.perifocal_state(body.mu, *orbit, chi)
        zone_anomaly, time_in_zone = kepler.passage(kepler.true_anomaly_at(x, y), time, outside)

    return Outputs(
        v_inf=energy.v_inf,
        c3=energy.c3,
        altitude=radius - body.radius,
        periapsis_radius=radius,
        e=e,
        turn_angle=path.turn_angle,
        aiming_radius=path.aiming_radius,
        a=path.a,
        semi_latus_rectum=hyperbola.parameter(radius, e),
        v_periapsis=path.v_periapsis,
        flyby_dv=hyperbola.velocity_change(energy.v_inf, path.cossin_beta[0]),
        zone_anomaly=zone_anomaly,
        time_in_zone=time_in_zone,
        periapsis_undefined=orientation.is_undefined(radius),
        impact=hyperbola.is_below(radius, body.radius),
    )


def _hyperbola_from_size(given: Inputs, body: Centre, energy: Energy) -> Hyperbola:
    """Build the hyperbola from whichever input sets its size."""
    if given.altitude is not None:
        return Hyperbola.through(body.mu, energy, body.radius + given.altitude)
    if given.periapsis_radius is not None:
        return Hyperbola.through(body.mu, energy, given.periapsis_radius)
    if given.e is not None:
        return Hyperbola.of_shape(body.mu, energy, given.e - 1.0)
    if given.turn_angle is not None:
        return Hyperbola.of_shape(
            body.mu, energy, hyperbola.e_minus_one_from_turn(given.turn_angle)
        )
    e_minus_one = hyperbola.e_minus_one_from_aim(body.mu, energy.c3, one(given.aiming_radius))
    return Hyperbola.of_shape(body.mu, energy, e_minus_one)


_E = q.E.but(low=1.0, exclusive=True)
_SIZES = ("altitude", "periapsis_radius", "e", "turn_angle", "aiming_radius")


class Inputs(Record):
    v_inf: Annotated[float | None, q.V_INF]
    c3: Annotated[float | None, q.C3]
    altitude: Annotated[float | None, q.ALTITUDE]
    periapsis_radius: Annotated[float | None, q.PERIAPSIS_RADIUS]
    e: Annotated[float | None, _E]
    turn_angle: Annotated[float | None, q.TURN_ANGLE]
    aiming_radius: Annotated[float | None, q.AIMING_RADIUS]
    zone_radius: Annotated[float | None, q.positive(q.KM, "radius of the zone")]


class Outputs(Record):
    v_inf: Annotated[float, "Hyperbola", q.V_INF]
    c3: Annotated[float, q.C3]
    altitude: Annotated[float, q.ALTITUDE]
    periapsis_radius: Annotated[float, q.PERIAPSIS_RADIUS]
    e: Annotated[float, _E]
    turn_angle: Annotated[float, q.TURN_ANGLE]
    aiming_radius: Annotated[float, q.AIMING_RADIUS]
    a: Annotated[float, q.A]
    semi_latus_rectum: Annotated[float, q.SEMI_LATUS_RECTUM]
    v_periapsis: Annotated[float, q.V_PERIAPSIS]
    flyby_dv: Annotated[float, Quantity(q.SPEED, "change of velocity from the flyby")]

    zone_anomaly: Annotated[
        float | None,
        "Zone",
        Quantity(q.DEGREES, "true anomaly on leaving the zone", needs="zone_radius"),
    ]
    time_in_zone: Annotated[
        float | None, Quantity(q.SECONDS, "time inside the zone", needs="zone_radius")
    ]

    periapsis_undefined: Annotated[float, STATUS]
    impact: Annotated[float, STATUS]


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    x, y, z = np.eye(3)
    return Scene(setting.body, z, values["periapsis_radius"] * x, values["v_periapsis"] * y)


MODEL = Model(
    flyby,
    rules=(OneOf("v_inf", "c3"), OneOf(*_SIZES)),
    default_outputs=(*_SIZES, "flyby_dv", "time_in_zone"),
    validate=asymptote.validate_altitude,
    settings=(),
    arrives=True,
    scene=_scene,
)

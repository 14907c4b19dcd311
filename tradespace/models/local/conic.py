"""The `conic` model: two-body elements from one state, and Kepler propagation from that state.

One form of Kepler's equation serves every conic. In it, `chi` is the universal anomaly from
periapsis, `tau` is √μ times the time from periapsis, and `alpha` is 1/a.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from tradespace.astro.twobody import conics, hyperbola, kepler, orientation
from tradespace.models import quantities as q
from tradespace.models.declaration import STATUS, Model, OneOf, Quantity, Record, Setting
from tradespace.models.local.asymptote import Centre
from tradespace.models.pictures import Scene, vector_in
from tradespace.numerics.choice import one


def conic(given: Inputs, setting: Setting) -> Outputs:
    """An ellipse, parabola or hyperbola from one point on it, and that point some time later."""
    mu, surface, _ = Centre.of(setting)
    if given.radius is None:
        h, e = one(given.h), one(given.e)
        periapsis, alpha = conics.conic_from_momentum(mu, h, e)
        start_chi = kepler.anomaly_at_angle(periapsis, e, one(given.true_anomaly))
        beyond_asymptote = orientation.is_undefined(start_chi)
    else:
        speed, flight_path_angle = one(given.speed), one(given.flight_path_angle)
        radial_speed, transverse_speed, h = conics.split_speed(
            given.radius, speed, flight_path_angle
        )
        periapsis, e, alpha, start_chi = conics.conic_through(
            mu, given.radius, radial_speed, transverse_speed
        )
        beyond_asymptote = None
    orbit, semi_latus_rectum = (periapsis, e, alpha), hyperbola.parameter(periapsis, e)
    a, c3, energy, period = conics.size(mu, alpha)
    turn_angle, aiming_radius, asymptote_anomaly = conics.asymptotes(alpha, semi_latus_rectum)

    start_tau = kepler.time_at(*orbit, start_chi)
    *_, start_radius = kepler.perifocal_state(mu, *orbit, start_chi)
    end_tau = kepler.advance(mu, start_tau, given.elapsed)
    tau = kepler.within_one_period(alpha, end_tau)
    x, y, x_rate, y_rate, radius = kepler.perifocal_state(
        mu, *orbit, kepler.anomaly_at_time(*orbit, tau)
    )

    return Outputs(
        h=h,
        e=e,
        a=a,
        semi_latus_rectum=semi_latus_rectum,
        periapsis_radius=periapsis,
        c3=c3,
        energy=energy,
        period=period,
        turn_angle=turn_angle,
        aiming_radius=aiming_radius,
        asymptote_anomaly=asymptote_anomaly,
        true_anomaly=kepler.true_anomaly_at(x, y),
        final_true_anomaly=kepler.true_anomaly_at(x, y),
        final_radius=radius,
        final_speed=conics.speed_of(x_rate, y_rate),
        final_flight_path_angle=kepler.flight_path_angle_at(e, semi_latus_rectum, y, x_rate),
        time_from_periapsis=kepler.seconds(mu, tau),
        r_x=x,
        r_y=y,
        v_x=x_rate,
        v_y=y_rate,
        anomaly_beyond_asymptote=beyond_asymptote,
        impact=conics.hits_surface(
            surface, periapsis, alpha, start_radius, radius, start_tau, end_tau
        ),
    )


_H = q.positive("km^2/s", "specific angular momentum")


class Inputs(Record):
    radius: Annotated[float | None, q.positive(q.KM, "radius")]
    speed: Annotated[float | None, Quantity(q.SPEED, "speed", low=0.0)]
    flight_path_angle: Annotated[float | None, q.FLIGHT_PATH_ANGLE]
    h: Annotated[float | None, _H]
    e: Annotated[float | None, q.E]
    true_anomaly: Annotated[float | None, q.TRUE_ANOMALY]
    elapsed: Annotated[float, Quantity(q.SECONDS, "time since the given point", default=0.0)]


class Outputs(Record):
    h: Annotated[float, "Orbit", _H]
    e: Annotated[float, q.E]
    a: Annotated[float, q.A]
    semi_latus_rectum: Annotated[float, q.SEMI_LATUS_RECTUM]
    periapsis_radius: Annotated[float, q.PERIAPSIS_RADIUS]
    c3: Annotated[float, q.C3]
    energy: Annotated[float, Quantity(q.ENERGY, "specific energy")]
    period: Annotated[float, Quantity(q.SECONDS, "period")]

    turn_angle: Annotated[float, "Asymptotes", q.TURN_ANGLE]
    aiming_radius: Annotated[float, q.AIMING_RADIUS]
    asymptote_anomaly: Annotated[float, Quantity(q.DEGREES, "true anomaly of the asymptote")]

    true_anomaly: Annotated[float, "After the elapsed time", q.TRUE_ANOMALY]
    final_true_anomaly: Annotated[
        float, q.wrapping("true anomaly, even where the first is an input")
    ]
    final_radius: Annotated[float, Quantity(q.KM, "radius reached")]
    final_speed: Annotated[float, Quantity(q.SPEED, "speed reached")]
    final_flight_path_angle: Annotated[float, Quantity(q.DEGREES, "flight path angle reached")]
    time_from_periapsis: Annotated[float, q.TIME_FROM_PERIAPSIS]
    r_x: Annotated[float, Quantity(q.KM, "perifocal position, x")]
    r_y: Annotated[float, Quantity(q.KM, "perifocal position, y")]
    v_x: Annotated[float, Quantity(q.SPEED, "perifocal velocity, x")]
    v_y: Annotated[float, Quantity(q.SPEED, "perifocal velocity, y")]

    anomaly_beyond_asymptote: Annotated[float | None, STATUS]
    impact: Annotated[float, STATUS]


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v = vector_in(values, "r"), vector_in(values, "v")
    return Scene(setting.body, np.eye(3)[2], r, v, path="path", point="position")


MODEL = Model(
    conic,
    rules=(OneOf("radius speed flight_path_angle", "h e true_anomaly"),),
    default_outputs=("h", "e", "a", "periapsis_radius", "true_anomaly", "r_x", "r_y", "v_x", "v_y"),
    settings=(),
    scene=_scene,
)

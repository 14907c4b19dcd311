"""The `launch` model: from a site on the rotating Earth, by a parking orbit, to an asymptote.

Lift-off is when the site passes under a plane that contains the asymptote. A launch azimuth gives
the time, or a time gives the azimuth. The spacecraft then coasts to a tangential injection burn.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np

from tradespace.astro.burns import impulses, injection
from tradespace.astro.burns.to_apoapsis import binding
from tradespace.astro.surface import liftoff
from tradespace.astro.surface.liftoff import TURN_RATE
from tradespace.astro.twobody import orientation
from tradespace.astro.twobody.escape import Direction, Hyperbola
from tradespace.astro.twobody.lpip import PROGRADE
from tradespace.bodies import earth
from tradespace.errors import StudyError, note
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
from tradespace.native.equations import Vector, components
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.choice import chosen, is_less, one, where
from tradespace.numerics.elementary import NAN, wrap


def launch(given: Inputs, setting: Setting) -> Outputs:
    """The lift-off time, azimuth and parking-orbit coast that reach a departure asymptote."""
    body = Centre.of(setting)
    v_infinity = Asymptote.of(given, body)
    radius = body.radius + given.altitude
    path = Hyperbola.through(body.mu, v_infinity.energy, radius)
    park_speed, _ = injection.circular_orbit(*path.well)

    latitude, longitude = given.latitude, given.longitude
    if given.site is not None:
        latitude, longitude = with_numpy(earth.site_of, given.site, gives=("latitude", "longitude"))
    sin_site, cos_site, ground_speed = liftoff.site_at(one(latitude))
    site = sin_site, cos_site

    # The geometry uses the true pole of date, with x on the asymptote's meridian. An hour angle
    # here is the asymptote's right ascension minus the site's, in degrees.
    names = (*components("origin"), *components("pole"), "greenwich")
    earth_orientation = with_numpy(earth.orientation_on, given.day, gives=names)
    of_date, greenwich = (earth_orientation[:3], earth_orientation[3:6]), earth_orientation[6]
    asymptote_of_date = Direction.of(
        vectors.into_frame(vectors.from_angles(*v_infinity.direction), *of_date)
    )
    target = asymptote_of_date.sincos_dla[1], 0.0, asymptote_of_date.sincos_dla[0]
    meridian = (
        vectors.out_of_frame(asymptote_of_date.to_equator((1.0, 0.0, 0.0)), *of_date),
        of_date[1],
    )
    midnight_hour_angle = asymptote_of_date.rla - greenwich - one(longitude)

    if given.liftoff_time is None:
        azimuth = given.launch_azimuth
        if azimuth is None:
            azimuth = liftoff.inertial_azimuth(
                one(given.relative_azimuth), ground_speed, park_speed
            )
        plane = liftoff.plane_at(*site, azimuth)
        hour_angle, out_of_reach = liftoff.hour_angle_for_plane(
            *plane, asymptote_of_date.dla, target, one(given.opportunity)
        )
        time = liftoff.first_time(midnight_hour_angle, hour_angle)
    else:
        time, out_of_reach = given.liftoff_time, None
        hour_angle, motion = midnight_hour_angle - TURN_RATE * time, given.motion
        azimuth = liftoff.azimuth_towards(
            *site, hour_angle, target, PROGRADE if motion is None else motion
        )

    up, heading = liftoff.site_axes(*site, hour_angle, azimuth)
    beta, below_circle = path.cossin_beta, None
    if setting.closed:
        # On an ellipse the burn is opposite the given apoapsis, so β is 0, as on a parabola.
        alpha, below_circle = binding(path.e_minus_one)
        beta = chosen(is_less(path.e_minus_one, 0.0), (1.0 + 0.0 * alpha, 0.0), beta)
    arc, normal, burn_point, along_track, opportunity = liftoff.burn_after(
        up, heading, target, *beta
    )
    coast_angle = wrap(arc - given.ascent_angle)
    coast_time = injection.delay_from_offset(
        coast_angle, injection.circular_period(radius, park_speed)
    )
    injection_time = time + given.ascent_time + coast_time
    r, normal = vectors.scale(radius, burn_point), vectors.out_of_frame(normal, *meridian)
    past_greenwich = asymptote_of_date.rla - greenwich + vectors.right_ascension_of(burn_point)

    dv = impulses.tangential_burn(path, path.speed_of_orbit()).dv
    return Outputs(
        c3=v_infinity.energy.c3,
        v_inf=v_infinity.energy.v_inf,
        rla=v_infinity.as_given.rla,
        dla=v_infinity.as_given.dla,
        latitude=one(latitude),
        longitude=wrap(one(longitude)),
        liftoff_utc=given.day + time,
        liftoff_time=time,
        launch_azimuth=azimuth,
        relative_azimuth=liftoff.azimuth_over_ground(azimuth, ground_speed, park_speed),
        opportunity=opportunity,
        inclination=orientation.inclination_of(normal),
        raan=orientation.node_right_ascension(orientation.node_of(normal), 0.0),
        coast_angle=coast_angle,
        coast_time=coast_time,
        injection_utc=given.day + injection_time,
        injection_latitude=liftoff.latitude_beneath(r),
        injection_longitude=wrap(past_greenwich - TURN_RATE * injection_time),
        dv=dv if below_circle is None else where(below_circle, NAN, dv),
        r=vectors.out_of_frame(r, *meridian),
        v=vectors.out_of_frame(vectors.scale(path.v_periapsis, along_track), *meridian),
        asymptote_undefined=v_infinity.undefined,
        declination_above_inclination=out_of_reach,
        apoapsis_below_periapsis=below_circle,
    )


_SITE = q.choice("launch site", **{name: float(k) for k, name in enumerate(earth.SITES)})
_LATITUDE = q.angle("site's geodetic latitude", -90.0, 90.0)
_LONGITUDE = q.wrapping("site's east longitude")
_AZIMUTH = q.wrapping("inertial launch azimuth")
_RELATIVE_AZIMUTH = q.wrapping("launch azimuth over the ground")
_DAILY = "liftoff_time", 360.0 / TURN_RATE  # A launch window repeats each sidereal day.
_TIME = Quantity(q.SECONDS, "lift-off, after 00:00 UTC", 0.0, 86400.0, cycle=_DAILY)
_MOTION = q.MOTION.but(description="sense of motion; prograde if unset", default=None)
_ASCENT = "from lift-off to the parking orbit"


def _utc(description: str) -> Quantity:
    return Quantity("", description, kind="date", time_scale="UTC")


class Inputs(AsymptoteInputs):
    c3: Annotated[float | None, q.SIGNED_C3]
    site: Annotated[float | None, _SITE.but(default=None)]
    latitude: Annotated[float | None, _LATITUDE]
    longitude: Annotated[float | None, _LONGITUDE]
    day: Annotated[float, _utc("day of lift-off").but(daily=True)]
    launch_azimuth: Annotated[float | None, _AZIMUTH]
    relative_azimuth: Annotated[float | None, _RELATIVE_AZIMUTH]
    liftoff_time: Annotated[float | None, _TIME]
    opportunity: Annotated[float | None, q.OPPORTUNITY]
    motion: Annotated[float | None, _MOTION.but(needs="liftoff_time")]
    altitude: Annotated[float, q.PARKING_ALTITUDE.but(default=185.0, high=1e5)]
    ascent_angle: Annotated[float, q.angle(f"arc {_ASCENT}", 0.0, 360.0).but(default=0.0)]
    ascent_time: Annotated[float, Quantity(q.SECONDS, f"time {_ASCENT}", 0.0, 86400.0, default=0.0)]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class Outputs(AsymptoteOutputs):
    latitude: Annotated[float, "Lift-off", _LATITUDE]
    longitude: Annotated[float, _LONGITUDE]
    liftoff_utc: Annotated[float, _utc("lift-off").but(cycle=_DAILY)]
    liftoff_time: Annotated[float, _TIME]
    launch_azimuth: Annotated[float, _AZIMUTH]
    relative_azimuth: Annotated[float, _RELATIVE_AZIMUTH]
    opportunity: Annotated[float, q.OPPORTUNITY]

    inclination: Annotated[float, "Parking orbit", q.INCLINATION]
    raan: Annotated[float, q.RAAN]
    coast_angle: Annotated[float, Quantity(q.DEGREES, "coast arc")]
    coast_time: Annotated[float, Quantity(q.SECONDS, "coast time")]

    injection_utc: Annotated[float, "Injection", _utc("injection").but(cycle=_DAILY)]
    injection_latitude: Annotated[float, Quantity(q.DEGREES, "geodetic latitude of injection")]
    injection_longitude: Annotated[float, q.wrapping("east longitude of injection")]
    dv: Annotated[float, q.DV]
    r: Annotated[Vector, q.POSITION]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity after the burn")]

    asymptote_undefined: Annotated[float | None, STATUS]
    declination_above_inclination: Annotated[float | None, STATUS]
    apoapsis_below_periapsis: Annotated[float | None, ADDED_STATUS]


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    body = setting.body
    if body.name != "earth" or setting.bodies or body.pole:
        raise StudyError(
            "a launch must be from Earth, with its built-in pole. Remove `body`, or change only "
            "its mu and radius.",
            ("body",),
        )
    if not np.all(np.abs(inputs["day"]) < 200 * 365.25 * 86400.0):
        note("A day before 1800 or after 2200 is outside the range of the Earth rotation model.")
    if "c3" in inputs and inputs["c3"].min() < 0.0:
        note(
            "Where C3 is negative, these windows assume that the given direction of apoapsis "
            "stays fixed all day. The Moon moves 0.5° an hour, so for final targets, run the "
            "transfer again with its departure at injection_utc."
        )


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v = vector_in(values, "r"), vector_in(values, "v")
    locus = hyperbola.locus_of(setting, values, setting.body.radius + values["altitude"])
    v_park = v * (1.0 - values["dv"] / np.linalg.norm(v))
    return Scene(
        setting.body, np.eye(3)[2], r, v, (1,), point="burn point", orbit_v=v_park, locus=locus
    )


MODEL = Model(
    launch,
    rules=(
        asymptote.RULE,
        OneOf("site", "latitude longitude"),
        OneOf("day"),
        OneOf("launch_azimuth", "relative_azimuth", "liftoff_time"),
        OneOf("opportunity", "liftoff_time", optional=True),
    ),
    default_outputs=(
        *("liftoff_utc", "liftoff_time", "launch_azimuth", "relative_azimuth", "opportunity"),
        *("inclination", "raan", "coast_angle", "coast_time"),
        *("injection_utc", "injection_latitude", "injection_longitude", "dv"),
    ),
    validate=_validate,
    settings=("budget",),
    scene=_scene,
)

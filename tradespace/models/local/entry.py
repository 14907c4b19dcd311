"""The `entry` model: an arrival's state at the atmospheric entry interface."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np

from tradespace.astro.surface import entry as equations
from tradespace.astro.twobody import hyperbola, lpip, orientation
from tradespace.astro.twobody.aiming import b_plane_target
from tradespace.astro.twobody.lpip import ARRIVAL
from tradespace.errors import StudyError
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
from tradespace.models.pictures import Scene, vector_in
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import chosen, is_less, one, where
from tradespace.numerics.elementary import atan2, sincos_latitude


def entry(given: Inputs, setting: Setting) -> Outputs:
    """The inertial and relative states at the entry interface, and the latitudes within reach."""
    body = Centre.of(setting)
    v_infinity = Asymptote.of(given, body)
    radius = given.entry_radius
    radius = body.radius + one(given.entry_altitude) if radius is None else radius
    v_circular_squared, _ = hyperbola.circular_speed_squared(body.mu, radius)
    speed = hyperbola.periapsis_speed(v_infinity.energy.c3, v_circular_squared)
    angle, flight_path_angle, misses_interface = (
        given.b_plane_angle,
        given.entry_flight_path_angle,
        None,
    )
    if given.b_dot_t is not None:
        aiming_radius, angle = b_plane_target(given.b_dot_t, one(given.b_dot_r))
        flight_path_angle, misses_interface = equations.angle_from_aim(
            aiming_radius * v_infinity.energy.v_inf, radius, speed
        )
    v_down, v_horizontal = equations.split(speed, one(flight_path_angle))

    # The possible entry points form a circle about the asymptote, of angular radius `reach`. The
    # roll angle about the asymptote selects one of them.
    cos_reach, sin_reach = equations.reach(
        v_infinity.energy.v_inf, v_circular_squared, v_down, v_horizontal
    )
    too_low = None
    if setting.closed:
        *elliptic_reach, too_low = equations.reach_on_ellipse(
            v_circular_squared, v_down, v_horizontal
        )
        closed = is_less(v_infinity.energy.c3, 0.0)
        cos_reach, sin_reach = chosen(closed, tuple(elliptic_reach), (cos_reach, sin_reach))
        too_low = closed * too_low
    circle, out_of_reach = (ARRIVAL, *v_infinity.direction.sincos_dla, cos_reach, sin_reach), None
    if angle is None:
        wanted, limits = sincos_latitude(one(given.entry_latitude)), lpip.limit_directions(*circle)
        sin_roll, east, out_of_reach = lpip.roll_at_declination(*wanted, *limits)
        roll = sin_roll, lpip.side_for_motion(east, ARRIVAL, one(given.motion))
        out_of_reach = out_of_reach if too_low is None else where(too_low, 0.0, out_of_reach)
    else:
        roll = lpip.roll_from_b_plane(angle, ARRIVAL)
    radial, along_track, normal = lpip.perifocal_axes(*circle, *roll)
    _, lowest, highest = lpip.declination_limits(
        ARRIVAL, v_infinity.direction.dla, atan2(sin_reach, cos_reach)
    )
    aiming_radius = equations.aim_of(radius * v_horizontal, v_infinity.energy.v_inf)
    b_plane_angle, b_dot_t, b_dot_r = lpip.b_plane(*roll, ARRIVAL, aiming_radius)

    relative_speed = relative_angle = relative_azimuth = None
    if (rate := asymptote.rotation_rate_of(setting)) is not None:
        relative_speed, relative_angle, relative_azimuth = equations.air_relative_velocity(
            rate, radius, v_down, v_horizontal, along_track, normal
        )

    return Outputs(
        c3=v_infinity.energy.c3,
        v_inf=v_infinity.energy.v_inf,
        rla=v_infinity.as_given.rla,
        dla=v_infinity.as_given.dla,
        periapsis_altitude=equations.periapsis_of(
            body.mu, v_infinity.energy.c3, radius * v_horizontal
        )
        - body.radius,
        inclination=orientation.inclination_of(normal),
        b_plane_angle=b_plane_angle,
        b_dot_t=b_dot_t,
        b_dot_r=b_dot_r,
        entry_altitude=radius - body.radius,
        entry_radius=radius,
        entry_latitude=vectors.declination_of(radial),
        latitude_min=lowest,
        latitude_max=highest,
        entry_speed=speed,
        entry_flight_path_angle=one(flight_path_angle),
        entry_azimuth=equations.azimuth_of(along_track, normal),
        r=v_infinity.to_study_frame(vectors.scale(radius, radial)),
        v=v_infinity.to_study_frame(vectors.combine(-v_down, radial, v_horizontal, along_track)),
        relative_speed=relative_speed,
        relative_flight_path_angle=relative_angle,
        relative_azimuth=relative_azimuth,
        asymptote_undefined=v_infinity.undefined,
        latitude_out_of_reach=out_of_reach,
        c3_too_low=too_low,
        radius_below_periapsis=misses_interface,
    )


_RADIUS = q.positive(q.KM, "radius of the entry interface")
_LATITUDE = q.angle("planetocentric latitude of entry", -90.0, 90.0)
_FLIGHT_PATH_ANGLE = q.angle("inertial flight path angle", -90.0, 0.0)
_NEEDS_ROTATION = "the body's rotation_rate"


class Inputs(AsymptoteInputs):
    c3: Annotated[float | None, q.SIGNED_C3]
    entry_altitude: Annotated[float | None, q.ENTRY_ALTITUDE]
    entry_radius: Annotated[float | None, _RADIUS]
    entry_flight_path_angle: Annotated[float | None, _FLIGHT_PATH_ANGLE]
    b_plane_angle: Annotated[float | None, q.B_PLANE_ANGLE]
    b_dot_t: Annotated[float | None, q.B_DOT_T.but(recent=True)]
    b_dot_r: Annotated[float | None, q.B_DOT_R.but(recent=True)]
    entry_latitude: Annotated[float | None, _LATITUDE]
    motion: Annotated[float | None, q.MOTION]


class Outputs(AsymptoteOutputs):
    periapsis_altitude: Annotated[
        float, "Hyperbola", Quantity(q.KM, "periapsis altitude, in vacuum")
    ]
    inclination: Annotated[float, q.INCLINATION]
    b_plane_angle: Annotated[float, q.B_PLANE_ANGLE]
    b_dot_t: Annotated[float, q.B_DOT_T]
    b_dot_r: Annotated[float, q.B_DOT_R]

    entry_altitude: Annotated[float, "Entry point", q.ENTRY_ALTITUDE]
    entry_radius: Annotated[float, _RADIUS]
    entry_latitude: Annotated[float, _LATITUDE]
    latitude_min: Annotated[float, Quantity(q.DEGREES, "lowest latitude within reach")]
    latitude_max: Annotated[float, Quantity(q.DEGREES, "highest latitude within reach")]

    entry_speed: Annotated[float, "Inertial", q.ENTRY_SPEED]
    entry_flight_path_angle: Annotated[float, _FLIGHT_PATH_ANGLE]
    entry_azimuth: Annotated[float, q.wrapping("inertial azimuth")]
    r: Annotated[Vector, q.POSITION]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity")]

    relative_speed: Annotated[
        float | None, "Through the air", Quantity(q.SPEED, "relative speed", needs=_NEEDS_ROTATION)
    ]
    relative_flight_path_angle: Annotated[
        float | None, Quantity(q.DEGREES, "relative flight path angle", needs=_NEEDS_ROTATION)
    ]
    relative_azimuth: Annotated[
        float | None, q.wrapping("relative azimuth").but(needs=_NEEDS_ROTATION)
    ]

    asymptote_undefined: Annotated[float | None, STATUS]
    latitude_out_of_reach: Annotated[float | None, STATUS]
    c3_too_low: Annotated[float | None, ADDED_STATUS]
    radius_below_periapsis: Annotated[float | None, ADDED_STATUS]


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    """Reject a B-plane target on an ellipse, and an entry radius deep inside the body."""
    if "b_dot_t" in inputs and np.min(inputs.get("c3", 0.0)) < 0.0:
        raise StudyError(
            "an ellipse has no B-plane. Give entry_flight_path_angle and b_plane_angle instead.",
            ("inputs", "b_dot_t"),
        )
    for body, lowest in asymptote.minimum_per_body(setting, inputs, "entry_radius"):
        # The limit is loose because a polar radius can be a tenth less than the equatorial one.
        if lowest < 0.5 * body.radius:
            raise StudyError(
                f"{lowest:g} km is deep inside {body.name}. For a height, use entry_altitude.",
                ("inputs", "entry_radius"),
            )


def _scene(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v = vector_in(values, "r"), vector_in(values, "v")
    return Scene(setting.body, asymptote.pole_of(setting), r, v, (-1,), point="entry point")


MODEL = Model(
    entry,
    rules=(
        asymptote.RULE,
        OneOf("entry_altitude", "entry_radius"),
        OneOf("entry_flight_path_angle", q.B_PLANE_TARGET),
        OneOf("b_plane_angle", "entry_latitude", q.B_PLANE_TARGET),
        OneOf("motion", "b_plane_angle", q.B_PLANE_TARGET, optional=True),
    ),
    default_outputs=(
        *("entry_speed", "entry_azimuth", "relative_speed", "relative_flight_path_angle"),
        *("relative_azimuth", "entry_latitude", "latitude_min", "latitude_max"),
        *("periapsis_altitude", "inclination", "b_dot_t", "b_dot_r"),
    ),
    validate=_validate,
    arrives=True,
    scene=_scene,
)

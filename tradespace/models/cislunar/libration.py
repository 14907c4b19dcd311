"""The `libration` model."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np

from tradespace.astro.burns import injection
from tradespace.astro.surface import liftoff
from tradespace.bodies import earth
from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.targets import Visit
from tradespace.dynamics.gravity import EARTH, MOON
from tradespace.errors import StudyError
from tradespace.models import quantities as q
from tradespace.models.cislunar import departure as shared
from tradespace.models.declaration import STATUS, OneOf, Quantity, Record, Route, Setting
from tradespace.models.local import launch
from tradespace.native.equations import Vector, components
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.arithmetic import sqrt
from tradespace.numerics.choice import is_equal, one
from tradespace.numerics.elementary import sincos
from tradespace.trajectories.cislunar import libration as solver
from tradespace.trajectories.cislunar.stages import Point, assembled, coast, traced
from tradespace.trajectories.eclipses import shadow_outputs

_EFFORT = 6e5
_ORBIT = ("departure", "inclination", "raan", "argument_of_latitude")
_SITES = ("site", "latitude", "longitude")
_ASCENT = ("day", "liftoff_time", "launch_azimuth", "relative_azimuth", "coast_time")


def _or_zero(value: float | None) -> float:
    return 0.0 if value is None else value


def _along(start: Vector, heading: Vector, angle: float) -> tuple[Vector, Vector]:
    """The radial and along-track unit vectors, so many degrees round a circular orbit."""
    sine, cosine = sincos(angle)
    return vectors.combine(cosine, start, sine, heading), vectors.combine(
        cosine, heading, -sine, start
    )


def _from_site(given: Inputs, radius: float) -> tuple[float, Vector, Vector, dict[str, Any]]:
    """The date and the axes of the burn after an ascent and a coast, and the lift-off's outputs."""
    latitude, longitude = given.latitude, given.longitude
    if given.site is not None:
        latitude, longitude = with_numpy(earth.site_of, given.site, gives=("latitude", "longitude"))
    sin_site, cos_site, ground_speed = liftoff.site_at(one(latitude))
    day, time, speed = one(given.day), one(given.liftoff_time), sqrt(BODIES["earth"].mu / radius)
    azimuth = given.launch_azimuth
    if azimuth is None:
        azimuth = liftoff.inertial_azimuth(one(given.relative_azimuth), ground_speed, speed)
    names = (*components("origin"), *components("pole"), "greenwich")
    *axes, greenwich = with_numpy(earth.orientation_on, day, gives=names)
    hour_angle = -(greenwich + one(longitude) + liftoff.TURN_RATE * time)
    seconds = one(given.coast_time)
    arc = _or_zero(given.ascent_angle) + 360.0 * seconds / injection.circular_period(radius, speed)
    of_date: Any = tuple(axes[:3]), tuple(axes[3:])
    up, heading = (
        vectors.out_of_frame(each, *of_date)
        for each in _along(*liftoff.site_axes(sin_site, cos_site, hour_angle, azimuth), arc)
    )
    flown = time + _or_zero(given.ascent_time) + seconds
    (date,) = with_numpy(earth.tdb_after_midnight, day, flown, gives=("departure",))
    return date, up, heading, {"liftoff_utc": day + time, "launch_azimuth": azimuth}


def libration(given: Inputs, setting: Setting) -> Outputs:
    """The one burn that puts a spacecraft on the way to an orbit about Sun-Earth L1 or L2."""
    system, home = shared.system_of(setting), shared.bodies_of(setting)[0]
    radius, own = shared.EARTH_RADIUS + given.altitude, dict[str, Any]()
    if (date := given.departure) is None:
        date, up, heading, own = _from_site(given, radius)
    else:
        (sin_node, cos_node), (sine, cosine) = (
            sincos(one(given.raan)),
            sincos(one(given.inclination)),
        )
        onward = -sin_node * cosine, cos_node * cosine, sine
        up, heading = _along((cos_node, sin_node, 0.0), onward, one(given.argument_of_latitude))
    found = traced(
        solver, system, solver.Request(date, vectors.scale(radius, up), heading), 2, _EFFORT
    )
    leg = coast(date, Point(home, 0.0, *found.first), Point(home, solver.SECONDS, *found.last))
    trajectory = assembled(system, [leg], [None], (setting.vehicles, setting.vehicle_index), None)
    own |= {"departure": date, "no_orbit": is_equal(found.outcome, solver.NO_ORBIT)}
    own |= shadow_outputs(trajectory, [EARTH])
    own["moon_shadow_time"] = shadow_outputs(trajectory, [MOON])["shadow_time"]
    own["impact"] = is_equal(found.outcome, solver.IMPACT)
    return Outputs.of(found._asdict() | shared.shared_outputs(trajectory) | own, trajectory)


def _of_launch(name: str, **changes: Any) -> Quantity:
    return launch.MODEL.quantities[name].but(default=None, **changes)


class Inputs(Record):
    departure: Annotated[float | None, q.DEPARTURE]
    altitude: Annotated[float, shared.ALTITUDE]
    inclination: Annotated[float | None, shared.INCLINATION]
    raan: Annotated[float | None, q.RAAN]
    argument_of_latitude: Annotated[float | None, q.wrapping("burn's argument of latitude")]
    site: Annotated[float | None, _of_launch("site")]
    latitude: Annotated[float | None, _of_launch("latitude")]
    longitude: Annotated[float | None, _of_launch("longitude")]
    day: Annotated[float | None, _of_launch("day")]
    liftoff_time: Annotated[float | None, _of_launch("liftoff_time", cycle=None)]
    launch_azimuth: Annotated[float | None, _of_launch("launch_azimuth")]
    relative_azimuth: Annotated[float | None, _of_launch("relative_azimuth")]
    coast_time: Annotated[
        float | None, Quantity(q.SECONDS, "coast in the parking orbit", 0.0, 86400.0)
    ]
    ascent_angle: Annotated[float | None, _of_launch("ascent_angle", needs="day")]
    ascent_time: Annotated[float | None, _of_launch("ascent_time", needs="day")]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class _LiftoffOutputs(Record):
    liftoff_utc: Annotated[
        float | None, "Lift-off", _of_launch("liftoff_utc", needs="day", cycle=None)
    ]
    launch_azimuth: Annotated[float | None, _of_launch("launch_azimuth", needs="day")]
    departure: Annotated[float, q.DEPARTURE]


class _OrbitOutputs(Record):
    point: Annotated[float, "Orbit", Quantity("", "libration point: 1 for L1, and 2 for L2")]
    y_amplitude: Annotated[
        float, Quantity(q.KM, "greatest offset from the Sun-Earth line, in the ecliptic")
    ]
    z_amplitude: Annotated[float, Quantity(q.KM, "greatest offset from the ecliptic")]
    max_sun_earth_angle: Annotated[
        float, Quantity(q.DEGREES, "greatest angle at Earth from the Sun-Earth line")
    ]
    min_sun_earth_angle: Annotated[
        float, Quantity(q.DEGREES, "least angle at Earth from the Sun-Earth line")
    ]
    max_earth_distance: Annotated[float, Quantity(q.KM, "greatest distance from Earth")]
    min_moon_distance: Annotated[float, Quantity(q.KM, "least distance from the Moon")]
    moon_shadow_time: Annotated[float, Quantity(q.SECONDS, "time in the Moon's shadow")]

    no_orbit: Annotated[float, STATUS]


class Outputs(shared.PathOutputs, _OrbitOutputs, shared.DepartureOutputs, _LiftoffOutputs):
    pass


def _visits(setting: Setting, inputs: Mapping[str, np.ndarray]) -> list[Visit]:
    key = "departure" if "departure" in inputs else "day"
    return shared.visits_over(inputs[key], key, solver.MAX_SECONDS + 4.0 * SECONDS_PER_DAY)


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    if "departure" in inputs:
        extra, missing = [n for n in (*_SITES, *_ASCENT) if n in inputs], []
    else:
        extra = []
        missing = ["a site"] * inputs.keys().isdisjoint(_SITES)
        missing += ["launch_azimuth"] * inputs.keys().isdisjoint(_ASCENT[2:4])
    if extra:
        raise StudyError("the parking orbit is already given. Remove this.", ("inputs", extra[0]))
    if missing:
        raise StudyError(f"a lift-off also needs {' and '.join(missing)}. Add that.", ("inputs",))
    shared.check_departure(setting, _visits(setting, inputs), written)


MODEL = shared.cislunar_model(
    libration,
    rules=(
        OneOf(" ".join(_ORBIT), "day liftoff_time coast_time"),
        OneOf("site", "latitude longitude", optional=True),
        OneOf("launch_azimuth", "relative_azimuth", optional=True),
    ),
    default_outputs=(
        *shared.DEFAULT_OUTPUTS,
        *("liftoff_utc", "departure", "inclination", *solver.Solution._fields[1:-2]),
        *("shadow_time", "longest_shadow", "moon_shadow_time"),
    ),
    merit=("departure_dv", "c3"),
    validate=_validate,
    visits=_visits,
    route=Route(("earth", "earth"), "one year on"),
)

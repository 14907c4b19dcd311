"""The `free_return` model."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated

import numpy as np

from tradespace.bodies import earth
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.targets import Visit
from tradespace.models import quantities as q
from tradespace.models.cislunar import departure as shared
from tradespace.models.declaration import STATUS, OneOf, Quantity, Record, Route, Setting
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics import vectors
from tradespace.numerics.choice import is_equal
from tradespace.numerics.elementary import NAN, RADIANS_PER_DEGREE
from tradespace.trajectories.cislunar import free_return as solver
from tradespace.trajectories.cislunar.stages import Point, assembled, coast, traced
from tradespace.trajectories.corrector.newton import IMPACT, NOT_CONVERGED, OUT_OF_REACH

_EFFORT = 2e5


def free_return(given: Inputs, setting: Setting) -> Outputs:
    """One burn from a parking orbit, round the Moon's far side, to an entry corridor at Earth."""
    system, (home, moon) = shared.system_of(setting, solver.MAX_SECONDS), shared.bodies_of(setting)
    request = solver.Request(
        given.departure,
        shared.EARTH_RADIUS + given.altitude,
        RADIANS_PER_DEGREE * given.inclination,
        shared.MOON_RADIUS + given.perilune_altitude,
        shared.EARTH_RADIUS + given.entry_altitude,
        RADIANS_PER_DEGREE * given.entry_flight_path_angle,
        RADIANS_PER_DEGREE * given.return_inclination,
        NAN if given.opportunity is None else given.opportunity,
        NAN if given.return_plane is None else given.return_plane,
    )
    found = traced(solver, system, request, 3, _EFFORT)
    perilune = Point(moon, found.time_to_perilune, *found.perilune)
    legs = [
        coast(given.departure, Point(home, 0.0, *found.first), perilune),
        coast(given.departure, perilune, Point(home, found.time_to_entry, *found.entry)),
    ]
    trajectory = assembled(
        system, legs, [None, None], (setting.vehicles, setting.vehicle_index), None
    )
    beneath = with_numpy(
        earth.place_beneath, legs[1].end_date, *found.entry[0], gives=("latitude", "longitude")
    )
    own = {
        "opportunity": found.opportunity,
        "return_plane": found.return_plane,
        "time_to_perilune": found.time_to_perilune / SECONDS_PER_DAY,
        "time_to_entry": found.time_to_entry / SECONDS_PER_DAY,
        "entry_speed": vectors.norm(found.entry[1]),
        "entry_latitude": beneath[0],
        "entry_longitude": beneath[1],
        "declination_above_inclination": is_equal(found.outcome, OUT_OF_REACH),
        "not_converged": is_equal(found.outcome, NOT_CONVERGED),
        "impact": is_equal(found.outcome, IMPACT),
    }
    return Outputs.of(shared.shared_outputs(trajectory) | own, trajectory)


_RETURN_PLANE = shared.OPPORTUNITY.but(
    description="return plane: 1 is southbound at its apogee, 2 northbound; the cheaper if unset"
)
_ENTRY_ANGLE = q.angle("inertial flight path angle at entry", -30.0, -0.5)


class Inputs(Record):
    departure: Annotated[float, q.DEPARTURE]
    altitude: Annotated[float, shared.ALTITUDE]
    inclination: Annotated[float, shared.INCLINATION]
    opportunity: Annotated[float | None, shared.OPPORTUNITY]
    perilune_altitude: Annotated[float, shared.PERILUNE_ALTITUDE]
    entry_altitude: Annotated[float, q.ENTRY_ALTITUDE.but(default=121.92, high=2000.0)]
    entry_flight_path_angle: Annotated[float, _ENTRY_ANGLE]
    return_inclination: Annotated[float, q.angle("inclination at entry", 0.0, 180.0)]
    return_plane: Annotated[float | None, _RETURN_PLANE]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class _Outputs(shared.DepartureOutputs):
    opportunity: Annotated[float, q.OPPORTUNITY]

    time_to_perilune: Annotated[float, "Return", Quantity("d", "time from departure to perilune")]
    time_to_entry: Annotated[float, Quantity("d", "time from departure to entry")]
    return_plane: Annotated[float, q.OPPORTUNITY.but(description="which of the two return planes")]
    entry_speed: Annotated[float, q.ENTRY_SPEED]
    entry_latitude: Annotated[float, Quantity(q.DEGREES, "geocentric latitude of entry")]
    entry_longitude: Annotated[float, q.wrapping("east longitude of entry")]

    declination_above_inclination: Annotated[float, STATUS]
    not_converged: Annotated[float, STATUS]


class Outputs(shared.PathOutputs, _Outputs):
    pass


def _visits(setting: Setting, inputs: Mapping[str, np.ndarray]) -> list[Visit]:
    return shared.visits_over(inputs["departure"], "departure", 2.0 * solver.MAX_SECONDS)


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    shared.check_departure(setting, _visits(setting, inputs), written)


_REQUIRED = (
    "departure",
    "inclination",
    "perilune_altitude",
    "entry_flight_path_angle",
    "return_inclination",
)
MODEL = shared.cislunar_model(
    free_return,
    rules=tuple(map(OneOf, _REQUIRED)),
    default_outputs=(
        *shared.DEFAULT_OUTPUTS,
        *("opportunity", "return_plane", "time_to_perilune", "time_to_entry"),
        *("entry_speed", "entry_latitude", "entry_longitude"),
    ),
    merit=("departure_dv", "c3"),
    validate=_validate,
    visits=_visits,
    route=Route(("earth", "moon", "earth"), "entry"),
)

"""A Lambert arc between two bodies, priced from parking orbit to capture orbit."""

from __future__ import annotations

from typing import Annotated

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.frames import ECLIPTIC_POLE
from tradespace.kernels import izzo, perihelion
from tradespace.models import end_inputs, end_outputs, ends
from tradespace.models import quantities as q
from tradespace.models.asymptote import one
from tradespace.models.declaration import (
    Model,
    OneOf,
    Quantity,
    Record,
    Setting,
)
from tradespace.models.departure_scene import departure_scene
from tradespace.models.end_inputs import EndInputs
from tradespace.models.end_outputs import EndOutputs, TransferOutputs
from tradespace.models.ends import Encounter
from tradespace.models.itinerary import Traveller, flight_seconds


def porkchop(given: Inputs, setting: Setting) -> Outputs:
    """A transfer between two bodies on given dates, priced from parking orbit to capture."""
    origin, target = Traveller.of(setting, given.origin), Traveller.of(setting, given.target)
    start, earth = origin.at(given.departure), Traveller.earth(setting)
    if given.arrival is None:
        flight = flight_seconds(one(given.time_of_flight))
        end, home = target.after(given.departure, flight), earth.after(given.departure, flight)
    else:
        flight = given.arrival - given.departure
        end, home = target.at(given.arrival), earth.at(given.arrival)

    sun, which_arc = setting.body.mu, (given.revolutions, given.branch, given.motion)
    arc = izzo.lambert_arc(sun, start.r, end.r, flight, *which_arc, ECLIPTIC_POLE)

    leaving, arriving = Encounter.of(origin, start, arc.v1), Encounter.of(target, end, arc.v2)
    departure, arrival = ends.depart(leaving, given, given.departure), ends.arrive(arriving, given)

    return Outputs(
        arrival=given.departure + flight,
        time_of_flight=flight / SECONDS_PER_DAY,
        transfer_angle=arc.angle,
        transfer_type=arc.type,
        min_sun_distance=perihelion.nearest_to_sun(
            sun, start.r, arc.v1, end.r, arc.angle, given.revolutions
        ),
        departure_r=start.r,
        departure_v=arc.v1,
        **end_outputs.of_departure(setting, leaving, departure),
        **end_outputs.of_arrival(given, arriving, arrival, end, home),
        total_dv=departure.dv + arrival.dv,
        **end_outputs.of_vehicle(setting, given, leaving, arrival.dv),
        no_transfer=arc.undefined,
        impact=perihelion.meets_sun(
            sun, setting.body.radius, start.r, arc.v1, end.r, arc.v2, arc.type
        ),
        **end_outputs.statuses(departure, arrival),
    )


class _ArcInputs(Record):
    origin: Annotated[float, q.ORIGIN]
    target: Annotated[float, Quantity("", "planet or small body reached", kind="target")]
    departure: Annotated[float, q.DEPARTURE]
    arrival: Annotated[float | None, q.ARRIVAL]
    time_of_flight: Annotated[float | None, q.TIME_OF_FLIGHT]
    revolutions: Annotated[float, q.REVOLUTIONS]
    branch: Annotated[float, q.BRANCH]
    motion: Annotated[float, q.MOTION.but(description="sense about the ecliptic pole")]


class Inputs(EndInputs, _ArcInputs):
    pass


class _ArcOutputs(TransferOutputs):
    transfer_angle: Annotated[float, Quantity(q.DEGREES, "transfer angle")]
    transfer_type: Annotated[float, Quantity("", "transfer type")]
    min_sun_distance: Annotated[float, Quantity(q.KM, "least distance from the Sun")]


class Outputs(EndOutputs, _ArcOutputs):
    pass


MODEL = Model(
    porkchop,
    rules=(
        OneOf("origin"),
        OneOf("target"),
        OneOf("departure"),
        OneOf("arrival", "time_of_flight"),
    ),
    default_outputs=end_outputs.USUAL,
    merit=("total_dv", "departure_dv", "c3"),
    validate=end_inputs.validate,
    default_body="sun",
    settings=("frame", "ephemeris", "vehicle"),
    scene=departure_scene,
)

"""A Lambert arc between two bodies, priced from parking orbit to capture orbit."""

from __future__ import annotations

from typing import Annotated

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.frames import ECLIPTIC_POLE
from tradespace.kernels import burns, izzo, lpip
from tradespace.kernels.burns import Burn
from tradespace.kernels.escape import Direction, Locus
from tradespace.kernels.hyperbola import apoapsis_at
from tradespace.models import ends
from tradespace.models import quantities as q
from tradespace.models.asymptote import one
from tradespace.models.declaration import STATUS, Model, OneOf, Quantity, Record, Setting
from tradespace.models.ends import Encounter
from tradespace.models.itinerary import Traveller, flight_seconds
from tradespace.models.vehicle import mass_after


def porkchop(given: Inputs, setting: Setting) -> Outputs:
    """A transfer between two bodies on given dates, priced from parking orbit to capture."""
    origin, target = Traveller.of(setting, given.origin), Traveller.of(setting, given.target)
    start = origin.at(given.departure)
    if given.arrival is None:
        flight = flight_seconds(one(given.time_of_flight))
        end = target.after(given.departure, flight)
    else:
        flight = given.arrival - given.departure
        end = target.at(given.arrival)

    which_arc = given.revolutions, given.branch, given.motion
    arc = izzo.lambert_arc(setting.body.mu, start.r, end.r, flight, *which_arc, ECLIPTIC_POLE)

    leaving = Encounter.of(origin, start, arc.v1)
    departure = _departure_burn(leaving, given)
    launch = Direction.of(leaving.excess) if setting.frame == "icrf" else leaving.asymptote

    arriving, apoapsis, too_low = Encounter.of(target, end, arc.v2), None, None
    if (high := given.arrival_apoapsis_altitude) is not None:
        apoapsis, too_low = apoapsis_at(target.radius, high, given.arrival_altitude)
    arrival = _capture_burn(arriving, apoapsis, given)

    # A vehicle's curve already pays for departure, so only the capture is taken from its mass.
    launch_mass = delivered_mass = c3_outside = dla_outside = None
    if setting.vehicle is not None:
        launch_mass, c3_outside, dla_outside = setting.vehicle.lifts(
            leaving.energy.c3, leaving.asymptote.dla
        )
        if given.specific_impulse is not None:
            delivered_mass = mass_after(launch_mass, arrival.dv, given.specific_impulse)

    return Outputs(
        arrival=given.departure + flight,
        time_of_flight=flight / SECONDS_PER_DAY,
        transfer_angle=arc.angle,
        transfer_type=arc.type,
        c3=leaving.energy.c3,
        v_inf=leaving.energy.v_inf,
        rla=launch.rla,
        dla=launch.dla,
        departure_dv=departure.dv,
        departure_dv_penalty=departure.penalty,
        arrival_v_inf=arriving.energy.v_inf,
        arrival_right_ascension=arriving.asymptote.rla,
        arrival_declination=arriving.asymptote.dla,
        arrival_dv=arrival.dv,
        arrival_dv_penalty=arrival.penalty,
        total_dv=departure.dv + arrival.dv,
        launch_mass=launch_mass,
        delivered_mass=delivered_mass,
        no_transfer=arc.undefined,
        declination_off_lpip=arrival.off_lpip,
        declination_above_inclination=arrival.above_inclination,
        apoapsis_below_periapsis=too_low,
        c3_outside_vehicle=c3_outside,
        dla_outside_vehicle=dla_outside,
    )


def _departure_burn(leaving: Encounter, given: Inputs) -> Burn:
    """From a circular parking orbit, which holds the asymptote unless its inclination forbids."""
    path = leaving.hyperbola(given.altitude)
    if given.inclination is None:
        return burns.tangential_burn(path, path.speed_of_orbit())
    plane = burns.best_plane(leaving.asymptote, given.inclination)
    return burns.injection_burn(path, path.speed_of_orbit(), plane).burn


def _capture_burn(arriving: Encounter, apoapsis: float | None, given: Inputs) -> Burn:
    """At the capture orbit's periapsis, with as much of its orientation as the study asks for."""
    path = arriving.hyperbola(given.arrival_altitude)
    speed, locus = path.speed_of_orbit(apoapsis), Locus(path, arriving.asymptote, lpip.ARRIVAL)
    inclination, declination = given.arrival_inclination, given.arrival_periapsis_declination
    if inclination is not None and declination is not None:
        return burns.periapsis_burn(locus, speed, inclination, declination).burn
    if inclination is not None:  # an injection, run backwards in time
        return burns.injection_burn(
            path, speed, burns.best_plane(arriving.asymptote, inclination)
        ).burn
    if declination is not None:
        return burns.tangential_burn_at(locus, speed, declination)
    return burns.tangential_burn(path, speed)


_ARRIVAL = Quantity("", "arrival date", kind="date")
_TIME_OF_FLIGHT = Quantity("d", "time of flight", 0.0, 1e6)
_REVOLUTIONS = Quantity("", "whole revolutions", 0, 1000, kind="integer", default=0)
_BRANCH = q.choice("energy of a multi-revolution arc", low=izzo.LOW_ENERGY, high=izzo.HIGH_ENERGY)
_INCLINATION = q.angle("parking orbit's inclination; coplanar if unset", 0.0, 180.0)
_PERIAPSIS = Quantity(q.KM, "capture periapsis altitude", low=0.0, default=300.0)
_APOAPSIS = Quantity(q.KM, "capture apoapsis altitude; circular if unset", low=0.0)
_DECLINATION = q.angle("capture periapsis declination", -90.0, 90.0)
_IMPULSE = q.positive(q.SECONDS, "specific impulse of the capture burn")
_DELIVERED = Quantity("kg", "delivered mass", needs="vehicle and specific_impulse")


class Inputs(Record):
    origin: Annotated[float, Quantity("", "planet or small body left", kind="target")]
    target: Annotated[float, Quantity("", "planet or small body reached", kind="target")]
    departure: Annotated[float, Quantity("", "departure date", kind="date")]
    arrival: Annotated[float | None, _ARRIVAL]
    time_of_flight: Annotated[float | None, _TIME_OF_FLIGHT]
    revolutions: Annotated[float, _REVOLUTIONS]
    branch: Annotated[float, _BRANCH]
    motion: Annotated[float, q.MOTION.but(description="sense about the ecliptic pole")]
    altitude: Annotated[float, q.PARKING_ALTITUDE.but(default=185.0)]
    inclination: Annotated[float | None, _INCLINATION]
    arrival_altitude: Annotated[float, _PERIAPSIS]
    arrival_apoapsis_altitude: Annotated[float | None, _APOAPSIS]
    arrival_inclination: Annotated[float | None, q.angle("capture orbit's inclination", 0.0, 180.0)]
    arrival_periapsis_declination: Annotated[float | None, _DECLINATION]
    specific_impulse: Annotated[float | None, _IMPULSE]


class Outputs(Record):
    arrival: Annotated[float, "Transfer", _ARRIVAL]
    time_of_flight: Annotated[float, _TIME_OF_FLIGHT]
    transfer_angle: Annotated[float, Quantity(q.DEGREES, "transfer angle")]
    transfer_type: Annotated[float, Quantity("", "transfer type")]

    c3: Annotated[float, "Departure", q.C3]
    v_inf: Annotated[float, q.V_INF]
    rla: Annotated[float, q.RLA]
    dla: Annotated[float, q.DLA]
    departure_dv: Annotated[float, Quantity(q.SPEED, "departure Δv")]
    departure_dv_penalty: Annotated[float, Quantity(q.SPEED, "departure Δv penalty")]

    arrival_v_inf: Annotated[float, "Arrival", Quantity(q.SPEED, "arrival excess speed")]
    arrival_right_ascension: Annotated[
        float, q.wrapping("right ascension of the arrival asymptote")
    ]
    arrival_declination: Annotated[
        float, Quantity(q.DEGREES, "declination of the arrival asymptote")
    ]
    arrival_dv: Annotated[float, Quantity(q.SPEED, "arrival Δv")]
    arrival_dv_penalty: Annotated[float, Quantity(q.SPEED, "arrival Δv penalty")]

    total_dv: Annotated[float, "Totals", Quantity(q.SPEED, "total Δv")]
    launch_mass: Annotated[float | None, Quantity("kg", "launch mass", needs="vehicle")]
    delivered_mass: Annotated[float | None, _DELIVERED]

    no_transfer: Annotated[float, STATUS]
    declination_off_lpip: Annotated[float | None, STATUS]
    declination_above_inclination: Annotated[float | None, STATUS]
    apoapsis_below_periapsis: Annotated[float | None, STATUS]
    c3_outside_vehicle: Annotated[float | None, STATUS]
    dla_outside_vehicle: Annotated[float | None, STATUS]


MODEL = Model(
    porkchop,
    rules=(
        OneOf("origin"),
        OneOf("target"),
        OneOf("departure"),
        OneOf("arrival", "time_of_flight"),
    ),
    default_outputs=(
        *("c3", "rla", "dla", "arrival", "time_of_flight", "transfer_type", "arrival_v_inf"),
        *("arrival_right_ascension", "arrival_declination"),
        *("departure_dv", "arrival_dv", "total_dv", "launch_mass", "delivered_mass"),
    ),
    merit=("total_dv", "departure_dv", "c3"),
    validate=ends.validate,
    default_body="sun",
    settings=("frame", "ephemeris", "vehicle"),
    scene=ends.departure_scene,
)

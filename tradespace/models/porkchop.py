"""A Lambert arc between two bodies, priced from parking orbit to capture orbit."""

from __future__ import annotations

from typing import Annotated

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.frames import ECLIPTIC_POLE
from tradespace.kernels import izzo, vectors, viewing
from tradespace.kernels.choice import any_of
from tradespace.kernels.escape import Direction
from tradespace.kernels.finite_burn import mass_after
from tradespace.models import end_inputs, ends
from tradespace.models import quantities as q
from tradespace.models.asymptote import one
from tradespace.models.declaration import (
    ADDED_STATUS,
    STATUS,
    Model,
    OneOf,
    Quantity,
    Record,
    Setting,
    vector,
)
from tradespace.models.departure_scene import departure_scene
from tradespace.models.end_inputs import EndInputs
from tradespace.models.ends import Encounter
from tradespace.models.itinerary import Traveller, flight_seconds
from tradespace.models.vehicle import lifts
from tradespace.native.equations import Vector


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

    leaving = Encounter.of(origin, start, arc.v1)
    departure = ends.depart(leaving, given, given.departure)
    launch = Direction.of(leaving.excess) if setting.frame == "icrf" else leaving.asymptote

    arriving = Encounter.of(target, end, arc.v2)
    arrival = ends.arrive(arriving, given)
    interface = None if given.entry_altitude is None else arriving.hyperbola(given.entry_altitude)
    earth_range, sun_earth_probe_angle = viewing.from_earth(home.r, end.r, arriving.excess)

    # A vehicle's curve already pays for departure, so only the capture is taken from its mass.
    launch_mass = delivered_mass = c3_outside = dla_outside = None
    if setting.vehicles:
        launch_mass, c3_outside, dla_outside = lifts(
            setting.vehicles, setting.vehicle_index, leaving.energy.c3, leaving.asymptote.dla
        )
        if given.specific_impulse is not None:
            delivered_mass = mass_after(launch_mass, arrival.dv, given.specific_impulse)

    return Outputs(
        arrival=given.departure + flight,
        time_of_flight=flight / SECONDS_PER_DAY,
        transfer_angle=arc.angle,
        transfer_type=arc.type,
        min_sun_distance=viewing.nearest_to_sun(
            sun, start.r, arc.v1, end.r, arc.angle, given.revolutions
        ),
        departure_r=start.r,
        departure_v=arc.v1,
        c3=leaving.energy.c3,
        v_inf=leaving.energy.v_inf,
        rla=launch.rla,
        dla=launch.dla,
        departure_dv=departure.dv,
        departure_dv_penalty=departure.penalty,
        departure_gravity_loss=departure.gravity_loss,
        departure_burn_time=departure.burn_time,
        departure_raan=departure.raan,
        departure_argp=departure.argp,
        departure_true_anomaly=departure.true_anomaly,
        arrival_v_inf=arriving.energy.v_inf,
        arrival_right_ascension=arriving.asymptote.rla,
        arrival_declination=arriving.asymptote.dla,
        arrival_dv=arrival.dv,
        arrival_dv_penalty=arrival.penalty,
        arrival_gravity_loss=arrival.gravity_loss,
        arrival_burn_time=arrival.burn_time,
        arrival_raan=arrival.raan,
        arrival_argp=arrival.argp,
        arrival_true_anomaly=arrival.true_anomaly,
        entry_speed=None if interface is None else interface.v_periapsis,
        solar_longitude=viewing.solar_longitude(*end),
        sun_range=vectors.norm(end.r),
        earth_range=earth_range,
        sun_earth_probe_angle=sun_earth_probe_angle,
        approach_phase_angle=viewing.angle_between(arriving.excess, end.r),
        total_dv=departure.dv + arrival.dv,
        launch_mass=launch_mass,
        delivered_mass=delivered_mass,
        no_transfer=arc.undefined,
        declination_off_lpip=arrival.off_lpip,
        declination_above_inclination=arrival.above_inclination,
        apoapsis_below_periapsis=any_of(departure.inverted, arrival.inverted),
        c3_outside_vehicle=c3_outside,
        dla_outside_vehicle=dla_outside,
        periapsis_off_lpip=any_of(departure.no_sequence, arrival.no_sequence),
        below_safe_altitude=any_of(departure.too_low, arrival.too_low),
        burn_too_long=any_of(departure.too_long, arrival.too_long),
    )


_ARRIVAL = Quantity("", "arrival date", kind="date")
_TIME_OF_FLIGHT = Quantity("d", "time of flight", 0.0, 1e6)
_REVOLUTIONS = Quantity("", "whole revolutions", 0, 1000, kind="integer", default=0)
_BRANCH = q.choice("energy of a multi-revolution arc", low=izzo.LOW_ENERGY, high=izzo.HIGH_ENERGY)
_SOUGHT = "inclination, with raan, argp, apoapsis_altitude or departure_burns"
_ARRIVAL_SOUGHT = "arrival_inclination, with arrival_burns or an ellipse of free declination"
_IN_DE440 = "arrivals between 1550 and 2650"
_ENGINE = "thrust_to_weight and departure_specific_impulse"
_ARRIVAL_ENGINE = "arrival_thrust_to_weight and specific_impulse"
_DELIVERED = Quantity("kg", "delivered mass", needs="vehicle and specific_impulse")


class _ArcInputs(Record):
    origin: Annotated[float, Quantity("", "planet or small body left", kind="target")]
    target: Annotated[float, Quantity("", "planet or small body reached", kind="target")]
    departure: Annotated[float, Quantity("", "departure date", kind="date")]
    arrival: Annotated[float | None, _ARRIVAL]
    time_of_flight: Annotated[float | None, _TIME_OF_FLIGHT]
    revolutions: Annotated[float, _REVOLUTIONS]
    branch: Annotated[float, _BRANCH]
    motion: Annotated[float, q.MOTION.but(description="sense about the ecliptic pole")]


class Inputs(EndInputs, _ArcInputs):
    pass


class Outputs(Record):
    arrival: Annotated[float, "Transfer", _ARRIVAL]
    time_of_flight: Annotated[float, _TIME_OF_FLIGHT]
    transfer_angle: Annotated[float, Quantity(q.DEGREES, "transfer angle")]
    transfer_type: Annotated[float, Quantity("", "transfer type")]
    min_sun_distance: Annotated[float, Quantity(q.KM, "least distance from the Sun")]
    departure_r: Annotated[
        Vector, vector("departure_r", q.KM, "first position, from the Sun in ICRF")
    ]
    departure_v: Annotated[Vector, vector("departure_v", q.SPEED, "first velocity on the arc")]

    c3: Annotated[float, "Departure", q.C3]
    v_inf: Annotated[float, q.V_INF]
    rla: Annotated[float, q.RLA]
    dla: Annotated[float, q.DLA]
    departure_dv: Annotated[float, Quantity(q.SPEED, "departure Δv")]
    departure_dv_penalty: Annotated[float, Quantity(q.SPEED, "departure Δv penalty")]
    departure_gravity_loss: Annotated[
        float | None, Quantity(q.SPEED, "departure gravity loss", needs=_ENGINE)
    ]
    departure_burn_time: Annotated[
        float | None, Quantity(q.SECONDS, "departure burn time", needs=_ENGINE)
    ]
    departure_raan: Annotated[float | None, q.wrapping("parking orbit's RAAN").but(needs=_SOUGHT)]
    departure_argp: Annotated[
        float | None, q.wrapping("parking orbit's argument of periapsis").but(needs=_SOUGHT)
    ]
    departure_true_anomaly: Annotated[
        float | None, q.wrapping("true anomaly at departure").but(needs=_SOUGHT)
    ]

    arrival_v_inf: Annotated[float, "Arrival", Quantity(q.SPEED, "arrival excess speed")]
    arrival_right_ascension: Annotated[
        float, q.wrapping("right ascension of the arrival asymptote")
    ]
    arrival_declination: Annotated[
        float, Quantity(q.DEGREES, "declination of the arrival asymptote")
    ]
    arrival_dv: Annotated[float, Quantity(q.SPEED, "arrival Δv")]
    arrival_dv_penalty: Annotated[float, Quantity(q.SPEED, "arrival Δv penalty")]
    arrival_gravity_loss: Annotated[
        float | None, Quantity(q.SPEED, "arrival gravity loss", needs=_ARRIVAL_ENGINE)
    ]
    arrival_burn_time: Annotated[
        float | None, Quantity(q.SECONDS, "arrival burn time", needs=_ARRIVAL_ENGINE)
    ]
    arrival_raan: Annotated[
        float | None, q.wrapping("capture orbit's RAAN").but(needs=_ARRIVAL_SOUGHT)
    ]
    arrival_argp: Annotated[
        float | None, q.wrapping("capture orbit's argument of periapsis").but(needs=_ARRIVAL_SOUGHT)
    ]
    arrival_true_anomaly: Annotated[
        float | None, q.wrapping("true anomaly at capture").but(needs=_ARRIVAL_SOUGHT)
    ]

    entry_speed: Annotated[float | None, "At arrival", q.ENTRY_SPEED.but(needs="entry_altitude")]
    solar_longitude: Annotated[
        float, q.wrapping("solar longitude Ls").but(needs="the target's pole")
    ]
    sun_range: Annotated[float, Quantity(q.KM, "distance from the Sun")]
    earth_range: Annotated[float, Quantity(q.KM, "distance from Earth", needs=_IN_DE440)]
    sun_earth_probe_angle: Annotated[
        float, Quantity(q.DEGREES, "Sun-Earth-probe angle", needs=_IN_DE440)
    ]
    approach_phase_angle: Annotated[float, Quantity(q.DEGREES, "approach phase angle")]

    total_dv: Annotated[float, "Totals", Quantity(q.SPEED, "total Δv")]
    launch_mass: Annotated[float | None, Quantity("kg", "launch mass", needs="vehicle")]
    delivered_mass: Annotated[float | None, _DELIVERED]

    no_transfer: Annotated[float, STATUS]
    declination_off_lpip: Annotated[float | None, STATUS]
    declination_above_inclination: Annotated[float | None, STATUS]
    apoapsis_below_periapsis: Annotated[float | None, STATUS]
    c3_outside_vehicle: Annotated[float | None, STATUS]
    dla_outside_vehicle: Annotated[float | None, STATUS]
    periapsis_off_lpip: Annotated[float | None, ADDED_STATUS]
    below_safe_altitude: Annotated[float | None, ADDED_STATUS]
    burn_too_long: Annotated[float | None, ADDED_STATUS]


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
        *("departure_raan", "departure_argp", "departure_gravity_loss", "arrival_gravity_loss"),
        "entry_speed",
    ),
    merit=("total_dv", "departure_dv", "c3"),
    validate=end_inputs.validate,
    default_body="sun",
    settings=("frame", "ephemeris", "vehicle"),
    scene=departure_scene,
)

"""What is told of any route: its two ends, its totals and its statuses."""

from functools import reduce
from typing import Annotated, Any

import numpy as np

from tradespace.astro.flyby import gravity_assist
from tradespace.astro.twobody import viewing
from tradespace.astro.twobody.escape import Direction
from tradespace.bodies.body_states import BodyTables, MovingBody
from tradespace.bodies.constants import BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.spk import over_de440
from tradespace.bodies.targets import PLANETS, Target, Targets
from tradespace.models import quantities as q
from tradespace.models.declaration import (
    ADDED_STATUS,
    LATE_STATUS,
    STATUS,
    Quantity,
    Record,
    Setting,
    vector,
)
from tradespace.models.transfer.end_inputs import EndInputs
from tradespace.native.equations import Vector
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import any_of, is_less, where
from tradespace.numerics.elementary import NAN
from tradespace.trajectories.ends import BurnCost
from tradespace.trajectories.legs import SolvedLeg, later
from tradespace.trajectories.trajectory import Stay, Trajectory

_OF_A_BURN = ("gravity_loss", "burn_time", "raan", "argp", "true_anomaly")


def outputs_of(route: Trajectory, given: EndInputs, setting: Setting) -> dict[str, Any]:
    first = route.legs[0]
    nearest = (leg.nearest(setting.body.mu) for leg in route.legs)
    deep = [told["dsm_dv"] for told in map(burn_outputs, route.legs) if told]
    return {
        **at_the_ends(route, given, setting),
        "departure_r": first.start.r,
        "departure_v": first.velocity,
        "min_sun_distance": reduce(arithmetic.least, nearest),
        "dsm_dv": sum(deep[1:], deep[0]) if deep else None,
        **statuses_of(route),
    }


def at_the_ends(route: Trajectory, given: EndInputs, setting: Setting) -> dict[str, Any]:
    """What does not depend on the shape of its legs."""
    first, last = route.legs[0], route.legs[-1]
    leaving, arriving, end = first.leaving, last.arriving, last.end
    launch = Direction.of(leaving.excess) if setting.frame == "icrf" else leaving.asymptote
    interface = None if given.entry_altitude is None else arriving.hyperbola(given.entry_altitude)
    earth = _earth(setting).at(last.end_date)
    earth_range, sun_earth_probe_angle = viewing.from_earth(earth.r, end.r, arriving.excess)
    return {
        "arrival": last.end_date,
        "time_of_flight": (last.end_date - first.start_date) / SECONDS_PER_DAY,
        "c3": leaving.energy.c3,
        "v_inf": leaving.energy.v_inf,
        "rla": launch.rla,
        "dla": launch.dla,
        **_of_burn("departure", route.departure),
        "arrival_v_inf": arriving.energy.v_inf,
        "arrival_right_ascension": arriving.asymptote.rla,
        "arrival_declination": arriving.asymptote.dla,
        **_of_burn("arrival", route.arrival),
        "entry_speed": None if interface is None else interface.v_periapsis,
        "solar_longitude": viewing.solar_longitude(*end),
        "sun_range": vectors.norm(end.r),
        "earth_range": earth_range,
        "sun_earth_probe_angle": sun_earth_probe_angle,
        "approach_phase_angle": viewing.angle_between(arriving.excess, end.r),
        "total_dv": sum(route.burns_on_board, route.departure.dv),
        **(route.lift._asdict() if route.lift else {}),
    }


def burn_outputs(leg: SolvedLeg) -> dict[str, Any]:
    """Of a leg that says whether it may burn in deep space."""
    if leg.leg.deep_space_burns is None:
        return {}
    if (burn := leg.burn) is None:
        nothing = leg.leg.deep_space_burns * leg.leaving.energy.v_inf  # 0, or NaN with no arc
        dv, date, distance = nothing, NAN * nothing, NAN * nothing
    else:
        dv, date = burn.dv, where(burn.made, later(leg.start_date, burn.coast), NAN)
        distance = where(burn.made, vectors.norm(burn.r), NAN)
    told = {"dsm_dv": dv, "dsm_date": date, "dsm_sun_distance": distance}
    return told | {"revolutions": leg.revolutions}


def _earth(setting: Setting) -> MovingBody:
    """On the dates of arrival, whether or not the route goes there."""
    earth = Target(PLANETS["earth"], Ephemeris(399, over_de440(setting.ephemeris)))
    visit = setting.visits[-1]._replace(bodies=np.zeros(1, int))
    return MovingBody(BodyTables(Targets([earth], BODIES["sun"]), [visit]), visit.role, 0.0)


def statuses_of(route: Trajectory) -> dict[str, Any]:
    departure, arrival = route.departure, route.arrival
    low = (gravity_assist.is_too_low(flyby.clearance) for flyby in route.flybys)
    inverted = (junction.inverted for junction in route.junctions if isinstance(junction, Stay))
    return {
        "no_transfer": any_of(*(leg.undefined for leg in route.legs)),
        "declination_off_lpip": arrival.off_lpip,
        "declination_above_inclination": arrival.above_inclination,
        "apoapsis_below_periapsis": any_of(departure.inverted, arrival.inverted, *inverted),
        "periapsis_off_lpip": any_of(departure.no_sequence, arrival.no_sequence),
        "below_safe_altitude": any_of(departure.too_low, arrival.too_low, *low),
        "burn_too_long": any_of(departure.too_long, arrival.too_long),
        "above_max_c3": None if route.c3_margin is None else is_less(route.c3_margin, 0.0),
        "impact": any_of(*(leg.impact for leg in route.legs)),
    }


def _of_burn(end: str, burn: BurnCost) -> dict[str, Any]:
    cost = {f"{end}_dv": burn.dv, f"{end}_dv_penalty": burn.penalty}
    return cost | {f"{end}_{name}": getattr(burn, name) for name in _OF_A_BURN}


USUAL = (
    *("c3", "rla", "dla", "arrival", "time_of_flight", "transfer_type", "arrival_v_inf"),
    *("arrival_right_ascension", "arrival_declination"),
    *("departure_dv", "arrival_dv", "total_dv", "launch_mass", "delivered_mass"),
    *("departure_raan", "departure_argp", "departure_gravity_loss", "arrival_gravity_loss"),
    *("entry_speed", "dsm_dv", "dsm_date", "dsm_sun_distance", "revolutions"),
)
_SOUGHT = "inclination, with raan, argp, apoapsis_altitude or departure_burns"
_ARRIVAL_SOUGHT = "arrival_inclination, with arrival_burns or an ellipse of free declination"
_ABOUT_SUN = "a transfer about the Sun"
_IN_DE440 = "arrivals between 1550 and 2650, about the Sun"
ON_CONICS = "dynamics: conic"
_ENGINE = "thrust_to_weight and departure_specific_impulse"
_ARRIVAL_ENGINE = "arrival_thrust_to_weight and specific_impulse"
_DELIVERED = Quantity("kg", "delivered mass", needs="vehicle and specific_impulse")


class TransferOutputs(Record):
    arrival: Annotated[float, "Transfer", q.ARRIVAL]
    time_of_flight: Annotated[float, q.TIME_OF_FLIGHT]
    departure_r: Annotated[
        Vector, vector("departure_r", q.KM, "first position, from the Sun in ICRF", ON_CONICS)
    ]
    departure_v: Annotated[
        Vector, vector("departure_v", q.SPEED, "first velocity on the arc", ON_CONICS)
    ]


class EndOutputs(Record):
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
        float, q.wrapping("solar longitude Ls").but(needs="the pole of a target of the Sun's")
    ]
    sun_range: Annotated[float, Quantity(q.KM, "distance from the Sun", needs=_ABOUT_SUN)]
    earth_range: Annotated[float, Quantity(q.KM, "distance from Earth", needs=_IN_DE440)]
    sun_earth_probe_angle: Annotated[
        float, Quantity(q.DEGREES, "Sun-Earth-probe angle", needs=_IN_DE440)
    ]
    approach_phase_angle: Annotated[
        float, Quantity(q.DEGREES, "approach phase angle", needs=_ABOUT_SUN)
    ]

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
    above_max_c3: Annotated[float | None, ADDED_STATUS]
    not_converged: Annotated[float | None, ADDED_STATUS]
    impact: Annotated[float, LATE_STATUS]

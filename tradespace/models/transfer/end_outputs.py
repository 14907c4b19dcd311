"""The outputs that every transfer model has: departure, arrival, totals and statuses."""

from functools import reduce
from typing import Annotated, Any

import numpy as np

from tradespace.astro.twobody import viewing
from tradespace.astro.twobody.aiming import b_plane_target
from tradespace.astro.twobody.escape import Direction
from tradespace.astro.twobody.hyperbola import periapsis_from_aim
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
from tradespace.models.transfer.integrated import integrated_outputs
from tradespace.native.equations import Vector
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import chosen, one
from tradespace.numerics.elementary import NAN
from tradespace.trajectories.ends import BurnCost
from tradespace.trajectories.legs import DeepSpaceBurn, SolvedLeg, later
from tradespace.trajectories.trajectory import Trajectory

_BURN_FIELDS = ("gravity_loss", "burn_time", "raan", "argp", "true_anomaly")


def outputs_of(trajectory: Trajectory, given: EndInputs, setting: Setting) -> dict[str, Any]:
    """Return the outputs and statuses that `porkchop` and `tour` share, by name."""
    first = trajectory.legs[0]
    dsm_dvs = [
        leg_outputs["dsm_dv"] for leg_outputs in map(burn_outputs, trajectory.legs) if leg_outputs
    ]
    outputs = {"dsm_dv": sum(dsm_dvs[1:], dsm_dvs[0]) if dsm_dvs else None, **trajectory.statuses}
    outputs |= _end_outputs(trajectory, given, setting)
    if trajectory.system:
        return outputs | integrated_outputs(trajectory)
    nearest = (leg.nearest(setting.body.mu) for leg in trajectory.legs)
    outputs["min_sun_distance"] = reduce(arithmetic.least, nearest)
    return outputs | {"departure_r": first.start.r, "departure_v": first.velocity}


def _end_outputs(trajectory: Trajectory, given: EndInputs, setting: Setting) -> dict[str, Any]:
    """Return the outputs for the two ends and the totals, whatever the kinds of leg between."""
    first, last = trajectory.legs[0], trajectory.legs[-1]
    leaving, arriving, end = first.leaving, last.arriving, last.end
    launch = (
        Direction.of(leaving.heading or leaving.excess)
        if setting.frame == "icrf"
        else leaving.asymptote
    )
    interface = None if given.entry_altitude is None else arriving.hyperbola(given.entry_altitude)
    periapsis = None
    if given.b_dot_t is not None:
        aiming_radius, _ = b_plane_target(given.b_dot_t, one(given.b_dot_r))
        periapsis = (
            periapsis_from_aim(arriving.body.mu, arriving.energy.c3, aiming_radius)
            - arriving.body.radius
        )
    approach = arriving.heading or arriving.excess
    earth = _earth(setting).at(last.end_date)
    earth_range, sun_earth_probe_angle = viewing.from_earth(earth.r, end.r, approach)
    return {
        "arrival": last.end_date,
        "time_of_flight": (last.end_date - first.start_date) / SECONDS_PER_DAY,
        "c3": leaving.energy.c3,
        "v_inf": leaving.energy.v_inf,
        "rla": launch.rla,
        "dla": launch.dla,
        **_end_burn_outputs("departure", trajectory.departure),
        "arrival_v_inf": arriving.energy.v_inf,
        "arrival_right_ascension": arriving.asymptote.rla,
        "arrival_declination": arriving.asymptote.dla,
        **_end_burn_outputs("arrival", trajectory.arrival),
        "entry_speed": None if interface is None else interface.v_periapsis,
        "solar_longitude": viewing.solar_longitude(*end),
        "sun_range": vectors.norm(end.r),
        "earth_range": earth_range,
        "sun_earth_probe_angle": sun_earth_probe_angle,
        "approach_phase_angle": viewing.angle_between(approach, end.r),
        "total_dv": trajectory.total_dv,
        "launch_mass": trajectory.launch_mass,
        "delivered_mass": trajectory.delivered and trajectory.delivered.kg,
        "arrival_periapsis_altitude": periapsis,
    }


def burn_outputs(leg: SolvedLeg) -> dict[str, Any]:
    """Return a leg's deep-space manoeuvre (DSM) outputs, if it has a `deep_space_burns` input.

    With two manoeuvres, `dsm_dv` is their sum, and `dsm_date` and `dsm_sun_distance` describe the
    first that is made.
    """
    if leg.leg.deep_space_burns is None:
        return {}
    zero = 0.0 * leg.leaving.energy.v_inf  # This is NaN where there is no transfer.
    if not leg.burns:
        zero *= leg.leg.deep_space_burns
        return _dsm_outputs("", (zero, NAN * zero, NAN * zero)) | {
            "revolutions": leg.revolutions + zero
        }

    def dv_date_distance(burn: DeepSpaceBurn) -> tuple[float, ...]:
        place = later(leg.start_date, burn.seconds), vectors.norm(burn.r)
        return burn.dv, *chosen(burn.made, place, (NAN, NAN))

    *earlier, last = map(dv_date_distance, leg.burns)
    outputs = _dsm_outputs("", last) | {"revolutions": leg.revolutions + zero}
    if earlier:
        first_made = leg.burns[0].made
        outputs |= _dsm_outputs(
            "", (earlier[0][0] + last[0], *chosen(first_made, earlier[0][1:], last[1:]))
        )
        outputs |= _dsm_outputs("second_", chosen(first_made, last, (zero, NAN, NAN)))
    return outputs


def _dsm_outputs(prefix: str, values: tuple[float, ...]) -> dict[str, Any]:
    names = (f"{prefix}dsm_{name}" for name in ("dv", "date", "sun_distance"))
    return dict(zip(names, values, strict=True))


def _earth(setting: Setting) -> MovingBody:
    """Return Earth's ephemeris over the arrival dates, whether or not the trajectory visits it."""
    earth = Target(PLANETS["earth"], Ephemeris(399, over_de440(setting.ephemeris)))
    visit = setting.visits[-1]._replace(bodies=np.zeros(1, int))
    return MovingBody(BodyTables(Targets([earth], BODIES["sun"]), [visit]), visit.role, 0.0)


def _end_burn_outputs(end: str, burn: BurnCost) -> dict[str, Any]:
    cost = {f"{end}_dv": burn.dv, f"{end}_dv_penalty": burn.penalty}
    return cost | {f"{end}_{name}": getattr(burn, name) for name in _BURN_FIELDS}


DEFAULT_OUTPUTS = (
    *("c3", "rla", "dla", "arrival", "time_of_flight", "transfer_type", "arrival_v_inf"),
    *("arrival_right_ascension", "arrival_declination"),
    *("departure_dv", "arrival_dv", "total_dv", "launch_mass", "delivered_mass"),
    *("departure_raan", "departure_argp", "departure_gravity_loss", "arrival_gravity_loss"),
    *("entry_speed", "dsm_dv", "dsm_date", "dsm_sun_distance", "revolutions"),
    *("second_dsm_dv", "second_dsm_date", "second_dsm_sun_distance", "arrival_periapsis_altitude"),
)
_NEEDS_ORBIT_SEARCH = "inclination, with raan, argp, apoapsis_altitude or departure_burns"
_NEEDS_CAPTURE_SEARCH = "arrival_inclination, with arrival_burns or an ellipse of free declination"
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
        Vector,
        vector("departure_r", q.KM, "first position, from the central body in ICRF", ON_CONICS),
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
    departure_raan: Annotated[
        float | None, q.wrapping("parking orbit's RAAN").but(needs=_NEEDS_ORBIT_SEARCH)
    ]
    departure_argp: Annotated[
        float | None,
        q.wrapping("parking orbit's argument of periapsis").but(needs=_NEEDS_ORBIT_SEARCH),
    ]
    departure_true_anomaly: Annotated[
        float | None, q.wrapping("true anomaly at departure").but(needs=_NEEDS_ORBIT_SEARCH)
    ]

    arrival_v_inf: Annotated[float, "Arrival", Quantity(q.SPEED, "arrival excess speed")]
    arrival_right_ascension: Annotated[
        float, q.wrapping("right ascension of the arrival asymptote")
    ]
    arrival_declination: Annotated[
        float, Quantity(q.DEGREES, "declination of the arrival asymptote")
    ]
    arrival_periapsis_altitude: Annotated[
        float | None,
        Quantity(q.KM, "periapsis altitude of a B-plane target", needs="b_dot_t", recent=True),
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
        float | None, q.wrapping("capture orbit's RAAN").but(needs=_NEEDS_CAPTURE_SEARCH)
    ]
    arrival_argp: Annotated[
        float | None,
        q.wrapping("capture orbit's argument of periapsis").but(needs=_NEEDS_CAPTURE_SEARCH),
    ]
    arrival_true_anomaly: Annotated[
        float | None, q.wrapping("true anomaly at capture").but(needs=_NEEDS_CAPTURE_SEARCH)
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

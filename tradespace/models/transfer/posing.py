"""Conversion of a transfer model's inputs into a trajectory `Problem`, and the call to solve it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tradespace.astro.twobody import lpip
from tradespace.astro.twobody.aiming import b_plane_target
from tradespace.astro.twobody.oblateness import secular_rates
from tradespace.bodies.body_states import MovingBody
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.dynamics.gravity import SolarSystem
from tradespace.models.declaration import Record, Setting
from tradespace.models.transfer.burn_checks import default_dsm_margin
from tradespace.models.transfer.end_inputs import (
    CAPTURE,
    ENTRY,
    ORBIT,
    RENDEZVOUS,
    V_INF,
    EndInputs,
)
from tradespace.numerics.choice import is_equal, one, where
from tradespace.numerics.elementary import NAN, sincos_inclination, wrap
from tradespace.trajectories.electric import Electric, Engine, Limits
from tradespace.trajectories.ends import End
from tradespace.trajectories.legs import Leg, Span, spans_of
from tradespace.trajectories.problem import Bound, Formulation, Problem, Variables
from tradespace.trajectories.shooting.paths import OUTCOME
from tradespace.trajectories.shooting.problem import MAX_DATE_SHIFT
from tradespace.trajectories.solve import solve
from tradespace.trajectories.trajectory import Trajectory

LegsOf = Callable[[Setting, Any], list[Leg]]
_ROUNDING = 1.0  # seconds. The ephemeris extends this far past the dates, for rounding.
_THRUST_RATIOS = {"thrust": "thrust_to_weight", "arrival_thrust": "arrival_thrust_to_weight"}


def solve_transfer(setting: Setting, given: Any, legs_of: LegsOf) -> Trajectory:
    """Pose and solve the trajectory whose legs `legs_of` reads from a model's inputs."""
    shared, values = setting.split_cell_values(given)
    # A thrust in newtons becomes a thrust-to-weight ratio only once the masses are known. They
    # depend on the manoeuvres, so the optimiser is not given that ratio.
    for newtons in _THRUST_RATIOS.keys() & values.keys():
        values.pop(_THRUST_RATIOS[newtons], None)
    problem, switches = pose_problem(setting, given, legs_of), {}
    for k, leg in enumerate(problem.legs):
        name = f"deep_space_burns_{k + 1}" if setting.legs else "deep_space_burns"
        if leg.deep_space_burns is not None and name not in setting.zeros:
            switches[k] = name
    formulation = Formulation(
        pose=partial(_pose_from_values, shared, type(given), legs_of),
        inputs=tuple(values),
        switches=switches,
        doubled=frozenset(k for k, name in switches.items() if name in setting.twos),
        constraints=partial(_bounds, shared) if setting.constraints else None,
    )
    return solve(problem, formulation, values, setting.variables)


def _pose_from_values(
    setting: Setting, record: type[Record], legs_of: LegsOf, values: dict[str, Any]
) -> Problem:
    """Pose the problem from named values, so that an optimiser can trace it on its own symbols."""
    return pose_problem(setting.of_cell(values), record.given(values), legs_of)


def _bounds(setting: Setting, values: dict[str, Any], variables: Variables) -> Sequence[Bound]:
    """Trace the study's constraints with the trajectory's variables held at these values."""
    assert setting.constraints is not None
    fixed = replace(setting, variables=variables, constraints=None, integrated=OUTCOME in variables)
    return setting.constraints(fixed, values)


def pose_problem(setting: Setting, given: Any, legs_of: LegsOf) -> Problem:
    """Build the trajectory problem from a model's inputs, without solving it."""
    assert setting.tables is not None
    legs = legs_of(setting, given)
    roles = [f"to_{k}" for k in range(1, setting.legs + 1)] or ["target"]
    origin = MovingBody(setting.tables, "origin", given.origin)
    spans = spans_of(origin, given.departure, legs, roles, getattr(given, "arrival", None))
    return Problem(
        centre=setting.body,
        legs=legs,
        spans=spans,
        departure=_departure(given, spans[0]),
        arrival=arrival_end(given),
        is_tour=bool(setting.legs),
        motion=getattr(given, "motion", lpip.PROGRADE),
        max_c3=given.max_c3,
        dsm_margin=_given_or(given.dsm_margin, default_dsm_margin(setting)),
        vehicles=setting.vehicles,
        vehicle=setting.vehicle_index,
        specific_impulse=given.specific_impulse,
        system=_solar_system(setting) if setting.integrated else None,
        oblateness=_given_or(given.oblateness, 0.0),
        electric=_electric(setting, given),
    )


def _electric(setting: Setting, given: Any) -> Electric | None:
    if setting.engine is None:
        return None
    numbers = {key: getattr(given, f"engine_{key}") for key in Engine._fields}
    return Electric(
        propulsion=setting.engine,
        engine=Engine(**{key: value for key, value in numbers.items() if value is not None}),
        initial_mass=_given_or(given.initial_mass, NAN),
        max_arrival_v_inf=_given_or(given.max_arrival_v_inf, 0.0),
        launch_coast=SECONDS_PER_DAY * _given_or(given.launch_coast, 0.0),
        limits_in_icrf=setting.frame == "icrf" and setting.engine.limits.dla != Limits().dla,
    )


def _given_or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def _solar_system(setting: Setting) -> SolarSystem:
    """Build the force model over the study's dates, allowing for shifts of a tour's flybys."""
    assert setting.targets is not None
    margin = _ROUNDING + MAX_DATE_SHIFT * (setting.legs > 1)
    first = min(visit.dates.first for visit in setting.visits) - margin
    last = max(visit.dates.last for visit in setting.visits) + margin
    bodies = setting.body, *(target.body for target in setting.targets.members)
    return SolarSystem(setting.ephemeris, (first, last), bodies)


def _departure(given: EndInputs, span: Span) -> End:
    """Describe the departure, with the parking orbit precessed by J2 from any `orbit_epoch`."""
    raan, argp, mode = given.raan, given.argp, given.departure_mode
    if given.orbit_epoch is not None:
        body, apoapsis = span.origin, _given_or(given.apoapsis_altitude, given.altitude)
        radii = body.radius + given.altitude, body.radius + apoapsis
        _, cos_i = sincos_inclination(one(given.inclination))
        raan_rate, argp_rate = secular_rates(body.mu, body.oblateness, *radii, cos_i)
        elapsed = span.start_date - given.orbit_epoch
        raan = None if raan is None else wrap(raan + raan_rate * elapsed)
        argp = None if argp is None else wrap(argp + argp_rate * elapsed)
    return End(
        leg=lpip.DEPARTURE,
        altitude=given.altitude,
        apoapsis_altitude=given.apoapsis_altitude,
        inclination=given.inclination,
        safe_altitude=given.safe_altitude,
        burns=given.departure_burns,
        transfer_apoapsis_altitude=given.transfer_apoapsis_altitude,
        engine=(given.thrust_to_weight, given.departure_specific_impulse, given.steering),
        raan=raan,
        argp=argp,
        in_orbit=None if mode is None else is_equal(mode, ORBIT),
        counts_v_inf=0.0 if mode is None else is_equal(mode, V_INF),
        opportunity=_given_or(given.opportunity, NAN),
    )


def arrival_end(given: EndInputs) -> End:
    mode, entry = given.arrival_mode, (NAN, NAN)
    aiming_radius, angle = None, _given_or(given.b_plane_angle, NAN)
    if given.b_dot_t is not None:
        aiming_radius, angle = b_plane_target(given.b_dot_t, one(given.b_dot_r))
    if mode is not None and given.entry_flight_path_angle is not None:
        altitude = where(is_equal(mode, ENTRY), one(given.entry_altitude), NAN)
        entry = altitude, given.entry_flight_path_angle
    return End(
        leg=lpip.ARRIVAL,
        altitude=_given_or(given.arrival_altitude, NAN),
        apoapsis_altitude=given.arrival_apoapsis_altitude,
        inclination=given.arrival_inclination,
        safe_altitude=given.arrival_safe_altitude,
        burns=given.arrival_burns,
        transfer_apoapsis_altitude=given.arrival_transfer_apoapsis_altitude,
        engine=(given.arrival_thrust_to_weight, given.specific_impulse, given.arrival_steering),
        periapsis_declination=given.arrival_periapsis_declination,
        aiming_radius=aiming_radius,
        in_orbit=None if mode is None else is_equal(mode, CAPTURE),
        counts_v_inf=0.0 if mode is None else is_equal(mode, RENDEZVOUS),
        entry=entry,
        b_plane_angle=angle,
    )

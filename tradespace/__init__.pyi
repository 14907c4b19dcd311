# Made by docs/stubs.py, from the declarations. Edit those, and run it again.

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import xarray as xr
from numpy.typing import ArrayLike

from tradespace import kernels, plots
from tradespace.api import (
    load,
    opportunities,
    period,
    report,
    run,
    save,
    status_names,
    trajectory,
    view,
)
from tradespace.errors import IncompleteResultError, RunError, StudyError
from tradespace.plugins.decorators import function, model
from tradespace.version import __version__

__all__ = [
    "IncompleteResultError",
    "RunError",
    "StudyError",
    "__version__",
    "conic",
    "entry",
    "flyby",
    "free_return",
    "function",
    "hyperbola",
    "injection",
    "kernels",
    "launch",
    "libration",
    "load",
    "model",
    "nrho",
    "opportunities",
    "orbit_burn",
    "periapsis_burn",
    "period",
    "plots",
    "porkchop",
    "report",
    "run",
    "save",
    "status_names",
    "tour",
    "trajectory",
    "view",
]

class _Time(Protocol):
    @property
    def jd1(self) -> Any: ...

_Numbers: TypeAlias = ArrayLike | dt.timedelta | Sequence[Any]
_Dates: TypeAlias = ArrayLike | dt.date | _Time | Sequence[Any]
_Targets: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]
_File: TypeAlias = str | os.PathLike[str]

def hyperbola(
    *,
    c3: _Numbers | None = None,
    v_inf: _Numbers | None = None,
    rla: _Numbers | None = None,
    dla: _Numbers | None = None,
    v_inf_x: _Numbers | None = None,
    v_inf_y: _Numbers | None = None,
    v_inf_z: _Numbers | None = None,
    altitude: _Numbers | None = None,
    periapsis_radius: _Numbers | None = None,
    periapsis_declination: _Numbers | None = None,
    b_plane_angle: _Numbers | None = None,
    b_dot_t: _Numbers | None = None,
    b_dot_r: _Numbers | None = None,
    leg: Literal["departure", "arrival"] | ArrayLike | None = None,
    motion: Literal["prograde", "retrograde"] | ArrayLike | None = None,
    sample_radius: _Numbers | None = None,
    sample_time: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    epoch: _Dates | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """A departure or arrival hyperbola from its asymptote and a periapsis or B-plane target.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    c3: characteristic energy C3 (km^2/s^2)
    v_inf: hyperbolic excess speed (km/s)
    rla: right ascension of the asymptote (deg)
    dla: declination of the asymptote (deg)
    v_inf_x: hyperbolic excess velocity, x (km/s)
    v_inf_y: hyperbolic excess velocity, y (km/s)
    v_inf_z: hyperbolic excess velocity, z (km/s)
    altitude: periapsis altitude (km)
    periapsis_radius: periapsis radius (km)
    periapsis_declination: periapsis declination (deg)
    b_plane_angle: B-plane angle, from T towards R (deg)
    b_dot_t: B·T (km)
    b_dot_r: B·R (km)
    leg: leaving or reaching the body
    motion: sense of motion
    sample_radius: radius of the sample (km)
    sample_time: time of the sample, negative before periapsis (s)
    outputs: any of c3, v_inf, rla, dla, altitude, periapsis_radius, a, e,
    semi_latus_rectum, v_periapsis, turn_angle, beta, center_declination, declination_min,
    declination_max, periapsis_declination, phi, inclination, raan, argp, p_x, p_y, p_z,
    q_x, q_y, q_z, w_x, w_y, w_z, aiming_radius, b_plane_angle, b_dot_t, b_dot_r,
    sample_radius, true_anomaly, flight_path_angle, time_from_periapsis, r_x, r_y, r_z,
    v_x, v_y, v_z
    """

def injection(
    *,
    c3: _Numbers | None = None,
    v_inf: _Numbers | None = None,
    rla: _Numbers | None = None,
    dla: _Numbers | None = None,
    v_inf_x: _Numbers | None = None,
    v_inf_y: _Numbers | None = None,
    v_inf_z: _Numbers | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    opportunity: _Numbers | None = None,
    raan: _Numbers | None = None,
    anomaly_offset: _Numbers | None = None,
    ignition_delay: _Numbers | None = None,
    thrust_to_weight: _Numbers | None = None,
    thrust: _Numbers | None = None,
    specific_impulse: _Numbers | None = None,
    steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    epoch: _Dates | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """A single burn from a circular parking orbit to a departure asymptote.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    c3: characteristic energy C3 (km^2/s^2)
    v_inf: hyperbolic excess speed (km/s)
    rla: right ascension of the asymptote (deg)
    dla: declination of the asymptote (deg)
    v_inf_x: hyperbolic excess velocity, x (km/s)
    v_inf_y: hyperbolic excess velocity, y (km/s)
    v_inf_z: hyperbolic excess velocity, z (km/s)
    altitude: parking orbit's altitude (km)
    inclination: parking orbit's inclination (deg)
    opportunity: which of the two parking planes
    raan: parking orbit's RAAN (deg)
    anomaly_offset: angle by which the burn is late; 0 if unset (deg)
    ignition_delay: time by which the burn is late (s)
    thrust_to_weight: thrust over Earth weight at ignition
    thrust: thrust, in place of its thrust to weight (N)
    specific_impulse: specific impulse (s)
    steering: direction of thrust; velocity if unset
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of c3, v_inf, rla, dla, park_radius, park_speed, park_period,
    inclination, raan, arglat, r_x, r_y, r_z, v_park_x, v_park_y, v_park_z, hyperbola_a,
    hyperbola_e, hyperbola_inclination, hyperbola_raan, hyperbola_argp,
    hyperbola_true_anomaly, hyperbola_arglat, periapsis_declination, min_altitude,
    hyperbola_speed, v_x, v_y, v_z, dv, dv_x, dv_y, dv_z, dv_penalty, coplanar,
    out_of_plane_angle, anomaly_offset, ignition_delay, gravity_loss, finite_dv, burn_time
    """

def periapsis_burn(
    *,
    c3: _Numbers | None = None,
    v_inf: _Numbers | None = None,
    rla: _Numbers | None = None,
    dla: _Numbers | None = None,
    v_inf_x: _Numbers | None = None,
    v_inf_y: _Numbers | None = None,
    v_inf_z: _Numbers | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    periapsis_declination: _Numbers | None = None,
    leg: Literal["departure", "arrival"] | ArrayLike | None = None,
    apoapsis_altitude: _Numbers | None = None,
    thrust_to_weight: _Numbers | None = None,
    thrust: _Numbers | None = None,
    specific_impulse: _Numbers | None = None,
    steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    epoch: _Dates | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Escape or capture by one burn at a periapsis of chosen declination.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    c3: characteristic energy C3 (km^2/s^2)
    v_inf: hyperbolic excess speed (km/s)
    rla: right ascension of the asymptote (deg)
    dla: declination of the asymptote (deg)
    v_inf_x: hyperbolic excess velocity, x (km/s)
    v_inf_y: hyperbolic excess velocity, y (km/s)
    v_inf_z: hyperbolic excess velocity, z (km/s)
    altitude: periapsis altitude (km)
    inclination: orbit's inclination (deg)
    periapsis_declination: periapsis declination (deg)
    leg: leaving or reaching the body
    apoapsis_altitude: orbit's apoapsis altitude; circular if unset (km)
    thrust_to_weight: thrust over Earth weight at ignition
    thrust: thrust, in place of its thrust to weight (N)
    specific_impulse: specific impulse (s)
    steering: direction of thrust; velocity if unset
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of c3, v_inf, rla, dla, beta, declination_min, declination_max, raan,
    hyperbola_inclination, v_periapsis, r_x, r_y, r_z, v_x, v_y, v_z, dv, dv_x, dv_y,
    dv_z, dv_penalty, plane_change, gravity_loss, finite_dv, burn_time
    """

def orbit_burn(
    *,
    c3: _Numbers | None = None,
    v_inf: _Numbers | None = None,
    rla: _Numbers | None = None,
    dla: _Numbers | None = None,
    v_inf_x: _Numbers | None = None,
    v_inf_y: _Numbers | None = None,
    v_inf_z: _Numbers | None = None,
    leg: Literal["departure", "arrival"] | ArrayLike | None = None,
    altitude: _Numbers | None = None,
    apoapsis_altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    raan: _Numbers | None = None,
    argp: _Numbers | None = None,
    periapsis_declination: _Numbers | None = None,
    true_anomaly: _Numbers | None = None,
    burn_point: Literal["anywhere", "periapsis"] | ArrayLike | None = None,
    safe_altitude: _Numbers | None = None,
    burns: _Numbers | None = None,
    transfer_apoapsis_altitude: _Numbers | None = None,
    thrust_to_weight: _Numbers | None = None,
    thrust: _Numbers | None = None,
    specific_impulse: _Numbers | None = None,
    steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    epoch: _Dates | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Escape from any closed orbit, or capture into one, at the burn point of least Δv.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    c3: characteristic energy C3 (km^2/s^2)
    v_inf: hyperbolic excess speed (km/s)
    rla: right ascension of the asymptote (deg)
    dla: declination of the asymptote (deg)
    v_inf_x: hyperbolic excess velocity, x (km/s)
    v_inf_y: hyperbolic excess velocity, y (km/s)
    v_inf_z: hyperbolic excess velocity, z (km/s)
    leg: leaving or reaching the body
    altitude: periapsis altitude (km)
    apoapsis_altitude: orbit's apoapsis altitude; circular if unset (km)
    inclination: orbit's inclination (deg)
    raan: orbit's RAAN (deg)
    argp: orbit's argument of periapsis (deg)
    periapsis_declination: periapsis declination (deg)
    true_anomaly: true anomaly at which the orbit is left or joined (deg)
    burn_point: periapsis holds it to one that the hyperbola shares
    safe_altitude: lowest altitude allowed; the orbit's periapsis if unset (km)
    burns: number of burns
    transfer_apoapsis_altitude: altitude at which three burns turn the plane (km)
    thrust_to_weight: thrust over Earth weight at ignition
    thrust: thrust, in place of its thrust to weight (N)
    specific_impulse: specific impulse (s)
    steering: direction of thrust; velocity if unset
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of c3, v_inf, rla, dla, raan, argp, periapsis_declination, true_anomaly,
    r_x, r_y, r_z, v_park_x, v_park_y, v_park_z, v_x, v_y, v_z, min_altitude, dv,
    dv_penalty, dv_1, dv_2, dv_3, sequence_time, gravity_loss, finite_dv, burn_time
    """

def conic(
    *,
    radius: _Numbers | None = None,
    speed: _Numbers | None = None,
    flight_path_angle: _Numbers | None = None,
    h: _Numbers | None = None,
    e: _Numbers | None = None,
    true_anomaly: _Numbers | None = None,
    elapsed: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """An ellipse, parabola or hyperbola from one point on it, and that point some time
    later.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    radius: radius (km)
    speed: speed (km/s)
    flight_path_angle: flight path angle (deg)
    h: specific angular momentum (km^2/s)
    e: eccentricity
    true_anomaly: true anomaly (deg)
    elapsed: time since the given point (s)
    outputs: any of h, e, a, semi_latus_rectum, periapsis_radius, c3, energy, period,
    turn_angle, aiming_radius, asymptote_anomaly, true_anomaly, final_true_anomaly,
    final_radius, final_speed, final_flight_path_angle, time_from_periapsis, r_x, r_y,
    v_x, v_y
    """

def flyby(
    *,
    v_inf: _Numbers | None = None,
    c3: _Numbers | None = None,
    altitude: _Numbers | None = None,
    periapsis_radius: _Numbers | None = None,
    e: _Numbers | None = None,
    turn_angle: _Numbers | None = None,
    aiming_radius: _Numbers | None = None,
    zone_radius: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """An unpowered flyby: its turn angle, and the time spent inside a given radius.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    v_inf: hyperbolic excess speed (km/s)
    c3: characteristic energy C3 (km^2/s^2)
    altitude: periapsis altitude (km)
    periapsis_radius: periapsis radius (km)
    e: eccentricity
    turn_angle: turn angle (deg)
    aiming_radius: aiming radius b (km)
    zone_radius: radius of the zone (km)
    outputs: any of v_inf, c3, altitude, periapsis_radius, e, turn_angle, aiming_radius,
    a, semi_latus_rectum, v_periapsis, flyby_dv, zone_anomaly, time_in_zone
    """

def porkchop(
    *,
    origin: _Targets | None = None,
    target: _Targets | None = None,
    departure: _Dates | None = None,
    arrival: _Dates | None = None,
    time_of_flight: _Numbers | None = None,
    deep_space_burns: _Numbers | None = None,
    revolutions: _Numbers | None = None,
    branch: Literal["low", "high"] | ArrayLike | None = None,
    motion: Literal["prograde", "retrograde"] | ArrayLike | None = None,
    dsm_margin: _Numbers | None = None,
    max_c3: _Numbers | None = None,
    launch_coast: _Numbers | None = None,
    max_arrival_v_inf: _Numbers | None = None,
    departure_mode: Literal["orbit", "v_inf", "launcher"] | ArrayLike | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    apoapsis_altitude: _Numbers | None = None,
    raan: _Numbers | None = None,
    argp: _Numbers | None = None,
    orbit_epoch: _Dates | None = None,
    safe_altitude: _Numbers | None = None,
    departure_burns: _Numbers | None = None,
    transfer_apoapsis_altitude: _Numbers | None = None,
    thrust_to_weight: _Numbers | None = None,
    thrust: _Numbers | None = None,
    departure_specific_impulse: _Numbers | None = None,
    steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    arrival_mode: Literal["capture", "flyby", "entry", "rendezvous"] | ArrayLike | None = None,
    arrival_altitude: _Numbers | None = None,
    arrival_apoapsis_altitude: _Numbers | None = None,
    arrival_inclination: _Numbers | None = None,
    arrival_periapsis_declination: _Numbers | None = None,
    arrival_safe_altitude: _Numbers | None = None,
    arrival_burns: _Numbers | None = None,
    arrival_transfer_apoapsis_altitude: _Numbers | None = None,
    arrival_thrust_to_weight: _Numbers | None = None,
    arrival_thrust: _Numbers | None = None,
    specific_impulse: _Numbers | None = None,
    arrival_steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    entry_altitude: _Numbers | None = None,
    initial_mass: _Numbers | None = None,
    dynamics: Literal["conic", "integrated"] | ArrayLike | None = None,
    oblateness: _Numbers | None = None,
    opportunity: _Numbers | None = None,
    b_plane_angle: _Numbers | None = None,
    entry_flight_path_angle: _Numbers | None = None,
    b_dot_t: _Numbers | None = None,
    b_dot_r: _Numbers | None = None,
    landing_latitude: _Numbers | None = None,
    landing_longitude: _Numbers | None = None,
    landing_delay: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    ephemeris: _File | Sequence[_File] | None = None,
    vehicle: _File | Mapping[str, Any] | Sequence[_File | Mapping[str, Any]] | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    navigation: Mapping[str, Any] | None = None,
    engine: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """A transfer between two bodies on given dates, with its Δv from parking orbit to
    capture.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    origin: planet or small body left
    target: planet or small body reached
    departure: departure date
    arrival: arrival date
    time_of_flight: time of flight (d)
    deep_space_burns: deep-space manoeuvres allowed; none if unset
    revolutions: whole revolutions
    branch: energy of a multi-revolution arc
    motion: sense about the ecliptic's pole, or a central planet's
    dsm_margin: least time from a deep-space burn to an end of its leg; about the Sun, 10
    if unset (d)
    max_c3: greatest C3, which burns keep within (km^2/s^2)
    launch_coast: time after launch for which the engine is off (d)
    max_arrival_v_inf: greatest arrival excess speed; 0 if unset (km/s)
    departure_mode: what departure_dv counts; orbit if unset
    altitude: parking orbit's altitude (km)
    inclination: parking orbit's inclination; coplanar if unset (deg)
    apoapsis_altitude: its apoapsis altitude; circular if unset (km)
    raan: its RAAN; chosen if unset (deg)
    argp: its argument of periapsis; chosen if unset (deg)
    orbit_epoch: date of those, from which J2 turns them
    safe_altitude: lowest altitude allowed; the orbit's periapsis if unset (km)
    departure_burns: number of burns
    transfer_apoapsis_altitude: altitude at which three burns turn the plane (km)
    thrust_to_weight: thrust over Earth weight at ignition
    thrust: thrust, in place of its thrust to weight (N)
    departure_specific_impulse: specific impulse of the departure burn (s)
    steering: direction of thrust; velocity if unset
    arrival_mode: how the trip ends; capture if unset
    arrival_altitude: capture periapsis altitude (km)
    arrival_apoapsis_altitude: capture apoapsis altitude; circular if unset (km)
    arrival_inclination: capture orbit's inclination (deg)
    arrival_periapsis_declination: capture periapsis declination (deg)
    arrival_safe_altitude: lowest altitude allowed; the orbit's periapsis if unset (km)
    arrival_burns: number of burns
    arrival_transfer_apoapsis_altitude: altitude at which three burns turn the plane (km)
    arrival_thrust_to_weight: thrust over Earth weight at ignition
    arrival_thrust: thrust of the capture burn, in place of its thrust to weight (N)
    specific_impulse: specific impulse of the capture burn (s)
    arrival_steering: direction of thrust; velocity if unset
    entry_altitude: altitude of the entry interface (km)
    initial_mass: mass from which the budget or the engine starts (kg)
    dynamics: how the path is computed; if unset, conic except to or from the Moon
    oblateness: whether an integrated path feels its two ends' J2
    opportunity: which of the two parking planes
    b_plane_angle: B-plane angle, from T towards R (deg)
    entry_flight_path_angle: inertial flight path angle at entry (deg)
    b_dot_t: B·T at arrival (km)
    b_dot_r: B·R at arrival (km)
    landing_latitude: landing site's planetocentric latitude (deg)
    landing_longitude: landing site's east longitude (deg)
    landing_delay: time from arrival to landing; 0 if unset (d)
    outputs: any of arrival, time_of_flight, departure_r_x, departure_r_y, departure_r_z,
    departure_v_x, departure_v_y, departure_v_z, transfer_angle, transfer_type,
    min_sun_distance, revolutions, dsm_dv, dsm_date, dsm_sun_distance, second_dsm_dv,
    second_dsm_date, second_dsm_sun_distance, c3, v_inf, rla, dla, departure_dv,
    departure_dv_penalty, departure_gravity_loss, departure_burn_time, departure_raan,
    departure_argp, departure_true_anomaly, arrival_v_inf, arrival_right_ascension,
    arrival_declination, arrival_periapsis_altitude, arrival_dv, arrival_dv_penalty,
    arrival_gravity_loss, arrival_burn_time, arrival_raan, arrival_argp,
    arrival_true_anomaly, entry_speed, solar_longitude, sun_range, earth_range,
    sun_earth_probe_angle, approach_phase_angle, total_dv, launch_mass, delivered_mass,
    inclination, opportunity, r_x, r_y, r_z, v_x, v_y, v_z, arrival_c3,
    arrival_inclination, b_plane_angle, b_dot_t, b_dot_r, arrival_r_x, arrival_r_y,
    arrival_r_z, arrival_v_x, arrival_v_y, arrival_v_z, shadow_time, longest_shadow,
    sun_elevation, earth_elevation, local_solar_time
    """

def launch(
    *,
    c3: _Numbers | None = None,
    v_inf: _Numbers | None = None,
    rla: _Numbers | None = None,
    dla: _Numbers | None = None,
    v_inf_x: _Numbers | None = None,
    v_inf_y: _Numbers | None = None,
    v_inf_z: _Numbers | None = None,
    site: Literal[
        "cape_canaveral",
        "kennedy",
        "vandenberg",
        "kourou",
        "baikonur",
        "tanegashima",
        "wenchang",
        "sriharikota",
    ]
    | ArrayLike
    | None = None,
    latitude: _Numbers | None = None,
    longitude: _Numbers | None = None,
    day: _Dates | None = None,
    launch_azimuth: _Numbers | None = None,
    relative_azimuth: _Numbers | None = None,
    liftoff_time: _Numbers | None = None,
    opportunity: _Numbers | None = None,
    motion: Literal["prograde", "retrograde"] | ArrayLike | None = None,
    altitude: _Numbers | None = None,
    ascent_angle: _Numbers | None = None,
    ascent_time: _Numbers | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The lift-off time, azimuth and parking-orbit coast that reach a departure asymptote.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    c3: characteristic energy C3 (km^2/s^2)
    v_inf: hyperbolic excess speed (km/s)
    rla: right ascension of the asymptote (deg)
    dla: declination of the asymptote (deg)
    v_inf_x: hyperbolic excess velocity, x (km/s)
    v_inf_y: hyperbolic excess velocity, y (km/s)
    v_inf_z: hyperbolic excess velocity, z (km/s)
    site: launch site
    latitude: site's geodetic latitude (deg)
    longitude: site's east longitude (deg)
    day: day of lift-off
    launch_azimuth: inertial launch azimuth (deg)
    relative_azimuth: launch azimuth over the ground (deg)
    liftoff_time: lift-off, after 00:00 UTC (s)
    opportunity: which of the two parking planes
    motion: sense of motion; prograde if unset
    altitude: parking orbit's altitude (km)
    ascent_angle: arc from lift-off to the parking orbit (deg)
    ascent_time: time from lift-off to the parking orbit (s)
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of c3, v_inf, rla, dla, latitude, longitude, liftoff_utc, liftoff_time,
    launch_azimuth, relative_azimuth, opportunity, inclination, raan, coast_angle,
    coast_time, injection_utc, injection_latitude, injection_longitude, dv, r_x, r_y, r_z,
    v_x, v_y, v_z
    """

def entry(
    *,
    c3: _Numbers | None = None,
    v_inf: _Numbers | None = None,
    rla: _Numbers | None = None,
    dla: _Numbers | None = None,
    v_inf_x: _Numbers | None = None,
    v_inf_y: _Numbers | None = None,
    v_inf_z: _Numbers | None = None,
    entry_altitude: _Numbers | None = None,
    entry_radius: _Numbers | None = None,
    entry_flight_path_angle: _Numbers | None = None,
    b_plane_angle: _Numbers | None = None,
    b_dot_t: _Numbers | None = None,
    b_dot_r: _Numbers | None = None,
    entry_latitude: _Numbers | None = None,
    motion: Literal["prograde", "retrograde"] | ArrayLike | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    epoch: _Dates | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The inertial and relative states at the entry interface, and the latitudes within
    reach.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    c3: characteristic energy C3 (km^2/s^2)
    v_inf: hyperbolic excess speed (km/s)
    rla: right ascension of the asymptote (deg)
    dla: declination of the asymptote (deg)
    v_inf_x: hyperbolic excess velocity, x (km/s)
    v_inf_y: hyperbolic excess velocity, y (km/s)
    v_inf_z: hyperbolic excess velocity, z (km/s)
    entry_altitude: altitude of the entry interface (km)
    entry_radius: radius of the entry interface (km)
    entry_flight_path_angle: inertial flight path angle (deg)
    b_plane_angle: B-plane angle, from T towards R (deg)
    b_dot_t: B·T (km)
    b_dot_r: B·R (km)
    entry_latitude: planetocentric latitude of entry (deg)
    motion: sense of motion
    outputs: any of c3, v_inf, rla, dla, periapsis_altitude, inclination, b_plane_angle,
    b_dot_t, b_dot_r, entry_altitude, entry_radius, entry_latitude, latitude_min,
    latitude_max, entry_speed, entry_flight_path_angle, entry_azimuth, r_x, r_y, r_z, v_x,
    v_y, v_z, relative_speed, relative_flight_path_angle, relative_azimuth
    """

def tour(
    *,
    origin: _Targets | None = None,
    departure: _Dates | None = None,
    arrival: _Dates | None = None,
    dsm_margin: _Numbers | None = None,
    max_c3: _Numbers | None = None,
    launch_coast: _Numbers | None = None,
    max_arrival_v_inf: _Numbers | None = None,
    departure_mode: Literal["orbit", "v_inf", "launcher"] | ArrayLike | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    apoapsis_altitude: _Numbers | None = None,
    raan: _Numbers | None = None,
    argp: _Numbers | None = None,
    orbit_epoch: _Dates | None = None,
    safe_altitude: _Numbers | None = None,
    departure_burns: _Numbers | None = None,
    transfer_apoapsis_altitude: _Numbers | None = None,
    thrust_to_weight: _Numbers | None = None,
    thrust: _Numbers | None = None,
    departure_specific_impulse: _Numbers | None = None,
    steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    arrival_mode: Literal["capture", "flyby", "entry", "rendezvous"] | ArrayLike | None = None,
    arrival_altitude: _Numbers | None = None,
    arrival_apoapsis_altitude: _Numbers | None = None,
    arrival_inclination: _Numbers | None = None,
    arrival_periapsis_declination: _Numbers | None = None,
    arrival_safe_altitude: _Numbers | None = None,
    arrival_burns: _Numbers | None = None,
    arrival_transfer_apoapsis_altitude: _Numbers | None = None,
    arrival_thrust_to_weight: _Numbers | None = None,
    arrival_thrust: _Numbers | None = None,
    specific_impulse: _Numbers | None = None,
    arrival_steering: Literal["velocity", "fixed"] | ArrayLike | None = None,
    entry_altitude: _Numbers | None = None,
    initial_mass: _Numbers | None = None,
    dynamics: Literal["conic", "integrated"] | ArrayLike | None = None,
    oblateness: _Numbers | None = None,
    opportunity: _Numbers | None = None,
    b_plane_angle: _Numbers | None = None,
    entry_flight_path_angle: _Numbers | None = None,
    b_dot_t: _Numbers | None = None,
    b_dot_r: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    frame: Literal["equatorial", "icrf"] | None = None,
    ephemeris: _File | Sequence[_File] | None = None,
    vehicle: _File | Mapping[str, Any] | Sequence[_File | Mapping[str, Any]] | None = None,
    legs: Sequence[Mapping[str, Any]] | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    navigation: Mapping[str, Any] | None = None,
    engine: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """A trajectory of several legs between bodies, joined by powered flybys or stays.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    origin: planet or small body left
    departure: departure date
    arrival: arrival date
    dsm_margin: least time from a deep-space burn to an end of its leg; about the Sun, 10
    if unset (d)
    max_c3: greatest C3, which burns keep within (km^2/s^2)
    launch_coast: time after launch for which the engine is off (d)
    max_arrival_v_inf: greatest arrival excess speed; 0 if unset (km/s)
    departure_mode: what departure_dv counts; orbit if unset
    altitude: parking orbit's altitude (km)
    inclination: parking orbit's inclination; coplanar if unset (deg)
    apoapsis_altitude: its apoapsis altitude; circular if unset (km)
    raan: its RAAN; chosen if unset (deg)
    argp: its argument of periapsis; chosen if unset (deg)
    orbit_epoch: date of those, from which J2 turns them
    safe_altitude: lowest altitude allowed; the orbit's periapsis if unset (km)
    departure_burns: number of burns
    transfer_apoapsis_altitude: altitude at which three burns turn the plane (km)
    thrust_to_weight: thrust over Earth weight at ignition
    thrust: thrust, in place of its thrust to weight (N)
    departure_specific_impulse: specific impulse of the departure burn (s)
    steering: direction of thrust; velocity if unset
    arrival_mode: how the trip ends; capture if unset
    arrival_altitude: capture periapsis altitude (km)
    arrival_apoapsis_altitude: capture apoapsis altitude; circular if unset (km)
    arrival_inclination: capture orbit's inclination (deg)
    arrival_periapsis_declination: capture periapsis declination (deg)
    arrival_safe_altitude: lowest altitude allowed; the orbit's periapsis if unset (km)
    arrival_burns: number of burns
    arrival_transfer_apoapsis_altitude: altitude at which three burns turn the plane (km)
    arrival_thrust_to_weight: thrust over Earth weight at ignition
    arrival_thrust: thrust of the capture burn, in place of its thrust to weight (N)
    specific_impulse: specific impulse of the capture burn (s)
    arrival_steering: direction of thrust; velocity if unset
    entry_altitude: altitude of the entry interface (km)
    initial_mass: mass from which the budget or the engine starts (kg)
    dynamics: how the path is computed; if unset, conic except to or from the Moon
    oblateness: whether an integrated path feels its two ends' J2
    opportunity: which of the two parking planes
    b_plane_angle: B-plane angle, from T towards R (deg)
    entry_flight_path_angle: inertial flight path angle at entry (deg)
    b_dot_t: B·T at arrival (km)
    b_dot_r: B·R at arrival (km)
    to_k: body that leg k reaches
    time_of_flight_k: time of flight of leg k (d)
    date_k: date of encounter k
    deep_space_burns_k: deep-space manoeuvres allowed on leg k
    revolutions_k: whole revolutions of leg k
    branch_k: energy of leg k, with revolutions
    resonance_k: the body's years to the spacecraft's in leg k
    v_inf_k: excess speed of leg k (km/s)
    crank_k: crank angle of leg k (deg)
    safe_altitude_k: lowest altitude of flyby k; 300 if unset (km)
    stay_k: stay at encounter k (d)
    altitude_k: periapsis altitude at encounter k (km)
    apoapsis_altitude_k: apoapsis altitude of stay k; circular if unset (km)
    outputs: any of arrival, time_of_flight, departure_r_x, departure_r_y, departure_r_z,
    departure_v_x, departure_v_y, departure_v_z, dsm_dv_k, dsm_date_k, dsm_sun_distance_k,
    second_dsm_dv_k, second_dsm_date_k, second_dsm_sun_distance_k, revolutions_k, crank_k,
    min_sun_distance_k, period_k, inclination_k, correction_dv_k, date_k, v_inf_in_k,
    v_inf_out_k, turn_angle_k, altitude_k, powered_dv_k, b_plane_angle_k, arrival_dv_k,
    departure_dv_k, date_shift_k, c3, v_inf, rla, dla, departure_dv, departure_dv_penalty,
    departure_gravity_loss, departure_burn_time, departure_raan, departure_argp,
    departure_true_anomaly, arrival_v_inf, arrival_right_ascension, arrival_declination,
    arrival_periapsis_altitude, arrival_dv, arrival_dv_penalty, arrival_gravity_loss,
    arrival_burn_time, arrival_raan, arrival_argp, arrival_true_anomaly, entry_speed,
    solar_longitude, sun_range, earth_range, sun_earth_probe_angle, approach_phase_angle,
    total_dv, launch_mass, delivered_mass, powered_dv, dsm_dv, correction_dv,
    min_sun_distance, inclination, opportunity, r_x, r_y, r_z, v_x, v_y, v_z, arrival_c3,
    arrival_inclination, b_plane_angle, b_dot_t, b_dot_r, arrival_r_x, arrival_r_y,
    arrival_r_z, arrival_v_x, arrival_v_y, arrival_v_z, shadow_time, longest_shadow
    """

def free_return(
    *,
    departure: _Dates | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    opportunity: _Numbers | None = None,
    perilune_altitude: _Numbers | None = None,
    entry_altitude: _Numbers | None = None,
    entry_flight_path_angle: _Numbers | None = None,
    return_inclination: _Numbers | None = None,
    return_plane: _Numbers | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    ephemeris: _File | Sequence[_File] | None = None,
    vehicle: _File | Mapping[str, Any] | Sequence[_File | Mapping[str, Any]] | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    navigation: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """One burn from a parking orbit, round the Moon's far side, to an entry corridor at
    Earth.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    departure: departure date
    altitude: parking orbit's altitude (km)
    inclination: parking orbit's inclination (deg)
    opportunity: parking plane: 1 is southbound at apogee, 2 northbound; the cheaper if
    unset
    perilune_altitude: perilune altitude (km)
    entry_altitude: altitude of the entry interface (km)
    entry_flight_path_angle: inertial flight path angle at entry (deg)
    return_inclination: inclination at entry (deg)
    return_plane: return plane: 1 is southbound at its apogee, 2 northbound; the cheaper
    if unset
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of c3, rla, dla, departure_dv, inclination, departure_raan,
    argument_of_latitude, r_x, r_y, r_z, v_x, v_y, v_z, opportunity, time_to_perilune,
    time_to_entry, return_plane, entry_speed, entry_latitude, entry_longitude, arrival,
    total_dv, launch_mass, shadow_time, longest_shadow
    """

def libration(
    *,
    departure: _Dates | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    raan: _Numbers | None = None,
    argument_of_latitude: _Numbers | None = None,
    site: Literal[
        "cape_canaveral",
        "kennedy",
        "vandenberg",
        "kourou",
        "baikonur",
        "tanegashima",
        "wenchang",
        "sriharikota",
    ]
    | ArrayLike
    | None = None,
    latitude: _Numbers | None = None,
    longitude: _Numbers | None = None,
    day: _Dates | None = None,
    liftoff_time: _Numbers | None = None,
    launch_azimuth: _Numbers | None = None,
    relative_azimuth: _Numbers | None = None,
    coast_time: _Numbers | None = None,
    ascent_angle: _Numbers | None = None,
    ascent_time: _Numbers | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    ephemeris: _File | Sequence[_File] | None = None,
    vehicle: _File | Mapping[str, Any] | Sequence[_File | Mapping[str, Any]] | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    navigation: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """The one burn that puts a spacecraft on the way to an orbit about Sun-Earth L1 or L2.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    departure: departure date
    altitude: parking orbit's altitude (km)
    inclination: parking orbit's inclination (deg)
    raan: right ascension of the ascending node (deg)
    argument_of_latitude: burn's argument of latitude (deg)
    site: launch site
    latitude: site's geodetic latitude (deg)
    longitude: site's east longitude (deg)
    day: day of lift-off
    liftoff_time: lift-off, after 00:00 UTC (s)
    launch_azimuth: inertial launch azimuth (deg)
    relative_azimuth: launch azimuth over the ground (deg)
    coast_time: coast in the parking orbit (s)
    ascent_angle: arc from lift-off to the parking orbit (deg)
    ascent_time: time from lift-off to the parking orbit (s)
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of liftoff_utc, launch_azimuth, departure, c3, rla, dla, departure_dv,
    inclination, departure_raan, argument_of_latitude, r_x, r_y, r_z, v_x, v_y, v_z,
    point, y_amplitude, z_amplitude, max_sun_earth_angle, min_sun_earth_angle,
    max_earth_distance, min_moon_distance, moon_shadow_time, arrival, total_dv,
    launch_mass, shadow_time, longest_shadow
    """

def nrho(
    *,
    departure: _Dates | None = None,
    altitude: _Numbers | None = None,
    inclination: _Numbers | None = None,
    opportunity: _Numbers | None = None,
    perilune_altitude: _Numbers | None = None,
    time_to_perilune: _Numbers | None = None,
    time_to_insertion: _Numbers | None = None,
    phase: _Numbers | None = None,
    resonance: Literal["9:2", "13:3", "4:1", "11:3", "7:2", "3:1", "5:2"] | ArrayLike | None = None,
    specific_impulse: _Numbers | None = None,
    initial_mass: _Numbers | None = None,
    body: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    tables: Mapping[str, _File | Mapping[str, Any]] | None = None,
    derived: Mapping[str, str | Mapping[str, str]] | None = None,
    outputs: str | Sequence[str] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    ephemeris: _File | Sequence[_File] | None = None,
    vehicle: _File | Mapping[str, Any] | Sequence[_File | Mapping[str, Any]] | None = None,
    budget: Sequence[Mapping[str, Any]] | None = None,
    navigation: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Injection, a powered lunar flyby, and insertion into a near-rectilinear halo orbit.

    NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.

    departure: departure date
    altitude: parking orbit's altitude (km)
    inclination: parking orbit's inclination (deg)
    opportunity: parking plane: 1 is southbound at apogee, 2 northbound; the cheaper if
    unset
    perilune_altitude: perilune altitude (km)
    time_to_perilune: time from departure to perilune (d)
    time_to_insertion: time from perilune to insertion (d)
    phase: part of the orbit's period from perilune to insertion
    resonance: the orbit's revolutions to synodic months
    specific_impulse: specific impulse of the two lunar burns (s)
    initial_mass: mass from which the budget or the engine starts (kg)
    outputs: any of c3, rla, dla, departure_dv, inclination, departure_raan,
    argument_of_latitude, r_x, r_y, r_z, v_x, v_y, v_z, opportunity, flyby_angle,
    flyby_dv, insertion_dv, delivered_mass, arrival, total_dv, launch_mass, shadow_time,
    longest_shadow
    """

"""The inputs for a transfer's two ends, departure and arrival, and their checks."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated

import numpy as np

from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.epochs import DATE, to_seconds
from tradespace.bodies.moons import is_sun
from tradespace.bodies.targets import Visit
from tradespace.errors import StudyError, note, some
from tradespace.models import orbit_checks
from tradespace.models import quantities as q
from tradespace.models.declaration import OneOf, Quantity, Record, Setting, is_integrated
from tradespace.models.transfer.moon_checks import note_orbit_planes

ORBIT, V_INF, LAUNCHER = 0.0, 1.0, 2.0
CAPTURE, FLYBY, ENTRY, RENDEZVOUS = 0.0, 1.0, 2.0, 3.0
_DE440_SPAN = to_seconds(np.array(["1550-01-01", "2650-01-22"], DATE))

_INCLINATION = q.angle("parking orbit's inclination; coplanar if unset", 0.0, 180.0)
_PARKING_APOAPSIS = q.APOAPSIS_ALTITUDE.but(description="its apoapsis altitude; circular if unset")
_RAAN = q.wrapping("its RAAN; chosen if unset").but(needs="inclination")
_ARGP = q.wrapping("its argument of periapsis; chosen if unset").but(needs="inclination")
_EPOCH = Quantity("", "date of those, from which J2 turns them", kind="date", needs="raan or argp")
_THRUST_TO_WEIGHT = q.THRUST_TO_WEIGHT.but(needs="departure_specific_impulse")
_DEPARTURE_ISP = q.positive(q.SECONDS, "specific impulse of the departure burn")
_ARRIVAL_MODE = q.choice(
    "how the trip ends; capture if unset",
    capture=CAPTURE,
    flyby=FLYBY,
    entry=ENTRY,
    rendezvous=RENDEZVOUS,
)
_PERIAPSIS = Quantity(q.KM, "capture periapsis altitude", low=0.0, default=300.0)
_APOAPSIS = Quantity(q.KM, "capture apoapsis altitude; circular if unset", low=0.0)
_DECLINATION = q.angle("capture periapsis declination", -90.0, 90.0)
_ARRIVAL_ISP = q.positive(q.SECONDS, "specific impulse of the capture burn")


_ARRIVAL_THRUST = q.positive("N", "thrust of the capture burn, in place of its thrust to weight")
_DEPARTURE_MODE = q.choice(
    "what departure_dv counts; orbit if unset", orbit=ORBIT, v_inf=V_INF, launcher=LAUNCHER
)
_DSM_MARGIN = Quantity(
    "d",
    "least time from a deep-space burn to an end of its leg; about the Sun, 10 if unset",
    0.0,
    1e6,
)


_LAUNCH_COAST = Quantity("d", "time after launch for which the engine is off", 0.0, 1e5)
_MAX_ARRIVAL = Quantity(q.SPEED, "greatest arrival excess speed; 0 if unset", 0.0, 1e4)
_DYNAMICS = q.choice(
    "how the path is computed; if unset, conic except to or from the Moon",
    conic=0.0,
    integrated=1.0,
)
_OBLATENESS = Quantity("", "whether an integrated path feels its two ends' J2", kind="flag")
_OPPORTUNITY = q.OPPORTUNITY.but(default=None, needs="inclination")
_ENTRY_ANGLE = q.angle("inertial flight path angle at entry", -90.0, 0.0).but(
    exclusive=True, needs="entry_altitude"
)
_INTEGRATED_ONLY = {"integrated_only": True, "recent": True}


class EndInputs(Record):
    """The departure and arrival inputs that `porkchop` and `tour` share."""

    dsm_margin: Annotated[float | None, _DSM_MARGIN.but(recent=True)]
    max_c3: Annotated[
        float | None,
        q.C3.but(description="greatest C3, which burns keep within", low=-math.inf, recent=True),
    ]
    launch_coast: Annotated[float | None, _LAUNCH_COAST.but(needs="engine", recent=True)]
    max_arrival_v_inf: Annotated[float | None, _MAX_ARRIVAL.but(needs="engine", recent=True)]
    departure_mode: Annotated[float | None, _DEPARTURE_MODE.but(default=None, recent=True)]
    altitude: Annotated[float, q.PARKING_ALTITUDE.but(default=185.0)]
    inclination: Annotated[float | None, _INCLINATION]
    apoapsis_altitude: Annotated[float | None, _PARKING_APOAPSIS]
    raan: Annotated[float | None, _RAAN]
    argp: Annotated[float | None, _ARGP]
    orbit_epoch: Annotated[float | None, _EPOCH]
    safe_altitude: Annotated[float | None, q.SAFE_ALTITUDE]
    departure_burns: Annotated[float | None, q.BURNS]
    transfer_apoapsis_altitude: Annotated[float | None, q.TRANSFER_APOAPSIS]
    thrust_to_weight: Annotated[float | None, _THRUST_TO_WEIGHT]
    thrust: Annotated[float | None, q.THRUST]
    departure_specific_impulse: Annotated[float | None, _DEPARTURE_ISP]
    steering: Annotated[float | None, q.STEERING]

    arrival_mode: Annotated[float | None, _ARRIVAL_MODE.but(default=None)]
    arrival_altitude: Annotated[float | None, _PERIAPSIS]
    arrival_apoapsis_altitude: Annotated[float | None, _APOAPSIS]
    arrival_inclination: Annotated[float | None, q.angle("capture orbit's inclination", 0.0, 180.0)]
    arrival_periapsis_declination: Annotated[float | None, _DECLINATION]
    arrival_safe_altitude: Annotated[float | None, q.SAFE_ALTITUDE]
    arrival_burns: Annotated[float | None, q.BURNS]
    arrival_transfer_apoapsis_altitude: Annotated[float | None, q.TRANSFER_APOAPSIS]
    arrival_thrust_to_weight: Annotated[float | None, q.THRUST_TO_WEIGHT]
    arrival_thrust: Annotated[
        float | None, _ARRIVAL_THRUST.but(needs="budget or vehicle", recent=True)
    ]
    specific_impulse: Annotated[float | None, _ARRIVAL_ISP]
    arrival_steering: Annotated[float | None, q.STEERING]
    entry_altitude: Annotated[float | None, q.ENTRY_ALTITUDE]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]
    dynamics: Annotated[float | None, _DYNAMICS.but(default=None, **_INTEGRATED_ONLY)]
    oblateness: Annotated[float | None, _OBLATENESS.but(**_INTEGRATED_ONLY)]
    opportunity: Annotated[float | None, _OPPORTUNITY.but(**_INTEGRATED_ONLY)]
    b_plane_angle: Annotated[float | None, q.B_PLANE_ANGLE.but(**_INTEGRATED_ONLY)]
    entry_flight_path_angle: Annotated[float | None, _ENTRY_ANGLE.but(**_INTEGRATED_ONLY)]
    b_dot_t: Annotated[
        float | None, q.B_DOT_T.but(description="B·T at arrival", **_INTEGRATED_ONLY)
    ]
    b_dot_r: Annotated[
        float | None, q.B_DOT_R.but(description="B·R at arrival", **_INTEGRATED_ONLY)
    ]


# A B-plane target determines both the periapsis and the plane of the arrival.
RULES = tuple(
    OneOf(name, q.B_PLANE_TARGET, optional=True)
    for name in ("arrival_altitude", "b_plane_angle", "arrival_inclination")
)


# At a body with no gravity, `_ORBIT_SIZES` have no effect and `_ORBIT_ANGLES` are an error.
# The arrival's inputs have the same names, with the prefix `arrival_`.
_ORBIT_SIZES = (
    "altitude",
    "apoapsis_altitude",
    "safe_altitude",
    "steering",
)
_PARKING_INPUTS = (
    "altitude",
    "inclination",
    "apoapsis_altitude",
    "departure_burns",
    "thrust_to_weight",
    "thrust",
)
_HELIOCENTRIC_OUTPUTS = (
    *("solar_longitude", "sun_range", "earth_range"),
    *("sun_earth_probe_angle", "approach_phase_angle"),
)
_ORBIT_ANGLES = ("inclination", "periapsis_declination")


def departure_v_inf_bound(
    setting: Setting, given: Mapping[str, np.ndarray], caps: Mapping[str, float]
) -> float:
    """Return an upper bound on the departure v∞, in km/s, for one set of inputs.

    `caps` holds upper limits on outputs, by name. A limit on Δv bounds v∞ because a burn can raise
    the speed that the orbit would have at the body's surface by no more than its own Δv.
    """
    assert setting.targets is not None
    c3_bounds = [caps.get("c3", math.inf), caps.get("v_inf", math.inf) ** 2]
    c3_bounds += [float(given.get("max_c3", math.inf))]
    c3_bounds += [
        vehicle.c3_range[1] for vehicle in setting.vehicles[int(given.get("vehicle", 0)) :][:1]
    ]
    dv = min(caps.get(name, math.inf) for name in ("total_dv", "departure_dv"))
    mode, body = (
        given.get("departure_mode", ORBIT),
        setting.targets.members[int(given["origin"])].body,
    )
    if mode == ORBIT:
        major_axis = (
            2.0 * body.radius
            + given["altitude"]
            + given.get("apoapsis_altitude", given["altitude"])
        )
        v_escape_squared = 2.0 * body.mu / body.radius
        c3_bounds.append(
            (dv + math.sqrt(v_escape_squared - 2.0 * body.mu / major_axis)) ** 2 - v_escape_squared
        )
    c3_bounds += [dv * dv] * bool(mode == V_INF)
    return math.sqrt(max(min(c3_bounds), 0.0)) + 1e-6


def undefined_outputs_for(setting: Setting, visited: Collection[str]) -> frozenset[str]:
    """Return the outputs that are undefined for a planet-centred or Earth-Moon transfer."""
    lunar = ("transfer_angle", "solar_longitude") * ("moon" in visited)
    return frozenset(lunar if is_sun(setting.body) else _HELIOCENTRIC_OUTPUTS)


def check_ends(
    setting: Setting,
    inputs: Mapping[str, np.ndarray],
    written: Collection[str],
    visits: Sequence[Visit],
) -> list[str]:
    """Check both ends' inputs, and return the outputs undefined for these bodies and dates."""
    assert setting.targets is not None
    setting.targets.check(visits)
    note_orbit_planes(setting.targets, visits, inputs)
    if not is_integrated(inputs) and np.any(inputs.get("max_c3", 0.0) < 0.0):
        raise StudyError(
            "max_c3 cannot be negative, since a patched-conic departure escapes. Give 0 or more.",
            ("inputs", "max_c3"),
        )
    origins, targets = (
        [setting.targets.members[index].body for index in visits[end].bodies] for end in (0, -1)
    )
    about_sun = is_sun(setting.body)
    _check_end(origins, "", "departure_burns", inputs, written, about_sun)
    _check_departure(origins, inputs, written)
    _check_end(targets, "arrival_", "arrival_burns", inputs, written, about_sun)
    if "b_dot_t" in inputs:
        _check_b_plane_target(targets, inputs)
    burns = any(name.startswith("deep_space_burns") for name in written)
    _check_arrival(inputs, written, setting.legs > 1 or burns or "budget" in written)
    if setting.vehicles and "thrust_to_weight" in inputs:
        note(
            "thrust_to_weight changes no mass, since the vehicle's performance curve already "
            "includes the departure burn."
        )
    if about_sun and setting.body.radius != BODIES["sun"].radius:
        note(
            "The Sun's radius changes no transfer: it only decides which have the status `impact`."
        )
    if "entry_altitude" in written and (massless := [body.name for body in targets if not body.mu]):
        note(f"With no gravity at {some(massless)}, entry_altitude changes nothing there.")
    lacking = [*undefined_outputs_for(setting, [body.name for body in (*origins, *targets)])]
    lacking += [] if all(body.pole or body.spin for body in targets) else ["solar_longitude"]
    in_de440 = _DE440_SPAN[0] <= visits[-1].dates.first and visits[-1].dates.last <= _DE440_SPAN[1]
    return lacking + ([] if in_de440 else ["earth_range", "sun_earth_probe_angle"])


def _check_b_plane_target(targets: Sequence[Body], inputs: Mapping[str, np.ndarray]) -> None:
    for body in (body for body in targets if not body.mu):
        raise StudyError(
            f"{body.name} has no gravity, so the path goes to its centre. Remove b_dot_t and "
            "b_dot_r, or give it `mu` and `radius`.",
            ("inputs", "b_dot_t"),
        )
    if np.any(inputs.get("arrival_mode", CAPTURE) == ENTRY):
        raise StudyError(
            "an entry is aimed by its flight path angle. Give entry_flight_path_angle and "
            "b_plane_angle in place of b_dot_t and b_dot_r, or use the `entry` model.",
            ("inputs", "b_dot_t"),
        )
    for name in inputs.keys() & {"arrival_periapsis_declination", "entry_flight_path_angle"}:
        raise StudyError(
            f"b_dot_t and b_dot_r already determine {name}. Remove either them or {name}.",
            ("inputs", name),
        )


def _check_end(
    bodies: Sequence[Body],
    prefix: str,
    burns: str,
    inputs: Mapping[str, np.ndarray],
    written: Collection[str],
    about_sun: bool,
) -> None:
    """Check the orbit at one end. `prefix` starts its inputs' names; `burns` names its count."""

    def given(*names: str) -> list[str]:
        return [prefix + name for name in names if prefix + name in written]

    massless = [body.name for body in bodies if not body.mu]
    no_pole = [body.name for body in bodies if about_sun and not (body.pole or body.spin)]
    fix = "give it `mu` and `radius`, or `gravity: true` beside a file that has them"
    if massless and (invalid := given(*_ORBIT_ANGLES, "transfer_apoapsis_altitude")):
        raise StudyError(
            f"{massless[0]} is a small body with no gravity, so there is no orbit about it. Remove "
            f"this input, or {fix}.",
            ("inputs", invalid[0]),
        )
    for name in given(*_ORBIT_ANGLES) if no_pole else ():
        note(
            f"At {some(no_pole)}, {name} is measured from the ICRF equator, since no `pole` is "
            "given."
        )
    if massless and (unused := given(*_ORBIT_SIZES)):
        note(
            f"With no gravity at {some(massless)}, {' and '.join(unused)} changes nothing, and "
            f"the burn there is the whole relative speed. To orbit such a body, {fix}."
        )
    orbit_checks.check_burns(inputs, burns, f"{prefix}transfer_apoapsis_altitude")
    for safe_altitude in given("safe_altitude"):
        at_periapsis = np.all(inputs.get(burns, 3 if given("periapsis_declination") else 1) == 3)
        inclined_ellipse = len(given("apoapsis_altitude", "inclination")) == 2
        orbit_checks.note_unused_safe_altitude(safe_altitude, inclined_ellipse and not at_periapsis)


def _check_departure(
    origins: Sequence[Body], inputs: Mapping[str, np.ndarray], written: Collection[str]
) -> None:
    used_for_targeting = ("altitude", "inclination") * is_integrated(inputs)
    used_for_burn_time = ("thrust_to_weight", "thrust") * bool(
        np.any(inputs.get("departure_mode") == V_INF)
    )
    unused = [
        name
        for name in _PARKING_INPUTS
        if name in written and name not in (*used_for_targeting, *used_for_burn_time)
    ]
    if unused and not np.any(inputs.get("departure_mode", ORBIT) == ORBIT):
        note(f"With no departure from orbit, {' and '.join(unused)} changes nothing.")
    orbit_checks.note_ineffective_angles(inputs)
    if "orbit_epoch" in inputs and (unknown := [b.name for b in origins if b.j2 is None]):
        raise StudyError(
            f"the J2 of {unknown[0]} is not known. Give it `j2`, and `j2_radius`, under `origin`.",
            ("inputs", "orbit_epoch"),
        )


def _check_arrival(
    inputs: Mapping[str, np.ndarray], written: Collection[str], other_burns: bool
) -> None:
    """Check the capture's inputs, and note those that go unused when no cell captures.

    `other_burns` says whether a burn other than the capture uses `specific_impulse`.
    """
    if {"arrival_periapsis_declination", "arrival_burns"} <= inputs.keys():
        if "arrival_inclination" not in inputs:
            raise StudyError(
                "with arrival_periapsis_declination, arrival_burns needs arrival_inclination. Add "
                "that.",
                ("inputs", "arrival_burns"),
            )
        if "arrival_apoapsis_altitude" not in inputs:
            note(
                "With arrival_burns, arrival_periapsis_declination does not change Δv into a "
                "circle. For an ellipse, add arrival_apoapsis_altitude."
            )
    if not np.any((mode := inputs.get("arrival_mode", CAPTURE)) == CAPTURE):
        burns = other_burns or np.any(mode == RENDEZVOUS)
        unused_prefixes = ("arrival_",) if burns else ("arrival_", "specific")
        used = {"arrival_mode"}
        if np.any(mode == RENDEZVOUS):  # The thrust still sets the burn's duration.
            used |= {"arrival_thrust", "arrival_thrust_to_weight"}
        if is_integrated(inputs):  # An integrated path is targeted even with no capture.
            used |= {"arrival_inclination", *["arrival_altitude"] * bool(np.any(mode == FLYBY))}
        unused = [n for n in written if n.startswith(unused_prefixes) and n not in used]
        if unused:
            note(f"With no capture, {' and '.join(unused)} changes nothing.")

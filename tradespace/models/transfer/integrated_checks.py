"""Checks that a transfer can be numerically integrated, for a whole study or for one cell."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from tradespace.bodies.constants import BODIES, Body, planet_of
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import is_sun
from tradespace.bodies.targets import Target, Visit
from tradespace.dynamics.gravity import check_dates
from tradespace.errors import StudyError, at, note
from tradespace.models.declaration import Setting, is_integrated
from tradespace.models.transfer.end_inputs import ENTRY, RENDEZVOUS, V_INF

Values = Mapping[str, np.ndarray]
_J2_SPEED_THRESHOLD = 0.01  # km/s
_LONGEST_LUNAR_FLIGHT = 1000.0  # days. A cell's run time grows with its time of flight.
_UNSUPPORTED_INPUTS = (
    *("raan", "argp", "orbit_epoch", "departure_burns", "transfer_apoapsis_altitude"),
    *("arrival_periapsis_declination", "arrival_burns", "arrival_transfer_apoapsis_altitude"),
)


def check_bodies(setting: Setting, targets: Iterable[Target]) -> None:
    """Reject or note the bodies that the force model cannot represent."""
    if not is_sun(setting.body):
        raise StudyError(
            f"a trajectory about {setting.body.name} stays on conics, since the force model of an "
            "integrated path includes no moon but Earth's. Remove `dynamics`."
        )
    for target in targets:
        name, motion = target.body.name, target.motion
        if planet_of(name) not in BODIES:
            if target.body.mu:
                note(
                    f"The gravity of {name} is not among an integrated path's forces. The path "
                    "goes to its centre, and a burn or a flyby there is found on a conic."
                )
            continue
        if not isinstance(motion, Ephemeris) or motion.own:
            raise StudyError(
                "an integrated path takes every planet from the ephemeris, but this study gives "
                f"{name} a motion of its own. Give only its name, or remove `dynamics`."
            )
        if name == "earth_moon_barycenter":
            raise StudyError(
                "an integrated path treats Earth and the Moon as separate bodies. Name earth "
                "instead of their barycentre."
            )
        if planet_of(name) == "pluto":
            note(
                "An integrated path takes Pluto and Charon as one mass, at their barycentre. That "
                "is 2,100 km from Pluto's centre, and its altitudes count from there."
            )


def check_burns(inputs: Values) -> None:
    """Reject ends that need more than one tangential burn, and incomplete entry conditions."""
    for name in (name for name in _UNSUPPORTED_INPUTS if name in inputs):
        if not (name.endswith("_burns") and np.all(inputs[name] == 1.0)):
            raise StudyError(
                "an integrated path has one tangential burn at each end, whose node and position "
                f"are solved for, so it cannot use {name}. Remove that.",
                ("inputs", name),
            )
    enters = np.any(inputs.get("arrival_mode", 0.0) == ENTRY)
    if enters and not inputs.keys() >= {"entry_altitude", "entry_flight_path_angle"}:
        raise StudyError(
            "an integrated entry needs entry_altitude and entry_flight_path_angle. Give both.",
            ("inputs", "arrival_mode"),
        )
    if "entry_flight_path_angle" in inputs and not enters:
        raise StudyError(
            "entry_flight_path_angle needs `arrival_mode: entry`. Add that, or remove the angle.",
            ("inputs", "entry_flight_path_angle"),
        )


def note_oblate_ends(origins: Iterable[Body], targets: Iterable[Body], inputs: Values) -> None:
    """Warn where J2 noticeably changes the periapsis speed at either end.

    The osculating conic there mistakes that change of speed for a change of orbital energy.
    """
    for prefix, bodies in (("", origins), ("arrival_", targets)):
        for body in bodies if np.any(inputs.get("oblateness", 0.0)) else ():
            radius = body.radius + float(np.min(inputs.get(f"{prefix}altitude", 0.0)))
            speed = (
                (body.j2 or 0.0) * (body.j2_radius / radius) ** 2 * (0.5 * body.mu / radius) ** 0.5
            )
            if speed > _J2_SPEED_THRESHOLD:
                note(
                    f"At {body.name}, J2 is worth up to {1e3 * speed:.0f} m/s at periapsis. C3 and "
                    "the burn there are for osculating conics, so the actual orbit has a "
                    "different apoapsis. To get the Δv for the given apoapsis, leave out "
                    "oblateness."
                )


def check_lunar(setting: Setting, inputs: Values) -> None:
    """Reject the inputs that a porkchop between Earth and the Moon cannot use."""
    assert setting.targets is not None
    members = setting.targets.members
    moon = np.array([is_sun(setting.body) and t.body.naif == 301 for t in members])
    earth = np.array([target.body.name == "earth" for target in members])
    origins, targets = (inputs[end].astype(int) for end in ("origin", "target"))
    lunar = moon[origins] | moon[targets]
    if np.any(lunar & ~(earth[origins] | earth[targets])):
        raise StudyError(
            "a transfer can join the Moon to Earth alone. To or from another planet, name earth "
            "instead of the Moon.",
            ("inputs",),
        )
    if not lunar.any():
        return
    if not is_integrated(inputs):
        raise StudyError(
            "a transfer between Earth and the Moon is always integrated. Write `dynamics: "
            "integrated` under `inputs`, or put the other bodies in a separate study.",
            ("inputs", *["dynamics"] * ("dynamics" in inputs)),
        )
    for name in ("revolutions", "motion", "deep_space_burns"):
        if name in inputs and np.any(inputs[name] != {"motion": 1.0}.get(name, 0.0)):
            raise StudyError(
                "a lunar transfer is direct, and its inclination sets its direction of motion. "
                "Remove this input.",
                ("inputs", name),
            )
    for body in (t.body for t in members if planet_of(t.body.name) not in BODIES):
        raise StudyError(
            f"the Moon and {body.name} need different solvers. Put them in separate studies."
        )
    if "b_dot_t" in inputs and moon[origins].any():
        raise StudyError(
            "a return from the Moon is on an ellipse, which has no B-plane. Give arrival_altitude.",
            ("inputs", "b_dot_t"),
        )
    _check_lunar_flight(inputs, lunar)


def check_integrated(
    setting: Setting, inputs: Values, written: Collection[str], visits: Sequence[Visit]
) -> None:
    """Reject the inputs that an integrated study cannot use. A conic study always passes."""
    if not is_integrated(inputs):
        return
    assert setting.targets is not None
    if inputs["dynamics"].size > 1:
        raise StudyError(
            "dynamics takes one value for the whole study. Run a separate study for each value.",
            ("inputs", "dynamics"),
        )
    members = setting.targets.members
    origins, targets = ([members[k].body for k in visits[end].bodies] for end in (0, -1))
    check_bodies(setting, members)
    check_burns(inputs)
    _check_modes(inputs, origins, targets)
    note_oblate_ends(origins, targets, inputs)
    for visit in visits:
        with at("inputs", visit.key):
            check_dates(setting.ephemeris, visit.dates)
    if "arrival_inclination" in inputs and "b_plane_angle" in written:
        note(
            "With arrival_inclination, b_plane_angle only picks the nearer side of approach. The "
            "outputs b_dot_t and b_dot_r give the aim point achieved."
        )


def _check_lunar_flight(inputs: Values, lunar: np.ndarray) -> None:
    key = "time_of_flight" if "time_of_flight" in inputs else "arrival"
    days = (
        inputs[key] if key != "arrival" else (inputs[key] - inputs["departure"]) / SECONDS_PER_DAY
    )
    if (longest := np.where(lunar, days, 0.0).max()) > _LONGEST_LUNAR_FLIGHT:
        raise StudyError(
            f"a lunar flight of {longest:,.6g} days is over the limit of "
            f"{_LONGEST_LUNAR_FLIGHT:,g} days. Shorten it; a direct transfer takes 3 to 6 days.",
            ("inputs", key),
        )


def _check_modes(inputs: Values, origins: Iterable[Body], targets: Iterable[Body]) -> None:
    """Reject a departure or arrival mode that is defined at infinity, at an attracting body."""
    for name, mode, alternatives, bodies in (
        ("departure_mode", V_INF, "orbit or launcher", origins),
        ("arrival_mode", RENDEZVOUS, "capture, flyby or entry", targets),
    ):
        attracts = any(planet_of(body.name) in BODIES for body in bodies)
        if attracts and np.any(inputs.get(name, 0.0) == mode):
            raise StudyError(
                "an integrated path ends near its body, not at an excess speed. Give "
                f"{alternatives}.",
                ("inputs", name),
            )

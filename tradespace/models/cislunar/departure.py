"""The departure that all cislunar models share: one burn from a circular orbit of Earth."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Annotated, Any

import numpy as np

from tradespace.bodies.body_states import MovingBody
from tradespace.bodies.constants import BODIES
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.targets import Visit
from tradespace.dynamics.gravity import SolarSystem, check_dates
from tradespace.errors import StudyError, at, note
from tradespace.models import quantities as q
from tradespace.models.declaration import STATUS, Model, Quantity, Record, Setting, vector
from tradespace.models.pictures import Scene, vector_in
from tradespace.models.transfer.integrated import orbit_angles
from tradespace.native.equations import Vector
from tradespace.trajectories.eclipses import shadow_outputs
from tradespace.trajectories.trajectory import Trajectory

EARTH_RADIUS, MOON_RADIUS = BODIES["earth"].radius, BODIES["moon"].radius
_SETTINGS = ("ephemeris", "vehicle", "budget", "navigation")
INCLINATION = q.angle("parking orbit's inclination", 0.0, 180.0)
ALTITUDE = q.PARKING_ALTITUDE.but(default=185.0, high=5e4)
OPPORTUNITY = q.OPPORTUNITY.but(
    description="parking plane: 1 is southbound at apogee, 2 northbound; the cheaper if unset",
    default=None,
)
PERILUNE_ALTITUDE = Quantity(q.KM, "perilune altitude", 1.0, 15000.0)
DEFAULT_OUTPUTS = ("c3", "rla", "dla", "departure_dv", "departure_raan", "arrival", "launch_mass")


def bodies_of(setting: Setting) -> tuple[MovingBody, MovingBody]:
    """Earth and the Moon, which are the study's two targets."""
    assert setting.tables is not None
    return MovingBody(setting.tables, "earth", 0.0), MovingBody(setting.tables, "moon", 1.0)


def visits_over(departures: np.ndarray, key: str, seconds: float) -> list[Visit]:
    """Earth and the Moon, from the first departure until so many seconds after the last."""
    dates = NeededEpochs(departures, np.array([0.0, seconds]))
    return [Visit(name, np.array([k]), key, dates) for k, name in enumerate(("earth", "moon"))]


def system_of(setting: Setting, earlier: float = 1.0) -> SolarSystem:
    """The force model over the study's dates, and from so many seconds before them."""
    dates = setting.visits[0].dates
    return SolarSystem(
        setting.ephemeris, (dates.first - earlier, dates.last + 1.0), (BODIES["earth"],)
    )


def check_departure(setting: Setting, visits: list[Visit], written: Collection[str]) -> None:
    if setting.body != BODIES["sun"]:
        raise StudyError("this model's forces are fixed. Remove this.", ("body",))
    with at("inputs", visits[0].key):
        check_dates(setting.ephemeris, visits[0].dates)
    if "specific_impulse" in written and not (setting.vehicles or "budget" in written):
        note("With no `vehicle` and no `budget`, specific_impulse changes nothing.")


class DepartureOutputs(Record):
    c3: Annotated[float, "Departure", q.SIGNED_C3]
    rla: Annotated[float, q.wrapping("right ascension of the apogee")]
    dla: Annotated[float, Quantity(q.DEGREES, "declination of the apogee")]
    departure_dv: Annotated[float, Quantity(q.SPEED, "departure Δv")]
    inclination: Annotated[float, INCLINATION]
    departure_raan: Annotated[float, q.wrapping("parking orbit's RAAN")]
    argument_of_latitude: Annotated[float, q.wrapping("burn's argument of latitude")]
    r: Annotated[Vector, vector("r", q.KM, "first position, from Earth in ICRF")]
    v: Annotated[Vector, vector("v", q.SPEED, "velocity after the burn")]


class PathOutputs(Record):
    arrival: Annotated[float, "Totals", Quantity("", "date at which the path ends", kind="date")]
    total_dv: Annotated[float, Quantity(q.SPEED, "total Δv")]
    launch_mass: Annotated[float | None, Quantity("kg", "launch mass", needs="vehicle")]
    shadow_time: Annotated[float, Quantity(q.SECONDS, "time in shadow")]
    longest_shadow: Annotated[float, Quantity(q.SECONDS, "longest passage in shadow")]

    impact: Annotated[float, STATUS]
    c3_outside_vehicle: Annotated[float | None, STATUS]
    dla_outside_vehicle: Annotated[float | None, STATUS]


def shared_outputs(trajectory: Trajectory) -> dict[str, Any]:
    leg = trajectory.legs[0]
    assert leg.path is not None
    _, r, v = leg.path.first
    names = "inclination", "departure_raan", "argument_of_latitude"
    return {
        "c3": leg.leaving.energy.c3,
        "rla": leg.leaving.asymptote.rla,
        "dla": leg.leaving.asymptote.dla,
        "departure_dv": trajectory.departure.dv,
        **dict(zip(names, orbit_angles(r, v, leg.start.pole), strict=True)),
        "r": r,
        "v": v,
        "arrival": trajectory.legs[-1].end_date + 0.0 * trajectory.departure.dv,
        "total_dv": trajectory.total_dv,
        "launch_mass": trajectory.launch_mass,
        **shadow_outputs(trajectory),
        **trajectory.statuses,
    }


def _scene_of(setting: Setting, values: Mapping[str, Any]) -> Scene:
    r, v = vector_in(values, "r"), vector_in(values, "v")
    v_park = v * (1.0 - values["departure_dv"] / np.linalg.norm(v))
    return Scene(BODIES["earth"], np.eye(3)[2], r, v, (1,), point="burn point", orbit_v=v_park)


cislunar_model = partial(Model, default_body="sun", settings=_SETTINGS, scene=_scene_of)

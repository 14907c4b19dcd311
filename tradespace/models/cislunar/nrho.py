"""The `nrho` model."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.targets import Visit
from tradespace.errors import note
from tradespace.models import quantities as q
from tradespace.models.cislunar import departure as shared
from tradespace.models.declaration import STATUS, OneOf, Quantity, Record, Route, Setting
from tradespace.numerics import vectors
from tradespace.numerics.choice import is_equal
from tradespace.numerics.elementary import NAN
from tradespace.trajectories.cislunar import nrho as solver
from tradespace.trajectories.cislunar.halo import SYNODIC_MONTH
from tradespace.trajectories.cislunar.stages import Point, assembled, coast, traced
from tradespace.trajectories.corrector.newton import IMPACT, NOT_CONVERGED, OUT_OF_REACH

_EFFORT = 5e5


def nrho(given: Inputs, setting: Setting) -> Outputs:
    """Injection, a powered lunar flyby, and insertion into a near-rectilinear halo orbit."""
    system, (earth, moon) = shared.system_of(setting), shared.bodies_of(setting)
    flyby, onward = (
        SECONDS_PER_DAY * given.time_to_perilune,
        SECONDS_PER_DAY * given.time_to_insertion,
    )
    request = solver.Request(
        given.departure,
        shared.EARTH_RADIUS + given.altitude,
        given.inclination,
        NAN if given.opportunity is None else given.opportunity,
        shared.MOON_RADIUS + given.perilune_altitude,
        flyby,
        onward,
        SYNODIC_MONTH * given.resonance,
        given.phase,
    )
    found = traced(solver, system, request, 5, _EFFORT)
    legs = [
        coast(
            given.departure, Point(earth, 0.0, *found.first), Point(moon, flyby, *found.perilune)
        ),
        coast(
            given.departure,
            Point(moon, flyby, *found.onward),
            Point(moon, flyby + onward, *found.last),
        ),
    ]
    burns = [
        vectors.subtract(after[1], before[1])
        for before, after in ((found.perilune, found.onward), (found.last, found.orbit))
    ]
    vehicles = setting.vehicles, setting.vehicle_index
    trajectory = assembled(system, legs, burns, vehicles, given.specific_impulse)
    own = {
        "opportunity": found.opportunity,
        "flyby_angle": found.flyby_angle,
        "flyby_dv": trajectory.events[1].dv,
        "insertion_dv": trajectory.events[2].dv,
        "delivered_mass": trajectory.delivered and trajectory.delivered.kg,
        "declination_above_inclination": is_equal(found.outcome, OUT_OF_REACH),
        "not_converged": is_equal(found.outcome, NOT_CONVERGED),
        "impact": is_equal(found.outcome, IMPACT),
    }
    return Outputs.of(shared.shared_outputs(trajectory) | own, trajectory)


# Each is so many revolutions to so many synodic months, and is encoded as its period in months.
_RESONANCES = {
    f"{n}:{m}": m / n for n, m in ((9, 2), (13, 3), (4, 1), (11, 3), (7, 2), (3, 1), (5, 2))
}
_RESONANCE = q.choice("the orbit's revolutions to synodic months", **_RESONANCES)


class Inputs(Record):
    departure: Annotated[float, q.DEPARTURE]
    altitude: Annotated[float, shared.ALTITUDE]
    inclination: Annotated[float, shared.INCLINATION]
    opportunity: Annotated[float | None, shared.OPPORTUNITY]
    perilune_altitude: Annotated[float, shared.PERILUNE_ALTITUDE]
    time_to_perilune: Annotated[float, Quantity("d", "time from departure to perilune", 1.0, 10.0)]
    time_to_insertion: Annotated[float, Quantity("d", "time from perilune to insertion", 0.01, 7.0)]
    phase: Annotated[
        float, Quantity("", "part of the orbit's period from perilune to insertion", 0.0, 1.0)
    ]
    resonance: Annotated[float, _RESONANCE]
    specific_impulse: Annotated[
        float | None, q.positive(q.SECONDS, "specific impulse of the two lunar burns")
    ]
    initial_mass: Annotated[float | None, q.INITIAL_MASS]


class _Outputs(shared.DepartureOutputs):
    opportunity: Annotated[float, q.OPPORTUNITY]

    flyby_angle: Annotated[
        float,
        "At the Moon",
        Quantity(q.DEGREES, "flyby's B-plane angle, from the Moon's orbit plane"),
    ]
    flyby_dv: Annotated[float, Quantity(q.SPEED, "flyby's Δv")]
    insertion_dv: Annotated[float, Quantity(q.SPEED, "insertion Δv")]
    delivered_mass: Annotated[
        float | None, Quantity("kg", "delivered mass", needs="vehicle and specific_impulse")
    ]

    declination_above_inclination: Annotated[float, STATUS]
    not_converged: Annotated[float, STATUS]


class Outputs(shared.PathOutputs, _Outputs):
    pass


def _visits(setting: Setting, inputs: Mapping[str, np.ndarray]) -> list[Visit]:
    days = inputs["time_to_perilune"].max() + inputs["time_to_insertion"].max()
    return shared.visits_over(inputs["departure"], "departure", SECONDS_PER_DAY * days)


def _validate(setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]) -> None:
    shared.check_departure(setting, _visits(setting, inputs), written)
    note(
        "The NRHO is the three-body problem's orbit, scaled to the Moon's true distance. It is a "
        "target for pricing, and not an ephemeris: its phase is not Gateway's on any date."
    )


_REQUIRED = (
    "departure",
    "inclination",
    "perilune_altitude",
    "time_to_perilune",
    "time_to_insertion",
    "phase",
)
MODEL = shared.cislunar_model(
    nrho,
    rules=tuple(map(OneOf, _REQUIRED)),
    default_outputs=(
        *shared.DEFAULT_OUTPUTS,
        "opportunity",
        "flyby_dv",
        "insertion_dv",
        "total_dv",
        "delivered_mass",
    ),
    merit=("total_dv", "departure_dv", "c3"),
    validate=_validate,
    visits=_visits,
    route=Route(("earth", "moon", "moon"), "insertion"),
)

"""The `porkchop` model: a single-leg transfer between two bodies.

The leg is a Lambert arc, unless the study has deep-space manoeuvres, integration or an engine.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated

import numpy as np

from tradespace.astro.twobody.broken_arc import whole_revolutions
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.targets import Visit
from tradespace.dynamics.gravity import MOON
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, OneOf, Quantity, Record, Setting
from tradespace.models.transfer import (
    end_inputs,
    end_outputs,
    integrated,
    integrated_checks,
    landing,
)
from tradespace.models.transfer.burn_checks import check_burns
from tradespace.models.transfer.departure_scene import departure_scene
from tradespace.models.transfer.end_inputs import EndInputs
from tradespace.models.transfer.end_outputs import (
    EndOutputs,
    TransferOutputs,
    burn_outputs,
    outputs_of,
)
from tradespace.models.transfer.posing import solve_transfer
from tradespace.numerics.choice import is_equal, where
from tradespace.trajectories.legs import Leg


def porkchop(given: Inputs, setting: Setting) -> Outputs:
    """A transfer between two bodies on given dates, with its Δv from parking orbit to capture."""
    trajectory = solve_transfer(setting, given, _single_leg)
    leg = trajectory.legs[0]
    light = landing.landing_outputs(given, setting, leg.end_date)
    if leg.arc is None:
        own = light | {"transfer_angle": leg.angle, "revolutions": leg.revolutions}
        return Outputs.of(outputs_of(trajectory, given, setting) | own, trajectory)
    angle, kind = (
        leg.angle,
        1.0 + whole_revolutions(leg.angle, 180.0) if leg.burns else leg.arc.type,
    )
    if leg.path:
        zero = 0.0 * leg.leaving.energy.c3  # This is NaN where no path was found.
        lunar = is_equal(leg.path.first.centre, MOON) + is_equal(leg.path.last.centre, MOON)
        angle, kind = angle + zero, where(lunar, 1.0, kind) + zero
    arc_outputs = {"transfer_angle": angle, "transfer_type": kind} | burn_outputs(leg) | light
    return Outputs.of(outputs_of(trajectory, given, setting) | arc_outputs, trajectory)


def _single_leg(setting: Setting, given: Inputs) -> list[Leg]:
    arc = given.deep_space_burns, given.revolutions, given.branch
    return [Leg(given.target, given.time_of_flight, None, *arc)]


def _visits(setting: Setting, inputs: Mapping[str, np.ndarray]) -> list[Visit]:
    """List the bodies and dates at which the departure and the arrival need an ephemeris."""
    origins, targets = (np.unique(inputs[end]).astype(int) for end in ("origin", "target"))
    start = Visit("origin", origins, "departure", NeededEpochs(departure := inputs["departure"]))
    if "arrival" in inputs:
        return [start, Visit("target", targets, "arrival", NeededEpochs(inputs["arrival"]))]
    flight = inputs["time_of_flight"] * SECONDS_PER_DAY
    share_an_axis = any(a > 1 and b > 1 for a, b in zip(departure.shape, flight.shape, strict=True))
    arrivals = (
        NeededEpochs(departure + flight) if share_an_axis else NeededEpochs(departure, flight)
    )
    return [start, Visit("target", targets, "time_of_flight", arrivals)]


def _validate(
    setting: Setting, inputs: Mapping[str, np.ndarray], written: Collection[str]
) -> list[str]:
    integrated_checks.check_lunar(setting, inputs)
    visits = _visits(setting, inputs)
    days = inputs.get("time_of_flight")
    days = (inputs["arrival"] - inputs["departure"]) / SECONDS_PER_DAY if days is None else days
    check_burns(setting, inputs, written, {"": days})
    integrated_checks.check_integrated(setting, inputs, written, visits)
    lacking = end_inputs.check_ends(setting, inputs, written, visits)
    return lacking + landing.check_landing(setting, inputs, visits[-1])


class _ArcInputs(Record):
    origin: Annotated[float, q.ORIGIN]
    target: Annotated[float, Quantity("", "planet or small body reached", kind="target")]
    departure: Annotated[float, q.DEPARTURE]
    arrival: Annotated[float | None, q.ARRIVAL]
    time_of_flight: Annotated[float | None, q.TIME_OF_FLIGHT]
    deep_space_burns: Annotated[float | None, q.DEEP_SPACE_BURNS]
    revolutions: Annotated[float | None, q.REVOLUTIONS.but(chosen_by="deep_space_burns")]
    branch: Annotated[float, q.BRANCH]
    motion: Annotated[
        float, q.MOTION.but(description="sense about the ecliptic's pole, or a central planet's")
    ]


class Inputs(landing.LandingInputs, EndInputs, _ArcInputs):
    pass


class _ArcOutputs(TransferOutputs):
    transfer_angle: Annotated[float, Quantity(q.DEGREES, "transfer angle", needs="no lunar cell")]
    transfer_type: Annotated[float, Quantity("", "transfer type")]
    min_sun_distance: Annotated[float, q.MIN_SUN_DISTANCE.but(needs=end_outputs.ON_CONICS)]
    revolutions: Annotated[
        float | None, Quantity("", "whole revolutions", needs="deep_space_burns")
    ]
    dsm_dv: Annotated[float | None, "Deep-space manoeuvre", q.DSM_DV]
    dsm_date: Annotated[float | None, q.DSM_DATE]
    dsm_sun_distance: Annotated[float | None, q.DSM_SUN_DISTANCE]
    second_dsm_dv: Annotated[float | None, q.SECOND_DSM_DV]
    second_dsm_date: Annotated[float | None, q.SECOND_DSM_DATE]
    second_dsm_sun_distance: Annotated[float | None, q.SECOND_DSM_SUN_DISTANCE]


class Outputs(landing.LandingOutputs, integrated.IntegratedOutputs, EndOutputs, _ArcOutputs):
    pass


MODEL = Model(
    porkchop,
    rules=(
        OneOf("origin"),
        OneOf("target"),
        OneOf("departure"),
        OneOf("arrival", "time_of_flight"),
        *end_inputs.RULES,
    ),
    default_outputs=(*end_outputs.DEFAULT_OUTPUTS, *landing.OUTPUTS),
    merit=("total_dv", "departure_dv", "c3"),
    validate=_validate,
    visits=_visits,
    default_body="sun",
    settings=("frame", "ephemeris", "vehicle", "budget", "navigation", "engine"),
    scene=departure_scene,
    integrated_defaults=integrated.DEFAULT_OUTPUTS,
    lunar=True,
)

"""The declarations of a tour's inputs and outputs. A leg's names end in its number."""

from functools import cache
from typing import Annotated, Any

from tradespace.astro.flyby import resonance
from tradespace.models import quantities as q
from tradespace.models.declaration import OneOf, Quantity, Record, Setting
from tradespace.models.transfer import integrated
from tradespace.models.transfer.end_inputs import RULES, EndInputs
from tradespace.models.transfer.end_outputs import (
    DEFAULT_OUTPUTS,
    ON_CONICS,
    EndOutputs,
    TransferOutputs,
)
from tradespace.models.transfer.integrated import INTEGRATED
from tradespace.trajectories.legs import Leg

MAX_LEGS = 20


def legs_of(setting: Setting, given: Record) -> list[Leg]:
    """Gather a tour's numbered inputs into one `Leg` for each leg."""
    return [
        Leg._make(vars(given).get(f"{name}_{k}") for name in Leg._fields)
        for k in range(1, setting.legs + 1)
    ]


_RESONANCES = {f"{n}:{m}": resonance.packed(n, m) for n in range(1, 11) for m in range(1, 11)}
_CRANK = q.wrapping("crank angle of leg {k}")
_LEG_INPUTS = {
    "to": Quantity("", "body that leg {k} reaches", kind="target"),
    "time_of_flight": q.TIME_OF_FLIGHT.but(description="time of flight of leg {k}"),
    "date": Quantity("", "date of encounter {k}", kind="date", recent=True),
    "deep_space_burns": q.DEEP_SPACE_BURNS.but(
        description="deep-space manoeuvres allowed on leg {k}"
    ),
    "revolutions": q.REVOLUTIONS.but(
        description="whole revolutions of leg {k}", default=None, chosen_by="deep_space_burns"
    ),
    "branch": q.BRANCH.but(description="energy of leg {k}, with revolutions", default=None),
    "resonance": q.choice("the body's years to the spacecraft's in leg {k}", **_RESONANCES).but(
        default=None
    ),
    "v_inf": q.positive(q.SPEED, "excess speed of leg {k}").but(needs="resonance_{k}"),
    "crank": _CRANK.but(needs="resonance_{k}"),
}
_ENCOUNTER_INPUTS = {
    "safe_altitude": Quantity(q.KM, "lowest altitude of flyby {k}; 300 if unset", low=0.0),
    "stay": Quantity("d", "stay at encounter {k}", 0.0, 1e6),
    "altitude": Quantity(q.KM, "periapsis altitude at encounter {k}", low=0.0, needs="stay_{k}"),
    "apoapsis_altitude": Quantity(
        q.KM, "apoapsis altitude of stay {k}; circular if unset", low=0.0, needs="stay_{k}"
    ),
}
_NEEDS_FLYBY, _NEEDS_STAY = "a flyby at the end of leg {k}", "stay_{k}"
_ENCOUNTER_OUTPUTS = {
    "date": Quantity("", "date of encounter {k}", kind="date"),
    "v_inf_in": Quantity(q.SPEED, "excess speed into encounter {k}"),
    "v_inf_out": Quantity(q.SPEED, "excess speed out of encounter {k}"),
    "turn_angle": Quantity(q.DEGREES, "turn of flyby {k}", needs=_NEEDS_FLYBY),
    "altitude": Quantity(q.KM, "periapsis altitude at encounter {k}", needs=_NEEDS_FLYBY),
    "powered_dv": Quantity(q.SPEED, "burn of flyby {k}", needs=_NEEDS_FLYBY),
    "b_plane_angle": q.wrapping("B-plane angle of flyby {k}").but(needs=_NEEDS_FLYBY),
    "arrival_dv": Quantity(q.SPEED, "capture Δv of stay {k}", needs=_NEEDS_STAY),
    "departure_dv": Quantity(q.SPEED, "departure Δv of stay {k}", needs=_NEEDS_STAY),
}
_CORRECTION = Quantity(q.SPEED, "Δv of all corrections", needs=INTEGRATED, recent=True)
_NEEDS_DSM = "deep_space_burns_{k}"
_DSM_OUTPUTS = {
    "dsm_dv": q.DSM_DV.but(description="deep-space Δv of leg {k}", needs=_NEEDS_DSM),
    "dsm_date": q.DSM_DATE.but(description="date of leg {k}'s manoeuvre", needs=_NEEDS_DSM),
    "dsm_sun_distance": q.DSM_SUN_DISTANCE.but(
        description="distance of leg {k}'s manoeuvre from the central body", needs=_NEEDS_DSM
    ),
    "second_dsm_dv": q.SECOND_DSM_DV.but(
        description="the part of that in leg {k}'s second manoeuvre"
    ),
    "second_dsm_date": q.SECOND_DSM_DATE.but(description="date of leg {k}'s second manoeuvre"),
    "second_dsm_sun_distance": q.SECOND_DSM_SUN_DISTANCE.but(
        description="distance of leg {k}'s second manoeuvre from the central body"
    ),
    "revolutions": Quantity("", "whole revolutions of leg {k}", needs=_NEEDS_DSM),
}
_LEG_OUTPUTS = {
    "crank": _CRANK.but(needs="resonance_{k}"),
    "min_sun_distance": Quantity(
        q.KM, "least distance from the central body on leg {k}", needs=ON_CONICS, recent=True
    ),
    "period": Quantity("d", "period of leg {k}'s last conic", needs=ON_CONICS, recent=True),
    "inclination": Quantity(
        q.DEGREES,
        "inclination of leg {k}'s last conic to the ecliptic, or the equator of `body`",
        needs=ON_CONICS,
        recent=True,
    ),
    "correction_dv": _CORRECTION.but(description="Δv of leg {k}'s correction"),
}
_DATE_SHIFT = Quantity(
    "d", "how far flyby {k} moved from the conic's date", needs=INTEGRATED, recent=True
)


class _TourInputs(Record):
    origin: Annotated[float, q.ORIGIN]
    departure: Annotated[float, q.DEPARTURE]
    arrival: Annotated[float | None, q.ARRIVAL]


class _TotalOutputs(Record):
    powered_dv: Annotated[float, "Totals", Quantity(q.SPEED, "Δv of all flybys")]
    dsm_dv: Annotated[float | None, q.DSM_DV]
    correction_dv: Annotated[float | None, _CORRECTION]
    min_sun_distance: Annotated[float, q.MIN_SUN_DISTANCE.but(needs=ON_CONICS, recent=True)]


def _leg_numbers(count: int) -> list[int | str]:
    """List the leg numbers from 1, or just k for the generic model of 0 legs."""
    return list(range(1, count + 1)) or ["k"]


def _encounter_numbers(count: int) -> list[int | str]:
    """List the numbers of the legs that end in a flyby or a stay: all but the last."""
    return _leg_numbers(count)[:-1] if count else ["k"]


def _numbered_fields(
    quantities: dict[str, Quantity], k: int | str, *heading: str
) -> dict[str, Any]:
    """Build the record annotations of these quantities for leg k."""
    numbered = {
        f"{name}_{k}": quantity.but(
            description=quantity.description.format(k=k), needs=quantity.needs.format(k=k)
        )
        for name, quantity in quantities.items()
    }
    return {
        name: Annotated[float | None, *heading, quantity] for name, quantity in numbered.items()
    }


@cache
def records(count: int) -> tuple[type[Record], type[Record]]:
    """Build the input and output record classes for a tour of `count` legs."""
    inputs: dict[str, Any] = {}
    outputs: dict[str, Any] = {}
    for k in _leg_numbers(count):
        inputs |= _numbered_fields(
            _LEG_INPUTS | (_ENCOUNTER_INPUTS if k in _encounter_numbers(count) else {}), k
        )
        outputs |= _numbered_fields(_DSM_OUTPUTS | _LEG_OUTPUTS, k, f"Leg {k}")
        if k in _encounter_numbers(count):
            outputs |= _numbered_fields(
                _ENCOUNTER_OUTPUTS | {"date_shift": _DATE_SHIFT}, k, f"Encounter {k}"
            )
    per_leg = type("Encounters", (Record,), {"__annotations__": outputs})
    return (
        type("Inputs", (EndInputs, _TourInputs), {"__annotations__": inputs}),
        type(
            "Outputs",
            (integrated.IntegratedOutputs, _TotalOutputs, EndOutputs, per_leg, TransferOutputs),
            {},
        ),
    )


def rules(count: int) -> tuple[OneOf, ...]:
    required = [OneOf("origin"), OneOf("departure")]
    for k in _leg_numbers(count):
        timings = (f"{name}_{k}" for name in ("time_of_flight", "date", "resonance"))
        required.append(OneOf(*timings, *["arrival"] * (k == count)))
    return (*required, *RULES)


def integrated_defaults(count: int) -> tuple[str, ...]:
    """List the outputs that an integrated tour adds to its defaults."""
    corrections = (f"correction_dv_{k}" for k in _leg_numbers(count))
    shifts = (f"date_shift_{k}" for k in _encounter_numbers(count))
    return (*integrated.DEFAULT_OUTPUTS, "correction_dv", *corrections, *shifts)


def default_outputs(count: int) -> tuple[str, ...]:
    encounters = (
        f"{name}_{k}" for k in _encounter_numbers(count) for name in (*_ENCOUNTER_OUTPUTS, "crank")
    )
    burns = (f"{name}_{k}" for k in _leg_numbers(count) for name in (*_DSM_OUTPUTS, "crank"))
    return (
        *(name for name in DEFAULT_OUTPUTS if name != "transfer_type"),
        "powered_dv",
        *encounters,
        *burns,
    )

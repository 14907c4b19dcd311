"""The declarations of a tour's inputs and outputs. A leg's names end in its number."""

from functools import cache
from typing import Annotated, Any

from tradespace.astro.flyby import resonance
from tradespace.models import quantities as q
from tradespace.models.declaration import OneOf, Quantity, Record, Setting
from tradespace.models.transfer import integrated
from tradespace.models.transfer.end_inputs import RULES, EndInputs
from tradespace.models.transfer.end_outputs import ON_CONICS, USUAL, EndOutputs, TransferOutputs
from tradespace.models.transfer.integrated import INTEGRATED
from tradespace.trajectories.legs import Leg

MOST_LEGS = 20


def legs_of(setting: Setting, given: Record) -> list[Leg]:
    """Gather a tour's numbered inputs into one `Leg` for each leg."""
    return [
        Leg._make(vars(given).get(f"{name}_{k}") for name in Leg._fields)
        for k in range(1, setting.legs + 1)
    ]


_RESONANCES = {f"{n}:{m}": resonance.packed(n, m) for n in range(1, 11) for m in range(1, 11)}
_CRANK = q.wrapping("crank angle of leg {k}")
_OF_A_LEG = {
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
    "resonance": q.choice("the body's years to the craft's in leg {k}", **_RESONANCES).but(
        default=None
    ),
    "v_inf": q.positive(q.SPEED, "excess speed of leg {k}").but(needs="resonance_{k}"),
    "crank": _CRANK.but(needs="resonance_{k}"),
}
_OF_ITS_END = {
    "safe_altitude": Quantity(q.KM, "lowest altitude of flyby {k}; 300 if unset", low=0.0),
    "stay": Quantity("d", "stay at encounter {k}", 0.0, 1e6),
    "altitude": Quantity(q.KM, "periapsis altitude at encounter {k}", low=0.0, needs="stay_{k}"),
    "apoapsis_altitude": Quantity(
        q.KM, "apoapsis altitude of stay {k}; circular if unset", low=0.0, needs="stay_{k}"
    ),
}
_FLYBY, _STAY = "a flyby at the end of leg {k}", "stay_{k}"
_OF_AN_ENCOUNTER = {
    "date": Quantity("", "date of encounter {k}", kind="date"),
    "v_inf_in": Quantity(q.SPEED, "excess speed into encounter {k}"),
    "v_inf_out": Quantity(q.SPEED, "excess speed out of encounter {k}"),
    "turn_angle": Quantity(q.DEGREES, "turn of flyby {k}", needs=_FLYBY),
    "altitude": Quantity(q.KM, "periapsis altitude at encounter {k}", needs=_FLYBY),
    "powered_dv": Quantity(q.SPEED, "burn of flyby {k}", needs=_FLYBY),
    "b_plane_angle": q.wrapping("B-plane angle of flyby {k}").but(needs=_FLYBY),
    "arrival_dv": Quantity(q.SPEED, "capture Δv of stay {k}", needs=_STAY),
    "departure_dv": Quantity(q.SPEED, "departure Δv of stay {k}", needs=_STAY),
}
_CORRECTION = Quantity(q.SPEED, "Δv of all corrections", needs=INTEGRATED, recent=True)
_BURNING = "deep_space_burns_{k}"
_OF_ITS_BURN = {
    "dsm_dv": q.DSM_DV.but(description="deep-space Δv of leg {k}", needs=_BURNING),
    "dsm_date": q.DSM_DATE.but(description="date of leg {k}'s manoeuvre", needs=_BURNING),
    "dsm_sun_distance": q.DSM_SUN_DISTANCE.but(
        description="distance of leg {k}'s manoeuvre from the Sun or `body`", needs=_BURNING
    ),
    "second_dsm_dv": q.SECOND_DSM_DV.but(
        description="the part of that in leg {k}'s second manoeuvre"
    ),
    "second_dsm_date": q.SECOND_DSM_DATE.but(description="date of leg {k}'s second manoeuvre"),
    "second_dsm_sun_distance": q.SECOND_DSM_SUN_DISTANCE.but(
        description="distance of leg {k}'s second manoeuvre from the Sun or `body`"
    ),
    "revolutions": Quantity("", "whole revolutions of leg {k}", needs=_BURNING),
}
_OF_ITS_PATH = {
    "crank": _CRANK.but(needs="resonance_{k}"),
    "min_sun_distance": Quantity(
        q.KM, "least distance from the Sun or `body` on leg {k}", needs=ON_CONICS, recent=True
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
_SHIFT = Quantity(
    "d", "how far flyby {k} moved from the conic's date", needs=INTEGRATED, recent=True
)


class _Start(Record):
    origin: Annotated[float, q.ORIGIN]
    departure: Annotated[float, q.DEPARTURE]
    arrival: Annotated[float | None, q.ARRIVAL]


class _Sums(Record):
    powered_dv: Annotated[float, "Totals", Quantity(q.SPEED, "Δv of all flybys")]
    dsm_dv: Annotated[float | None, q.DSM_DV]
    correction_dv: Annotated[float | None, _CORRECTION]
    min_sun_distance: Annotated[float, q.MIN_SUN_DISTANCE.but(needs=ON_CONICS, recent=True)]


def _numbers(count: int) -> list[int | str]:
    """List the leg numbers from 1, or just k for the generic model of 0 legs."""
    return list(range(1, count + 1)) or ["k"]


def _encounters(count: int) -> list[int | str]:
    """List the numbers of the legs that end in a flyby or a stay: all but the last."""
    return _numbers(count)[:-1] if count else ["k"]


def _fields(quantities: dict[str, Quantity], k: int | str, *heading: str) -> dict[str, Any]:
    """Build the record annotations of these quantities for leg k."""
    numbered = {
        f"{name}_{k}": each.but(
            description=each.description.format(k=k), needs=each.needs.format(k=k)
        )
        for name, each in quantities.items()
    }
    return {name: Annotated[float | None, *heading, each] for name, each in numbered.items()}


@cache
def records(count: int) -> tuple[type[Record], type[Record]]:
    """Build the input and output record classes for a tour of `count` legs."""
    inputs: dict[str, Any] = {}
    outputs: dict[str, Any] = {}
    for k in _numbers(count):
        inputs |= _fields(_OF_A_LEG | (_OF_ITS_END if k in _encounters(count) else {}), k)
        outputs |= _fields(_OF_ITS_BURN | _OF_ITS_PATH, k, f"Leg {k}")
        if k in _encounters(count):
            outputs |= _fields(_OF_AN_ENCOUNTER | {"date_shift": _SHIFT}, k, f"Encounter {k}")
    between = type("Encounters", (Record,), {"__annotations__": outputs})
    return (
        type("Inputs", (EndInputs, _Start), {"__annotations__": inputs}),
        type(
            "Outputs",
            (integrated.IntegratedOutputs, _Sums, EndOutputs, between, TransferOutputs),
            {},
        ),
    )


def rules(count: int) -> tuple[OneOf, ...]:
    found = [OneOf("origin"), OneOf("departure")]
    for k in _numbers(count):
        ends = (f"{name}_{k}" for name in ("time_of_flight", "date", "resonance"))
        found.append(OneOf(*ends, *["arrival"] * (k == count)))
    return (*found, *RULES)


def flown_outputs(count: int) -> tuple[str, ...]:
    """List the outputs that an integrated tour adds to its defaults."""
    corrections = (f"correction_dv_{k}" for k in _numbers(count))
    shifts = (f"date_shift_{k}" for k in _encounters(count))
    return (*integrated.USUAL, "correction_dv", *corrections, *shifts)


def default_outputs(count: int) -> tuple[str, ...]:
    between = (f"{name}_{k}" for k in _encounters(count) for name in (*_OF_AN_ENCOUNTER, "crank"))
    burns = (f"{name}_{k}" for k in _numbers(count) for name in (*_OF_ITS_BURN, "crank"))
    return (*(name for name in USUAL if name != "transfer_type"), "powered_dv", *between, *burns)

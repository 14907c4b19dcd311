"""The inputs and outputs that an `engine` adds to a transfer."""

from typing import Annotated, Any

from tradespace.models import quantities as q
from tradespace.models.declaration import ADDED_STATUS, Quantity
from tradespace.models.transfer import landing
from tradespace.trajectories.electric import MAX_REVOLUTIONS

INSUFFICIENT = "insufficient_thrust"
_POWER = Quantity("kW", "", low=0.0, high=1e6, usual=1000.0)
# Each is a key of `engine`, and so the input engine_key.
KEYS = {
    "thrust": q.positive("N", "engine's constant thrust").but(usual=50.0),
    "specific_impulse": q.positive(q.SECONDS, "engine's specific impulse"),
    "efficiency": Quantity("", "engine's efficiency", low=1e-3, high=1.0),
    "power": _POWER.but(description="array's power at 1 au, when new", exclusive=True),
    "bus_power": _POWER.but(description="power that the engine cannot use"),
    "min_power": _POWER.but(description="least power at which the engine runs"),
    "max_power": _POWER.but(description="most power that the engine takes", exclusive=True),
    "duty_cycle": Quantity("", "part of the time for which the engine can run", low=1e-3, high=1.0),
    "degradation": Quantity("", "part of its power that the array loses a year", low=0.0, high=0.5),
    "thrusters": Quantity("", "thrusters that can run at once", 1, 32, kind="integer"),
}
INPUTS = {f"engine_{key}": quantity for key, quantity in KEYS.items()}
DEFAULT_OUTPUTS = (
    *("delivered_mass", "launch_mass", "c3", "rla", "dla", "arrival", "time_of_flight"),
    *("arrival_v_inf", "revolutions", "engine_propellant", "thrust_dv", "thrust_time"),
    *("min_sun_distance", "max_sun_distance", "thrust_factor", "arrival_dv", "entry_speed"),
    *landing.OUTPUTS,
)
_REVOLUTIONS = Quantity("", "whole revolutions", 0, MAX_REVOLUTIONS, kind="integer")
LEG_OUTPUTS = {
    "engine_propellant": Quantity("kg", "engine's propellant"),
    "thrust_dv": Quantity(q.SPEED, "engine's Δv"),
    "thrust_time": Quantity("d", "time at full throttle"),
    "max_sun_distance": Quantity(q.KM, "greatest distance from the Sun"),
}
_FACTOR = Quantity("", "least multiple of the thrust that flies the cell; 1 if it flies")


def _on_each_leg(name: str, quantity: Quantity, legs: int) -> dict[str, Quantity]:
    return {
        f"{name}_{k}": quantity.but(description=f"{quantity.description} on leg {k}")
        for k in range(1, legs + 1)
    }


def input_fields(legs: int) -> dict[str, Any]:
    """The annotations of the added inputs, and of those that mean something else with an engine."""
    inputs = INPUTS | (
        _on_each_leg("revolutions", _REVOLUTIONS, legs) or {"revolutions": _REVOLUTIONS}
    )
    return {name: Annotated[float | None, quantity] for name, quantity in inputs.items()}


def output_fields(legs: int) -> dict[str, Any]:
    """The annotations of the added outputs and status."""
    outputs = LEG_OUTPUTS | {"thrust_factor": _FACTOR}
    for name, quantity in LEG_OUTPUTS.items():
        outputs |= _on_each_leg(name, quantity, legs)
    fields: dict[str, Any] = {
        n: Annotated[float | None, "Low thrust", each] for n, each in outputs.items()
    }
    return fields | {INSUFFICIENT: Annotated[float | None, ADDED_STATUS]}

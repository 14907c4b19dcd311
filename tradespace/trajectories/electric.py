"""The statement of a low-thrust problem: the numbers of each cell, and what all cells share."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan
from typing import Any, NamedTuple

from tradespace.trajectories.thrusters import Thruster
from tradespace.trajectories.vehicle import Vehicle

Range = tuple[float, float]
MAX_REVOLUTIONS = 40
INVERSE_SQUARE = (1.0, 0.0, 0.0, 0.0, 0.0)


class Limits(NamedTuple):
    """The study's constraints that the solver works to meet, in the units of those outputs."""

    c3: Range = (-inf, inf)
    dla: Range = (-inf, inf)
    arrival_v_inf: Range = (-inf, inf)
    launch_mass: Range = (-inf, inf)
    min_sun_distance: Range = (-inf, inf)
    max_sun_distance: Range = (-inf, inf)


class Propulsion(NamedTuple):
    """The parts of a study's `engine` that are not inputs, and the limits that steer it."""

    thruster: Thruster | None = None
    array_coefficients: tuple[float, ...] = INVERSE_SQUARE
    limits: Limits = Limits()


class Engine(NamedTuple):
    """An engine's numbers, in N, s and kW. The first four are NaN if it has no use for them."""

    thrust: Any = nan
    specific_impulse: Any = nan
    efficiency: Any = nan
    power: Any = nan
    bus_power: Any = 0.0
    min_power: Any = 0.0
    max_power: Any = inf
    duty_cycle: Any = 1.0
    degradation: Any = 0.0
    thrusters: Any = 1.0


class Electric(NamedTuple):
    """An engine's part of a trajectory problem. `launch_coast` is in seconds.

    `initial_mass` is NaN if the vehicle sets it. `limits_in_icrf` says that the limits on DLA are
    from ICRF's equator, and not from the origin's.
    """

    propulsion: Propulsion
    engine: Engine
    initial_mass: float
    max_arrival_v_inf: float
    launch_coast: float
    limits_in_icrf: bool


class Passage(NamedTuple):
    """One leg: the bodies' ICRF states at its ends, and those ends' seconds from launch.

    `revolutions` is NaN if it is to be chosen. `circular_squared` is μ/r at the lowest safe radius
    of a flyby that ends the leg.
    """

    start: tuple[Any, ...]
    end: tuple[Any, ...]
    start_time: Any
    end_time: Any
    revolutions: Any
    circular_squared: Any


class Cells(NamedTuple):
    """The numbers of a problem, in km, s and kg: traced, or as arrays of cells.

    `initial_mass` is NaN if the vehicle sets it. A study's DLA is measured from `pole`, and the
    vehicle's from `vehicle_pole`. The arrival burn costs `arrival_price` × √(v∞² +
    `escape_squared`) in ln(mass).
    """

    passages: Sequence[Passage]
    engine: Engine
    initial_mass: Any
    vehicle: Any
    max_c3: Any
    max_arrival_v_inf: Any
    launch_coast: Any
    pole: tuple[Any, ...]
    vehicle_pole: tuple[Any, ...]
    arrival_price: Any
    escape_squared: Any


@dataclass(frozen=True)
class Shared:
    """The low-thrust settings common to all cells. `stays` flags each leg that ends in a stay."""

    mu: float
    propulsion: Propulsion
    vehicles: tuple[Vehicle, ...]
    stays: tuple[bool, ...]


class Statement(NamedTuple):
    shared: Shared
    cells: Cells


def blank(leg_count: int) -> Cells:
    """The structure of a problem's numbers, for rebuilding it from a flat list."""
    passages = [Passage((nan,) * 6, (nan,) * 6, nan, nan, nan, nan)] * leg_count
    return Cells(passages, Engine(), nan, nan, nan, nan, nan, (nan,) * 3, (nan,) * 3, nan, nan)

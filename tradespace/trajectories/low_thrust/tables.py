"""Builds the tables of an engine and of a vehicle, in the forms that `power` reads.

An engine can be switched on and off faster than the orbit changes, so it can give any mixture of
its settings, and its least flow for a thrust lies on their convex hull. The first *tier* is the
most efficient setting. Each further one is what the strongest setting adds, when one more thruster
may run.
"""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tradespace.trajectories.low_thrust.layout import MAX_TANGENTS, TIERS
from tradespace.trajectories.thrusters import G0, Thruster
from tradespace.trajectories.vehicle import Vehicle

_FAR = 1e9  # A table reaches this far each way, so that no interval leaves it.
_POLYNOMIAL_SAMPLES = 257


class EngineTable(NamedTuple):
    """Rows of power in kW, then each tier's N and kg/s. `scale` is a typical power."""

    rows: np.ndarray
    tiers: int
    scale: float


def _closed(rows: np.ndarray, scale: float) -> EngineTable:
    """Add the stretch with no thrust below the first row, and the level one above the last."""
    table = np.zeros((len(rows) + 3, 1 + 2 * TIERS))
    table[2:, : rows.shape[1]] = [*rows, rows[-1]]
    table[[0, 1, -1], 0] = -_FAR, rows[0, 0], _FAR
    return EngineTable(table, rows.shape[1] // 2, scale)


@lru_cache(maxsize=256)
def constant_table(thrust: float, specific_impulse: float) -> EngineTable:
    return _closed(np.array([[-1e8, thrust, thrust / (G0 * specific_impulse)]]), 1.0)


@lru_cache(maxsize=256)
def proportional_table(
    efficiency: float, specific_impulse: float, least: float, most: float, scale: float
) -> EngineTable:
    """The table of an engine whose thrust is 2ηP/(g₀·Isp), between these powers in kW."""
    power, exhaust = np.array([least, min(most, 1e8)]), G0 * specific_impulse
    thrust = 2e3 * efficiency * power / exhaust
    return _closed(np.column_stack([power, thrust, thrust / exhaust]), scale)


@lru_cache(maxsize=256)
def thruster_table(thruster: Thruster, count: int, least: float, most: float) -> EngineTable:
    """The table of up to `count` thrusters that share the power equally, within these totals."""
    each, running = np.array(thruster.power), np.arange(1, count + 1)[:, None]
    low, high = max(least, each[0]), min(most, count * each[-1])
    knots = np.unique(np.clip(running * each, low, high))
    # A jump needs two rows, so each power at which a thruster starts is also taken just below.
    starts = (running * each[0])[1:, 0]
    knots = np.unique([*knots, *starts[(low < starts) & (starts <= high)] * (1.0 - 1e-12)])
    share = knots / running
    works = (share >= each[0] * (1.0 - 1e-14)) & (share <= each[-1] * (1.0 + 1e-14))
    thrust = np.where(works, running * np.interp(share, each, thruster.thrust), 0.0)
    flow = running * np.interp(share, each, thruster.flow)
    # Among equally efficient settings, the strongest has the highest rank.
    ranks = thrust / flow * (1.0 + 1e-9 * thrust / thrust.max())
    everywhere, efficient = np.arange(len(knots)), ranks.argmax(axis=0)
    settings = [_best_so_far(*(each[efficient, everywhere] for each in (ranks, thrust, flow)))]
    for most_running in np.unique(np.ceil(np.linspace(1, count, TIERS - 1)).astype(int)):
        strongest = thrust[:most_running].argmax(axis=0)
        setting = _best_so_far(*(each[strongest, everywhere] for each in (thrust, thrust, flow)))
        if (is_stronger := setting[0] > settings[-1][0] * (1.0 + 1e-9)).any():
            settings.append(np.where(is_stronger, setting, settings[-1]))
    tiers = np.diff(_on_hull(np.array(settings)), axis=0, prepend=0.0)
    return _closed(np.column_stack([knots, *tiers.reshape(-1, len(knots))]), min(high, each[-1]))


def _best_so_far(rank: np.ndarray, thrust: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The thrust and flow of the best throttle setting that each power can run."""
    places = np.where(rank >= np.maximum.accumulate(rank), np.arange(len(rank)), 0)
    return np.array([thrust, flow])[:, np.maximum.accumulate(places)]


def _on_hull(settings: np.ndarray) -> np.ndarray:
    """Lower each setting's flow to that of the best mixture of a weaker one and a stronger one.

    The shape is (setting, thrust or flow, power), and the thrusts rise with the setting.
    """
    hull = settings.copy()
    for low, between, high in combinations(range(len(settings)), 3):
        rise = settings[high] - settings[low]
        part = (settings[between, 0] - settings[low, 0]) / np.maximum(rise[0], 1e-300)
        hull[between, 1] = np.minimum(hull[between, 1], settings[low, 1] + part * rise[1])
    return hull


class VehicleTable(NamedTuple):
    """A vehicle's table, its number of tangents, and its greatest mass, the table's unit."""

    table: np.ndarray
    tangents: int
    kg: float


@lru_cache(maxsize=64)
def vehicle_table(vehicle: Vehicle, speed_unit: float) -> VehicleTable:
    """Sample a vehicle's curves at all their corners, and extend each along its end segments."""
    low, high = vehicle.c3_range
    corners = [c3 for curve in vehicle.curves for c3 in curve.c3]
    c3 = np.unique(np.clip(corners or np.linspace(low, high, _POLYNOMIAL_SAMPLES), low, high))
    declinations = [curve.dla for curve in vehicle.curves] if len(vehicle.curves) > 1 else [0.0]
    # Where a curve stops short, the vehicle launches nothing.
    masses = np.nan_to_num([vehicle.capability(c3, np.array(dla)) for dla in declinations])
    kg, squared = float(masses.max()), c3 / speed_unit**2
    slopes = np.diff(masses) / np.diff(squared) if len(c3) > 1 else 0.0 * masses
    is_convex = len(masses) == 1 and bool((np.diff(slopes) >= 0.0).all())
    reach = 2e3
    ends = masses[:, :1] - reach * slopes[:, :1], masses[:, -1:] + reach * slopes[:, -1:]
    masses = np.hstack([ends[0], masses, ends[1]]) / kg
    rows = np.stack(
        np.broadcast_arrays([squared[0] - reach, *squared, squared[-1] + reach], masses), -1
    )
    table = np.concatenate([masses.shape, rows.ravel(), np.radians(declinations)])
    return VehicleTable(table, 1 if is_convex else MAX_TANGENTS, kg)

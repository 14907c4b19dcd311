"""Finds the cells that no thrust could solve, since the array is too weak on the target's orbit."""

import numpy as np

from tradespace import kernels
from tradespace.bodies.constants import AU
from tradespace.trajectories.electric import Cells, Shared

_SAMPLES = 32


def array_power(power: np.ndarray, coefficients: tuple[float, ...], r: np.ndarray) -> np.ndarray:
    """A new array's power at r au, by Sauer's model. It is zero from near the model's pole."""
    g, lower = coefficients, 1.0 + r * (coefficients[3] + r * coefficients[4])
    with np.errstate(all="ignore"):
        return np.where(lower > 0.1, power / r**2 * (g[0] + (g[1] + g[2] / r) / r) / lower, 0.0)


def is_out_of_reach(shared: Shared, cells: Cells) -> np.ndarray:
    """Whether the engine is off all along the conic on which a rendezvous must end.

    After its last thrust the spacecraft is on its target's conic, so the engine must be able to run
    somewhere on that conic, during the leg.
    """
    engine, beyond = cells.engine, np.zeros(len(cells.max_c3), bool)
    thruster = shared.propulsion.thruster
    least = np.maximum(engine.min_power, thruster.power[0] if thruster else 0.0)
    for passage, is_stay in zip(cells.passages, shared.stays, strict=True):
        is_last = passage is cells.passages[-1]
        r, v = np.transpose(passage.end[:3]), np.transpose(passage.end[3:])
        radius = np.sqrt(sum(np.square(passage.end[:3]))) / AU

        def is_dark(distance: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
            power = array_power(engine.power[rows], shared.propulsion.array_coefficients, distance)
            return power - engine.bus_power[rows] < least[rows]

        rows = np.flatnonzero(
            is_dark(radius) & (is_stay | is_last & (cells.max_arrival_v_inf == 0.0))
        )
        if rows.size:
            span = passage.end_time - np.maximum(passage.start_time, cells.launch_coast)
            times = -np.linspace(0.0, 1.0, _SAMPLES)[:, None] * np.maximum(span[rows], 0.0)
            places, rates = kernels.propagate(shared.mu, r[rows], v[rows], times)
            # The conic passes its perihelion where its radial speed turns from inward to outward.
            climb = (places * rates).sum(axis=-1)
            passes = ((climb[:-1] >= 0.0) & (climb[1:] <= 0.0)).any(axis=0)
            momentum = np.square(np.cross(r[rows], v[rows])).sum(axis=-1) / shared.mu
            energy = np.square(v[rows]).sum(axis=-1) / shared.mu - 2.0 / (AU * radius[rows])
            perihelion = momentum / (1.0 + np.sqrt(np.maximum(1.0 + momentum * energy, 0.0)))
            nearest = np.where(passes, perihelion, np.linalg.norm(places, axis=-1).min(axis=0))
            beyond[rows] |= is_dark(nearest / AU, rows)
    return beyond

"""Points along a conic, near enough to each other to draw it smoothly."""

from collections.abc import Callable

import numpy as np

from tradespace import kernels

_TURN = np.radians(1.0)  # the most between neighbours, as seen from the centre
_PASSES = 14


def path_of(mu: float, r: np.ndarray, v: np.ndarray, seconds: float) -> np.ndarray:
    """From this state for that long."""
    return sampled(lambda times: kernels.propagate(mu, r, v, times)[0], 0.0, seconds)[1]


def sampled(
    states: Callable[[np.ndarray], np.ndarray], first: float, last: float
) -> tuple[np.ndarray, np.ndarray]:
    """Times and positions. Steps of time are halved wherever the path is fast."""
    finer = np.linspace(first, last, 257)
    for _ in range(_PASSES):
        times, points = finer, states(finer)[:, :3]
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        long = steps > _TURN * np.linalg.norm(points[1:], axis=1)
        if not long.any() or times.size > 20_000:
            break
        middles = 0.5 * (times[:-1] + times[1:])
        finer = np.insert(times, np.flatnonzero(long) + 1, middles[long])
    return times, points


def period_of(mu: float, r: np.ndarray, v: np.ndarray) -> float:
    """Infinite, if it is open."""
    binding = 2.0 / np.linalg.norm(r) - v @ v / mu
    return float(2.0 * np.pi / np.sqrt(mu * binding**3)) if binding > 0.0 else np.inf


def outward(mu: float, r: np.ndarray, v: np.ndarray, sense: int, reach: float) -> np.ndarray:
    """One way in time, for half a period or until it is farther than `reach`."""
    seconds = min(0.5 * period_of(mu, r, v), 4.0 * np.sqrt(reach**3 / mu))
    points = path_of(mu, r, v, sense * seconds)
    return points[np.logical_and.accumulate(np.linalg.norm(points, axis=1) <= reach)]


def whole_orbit(mu: float, r: np.ndarray, v: np.ndarray, reach: float) -> np.ndarray:
    """As much of it as is within `reach`."""
    return np.concatenate([outward(mu, r, v, -1, reach)[::-1], outward(mu, r, v, 1, reach)])

"""Sample points along a conic, densely enough to draw it smoothly. Units are km and seconds."""

from collections.abc import Callable

import numpy as np

from tradespace import kernels

_MAX_CHORD = np.radians(1.0)  # the longest chord, as a fraction of the radius
_MAX_REFINEMENTS = 14


def path_of(mu: float, r: np.ndarray, v: np.ndarray, seconds: float) -> np.ndarray:
    """Positions, of shape (n, 3), along the conic from the state `r`, `v` for `seconds`."""
    return sampled(lambda times: kernels.propagate(mu, r, v, times)[0], 0.0, seconds)[1]


def sampled(
    states: Callable[[np.ndarray], np.ndarray], first: float, last: float
) -> tuple[np.ndarray, np.ndarray]:
    """Sample a trajectory adaptively, and return the times and the positions, of shape (n, 3).

    A time step is halved wherever its chord is too long for its distance from the centre.
    """
    finer = np.linspace(first, last, 257)
    for _ in range(_MAX_REFINEMENTS):
        times, points = finer, states(finer)[:, :3]
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        long = steps > _MAX_CHORD * np.linalg.norm(points[1:], axis=1)
        if not long.any() or times.size > 20_000:
            break
        middles = 0.5 * (times[:-1] + times[1:])
        finer = np.insert(times, np.flatnonzero(long) + 1, middles[long])
    return times, points


def period_of(mu: float, r: np.ndarray, v: np.ndarray) -> float:
    """The orbital period of a state, or infinity for a parabola or hyperbola."""
    inverse_a = 2.0 / np.linalg.norm(r) - v @ v / mu
    return float(2.0 * np.pi / np.sqrt(mu * inverse_a**3)) if inverse_a > 0.0 else np.inf


def outward(mu: float, r: np.ndarray, v: np.ndarray, sense: int, max_radius: float) -> np.ndarray:
    """Sample a conic for half a period, or until its radius exceeds `max_radius`.

    `sense` is +1 to go forwards in time and −1 to go backwards.
    """
    seconds = min(0.5 * period_of(mu, r, v), 4.0 * np.sqrt(max_radius**3 / mu))
    points = path_of(mu, r, v, sense * seconds)
    return points[np.logical_and.accumulate(np.linalg.norm(points, axis=1) <= max_radius)]


def whole_orbit(mu: float, r: np.ndarray, v: np.ndarray, max_radius: float) -> np.ndarray:
    """Sample a whole conic, or the part of it that is within `max_radius`."""
    return np.concatenate(
        [outward(mu, r, v, -1, max_radius)[::-1], outward(mu, r, v, 1, max_radius)]
    )

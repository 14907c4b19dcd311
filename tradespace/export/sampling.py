"""Chooses the times at which to list a flight's states, so that a reader can interpolate them."""

from collections.abc import Callable

import numpy as np

DEGREE = 7  # This is the degree of the Lagrange interpolation that an OEM declares.
TOLERANCE = 1.0  # This is the largest interpolation error allowed, in km.
_TARGET_ERROR = 0.1 * TOLERANCE  # The margin is for readers that interpolate over other rows.
# A last step below this fraction of a step is merged with the one before, since two rows so close
# would magnify their rounding error.
_MIN_STEP_FRACTION = 0.01
_MAX_HALVINGS = 30

Positions = Callable[[np.ndarray], np.ndarray]  # This maps microseconds to positions in km.


def uniform_times(first: int, last: int, step: int) -> np.ndarray:
    """Times one `step` apart from `first`, and then `last` itself, all in microseconds."""
    times = np.arange(first, last, step)
    crowded = times.size > 1 and last - times[-1] < _MIN_STEP_FRACTION * step
    return np.append(times[:-1] if crowded else times, last)


def refine_times(times: np.ndarray, positions: Positions, most: int) -> np.ndarray:
    """Bisect steps until their interpolation error is small enough, up to `most` times in all."""
    for _ in range(_MAX_HALVINGS):
        steps = np.diff(times)
        split = errors(times, positions(times), positions) > _TARGET_ERROR
        if not split.any() or times.size + split.sum() > most:
            break
        # A long step also causes the error of much shorter steps near it, so it is split first.
        split &= steps >= 0.4 * _nearby_longest(steps * split)
        times = np.union1d(times, (times[:-1] + steps // 2)[split])
    return times


def _nearby_longest(steps: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(steps, DEGREE), 2 * DEGREE + 1)
    return windows.max(axis=1)


def errors(times: np.ndarray, rows: np.ndarray, positions: Positions) -> np.ndarray:
    """The Lagrange interpolation error within each step, in km.

    `rows` holds the positions at `times`, with shape (n, 3). The error is the worst of three probes
    in each step.
    """
    width, steps = min(DEGREE + 1, times.size), np.diff(times)
    first = np.clip(np.arange(steps.size) - (width // 2 - 1), 0, times.size - width)
    worst = np.zeros(steps.size)
    for fraction in (0.25, 0.5, 0.75):
        probes = times[:-1] + (fraction * steps).astype(np.int64)
        offsets = [(times[first + k] - probes).astype(float) for k in range(width)]
        miss = -positions(probes)
        for k, offset in enumerate(offsets):
            others = (other / (other - offset) for other in offsets if other is not offset)
            miss += np.prod(list(others), axis=0)[:, None] * rows[first + k]
        worst = np.maximum(worst, np.linalg.norm(miss, axis=1))
    return worst

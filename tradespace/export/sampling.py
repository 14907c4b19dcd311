"""The times at which to list a flight, so that a reader can interpolate between them."""

from collections.abc import Callable

import numpy as np

DEGREE = 7  # of Lagrange's polynomial, which an OEM names
TOLERANCE = 1.0  # km
_TARGET_ERROR = 0.1 * TOLERANCE  # since readers differ in the rows that they take
_MIN_STEP_FRACTION = 0.01  # of a step: two rows so close would magnify their own rounding
_MAX_HALVINGS = 30

Positions = Callable[[np.ndarray], np.ndarray]  # at microseconds


def uniform_times(first: int, last: int, step: int) -> np.ndarray:
    """One `step` apart from the first, and then the last."""
    times = np.arange(first, last, step)
    crowded = times.size > 1 and last - times[-1] < _MIN_STEP_FRACTION * step
    return np.append(times[:-1] if crowded else times, last)


def refine_times(times: np.ndarray, positions: Positions, most: int) -> np.ndarray:
    """With each step halved until it holds, or there are `most` times."""
    for _ in range(_MAX_HALVINGS):
        steps = np.diff(times)
        split = errors(times, positions(times), positions) > _TARGET_ERROR
        if not split.any() or times.size + split.sum() > most:
            break
        # Beside much shorter steps, a step is the cause of their error as well as its own.
        split &= steps >= 0.4 * _nearby_longest(steps * split)
        times = np.union1d(times, (times[:-1] + steps // 2)[split])
    return times


def _nearby_longest(steps: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(steps, DEGREE), 2 * DEGREE + 1)
    return windows.max(axis=1)


def errors(times: np.ndarray, rows: np.ndarray, positions: Positions) -> np.ndarray:
    """Within each step, the worst distance of the interpolated path from the true one."""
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

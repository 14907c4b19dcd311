"""Multilinear interpolation in a rectangular table, as equations."""

from collections.abc import Sequence
from typing import Any

from tradespace.native.equations import Table, equation
from tradespace.numerics.elementary import NAN, at_least, at_most

_ROUNDING = 1e-12  # An argument may pass an end by this fraction of the last interval.


@equation("interval", "fraction", vectorised=False, differentiable=True)
def _locate(table: Table, first: float, count: float, x: float) -> tuple[float, float]:
    """Bisect `count` ascending knots from `table[first]`. The fraction is NaN outside them."""
    low, high = int(first), int(first + count) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if table[middle] <= x else (low, middle)
    fraction = (x - table[low]) / (table[high] - table[low])
    inside = (fraction >= -_ROUNDING) & (fraction <= 1.0 + _ROUNDING)
    return low - first, at_most(at_least(fraction, 0.0), 1.0) if inside else NAN


@equation("entry", vectorised=False, differentiable=True)
def _entry(table: Table, index: float) -> float:
    return table[int(index)]


@equation("interpolated")
def _between(fraction: float, low: float, high: float) -> float:
    """Interpolate linearly, and give each end exactly."""
    return high if fraction == 1.0 else low + fraction * (high - low)


def interpolated(table: Any, shape: Sequence[int], arguments: Sequence[float]) -> float:
    """While tracing: look up a table of each axis's knots, and then its values in C order."""
    located = [
        _locate(table, float(sum(shape[:axis])), float(shape[axis]), x)
        for axis, x in enumerate(arguments)
    ]

    def corner(axis: int, index: float) -> float:
        if axis == len(shape):
            return _entry(table, index + float(sum(shape)))
        (interval, fraction), index = located[axis], index * float(shape[axis])
        return _between(fraction, *(corner(axis + 1, index + interval + k) for k in (0.0, 1.0)))

    return corner(0, 0.0)

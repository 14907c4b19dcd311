"""Domain checks that turn the results for out-of-range arguments into NaN.

Models reject such inputs before they run, but the public kernels cannot.
"""

import sys
from typing import Any, TypeVar

from tradespace.native.equations import equation
from tradespace.numerics.elementary import NAN

POSITIVE = (sys.float_info.min, sys.float_info.max)
NOT_NEGATIVE = (0.0, sys.float_info.max)
LATITUDE, INCLINATION, ANY_ANGLE = (-90.0, 90.0), (0.0, 180.0), (-1e15, 1e15)

Results = TypeVar("Results")


@equation("kept")
def keep_if_within(value: float, test: float, low: float, high: float) -> float:
    """Return `value` if `test` is in [low, high], and otherwise NaN."""
    return value if low <= test <= high else NAN


def only_within(results: Results, *domains: tuple[float, tuple[float, float]]) -> Results:
    """Return the results, or all NaN if an argument is outside its range.

    Each domain is (argument, (low, high)).
    """
    valid = 0.0
    for argument, (low, high) in domains:
        valid = keep_if_within(valid, argument, low, high)

    def masked(value: Any) -> Any:
        if not isinstance(value, tuple):
            return keep_if_within(value, valid, 0.0, 0.0)
        return getattr(type(value), "_make", tuple)(map(masked, value))

    return masked(results)


@equation("sign")
def sign_of(flag: float) -> float:
    """Convert a flag to +1 if it is set, and otherwise −1."""
    return 1.0 if flag != 0.0 else -1.0

"""Branch-free trigonometric functions in radians, which stand in for the C library's."""

import math

from tradespace.native.equations import Function, equation, inline
from tradespace.native.primitives import fma, sqrt, to_bits
from tradespace.numerics.elementary import NAN, atan2_radians, sincos_octant

_ROUNDER = 1.5 * 2.0**52
_RIGHT_ANGLE = (
    1.5707963267948966,
    6.123233995736766e-17,
    -1.4973849048591698e-33,
)  # their sum is π/2


@inline
def _sincos(x: float) -> tuple[float, float]:
    """Sine and cosine, by Cody and Waite's reduction; NaN beyond 1e14."""
    shifted = x * (2.0 / math.pi) + _ROUNDER
    quadrant, turns = to_bits(shifted), _ROUNDER - shifted
    rest = fma(turns, _RIGHT_ANGLE[2], fma(turns, _RIGHT_ANGLE[1], fma(turns, _RIGHT_ANGLE[0], x)))
    sine, cosine = sincos_octant(rest if abs(x) <= 1e14 else NAN)
    sine, cosine = (cosine, -sine) if quadrant & 1 else (sine, cosine)
    return (-sine, -cosine) if quadrant & 2 else (sine, cosine)


@equation("sin")
def sin(x: float) -> float:
    return _sincos(x)[0]


@equation("cos")
def cos(x: float) -> float:
    return _sincos(x)[1]


@equation("tan")
def tan(x: float) -> float:
    sine, cosine = _sincos(x)
    return sine / cosine


@equation("angle")
def asin(x: float) -> float:
    return atan2_radians(x, sqrt((1.0 - x) * (1.0 + x)))


@equation("angle")
def acos(x: float) -> float:
    return atan2_radians(sqrt((1.0 - x) * (1.0 + x)), x)


@equation("angle")
def atan(x: float) -> float:
    return atan2_radians(x, 1.0)


FUNCTIONS: dict[str, Function] = {f.__name__: f for f in (sin, cos, tan, asin, acos, atan)}

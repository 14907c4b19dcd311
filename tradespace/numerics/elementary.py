"""Branch-free elementary functions, accurate to 2 ulp, that vectorise where libm calls would not.

Angles are in degrees unless a name says radians. They are reduced in degrees, so multiples of 90°
are exact. The coefficients are Chebyshev fits made by benchmarks/fit_polynomials.py.
"""

import math

from tradespace.native.equations import equation, inline
from tradespace.native.primitives import copysign, from_bits, horner, multiply_add, sqrt, to_bits

NAN = math.nan
INF = math.inf
RADIANS_PER_DEGREE = math.pi / 180.0
DEGREES_PER_RADIAN = 180.0 / math.pi

_SIN = (
    -0.16666666666666666,
    0.008333333333330925,
    -0.00019841269836722418,
    2.755731608381636e-06,
    -2.5051127944014188e-08,
    1.5917848524808262e-10,
)
_COS = (
    -0.5,
    0.04166666666666664,
    -0.0013888888888880693,
    2.4801587293630193e-05,
    -2.7557315544387844e-07,
    2.087588326175103e-09,
    -1.1367793938832811e-11,
)
_ATAN = (
    -0.3333333333333333,
    0.19999999999995438,
    -0.14285714284649173,
    0.11111111013860688,
    -0.0909090452147169,
    0.07692181876036845,
    -0.06664492945806264,
    0.05857988350245762,
    -0.05084610357631765,
    0.03920743321261196,
    -0.019147248964611764,
)
_ATANH = (
    0.3333333333333335,
    0.19999999999949136,
    0.1428571431326681,
    0.11111105521888429,
    0.09091447875059597,
    0.07665750805572664,
    0.07309583067443985,
)
_EXP = (
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.008333333333326084,
    0.0013888888888883711,
    0.0001984126987500228,
    2.480158732567746e-05,
    2.755725517000089e-06,
    2.755727347871858e-07,
    2.5105312729622103e-08,
    2.09147553258932e-09,
)

# Adding this constant rounds to an integer, which is left in the low bits of the mantissa.
_ROUNDER = 1.5 * 2.0**52
# The range reduction is exact up to this many degrees.
_LARGEST_ANGLE = 1e15
_TAN_22_5 = math.sqrt(2.0) - 1.0
_LN2 = math.log(2.0)
# The high part has 32 bits, so that its product with an exponent is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_SQRT_HALF_BITS = to_bits(math.sqrt(0.5))
_ONE_BITS = to_bits(1.0)


@inline
def at_least(x: float, floor: float) -> float:
    """The larger of x and `floor`; NaN if x is NaN."""
    return floor if x < floor else x


@inline
def at_most(x: float, ceiling: float) -> float:
    """The smaller of x and `ceiling`; NaN if x is NaN."""
    return ceiling if x > ceiling else x


@inline
def nearest_integer(x: float) -> float:
    return (x + _ROUNDER) - _ROUNDER if abs(x) < 2.0**51 else x


@inline
def sincos_octant(x: float) -> tuple[float, float]:
    """The sine and cosine of an angle in radians within ±π/4."""
    square = x * x
    return multiply_add(x * square, horner(square, _SIN), x), multiply_add(
        square, horner(square, _COS), 1.0
    )


@equation("sin", "cos")
def sincos(angle: float) -> tuple[float, float]:
    """Sine and cosine of an angle in degrees; NaN beyond 1e15°."""
    shifted = multiply_add(angle, 1.0 / 90.0, _ROUNDER)
    quadrant = to_bits(shifted)
    x = multiply_add(shifted - _ROUNDER, -90.0, angle) * RADIANS_PER_DEGREE
    sine, cosine = sincos_octant(x if abs(angle) <= _LARGEST_ANGLE else NAN)
    sine, cosine = (cosine, 0.0 - sine) if quadrant & 1 else (sine, cosine)
    return (0.0 - sine, 0.0 - cosine) if quadrant & 2 else (sine, cosine)


@equation("sin", "cos")
def sincos_latitude(angle: float) -> tuple[float, float]:
    """Sine and cosine of an angle within ±90°, in two thirds of the operations of `sincos`."""
    steep = abs(angle) > 45.0
    sine, cosine = sincos_octant((90.0 - abs(angle) if steep else abs(angle)) * RADIANS_PER_DEGREE)
    return copysign(cosine if steep else sine, angle), sine if steep else cosine


@equation("sin", "cos")
def sincos_inclination(angle: float) -> tuple[float, float]:
    """Sine and cosine of an angle from 0° to 180°."""
    sine, cosine = sincos_latitude(angle if angle <= 90.0 else 180.0 - angle)
    return sine, cosine if angle <= 90.0 else -cosine


@inline
def _atan2(y: float, x: float, right_angle: float) -> float:
    steep = abs(y) > abs(x)
    low, high = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    past_middle = low > _TAN_22_5 * high
    numerator, denominator = (low - high, low + high) if past_middle else (low, high)
    t = numerator / (1.0 if denominator == 0.0 else denominator)
    angle = multiply_add(t * t * t, horner(t * t, _ATAN), t)
    angle = multiply_add(
        angle, right_angle / (0.5 * math.pi), 0.5 * right_angle if past_middle else 0.0
    )
    angle = right_angle - angle if steep else angle
    angle = 2.0 * right_angle - angle if x < 0.0 else angle
    return -angle if y < 0.0 else angle


@equation("angle")
def atan2(y: float, x: float) -> float:
    """The angle of (x, y) in degrees, in (−180, 180]; 0 at the origin."""
    return _atan2(y, x, 90.0)


@inline
def atan2_radians(y: float, x: float) -> float:
    return _atan2(y, x, 0.5 * math.pi)


@equation("wrapped")
def wrap(angle: float) -> float:
    """Reduce an angle in degrees to [0, 360)."""
    revolutions = multiply_add(angle, 1.0 / 360.0, _ROUNDER) - _ROUNDER
    remainder = multiply_add(revolutions, -360.0, angle)
    remainder += 360.0 if remainder < 0.0 else 0.0
    return 0.0 if remainder == 360.0 else remainder


@inline
def _log(x: float, correction: float) -> float:
    """The logarithm ln(x + correction), for a positive normal x and a correction below one ulp."""
    exponent = (to_bits(x) - _SQRT_HALF_BITS) >> 52
    # Scaling by a product, and not by editing the bits, lets the compiler differentiate it.
    doubled = x * from_bits(max((1024 - exponent) << 52, 1 << 51))
    power = from_bits(to_bits(_ROUNDER) + exponent) - _ROUNDER
    excess = multiply_add(0.5, doubled, -1.0) + (correction if exponent == 0 else 0.5 * correction)
    t = excess / (2.0 + excess)
    tail = t * multiply_add(2.0 * t * t, horner(t * t, _ATANH), -excess)
    result = multiply_add(power, _LN2_HIGH, excess + multiply_add(power, _LN2_LOW, tail))
    return result if x < INF else x


@equation("logarithm")
def log(x: float) -> float:
    """The natural logarithm; NaN unless x is positive and not subnormal."""
    return _log(x, 0.0) if x >= 2.0**-1022 else NAN


@inline
def log1p(x: float) -> float:
    """The logarithm ln(1 + x), for x ≥ 0."""
    total = 1.0 + x
    return _log(total, x - (total - 1.0) if x < 1.5 else 0.0)


@equation("exponential")
def exp(x: float) -> float:
    x = at_most(at_least(x, -750.0), 750.0)
    shifted = multiply_add(x, 1.0 / _LN2, _ROUNDER)
    power = shifted - _ROUNDER
    remainder = multiply_add(power, -_LN2_LOW, multiply_add(power, -_LN2_HIGH, x))
    mantissa = 1.0 + multiply_add(remainder * remainder, horner(remainder, _EXP), remainder)
    # The power of two is split into two factors, so that neither leaves the normal range before the
    # result does.
    exponent = to_bits(shifted) - to_bits(_ROUNDER)
    half = exponent >> 1
    first, second = _ONE_BITS + (half << 52), _ONE_BITS + ((exponent - half) << 52)
    return mantissa * from_bits(first) * from_bits(second) if x == x else x


@equation("area")
def asinh(x: float) -> float:
    size = abs(x)
    huge = size > 1e150
    argument = size if huge else size + size * size / (1.0 + sqrt(1.0 + size * size))
    return copysign(log1p(argument) + (_LN2 if huge else 0.0), x)


@equation("root")
def cbrt(x: float) -> float:
    """The cube root of a positive normal x, to a relative accuracy of only 1e-12."""
    # A third of the exponent gives x^(−1/3) to 4%; Newton's iteration for that needs no division.
    high_word = from_bits(to_bits(2.0**52) | (to_bits(x) >> 32)) - 2.0**52
    inverse = from_bits(to_bits(multiply_add(high_word, -1.0 / 3.0, _ROUNDER + 0x553EF0FF)) << 32)
    inverse = _refine_inverse_cbrt(x, _refine_inverse_cbrt(x, inverse))
    inverse = _refine_inverse_cbrt(x, _refine_inverse_cbrt(x, inverse))
    return x * inverse * inverse


@inline
def _refine_inverse_cbrt(x: float, inverse: float) -> float:
    return multiply_add(inverse * (1.0 / 3.0), 1.0 - x * inverse * (inverse * inverse), inverse)


@inline
def householder_step(f: float, first: float, second: float, third: float) -> float:
    """The step of Householder's fourth-order method, to subtract from an estimate of a root.

    The arguments are the function's value and its first three derivatives there.
    """
    first_squared, f_times_second = first * first, f * second
    return (
        f
        * (first_squared - 0.5 * f_times_second)
        / (first * (first_squared - f_times_second) + third * f * f * (1.0 / 6.0))
    )

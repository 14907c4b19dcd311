"""The operators and functions available in a study's expressions.

Angles are in degrees, and truth values are 0 and 1. NaN marks a missing value, and propagates even
through comparisons.
"""

from tradespace.native import primitives
from tradespace.native.equations import Function, equation, inline
from tradespace.native.tracing import recorder as tracing
from tradespace.native.tracing.derivatives import derivative_of
from tradespace.numerics import elementary
from tradespace.numerics.elementary import INF, NAN, nearest_integer, sincos


@inline
def _unless_nan(a: float, b: float, result: float) -> float:
    return result if (a == a) & (b == b) else NAN


@equation("less")
def less(a: float, b: float) -> float:
    return _unless_nan(a, b, 1.0 if a < b else 0.0)


@equation("equal")
def equal(a: float, b: float) -> float:
    return _unless_nan(a, b, 1.0 if a == b else 0.0)


@equation("both")
def both(a: float, b: float) -> float:
    """Logical and. A false operand wins even over NaN, so that one test can guard another."""
    return 0.0 if (a == 0.0) | (b == 0.0) else _unless_nan(a, b, 1.0)


@equation("logical_not")
def logical_not(a: float) -> float:
    return equal(a, 0.0)


@equation("chosen")
def where(condition: float, if_true: float, if_false: float) -> float:
    return _unless_nan(condition, condition, if_true if condition != 0.0 else if_false)


@equation("least")
def least(a: float, b: float) -> float:
    return _unless_nan(a, b, b if b < a else a)


@equation("greatest")
def greatest(a: float, b: float) -> float:
    return _unless_nan(a, b, b if b > a else a)


@equation("size")
def size(a: float) -> float:
    return abs(a)


@equation("floor")
def floor(a: float) -> float:
    """Round down. The magnitude is rounded here, since `nearest_integer` keeps halves past 2⁵¹."""
    whole = primitives.copysign((abs(a) + 2.0**52) - 2.0**52, a) if abs(a) < 2.0**52 else a
    return (whole - 1.0 if whole > a else whole) + 0.0


@equation("root")
def sqrt(a: float) -> float:
    return primitives.sqrt(a)


@equation("logarithm")
def log(a: float) -> float:
    """The natural logarithm, extended to subnormal numbers and to zero."""
    tiny = a < 2.0**-1000
    logarithm = elementary.log(a * 2.0**100 if tiny else a) - (69.31471805599453 if tiny else 0.0)
    return -INF if a == 0.0 else logarithm


@equation("square")
def square(a: float) -> float:
    return a * a


@equation("power")
def power(base: float, exponent: float) -> float:
    """Raise `base` to `exponent`; NaN for a negative base with a fractional exponent."""
    magnitude = elementary.exp(exponent * log(abs(base)))
    whole = (nearest_integer(base) == base) & (nearest_integer(exponent) == exponent)
    # Rounding makes integer powers exact, so that 10**3 is 1000.
    exact = whole & (exponent > 0.0) & (magnitude < 1e13)
    magnitude = nearest_integer(magnitude) if exact else magnitude
    odd = nearest_integer(0.5 * exponent) != 0.5 * exponent
    signed = (-magnitude if odd else magnitude) if nearest_integer(exponent) == exponent else NAN
    return _unless_nan(base, base, 1.0) if exponent == 0.0 else signed if base < 0.0 else magnitude


@equation("tangent")
def _power_tangent(base: float, exponent: float, d_base: float, d_exponent: float) -> float:
    """The differential of `power`. A constant exponent needs no logarithm, so any base will do."""
    by_base = 0.0 if exponent == 0.0 else exponent * power(base, exponent - 1.0)
    by_exponent = 0.0 if base == 0.0 else power(base, exponent) * log(base)
    return (by_base * d_base if d_base else 0.0) + (by_exponent * d_exponent if d_exponent else 0.0)


derivative_of(power, by="base exponent")(_power_tangent)


@equation("sin")
def sin(angle: float) -> float:
    return sincos(angle)[0]


@equation("cos")
def cos(angle: float) -> float:
    return sincos(angle)[1]


@equation("tan")
def tan(angle: float) -> float:
    sine, cosine = sincos(angle)
    return sine / cosine


@equation("angle")
def atan2(y: float, x: float) -> float:
    return _unless_nan(y, x, elementary.atan2(y, x))


@equation("angle")
def asin(a: float) -> float:
    return atan2(a, primitives.sqrt((1.0 - a) * (1.0 + a)))


@equation("angle")
def acos(a: float) -> float:
    return atan2(primitives.sqrt((1.0 - a) * (1.0 + a)), a)


@equation("angle")
def atan(a: float) -> float:
    return atan2(a, 1.0)


@equation("undefined")
def is_not_finite(a: float) -> float:
    return not abs(a) < INF


OPERATORS: dict[str, Function] = {
    "+": tracing.add,
    "-": tracing.subtract,
    "*": tracing.multiply,
    "/": tracing.divide,
    "**": power,
    "square": square,
    "negative": tracing.negate,
    "<": less,
    "==": equal,
    "and": both,
    "not": logical_not,
}
FUNCTIONS: dict[str, Function] = {
    "sqrt": sqrt,
    "exp": elementary.exp,
    "log": log,
    "abs": size,
    "min": least,
    "max": greatest,
    "floor": floor,
    "where": where,
    **{function.__name__: function for function in (sin, cos, tan, asin, acos, atan, atan2)},
}

"""The standard normal distribution function and its inverse, as branch-free equations."""

import math

from tradespace.native.equations import equation, inline
from tradespace.native.primitives import horner, sqrt
from tradespace.numerics.elementary import at_least, at_most, exp, log

# With t = 2/(2 + z), erfc(z) = t·exp(P(2t − 1) − z²). benchmarks/fit_polynomials.py fits P.
_TAIL = (
    -0.6717940840566923,
    0.6726432239776649,
    0.047343306841911056,
    -0.04689561023207506,
    -0.009872689366498402,
    0.00882493858656355,
    0.0017589335529464446,
    -0.0023458129477048786,
    -0.00014624670818495192,
    0.0006736825656683058,
    -9.373687650237151e-05,
    -0.00017432235825567144,
    7.141294070696533e-05,
    3.180918789825976e-05,
    -3.023493344362691e-05,
    4.2977044261472707e-10,
    8.68140850641428e-06,
    -2.759626990411801e-06,
    -1.4664194016214052e-06,
    1.0961572904465344e-06,
    3.268588998158757e-08,
    -1.9146922835882884e-07,
    2.921365975637438e-08,
    7.446501389943673e-09,
)
_ROOT_HALF, _ROOT_TWO_PI = math.sqrt(0.5), math.sqrt(2.0 * math.pi)
_EDGE = 2.0**-53  # A probability is kept this far from 0 and 1.


@inline
def upper_tail(x: float) -> float:
    """The probability of exceeding x, for x from 0 to 40."""
    t = 2.0 / (2.0 + x * _ROOT_HALF)
    return 0.5 * t * exp(horner(2.0 * t - 1.0, _TAIL) - 0.5 * x * x)


@equation("probability")
def probability_below(x: float) -> float:
    tail = at_least(upper_tail(at_most(abs(x), 40.0)), _EDGE)
    return tail if x < 0.0 else 1.0 - tail


@inline
def _halley_step(x: float, tail: float) -> float:
    newton = (upper_tail(x) - tail) * _ROOT_TWO_PI * exp(0.5 * x * x)
    return x + newton / (1.0 - 0.5 * x * newton)


@equation("quantile", alone=True)
def quantile(probability: float) -> float:
    """The inverse of `probability_below`: Abramowitz and Stegun's 26.2.23, and two Halley steps."""
    tail = at_most(probability, 1.0 - probability)
    t = sqrt(-2.0 * log(tail))
    x = t - horner(t, (2.515517, 0.802853, 0.010328)) / horner(
        t, (1.0, 1.432788, 0.189269, 0.001308)
    )
    x = _halley_step(_halley_step(x, tail), tail)
    return -x if probability < 0.5 else x

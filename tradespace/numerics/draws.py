"""Counter-based random draws: pure functions of a sample's index and a key.

A draw is therefore the same in whichever task computes it.
"""

from tradespace.native.equations import Function, equation, inline
from tradespace.native.primitives import from_bits, sqrt, to_bits
from tradespace.numerics.elementary import log, sincos

# These are the constants of SplitMix64 (Steele, Lea and Flood 2014), as signed integers.
_GOLDEN, _MULTIPLIER_1, _MULTIPLIER_2 = (
    constant - 2**64 for constant in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_MANTISSA = 2**52 - 1
# No normal draw is further from its mean than √(−2 ln 2⁻⁵³) standard deviations.
MAX_SIGMAS = 8.58


@inline
def _splitmix64(bits: int) -> int:
    """The SplitMix64 mixing function.

    It needs 64-bit wraparound, so it is correct only when compiled. The masks turn arithmetic
    shifts into logical ones.
    """
    bits = (bits ^ (bits >> 30 & 2**34 - 1)) * _MULTIPLIER_1
    bits = (bits ^ (bits >> 27 & 2**37 - 1)) * _MULTIPLIER_2
    return bits ^ (bits >> 31 & 2**33 - 1)


@equation("probability")
def unit_uniform(sample: float, key: float) -> float:
    """A uniform draw strictly between 0 and 1."""
    bits = _splitmix64(
        _splitmix64((to_bits(sample + 2.0**52) & _MANTISSA) * _GOLDEN) ^ to_bits(key)
    )
    return from_bits(bits & _MANTISSA | to_bits(1.0)) - (1.0 - 2.0**-53)


@equation("draw")
def standard_normal(sample: float, key: float) -> float:
    """A standard normal draw, by the Box-Muller transform."""
    radius = sqrt(-2.0 * log(unit_uniform(sample, key)))
    return radius * sincos(360.0 * unit_uniform(sample, -key))[1]


@equation("draw")
def normal(score: float, mean: float, deviation: float) -> float:
    """The value of a normal distribution at a standard score."""
    return mean + deviation * score


@equation("draw")
def uniform(u: float, low: float, high: float) -> float:
    """The value of a uniform distribution at the cumulative probability u."""
    return low + (high - low) * u


@equation("draw")
def triangular(u: float, low: float, mode: float, high: float) -> float:
    """The value of a triangular distribution at the cumulative probability u."""
    width = high - low
    rising = u * width < mode - low
    distance = sqrt(width * (u * (mode - low) if rising else (1.0 - u) * (high - mode)))
    return low + distance if rising else high - distance


@equation("within", "outside")
def clip_draw(draw: float, low: float, high: float) -> tuple[float, float]:
    """Clip a draw to [low, high], and flag whether it was outside.

    The model still runs on a flagged cell, so it needs a valid input there.
    """
    return low if draw < low else high if draw > high else draw, not low <= draw <= high


DISTRIBUTIONS: dict[str, Function] = {f.__name__: f for f in (normal, uniform, triangular)}

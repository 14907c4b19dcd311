"""Random draws as pure functions of a sample's number and a key, so the same in any task."""

from tradespace.native.equations import Function, equation, inline
from tradespace.native.primitives import from_bits, sqrt, to_bits
from tradespace.numerics.elementary import log, sincos

# SplitMix64's (Steele, Lea and Flood 2014), as signed integers.
_GOLDEN, _MULTIPLIER_1, _MULTIPLIER_2 = (
    constant - 2**64 for constant in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_MANTISSA = 2**52 - 1
FURTHEST = 8.58  # standard deviations: √(−2 ln 2⁻⁵³)


@inline
def _splitmix64(bits: int) -> int:
    """Whole words wrap round, which only compiled code does. The masks make the shifts logical."""
    bits = (bits ^ (bits >> 30 & 2**34 - 1)) * _MULTIPLIER_1
    bits = (bits ^ (bits >> 27 & 2**37 - 1)) * _MULTIPLIER_2
    return bits ^ (bits >> 31 & 2**33 - 1)


@inline
def _unit_uniform(sample: float, key: float) -> float:
    """Strictly between 0 and 1."""
    bits = _splitmix64(
        _splitmix64((to_bits(sample + 2.0**52) & _MANTISSA) * _GOLDEN) ^ to_bits(key)
    )
    return from_bits(bits & _MANTISSA | to_bits(1.0)) - (1.0 - 2.0**-53)


@equation("draw")
def uniform(sample: float, key: float, low: float, high: float) -> float:
    return low + (high - low) * _unit_uniform(sample, key)


@equation("draw")
def normal(sample: float, key: float, mean: float, deviation: float) -> float:
    """By Box and Muller's transform."""
    radius = sqrt(-2.0 * log(_unit_uniform(sample, key)))
    return mean + deviation * (radius * sincos(360.0 * _unit_uniform(sample, -key))[1])


@equation("draw")
def triangular(sample: float, key: float, low: float, mode: float, high: float) -> float:
    u, width = _unit_uniform(sample, key), high - low
    rising = u * width < mode - low
    distance = sqrt(width * (u * (mode - low) if rising else (1.0 - u) * (high - mode)))
    return low + distance if rising else high - distance


@equation("within", "outside")
def kept_within(draw: float, low: float, high: float) -> tuple[float, float]:
    """The model still runs on a draw that is outside, so it gets the nearest that is not."""
    return low if draw < low else high if draw > high else draw, not low <= draw <= high


DISTRIBUTIONS: dict[str, Function] = {f.__name__: f for f in (normal, uniform, triangular)}

"""Secular J2 precession of an orbit's node and apse line."""

from tradespace.native.equations import equation
from tradespace.native.primitives import sqrt
from tradespace.numerics.elementary import DEGREES_PER_RADIAN


@equation("raan_rate", "argp_rate")
def secular_rates(
    mu: float, oblateness: float, periapsis_radius: float, apoapsis_radius: float, cos_i: float
) -> tuple[float, float]:
    """The first-order secular rates of RAAN and argument of periapsis, in degrees per second.

    `oblateness` is J2 times the square of its reference radius, in km².
    """
    a = 0.5 * (periapsis_radius + apoapsis_radius)
    p = periapsis_radius * apoapsis_radius / a
    rate = DEGREES_PER_RADIAN * sqrt(mu / a) / a * oblateness / (p * p)
    return -1.5 * rate * cos_i, 0.75 * rate * (5.0 * cos_i * cos_i - 1.0)

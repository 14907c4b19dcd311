"""One burn from a circular orbit to an ellipse of given energy and direction of apoapsis.

It is `injection`'s problem below escape, in its words and units, and meets it at C3 = 0. With
α = r/a, and ψ flown from the burn to apoapsis, e² − α·cos ψ·e + α − 1 = 0.
"""

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.recorder import iterate
from tradespace.numerics.elementary import NAN, at_least

_ROUNDING = 1e-14


@equation("alpha", "below_circle")
def binding(e_minus_one: float) -> tuple[float, float]:
    """From the tangential burn's e − 1. With less energy than the circle, there is no apoapsis."""
    below = e_minus_one < -1.0 - _ROUNDING
    return NAN if below else -at_least(e_minus_one, -1.0), below


@inline
def _eccentricity(alpha: float, cos_psi: float) -> float:
    along = alpha * cos_psi
    root = sqrt(along * along + 4.0 * (1.0 - alpha))
    return 0.5 * (along + root) if along >= 0.0 else 2.0 * (1.0 - alpha) / (root - along)


@equation("low", "high", "found")
def _halved(
    alpha: float, sin_miss: float, cos_miss: float, low: float, high: float
) -> tuple[float, float, float]:
    """Towards the sine of the lead that leaves the most speed along the parking orbit."""
    sine = 0.5 * (low + high)
    cos_psi, ahead = -cos_miss * sqrt((1.0 - sine) * (1.0 + sine)), (cos_miss * sine) ** 2
    e, square = _eccentricity(alpha, cos_psi), sin_miss * sin_miss
    gain = -cos_psi * square * (2.0 * e - alpha * cos_psi) * (1.0 - e * cos_psi)
    further = ahead * (ahead + square) * e * e <= gain
    return sine if further else low, high if further else sine, high - low <= 4e-16 * high


@equation("cos_best_lead", "sin_best_lead")
def _lead(sine: float) -> tuple[float, float]:
    return -sqrt((1.0 - sine) * (1.0 + sine)), sine


@equation("needless")
def _is_needless(alpha: float, sin_miss: float) -> float:
    return (sin_miss == 0.0) | (not alpha > 0.0)


def best_lead(alpha: float, sin_miss: float, cos_miss: float) -> tuple[float, float]:
    """Its cosine and sine. In the plane, the burn is opposite the apoapsis."""

    def step(bracket: tuple[float, float]) -> tuple[tuple[float, float], float]:
        low, high, found = _halved(alpha, sin_miss, cos_miss, *bracket)
        return (low, high), found

    (sine, _), _ = iterate(step, (0.0, 1.0), 120, _is_needless(alpha, sin_miss))
    return _lead(sine)


@equation("velocity")
def required_velocity(
    alpha: float, sin_miss: float, cos_miss: float, cos_lead: float, sin_lead: float
) -> Vector:
    """Radial, along the orbit and normal to it. Past the apoapsis's direction, it is inbound."""
    cos_psi, ahead = cos_miss * cos_lead, cos_miss * sin_lead
    way, sin_psi = -1.0 if ahead < 0.0 else 1.0, sqrt(ahead * ahead + sin_miss * sin_miss)
    large = sqrt(0.5 + 0.5 * abs(cos_psi))
    small = 0.5 * sin_psi / large
    sin_half, cos_half = (small, large) if cos_psi >= 0.0 else (large, small)
    e = _eccentricity(alpha, cos_psi)
    u = sqrt(2.0 * (1.0 + e) / (1.0 + e - alpha * cos_psi))
    level = sin_miss * sin_miss == 0.0
    tilt = (1.0, 0.0) if level else (abs(ahead) / sin_psi, way * sin_miss / sin_psi)
    return way * 2.0 * e * cos_half / u, sin_half * u * tilt[0], sin_half * u * tilt[1]

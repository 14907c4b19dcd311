"""Single-impulse injection from a circular orbit to an ellipse of given C3 and apoapsis direction.

This extends `injection` to negative C3, in the same notation and units, and agrees with it at
C3 = 0. The direction of apoapsis takes the place of the asymptote. With α = r/a and the transfer
angle ψ from the burn to apoapsis, the eccentricity solves e² − α·cos ψ·e + α − 1 = 0.
"""

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.recorder import iterate
from tradespace.numerics.elementary import NAN, at_least

_ROUNDING = 1e-14


@equation("alpha", "below_circle")
def binding(e_minus_one: float) -> tuple[float, float]:
    """The ratio α = r/a, from the tangential burn's e − 1, and whether the energy is too low.

    With less energy than the circular orbit, the tangential burn point would be the apoapsis, so α
    is NaN and the flag is set.
    """
    below = e_minus_one < -1.0 - _ROUNDING
    return NAN if below else -at_least(e_minus_one, -1.0), below


@inline
def _eccentricity(alpha: float, cos_psi: float) -> float:
    along = alpha * cos_psi
    root = sqrt(along * along + 4.0 * (1.0 - alpha))
    return 0.5 * (along + root) if along >= 0.0 else 2.0 * (1.0 - alpha) / (root - along)


@equation("low", "high", "converged")
def _bisect_lead(
    alpha: float, sin_i_inf: float, cos_i_inf: float, low: float, high: float
) -> tuple[float, float, float]:
    """Take one bisection step on sin lead, towards the maximum along-track speed after the burn."""
    sine = 0.5 * (low + high)
    cos_psi, ahead = -cos_i_inf * sqrt((1.0 - sine) * (1.0 + sine)), (cos_i_inf * sine) ** 2
    e, sin2_i_inf = _eccentricity(alpha, cos_psi), sin_i_inf * sin_i_inf
    threshold = -cos_psi * sin2_i_inf * (2.0 * e - alpha * cos_psi) * (1.0 - e * cos_psi)
    further = ahead * (ahead + sin2_i_inf) * e * e <= threshold
    return sine if further else low, high if further else sine, high - low <= 4e-16 * high


@equation("cos_best_lead", "sin_best_lead")
def _lead(sine: float) -> tuple[float, float]:
    return -sqrt((1.0 - sine) * (1.0 + sine)), sine


@equation("skip")
def _needs_no_search(alpha: float, sin_i_inf: float) -> float:
    return (sin_i_inf == 0.0) | (not alpha > 0.0)


def best_lead(alpha: float, sin_i_inf: float, cos_i_inf: float) -> tuple[float, float]:
    """The cosine and sine of the optimal lead angle, by bisection. It is 180° if coplanar."""

    def step(bracket: tuple[float, float]) -> tuple[tuple[float, float], float]:
        low, high, converged = _bisect_lead(alpha, sin_i_inf, cos_i_inf, *bracket)
        return (low, high), converged

    (sine, _), _ = iterate(step, (0.0, 1.0), 120, _needs_no_search(alpha, sin_i_inf))
    return _lead(sine)


@equation("velocity")
def required_velocity(
    alpha: float, sin_i_inf: float, cos_i_inf: float, cos_lead: float, sin_lead: float
) -> Vector:
    """The RTN velocity after the burn, in circular speeds; inbound if the lead exceeds 180°."""
    cos_psi, ahead = cos_i_inf * cos_lead, cos_i_inf * sin_lead
    direction, sin_psi = -1.0 if ahead < 0.0 else 1.0, sqrt(ahead * ahead + sin_i_inf * sin_i_inf)
    large = sqrt(0.5 + 0.5 * abs(cos_psi))
    small = 0.5 * sin_psi / large
    sin_half, cos_half = (small, large) if cos_psi >= 0.0 else (large, small)
    e = _eccentricity(alpha, cos_psi)
    u = sqrt(2.0 * (1.0 + e) / (1.0 + e - alpha * cos_psi))
    coplanar = sin_i_inf * sin_i_inf == 0.0
    tilt = (1.0, 0.0) if coplanar else (abs(ahead) / sin_psi, direction * sin_i_inf / sin_psi)
    return direction * 2.0 * e * cos_half / u, sin_half * u * tilt[0], sin_half * u * tilt[1]

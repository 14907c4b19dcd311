"""Kepler's equation in universal variables, for every conic, measured from periapsis.

    τ = q·χ + e·χ³·c₃(α·χ²),    τ = √μ·t,  α = 1/a,  q the periapsis radius

The universal anomaly χ is E·√a on an ellipse and H·√−a on a hyperbola, and c₃ is a Stumpff
function. At α = 0 this is Barker's equation. Both terms have the same sign, so nothing cancels near
e = 1 or on a nearly radial orbit. With q in km, χ is in √km and τ in km^1.5.
"""

import math

from tradespace.astro.twobody.hyperbola import SAME_RADIUS
from tradespace.native.equations import equation, inline
from tradespace.native.primitives import copysign, fma, horner, sqrt
from tradespace.native.tracing.derivatives import hold_constant
from tradespace.numerics.elementary import (
    INF,
    NAN,
    asinh,
    at_least,
    at_most,
    atan2,
    atan2_radians,
    cbrt,
    exp,
    householder_step,
    nearest_integer,
    sincos,
    wrap,
)

TWO_PI = 2.0 * math.pi
_TWO_PI_LOW = 2.4492935982947064e-16  # the part of 2π that float64 drops
_C2 = tuple((-1) ** n / math.factorial(2 * n + 2) for n in range(14))
C3_SERIES = tuple((-1) ** n / math.factorial(2 * n + 3) for n in range(14))


@inline
def stumpff(z: float) -> tuple[float, float]:
    """The Stumpff functions c₂ = (1 − cos √z)/z and c₃ = (√z − sin √z)/√z³.

    They are valid for any negative z, and for positive z up to a little past π².
    """
    h = sqrt(abs(z))
    growth = exp(h - 1.0) * (0.5 * math.e)  # eʰ/2, finite whenever sinh h is
    decay, inverse = 0.25 / growth, 1.0 / (h * h * h)
    hyperbolic = (growth + decay - 1.0) * (h * inverse), (growth - decay - h) * inverse
    return hyperbolic if z < -9.0 else (horner(z, _C2), horner(z, C3_SERIES))


@inline
def _subtract_revolutions(angle: float) -> float:
    revolutions = nearest_integer(angle * (1.0 / TWO_PI))
    return fma(revolutions, -TWO_PI, angle) - revolutions * _TWO_PI_LOW


@inline
def principal(angle: float) -> float:
    """Reduce an angle in radians to [−π, π]."""
    return at_most(at_least(_subtract_revolutions(_subtract_revolutions(angle)), -math.pi), math.pi)


@equation("tau")
def within_one_period(alpha: float, unwound_tau: float) -> float:
    """Reduce τ to within half a period of periapsis. On an open orbit it is unchanged."""
    # The mean motion is NaN on a hyperbola, which therefore fails the test below.
    mean_motion = alpha * sqrt(alpha)
    mean_anomaly = mean_motion * unwound_tau
    past_apoapsis = abs(mean_anomaly) > math.pi + 4e-15
    return principal(mean_anomaly) / mean_motion if past_apoapsis else unwound_tau


@inline
def _cubic_root(a: float, b: float) -> float:
    """The real root of s³ + 3as = 2b for a, b ≥ 0, by Cardano's formula without cancellation."""
    z = cbrt(b + (b if b > 1e150 else at_least(sqrt(b * b + a * a * a), b)))
    z2 = z * z
    return 0.0 if b == 0.0 else 2.0 * b / (z2 + a + a * a / z2)


@equation("first_chi")
def starting_anomaly(periapsis_radius: float, e: float, alpha: float, tau: float) -> float:
    """An initial guess for χ, good to 2%.

    An ellipse uses Mikkola's (1987) cubic. A hyperbola uses the root of Barker's equation, passed
    once through H = asinh((M + H)/e).
    """
    inverse = 1.0 / (4.0 * e + 0.5 if alpha > 0.0 else 4.5 * e)
    s = _cubic_root(periapsis_radius * inverse, 0.5 * abs(tau) * inverse)
    root = sqrt(abs(alpha))
    hyperbolic = asinh(root * (3.0 * s - alpha * abs(tau)) * (4.5 * inverse)) / root
    alpha_s2 = alpha * s * s
    s -= 0.078 * s * alpha_s2 * alpha_s2 / (1.0 + e)
    elliptic = alpha * abs(tau) + e * s * (3.0 - 4.0 * alpha * s * s)
    return copysign(hyperbolic if alpha < 0.0 else elliptic, tau)


@equation("chi", alone=True)
def refine_anomaly(
    periapsis_radius: float, e: float, alpha: float, tau: float, chi: float
) -> float:
    """Take one fourth-order Householder step on Kepler's equation."""
    z = alpha * chi * chi
    c2, c3 = stumpff(z)
    step = householder_step(
        periapsis_radius * chi + e * chi * chi * chi * c3 - tau,
        periapsis_radius + e * chi * chi * c2,
        e * chi * (1.0 - z * c3),
        e * (1.0 - z * c2),
    )
    # The step overflows only where the initial guess is already exact.
    return chi - step if abs(step) < INF else chi


hold_constant(refine_anomaly, "chi")


def anomaly_at_time(periapsis_radius: float, e: float, alpha: float, tau: float) -> float:
    """Solve Kepler's equation for χ. On an ellipse, τ must be within half a period of periapsis.

    Two fourth-order steps reduce the initial guess's 2% error to rounding error.
    """
    chi = starting_anomaly(periapsis_radius, e, alpha, tau)
    for _ in range(2):
        chi = refine_anomaly(periapsis_radius, e, alpha, tau, chi)
    return chi


@equation("tau")
def time_at(periapsis_radius: float, e: float, alpha: float, chi: float) -> float:
    """Evaluate Kepler's equation: τ at the universal anomaly χ."""
    return periapsis_radius * chi + e * chi * chi * chi * stumpff(alpha * chi * chi)[1]


@equation("unwound_tau")
def advance(mu: float, start_tau: float, elapsed: float) -> float:
    """The value of τ after `elapsed` seconds, not reduced to one period."""
    return start_tau + sqrt(mu) * elapsed


@equation("time_from_periapsis")
def seconds(mu: float, tau: float) -> float:
    """Convert τ to seconds from periapsis."""
    return tau / sqrt(mu)


@equation("x", "y", "x_rate", "y_rate", "distance")
def perifocal_state(
    mu: float, periapsis_radius: float, e: float, alpha: float, chi: float
) -> tuple[float, float, float, float, float]:
    """The perifocal position (x, y), velocity and radius at the universal anomaly χ."""
    z = alpha * chi * chi
    c2, c3 = stumpff(z)
    u2, u1 = chi * chi * c2, chi * (1.0 - z * c3)
    root_p = sqrt(periapsis_radius * (1.0 + e))
    distance = periapsis_radius + e * u2
    rate = sqrt(mu) / distance
    return (
        periapsis_radius - u2,
        root_p * u1,
        0.0 - rate * u1,
        rate * (1.0 - z * c2) * root_p,
        distance,
    )


@equation("zone_anomaly", "time_in_zone")
def passage(true_anomaly: float, time_from_periapsis: float, outside: float) -> tuple[float, float]:
    """The true anomaly at which a hyperbola leaves a sphere, and the time that it spends inside.

    The arguments describe the exit point. Both results are 0 if the path stays `outside`.
    """
    return (0.0, 0.0) if outside else (true_anomaly, 2.0 * time_from_periapsis)


@equation("true_anomaly")
def true_anomaly_at(x: float, y: float) -> float:
    return wrap(atan2(y, x))


@equation("flight_path_angle")
def flight_path_angle_at(e: float, semi_latus_rectum: float, y: float, x_rate: float) -> float:
    """The flight-path angle γ in degrees, from tan γ = e·y/p.

    A radial orbit has y = p = 0, and climbs while x decreases.
    """
    return atan2(e * y if semi_latus_rectum != 0.0 else -x_rate, semi_latus_rectum)


@equation("chi", "below_periapsis")
def anomaly_at_radius(
    periapsis_radius: float, e: float, alpha: float, radius: float, side: float
) -> tuple[float, float]:
    """The value of χ at a radius on an open orbit, and whether that radius is below periapsis.

    `side` is +1 for the outbound crossing and −1 for the inbound one.
    """
    height = radius - periapsis_radius
    height = 0.0 if abs(height) <= SAME_RADIUS * radius else height
    half, root = sqrt(0.5 * height / e), sqrt(-alpha)
    return 2.0 * side * (half if alpha == 0.0 else asinh(root * half) / root), height < 0.0


@equation("chi")
def anomaly_at_angle(periapsis_radius: float, e: float, angle: float) -> float:
    """The value of χ at a true anomaly in degrees; NaN on or beyond an asymptote."""
    sin_half, cos_half = sincos(0.5 * angle)
    sin_half, cos_half = (-sin_half, -cos_half) if cos_half < 0.0 else (sin_half, cos_half)
    root_difference, root_sum = sqrt(abs(1.0 - e)), sqrt(1.0 + e)
    denominator = (1.0 - e) + 2.0 * e * cos_half * cos_half  # 1 + e·cos ν
    elliptic = 2.0 * atan2_radians(root_difference * sin_half, root_sum * cos_half)
    sine_ratio = 2.0 * root_sum * sin_half * cos_half / denominator
    scaled = (
        sine_ratio
        if e == 1.0
        else (elliptic if e < 1.0 else asinh(root_difference * sine_ratio)) / root_difference
    )
    return sqrt(periapsis_radius) * scaled if denominator > 0.0 else NAN

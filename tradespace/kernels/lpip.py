"""The locus of possible injection points: the circle of radius β on which periapsis must lie.

Its centre C is the asymptote's direction times `leg`, which is −1 for a departure and +1 for an
arrival. The roll φ runs round it from east (0°) through north (90°).
"""

from tradespace.kernels.elementary import NAN, atan2, sin_quadrant, sincos, wrap
from tradespace.kernels.orientation import EDGE
from tradespace.kernels.vectors import combine
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt

DEPARTURE, ARRIVAL = -1.0, 1.0
PROGRADE, RETROGRADE = 1.0, -1.0


@equation("center_declination", "declination_min", "declination_max")
def declination_limits(leg: float, equator_dla: float, beta: float) -> tuple[float, float, float]:
    """δ_C ± β, folded back where the circle encloses a pole."""
    center = leg * equator_dla + 0.0
    low, high = center - beta, center + beta
    return (
        center,
        -180.0 - low if low < -90.0 else low,
        180.0 - high if high > 90.0 else high,
    )


@inline
def _half_sine_gap(high: float, low: float) -> float:
    """(sin high − sin low)/2 as a product, exact where the two meet."""
    gap = 0.0 if abs(high - low) <= EDGE else high - low
    return sin_quadrant(0.5 * gap) * sin_quadrant(90.0 - 0.5 * abs(high + low))


@equation("sin_phi", "east_cos_phi", "off_lpip")
def roll_at_declination(
    periapsis_declination: float, declination_min: float, declination_max: float
) -> tuple[float, float, float]:
    """The eastern point of the LPIP at declination δ_P, where sin δ_P is linear in sin φ.

    When the LPIP is one parallel or one point, every φ serves, and 0° is taken.
    """
    above = _half_sine_gap(declination_max, periapsis_declination)
    below = _half_sine_gap(periapsis_declination, declination_min)
    inside = declination_min - periapsis_declination <= EDGE
    inside &= periapsis_declination - declination_max <= EDGE
    total = above + below
    sin_phi = 0.0 if total == 0.0 else (below - above) / total
    cos_phi = 1.0 if total == 0.0 else 2.0 * sqrt(above * below) / total
    return (sin_phi, cos_phi, False) if inside else (NAN, NAN, True)


@equation("cos_phi")
def side_for_motion(east_cos_phi: float, leg: float, motion: float) -> float:
    """A prograde departure has its periapsis east of C, and a prograde arrival west."""
    return -leg * motion * east_cos_phi


@equation("sin_phi", "cos_phi")
def roll_from_b_plane(b_plane_angle: float, leg: float) -> tuple[float, float]:
    sine, cosine = sincos(b_plane_angle)
    return -sine, -leg * cosine


@equation("b_plane_angle", "b_dot_t", "b_dot_r")
def b_plane(
    sin_phi: float, cos_phi: float, leg: float, aiming_radius: float
) -> tuple[float, float, float]:
    """With S along v∞, T = unit(S × pole) and R = S × T, B points along φ."""
    along_t, along_r = -leg * cos_phi, -sin_phi
    return (
        wrap(atan2(along_r, along_t)),
        0.0 if along_t == 0.0 else aiming_radius * along_t,  # b is infinite at C3 = 0
        0.0 if along_r == 0.0 else aiming_radius * along_r,
    )


@equation("phi")
def roll_angle(sin_phi: float, cos_phi: float) -> float:
    return wrap(atan2(sin_phi, cos_phi))


@equation("local_p", "local_q", "local_w")
def perifocal_axes(
    leg: float,
    sin_dla: float,
    cos_dla: float,
    cos_beta: float,
    sin_beta: float,
    sin_phi: float,
    cos_phi: float,
) -> tuple[Vector, Vector, Vector]:
    """Unit vectors to periapsis, along the velocity there, and along the angular momentum."""
    center = (leg * cos_dla, 0.0, leg * sin_dla)
    east, north = (0.0, leg, 0.0), (-sin_dla, 0.0, cos_dla)
    spoke = combine(cos_phi, east, sin_phi, north)
    return (
        combine(cos_beta, center, sin_beta, spoke),
        combine(leg * sin_beta, center, -leg * cos_beta, spoke),
        combine(leg * sin_phi, east, -leg * cos_phi, north),
    )

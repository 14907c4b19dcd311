"""The locus of possible injection points (LPIP): where a hyperbola's periapsis can lie.

For a given asymptote, the locus is a circle of angular radius β, where cos β = 1/e. Its centre C is
the unit v∞ vector times `leg`, which is −1 for a departure and +1 for an arrival. The roll angle φ
runs round the circle from east (0°) through north (90°). δ_C and δ_P are the declinations of C and
of periapsis. Angles are in degrees, and vectors are in the local frame of `orientation`.
"""

from tradespace.astro.twobody.orientation import EDGE
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import NAN, RADIANS_PER_DEGREE, atan2, sincos, wrap
from tradespace.numerics.vectors import combine

DEPARTURE, ARRIVAL = -1.0, 1.0
PROGRADE, RETROGRADE = 1.0, -1.0
_EDGE_CHORD = 1.5 * EDGE * RADIANS_PER_DEGREE  # |Δsin| + |Δcos| is up to √2 times the angle


@equation("center_declination", "declination_min", "declination_max")
def declination_limits(leg: float, equator_dla: float, beta: float) -> tuple[float, float, float]:
    """The declination δ_C, and the limits δ_C ± β, folded back if the circle encloses a pole."""
    center = leg * equator_dla + 0.0
    low, high = center - beta, center + beta
    return (
        center,
        -180.0 - low if low < -90.0 else low,
        180.0 - high if high > 90.0 else high,
    )


@equation("sin_lowest", "cos_lowest", "sin_highest", "cos_highest")
def limit_directions(
    leg: float, sin_dla: float, cos_dla: float, cos_beta: float, sin_beta: float
) -> tuple[float, float, float, float]:
    """The sine and cosine of the LPIP's lowest declination, and then of its highest."""
    sin_mean, sin_spread = leg * sin_dla * cos_beta, cos_dla * sin_beta
    cos_mean, cos_spread = cos_dla * cos_beta, leg * sin_dla * sin_beta
    return (
        sin_mean - sin_spread,
        abs(cos_mean + cos_spread),
        sin_mean + sin_spread,
        abs(cos_mean - cos_spread),
    )


@inline
def _sine_difference(sin_a: float, cos_a: float, sin_b: float, cos_b: float) -> tuple[float, float]:
    """The difference sin a − sin b, as a numerator and a positive denominator.

    It is zero if a and b agree to within rounding. Near a pole the sines are flat, so the
    difference is computed from the cosines.
    """
    polar = sin_a * sin_b > 0.5
    total = sin_a + sin_b
    difference = (cos_b - cos_a) * copysign(cos_b + cos_a, total) if polar else sin_a - sin_b
    on_edge = abs(sin_a - sin_b) + abs(cos_a - cos_b) <= _EDGE_CHORD
    return 0.0 if on_edge else difference, abs(total) if polar else 1.0


@equation("sin_phi", "east_cos_phi", "off_lpip")
def roll_at_declination(
    sin_periapsis: float,
    cos_periapsis: float,
    sin_lowest: float,
    cos_lowest: float,
    sin_highest: float,
    cos_highest: float,
) -> tuple[float, float, float]:
    """The sine and cosine of φ at the eastern LPIP point at δ_P, and a flag if there is none.

    The solution uses the fact that sin δ_P is linear in sin φ. If the LPIP is a single parallel or
    a single point, any φ will do, and 0° is chosen.
    """
    above, above_denominator = _sine_difference(
        sin_highest, cos_highest, sin_periapsis, cos_periapsis
    )
    below, below_denominator = _sine_difference(
        sin_periapsis, cos_periapsis, sin_lowest, cos_lowest
    )
    above, below = above * below_denominator, below * above_denominator
    total = above + below
    inverse = 1.0 / total
    sin_phi = 0.0 if total == 0.0 else (below - above) * inverse
    cos_phi = 1.0 if total == 0.0 else 2.0 * sqrt(above * below) * inverse
    return (sin_phi, cos_phi, False) if (above >= 0.0) & (below >= 0.0) else (NAN, NAN, True)


@equation("cos_phi")
def side_for_motion(east_cos_phi: float, leg: float, motion: float) -> float:
    """The signed cos φ. A prograde periapsis is east of C on departure, and west on arrival."""
    return -leg * motion * east_cos_phi


@equation("sin_phi", "cos_phi")
def roll_from_b_plane(b_plane_angle: float, leg: float) -> tuple[float, float]:
    """The sine and cosine of φ for a B-plane angle."""
    sine, cosine = sincos(b_plane_angle)
    return -sine, -leg * cosine


@equation("b_plane_angle", "b_dot_t", "b_dot_r")
def b_plane(
    sin_phi: float, cos_phi: float, leg: float, aiming_radius: float
) -> tuple[float, float, float]:
    """The B-plane angle, B·T and B·R of the hyperbola at roll angle φ.

    S is along v∞, T = unit(S × pole) and R = S × T. B points from C towards periapsis.
    """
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
    """The perifocal axes: P to periapsis, Q along the velocity there, and W along the normal."""
    center = (leg * cos_dla, 0.0, leg * sin_dla)
    spoke = (-sin_phi * sin_dla, leg * cos_phi, sin_phi * cos_dla)  # cos φ east, sin φ north
    return (
        combine(cos_beta, center, sin_beta, spoke),
        combine(leg * sin_beta, center, -leg * cos_beta, spoke),
        (leg * cos_phi * sin_dla, sin_phi, -leg * cos_phi * cos_dla),
    )

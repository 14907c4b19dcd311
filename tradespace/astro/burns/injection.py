"""Single-impulse injection from a circular orbit to a given v∞ (Battin 1987; Gunther 1966).

Angles are in degrees, and vectors are in the local frame of `orientation`. The notation is:

- `k`: v∞ over the circular speed. The components `radial`, `along` and `normal` of the velocity
  after the burn are also in circular speeds, on the parking orbit's RTN axes.
- `i_inf`: the out-of-plane angle i∞, from the parking plane to the asymptote. Its sine is signed.
- `lead`: the angle in the parking plane from the burn to the asymptote's projection.
- `target`: the argument of latitude of that projection.
- `delta_ra`: the asymptote's right ascension (RLA) minus the RAAN.
"""

from tradespace.astro.twobody.orientation import NO_NODE, clearance, northing
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    at_least,
    atan2,
    householder_step,
    sincos,
    wrap,
)
from tradespace.numerics.vectors import combine, cross, scale, unit_pair

# This tolerance, in degrees, lets a RAAN that was copied from a report count as coplanar.
_COPLANAR = 1e-9
# Below this sin i∞, the terms of Gunther's quartic would underflow.
_IN_PLANE = 1e-35


@equation("circular_speed", "inverse_circular_speed")
def circular_orbit(circular_square: float, inverse_circular_square: float) -> tuple[float, float]:
    """The circular speed and its inverse, from μ/r and r/μ."""
    return sqrt(circular_square), sqrt(inverse_circular_square)


@equation("k")
def scaled_excess(e_minus_one: float) -> float:
    """The excess speed in circular speeds, k = √(e − 1), where e is for a tangential burn."""
    return sqrt(e_minus_one)


@equation("park_period")
def circular_period(periapsis_radius: float, circular_speed: float) -> float:
    return 360.0 / DEGREES_PER_RADIAN * periapsis_radius / circular_speed


@equation("anomaly_offset")
def offset_from_delay(ignition_delay: float, park_period: float) -> float:
    return 360.0 * ignition_delay / park_period


@equation("ignition_delay")
def delay_from_offset(anomaly_offset: float, park_period: float) -> float:
    return anomaly_offset / 360.0 * park_period


@equation("out_of_plane_angle", "sin_i_inf", "cos_i_inf")
def min_out_of_plane_angle(
    inclination: float,
    sin_inclination: float,
    cos_inclination: float,
    equator_dla: float,
    sin_dla: float,
    cos_dla: float,
) -> tuple[float, float, float]:
    """The smallest |i∞| for a plane of this inclination, then sin i∞ and cos i∞.

    It is the amount by which |DLA| exceeds the orbit's highest declination, or zero.
    """
    margin = clearance(inclination, equator_dla)
    sine = abs(sin_dla * cos_inclination) - cos_dla * sin_inclination
    cosine = cos_dla * abs(cos_inclination) + abs(sin_dla) * sin_inclination
    return (
        (0.0, 0.0, 1.0)
        if margin >= 0.0
        else (-margin, copysign(sine, sin_dla) * copysign(1.0, cos_inclination), cosine)
    )


@equation("delta_ra_x", "delta_ra_y", "target_cos", "target_sin")
def best_plane(
    inclination: float,
    sin_inclination: float,
    cos_inclination: float,
    equator_dla: float,
    sin_dla: float,
    cos_dla: float,
    opportunity: float,
) -> tuple[float, float, float, float]:
    """Orient the plane of this inclination that contains the asymptote, or is nearest to it.

    The results are RLA − RAAN and the asymptote's argument of latitude, each as an unnormalised
    (cosine, sine) pair. They follow from sin(RLA − RAAN) = tan DLA / tan i, whose two solutions are
    the two opportunities. These merge at ±90°, and stay there when |DLA| is out of reach.
    """
    margin = clearance(inclination, equator_dla)
    across = northing(margin, sin_inclination, cos_inclination, sin_dla, cos_dla)
    across = 0.0 - across if opportunity == 1.0 else across
    rise = copysign(1.0, sin_dla) if across == 0.0 else sin_dla
    delta_ra = rise * (copysign(1.0, cos_inclination) if across == 0.0 else cos_inclination)
    return (1.0, 0.0, 1.0, 0.0) if sin_inclination == 0.0 else (across, delta_ra, across, rise)


@equation("sin_delta_ra", "cos_delta_ra")
def fixed_delta_ra(equator_rla: float, fixed_raan: float) -> tuple[float, float]:
    return sincos(wrap(equator_rla) - wrap(fixed_raan))


@equation("park_node", "park_apex", "park_w")
def parking_axes(
    sin_delta_ra: float, cos_delta_ra: float, sin_inclination: float, cos_inclination: float
) -> tuple[Vector, Vector, Vector]:
    """Unit vectors to the ascending node, to 90° past it, and along the angular momentum."""
    return (
        (cos_delta_ra, -sin_delta_ra, 0.0),
        (sin_delta_ra * cos_inclination, cos_delta_ra * cos_inclination, sin_inclination),
        (-sin_delta_ra * sin_inclination, -cos_delta_ra * sin_inclination, cos_inclination),
    )


@equation("target_cos", "target_sin")
def asymptote_argument(
    park_node: Vector, park_apex: Vector, sin_dla: float, cos_dla: float
) -> tuple[float, float]:
    """The cosine and sine of the argument of latitude of the asymptote's projection on a plane."""
    return unit_pair(park_node[0] * cos_dla, park_apex[0] * cos_dla + park_apex[2] * sin_dla)


@equation("out_of_plane_angle", "sin_i_inf", "cos_i_inf")
def out_of_plane_angle_of(
    park_w: Vector, sin_dla: float, cos_dla: float
) -> tuple[float, float, float]:
    """The angle |i∞| for the plane with the normal `park_w`, then sin i∞ and cos i∞."""
    sine = park_w[0] * cos_dla + park_w[2] * sin_dla
    across = cross(park_w, (cos_dla, 0.0, sin_dla))
    cosine = sqrt(across[0] * across[0] + across[1] * across[1] + across[2] * across[2])
    return atan2(abs(sine), cosine), sine, cosine


@equation("coplanar")
def is_coplanar(out_of_plane_angle: float) -> float:
    return out_of_plane_angle <= _COPLANAR


@inline
def _quartic(w: float, k: float, s2: float) -> tuple[float, float, float, float]:
    """Gunther's quartic and its first three derivatives."""
    return (
        w * w * w * (w - k) - s2 * (1.0 + k * w),
        w * w * (4.0 * w - 3.0 * k) - s2 * k,
        6.0 * w * (2.0 * w - k),
        24.0 * w - 6.0 * k,
    )


@equation("gunther_w")
def gunther_root(k: float, sin_i_inf: float) -> float:
    """The positive root of Gunther's (1966) quartic w⁴ − k·w³ − k·s²·w − s² = 0, with s = sin i∞.

    The initial guess is exact for s = 0, s = 1 and k = 0, and within 18% elsewhere. Two
    fourth-order Householder steps leave an error of 1e-10, and one Newton step removes that.
    """
    s2 = sin_i_inf * sin_i_inf
    start = 0.5 * k + sqrt(0.25 * k * k + abs(sin_i_inf))
    w = start - householder_step(*_quartic(start, k, s2))
    w -= householder_step(*_quartic(w, k, s2))
    value, derivative, _, _ = _quartic(w, k, s2)
    return start if abs(sin_i_inf) < _IN_PLANE else w - value / derivative


@equation("cos_best_lead", "sin_best_lead")
def best_lead(gunther_w: float, sin_i_inf: float, cos_i_inf: float) -> tuple[float, float]:
    """The cosine and sine of the optimal lead angle, from cos lead = −cos i∞ / (1 + w²).

    In the coplanar case the cosine is −1/e, which puts the burn at the hyperbola's periapsis.
    """
    w2 = gunther_w * gunther_w
    inverse = 1.0 / (1.0 + w2)
    low = w2 + sin_i_inf * sin_i_inf / (1.0 + cos_i_inf)
    return -cos_i_inf * inverse, sqrt(low * (w2 + 1.0 + cos_i_inf)) * inverse


@equation("cos_lead", "sin_lead", "on_time")
def offset_lead(
    cos_best_lead: float, sin_best_lead: float, sin_offset: float, cos_offset: float
) -> tuple[float, float, float]:
    """The cosine and sine of the lead of a delayed burn, and whether the delay is zero."""
    return (
        cos_best_lead * cos_offset + sin_best_lead * sin_offset,
        sin_best_lead * cos_offset - cos_best_lead * sin_offset,
        (sin_offset == 0.0) & (cos_offset > 0.0),
    )


@equation("radial", "along", "normal")
def best_velocity(
    k: float,
    gunther_w: float,
    sin_i_inf: float,
    cos_i_inf: float,
    sin_best_lead: float,
    v_periapsis: float,
    inverse_circular_speed: float,
) -> tuple[float, float, float]:
    """The velocity after the optimal burn, for which Battin's d + v∞/2 equals k + 1/w.

    Its radial component is never negative.
    """
    battin_d = k + 1.0 / gunther_w
    out_of_plane = (
        at_least(gunther_w - k, 0.0),
        battin_d * cos_i_inf * sin_best_lead,
        battin_d * sin_i_inf,
    )
    return (
        (0.0 * k, v_periapsis * inverse_circular_speed, 0.0)
        if abs(sin_i_inf) < _IN_PLANE
        else out_of_plane
    )


@equation("radial", "along", "normal")
def required_velocity(
    k: float, sin_i_inf: float, cos_i_inf: float, cos_lead: float, sin_lead: float, on_time: float
) -> tuple[float, float, float]:
    """The velocity required to reach the asymptote from any point of the parking orbit.

    This is Battin's (1987) V = (d + v∞/2)·ŝ + (d − v∞/2)·r̂, rewritten in half-angles of the
    transfer angle ψ from the burn to the asymptote ŝ. Letting ψ exceed 180° selects the root −d
    where that is cheaper, and avoids 0/0 at ψ = 180°.
    """
    cos_psi, ahead = cos_i_inf * cos_lead, cos_i_inf * sin_lead
    direction = -1.0 if ahead < 0.0 else 1.0
    sin_psi = sqrt(ahead * ahead + sin_i_inf * sin_i_inf)
    large = sqrt(0.5 + 0.5 * abs(cos_psi))
    small = 0.5 * sin_psi / large
    sin_half, cos_half = (small, large) if cos_psi >= 0.0 else (large, small)
    u = sqrt(2.0 + k * k * cos_half * cos_half) + k * cos_half
    u = u if direction > 0.0 else 2.0 / u
    radial = direction * cos_half * u - k
    # The optimal burn is never inbound, and is horizontal if coplanar, whatever the rounding.
    best = 0.0 * radial if sin_i_inf == 0.0 else at_least(radial, 0.0)
    inverse = 1.0 / sin_psi
    tilt = (
        (1.0, 0.0)
        if sin_i_inf * sin_i_inf == 0.0
        else (abs(ahead) * inverse, direction * sin_i_inf * inverse)
    )
    return best if on_time else radial, sin_half * u * tilt[0], sin_half * u * tilt[1]


@equation("transverse", "cos_tilt", "sin_tilt")
def horizontal_velocity(along: float, normal: float) -> tuple[float, float, float]:
    """The horizontal speed, and the cosine and sine of the plane change (`tilt`) at the burn."""
    cosine, sine = unit_pair(along, normal)
    return along * cosine + normal * sine, cosine, sine


@equation("extra_square")
def steering_cost(
    circular_speed: float,
    orbit_speed: float,
    v_periapsis: float,
    radial: float,
    along: float,
    normal: float,
) -> float:
    """The excess Δv² − Δv₀² over the tangential burn Δv₀, in km²/s².

    It equals 2·v_orbit·(v_p − v_along). To avoid cancellation, v_p² − v_along² is taken as the sum
    of the squares of the other two components.
    """
    off_axis_square = circular_speed * circular_speed * (radial * radial + normal * normal)
    return 2.0 * orbit_speed * off_axis_square / (v_periapsis + circular_speed * along)


@equation("hyperbola_e", "e_cos_anomaly", "e_sin_anomaly", "min_altitude")
def path_after_burn(
    k_squared: float, radial: float, transverse: float, periapsis_radius: float, altitude: float
) -> tuple[float, float, float, float]:
    """The e, e·cos ν and e·sin ν of the conic after the burn, and the lowest altitude reached.

    `periapsis_radius` and `altitude` are the parking orbit's. The spacecraft passes the new
    periapsis only if the burn leaves it inbound.
    """
    e = sqrt(at_least(1.0 + k_squared * transverse * transverse, 0.0))
    e_cos, e_sin = transverse * transverse - 1.0, transverse * radial
    versine = e_sin * e_sin / (e + e_cos) if e_cos > 0.0 else e - e_cos
    lowest = altitude - (0.0 if radial >= 0.0 else periapsis_radius * versine / (1.0 + e))
    return e, e_cos, e_sin, lowest


@equation("impact")
def strikes_ground(min_altitude: float, on_time: float) -> float:
    """Whether a mistimed burn leads below the surface.

    An on-time burn is never inbound, so a study with no offset does not evaluate this.
    """
    return (min_altitude < 0.0) & (on_time == 0.0)


@equation("burn_cos", "burn_sin")
def burn_argument(
    target_cos: float, target_sin: float, cos_lead: float, sin_lead: float
) -> tuple[float, float]:
    """The cosine and sine of the burn's argument of latitude, which is target − lead."""
    return (
        target_cos * cos_lead + target_sin * sin_lead,
        target_sin * cos_lead - target_cos * sin_lead,
    )


@equation("park_local_node")
def parking_node(delta_ra_x: float, delta_ra_y: float, sin_inclination: float) -> float:
    """The parking orbit's ascending node in the local frame; `NO_NODE` if it is equatorial."""
    return NO_NODE if sin_inclination == 0.0 else atan2(-delta_ra_y, delta_ra_x)


@equation("up", "forward", "heading")
def burn_axes(
    park_node: Vector,
    park_apex: Vector,
    park_w: Vector,
    cos_arglat: float,
    sin_arglat: float,
    cos_tilt: float,
    sin_tilt: float,
) -> tuple[Vector, Vector, Vector]:
    """Unit vectors at the burn: radial, and the horizontal heading before and after it."""
    forward = combine(-sin_arglat, park_node, cos_arglat, park_apex)
    up = combine(cos_arglat, park_node, sin_arglat, park_apex)
    return up, forward, combine(cos_tilt, forward, sin_tilt, park_w)


@equation("local_v_park", "local_v")
def velocities(
    circular_speed: float,
    radial: float,
    transverse: float,
    up: Vector,
    forward: Vector,
    heading: Vector,
) -> tuple[Vector, Vector]:
    """The velocity vectors before and after the burn, in km/s."""
    after = combine(circular_speed * radial, up, circular_speed * transverse, heading)
    return scale(circular_speed, forward), after


@equation("hyperbola_true_anomaly", "local_p", "local_q", "local_w")
def hyperbola_axes(
    e_cos_anomaly: float, e_sin_anomaly: float, up: Vector, heading: Vector
) -> tuple[float, Vector, Vector, Vector]:
    """The true anomaly of the burn on the hyperbola, and that hyperbola's perifocal P, Q and W."""
    cosine, sine = unit_pair(e_cos_anomaly, e_sin_anomaly)
    return (
        wrap(atan2(sine, cosine)),
        combine(cosine, up, -sine, heading),
        combine(sine, up, cosine, heading),
        cross(up, heading),
    )

"""One burn from a circular orbit to a given v∞ vector (Battin 1987; Gunther 1966).

Speeds are in units of the circular speed, in which v∞ is k. The *miss* is the angle from the
orbit's plane to the asymptote. The *lead* is the angle, in that plane, from the burn to the
asymptote. The *swing* is RLA less RAAN.
"""

from tradespace.kernels.elementary import (
    DEGREES_PER_RADIAN,
    at_least,
    atan2,
    householder_step,
    sincos,
    wrap,
)
from tradespace.kernels.orientation import NO_NODE, clearance, northing
from tradespace.kernels.vectors import combine, cross, scale, unit_pair
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt

_COPLANAR = 1e-9  # degrees: a RAAN copied from a report still counts


@equation("circular_speed", "k")
def circular_orbit(mu: float, periapsis_radius: float, v_inf: float) -> tuple[float, float]:
    speed = sqrt(mu / periapsis_radius)
    return speed, v_inf / speed


@equation("park_period")
def circular_period(periapsis_radius: float, circular_speed: float) -> float:
    return 360.0 / DEGREES_PER_RADIAN * periapsis_radius / circular_speed


@equation("anomaly_offset")
def offset_from_delay(ignition_delay: float, park_period: float) -> float:
    return 360.0 * ignition_delay / park_period


@equation("ignition_delay")
def delay_from_offset(anomaly_offset: float, park_period: float) -> float:
    return anomaly_offset / 360.0 * park_period


@equation("out_of_plane_angle", "sin_miss", "cos_miss")
def least_miss(inclination: float, equator_dla: float) -> tuple[float, float, float]:
    """The miss of the best plane of this inclination: how far DLA lies beyond its reach."""
    angle = at_least(0.0 - clearance(inclination, equator_dla), 0.0)
    sine, cosine = sincos(angle)
    return angle, sine if (equator_dla >= 0.0) == (inclination <= 90.0) else -sine, cosine


@equation("sin_swing", "cos_swing")
def best_swing(
    inclination: float,
    cos_inclination: float,
    equator_dla: float,
    sin_dla: float,
    opportunity: float,
) -> tuple[float, float]:
    """sin swing = tan DLA / tan i. The two opportunities merge at ±90° and stay there beyond."""
    reached = clearance(inclination, equator_dla) > 0.0
    cosine, sine = unit_pair(
        northing(inclination, equator_dla) if reached else 0.0, sin_dla * cos_inclination
    )
    return sine, -cosine if (opportunity == 1.0) & reached else cosine


@equation("sin_swing", "cos_swing")
def fixed_swing(equator_rla: float, fixed_raan: float) -> tuple[float, float]:
    return sincos(wrap(equator_rla) - wrap(fixed_raan))


@equation("park_node", "park_apex", "park_w")
def parking_axes(
    sin_swing: float, cos_swing: float, sin_inclination: float, cos_inclination: float
) -> tuple[Vector, Vector, Vector]:
    """Local unit vectors to the node, to 90° past it, and along the angular momentum."""
    return (
        (cos_swing, -sin_swing, 0.0),
        (sin_swing * cos_inclination, cos_swing * cos_inclination, sin_inclination),
        (-sin_swing * sin_inclination, -cos_swing * sin_inclination, cos_inclination),
    )


@equation("cos_target", "sin_target")
def asymptote_argument(
    park_node: Vector, park_apex: Vector, sin_dla: float, cos_dla: float
) -> tuple[float, float]:
    """The argument of latitude of the asymptote's projection on the parking plane."""
    return unit_pair(park_node[0] * cos_dla, park_apex[0] * cos_dla + park_apex[2] * sin_dla)


@equation("out_of_plane_angle", "sin_miss", "cos_miss")
def fixed_miss(park_w: Vector, sin_dla: float, cos_dla: float) -> tuple[float, float, float]:
    sine = park_w[0] * cos_dla + park_w[2] * sin_dla
    across = cross(park_w, (cos_dla, 0.0, sin_dla))
    cosine = sqrt(across[0] * across[0] + across[1] * across[1] + across[2] * across[2])
    return atan2(abs(sine), cosine), sine, cosine


@equation("coplanar")
def is_coplanar(out_of_plane_angle: float) -> float:
    return out_of_plane_angle <= _COPLANAR


@inline
def _refine_quartic(w: float, k: float, s2: float) -> float:
    step = householder_step(
        w * w * w * (w - k) - s2 * (1.0 + k * w),
        w * w * (4.0 * w - 3.0 * k) - s2 * k,
        6.0 * w * (2.0 * w - k),
        24.0 * w - 6.0 * k,
    )
    return w - step if s2 > 1e-70 else w


@equation("gunther_w")
def gunther_root(k: float, sin_miss: float) -> float:
    """The positive root of w⁴ − k·w³ − k·s²·w − s² = 0, where s = sin miss.

    The start is exact for s = 0, s = 1 and k = 0, and within 20% elsewhere.
    """
    s2 = sin_miss * sin_miss
    w = 0.5 * k + sqrt(0.25 * k * k + abs(sin_miss))
    return _refine_quartic(_refine_quartic(_refine_quartic(w, k, s2), k, s2), k, s2)


@equation("cos_best_lead", "sin_best_lead")
def best_lead(gunther_w: float, sin_miss: float, cos_miss: float) -> tuple[float, float]:
    """cos lead = −cos miss / (1 + w²). In the plane that is −1/e: a burn at periapsis."""
    w2 = gunther_w * gunther_w
    inverse = 1.0 / (1.0 + w2)
    low = w2 + sin_miss * sin_miss / (1.0 + cos_miss)
    return -cos_miss * inverse, sqrt(low * (w2 + 1.0 + cos_miss)) * inverse


@equation("cos_lead", "sin_lead", "on_time")
def offset_lead(
    cos_best_lead: float, sin_best_lead: float, sin_offset: float, cos_offset: float
) -> tuple[float, float, float]:
    return (
        cos_best_lead * cos_offset + sin_best_lead * sin_offset,
        sin_best_lead * cos_offset - cos_best_lead * sin_offset,
        (sin_offset == 0.0) & (cos_offset > 0.0),
    )


@equation("radial", "transverse", "cos_tilt", "sin_tilt")
def required_velocity(
    k: float, sin_miss: float, cos_miss: float, cos_lead: float, sin_lead: float, on_time: float
) -> tuple[float, float, float, float]:
    """The velocity that leaves along the asymptote, and its tilt from the parking plane.

    Battin's V = (d + v∞/2)·ŝ + (d − v∞/2)·r̂, rewritten in halves of the angle ψ flown from the
    burn to the asymptote. Letting ψ pass 180° gives the root d → −d where that one is cheaper,
    and leaves no 0/0 at ψ = 180°.
    """
    cos_psi, ahead = cos_miss * cos_lead, cos_miss * sin_lead
    way = -1.0 if ahead < 0.0 else 1.0
    sin_psi = sqrt(ahead * ahead + sin_miss * sin_miss)
    large = sqrt(0.5 + 0.5 * abs(cos_psi))
    small = 0.5 * sin_psi / large
    sin_half, cos_half = (small, large) if cos_psi >= 0.0 else (large, small)
    u = sqrt(2.0 + k * k * cos_half * cos_half) + k * cos_half
    u = u if way > 0.0 else 2.0 / u
    radial = way * cos_half * u - k
    # The best burn is never inbound, and in the plane it is horizontal, whatever the rounding.
    best = 0.0 * radial if sin_miss == 0.0 else at_least(radial, 0.0)
    inverse = 1.0 / sin_psi
    tilt = (
        (1.0, 0.0)
        if sin_miss * sin_miss == 0.0
        else (abs(ahead) * inverse, way * sin_miss * inverse)
    )
    return best if on_time else radial, sin_half * u, tilt[0], tilt[1]


@equation("extra_square")
def steering_cost(
    circular_speed: float,
    orbit_speed: float,
    v_periapsis: float,
    radial: float,
    transverse: float,
    cos_tilt: float,
    sin_tilt: float,
) -> float:
    """Δv² − Δv₀² = 2·v_orbit·(v_p − v_along), and v_p² − v_along² is the other two squares."""
    along, normal = circular_speed * transverse * cos_tilt, transverse * sin_tilt
    lost = circular_speed * circular_speed * (radial * radial + normal * normal)
    return 2.0 * orbit_speed * lost / (v_periapsis + along)


@equation("hyperbola_e", "e_cos_anomaly", "e_sin_anomaly", "min_altitude", "impact")
def path_after_burn(
    k: float, radial: float, transverse: float, periapsis_radius: float, altitude: float
) -> tuple[float, float, float, float, float]:
    """The hyperbola's periapsis is flown only if the burn leaves the craft inbound."""
    e = sqrt(1.0 + k * k * transverse * transverse)
    e_cos, e_sin = transverse * transverse - 1.0, transverse * radial
    versine = e_sin * e_sin / (e + e_cos) if e_cos > 0.0 else e - e_cos
    lowest = altitude - (0.0 if radial >= 0.0 else periapsis_radius * versine / (1.0 + e))
    return e, e_cos, e_sin, lowest, lowest < 0.0


@equation("cos_arglat", "sin_arglat")
def burn_argument(
    cos_target: float, sin_target: float, cos_lead: float, sin_lead: float
) -> tuple[float, float]:
    return (
        cos_target * cos_lead + sin_target * sin_lead,
        sin_target * cos_lead - cos_target * sin_lead,
    )


@equation("park_local_node")
def parking_node(sin_swing: float, cos_swing: float, sin_inclination: float) -> float:
    return NO_NODE if sin_inclination == 0.0 else atan2(-sin_swing, cos_swing)


@equation("local_arglat")
def local_argument_of_latitude(
    cos_arglat: float, sin_arglat: float, park_node: Vector, park_apex: Vector
) -> float:
    """From the node; for an equatorial orbit, from the asymptote's meridian."""
    x = cos_arglat * park_node[0] + sin_arglat * park_apex[0]
    y = cos_arglat * park_apex[0] - sin_arglat * park_node[0]
    x, y = (x, -y) if park_apex[2] == 0.0 else (cos_arglat, sin_arglat)
    return atan2(y, x)


@equation("arglat")
def fixed_argument_of_latitude(cos_arglat: float, sin_arglat: float, fixed_raan: float) -> float:
    """From the RAAN that was given, even if the orbit is equatorial."""
    return wrap(atan2(sin_arglat, cos_arglat))


@equation("up", "forward", "course")
def burn_axes(
    park_node: Vector,
    park_apex: Vector,
    park_w: Vector,
    cos_arglat: float,
    sin_arglat: float,
    cos_tilt: float,
    sin_tilt: float,
) -> tuple[Vector, Vector, Vector]:
    """The vertical, and the horizontal direction of travel before the burn and after it."""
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
    course: Vector,
) -> tuple[Vector, Vector]:
    after = combine(circular_speed * radial, up, circular_speed * transverse, course)
    return scale(circular_speed, forward), after


@equation("hyperbola_true_anomaly", "local_p", "local_q", "local_w")
def hyperbola_axes(
    e_cos_anomaly: float, e_sin_anomaly: float, up: Vector, course: Vector
) -> tuple[float, Vector, Vector, Vector]:
    cosine, sine = unit_pair(e_cos_anomaly, e_sin_anomaly)
    return (
        wrap(atan2(sine, cosine)),
        combine(cosine, up, -sine, course),
        combine(sine, up, cosine, course),
        cross(up, course),
    )

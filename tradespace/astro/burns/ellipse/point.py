"""The burn from one given point of a closed orbit to an asymptote.

Two hyperbolas join a point r̂ to an asymptote ŝ. With ψ the angle between those, their velocities
are V = D·ŝ + (D − k)·r̂, where D = k/2 ± √(k²/4 + 1/(r(1 + cos ψ))) (Battin 1987). `root` is that
sign: the positive root sweeps ψ, the short way, and the negative one sweeps 360° − ψ. The package's
docstring gives the units and notation.
"""

from tradespace.astro.twobody.orientation import EDGE
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import INF, RADIANS_PER_DEGREE, at_least, at_most, sincos

SHORT, LONG = 1.0, -1.0
_IN_PLANE = EDGE * RADIANS_PER_DEGREE
# These fractions of `h2_min` still count as safe. Searches use the stricter one, so that a burn
# which they find on the boundary passes the final test.
SAFE_FRACTION_IN_SEARCH, SAFE_FRACTION = 1.0 - 1e-12, 1.0 - 1e-10


@equation("speeds")
def speeds_of(periapsis_radius: float, apoapsis_radius: float, e_minus_one: float) -> Vector:
    """The triple (g, b, k), from the orbit's apses and the tangential departure's e − 1."""
    e = (apoapsis_radius - periapsis_radius) / (apoapsis_radius + periapsis_radius)
    g = 1.0 / sqrt(1.0 + e)
    return g, e * g, copysign(sqrt(abs(e_minus_one)), e_minus_one)


@equation("h2_min")
def grazing_momentum_squared(periapsis_radius: float, depth: float, e_minus_one: float) -> float:
    """The limit `h2_min`, for a safe altitude that is `depth` km below the orbit's periapsis."""
    radius = 1.0 - at_least(depth, 0.0) / periapsis_radius
    return radius * (2.0 + radius * e_minus_one)


@equation("v_radial", "v_transverse")
def orbit_velocity(speeds: Vector, anomaly: float) -> tuple[float, float]:
    """The orbit's radial and transverse speeds at a true anomaly."""
    sine, cosine = sincos(anomaly)
    return speeds[1] * sine, speeds[0] + speeds[1] * cosine


@equation("s_rtn")
def to_rtn(s_pqw: Vector, anomaly: float) -> Vector:
    """Rotate a vector from the perifocal axes to the RTN axes at a true anomaly."""
    sine, cosine = sincos(anomaly)
    return s_pqw[0] * cosine + s_pqw[1] * sine, s_pqw[1] * cosine - s_pqw[0] * sine, s_pqw[2]


@inline
def one_plus_cos_psi(radial: float, sideways_square: float) -> float:
    """The value 1 + cos ψ, as half the squared chord from the nadir to ŝ; accurate near 180°."""
    height = 1.0 + radial
    return 0.5 * (sideways_square + (height * height if height > 1e-14 else 0.0))


@inline
def snap_to_plane(normal: float) -> float:
    return 0.0 if abs(normal) <= _IN_PLANE else normal


@inline
def escape_velocity(speeds: Vector, v_transverse: float, s_rtn: Vector, root: float) -> Vector:
    """The RTN velocity on one of the two hyperbolas.

    If ŝ points to the nadir, any plane will do, and the orbit's is chosen.
    """
    g, _, k = speeds
    normal = snap_to_plane(s_rtn[2])
    transverse = 1e-100 if (normal == 0.0) & (abs(s_rtn[1]) < 1e-100) else s_rtn[1]
    one_plus_cos = one_plus_cos_psi(s_rtn[0], transverse * transverse + normal * normal)
    battin_d = 0.5 * k + root * sqrt(0.25 * k * k + g * v_transverse / one_plus_cos)
    return battin_d * one_plus_cos - k, battin_d * transverse, battin_d * normal


@inline
def burn_dv_squared(velocity: Vector, v_radial: float, v_transverse: float) -> float:
    radial, transverse = velocity[0] - v_radial, velocity[1] - v_transverse
    return radial * radial + transverse * transverse + velocity[2] * velocity[2]


@inline
def is_safe(velocity: Vector, inverse_radius: float, h2_min: float) -> bool:
    """Whether a departure stays above the safe altitude. Only an inbound one passes periapsis."""
    horizontal_square = velocity[1] * velocity[1] + velocity[2] * velocity[2]
    return (velocity[0] >= 0.0) | (horizontal_square >= h2_min * inverse_radius * inverse_radius)


@inline
def burn_costs(
    speeds: Vector, h2_min: float, v_radial: float, v_transverse: float, s_rtn: Vector, root: float
) -> tuple[float, float]:
    """The burn's Δv², and a second copy that is infinite if the departure is unsafe."""
    velocity = escape_velocity(speeds, v_transverse, s_rtn, root)
    dv_squared = burn_dv_squared(velocity, v_radial, v_transverse)
    return dv_squared, dv_squared if is_safe(
        velocity, speeds[0] * v_transverse, SAFE_FRACTION_IN_SEARCH * h2_min
    ) else INF


@inline
def grazing_w(k: float, inverse_radius: float, h2_min: float) -> float:
    """The value of w = k + radial speed on the inbound hyperbola that grazes the safe altitude."""
    excess = inverse_radius * (2.0 - h2_min * inverse_radius)
    return -excess / at_least(k + sqrt(at_least(k * k + excess, 0.0)), 1e-8)


@equation("velocity", "dv_squared", "too_low")
def cheaper_escape(
    speeds: Vector, h2_min: float, v_radial: float, v_transverse: float, s_rtn: Vector
) -> tuple[Vector, float, float]:
    """The velocity and Δv² of the cheaper safe hyperbola, and a flag if neither is safe.

    In that case, the results are those of the cheaper unsafe one.
    """
    short, long = (
        escape_velocity(speeds, v_transverse, s_rtn, SHORT),
        escape_velocity(speeds, v_transverse, s_rtn, LONG),
    )
    short_dv_squared, long_dv_squared = (
        burn_dv_squared(short, v_radial, v_transverse),
        burn_dv_squared(long, v_radial, v_transverse),
    )
    short_is_safe = is_safe(short, speeds[0] * v_transverse, SAFE_FRACTION * h2_min)
    long_is_safe = is_safe(long, speeds[0] * v_transverse, SAFE_FRACTION * h2_min)
    takes_long = (long_dv_squared < short_dv_squared) & (long_is_safe | (not short_is_safe))
    too_low = (not short_is_safe) & (not long_is_safe) & (short_dv_squared == short_dv_squared)
    return (long, long_dv_squared, too_low) if takes_long else (short, short_dv_squared, too_low)


@equation("min_altitude")
def lowest_altitude(
    speeds: Vector,
    v_transverse: float,
    velocity: Vector,
    periapsis_radius: float,
    altitude: float,
    safe_altitude: float,
) -> float:
    """The lowest altitude in km, on the closed orbit or on the travelled part of the hyperbola."""
    g, _, k = speeds
    p = (velocity[1] * velocity[1] + velocity[2] * velocity[2]) / (g * v_transverse) ** 2
    periapsis = p / (1.0 + sqrt(at_least(1.0 + k * abs(k) * p, 0.0)))
    lowest = altitude - periapsis_radius * (0.0 if velocity[0] >= 0.0 else 1.0 - periapsis)
    touches = abs(lowest - safe_altitude) <= (1.0 - SAFE_FRACTION) * periapsis_radius
    return at_most(safe_altitude if touches else lowest, altitude)

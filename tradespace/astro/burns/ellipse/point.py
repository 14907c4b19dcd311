"""The burn at one point of an orbit.

Two hyperbolas join a point to an asymptote. With ψ the angle between them, their velocities are
V = D·ŝ + (D − k)·r̂, where D = k/2 ± √(k²/4 + 1/(r(1 + cos ψ))) (Battin 1987). The `root` is that
sign: the positive one flies ψ, the short way, and the negative one 360° − ψ.
"""

from tradespace.astro.twobody.orientation import EDGE
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import INF, RADIANS_PER_DEGREE, at_least, at_most, sincos

SHORT, LONG = 1.0, -1.0
_IN_PLANE = EDGE * RADIANS_PER_DEGREE
# Shares of `floor` that count as clearing it. What a search finds on it must pass the last test.
CLEARS_IN_SEARCH, CLEARS = 1.0 - 1e-12, 1.0 - 1e-10


@equation("well")
def well_of(periapsis_radius: float, apoapsis_radius: float, e_minus_one: float) -> Vector:
    e = (apoapsis_radius - periapsis_radius) / (apoapsis_radius + periapsis_radius)
    g = 1.0 / sqrt(1.0 + e)
    return g, e * g, copysign(sqrt(abs(e_minus_one)), e_minus_one)


@equation("floor")
def floor_of(periapsis_radius: float, depth: float, e_minus_one: float) -> float:
    """`depth` is that of the safe altitude below periapsis."""
    radius = 1.0 - at_least(depth, 0.0) / periapsis_radius
    return radius * (2.0 + radius * e_minus_one)


@equation("climb", "speed")
def motion_at(well: Vector, anomaly: float) -> tuple[float, float]:
    """The orbit's upward and onward speeds."""
    sine, cosine = sincos(anomaly)
    return well[1] * sine, well[0] + well[1] * cosine


@equation("sky")
def sky_at(aim: Vector, anomaly: float) -> Vector:
    sine, cosine = sincos(anomaly)
    return aim[0] * cosine + aim[1] * sine, aim[1] * cosine - aim[0] * sine, aim[2]


@inline
def nearness(upward: float, sideways_square: float) -> float:
    """1 + cos ψ, as half the squared chord from the nadir, which keeps its digits there."""
    height = 1.0 + upward
    return 0.5 * (sideways_square + (height * height if height > 1e-14 else 0.0))


@inline
def snapped(normal: float) -> float:
    return 0.0 if abs(normal) <= _IN_PLANE else normal


@inline
def escape_velocity(well: Vector, speed: float, sky: Vector, root: float) -> Vector:
    """Towards the nadir any plane will do, and the orbit's is taken."""
    g, _, k = well
    normal = snapped(sky[2])
    onward = 1e-100 if (normal == 0.0) & (abs(sky[1]) < 1e-100) else sky[1]
    near = nearness(sky[0], onward * onward + normal * normal)
    gain = 0.5 * k + root * sqrt(0.25 * k * k + g * speed / near)
    return gain * near - k, gain * onward, gain * normal


@inline
def burn_square(velocity: Vector, climb: float, speed: float) -> float:
    upward, onward = velocity[0] - climb, velocity[1] - speed
    return upward * upward + onward * onward + velocity[2] * velocity[2]


@inline
def clears(velocity: Vector, inverse_radius: float, floor: float) -> bool:
    """A hyperbola's periapsis is flown only if the burn leaves the craft inbound."""
    level_square = velocity[1] * velocity[1] + velocity[2] * velocity[2]
    return (velocity[0] >= 0.0) | (level_square >= floor * inverse_radius * inverse_radius)


@inline
def costs(
    well: Vector, floor: float, climb: float, speed: float, sky: Vector, root: float
) -> tuple[float, float]:
    """Δv², and the same or infinity if the path is too low."""
    velocity = escape_velocity(well, speed, sky, root)
    square = burn_square(velocity, climb, speed)
    return square, square if clears(velocity, well[0] * speed, CLEARS_IN_SEARCH * floor) else INF


@inline
def steepest_descent(k: float, inverse_radius: float, floor: float) -> float:
    """k plus the upward speed of the inbound hyperbola that touches the floor."""
    excess = inverse_radius * (2.0 - floor * inverse_radius)
    return -excess / at_least(k + sqrt(at_least(k * k + excess, 0.0)), 1e-8)


@equation("velocity", "square", "too_low")
def cheaper_escape(
    well: Vector, floor: float, climb: float, speed: float, sky: Vector
) -> tuple[Vector, float, float]:
    """The cheaper of the two that clears the floor; or if neither does, the cheaper."""
    short, long = escape_velocity(well, speed, sky, SHORT), escape_velocity(well, speed, sky, LONG)
    short_square, long_square = burn_square(short, climb, speed), burn_square(long, climb, speed)
    short_clears = clears(short, well[0] * speed, CLEARS * floor)
    long_clears = clears(long, well[0] * speed, CLEARS * floor)
    takes_long = (long_square < short_square) & (long_clears | (not short_clears))
    too_low = (not short_clears) & (not long_clears) & (short_square == short_square)
    return (long, long_square, too_low) if takes_long else (short, short_square, too_low)


@equation("min_altitude")
def lowest_altitude(
    well: Vector,
    speed: float,
    velocity: Vector,
    periapsis_radius: float,
    altitude: float,
    safe_altitude: float,
) -> float:
    """Of the hyperbola as flown, and of the closed orbit."""
    g, _, k = well
    parameter = (velocity[1] * velocity[1] + velocity[2] * velocity[2]) / (g * speed) ** 2
    periapsis = parameter / (1.0 + sqrt(at_least(1.0 + k * abs(k) * parameter, 0.0)))
    lowest = altitude - periapsis_radius * (0.0 if velocity[0] >= 0.0 else 1.0 - periapsis)
    touches = abs(lowest - safe_altitude) <= (1.0 - CLEARS) * periapsis_radius
    return at_most(safe_altitude if touches else lowest, altitude)

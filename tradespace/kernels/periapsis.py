"""One burn at a periapsis that a hyperbola and an inclined orbit share.

Both velocities are horizontal there, so each is a speed and a heading. The cheapest of the two
LPIP points and the orbit's two headings is the pair that agree in sense east-west and north-south.
"""

from tradespace.kernels.elementary import NAN, RADIANS_PER_DEGREE, atan2
from tradespace.kernels.lpip import perifocal_axes
from tradespace.kernels.orientation import EDGE, clearance, node_of, northing
from tradespace.kernels.vectors import combine
from tradespace.native.equations import Vector, equation, inline


@equation("secant")
def periapsis_secant(cos_periapsis: float) -> float:
    """Zero at a pole, where there are no headings."""
    return 1.0 / cos_periapsis if cos_periapsis > EDGE * RADIANS_PER_DEGREE else 0.0


@inline
def _heading(east: float, north: float, secant: float) -> tuple[float, float]:
    """A pair of length cos δ_P, made a unit one. Newton's step mends what a pole magnifies."""
    east, north = east * secant, north * secant
    mend = 1.5 - 0.5 * (east * east + north * north)
    return east * mend, north * mend


@equation("orbit_east", "orbit_north", "above_inclination")
def orbit_heading(
    inclination: float,
    sin_inclination: float,
    cos_inclination: float,
    periapsis_declination: float,
    sin_periapsis: float,
    cos_periapsis: float,
    secant: float,
) -> tuple[float, float, float]:
    """The unsigned parts of the orbit's heading where it crosses δ_P."""
    spare = clearance(inclination, periapsis_declination)
    north = northing(spare, sin_inclination, cos_inclination, sin_periapsis, cos_periapsis)
    east, north = _heading(abs(cos_inclination), north, secant)
    return (NAN, NAN, True) if spare < 0.0 else (1.0 if spare == 0.0 else east, north, False)


@equation("hyperbola_east", "hyperbola_north", "any_heading")
def hyperbola_heading(
    leg: float,
    sin_dla: float,
    cos_dla: float,
    cos_beta: float,
    sin_beta: float,
    sin_phi: float,
    east_cos_phi: float,
    secant: float,
) -> tuple[float, float, float]:
    """The heading at periapsis. A parabola may take any; so may a polar orbit over a pole."""
    north = sin_beta * sin_dla - leg * cos_beta * sin_phi * cos_dla
    east, north = _heading(east_cos_phi * cos_dla, north, secant)
    return east, north, (sin_beta == 0.0) | (secant == 0.0)


@equation("sin_change", "cos_change")
def heading_change(
    hyperbola_east: float,
    hyperbola_north: float,
    any_heading: float,
    orbit_east: float,
    orbit_north: float,
    cos_inclination: float,
) -> tuple[float, float]:
    """The turn about the vertical from the hyperbola's heading to the orbit's."""
    sine = hyperbola_east * orbit_north - abs(hyperbola_north) * orbit_east
    cosine = hyperbola_east * orbit_east + abs(hyperbola_north) * orbit_north
    sine = sine if (cos_inclination >= 0.0) == (hyperbola_north >= 0.0) else -sine
    return (0.0, 1.0) if (any_heading != 0.0) & (sine == sine) else (sine, cosine)


@equation("plane_change")
def plane_change_angle(sin_change: float, cos_change: float) -> float:
    return atan2(abs(sin_change), cos_change)


@equation("extra_square")
def turning_cost(
    v_periapsis: float, orbit_speed: float, sin_change: float, cos_change: float
) -> float:
    """The law of cosines' 2·v₁·v₂·(1 − cos Δ), as the squared chord between the headings."""
    chord_square = sin_change * sin_change + (1.0 - cos_change) * (1.0 - cos_change)
    return v_periapsis * orbit_speed * chord_square


@equation("burn_sin_phi", "burn_cos_phi")
def cheapest_roll(
    leg: float,
    sin_beta: float,
    sin_phi: float,
    east_cos_phi: float,
    orbit_east: float,
    orbit_north: float,
    cos_inclination: float,
) -> tuple[float, float]:
    """The LPIP point that moves in the orbit's sense. A parabola adopts the orbit's plane."""
    sine, cosine = (orbit_north, orbit_east) if sin_beta == 0.0 else (sin_phi, east_cos_phi)
    cosine *= -leg if cos_inclination >= 0.0 else leg
    exists = (sin_phi == sin_phi) & (orbit_east == orbit_east)
    return (sine, cosine) if exists else (NAN, NAN)


@equation("orbit_q", "orbit_w")
def orbit_axes(
    local_q: Vector, local_w: Vector, sin_change: float, cos_change: float
) -> tuple[Vector, Vector]:
    return (
        combine(cos_change, local_q, sin_change, local_w),
        combine(cos_change, local_w, -sin_change, local_q),
    )


@equation("orbit_node")
def node_of_orbit(
    leg: float,
    sin_dla: float,
    cos_dla: float,
    cos_beta: float,
    sin_beta: float,
    burn_sin_phi: float,
    burn_cos_phi: float,
    sin_change: float,
    cos_change: float,
) -> float:
    """Three equations in one stage, so that the components that it does not need are never made."""
    _, q, w = perifocal_axes(leg, sin_dla, cos_dla, cos_beta, sin_beta, burn_sin_phi, burn_cos_phi)
    return node_of(orbit_axes(q, w, sin_change, cos_change)[1])


@equation("local_dv")
def burn_vector(
    leg: float, v_periapsis: float, local_q: Vector, orbit_speed: float, orbit_q: Vector
) -> Vector:
    """The velocity after the burn less the velocity before it."""
    return combine(-leg * v_periapsis, local_q, leg * orbit_speed, orbit_q)

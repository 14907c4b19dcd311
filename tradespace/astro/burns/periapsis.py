"""A single burn at a periapsis shared by a hyperbola and an inclined closed orbit.

Both velocities are horizontal there, so each is a speed and a heading: a unit (east, north) pair.
The periapsis declination δ_P allows two points of the LPIP (see `lpip`) and two headings of the
orbit. The cheapest combination is the one whose headings agree in both signs. Vectors are in the
local frame of `orientation`, and `leg` is −1 for a departure and +1 for an arrival.
"""

from tradespace.astro.twobody.lpip import perifocal_axes
from tradespace.astro.twobody.orientation import EDGE, clearance, node_of, northing
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, multiply_add
from tradespace.numerics.elementary import NAN, RADIANS_PER_DEGREE, atan2
from tradespace.numerics.vectors import combine


@equation("secant")
def periapsis_secant(cos_periapsis: float) -> float:
    """The secant of δ_P; zero at a pole, where headings are undefined."""
    return 1.0 / cos_periapsis if cos_periapsis > EDGE * RADIANS_PER_DEGREE else 0.0


@inline
def _heading(east: float, north: float, secant: float) -> tuple[float, float]:
    """Normalise a heading of length cos δ_P, with a Newton step for accuracy near a pole."""
    east, north = east * secant, north * secant
    correction = 1.5 - 0.5 * (east * east + north * north)
    return east * correction, north * correction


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
    """The orbit's heading as it crosses δ_P northbound; or NaN and a flag, if it never does."""
    margin = clearance(inclination, periapsis_declination)
    north = northing(margin, sin_inclination, cos_inclination, sin_periapsis, cos_periapsis)
    east, north = _heading(cos_inclination, north, secant)
    return (
        (NAN, NAN, True)
        if margin < 0.0
        else (copysign(1.0, cos_inclination) if margin == 0.0 else east, north, False)
    )


@equation("hyperbola_east", "hyperbola_north")
def hyperbola_heading(
    leg: float,
    sin_dla: float,
    cos_dla: float,
    cos_beta: float,
    sin_beta: float,
    sin_phi: float,
    east_cos_phi: float,
    secant: float,
) -> tuple[float, float]:
    """The heading of the eastbound hyperbola at periapsis.

    It is (0, 0) on a parabola or at a pole, where any heading will do.
    """
    north = sin_beta * sin_dla - leg * cos_beta * sin_phi * cos_dla
    return _heading(east_cos_phi * cos_dla, north, 0.0 if sin_beta == 0.0 else secant)


@equation("sin_change", "cos_change", "extra_square")
def heading_change(
    hyperbola_east: float,
    hyperbola_north: float,
    orbit_east: float,
    orbit_north: float,
    v_periapsis: float,
    orbit_speed: float,
) -> tuple[float, float, float]:
    """The sine and cosine of the plane change Δ, from the hyperbola to the orbit, and its cost.

    The cost is the term 2·v₁·v₂·(1 − cos Δ) that the law of cosines adds to Δv². It is computed
    from the squared chord between the headings, which is accurate for small Δ.
    """
    east, north = abs(orbit_east), abs(hyperbola_north)
    sine = multiply_add(hyperbola_east, orbit_north, -north * east)
    cosine = multiply_add(hyperbola_east, east, north * orbit_north)
    cosine = 1.0 if (sine == 0.0) & (cosine == 0.0) else cosine
    chord_square = multiply_add(sine, sine, (1.0 - cosine) * (1.0 - cosine))
    sense = copysign(1.0, orbit_east * hyperbola_north)
    return sense * sine, cosine, v_periapsis * orbit_speed * chord_square


@equation("plane_change")
def plane_change_angle(sin_change: float, cos_change: float) -> float:
    return atan2(abs(sin_change), cos_change)


@equation("burn_sin_phi", "burn_cos_phi")
def cheapest_roll(
    leg: float,
    sin_beta: float,
    sin_phi: float,
    east_cos_phi: float,
    orbit_east: float,
    orbit_north: float,
) -> tuple[float, float]:
    """The sine and cosine of φ at the LPIP point that is prograde or retrograde as the orbit is.

    A parabola takes the orbit's own plane.
    """
    sine, cosine = (orbit_north, orbit_east) if sin_beta == 0.0 else (sin_phi, east_cos_phi)
    cosine = -leg * copysign(cosine, orbit_east)
    exists = (sin_phi == sin_phi) & (orbit_east == orbit_east)
    return (sine, cosine) if exists else (NAN, NAN)


@equation("orbit_q", "orbit_w")
def orbit_axes(
    local_q: Vector, local_w: Vector, sin_change: float, cos_change: float
) -> tuple[Vector, Vector]:
    """The closed orbit's Q and W axes: the hyperbola's, rotated about P by the plane change."""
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
    """The closed orbit's ascending node, in the local frame.

    Three equations are fused into one stage, so that unused vector components are never computed.
    """
    _, q, w = perifocal_axes(leg, sin_dla, cos_dla, cos_beta, sin_beta, burn_sin_phi, burn_cos_phi)
    return node_of(orbit_axes(q, w, sin_change, cos_change)[1])


@equation("local_dv")
def burn_vector(
    leg: float, v_periapsis: float, local_q: Vector, orbit_speed: float, orbit_q: Vector
) -> Vector:
    """The Δv vector: the velocity after the burn minus the velocity before it."""
    return combine(-leg * v_periapsis, local_q, leg * orbit_speed, orbit_q)

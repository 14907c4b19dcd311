"""Departure and arrival hyperbolas: the asymptote, the size and shape, and the periapsis locus.

These classes are traced, so an unused property costs nothing and a repeated one is computed once.
Vectors are in the local frame of `orientation` (equatorial, with x on the asymptote's meridian)
until `Direction.to_equator` rotates them. Units are km, seconds and degrees.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tradespace.astro.twobody import hyperbola, lpip, orientation
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import is_less, where
from tradespace.numerics.elementary import sincos, sincos_latitude


class Direction(NamedTuple):
    """The right ascension (RLA) and declination (DLA) of v∞, in a body's equatorial frame."""

    rla: float
    dla: float

    @classmethod
    def of(cls, vector: Vector) -> "Direction":
        return cls(vectors.right_ascension_of(vector), vectors.declination_of(vector))

    @property
    def sincos_dla(self) -> tuple[float, float]:
        return sincos_latitude(self.dla)

    def to_equator(self, local: Vector) -> Vector:
        """Rotate a vector from the local frame to the body's equatorial frame."""
        return vectors.turn_about_pole(local, *sincos(self.rla))

    def angles_of(self, p: Vector, q: Vector, w: Vector) -> tuple[float, float, float]:
        """The inclination, RAAN and argument of latitude of `p`, from axes in the local frame."""
        inclination, node = orientation.inclination_of(w), orientation.node_of(w)
        raan = orientation.node_right_ascension(node, self.rla)
        argument = orientation.argument_of(p, q, w)
        return inclination, raan, orientation.argument_from_node(argument, node, w[2], self.rla)


class Energy(NamedTuple):
    """The characteristic energy C3 and the excess speed v∞ = √C3."""

    c3: float
    v_inf: float

    @classmethod
    def of_c3(cls, c3: float) -> "Energy":
        return cls(c3, orientation.excess_speed(c3))

    @classmethod
    def of_speed(cls, v_inf: float) -> "Energy":
        return cls(orientation.characteristic_energy(v_inf), v_inf)


@dataclass(frozen=True)
class Hyperbola:
    """The size and shape of a hyperbola. β is the angle between its apse line and an asymptote.

    If `closed` is set, a cell with a negative C3 is an ellipse. Its apse line then takes the place
    of the asymptote, so β is 0, as on a parabola.
    """

    mu: float
    energy: Energy
    periapsis_radius: float
    e_minus_one: float
    closed: bool = False

    @classmethod
    def through(cls, mu: float, energy: Energy, periapsis_radius: float) -> "Hyperbola":
        """The hyperbola with this energy and periapsis radius."""
        _, inverse_circular_square = hyperbola.circular_speed_squared(mu, periapsis_radius)
        e_minus_one = hyperbola.excess_eccentricity(energy.c3, inverse_circular_square)
        return cls(mu, energy, periapsis_radius, e_minus_one)

    @classmethod
    def of_shape(cls, mu: float, energy: Energy, e_minus_one: float) -> "Hyperbola":
        """The hyperbola with this energy and eccentricity."""
        return cls(
            mu, energy, hyperbola.periapsis_from_excess(mu, energy.c3, e_minus_one), e_minus_one
        )

    @property
    def e(self) -> float:
        return hyperbola.shape(self.e_minus_one)[0]

    @property
    def cossin_beta(self) -> tuple[float, float]:
        e_minus_one = self.e_minus_one
        return hyperbola.shape(
            where(is_less(e_minus_one, 0.0), 0.0, e_minus_one) if self.closed else e_minus_one
        )[1:]

    @property
    def beta(self) -> float:
        return hyperbola.asymptote_angle(*self.cossin_beta)

    @property
    def turn_angle(self) -> float:
        return hyperbola.turn(*self.cossin_beta)

    @property
    def well(self) -> tuple[float, float]:
        """The squared circular speed at periapsis, μ/r, and its inverse."""
        return hyperbola.circular_speed_squared(self.mu, self.periapsis_radius)

    @property
    def v_periapsis(self) -> float:
        return hyperbola.periapsis_speed(self.energy.c3, self.well[0])

    @property
    def a(self) -> float:
        return hyperbola.semimajor_axis(self.mu, self.energy.c3)[0]

    @property
    def alpha(self) -> float:
        return hyperbola.semimajor_axis(self.mu, self.energy.c3)[1]

    @property
    def aiming_radius(self) -> float:
        return hyperbola.impact_parameter(
            self.periapsis_radius, self.v_periapsis, self.energy.v_inf
        )

    def speed_of_orbit(self, apoapsis_radius: float | None = None) -> float:
        """The periapsis speed of a closed orbit with the same periapsis; by default a circle."""
        apoapsis = self.periapsis_radius if apoapsis_radius is None else apoapsis_radius
        return hyperbola.speed_on_orbit(self.well[0], self.periapsis_radius, apoapsis)


class Roll(NamedTuple):
    """A point of the LPIP, as the sine and cosine of its roll angle φ from east."""

    sin: float
    cos: float


class Locus(NamedTuple):
    """The locus of possible injection points (LPIP): the circle on which periapsis can lie.

    `leg` is −1 for a departure and +1 for an arrival. `lpip` has the equations.
    """

    path: Hyperbola
    asymptote: Direction
    leg: float

    def declinations(self) -> tuple[float, float, float]:
        """The declinations of the circle's centre, its lowest point and its highest point."""
        return lpip.declination_limits(self.leg, self.asymptote.dla, self.path.beta)

    def eastern_point(self, declination: float) -> tuple[Roll, float]:
        """The eastern LPIP point at a declination, and a flag that is set if there is none."""
        cos_beta, sin_beta = self.path.cossin_beta
        limits = lpip.limit_directions(self.leg, *self.asymptote.sincos_dla, cos_beta, sin_beta)
        sine, cosine, off_lpip = lpip.roll_at_declination(*sincos_latitude(declination), *limits)
        return Roll(sine, cosine), off_lpip

    def point(self, declination: float, motion: float) -> tuple[Roll, float]:
        """Like `eastern_point`, on the side for prograde (+1) or retrograde (−1) `motion`."""
        east, off_lpip = self.eastern_point(declination)
        return Roll(east.sin, lpip.side_for_motion(east.cos, self.leg, motion)), off_lpip

    def axes(self, roll: Roll) -> tuple[Vector, Vector, Vector]:
        """The perifocal axes P, Q and W of the hyperbola whose periapsis is at this point."""
        return lpip.perifocal_axes(
            self.leg, *self.asymptote.sincos_dla, *self.path.cossin_beta, *roll
        )

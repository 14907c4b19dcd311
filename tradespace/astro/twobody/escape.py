"""An asymptote, and a hyperbola that has it: the pieces of which models and kernels are made.

They are traced, so a term that nothing asks for costs nothing, and one asked for twice is worked
once. Directions are in the *local* frame of `orientation` until `Direction.to_equator` turns them.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tradespace.astro.twobody import hyperbola, lpip, orientation
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import is_less, where
from tradespace.numerics.elementary import sincos, sincos_latitude


class Direction(NamedTuple):
    """The direction of v∞, on a body's equator."""

    rla: float
    dla: float

    @classmethod
    def of(cls, vector: Vector) -> "Direction":
        return cls(vectors.right_ascension_of(vector), vectors.declination_of(vector))

    @property
    def sincos_dla(self) -> tuple[float, float]:
        return sincos_latitude(self.dla)

    def to_equator(self, local: Vector) -> Vector:
        return vectors.turn_about_pole(local, *sincos(self.rla))

    def angles_of(self, p: Vector, q: Vector, w: Vector) -> tuple[float, float, float]:
        """The inclination, RAAN and argument of `p`, for an orbit with these local axes."""
        inclination, node = orientation.inclination_of(w), orientation.node_of(w)
        raan = orientation.node_right_ascension(node, self.rla)
        argument = orientation.argument_of(p, q, w)
        return inclination, raan, orientation.argument_from_node(argument, node, w[2], self.rla)


class Energy(NamedTuple):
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
    """Its size and shape. β is the angle between the apse line and an asymptote.

    If it may be `closed`, a cell with a negative C3 is an ellipse. Its apse line takes the
    asymptote's place, so β is 0, as on a parabola.
    """

    mu: float
    energy: Energy
    periapsis_radius: float
    e_minus_one: float
    closed: bool = False

    @classmethod
    def through(cls, mu: float, energy: Energy, periapsis_radius: float) -> "Hyperbola":
        _, inverse_circular_square = hyperbola.gravity_well(mu, periapsis_radius)
        e_minus_one = hyperbola.excess_eccentricity(energy.c3, inverse_circular_square)
        return cls(mu, energy, periapsis_radius, e_minus_one)

    @classmethod
    def of_shape(cls, mu: float, energy: Energy, e_minus_one: float) -> "Hyperbola":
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
        """The square of the circular speed at periapsis, and its inverse."""
        return hyperbola.gravity_well(self.mu, self.periapsis_radius)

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
        """At this periapsis, on a closed orbit: a circle, unless it has an apoapsis."""
        apoapsis = self.periapsis_radius if apoapsis_radius is None else apoapsis_radius
        return hyperbola.speed_on_orbit(self.well[0], self.periapsis_radius, apoapsis)


class Roll(NamedTuple):
    """A point of the LPIP, by the sine and cosine of its angle φ from east."""

    sin: float
    cos: float


class Locus(NamedTuple):
    """The LPIP: where the periapsis of a hyperbola with this asymptote can lie."""

    path: Hyperbola
    asymptote: Direction
    leg: float

    def declinations(self) -> tuple[float, float, float]:
        """Of its centre, its lowest point and its highest."""
        return lpip.declination_limits(self.leg, self.asymptote.dla, self.path.beta)

    def eastern_point(self, declination: float) -> tuple[Roll, float]:
        """At a declination, and whether there is none."""
        cos_beta, sin_beta = self.path.cossin_beta
        limits = lpip.limit_directions(self.leg, *self.asymptote.sincos_dla, cos_beta, sin_beta)
        sine, cosine, off_lpip = lpip.roll_at_declination(*sincos_latitude(declination), *limits)
        return Roll(sine, cosine), off_lpip

    def point(self, declination: float, motion: float) -> tuple[Roll, float]:
        east, off_lpip = self.eastern_point(declination)
        return Roll(east.sin, lpip.side_for_motion(east.cos, self.leg, motion)), off_lpip

    def axes(self, roll: Roll) -> tuple[Vector, Vector, Vector]:
        """P, Q and W of the hyperbola whose periapsis is there."""
        return lpip.perifocal_axes(
            self.leg, *self.asymptote.sincos_dla, *self.path.cossin_beta, *roll
        )

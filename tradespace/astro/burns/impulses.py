"""Single impulsive burns between a closed orbit and a hyperbola, for models to trace.

The equations and notation are those of `injection`, `periapsis` and `to_apoapsis`. `orbit_speed` is
the closed orbit's speed at periapsis. Units are km, seconds and degrees.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tradespace.astro.burns import injection, periapsis, to_apoapsis
from tradespace.astro.twobody import hyperbola, orientation
from tradespace.astro.twobody.escape import Direction, Hyperbola, Locus, Roll
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import chosen, is_less
from tradespace.numerics.domain import keep_if_within
from tradespace.numerics.elementary import atan2, sincos, sincos_inclination, sincos_latitude


class Burn(NamedTuple):
    """A burn's Δv, and its `penalty` over the tangential burn, in km/s.

    Each flag gives a reason why the burn does not exist. It is None for a kind of burn that cannot
    fail in that way.
    """

    dv: float
    penalty: float
    off_lpip: float | None = None
    above_inclination: float | None = None


def burn_with_penalty(path: Hyperbola, orbit_speed: float, extra_square: float) -> Burn:
    """The burn whose Δv² exceeds that of the tangential burn by `extra_square`."""
    dv = hyperbola.total_dv(path.v_periapsis, orbit_speed, extra_square)
    return Burn(dv, hyperbola.penalty(path.v_periapsis, orbit_speed, extra_square, dv))


def tangential_burn(path: Hyperbola, orbit_speed: float) -> Burn:
    """The tangential burn at periapsis, in any plane that contains the asymptote."""
    return burn_with_penalty(path, orbit_speed, 0.0)


def tangential_burn_at(locus: Locus, orbit_speed: float, declination: float) -> Burn:
    """The tangential burn at a periapsis of this declination; NaN if the LPIP does not reach it."""
    _, off_lpip = locus.eastern_point(declination)
    burn = burn_with_penalty(locus.path, orbit_speed, keep_if_within(0.0, off_lpip, 0.0, 0.0))
    return burn._replace(off_lpip=off_lpip)


@dataclass(frozen=True)
class PeriapsisBurn:
    """A burn at a periapsis of given declination, shared by the hyperbola and an inclined orbit."""

    burn: Burn
    locus: Locus
    orbit_speed: float
    east: Roll
    heading: tuple[float, float]  # the orbit's heading: east and north
    change: tuple[float, float]  # the sine and cosine of the plane change

    @property
    def plane_change(self) -> float:
        return periapsis.plane_change_angle(*self.change)

    @property
    def roll(self) -> Roll:
        sin_beta = self.locus.path.cossin_beta[1]
        return Roll(*periapsis.cheapest_roll(self.locus.leg, sin_beta, *self.east, *self.heading))

    @property
    def raan(self) -> float:
        path, asymptote, leg = self.locus
        geometry = *asymptote.sincos_dla, *path.cossin_beta, *self.roll, *self.change
        return orientation.node_right_ascension(
            periapsis.node_of_orbit(leg, *geometry), asymptote.rla
        )

    def local_vectors(self) -> tuple[Vector, Vector, Vector]:
        """The position, the velocity on the hyperbola and the Δv, in the local frame."""
        path, (p, q, w) = self.locus.path, self.locus.axes(self.roll)
        orbit_q, _ = periapsis.orbit_axes(q, w, *self.change)
        dv = periapsis.burn_vector(self.locus.leg, path.v_periapsis, q, self.orbit_speed, orbit_q)
        return vectors.scale(path.periapsis_radius, p), vectors.scale(path.v_periapsis, q), dv


def periapsis_burn(
    locus: Locus, orbit_speed: float, inclination: float, declination: float
) -> PeriapsisBurn:
    path, asymptote, leg = locus
    east, off_lpip = locus.eastern_point(declination)
    sin_i, cos_i = sincos_inclination(inclination)
    sine, cosine = sincos_latitude(declination)
    secant = periapsis.periapsis_secant(cosine)
    orbit_east, orbit_north, above = periapsis.orbit_heading(
        inclination, sin_i, cos_i, declination, sine, cosine, secant
    )
    hyperbola_heading = periapsis.hyperbola_heading(
        leg, *asymptote.sincos_dla, *path.cossin_beta, *east, secant
    )
    sin_change, cos_change, extra_square = periapsis.heading_change(
        *hyperbola_heading, orbit_east, orbit_north, path.v_periapsis, orbit_speed
    )
    burn = burn_with_penalty(path, orbit_speed, extra_square)._replace(
        off_lpip=off_lpip, above_inclination=above
    )
    return PeriapsisBurn(
        burn, locus, orbit_speed, east, (orbit_east, orbit_north), (sin_change, cos_change)
    )


class Plane(NamedTuple):
    """A parking orbit's plane, in the local frame. `miss` is its angle |i∞| from the asymptote."""

    axes: tuple[Vector, Vector, Vector]  # to the node, to 90° past it, and along the normal
    cos_inclination: float
    local_node: float
    raan: float
    miss: float
    sincos_i_inf: tuple[float, float]
    target: tuple[float, float]  # the asymptote's argument of latitude, as (x, y)


def best_plane(asymptote: Direction, inclination: float, opportunity: float = 1.0) -> Plane:
    """The plane of this inclination that contains the asymptote, or else is nearest to it."""
    dla = asymptote.dla, *asymptote.sincos_dla
    sin_i, cos_i = sincos_inclination(inclination)
    x, y, target_cos, target_sin = injection.best_plane(
        inclination, sin_i, cos_i, *dla, opportunity
    )
    cos_delta_ra, sin_delta_ra = vectors.unit_pair(x, y)
    axes = injection.parking_axes(sin_delta_ra, cos_delta_ra, sin_i, cos_i)
    miss, sin_i_inf, cos_i_inf = injection.min_out_of_plane_angle(inclination, sin_i, cos_i, *dla)
    node = injection.parking_node(x, y, sin_i)
    raan = orientation.node_right_ascension(node, asymptote.rla)
    return Plane(axes, cos_i, node, raan, miss, (sin_i_inf, cos_i_inf), (target_cos, target_sin))


def fixed_plane(asymptote: Direction, inclination: float, raan: float) -> Plane:
    """The plane with this inclination and RAAN. Angles count from that node, even if equatorial."""
    sin_dla, cos_dla = asymptote.sincos_dla
    sin_i, cos_i = sincos_inclination(inclination)
    node, apex, w = injection.parking_axes(
        *injection.fixed_delta_ra(asymptote.rla, raan), sin_i, cos_i
    )
    miss, sin_i_inf, cos_i_inf = injection.out_of_plane_angle_of(w, sin_dla, cos_dla)
    target = injection.asymptote_argument(node, apex, sin_dla, cos_dla)
    return Plane((node, apex, w), cos_i, raan, raan, miss, (sin_i_inf, cos_i_inf), target)


@dataclass(frozen=True)
class Injection:
    """A single burn anywhere on a circular parking orbit, whose radius is `path.periapsis_radius`.

    `velocity` is the velocity after the burn, in circular speeds: radial, along-track and normal.
    `on_time` flags a zero timing offset, and is None if no offset was given.
    """

    burn: Burn
    path: Hyperbola
    plane: Plane
    lead: tuple[float, float]  # the cosine and sine of the angle from burn to asymptote
    velocity: tuple[float, float, float]
    on_time: float | None

    @property
    def _cossin_arglat(self) -> tuple[float, float]:
        return injection.burn_argument(*self.plane.target, *self.lead)

    def arglat(self, asymptote: Direction) -> float:
        cosine, sine = self._cossin_arglat
        node, cos_i = self.plane.local_node, self.plane.cos_inclination
        return orientation.argument_from_node(atan2(sine, cosine), node, cos_i, asymptote.rla)

    @property
    def transverse(self) -> float:
        return injection.horizontal_velocity(*self.velocity[1:])[0]

    @property
    def axes(self) -> tuple[Vector, Vector, Vector]:
        """Unit vectors at the burn: radial, and the horizontal heading before and after it."""
        tilt = injection.horizontal_velocity(*self.velocity[1:])[1:]
        return injection.burn_axes(
            *self.plane.axes, *vectors.unit_pair(*self._cossin_arglat), *tilt
        )

    def local_vectors(self) -> tuple[Vector, Vector, Vector]:
        """The position, and the velocities before and after the burn, in the local frame."""
        axes, (circular_speed, _) = self.axes, injection.circular_orbit(*self.path.well)
        r = vectors.scale(self.path.periapsis_radius, axes[0])
        return r, *injection.velocities(circular_speed, self.velocity[0], self.transverse, *axes)


def injection_burn(
    path: Hyperbola,
    orbit_speed: float,
    plane: Plane,
    offset: float | None = None,
    closed: bool = False,
) -> Injection:
    """The optimal burn from this plane (Gunther 1966), or the burn `offset` degrees later.

    If `closed` is set, cells with a negative C3 go to an ellipse whose apoapsis lies in the
    asymptote's direction.
    """
    circular_speed, inverse_circular_speed = injection.circular_orbit(*path.well)
    k, i_inf = injection.scaled_excess(path.e_minus_one), plane.sincos_i_inf
    w = injection.gunther_root(k, i_inf[0])
    lead, on_time = injection.best_lead(w, *i_inf), None
    if offset is None:
        velocity = injection.best_velocity(
            k, w, *i_inf, lead[1], path.v_periapsis, inverse_circular_speed
        )
    else:
        cos_lead, sin_lead, on_time = injection.offset_lead(*lead, *sincos(offset))
        lead = cos_lead, sin_lead
        velocity = injection.required_velocity(k, *i_inf, *lead, on_time)
    if closed:
        alpha, _ = to_apoapsis.binding(path.e_minus_one)
        elliptic_lead = to_apoapsis.best_lead(alpha, *i_inf)
        elliptic_lead = (
            elliptic_lead
            if offset is None
            else injection.offset_lead(*elliptic_lead, *sincos(offset))[:2]
        )
        elliptic = elliptic_lead, to_apoapsis.required_velocity(alpha, *i_inf, *elliptic_lead)
        lead, velocity = chosen(is_less(path.e_minus_one, 0.0), elliptic, (lead, velocity))
    extra_square = injection.steering_cost(circular_speed, orbit_speed, path.v_periapsis, *velocity)
    return Injection(
        burn_with_penalty(path, orbit_speed, extra_square), path, plane, lead, velocity, on_time
    )

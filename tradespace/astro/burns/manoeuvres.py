"""Manoeuvres of one or three burns between a closed orbit and a hyperbola, with gravity loss.

A three-burn departure raises apoapsis, changes plane there, and escapes at periapsis. An arrival
runs in reverse. `leg` is −1 for a departure and +1 for an arrival. Units are km, seconds and
degrees.
"""

from dataclasses import dataclass
from typing import NamedTuple

from tradespace.astro.burns import impulses, injection
from tradespace.astro.burns.ellipse import point
from tradespace.astro.burns.ellipse.sites import BurnPoint, BurnSearch, EllipticBurnSearch, Orbit
from tradespace.astro.burns.finite_burn import Engine, gravity_loss
from tradespace.astro.burns.impulses import Burn
from tradespace.astro.twobody.escape import Hyperbola, Locus
from tradespace.astro.twobody.lpip import ARRIVAL
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.numerics import vectors
from tradespace.numerics.choice import any_of, chosen, is_equal, is_less, where
from tradespace.numerics.elementary import at_least, at_most, sincos, sincos_inclination


class Detour(NamedTuple):
    """The three-burn option: the apoapsis of its plane change, and whether it is `taken`."""

    taken: float
    apoapsis_radius: float

    @classmethod
    def of(cls, burn_count: float, apoapsis_radius: float) -> "Detour":
        return cls(is_equal(burn_count, 3.0), apoapsis_radius)


@dataclass(frozen=True)
class Manoeuvre:
    """A manoeuvre of one burn, or of three in the cells where the `detour` is taken.

    `single` is the one-burn solution. `heading` sets the three-burn plane change: it is the
    hyperbola's velocity at the shared periapsis, in any unit, on the closed orbit's radial,
    transverse and normal axes.
    """

    path: Hyperbola
    leg: float
    orbit_speed: float
    single: Burn
    detour: Detour | None = None
    heading: Vector = (0.0, 1.0, 0.0)

    @property
    def transfer_speed(self) -> float:
        """The periapsis speed of the closed orbit that adjoins the hyperbola."""
        if self.detour is None:
            return self.orbit_speed
        speed = self.path.speed_of_orbit(self.detour.apoapsis_radius)
        return where(self.detour.taken, speed, self.orbit_speed)

    @property
    def burn(self) -> Burn:
        """The total Δv and penalty of all the burns."""
        if self.detour is None:
            return self.single
        steps, penalty = self._three_burn_dvs(self.detour)
        three = steps[0] + steps[1] + steps[2], penalty
        dv, penalty = chosen(self.detour.taken, three, self.single[:2])
        return self.single._replace(dv=dv, penalty=penalty)

    @property
    def steps(self) -> Vector:
        """The Δv of each burn, in time order."""
        single = self.single.dv, 0.0, 0.0
        if self.detour is None:
            return single
        return chosen(self.detour.taken, self._three_burn_dvs(self.detour)[0], single)

    @property
    def sequence_time(self) -> float:
        """The time from the first burn to the last: one period of the transfer ellipse, or 0."""
        if self.detour is None:
            return 0.0
        axis = 0.5 * (self.path.periapsis_radius + self.detour.apoapsis_radius)
        mean_speed, _ = injection.circular_orbit(self.path.mu / axis, axis / self.path.mu)
        return where(self.detour.taken, injection.circular_period(axis, mean_speed), 0.0)

    def gravity_loss(self, engine: Engine) -> tuple[float, float]:
        """The total gravity loss, and whether a burn is too long for its loss to be computed.

        Each periapsis burn is given the loss of a tangential burn. The second starts with less
        mass.
        """
        outer = self.transfer_speed, self.path.v_periapsis
        if self.detour is None:
            loss, too_long = gravity_loss(self.path, *outer, self.leg, engine)
        else:
            inner = self.orbit_speed, self.transfer_speed
            outer_first = where(self.detour.taken, is_equal(self.leg, ARRIVAL), 1.0)
            first, second = chosen(outer_first, (outer, inner), (inner, outer))
            loss, too_long = gravity_loss(self.path, *first, self.leg, engine)
            lighter = engine.after(self.steps[0] + loss + self.steps[1])
            second_loss, also_too_long = gravity_loss(self.path, *second, self.leg, lighter)
            loss, too_long = loss + second_loss, too_long + also_too_long
        # Adding 0·Δv makes the loss NaN wherever the burn does not exist.
        return loss + 0.0 * self.burn.dv, too_long

    def _three_burn_dvs(self, detour: Detour) -> tuple[Vector, float]:
        speeds = self.orbit_speed, self.transfer_speed, self.path.v_periapsis
        apse_ratio = self.path.periapsis_radius / detour.apoapsis_radius
        return _three_burns(self.leg, speeds, apse_ratio, self.heading)


@equation("steps", "dv_penalty")
def _three_burns(
    leg: float, speeds: Vector, apse_ratio: float, heading: Vector
) -> tuple[Vector, float]:
    """The three Δv in time order, and their penalty over one tangential burn.

    `speeds` are the periapsis speeds of the orbit, the transfer ellipse and the hyperbola, and
    `apse_ratio` is the transfer's periapsis radius over its apoapsis radius. The penalty is the
    plane change, plus twice the amount by which the transfer's speed lies outside the other two.
    """
    orbit, transfer, hyperbola = speeds
    _, transverse, normal = heading
    length = sqrt(transverse * transverse + normal * normal)
    chord = sqrt((length - transverse) ** 2 + normal * normal) / length
    inner, outer = abs(transfer - orbit), abs(hyperbola - transfer)
    turn = transfer * apse_ratio * chord
    first, last = (outer, inner) if leg == ARRIVAL else (inner, outer)
    under, over = at_most(orbit, hyperbola) - transfer, transfer - at_least(orbit, hyperbola)
    penalty = turn + 2.0 * at_least(at_least(under, over), 0.0)
    return (first + 0.0 * turn, turn, last + 0.0 * turn), penalty


class OptimalManoeuvre(NamedTuple):
    """The minimum-Δv manoeuvre, the point where it is made, and flags for why there may be none."""

    manoeuvre: Manoeuvre
    search: BurnSearch
    site: BurnPoint
    too_low: float | None
    off_lpip: float | None
    out_of_reach: float | None = None

    @property
    def _axes(self) -> tuple[Vector, Vector, Vector]:
        """Unit vectors to the node, to 90° past it, and along the normal, in the local frame."""
        asymptote, inclination = self.search.locus.asymptote, self.search.orbit.inclination
        return impulses.fixed_plane(asymptote, inclination, self.site.raan).axes

    @property
    def _orbit_velocity(self) -> tuple[float, float]:
        return point.orbit_velocity(self.search.speeds, self.site.true_anomaly)

    @property
    def periapsis_declination(self) -> float:
        sin_i, cos_i = sincos_inclination(self.search.orbit.inclination)
        sine, cosine = sincos(self.site.argp)
        return vectors.declination_of((cosine, sine * cos_i, sine * sin_i))

    def lowest_altitude(self, altitude: float, safe_altitude: float) -> float:
        speeds, radius = self.search.speeds, self.manoeuvre.path.periapsis_radius
        return point.lowest_altitude(
            speeds, self._orbit_velocity[1], self.site.velocity, radius, altitude, safe_altitude
        )

    def local_vectors(self) -> tuple[Vector, Vector, Vector]:
        """The position where orbit and hyperbola meet, and the velocity on each there."""
        manoeuvre, site, axes = self.manoeuvre, self.site, self._axes
        sine, cosine = sincos(site.argp + site.true_anomaly)
        up, transverse, _ = injection.burn_axes(*axes, cosine, sine, 1.0, 0.0)
        (v_radial, v_transverse), (circular_speed, _) = (
            self._orbit_velocity,
            injection.circular_orbit(*manoeuvre.path.well),
        )
        r = vectors.scale(
            manoeuvre.path.periapsis_radius / (self.search.speeds[0] * v_transverse), up
        )
        v_park = vectors.combine(
            circular_speed * v_radial, up, circular_speed * v_transverse, transverse
        )
        horizontal = vectors.combine(site.velocity[1], transverse, site.velocity[2], axes[2])
        v = vectors.combine(
            circular_speed * self.search.mirrored(site.velocity[0]), up, circular_speed, horizontal
        )
        if manoeuvre.detour is not None:
            turned = vectors.scale(manoeuvre.transfer_speed / manoeuvre.path.v_periapsis, v)
            v_park = chosen(manoeuvre.detour.taken, turned, v_park)
        return r, v_park, v


def cheapest(
    locus: Locus,
    orbit: Orbit,
    depth: float,
    detour: Detour | None,
    at_periapsis: float | None = None,
) -> OptimalManoeuvre:
    """Find the minimum-Δv manoeuvre between a closed orbit and the asymptote of `locus`.

    `depth` is the distance from the orbit's periapsis down to the safe altitude. The hyperbola must
    share the orbit's periapsis if there are three burns, or if `at_periapsis` is set.
    """
    path, speed = locus.path, locus.path.speed_of_orbit(orbit.apoapsis_radius)
    shares_periapsis = any_of(at_periapsis, None if detour is None else detour.taken)
    search = BurnSearch(locus, orbit, depth, 0.0 if shares_periapsis is None else shares_periapsis)
    site, off_lpip, out_of_reach = search.best_point(), None, None
    if path.closed:
        is_bound = is_less(path.e_minus_one, 0.0)
        escaping = BurnSearch(locus, orbit, depth, search.skip + is_bound).best_point()
        bound = EllipticBurnSearch(locus, orbit, depth, search.skip + 1.0 - is_bound).best_point()
        out_of_reach = None if orbit.true_anomaly is None else is_bound * bound.infeasible
        site = chosen(is_bound, bound._replace(infeasible=0.0), escaping)
    too_low = any_of(is_less(depth, 0.0), None if orbit.true_anomaly is None else site.infeasible)
    if shares_periapsis is not None:
        shared = search.on_lpip()
        site, off_lpip = chosen(shares_periapsis, (shared, shared.infeasible), (site, 0.0))
    extra = _beyond_tangential(site.dv_squared, path.well[0], path.v_periapsis, speed)
    single = impulses.burn_with_penalty(path, speed, extra)._replace(
        above_inclination=search.above_inclination
    )
    manoeuvre = Manoeuvre(path, locus.leg, speed, single, detour, site.velocity)
    return OptimalManoeuvre(manoeuvre, search, site, too_low, off_lpip, out_of_reach)


@equation("extra_square")
def _beyond_tangential(
    dv_squared: float, circular_square: float, v_periapsis: float, orbit_speed: float
) -> float:
    """The excess Δv² − Δv₀² over the tangential burn, in km²/s²; zero if within rounding error.

    `dv_squared` is in units of `circular_square`.
    """
    tangential_dv = v_periapsis - orbit_speed
    extra = dv_squared * circular_square - tangential_dv * tangential_dv
    return 0.0 if extra < 1e-14 * abs(tangential_dv) * v_periapsis else extra

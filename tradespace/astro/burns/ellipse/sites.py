"""Where on a closed orbit to leave or join it, and how the orbit should lie: pieces to trace."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tradespace.astro.burns import impulses, injection
from tradespace.astro.burns.ellipse import anomaly, apse, bound, node, point
from tradespace.astro.burns.impulses import Plane
from tradespace.astro.twobody import orientation
from tradespace.astro.twobody.escape import Locus
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.recorder import unless
from tradespace.numerics.choice import any_of, chosen, is_equal, where
from tradespace.numerics.domain import only_within
from tradespace.numerics.elementary import (
    NAN,
    at_least,
    at_most,
    atan2,
    sincos_inclination,
    sincos_latitude,
    wrap,
)
from tradespace.numerics.vectors import unit_pair

_ON_LPIP = 1e-9  # degrees: angles copied from a report still count


class Orbit(NamedTuple):
    """A closed orbit, less its periapsis radius. An angle that is None is to be chosen."""

    apoapsis_radius: float | None  # None for a circle
    inclination: float
    raan: float | None = None
    argp: float | None = None
    periapsis_declination: float | None = None
    true_anomaly: float | None = None


class Site(NamedTuple):
    """The orbit's angles at the burn. `velocity` is the hyperbola's, in this package's terms."""

    raan: float
    argp: float
    true_anomaly: float
    velocity: Vector
    square: float  # of the one burn that would join the two there
    rank: float
    barred: float


@dataclass(frozen=True)
class Survey:
    """The `locus` is that of the hyperbola with the orbit's own periapsis radius.

    `depth` is that of the safe altitude below it. Cells that are `idle` skip the long searches.
    """

    locus: Locus
    orbit: Orbit
    depth: float = 0.0
    idle: float = 0.0

    @property
    def well(self) -> Vector:
        path, apoapsis = self.locus.path, self.orbit.apoapsis_radius
        apoapsis = path.periapsis_radius if apoapsis is None else apoapsis
        return point.well_of(path.periapsis_radius, apoapsis, path.e_minus_one)

    @property
    def floor(self) -> float:
        path = self.locus.path
        return point.floor_of(path.periapsis_radius, self.depth, path.e_minus_one)

    @property
    def above_inclination(self) -> float | None:
        declination = self.orbit.periapsis_declination
        return None if declination is None else _argp_at(self.orbit.inclination, declination)[1]

    def mirrored(self, true_anomaly: float) -> float:
        """From the leg's own to that of the departure that mirrors it, or back."""
        return -self.locus.leg * true_anomaly

    def anywhere(self) -> Site:
        """Or at the true anomaly given."""
        any_point = self.orbit.true_anomaly is None
        return self._arranged(self._turning_apse, self._keeping_apse, any_point)

    def on_lpip(self) -> Site:
        """At a periapsis that the hyperbola shares, if the orbit can have one."""
        site = self._arranged(self._turned_onto_lpip, self._kept_on_lpip, any_point=True)
        return only_within(site, (site.barred, (0.0, 0.0)))._replace(barred=site.barred)

    def _arranged(
        self,
        turning: Callable[[float], Site],
        keeping: Callable[[float, float], Site],
        any_point: bool,
    ) -> Site:
        """An apse line binds the burn unless it is a circle's, or an equator's given by δ_P."""
        orbit, argps = self.orbit, []
        circular = is_equal(self.well[1], 0.0) if any_point else None
        loose = circular
        if orbit.argp is not None:
            argps = [orbit.argp]
        elif orbit.periapsis_declination is not None:
            first, _ = _argp_at(orbit.inclination, orbit.periapsis_declination)
            argps = [first, 180.0 - first]
            loose = any_of(loose, is_equal(sincos_inclination(orbit.inclination)[0], 0.0))

        if not argps or (any_point and orbit.apoapsis_radius is None):
            site = turning(self.idle)
        else:
            idle = self.idle if loose is None else self.idle + loose
            site, *others = (keeping(argp, idle) for argp in argps)
            for other in others:
                site = chosen(_beats(other.rank, other.barred, site.rank, site.barred), other, site)
            if loose is not None:
                site = chosen(loose, turning(where(loose, self.idle, 1.0)), site)

        argp, true_anomaly = site.argp, site.true_anomaly
        if circular is not None:
            origin = argps[0] if argps else 0.0
            recounted = origin, argp + true_anomaly - origin
            argp, true_anomaly = chosen(circular, recounted, (argp, true_anomaly))
        site = site._replace(argp=wrap(argp), true_anomaly=wrap(true_anomaly))
        if (above := self.above_inclination) is not None:
            site = only_within(site, (above, (0.0, 0.0)))
        return site._replace(barred=_is_raised(site.barred))

    @property
    def _plane(self) -> Plane:
        asymptote, inclination, raan = self.locus.asymptote, self.orbit.inclination, self.orbit.raan
        if raan is None:
            return impulses.best_plane(asymptote, inclination)
        return impulses.fixed_plane(asymptote, inclination, raan)

    def _argp_for(self, sky: Vector, true_anomaly: float) -> float:
        plane = self._plane
        arglat = atan2(plane.target[1], plane.target[0]) - atan2(sky[1], self.mirrored(sky[0]))
        equator = plane.local_node, plane.cos_inclination, self.locus.asymptote.rla
        return orientation.argument_from_node(arglat - true_anomaly, *equator)

    def _aim(self, argp: float, swing_for: Callable[[node.Cone], float]) -> tuple[Vector, ...]:
        """The aim; and the RAAN, the swing and argp."""
        _, asymptote, leg = self.locus
        raan, inclination = self.orbit.raan, sincos_inclination(self.orbit.inclination)
        cone = node.cone_of(leg, *asymptote.sincos_dla, *inclination, argp)
        swing = swing_for(cone) if raan is None else wrap(asymptote.rla) - wrap(raan)
        raan = wrap(asymptote.rla - swing) if raan is None else raan
        return node.aim_at(*cone, swing), (raan, swing, argp)

    def _escape(self, angles: Vector, place: float, sky: Vector) -> Site:
        """`place` is the departure's true anomaly."""
        raan, swing, argp = angles
        motion = point.motion_at(self.well, place)
        velocity, square, too_low = point.cheaper_escape(self.well, self.floor, *motion, sky)
        rank = node.ranked(square, swing)
        return Site(raan, argp, self.mirrored(place), velocity, square, rank, too_low)

    def _turning_apse(self, idle: float) -> Site:
        well, (sin_miss, cos_miss) = self.well, self._plane.sincos_miss
        if self.orbit.true_anomaly is not None:
            place = self.mirrored(self.orbit.true_anomaly)
            sky = apse.best_sky(well, self.floor, sin_miss, cos_miss, place)
        else:
            # Gunther's burn is the best from a circle, and is tangential if nothing is missed.
            lead = injection.best_lead(
                injection.gunther_root(well[2], sin_miss), sin_miss, cos_miss
            )
            place, upward, onward = 0.0, cos_miss * lead[0], cos_miss * lead[1]
            if self.orbit.apoapsis_radius is not None:
                idle += is_equal(well[1] * sin_miss, 0.0)
                search = partial(apse.best_point, well, self.floor, sin_miss, cos_miss, idle)
                place, upward, onward = unless(idle, search, (place, upward, onward))
            sky = upward, onward, sin_miss
        argp = self._argp_for(sky, self.mirrored(place))
        return self._escape((self._plane.raan, 0.0, argp), place, sky)

    def _keeping_apse(self, argp: float, idle: float) -> Site:
        well, floor = self.well, self.floor
        if self.orbit.true_anomaly is None:
            aim, angles = self._aim(argp, lambda cone: node.best_swing(well, floor, *cone, idle))
            return self._escape(angles, *anomaly.best_point(well, floor, aim))
        place = self.mirrored(self.orbit.true_anomaly)
        aim, angles = self._aim(argp, lambda cone: node.best_swing_at(well, floor, *cone, place))
        return self._escape(angles, place, point.sky_at(aim, place))

    def _at_periapsis(self, angles: Vector, aim: Vector) -> Site:
        raan, swing, argp = angles
        velocity, square, off = _level_escape(self.well, aim, *self.locus.path.cossin_beta)
        return Site(raan, argp, 0.0, velocity, square, node.ranked(square, swing), off)

    def _turned_onto_lpip(self, idle: float) -> Site:
        aim = _aim_from_lpip(*self.locus.path.cossin_beta, *self._plane.sincos_miss)
        return self._at_periapsis((self._plane.raan, 0.0, self._argp_for(aim, 0.0)), aim)

    def _kept_on_lpip(self, argp: float, idle: float) -> Site:
        cos_beta = self.locus.path.cossin_beta[0]
        aim, angles = self._aim(argp, lambda cone: node.swing_onto_lpip(*cone, cos_beta))
        return self._at_periapsis(angles, aim)


class BoundSurvey(Survey):
    """The same choices for a negative C3. A site is `barred` if no such ellipse passes there."""

    @property
    def _place(self) -> float:
        """The departure's true anomaly, or NaN if it is to be chosen."""
        return NAN if self.orbit.true_anomaly is None else self.mirrored(self.orbit.true_anomaly)

    def _escape(self, angles: Vector, place: float, sky: Vector) -> Site:
        raan, swing, argp = angles
        velocity, square, barred = bound.cheapest_transfer(self.well, self.floor, place, sky)
        rank = node.ranked(square, swing)
        return Site(raan, argp, self.mirrored(place), velocity, square, rank, barred)

    def _turning_apse(self, idle: float) -> Site:
        well, (sin_miss, cos_miss) = self.well, self._plane.sincos_miss
        cone = (0.0, 0.0, sin_miss), (cos_miss, 0.0, 0.0), (0.0, cos_miss, 0.0)
        lead, place = NAN, self._place
        if self.orbit.true_anomaly is None:
            # No point of a circle is special, and a burn in the plane is tangential at periapsis.
            place = where(is_equal(well[1] * sin_miss, 0.0), 0.0, NAN)
            lead = where(is_equal(sin_miss, 0.0), 180.0, NAN)
        lead, place = bound.best_burn(well, self.floor, *cone, 1.0, lead, place, idle)
        sky = node.aim_at(*cone, lead)
        argp = self._argp_for(sky, self.mirrored(place))
        return self._escape((self._plane.raan, 0.0, argp), place, sky)

    def _keeping_apse(self, argp: float, idle: float) -> Site:
        def search(cone: node.Cone, swing: float) -> tuple[float, float]:
            return bound.best_burn(self.well, self.floor, *cone, 0.0, swing, self._place, idle)

        aim, angles = self._aim(argp, lambda cone: search(cone, NAN)[0])
        place = search((aim, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)), 0.0)[1]
        return self._escape(angles, place, point.sky_at(aim, place))


@equation("argp", "above_inclination")
def _argp_at(inclination: float, declination: float) -> tuple[float, float]:
    """On the northward half of the orbit."""
    spare = orientation.clearance(inclination, declination)
    sin_i, cos_i = sincos_inclination(inclination)
    sine, cosine = sincos_latitude(declination)
    argp = atan2(sine, orientation.northing(spare, sin_i, cos_i, sine, cosine))
    return (NAN, True) if spare < 0.0 else (argp, False)


@equation("beats")
def _beats(rank: float, barred: float, other_rank: float, other_barred: float) -> float:
    return rank < other_rank if barred == other_barred else other_barred


@equation("raised")
def _is_raised(flag: float) -> float:
    return flag > 0.0


@equation("aim")
def _aim_from_lpip(cos_beta: float, sin_beta: float, sin_miss: float, cos_miss: float) -> Vector:
    """With periapsis where the plane crosses the LPIP, or comes nearest to it."""
    onward = sqrt(at_least((sin_beta - sin_miss) * (sin_beta + sin_miss), 0.0))
    return -at_most(cos_beta, cos_miss), onward, sin_miss


@equation("velocity", "square", "off_lpip")
def _level_escape(
    well: Vector, aim: Vector, cos_beta: float, sin_beta: float
) -> tuple[Vector, float, float]:
    """From a periapsis on the LPIP. A parabola takes the orbit's own plane."""
    g, b, k = well
    astray = atan2(sqrt(aim[1] * aim[1] + aim[2] * aim[2]), -aim[0]) - atan2(sin_beta, cos_beta)
    off = (abs(astray) > _ON_LPIP) & (abs(aim[0] + cos_beta) > 1e-15)
    cosine, sine = (1.0, 0.0) if sin_beta == 0.0 else unit_pair(aim[1], point.snapped(aim[2]))
    speed = sqrt(2.0 + k * abs(k))
    velocity = 0.0, speed * cosine, speed * sine
    return velocity, point.burn_square(velocity, 0.0, g + b), off

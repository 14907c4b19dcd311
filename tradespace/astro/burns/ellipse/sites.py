"""Choose the burn point on a closed orbit, and any of the orbit's angles that are left free.

This module selects the search that suits the free angles: `anomaly` for the true anomaly, `apse`
for the argument of periapsis, `node` for the RAAN, and `bound` for a negative C3. The package's
docstring gives the units and notation.
"""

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

# This tolerance, in degrees, lets angles that were copied from a report count as on the LPIP.
_ON_LPIP = 1e-9


class Orbit(NamedTuple):
    """A closed orbit, apart from its periapsis radius. An angle that is None is optimised."""

    apoapsis_radius: float | None  # None for a circle
    inclination: float
    raan: float | None = None
    argp: float | None = None
    periapsis_declination: float | None = None
    true_anomaly: float | None = None


class BurnPoint(NamedTuple):
    """The orbit's angles at a burn, and the departure hyperbola's RTN velocity there.

    `velocity` and `dv_squared` are in the package's units. `rank` is Δv² with a tie-break.
    """

    raan: float
    argp: float
    true_anomaly: float
    velocity: Vector
    dv_squared: float  # of the single burn that would join the orbit and the hyperbola there
    rank: float
    infeasible: float


@dataclass(frozen=True)
class BurnSearch:
    """The search for the minimum-Δv burn between a closed orbit and an asymptote.

    `locus` is the LPIP of the hyperbola that has the orbit's periapsis radius. `depth` is the
    distance in km from that periapsis down to the safe altitude. Cells with `skip` set bypass the
    costly searches.
    """

    locus: Locus
    orbit: Orbit
    depth: float = 0.0
    skip: float = 0.0

    @property
    def speeds(self) -> Vector:
        path, apoapsis = self.locus.path, self.orbit.apoapsis_radius
        apoapsis = path.periapsis_radius if apoapsis is None else apoapsis
        return point.speeds_of(path.periapsis_radius, apoapsis, path.e_minus_one)

    @property
    def h2_min(self) -> float:
        path = self.locus.path
        return point.grazing_momentum_squared(path.periapsis_radius, self.depth, path.e_minus_one)

    @property
    def above_inclination(self) -> float | None:
        declination = self.orbit.periapsis_declination
        return None if declination is None else _argp_at(self.orbit.inclination, declination)[1]

    def mirrored(self, true_anomaly: float) -> float:
        """Negate a true anomaly or radial component for an arrival, to or from its mirror image."""
        return -self.locus.leg * true_anomaly

    def best_point(self) -> BurnPoint:
        """The optimal burn anywhere on the orbit, or at its true anomaly if that is given."""
        any_point = self.orbit.true_anomaly is None
        return self._optimise(self._with_free_argp, self._with_fixed_argp, any_point)

    def on_lpip(self) -> BurnPoint:
        """The optimal burn at a periapsis shared with the hyperbola, if there can be one."""
        burn = self._optimise(
            self._on_lpip_with_free_argp, self._on_lpip_with_fixed_argp, any_point=True
        )
        return only_within(burn, (burn.infeasible, (0.0, 0.0)))._replace(infeasible=burn.infeasible)

    def _optimise(
        self,
        with_free_argp: Callable[[float], BurnPoint],
        with_fixed_argp: Callable[[float, float], BurnPoint],
        any_point: bool,
    ) -> BurnPoint:
        """Run the search for a free or a fixed argument of periapsis, whichever each cell needs.

        A given apse line does not constrain a burn that can be anywhere on a circle. Nor does a
        periapsis declination constrain an equatorial orbit.
        """
        orbit, argps = self.orbit, []
        circular = is_equal(self.speeds[1], 0.0) if any_point else None
        argp_is_free = circular
        if orbit.argp is not None:
            argps = [orbit.argp]
        elif orbit.periapsis_declination is not None:
            first, _ = _argp_at(orbit.inclination, orbit.periapsis_declination)
            argps = [first, 180.0 - first]
            argp_is_free = any_of(
                argp_is_free, is_equal(sincos_inclination(orbit.inclination)[0], 0.0)
            )

        if not argps or (any_point and orbit.apoapsis_radius is None):
            burn = with_free_argp(self.skip)
        else:
            skip = self.skip if argp_is_free is None else self.skip + argp_is_free
            burn, *others = (with_fixed_argp(argp, skip) for argp in argps)
            for other in others:
                burn = chosen(
                    _is_better(other.rank, other.infeasible, burn.rank, burn.infeasible),
                    other,
                    burn,
                )
            if argp_is_free is not None:
                burn = chosen(
                    argp_is_free, with_free_argp(where(argp_is_free, self.skip, 1.0)), burn
                )

        argp, true_anomaly = burn.argp, burn.true_anomaly
        if circular is not None:
            origin = argps[0] if argps else 0.0
            recounted = origin, argp + true_anomaly - origin
            argp, true_anomaly = chosen(circular, recounted, (argp, true_anomaly))
        burn = burn._replace(argp=wrap(argp), true_anomaly=wrap(true_anomaly))
        if (above := self.above_inclination) is not None:
            burn = only_within(burn, (above, (0.0, 0.0)))
        return burn._replace(infeasible=_is_set(burn.infeasible))

    @property
    def _plane(self) -> Plane:
        asymptote, inclination, raan = self.locus.asymptote, self.orbit.inclination, self.orbit.raan
        if raan is None:
            return impulses.best_plane(asymptote, inclination)
        return impulses.fixed_plane(asymptote, inclination, raan)

    def _argp_for(self, s_rtn: Vector, true_anomaly: float) -> float:
        """The argument of periapsis at which the asymptote is `s_rtn` at this true anomaly."""
        plane = self._plane
        arglat = atan2(plane.target[1], plane.target[0]) - atan2(s_rtn[1], self.mirrored(s_rtn[0]))
        equator = plane.local_node, plane.cos_inclination, self.locus.asymptote.rla
        return orientation.argument_from_node(arglat - true_anomaly, *equator)

    def _orient(
        self, argp: float, choose_delta_ra: Callable[[node.Cone], float]
    ) -> tuple[Vector, ...]:
        """Fix or choose the RAAN, and return `s_pqw` and the triple (RAAN, RLA − RAAN, argp)."""
        _, asymptote, leg = self.locus
        raan, inclination = self.orbit.raan, sincos_inclination(self.orbit.inclination)
        cone = node.cone_of(leg, *asymptote.sincos_dla, *inclination, argp)
        delta_ra = choose_delta_ra(cone) if raan is None else wrap(asymptote.rla) - wrap(raan)
        raan = wrap(asymptote.rla - delta_ra) if raan is None else raan
        return node.point_on_cone(*cone, delta_ra), (raan, delta_ra, argp)

    def _burn_at(self, angles: Vector, nu: float, s_rtn: Vector) -> BurnPoint:
        """The cheaper safe burn at the true anomaly `nu`, which is mirrored for an arrival."""
        raan, delta_ra, argp = angles
        orbit_velocity = point.orbit_velocity(self.speeds, nu)
        velocity, dv_squared, too_low = point.cheaper_escape(
            self.speeds, self.h2_min, *orbit_velocity, s_rtn
        )
        rank = node.tie_broken(dv_squared, delta_ra)
        return BurnPoint(raan, argp, self.mirrored(nu), velocity, dv_squared, rank, too_low)

    def _with_free_argp(self, skip: float) -> BurnPoint:
        speeds, (sin_i_inf, cos_i_inf) = self.speeds, self._plane.sincos_i_inf
        if self.orbit.true_anomaly is not None:
            nu = self.mirrored(self.orbit.true_anomaly)
            s_rtn = apse.best_direction(speeds, self.h2_min, sin_i_inf, cos_i_inf, nu)
        else:
            # Gunther's burn is optimal from a circle, and is tangential in the coplanar case.
            lead = injection.best_lead(
                injection.gunther_root(speeds[2], sin_i_inf), sin_i_inf, cos_i_inf
            )
            nu, radial, transverse = 0.0, cos_i_inf * lead[0], cos_i_inf * lead[1]
            if self.orbit.apoapsis_radius is not None:
                skip += is_equal(speeds[1] * sin_i_inf, 0.0)
                search = partial(apse.best_point, speeds, self.h2_min, sin_i_inf, cos_i_inf, skip)
                nu, radial, transverse = unless(skip, search, (nu, radial, transverse))
            s_rtn = radial, transverse, sin_i_inf
        argp = self._argp_for(s_rtn, self.mirrored(nu))
        return self._burn_at((self._plane.raan, 0.0, argp), nu, s_rtn)

    def _with_fixed_argp(self, argp: float, skip: float) -> BurnPoint:
        speeds, h2_min = self.speeds, self.h2_min
        if self.orbit.true_anomaly is None:
            s_pqw, angles = self._orient(
                argp, lambda cone: node.best_delta_ra(speeds, h2_min, *cone, skip)
            )
            return self._burn_at(angles, *anomaly.best_point(speeds, h2_min, s_pqw))
        nu = self.mirrored(self.orbit.true_anomaly)
        s_pqw, angles = self._orient(
            argp, lambda cone: node.best_delta_ra_at(speeds, h2_min, *cone, nu)
        )
        return self._burn_at(angles, nu, point.to_rtn(s_pqw, nu))

    def _at_periapsis(self, angles: Vector, s_pqw: Vector) -> BurnPoint:
        raan, delta_ra, argp = angles
        velocity, dv_squared, off = _horizontal_escape(
            self.speeds, s_pqw, *self.locus.path.cossin_beta
        )
        return BurnPoint(
            raan, argp, 0.0, velocity, dv_squared, node.tie_broken(dv_squared, delta_ra), off
        )

    def _on_lpip_with_free_argp(self, skip: float) -> BurnPoint:
        s_pqw = _asymptote_for_lpip(*self.locus.path.cossin_beta, *self._plane.sincos_i_inf)
        return self._at_periapsis((self._plane.raan, 0.0, self._argp_for(s_pqw, 0.0)), s_pqw)

    def _on_lpip_with_fixed_argp(self, argp: float, skip: float) -> BurnPoint:
        cos_beta = self.locus.path.cossin_beta[0]
        s_pqw, angles = self._orient(argp, lambda cone: node.delta_ra_onto_lpip(*cone, cos_beta))
        return self._at_periapsis(angles, s_pqw)


class EllipticBurnSearch(BurnSearch):
    """The same search for a negative C3. A point is infeasible if no such ellipse passes there."""

    @property
    def _departure_anomaly(self) -> float:
        """The burn's true anomaly as a departure, or NaN if it is free."""
        return NAN if self.orbit.true_anomaly is None else self.mirrored(self.orbit.true_anomaly)

    def _burn_at(self, angles: Vector, nu: float, s_rtn: Vector) -> BurnPoint:
        raan, delta_ra, argp = angles
        velocity, dv_squared, infeasible = bound.cheapest_transfer(
            self.speeds, self.h2_min, nu, s_rtn
        )
        rank = node.tie_broken(dv_squared, delta_ra)
        return BurnPoint(raan, argp, self.mirrored(nu), velocity, dv_squared, rank, infeasible)

    def _with_free_argp(self, skip: float) -> BurnPoint:
        speeds, (sin_i_inf, cos_i_inf) = self.speeds, self._plane.sincos_i_inf
        cone = (0.0, 0.0, sin_i_inf), (cos_i_inf, 0.0, 0.0), (0.0, cos_i_inf, 0.0)
        lead, nu = NAN, self._departure_anomaly
        if self.orbit.true_anomaly is None:
            # All points of a circle are alike, and a coplanar burn is tangential at periapsis.
            nu = where(is_equal(speeds[1] * sin_i_inf, 0.0), 0.0, NAN)
            lead = where(is_equal(sin_i_inf, 0.0), 180.0, NAN)
        lead, nu = bound.best_burn(speeds, self.h2_min, *cone, 1.0, lead, nu, skip)
        s_rtn = node.point_on_cone(*cone, lead)
        argp = self._argp_for(s_rtn, self.mirrored(nu))
        return self._burn_at((self._plane.raan, 0.0, argp), nu, s_rtn)

    def _with_fixed_argp(self, argp: float, skip: float) -> BurnPoint:
        def search(cone: node.Cone, delta_ra: float) -> tuple[float, float]:
            return bound.best_burn(
                self.speeds, self.h2_min, *cone, 0.0, delta_ra, self._departure_anomaly, skip
            )

        s_pqw, angles = self._orient(argp, lambda cone: search(cone, NAN)[0])
        nu = search((s_pqw, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)), 0.0)[1]
        return self._burn_at(angles, nu, point.to_rtn(s_pqw, nu))


@equation("argp", "above_inclination")
def _argp_at(inclination: float, declination: float) -> tuple[float, float]:
    """The argp within ±90° for a periapsis declination, and a flag if none exists."""
    margin = orientation.clearance(inclination, declination)
    sin_i, cos_i = sincos_inclination(inclination)
    sine, cosine = sincos_latitude(declination)
    argp = atan2(sine, orientation.northing(margin, sin_i, cos_i, sine, cosine))
    return (NAN, True) if margin < 0.0 else (argp, False)


@equation("better")
def _is_better(rank: float, infeasible: float, other_rank: float, other_infeasible: float) -> float:
    """Whether the first burn is better: a feasible one wins, and otherwise the cheaper."""
    return rank < other_rank if infeasible == other_infeasible else other_infeasible


@equation("is_set")
def _is_set(flag: float) -> float:
    return flag > 0.0


@equation("s_pqw")
def _asymptote_for_lpip(
    cos_beta: float, sin_beta: float, sin_i_inf: float, cos_i_inf: float
) -> Vector:
    """The vector `s_pqw` with periapsis where the plane crosses the LPIP, or comes nearest."""
    transverse = sqrt(at_least((sin_beta - sin_i_inf) * (sin_beta + sin_i_inf), 0.0))
    return -at_most(cos_beta, cos_i_inf), transverse, sin_i_inf


@equation("velocity", "dv_squared", "off_lpip")
def _horizontal_escape(
    speeds: Vector, s_pqw: Vector, cos_beta: float, sin_beta: float
) -> tuple[Vector, float, float]:
    """The velocity and Δv² of a horizontal burn at periapsis, and whether that is off the LPIP.

    A parabola takes the orbit's own plane.
    """
    g, b, k = speeds
    error = atan2(sqrt(s_pqw[1] * s_pqw[1] + s_pqw[2] * s_pqw[2]), -s_pqw[0]) - atan2(
        sin_beta, cos_beta
    )
    off = (abs(error) > _ON_LPIP) & (abs(s_pqw[0] + cos_beta) > 1e-15)
    cosine, sine = (
        (1.0, 0.0) if sin_beta == 0.0 else unit_pair(s_pqw[1], point.snap_to_plane(s_pqw[2]))
    )
    speed = sqrt(2.0 + k * abs(k))
    velocity = 0.0, speed * cosine, speed * sine
    return velocity, point.burn_dv_squared(velocity, 0.0, g + b), off

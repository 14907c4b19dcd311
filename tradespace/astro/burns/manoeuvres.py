"""One burn or three between a closed orbit and a hyperbola, with real engines: pieces to trace."""

from dataclasses import dataclass
from typing import NamedTuple

from tradespace.astro.burns import impulses, injection
from tradespace.astro.burns.ellipse import point
from tradespace.astro.burns.ellipse.sites import BoundSurvey, Orbit, Site, Survey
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
    """The high apoapsis at which three burns turn the plane, in the cells where it is `taken`."""

    taken: float
    apoapsis_radius: float

    @classmethod
    def of(cls, burn_count: float, apoapsis_radius: float) -> "Detour":
        return cls(is_equal(burn_count, 3.0), apoapsis_radius)


@dataclass(frozen=True)
class Manoeuvre:
    """`single` is the one burn that would do. `heading` is the hyperbola's velocity, in any unit,
    at a periapsis that it shares with the orbit: upward, along the orbit, and normal to it."""

    path: Hyperbola
    leg: float
    orbit_speed: float
    single: Burn
    detour: Detour | None = None
    heading: Vector = (0.0, 1.0, 0.0)

    @property
    def transfer_speed(self) -> float:
        """At periapsis, on the closed orbit that the hyperbola meets."""
        if self.detour is None:
            return self.orbit_speed
        speed = self.path.speed_of_orbit(self.detour.apoapsis_radius)
        return where(self.detour.taken, speed, self.orbit_speed)

    @property
    def burn(self) -> Burn:
        """Of the whole sequence."""
        if self.detour is None:
            return self.single
        steps, penalty = self._three(self.detour)
        three = steps[0] + steps[1] + steps[2], penalty
        dv, penalty = chosen(self.detour.taken, three, self.single[:2])
        return self.single._replace(dv=dv, penalty=penalty)

    @property
    def steps(self) -> Vector:
        """Each burn's Δv, in the order of time."""
        one = self.single.dv, 0.0, 0.0
        if self.detour is None:
            return one
        return chosen(self.detour.taken, self._three(self.detour)[0], one)

    @property
    def sequence_time(self) -> float:
        if self.detour is None:
            return 0.0
        axis = 0.5 * (self.path.periapsis_radius + self.detour.apoapsis_radius)
        mean_speed, _ = injection.circular_orbit(self.path.mu / axis, axis / self.path.mu)
        return where(self.detour.taken, injection.circular_period(axis, mean_speed), 0.0)

    def gravity_loss(self, engine: Engine) -> tuple[float, float]:
        """And whether a burn is too long to tell.

        Each burn at periapsis has the loss of a tangential one. The second starts lighter.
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
            more, also_too_long = gravity_loss(self.path, *second, self.leg, lighter)
            loss, too_long = loss + more, too_long + also_too_long
        return loss + 0.0 * self.burn.dv, too_long  # no burn, no loss

    def _three(self, detour: Detour) -> tuple[Vector, float]:
        speeds = self.orbit_speed, self.transfer_speed, self.path.v_periapsis
        slowing = self.path.periapsis_radius / detour.apoapsis_radius
        return _three_burns(self.leg, speeds, slowing, self.heading)


@equation("steps", "dv_penalty")
def _three_burns(
    leg: float, speeds: Vector, slowing: float, heading: Vector
) -> tuple[Vector, float]:
    """A transfer apoapsis outside the range of the two ends' adds to the penalty."""
    orbit, transfer, hyperbola = speeds
    _, onward, normal = heading
    length = sqrt(onward * onward + normal * normal)
    chord = sqrt((length - onward) ** 2 + normal * normal) / length
    inner, outer = abs(transfer - orbit), abs(hyperbola - transfer)
    turn = transfer * slowing * chord
    first, last = (outer, inner) if leg == ARRIVAL else (inner, outer)
    under, over = at_most(orbit, hyperbola) - transfer, transfer - at_least(orbit, hyperbola)
    penalty = turn + 2.0 * at_least(at_least(under, over), 0.0)
    return (first + 0.0 * turn, turn, last + 0.0 * turn), penalty


class Best(NamedTuple):
    """The cheapest manoeuvre, where it is made, and why there may be none."""

    manoeuvre: Manoeuvre
    survey: Survey
    site: Site
    too_low: float | None
    off_lpip: float | None
    out_of_reach: float | None = None

    @property
    def _axes(self) -> tuple[Vector, Vector, Vector]:
        """To the node, to 90° past it, and along the normal, in the local frame."""
        asymptote, inclination = self.survey.locus.asymptote, self.survey.orbit.inclination
        return impulses.fixed_plane(asymptote, inclination, self.site.raan).axes

    @property
    def _motion(self) -> tuple[float, float]:
        return point.motion_at(self.survey.well, self.site.true_anomaly)

    @property
    def periapsis_declination(self) -> float:
        sin_i, cos_i = sincos_inclination(self.survey.orbit.inclination)
        sine, cosine = sincos(self.site.argp)
        return vectors.declination_of((cosine, sine * cos_i, sine * sin_i))

    def lowest_altitude(self, altitude: float, safe_altitude: float) -> float:
        well, radius = self.survey.well, self.manoeuvre.path.periapsis_radius
        return point.lowest_altitude(
            well, self._motion[1], self.site.velocity, radius, altitude, safe_altitude
        )

    def local_vectors(self) -> tuple[Vector, Vector, Vector]:
        """Where the hyperbola is met: the position, and the velocities on the orbit and on it."""
        made, site, axes = self.manoeuvre, self.site, self._axes
        sine, cosine = sincos(site.argp + site.true_anomaly)
        up, onward, _ = injection.burn_axes(*axes, cosine, sine, 1.0, 0.0)
        (climb, speed), (unit, _) = self._motion, injection.circular_orbit(*made.path.well)
        r = vectors.scale(made.path.periapsis_radius / (self.survey.well[0] * speed), up)
        v_park = vectors.combine(unit * climb, up, unit * speed, onward)
        level = vectors.combine(site.velocity[1], onward, site.velocity[2], axes[2])
        v = vectors.combine(unit * self.survey.mirrored(site.velocity[0]), up, unit, level)
        if made.detour is not None:
            turned = vectors.scale(made.transfer_speed / made.path.v_periapsis, v)
            v_park = chosen(made.detour.taken, turned, v_park)
        return r, v_park, v


def cheapest(
    locus: Locus,
    orbit: Orbit,
    depth: float,
    detour: Detour | None,
    at_periapsis: float | None = None,
) -> Best:
    """`depth` is that of the safe altitude below the orbit's periapsis.

    Three burns share their periapsis with the hyperbola, and so does one that is `at_periapsis`.
    """
    path, speed = locus.path, locus.path.speed_of_orbit(orbit.apoapsis_radius)
    shares = any_of(at_periapsis, None if detour is None else detour.taken)
    survey = Survey(locus, orbit, depth, 0.0 if shares is None else shares)
    site, off_lpip, out_of_reach = survey.anywhere(), None, None
    if path.closed:
        is_bound = is_less(path.e_minus_one, 0.0)
        escaping = Survey(locus, orbit, depth, survey.idle + is_bound).anywhere()
        bound = BoundSurvey(locus, orbit, depth, survey.idle + 1.0 - is_bound).anywhere()
        out_of_reach = None if orbit.true_anomaly is None else is_bound * bound.barred
        site = chosen(is_bound, bound._replace(barred=0.0), escaping)
    too_low = any_of(is_less(depth, 0.0), None if orbit.true_anomaly is None else site.barred)
    if shares is not None:
        shared = survey.on_lpip()
        site, off_lpip = chosen(shares, (shared, shared.barred), (site, 0.0))
    extra = _beyond_tangential(site.square, path.well[0], path.v_periapsis, speed)
    single = impulses.priced(path, speed, extra)._replace(
        above_inclination=survey.above_inclination
    )
    made = Manoeuvre(path, locus.leg, speed, single, detour, site.velocity)
    return Best(made, survey, site, too_low, off_lpip, out_of_reach)


@equation("extra_square")
def _beyond_tangential(
    square: float, circular_square: float, v_periapsis: float, orbit_speed: float
) -> float:
    """Δv² − Δv₀², which is zero if it is within rounding of that."""
    least = v_periapsis - orbit_speed
    extra = square * circular_square - least * least
    return 0.0 if extra < 1e-14 * abs(least) * v_periapsis else extra

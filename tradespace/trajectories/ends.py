"""The two ends of a transfer: the encounter with each body, and the cost of the burn there."""

from typing import NamedTuple, Protocol

from tradespace.astro.burns import impulses, orbits
from tradespace.astro.burns.ellipse.sites import Orbit
from tradespace.astro.burns.finite_burn import Engine
from tradespace.astro.burns.impulses import Burn
from tradespace.astro.burns.manoeuvres import Manoeuvre, cheapest
from tradespace.astro.twobody.escape import Direction, Energy, Hyperbola, Locus
from tradespace.astro.twobody.hyperbola import periapsis_from_aim
from tradespace.bodies.body_states import MovingBody, State
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import any_of, chosen, is_less, one, where
from tradespace.numerics.elementary import NAN


class CentralBody(Protocol):
    """The constants of a body that a burn depends on."""

    @property
    def mu(self) -> float: ...
    @property
    def radius(self) -> float: ...
    @property
    def oblateness(self) -> float: ...


class Encounter(NamedTuple):
    """The spacecraft's v∞ at a body: the ICRF vector `excess`, and its `energy` and direction.

    `asymptote` is that direction in the body's equatorial frame. Where the speed may be zero,
    `heading` is the ICRF direction that a small v∞ would best take.
    """

    body: CentralBody
    excess: Vector
    energy: Energy
    asymptote: Direction
    heading: Vector | None = None

    @classmethod
    def of(cls, body: MovingBody, state: State, velocity: Vector) -> "Encounter":
        """The encounter of a spacecraft with this velocity and a body in this state."""
        return cls.at_excess(body, state, vectors.subtract(velocity, state.v))

    @classmethod
    def at_excess(cls, body: MovingBody, state: State, excess: Vector) -> "Encounter":
        energy = Energy.of_speed(vectors.norm(excess))
        on_equator = vectors.into_frame(excess, vectors.equator_node(state.pole), state.pole)
        return cls(body, excess, energy, Direction.of(on_equator))

    def hyperbola(self, altitude: float) -> Hyperbola:
        return Hyperbola.through(self.body.mu, self.energy, self.body.radius + altitude)


class End(NamedTuple):
    """A study's requirements for the orbit at one end of a trajectory, and for the burn there.

    `leg` is `lpip.DEPARTURE` or `lpip.ARRIVAL`. A B-plane target's `aiming_radius` replaces the
    altitude. `engine` is the thrust-to-weight ratio, the specific impulse and the steering law.

    The Δv is that of the orbit burn in cells where `in_orbit` is set, or in all cells if it is
    None. In other cells it is v∞ if `counts_v_inf` is set, and otherwise zero. The last three
    fields matter only to an integrated trajectory, and are NaN if not given.
    """

    leg: float
    altitude: float
    apoapsis_altitude: float | None
    inclination: float | None = None
    safe_altitude: float | None = None
    burns: float | None = None
    transfer_apoapsis_altitude: float | None = None
    engine: tuple[float | None, float | None, float | None] = (None, None, None)
    raan: float | None = None
    argp: float | None = None
    periapsis_declination: float | None = None
    aiming_radius: float | None = None
    in_orbit: float | None = None
    counts_v_inf: float = 0.0
    entry: tuple[float, float] = NAN, NAN  # the altitude and the flight path angle
    opportunity: float = NAN
    b_plane_angle: float = NAN

    def altitude_at(self, encounter: Encounter) -> float:
        """The periapsis altitude, which for a B-plane target depends on the encounter's C3."""
        if self.aiming_radius is None:
            return self.altitude
        body = encounter.body
        return periapsis_from_aim(body.mu, encounter.energy.c3, self.aiming_radius) - body.radius

    @property
    def tangential(self) -> "End":
        """This end with its plane left free, so that its burn is one tangential impulse.

        An integrated trajectory is costed so, since it already lies in the required plane.
        """
        return self._replace(inclination=None, burns=None)


class BurnCost(NamedTuple):
    """The cost of the burn at one end, and the flags for its statuses.

    `dv` includes any gravity loss. The orbit's angles are None unless a search chose the burn. The
    last six fields are flags, and each is None if the study cannot raise it.
    """

    dv: float
    penalty: float
    gravity_loss: float | None
    burn_time: float | None
    raan: float | None
    argp: float | None
    true_anomaly: float | None
    inverted: float | None
    off_lpip: float | None
    above_inclination: float | None
    no_sequence: float | None
    too_low: float | None
    too_long: float | None


def burn_at(encounter: Encounter, end: End) -> BurnCost:
    """The cost of one end: an orbit burn, the whole v∞, or nothing, as the `End` says."""
    burn = _orbit_burn(encounter, end)
    if end.in_orbit is None:
        return burn
    speed = encounter.energy.v_inf
    zero = 0.0 * speed  # NaN where there is no transfer
    dv, (ratio, impulse, steering) = where(end.counts_v_inf, speed, zero), end.engine
    seconds = zero if ratio is None else Engine(ratio, one(impulse), steering).burn_time(dv)
    return chosen(end.in_orbit, burn, BurnCost(dv, zero, zero, seconds, NAN, NAN, NAN, *[0.0] * 6))


def _orbit_burn(encounter: Encounter, end: End) -> BurnCost:
    """The cost of the burn between an encounter's hyperbola and the end's orbit."""
    radius, altitude = encounter.body.radius, end.altitude_at(encounter)
    locus = Locus(encounter.hyperbola(altitude), encounter.asymptote, end.leg)
    apoapsis, inverted = orbits.apoapsis(radius, altitude, end.apoapsis_altitude)
    detour, detour_inverted = orbits.detour(
        radius, altitude, end.burns, end.transfer_apoapsis_altitude
    )
    depth = None if end.safe_altitude is None else altitude - end.safe_altitude

    speed = locus.path.speed_of_orbit(apoapsis)
    raan = argp = true_anomaly = no_sequence = None
    if (burn := _closed_form_burn(locus, speed, end)) is not None:
        manoeuvre = Manoeuvre(locus.path, end.leg, speed, burn, detour)
    else:
        orbit = Orbit(apoapsis, one(end.inclination), end.raan, end.argp, end.periapsis_declination)
        best = cheapest(locus, orbit, 0.0 if depth is None else depth, detour)
        manoeuvre, (raan, argp, true_anomaly), no_sequence = (
            best.manoeuvre,
            best.site[:3],
            best.off_lpip,
        )
    finite = orbits.finite(manoeuvre, *end.engine)

    return BurnCost(
        dv=manoeuvre.burn.dv if finite.dv is None else finite.dv,
        penalty=manoeuvre.burn.penalty,
        gravity_loss=finite.gravity_loss,
        burn_time=finite.burn_time,
        raan=raan,
        argp=argp,
        true_anomaly=true_anomaly,
        inverted=any_of(inverted, detour_inverted),
        off_lpip=manoeuvre.burn.off_lpip,
        above_inclination=manoeuvre.burn.above_inclination,
        no_sequence=no_sequence,
        too_low=None if depth is None else is_less(depth, 0.0),
        too_long=finite.too_long,
    )


def _closed_form_burn(locus: Locus, speed: float, end: End) -> Burn | None:
    """The single burn in closed form, or None if the end needs the search of `orbit_burn`."""
    inclination, declination = end.inclination, end.periapsis_declination
    if inclination is None:
        if declination is None:
            return impulses.tangential_burn(locus.path, speed)
        return impulses.tangential_burn_at(locus, speed, declination)
    if end.burns is not None:
        return None
    if declination is not None:
        return impulses.periapsis_burn(locus, speed, inclination, declination).burn
    if end.apoapsis_altitude is None and end.raan is None and end.argp is None:
        plane = impulses.best_plane(locus.asymptote, inclination)
        return impulses.injection_burn(locus.path, speed, plane).burn
    return None

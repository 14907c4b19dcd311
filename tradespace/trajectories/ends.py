"""The two ends of a transfer: how the craft meets each body, and what its burn there costs."""

from typing import NamedTuple, Protocol

from tradespace.astro.burns import impulses
from tradespace.astro.burns.ellipse.sites import Orbit
from tradespace.astro.burns.finite_burn import Engine
from tradespace.astro.burns.impulses import Burn
from tradespace.astro.burns.manoeuvres import Manoeuvre, cheapest
from tradespace.astro.twobody import lpip
from tradespace.astro.twobody.escape import Direction, Energy, Hyperbola, Locus
from tradespace.astro.twobody.oblateness import secular_rates
from tradespace.bodies.body_states import MovingBody, State
from tradespace.models import orbits
from tradespace.models.local.asymptote import one
from tradespace.models.transfer.end_inputs import CAPTURE, ORBIT, RENDEZVOUS, V_INF, EndInputs
from tradespace.native.equations import Vector
from tradespace.numerics import vectors
from tradespace.numerics.choice import any_of, chosen, is_equal, is_less, where
from tradespace.numerics.elementary import NAN, sincos_inclination, wrap


class Well(Protocol):
    """What a burn needs to know of a body."""

    @property
    def mu(self) -> float: ...
    @property
    def radius(self) -> float: ...
    @property
    def oblateness(self) -> float: ...


class Encounter(NamedTuple):
    """The craft's velocity past a body: in ICRF as `excess`, and on its equator as `asymptote`."""

    body: Well
    excess: Vector
    energy: Energy
    asymptote: Direction

    @classmethod
    def of(cls, body: MovingBody, state: State, velocity: Vector) -> "Encounter":
        return cls.at_excess(body, state, vectors.subtract(velocity, state.v))

    @classmethod
    def at_excess(cls, body: MovingBody, state: State, excess: Vector) -> "Encounter":
        energy = Energy.of_speed(vectors.norm(excess))
        on_equator = vectors.into_frame(excess, vectors.equator_node(state.pole), state.pole)
        return cls(body, excess, energy, Direction.of(on_equator))

    def hyperbola(self, altitude: float) -> Hyperbola:
        return Hyperbola.through(self.body.mu, self.energy, self.body.radius + altitude)


class End(NamedTuple):
    """What a study asks of the orbit at one end, and of the burn there."""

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


class BurnCost(NamedTuple):
    """`dv` includes any gravity loss. The orbit's angles are known only if they were sought."""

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


def depart(leaving: Encounter, given: EndInputs, date: float) -> BurnCost:
    raan, argp = given.raan, given.argp
    if given.orbit_epoch is not None:
        body, high = leaving.body, given.apoapsis_altitude
        radii = (
            body.radius + given.altitude,
            body.radius + (given.altitude if high is None else high),
        )
        _, cos_i = sincos_inclination(one(given.inclination))
        raan_rate, argp_rate = secular_rates(body.mu, body.oblateness, *radii, cos_i)
        elapsed = date - given.orbit_epoch
        raan = None if raan is None else wrap(raan + raan_rate * elapsed)
        argp = None if argp is None else wrap(argp + argp_rate * elapsed)
    end = End(
        lpip.DEPARTURE,
        given.altitude,
        given.apoapsis_altitude,
        given.inclination,
        given.safe_altitude,
        given.departure_burns,
        given.transfer_apoapsis_altitude,
        (given.thrust_to_weight, given.departure_specific_impulse, given.steering),
        raan,
        argp,
    )
    escape = price(leaving, end)
    if (mode := given.departure_mode) is None:
        return escape
    return counted(escape, leaving, end, is_equal(mode, ORBIT), is_equal(mode, V_INF))


def arrive(arriving: Encounter, given: EndInputs) -> BurnCost:
    end = End(
        lpip.ARRIVAL,
        given.arrival_altitude,
        given.arrival_apoapsis_altitude,
        given.arrival_inclination,
        given.arrival_safe_altitude,
        given.arrival_burns,
        given.arrival_transfer_apoapsis_altitude,
        (given.arrival_thrust_to_weight, given.specific_impulse, given.arrival_steering),
        periapsis_declination=given.arrival_periapsis_declination,
    )
    capture = price(arriving, end)
    if given.arrival_mode is None:
        return capture
    mode = given.arrival_mode
    return counted(capture, arriving, end, is_equal(mode, CAPTURE), is_equal(mode, RENDEZVOUS))


def counted(
    burn: BurnCost, encounter: Encounter, end: End, in_orbit: float, whole_speed: float
) -> BurnCost:
    """The burn, if this end is `in_orbit`; or else the `whole_speed` past the body, or nothing."""
    speed = encounter.energy.v_inf
    free = 0.0 * speed  # NaN where there is no transfer
    dv, (ratio, impulse, steering) = where(whole_speed, speed, free), end.engine
    seconds = free if ratio is None else Engine(ratio, one(impulse), steering).burn_time(dv)
    return chosen(in_orbit, burn, BurnCost(dv, free, free, seconds, NAN, NAN, NAN, *[0.0] * 6))


def price(encounter: Encounter, end: End) -> BurnCost:
    radius, altitude = encounter.body.radius, end.altitude
    locus = Locus(encounter.hyperbola(altitude), encounter.asymptote, end.leg)
    apoapsis, inverted = orbits.apoapsis(radius, altitude, end.apoapsis_altitude)
    detour, detour_inverted = orbits.detour(
        radius, altitude, end.burns, end.transfer_apoapsis_altitude
    )
    depth = None if end.safe_altitude is None else altitude - end.safe_altitude

    speed = locus.path.speed_of_orbit(apoapsis)
    raan = argp = true_anomaly = no_sequence = None
    if (burn := _in_closed_form(locus, speed, end)) is not None:
        made = Manoeuvre(locus.path, end.leg, speed, burn, detour)
    else:
        orbit = Orbit(apoapsis, one(end.inclination), end.raan, end.argp, end.periapsis_declination)
        best = cheapest(locus, orbit, 0.0 if depth is None else depth, detour)
        made, (raan, argp, true_anomaly), no_sequence = best.manoeuvre, best.site[:3], best.off_lpip
    finite = orbits.finite(made, *end.engine)

    return BurnCost(
        dv=made.burn.dv if finite.dv is None else finite.dv,
        penalty=made.burn.penalty,
        gravity_loss=finite.gravity_loss,
        burn_time=finite.burn_time,
        raan=raan,
        argp=argp,
        true_anomaly=true_anomaly,
        inverted=any_of(inverted, detour_inverted),
        off_lpip=made.burn.off_lpip,
        above_inclination=made.burn.above_inclination,
        no_sequence=no_sequence,
        too_low=None if depth is None else is_less(depth, 0.0),
        too_long=finite.too_long,
    )


def _in_closed_form(locus: Locus, speed: float, end: End) -> Burn | None:
    """The one burn, unless it takes `orbit_burn`'s search."""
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

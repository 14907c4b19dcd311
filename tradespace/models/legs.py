"""How each leg of a tour is flown: on a Lambert arc, or as a resonant return."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.frames import ECLIPTIC_POLE
from tradespace.kernels import izzo, resonance, vectors
from tradespace.kernels.elementary import sincos
from tradespace.kernels.escape import Energy
from tradespace.kernels.gravity_assist import angle_sum, greatest_half_turn
from tradespace.kernels.perihelion import meets_sun
from tradespace.models.asymptote import one
from tradespace.models.declaration import Setting
from tradespace.models.ends import Encounter
from tradespace.models.itinerary import State, Traveller, flight_seconds, later
from tradespace.models.tour_records import Leg
from tradespace.native.equations import Vector

_PROGRADE, _WHOLE_TURN = 1.0, 3.0  # the second is a transfer type


class Span(NamedTuple):
    """Where and when a leg starts and ends."""

    origin: Traveller
    target: Traveller
    start_date: float
    seconds: float
    end_date: float
    start: State
    end: State


class Flown(NamedTuple):
    """`velocity` is the craft's about the Sun, as it starts."""

    leg: Leg
    start_date: float
    seconds: float
    end_date: float
    start: State
    end: State
    leaving: Encounter
    arriving: Encounter
    velocity: Vector
    undefined: float
    impact: float
    crank: float | None = None

    @property
    def well(self) -> float:
        return self.well_above(self.leg.floor)

    def well_above(self, altitude: float) -> float:
        """μ over the radius of this altitude, at the body that it reaches."""
        return self.arriving.body.mu / (self.arriving.body.radius + altitude)


def fly(setting: Setting, given: Any, legs: Sequence[Leg]) -> list[Flown]:
    sun, spans = setting.body, _spans(setting, given, legs)
    flown = {
        k: _lambert(sun, leg, span) if leg.resonance is None else _steered(sun, leg, span)
        for k, (leg, span) in enumerate(zip(legs, spans, strict=True))
        if not leg.chooses_crank
    }
    return [
        flown.get(k) or _chosen(sun, leg, spans[k], flown[k - 1], flown[k + 1])
        for k, leg in enumerate(legs)
    ]


def _spans(setting: Setting, given: Any, legs: Sequence[Leg]) -> list[Span]:
    spans, origin, date = [], Traveller.of(setting, given.origin), given.departure
    for leg in legs:
        target = origin if leg.to is None else Traveller.of(setting, leg.to)
        if leg.resonance is None and leg.time_of_flight is None:
            seconds, end_date, end = given.arrival - date, given.arrival, target.at(given.arrival)
        else:
            days = leg.time_of_flight
            if leg.resonance is not None:
                days = resonance.unpacked(leg.resonance)[0] * target.year
            seconds = flight_seconds(one(days))
            end_date, end = later(date, seconds), target.after(date, seconds)
        spans.append(Span(origin, target, date, seconds, end_date, origin.at(date), end))
        origin = target
        date = end_date if leg.stay is None else later(end_date, leg.stay * SECONDS_PER_DAY)
    return spans


def _lambert(sun: Body, leg: Leg, span: Span) -> Flown:
    revolutions = 0.0 if leg.revolutions is None else leg.revolutions
    branch = izzo.LOW_ENERGY if leg.branch is None else leg.branch
    arc = izzo.lambert_arc(
        sun.mu,
        span.start.r,
        span.end.r,
        span.seconds,
        revolutions,
        branch,
        _PROGRADE,
        ECLIPTIC_POLE,
    )
    leaving = Encounter.of(span.origin, span.start, arc.v1)
    arriving = Encounter.of(span.target, span.end, arc.v2)
    path = span.start.r, arc.v1, span.end.r, arc.v2, arc.type
    impact = meets_sun(sun.mu, sun.radius, *path)
    return Flown(leg, *span[2:], leaving, arriving, arc.v1, arc.undefined, impact)


def _steered(sun: Body, leg: Leg, span: Span) -> Flown:
    """A resonant leg whose speed and crank are given."""
    speed, crank = one(leg.v_inf), sincos(one(leg.crank))
    sin_pump, cos_pump, undefined = _pump(sun, leg, span, speed)
    frame = resonance.frame(span.start.r, span.start.v)
    excess = resonance.excess_velocity(speed, sin_pump, cos_pump, *crank, *frame)
    return _returning(sun, leg, span, excess, speed, undefined)


def _chosen(sun: Body, leg: Leg, span: Span, before: Flown, after: Flown) -> Flown:
    """One that keeps the speed with which the craft arrived, and takes the best crank."""
    span, speed = span._replace(start=before.end, end=after.start), before.arriving.energy.v_inf
    sin_pump, cos_pump, undefined = _pump(sun, leg, span, speed)
    frame = resonance.frame(span.start.r, span.start.v)
    first, second = (
        resonance.turn_by_crank(other.excess, sin_pump, cos_pump, *frame)
        for other in (before.arriving, after.leaving)
    )
    half, well = greatest_half_turn(before.well, speed), before.well_above(leg.floor)
    _, first_limit = angle_sum(*half, *half)
    _, second_limit = angle_sum(
        *greatest_half_turn(well, speed), *greatest_half_turn(well, after.leaving.energy.v_inf)
    )
    sine, cosine, crank = resonance.best_crank(first, first_limit, second, second_limit)
    excess = resonance.excess_velocity(speed, sin_pump, cos_pump, sine, cosine, *frame)
    return _returning(sun, leg, span, excess, speed, undefined)._replace(crank=crank)


def _pump(sun: Body, leg: Leg, span: Span, speed: float) -> tuple[float, float, float]:
    period = span.seconds / resonance.unpacked(one(leg.resonance))[1]
    return resonance.pump(sun.mu, span.start.r, span.start.v, period, speed)


def _returning(
    sun: Body, leg: Leg, span: Span, excess: Vector, speed: float, undefined: float
) -> Flown:
    leaving, arriving = (
        Encounter.at_excess(body, state, excess)._replace(energy=Energy.of_speed(speed))
        for body, state in ((span.origin, span.start), (span.target, span.end))
    )
    velocity = vectors.combine(1.0, span.start.v, 1.0, excess)
    impact = meets_sun(
        sun.mu, sun.radius, span.start.r, velocity, span.start.r, velocity, _WHOLE_TURN
    )
    return Flown(leg, *span[2:], leaving, arriving, velocity, undefined, impact)

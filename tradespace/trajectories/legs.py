"""The legs of a trajectory: the study's inputs for each, its dates, and its solved form.

The *centre* is the body that the legs orbit, usually the Sun. Units are km, seconds and degrees,
unless stated, and a date is TDB seconds from J2000.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

from tradespace.astro.flyby import resonance
from tradespace.astro.twobody import lambert
from tradespace.astro.twobody.broken_arc import (
    BoundaryConditions,
    EarlyBurn,
    LegVariables,
    angle_coasted,
    broken_arc,
    period_of,
    whole_revolutions,
)
from tradespace.astro.twobody.perihelion import hits_central_body, nearest_to_sun
from tradespace.bodies.body_states import MovingBody, State
from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.native.equations import Vector, equation
from tradespace.native.tracing.derivatives import derivative_of
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import is_less, one, where
from tradespace.numerics.elementary import INF, NAN, nearest_integer
from tradespace.trajectories.ends import CentralBody, Encounter

_ZERO_C3 = 1e-14  # km²/s², below which a C3 is only rounding error
USUAL_ALTITUDE = 300.0  # km, the default for a flyby's floor and for a stay's periapsis


class Leg(NamedTuple):
    """A study's inputs for one leg, and for the encounter that ends it. Durations are in days."""

    to: float | None = None
    time_of_flight: float | None = None
    date: float | None = None
    deep_space_burns: float | None = None
    revolutions: float | None = None
    branch: float | None = None
    resonance: float | None = None
    v_inf: float | None = None
    crank: float | None = None
    safe_altitude: float | None = None
    stay: float | None = None
    altitude: float | None = None
    apoapsis_altitude: float | None = None

    @property
    def floor(self) -> float:
        """The lowest safe altitude of the flyby that ends this leg."""
        return USUAL_ALTITUDE if self.safe_altitude is None else self.safe_altitude

    @property
    def periapsis_altitude(self) -> float:
        return USUAL_ALTITUDE if self.altitude is None else self.altitude

    @property
    def plain_arc(self) -> tuple[float, float]:
        """The revolutions and the branch of the leg's Lambert arc, if it has no DSM."""
        branch = lambert.LOW_ENERGY if self.branch is None else self.branch
        return 0.0 if self.revolutions is None else self.revolutions, branch

    @property
    def chooses_crank(self) -> bool:
        return self.resonance is not None and self.crank is None

    @property
    def depends_on_neighbours(self) -> bool:
        """Whether this is a resonant leg whose v∞ or crank angle comes from neighbouring legs."""
        return self.resonance is not None and (self.crank is None or self.v_inf is None)


class Span(NamedTuple):
    """The bodies, dates and body states at the start and the end of a leg."""

    origin: MovingBody
    target: MovingBody
    start_date: float
    seconds: float
    end_date: float
    start: State
    end: State


def floor_speed_squared(body: CentralBody, leg: Leg) -> float:
    """The squared circular speed μ/r at the lowest safe radius of the flyby that ends this leg."""
    return body.mu / (body.radius + leg.floor)


class DeepSpaceBurn(NamedTuple):
    """A burn this many `seconds` into its leg, with the state r, v about the centre just after it.

    `change` is the Δv vector, which is zero where the burn is not `made`. `angle` and `nearest`
    describe the conic before it: its transfer angle, and its least distance from the centre.
    """

    made: float
    seconds: float
    r: Vector
    change: Vector
    v: Vector
    dv: float
    angle: float = 0.0
    nearest: float = INF


class Node(NamedTuple):
    """A position and a velocity in ICRF, relative to the body whose index is `centre`."""

    centre: float
    r: Vector
    v: Vector


class Path(NamedTuple):
    """An integrated leg, propagated forwards from its `first` node and backwards from its `last`.

    The halves meet at the match point, `meeting` seconds into the leg. An unplanned burn there is
    the leg's `correction`.
    """

    first: Node
    last: Node
    meeting: float
    opportunity: float = NAN  # the parking plane that the leg leaves from, 1 or 2
    correction: DeepSpaceBurn | None = None
    shift: float = 0.0  # seconds by which the end date has moved from the conic's


class Thrusting(NamedTuple):
    """A low-thrust leg's masses, its engine's Δv, and the `seconds` of that at full throttle.

    `angle` is the whole angle about the Sun, and the last two are the extremes of its distance.
    """

    start_mass: Any
    end_mass: Any
    dv: Any
    seconds: Any
    angle: Any
    nearest: Any
    farthest: Any


class Approach(NamedTuple):
    """A cone that bounds the arrival v∞ of a resonant leg, given only the legs before it.

    The v∞ has the speed of `excess`, and is within an angle of it whose sine and cosine are
    `spread`. `excess` is NaN where no safe flybys lead to this leg.
    """

    excess: Vector
    spread: tuple[float, float]


class SolvedLeg(NamedTuple):
    """A solved leg of any kind. `velocity` is the spacecraft's at its start, about the centre.

    A Lambert `arc` runs from the last of the `burns`, or from the leg's start. A resonant leg has
    neither, but has an `approach` if its crank was chosen to suit the next leg. An integrated leg
    has a `path`, and keeps the arc that seeded it. A low-thrust leg has only `thrusting`.
    `undefined` and `impact` are status flags.
    """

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
    arc: lambert.Arc | None = None
    crank: float | None = None
    burns: tuple[DeepSpaceBurn, ...] = ()
    approach: Approach | None = None
    path: Path | None = None
    thrusting: Thrusting | None = None

    @property
    def last_conic(self) -> tuple[Vector, Vector]:
        """The state at which the leg's last conic starts."""
        r = self.burns[-1].r if self.burns else self.start.r
        return r, self.arc.v1 if self.arc else self.velocity

    @property
    def angle(self) -> float:
        """The whole transfer angle about the centre, in degrees."""
        if self.thrusting:
            return self.thrusting.angle
        if self.arc is None:
            return 360.0 * resonance.unpacked(one(self.leg.resonance))[1]
        return sum((burn.angle for burn in self.burns), self.arc.angle)

    @property
    def revolutions(self) -> float:
        return whole_revolutions(self.angle, 360.0)

    def nearest(self, mu: float) -> float:
        """The least distance of the leg's conics from the centre."""
        if self.thrusting:
            return self.thrusting.nearest
        r, v = self.last_conic
        if self.arc is None:
            return nearest_to_sun(mu, r, v, r, 360.0)
        last = nearest_to_sun(mu, r, v, self.end.r, self.arc.angle)
        return reduce(arithmetic.least, (burn.nearest for burn in self.burns), last)


@equation("flight")
def flight_seconds(time_of_flight: float) -> float:
    """Convert a time of flight from days to seconds, rounded to the microsecond as dates are."""
    return nearest_integer(time_of_flight * SECONDS_PER_DAY * 1e6) / 1e6


@equation("date")
def later(date: float, seconds: float) -> float:
    """Add seconds to a date, and round to the microsecond.

    The rounding makes a date bit-identical, whichever series of legs leads to it.
    """
    total = date + seconds
    whole = nearest_integer(total)
    return whole + nearest_integer((total - whole) * 1e6) / 1e6


@derivative_of(flight_seconds, by="time_of_flight")
def _unrounded_seconds(time_of_flight: float, change: float) -> float:
    return change * SECONDS_PER_DAY


@derivative_of(later, by="date seconds")
def _unrounded_date(date: float, seconds: float, d_date: float, d_seconds: float) -> float:
    return d_date + d_seconds


def spans_of(
    origin: MovingBody,
    date: float,
    legs: Sequence[Leg],
    roles: Sequence[str],
    arrival: float | None,
) -> list[Span]:
    """Find the dates and the body states of each leg.

    `roles` names the input that gives each leg's target. `arrival` ends a leg that has no date,
    time of flight or resonance.
    """
    spans = []
    for leg, role in zip(legs, roles, strict=True):
        target = origin if leg.to is None else MovingBody(origin.tables, role, leg.to)
        if leg.date is not None:
            # The body's state precedes `end_date` in the graph, as below. The term 0 × date makes
            # `end_date` depend on the start, which tells a search that it ends this leg.
            end, end_date = target.at(leg.date), later(leg.date, 0.0 * date)
            seconds = leg.date - date
        elif leg.resonance is None and leg.time_of_flight is None:
            end_date = one(arrival)
            seconds, end = end_date - date, target.at(end_date)
        else:
            days = leg.time_of_flight
            if leg.resonance is not None:
                days = resonance.unpacked(leg.resonance)[0] * target.year
            seconds = flight_seconds(one(days))
            # A search cuts the graph at `end_date`, so the body's state must not depend on it.
            end, end_date = (
                target.at(encounter_date := later(date, seconds)),
                later(encounter_date, 0.0),
            )
        spans.append(Span(origin, target, date, seconds, end_date, origin.at(date), end))
        origin = target
        date = end_date if leg.stay is None else later(end_date, leg.stay * SECONDS_PER_DAY)
    return spans


def lambert_leg(centre: Body, leg: Leg, span: Span, ends: BoundaryConditions) -> SolvedLeg:
    """Solve a leg as one Lambert arc."""
    arc = ends.arc(*leg.plain_arc)
    leaving = Encounter.of(span.origin, span.start, arc.v1)
    arriving = Encounter.of(span.target, span.end, arc.v2)
    path = span.start.r, arc.v1, span.end.r, arc.v2, arc.type
    impact = hits_central_body(centre.mu, centre.radius, *path)
    return SolvedLeg(leg, *span[2:], leaving, arriving, arc.v1, arc.undefined, impact, arc)


@equation("undefined")
def _undefined_or_body_orbit(undefined: float, leaving_c3: float, arriving_c3: float) -> float:
    return (undefined != 0.0) | (leaving_c3 + arriving_c3 < _ZERO_C3)


def reject_body_orbit(leg: SolvedLeg) -> SolvedLeg:
    """Mark a leg as undefined if its arc is just the body's own orbit, with zero v∞ at both ends.

    That happens on a return to a body that moves on a conic. The spacecraft never leaves the body,
    so a flyby at either end would be computed from rounding errors.
    """
    energies = leg.leaving.energy.c3, leg.arriving.energy.c3
    return leg._replace(undefined=_undefined_or_body_orbit(leg.undefined, *energies))


def broken_leg(
    centre: Body,
    leg: Leg,
    span: Span,
    ends: BoundaryConditions,
    choice: LegVariables,
    early: EarlyBurn | None,
) -> SolvedLeg:
    """Solve a leg that may have deep-space manoeuvres, at these values of its variables."""
    velocity, dsms, arc = broken_arc(ends, choice, early)
    impact = hits_central_body(
        centre.mu, centre.radius, dsms[-1].r, arc.v1, span.end.r, arc.v2, arc.type
    )
    burns, r, v = list[DeepSpaceBurn](), ends.r1, velocity
    for dsm in dsms:
        coast = dsm.seconds - burns[-1].seconds if burns else dsm.seconds
        revolutions = whole_revolutions(coast, period_of(centre.mu, r, v))
        angle = where(dsm.made, angle_coasted(r, v, dsm.r, revolutions), 0.0)
        nearest = nearest_to_sun(centre.mu, r, v, dsm.r, angle)
        burns.append(DeepSpaceBurn(*dsm, vectors.norm(dsm.change), angle, nearest))
        impact, r, v = impact + is_less(nearest, centre.radius), dsm.r, dsm.v
    leaving = Encounter.of(span.origin, span.start, velocity)
    arriving = Encounter.of(span.target, span.end, arc.v2)
    return SolvedLeg(
        leg, *span[2:], leaving, arriving, velocity, arc.undefined, impact, arc, burns=(*burns,)
    )

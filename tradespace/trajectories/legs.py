"""The legs of a trajectory: what is asked of each, its dates, and its path once it is solved."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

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

_ZERO_C3 = 1e-14  # km²/s²
USUAL_ALTITUDE = 300.0


class Leg(NamedTuple):
    """What a study asks of one leg, and of the encounter that ends it."""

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
        return USUAL_ALTITUDE if self.safe_altitude is None else self.safe_altitude

    @property
    def periapsis_altitude(self) -> float:
        return USUAL_ALTITUDE if self.altitude is None else self.altitude

    @property
    def plain_arc(self) -> tuple[float, float]:
        """Its revolutions and its branch, where it has no burn."""
        branch = lambert.LOW_ENERGY if self.branch is None else self.branch
        return 0.0 if self.revolutions is None else self.revolutions, branch

    @property
    def chooses_crank(self) -> bool:
        return self.resonance is not None and self.crank is None

    @property
    def depends_on_neighbours(self) -> bool:
        """Whether its speed or its crank comes from its neighbours."""
        return self.resonance is not None and (self.crank is None or self.v_inf is None)


class Span(NamedTuple):
    """Where and when a leg starts and ends."""

    origin: MovingBody
    target: MovingBody
    start_date: float
    seconds: float
    end_date: float
    start: State
    end: State


def floor_speed_squared(body: CentralBody, leg: Leg) -> float:
    """μ over the lowest safe radius of the flyby that ends this leg."""
    return body.mu / (body.radius + leg.floor)


class DeepSpaceBurn(NamedTuple):
    """A burn this many `seconds` into its leg, with the state about the centre just after it.

    Where it is not `made`, its Δv is 0. `angle` and `nearest` describe the conic before it: the
    degrees flown about the centre, and the least distance from that.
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
    """A position and a velocity in ICRF, relative to the attracting body of this index."""

    centre: float
    r: Vector
    v: Vector


class Path(NamedTuple):
    """An integrated leg. It runs forwards from its `first` node and backwards from its `last`, to
    where the two meet, `meeting` seconds in. An unplanned burn there is its `correction`."""

    first: Node
    last: Node
    meeting: float
    opportunity: float = NAN  # which of two parking planes it leaves
    correction: DeepSpaceBurn | None = None
    shift: float = 0.0  # seconds by which its end has moved from the conic's


class Approach(NamedTuple):
    """What the legs before it say of how one arrives: at the speed of this `excess` velocity, and
    within an angle of it that has this sine and cosine. It is NaN where they cannot lead there."""

    excess: Vector
    spread: tuple[float, float]


class SolvedLeg(NamedTuple):
    """A leg of any kind. `velocity` is the spacecraft's about the centre, as the leg starts.

    A Lambert `arc` runs from the last of its `burns`, or from its start. A resonant leg has
    neither, and has an `approach` if its crank suits the next leg. An integrated leg has a `path`,
    and keeps the arc from which that was found.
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

    @property
    def last_conic(self) -> tuple[Vector, Vector]:
        """The state at which the leg's last conic starts."""
        r = self.burns[-1].r if self.burns else self.start.r
        return r, self.arc.v1 if self.arc else self.velocity

    @property
    def angle(self) -> float:
        """The degrees flown about the centre."""
        if self.arc is None:
            return 360.0 * resonance.unpacked(one(self.leg.resonance))[1]
        return sum((burn.angle for burn in self.burns), self.arc.angle)

    @property
    def revolutions(self) -> float:
        return whole_revolutions(self.angle, 360.0)

    def nearest(self, mu: float) -> float:
        """The least distance of the leg's conics from the centre."""
        r, v = self.last_conic
        if self.arc is None:
            return nearest_to_sun(mu, r, v, r, 360.0)
        last = nearest_to_sun(mu, r, v, self.end.r, self.arc.angle)
        return reduce(arithmetic.least, (burn.nearest for burn in self.burns), last)


@equation("flight")
def flight_seconds(time_of_flight: float) -> float:
    """To the microsecond, as dates are."""
    return nearest_integer(time_of_flight * SECONDS_PER_DAY * 1e6) / 1e6


@equation("date")
def later(date: float, seconds: float) -> float:
    """To the microsecond, so that one date has the same bits by whichever legs it is reached."""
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
    """Date each leg. `roles` names the input that gives each leg's body."""
    spans = []
    for leg, role in zip(legs, roles, strict=True):
        target = origin if leg.to is None else MovingBody(origin.tables, role, leg.to)
        if leg.date is not None:
            # As below, and the 0 tells a search that this date ends this leg.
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
            # A search cuts the graph at `end_date`, and the leg's own end must come before that.
            end, end_date = (
                target.at(encounter_date := later(date, seconds)),
                later(encounter_date, 0.0),
            )
        spans.append(Span(origin, target, date, seconds, end_date, origin.at(date), end))
        origin = target
        date = end_date if leg.stay is None else later(end_date, leg.stay * SECONDS_PER_DAY)
    return spans


def lambert_leg(centre: Body, leg: Leg, span: Span, ends: BoundaryConditions) -> SolvedLeg:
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
    """One arc from a body on a conic back to it is that conic. It never leaves the body, so any
    flyby at its ends would be made of rounding errors."""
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
    """A leg that may burn in deep space, at these values of its variables."""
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

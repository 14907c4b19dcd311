"""A solved trajectory: legs joined by flybys or stays, and the events that cost Δv and mass.

`assemble` is the only cost model. Outputs, optimisers, searches, exports and plots all read the
`Trajectory` that it returns, whether its legs are conics or integrated.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from tradespace.astro.flyby import gravity_assist
from tradespace.astro.flyby.gravity_assist import angle_sum, max_half_turn
from tradespace.astro.twobody import lpip
from tradespace.astro.twobody.broken_arc import EarlyBurn, LegVariables
from tradespace.dynamics.gravity import SUN, SolarSystem
from tradespace.dynamics.propagation import Oblate
from tradespace.native.equations import Vector
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import any_of, is_less
from tradespace.trajectories.electric import Statement
from tradespace.trajectories.ends import BurnCost, End, burn_at
from tradespace.trajectories.legs import (
    Node,
    SolvedLeg,
    broken_leg,
    floor_speed_squared,
    lambert_leg,
    later,
    reject_body_orbit,
)
from tradespace.trajectories.mass import Mass
from tradespace.trajectories.problem import Formulation, Problem, Variables, group_of
from tradespace.trajectories.returns import with_resonant_legs
from tradespace.trajectories.vehicle import launch_capability

_C3_ROUNDING = 1e-12
_FLOOR_SLACK = 1.0 + 1e-6  # lowers a floor slightly, so that a search's bounds survive rounding
DEPARTURE, MANOEUVRE, CORRECTION = "departure", "deep_space_burn", "correction"
THRUST, FLYBY, CAPTURE, ARRIVAL = "thrust", "flyby", "capture", "arrival"


class Flyby(NamedTuple):
    """A flyby between two legs. `clearance` is its height above the floor, negative if too low."""

    turn_angle: float
    altitude: float
    powered_dv: float
    b_plane_angle: float
    clearance: float


class Stay(NamedTuple):
    """A stay in orbit between two legs. `inverted` flags an apoapsis below the periapsis."""

    arrival_dv: float
    departure_dv: float
    inverted: float | None


Junction = Flyby | Stay


class Event(NamedTuple):
    """A departure, burn, flyby or arrival that may cost Δv, on the leg of this number, from 1.

    `state` is on that leg: just after a departure or a deep-space burn, and just before any other
    event. A deep-space burn has its Δv vector as `change`, and happens only where it is `made`. One
    event stands for all of a leg's low thrust. `mass` is the mass afterwards, if the study has a
    vehicle and a specific impulse.
    """

    kind: str
    leg: int
    date: float
    state: Node
    dv: float
    change: Vector | None = None
    made: float = 1.0
    mass: Mass | None = None


class Link(NamedTuple):
    """A part of a trajectory that depends on earlier parts only through its `start` date.

    `leaving` is the v∞ vector at its start. If it ends in a flyby, `incoming` has six numbers that
    let a search bound that flyby's cost: an incoming v∞ vector; μ over the lowest safe radius; and
    the sine and cosine of the largest turn from that vector up to periapsis.
    """

    start: float
    leaving: Sequence[float] = ()
    incoming: Sequence[float] = ()


class Trajectory(NamedTuple):
    """A solved and costed trajectory. `statuses` has a flag for each status that it can raise.

    An integrated trajectory also has its solar `system` and its `oblate` bodies. If an optimiser
    chose its `variables`, `formulation` is the problem that they solve. A study of navigation adds
    `injection_errors`: deviations of the first state, whose outer products sum to its covariance.
    A low-thrust one has the `statement` of its problem, and the `thrust_factor` that it needs.
    One that `is_geocentric` is exported about Earth, however far it goes.
    """

    legs: list[SolvedLeg]
    junctions: list[Junction]
    events: list[Event]
    departure: BurnCost
    arrival: BurnCost
    launch_mass: float | None
    c3_margin: float | None
    statuses: Mapping[str, Any]
    links: list[Link]
    system: SolarSystem | None = None
    oblate: tuple[Oblate, Oblate] = (Oblate(), Oblate())
    formulation: Formulation | None = None
    variables: Variables | None = None
    injection_errors: Sequence[tuple[Vector, Vector]] = ()
    statement: Statement | None = None
    thrust_factor: float | None = None
    is_geocentric: bool = False

    @property
    def flybys(self) -> list[Flyby]:
        return [junction for junction in self.junctions if isinstance(junction, Flyby)]

    @property
    def burns_on_board(self) -> list[float]:
        """The Δv of every event but the first departure, which a launch vehicle provides."""
        return [event.dv for event in self.events[1:]]

    @property
    def total_dv(self) -> float:
        return sum(self.burns_on_board, self.departure.dv)

    @property
    def delivered(self) -> Mass | None:
        return self.events[-1].mass

    @property
    def margins(self) -> list[float]:
        """The flyby clearances and the C3 margin, each of which raises a status when negative.

        A flyby next to a chosen crank is left out, since that choice already respects its floor.
        """
        return [
            junction.clearance
            for junction, legs in zip(self.junctions, pairwise(self.legs), strict=True)
            if isinstance(junction, Flyby) and not any(each.leg.chooses_crank for each in legs)
        ] + [margin for margin in [self.c3_margin] if margin is not None]


def on_conics(problem: Problem, variables: Variables) -> Trajectory:
    """The patched-conic trajectory, with the manoeuvres that these variables describe."""
    centre, arcs = problem.centre, {}
    for k, (leg, span) in enumerate(zip(problem.legs, problem.spans, strict=True)):
        if choice := group_of(LegVariables, variables, k):
            early = group_of(EarlyBurn, variables, k)
            arcs[k] = broken_leg(centre, leg, span, problem.ends_of(k), choice, early)
        elif leg.resonance is None:
            arc = lambert_leg(centre, leg, span, problem.ends_of(k))
            arcs[k] = reject_body_orbit(arc) if problem.is_tour else arc
    return assemble(problem, with_resonant_legs(centre, problem.legs, problem.spans, arcs))


def assemble(problem: Problem, legs: list[SolvedLeg]) -> Trajectory:
    """Join solved legs into a trajectory, with the Δv and mass of every event, and its statuses."""
    leaving, arriving = legs[0].leaving, legs[-1].arriving
    junctions = [(_flyby if a.leg.stay is None else _stay)(a, b) for a, b in pairwise(legs)]
    departure, arrival = burn_at(leaving, problem.departure), burn_at(arriving, problem.arrival)
    events = list(_events(legs, junctions, departure.dv, arrival.dv))
    statuses = _statuses(legs, junctions, departure, arrival)
    if problem.arrival.aiming_radius is not None:
        statuses["impact"] += is_less(problem.arrival.altitude_at(arriving), 0.0)
    launch_mass = margin = None
    if problem.max_c3 is not None:
        margin = problem.max_c3 + _C3_ROUNDING * arithmetic.size(problem.max_c3) - leaving.energy.c3
        statuses["above_max_c3"] = is_less(margin, 0.0)
    if problem.vehicles:
        launch_target = leaving.energy.c3, leaving.asymptote.dla
        launch_mass, *outside = launch_capability(problem.vehicles, problem.vehicle, *launch_target)
        statuses |= zip(("c3_outside_vehicle", "dla_outside_vehicle"), outside, strict=True)
    if first := legs[0].thrusting:
        launch_mass = first.start_mass
    if launch_mass is not None and (first or problem.specific_impulse is not None):
        events = list(_with_masses(events, legs, launch_mass, problem.specific_impulse))
    raisable = {name: flag for name, flag in statuses.items() if flag is not None}
    return Trajectory(
        legs, junctions, events, departure, arrival, launch_mass, margin, raisable, _links(legs)
    )


def _flyby(leg: SolvedLeg, following: SolvedLeg) -> Junction:
    before, after, body = leg.arriving, following.leaving, leg.arriving.body
    speeds = before.energy.v_inf, after.energy.v_inf
    assist = gravity_assist.assist(body.mu, before.excess, speeds[0], after.excess, speeds[1])
    altitude = gravity_assist.altitude_of(assist.periapsis_radius, body.radius, leg.leg.floor)
    b_plane_angle = gravity_assist.b_plane_angle(before.excess, after.excess, leg.end.pole)
    return Flyby(assist.turn_angle, altitude, assist.dv, b_plane_angle, altitude - leg.leg.floor)


def _stay(leg: SolvedLeg, following: SolvedLeg) -> Junction:
    """The capture and the escape of a stay: two tangential burns at the periapsis of one orbit."""
    orbit = End(lpip.ARRIVAL, leg.leg.periapsis_altitude, leg.leg.apoapsis_altitude)
    capture = burn_at(leg.arriving, orbit)
    escape = burn_at(following.leaving, orbit._replace(leg=lpip.DEPARTURE))
    return Stay(capture.dv, escape.dv, capture.inverted)


def _events(
    legs: Sequence[SolvedLeg], junctions: Sequence[Junction], departure_dv: float, arrival_dv: float
) -> Iterator[Event]:
    """Yield the events in order of time. On conics, each state is about the central body."""
    leaving: float | None = departure_dv
    for k, (leg, junction) in enumerate(zip(legs, (*junctions, None), strict=True), 1):
        first = Node(SUN, leg.start.r, leg.velocity)
        last = Node(SUN, leg.end.r, leg.arc.v2 if leg.arc else leg.velocity)
        burns = [(MANOEUVRE, burn) for burn in leg.burns]
        if leg.path:
            first, last = leg.path[:2]
            burns += [(CORRECTION, leg.path.correction)] if leg.path.correction else []
        if leaving is not None:
            yield Event(DEPARTURE, k, leg.start_date, first, leaving)
        for kind, burn in burns:
            date, state = later(leg.start_date, burn.seconds), Node(SUN, burn.r, burn.v)
            yield Event(kind, k, date, state, burn.dv, burn.change, burn.made)
        if leg.thrusting:
            last = last._replace(v=vectors.combine(1.0, leg.end.v, 1.0, leg.arriving.excess))
            yield Event(THRUST, k, leg.end_date, last, leg.thrusting.dv)
        if isinstance(junction, Flyby):
            kind, dv, leaving = FLYBY, junction.powered_dv, None
        elif junction:
            kind, dv, leaving = CAPTURE, junction.arrival_dv, junction.departure_dv
        else:
            kind, dv = ARRIVAL, arrival_dv
        yield Event(kind, k, leg.end_date, last, dv)


def _with_masses(
    events: Sequence[Event],
    legs: Sequence[SolvedLeg],
    launch_mass: float,
    specific_impulse: float | None,
) -> Iterator[Event]:
    """Add the masses to the events. Impulses cost nothing if there is no `specific_impulse`."""
    mass = Mass.of(launch_mass)
    yield events[0]._replace(mass=mass)
    for event in events[1:]:
        if event.kind == THRUST and (thrusting := legs[event.leg - 1].thrusting):
            mass = Mass.of(thrusting.end_mass)
        elif specific_impulse is not None:
            mass = mass.after_burn(event.dv, specific_impulse)
        yield event._replace(mass=mass)


def _statuses(
    legs: Sequence[SolvedLeg], junctions: Sequence[Junction], departure: BurnCost, arrival: BurnCost
) -> dict[str, Any]:
    """The flag of each status that the legs, junctions and ends raise, or None if they cannot."""
    low = (gravity_assist.is_too_low(j.clearance) for j in junctions if isinstance(j, Flyby))
    inverted = (junction.inverted for junction in junctions if isinstance(junction, Stay))
    return {
        "no_transfer": any_of(*(leg.undefined for leg in legs)),
        "declination_off_lpip": arrival.off_lpip,
        "declination_above_inclination": arrival.above_inclination,
        "apoapsis_below_periapsis": any_of(departure.inverted, arrival.inverted, *inverted),
        "periapsis_off_lpip": any_of(departure.no_sequence, arrival.no_sequence),
        "below_safe_altitude": any_of(departure.too_low, arrival.too_low, *low),
        "burn_too_long": any_of(departure.too_long, arrival.too_long),
        "impact": any_of(*(leg.impact for leg in legs)),
    }


def _links(legs: Sequence[SolvedLeg]) -> list[Link]:
    """Split the legs into links, for a search.

    A stay is a link of its own. A resonant leg that depends on its neighbours joins the link of the
    leg before it. If no flyby precedes it, it starts a link that has no v∞ vectors.
    """
    groups = [[legs[0]]]
    for leg, following in pairwise(legs):
        if leg.leg.stay is None and following.leg.depends_on_neighbours:
            groups[-1].append(following)
        else:
            groups.append([following])
    links = []
    for first, last in ((group[0], group[-1]) for group in groups):
        known = not first.leg.depends_on_neighbours
        flyby = last is not legs[-1] and last.leg.stay is None
        incoming = _incoming(last) if known and flyby else ()
        links.append(Link(first.start_date, first.leaving.excess if known else (), incoming))
        links += [Link(last.end_date)] * (last.leg.stay is not None)
    return links


def _incoming(leg: SolvedLeg) -> tuple[float, ...]:
    """The `Link.incoming` of a link that ends with this leg."""
    circular_square = _FLOOR_SLACK * floor_speed_squared(leg.arriving.body, leg.leg)
    turn = max_half_turn(circular_square, leg.arriving.energy.v_inf)
    if leg.approach is None:
        return *leg.arriving.excess, circular_square, *turn
    return *leg.approach.excess, circular_square, *angle_sum(*turn, *leg.approach.spread)

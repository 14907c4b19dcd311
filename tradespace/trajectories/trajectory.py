"""A route: legs between bodies, joined by flybys or stays, and priced from end to end.

Every transfer model flies one. The search over legs, the trajectory and the picture all read it.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY, mass_after
from tradespace.astro.flyby import gravity_assist
from tradespace.astro.flyby.gravity_assist import angle_sum, greatest_half_turn
from tradespace.astro.twobody import lpip
from tradespace.astro.twobody.broken_arc import Choice
from tradespace.models.declaration import Setting
from tradespace.numerics import arithmetic
from tradespace.trajectories import ends
from tradespace.trajectories.ends import BurnCost, Encounter, End
from tradespace.trajectories.legs import (
    Leg,
    SolvedLeg,
    broken_leg,
    ends_of,
    lambert_leg,
    spans_of,
    unless_alongside,
    well_of,
)
from tradespace.trajectories.returns import with_returns
from tradespace.trajectories.vehicle import lifts

if TYPE_CHECKING:
    from tradespace.trajectories.deep_space.problem import BurnProblem

_C3_ROUNDING = 1e-12
_BELOW_ANY_FLOOR = 1.0 + 1e-6  # so that a search's bounds hold whatever the rounding


class Flyby(NamedTuple):
    """The spacecraft is too low where its `clearance` above the floor is negative."""

    turn_angle: float
    altitude: float
    powered_dv: float
    b_plane_angle: float
    clearance: float


class Stay(NamedTuple):
    arrival_dv: float
    departure_dv: float
    inverted: float | None


Junction = Flyby | Stay


class Lift(NamedTuple):
    """What a vehicle launches and delivers. `mass_cost`, the negative logarithm of the latter, is
    a sum of terms, and so can be searched leg by leg."""

    launch_mass: float
    c3_outside_vehicle: float
    dla_outside_vehicle: float
    delivered_mass: float | None = None
    mass_cost: float | None = None


class Link(NamedTuple):
    """A part of a route that depends on those before it only through the date of its `start`.

    `leaving` is the excess velocity there. If it ends in a flyby, `meeting` has an excess
    velocity there, μ over the lowest safe radius, and the sine and cosine of the most that the
    path can turn from that before it leaves periapsis for the next link.
    """

    start: float
    leaving: Sequence[float] = ()
    meeting: Sequence[float] = ()


class Trajectory(NamedTuple):
    departure: BurnCost
    legs: list[SolvedLeg]
    junctions: list[Junction]
    arrival: BurnCost
    links: list[Link]
    lift: Lift | None = None
    c3_margin: float | None = None
    problem: "BurnProblem | None" = None  # whose answer its deep-space burns are
    choices: dict[int, Choice] | None = None  # that answer

    @property
    def flybys(self) -> list[Flyby]:
        return [junction for junction in self.junctions if isinstance(junction, Flyby)]

    @property
    def burns_on_board(self) -> list[float]:
        """All but the departure's, which a vehicle pays for."""
        each = ([j.powered_dv] if isinstance(j, Flyby) else j[:2] for j in self.junctions)
        deep = (leg.burn.dv for leg in self.legs if leg.burn)
        return [*(burn for burns in each for burn in burns), *deep, self.arrival.dv]

    @property
    def margins(self) -> list[float]:
        """A negative one raises a status. A chosen crank keeps to its floors by itself."""
        return [
            junction.clearance
            for junction, legs in zip(self.junctions, pairwise(self.legs), strict=True)
            if isinstance(junction, Flyby) and not any(each.leg.chooses_crank for each in legs)
        ] + [margin for margin in [self.c3_margin] if margin is not None]


def route_of(
    setting: Setting, given: Any, planned: Sequence[Leg], choices: Mapping[int, Choice]
) -> Trajectory:
    legs = _solved(setting, given, planned, choices)
    junctions = [(_flyby if a.leg.stay is None else _stay)(a, b) for a, b in pairwise(legs)]
    departure = ends.depart(leaving := legs[0].leaving, given, given.departure)
    route = Trajectory(
        departure, legs, junctions, ends.arrive(legs[-1].arriving, given), _links(legs)
    )
    lift = lift_of(setting, leaving, route.burns_on_board, given.specific_impulse)
    return route._replace(lift=lift, c3_margin=c3_margin(given.max_c3, leaving))


def c3_margin(max_c3: float | None, leaving: Encounter) -> float | None:
    if max_c3 is None:
        return None
    return max_c3 + _C3_ROUNDING * arithmetic.size(max_c3) - leaving.energy.c3


def _solved(
    setting: Setting, given: Any, legs: Sequence[Leg], choices: Mapping[int, Choice]
) -> list[SolvedLeg]:
    """`choices` has each leg, from 0, on which a burn is allowed."""
    centre, spans, arcs = setting.body, spans_of(setting, given, legs), {}
    for k, (leg, span) in enumerate(zip(legs, spans, strict=True)):
        if k in choices:
            arcs[k] = broken_leg(centre, leg, span, ends_of(centre, given, span), choices[k])
        elif leg.resonance is None:
            arc = lambert_leg(centre, leg, span, ends_of(centre, given, span))
            arcs[k] = unless_alongside(arc) if setting.legs else arc
    return with_returns(centre, legs, spans, arcs)


def _flyby(one: SolvedLeg, other: SolvedLeg) -> Junction:
    before, after, body = one.arriving, other.leaving, one.arriving.body
    speeds = before.energy.v_inf, after.energy.v_inf
    made = gravity_assist.assist(body.mu, before.excess, speeds[0], after.excess, speeds[1])
    altitude = gravity_assist.altitude_of(made.periapsis_radius, body.radius, one.leg.floor)
    aim = gravity_assist.b_plane_angle(before.excess, after.excess, one.end.pole)
    return Flyby(made.turn_angle, altitude, made.dv, aim, altitude - one.leg.floor)


def _stay(one: SolvedLeg, other: SolvedLeg) -> Junction:
    """Two tangential burns at the periapsis of one orbit."""
    orbit = End(lpip.ARRIVAL, one.leg.periapsis_altitude, one.leg.apoapsis_altitude)
    capture = ends.price(one.arriving, orbit)
    escape = ends.price(other.leaving, orbit._replace(leg=lpip.DEPARTURE))
    return Stay(capture.dv, escape.dv, capture.inverted)


def lift_of(
    setting: Setting, leaving: Encounter, burns: Sequence[float], specific_impulse: float | None
) -> Lift | None:
    if not setting.vehicles:
        return None
    first, *later = burns
    lift = Lift(
        *lifts(setting.vehicles, setting.vehicle_index, leaving.energy.c3, leaving.asymptote.dla)
    )
    if specific_impulse is None:
        return lift
    costs = (dv / (STANDARD_GRAVITY * specific_impulse) for dv in (first, *later))
    return lift._replace(
        delivered_mass=mass_after(lift.launch_mass, sum(later, first), specific_impulse),
        mass_cost=sum(costs, -arithmetic.log(lift.launch_mass)),
    )


def _links(legs: Sequence[SolvedLeg]) -> list[Link]:
    """A stay is a link of its own. Legs that take their aim from a flyby go with the leg before
    it, and those that have none before them are a link that knows no more than its dates."""
    groups = [[legs[0]]]
    for one, other in pairwise(legs):
        if one.leg.stay is None and other.leg.takes_its_aim:
            groups[-1].append(other)
        else:
            groups.append([other])
    links = []
    for first, last in ((group[0], group[-1]) for group in groups):
        known = not first.leg.takes_its_aim
        flyby = last is not legs[-1] and last.leg.stay is None
        meeting = _meeting(last) if known and flyby else ()
        links.append(Link(first.start_date, first.leaving.excess if known else (), meeting))
        links += [Link(last.end_date)] * (last.leg.stay is not None)
    return links


def _meeting(leg: SolvedLeg) -> tuple[float, ...]:
    well = _BELOW_ANY_FLOOR * well_of(leg.arriving.body, leg.leg)
    turn = greatest_half_turn(well, leg.arriving.energy.v_inf)
    if leg.approach is None:
        return *leg.arriving.excess, well, *turn
    return *leg.approach.excess, well, *angle_sum(*turn, *leg.approach.spread)

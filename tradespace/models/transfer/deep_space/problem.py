"""A route with its deep-space burns left open, as a sum of terms that `descent` can lower.

Its limits are terms too, which cost `WEIGHT` times the Δv by which they are passed.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY
from tradespace.astro.flyby import gravity_assist
from tradespace.astro.numerics import arithmetic
from tradespace.astro.numerics.choice import any_of, is_equal, where
from tradespace.astro.numerics.descent import Descent, Term
from tradespace.astro.numerics.elementary import INF, NAN, at_least, at_most
from tradespace.astro.numerics.vectors import dot, norm, scale
from tradespace.astro.twobody.broken_arc import (
    Choice,
    along_arc,
    from_the_end,
    nearest_arc,
    whole_laps,
)
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models.declaration import Record, Setting
from tradespace.models.transfer.deep_space.checks import USUAL_MARGIN
from tradespace.models.transfer.end_outputs import statuses_of
from tradespace.models.transfer.legs import Leg, SolvedLeg, ends_of, spans_of
from tradespace.models.transfer.route import Route, Stay, route_of
from tradespace.models.vehicle import nearest_lift
from tradespace.native.equations import Vector, equation
from tradespace.native.graph import Graph
from tradespace.native.primitives import sqrt
from tradespace.native.schedule import Arrays, Schedule
from tradespace.native.tracing import leaves, mapped, source_of, trace_with

Plan = Callable[[Setting, Any], list[Leg]]
# From the inputs and the choices: by how much each is passed, in what counts as a km/s.
Limits = Callable[[dict[str, Any], Mapping[int, Choice]], Iterable[float]]
Nest = TypeVar("Nest")
WEIGHT = "weight of limits"  # an input; no user's name has spaces
UNITS = {"along": 1.0, "outward": 1.0, "north": 1.0, "share": 0.1}
_SAFETY = 1e-6  # km/s inside a limit, for which a search aims
SLOWEST_FLYBY = 0.1  # km/s: with no excess speed a flyby has no direction, and no slope
_LEAST_MARGIN = 0.01  # days: an arc of no length has no velocity
_DEGREES_A_KMS = 10.0  # beyond a limit, that count as much as 1 km/s


def name_of(part: str, leg: int) -> str:
    return f"{part} {leg}"


class Survey(NamedTuple):
    """What a leg's seeds are scaled by. Each pair is of its two ends: their distances, their
    bodies' speeds, and the excess speeds that would suit their flybys or the launcher."""

    laps: float  # the most that it could fly
    radii: tuple[float, float]
    speeds: tuple[float, float]
    suited: tuple[float, float]


class OpenLeg(NamedTuple):
    """What can be had for a leg that may burn. `own_cost` ignores its neighbours. Two ways to
    fly it that differ in `shape` are seldom in one valley. The two seeds are made from the leg's
    own `Choice`, which they read as their recipe."""

    dv: float
    own_cost: float
    shape: float
    room: float
    survey: Survey
    plain: Choice
    along_arc: Choice
    from_the_end: Choice
    unburnt: Choice
    tidy: Choice


class Traced(NamedTuple):
    """`terms` has a list for each leg, with the junction before it. `steps` has the cost of each
    list, and `merit` that of all. `cost` is that of the route as it is priced."""

    route: Route
    terms: list[list[Term]]
    steps: list[float]
    merit: float
    cost: float
    flagged: float
    legs: dict[int, OpenLeg]


@dataclass(frozen=True, eq=False)
class BurnProblem:
    """Its `inputs` are named as its model's are. `switches` has the one that allows each leg's.

    A search over dates frees some inputs too, each with its unit, and adds `limits` of its own.
    """

    setting: Setting
    record: type[Record]
    inputs: tuple[str, ...]
    plan: Plan
    switches: Mapping[int, str]
    freed: Mapping[str, float] = field(default_factory=dict)
    limits: Limits = lambda *_: ()
    _made: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @cached_property
    def _tracing(self) -> tuple[Graph, Traced]:
        own = [name_of(part, k) for k in self.switches for part in Choice._fields]
        return trace_with(lambda values: ({}, self._trace(values)), [*self.inputs, *own, WEIGHT])

    @property
    def graph(self) -> Graph:
        return self._tracing[0]

    @property
    def traced(self) -> Traced:
        return self._tracing[1]

    def narrowed(self, legs: frozenset[int]) -> "BurnProblem":
        """With burns on these legs alone."""
        if legs == self.switches.keys():
            return self
        switches = {k: self.switches[k] for k in sorted(legs)}
        return self._made.setdefault(legs, replace(self, switches=switches))

    @cached_property
    def needed(self) -> list[str]:
        """The inputs on which its burns depend."""
        wanted = set(map(source_of, leaves(self.traced[3:])))
        stages = self.graph.showing(wanted).needed_for(wanted)
        read = wanted.union(self.switches.values(), *(stage.inputs for stage in stages))
        return [name for name in self.inputs if name in read]

    @cached_property
    def descent(self) -> Descent:
        units = {name_of(part, k): unit for k in self.switches for part, unit in UNITS.items()}
        terms = [term for own in self.traced.terms for term in own]
        return Descent(self.graph, terms, {**units, **self.freed})

    def values(self, wanted: Nest, given: Arrays) -> Nest:
        """Of a nest of its symbols. Each array has the rank of the others, or no axis."""
        sources = dict.fromkeys(map(source_of, leaves(wanted)), np.float64)
        shape = np.broadcast_shapes(*{each.shape for each in given.values()})
        axes = {
            name: frozenset(axis for axis, length in enumerate(each.shape) if length > 1)
            for name, each in given.items()
            if each.size > 1
        }
        if (key := (tuple(sources), frozenset(axes.items()))) not in self._made:
            self._made[key] = Schedule(self.graph.showing(sources), axes, sources)
        found = self._made[key].evaluate(given, shape, 1)
        return mapped(lambda value: np.broadcast_to(found[source_of(value)], shape), wanted)

    def _trace(self, values: dict[str, Any]) -> Traced:
        setting, given = self.setting.of_cell(values), self.record.given(values)
        planned, weight = self.plan(setting, given), values[WEIGHT]
        choices = {
            k: Choice._make(values[name_of(part, k)] for part in Choice._fields)
            for k in self.switches
        }
        route = route_of(setting, given, planned, choices)
        days = USUAL_MARGIN if given.dsm_margin is None else given.dsm_margin
        terms = [[] for _ in planned]
        terms[0] += _departure_terms(setting, given, route, weight)
        for k, pair in enumerate(pairwise(route.legs)):
            terms[k + 1] += _junction_terms(route.junctions[k], *pair, weight)
        terms[-1].append(Term.smooth(route.arrival.dv))
        legs = {}
        for k, choice in choices.items():
            leg, span = route.legs[k], spans_of(setting, given, planned)[k]
            assert leg.burn is not None
            ends, room = ends_of(setting.body, given, span), _room(days, leg.seconds)
            beyond = _beyond(choice.burns, choice.share, room, leg.seconds)
            if leg.leg.revolutions is not None:  # another count is a wall
                beyond = where(is_equal(leg.revolutions, leg.leg.revolutions), beyond, NAN)
            terms[k] += [Term.size(*leg.burn.change), Term.excess(weight * beyond)]
            most = INF if k or given.max_c3 is None else given.max_c3
            suited = [_square_root(most), INF]
            if k and planned[k - 1].stay is None:
                suited[0] = route.legs[k - 1].arriving.energy.v_inf
            if k + 1 < len(planned) and planned[k].stay is None:
                suited[1] = route.legs[k + 1].leaving.energy.v_inf
            radii, speeds = zip(
                *(map(norm, state[:2]) for state in (span.start, span.end)), strict=True
            )
            excess, share = _tidy(choice[1:4], most, choice.share, room)
            laps, branch = nearest_arc(ends, leg.velocity)
            legs[k] = OpenLeg(
                leg.burn.dv,
                leg.burn.dv + leg.leaving.energy.v_inf + leg.arriving.energy.v_inf + 0.0 * beyond,
                _shape(leg.burn.angle, leg.angle, choice.share, room),
                room,
                Survey(most_laps(ends.mu, *radii, ends.seconds), radii, speeds, tuple(suited)),
                Choice(0.0, 0.0, 0.0, 0.0, 0.5, *leg.leg.plain_arc),
                along_arc(ends, *choice[-3:], flat=choice.north),
                from_the_end(ends, span.end.v, choice[1:4], choice.share),
                choice._replace(burns=0.0, laps=laps, branch=branch),
                Choice(choice.burns, *excess, share, *choice[-2:]),
            )
        passed = [Term.excess(weight * each) for each in self.limits(values, choices)]
        terms[-1] += passed
        merit = cost_of([term for own in terms for term in own])
        cost = sum(route.burns_on_board, terms[0][0].values[0])
        lift = route.lift[1:3] if route.lift else ()
        flagged = any_of(*statuses_of(route).values(), *lift)
        assert flagged is not None
        return Traced(route, terms, list(map(cost_of, terms)), merit, cost, flagged, legs)


def cost_of(terms: list[Term]) -> float:
    """Infinite where it does not exist."""
    total = 0.0
    for values, linear, curved in terms:
        total += _term_cost((*values, 0.0, 0.0)[:3], float(linear), float(curved))
    return total


@equation("cost")
def _term_cost(values: Vector, linear: float, curved: float) -> float:
    cost = linear * values[0] + curved * sqrt(dot(values, values))
    return cost if cost < INF else INF


def _departure_terms(setting: Setting, given: Any, route: Route, weight: float) -> Iterator[Term]:
    """The first is its cost: in Δv on board, where the mass delivered is what counts."""
    leaving, cost, limits = route.legs[0].leaving, route.departure.dv, []
    if given.max_c3 is not None:
        limits.append(leaving.energy.v_inf - _square_root(given.max_c3))
    if setting.vehicles:
        c3, dla = leaving.energy.c3, leaving.asymptote.dla
        mass, *ends = nearest_lift(setting.vehicles, setting.vehicle_index, c3, dla)
        limits += _outside(leaving.energy.v_inf, dla, *ends)
        if given.specific_impulse is not None:
            most = nearest_lift(setting.vehicles, setting.vehicle_index, 0.0, 0.0)[0]
            cost = STANDARD_GRAVITY * given.specific_impulse * arithmetic.log(most / mass)
    yield Term.smooth(cost)
    yield from (Term.excess(weight * (limit + _SAFETY)) for limit in limits)


def _junction_terms(junction: Any, one: SolvedLeg, other: SolvedLeg, weight: float) -> list[Term]:
    if isinstance(junction, Stay):
        return [Term.smooth(junction.arrival_dv + junction.departure_dv)]
    body, speeds = one.arriving.body, (one.arriving.energy.v_inf, other.leaving.energy.v_inf)
    turn, radius, _ = gravity_assist.assist(
        body.mu, one.arriving.excess, speeds[0], other.leaving.excess, speeds[1]
    )
    lowest = body.radius + one.leg.floor
    burn, unturned = gravity_assist.relaxed(body.mu, lowest, *speeds, turn, radius)
    limits = unturned + _SAFETY, SLOWEST_FLYBY - arithmetic.least(*speeds)
    return [Term.size(burn), *(Term.excess(weight * limit) for limit in limits)]


@equation("root")
def _square_root(x: float) -> float:
    return sqrt(x)


@equation("speed_outside", "dla_outside")
def _outside(
    v_inf: float, dla: float, c3_low: float, c3_high: float, dla_low: float, dla_high: float
) -> tuple[float, float]:
    slow = sqrt(c3_low) - v_inf if c3_low > 0.0 else -1e3
    return (
        at_least(at_least(v_inf - sqrt(c3_high), slow), -1e3),
        at_least(at_least(dla - dla_high, dla_low - dla), -1e3) / _DEGREES_A_KMS,
    )


@equation("room")
def _room(margin: float, seconds: float) -> float:
    """The share of a leg, on each side of its middle, in which a burn may be."""
    return 0.5 - at_least(margin, _LEAST_MARGIN) * SECONDS_PER_DAY / seconds


@equation("beyond")
def _beyond(burns: float, share: float, room: float, seconds: float) -> float:
    days = (abs(share - 0.5) - room) * seconds / SECONDS_PER_DAY
    return days if burns else -1.0


@equation("excess", "share")
def _tidy(excess: Vector, most_c3: float, share: float, room: float) -> tuple[Vector, float]:
    """Within their own limits."""
    factor = at_most(sqrt(most_c3 / dot(excess, excess)), 1.0)
    inside = at_least(at_most(share, 0.5 + room), 0.5 - room)
    return scale(factor, excess) if factor < 1.0 else excess, inside


@equation("laps")
def most_laps(mu: float, first: float, second: float, seconds: float) -> float:
    """On a small orbit that reaches these two radii."""
    a = 0.45 * (first + second)
    return seconds / (2.0 * math.pi * a * sqrt(a / mu))


@equation("shape")
def _shape(coasted: float, flown: float, share: float, room: float) -> float:
    """From the half turns after the burn, the thirds of a turn before it, and whether it is as
    near an end as it may be."""
    laps, halves = whole_laps(flown, 360.0), whole_laps(flown - coasted, 180.0)
    shape = (laps * 64.0 + halves) * 128.0 + whole_laps(coasted, 120.0)
    shape = 2.0 * shape + (1.0 if abs(share - 0.5) > 0.999 * room else 0.0)
    return shape if 0.0 <= shape < 1e6 else 0.0

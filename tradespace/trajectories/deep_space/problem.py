"""A route with its deep-space burns left open, as a sum of terms that `descent` can lower."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.broken_arc import (
    Choice,
)
from tradespace.models.declaration import Record, Setting
from tradespace.models.transfer.end_outputs import statuses_of
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import leaves, mapped, source_of, trace_with
from tradespace.numerics.choice import any_of
from tradespace.numerics.sqp import Sqp, Term
from tradespace.trajectories.deep_space.terms import (
    OpenLeg,
    cost_of,
    departure_terms,
    junction_terms,
    opened_leg,
)
from tradespace.trajectories.legs import Leg, spans_of
from tradespace.trajectories.trajectory import Trajectory, route_of

Plan = Callable[[Setting, Any], list[Leg]]
# From the inputs and the choices: by how much each is passed, in what counts as a km/s.
Limits = Callable[[dict[str, Any], Mapping[int, Choice]], Iterable[float]]
WEIGHT = "weight of limits"  # an input; no user's name has spaces
UNITS = {"along": 1.0, "outward": 1.0, "north": 1.0, "share": 0.1}


def name_of(part: str, leg: int) -> str:
    return f"{part} {leg}"


class Traced(NamedTuple):
    """`terms` has a list for each leg, with the junction before it. `steps` has the cost of each
    list, and `merit` that of all. `cost` is that of the route as it is priced."""

    route: Trajectory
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
    def sqp(self) -> Sqp:
        units = {name_of(part, k): unit for k in self.switches for part, unit in UNITS.items()}
        terms = [term for own in self.traced.terms for term in own]
        return Sqp(self.graph, terms, {**units, **self.freed})

    def values(self, wanted: Any, given: Arrays) -> Any:
        """A nest of its symbols, with arrays in their place. Those given have one rank, or none."""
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
        terms: list[list[Term]] = [[] for _ in planned]
        terms[0] += departure_terms(setting, given, route, weight)
        for k, pair in enumerate(pairwise(route.legs)):
            terms[k + 1] += junction_terms(route.junctions[k], *pair, weight)
        terms[-1].append(Term.smooth(route.arrival.dv))
        legs = {}
        for k, choice in choices.items():
            span = spans_of(setting, given, planned)[k]
            legs[k], own = opened_leg(setting, given, route, k, span, choice, weight)
            terms[k] += own
        passed = [Term.excess(weight * each) for each in self.limits(values, choices)]
        terms[-1] += passed
        merit = cost_of([term for own in terms for term in own])
        cost = sum(route.burns_on_board, terms[0][0].values[0])
        lift = route.lift[1:3] if route.lift else ()
        flagged = any_of(*statuses_of(route).values(), *lift)
        assert flagged is not None
        return Traced(route, terms, list(map(cost_of, terms)), merit, cost, flagged, legs)

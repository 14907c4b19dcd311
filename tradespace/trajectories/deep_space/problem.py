"""A trajectory with its deep-space manoeuvres left open, as a sum of terms for SQP."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from tradespace.astro.twobody.broken_arc import EarlyBurn, LegVariables
from tradespace.native.runtime.evaluator import Evaluator
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import trace_with
from tradespace.numerics.arithmetic import greatest
from tradespace.numerics.choice import any_of, one
from tradespace.numerics.sqp import Sqp, Term
from tradespace.trajectories.deep_space.terms import (
    OpenLeg,
    cost_of,
    departure_terms,
    junction_terms,
    opened_leg,
)
from tradespace.trajectories.limits import SAFETY, arrival_violations
from tradespace.trajectories.problem import Bound, Formulation, Problem, name_of, names_of
from tradespace.trajectories.trajectory import on_conics

WEIGHT = "weight of limits"  # an input: the exact penalty's multiplier
_UNITS = {"along": 1.0, "outward": 1.0, "north": 1.0, "share": 0.1}
_EARLY_UNITS = {"early_share": 0.1, "early_x": 1.0, "early_y": 1.0, "early_z": 1.0}


class Range(NamedTuple):
    """The bounds of a freed input, and the change in it that matters as much as 1 km/s."""

    low: float
    high: float
    unit: float


class Traced(NamedTuple):
    """The traced values of the problem.

    `terms` has a list for each leg, which includes the junction before it, and `steps` has the sum
    of each list. `merit` is the sum of all the terms, penalties included, and `cost` is the
    objective alone, in km/s. `flagged` is nonzero if a status is raised, and `broken` is nonzero if
    one of the `bounds` is not met.
    """

    problem: Problem
    bounds: list[Bound]
    terms: list[list[Term]]
    steps: list[float]
    merit: float
    cost: float
    flagged: float
    broken: float
    legs: dict[int, OpenLeg]


@dataclass(frozen=True, eq=False)
class BurnProblem(Formulation):
    """The optimisation problem. Its unknowns are the manoeuvres and any `freed` inputs."""

    freed: Mapping[str, Range] = field(default_factory=dict)
    _variants: dict[Hashable, "BurnProblem"] = field(default_factory=dict, init=False)

    @cached_property
    def variables(self) -> list[str]:
        kinds = [(LegVariables, k) for k in self.switches] + [
            (EarlyBurn, k) for k in sorted(self.doubled)
        ]
        return [name for kind, k in kinds for name in names_of(kind, k)]

    @cached_property
    def _tracing(self) -> tuple[Graph, Traced]:
        names = [*self.inputs, *self.variables, WEIGHT]
        return trace_with(lambda values: ({}, self._trace(values)), names)

    @property
    def graph(self) -> Graph:
        return self._tracing[0]

    @property
    def traced(self) -> Traced:
        return self._tracing[1]

    @cached_property
    def values(self) -> Evaluator:
        return Evaluator(self.graph)

    def narrowed(
        self, legs: frozenset[int], doubled: frozenset[int] = frozenset()
    ) -> "BurnProblem":
        """The problem with manoeuvres on these legs alone."""
        if (legs, doubled) == (self.switches.keys(), self.doubled):
            return self
        switches = {k: self.switches[k] for k in sorted(legs)}
        narrower = replace(self, switches=switches, doubled=doubled)
        return self._variants.setdefault((legs, doubled), narrower)

    @cached_property
    def unconstrained(self) -> "BurnProblem":
        return replace(self, constraints=None) if self.constraints else self

    def without_idle_bounds(self) -> "BurnProblem":
        """The problem without the constraints that no manoeuvre can change."""
        every = self.constraints
        if every is None:
            return self
        behind = {each.name: self.values.dependencies_of(each.value) for each in self.traced.bounds}
        steered = {name for name, own in behind.items() if not own.isdisjoint(self.variables)}

        def constraints(values: dict[str, Any], variables: Mapping[str, Any]) -> list[Bound]:
            return [each for each in every(values, variables) if each.name in steered]

        return replace(self, constraints=constraints if steered else None)

    @cached_property
    def needed(self) -> list[str]:
        """The inputs on which the manoeuvres depend."""
        read = self.values.dependencies_of(self.traced[3:]).union(self.switches.values())
        return [name for name in self.inputs if name in read]

    @cached_property
    def sqp(self) -> Sqp:
        units = {name_of(part, k): unit for k in self.switches for part, unit in _UNITS.items()}
        for k in sorted(self.doubled):
            units |= {name_of(part, k): unit for part, unit in _EARLY_UNITS.items()}
        units |= {name: each.unit for name, each in self.freed.items()}
        return Sqp(self.graph, [term for own in self.traced.terms for term in own], units)

    def _trace(self, values: dict[str, Any]) -> Traced:
        problem, weight = self.pose(values), values[WEIGHT]
        variables = {name: values[name] for name in self.variables}
        trajectory, bounds = on_conics(problem, variables), self.bounds(problem, values, variables)
        terms: list[list[Term]] = [[] for _ in problem.legs]
        terms[0] += departure_terms(problem, trajectory, weight)
        for k, pair in enumerate(pairwise(trajectory.legs)):
            terms[k + 1] += junction_terms(trajectory.junctions[k], *pair, weight)
        terms[-1].append(Term.smooth(trajectory.arrival.dv))
        at_arrival = arrival_violations(problem.arrival, trajectory.legs[-1].arriving)
        terms[-1] += (Term.excess(weight * (each + SAFETY)) for each in at_arrival)
        legs = {}
        for k in self.switches:
            legs[k], own = opened_leg(problem, trajectory, variables, bounds, k, weight)
            terms[k] += own
        for name, (low, high, unit) in self.freed.items():
            outside = greatest(values[name] - high, low - values[name])
            terms[-1].append(Term.excess(weight * (outside / unit)))
        inside = 10.0 * SAFETY if self.freed else SAFETY  # freed dates are rounded afterwards
        violations = (each for bound in bounds for each in bound.violations())
        terms[-1] += (Term.excess(weight * (each + inside)) for each in violations)
        return Traced(
            problem=problem,
            bounds=bounds,
            terms=terms,
            steps=list(map(cost_of, terms)),
            merit=cost_of([term for own in terms for term in own]),
            cost=sum(trajectory.burns_on_board, terms[0][0].values[0]),
            flagged=one(any_of(*trajectory.statuses.values())),
            broken=sum((bound.broken for bound in bounds), 0.0),
            legs=legs,
        )

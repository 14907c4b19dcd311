"""Cuts a study's graph into a chain of stages, each a function of its start date and its inputs.

A stage is one link of the trajectory, usually one leg, and is one layer of the search. A joint is
what depends on two neighbouring stages, such as a flyby. Every term, status flag and constraint
must belong to one stage or one joint. The graph's dependencies alone decide which, so a user's
expression is treated just as a model's output is.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tradespace.native.runtime.schedule import Axes, Schedule, dependencies
from tradespace.native.tracing.graph import Graph, literal_value
from tradespace.native.tracing.recorder import source_of
from tradespace.search.costs.masses import Masses
from tradespace.search.costs.terms import TermReader, Terms, UnsearchableError
from tradespace.study.masses import amount_name
from tradespace.study.objectives.budget import TOO_HEAVY
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import Objective, Study

_EMPTY: Axes = frozenset()


class Check(NamedTuple):
    """The bounds within which one value of the graph must lie."""

    source: str
    low: float
    high: float


class Sum(NamedTuple):
    """A weighted sum of `terms` to minimise, or to keep at or below `cap`.

    A flyby adds at least `burn_weight` times its burn to the sum, which gives the search its lower
    bounds. If that weight is not positive, no such bound is known.
    """

    terms: Terms
    burn_weight: float
    cap: float = math.inf
    monotone: bool = False  # whether only burns add to it after the first stage
    goal: Objective = Objective("", False)  # the output that the sum represents


@dataclass
class Part:
    """A stage or a joint: the values that belong to it, by their names in the graph."""

    wanted: set[str] = field(default_factory=set)
    terms: set[str] = field(default_factory=set)
    checks: list[Check] = field(default_factory=list)

    def add(self, source: str, check: Check | None) -> None:
        """Add a value to be checked, or a term of a sum if `check` is None."""
        self.wanted.add(source)
        if check:
            self.checks.append(check)
        else:
            self.terms.add(source)


class Stage(NamedTuple):
    """A layer of the search: a link, and the schedules that evaluate its arcs.

    A node is a start date and a place on each axis that is `carried` from an earlier stage. An arc
    is a node and a place on each of the `options`, the axes that this stage is the first to use.
    The schedules have a first axis for the nodes, and then the study's axes.

    `start` and `end` name the dates that join the stage to its neighbours, and `kept` names the
    values stored for each arc. `leaving` and `incoming` name the values that bound the flybys at
    its start and at its end, as `Pairs` takes them.
    """

    start: str | None
    end: str | None
    options: tuple[int, ...]
    carried: tuple[int, ...]
    part: Part
    kept: set[str]
    leaving: list[str]
    incoming: list[str]
    schedule: Schedule
    end_date_schedule: Schedule


class Joint(NamedTuple):
    """The junction between two stages. It reads values of the stages `before` and `after` it."""

    part: Part
    before: frozenset[str]
    after: frozenset[str]
    schedule: Schedule


class Chain:
    """A study's `stages` and `joints`, and the `sums` that its objectives and constraints become.

    The first `objectives` of the sums are minimised, and the others are only capped. Each of the
    `axes` must be an option of some stage. `checked` has the constraints that are checked within a
    part and cap no sum.

    `spanning` names the derived outputs and budget items for which only a complete path shows
    whether they have a value. Of those, the `unchecked` may lack a value even where each stage and
    joint has one. A chain for a piece of a longer tour is passed that tour's chain as `whole`, and
    its objectives are then that chain's sums.
    """

    def __init__(
        self,
        study: Study,
        objectives: Sequence[Objective],
        axes: Collection[int] = (),
        whole: "Chain | None" = None,
    ) -> None:
        if study.draws:
            raise UnsearchableError("its inputs are drawn from distributions")
        self._study, self._graph = study, study.graph
        trajectory = self._graph.trajectory
        assert trajectory is not None
        self._trajectory = trajectory
        self._burns = set(map(source_of, (trajectory.departure.dv, *trajectory.burns_on_board)))
        self._starts = [source_of(link.start) for link in trajectory.links]
        self.departure = self._starts[0]  # the input that dates the first stage
        self.arrival = source_of(trajectory.legs[-1].end_date)
        self._cut = without(self._graph, self._starts[1:])
        self._inputs = {name: each.axes for name, each in study.inputs.items()}
        self._links = dependencies(
            self._cut, {s: frozenset([k]) for k, s in enumerate(self._starts)}
        )
        self._stages = [Part() for _ in self._starts]
        self._joints = [Part() for _ in self._starts[1:]]
        for k, stage in enumerate(self._stages):
            stage.wanted |= set(
                map(source_of, (*trajectory.links[k].leaving, *trajectory.links[k].incoming))
            )
            stage.wanted |= {*self._starts[k + 1 : k + 2]}
        self._undated: list[tuple[str, Check | None]] = []
        self._reader = TermReader(study, lambda source: self._links.get(source, _EMPTY))
        self.masses = Masses(study, self._reader, self._spans)
        constraints: Sequence[Constraint] = study.constraints
        if whole is None:
            objectives, constraints = self.masses.as_sums(objectives)
        self.sums, self.objectives = list(map(self._objective, objectives)), len(objectives)
        self.checked: list[Constraint] = []
        self.spanning: set[str] = set(whole.spanning if whole else ())
        self.unchecked: list[str] = []
        self._assign_statuses()
        for constraint in constraints:
            self._assign_constraint(constraint)
        self._assign_undated()
        self.joints = [self._joint(k) for k in range(len(self._joints))]
        self.stages = self._build_stages()
        if idle := set(axes).difference(*(stage.options for stage in self.stages)):
            raise UnsearchableError(f"{study.dims[min(idle)]} does not affect any single leg")

    def compile(self) -> None:
        for stage in self.stages:
            stage.schedule.compile()
        for joint in self.joints:
            joint.schedule.compile()

    def _as_sum(self, name: str, sign: float, limit: float = math.inf) -> Sum:
        """Write an output as a capped sum. `sign` is 1 if less is better, and -1 if more is."""
        source, cap = self._graph.sources[name], sign * limit
        goal = Objective(name, sign < 0.0)
        if mass := self.masses.cost(name, limit):
            (source, limit), sign = mass, -sign
            cap = sign * -math.log(limit) if limit > 0.0 else sign * math.inf
        terms = {term: w for term, w in self._reader.terms(source, sign).items() if w}
        return self.sum_of(terms)._replace(cap=cap, goal=goal)

    def _spans(self, source: str) -> bool:
        """Whether a value depends on links that are not neighbours, so that no part holds it."""
        return bool(self._links.get(source)) and self._part_of(source) is None

    def sum_of(self, terms: Terms) -> Sum:
        """Make an uncapped sum of some terms, and find its burn weight and if it is monotone."""
        trajectory = self._trajectory
        burn_weights = dict.fromkeys(
            self._joint_terms(source_of(f.powered_dv) for f in trajectory.flybys), 0.0
        )
        for term in self._joint_terms(terms):
            burn, multiple = self._reader.as_multiple(term)
            if burn in burn_weights or burn not in self._burns or terms[term] < 0.0:
                burn_weights[burn] = burn_weights.get(burn, -math.inf) + terms[term] * multiple
        later = (t for t in terms if self._links.get(t) != {0} and self._reader.constant(t) is None)
        monotone = all(
            self._reader.as_multiple(t)[0] in self._burns and terms[t] > 0 for t in later
        )
        return Sum(terms, min(burn_weights.values(), default=1.0), math.inf, monotone)

    def unbounded(self, k: int, total: Sum) -> bool:
        """Whether joint k adds something to a sum for which `Pairs` has no lower bound."""
        return total.burn_weight <= 0.0 and not self.joints[k].part.terms.isdisjoint(total.terms)

    def _joint_terms(self, terms: Iterable[str]) -> list[str]:
        return [term for term in terms if len(self._links.get(term, _EMPTY)) > 1]

    def _assigned(self, total: Sum, name: str) -> Sum:
        """Assign each term of a sum to its part, and return the sum with a burn weight ≥ 0."""
        for term in total.terms:
            self._assign(term, name)
        return total._replace(burn_weight=max(total.burn_weight, 0.0))

    def _objective(self, objective: Objective) -> Sum:
        name, maximize = objective
        total = self._as_sum(name, -1.0 if maximize else 1.0)._replace(cap=math.inf)
        if -math.inf < total.burn_weight < 0.0 and len(total.terms) > 1:
            raise _rewards_burning(name, maximize)
        return self._assigned(total, name)

    def _assign_constraint(self, bound: Constraint) -> None:
        """Make each end of a constraint a cap on a sum if that can be bounded, or else a check."""
        source, (low, high) = self._graph.sources[bound.name], bound.allowed
        for sign, limit in ((1.0, high), (-1.0, low)):
            total = self._as_sum(bound.name, sign, limit)
            always_met = total.cap >= 0.0 and all(
                t in self._burns and w < 0 for t, w in total.terms.items()
            )
            if math.isinf(limit) or total.cap == math.inf or always_met:
                continue
            same = [k for k in range(self.objectives) if self.sums[k].terms == total.terms]
            if same and total.burn_weight >= 0.0:
                objective = self.sums[same[0]]
                self.sums[same[0]] = objective._replace(cap=min(total.cap, objective.cap))
            elif total.burn_weight >= 0.0 and len(total.terms) > 1:
                self.sums.append(self._assigned(total, bound.name))
            elif (
                total.burn_weight > -math.inf
                and self._links.get(source)
                and not self._part_of(source)
            ):
                raise _rewards_burning(bound.name, sign < 0.0)
            else:
                ends = (-math.inf, high) if sign > 0.0 else (low, math.inf)
                for value in self._reader.extremes(source, greatest=sign > 0.0):
                    self._assign(value, bound.name, Check(value, *ends))
                self.checked.append(
                    replace(bound, low=-math.inf) if sign > 0.0 else replace(bound, high=math.inf)
                )

    def _assign_statuses(self) -> None:
        """Add a check that each status flag is 0, and record the outputs that no part can check."""
        sources = self._graph.sources
        for name in (name for name in self._study.model.statuses if name in sources):
            for flag in self._reader.terms(sources[name]):
                self._assign(flag, name, Check(flag, 0.0, 0.0))
        derived, budget = self._study.additions
        values = {each.status: each.quantity.name for each in derived}
        if budget:
            values |= {item.status: amount_name(item.name) for item in budget.items}
            if budget.lifted:
                self._assign(sources[TOO_HEAVY], TOO_HEAVY, Check(sources[TOO_HEAVY], 0.0, 0.0))
        for status, name in values.items():
            if name not in self.spanning and self._part_of(flag := sources[status]) is not None:
                self._assign(flag, name, Check(flag, 0.0, 0.0))
                continue
            self.spanning.add(name)
            if any(map(self._spans, self._reader.terms(sources[name]))):
                self.unchecked.append(name)

    def _part_of(self, source: str) -> Part | None:
        """The one stage or joint to which a value belongs, if there is one."""
        links = sorted(self._links.get(source, _EMPTY))
        if len(links) == 1:
            return self._stages[links[0]]
        return self._joints[links[0]] if len(links) == 2 and links[1] == links[0] + 1 else None

    def _assign(self, source: str, name: str, check: Check | None = None) -> str:
        """Add a term or a check to its part. `name` is the output to blame if it has none."""
        if not self._links.get(source):
            self._undated.append((source, check))
        elif (part := self._part_of(source)) is None:
            raise UnsearchableError(f"{name} depends on legs that are not neighbours")
        else:
            part.add(source, check)
        return source

    def _assign_undated(self) -> None:
        """Give each value that depends on no date to the first stage that knows all its axes."""
        used = [self._axes_of(k) for k in range(len(self._stages))]
        by_input = dependencies(self._cut, self._inputs)
        for source, check in self._undated:
            firsts = (
                next((k for k, axes in enumerate(used) if axis in axes), 0)
                for axis in by_input.get(source, _EMPTY)
            )
            self._stages[max(firsts, default=0)].add(source, check)

    def _stage_graph(self, k: int, wanted: Iterable[str]) -> Graph:
        stages = without(self._graph, [self._starts[k]] if k else ()).stages
        return Graph(stages, {source: source for source in wanted})

    def _axes_of(self, k: int) -> Axes:
        graph = self._stage_graph(k, self._stages[k].wanted)
        axes = dependencies(graph, self._inputs)
        return _EMPTY.union(*(axes[source] for source in graph.sources))

    def _joint(self, k: int) -> Joint:
        """Build joint k, and make its two stages compute the values that it reads."""
        part, both = self._joints[k], frozenset([k, k + 1])
        sources = {source: source for source in sorted(part.wanted)}
        stages = Graph(self._cut.stages, sources).needed_for(sources)
        stages = [stage for stage in stages if self._links[stage.outputs[0]] == both]
        read = {name for stage in stages for name in stage.inputs if literal_value(name) is None}
        read = {name for name in read if self._links.get(name) != both}
        after = frozenset(name for name in read if self._links.get(name) == {k + 1})
        self._stages[k].wanted |= read - after
        self._stages[k + 1].wanted |= after
        schedule = Schedule(
            Graph(tuple(stages), sources),
            dict.fromkeys(read, frozenset([0])),
            dict.fromkeys(sources, np.float64),
        )
        return Joint(part, frozenset(read - after), after, schedule)

    def _build_stages(self) -> list[Stage]:
        used, stages = [self._axes_of(k) for k in range(len(self._stages))], []
        for k, part in enumerate(self._stages):
            carried = _EMPTY.union(*used[:k]) & _EMPTY.union(*used[k:])
            start, end = self._starts[k] if k else None, [*self._starts, None][k + 1]
            given = {
                name: frozenset(0 if axis in carried else axis + 1 for axis in axes)
                for name, axes in self._inputs.items()
            } | ({start: frozenset([0])} if start else {})
            leaving, incoming = (
                list(map(source_of, each)) for each in self._trajectory.links[k][1:]
            )
            kept = {*leaving * bool(k), *incoming, *part.terms, *filter(None, [end])}
            kept |= self.joints[k].before if end else set()
            kept |= self.joints[k - 1].after if k else set()
            schedule, end_date = (
                Schedule(self._stage_graph(k, wanted), given, dict.fromkeys(wanted, np.float64))
                for wanted in (sorted(part.wanted), [end] if end else [])
            )
            axes = tuple(sorted(used[k] - carried)), tuple(sorted(carried))
            stages.append(
                Stage(start, end, *axes, part, kept, leaving, incoming, schedule, end_date)
            )
        return stages


def _rewards_burning(name: str, higher: bool) -> UnsearchableError:
    """The error for an objective or a limit that a larger flyby burn would help to meet."""
    return UnsearchableError(f"it asks for a {'higher' if higher else 'lower'} {name}")


def without(graph: Graph, given: Collection[str]) -> Graph:
    """Copy a graph with the `given` values as inputs, in place of the calls that compute them."""
    return Graph(tuple(s for s in graph.stages if s.outputs[0] not in given), graph.sources)

"""A study's graph cut into hops, each a function of its start date and its own inputs.

Every term, flag and constraint must belong to one hop, or to the joint between two. Which it is
comes from the graph alone, so that a user's expression is placed as an output is.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tradespace.models import chain
from tradespace.native.graph import Graph, literal_value
from tradespace.native.schedule import Axes, Schedule, dependencies
from tradespace.study.study import Reduction, Study

_NONE: Axes = frozenset()


class UnsearchableError(Exception):
    """Its message says why this study's legs cannot be joined one at a time."""


class Check(NamedTuple):
    source: str
    low: float
    high: float


class Sum(NamedTuple):
    """`sign` times its `terms` is at most `cap`. A flyby's burn adds at least `weight` times it."""

    terms: tuple[str, ...]
    sign: float
    weight: float
    cap: float = math.inf
    exact: bool = False  # two paths are rivals only if they agree on it


@dataclass
class Part:
    """A hop or a joint: the values that belong to it, by their names in the graph."""

    wanted: set[str] = field(default_factory=set)
    terms: set[str] = field(default_factory=set)
    checks: list[Check] = field(default_factory=list)

    def add(self, source: str, check: Check | None) -> None:
        """A value to check, or else a term of a sum."""
        self.wanted.add(source)
        if check:
            self.checks.append(check)
        else:
            self.terms.add(source)


class Hop(NamedTuple):
    """Its schedules have a first axis for its nodes, and then the study's axes.

    A node is a start date and a place on each axis that is `carried` from an earlier hop. Its
    `options` are the axes that it is the first to use.
    """

    start: str | None
    end: str | None
    options: tuple[int, ...]
    carried: tuple[int, ...]
    own: Part
    kept: set[str]
    leaving: list[str]
    meeting: list[str]
    schedule: Schedule
    delay: Schedule


class Joint(NamedTuple):
    """Its schedule reads the values `before` from one hop, and those `after` from the next."""

    own: Part
    before: frozenset[str]
    after: frozenset[str]
    schedule: Schedule


class Chain:
    """The first of the `sums` is the objective. `axes` are those on which anything depends."""

    def __init__(self, study: Study, reduction: Reduction, axes: Collection[int]) -> None:
        if study.draws:
            raise UnsearchableError("its inputs are drawn from distributions")
        self._study, self._graph = study, study.graph
        self._starts = self._group(chain.START)
        self._cut = _without(self._graph, self._starts[1:])
        self._inputs = {name: each.axes for name, each in study.inputs.items()}
        self._links = dependencies(
            self._cut, {s: frozenset([k]) for k, s in enumerate(self._starts)}
        )
        self._hops = [Part() for _ in self._starts]
        self._joints = [Part() for _ in self._starts[1:]]
        for k, hop in enumerate(self._hops):
            hop.wanted |= {*self._group(chain.leaving(k)), *self._group(chain.meeting(k))}
            hop.wanted |= {*self._starts[k + 1 : k + 2]}
        self._loose: list[tuple[str, Check | None]] = []
        self.sums = self._sums(reduction)
        self._place_checks()
        self._place_loose()
        self.joints = [self._joint(k) for k in range(len(self._joints))]
        self.hops = self._made_hops()
        if idle := set(axes).difference(*(hop.options for hop in self.hops)):
            raise UnsearchableError(f"{study.dims[min(idle)]} matters to no one leg")

    def _group(self, group: str) -> list[str]:
        return [self._graph.sources[name] for name in chain.named(self._graph.sources, group)]

    def _is_sum(self, name: str) -> bool:
        return bool(self._group(chain.terms(name)))

    def _sum(self, name: str, sign: float) -> Sum:
        """`sign` is 1 where less of the output is better, and -1 where more is."""
        if not self._is_sum(name):
            return Sum((self._place(self._graph.sources[name], name),), sign, 0.0)
        sign = -sign if name == chain.MASS else sign
        if sign < 0.0 and name != chain.TIME:
            raise UnsearchableError(
                f"it asks for a {'lower' if name == chain.MASS else 'higher'} {name}"
            )
        terms = tuple(self._place(source, name) for source in self._group(chain.terms(name)))
        values = {name: each.values for name, each in self._study.inputs.items()}
        return Sum(terms, sign, chain.burn_weight(name, values), exact=name == chain.TIME)

    def _sums(self, reduction: Reduction) -> list[Sum]:
        sums = [self._sum(reduction.objective, -1.0 if reduction.maximize else 1.0)]
        for bound in (c for c in self._study.constraints if self._is_sum(c.name)):
            for sign, limit in ((1.0, bound.allowed[1]), (-1.0, bound.allowed[0])):
                if limit == math.inf or (sign < 0.0 and limit <= 0.0):
                    continue
                made = self._sum(bound.name, sign)
                made = made._replace(cap=made.sign * chain.as_sum(bound.name, limit))
                if made[:2] == sums[0][:2]:
                    sums[0] = made
                else:
                    sums.append(made)
        return sums

    def _place_checks(self) -> None:
        sources = self._graph.sources
        for source in self._group(chain.FLAG):
            self._place(source, "a status", Check(source, 0.0, 0.0))
        for each in self._study.derived:  # one that spans the legs is tested at the end
            if self._part_of(source := sources[each.status]) is not None:
                self._place(source, each.quantity.name, Check(source, 0.0, 0.0))
        for name, low, high in ((c.name, *c.allowed) for c in self._study.constraints):
            if not self._is_sum(name):
                self._place(sources[name], name, Check(sources[name], low, high))

    def _part_of(self, source: str) -> Part | None:
        links = sorted(self._links.get(source, _NONE))
        if len(links) == 1:
            return self._hops[links[0]]
        return self._joints[links[0]] if len(links) == 2 and links[1] == links[0] + 1 else None

    def _place(self, source: str, name: str, check: Check | None = None) -> str:
        if not self._links.get(source):
            self._loose.append((source, check))
        elif (part := self._part_of(source)) is None:
            raise UnsearchableError(f"{name} depends on legs that are not neighbours")
        else:
            part.add(source, check)
        return source

    def _place_loose(self) -> None:
        """What depends on no date goes with the last hop that is the first to use an axis of it."""
        used = [self._axes_of(k) for k in range(len(self._hops))]
        by_input = dependencies(self._cut, self._inputs)
        for source, check in self._loose:
            firsts = (
                next((k for k, axes in enumerate(used) if axis in axes), 0)
                for axis in by_input.get(source, _NONE)
            )
            self._hops[max(firsts, default=0)].add(source, check)

    def _own_graph(self, k: int, wanted: Iterable[str]) -> Graph:
        stages = _without(self._graph, [self._starts[k]] if k else ()).stages
        return Graph(stages, {source: source for source in wanted})

    def _axes_of(self, k: int) -> Axes:
        graph = self._own_graph(k, self._hops[k].wanted)
        axes = dependencies(graph, self._inputs)
        return _NONE.union(*(axes[source] for source in graph.sources))

    def _joint(self, k: int) -> Joint:
        part, both = self._joints[k], frozenset([k, k + 1])
        sources = {source: source for source in sorted(part.wanted)}
        stages = Graph(self._cut.stages, sources).needed_for(sources)
        stages = [stage for stage in stages if self._links[stage.outputs[0]] == both]
        read = {name for stage in stages for name in stage.inputs if literal_value(name) is None}
        read = {name for name in read if self._links.get(name) != both}
        after = frozenset(name for name in read if self._links.get(name) == {k + 1})
        self._hops[k].wanted |= read - after
        self._hops[k + 1].wanted |= after
        schedule = Schedule(
            Graph(tuple(stages), sources),
            dict.fromkeys(read, frozenset([0])),
            dict.fromkeys(sources, np.float64),
        )
        return Joint(part, frozenset(read - after), after, schedule)

    def _made_hops(self) -> list[Hop]:
        used, hops = [self._axes_of(k) for k in range(len(self._hops))], []
        for k, part in enumerate(self._hops):
            carried = _NONE.union(*used[:k]) & _NONE.union(*used[k:])
            start, end = self._starts[k] if k else None, [*self._starts, None][k + 1]
            given = {
                name: frozenset(0 if axis in carried else axis + 1 for axis in axes)
                for name, axes in self._inputs.items()
            } | ({start: frozenset([0])} if start else {})
            leaving, meeting = self._group(chain.leaving(k)), self._group(chain.meeting(k))
            kept = {*leaving * bool(k), *meeting, *part.terms, *filter(None, [end])}
            kept |= self.joints[k].before if end else set()
            kept |= self.joints[k - 1].after if k else set()
            schedule, delay = (
                Schedule(self._own_graph(k, wanted), given, dict.fromkeys(wanted, np.float64))
                for wanted in (sorted(part.wanted), [end] if end else [])
            )
            axes = tuple(sorted(used[k] - carried)), tuple(sorted(carried))
            hops.append(Hop(start, end, *axes, part, kept, leaving, meeting, schedule, delay))
        return hops


def _without(graph: Graph, given: Collection[str]) -> Graph:
    """With these values as inputs, in place of the stages that make them."""
    return Graph(tuple(s for s in graph.stages if s.outputs[0] not in given), graph.sources)

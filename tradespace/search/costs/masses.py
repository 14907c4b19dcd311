"""Masses as a search sees them: by their cost, the negative logarithm, which is a sum of terms.

A drop d after the burns of several legs breaks the sum. With S the whole cost and A that up to each
drop, both as if nothing were dropped, the cost is S − log(1 − Σ d·exp A). That rises with S and
with each A. So a search takes those as objectives, and picks among the paths that none dominates.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tradespace.native.tracing.recorder import source_of
from tradespace.search.costs.terms import TermReader, UnsearchableError
from tradespace.study.masses import cost_name, step_name, undropped_name
from tradespace.study.objectives.budget import Item
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import Objective, Study

_MIN_MASS = 1e-9  # kg, that a drop must leave
_MOST_OBJECTIVES = 4


class _MassCost(NamedTuple):
    """The place of S among a search's sums; and that of each A, with its drop."""

    total: int
    drops: list[tuple[int, float]]

    def of(self, sums: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            lost = np.sum([drop * np.exp(sums[k]) for k, drop in self.drops], axis=0)
            return sums[self.total] - np.log1p(-np.minimum(lost, 1.0))


class Masses:
    """`spans` says whether a value of the graph belongs to no one stage or joint."""

    def __init__(self, study: Study, reader: TermReader, spans: Callable[[str], bool]) -> None:
        self._study, self._reader, self._spans = study, reader, spans
        self._sources, self._budget = study.graph.sources, study.additions.budget
        self._objective_costs: list[_MassCost | None] = []
        self._capped: list[tuple[_MassCost, float]] = []

    def cost(self, name: str, limit: float) -> tuple[str, float] | None:
        """If this output is a mass: the sum that stands for it, and that mass's limit."""
        trajectory, sources = self._study.graph.trajectory, self._sources
        if trajectory and (mass := trajectory.delivered) and sources[name] == source_of(mass.kg):
            return source_of(mass.cost), limit
        if not (self._budget and self._budget.through(name)):
            return None
        items, limit = self._without_fixed_tail(name, limit)
        if drop := self._breaking_drop(items):
            raise UnsearchableError(f"the budget drops {drop.name} between the burns of its legs")
        return sources[cost_name(items[-1].mass if items else self._budget.start)], limit

    def _step(self, item: Item) -> float | None:
        return self._reader.constant(self._sources[step_name(item.name)])

    def _without_fixed_tail(self, name: str, limit: float) -> tuple[list[Item], float]:
        """The items that lead to a mass, less the last while they are the same for every tour."""
        items = self._budget.through(name) if self._budget else []
        while items and (step := self._step(items[-1])) is not None:
            limit = limit + step if items.pop().drops else limit * math.exp(min(step, 700.0))
        return items, limit

    def _breaking_drop(self, items: Sequence[Item]) -> Item | None:
        drops = (item for item in items if item.drops)
        return next((item for item in drops if self._spans(self._sources[item.mass])), None)

    def as_sums(self, objectives: Sequence[Objective]) -> tuple[list[Objective], list[Constraint]]:
        """The objectives and constraints to search by. No drop may take all of its mass."""
        goals, kept = list(objectives), list[Constraint]()
        for k, (name, maximize) in enumerate(objectives):
            names = self._split_cost(name) if maximize else None
            goals[k] = Objective(names[0], False) if names else goals[k]
            self._objective_costs.append(names and _indexed_cost(*names, goals))
        drops = (item for item in (self._budget.items if self._budget else ()) if item.drops)
        positive_masses = (Constraint(item.mass, _MIN_MASS, math.inf, "kg") for item in drops)
        for bound in (*positive_masses, *self._study.constraints):
            if bound.high < math.inf or not (names := self._split_cost(bound.name)):
                kept.append(bound)
            elif (least := self._without_fixed_tail(bound.name, bound.allowed[0])[1]) > 0.0:
                self._capped.append((_indexed_cost(*names, goals), -math.log(least)))
                kept.append(Constraint(names[0], -math.inf, -math.log(least), ""))
        if len(goals) > _MOST_OBJECTIVES:
            raise UnsearchableError("the budget has too many drops between the burns of its legs")
        return goals, kept

    def _split_cost(self, name: str) -> tuple[str, list[tuple[str, float]]] | None:
        """The names of S and of each A, if a mass needs them and its drops are fixed."""
        items = self._without_fixed_tail(name, math.inf)[0]
        drops = [(undropped_name(item.mass), self._step(item)) for item in items if item.drops]
        fixed = [(name, drop) for name, drop in drops if drop is not None]
        if self._breaking_drop(items) is None or len(fixed) < len(drops):
            return None
        return undropped_name(items[-1].mass), fixed

    def scores(self, sums: np.ndarray) -> np.ndarray:
        """Of whole paths, in the objectives first asked for. Infinite where a mass is too low."""
        scores = np.array(
            [cost.of(sums) if cost else sums[k] for k, cost in enumerate(self._objective_costs)]
        )
        for cost, cap in self._capped:
            scores[:, cost.of(sums) > cap + 1e-12] = np.inf
        return scores


def _indexed_cost(
    total: str, drops: Sequence[tuple[str, float]], goals: list[Objective]
) -> _MassCost:
    """Any that the `goals` lack are added to them."""

    def index_of(name: str) -> int:
        goals.extend({Objective(name, False)}.difference(goals))
        return goals.index(Objective(name, False))

    return _MassCost(index_of(total), [(index_of(name), drop) for name, drop in drops])

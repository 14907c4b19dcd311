"""Turns masses into sums that a search can add up leg by leg.

The cost of a mass is its negative logarithm, which by the rocket equation is a sum over the burns.
A mass d that is dropped after the burns of several legs breaks that sum. Let S be the whole cost
and A the cost up to each drop, both as if nothing were dropped. The true cost is then S − log(1 − Σ
d·exp A), which rises with S and with each A. So a search takes those as its objectives, and picks
the best of the undominated paths.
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

_MIN_MASS = 1e-9  # A drop must leave this many kg.
_MOST_OBJECTIVES = 4


class _MassCost(NamedTuple):
    """The index of S among a search's sums, and the index of each A with its drop in kg."""

    total: int
    drops: list[tuple[int, float]]

    def of(self, sums: np.ndarray) -> np.ndarray:
        """The true cost of each path, from `sums` of shape (sums, paths)."""
        with np.errstate(over="ignore", divide="ignore"):
            lost = np.sum([drop * np.exp(sums[k]) for k, drop in self.drops], axis=0)
            return sums[self.total] - np.log1p(-np.minimum(lost, 1.0))


class Masses:
    """Rewrites a study's objectives and constraints on mass as sums, and scores paths from those.

    `spans` says whether a value of the graph belongs to no single stage or joint.
    """

    def __init__(self, study: Study, reader: TermReader, spans: Callable[[str], bool]) -> None:
        self._study, self._reader, self._spans = study, reader, spans
        self._sources, self._budget = study.graph.sources, study.additions.budget
        self._objective_costs: list[_MassCost | None] = []
        self._capped: list[tuple[_MassCost, float]] = []

    def cost(self, name: str, limit: float) -> tuple[str, float] | None:
        """Return the source of a mass's cost, and `limit` in kg as a limit on the mass so costed.

        Returns None if the output `name` is not a mass.
        """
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
        """A budget item's drop in kg, or its burn's log mass ratio; None if that varies."""
        return self._reader.constant(self._sources[step_name(item.name)])

    def _without_fixed_tail(self, name: str, limit: float) -> tuple[list[Item], float]:
        """List the budget items that lead to a mass, less the last ones that every tour shares.

        Also returns `limit`, carried back through the items that were left out.
        """
        items = self._budget.through(name) if self._budget else []
        while items and (step := self._step(items[-1])) is not None:
            limit = limit + step if items.pop().drops else limit * math.exp(min(step, 700.0))
        return items, limit

    def _breaking_drop(self, items: Sequence[Item]) -> Item | None:
        """The first drop, if any, from a mass that belongs to no single stage or joint."""
        drops = (item for item in items if item.drops)
        return next((item for item in drops if self._spans(self._sources[item.mass])), None)

    def as_sums(self, objectives: Sequence[Objective]) -> tuple[list[Objective], list[Constraint]]:
        """Return the objectives and constraints to search by, with S and each A for a broken sum.

        A constraint is added for each drop, so that it cannot take all the remaining mass.
        """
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
        """Name S, and each A with its drop, if fixed drops break the sum for this mass."""
        items = self._without_fixed_tail(name, math.inf)[0]
        drops = [(undropped_name(item.mass), self._step(item)) for item in items if item.drops]
        fixed = [(name, drop) for name, drop in drops if drop is not None]
        if self._breaking_drop(items) is None or len(fixed) < len(drops):
            return None
        return undropped_name(items[-1].mass), fixed

    def scores(self, sums: np.ndarray) -> np.ndarray:
        """Convert the sums of complete paths to the study's own objectives, with a row for each.

        A path whose mass is below a limit scores infinity.
        """
        scores = np.array(
            [cost.of(sums) if cost else sums[k] for k, cost in enumerate(self._objective_costs)]
        )
        for cost, cap in self._capped:
            scores[:, cost.of(sums) > cap + 1e-12] = np.inf
        return scores


def _indexed_cost(
    total: str, drops: Sequence[tuple[str, float]], goals: list[Objective]
) -> _MassCost:
    """Find S and each A among the `goals`, and append any that are missing."""

    def index_of(name: str) -> int:
        goals.extend({Objective(name, False)}.difference(goals))
        return goals.index(Objective(name, False))

    return _MassCost(index_of(total), [(index_of(name), drop) for name, drop in drops])

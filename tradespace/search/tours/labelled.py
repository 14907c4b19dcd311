"""Label setting on the arcs of one explicit tour, and recovery of the paths of chosen labels.

Labels hold no pointers to their successors. A path is recovered forwards, by following each arc
whose cost-to-go still lets the path end with the chosen sums.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tradespace.search.costs.chain import Chain
from tradespace.search.costs.coordinates import COST, Coordinates
from tradespace.search.costs.parts import ROUNDING, contribution
from tradespace.search.grouping import distinct, minimum_by, starts_of_runs
from tradespace.search.labelling.junctions import Junctions
from tradespace.search.labelling.labels import Labels, RowLabels
from tradespace.search.tours.arcs import Arcs, Places, best_successor, joint_evaluators, stage_pairs
from tradespace.search.tours.incumbents import Incumbents

# These bound the memory of path recovery: the pairs tested together, and the paths held at a stage.
_BATCH_PAIRS, _MAX_HELD_PATHS = 1 << 12, 1 << 19
_UNBOUNDED = -1e90  # This stands for a lower bound that is not known.


def slack(sums: np.ndarray) -> np.ndarray:
    """The most by which sums can differ when their terms are added in another order."""
    return ROUNDING + 1e-14 * np.minimum(np.abs(sums), 1e90)


@dataclass(frozen=True)
class Paths:
    """Paths from the departure to the end of an `arc`, with their `places` on the study's axes.

    `sums` has a row for each of the search's sums. Each path aims for one `goal`, and competes with
    the other paths of its `cell`.
    """

    goal: np.ndarray
    cell: np.ndarray
    arc: np.ndarray
    sums: np.ndarray
    places: Places

    def take(self, rows: np.ndarray) -> "Paths":
        places = {axis: each[rows] for axis, each in self.places.items()}
        return Paths(self.goal[rows], self.cell[rows], self.arc[rows], self.sums[:, rows], places)

    @classmethod
    def joined(cls, batches: Sequence["Paths"]) -> "Paths":
        names = "goal", "cell", "arc", "sums"
        goal, cell, arc, sums = (np.hstack([getattr(batch, n) for batch in batches]) for n in names)
        places = {a: np.hstack([batch.places[a] for batch in batches]) for a in batches[0].places}
        return cls(goal, cell, arc, sums, places)

    def cheapest(self, keys: Sequence[np.ndarray], count: int = 1) -> "Paths":
        """Keep the `count` cheapest with each set of keys. A tie goes by the grid's order."""
        ties = [self.places[axis] for axis in sorted(self.places)]
        order = np.lexsort([*keys, self.sums[0], *ties][::-1])
        starts = starts_of_runs([key[order] for key in keys])
        rank = np.arange(order.size) - np.flatnonzero(starts)[starts.cumsum() - 1]
        return self.take(order[rank < count])


class LabelledTour:
    """The `tables` of a tour's arcs, one for each stage, with the labels of every arc.

    A label is dropped if it must break a cap, or if an incumbent dominates it even after the
    cheapest path to its arc. Both tests use a lower bound on the cost so far. With `bounds_only`,
    which needs a single cost, no flyby is solved and each label is only a lower bound.
    """

    def __init__(
        self,
        chain: Chain,
        coordinates: Coordinates,
        tables: Sequence[Arcs],
        incumbents: Incumbents | None = None,
        bounds_only: bool = False,
    ) -> None:
        self._chain, self._coordinates, self.tables = chain, coordinates, tables
        self._bounds_only = bounds_only
        self._incumbents, self._joint_evaluators = incumbents, joint_evaluators(chain, tables)
        self._caps = coordinates.caps + slack(coordinates.caps)
        self._spent = self._spent_lower_bounds()
        self._early_until = coordinates.early_until(self._caps - self._spent[0])
        last = np.arange(tables[-1].node.size)
        self._labels = [Labels.of(last, np.zeros((last.size, len(coordinates.sums))), last.size)]
        for k in reversed(range(len(chain.joints))):
            self._labels.insert(0, self._labels_before(k, self._labels[0]))

    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """List each label of a first arc that meets every cap, as its arc and its whole sums."""
        arcs, labels = self._labels[0].of_arcs(np.arange(self.tables[0].node.size))
        rest = self._coordinates.matrix @ self._labels[0].values[labels].T
        sums = self._spent[0][:, arcs] + rest
        within = np.flatnonzero((sums <= np.minimum(self._coordinates.caps, 1e80)).all(axis=0))
        return arcs[within], sums[:, within]

    def _spent_lower_bounds(self) -> list[np.ndarray]:
        """Lower bounds on each sum up to the end of each arc. The first stage's are exact."""
        chain, tables, bounds = self._chain, self.tables, list[np.ndarray]()
        totals, pruning = self._coordinates.totals, bool(self._incumbents)
        for k, (stage, arcs) in enumerate(zip(chain.stages, tables, strict=True)):
            stage_bounds = np.array(
                [contribution(s, stage.part, arcs.values, arcs.node.size) for s in totals]
            )
            for total, row, before in zip(
                totals, stage_bounds, bounds[-1] if k else (), strict=False
            ):
                if chain.unbounded(k - 1, total) or not (pruning or total.cap < np.inf):
                    row[:] = _UNBOUNDED
                elif chain.stages[k - 1].incoming and total.burn_weight and pruning:
                    every, limit = np.arange(before.size), np.full(before.size, np.inf)
                    swept = stage_pairs(
                        chain, tables, k - 1, every, before, limit, row, total.burn_weight
                    )
                    row[:] = swept.lower_bounds()[1]
                else:
                    end_node = tables[k - 1].end_node
                    nodes = max(end_node.max(initial=0), arcs.node.max(initial=0)) + 1
                    row += minimum_by(end_node, before, nodes)[arcs.node]
            bounds.append(np.minimum(stage_bounds, 1e99))
        return bounds

    def _stage_costs(self, k: int) -> np.ndarray:
        """The amount that each arc of stage k adds to each coordinate."""
        arcs, part = self.tables[k], self._chain.stages[k].part
        return self._coordinates.added(self._chain, part, arcs.values, arcs.node.size)

    def _junctions(self, k: int, rows: np.ndarray, after: Labels) -> Junctions:
        """The junctions after some arcs of stage k. A pair's cost includes its second arc's."""
        chain, cost, arc_costs = self._chain, self._coordinates.sums[COST], self._stage_costs(k + 1)
        cost_to_go, zeros = arc_costs[COST] + after.minimum(COST), np.zeros(rows.size)
        candidates = stage_pairs(
            chain, self.tables, k, rows, zeros, zeros, cost_to_go, max(cost.burn_weight, 0.0)
        )
        added = partial(self._pair_costs, k, rows, arc_costs)
        return Junctions(candidates, added, after, not chain.unbounded(k, cost))

    def _pair_costs(
        self, k: int, rows: np.ndarray, arc_costs: np.ndarray, row: np.ndarray, arc: np.ndarray
    ) -> np.ndarray:
        """The amount that joint k and the next arc add to each coordinate, for some pairs."""
        allowed, values = self._joint_evaluators[k].evaluate(rows[row], arc)
        added = self._coordinates.added(self._chain, self._chain.joints[k].part, values, row.size)
        added += arc_costs[:, arc]
        added[COST, ~allowed] = np.nan
        return added

    def _is_free(self, k: int) -> bool:
        """Whether joint k costs nothing, so that what follows an arc depends on its date alone."""
        return not (self._chain.joints[k].part.wanted or self._chain.stages[k].incoming)

    def _labels_before(self, k: int, after: Labels) -> Labels:
        """Label the arcs of stage k, from the labels of stage k + 1."""
        coordinates, (arcs, following) = self._coordinates, self.tables[k : k + 2]
        cost_to_go = self._stage_costs(k + 1) + [
            after.minimum(c) for c in range(len(coordinates.sums))
        ]
        cost_to_go = np.array([best_successor(arcs, following, each) for each in cost_to_go])
        live = rows = np.flatnonzero(cost_to_go[COST] < np.inf)
        if self._is_free(k) and coordinates.is_scalar:
            return Labels.of(rows, cost_to_go[:, rows].T, arcs.node.size)
        if self._bounds_only:
            pairs = self._junctions(k, rows, after).pairs._replace(limit=np.full(rows.size, np.inf))
            bounds = pairs.lower_bounds()[0]
            live, values = rows[bounds < np.inf], np.zeros((len(coordinates.sums), rows.size))
            values[COST] = bounds
            return Labels.of(live, values[:, bounds < np.inf].T, arcs.node.size)
        spent = self._spent[k][:, rows]
        if self._is_free(k):  # One arc stands for all those that end on its date.
            firsts, group = distinct([arcs.end_node[rows]])
            rows, spent = rows[firsts], np.array([minimum_by(group, s, firsts.size) for s in spent])
        ceilings = np.repeat(self._caps, rows.size, axis=1)
        if self._incumbents:
            ideal = spent + coordinates.matrix @ cost_to_go[:, rows]
            unbounded = [self._chain.unbounded(k, each) for each in coordinates.totals]
            ideal[(coordinates.matrix < 0.0).any(axis=1) | np.array(unbounded)] = _UNBOUNDED
            self._incumbents.tighten(ceilings, ideal)
        allowances, kept = coordinates.allowances(ceilings - spent), []
        for batch in self._junctions(k, rows, after).labels(
            coordinates, allowances, self._early_until
        ):
            if self._incumbents:
                bounds = spent[:, batch.row] + coordinates.matrix @ batch.values.T
                batch = batch.take(self._incumbents.undominated(bounds))
            kept.append(batch)
        owners, values, _ = RowLabels.joined(kept, len(coordinates.sums))
        if self._is_free(k):
            owners, shared = Labels.of(owners, values, rows.size).of_arcs(group)
            values = values[shared]
        return Labels.of(live[owners], values, arcs.node.size)

    def tables_within(self, ceilings: np.ndarray) -> list[Arcs]:
        """Keep the arcs of every path whose one sum may be within its first arc's ceiling.

        The list is empty if there is no such path.
        """
        chain, (total,), tables = self._chain, self._coordinates.totals, []
        excess, rows = self._spent[0][0] - ceilings, np.zeros(0, int)
        for k, (arcs, labels) in enumerate(zip(self.tables, self._labels, strict=True)):
            to_go = labels.minimum(COST)
            if k and chain.unbounded(k - 1, total):
                excess = np.full(to_go.size, _UNBOUNDED)
            elif k:
                arc_costs = contribution(total, chain.stages[k].part, arcs.values, to_go.size)
                limit, weight = np.zeros(rows.size), total.burn_weight
                candidates = stage_pairs(
                    chain, self.tables, k - 1, rows, excess[rows], limit, arc_costs + to_go, weight
                )
                excess = candidates.lower_bounds()[1] - np.minimum(to_go, 1e99)
            if not (rows := np.flatnonzero(np.minimum(excess, 1e99) + to_go <= ROUNDING)).size:
                return []
            tables.append(arcs.take(rows))
        return tables

    def paths(
        self, arcs: np.ndarray, goals: np.ndarray, cells: np.ndarray | None = None
    ) -> Iterator[Paths]:
        """Recover the paths that start on these arcs and end with these sums of the objectives.

        Every tie is listed, unless the goals are given `cells`. Then only the cheapest goes on, of
        the paths of one cell that meet on an arc.
        """
        numbers, ceilings = np.arange(arcs.size), np.repeat(self._caps, arcs.size, axis=1)
        objective_ceilings = ceilings[: len(goals)]
        np.minimum(objective_ceilings, goals + 2.0 * slack(goals), out=objective_ceilings)
        spent, places = self._spent[0][:, arcs], self.tables[0].take(arcs).places
        first = Paths(numbers, numbers if cells is None else cells, arcs, spent, places)
        return self._completed(0, first, ceilings, cells is not None)

    def _completed(
        self, k: int, paths: Paths, ceilings: np.ndarray, merging: bool
    ) -> Iterator[Paths]:
        """Extend paths from stage k to the arrival, depth first to bound the memory."""
        if k == len(self._joint_evaluators):
            yield from [paths] * bool(paths.arc.size)
            return
        held: list[Paths] = []
        for longer in self._extended(k, paths, ceilings):
            held.append(longer)
            if sum(each.arc.size for each in held) > (_MAX_HELD_PATHS if merging else 0):
                held = [self._merged(k + 1, held) if merging else longer]
                if not merging or held[0].arc.size > _MAX_HELD_PATHS // 2:
                    yield from self._completed(k + 1, held.pop(), ceilings, merging)
        if held and merging:
            yield from self._completed(k + 1, self._merged(k + 1, held), ceilings, merging)

    def _merged(self, k: int, batches: Sequence[Paths]) -> Paths:
        """Keep each cell's cheapest path, among those at stage k that have the same future."""
        paths, is_last = Paths.joined(batches), k == len(self._joint_evaluators)
        by_date = not is_last and self._is_free(k)
        future = self.tables[k].end_node[paths.arc] if by_date else paths.arc
        return paths.cheapest([paths.cell, future])

    def _extended(self, k: int, paths: Paths, ceilings: np.ndarray) -> Iterator[Paths]:
        """Add each arc that has a label with which a path can still meet its goal."""
        matrix, after, arcs = self._coordinates.matrix, self._labels[k + 1], self.tables[k + 1]
        headroom = ceilings[:, paths.goal] - paths.sums
        allowance = self._coordinates.allowances(headroom)[COST]
        for row, arc, added in self._junctions(k, paths.arc, after).evaluated_pairs(allowance):
            for batch in np.array_split(np.arange(row.size), math.ceil(row.size / _BATCH_PAIRS)):
                pair, label = after.of_arcs(arc[batch])
                pair = batch[pair]
                rest = matrix @ (added[:, pair] + after.values[label].T)
                pair = np.unique(pair[(rest <= headroom[:, row[pair]]).all(axis=0)])
                shorter, options = paths.take(row[pair]), self._chain.stages[k + 1].options
                places = shorter.places | {axis: arcs.places[axis][arc[pair]] for axis in options}
                sums = shorter.sums + matrix @ added[:, pair]
                yield Paths(shorter.goal, shorter.cell, arc[pair], sums, places)

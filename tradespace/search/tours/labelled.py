"""Label setting on the arcs of one explicit tour, and the routes that reach chosen labels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tradespace.search.costs.chain import Chain
from tradespace.search.costs.coordinates import COST, Coordinates
from tradespace.search.costs.parts import ROUNDING, share
from tradespace.search.grouping import distinct, least_by, starts_of_runs
from tradespace.search.labelling.junctions import Junctions
from tradespace.search.labelling.labels import Kept, Labels
from tradespace.search.tours.arcs import Arcs, Places, by_node, joinings, pairs
from tradespace.search.tours.incumbents import Incumbents

_AT_ONCE, _MOST_HELD = 1 << 12, 1 << 19  # routes that are extended together, and held for a stage
_UNBOUNDED = -1e90  # stands for a lower bound that is not known


def slack(sums: np.ndarray) -> np.ndarray:
    """The most by which sums can differ when their terms are added in another order."""
    return ROUNDING + 1e-14 * np.minimum(np.abs(sums), 1e90)


@dataclass(frozen=True)
class Routes:
    """Routes from the departure to the end of an `arc`, with their `places` on the study's axes.

    `sums` has a row for each of the search's sums. Each route aims for one `goal`, and competes
    with the other routes of its `cell`.
    """

    goal: np.ndarray
    cell: np.ndarray
    arc: np.ndarray
    sums: np.ndarray
    places: Places

    def take(self, rows: np.ndarray) -> "Routes":
        places = {axis: each[rows] for axis, each in self.places.items()}
        return Routes(self.goal[rows], self.cell[rows], self.arc[rows], self.sums[:, rows], places)

    @classmethod
    def joined(cls, some: Sequence["Routes"]) -> "Routes":
        names = "goal", "cell", "arc", "sums"
        goal, cell, arc, sums = (np.hstack([getattr(each, n) for each in some]) for n in names)
        places = {a: np.hstack([each.places[a] for each in some]) for a in some[0].places}
        return cls(goal, cell, arc, sums, places)

    def leaders(self, keys: Sequence[np.ndarray], count: int = 1) -> "Routes":
        """Keep the `count` cheapest with each set of keys. A tie goes by the grid's order."""
        ties = [self.places[axis] for axis in sorted(self.places)]
        order = np.lexsort([*keys, self.sums[0], *ties][::-1])
        starts = starts_of_runs([key[order] for key in keys])
        rank = np.arange(order.size) - np.flatnonzero(starts)[starts.cumsum() - 1]
        return self.take(order[rank < count])


class LabelledTour:
    """The `tables` of a tour's arcs, one for each stage, with the labels of every arc.

    Labels that break a cap are dropped. So are those that the `incumbents` dominate, whatever came
    before them.
    """

    def __init__(
        self,
        chain: Chain,
        coordinates: Coordinates,
        tables: Sequence[Arcs],
        incumbents: Incumbents | None = None,
    ) -> None:
        self._chain, self._coordinates, self.tables = chain, coordinates, tables
        self._incumbents, self._joinings = incumbents, joinings(chain, tables)
        self._caps = coordinates.caps + slack(coordinates.caps)
        self._spent = self._least_spent()
        self._early = coordinates.early_until(self._caps - self._spent[0])
        last = np.arange(tables[-1].node.size)
        self._labels = [Labels.of(last, np.zeros((last.size, len(coordinates.sums))), last.size)]
        for k in reversed(range(len(chain.joints))):
            self._labels.insert(0, self._labels_before(k, self._labels[0]))

    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """List each label of a first arc that meets every cap, as its arc and its whole sums."""
        arcs, labels = self._labels[0].spread(np.arange(self.tables[0].node.size))
        rest = self._coordinates.matrix @ self._labels[0].values[labels].T
        sums = self._spent[0][:, arcs] + rest
        within = np.flatnonzero((sums <= np.minimum(self._coordinates.caps, 1e80)).all(axis=0))
        return arcs[within], sums[:, within]

    def _least_spent(self) -> list[np.ndarray]:
        """Lower bounds on each sum up to the end of each arc. The first stage's are exact."""
        chain, tables, found = self._chain, self.tables, list[np.ndarray]()
        totals, pruning = self._coordinates.totals, bool(self._incumbents)
        for k, (stage, arcs) in enumerate(zip(chain.stages, tables, strict=True)):
            own = np.array([share(s, stage.own, arcs.values, arcs.node.size) for s in totals])
            for total, row, before in zip(totals, own, found[-1] if k else (), strict=False):
                if chain.unbounded(k - 1, total) or not (pruning or total.cap < np.inf):
                    row[:] = _UNBOUNDED
                elif chain.stages[k - 1].meeting and total.weight and pruning:
                    every, limit = np.arange(before.size), np.full(before.size, np.inf)
                    swept = pairs(chain, tables, k - 1, every, before, limit, row, total.weight)
                    row[:] = swept.least()[1]
                else:
                    reaches = tables[k - 1].reaches
                    nodes = max(reaches.max(initial=0), arcs.node.max(initial=0)) + 1
                    row += least_by(reaches, before, nodes)[arcs.node]
            found.append(np.minimum(own, 1e99))
        return found

    def _stage_costs(self, k: int) -> np.ndarray:
        arcs, part = self.tables[k], self._chain.stages[k].own
        return self._coordinates.added(self._chain, part, arcs.values, arcs.node.size)

    def _junctions(self, k: int, rows: np.ndarray, after: Labels) -> Junctions:
        """The junctions after some arcs of stage k. A pair's cost includes its second arc's."""
        chain, cost, own = self._chain, self._coordinates.sums[COST], self._stage_costs(k + 1)
        ahead, nothing = own[COST] + after.least(COST), np.zeros(rows.size)
        found = pairs(chain, self.tables, k, rows, nothing, nothing, ahead, max(cost.weight, 0.0))
        added = partial(self._pair_costs, k, rows, own)
        return Junctions(found, added, after, not chain.unbounded(k, cost))

    def _pair_costs(
        self, k: int, rows: np.ndarray, own: np.ndarray, row: np.ndarray, arc: np.ndarray
    ) -> np.ndarray:
        allowed, values = self._joinings[k].evaluate(rows[row], arc)
        added = self._coordinates.added(self._chain, self._chain.joints[k].own, values, row.size)
        added += own[:, arc]
        added[COST, ~allowed] = np.nan
        return added

    def _is_free(self, k: int) -> bool:
        """Whether joint k costs nothing, so that what follows an arc depends on its date alone."""
        return not (self._chain.joints[k].own.wanted or self._chain.stages[k].meeting)

    def _labels_before(self, k: int, after: Labels) -> Labels:
        coordinates, (arcs, following) = self._coordinates, self.tables[k : k + 2]
        ahead = self._stage_costs(k + 1) + [after.least(c) for c in range(len(coordinates.sums))]
        ahead = np.array([by_node(arcs, following, each) for each in ahead])
        every = rows = np.flatnonzero(ahead[COST] < np.inf)
        if self._is_free(k) and coordinates.is_scalar:
            return Labels.of(rows, ahead[:, rows].T, arcs.node.size)
        spent = self._spent[k][:, rows]
        if self._is_free(k):  # one arc stands for all those that end on its date
            firsts, group = distinct([arcs.reaches[rows]])
            rows, spent = rows[firsts], np.array([least_by(group, s, firsts.size) for s in spent])
        ceilings = np.repeat(self._caps, rows.size, axis=1)
        if self._incumbents:
            ideal = spent + coordinates.matrix @ ahead[:, rows]
            unbounded = [self._chain.unbounded(k, each) for each in coordinates.totals]
            ideal[(coordinates.matrix < 0.0).any(axis=1) | np.array(unbounded)] = _UNBOUNDED
            self._incumbents.lower(ceilings, ideal)
        allowances, kept = coordinates.allowances(ceilings - spent), []
        for found in self._junctions(k, rows, after).labels(coordinates, allowances, self._early):
            if self._incumbents:
                least = spent[:, found.row] + coordinates.matrix @ found.values.T
                found = found.take(self._incumbents.undominated(least))
            kept.append(found)
        owners, values, _ = Kept.joined(kept, len(coordinates.sums))
        if self._is_free(k):
            owners, shared = Labels.of(owners, values, rows.size).spread(group)
            values = values[shared]
        return Labels.of(every[owners], values, arcs.node.size)

    def tables_within(self, ceilings: np.ndarray) -> list[Arcs]:
        """Keep the arcs of every route whose one sum may be within its first arc's ceiling.

        The list is empty if there is no such route.
        """
        chain, (total,), tables = self._chain, self._coordinates.totals, []
        excess, rows = self._spent[0][0] - ceilings, np.zeros(0, int)
        for k, (arcs, labels) in enumerate(zip(self.tables, self._labels, strict=True)):
            rest = labels.least(COST)
            if k and chain.unbounded(k - 1, total):
                excess = np.full(rest.size, _UNBOUNDED)
            elif k:
                own = share(total, chain.stages[k].own, arcs.values, rest.size)
                limit, weight = np.zeros(rows.size), total.weight
                found = pairs(
                    chain, self.tables, k - 1, rows, excess[rows], limit, own + rest, weight
                )
                excess = found.least()[1] - np.minimum(rest, 1e99)
            if not (rows := np.flatnonzero(np.minimum(excess, 1e99) + rest <= ROUNDING)).size:
                return []
            tables.append(arcs.take(rows))
        return tables

    def routes(
        self, arcs: np.ndarray, goals: np.ndarray, cells: np.ndarray | None = None
    ) -> Iterator[Routes]:
        """Recover the routes that start on these arcs and end with these sums of the objectives.

        Every tie is listed, unless the goals are given `cells`. Then the routes of one cell that
        meet on an arc go on as one.
        """
        numbers, ceilings = np.arange(arcs.size), np.repeat(self._caps, arcs.size, axis=1)
        own = ceilings[: len(goals)]
        np.minimum(own, goals + 2.0 * slack(goals), out=own)
        spent, places = self._spent[0][:, arcs], self.tables[0].take(arcs).places
        first = Routes(numbers, numbers if cells is None else cells, arcs, spent, places)
        return self._completed(0, first, ceilings, cells is not None)

    def _completed(
        self, k: int, routes: Routes, ceilings: np.ndarray, merging: bool
    ) -> Iterator[Routes]:
        """Extend routes from stage k to the arrival, depth first to bound the memory."""
        if k == len(self._joinings):
            yield from [routes] * bool(routes.arc.size)
            return
        held: list[Routes] = []
        for longer in self._extended(k, routes, ceilings):
            held.append(longer)
            if sum(each.arc.size for each in held) > (_MOST_HELD if merging else 0):
                held = [self._merged(k + 1, held) if merging else longer]
                if not merging or held[0].arc.size > _MOST_HELD // 2:
                    yield from self._completed(k + 1, held.pop(), ceilings, merging)
        if held and merging:
            yield from self._completed(k + 1, self._merged(k + 1, held), ceilings, merging)

    def _merged(self, k: int, batches: Sequence[Routes]) -> Routes:
        routes, is_last = Routes.joined(batches), k == len(self._joinings)
        by_date = not is_last and self._is_free(k)
        future = self.tables[k].reaches[routes.arc] if by_date else routes.arc
        return routes.leaders([routes.cell, future])

    def _extended(self, k: int, routes: Routes, ceilings: np.ndarray) -> Iterator[Routes]:
        """Add each arc that has a label with which a route can still meet its goal."""
        matrix, after, arcs = self._coordinates.matrix, self._labels[k + 1], self.tables[k + 1]
        room = ceilings[:, routes.goal] - routes.sums
        allowance = self._coordinates.allowances(room)[COST]
        for row, arc, added in self._junctions(k, routes.arc, after).offers(allowance):
            for some in np.array_split(np.arange(row.size), math.ceil(row.size / _AT_ONCE)):
                pair, label = after.spread(arc[some])
                pair = some[pair]
                rest = matrix @ (added[:, pair] + after.values[label].T)
                pair = np.unique(pair[(rest <= room[:, row[pair]]).all(axis=0)])
                shorter, options = routes.take(row[pair]), self._chain.stages[k + 1].options
                places = shorter.places | {axis: arcs.places[axis][arc[pair]] for axis in options}
                sums = shorter.sums + matrix @ added[:, pair]
                yield Routes(shorter.goal, shorter.cell, arc[pair], sums, places)

"""`pareto` on a tour, without pricing every cell.

Going backwards, each arc keeps its undominated ways on, less those that a known tour beats whatever
came before. The first stage's give the front's values, and every path that meets one is then grown.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tradespace.engine.pareto.front import Front, front_of, joined
from tradespace.engine.pareto.nondominated import front_among
from tradespace.engine.tiling import Box, Tiling
from tradespace.native.runtime.program import compiled
from tradespace.native.runtime.schedule import Arrays
from tradespace.native.tracing.graph import Graph
from tradespace.reading import limits
from tradespace.search.costs.chain import Chain
from tradespace.search.costs.coordinates import COST, Coordinates
from tradespace.search.costs.parts import ROUNDING, share
from tradespace.search.costs.terms import UnsearchableError
from tradespace.search.grouping import least_by
from tradespace.search.labelling.labels import Kept, Labels, Offers, absorb, undominated
from tradespace.search.scoring import Judge
from tradespace.search.tours.arcs import Arcs, by_node, joinings, lay, pairs, places_in
from tradespace.search.tours.paths import Paths
from tradespace.search.tours.work import Workload
from tradespace.study.study import Pareto, Study

_STRIDE, _LONG_AXIS = 3, 12  # a first search takes every third value of each long axis
_FEW_ARCS = 20_000  # that need no first search
_RIVALS = 32  # of the known tours, where there are not two objectives
_PATHS = 1 << 12  # grown at once


class FrontByPlaces(Front):
    """Its findings have a row of `index` for each axis, since cells may be too many to number."""

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto, pareto.over)
        self._judge = Judge(study, graph, len(pareto.objectives))

    def _nothing(self) -> Arrays:
        index = np.empty((len(self.shape), 0), np.int64)
        return {"scores": np.empty((len(self._scores), 0)), "index": index}

    def _judged(self, index: np.ndarray) -> Arrays:
        scores = self._judge.scores(self.inputs.at(dict(enumerate(index))), index.shape[1])
        feasible = (scores < np.inf).all(axis=0)
        return {"scores": scores[:, feasible], "index": index[:, feasible]}

    def _findings(self, *lots: Arrays) -> Arrays:
        front = front_of(joined(lots))
        return front | {"sorted_out": np.array([front["scores"].shape[1]])}

    def _places_of(self, index: np.ndarray) -> Sequence[np.ndarray]:
        return list(index)


class TourFront(FrontByPlaces):
    bytes_a_cell = 300

    def __init__(self, study: Study, graph: Graph, pareto: Pareto) -> None:
        super().__init__(study, graph, pareto)
        varying = [axis for axis, size in enumerate(self.shape) if size > 1]
        self._chain = chain = Chain(study, pareto.objectives, varying)
        if chain.unchecked and study.cells <= limits.TOUR_CELLS:
            raise UnsearchableError(f"{chain.unchecked[0]} depends on legs that are not neighbours")
        self._work = Workload(study, chain, list(self.shape))
        self.tile_cells, self.work_text = self._work.tile_cells, self._work.text

    def compile(self) -> None:
        self._chain.compile()
        self._judge.schedule.compile()
        compiled(absorb)

    def tilings(
        self, shape: tuple[int, ...], most_rows: int, cells: int | None
    ) -> tuple[Tiling, Tiling]:
        steps, tasks = list(self.shape), self._work.worthwhile_tasks()
        if (axis := self._work.axis) is not None:
            steps[axis] = -(-steps[axis] // (-(-self.points // cells) if cells else tasks))
        return Tiling(shape, shape), Tiling(self.shape, tuple(steps))

    def run(self, cells: Box, points: Box) -> Arrays:
        front = self._findings(self._nothing())
        known = np.empty((self._chain.objectives, 0))
        for box in self._work.held(points):
            if not (tables := lay(self.study, self._chain, box)):
                continue
            if sum(each.node.size for each in tables) > _FEW_ARCS:
                known = _Search(self._chain, _thinned(tables, box), known).known
            search = _Search(self._chain, tables, known)
            for found in search.paths():
                paths = found.take(
                    np.flatnonzero(self._chain.masses.scores(found.sums).max(axis=0) < np.inf)
                )
                places = places_in(box, paths.places, paths.cell.size)
                front = self._findings(front, self._judged(np.array([*places.values()])))
            known = search.known
        return front


def _thinned(tables: Sequence[Arcs], box: Box) -> list[Arcs]:
    def kept(arcs: Arcs) -> np.ndarray:
        long = (each for axis, each in arcs.places.items() if len(box[axis]) >= _LONG_AXIS)
        return np.flatnonzero(sum((each % _STRIDE for each in long), 0 * arcs.node) == 0)

    return [arcs.take(kept(arcs)) for arcs in tables]


def _slack(sums: np.ndarray) -> np.ndarray:
    """By which sums that were added in another order may differ."""
    return ROUNDING + 1e-14 * np.minimum(np.abs(sums), 1e90)


class _Search:
    """`known` has the objectives' sums of a front of real tours, and gains these tables' too."""

    def __init__(self, chain: Chain, tables: Sequence[Arcs], known: np.ndarray) -> None:
        self._chain, self._tables, self._count = chain, tables, chain.objectives
        self._coordinates = coordinates = Coordinates(chain)
        self._caps = coordinates.caps + _slack(coordinates.caps)
        self._rivals = (known + 4.0 * _slack(known))[:, np.argsort(known[0])]  # a tie must stay
        self._joinings = joinings(chain, tables)
        self._spent = self._least_spent()
        self._early = coordinates.early_until(self._caps - self._spent[0])
        last = np.arange(tables[-1].node.size)
        self._labels = [Labels.of(last, np.zeros((last.size, len(coordinates.sums))), last.size)]
        for k in reversed(range(len(chain.joints))):
            self._labels.insert(0, self._labels_before(k, self._labels[0]))
        arcs, labels = self._labels[0].spread(np.arange(tables[0].node.size))
        sums = self._spent[0][:, arcs] + coordinates.matrix @ self._labels[0].values[labels].T
        within = np.flatnonzero((sums <= np.minimum(coordinates.caps, 1e80)).all(axis=0))
        arcs, sums = arcs[within], sums[: self._count, within]
        best = front_among(np.rint(sums / ROUNDING))
        goals = np.unique(np.vstack([arcs[best], sums[:, best]]), axis=1)
        self._first_arcs, self._goals = goals[0].astype(np.int64), goals[1:]
        known = np.hstack([known, self._goals])
        self.known = known[:, front_among(known)]

    def _least_spent(self) -> list[np.ndarray]:
        """On each sum, to the end of each arc of each stage. The first stage's are exact."""
        chain, tables, found = self._chain, self._tables, list[np.ndarray]()
        for k, (stage, arcs) in enumerate(zip(chain.stages, tables, strict=True)):
            own = np.array([share(s, stage.own, arcs.values, arcs.node.size) for s in chain.sums])
            for total, row, before in zip(chain.sums, own, found[-1] if k else (), strict=False):
                reaches, every = tables[k - 1].reaches, np.arange(before.size)
                if chain.unbounded(k - 1, total):
                    row[:] = -1e90
                elif chain.stages[k - 1].meeting and total.weight and self._rivals.size:
                    limit = np.full(before.size, np.inf)
                    row[:] = pairs(
                        chain, tables, k - 1, every, before, limit, row, total.weight
                    ).least()[1]
                else:
                    nodes = max(reaches.max(initial=0), arcs.node.max(initial=0)) + 1
                    row += least_by(reaches, before, nodes)[arcs.node]
            found.append(np.minimum(own, 1e99))
        return found

    def _own(self, k: int) -> np.ndarray:
        arcs = self._tables[k]
        part = self._chain.stages[k].own
        return self._coordinates.added(self._chain, part, arcs.values, arcs.node.size)

    def _offers(
        self, k: int, arcs: np.ndarray, allowance: np.ndarray, after: Labels
    ) -> Iterator[Offers]:
        """From these arcs of stage k. What a pair adds includes the next stage's own share."""
        chain, cost, own = self._chain, self._coordinates.sums[COST], self._own(k + 1)
        limit = np.full(arcs.size, np.inf) if chain.unbounded(k, cost) else allowance
        ahead, weight = own[COST] + after.least(COST), max(cost.weight, 0.0)
        found = pairs(chain, self._tables, k, arcs, np.zeros(arcs.size), limit, ahead, weight)
        for row, arc in found.listed():
            allowed, values = self._joinings[k].priced(arcs[row], arc)
            added = self._coordinates.added(chain, chain.joints[k].own, values, row.size)
            added += own[:, arc]
            added[COST, ~allowed] = np.nan
            yield row, arc, added

    def _labels_before(self, k: int, after: Labels) -> Labels:
        coordinates, (arcs, following) = self._coordinates, self._tables[k : k + 2]
        ahead = self._own(k + 1) + [after.least(c) for c in range(len(coordinates.sums))]
        ahead = np.array([by_node(arcs, following, each) for each in ahead])
        rows = np.flatnonzero(ahead[COST] < np.inf)
        spent = self._spent[k][:, rows]
        ideal = spent + coordinates.matrix @ ahead[:, rows]
        unbounded = np.array([self._chain.unbounded(k, each) for each in self._chain.sums])
        ideal[(coordinates.matrix < 0.0).any(axis=1) | unbounded] = -1e90
        allowances = coordinates.allowances(self._ceilings(ideal) - spent)
        kept = []
        for offers in self._offers(k, rows, allowances[COST], after):
            found = undominated(offers, after, allowances, self._early)
            least = spent[: self._count, found.row]
            least += coordinates.matrix[: self._count] @ found.values.T
            kept.append(found.take(self._unbeaten(least)))
        found = Kept.joined(kept, len(coordinates.sums))
        return Labels.of(rows[found.row], found.values, arcs.node.size)

    def _unbeaten(self, scores: np.ndarray) -> np.ndarray:
        if self._count == 2:
            return np.flatnonzero(scores[1] <= self._beaten_above(1, scores[0]))
        beaten = np.zeros(scores.shape[1], bool)
        for rival in self._rivals.T[:: self._rivals.shape[1] // _RIVALS + 1]:
            beaten |= (rival[:, None] < scores).all(axis=0)
        return np.flatnonzero(~beaten)

    def _beaten_above(self, own: int, other: np.ndarray) -> np.ndarray:
        """In one of two objectives, given the other."""
        rivals = self._rivals[:, :: 1 if own else -1]
        return np.append(np.inf, rivals[own])[np.searchsorted(rivals[1 - own], other)]

    def _ceilings(self, ideal: np.ndarray) -> np.ndarray:
        """What each sum must be within, for paths that can do no better than these."""
        found = np.repeat(self._caps, ideal.shape[1], axis=1)
        for own in (0, 1) if self._count == 2 else ():
            np.minimum(found[own], self._beaten_above(own, ideal[1 - own]), out=found[own])
        return found

    def paths(self) -> Iterator[Paths]:
        """All that meet a value of the front. Each has that goal as its `cell`."""
        first = self._tables[0].take(self._first_arcs)
        goals, spent = np.arange(first.node.size), self._spent[0][:, self._first_arcs]
        ceilings = np.repeat(self._caps, goals.size, axis=1)
        own = ceilings[: self._count]
        np.minimum(own, self._goals + 2.0 * _slack(self._goals), out=own)
        return self._grown(0, Paths(goals, self._first_arcs, spent, first.places), ceilings)

    def _grown(self, k: int, paths: Paths, ceilings: np.ndarray) -> Iterator[Paths]:
        if k == len(self._joinings):
            yield from [paths] * bool(paths.arc.size)
            return
        matrix, after, arcs = self._coordinates.matrix, self._labels[k + 1], self._tables[k + 1]
        room = ceilings[:, paths.cell] - paths.sums
        allowance = self._coordinates.allowances(room)[COST]
        for row, arc, added in self._offers(k, paths.arc, allowance, after):
            for some in np.array_split(np.arange(row.size), math.ceil(row.size / _PATHS)):
                pair, label = after.spread(arc[some])
                pair = some[pair]
                rest = matrix @ (added[:, pair] + after.values[label].T)
                pair = np.unique(pair[(rest <= room[:, row[pair]]).all(axis=0)])
                places = {axis: each[row[pair]] for axis, each in paths.places.items()}
                options = self._chain.stages[k + 1].options
                places |= {axis: arcs.places[axis][arc[pair]] for axis in options}
                sums = paths.sums[:, row[pair]] + matrix @ added[:, pair]
                longer = Paths(paths.cell[row[pair]], arc[pair], sums, places)
                yield from self._grown(k + 1, longer, ceilings)

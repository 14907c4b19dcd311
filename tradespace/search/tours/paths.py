"""The best whole path through the tables of arcs, for each cell of the result.

A pass backwards finds the least that the objective can still cost from each arc. Paths then grow
forwards, and only while they can end within a margin of their cell's least. Where a cap on another
sum rules all of those out, the margin is widened, in the end without limit. Where a drop
makes a path cost more than its sum (see `masses`), it is widened until no path beyond can win.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tradespace.search.costs.chain import Chain
from tradespace.search.costs.parts import ROUNDING, share
from tradespace.search.grouping import least_by, starts_of_runs
from tradespace.search.tours.arcs import Arcs, Places, by_node, joinings, pairs

_MARGINS = (0.0, 0.001, 0.004, 0.016, 0.06, 0.25, 1.0, np.inf)  # of the least, or of 1 if more
_FIRST_LOOK = 0.05  # above a row's lower bound, within which its best pair usually lies
_MOST_PATHS = 1 << 19  # held at each stage
_RIVALS = 4  # of each cell's best, judged at once


@dataclass(frozen=True)
class Paths:
    """Each has come to the end of an `arc`. `sums` has a row for each of the chain's."""

    cell: np.ndarray
    arc: np.ndarray
    sums: np.ndarray
    places: Places

    def take(self, rows: np.ndarray) -> "Paths":
        places = {axis: each[rows] for axis, each in self.places.items()}
        return Paths(self.cell[rows], self.arc[rows], self.sums[:, rows], places)

    @classmethod
    def joined(cls, some: Sequence["Paths"]) -> "Paths":
        return cls(
            np.concatenate([each.cell for each in some]),
            np.concatenate([each.arc for each in some]),
            np.hstack([each.sums for each in some]),
            {a: np.concatenate([each.places[a] for each in some]) for a in some[0].places},
        )

    def ranked(self, keys: Sequence[np.ndarray]) -> tuple["Paths", np.ndarray]:
        """In groups of equal keys, each with its best first, and a tie in the grid's order. Also
        which start a group."""
        ties = [self.places[axis] for axis in sorted(self.places)]
        order = np.lexsort([*keys, self.sums[0], *ties][::-1])
        return self.take(order), starts_of_runs([key[order] for key in keys])


# It keeps any that is best so far, and says which are feasible.
Judging = Callable[[Paths], np.ndarray]


class Finder:
    def __init__(self, chain: Chain, tables: Sequence[Arcs], judge: Judging) -> None:
        self._chain, self._tables, self._judge = chain, tables, judge
        self._joinings = joinings(chain, tables)
        self._own = [
            np.array([share(each, stage.own, arcs.values, arcs.node.size) for each in chain.sums])
            for stage, arcs in zip(chain.stages, tables, strict=True)
        ]
        self._caps = np.array([each.cap + ROUNDING for each in chain.sums])[:, None]
        self._beyond = [np.zeros_like(self._own[-1])]
        for k in reversed(range(len(tables) - 1)):
            ahead = self._own[k + 1] + self._beyond[0]
            bounds = (self._least(k, index, each) for index, each in enumerate(ahead))
            self._beyond.insert(0, np.array(list(bounds)))

    def run(self, cells: np.ndarray, count: int) -> None:
        """`cells` has that of each arc of the first stage."""
        first = Paths(cells, np.arange(cells.size), self._own[0], self._tables[0].places)
        first = first.take(np.flatnonzero(self._hopeful(0, first)))
        least = least_by(first.cell, first.sums[0] + self._beyond[0][0, first.arc], count)
        unsolved, cap = least < np.inf, self._chain.sums[0].cap
        best, excess = np.full(count, np.inf), self._least_excess(first, count)
        for margin in _MARGINS:
            limits = np.full(count, -np.inf)
            widened = least[unsolved] + (margin + ROUNDING) * np.maximum(abs(least[unsolved]), 1.0)
            enough = best[unsolved] - excess[unsolved] + ROUNDING
            limits[unsolved] = np.minimum(np.where(enough < np.inf, enough, widened), cap)
            within = first.sums[0] + self._beyond[0][0, first.arc] <= limits[first.cell] + ROUNDING
            for whole in self._grown(0, first.take(np.flatnonzero(within)), limits):
                np.minimum.at(best, *self._settle(whole))
            if not (
                unsolved := unsolved & (limits < np.minimum(cap, best - excess - ROUNDING))
            ).any():
                break

    def _least_excess(self, first: Paths, count: int) -> np.ndarray:
        """By which each cell's paths cost more than their sum."""
        chain, bounds = self._chain, first.sums + self._beyond[0][:, first.arc]
        if any(chain.unbounded(k, each) for each in chain.sums for k in range(len(chain.joints))):
            return np.zeros(count)
        found = least_by(first.cell, chain.masses.scores(bounds)[0] - bounds[0], count)
        return np.where(found < np.inf, found, 0.0)

    def _least(self, k: int, index: int, ahead: np.ndarray) -> np.ndarray:
        """Of a sum, beyond each arc of stage k: exact for the objective, and else a lower bound."""
        chain, tables, total = self._chain, self._tables, self._chain.sums[index]
        bound = by_node(tables[k], tables[k + 1], ahead)
        if not chain.joints[k].own.wanted:
            return bound
        rows = np.flatnonzero(bound < np.inf)
        spent, limit = np.zeros(rows.size), np.full(rows.size, np.inf)
        bound[rows] = pairs(chain, tables, k, rows, spent, limit, ahead, total.weight).least()[0]
        if index:
            return bound
        # The bound leaves out what a joint adds besides burns, and that may be negative.
        best, rows = np.full(bound.size, np.inf), np.flatnonzero(bound < np.inf)
        for margin in (_FIRST_LOOK, np.inf)[chain.unbounded(k, total) :]:
            limit = np.minimum(best[rows], bound[rows] + margin)
            found = pairs(chain, tables, k, rows, np.zeros(rows.size), limit, ahead, total.weight)
            for row, arc in found.listed():
                allowed, values = self._joinings[k].priced(rows[row], arc)
                cost = share(total, chain.joints[k].own, values, row.size) + ahead[arc]
                np.minimum.at(best, rows[row[allowed]], cost[allowed])
            rows = rows[best[rows] > limit]
        return best

    def _hopeful(self, k: int, paths: Paths) -> np.ndarray:
        least = paths.sums + self._beyond[k][:, paths.arc]
        return ((least <= self._caps) & (least < np.inf)).all(axis=0)

    def _grown(self, k: int, paths: Paths, limits: np.ndarray) -> Iterator[Paths]:
        """Whole paths from these, which end with stage k; depth first, to bound the memory."""
        if k == len(self._tables) - 1:
            yield paths
            return
        held: list[Paths] = []
        for longer in self._extended(k, paths, limits):
            held.append(self._unrivalled(k + 1, longer))
            if sum(each.arc.size for each in held) > _MOST_PATHS:
                held = [self._unrivalled(k + 1, Paths.joined(held))]
                if held[0].arc.size > _MOST_PATHS // 2:
                    yield from self._grown(k + 1, held.pop(), limits)
        if held:
            longest = self._unrivalled(k + 1, Paths.joined(held)) if held[1:] else held[0]
            yield from self._grown(k + 1, longest, limits)

    def _extended(self, k: int, paths: Paths, limits: np.ndarray) -> Iterator[Paths]:
        chain, after, objective = self._chain, self._tables[k + 1], self._chain.sums[0]
        ahead, limit = self._own[k + 1][0] + self._beyond[k + 1][0], limits[paths.cell]
        loose = np.full(limit.size, np.inf) if chain.unbounded(k, objective) else limit
        found = pairs(
            chain, self._tables, k, paths.arc, paths.sums[0], loose, ahead, objective.weight
        )
        for row, arc in found.listed():
            allowed, values = self._joinings[k].priced(paths.arc[row], arc)
            added = [share(each, chain.joints[k].own, values, row.size) for each in chain.sums]
            sums = paths.sums[:, row] + added + self._own[k + 1][:, arc]
            allowed &= sums[0] + self._beyond[k + 1][0, arc] <= limit[row] + ROUNDING
            allowed &= self._hopeful(k + 1, Paths(row, arc, sums, {}))
            if allowed.any():
                row, arc = row[allowed], arc[allowed]
                places = {axis: each[row] for axis, each in paths.places.items()}
                places |= {axis: after.places[axis][arc] for axis in chain.stages[k + 1].options}
                yield Paths(paths.cell[row], arc, sums[:, allowed], places)

    def _unrivalled(self, k: int, paths: Paths) -> Paths:
        """Less those that have the same future as another, which is no worse in any sum."""
        chain, others = self._chain, range(1, len(self._chain.sums))
        apart = k < len(chain.joints) and not chain.joints[k].own.wanted
        keys = [paths.cell, self._tables[k].reaches[paths.arc] if apart else paths.arc]
        keys += [np.rint(paths.sums[i] * 1e8) for i in others if chain.sums[i].exact]
        ranked, starts = paths.ranked(keys)
        spent = ranked.sums[[i for i in others if not chain.sums[i].exact]]
        group = np.cumsum(starts) - 1
        if len(spent) == 1:  # a staircase: each must spend less than all before it
            steps = np.unique(spent[0], return_inverse=True)[1] - group * starts.size
            starts[1:] = steps[1:] < np.minimum.accumulate(steps)[:-1]
        else:
            starts |= (spent < spent[:, np.flatnonzero(starts)[group]]).any(axis=0)
        return ranked.take(np.flatnonzero(starts))

    def _settle(self, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
        """Have each cell's best few judged, until one is feasible. Gives those cells and costs."""
        paths = replace(paths, sums=self._chain.masses.scores(paths.sums))
        solved, paths = (
            [paths.take(paths.cell[:0])],
            paths.take(np.flatnonzero(paths.sums[0] < np.inf)),
        )
        while paths.arc.size:
            paths, starts = paths.ranked([paths.cell])
            rank = np.arange(starts.size) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
            best = paths.take(np.flatnonzero(rank < _RIVALS))
            solved.append(best.take(np.flatnonzero(self._judge(best))))
            left = (rank >= _RIVALS) & ~np.isin(paths.cell, solved[-1].cell)
            paths = paths.take(np.flatnonzero(left))
        found = Paths.joined(solved)
        return found.cell, found.sums[0]

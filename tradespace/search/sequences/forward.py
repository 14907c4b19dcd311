"""The forward pass of a search of sequences: the arcs that a launch can reach within the caps.

The arcs are solved leg by leg. Each carries its allowances: the greatest cost-to-go that a tour can
still afford from its end, by whichever sequence it was reached. They come from a lower bound on
each flyby's burn, so no arc is dropped that a feasible tour could use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.native.threads import mapped
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.costs.parts import ROUNDING
from tradespace.search.grouping import expand_ranges, starts_of_runs
from tradespace.search.labelling.pairs import Pairs
from tradespace.search.sequences.evaluation import (
    UNLIMITED,
    LambertArcs,
    Nodes,
    PieceEvaluator,
    Years,
    rounded_up,
)

_BATCH = 1 << 16  # This many arcs are carried through their resonances at once.
# About this many arcs to one body are solved before the unreachable ones are dropped.
_BATCH_SOLVED = 1 << 19


class Launches(NamedTuple):
    """The launch that leads to each of some first arcs.

    `departure` is its index among the departures, and `run` the resonant returns before the arc.
    `sums` has each of the search's sums up to the arc's end.
    """

    departure: np.ndarray
    run: np.ndarray
    sums: np.ndarray


def arcs_leaving_at(arcs: LambertArcs, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first arc that leaves on each of these dates, and one past the last."""
    edges = np.searchsorted(arcs.node, np.arange(arcs.starts.size + 1))
    first, last = (np.searchsorted(arcs.starts, dates, side) for side in ("left", "right"))
    return edges[first], edges[last]


def in_batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[first : first + _BATCH] for first in range(0, rows.size, _BATCH))


def by_end_date(arcs: LambertArcs, rows: np.ndarray) -> np.ndarray:
    """Sort rows by their arcs' end dates, since arcs that end together pair with the same arcs."""
    return rows[np.argsort(arcs.end_node[rows], kind="stable")]


class _Inflow(NamedTuple):
    """Arcs that arrive at a body, and the `nodes` to which a run of these `years` takes them."""

    arcs: LambertArcs
    years: Years
    nodes: Nodes


class _Table(NamedTuple):
    """Some arcs, and the nodes at which they end if a later leg can start there."""

    arcs: LambertArcs
    ends: Nodes | None


class ArcNetwork:
    """The graph of a search of sequences. Constructing it runs the forward pass.

    Legs are numbered from 1. `launched[leg, target]` has the arcs that are a tour's first, after
    any resonant returns, with their launches. `from_flyby[leg, origin, target]` has the arcs that
    start at a flyby.
    """

    def __init__(
        self, evaluator: PieceEvaluator, departures: np.ndarray, leg_counts: range
    ) -> None:
        self.evaluator, self._departures = evaluator, departures
        self._sequences, self._coordinates = evaluator.sequences, evaluator.coordinates
        sums = enumerate(self._coordinates.sums)
        self._bounded = [k for k, each in sums if each.monotone and each.burn_weight > 0.0]
        self.leg_counts, self.legs = leg_counts, leg_counts.stop - 1
        self.launched: dict[tuple[int, int], tuple[LambertArcs, Launches]] = {}
        self.from_flyby: dict[tuple[int, int, int], LambertArcs] = {}
        self._arriving: dict[tuple[int, int], list[_Inflow]] = {}
        for leg in range(1, self.legs + 1):
            self._add_launch_arcs(leg)
            for body in self._sequences.via if leg > 1 else ():
                self._add_flyby_arcs(leg, body)
        self._arriving.clear()

    def destinations(self, leg: int) -> list[int]:
        """The bodies at which a leg can end."""
        return list(
            dict.fromkeys((*self._sequences.via * (leg < self.legs), self.evaluator.target))
        )

    def _compacted(self, leg: int, arcs: LambertArcs) -> _Table:
        """Prepare arcs to be held. The arrival speeds serve only to bound the next leg's."""
        arcs = LambertArcs.joined([arcs])
        goes_on = leg < self.legs and arcs.target in self._sequences.via
        nodes = self._end_nodes(arcs) if goes_on else None
        return _Table(replace(arcs, speed=np.zeros((0, len(arcs)), np.float32)), nodes)

    def _store(self, leg: int, tables: Sequence[_Table]) -> LambertArcs:
        """Join tables of arcs, and record their end nodes for the next leg."""
        arcs = LambertArcs.joined([table.arcs for table in tables])
        if ends := [table.ends for table in tables if table.ends]:
            inflow = _Inflow(arcs, (), _merged_nodes(ends, -np.inf))
            self._arriving.setdefault((leg, arcs.target), []).append(inflow)
        return arcs

    def _affordable(self, allowances: np.ndarray) -> np.ndarray:
        """Mask of the paths that have not yet spent more than a cap on a monotone coordinate."""
        monotone = [k != DATE and each.monotone for k, each in enumerate(self._coordinates.sums)]
        return np.asarray((allowances[monotone] >= -ROUNDING).all(axis=0))

    def _add_launch_arcs(self, leg: int) -> None:
        """Add the first arcs that are this leg, after `leg` − 1 resonant returns to the origin."""
        evaluator, departures = self.evaluator, self._departures
        runs = list(evaluator.runs(evaluator.origin, leg - 1))
        starts = [evaluator.dates_after(departures, evaluator.origin, years) for years in runs]
        if not runs:
            return
        allowances = np.full((len(self._coordinates.sums), departures.size), np.inf)
        allowances[DATE] = departures + self._sequences.longest * SECONDS_PER_DAY
        max_v_inf = np.full(departures.size, evaluator.max_v_inf)
        by_run = [Nodes(dates, allowances, max_v_inf) for dates in starts]
        nodes = _merged_nodes(by_run, self._sequences.least_seconds)

        def solve(target: int) -> tuple[_Table, Launches] | None:
            every_node = range(nodes.dates.size)
            arcs, excess = evaluator.solve_arcs(evaluator.origin, target, nodes, every_node)
            batches = [
                self._feasible_launches(
                    arcs, rows[batch], excess[:, rows[batch]], departure[batch], years
                )
                for years, dates in zip(runs, starts, strict=True)
                for departure, rows in [expand_ranges(*arcs_leaving_at(arcs, dates))]
                for batch in in_batches(np.arange(rows.size))
            ]
            if not batches:
                return None
            rows, *columns = map(np.hstack, zip(*batches, strict=True))
            kept = _prune_launches(rows, Launches(*columns))
            launches = Launches(*(each[..., kept] for each in columns))
            allowances = self._coordinates.allowances(self.evaluator.caps - launches.sums)
            arcs = replace(arcs.take(rows[kept]), allowances=rounded_up(allowances))
            return (self._compacted(leg, arcs), launches) if kept.size else None

        targets = self.destinations(leg)
        for target, solved in zip(targets, mapped(solve, targets, evaluator.threads), strict=True):
            if solved:
                self.launched[leg, target] = self._store(leg, [solved[0]]), solved[1]

    def _feasible_launches(
        self,
        arcs: LambertArcs,
        rows: np.ndarray,
        excess: np.ndarray,
        departure: np.ndarray,
        years: Years,
    ) -> tuple[np.ndarray, ...]:
        """Evaluate launches onto some arcs, and return the row, departure, run and sums of each.

        A launch is left out if it already breaks a cap, or if a better one reaches its arc.
        """
        indices, run, sums = self.evaluator.launches(
            arcs, rows, excess, self._departures[departure], years
        )
        allowances = self._coordinates.allowances(self.evaluator.caps - sums)
        in_time = arcs.end(rows[indices]) <= allowances[DATE] + 1.0
        kept = np.flatnonzero(self._affordable(allowances) & in_time)
        kept = kept[
            _prune_launches(indices[kept], Launches(departure[indices[kept]], run, sums[:, kept]))
        ]
        return rows[indices[kept]], departure[indices[kept]], run[:, kept], sums[:, kept]

    def _inflows(self, leg: int, body: int) -> Iterator[_Inflow]:
        """Yield each table of earlier arcs, with each run, that can start this leg at a body."""
        for returns in range(leg - 1):
            for arcs, _, nodes in self._arriving.get((leg - 1 - returns, body), ()):
                for years in self.evaluator.runs(body, returns):
                    dates = self.evaluator.dates_after(nodes.dates, body, years)
                    yield _Inflow(arcs, years, nodes._replace(dates=dates))

    def _add_flyby_arcs(self, leg: int, body: int) -> None:
        """Add the arcs that start this leg with a flyby of one body."""
        if not (inflows := list(self._inflows(leg, body))):
            return
        nodes = _merged_nodes([inflow.nodes for inflow in inflows], self._sequences.least_seconds)
        targets = self.destinations(leg)
        steps_left = (nodes.allowances[DATE] - nodes.dates) / SECONDS_PER_DAY / self._sequences.step
        batches = (steps_left.cumsum() * len(self._sequences.arcs)) // _BATCH_SOLVED
        edges = [*np.flatnonzero(starts_of_runs([batches])), batches.size]

        def solve(node_range: range) -> dict[int, _Table]:
            last = leg == self.legs
            approaches = None if last else self._approaches_to(inflows, nodes.dates, node_range)
            solved = {}
            for target in targets:
                arcs, excess = self.evaluator.solve_arcs(body, target, nodes, node_range)
                if approaches and target in self._sequences.via:
                    arcs = self._reachable_by_flyby(arcs, excess, *approaches)
                if len(arcs):
                    solved[target] = self._compacted(leg, arcs)
            return solved

        by_range = mapped(solve, map(range, edges, edges[1:]), self.evaluator.threads)
        for target in targets:
            if tables := [solved.pop(target) for solved in by_range if target in solved]:
                self.from_flyby[leg, body, target] = self._store(leg, tables)

    def _end_nodes(self, arcs: LambertArcs) -> Nodes:
        """The nodes at which arcs end, with the greatest allowances and leaving speed of each.

        The speed is bounded by spending the whole allowance at the lowest safe periapsis, where a
        burn gains the most excess speed.
        """
        dates, end_node, cost = arcs.ends, arcs.end_node, self._coordinates.sums[COST]
        max_v_inf = np.full(len(arcs), np.inf)
        if COST in self._bounded:
            escape_squared = 2.0 * self.evaluator.well(arcs.target)
            periapsis_speed = np.sqrt(arcs.speed.astype(float) ** 2 + escape_squared)
            periapsis_speed += (
                np.minimum(arcs.allowances[COST], UNLIMITED).astype(float) / cost.burn_weight
            )
            max_v_inf = (
                np.sqrt(np.maximum(periapsis_speed * periapsis_speed - escape_squared, 0.0))
                + ROUNDING
            )
        greatest = np.full((len(arcs.allowances) + 1, dates.size), -np.inf)
        for row, values in zip(greatest, (*arcs.allowances, max_v_inf), strict=True):
            np.maximum.at(row, end_node, values.astype(float))
        return Nodes(dates, greatest[:-1], greatest[-1])

    def _approaches_to(
        self, inflows: Sequence[_Inflow], dates: np.ndarray, node_range: range
    ) -> tuple[np.ndarray, ...]:
        """List the approaches to a range of the nodes at these `dates`, sorted by node.

        Returns each one's node, the values that bound its flyby, and its allowances.
        """
        batches = [(np.zeros(0, int), np.zeros((6, 0)), np.zeros((len(self._coordinates.sums), 0)))]
        for arcs, years, ends in inflows:
            node, end_node = np.searchsorted(dates, ends.dates), arcs.end_node
            here = (dates[node_range[0]] <= ends.dates) & (ends.dates <= dates[node_range[-1]])
            rows = np.flatnonzero(here[end_node]) if here.any() else np.zeros(0, int)
            rows = rows[
                ends.dates[end_node[rows]] + self._sequences.least_seconds
                <= arcs.allowances[DATE, rows]
            ]
            for batch in in_batches(rows):
                row, *_, incoming = self.evaluator.approaches(arcs, batch, years)
                batches.append((node[end_node[row]], incoming, arcs.allowances.take(row, axis=1)))
        columns = list(map(np.hstack, zip(*batches, strict=True)))
        order = np.argsort((columns[0] - node_range[0]).astype(np.uint16), kind="stable")
        return tuple(each.take(order, axis=-1) for each in columns)

    def _reachable_by_flyby(
        self,
        arcs: LambertArcs,
        excess: np.ndarray,
        node: np.ndarray,
        incoming: np.ndarray,
        allowances: np.ndarray,
    ) -> LambertArcs:
        """Keep the arcs onto which the flyby of some approach can turn.

        Each arc's allowances become the most that any approach has left after the least possible
        burn.
        """
        first, last = (each[node] for each in arcs_leaving_at(arcs, arcs.starts))
        zeros, reachable = np.zeros(node.size), np.ones(len(arcs), bool)
        for k in self._bounded or [DATE]:
            owed = zeros if k == DATE else -np.minimum(allowances[k], UNLIMITED)
            cost_to_go, weight = np.zeros(len(arcs)), self._coordinates.sums[k].burn_weight
            pairs = Pairs(
                first, last, list(incoming), owed, zeros, list(excess), cost_to_go, weight
            )
            reachable &= (spent := pairs.lower_bounds()[1]) < np.inf
            if k != DATE:
                arcs.allowances[k] = rounded_up(-spent)
        return arcs.take(np.flatnonzero(reachable))


def _merged_nodes(node_sets: Sequence[Nodes], shortest: float) -> Nodes:
    """Merge nodes of equal date, and drop those that leave no time for a leg."""
    dates, allowances, max_v_inf = map(np.hstack, zip(*node_sets, strict=True))
    kept = np.flatnonzero(dates + shortest <= allowances[DATE])
    kept = kept[np.argsort(dates[kept], kind="stable")]
    firsts = np.flatnonzero(starts_of_runs([dates[kept]]))
    if not kept.size:
        return Nodes(dates[kept], allowances[:, kept], max_v_inf[kept])
    greatest = (
        np.maximum.reduceat(each[..., kept], firsts, -1) for each in (allowances, max_v_inf)
    )
    return Nodes(dates[kept[firsts]], *greatest)


def _prune_launches(rows: np.ndarray, launches: Launches) -> np.ndarray:
    """Sort launches by arc, and drop any that the best of the same arc and departure dominates.

    Returns the indices of those kept. The best is the lexicographically least in its sums.
    """
    order = np.lexsort([*launches.sums[::-1], launches.departure, rows])
    starts = starts_of_runs([rows[order], launches.departure[order]])
    sums = launches.sums[:, order]
    best = sums[:, np.flatnonzero(starts)[starts.cumsum() - 1]]
    return order[starts | (sums < best).any(axis=0)]

"""The arcs that some launch can lead to within the study's caps, leg by leg.

Each arc knows the most that the rest of a tour may cost, by whichever sequence it was reached. That
comes from a lower bound on each flyby's burn, so nothing is dropped that a tour could use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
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

_BATCH = 1 << 16  # of arcs that are carried through their resonances at once
_BATCH_SOLVED = 1 << 19  # of arcs to one body, before those that no flyby can turn onto are dropped


class Launches(NamedTuple):
    """For each of some first arcs: its place among the departures, the run of resonant returns
    before it, and each sum to its end."""

    departure: np.ndarray
    run: np.ndarray
    sums: np.ndarray


def arcs_leaving_at(arcs: LambertArcs, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first arc that leaves at each of these dates, and one past the last."""
    edges = np.searchsorted(arcs.node, np.arange(arcs.starts.size + 1))
    first, last = (np.searchsorted(arcs.starts, dates, side) for side in ("left", "right"))
    return edges[first], edges[last]


def in_batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[first : first + _BATCH] for first in range(0, rows.size, _BATCH))


def by_end_date(arcs: LambertArcs, rows: np.ndarray) -> np.ndarray:
    """With those that end together side by side, since they meet the same arcs."""
    return rows[np.argsort(arcs.end_node[rows], kind="stable")]


class _Inflow(NamedTuple):
    """Arcs, and a run of returns that leads from their ends to these `nodes`."""

    arcs: LambertArcs
    years: Years
    nodes: Nodes


class ArcNetwork:
    """`launched` and `onward` have the arcs of each leg, from 1, that start so and from a flyby."""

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
        return list(
            dict.fromkeys((*self._sequences.via * (leg < self.legs), self.evaluator.target))
        )

    def _store(self, leg: int, tables: Sequence[LambertArcs]) -> LambertArcs:
        """As one table. Its speeds serve only to bound the next leg's, and are then let go."""
        whole = LambertArcs.joined(tables)
        arcs = replace(whole, speed=np.zeros((0, len(whole)), np.float32))
        if leg < self.legs and arcs.target in self._sequences.via:
            inflow = _Inflow(arcs, (), self._end_nodes(whole))
            self._arriving.setdefault((leg, arcs.target), []).append(inflow)
        return arcs

    def _affordable(self, allowances: np.ndarray) -> np.ndarray:
        monotone = [k != DATE and each.monotone for k, each in enumerate(self._coordinates.sums)]
        return np.asarray((allowances[monotone] >= -ROUNDING).all(axis=0))

    def _add_launch_arcs(self, leg: int) -> None:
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
        for target in self.destinations(leg):
            arcs, excess = evaluator.solve_arcs(
                evaluator.origin, target, nodes, range(nodes.dates.size)
            )
            batches = [
                self._feasible_launches(
                    arcs, rows[batch], excess[:, rows[batch]], departure[batch], years
                )
                for years, dates in zip(runs, starts, strict=True)
                for departure, rows in [expand_ranges(*arcs_leaving_at(arcs, dates))]
                for batch in in_batches(np.arange(rows.size))
            ]
            if not batches:
                continue
            rows, *columns = map(np.hstack, zip(*batches, strict=True))
            kept = _prune_launches(rows, Launches(*columns))
            launches = Launches(*(each[..., kept] for each in columns))
            allowances = self._coordinates.allowances(self._coordinates.caps - launches.sums)
            if kept.size:
                arcs = replace(arcs.take(rows[kept]), allowances=rounded_up(allowances))
                self.launched[leg, target] = self._store(leg, [arcs]), launches

    def _feasible_launches(
        self,
        arcs: LambertArcs,
        rows: np.ndarray,
        excess: np.ndarray,
        departure: np.ndarray,
        years: Years,
    ) -> tuple[np.ndarray, ...]:
        indices, run, sums = self.evaluator.launches(
            arcs, rows, excess, self._departures[departure], years
        )
        allowances = self._coordinates.allowances(self._coordinates.caps - sums)
        in_time = arcs.end(rows[indices]) <= allowances[DATE] + 1.0
        kept = np.flatnonzero(self._affordable(allowances) & in_time)
        kept = kept[
            _prune_launches(indices[kept], Launches(departure[indices[kept]], run, sums[:, kept]))
        ]
        return rows[indices[kept]], departure[indices[kept]], run[:, kept], sums[:, kept]

    def _inflows(self, leg: int, body: int) -> Iterator[_Inflow]:
        for returns in range(leg - 1):
            for arcs, _, nodes in self._arriving.get((leg - 1 - returns, body), ()):
                for years in self.evaluator.runs(body, returns):
                    dates = self.evaluator.dates_after(nodes.dates, body, years)
                    yield _Inflow(arcs, years, nodes._replace(dates=dates))

    def _add_flyby_arcs(self, leg: int, body: int) -> None:
        if not (inflows := list(self._inflows(leg, body))):
            return
        nodes = _merged_nodes([inflow.nodes for inflow in inflows], self._sequences.least_seconds)
        targets = self.destinations(leg)
        steps_left = (nodes.allowances[DATE] - nodes.dates) / SECONDS_PER_DAY / self._sequences.step
        batches = (steps_left.cumsum() * len(self._sequences.arcs)) // _BATCH_SOLVED
        edges = [*np.flatnonzero(starts_of_runs([batches])), batches.size]
        tables: dict[int, list[LambertArcs]] = {target: [] for target in targets}
        for node_range in map(range, edges, edges[1:]):
            approaches = (
                self._approaches_to(inflows, nodes.dates, node_range) if leg < self.legs else None
            )
            for target in targets:
                arcs, excess = self.evaluator.solve_arcs(body, target, nodes, node_range)
                if approaches and target in self._sequences.via:
                    arcs = self._reachable_by_flyby(arcs, excess, *approaches)
                tables[target] += [LambertArcs.joined([arcs])] if len(arcs) else []
        for target in (target for target in targets if tables[target]):
            self.from_flyby[leg, body, target] = self._store(leg, tables.pop(target))

    def _end_nodes(self, arcs: LambertArcs) -> Nodes:
        """A burn gains no more excess speed than it would at the floor."""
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
        """Of each approach to some of the nodes at these dates: its node, what bounds its flyby,
        and its allowances."""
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
        """To those that a flyby can turn onto, each allowed what is left after the least burn."""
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
    """Less those from which there is no time for a leg."""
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
    """In order of their arcs, less each that is no better than another of its date and arc."""
    order = np.lexsort([*launches.sums[::-1], launches.departure, rows])
    starts = starts_of_runs([rows[order], launches.departure[order]])
    sums = launches.sums[:, order]
    best = sums[:, np.flatnonzero(starts)[starts.cumsum() - 1]]
    return order[starts | (sums < best).any(axis=0)]

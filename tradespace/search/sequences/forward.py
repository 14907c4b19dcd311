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
from tradespace.search.grouping import spread, starts_of_runs
from tradespace.search.labelling.pairs import Pairs
from tradespace.search.sequences.pricing import (
    ANY,
    Flights,
    Nodes,
    Pricing,
    Years,
    rounded_up,
)

_BATCH = 1 << 16  # of arcs that are carried through their resonances at once
_SOLVED = 1 << 19  # of arcs to one body, before those that no flyby can turn onto are dropped


class Launches(NamedTuple):
    """For each of some first arcs: its place among the departures, the run of resonant returns
    before it, and each sum to its end."""

    departure: np.ndarray
    run: np.ndarray
    sums: np.ndarray


def spans(flights: Flights, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first arc that leaves at each of these dates, and one past the last."""
    edges = np.searchsorted(flights.node, np.arange(flights.starts.size + 1))
    first, last = (np.searchsorted(flights.starts, dates, side) for side in ("left", "right"))
    return edges[first], edges[last]


def in_batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[first : first + _BATCH] for first in range(0, rows.size, _BATCH))


def by_date(flights: Flights, rows: np.ndarray) -> np.ndarray:
    """With those that end together side by side, since they meet the same arcs."""
    return rows[np.argsort(flights.reaches[rows], kind="stable")]


class _Feed(NamedTuple):
    """Arcs, and a run of returns that leads from their ends to these `nodes`."""

    flights: Flights
    years: Years
    nodes: Nodes


class Network:
    """`launched` and `onward` have the arcs of each leg, from 1, that start so and from a flyby."""

    def __init__(self, pricing: Pricing, departures: np.ndarray, leg_counts: range) -> None:
        self.pricing, self._departures = pricing, departures
        self._sequences, self._coordinates = pricing.sequences, pricing.coordinates
        sums = enumerate(self._coordinates.sums)
        self._bounded = [k for k, each in sums if each.rising and each.weight > 0.0]
        self.leg_counts, self.legs = leg_counts, leg_counts.stop - 1
        self.launched: dict[tuple[int, int], tuple[Flights, Launches]] = {}
        self.onward: dict[tuple[int, int, int], Flights] = {}
        self._arriving: dict[tuple[int, int], list[_Feed]] = {}
        for leg in range(1, self.legs + 1):
            self._launch(leg)
            for body in self._sequences.via if leg > 1 else ():
                self._leave(leg, body)
        self._arriving.clear()

    def destinations(self, leg: int) -> list[int]:
        return list(dict.fromkeys((*self._sequences.via * (leg < self.legs), self.pricing.target)))

    def _held(self, leg: int, some: Sequence[Flights]) -> Flights:
        """As one table. Its speeds serve only to bound the next leg's, and are then let go."""
        whole = Flights.joined(some)
        flights = replace(whole, speed=np.zeros((0, len(whole)), np.float32))
        if leg < self.legs and flights.target in self._sequences.via:
            feed = _Feed(flights, (), self._at_ends(whole))
            self._arriving.setdefault((leg, flights.target), []).append(feed)
        return flights

    def _affordable(self, allowances: np.ndarray) -> np.ndarray:
        rising = [k != DATE and each.rising for k, each in enumerate(self._coordinates.sums)]
        return np.asarray((allowances[rising] >= -ROUNDING).all(axis=0))

    def _launch(self, leg: int) -> None:
        pricing, departures = self.pricing, self._departures
        runs = list(pricing.runs(pricing.origin, leg - 1))
        starts = [pricing.after(departures, pricing.origin, years) for years in runs]
        if not runs:
            return
        allowances = np.full((len(self._coordinates.sums), departures.size), np.inf)
        allowances[DATE] = departures + self._sequences.longest * SECONDS_PER_DAY
        fastest = np.full(departures.size, pricing.fastest)
        some = [Nodes(dates, allowances, fastest) for dates in starts]
        nodes = _merged(some, self._sequences.least_seconds)
        for target in self.destinations(leg):
            flights, excess = pricing.flights(
                pricing.origin, target, nodes, range(nodes.dates.size)
            )
            found = [
                self._launches(flights, rows[some], excess[:, rows[some]], departure[some], years)
                for years, dates in zip(runs, starts, strict=True)
                for departure, rows in [spread(*spans(flights, dates))]
                for some in in_batches(np.arange(rows.size))
            ]
            if not found:
                continue
            rows, *columns = map(np.hstack, zip(*found, strict=True))
            kept = _distinct(rows, Launches(*columns))
            launches = Launches(*(each[..., kept] for each in columns))
            allowances = self._coordinates.allowances(self._coordinates.caps - launches.sums)
            if kept.size:
                flights = replace(flights.take(rows[kept]), allowances=rounded_up(allowances))
                self.launched[leg, target] = self._held(leg, [flights]), launches

    def _launches(
        self,
        flights: Flights,
        rows: np.ndarray,
        excess: np.ndarray,
        departure: np.ndarray,
        years: Years,
    ) -> tuple[np.ndarray, ...]:
        places, run, sums = self.pricing.launches(
            flights, rows, excess, self._departures[departure], years
        )
        allowances = self._coordinates.allowances(self._coordinates.caps - sums)
        in_time = flights.end(rows[places]) <= allowances[DATE] + 1.0
        kept = np.flatnonzero(self._affordable(allowances) & in_time)
        kept = kept[_distinct(places[kept], Launches(departure[places[kept]], run, sums[:, kept]))]
        return rows[places[kept]], departure[places[kept]], run[:, kept], sums[:, kept]

    def _feeds(self, leg: int, body: int) -> Iterator[_Feed]:
        for returns in range(leg - 1):
            for flights, _, nodes in self._arriving.get((leg - 1 - returns, body), ()):
                for years in self.pricing.runs(body, returns):
                    dates = self.pricing.after(nodes.dates, body, years)
                    yield _Feed(flights, years, nodes._replace(dates=dates))

    def _leave(self, leg: int, body: int) -> None:
        if not (feeds := list(self._feeds(leg, body))):
            return
        nodes = _merged([feed.nodes for feed in feeds], self._sequences.least_seconds)
        targets = self.destinations(leg)
        left = (nodes.allowances[DATE] - nodes.dates) / SECONDS_PER_DAY / self._sequences.step
        lots = (left.cumsum() * len(self._sequences.arcs)) // _SOLVED
        edges = [*np.flatnonzero(starts_of_runs([lots])), lots.size]
        found: dict[int, list[Flights]] = {target: [] for target in targets}
        for some in map(range, edges, edges[1:]):
            meetings = self._meetings(feeds, nodes.dates, some) if leg < self.legs else None
            for target in targets:
                flights, excess = self.pricing.flights(body, target, nodes, some)
                if meetings and target in self._sequences.via:
                    flights = self._narrowed(flights, excess, *meetings)
                found[target] += [Flights.joined([flights])] if len(flights) else []
        for target in (target for target in targets if found[target]):
            self.onward[leg, body, target] = self._held(leg, found.pop(target))

    def _at_ends(self, flights: Flights) -> Nodes:
        """A burn gains no more excess speed than it would at the floor."""
        dates, reaches, cost = flights.ends, flights.reaches, self._coordinates.sums[COST]
        fastest = np.full(len(flights), np.inf)
        if COST in self._bounded:
            escape = 2.0 * self.pricing.well(flights.target)
            at_floor = np.sqrt(flights.speed.astype(float) ** 2 + escape)
            at_floor += np.minimum(flights.allowances[COST], ANY).astype(float) / cost.weight
            fastest = np.sqrt(np.maximum(at_floor * at_floor - escape, 0.0)) + ROUNDING
        greatest = np.full((len(flights.allowances) + 1, dates.size), -np.inf)
        for row, values in zip(greatest, (*flights.allowances, fastest), strict=True):
            np.maximum.at(row, reaches, values.astype(float))
        return Nodes(dates, greatest[:-1], greatest[-1])

    def _meetings(
        self, feeds: Sequence[_Feed], dates: np.ndarray, some: range
    ) -> tuple[np.ndarray, ...]:
        """Of each approach to some of the nodes at these dates: its node, what bounds its flyby,
        and its allowances."""
        found = [(np.zeros(0, int), np.zeros((6, 0)), np.zeros((len(self._coordinates.sums), 0)))]
        for flights, years, ends in feeds:
            node, reaches = np.searchsorted(dates, ends.dates), flights.reaches
            here = (dates[some[0]] <= ends.dates) & (ends.dates <= dates[some[-1]])
            rows = np.flatnonzero(here[reaches]) if here.any() else np.zeros(0, int)
            rows = rows[
                ends.dates[reaches[rows]] + self._sequences.least_seconds
                <= flights.allowances[DATE, rows]
            ]
            for batch in in_batches(rows):
                row, *_, meeting = self.pricing.approaches(flights, batch, years)
                found.append((node[reaches[row]], meeting, flights.allowances.take(row, axis=1)))
        columns = list(map(np.hstack, zip(*found, strict=True)))
        order = np.argsort((columns[0] - some[0]).astype(np.uint16), kind="stable")
        return tuple(each.take(order, axis=-1) for each in columns)

    def _narrowed(
        self,
        flights: Flights,
        excess: np.ndarray,
        node: np.ndarray,
        meeting: np.ndarray,
        allowances: np.ndarray,
    ) -> Flights:
        """To those that a flyby can turn onto, each allowed what is left after the least burn."""
        first, last = (each[node] for each in spans(flights, flights.starts))
        nothing, turned = np.zeros(node.size), np.ones(len(flights), bool)
        for k in self._bounded or [DATE]:
            owed = nothing if k == DATE else -np.minimum(allowances[k], ANY)
            ahead, weight = np.zeros(len(flights)), self._coordinates.sums[k].weight
            pairs = Pairs(first, last, list(meeting), owed, nothing, list(excess), ahead, weight)
            turned &= (spent := pairs.least()[1]) < np.inf
            if k != DATE:
                flights.allowances[k] = rounded_up(-spent)
        return flights.take(np.flatnonzero(turned))


def _merged(some: Sequence[Nodes], shortest: float) -> Nodes:
    """Less those from which there is no time for a leg."""
    dates, allowances, fastest = map(np.hstack, zip(*some, strict=True))
    kept = np.flatnonzero(dates + shortest <= allowances[DATE])
    kept = kept[np.argsort(dates[kept], kind="stable")]
    firsts = np.flatnonzero(starts_of_runs([dates[kept]]))
    if not kept.size:
        return Nodes(dates[kept], allowances[:, kept], fastest[kept])
    greatest = (np.maximum.reduceat(each[..., kept], firsts, -1) for each in (allowances, fastest))
    return Nodes(dates[kept[firsts]], *greatest)


def _distinct(rows: np.ndarray, launches: Launches) -> np.ndarray:
    """In order of their arcs, less each that is no better than another of its date and arc."""
    order = np.lexsort([*launches.sums[::-1], launches.departure, rows])
    starts = starts_of_runs([rows[order], launches.departure[order]])
    sums = launches.sums[:, order]
    best = sums[:, np.flatnonzero(starts)[starts.cumsum() - 1]]
    return order[starts | (sums < best).any(axis=0)]

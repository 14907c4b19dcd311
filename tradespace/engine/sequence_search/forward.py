"""The arcs that some launch can lead to within the study's caps, leg by leg.

Each arc knows the most that the rest of a tour may cost, by whichever sequence it was reached. That
comes from a lower bound on each flyby's burn, so nothing is dropped that a tour could use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.engine.sequence_search.pricing import SHORTEST, Flights, Nodes, Pricing, Years
from tradespace.engine.tour_search.arcs import ROUNDING, starts_of_runs
from tradespace.engine.tour_search.coordinates import COST, DATE
from tradespace.engine.tour_search.labels import spread
from tradespace.engine.tour_search.sweep import Pairs

BATCH = 1 << 16  # of arcs that are carried through their resonances at once
_ANY = 1e30  # in place of an allowance with no limit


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


def by_date(flights: Flights, rows: np.ndarray) -> Iterator[np.ndarray]:
    """In batches, with those that end together side by side, since they meet the same arcs."""
    rows = rows[np.argsort(flights.ends[1][rows], kind="stable")]
    return (rows[first : first + BATCH] for first in range(0, rows.size, BATCH))


class Network:
    """`launched` and `onward` have the arcs of each leg, from 1, that start so and from a flyby."""

    def __init__(self, pricing: Pricing, departures: np.ndarray) -> None:
        self.pricing, self._departures = pricing, departures
        self._sequences, self._coordinates = pricing.sequences, pricing.coordinates
        self.legs = self._sequences.max_flybys + 1
        self.launched: dict[tuple[int, int], tuple[Flights, Launches]] = {}
        self.onward: dict[tuple[int, int, int], Flights] = {}
        for leg in range(1, self.legs + 1):
            self._launch(leg)
            for body in self._sequences.via if leg > 1 else ():
                self._leave(leg, body)

    def destinations(self, leg: int) -> list[int]:
        return list(dict.fromkeys((*self._sequences.via * (leg < self.legs), self.pricing.target)))

    def arriving(self, leg: int, body: int) -> list[Flights]:
        launched = [self.launched[leg, body][0]] if (leg, body) in self.launched else []
        keys = ((leg, origin, body) for origin in self._sequences.via)
        return launched + [self.onward[key] for key in keys if key in self.onward]

    def _flights(self, origin: int, target: int, nodes: Nodes) -> Flights:
        deadlines = nodes.allowances[DATE] - SHORTEST * (target != self.pricing.target)
        return self.pricing.flights(origin, target, nodes, deadlines)

    def _affordable(self, allowances: np.ndarray) -> np.ndarray:
        rising = [k != DATE and each.rising for k, each in enumerate(self._coordinates.sums)]
        return (allowances[rising] >= -ROUNDING).all(axis=0)

    def _launch(self, leg: int) -> None:
        pricing, departures = self.pricing, self._departures
        runs = list(pricing.runs(pricing.origin, leg - 1))
        starts = [pricing.after(departures, pricing.origin, years) for years in runs]
        if not runs:
            return
        allowances = np.full((len(self._coordinates.sums), departures.size), np.inf)
        allowances[DATE] = departures + self._sequences.longest * SECONDS_PER_DAY
        nodes = _merged([Nodes(dates, allowances, allowances[COST]) for dates in starts])
        for target in self.destinations(leg):
            flights, found = self._flights(pricing.origin, target, nodes), []
            for years, dates in zip(runs, starts, strict=True):
                departure, rows = spread(*spans(flights, dates))
                for some in np.array_split(np.arange(rows.size), 1 + rows.size // BATCH):
                    found.append(self._launches(flights, rows[some], departure[some], years))
            rows, *columns = map(np.hstack, zip(*found, strict=True))
            kept = _distinct(rows, Launches(*columns))
            launches = Launches(*(each[..., kept] for each in columns))
            allowances = self._coordinates.allowances(self._coordinates.caps - launches.sums)
            if kept.size:
                flights = replace(flights.take(rows[kept]), allowances=allowances)
                self.launched[leg, target] = flights, launches

    def _launches(
        self, flights: Flights, rows: np.ndarray, departure: np.ndarray, years: Years
    ) -> tuple[np.ndarray, ...]:
        places, run, sums = self.pricing.launches(flights, rows, self._departures[departure], years)
        allowances = self._coordinates.allowances(self._coordinates.caps - sums)
        in_time = flights.end[rows[places]] <= allowances[DATE] + 1.0
        kept = np.flatnonzero(self._affordable(allowances) & in_time)
        return rows[places[kept]], departure[places[kept]], run[:, kept], sums[:, kept]

    def _feeding(self, leg: int, body: int) -> Iterator[tuple[Flights, Years]]:
        """The arcs after which a run of these years leads to this leg."""
        for returns in range(leg - 1):
            for flights in self.arriving(leg - 1 - returns, body):
                yield from ((flights, years) for years in self.pricing.runs(body, returns))

    def _leave(self, leg: int, body: int) -> None:
        ends = {id(flights): self._at_ends(flights) for flights, _ in self._feeding(leg, body)}
        reached = [
            nodes._replace(dates=self.pricing.after(nodes.dates, body, years))
            for flights, years in self._feeding(leg, body)
            for nodes in [ends[id(flights)]]
        ]
        if not reached:
            return
        nodes = _merged(reached)
        found = [self._flights(body, target, nodes) for target in self.destinations(leg)]
        passing = [f for f in found if leg < self.legs and f.target in self._sequences.via]
        for flights in (*self._narrowed(leg, body, passing), *found[len(passing) :]):
            if len(flights):
                self.onward[leg, body, flights.target] = flights

    def _at_ends(self, flights: Flights) -> Nodes:
        """A burn gains no more excess speed than it would at the floor."""
        (dates, reaches), cost = flights.ends, self._coordinates.sums[COST]
        fastest = np.full(len(flights), np.inf)
        if cost.rising and cost.weight > 0.0:
            escape = 2.0 * self.pricing.approaches(flights, np.zeros(1, int), ()).meeting[3, 0]
            at_floor = np.sqrt(np.einsum("ij,ij->j", flights.arriving, flights.arriving) + escape)
            at_floor += (np.minimum(flights.allowances[COST], _ANY) + 2.0 * ROUNDING) / cost.weight
            fastest = np.sqrt(np.maximum(at_floor * at_floor - escape, 0.0)) + ROUNDING
        greatest = np.full((len(flights.allowances) + 1, dates.size), -np.inf)
        for row, values in zip(greatest, (*flights.allowances, fastest), strict=True):
            np.maximum.at(row, reaches, values)
        return Nodes(dates, greatest[:-1], greatest[-1])

    def _narrowed(self, leg: int, body: int, tables: Sequence[Flights]) -> Iterator[Flights]:
        """To those that a flyby can turn onto, each allowed what is left after the least burn."""
        sums = self._coordinates.sums
        bounded = [k for k, each in enumerate(sums) if k != DATE and each.rising and each.weight]
        spent = [np.full((len(bounded) or 1, len(each)), np.inf) for each in tables]
        for arriving, years in self._feeding(leg, body) if tables else ():
            dates, reaches = arriving.ends
            dates = self.pricing.after(dates, body, years)
            edges = [spans(each, dates) for each in tables]
            in_time = dates[reaches] + SHORTEST <= arriving.allowances[DATE]
            for rows in by_date(arriving, np.flatnonzero(in_time)):
                rows, _, meeting = self.pricing.approaches(arriving, rows, years)
                node, limit = reaches[rows], np.zeros(rows.size)
                owed = (
                    -np.minimum(arriving.allowances[bounded][:, rows], _ANY) if bounded else [limit]
                )
                for flights, (first, last), least in zip(tables, edges, spent, strict=True):
                    ahead = np.zeros(len(flights))
                    for row, own, k in zip(least, owed, bounded or [None], strict=True):
                        weight = 0.0 if k is None else sums[k].weight
                        pairs = Pairs(
                            first[node], last[node], list(meeting), own, limit,
                            list(flights.leaving), ahead, weight,
                        )  # fmt: skip
                        np.minimum(row, pairs.least()[1], out=row)
        for flights, least in zip(tables, spent, strict=True):
            flights.allowances[bounded] = -least[: len(bounded)]
            yield flights.take(np.flatnonzero((least < np.inf).all(axis=0)))


def _merged(some: Sequence[Nodes]) -> Nodes:
    """Less those from which there is no time for a leg."""
    dates, allowances, fastest = map(np.hstack, zip(*some, strict=True))
    kept = np.flatnonzero(dates + SHORTEST <= allowances[DATE])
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

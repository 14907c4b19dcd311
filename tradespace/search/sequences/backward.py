"""The best ways on from each arc to the target, from the last leg back to the launch.

Sequences that end alike share that work. Where they need not be told apart, all that leave a body
on one leg are rivals, and each arc is visited once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np

from tradespace.native.runtime.schedule import Arrays
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.grouping import starts_of_runs
from tradespace.search.labelling.junctions import Junctions
from tradespace.search.labelling.labels import Kept, Labels, undominated
from tradespace.search.labelling.pairs import Pairs
from tradespace.search.sequences.forward import Network, by_date, in_batches, spans
from tradespace.search.sequences.pricing import ANY, Approaches, Flights, Years

_DIGIT, _WAYS = 7, 1 << 20  # bits for each resonance of a run, and the most ways on from an arc
_ARCS = 1 << 16  # whose labels are worked at once


class Way(NamedTuple):
    """How an arc goes on: by so many resonant returns, and then by more arcs unless it ends."""

    returns: int
    onward: "Onward | None" = None


@dataclass
class Onward:
    """The arcs, of some `rows` of a table, that lead to the target. Each label has a column of
    `links`: which of the `ways` it takes, packed with the run of that; and the label there."""

    flights: Flights
    excess: np.ndarray
    rows: np.ndarray
    labels: Labels
    links: np.ndarray
    ways: Sequence[Way]
    sides: dict[int, Arrays] = field(default_factory=dict)

    @cached_property
    def ahead(self) -> np.ndarray:
        return self.labels.least(COST)

    @cached_property
    def by_node(self) -> np.ndarray:
        """The least of each coordinate from each start, and then infinity."""
        least = np.full((self.labels.values.shape[1], self.flights.starts.size + 1), np.inf)
        for k, row in enumerate(least):
            np.minimum.at(row, self.flights.node, self.labels.least(k))
        return least

    def least_from(self, dates: np.ndarray) -> np.ndarray:
        starts = np.append(self.flights.starts, np.nan)
        node = np.searchsorted(starts[:-1], dates)
        return self.by_node[:, np.where(starts[node] == dates, node, -1)]


class Tours(NamedTuple):
    """Whole tours within every cap, each with its sums and its place among the departures."""

    sums: np.ndarray
    departure: np.ndarray
    run: np.ndarray
    onward: Onward
    label: np.ndarray

    def take(self, some: np.ndarray) -> "Tours":
        own = self.sums[:, some], self.departure[some], self.run[:, some]
        return Tours(*own, self.onward, self.label[some])


class _Lot(NamedTuple):
    """Labels of some arcs, in groups that each come from one run after one arc."""

    row: np.ndarray
    starts: np.ndarray
    values: np.ndarray
    links: np.ndarray


def _hopeful(way: Way, dates: np.ndarray, reaches: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Which arcs can afford the best of this way from the date that they reach."""
    if way.onward is None:
        return dates[reaches] <= limits[DATE]
    found = np.ones(reaches.size, bool)
    for least, limit in zip(way.onward.least_from(dates), limits, strict=True):
        found &= least.take(reaches) <= limit
    return found


class Backward:
    def __init__(self, network: Network) -> None:
        self._network, self._pricing = network, network.pricing
        self._coordinates, self._via = self._pricing.coordinates, self._pricing.sequences.via
        sums = [launches.sums for _, launches in network.launched.values()]
        room = self._coordinates.caps - np.hstack([self._coordinates.caps[:, :0], *sums])
        self._early = self._coordinates.early_until(room)
        self._in_time = self._coordinates.allowances(room)[DATE].min(initial=np.inf)

    def of_each_sequence(self) -> Iterator[Tours]:
        for legs in self._network.leg_counts:
            yield from self._before(legs, (), [])

    def _before(
        self, leg: int, flybys: tuple[int, ...], later: list[Onward | None]
    ) -> Iterator[Tours]:
        """Of every sequence that has these flybys after this leg. `later` has the arcs of each of
        its later legs."""
        target = self._pricing.target
        body = flybys[0] if flybys else target
        repeats = len(list(takewhile(body.__eq__, flybys)))
        ways = [Way(k, onward) for k, onward in enumerate(later[:repeats]) if onward]
        ways += [Way(repeats)] * (body == target and repeats == len(flybys))
        if not ways:
            return
        yield from self._launched(leg, body, ways)
        for origin in self._via if leg > 1 else ():
            onward = self._onward(self._network.onward.get((leg, origin, body)), ways)
            yield from self._before(leg - 1, (origin, *flybys), [onward, *later])

    def of_any_sequence(self) -> Iterator[Tours]:
        network, leaving = self._network, dict[tuple[int, int], list[Onward]]()
        for leg in range(network.legs, 0, -1):
            for body in network.destinations(leg):
                ways = []
                for returns in range(1 + (network.legs - leg) * (body in self._via)):
                    ends = body == self._pricing.target and leg + returns in network.leg_counts
                    ways += [Way(returns)] * ends
                    ways += [Way(returns, o) for o in leaving.get((leg + 1 + returns, body), ())]
                yield from self._launched(leg, body, ways)
                for origin in self._via:
                    if onward := self._onward(network.onward.pop((leg, origin, body), None), ways):
                        leaving.setdefault((leg, origin), []).append(onward)

    def _launched(self, leg: int, body: int, ways: Sequence[Way]) -> Iterator[Tours]:
        flights, launches = self._network.launched.get((leg, body), (None, None))
        if launches is None:
            return
        in_time = self._coordinates.allowances(self._coordinates.caps - launches.sums)[DATE]
        if not (onward := self._onward(flights, ways, in_time)):
            return
        arcs, label = onward.labels.spread(np.arange(onward.rows.size))
        rows = onward.rows[arcs]
        sums = launches.sums[:, rows] + self._coordinates.matrix @ onward.labels.values.T
        kept = np.flatnonzero((sums <= np.minimum(self._coordinates.caps, 1e80)).all(axis=0))
        if kept.size:
            own = launches.departure[rows[kept]], launches.run[:, rows[kept]]
            yield Tours(sums[:, kept], *own, onward, label[kept])

    def _onward(
        self, flights: Flights | None, ways: Sequence[Way], in_time: np.ndarray | None = None
    ) -> Onward | None:
        """Any arrival up to `in_time` would do for every tour through each arc."""
        if not flights:
            return None
        in_time = np.broadcast_to(self._in_time, len(flights)) if in_time is None else in_time
        found = []
        for first in range(0, len(flights), _ARCS):
            some = np.arange(first, min(first + _ARCS, len(flights)))
            if lots := list(self._lots(own := flights.take(some), ways, in_time[some])):
                rows, *rest = self._best_of(lots, in_time[some])
                found.append((first + rows, self._pricing.excesses(own, rows)[0], *rest))
        if not found:
            return None
        rows, excess, counts, values, links = map(np.hstack, zip(*found, strict=True))
        labels = Labels(np.append(0, counts.cumsum()), values.reshape(links.shape[1], -1))
        return Onward(flights.take(rows), excess, rows, labels, links, ways)

    def _lots(self, flights: Flights, ways: Sequence[Way], in_time: np.ndarray) -> Iterator[_Lot]:
        limits = np.minimum(flights.allowances, ANY)
        for returns, same in groupby(enumerate(ways), lambda each: each[1].returns):
            numbered, digits = list(same), _DIGIT * np.arange(returns)
            for years in self._pricing.runs(flights.target, returns):
                for number, approaches, kept in self._kept(flights, limits, numbered, years):
                    row, values, source = self._trimmed(kept, in_time[approaches.row])
                    run = (approaches.run.astype(np.int64).T << digits).sum(axis=1)
                    links = np.array([(run * _WAYS + number)[row], source])
                    if row.size:
                        yield _Lot(approaches.row[row], starts_of_runs([row]), values, links)

    def _best_of(self, lots: Sequence[_Lot], in_time: np.ndarray) -> tuple[np.ndarray, ...]:
        """The rows that have labels, how many each keeps, and the values and links of those."""
        row, starts, links = (np.hstack([lot[k] for lot in lots]) for k in (0, 1, 3))
        values = np.vstack([lot.values for lot in lots])
        groups = Labels(np.append(np.flatnonzero(starts), row.size), values)
        order = np.argsort(owners := row[starts], kind="stable")
        firsts, width = starts_of_runs([owners[order]]), values.shape[1]
        rows, nothing = owners[order][firsts], np.zeros((width, order.size))
        unlimited = np.full((width, rows.size), np.inf)
        kept = undominated((firsts.cumsum() - 1, order, nothing), groups, unlimited, self._early)
        kept = self._trimmed(kept, in_time[rows])
        return rows, np.bincount(kept.row), kept.values.ravel(), links[:, kept.source]

    def _trimmed(self, kept: Kept, in_time: np.ndarray) -> Kept:
        """Of the arrivals that are surely in time, only the cheapest matters."""
        if not self._coordinates.date_only_capped or kept.values.shape[1] > 2:
            return kept
        dates, needed = kept.values[:, DATE], np.ones(kept.row.size, bool)
        needed[:-1] = kept.row[1:] != kept.row[:-1]
        needed[:-1] |= (dates[1:] > in_time[kept.row[1:]] - 1.0) | (dates[:-1] < self._early)
        return kept.take(np.flatnonzero(needed))

    def _kept(
        self, flights: Flights, limits: np.ndarray, ways: Sequence[tuple[int, Way]], years: Years
    ) -> Iterator[tuple[int, Approaches, Kept]]:
        """The labels that each of these ways gives to the runs of these years after each arc."""
        pricing, reaches = self._pricing, flights.reaches
        dates = pricing.after(flights.ends, flights.target, years)
        hopeful = [_hopeful(way, dates, reaches, limits) for _, way in ways]
        for rows in in_batches(by_date(flights, np.flatnonzero(np.any(hopeful, axis=0)))):
            every = Approaches(rows, *[np.zeros((0, rows.size), np.int8)] * 3)
            if years or any(way.onward for _, way in ways):
                every = pricing.approaches(flights, rows, years)
            for (number, way), own in zip(ways, hopeful, strict=True):
                some = every.take(np.flatnonzero(own[every.row])) if ways[1:] else every
                if way.onward and some.row.size:
                    first, last = (
                        each[reaches[some.row]] for each in spans(way.onward.flights, dates)
                    )
                    found = self._passed(
                        flights, some, way.onward, first, last, limits[:, some.row]
                    )
                    yield number, *found
                elif some.row.size:
                    costs = pricing.arrival_costs(flights, some.row, some.run)
                    kept = np.flatnonzero((costs <= limits[:, some.row]).all(axis=0))
                    yield number, some, Kept(kept, costs[:, kept].T, kept)

    def _passed(
        self,
        flights: Flights,
        approaches: Approaches,
        onward: Onward,
        first: np.ndarray,
        last: np.ndarray,
        limits: np.ndarray,
    ) -> tuple[Approaches, Kept]:
        pricing, returns = self._pricing, len(approaches.run)
        if returns not in onward.sides:
            onward.sides[returns] = pricing.leaving_side(onward.flights, onward.excess, returns)
        arriving = pricing.arriving_side(flights, approaches)
        joining = pricing.joining(returns, arriving, onward.sides[returns])
        meeting, leaving = list(approaches.meeting), list(onward.excess)
        weight, nothing = self._coordinates.sums[COST].weight, np.zeros(first.size)
        pairs = Pairs(first, last, meeting, nothing, nothing, leaving, onward.ahead, weight)
        junctions = Junctions(pairs, partial(pricing.flyby_costs, joining, returns), onward.labels)
        found = junctions.labels(self._coordinates, limits, self._early)
        return approaches, Kept.joined(found, len(limits))

    def places(self, tours: Tours, some: np.ndarray) -> np.ndarray:
        """A row of these tours' places on the axis of sequences, and then on that of each leg."""
        sequences, returns = self._pricing.sequences, len(tours.run)
        options = np.zeros((sequences.max_flybys + 1, some.size), np.int64)
        bodies, every = np.zeros_like(options), np.arange(some.size)
        bodies[:returns] = self._place(self._pricing.origin)
        options[:returns] = sequences.resonant_option(bodies[:returns], tours.run[:, some])
        self._follow(tours.onward, tours.label[some], every, options[returns:], bodies[returns:])
        flybys, number = np.count_nonzero(options, axis=0) - 1, np.zeros(some.size, np.int64)
        for k, body in enumerate(bodies):
            number = np.where(k < flybys, number * len(self._via) + body + 1, number)
        return np.vstack([number, options])

    def _place(self, body: int) -> int:
        return self._via.index(body) if body in self._via else 0

    def _follow(
        self,
        onward: Onward,
        labels: np.ndarray,
        columns: np.ndarray,
        options: np.ndarray,
        bodies: np.ndarray,
    ) -> None:
        body, (packed, sources) = self._place(onward.flights.target), onward.links[:, labels]
        runs, numbers = np.divmod(packed, _WAYS)
        arcs = np.searchsorted(onward.labels.edges, labels, "right") - 1
        options[0, columns] = onward.flights.option[arcs]
        for number in np.unique(numbers):
            (returns, after), own = onward.ways[number], numbers == number
            bodies[: returns + 1, columns[own]] = body
            for k in range(returns):
                resonance = runs[own] >> _DIGIT * k & (1 << _DIGIT) - 1
                options[k + 1, columns[own]] = self._pricing.sequences.resonant_option(
                    body, resonance
                )
            if after:
                rest = options[returns + 1 :], bodies[returns + 1 :]
                self._follow(after, sources[own], columns[own], *rest)

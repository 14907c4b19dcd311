"""The pieces of a tour, priced for one set of a study's inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.flyby.resonance import packed
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models.sequences import MOST_FLYBYS, Sequences
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.recorder import source_of, trace
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.costs.parts import ROUNDING, Joining
from tradespace.search.sequences.pieces import Pieces, sources
from tradespace.trajectories.legs import flight_seconds, later

Years = tuple[int, ...]  # of each leg in a run of resonant returns
ANY = 1e30  # in place of an allowance with no limit
_TILE = 1 << 17
_COLUMNS = "node", "reaches", "option", "speed", "allowances"


@dataclass(frozen=True)
class Flights:
    """Lambert arcs from one body to another, in order of the `node` among `starts` that each
    leaves, and with the one among `ends` that it `reaches`.

    `speed` is at least its excess speed there, and `allowances` at least what each coordinate may
    be from there. Millions are held, so those are short floats, and velocities are solved again.
    """

    origin: int
    target: int
    starts: np.ndarray
    ends: np.ndarray
    node: np.ndarray
    reaches: np.ndarray
    option: np.ndarray
    speed: np.ndarray
    allowances: np.ndarray

    def __len__(self) -> int:
        return self.node.size

    def take(self, rows: np.ndarray) -> "Flights":
        return replace(self, **{name: getattr(self, name).take(rows, axis=-1) for name in _COLUMNS})

    def end(self, rows: np.ndarray) -> np.ndarray:
        return self.ends[self.reaches[rows]]

    @classmethod
    def joined(cls, some: Sequence["Flights"]) -> "Flights":
        """With only the dates that they reach."""
        used = [np.bincount(each.reaches, minlength=each.ends.size) > 0 for each in some]
        ends = np.unique(np.hstack([each.ends[own] for each, own in zip(some, used, strict=True)]))
        index = np.min_scalar_type(ends.size)
        reaches = [np.searchsorted(ends, each.ends).astype(index)[each.reaches] for each in some]
        others = (name for name in _COLUMNS if name != "reaches")
        columns: dict[str, Any] = {
            n: np.hstack([getattr(each, n) for each in some]) for n in others
        }
        return replace(some[0], ends=ends, reaches=np.hstack(reaches), **columns)


def rounded_up(values: np.ndarray) -> np.ndarray:
    return (values + 2e-7 * np.minimum(np.abs(values), ANY) + ROUNDING).astype(np.float32)


class Nodes(NamedTuple):
    """Dates in order, each with the most that an arc from it can be allowed, and be worth: its
    greatest excess speed."""

    dates: np.ndarray
    allowances: np.ndarray
    fastest: np.ndarray


class Approaches(NamedTuple):
    """Arcs that arrive, each by its `row` and with its `excess` velocity, carried on by a `run` of
    resonances to a last flyby."""

    row: np.ndarray
    excess: np.ndarray
    run: np.ndarray
    meeting: np.ndarray

    def take(self, some: np.ndarray) -> "Approaches":
        return Approaches(*(each.take(some, axis=-1) for each in self))


@cache
def _later() -> Schedule:
    graph = trace(
        lambda v: {"end": later(v["start"], flight_seconds(v["days"]))}, ["start", "days"]
    )
    return Schedule(graph, {"start": frozenset([0])}, {"end": np.float64}).plain().caching_scalars()


class Pricing:
    """`given` has the inputs that all its tours share. No launch can be over the `fastest`."""

    def __init__(self, pieces: Pieces, sequences: Sequences, given: Arrays, fastest: float) -> None:
        self.fastest = fastest
        self.pieces, self.sequences, self.coordinates = pieces, sequences, pieces.coordinates
        self.origin, self.target = int(given["origin"]), int(given["target"])
        self._given = given
        self._packed = np.array([packed(*each) for each in sequences.resonances])

    def _at(self, body: int, **more: np.ndarray | float) -> Arrays:
        """For a template whose flybys are all of this body."""
        via = self.sequences.via
        floor = np.array(self.sequences.floors[via.index(body)] if body in via else 0.0)
        floors = {f"safe_altitude_{k}": floor for k in range(1, MOST_FLYBYS + 3)}
        own = {name: np.asarray(value, float) for name, value in more.items()}
        return self._given | floors | {"to_1": np.array(float(body))} | own

    def _leg(self, k: int, flights: Flights, rows: np.ndarray) -> Arrays:
        options, option = self.sequences.options, flights.option[rows]
        keys = "time_of_flight", "revolutions", "branch"
        found = {f"{key}_{k}": getattr(options, key)[option] for key in keys}
        return found | {f"to_{k}": np.array(float(flights.target))}

    def _run(self, first: int, run: np.ndarray) -> Arrays:
        return {f"resonance_{k}": self._packed[own] for k, own in enumerate(run, first)}

    def runs(self, body: int, returns: int) -> Iterator[Years]:
        """Each that is not too long."""
        sequences = self.sequences
        year = sequences.years[sequences.via.index(body)] if body in sequences.via else 0.0
        for years in product(range(1, sequences.max_resonance + 1), repeat=returns):
            if not years or 0.0 < year * sum(years) <= sequences.longest - sequences.shortest:
                yield years

    def after(self, dates: np.ndarray, body: int, years: Years) -> np.ndarray:
        """With the bits that an explicit tour gives them."""
        for count in years:
            days = np.array(count * self.sequences.years[self.sequences.via.index(body)])
            dates = _later().evaluate({"start": dates, "days": days}, dates.shape, 1)["end"]
        return dates

    def _lasting(self, years: int) -> np.ndarray:
        return np.flatnonzero(self.sequences.resonances[:, 0] == years)

    def flights(
        self, origin: int, target: int, nodes: Nodes, some: range
    ) -> tuple[Flights, np.ndarray]:
        """From some of these nodes, those that pass their own checks and may be in time; and the
        excess velocities with which they leave."""
        piece, sequences = self.pieces.arcs(), self.sequences
        leg, first = piece.template.trajectory.legs[1], some.start
        left = (
            nodes.allowances[DATE] - nodes.dates - sequences.least_seconds * (target != self.target)
        )
        room = np.searchsorted(sequences.times * SECONDS_PER_DAY, left, "right")[: some.stop]
        given = self._at(origin, to_2=target)
        given |= {"revolutions_2": sequences.arcs[:, :1], "branch_2": sequences.arcs[:, 1:]}
        start, end, slowest, speed, *vector = sources(
            (leg.start_date, leg.end_date, leg.leaving.energy.v_inf, leg.arriving.energy.v_inf)
        ) + sources(leg.leaving.excess)
        nothing = np.zeros(0, np.int32)
        found, ends = [(nothing, nothing, nothing, np.zeros(0), np.zeros((3, 0)))], [np.zeros(0)]
        while first < room.size and (times := int(room[first:].max())):
            last = min(first + 1 + _TILE // (len(sequences.arcs) * times), room.size)
            own, shape = (
                (slice(first, last), None, None),
                (last - first, len(sequences.arcs), times),
            )
            given |= {start: nodes.dates[own], "time_of_flight_2": sequences.times[:times]}
            allowed, values = piece.values(given, shape)
            allowed &= (values[slowest] <= nodes.fastest[own]) & (np.arange(times) < room[own])
            kept = np.flatnonzero(allowed).astype(np.int32)
            node, way = np.divmod(kept, shape[1] * times)
            arc, time = np.divmod(way, times)
            reaches = node * times + time + sum(each.size for each in ends)
            places = node + first, reaches, sequences.lambert_option(arc, time)
            leaving = np.array([values[name].take(kept) for name in vector])
            found.append((*places, values[speed].take(kept), leaving))
            first, ends = last, [*ends, values[end].ravel()]
        node, reaches, option, arriving, leaving = map(np.hstack, zip(*found, strict=True))
        node = node.astype(np.min_scalar_type(nodes.dates.size))
        option = option.astype(np.min_scalar_type(sequences.options.time_of_flight.size))
        bounds = rounded_up(arriving), rounded_up(nodes.allowances).take(node, axis=1)
        dates = nodes.dates, np.hstack(ends)
        return Flights(origin, target, *dates, node, reaches, option, *bounds), leaving

    def excesses(self, flights: Flights, rows: np.ndarray) -> np.ndarray:
        """Of these arcs: the excess velocities with which they leave, and then arrive."""
        schedule, start, names = self.pieces.excesses()
        given = self._at(flights.origin) | self._leg(2, flights, rows)
        values = schedule.evaluate(
            given | {start: flights.starts[flights.node[rows]]}, rows.shape, 1
        )
        return np.array([values[name] for name in names]).reshape(2, 3, rows.size)

    def well(self, body: int) -> float:
        """μ over its lowest safe radius, as the bounds on its flybys take it."""
        schedule, names, meeting = self.pieces.approach(0)
        given = self._at(body) | dict.fromkeys(names, np.ones((1, 1)))
        return schedule.evaluate(given, (1, 1), 1)[meeting[3]].item()

    def launches(
        self,
        flights: Flights,
        rows: np.ndarray,
        excess: np.ndarray,
        departures: np.ndarray,
        years: Years,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ways to start on these arcs, after a run from these dates: the place of each among
        them, its run, and its sums to the end of its arc."""
        places, run = np.arange(rows.size), np.zeros((0, rows.size), np.int8)
        for count in range(1, len(years) + 1):
            schedule, leaving, clearance = self.pieces.first_turn(count)
            dates, which = np.unique(departures[places], return_inverse=True)
            choices = self._lasting(years[-count])
            given = self._at(
                self.origin, departure=self.after(dates, self.origin, years[:-count])[which]
            )
            given |= self._run(2, run) | {"resonance_1": self._packed[choices, None]}
            given |= zip(leaving, excess.take(places, axis=1), strict=True)
            safe = schedule.evaluate(given, (choices.size, places.size), 1)[clearance] >= 0.0
            kept, choice = np.nonzero(safe.T)
            places, run = places[kept], np.vstack([choices[choice], run[:, kept]]).astype(np.int8)
        piece = self.pieces.launch(len(years))
        given = self._at(self.origin, departure=departures[places]) | self._run(1, run)
        given |= self._leg(len(years) + 1, flights, rows[places])
        allowed, values = piece.values(given, places.shape)
        return places[allowed], run[:, allowed], piece.sums(values, places.size)[:, allowed]

    def approaches(self, flights: Flights, rows: np.ndarray, years: Years) -> Approaches:
        """Each that can be flown, of the runs that take these years after these arcs."""
        run, excess = np.zeros((0, rows.size), np.int8), self.excesses(flights, rows)[1]
        found = Approaches(rows, excess, run, np.zeros((0, rows.size)))
        for count in range(bool(years), len(years) + 1):
            schedule, names, meeting = self.pieces.approach(count)
            choices = self._lasting(years[count - 1]) if count else np.zeros(1, int)
            given = self._arriving(flights, found, names)
            given |= {names[-1]: self._packed[choices, None]} if count else {}
            values = schedule.evaluate(given, shape := (choices.size, found.row.size), 1)
            columns = [np.broadcast_to(values[name], shape) for name in meeting]
            if not count:
                return found._replace(meeting=np.vstack(columns))
            kept, choice = np.nonzero(np.isfinite(columns[0]).T)
            found = found.take(kept)
            found = found._replace(run=np.vstack([found.run, choices[choice]]).astype(np.int8))
        return found._replace(meeting=np.array([each[choice, kept] for each in columns]))

    def _arriving(self, flights: Flights, approaches: Approaches, names: list[str]) -> Arrays:
        given = self._at(
            flights.target, departure=flights.end(approaches.row), time_of_flight_1=0.0
        )
        given |= zip(names[1:4], approaches.excess, strict=True)
        return given | self._run(2, approaches.run)

    def arriving_side(self, flights: Flights, approaches: Approaches) -> Arrays:
        returns = len(approaches.run)
        given = self._arriving(flights, approaches, self.pieces.approach(returns)[1])
        values = self.pieces.sides(returns)[0].evaluate(given, approaches.row.shape, 1)
        return {name: np.atleast_1d(each) for name, each in values.items()}

    def leaving_side(self, flights: Flights, excess: np.ndarray, returns: int) -> Arrays:
        _, schedule, names = self.pieces.sides(returns)
        columns = dict(zip(names, (flights.starts[flights.node], *excess), strict=True))
        return schedule.evaluate(self._at(flights.origin) | columns, flights.node.shape, 1)

    def joining(self, returns: int, arriving: Arrays, leaving: Arrays) -> Joining:
        return Joining(self.pieces.passing(returns).chain.joints[0], arriving, leaving)

    def flyby_costs(
        self, joining: Joining, returns: int, before: np.ndarray, after: np.ndarray
    ) -> np.ndarray:
        """What each pair adds to each coordinate; NaN where it cannot be flown."""
        chain, (allowed, values) = (
            self.pieces.passing(returns).chain,
            joining.evaluate(before, after),
        )
        added = self.coordinates.added(chain, chain.joints[0].own, values, before.size)
        added[COST, ~allowed] = np.nan
        return added

    def arrival_costs(self, flights: Flights, rows: np.ndarray, run: np.ndarray) -> np.ndarray:
        """The same, for ending with these arcs and then these runs."""
        piece = self.pieces.arrival(len(run))
        given = self._at(flights.target, to_1=flights.origin) | self._leg(2, flights, rows)
        start = source_of(piece.template.trajectory.legs[1].start_date)
        given |= self._run(3, run) | {start: flights.starts[flights.node[rows]]}
        allowed, values = piece.values(given, rows.shape)
        added = self.coordinates.added(piece.template.chain, piece.part, values, rows.size)
        added[COST, ~allowed] = np.nan
        return added

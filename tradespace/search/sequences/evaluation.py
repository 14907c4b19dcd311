"""Evaluates the arcs, launches, flybys and arrivals of tours, for one set of a study's inputs.

Dates are in seconds and velocities in km/s. Bodies are indices among the study's targets. A run of
resonant returns is an array of shape (returns, arcs) of indices into `Sequences.resonances`.
"""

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
from tradespace.native.threads import WITHIN_TASK
from tradespace.native.tracing.recorder import source_of, trace
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.costs.parts import ROUNDING, JointEvaluator
from tradespace.search.sequences.pieces import Pieces, sources
from tradespace.trajectories.legs import flight_seconds, later

Years = tuple[int, ...]  # the length of each leg of a run, in the body's years
UNLIMITED = 1e30  # This finite number stands for an allowance with no limit.
_TILE = 1 << 17
_COLUMNS = "node", "end_node", "option", "speed", "allowances"


@dataclass(frozen=True)
class LambertArcs:
    """Lambert arcs from one body to another, sorted by the node that each leaves.

    `node` indexes the dates in `starts`, and `end_node` those in `ends`. `option` is the arc's
    place on its leg's axis. `speed` is an upper bound on the excess speed at its end, and
    `allowances`, of shape (coordinates, arcs), on the cost-to-go that a tour can afford from there.
    Millions of arcs are held, so those two are float32, and velocities are solved again when
    needed.
    """

    origin: int
    target: int
    starts: np.ndarray
    ends: np.ndarray
    node: np.ndarray
    end_node: np.ndarray
    option: np.ndarray
    speed: np.ndarray
    allowances: np.ndarray

    def __len__(self) -> int:
        return self.node.size

    def take(self, rows: np.ndarray) -> "LambertArcs":
        return replace(self, **{name: getattr(self, name).take(rows, axis=-1) for name in _COLUMNS})

    def end(self, rows: np.ndarray) -> np.ndarray:
        """The dates on which some of the arcs end."""
        return self.ends[self.end_node[rows]]

    @classmethod
    def joined(cls, tables: Sequence["LambertArcs"]) -> "LambertArcs":
        """Concatenate tables with the same `starts`, and keep only the end dates in use."""
        used = [np.bincount(table.end_node, minlength=table.ends.size) > 0 for table in tables]
        ends = np.unique(
            np.hstack([table.ends[mask] for table, mask in zip(tables, used, strict=True)])
        )
        index = np.min_scalar_type(ends.size)
        end_node = [
            np.searchsorted(ends, table.ends).astype(index)[table.end_node] for table in tables
        ]
        others = (name for name in _COLUMNS if name != "end_node")
        columns: dict[str, Any] = {
            n: np.hstack([getattr(table, n) for table in tables]) for n in others
        }
        return replace(tables[0], ends=ends, end_node=np.hstack(end_node), **columns)


def rounded_up(values: np.ndarray) -> np.ndarray:
    """Convert upper bounds to float32, with a margin that keeps them upper bounds."""
    return (values + 2e-7 * np.minimum(np.abs(values), UNLIMITED) + ROUNDING).astype(np.float32)


class Nodes(NamedTuple):
    """The sorted dates on which arcs can leave a body.

    Each has the greatest allowances of any path to it, and the greatest excess speed with which an
    arc can leave it.
    """

    dates: np.ndarray
    allowances: np.ndarray
    max_v_inf: np.ndarray


class Approaches(NamedTuple):
    """Arriving arcs, each followed by a `run` of resonant returns up to a last flyby.

    `row` is the arc's index in its table, and `excess` is its arrival excess velocity. `incoming`
    has the six values that bound the last flyby, as `Pairs` takes them.
    """

    row: np.ndarray
    excess: np.ndarray
    run: np.ndarray
    incoming: np.ndarray

    def take(self, indices: np.ndarray) -> "Approaches":
        return Approaches(*(column.take(indices, axis=-1) for column in self))


@cache
def _end_date_schedule() -> Schedule:
    """The schedule that adds days to dates, with the same rounding as a leg of a tour."""
    graph = trace(
        lambda v: {"end": later(v["start"], flight_seconds(v["days"]))}, ["start", "days"]
    )
    return Schedule(graph, {"start": frozenset([0])}, {"end": np.float64}).plain().caching_scalars()


class PieceEvaluator:
    """Runs the schedules of `Pieces` on arrays of arcs.

    `given` has the inputs that all the tours share. No launch can have an excess speed above
    `max_v_inf`. No tour's first sum may be above `incumbent`, which tightens the study's own
    `caps`.
    """

    def __init__(
        self,
        pieces: Pieces,
        sequences: Sequences,
        given: Arrays,
        max_v_inf: float,
        incumbent: float,
    ) -> None:
        self.max_v_inf, self.threads = max_v_inf, WITHIN_TASK.get()
        self.caps = pieces.coordinates.caps.copy()
        self.caps[0] = np.minimum(self.caps[0], incumbent)
        self.pieces, self.sequences, self.coordinates = pieces, sequences, pieces.coordinates
        self.origin, self.target = int(given["origin"]), int(given["target"])
        self._given = given
        self._packed = np.array([packed(*each) for each in sequences.resonances])

    def _inputs_at(self, body: int, **more: np.ndarray | float) -> Arrays:
        """The inputs of a template whose flybys are all of one body, with `more` added."""
        via = self.sequences.via
        altitude = np.array(self.sequences.floors[via.index(body)] if body in via else 0.0)
        altitudes = {f"safe_altitude_{k}": altitude for k in range(1, MOST_FLYBYS + 3)}
        extra = {name: np.asarray(value, float) for name, value in more.items()}
        return self._given | altitudes | {"to_1": np.array(float(body))} | extra

    def _leg_inputs(self, k: int, arcs: LambertArcs, rows: np.ndarray) -> Arrays:
        """The inputs that make leg k of a template follow some arcs."""
        options, option = self.sequences.options, arcs.option[rows]
        keys = "time_of_flight", "revolutions", "branch"
        inputs = {f"{key}_{k}": getattr(options, key)[option] for key in keys}
        return inputs | {f"to_{k}": np.array(float(arcs.target))}

    def _run_inputs(self, first: int, run: np.ndarray) -> Arrays:
        """The inputs that make a template's legs, from number `first`, follow a run."""
        return {f"resonance_{k}": self._packed[resonance] for k, resonance in enumerate(run, first)}

    def runs(self, body: int, returns: int) -> Iterator[Years]:
        """Yield the legs' years for each run of so many returns that leaves time for an arc."""
        sequences = self.sequences
        year = sequences.years[sequences.via.index(body)] if body in sequences.via else 0.0
        for years in product(range(1, sequences.max_resonance + 1), repeat=returns):
            if not years or 0.0 < year * sum(years) <= sequences.longest - sequences.shortest:
                yield years

    def dates_after(self, dates: np.ndarray, body: int, years: Years) -> np.ndarray:
        """The dates at the end of a run, equal to the last bit to those of an explicit tour."""
        for count in years:
            days = np.array(count * self.sequences.years[self.sequences.via.index(body)])
            dates = _end_date_schedule().evaluate({"start": dates, "days": days}, dates.shape, 1)[
                "end"
            ]
        return dates

    def _resonances_lasting(self, years: int) -> np.ndarray:
        return np.flatnonzero(self.sequences.resonances[:, 0] == years)

    def solve_arcs(
        self, origin: int, target: int, nodes: Nodes, node_range: range
    ) -> tuple[LambertArcs, np.ndarray]:
        """Solve the arcs from a range of nodes to one target.

        Returns the arcs that pass their own checks, leave slowly enough and may arrive in time; and
        their departure excess velocities, with shape (3, arcs).
        """
        piece, sequences = self.pieces.arcs(), self.sequences
        leg, first = piece.template.trajectory.legs[1], node_range.start
        seconds_left = (
            nodes.allowances[DATE] - nodes.dates - sequences.least_seconds * (target != self.target)
        )
        time_counts = np.searchsorted(sequences.times * SECONDS_PER_DAY, seconds_left, "right")[
            : node_range.stop
        ]
        given = self._inputs_at(origin, to_2=target)
        given |= {"revolutions_2": sequences.arcs[:, :1], "branch_2": sequences.arcs[:, 1:]}
        start, end, leaving_v_inf, arriving_v_inf, *vector = sources(
            (leg.start_date, leg.end_date, leg.leaving.energy.v_inf, leg.arriving.energy.v_inf)
        ) + sources(leg.leaving.excess)
        empty = np.zeros(0, np.int32)
        tiles, ends = [(empty, empty, empty, np.zeros(0), np.zeros((3, 0)))], [np.zeros(0)]
        while first < time_counts.size and (times := int(time_counts[first:].max())):
            last = min(first + 1 + _TILE // (len(sequences.arcs) * times), time_counts.size)
            tile, shape = (
                (slice(first, last), None, None),
                (last - first, len(sequences.arcs), times),
            )
            given |= {start: nodes.dates[tile], "time_of_flight_2": sequences.times[:times]}
            allowed, values = piece.values(given, shape)
            allowed &= (values[leaving_v_inf] <= nodes.max_v_inf[tile]) & (
                np.arange(times) < time_counts[tile]
            )
            kept = np.flatnonzero(allowed).astype(np.int32)
            node, choice = np.divmod(kept, shape[1] * times)
            arc, time = np.divmod(choice, times)
            end_node = node * times + time + sum(each.size for each in ends)
            places = node + first, end_node, sequences.lambert_option(arc, time)
            leaving = np.array([values[name].take(kept) for name in vector])
            tiles.append((*places, values[arriving_v_inf].take(kept), leaving))
            first, ends = last, [*ends, values[end].ravel()]
        node, end_node, option, arriving, leaving = map(np.hstack, zip(*tiles, strict=True))
        node = node.astype(np.min_scalar_type(nodes.dates.size))
        option = option.astype(np.min_scalar_type(sequences.options.time_of_flight.size))
        bounds = rounded_up(arriving), rounded_up(nodes.allowances).take(node, axis=1)
        dates = nodes.dates, np.hstack(ends)
        return LambertArcs(origin, target, *dates, node, end_node, option, *bounds), leaving

    def excesses(self, arcs: LambertArcs, rows: np.ndarray) -> np.ndarray:
        """Solve some arcs again for their excess velocities: shape (2, 3, arcs), leaving first."""
        schedule, start, names = self.pieces.excesses()
        given = self._inputs_at(arcs.origin) | self._leg_inputs(2, arcs, rows)
        values = schedule.evaluate(given | {start: arcs.starts[arcs.node[rows]]}, rows.shape, 1)
        return np.array([values[name] for name in names]).reshape(2, 3, rows.size)

    def well(self, body: int) -> float:
        """A body's μ over its lowest safe radius, in km²/s², as the flyby bounds use it."""
        schedule, names, incoming = self.pieces.approach(0)
        given = self._inputs_at(body) | dict.fromkeys(names, np.ones((1, 1)))
        return schedule.evaluate(given, (1, 1), 1)[incoming[3]].item()

    def launches(
        self,
        arcs: LambertArcs,
        rows: np.ndarray,
        excess: np.ndarray,
        departures: np.ndarray,
        years: Years,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List the feasible launches that reach some arcs, after a run of these `years`.

        `excess` is each arc's departure excess velocity, and `departures` its launch date. The
        run's resonances are chosen from last to first, and a choice is dropped as soon as its flyby
        is too low. Returns each launch's index in `rows`, its run, and its sums to the end of its
        arc.
        """
        indices, run = np.arange(rows.size), np.zeros((0, rows.size), np.int8)
        for count in range(1, len(years) + 1):
            schedule, leaving, clearance = self.pieces.first_turn(count)
            dates, which = np.unique(departures[indices], return_inverse=True)
            choices = self._resonances_lasting(years[-count])
            given = self._inputs_at(
                self.origin, departure=self.dates_after(dates, self.origin, years[:-count])[which]
            )
            given |= self._run_inputs(2, run) | {"resonance_1": self._packed[choices, None]}
            given |= zip(leaving, excess.take(indices, axis=1), strict=True)
            safe = schedule.evaluate(given, (choices.size, indices.size), 1)[clearance] >= 0.0
            kept, choice = np.nonzero(safe.T)
            indices, run = indices[kept], np.vstack([choices[choice], run[:, kept]]).astype(np.int8)
        piece = self.pieces.launch(len(years))
        given = self._inputs_at(self.origin, departure=departures[indices]) | self._run_inputs(
            1, run
        )
        given |= self._leg_inputs(len(years) + 1, arcs, rows[indices])
        allowed, values = piece.values(given, indices.shape)
        return indices[allowed], run[:, allowed], piece.sums(values, indices.size)[:, allowed]

    def approaches(self, arcs: LambertArcs, rows: np.ndarray, years: Years) -> Approaches:
        """List each feasible run of these `years` that can follow some arcs."""
        run, excess = np.zeros((0, rows.size), np.int8), self.excesses(arcs, rows)[1]
        approaches = Approaches(rows, excess, run, np.zeros((0, rows.size)))
        for count in range(bool(years), len(years) + 1):
            schedule, names, incoming = self.pieces.approach(count)
            choices = self._resonances_lasting(years[count - 1]) if count else np.zeros(1, int)
            given = self._arriving_inputs(arcs, approaches, names)
            given |= {names[-1]: self._packed[choices, None]} if count else {}
            values = schedule.evaluate(given, shape := (choices.size, approaches.row.size), 1)
            columns = [np.broadcast_to(values[name], shape) for name in incoming]
            if not count:
                return approaches._replace(incoming=np.vstack(columns))
            kept, choice = np.nonzero(np.isfinite(columns[0]).T)
            approaches = approaches.take(kept)
            approaches = approaches._replace(
                run=np.vstack([approaches.run, choices[choice]]).astype(np.int8)
            )
        return approaches._replace(incoming=np.array([column[choice, kept] for column in columns]))

    def _arriving_inputs(
        self, arcs: LambertArcs, approaches: Approaches, names: list[str]
    ) -> Arrays:
        given = self._inputs_at(
            arcs.target, departure=arcs.end(approaches.row), time_of_flight_1=0.0
        )
        given |= zip(names[1:4], approaches.excess, strict=True)
        return given | self._run_inputs(2, approaches.run)

    def arriving_side(self, arcs: LambertArcs, approaches: Approaches) -> Arrays:
        """The values that the flyby's joint reads from the arriving side, for each approach."""
        returns = len(approaches.run)
        given = self._arriving_inputs(arcs, approaches, self.pieces.approach(returns)[1])
        values = self.pieces.flyby_sides(returns)[0].evaluate(given, approaches.row.shape, 1)
        return {name: np.atleast_1d(each) for name, each in values.items()}

    def leaving_side(self, arcs: LambertArcs, excess: np.ndarray, returns: int) -> Arrays:
        """The values that the flyby's joint reads from each leaving arc."""
        _, schedule, names = self.pieces.flyby_sides(returns)
        columns = dict(zip(names, (arcs.starts[arcs.node], *excess), strict=True))
        return schedule.evaluate(self._inputs_at(arcs.origin) | columns, arcs.node.shape, 1)

    def joint_evaluator(self, returns: int, arriving: Arrays, leaving: Arrays) -> JointEvaluator:
        return JointEvaluator(
            self.pieces.flyby_template(returns).chain.joints[0], arriving, leaving
        )

    def flyby_costs(
        self, joint: JointEvaluator, returns: int, before: np.ndarray, after: np.ndarray
    ) -> np.ndarray:
        """The amount that each pair's flyby adds to each coordinate. NaN marks the infeasible."""
        chain, (allowed, values) = (
            self.pieces.flyby_template(returns).chain,
            joint.evaluate(before, after),
        )
        added = self.coordinates.added(chain, chain.joints[0].part, values, before.size)
        added[COST, ~allowed] = np.nan
        return added

    def arrival_costs(self, arcs: LambertArcs, rows: np.ndarray, run: np.ndarray) -> np.ndarray:
        """The cost-to-go of arcs that end the tour after a `run`. NaN marks the infeasible."""
        piece = self.pieces.arrival(len(run))
        given = self._inputs_at(arcs.target, to_1=arcs.origin) | self._leg_inputs(2, arcs, rows)
        start = source_of(piece.template.trajectory.legs[1].start_date)
        given |= self._run_inputs(3, run) | {start: arcs.starts[arcs.node[rows]]}
        allowed, values = piece.values(given, rows.shape)
        added = self.coordinates.added(piece.template.chain, piece.part, values, rows.size)
        added[COST, ~allowed] = np.nan
        return added

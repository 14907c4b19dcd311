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
from tradespace.search.labelling.labels import Labels, RowLabels, undominated
from tradespace.search.labelling.pairs import Pairs
from tradespace.search.sequences.evaluation import UNLIMITED, Approaches, LambertArcs, Years
from tradespace.search.sequences.forward import ArcNetwork, arcs_leaving_at, by_end_date, in_batches

_RESONANCE_BITS, _MAX_CONTINUATIONS = (
    7,
    1 << 20,
)  # bits for each resonance of a run, and the most ways on from an arc
_BATCH_ARCS = 1 << 16  # whose labels are worked at once


class Continuation(NamedTuple):
    """How an arc goes on: by so many resonant returns, and then by more arcs unless it ends."""

    returns: int
    following: "LabelledArcs | None" = None


@dataclass
class LabelledArcs:
    """The arcs, of some `rows` of a table, that lead to the target. Each label has a column of
    `links`: which of the `ways` it takes, packed with the run of that; and the label there."""

    arcs: LambertArcs
    excess: np.ndarray
    rows: np.ndarray
    labels: Labels
    successors: np.ndarray
    continuations: Sequence[Continuation]
    leaving_sides: dict[int, Arrays] = field(default_factory=dict)

    @cached_property
    def cost_to_go(self) -> np.ndarray:
        return self.labels.minimum(COST)

    @cached_property
    def minima_by_node(self) -> np.ndarray:
        """The least of each coordinate from each start, and then infinity."""
        minima = np.full((self.labels.values.shape[1], self.arcs.starts.size + 1), np.inf)
        for k, row in enumerate(minima):
            np.minimum.at(row, self.arcs.node, self.labels.minimum(k))
        return minima

    def minima_from(self, dates: np.ndarray) -> np.ndarray:
        starts = np.append(self.arcs.starts, np.nan)
        node = np.searchsorted(starts[:-1], dates)
        return self.minima_by_node[:, np.where(starts[node] == dates, node, -1)]


class Tours(NamedTuple):
    """Whole tours within every cap, each with its sums and its place among the departures."""

    sums: np.ndarray
    departure: np.ndarray
    run: np.ndarray
    labelled: LabelledArcs
    label: np.ndarray

    def take(self, indices: np.ndarray) -> "Tours":
        columns = self.sums[:, indices], self.departure[indices], self.run[:, indices]
        return Tours(*columns, self.labelled, self.label[indices])


class _LabelBatch(NamedTuple):
    """Labels of some arcs, in groups that each come from one run after one arc."""

    row: np.ndarray
    starts: np.ndarray
    values: np.ndarray
    successors: np.ndarray


def _within_allowances(
    continuation: Continuation, dates: np.ndarray, end_node: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """Which arcs can afford the best of this way from the date that they reach."""
    if continuation.following is None:
        return dates[end_node] <= limits[DATE]
    within = np.ones(end_node.size, bool)
    for bound, limit in zip(continuation.following.minima_from(dates), limits, strict=True):
        within &= bound.take(end_node) <= limit
    return within


class BackwardPass:
    def __init__(self, network: ArcNetwork) -> None:
        self._network, self._evaluator = network, network.evaluator
        self._coordinates, self._via = self._evaluator.coordinates, self._evaluator.sequences.via
        sums = [launches.sums for _, launches in network.launched.values()]
        headroom = self._coordinates.caps - np.hstack([self._coordinates.caps[:, :0], *sums])
        self._early_until = self._coordinates.early_until(headroom)
        self._in_time = self._coordinates.allowances(headroom)[DATE].min(initial=np.inf)

    def tours_of_each_sequence(self) -> Iterator[Tours]:
        for legs in self._network.leg_counts:
            yield from self._tours_ending_with(legs, (), [])

    def _tours_ending_with(
        self, leg: int, flybys: tuple[int, ...], later: list[LabelledArcs | None]
    ) -> Iterator[Tours]:
        """Of every sequence that has these flybys after this leg. `later` has the arcs of each of
        its later legs."""
        target = self._evaluator.target
        body = flybys[0] if flybys else target
        repeats = len(list(takewhile(body.__eq__, flybys)))
        continuations = [
            Continuation(k, labelled) for k, labelled in enumerate(later[:repeats]) if labelled
        ]
        continuations += [Continuation(repeats)] * (body == target and repeats == len(flybys))
        if not continuations:
            return
        yield from self._tours_launched(leg, body, continuations)
        for origin in self._via if leg > 1 else ():
            labelled = self._label(self._network.from_flyby.get((leg, origin, body)), continuations)
            yield from self._tours_ending_with(leg - 1, (origin, *flybys), [labelled, *later])

    def tours_of_any_sequence(self) -> Iterator[Tours]:
        network, leaving = self._network, dict[tuple[int, int], list[LabelledArcs]]()
        for leg in range(network.legs, 0, -1):
            for body in network.destinations(leg):
                continuations = []
                for returns in range(1 + (network.legs - leg) * (body in self._via)):
                    ends = body == self._evaluator.target and leg + returns in network.leg_counts
                    continuations += [Continuation(returns)] * ends
                    continuations += [
                        Continuation(returns, o) for o in leaving.get((leg + 1 + returns, body), ())
                    ]
                yield from self._tours_launched(leg, body, continuations)
                for origin in self._via:
                    if labelled := self._label(
                        network.from_flyby.pop((leg, origin, body), None), continuations
                    ):
                        leaving.setdefault((leg, origin), []).append(labelled)

    def _tours_launched(
        self, leg: int, body: int, continuations: Sequence[Continuation]
    ) -> Iterator[Tours]:
        arcs, launches = self._network.launched.get((leg, body), (None, None))
        if launches is None:
            return
        in_time = self._coordinates.allowances(self._coordinates.caps - launches.sums)[DATE]
        if not (labelled := self._label(arcs, continuations, in_time)):
            return
        owners, label = labelled.labels.of_arcs(np.arange(labelled.rows.size))
        rows = labelled.rows[owners]
        sums = launches.sums[:, rows] + self._coordinates.matrix @ labelled.labels.values.T
        kept = np.flatnonzero((sums <= np.minimum(self._coordinates.caps, 1e80)).all(axis=0))
        if kept.size:
            columns = launches.departure[rows[kept]], launches.run[:, rows[kept]]
            yield Tours(sums[:, kept], *columns, labelled, label[kept])

    def _label(
        self,
        arcs: LambertArcs | None,
        continuations: Sequence[Continuation],
        in_time: np.ndarray | None = None,
    ) -> LabelledArcs | None:
        """Any arrival up to `in_time` would do for every tour through each arc."""
        if not arcs:
            return None
        in_time = np.broadcast_to(self._in_time, len(arcs)) if in_time is None else in_time
        results = []
        for first in range(0, len(arcs), _BATCH_ARCS):
            indices = np.arange(first, min(first + _BATCH_ARCS, len(arcs)))
            if batches := list(
                self._label_batches(subset := arcs.take(indices), continuations, in_time[indices])
            ):
                rows, *rest = self._merge_batches(batches, in_time[indices])
                results.append((first + rows, self._evaluator.excesses(subset, rows)[0], *rest))
        if not results:
            return None
        rows, excess, counts, values, successors = map(np.hstack, zip(*results, strict=True))
        labels = Labels(np.append(0, counts.cumsum()), values.reshape(successors.shape[1], -1))
        return LabelledArcs(arcs.take(rows), excess, rows, labels, successors, continuations)

    def _label_batches(
        self, arcs: LambertArcs, continuations: Sequence[Continuation], in_time: np.ndarray
    ) -> Iterator[_LabelBatch]:
        limits = np.minimum(arcs.allowances, UNLIMITED)
        for returns, same in groupby(enumerate(continuations), lambda item: item[1].returns):
            numbered, digits = list(same), _RESONANCE_BITS * np.arange(returns)
            for years in self._evaluator.runs(arcs.target, returns):
                for number, approaches, kept in self._labels_after_run(
                    arcs, limits, numbered, years
                ):
                    row, values, source = self._trim_early_arrivals(kept, in_time[approaches.row])
                    run = (approaches.run.astype(np.int64).T << digits).sum(axis=1)
                    successors = np.array([(run * _MAX_CONTINUATIONS + number)[row], source])
                    if row.size:
                        yield _LabelBatch(
                            approaches.row[row], starts_of_runs([row]), values, successors
                        )

    def _merge_batches(
        self, batches: Sequence[_LabelBatch], in_time: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The rows that have labels, how many each keeps, and the values and links of those."""
        row, starts, successors = (np.hstack([batch[k] for batch in batches]) for k in (0, 1, 3))
        values = np.vstack([batch.values for batch in batches])
        groups = Labels(np.append(np.flatnonzero(starts), row.size), values)
        order = np.argsort(owners := row[starts], kind="stable")
        firsts, width = starts_of_runs([owners[order]]), values.shape[1]
        rows, zeros = owners[order][firsts], np.zeros((width, order.size))
        unlimited = np.full((width, rows.size), np.inf)
        kept = undominated(
            (firsts.cumsum() - 1, order, zeros), groups, unlimited, self._early_until
        )
        kept = self._trim_early_arrivals(kept, in_time[rows])
        return rows, np.bincount(kept.row), kept.values.ravel(), successors[:, kept.source]

    def _trim_early_arrivals(self, kept: RowLabels, in_time: np.ndarray) -> RowLabels:
        """Of the arrivals that are surely in time, only the cheapest matters."""
        if not self._coordinates.date_is_only_capped or kept.values.shape[1] > 2:
            return kept
        dates, needed = kept.values[:, DATE], np.ones(kept.row.size, bool)
        needed[:-1] = kept.row[1:] != kept.row[:-1]
        needed[:-1] |= (dates[1:] > in_time[kept.row[1:]] - 1.0) | (dates[:-1] < self._early_until)
        return kept.take(np.flatnonzero(needed))

    def _labels_after_run(
        self,
        arcs: LambertArcs,
        limits: np.ndarray,
        continuations: Sequence[tuple[int, Continuation]],
        years: Years,
    ) -> Iterator[tuple[int, Approaches, RowLabels]]:
        """The labels that each of these ways gives to the runs of these years after each arc."""
        evaluator, end_node = self._evaluator, arcs.end_node
        dates = evaluator.dates_after(arcs.ends, arcs.target, years)
        masks = [
            _within_allowances(continuation, dates, end_node, limits)
            for _, continuation in continuations
        ]
        for rows in in_batches(by_end_date(arcs, np.flatnonzero(np.any(masks, axis=0)))):
            all_approaches = Approaches(rows, *[np.zeros((0, rows.size), np.int8)] * 3)
            if years or any(continuation.following for _, continuation in continuations):
                all_approaches = evaluator.approaches(arcs, rows, years)
            for (number, continuation), mask in zip(continuations, masks, strict=True):
                approaches = (
                    all_approaches.take(np.flatnonzero(mask[all_approaches.row]))
                    if continuations[1:]
                    else all_approaches
                )
                if continuation.following and approaches.row.size:
                    first, last = (
                        each[end_node[approaches.row]]
                        for each in arcs_leaving_at(continuation.following.arcs, dates)
                    )
                    result = self._labels_across_flyby(
                        arcs,
                        approaches,
                        continuation.following,
                        first,
                        last,
                        limits[:, approaches.row],
                    )
                    yield number, *result
                elif approaches.row.size:
                    costs = evaluator.arrival_costs(arcs, approaches.row, approaches.run)
                    kept = np.flatnonzero((costs <= limits[:, approaches.row]).all(axis=0))
                    yield number, approaches, RowLabels(kept, costs[:, kept].T, kept)

    def _labels_across_flyby(
        self,
        arcs: LambertArcs,
        approaches: Approaches,
        labelled: LabelledArcs,
        first: np.ndarray,
        last: np.ndarray,
        limits: np.ndarray,
    ) -> tuple[Approaches, RowLabels]:
        evaluator, returns = self._evaluator, len(approaches.run)
        if returns not in labelled.leaving_sides:
            labelled.leaving_sides[returns] = evaluator.leaving_side(
                labelled.arcs, labelled.excess, returns
            )
        arriving = evaluator.arriving_side(arcs, approaches)
        joint = evaluator.joint_evaluator(returns, arriving, labelled.leaving_sides[returns])
        incoming, leaving = list(approaches.incoming), list(labelled.excess)
        weight, zeros = self._coordinates.sums[COST].burn_weight, np.zeros(first.size)
        pairs = Pairs(first, last, incoming, zeros, zeros, leaving, labelled.cost_to_go, weight)
        junctions = Junctions(
            pairs, partial(evaluator.flyby_costs, joint, returns), labelled.labels
        )
        batches = junctions.labels(self._coordinates, limits, self._early_until)
        return approaches, RowLabels.joined(batches, len(limits))

    def places(self, tours: Tours, indices: np.ndarray) -> np.ndarray:
        """A row of these tours' places on the axis of sequences, and then on that of each leg."""
        sequences, returns = self._evaluator.sequences, len(tours.run)
        options = np.zeros((sequences.max_flybys + 1, indices.size), np.int64)
        bodies, columns = np.zeros_like(options), np.arange(indices.size)
        bodies[:returns] = self._via_index(self._evaluator.origin)
        options[:returns] = sequences.resonant_option(bodies[:returns], tours.run[:, indices])
        self._trace_path(
            tours.labelled, tours.label[indices], columns, options[returns:], bodies[returns:]
        )
        flybys, number = np.count_nonzero(options, axis=0) - 1, np.zeros(indices.size, np.int64)
        for k, body in enumerate(bodies):
            number = np.where(k < flybys, number * len(self._via) + body + 1, number)
        return np.vstack([number, options])

    def _via_index(self, body: int) -> int:
        return self._via.index(body) if body in self._via else 0

    def _trace_path(
        self,
        labelled: LabelledArcs,
        labels: np.ndarray,
        columns: np.ndarray,
        options: np.ndarray,
        bodies: np.ndarray,
    ) -> None:
        body, (packed, sources) = (
            self._via_index(labelled.arcs.target),
            labelled.successors[:, labels],
        )
        runs, numbers = np.divmod(packed, _MAX_CONTINUATIONS)
        owners = np.searchsorted(labelled.labels.edges, labels, "right") - 1
        options[0, columns] = labelled.arcs.option[owners]
        for number in np.unique(numbers):
            (returns, following), mask = labelled.continuations[number], numbers == number
            bodies[: returns + 1, columns[mask]] = body
            for k in range(returns):
                resonance = runs[mask] >> _RESONANCE_BITS * k & (1 << _RESONANCE_BITS) - 1
                options[k + 1, columns[mask]] = self._evaluator.sequences.resonant_option(
                    body, resonance
                )
            if following:
                rest = options[returns + 1 :], bodies[returns + 1 :]
                self._trace_path(following, sources[mask], columns[mask], *rest)

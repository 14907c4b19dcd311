"""The backward pass of a search of sequences: label setting from the last leg to the launch.

A label of an arc is the cost-to-go of one path from its end to the target. Each label points to its
successor, so a tour is recovered by following the pointers from its first arc.

Sequences that end alike share the labels of that ending. If the sequences need not be told apart,
all the arcs that leave a body on one leg compete, and each arc is labelled only once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np

from tradespace.native.runtime.schedule import Arrays
from tradespace.native.threads import mapped
from tradespace.search.costs.coordinates import COST, DATE
from tradespace.search.grouping import starts_of_runs
from tradespace.search.labelling.junctions import Junctions
from tradespace.search.labelling.labels import Labels, RowLabels, undominated
from tradespace.search.labelling.pairs import Pairs
from tradespace.search.sequences.evaluation import UNLIMITED, Approaches, LambertArcs, Years
from tradespace.search.sequences.forward import ArcNetwork, arcs_leaving_at, by_end_date, in_batches

# A successor is packed as run * _MAX_CONTINUATIONS + continuation, with these bits for each
# resonance of the run.
_RESONANCE_BITS, _MAX_CONTINUATIONS = 7, 1 << 20
_FEWEST_ARCS, _BATCH_ARCS = 1 << 12, 1 << 16  # One thread labels this many arcs at once.


class Continuation(NamedTuple):
    """A way for a tour to go on from the end of an arc.

    It makes so many resonant `returns`, and then a flyby onto one of the `following` arcs. If there
    are none, the tour ends there.
    """

    returns: int
    following: "LabelledArcs | None" = None


@dataclass
class LabelledArcs:
    """The arcs of one table that can reach the target, with their labels.

    `rows` are their indices in that table, and `excess` their departure excess velocities.
    `successors` has a column for each label. Its first row packs the index of the label's
    continuation with the resonances of its run, and its second row is the index of the next label.
    `leaving_sides` caches what a flyby reads from these arcs, by the number of returns before it.
    """

    arcs: LambertArcs
    excess: np.ndarray
    rows: np.ndarray
    labels: Labels
    successors: np.ndarray
    continuations: Sequence[Continuation]
    leaving_sides: dict[int, Arrays] = field(default_factory=dict)

    @cached_property
    def cost_to_go(self) -> np.ndarray:
        """The least cost among each arc's labels."""
        return self.labels.minimum(COST)

    @cached_property
    def minima_by_node(self) -> np.ndarray:
        """The minimum of each coordinate from each start node, and a last column of infinity."""
        minima = np.full((self.labels.values.shape[1], self.arcs.starts.size + 1), np.inf)
        for k, row in enumerate(minima):
            np.minimum.at(row, self.arcs.node, self.labels.minimum(k))
        return minima

    def minima_from(self, dates: np.ndarray) -> np.ndarray:
        """The minimum of each coordinate from each date, or infinity if no arc leaves then."""
        starts = np.append(self.arcs.starts, np.nan)
        node = np.searchsorted(starts[:-1], dates)
        return self.minima_by_node[:, np.where(starts[node] == dates, node, -1)]


class Tours(NamedTuple):
    """Complete tours within every cap, with their sums and their indices among the departures.

    Each starts with a `run` of resonant returns, and then follows a `label` of the `labelled` arcs.
    """

    sums: np.ndarray
    departure: np.ndarray
    run: np.ndarray
    labelled: LabelledArcs
    label: np.ndarray

    def take(self, indices: np.ndarray) -> "Tours":
        columns = self.sums[:, indices], self.departure[indices], self.run[:, indices]
        return Tours(*columns, self.labelled, self.label[indices])


class _LabelBatch(NamedTuple):
    """The labels that one continuation gives to some arcs, before they compete with the others.

    `row` is each label's arc. The labels are in groups, one for each run after each arc, and
    `starts` marks the first of each group.
    """

    row: np.ndarray
    starts: np.ndarray
    values: np.ndarray
    successors: np.ndarray


def _within_allowances(
    continuation: Continuation, dates: np.ndarray, end_node: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """Mask of the arcs whose `limits` admit the lower bound on a continuation's cost-to-go.

    `dates` has the date on which the continuation's run ends, for each end node.
    """
    if continuation.following is None:
        return dates[end_node] <= limits[DATE]
    within = np.ones(end_node.size, bool)
    for bound, limit in zip(continuation.following.minima_from(dates), limits, strict=True):
        within &= bound.take(end_node) <= limit
    return within


class BackwardPass:
    """Labels the arcs of a network, and yields the complete tours."""

    def __init__(self, network: ArcNetwork) -> None:
        self._network, self._evaluator = network, network.evaluator
        self._coordinates, self._via = self._evaluator.coordinates, self._evaluator.sequences.via
        sums = [launches.sums for _, launches in network.launched.values()]
        headroom = self._evaluator.caps - np.hstack([self._evaluator.caps[:, :0], *sums])
        self._early_until = self._coordinates.early_until(headroom)
        self._in_time = self._coordinates.allowances(headroom)[DATE].min(initial=np.inf)

    def tours_of_each_sequence(self) -> Iterator[Tours]:
        """Yield the undominated tours of each sequence, by recursion over the shared endings."""
        for legs in self._network.leg_counts:
            yield from self._tours_ending_with(legs, (), [])

    def _tours_ending_with(
        self, leg: int, flybys: tuple[int, ...], later: list[LabelledArcs | None]
    ) -> Iterator[Tours]:
        """Yield the tours of every sequence in which these `flybys` follow this leg.

        `later` has the labelled arcs of each later leg, with None where there are none.
        """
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
        """Yield the undominated tours when all the sequences compete. This empties the network."""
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
        """Yield the tours whose first Lambert arc is on this leg and ends at this body."""
        arcs, launches = self._network.launched.get((leg, body), (None, None))
        if launches is None:
            return
        in_time = self._coordinates.allowances(self._evaluator.caps - launches.sums)[DATE]
        if not (labelled := self._label(arcs, continuations, in_time)):
            return
        owners, label = labelled.labels.of_arcs(np.arange(labelled.rows.size))
        rows = labelled.rows[owners]
        sums = launches.sums[:, rows] + self._coordinates.matrix @ labelled.labels.values.T
        kept = np.flatnonzero((sums <= np.minimum(self._evaluator.caps, 1e80)).all(axis=0))
        if kept.size:
            columns = launches.departure[rows[kept]], launches.run[:, rows[kept]]
            yield Tours(sums[:, kept], *columns, labelled, label[kept])

    def _label(
        self,
        arcs: LambertArcs | None,
        continuations: Sequence[Continuation],
        in_time: np.ndarray | None = None,
    ) -> LabelledArcs | None:
        """Label a table of arcs by all their continuations. Returns None if no arc gets a label.

        `in_time` has, for each arc, an arrival date that suits every tour through it.
        """
        if not arcs:
            return None
        dates = np.broadcast_to(self._in_time, len(arcs)) if in_time is None else in_time
        threads = self._evaluator.threads
        count = max(-(-len(arcs) // _BATCH_ARCS), min(threads, len(arcs) // _FEWEST_ARCS))

        def label(indices: np.ndarray) -> tuple[np.ndarray, ...] | None:
            subset = arcs.take(indices)
            if not (batches := list(self._label_batches(subset, continuations, dates[indices]))):
                return None
            rows, *rest = self._merge_batches(batches, dates[indices])
            return indices[rows], self._evaluator.excesses(subset, rows)[0], *rest

        pieces = np.array_split(np.arange(len(arcs)), count)
        results = list(filter(None, mapped(label, pieces, threads)))
        if not results:
            return None
        rows, excess, counts, values, successors = map(np.hstack, zip(*results, strict=True))
        labels = Labels(np.append(0, counts.cumsum()), values.reshape(successors.shape[1], -1))
        return LabelledArcs(arcs.take(rows), excess, rows, labels, successors, continuations)

    def _label_batches(
        self, arcs: LambertArcs, continuations: Sequence[Continuation], in_time: np.ndarray
    ) -> Iterator[_LabelBatch]:
        """Yield the labels that each continuation, with each length of run, gives to some arcs."""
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
        """Keep each arc's undominated labels among all the batches.

        Returns the arcs that have labels, the count for each, and the labels' flat values and
        successors.
        """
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
        """Keep only the cheapest of a row's labels that surely arrive within the date's limits.

        This applies only if there are two coordinates and the date is not an objective.
        """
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
        """Label the runs of these `years` after each arc, by each numbered continuation in turn.

        Yields the continuation's number, the approaches, and labels whose rows index the
        approaches.
        """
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
        """Label each approach across a flyby onto the labelled arcs from `first` up to `last`."""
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
        """Recover the places of some tours: a row for the sequence, and then one for each leg."""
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
        """Follow labels to the target, and write each leg's option and end body in place.

        `options` and `bodies` have a row for each remaining leg, and `columns` says which tour each
        label belongs to.
        """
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

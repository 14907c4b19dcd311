"""The exact search of sequences: sizes its tasks, and runs the forward and backward passes.

One search covers every sequence, every leg's options and a window of departures. Each combination
of the study's other axes takes a search of its own.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.engine.inputs import pick
from tradespace.engine.tiling import Box
from tradespace.errors import StudyError, note
from tradespace.models.sequences import FLYBYS, Sequences
from tradespace.models.tour.any_sequence import sequences_of
from tradespace.models.transfer.end_inputs import departure_v_inf_bound
from tradespace.reading import limits
from tradespace.search.costs.coordinates import COST
from tradespace.search.sequences.backward import BackwardPass, Tours
from tradespace.search.sequences.evaluation import PieceEvaluator
from tradespace.search.sequences.explicit import (
    departure_axis,
    leg_axes,
    leg_counts,
    without_arrival_loss,
)
from tradespace.search.sequences.forward import ArcNetwork
from tradespace.search.sequences.pieces import Pieces
from tradespace.search.sequences.work import estimated_arcs
from tradespace.study.objectives.thrust import ARRIVAL
from tradespace.study.study import Objective, Study

_HELD_ARCS = 1.5e8  # A task solves at most this many, unless one departure needs more.
# A large task's departures span at most this fraction of the limit on flight time, since
# departures further apart share few arcs.
_LONGEST_WINDOW = 0.5
# An arc takes this much memory under a cap on Δv or mass, and this many times more with no cap.
_BYTES_PER_ARC, _UNCAPPED_FACTOR = 4, 6
_COARSE_FACTORS, _WORTH_A_COARSE_PASS = (16, 8, 4, 2), 1e6  # multiples of the step; arcs
_MARGIN = 1e-6  # A coarse tour's dates can differ from the same fine tour's by rounding.
_MAX_THREADS = 4  # Each thread of a task holds a batch of its own, and they share the GIL.

Scoring = Callable[[np.ndarray], np.ndarray]  # from places to scores, with a column for each tour


class TourBatch(NamedTuple):
    """Complete tours, with their `scores` by objective and each one's index among the departures.

    `places` takes the indices of some of the tours, and returns a row for each of the study's axes.
    """

    scores: np.ndarray
    departure: np.ndarray
    places: Callable[[np.ndarray], np.ndarray]


class ExactSearch:
    """Finds a study's undominated tours. `axis` is the departures' own axis, if they have one.

    With `apart`, a tour competes only with those of its sequence. With `only_best`, one objective
    is minimised over every sequence and departure, so any known tour caps it. `exact_scores`
    evaluates tours at their places, and is used if a thrust in newtons makes the labels only lower
    bounds.
    """

    def __init__(
        self,
        study: Study,
        objectives: Sequence[Objective],
        apart: bool,
        exact_scores: Scoring,
        only_best: bool = False,
    ) -> None:
        self._exact_scores = exact_scores if ARRIVAL.newtons in study.inputs else None
        if self._exact_scores:
            # A tour that costs no more, and has a smaller arrival burn, also has less gravity loss.
            study = without_arrival_loss(study)
            objectives = list(dict.fromkeys((*objectives, Objective("arrival_dv", False))))
        self._study, self._apart, self.leg_counts = study, apart, leg_counts(study)
        if not self.leg_counts:
            raise StudyError(
                f"no sequence of 0 to {study.setting.legs - 1} flybys meets this constraint. "
                "Change it, or raise max_flybys.",
                ("constraints", FLYBYS),
            )
        self.sequences, self.pieces = sequences_of(study.setting), Pieces(study, objectives)
        self.sequence_axis, self.axis = leg_axes(study)[0] - 1, departure_axis(study)
        corner = [slice(None) if axis == self.axis else 0 for axis in range(len(study.dims))]
        self._dates = np.atleast_1d(study.inputs["departure"].values[tuple(corner)])
        self.searches = math.prod(study.shape[: self.sequence_axis]) // self._dates.size
        coordinates = self.pieces.coordinates
        coarse_caps = coordinates.caps.copy()
        coarse_caps[0] = 0.0
        single = self.pieces.chain.objectives == 1 and not (apart or self._exact_scores)
        self._derives_cap = only_best and single and self._is_capped(coarse_caps)
        self._incumbent: Callable[[tuple[int, ...]], float] = cache(self._coarse_best)
        capped = self._derives_cap or self._is_capped(coordinates.caps)
        self._memory_factor = 1 if capped else _UNCAPPED_FACTOR
        self.bytes_per_arc, self.window = _BYTES_PER_ARC * self._memory_factor, self._window()
        self.task_arcs = self._arcs(self.window)
        self.arcs = self.task_arcs * self.searches * -(-self._dates.size // self.window)
        if self.arcs > limits.SEQUENCE_ARCS or self.task_arcs > limits.SEQUENCE_TASK_ARCS:
            raise StudyError(
                f"this search would solve up to {self.arcs:.2g} arcs, and {self.task_arcs:.2g} in "
                f"one task. The limits are {limits.SEQUENCE_ARCS:.0e} and "
                f"{limits.SEQUENCE_TASK_ARCS:.0e}. "
                "Lengthen `step`, and give `departure` a multiple of "
                "it; or lower max_flybys, max_resonance or the limit on flight time; or list fewer "
                "bodies under `via`.",
                ("sequences",),
            )
        if not capped and self.arcs > _HELD_ARCS / 4:
            note("A `max` on total_dv, or a `min` on delivered_mass, would make this far quicker.")

    def _is_capped(self, caps: np.ndarray) -> bool:
        """Whether these caps on the sums limit the Δv that is left to burn."""
        coordinates = self.pieces.coordinates
        return coordinates.sums[COST].monotone and coordinates.allowances(caps)[COST, 0] < np.inf

    @property
    def text(self) -> str:
        """A description of the search's size, for the user."""
        count = sum(len(self.sequences.via) ** (legs - 1) for legs in self.leg_counts)
        return (
            f"{count:,} sequence{'s' * (count > 1)}, with up to about {self.arcs:.1e} arcs to solve"
        )

    def threads_within_task(self, threads: int) -> int:
        """How many threads share one task at a time, or 0 if tasks are small and many.

        So the memory is that of one large task, however many cores there are.
        """
        small = self.task_arcs * self._memory_factor * threads <= _HELD_ARCS
        many = self.arcs >= 2 * threads * self.task_arcs
        return 0 if small and many else min(threads, _MAX_THREADS)

    def _arcs(self, window: int) -> float:
        """Estimate the arcs that one search of this many departures solves."""
        origin = int(self._study.inputs["origin"].values.flat[0])
        searched = replace(self.sequences, max_flybys=self.leg_counts[-1] - 1)
        return estimated_arcs(searched, self._dates[:window], origin)

    def _window(self) -> int:
        """Choose how many departures a task takes, so that its arcs fit in memory."""
        days, tasks = _LONGEST_WINDOW * self.sequences.longest, 1
        while (window := -(-self._dates.size // tasks)) > 1:
            short = np.ptp(self._dates[:window]) <= days * SECONDS_PER_DAY
            arcs = self._arcs(window) * self._memory_factor
            if arcs <= 0.1 * _HELD_ARCS or (
                short and arcs <= max(_HELD_ARCS, 1.3 * self._memory_factor * self._arcs(1))
            ):
                break
            tasks += 1 + tasks // 8
        return window

    def steps(self, tasks: int | None) -> list[int]:
        """A task's length on each of the study's axes, to make at least `tasks` if possible."""
        steps = [1] * self.sequence_axis + list(self._study.shape[self.sequence_axis :])
        if self.axis is not None:
            windows = -(-(tasks or 1) // self.searches)
            steps[self.axis] = min(self.window, -(-self._dates.size // windows))
        return steps

    def tours(self, box: Box) -> Iterator[TourBatch]:
        """Yield the tours of a box, which has the study's order of axes, in batches."""
        others = [(0,) if axis == self.axis else span for axis, span in enumerate(box)]
        departures = np.array(box[self.axis] if self.axis is not None else [0])
        for corner in product(*others[: self.sequence_axis]):
            incumbent = self._incumbent(corner) if self._derives_cap else math.inf
            # If no coarse pass found a tour, the search has no cap after all, and needs more
            # memory.
            uncapped = self._derives_cap and incumbent == math.inf
            uncapped &= not self._is_capped(self.pieces.coordinates.caps)
            count = min(departures.size, _UNCAPPED_FACTOR) if uncapped else 1
            for window in np.array_split(departures, count):
                places = self._places_at(corner, window)
                yield from self._batches(self._search(places, self.sequences, incumbent), places)

    def _places_at(self, corner: tuple[int, ...], departures: np.ndarray) -> dict[int, np.ndarray]:
        """The places of one search: a `corner` on the first axes, with these departures."""
        places = dict.fromkeys(range(len(self._study.dims)), np.zeros(1, int))
        places |= {axis: np.array([place]) for axis, place in enumerate(corner)}
        return places if self.axis is None else places | {self.axis: departures}

    def _search(
        self, places: dict[int, np.ndarray], sequences: Sequences, incumbent: float
    ) -> BackwardPass:
        """Run the forward pass of one search, and return its backward pass."""
        given = {name: pick(field.values, places) for name, field in self._study.inputs.items()}
        shared = {name: np.array(values[0]) for name, values in given.items()}
        caps = {constraint.name: constraint.allowed[1] for constraint in self._study.constraints}
        max_v_inf = departure_v_inf_bound(self._study.setting, shared, caps)
        evaluator = PieceEvaluator(self.pieces, sequences, shared, max_v_inf, incumbent)
        return BackwardPass(ArcNetwork(evaluator, given["departure"], self.leg_counts))

    def _coarse_best(self, corner: tuple[int, ...]) -> float:
        """An upper bound on the best tour's first sum, from searches at multiples of the step.

        Each of their tours is one of the study's, so the bound loses none that is better. Each pass
        halves the step, and is capped by the best tour so far.
        """
        best, days = math.inf, (self._dates - self._dates[0]) / SECONDS_PER_DAY
        for factor in _COARSE_FACTORS if self.arcs > _WORTH_A_COARSE_PASS * self.searches else ():
            coarse = replace(self.sequences, step=factor * self.sequences.step)
            steps = days / coarse.step
            departures = np.flatnonzero(np.abs(steps - np.rint(steps)) < 1e-6)
            windows = -(-self._dates.size // (self.window * factor))
            for window in np.array_split(departures, windows) if coarse.steps[3:] else ():
                if window.size:
                    search = self._search(self._places_at(corner, window), coarse, best)
                    for tours in search.tours_of_any_sequence():
                        feasible = self.pieces.chain.masses.scores(tours.sums)[0] < np.inf
                        best = min(best, tours.sums[0, feasible].min(initial=np.inf) + _MARGIN)
        return best

    def _batches(self, search: BackwardPass, places: dict[int, np.ndarray]) -> Iterator[TourBatch]:
        every = search.tours_of_each_sequence() if self._apart else search.tours_of_any_sequence()
        for tours in every:
            scores = self.pieces.chain.masses.scores(tours.sums)
            kept = np.flatnonzero(scores.max(axis=0) < np.inf)
            scores = scores[:, kept]
            if self._exact_scores and kept.size:
                scores = self._exact_scores(self._places(search, tours, places, kept))
                feasible = scores.max(axis=0) < np.inf
                scores, kept = scores[:, feasible], kept[feasible]
            if kept.size:
                where = partial(self._places, search, tours.take(kept), places)
                yield TourBatch(scores, tours.departure[kept], where)

    def _places(
        self, search: BackwardPass, tours: Tours, places: dict[int, np.ndarray], indices: np.ndarray
    ) -> np.ndarray:
        """The places of some of the tours, with a row for each of the study's axes."""
        first = (
            places[axis][tours.departure[indices] * (axis == self.axis)]
            for axis in range(self.sequence_axis)
        )
        return np.vstack([*first, search.places(tours, indices)])

"""Searches the sequences of a study with deep-space manoeuvres, each as an explicit tour."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import duration_scale_of
from tradespace.engine.status import with_status
from tradespace.engine.tiling import Box, sides, whole
from tradespace.models.sequences import BURNING
from tradespace.models.tour.any_sequence import by_kinds, explicit_inputs
from tradespace.native.runtime.schedule import Arrays, values_of
from tradespace.native.tracing.recorder import Symbol
from tradespace.search.manoeuvres.burn_search import STRETCH_DAYS, BurnSearch
from tradespace.search.places import place_name
from tradespace.search.sequences.exact import ExactSearch
from tradespace.search.sequences.explicit import explicit_study, leg_axes
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import Optimisation, Study

_MIN_TASK_SEQUENCES, _MAX_TASKS = 4, 16  # These limit how the axis of sequences is cut.


class Manoeuvres:
    """Searches for a `goal` with a manoeuvre allowed on every leg.

    Tours are given and returned as places, with a row for each of the study's axes.
    """

    def __init__(self, study: Study, exact: ExactSearch, goal: Optimisation) -> None:
        self._study, self._exact, self._goal = study, exact, goal
        self._sequences, self._legs = exact.sequences, list(leg_axes(study))
        self.revolution_names = [f"revolutions_{k}" for k in range(1, study.setting.legs + 1)]
        count, first_with = len(self._sequences.via), self._sequences.count_shorter_than
        self.effort = sum(
            count ** (legs - 1) * self._search(first_with(legs - 1), ()).effort
            for legs in exact.leg_counts
        )

    def sequences_in(self, box: Box) -> list[int]:
        """The indices of a box's sequences that meet any constraint on the number of flybys."""
        numbers = box[self._exact.sequence_axis]
        return [number for number in numbers if self.leg_count(number) in self._exact.leg_counts]

    def leg_count(self, sequence: int) -> int:
        return 1 + int(np.count_nonzero(self._sequences.flybys[sequence] >= 0))

    def steps(self) -> list[int]:
        """A task's length on each axis. The study fixes these, so chunking changes no result."""
        study, steps, count = self._study, self._exact.steps(None), self._sequences.count
        each_task = max(_MIN_TASK_SEQUENCES, -(-count // _MAX_TASKS))
        steps[self._exact.sequence_axis] = min(count, each_task)
        if (axis := self._exact.axis) is not None:
            days = np.ptp(study.inputs["departure"].values) / SECONDS_PER_DAY
            stretches = max(
                math.ceil(days / duration_scale_of(study.setting.body) / STRETCH_DAYS), 1
            )
            stretch = -(-study.shape[axis] // stretches)
            steps[axis] = min(
                steps[axis], stretch if axis in self._goal.over else BurnSearch.max_rows
            )
        return steps

    def _search(self, sequence: int, bounds: Sequence[Constraint]) -> BurnSearch:
        """Build the search of one sequence as an explicit tour, with a manoeuvre on each leg."""
        legs, zero = self.leg_count(sequence), np.zeros(())
        kinds, known = [BURNING] * legs, {"sequence": np.array(sequence), "target": zero}
        for k in range(1, legs + 1):
            known |= {f"deep_space_burns_{k}": zero + 1.0, f"time_of_flight_{k}": zero}
        fixed = explicit_inputs(self._sequences, kinds, known)
        fixed = {n: v for n, v in fixed.items() if not n.startswith("time") and n != f"to_{legs}"}
        tour = explicit_study(self._study, kinds, fixed)
        limits = {each.name: each for each in (*tour.constraints, *bounds)}
        inputs = {**tour.inputs, f"to_{legs}": self._study.inputs["target"]}
        tour = replace(tour, inputs=inputs, constraints=(*limits.values(),), reduction=self._goal)
        return BurnSearch(tour, with_status(tour), self._goal)

    def best(
        self, box: Box, sequence: int, bounds: Sequence[Constraint] = ()
    ) -> tuple[np.ndarray, Arrays]:
        """Search one sequence within a box, with `bounds` in place of the constraints they name.

        Returns the places of each cell's best tour, and any refined inputs.
        """
        search, axis = self._search(sequence, bounds), self._exact.sequence_axis
        tour_box = (*box[:axis], *whole(search.study.shape[axis:]))
        cells, points = (tuple(tour_box[a] for a in axes) for axes in (search.kept, search.over))
        findings = search.run(cells, points)
        findings = {n: np.broadcast_to(each, sides(cells)).ravel() for n, each in findings.items()}
        rows = np.flatnonzero(findings["score"] < np.inf)
        kept = np.unravel_index(rows, sides(cells)) if cells else ()
        at = {a: tour_box[a].start + place for a, place in zip(search.kept, kept, strict=True)}
        at |= {a: findings[place_name(a)][rows] for a in search.over}
        places = np.array([at[a] for a in range(len(box))])
        places[axis] = sequence
        for leg in self._legs[: search.study.setting.legs]:
            places[leg] = self._sequences.lambert_option(len(self._sequences.arcs), places[leg])
        return places, {name: findings[name][rows] for name in findings.keys() & self._study.inputs}

    def with_manoeuvres_allowed(self, places: np.ndarray) -> np.ndarray:
        """Allow manoeuvres at the dates of some tours. A tour with a resonant leg is left out."""
        first, options = self.first_option, places[self._legs]
        burning = places.copy()
        burning[self._legs] = np.where(
            options, first + (options - 1) % self._sequences.times.size, 0
        )
        return burning[:, (options < first).all(axis=0)]

    @property
    def first_option(self) -> int:
        """The place, on a leg's axis, of the shortest flight with a manoeuvre."""
        return int(self._sequences.lambert_option(len(self._sequences.arcs), np.zeros((), int)))

    def revolutions(self, given: Arrays) -> Arrays:
        """The revolutions of each leg of some tours. A leg with a manoeuvre chooses its own."""
        cells = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
        revolutions = {name: cells[name].copy() for name in self.revolution_names}
        for kinds, rows in by_kinds(cells, len(self._legs)):
            if BURNING in kinds:
                graph, sequences = explicit_study(self._study, kinds).graph, self._sequences
                inputs = explicit_inputs(sequences, kinds, {n: v[rows] for n, v in cells.items()})
                wanted = {n: Symbol(graph.sources[n]) for n in self.revolution_names[: len(kinds)]}
                for name, values in values_of(graph, inputs, wanted).items():
                    revolutions[name][rows] = values
        return revolutions

"""Finds the starting points of a search with deep-space manoeuvres, by beam search.

The beam grows tours of Lambert arcs, leg by leg, on a sample of the grid. A tour that asks too much
of a flyby or of the launch vehicle is charged the Δv that it lacks, since a manoeuvre can make that
up. A family is a set of tours with the same discrete choices and nearby dates.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from tradespace.engine.inputs import pick
from tradespace.native.runtime.schedule import Arrays, dependencies
from tradespace.native.tracing.recorder import source_of
from tradespace.study.study import Study
from tradespace.trajectories.deep_space.problem import WEIGHT, BurnProblem
from tradespace.trajectories.deep_space.seeds import arcs_up_to

Samples = Mapping[int, np.ndarray]  # the places tried on each of the study's axes
Paths = dict[int, np.ndarray]  # places by axis, where axis -1 - k is leg k's Lambert solution
_BEAM_WIDTH, _BATCH_PATHS = 10_000, 1 << 18
_SAMPLES_PER_FAMILY = 4  # This many neighbouring samples of a range count as one family.


class Beam:
    """A beam search of a problem with no manoeuvre made. `ranges` are the continuous axes."""

    def __init__(self, study: Study, problem: BurnProblem, ranges: Iterable[int]) -> None:
        self._study, self._ranges, self._legs = study, set(ranges), list(problem.switches)
        self._arcs = arcs_up_to(np.inf).T
        free = [name for k in self._legs for name in _arc_names(k) if name not in problem.inputs]
        self._with_manoeuvres = problem
        self._ballistic = replace(problem, inputs=(*problem.inputs, *free), switches={})
        given = {name: field.axes for name, field in study.inputs.items()}
        given |= {name: frozenset([-1 - k]) for k in self._legs for name in _arc_names(k)}
        needs = dependencies(self._ballistic.graph, given)
        self._needs = [needs[source_of(step)] for step in self._ballistic.traced.steps]

    def inputs(self, paths: Paths) -> Arrays:
        """The inputs of some paths, with the revolutions and branch of each leg that may burn."""
        given = {
            name: pick(field.values, paths) if field.axes else field.values.reshape(())
            for name, field in self._study.inputs.items()
        }
        for k in self._legs:
            revolutions, branch = _arc_names(k)
            given[branch] = self._arcs[1, paths[-1 - k]]
            given.setdefault(revolutions, self._arcs[0, paths[-1 - k]])
        return given

    def pop_arc(self, given: Arrays, k: int) -> list[np.ndarray]:
        """Return leg k's revolutions and branch, and remove from `given` those the beam chose."""
        return [
            given[n] if n == f"revolutions_{k + 1}" and n in self._study.inputs else given.pop(n)
            for n in _arc_names(k)
        ]

    def search(self, samples: Samples, count: int) -> tuple[Paths, np.ndarray]:
        """Return the cheapest path of each of the best `count` families, and its cost."""
        paths = {axis: places[:1] for axis, places in samples.items()}
        paths |= {-1 - k: np.zeros(1, int) for k in self._legs}
        options = {**samples, **{-1 - k: self._arcs_of(k, samples) for k in self._legs}}
        cost, family, seen = np.zeros(1), np.zeros(1, np.int64), set[int]()
        unused = samples.keys() - frozenset().union(*self._needs)
        for step, needs in enumerate(self._needs):
            new = sorted((needs | unused) - seen)
            seen.update(new)
            lengths = [len(options[axis]) for axis in new]
            grid = np.indices(lengths).reshape(len(new), math.prod(lengths))
            tried = {axis: options[axis][column] for axis, column in zip(new, grid, strict=True)}
            option, row, cost = self._cheapest(step, paths, cost, tried, grid.shape[1])
            # The dates just chosen stay apart, since the next leg is sensitive to them.
            last = step == len(self._needs) - 1
            new_family = family[row]
            for axis, places in zip(new, grid, strict=True):
                alike = _SAMPLES_PER_FAMILY if axis in self._ranges else 1
                new_family = new_family * len(options[axis]) + places[option] // alike
            new_family = np.unique(new_family, return_inverse=True)[1]
            key = new_family if last else family[row] * grid.shape[1] + option
            kept = np.sort(np.unique(key, return_index=True)[1])[: count if last else _BEAM_WIDTH]
            paths = {axis: column[row[kept]] for axis, column in paths.items()}
            paths |= {axis: column[option[kept]] for axis, column in tried.items()}
            cost, family = cost[kept], new_family[kept]
            if not cost.size:
                break
        return paths, cost

    def _arcs_of(self, k: int, samples: Samples) -> np.ndarray:
        """The indices of the Lambert solutions to try on leg k, judged from some of the samples."""
        if f"revolutions_{k + 1}" in self._study.inputs:
            return np.array([0, 2])  # one of each branch
        ends = np.linspace(0.0, 1.0, 64)
        paths = {
            axis: places[np.rint(np.roll(ends, 23 * axis) * (places.size - 1)).astype(int)]
            for axis, places in samples.items()
        }
        paths |= {-1 - j: np.zeros(1, int) for j in self._legs}
        revolutions = self._with_manoeuvres.values(
            self._with_manoeuvres.traced.legs[k].scales.revolutions, self.inputs(paths)
        )
        return np.arange(len(arcs_up_to(revolutions)))

    def _cheapest(
        self, step: int, paths: Paths, spent: np.ndarray, tried: Paths, options: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Extend every path by every option, and keep the cheapest extensions.

        Returns the option, the path and the cost of each, in order of cost.
        """
        cost, batch = np.empty((options, spent.size)), max(1, _BATCH_PATHS // options)
        for first in range(0, spent.size, batch):
            rows = slice(first, first + batch)
            places = {axis: column[None, rows] for axis, column in paths.items()}
            places |= {axis: column[:, None] for axis, column in tried.items()}
            given = self.inputs(places) | {WEIGHT: np.array(1.0)}
            cost[:, rows] = spent[rows] + self._ballistic.values(
                self._ballistic.traced.steps[step], given
            )
        flat, most = cost.ravel(), 12 * _BEAM_WIDTH
        limit = np.partition(flat, most)[most] if flat.size > most else np.inf
        kept = np.flatnonzero((flat <= limit) & (flat < np.inf))
        kept = kept[np.argsort(flat[kept], kind="stable")]
        return *np.divmod(kept, spent.size), flat[kept]


def _arc_names(k: int) -> tuple[str, str]:
    return f"revolutions_{k + 1}", f"branch_{k + 1}"

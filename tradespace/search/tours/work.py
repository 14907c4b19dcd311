"""Estimates the work of a search of an explicit tour from its dates alone, and cuts it up."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tradespace.engine.tiling import Box, whole
from tradespace.errors import StudyError
from tradespace.reading import limits
from tradespace.search.costs.chain import Chain, Stage
from tradespace.search.tours.arcs import inputs_at, option_places
from tradespace.study.study import Study

_MAX_LISTED_DATES = 1 << 20  # Beyond this, every date plus a duration counts as a new date.
_TASK_ARCS = 1 << 20  # A task with fewer arcs is not worth cutting.
_HELD_ARCS = 6_000_000  # A thread holds at most this many arcs at once.


class Work(NamedTuple):
    """Estimated upper bounds on the arcs to solve, and on the pairs of arcs to test."""

    arcs: int
    pairs: int


class Workload:
    """The size of a search, checked against the limits, and its division into tasks.

    Tasks are cut along `axis`, that of the departures, so that they share few dates and repeat
    little work. Boxes have the study's order of axes.
    """

    def __init__(self, study: Study, chain: Chain, shape: list[int]) -> None:
        self._study, self._chain, self._whole = study, chain, whole(shape)
        self.axis = min(study.inputs[chain.departure].axes, default=None)
        self._arcs, pairs = _work_in(study, chain, self._whole)
        if self._arcs > limits.TOUR_ARCS or pairs > limits.TOUR_PAIRS:
            raise StudyError(
                f"this search would solve up to {self._arcs:.3g} arcs and test "
                f"{pairs:.3g} pairs of them, and the limits are {limits.TOUR_ARCS:.0e} "
                f"and {limits.TOUR_PAIRS:.0e}. Coarsen the axes, or give them steps with a common "
                "factor, so that more tours share each date."
            )
        self.tile_cells = min(self._arcs, _HELD_ARCS) + (1 << 20)
        self.text = (
            f"leg by leg: up to about {self._arcs:,} arcs to solve, and {pairs:,} pairs to test"
        )

    def worthwhile_tasks(self) -> int:
        """Count the tasks, by halving the departures while that nearly halves a task's arcs."""
        tasks, box, arcs = 1, self._whole, self._arcs
        while self.axis is not None and arcs > _TASK_ARCS:
            box = _halves(box, self.axis)[0]
            if (fewer := self._arcs_in(box)) > 0.62 * arcs:
                break
            tasks, arcs = 2 * tasks, fewer
        return tasks

    def boxes_that_fit(self, box: Box) -> Iterator[Box]:
        """Halve a box, each time along the axis that saves most, until each part fits in memory."""
        if self._arcs_in(box) <= _HELD_ARCS:
            yield box
            return
        choices = (_halves(box, axis) for axis, span in enumerate(box) if len(span) > 1)
        for half in min(choices, key=lambda halves: self._arcs_in(halves[0])):
            yield from self.boxes_that_fit(half)

    def _arcs_in(self, box: Box) -> int:
        return _work_in(self._study, self._chain, box).arcs


def _halves(box: Box, axis: int) -> tuple[Box, Box]:
    span, middle = box[axis], (len(box[axis]) + 1) // 2
    first, second = (
        (*box[:axis], half, *box[axis + 1 :]) for half in (span[:middle], span[middle:])
    )
    return first, second


def _work_in(study: Study, chain: Chain, box: Box) -> Work:
    """Count the arcs and the pairs in a box, from the distinct start dates of each stage."""
    dates: np.ndarray | None = np.zeros(1, np.int64)
    count, arcs, pairs, before = 1, 0, 0, 0
    for k, stage in enumerate(chain.stages):
        options = math.prod(len(box[axis]) for axis in stage.options)
        pairs += before * options
        stage_arcs = count * math.prod(len(box[axis]) for axis in stage.carried) * options
        arcs, before = (
            arcs + stage_arcs,
            stage_arcs if stage.end and chain.joints[k].part.wanted else 0,
        )
        if stage.end and k == 0:
            dates, count = _first_dates(study, chain, box)
        elif stage.end:
            durations = _durations(study, chain, stage, box)
            dates = None if dates is None else _end_dates(dates, durations)
            count = count * durations.size if dates is None else dates.size
    return Work(arcs, pairs)


def _first_dates(study: Study, chain: Chain, box: Box) -> tuple[np.ndarray | None, int]:
    """The dates on which the first stage can end, or None if too many; and their count."""
    stage = chain.stages[0]
    given = inputs_at(study, stage, option_places(stage, box))
    departures, durations = (
        _distinct_microseconds(given[chain.departure]),
        _durations(study, chain, stage, box),
    )
    dates = _end_dates(departures, durations)
    count = departures.size * durations.size if dates is None else dates.size
    return dates, min(count, math.prod(len(box[axis]) for axis in stage.options))


def _durations(study: Study, chain: Chain, stage: Stage, box: Box) -> np.ndarray:
    """The distinct times from a stage's start to its end, in microseconds."""
    assert stage.end
    # Each carried axis lies along the nodes' axis, at a few places that span it.
    longest = max((len(box[axis]) for axis in stage.carried), default=1)
    places = option_places(stage, box) | {
        axis: (box[axis].start + np.arange(longest) % len(box[axis])).reshape(-1, *[1] * len(box))
        for axis in stage.carried
    }
    shape = [longest, *(len(span) if a in stage.options else 1 for a, span in enumerate(box))]
    given = inputs_at(study, stage, places)
    given[stage.start or chain.departure] = np.zeros([1] * len(shape))
    if stage.start is None:
        others = (each.axes for name, each in study.inputs.items() if name != chain.departure)
        alone = study.inputs[chain.departure].axes.difference(*others)
        shape = [1 if axis - 1 in alone else length for axis, length in enumerate(shape)]
    return _distinct_microseconds(stage.end_date_schedule.evaluate(given, shape, 1)[stage.end])


def _distinct_microseconds(seconds: np.ndarray) -> np.ndarray:
    return np.unique(np.rint(seconds * 1e6).astype(np.int64))


def _end_dates(dates: np.ndarray, durations: np.ndarray) -> np.ndarray | None:
    """Every sum of a date and a duration, or a lattice that holds them if that is quicker to list.

    Returns None if there would be too many.
    """
    step = int(np.gcd.reduce(durations - durations[0])) or 1
    phases = np.unique((dates - dates[0]) % step)
    rungs = int(dates[-1] - dates[0] + durations[-1] - durations[0]) // step + 1
    if min(phases.size * rungs, dates.size * durations.size) > _MAX_LISTED_DATES:
        return None
    if phases.size * rungs < dates.size * durations.size:
        return (dates[0] + durations[0] + step * np.arange(rungs)[:, None] + phases).ravel()
    return np.unique(dates[:, None] + durations)

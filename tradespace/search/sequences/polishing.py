"""Applies `refine` to the best tours of sequences, each as its equivalent explicit tour."""

from collections.abc import Collection

import numpy as np

from tradespace.engine.optimise.refinement import Refinement
from tradespace.engine.status import with_status
from tradespace.models.sequences import BURNING
from tradespace.models.tour.any_sequence import by_kinds, explicit_inputs, sequences_of
from tradespace.native.runtime.schedule import Arrays
from tradespace.search.sequences.explicit import explicit_study
from tradespace.study.study import Study

_FEW_TOURS = 32  # So few tours with the same kinds of leg are not worth compiling for.


def polished(study: Study, ranges: Collection[str], given: Arrays, feasible: np.ndarray) -> Arrays:
    """Refine the inputs in `ranges` between the grid's values, for each feasible cell's tour.

    Returns those inputs. A tour with deep-space manoeuvres is skipped, since its search has already
    refined it.
    """
    cells = {name: np.broadcast_to(each, feasible.shape)[feasible] for name, each in given.items()}
    for kinds, rows in by_kinds(cells, study.setting.legs):
        tour = explicit_study(study, kinds)
        free = [
            name for name in ranges if name in tour.inputs and tour.inputs[name].values.size > 1
        ]
        if BURNING in kinds or not free:
            continue
        refinement = Refinement(tour, with_status(tour), free)
        if rows.size <= _FEW_TOURS:
            refinement.schedule.plain()
        group = {name: each[rows] for name, each in cells.items()}
        start = explicit_inputs(sequences_of(study.setting), kinds, group)
        start |= {n: f.values.ravel() for n, f in tour.inputs.items() if not f.axes}
        for name, values in refinement.polish(start, np.ones(rows.size, bool)).items():
            cells[name][rows] = values
    between = {name: np.array(np.broadcast_to(given[name], feasible.shape)) for name in ranges}
    for name, values in between.items():
        values[feasible] = cells[name]
    return between

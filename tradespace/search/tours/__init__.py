"""Answers `reduce` and `pareto` on an explicit tour by label setting, which is exact.

An explicit tour is one whose legs the study lists. `work` estimates the size of the search and cuts
it into boxes. `arcs` solves each leg once for each start date and option, and `labelled` gives
those arcs their labels. `best` and `front` are the two reductions, which differ only in which
labels of the first arcs they choose. `incumbents` prunes the search for a front.
"""

from tradespace.engine.optimise.best import Search
from tradespace.engine.pareto.front import Front
from tradespace.errors import StudyError, note
from tradespace.native.tracing.graph import Graph
from tradespace.reading import limits
from tradespace.search.costs.terms import UnsearchableError
from tradespace.search.manoeuvres.burn_search import FEW_POINTS, BurnSearch
from tradespace.search.tours.best import BestOfTour
from tradespace.search.tours.front import FrontOfTour
from tradespace.study.study import Optimisation, Pareto, Study
from tradespace.study.syntax.legs import of_legs


def best_front(study: Study, graph: Graph, pareto: Pareto) -> Front:
    """Choose the reduction for `pareto`: label setting if it applies, or else every cell."""
    front, reason = Front(study, graph, pareto), "each cell needs a solver"
    if study.setting.legs > 1 and not front.effort:
        try:
            return FrontOfTour(study, graph, pareto)
        except UnsearchableError as error:
            _note_slow(study, front.points, reason := str(error))
    _require_few_cells(study, reason if study.setting.legs > 1 else "it has only one")
    return front


def best_search(study: Study, graph: Graph, optimisation: Optimisation) -> Search:
    """Choose the reduction for `reduce`: label setting, a search with burns, or every cell."""
    search, reason = Search(study, graph, optimisation), "it searches none of their axes"
    if search.effort:
        if (
            study.setting.integrated
            or study.setting.engine
            or not study.setting.legs
            or search.points <= FEW_POINTS * (not optimisation.refine)
        ):
            return search
        try:
            return BurnSearch(study, graph, optimisation)
        except UnsearchableError as error:
            note(f"Every cell's burns are placed in turn, which is slow, since {error}.")
            return search
    if of_legs(study.dims[axis] for axis in optimisation.over):
        try:
            return BestOfTour(study, graph, optimisation)
        except UnsearchableError as error:
            _note_slow(study, search.points, reason := str(error))
    _require_few_cells(study, reason)
    return search


def _note_slow(study: Study, points: int, reason: str) -> None:
    if points > limits.TOUR_CELLS / 1e4 and study.cells <= limits.TOUR_CELLS:
        note(f"Every cell is evaluated, and the tour is not searched leg by leg, since {reason}.")


def _require_few_cells(study: Study, reason: str) -> None:
    if study.setting.legs and study.cells > limits.TOUR_CELLS:
        raise StudyError(
            f"this tour's legs cannot be joined one by one, since {reason}; and its "
            f"{study.cells:.3g} cells are more than the {limits.TOUR_CELLS:.0e} that can be "
            "evaluated. Coarsen the axes, or search over `legs` for the most mass, or the least "
            "weighted sum of Δv, flight times and outputs of single legs or flybys."
        )

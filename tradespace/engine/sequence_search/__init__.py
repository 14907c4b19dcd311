"""Searches every sequence of flybys at once, on one graph of bodies and dates.

`pieces` are the parts of explicit tours that price an arc, a launch, a flyby and an arrival.
`forward` solves the arcs that a launch can lead to within the study's caps, and `backward` finds
the best ways on from each, for every ending. `reductions` keep the best tours, or their front.
"""

from tradespace.engine.reduction import Reduction
from tradespace.engine.sequence_search.reductions import BestTours, FrontOfTours
from tradespace.engine.tour_search.stages import UnsearchableError
from tradespace.errors import StudyError
from tradespace.native.graph import Graph
from tradespace.study.study import Optimisation, Pareto, Study


def sequence_search(study: Study, graph: Graph) -> Reduction:
    try:
        if isinstance(study.reduction, Optimisation):
            return BestTours(study, graph, study.reduction)
        assert isinstance(study.reduction, Pareto)
        return FrontOfTours(study, graph, study.reduction)
    except UnsearchableError as error:
        raise StudyError(
            f"these sequences cannot be searched leg by leg, since {error}. Seek and bound only "
            "the mass, outputs of the departure or of the arrival, and weighted sums of those with "
            "Δv and flight time."
        ) from None

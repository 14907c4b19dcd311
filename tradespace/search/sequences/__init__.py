"""Searches every sequence of flybys at once, on one graph of bodies and dates.

`pieces` are the parts of explicit tours that price an arc, a launch, a flyby and an arrival.
`forward` solves the arcs that a launch can lead to within the study's caps, and `backward` finds
the best ways on from each, for every ending. `reductions` keep the best tours, or their front.
`polishing` and `burns` go on from those as a search of one `explicit` tour would.
"""

from tradespace.engine.reduction import Reduction
from tradespace.errors import StudyError
from tradespace.models.tour.any_sequence import sequences_of
from tradespace.native.tracing.graph import Graph
from tradespace.search.costs.terms import UnsearchableError, WrongObjectiveError
from tradespace.search.sequences.burns import BestToursWithBurns, FrontOfToursWithBurns
from tradespace.search.sequences.reductions import BestTours, FrontOfTours
from tradespace.study.study import Optimisation, Pareto, Study


def sequence_search(study: Study, graph: Graph) -> Reduction:
    burns = sequences_of(study.setting).deep_space_burns
    try:
        if isinstance(study.reduction, Optimisation):
            return (BestToursWithBurns if burns else BestTours)(study, graph, study.reduction)
        assert isinstance(study.reduction, Pareto)
        return (FrontOfToursWithBurns if burns else FrontOfTours)(study, graph, study.reduction)
    except WrongObjectiveError as error:
        raise StudyError(f"these sequences cannot be searched, since {error}. Seek that.") from None
    except UnsearchableError as error:
        raise StudyError(
            f"these sequences cannot be searched leg by leg, since {error}. Seek and bound only "
            "the mass, outputs of the departure or of the arrival, and weighted sums of those with "
            "Δv and flight time."
        ) from None

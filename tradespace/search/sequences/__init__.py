"""Searches every sequence of flybys at once, on one graph whose nodes are bodies and dates.

An arc is a Lambert arc between two bodies. A *run* is a series of resonant returns to one body. It
is not an arc, but is treated as part of the launch, flyby or arrival beside it. A tour is
identified by its places: one on the axis of sequences, and one among the options of each leg. The
parent package defines the other terms.

The exact search, in reading order:

- `explicit` writes the study as a tour with given kinds of leg, and `pieces` cuts the graphs of a
  few such tours into an arc, a launch, a flyby and an arrival. `evaluation` runs those pieces.
- `forward` solves, leg by leg, the arcs that some launch can reach within the study's caps.
- `backward` labels those arcs from the target back to the launch, and so finds the tours.
- `exact` runs both passes for each box of the study, in tasks that `work` sizes.
- `reductions` keeps the best tours, or their Pareto front.

`polishing` refines the winners between the grid's values. `burns` and `manoeuvres` add deep-space
manoeuvres, one sequence at a time. `coarse` makes a quick version of a study, for `tightest`.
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
    """Choose the reduction for a study with `sequences`, or say why it cannot be searched."""
    burns = sequences_of(study.setting).deep_space_burns
    try:
        if isinstance(study.reduction, Optimisation):
            return (BestToursWithBurns if burns else BestTours)(study, graph, study.reduction)
        assert isinstance(study.reduction, Pareto)
        return (FrontOfToursWithBurns if burns else FrontOfTours)(study, graph, study.reduction)
    except WrongObjectiveError as error:
        raise StudyError(
            f"this study of sequences cannot be searched, since {error}. Make that output the "
            "objective."
        ) from None
    except UnsearchableError as error:
        raise StudyError(
            f"these sequences cannot be searched leg by leg, since {error}. In objectives and "
            "constraints, use only the mass, outputs of the departure or of the arrival, and "
            "weighted sums of those with Δv and flight time."
        ) from None

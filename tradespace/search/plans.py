"""Plans a study, with a search in place of its reduction wherever one applies."""

from tradespace.engine.plan import Plan, exhaustive
from tradespace.engine.reduction import Reduction
from tradespace.errors import StudyError
from tradespace.native.tracing.graph import Graph
from tradespace.reading import limits
from tradespace.search.tours import best_front, best_search
from tradespace.study.study import Optimisation, Pareto, Study


def plan_for(study: Study, chunk_cells: int | None = None) -> Plan:
    """Plan a study's tasks, or refuse the study if it would take too much work."""
    plan = Plan(study, _reduction, chunk_cells)
    _require_affordable(study, plan.effort)
    return plan


def _require_affordable(study: Study, effort: float) -> None:
    limit = limits.INTEGRATED_ARCS if study.setting.integrated else limits.BURN_ARCS
    if effort <= limit:
        return
    work = "placing this study's deep-space burns"
    if study.setting.integrated:
        work = f"integrating this study's {study.cells:.3g} cells"
        fix = "Coarsen the axes, or split the study and integrate only near the best cells."
    elif study.setting.engine:
        work = f"finding the thrust in this study's {study.cells:.3g} cells"
        fix = "Coarsen the axes, and let `refine` improve the best cell."
    elif study.setting.sequences:
        fix = (
            "List fewer bodies under `via`, lower max_flybys or the limit on flight time, or "
            "lengthen `step`."
        )
    else:
        fix = (
            "Coarsen the axes; or on a tour, `reduce` over `legs` for the least total_dv, or with "
            "a vehicle and a specific_impulse for the most delivered_mass."
        )
    raise StudyError(
        f"{work} would take the work of {effort:.1g} Lambert arcs, and the limit is "
        f"{limit:.0e}. {fix}"
    )


def _reduction(study: Study, graph: Graph) -> Reduction | None:
    """Choose the search, or else the exhaustive reduction, that answers a study."""
    if study.setting.sequences:
        from tradespace.search.sequences import sequence_search

        return sequence_search(study, graph)
    if isinstance(study.reduction, Optimisation):
        return best_search(study, graph, study.reduction)
    if isinstance(study.reduction, Pareto):
        return best_front(study, graph, study.reduction)
    if study.setting.legs and study.cells > limits.TOUR_CELLS:
        raise StudyError(
            f"this tour's {study.cells:.3g} cells are more than the {limits.TOUR_CELLS:.0e} that "
            "can be evaluated one by one. Coarsen the axes, or use `pareto`, or `reduce` over "
            "`legs`, which search without evaluating every cell."
        )
    return exhaustive(study, graph)

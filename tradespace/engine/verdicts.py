"""What the engine adds to every model: its status and constraints, a score, and masks."""

import math
import sys
from typing import Any

from tradespace.kernels.elementary import INF, at_least, at_most
from tradespace.native.equations import equation
from tradespace.native.graph import Graph
from tradespace.native.tracing import trace
from tradespace.study.study import Study

SEARCH_STATUS = "search.status"  # an input, once a search has said whether it found a point
NONE_FEASIBLE = "none_feasible"
_LARGEST = sys.float_info.max


@equation("next_status")
def first_failure(status: float, failed: float, code: float) -> float:
    return code if (status == 0.0) & (failed != 0.0) else status


@equation("next_status")
def first_violation(status: float, value: float, low: float, high: float, code: float) -> float:
    """A value that does not exist meets no constraint."""
    return code if (status == 0.0) & (not low <= value <= high) else status


@equation("masked")
def if_ok(status: float, value: float, otherwise: float) -> float:
    return value if status == 0.0 else otherwise


@equation("score")
def score_of(status: float, value: float, sign: float) -> float:
    """Lower is better, and only an infeasible cell is infinite."""
    bounded = at_least(at_most(sign * value + 0.0, _LARGEST), -_LARGEST)  # −0 ties with 0
    return INF if status != 0.0 else bounded if value == value else _LARGEST


def status_names(study: Study) -> tuple[str, ...]:
    """A status's code is its place here."""
    return (
        "ok",
        *study.model.coded_statuses(study.graph.sources),
        *(f"violates_{constraint.name}" for constraint in study.constraints),
        *([NONE_FEASIBLE] if study.reduction else []),
    )


def judged(study: Study) -> Graph:
    """The model's graph carried on to each variable of the result, and a search's `score`."""

    def judge(values: dict[str, Any]) -> dict[str, Any]:
        codes, status, results = status_names(study), 0.0, {}
        for name in (name for name in study.model.statuses if name in values):
            status = first_failure(status, values[name], codes.index(name))
        for bound in study.constraints:
            code = codes.index(f"violates_{bound.name}")
            status = first_violation(status, values[bound.name], bound.low, bound.high, code)
        if reduction := study.reduction:
            sign = -1.0 if reduction.maximize else 1.0
            results["score"] = score_of(status, values[reduction.objective], sign)
            status = values[SEARCH_STATUS]
        # Values of one byte must each come from a stage of their own.
        results |= {"status": if_ok(0.0, status, 0.0), "feasible": if_ok(status, 1.0, 0.0)}
        masks = study.keep_feasible or study.reduction
        for name in study.outputs:
            if study.model.quantities[name].kind == "flag":
                results[name] = if_ok(status if masks else 0.0, values[name], 0.0)
            else:
                results[name] = if_ok(status, values[name], math.nan) if masks else values[name]
        return results

    return trace(judge, [SEARCH_STATUS], after=study.graph)

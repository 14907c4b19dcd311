"""Extends a model's graph with the status code, the constraints, the scores and the output masks.

A status is a float that holds an index into `status_names`, and 0 means that the cell is feasible.
"""

import math
import sys
from typing import Any

from tradespace.bodies.epochs import J2000
from tradespace.models.declaration import LATE_STATUS
from tradespace.native.equations import equation
from tradespace.native.primitives import from_bits, to_bits
from tradespace.native.tracing.derivatives import substituted
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol, trace
from tradespace.numerics.elementary import INF, at_least, at_most
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.calculation import OUT_OF_RANGE
from tradespace.study.study import Optimisation, Pareto, Study

SEARCH_STATUS = "search.status"  # This input says whether the reduction found a feasible point.
NONE_FEASIBLE = "none_feasible"
# These results are internal. FLAGGED is the status before constraints are applied, OBJECTIVE is the
# score regardless of status, and COUNTED is 1 in a feasible cell.
FLAGGED, OBJECTIVE, COUNTED = "search.flagged", "search.objective", "search.counted"
score_name, tallied_name, signed_name = "score {}".format, "tallied {}".format, "signed {}".format
change_name = "change of {} with {}".format
_LARGEST = sys.float_info.max
_ROUNDER = 1.5 * 2.0**52  # Adding this rounds a float to an integer, held in the low bits.
_ROUNDER_BITS, _J2000_MICROS = to_bits(_ROUNDER), int(J2000.astype("int64"))


@equation("next_status")
def first_failure(status: float, failed: float, code: float) -> float:
    """Set the status to `code` if the cell has `failed` and had no earlier failure."""
    return code if (status == 0.0) & (failed != 0.0) else status


@equation("next_status")
def first_violation(status: float, value: float, low: float, high: float, code: float) -> float:
    """Set the status to `code` if it is 0 and the value is outside [low, high] or is NaN."""
    return code if (status == 0.0) & (not low <= value <= high) else status


@equation("masked")
def if_ok(status: float, value: float, otherwise: float) -> float:
    return value if status == 0.0 else otherwise


@equation("signed")
def unwrapped(value: float, phase: float, length: float) -> float:
    """Subtract one cycle's `length` from a value whose `phase` is in the cycle's second half."""
    return value - length if phase >= 0.5 * length else value


@equation("change")
def half_squared_change(before: float, after: float, cycle: float) -> float:
    """Half the square of a change, which is taken the short way round a cycle of this length."""
    change = abs(after - before)
    change = at_most(change, cycle - change)
    return 0.5 * change * change


@equation("bits")
def date_bits(seconds: float) -> float:
    """A float with the bits of the datetime64[us] for `seconds` past J2000, or of NaT."""
    whole = seconds + _ROUNDER
    micros = (seconds - (whole - _ROUNDER)) * 1e6 + _ROUNDER
    count = (to_bits(whole) - _ROUNDER_BITS) * 1_000_000 + (to_bits(micros) - _ROUNDER_BITS)
    return from_bits(count + _J2000_MICROS) if abs(seconds) < 9e12 else -0.0


@equation("score")
def score_of(status: float, value: float, sign: float) -> float:
    """The score to minimise: sign × value, which is infinite only if the cell is infeasible.

    A feasible cell whose value is NaN gets the worst finite score.
    """
    # Adding 0.0 makes −0 tie with +0.
    bounded = at_least(at_most(sign * value + 0.0, _LARGEST), -_LARGEST)
    return INF if status != 0.0 else bounded if value == value else _LARGEST


@equation("score")
def pareto_score(status: float, value: float, sign: float) -> float:
    """The score for a Pareto front, where a NaN value excludes the cell."""
    return score_of(status, value, sign) if value == value else INF


def status_names(study: Study) -> tuple[str, ...]:
    """The names of a study's possible statuses. A status code is an index into them."""
    late = study.model.statuses_like(LATE_STATUS)
    return (
        "ok",
        *(name for name in study.statuses if name not in late),
        *(f"violates_{constraint.name}" for constraint in study.constraints),
        *([NONE_FEASIBLE] if study.reduction else []),
        *(f"violates_{bound.name}" for bound in getattr(study.reduction, "constraints", ())),
        *late,
    )


def with_status(study: Study) -> Graph:
    """The study's graph, extended to the result's variables and to the inputs of its reduction."""

    def extend(values: dict[str, Any]) -> dict[str, Any]:
        codes, status = status_names(study), 0.0
        for name in (name for name in study.statuses if name in values):
            status = first_failure(status, values[name], codes.index(name))
        results = {FLAGGED: status, OUT_OF_RANGE: values.get(OUT_OF_RANGE)}
        for bound in study.constraints:
            code = codes.index(f"violates_{bound.name}")
            status = first_violation(status, values[bound.name], *bound.allowed, code)
        if study.reduction:
            results |= _reduction_inputs(study, status, values)
            status = values[SEARCH_STATUS]
        # A one-byte result needs a stage of its own, which `if_ok` provides even as a plain copy.
        results |= {"status": if_ok(0.0, status, 0.0), "feasible": if_ok(status, 1.0, 0.0)}
        masks = study.keep_feasible or study.reduction
        for name in study.outputs:
            if study.quantities[name].kind == "flag":
                results[name] = if_ok(status if masks else 0.0, values[name], 0.0)
                continue
            value = if_ok(status, values[name], math.nan) if masks else values[name]
            results[name] = date_bits(value) if study.quantities[name].kind == "date" else value
        return results

    return trace(extend, [SEARCH_STATUS], after=study.graph)


def _reduction_inputs(study: Study, status: float, values: dict[str, Any]) -> dict[str, Any]:
    """The scores that `reduce` or `pareto` ranks, or the masked outputs that `summarize` needs."""
    reduction = study.reduction
    if isinstance(reduction, Optimisation | Pareto):
        signed = [
            (values[name], -1.0 if maximise else 1.0) for name, maximise in reduction.objectives
        ]
        if isinstance(reduction, Optimisation):
            return {
                score_name(0): score_of(status, *signed[0]),
                OBJECTIVE: score_of(0.0, *signed[0]),
            }
        return {score_name(k): pareto_score(0.0 if k else status, *s) for k, s in enumerate(signed)}
    masked = {tallied_name(name): if_ok(status, values[name], math.nan) for name in study.outputs}
    for name, (phase, length) in study.cycles.items():
        masked[signed_name(name)] = unwrapped(masked[tallied_name(name)], values[phase], length)
    assert reduction is not None
    for drawn in reduction.sensitive_to:
        masked |= _changes_from_redrawing(study, drawn, values, masked)
    return masked | {COUNTED: if_ok(status, 1.0, 0.0)}


def _changes_from_redrawing(
    study: Study, drawn: str, values: dict[str, Any], masked: dict[str, Any]
) -> dict[str, Any]:
    """Each output's term of Jansen's (1999) estimator, when one input alone is drawn again."""
    draw = study.sampling.by_name[drawn]
    again = study.sampling.drawn(draw, values[SAMPLE], again=True)
    nominal: Any = Symbol(drawn)
    before = [masked[tallied_name(name)] for name in study.outputs]
    after = substituted(before, values[drawn], nominal + again if draw.nominal else again)
    lengths = (study.cycles.get(name, ("", INF))[1] for name in study.outputs)
    terms = map(half_squared_change, before, after, lengths)
    return {change_name(name, drawn): term for name, term in zip(study.outputs, terms, strict=True)}

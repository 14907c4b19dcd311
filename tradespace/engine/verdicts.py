"""The stages that the engine adds to every model: status, constraints, masks and scores."""

import sys
from collections.abc import Collection

from tradespace.kernels.elementary import INF, at_least, at_most
from tradespace.native.equations import equation
from tradespace.native.stages import Stage, literal, use
from tradespace.study.study import Study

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
        *(status for status, _ in study.model.checks),
        *(f"violates_{constraint.name}" for constraint in study.constraints),
        *([NONE_FEASIBLE] if study.reduction else []),
    )


def status_stages(study: Study, available: Collection[str]) -> tuple[list[Stage], str]:
    """The stages, and the name of the status that they end in."""
    codes, stages, status = status_names(study), [], literal(0.0)
    for name, flag in study.model.checks:
        if flag in available:
            code, after = codes.index(name), f"status.{name}"
            stages.append(
                use(first_failure, status=status, failed=flag, code=code, next_status=after)
            )
            status = after
    for constraint in study.constraints:
        name = f"violates_{constraint.name}"
        stages.append(
            use(
                first_violation,
                status=status,
                value=constraint.name,
                low=constraint.low,
                high=constraint.high,
                code=codes.index(name),
                next_status=f"status.{name}",
            )
        )
        status = f"status.{name}"
    return stages, status

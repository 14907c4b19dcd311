"""Reads a study's `outputs`, `constraints`, `reduce`, `pareto` and `summarize` sections."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from tradespace.bodies.epochs import to_seconds
from tradespace.errors import StudyError, at, note, unknown
from tradespace.models.declaration import Quantity
from tradespace.reading.text import canonical
from tradespace.reading.values.units import Radii
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.axes.sampling import Sampling
from tradespace.study.axes.values import parse_value
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.objectives.statistics import SENSITIVITY
from tradespace.study.study import Objective, Optimisation, Pareto, Statistics
from tradespace.study.syntax.legs import of_legs
from tradespace.study.syntax.spec import Bounds, ParetoSpec, ReduceSpec, SummarizeSpec

MOMENTS = ("mean", "std", "min", "max")
MOST_OBJECTIVES = 4
_PERCENTILE = re.compile(r"p([0-9]{1,3}(\.[0-9]{1,9})?)")


@dataclass(frozen=True)
class Names:
    """The quantities that a study may name, and those of them that it can compute (`available`)."""

    quantities: Mapping[str, Quantity]
    available: Collection[str]

    def numeric(self, written: str, what: str) -> str:
        """The canonical name of an available number or date. `what` is its role, for the error."""
        name = canonical(written)
        known = [n for n, q in self.quantities.items() if q.kind not in ("choice", "target")]
        if name not in known:
            raise unknown(what, written, known)
        if name not in self.available:
            needs = self.quantities[name].needs or "to be given as an input"
            raise StudyError(f"{name} needs {needs}. Add that, or remove {name} here.")
        return name


def read_outputs(written: Sequence[str], names: Names, what: str, axes: set[str]) -> list[str]:
    outputs = []
    for index, name in enumerate(written):
        if canonical(name) not in ("status", "feasible", "at_edge", *axes):
            with at(index):
                outputs.append(names.numeric(name, what))
    return outputs


def read_constraint(name: str, bounds: Bounds, names: Names, radii: Radii) -> Constraint:
    with at(name):
        quantity = names.quantities[names.numeric(name, "quantity")]
        ends = {"min": -math.inf, "max": math.inf}
        for key in ends:
            if (written := getattr(bounds, key)) is not None:
                with at(key):
                    value = parse_value(quantity, written, radii)
                ends[key] = float(to_seconds(value)) if quantity.kind == "date" else value
        unit = "date" if quantity.kind == "date" else quantity.unit
        return Constraint(quantity.name, ends["min"], ends["max"], unit)


def _axes(
    written: Sequence[str] | None, dims: Sequence[str], summarised: Collection[int] = ()
) -> tuple[int, ...]:
    """The indices of the axes that `over` names, or of all that are not `summarised` already.

    `legs` stands for every leg's axes.
    """
    left = [dim for axis, dim in enumerate(dims) if axis not in summarised]
    over = left if written is None else [canonical(name) for name in written]
    for index, name in enumerate(over):
        if name in dims and name not in left:
            raise StudyError(
                f"`summarize` has removed {name} already. Drop it here.", ("over", index)
            )
        if name not in dims and not (name == "legs" and of_legs(dims)):
            raise unknown("axis", name, dims, ("over", index))
    over = [axis for name in over for axis in ([name] if name in dims else of_legs(left))]
    if not over:
        raise StudyError("there is no axis to search. Name a swept input under `over`.")
    return tuple(sorted({dims.index(name) for name in over}))


def read_reduction(
    spec: ReduceSpec,
    dims: Sequence[str],
    names: Names,
    continuous: Collection[str],
    summarised: Collection[int] = (),
) -> Optimisation:
    if bool(spec.minimize) == bool(spec.maximize):
        raise StudyError("give exactly one of `minimize` and `maximize`, naming an output.")
    with at("minimize" if spec.minimize else "maximize"):
        objective = names.numeric(spec.minimize or spec.maximize or "", "output")
    over = _axes(spec.over, dims, summarised)
    ranges = tuple(axis for axis in over if dims[axis] in continuous)
    if spec.refine and not ranges:
        note("refine changes nothing, since no searched axis is a range of numbers or dates.")
    return Optimisation(objective, bool(spec.maximize), over, ranges, spec.refine)


def read_pareto(
    spec: ParetoSpec,
    order: Sequence[str],
    dims: Sequence[str],
    names: Names,
    summarised: Collection[int] = (),
) -> Pareto:
    """Read the objectives of a Pareto front. `order` lists the section's keys as written."""
    objectives: dict[str, Objective] = {}
    for key in order:
        for index, written in enumerate(getattr(spec, key)):
            with at(key, index):
                if (name := names.numeric(written, "output")) in objectives:
                    raise StudyError(f"{name} is an objective twice. Keep one.")
            objectives[name] = Objective(name, key == "maximize")
    if not 1 <= len(objectives) <= MOST_OBJECTIVES:
        raise StudyError(
            f"a front takes 1 to {MOST_OBJECTIVES} objectives, not {len(objectives)}. List them "
            "under `minimize` and `maximize`."
        )
    if len(dims) == len(summarised):
        raise StudyError("there is no axis to search. Sweep an input.")
    return Pareto(tuple(objectives.values()), _axes(None, dims, summarised))


def is_statistic(name: str) -> bool:
    return name in (*MOMENTS, "median") or bool(_PERCENTILE.fullmatch(name))


def read_statistics(spec: SummarizeSpec, dims: Sequence[str], sampling: Sampling) -> Statistics:
    over = _axes([SAMPLE] if spec.over is None and SAMPLE in dims else spec.over, dims)
    wanted = MOMENTS if spec.statistics is None else tuple(map(canonical, spec.statistics))
    percentiles = {}
    for index, name in enumerate(wanted):
        if (match := _PERCENTILE.fullmatch(name)) and float(match[1]) <= 100.0:
            percentiles[name] = float(match[1])
        elif name == "median":
            percentiles[name] = 50.0
        elif name == SENSITIVITY:
            with at("statistics", index):
                _check_sensitivity([dims[axis] for axis in over], sampling)
        elif name not in MOMENTS:
            error = unknown("statistic", name, (*MOMENTS, "median", "p99", SENSITIVITY))
            raise StudyError(f"{error} A percentile is p0 to p100.", ("statistics", index))
    drawn = tuple(sampling.by_name) if SENSITIVITY in wanted else ()
    return Statistics(over, tuple(dict.fromkeys(wanted)), percentiles, drawn)


def _check_sensitivity(over: Sequence[str], sampling: Sampling) -> None:
    if not sampling.draws or list(over) != [SAMPLE]:
        raise StudyError(
            "a Sobol index is a share of the variance over random samples. Draw some inputs, and "
            "summarise `over: [sample]` alone."
        )
    if any(value for *_, value in sampling.correlations):
        raise StudyError(
            "Sobol indices divide the variance among independent inputs, and this study has "
            "`correlations`. Remove those, or this."
        )

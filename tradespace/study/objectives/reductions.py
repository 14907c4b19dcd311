"""Reads a study's constraints and its reductions together, since either can be of statistics.

The order of work is: constraints on each cell, `summarize`, constraints on its statistics, and then
`reduce` or `pareto`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tradespace.errors import StudyError, at
from tradespace.reading.text import canonical
from tradespace.study.axes.grid import Grid
from tradespace.study.axes.sampling import Sampling
from tradespace.study.objectives import questions
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.objectives.questions import Names
from tradespace.study.objectives.statistics import FRACTIONS, statistics_of
from tradespace.study.study import AnyReduction, Optimisation, Pareto, Statistics
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import StudySpec


class Question(NamedTuple):
    """The `constraints` on each cell, the `reduction`, and the `outputs` that it must summarise."""

    constraints: list[Constraint]
    reduction: AnyReduction | None
    outputs: list[str]


def read_question(
    spec: StudySpec, document: Document, grid: Grid, names: Names, sampling: Sampling
) -> Question:
    if spec.reduce is not None and spec.pareto is not None:
        raise StudyError("reduce and pareto cannot be used together. Keep one.", ("pareto",))
    if spec.summarize is None:
        constraints = _constraints(spec, list(spec.constraints), grid, names)
        return Question(constraints, _search(spec, document, grid, names, ()), [])
    with at("summarize"):
        summary = questions.read_statistics(spec.summarize, list(grid.sizes), sampling)
    numeric = [
        quantity
        for name, quantity in names.quantities.items()
        if name in names.available and quantity.kind not in ("choice", "target")
    ]
    statistics = statistics_of(numeric, summary.endings) | FRACTIONS
    computed = statistics.keys() - (
        {"out_of_range_fraction"} if not _may_leave_range(sampling) else set()
    )
    of_statistics = Names(
        {name: statistics[name] for name in statistics if name in computed}, computed
    )
    later = [name for name in spec.constraints if canonical(name) not in names.quantities]
    for key, name in (*(("constraints", name) for name in later), *_objectives(spec)):
        with at(key, *[name] * (key == "constraints")):
            _require_statistic(canonical(name), names, of_statistics, summary, key)
    if spec.reduce and spec.reduce.refine:
        raise StudyError(
            "a statistic is only computed at the grid's values. Remove this, and use a finer axis.",
            ("reduce", "refine"),
        )
    then = _search(spec, document, grid, of_statistics, summary.over)
    bounds = tuple(_constraints(spec, later, grid, of_statistics))
    used = {each.name for each in bounds} | {each.name for each in getattr(then, "objectives", ())}
    outputs = [q.name for q in numeric if not used.isdisjoint(summary.names([q.name]))]
    earlier = _constraints(spec, [n for n in spec.constraints if n not in later], grid, names)
    return Question(earlier, replace(summary, constraints=bounds, then=then), outputs)


def _may_leave_range(sampling: Sampling) -> bool:
    return any(draw.status for draw in sampling.draws)


def _objectives(spec: StudySpec) -> list[tuple[str, str]]:
    """The key and the name of each objective."""
    if spec.pareto:
        return [("pareto", name) for name in (*spec.pareto.minimize, *spec.pareto.maximize)]
    written = (spec.reduce.minimize, spec.reduce.maximize) if spec.reduce else ()
    return [("reduce", name) for name in written if name]


def _require_statistic(
    name: str, names: Names, of_statistics: Names, summary: Statistics, key: str
) -> None:
    """Refuse a name that is not one of the statistics, and say how to make it one."""
    output, _, ending = name.rpartition("_")
    if name in of_statistics.quantities:
        return
    if name in names.quantities:
        names.numeric(name, "output")
        raise StudyError(
            f"after `summarize`, {key} takes a statistic, and {name} varies among the cells "
            f"summarised. Name one such as {summary.names([name])[0]}."
        )
    if output in names.available and questions.is_statistic(ending):
        raise StudyError(f"{ending} is not among the `statistics` of `summarize`. Add it there.")
    both = {**names.quantities, **of_statistics.quantities}
    Names(both, both).numeric(name, "quantity")


def _constraints(
    spec: StudySpec, chosen: Sequence[str], grid: Grid, names: Names
) -> list[Constraint]:
    with at("constraints"):
        return [
            questions.read_constraint(n, spec.constraints[n], names, grid.radii) for n in chosen
        ]


def _search(
    spec: StudySpec, document: Document, grid: Grid, names: Names, summarised: Sequence[int]
) -> Optimisation | Pareto | None:
    dims = list(grid.sizes)
    if spec.reduce is not None:
        with at("reduce"):
            return questions.read_reduction(spec.reduce, dims, names, grid.continuous, summarised)
    if spec.pareto is not None:
        with at("pareto"):
            order = list(document.data["pareto"])
            return questions.read_pareto(spec.pareto, order, dims, names, summarised)
    return None

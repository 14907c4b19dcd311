"""Checks a document from top to bottom, and makes it a `Study`."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tradespace.bodies.epochs import to_seconds
from tradespace.errors import StudyError, at, note, unknown
from tradespace.models import MODELS
from tradespace.models.declaration import Model, OneOf
from tradespace.native.graph import Graph
from tradespace.reading.objects import as_array
from tradespace.reading.text import canonical
from tradespace.reading.units import Radii
from tradespace.study.cases import Cases
from tradespace.study.document import Document
from tradespace.study.grid import Grid, digest
from tradespace.study.setting import check_setting, read_setting, record_of
from tradespace.study.spec import Bounds, ReduceSpec, StudySpec, validated
from tradespace.study.study import Constraint, Reduction, Study
from tradespace.study.targets import Roster
from tradespace.study.values import parse_value

AddInputs = Callable[[Grid, Mapping[str, Any]], None]


def resolve(document: Document, add_inputs: AddInputs = Grid.add_axes) -> Study:
    try:
        return _resolve(document, add_inputs)
    except StudyError as error:
        raise document.locate(error) from None


def _resolve(document: Document, add_inputs: AddInputs) -> Study:
    spec: StudySpec = validated(StudySpec, document.data)
    if spec.model not in MODELS:
        raise unknown("model", spec.model, MODELS, ("model",))
    model = MODELS[spec.model]
    setting, readings = read_setting(spec, model, document)
    grid = Grid(model, setting.body, Roster(document, setting.body.mu, setting.ephemeris))
    with at("inputs"):
        if misplaced := spec.inputs.keys() & StudySpec.model_fields.keys():
            name = misplaced.pop()
            raise StudyError(
                "this is not an input. Move it to the top level, beside `model`.", (name,)
            )
        written = grid.with_targets(spec.inputs)
    with at("cases"):
        cases = None if spec.cases is None else Cases(spec, document, grid, setting)
    setting = cases.setting if cases else setting
    with at("inputs"):
        add_inputs(grid, written)
        _check_needs(grid, written)
        given = grid.given
        _complete(grid, cases.labels_note if cases else "")
    if grid.roster.by_name:
        setting = replace(setting, targets=grid.roster.targets())
    check_setting(spec, model, setting, grid.names("origin") if "orbit_epoch" in given else ())
    with at("cases"):
        implied = cases.settle(setting) if cases else []
    inputs, coordinates = grid.inputs(), grid.coordinates()
    model.validate(setting, {name: field.values for name, field in inputs.items()}, given)

    graph = model.graph(setting, inputs)
    _note_idle([name for name in given if name in inputs], model, graph)
    names = _Names(model, graph.sources)
    with at("constraints"):
        constraints = [
            _constraint(name, bounds, names, grid.radii)
            for name, bounds in spec.constraints.items()
        ]
    with at("reduce"):
        reduction = _reduction(spec.reduce, list(grid.sizes), names) if spec.reduce else None
    with at("outputs"):
        taken = {*coordinates, *grid.sizes}
        outputs = _outputs(
            spec.outputs, names, reduction, taken if spec.outputs is None else taken & {*inputs}
        )
        outputs += [name for name in implied if name not in outputs and spec.outputs is None]
        if clashes := {*outputs, "status", "feasible"} & taken:
            raise StudyError(
                f"an input has a dimension called {clashes.pop()}. Rename that dimension."
            )
    in_cases = (n for n, f in coordinates.items() if cases and f.axes == {0})
    record = record_of(spec, model, setting) | {
        **grid.roster.record(),
        "axes": list(grid.sizes),
        "inputs": grid.record,
        "cases": {name: digest(grid.labels()[name]) for name in in_cases},
        "outputs": outputs,
        "constraints": [
            [c.name, *(b if math.isfinite(b) else None for b in (c.low, c.high))]
            for c in constraints
        ],
        "reduce": reduction
        and {
            "maximize" if reduction.maximize else "minimize": reduction.objective,
            "over": [list(grid.sizes)[axis] for axis in reduction.over],
        },
        "keep": spec.keep,
    }
    return Study(
        model_name=model.name,
        setting=setting,
        dims=tuple(grid.sizes),
        shape=tuple(grid.sizes.values()),
        inputs=inputs,
        coordinates=coordinates,
        outputs=tuple(outputs),
        constraints=tuple(constraints),
        reduction=reduction,
        keep_feasible=spec.keep == "feasible",
        plots=tuple(spec.plots),
        record={key: value for key, value in record.items() if value},
        readings=(*readings, *grid.roster.readings, *([cases.reading] if cases else ())),
    )


def _check_needs(grid: Grid, written: Collection[str]) -> None:
    """A column of cases that cannot be an input stays a label, as it was before there was one."""
    for quantity in grid.model.inputs:
        name, needs = quantity.name, quantity.needs
        if name in grid.given and needs and not set(needs.split()).intersection(grid.given):
            if name in written:
                raise StudyError(f"{name} needs {needs}. Add that, or remove this.", (name,))
            note(f"The column {name} is only a label, since as an input it needs {needs}.")
            grid.demote(name)


def _complete(grid: Grid, labels_note: str) -> None:
    """Check which inputs are given together, and fill in the defaults."""
    given, rules = grid.given, grid.model.rules
    for rule in rules:
        _check_rule(rule, given, labels_note)
    for quantity in grid.model.inputs:
        rivals = {name for rule in rules if quantity.name in rule.names for name in rule.names}
        if quantity.default is not None and not {quantity.name, *rivals}.intersection(given):
            grid.add_input(quantity, (), as_array(quantity.default))


def _check_rule(rule: OneOf, given: list[str], labels_note: str) -> None:
    present = [name for name in given if name in rule.names]
    fitting = [names for names in rule.alternatives if set(present) <= set(names)]
    if not fitting:
        raise StudyError(f"{' and '.join(present)} conflict. Give {rule}.", (present[-1],))
    if all(len(names) > len(present) for names in fitting) and (present or not rule.optional):
        missing = ", ".join(name for name in fitting[0] if name not in present)
        fix = f"The model takes {rule}." if len(rule.names) > 1 else "Add it."
        raise StudyError(f"{missing} must be given. {fix} {labels_note}".strip())


def _note_idle(given: Sequence[str], model: Model, graph: Graph) -> None:
    """Name each input on which no output and no status depends."""
    results = [*model.output_by_name, *model.statuses]
    stages = graph.needed_for(name for name in results if name in graph.sources)
    used = {name for stage in stages for name in stage.inputs}
    for name in (name for name in given if name not in used):
        needs = [q.needs for q in model.output_by_name.values() if name in q.needs.split()]
        why = f": what uses it needs {needs[0]}" if needs else ""
        note(f"{name} changes nothing in this study{why}.")


class _Names:
    """The quantities that this study can compute."""

    def __init__(self, model: Model, available: Collection[str]) -> None:
        self.model, self.available = model, available

    def numeric(self, written: str, what: str) -> str:
        name = canonical(written)
        known = [n for n, q in self.model.quantities.items() if q.kind not in ("choice", "target")]
        if name not in known:
            raise unknown(what, written, known)
        if name not in self.available:
            needs = self.model.quantities[name].needs or "to be given as an input"
            raise StudyError(f"{name} needs {needs}. Add that, or remove {name} here.")
        return name


def _outputs(
    written: list[str] | None, names: _Names, reduction: Reduction | None, axes: set[str]
) -> list[str]:
    outputs = [name for name in names.model.default_outputs if name in names.available]
    if written is not None:
        outputs = []
        for index, name in enumerate(written):
            if canonical(name) not in ("status", "feasible", *axes):
                with at(index):
                    outputs.append(names.numeric(name, f"{names.model.name} output"))
    outputs += [reduction.objective] if reduction else []
    return [name for name in dict.fromkeys(outputs) if name not in axes]


def _constraint(name: str, bounds: Bounds, names: _Names, radii: Radii) -> Constraint:
    with at(name):
        quantity = names.model.quantities[names.numeric(name, "quantity")]
        ends = {"min": -math.inf, "max": math.inf}
        for key in ends:
            if (written := getattr(bounds, key)) is not None:
                with at(key):
                    value = parse_value(quantity, written, radii)
                ends[key] = float(to_seconds(value)) if quantity.kind == "date" else value
        if ends["min"] > ends["max"] or not np.isfinite(list(ends.values())).any():
            raise StudyError("a constraint needs `min`, `max`, or both with `min` the lower.")
    return Constraint(name, ends["min"], ends["max"])


def _reduction(spec: ReduceSpec, dims: list[str], names: _Names) -> Reduction:
    if bool(spec.minimize) == bool(spec.maximize):
        raise StudyError("give exactly one of `minimize` and `maximize`, naming an output.")
    with at("minimize" if spec.minimize else "maximize"):
        objective = names.numeric(spec.minimize or spec.maximize or "", "output")
    over = dims if spec.over is None else [canonical(name) for name in spec.over]
    for index, name in enumerate(over):
        if name not in dims:
            raise unknown("axis", name, dims, ("over", index))
    if not over:
        raise StudyError("there is no axis to search. Name a swept input under `over`.")
    return Reduction(objective, bool(spec.maximize), tuple(sorted({dims.index(n) for n in over})))

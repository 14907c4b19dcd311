"""Evaluate single cases for `tradespace case`, and report them in full as text or JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tradespace.analysis.cell import Case, Cell
from tradespace.analysis.relevance import irrelevant, massless_in, meaning_of
from tradespace.bodies.epochs import date_text
from tradespace.engine.tiling import whole
from tradespace.errors import StudyError
from tradespace.formatting import table, unit_text, value_text, with_unit
from tradespace.models.declaration import Model, Quantity
from tradespace.models.quantities import BODY, VEHICLE
from tradespace.native.equations import components
from tradespace.reading.text import canonical
from tradespace.search.plans import plan_for
from tradespace.study.objectives import thrust
from tradespace.study.objectives.derived import Additions
from tradespace.study.resolve import note_line_of_sight, resolve
from tradespace.study.study import Study, fixed_in, model_in
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import StudySpec

_MOST_CASES = 1000
_DIGITS = 13
_STUDY_ONLY_KEYS: tuple[str, ...] = ("samples", "sampling", "dispersions", "correlations")
_STUDY_ONLY_KEYS += ("pareto", "summarize", "reduce", "keep", "plots")
# The rows under each heading of a report. A row is a name, a value, a unit and a meaning.
Groups = dict[str, list[tuple[str, ...]]]


def read_arguments(model: Model, assignments: Sequence[str]) -> Study:
    """Build a study from name=value arguments.

    `c3=9.28` is an input; `body=mars` and `body.mu=42828.3` are settings.
    """
    document = Document({"model": model.name, "inputs": {}})
    seen: set[str] = set()
    for assignment in assignments:
        name, equals, _ = assignment.partition("=")
        if not equals or canonical(name) in seen:
            fault = "is given twice" if equals else "is not name=value"
            raise StudyError(f"'{name}' {fault}. Write each input once, as in c3=9.28.")
        seen.add(canonical(name))
        setting = canonical(name.partition(".")[0]) in StudySpec.model_fields
        document.override(assignment if setting else f"inputs.{assignment}")
    document.places.clear()
    if document.data.keys() & {*_STUDY_ONLY_KEYS}:
        raise StudyError(
            f"{', '.join(_STUDY_ONLY_KEYS)} belong in a study file. Use `tradespace run`."
        )
    study = resolve(document)
    if "opportunity" in study.inputs and "opportunity" not in (*seen, *study.coordinates):
        document.data["inputs"]["opportunity"] = [1, 2]
        study = resolve(document)
    if study.cells > _MOST_CASES:
        raise StudyError(f"{study.cells:,} cases are too many to report. Use `tradespace run`.")
    if "outputs" not in document.data:
        note_line_of_sight(study := replace(study, outputs=every_output(study)))
    return study


def every_output(study: Study) -> tuple[str, ...]:
    """The names of all the outputs that the study can compute from its inputs."""
    available = study.graph.sources.keys() - study.coordinates.keys()
    available -= {q.name for q in study.model.inputs if q.chosen_by and q.name in study.inputs}
    names = (*study.model.output_by_name, *study.additions.quantities)
    names += tuple(each.ratio for each in thrust.thrusts_in(study.model, study.inputs))
    return tuple(name for name in names if name in available)


def evaluate(study: Study) -> list[Case]:
    """Evaluate every cell in C order, omitting a second opportunity that duplicates the first."""
    plan = plan_for(study)
    arrays = plan.evaluate(whole(study.shape))
    arrays |= {name: field.values for name, field in study.coordinates.items()}
    arrays = {name: np.broadcast_to(array, study.shape) for name, array in arrays.items()}
    fixed = fixed_in(study.record)
    cases = []
    for index in np.ndindex(study.shape):
        if "opportunity" in study.dims and index[axis := study.dims.index("opportunity")]:
            first = (*index[:axis], 0, *index[axis + 1 :])
            if all(
                np.array_equal(arrays[n][index], arrays[n][first], equal_nan=True)
                for n in study.outputs
            ):
                continue
        inputs = fixed | {name: arrays[name][index] for name in study.coordinates}
        inputs = {n: inputs[n] for n in study.model.input_by_name if n in inputs} | inputs
        outputs = {name: arrays[name][index] for name in study.outputs}
        cases.append(Case(inputs, outputs, plan.layout.statuses[arrays["status"][index]]))
    return cases


def as_json(cases: Sequence[Case]) -> str:
    """Format cases as JSON. NaN and infinity, which JSON lacks, become null."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.datetime64):
            return None if np.isnat(value) else date_text(value)
        value = value.item() if isinstance(value, np.generic) else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    objects = [
        {name: plain(value) for name, value in (case.inputs | case.outputs).items()}
        | {"status": case.status, "feasible": case.status == "ok"}
        for case in cases
    ]
    return json.dumps(objects, indent=2)


def as_report(study: Study, cases: Sequence[Case]) -> list[str]:
    setting, model = study.setting, study.model
    lines = [
        f"{model.name} about {body.name}: μ = {with_unit(body.mu, 'km^3/s^2', _DIGITS)}, "
        f"radius {with_unit(body.radius, 'km', _DIGITS)}"
        for body in setting.bodies or (setting.body,)
    ]
    lines = [f"{model.name}: {model.summary}"] if model.is_own or model.route else lines
    for number, case in enumerate(cases, 1):
        swept = ", ".join(f"{dim} {value_text(case.inputs[dim])}" for dim in study.dims)
        title = f"Case {number} of {len(cases)}: {swept}" if len(cases) > 1 else "Result"
        groups = _groups_of(model, case, added_groups(study.additions), study.record)
        lines += ["", f"== {title} ==", *describe_case(case, groups)]
    return lines


def groups_of_cell(cell: Cell, case: Case) -> Groups:
    """The rows that `tradespace case` would print for a cell, whose values `case` holds."""
    model = model_in(cell.record)
    added = cell.additions if model and "summarize" not in cell.record else Additions()
    known = {*model.quantities, *added.quantities, "body", "vehicle"} if model else ()
    others = tuple(
        Quantity(array.attrs.get("units", ""), array.attrs.get("long_name", ""), name=str(name))
        for name, array in cell.data.variables.items()
        if name not in known and name in case.inputs | case.outputs
    )
    return _groups_of(
        model, case, added_groups(added) | {"Also in this result": others}, cell.record
    )


def added_groups(additions: Additions) -> dict[str, tuple[Quantity, ...]]:
    """The quantities that a study adds to its model, under the headings Budget and Derived."""
    masses = additions.budget.quantities.values() if additions.budget else ()
    return {"Budget": (*masses,), "Derived": tuple(each.quantity for each in additions.derived)}


def _groups_of(
    model: Model | None,
    case: Case,
    extra_groups: dict[str, tuple[Quantity, ...]],
    record: Mapping[str, Any],
) -> Groups:
    """The rows of one case's inputs and outputs, by heading.

    `extra_groups` holds the quantities that are not the model's own.
    """
    omitted = irrelevant(model, case.inputs, massless_in(record)) if model else ()
    values = {n: v for n, v in (case.inputs | case.outputs).items() if n not in omitted}
    given = {n: v for n, v in case.inputs.items() if n not in omitted}
    given |= {n: v for n, v in case.outputs.items() if n in thrust.RATIOS}
    groups = {"Inputs": _rows((BODY, VEHICLE, *(model.inputs if model else ())), given)}
    for heading, quantities in (model.outputs if model else {}).items():
        if any(q.name in case.outputs and q.name not in case.inputs for q in quantities):
            shown = (q for q in quantities if q.name in case.outputs or not q.recent)
            groups[_heading_with_body(heading, case.inputs)] = _rows([*shown], values)
    groups |= {heading: _rows(quantities, values) for heading, quantities in extra_groups.items()}
    return {heading: rows for heading, rows in groups.items() if rows}


def describe_case(case: Case, groups: Groups) -> list[str]:
    """The lines of one case's report: its status, then its groups as aligned tables."""
    aligned = iter(table((row for rows in groups.values() for row in rows), "<><<"))
    lines = [f"Status: {case.status}"]
    for heading, rows in groups.items():
        lines += ["", heading, *(next(aligned) for _ in rows)]
    return lines


def _heading_with_body(heading: str, inputs: dict[str, Any]) -> str:
    """Add the body's name to an "Encounter k" heading.

    A resonant leg need not name its body, so the last body named before it is used.
    """
    word, _, number = heading.partition(" ")
    if word != "Encounter" or not number.isdecimal():
        return heading
    keys = (*(f"to_{k}" for k in range(int(number), 0, -1)), "origin")
    return f"{heading}: {next(inputs[key] for key in keys if key in inputs)}"


def _rows(quantities: Sequence[Quantity], values: dict[str, Any]) -> list[tuple[str, ...]]:
    """A row of name, value, unit and meaning per quantity, plus the magnitude of each vector."""
    rows: list[tuple[str, ...]] = []
    for quantity in (q for q in quantities if q.name in values):
        name, value, unit = quantity.name, values[quantity.name], unit_text(quantity.unit)
        meaning = meaning_of(name, quantity.description, values)
        if unit == "s" and 600 < abs(value) < math.inf and not name.endswith("specific_impulse"):
            meaning += f" ({value / 60:.{_DIGITS}g} min)"
        rows.append((name, value_text(value, _DIGITS), unit, meaning))
        stem = name.removesuffix("_z")
        if unit and stem not in values and all(part in values for part in components(stem)):
            length = math.hypot(*(values[part] for part in components(stem)))
            rows.append(
                (f"|{stem}|", value_text(length, _DIGITS), unit, f"{meaning[:-3]}, magnitude")
            )
    return rows

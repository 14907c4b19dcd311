"""Checks a document from top to bottom, and makes it a `Study`."""

import hashlib
import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import date_text, to_dates, to_seconds
from tradespace.errors import StudyError, shorten, unknown
from tradespace.models import MODELS
from tradespace.models.asymptote import pole_of
from tradespace.models.declaration import Model, OneOf, Setting
from tradespace.native.stages import wire
from tradespace.reading.dates import parse_date
from tradespace.reading.tables import as_array
from tradespace.reading.text import canonical
from tradespace.study.bodies import read_body
from tradespace.study.document import Document
from tradespace.study.grid import Grid
from tradespace.study.spec import BodySpec, Bounds, ReduceSpec, StudySpec, validated
from tradespace.study.study import Constraint, Reduction, Study
from tradespace.study.values import at, parse_value
from tradespace.study.vehicles import read_vehicle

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
    setting = _setting(spec, model, document)
    grid = Grid(model, setting.body.mu)
    if spec.cases is not None:
        with at("cases"):
            grid.add_cases(spec.cases, document)
    with at("inputs"):
        if misplaced := spec.inputs.keys() & StudySpec.model_fields.keys():
            name = misplaced.pop()
            raise StudyError(
                "this is not an input. Move it to the top level, beside `model`.", (name,)
            )
        add_inputs(grid, spec.inputs)
        _complete(grid)
    setting = replace(setting, targets=tuple(grid.targets.values()))
    inputs, coordinates = grid.inputs(), grid.coordinates()
    model.validate(setting, {name: field.values for name, field in inputs.items()})

    names = _Names(model, wire(model.stages(setting), inputs).sources)
    with at("constraints"):
        constraints = [
            _constraint(name, bounds, names) for name, bounds in spec.constraints.items()
        ]
    with at("reduce"):
        reduction = _reduction(spec.reduce, list(grid.sizes), names) if spec.reduce else None
    with at("outputs"):
        taken = {*coordinates, *grid.sizes}
        outputs = _outputs(
            spec.outputs, names, reduction, taken if spec.outputs is None else taken & {*inputs}
        )
        if clashes := {*outputs, "status", "feasible"} & taken:
            raise StudyError(
                f"an input has a dimension called {clashes.pop()}. Rename that dimension."
            )
    record = _record(spec, setting, grid) | {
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
    )


def _setting(spec: StudySpec, model: Model, document: Document) -> Setting:
    for key in ("frame", "epoch", "ephemeris", "vehicle"):
        if getattr(spec, key) is not None and key not in model.settings:
            raise StudyError(f"the {model.name} model has no use for this. Remove it.", (key,))
    with at("body"):
        body = read_body(spec.body or BodySpec.model_construct(), model.default_body)
        if spec.frame == "icrf" and body.spin is None and body.pole is None:
            raise StudyError(f"the ICRF pole of {body.name} is not known. Give it as `pole`.")
    with at("epoch"):
        epoch = 0.0 if spec.epoch is None else float(to_seconds(parse_date(spec.epoch)))
    with at("vehicle"):
        vehicle = read_vehicle(spec.vehicle, document) if spec.vehicle else None
    ephemeris = None
    if spec.ephemeris is not None and str(spec.ephemeris).lower() != "de440":
        named = isinstance(spec.ephemeris, str | os.PathLike)
        if not (
            named and os.access(path := document.file(spec.ephemeris), os.R_OK) and path.is_file()
        ):
            raise StudyError(
                f"{shorten(spec.ephemeris)} is not a readable file. Give an SPK's path, relative "
                "to the study.",
                ("ephemeris",),
            )
        ephemeris = str(path.resolve())
    return Setting(body, spec.frame or "equatorial", epoch, ephemeris, vehicle=vehicle)


def _complete(grid: Grid) -> None:
    """Check which inputs are given together, and fill in the defaults."""
    given, rules = grid.given, grid.model.rules
    for rule in rules:
        _check_rule(rule, given, grid.labels_note)
    for quantity in grid.model.inputs:
        rivals = {name for rule in rules if quantity.name in rule.names for name in rule.names}
        if quantity.default is not None and not {quantity.name, *rivals}.intersection(given):
            grid.add_input(quantity, (), as_array(quantity.default))


def _check_rule(rule: OneOf, given: list[str], note: str) -> None:
    present = [name for name in given if name in rule.names]
    fitting = [names for names in rule.alternatives if set(present) <= set(names)]
    if not fitting:
        raise StudyError(f"{' and '.join(present)} conflict. Give {rule}.", (present[-1],))
    if all(len(names) > len(present) for names in fitting) and (present or not rule.optional):
        missing = ", ".join(name for name in fitting[0] if name not in present)
        fix = f"The model takes {rule}." if len(rule.names) > 1 else "Add it."
        raise StudyError(f"{missing} must be given. {fix} {note}".strip())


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


def _constraint(name: str, bounds: Bounds, names: _Names) -> Constraint:
    with at(name):
        quantity = names.model.quantities[names.numeric(name, "quantity")]
        ends = {"min": -math.inf, "max": math.inf}
        for key in ends:
            if (written := getattr(bounds, key)) is not None:
                with at(key):
                    value = parse_value(quantity, written)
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


def _record(spec: StudySpec, setting: Setting, grid: Grid) -> dict[str, Any]:
    has_pole = setting.frame == "icrf" and "epoch" in grid.model.settings
    record = {
        "model": grid.model.name,
        "body": _constants(setting.body),
        "icrf_pole": pole_of(setting).tolist() if has_pole else None,
        "frame": setting.frame if "frame" in grid.model.settings else None,
        "epoch": None if spec.epoch is None else date_text(to_dates(setting.epoch)),
        "vehicle": setting.vehicle and asdict(setting.vehicle),
        "targets": {
            target.name: _constants(target) if isinstance(target, Body) else asdict(target)
            for target in setting.targets
        },
        "axes": list(grid.sizes),
        "inputs": grid.record,
        "cases": grid.cases_record,
    }
    if setting.ephemeris:
        with open(setting.ephemeris, "rb") as file:  # noqa: PTH123
            record["ephemeris"] = {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    elif "ephemeris" in grid.model.settings:
        record["ephemeris"] = "DE440"
    return record


def _constants(body: Body) -> dict[str, Any]:
    pole = {"pole": list(body.pole)} if body.pole else {}
    return {"name": body.name, "mu": body.mu, "radius": body.radius, **pole}

"""Converts a result's record back into a study file, for the whole study or for one cell."""

import io
import json
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import SingleQuotedScalarString

from tradespace.analysis.cell import Cell
from tradespace.bodies.epochs import date_text, to_dates
from tradespace.errors import StudyError, collecting_notes_silently
from tradespace.export.written_bodies import BodyWriter
from tradespace.models.declaration import STUDY_KEYS, Model
from tradespace.models.electric.records import INPUTS as ENGINE_INPUTS
from tradespace.models.navigated.records import inputs_of
from tradespace.reading.values.dates import parse_date
from tradespace.store.datasets import study_of
from tradespace.study import engine
from tradespace.study.axes.distributions import alias_of, is_distribution
from tradespace.study.axes.ranges import parse_range
from tradespace.study.navigation import section_of
from tradespace.study.objectives.thrust import RATIOS
from tradespace.study.recorded import derived_in, lookups_in, quantities_in
from tradespace.study.resolve import resolve
from tradespace.study.study import model_in, navigation_in, objectives_in, searched_axes
from tradespace.study.syntax.document import Document, from_mapping
from tradespace.study.syntax.legs import of_legs
from tradespace.study.syntax.spec import BudgetSpec
from tradespace.trajectories.legs import USUAL_ALTITUDE

Written = dict[str, Any]
_DAY = np.timedelta64(1, "D")
_SWEPT_DATES = ("departure", "arrival", "time_of_flight", "date", "stay")


def _model(record: Mapping[str, Any]) -> Model:
    if (model := model_in(record)) is None:
        raise StudyError("this result was saved without its study, so there is none to print.")
    return model


def _plain(value: Any) -> Any:
    """Convert NumPy values for YAML, with dates as text and whole floats as integers."""
    if isinstance(value, np.ndarray | list) and np.ndim(value):
        return [_plain(each) for each in value]
    if isinstance(value, np.datetime64):
        return date_text(value)
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        else value
    )


def whole_study(dataset: xr.Dataset, source: Document | None) -> Written:
    """The study that gives this result again.

    A `source` that matches the record is used as it is.
    """
    record = study_of(dataset)
    model, bodies, axes = _model(record), BodyWriter(record, source), record.get("axes", [])
    if source is not None:
        with collecting_notes_silently():
            if _same(resolve(source).record, record):
                return bodies.source_data()
    written = record.get("inputs", {})
    order = dict.fromkeys((*model.input_by_name, *written))
    fixed = [name for name in order if name in written and name not in axes]
    inputs = {n: _axis(dataset, model, n, written[n]) for n in (*fixed, *axes) if n in written}
    study = _settings(record, model, bodies, {})
    sections = _take_sections(record, inputs, record.get("cases", ()))
    study |= _with_legs(
        model, record, bodies.expand_targets(model, _without_defaults(model, inputs)), whole=True
    )
    study |= sections
    if search := record.get("sequences"):
        study["sequences"] = search | {"via": list(map(bodies.target, search["via"]))}
    if columns := record.get("cases"):
        present = (name for name in dataset.coords if name in columns and name != "case")
        cases = {str(name): _plain(dataset[name].values) for name in present}
        if len(cases) < len(columns) - 1 or "case" not in dataset.dims:
            raise _not_stored_error("its cases")
        study["cases"] = bodies.expand_targets(model, cases)
    if samples := record.get("samples"):
        study |= {"samples": samples["count"], "seed": samples["seed"]}
        study |= {k: record[k] for k in ("sampling", "dispersions", "correlations") if k in record}
    study |= _additions_and_constraints(record, model) | _reduction_section(record)
    study |= {"keep": "feasible"} if record.get("keep") == "feasible" else {}
    with collecting_notes_silently(), suppress(StudyError):
        if resolve(from_mapping(study)).record["outputs"] == record["outputs"]:
            return study
    return study | {"outputs": record["outputs"]}


def _take_sections(record: Mapping[str, Any], inputs: Written, columns: Collection[str]) -> Written:
    """Remove the inputs of `engine` or `navigation` from `inputs`, and return that section."""
    if propulsion := engine.propulsion_in(record):
        own = {name: inputs.pop(name) for name in [*inputs] if name in ENGINE_INPUTS}
        return {"engine": engine.section_of(propulsion, own)}
    if (navigation := navigation_in(record)) is None:
        return {}
    own = {name: inputs.pop(name) for name in inputs_of(navigation) if name in inputs}
    return {"navigation": section_of(navigation, own, columns)}


def _same(record: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    return json.loads(json.dumps(record)) == stored


def _not_stored_error(what: str) -> StudyError:
    return StudyError(
        f"this result does not hold {what}, so its whole study cannot be printed. Print one cell, "
        "with --at or --best."
    )


def _axis(dataset: xr.Dataset, model: Model, name: str, recorded: Any) -> Any:
    """An input as a study writes it: a scalar, a list, a distribution, or a range.

    A range is written with a `step` where that gives exactly the same values.
    """
    if not isinstance(recorded, dict) or is_distribution(recorded):
        return recorded if isinstance(recorded, dict) else _plain(recorded)
    if "sha256" in recorded:
        if name not in dataset.dims or dataset.sizes[name] != recorded.get("count"):
            raise _not_stored_error(f"every value of {name}")
        return _plain(dataset[name].values)
    ends = {key: _plain(recorded[key]) for key in ("start", "stop")}
    if recorded["num"] > 1 and not recorded.get("log"):
        quantity, (start, stop) = model.input_by_name[name], ends.values()
        span = (
            (parse_date(stop) - parse_date(start)) / _DAY
            if quantity.kind == "date"
            else stop - start
        )
        stepped = ends | {"step": _plain(float(f"{span / (recorded['num'] - 1):.10g}"))}
        with suppress(StudyError):
            if parse_range(quantity, stepped) == parse_range(quantity, recorded):
                return stepped
    return recorded | ends


def _without_defaults(model: Model, inputs: Written) -> Written:
    """Drop the inputs at their defaults, and any label that only shares an input's name."""

    def matters(name: str, value: Any) -> bool:
        quantity = model.input_by_name[name]
        if not quantity.usable_with([*inputs, *STUDY_KEYS]):
            return False
        alternatives = {other for rule in model.rules if name in rule.names for other in rule.names}
        return quantity.default != value or bool(
            {*alternatives, quantity.chosen_by} & inputs.keys() - {name}
        )

    return {name: value for name, value in inputs.items() if matters(name, value)}


def _with_legs(model: Model, record: Mapping[str, Any], inputs: Written, whole: bool) -> Written:
    """Move a tour's numbered inputs under `legs`.

    In a `whole` study they stay among the inputs if moving them would reorder its axes.
    """
    axes = [axis for axis in record.get("axes", ()) if axis in inputs] * whole
    leg_inputs = of_legs(inputs)
    reordered = [*(a for a in axes if a not in leg_inputs), *sorted(of_legs(axes), key=_leg_number)]
    if not leg_inputs or reordered != axes:
        return {"inputs": inputs}
    legs: list[Written] = [{} for _ in range(record["legs"])]
    for name in leg_inputs:
        legs[_leg_number(name) - 1][name.rpartition("_")[0]] = inputs[name]
    return {"inputs": {n: v for n, v in inputs.items() if n not in leg_inputs}, "legs": legs}


def _leg_number(name: str) -> int:
    return int(name.rpartition("_")[2])


def _settings(
    record: Mapping[str, Any], model: Model, bodies: BodyWriter, labels: Mapping[str, Any]
) -> Written:
    """The study's top-level settings. `labels` choose among several bodies and vehicles."""
    study = {"model": model.name, "body": bodies.centre(model, labels.get("body"))}
    study |= {"frame": "icrf" * (record.get("frame") == "icrf"), "epoch": record.get("epoch")}
    study |= {"ephemeris": bodies.ephemeris()}
    several = [record["vehicle"]] if "vehicle" in record else record.get("vehicles", [])
    chosen = [_vehicle(v) for v in several if labels.get("vehicle", v["name"]) == v["name"]]
    listed = "vehicle" in record.get("axes", ()) and "vehicle" not in labels
    study["vehicle"] = chosen if listed else next(iter(chosen), None)
    return {key: value for key, value in study.items() if value}


def _vehicle(fields: Mapping[str, Any]) -> Written:
    mass = "mass" if max(fields["mass"], default=0.0) >= 1000.0 else "mass (kg)"
    table = {key: _plain(fields[key[:4]]) for key in ("dla", "c3", mass) if key[:4] in fields}
    curve = {"polynomial": fields["polynomial"]} if fields["polynomial"] else {"table": table}
    ranges = {key: _plain(fields[key]) for key in ("c3_range", "dla_range", "margin")}
    return {"name": fields["name"], **curve, **ranges}


def _additions_and_constraints(record: Mapping[str, Any], model: Model) -> Written:
    quantities, constraints = quantities_in(record, model), {}
    for name, *ends in record.get("constraints", ()):
        if name not in quantities:  # one tour of a search of sequences has no `flybys`
            continue
        dated = quantities[name].kind == "date"
        bounds = (
            (key, end) for key, end in zip(("min", "max"), ends, strict=True) if end is not None
        )
        constraints[name] = {
            key: _plain(to_dates(end)[()] if dated else end) for key, end in bounds
        }
    budget = [
        {key: _plain(item[key]) for key in BudgetSpec.model_fields if key in item}
        for item in record.get("budget", ())
    ]
    tables = {
        name: {heading: _plain(column) for heading, column in lookup.columns().items()}
        for name, lookup in lookups_in(record).items()
    }
    sections: Written = {"tables": tables, "derived": derived_in(record)}
    sections |= {"budget": budget, "constraints": constraints}
    return {key: value for key, value in sections.items() if value}


def _reduction_section(record: Mapping[str, Any]) -> Written:
    pareto: dict[str, list[str]] = {}
    for sense, name in record.get("pareto", ()):
        pareto.setdefault(sense, []).append(name)
    search = record["reduce"] | {"over": searched_axes(record)} if "reduce" in record else None
    sections = {"summarize": record.get("summarize"), "reduce": search, "pareto": pareto}
    return {key: value for key, value in sections.items() if value}


def cell_study(cell: Cell, source: Document | None, around: float | None = None) -> Written:
    """The study of one cell.

    With `around`, its dates are swept by that many days on each side, and a tour's legs are
    searched.
    """
    record, model = cell.record, cell.model
    if cell.status in ("none_feasible", "not_computed"):
        raise StudyError(f"this cell is {cell.status}, and has no inputs. Choose another.")
    inputs = {
        name: _plain(cell.inputs[name]) for name in model.input_by_name if name in cell.inputs
    }
    for name in [*inputs]:
        key, k = name.rpartition("_")[::2] if of_legs([name]) else (name, "")
        revolutions = inputs.get(f"revolutions_{k}" if k else "revolutions")
        burns = inputs.get(f"deep_space_burns_{k}" if k else "deep_space_burns")
        unused = key in ("branch", "revolutions") and not (revolutions or burns)
        unused &= key == "branch" or "engine" not in record
        if unused or (k and (key, inputs[name]) == ("safe_altitude", USUAL_ALTITUDE)):
            del inputs[name]
    bodies, inputs = BodyWriter(record, source), _without_defaults(model, inputs)
    study, sections = (
        _settings(record, model, bodies, cell.labels),
        _additions_and_constraints(record, model),
    )
    sections = _take_sections(record, inputs, ()) | sections
    reduction = _sweep_around(cell, inputs, sections, around) if around else {}
    study |= (
        _with_legs(model, record, bodies.expand_targets(model, inputs), whole=False)
        | sections
        | reduction
    )
    default_outputs = {
        *model.default_outputs,
        *cell.additions.quantities,
        *inputs,
        *RATIOS,
        "flybys",
    }
    of_the_search = {"flybys", *map(alias_of, cell.dispersed)}
    if outputs := [n for n in record["outputs"] if n in cell.held and n not in of_the_search]:
        study |= {} if default_outputs.issuperset(outputs) else {"outputs": outputs}
    return study


def _sweep_around(cell: Cell, inputs: Written, sections: Written, days: float) -> Written:
    """Sweep the dates in `inputs` by ±`days`, and return the `reduce` that searches a tour's legs.

    The search is for the result's first objective. A Pareto front's other objectives are added to
    the constraints in `sections`, so that they can be no worse than the cell's.
    """
    if not cell.visited:
        raise StudyError(f"--around sweeps a transfer's dates, and this is a {cell.model.name}.")
    for name in (name for name in inputs if name.rstrip("_0123456789") in _SWEPT_DATES):
        if isinstance(value := inputs[name], str):
            ends = [parse_date(value) + side * int(days) * _DAY for side in (-1, 1)]
        else:
            ends = [value - min(int(days), math.ceil(value) - 1), value + int(days)]
        inputs[name] = {"start": _plain(ends[0]), "stop": _plain(ends[1]), "step": 1}
    if not any(isinstance(inputs[name], dict) for name in of_legs(inputs)):
        return {}
    (sense, name), *others = objectives_in(cell.record) or [("minimize", "total_dv")]
    for other_sense, other in others:
        bound = {"max" if other_sense == "minimize" else "min": _plain(cell.held[other])}
        constraints = sections.setdefault("constraints", {})
        constraints[other] = constraints.get(other, {}) | bound
    over = ["legs", *["arrival"] * ("arrival" in inputs)]
    return {"reduce": {sense: name, "over": over}}


def as_yaml(study: Written) -> str:
    """Format a study as YAML, with a line for each input, leg and constraint."""

    def laid_out(value: Any, blocks: int) -> Any:
        if not isinstance(value, dict | list):  # A YAML 1.1 reader takes a bare 2:1 for a number.
            return SingleQuotedScalarString(value) if ":" in str(value) else value
        if isinstance(value, dict):
            node: Any = CommentedMap({key: laid_out(v, blocks - 1) for key, v in value.items()})
        else:
            node = CommentedSeq(laid_out(item, blocks - 1) for item in value)
            blocks *= any(isinstance(item, dict) for item in value)
        node.fa.set_block_style() if blocks > 0 else node.fa.set_flow_style()
        return node

    writer, text = YAML(pure=True), io.StringIO()
    writer.width, writer.allow_unicode = 1 << 20, True
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.dump(laid_out(study, 2), text)
    return text.getvalue().rstrip("\n")

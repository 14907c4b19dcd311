"""Recomputes one cell of a stored result from the study's record alone."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from tradespace.bodies.conics import Conic
from tradespace.bodies.constants import BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.spk import DE440
from tradespace.bodies.targets import BUILT_IN, Target, massless
from tradespace.errors import collecting_notes_silently
from tradespace.models.declaration import STUDY_KEYS, Model, Quantity, Setting
from tradespace.native.runtime.schedule import Arrays, values_of
from tradespace.native.tracing.recorder import Symbol
from tradespace.plugins.own_function import OwnFunction
from tradespace.reading.values.objects import as_array
from tradespace.study.axes.distributions import aliases_of, is_distribution
from tradespace.study.axes.sampling import Sampling
from tradespace.study.axes.values import encode, parse_array
from tradespace.study.calculation import calculation, steered
from tradespace.study.environment.bodies import body_in
from tradespace.study.masses import amount_name
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.objectives.derived import Additions, read_additions
from tradespace.study.objectives.lookups import Lookup
from tradespace.study.objectives.statistics import FRACTIONS, expanded, statistics_of
from tradespace.study.syntax.spec import BudgetSpec, validated
from tradespace.trajectories.trajectory import Trajectory


def is_built_in(name: str, fields: Mapping[str, Any]) -> bool:
    """Whether the study's ephemeris gives the motion of a recorded target that has no elements."""
    return name in BUILT_IN and "mu" in fields and "naif" not in fields


def target_in(record: Mapping[str, Any], name: str) -> Target | None:
    """Rebuild a target from a study's record.

    Returns None if its motion came from a file, or if the study had too many targets to record.
    """
    if (fields := record.get("targets", {}).get(name)) is None or "naif" in fields:
        return None
    if "e" in fields:
        body = body_in(fields, {}) if "mu" in fields else massless(name)
        return Target(body, Conic(*(fields[field] for field in Conic._fields[:6])))
    if not is_built_in(name, fields) or record.get("ephemeris", DE440) != DE440:
        return None
    body, centre = body_in(fields, BUILT_IN), BODIES[record["body"]["name"]]
    return Target(body, Ephemeris(body.naif or 0, centre=centre.naif or 0))


def derived_in(record: Mapping[str, Any]) -> dict[str, Any]:
    """The recorded derived outputs, in the syntax of a study file."""
    written = {}
    for name, text, unit in record.get("derived", ()):
        options = {"units": unit, "best": record.get("best", {}).get(name)}
        options = {key: value for key, value in options.items() if value}
        written[name] = {"expression": text, **options} if options else text
    return written


def additions_in(record: Mapping[str, Any], model: Model) -> Additions:
    """Rebuild a recorded study's derived outputs and budget."""
    derived, given = derived_in(record), {*record.get("inputs", ()), *record.get("cases", ())}
    items = [validated(BudgetSpec, item) for item in record.get("budget", ())]
    absent = {*derived, *["initial_mass"] * ("initial_mass" not in given)}
    absent |= {"launch_mass"} if {"vehicle", "engine"}.isdisjoint(keys_in(record)) else set()
    functions = record.get("functions", {}).items()
    callees: dict[str, Any] = {n: partial(OwnFunction.recorded, n, e) for n, e in functions}
    callees |= {n: partial(Lookup.recorded, n, e) for n, e in record.get("tables", {}).items()}
    with collecting_notes_silently():
        available = model.quantities.keys() - absent
        return read_additions(derived, items or None, model, given, available, (), callees)


def lookups_in(record: Mapping[str, Any]) -> dict[str, Lookup]:
    return {name: Lookup.recorded(name, each) for name, each in record.get("tables", {}).items()}


def quantities_in(record: Mapping[str, Any], model: Model) -> dict[str, Quantity]:
    """Every quantity that a recorded study can name, with the statistics of its outputs."""
    quantities = model.quantities | additions_in(record, model).quantities
    quantities |= aliases_of(model, record.get("dispersions", ()))
    if summary := record.get("summarize"):
        drawn = (n for n, value in record.get("inputs", {}).items() if is_distribution(value))
        wanted = expanded(summary["statistics"], (*drawn, *record.get("dispersions", ())))
        outputs = [quantities[name] for name in record["outputs"]]
        return statistics_of(outputs, wanted) | FRACTIONS | quantities
    return quantities


def constraints_in(
    record: Mapping[str, Any], quantities: Mapping[str, Quantity]
) -> list[Constraint]:
    constraints = []
    for name, low, high in record.get("constraints", ()):
        if quantity := quantities.get(name):
            ends = -np.inf if low is None else low, np.inf if high is None else high
            constraints.append(
                Constraint(name, *ends, "date" if quantity.kind == "date" else quantity.unit)
            )
    return constraints


def keys_in(record: Mapping[str, Any]) -> list[str]:
    """The members of `STUDY_KEYS` that a recorded study used."""
    return [key for key in STUDY_KEYS if key in record or f"{key}s" in record]


def evaluate_cell(
    model: Model,
    setting: Setting,
    labels: Mapping[str, Any],
    additions: Additions,
    constraints: tuple[Constraint, ...] = (),
) -> tuple[dict[str, Any], Trajectory | None]:
    """Evaluate one cell from its input labels.

    Returns the labels together with every output and status flag (dates in seconds), and the
    trajectory if the model has one.
    """
    inputs = encoded(model, setting, labels)
    setting = steered(model, model.complete_setting(setting, inputs), additions, constraints)
    graph = calculation(model, setting, frozenset(inputs), Sampling(), additions)
    wanted = {*model.output_by_name, *model.statuses, *additions.quantities}
    wanted |= (
        {amount_name(item.name) for item in additions.budget.items} if additions.budget else set()
    )
    outputs = {name: Symbol(source) for name, source in graph.sources.items() if name in wanted}
    solved = graph.trajectory and graph.trajectory._replace(links=[], variables=None)
    values, trajectory = values_of(graph, inputs, (outputs, solved))
    return dict(labels) | {name: float(value) for name, value in values.items()}, trajectory


def swept(
    model: Model, setting: Setting, labels: Mapping[str, Any], axis: Arrays, wanted: Iterable[str]
) -> Arrays:
    """Evaluate the `wanted` outputs and status flags of a cell, with some inputs swept.

    `axis` holds the encoded values of the swept inputs.
    """
    inputs = {name: value.reshape(1) for name, value in encoded(model, setting, labels).items()}
    return model.evaluate(setting, inputs | axis, wanted)


def encoded(model: Model, setting: Setting, labels: Mapping[str, Any]) -> Arrays:
    """Encode a cell's input labels as the floats that kernels read, leaving out unusable inputs."""
    members, inputs = setting.targets.members if setting.targets else (), {}
    for name, label in labels.items():
        quantity = model.input_by_name[name]
        if quantity.kind == "target":
            inputs[name] = np.array(float([t.body.name for t in members].index(label)))
        elif quantity.usable_with([*labels, *STUDY_KEYS]):
            inputs[name] = encode(quantity, parse_array(quantity, as_array(label)))
    return inputs

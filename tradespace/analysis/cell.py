"""Gives access to a single cell of a result, and recomputes what the result did not store."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis.selection import statuses_of
from tradespace.analysis.sequences import as_explicit
from tradespace.bodies.epochs import to_dates
from tradespace.bodies.targets import Target, Targets
from tradespace.errors import StudyError
from tradespace.models.declaration import Model, Setting
from tradespace.models.navigated.records import NONLINEAR, OUTSIDE, UNCORRECTED
from tradespace.models.transfer.end_inputs import undefined_outputs_for
from tradespace.store.datasets import BEST_TARGETS, study_of
from tradespace.study.axes.distributions import alias_of
from tradespace.study.engine import propulsion_in
from tradespace.study.environment.setting import setting_in, vehicle_in
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.objectives.derived import Additions
from tradespace.study.recorded import (
    additions_in,
    constraints_in,
    evaluate_cell,
    keys_in,
    target_in,
)
from tradespace.study.resolve import resolve
from tradespace.study.study import Study, fixed_in, is_integrated_in, model_in, navigation_in
from tradespace.study.syntax.document import read_study
from tradespace.trajectories.trajectory import Trajectory

NEEDS_STUDY = (
    "this result alone cannot place its bodies, which came from files. Give its study too, "
    "with --study FILE (study= in Python)."
)


@dataclass(frozen=True)
class Case:
    """The inputs, outputs and status of one cell, for display."""

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    status: str

    @property
    def has_path(self) -> bool:
        return has_path(self.status) or self.status == "impact"


def has_path(status: str) -> bool:
    """Whether a cell with this status has a trajectory, though it may break the study's limits."""
    flown = status in ("ok", OUTSIDE, NONLINEAR, UNCORRECTED)
    return flown or status.startswith("violates_") or status.endswith("_vehicle")


def resolve_source_study(dataset: xr.Dataset, source: str | Path | Any | None) -> Study | None:
    """Resolve the study that a user gives beside a result, and check that their bodies match.

    It is needed for bodies from files, whose motion the result's record does not hold.
    """
    study = None if source is None else resolve(read_study(source))
    if study is not None and not study.has_bodies_of(study_of(dataset)):
        raise StudyError("this study has other bodies or files than the result. Give its own.")
    return study


def model_of_result(dataset: xr.Dataset) -> Model:
    """The model of a result, which must hold the inputs of individual cells."""
    record = study_of(dataset)
    if (model := model_in(record)) is None or "summarize" in record:
        raise StudyError(
            "this result does not hold each cell's inputs. Use one with no `summarize`."
        )
    return model


@dataclass(frozen=True)
class Cell:
    """A single cell of a result, with the means to recompute it.

    `data` has no dimensions. `study` is needed only for bodies that the record cannot rebuild.
    """

    data: xr.Dataset
    study: Study | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", as_explicit(self.data))

    @cached_property
    def record(self) -> dict[str, Any]:
        record = study_of(self.data)
        if best := self.data.attrs.get(BEST_TARGETS):
            record["targets"] |= json.loads(best)
        return record

    @cached_property
    def model(self) -> Model:
        return model_of_result(self.data)

    @cached_property
    def held(self) -> dict[str, Any]:
        """The value of every stored variable and coordinate."""
        return {str(name): array.values[()] for name, array in self.data.variables.items()}

    @property
    def status(self) -> str:
        return statuses_of(self.data)[int(self.held["status"])]

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The cell's inputs, together with its other coordinates, such as a case's labels."""
        keys = (self.record.get(key, ()) for key in ("axes", "cases", "inputs"))
        varied = set(self.data.coords).union(*keys)
        fixed = {
            n: v
            for n, v in fixed_in(self.record).items()
            if n not in self.dispersed or n not in self.held
        }
        varied -= fixed.keys() & set(self.model.integrated_defaults if self.integrated else ())
        return fixed | {n: v for n, v in self.held.items() if n in varied}

    @property
    def integrated(self) -> bool:
        return is_integrated_in(self.record)

    @cached_property
    def inputs(self) -> dict[str, Any]:
        columns = () if self.integrated else self.record.get("cases", ())
        known = {q.name for q in self.model.inputs if not (q.integrated_only and q.name in columns)}
        keys = keys_in(self.record)
        known -= {q.name for q in self.model.inputs if not q.usable_with([*known, *keys])}
        drawn = {n: self.held.get(alias_of(n), self.held.get(n)) for n in self.dispersed}
        drawn = {name: value for name, value in drawn.items() if value is not None}
        return {name: value for name, value in self.labels.items() if name in known} | drawn

    @property
    def dispersed(self) -> list[str]:
        """The inputs to which a random error was added."""
        return list(self.record.get("dispersions", ()))

    @cached_property
    def additions(self) -> Additions:
        return additions_in(self.record, self.model)

    @cached_property
    def steering_constraints(self) -> tuple[Constraint, ...]:
        """The constraints that the optimiser of the burns, thrust or integrated path met."""
        if not (self.allows_deep_space_burns or self.integrated or "engine" in self.record):
            return ()
        constraints = constraints_in(self.record, self.model.quantities | self.additions.quantities)
        if "engine" in self.record:
            return tuple(constraints)
        # A cell that could not meet every constraint was left as it would be without them, so the
        # violated constraint and those after it are omitted.
        return tuple(
            takewhile(lambda constraint: self.status != f"violates_{constraint.name}", constraints)
        )

    @cached_property
    def visited(self) -> list[str]:
        """The names of the bodies visited, in order. The list is empty for a single-body model."""
        if self.model.route:
            return list(self.model.route.bodies)
        if "origin" not in self.inputs or "sequences" in self.record:
            return []
        names = [str(self.inputs[end]) for end in ("origin", "target") if end in self.inputs]
        for k in range(1, self.record.get("legs", 0) + 1):
            names.append(str(self.inputs.get(f"to_{k}", names[-1])))
        return names

    @cached_property
    def targets(self) -> dict[str, Target]:
        """The visited bodies whose motion the record or the study gives, by name."""
        names = ["earth", "moon"] if self.model.route else self.visited
        if self.study is not None and self.study.setting.targets is not None:
            members = self.study.setting.targets.members
            return {t.body.name: t for t in members if t.body.name in names}
        return {name: target for name in names if (target := target_in(self.record, name))}

    @property
    def allows_deep_space_burns(self) -> bool:
        """Whether the study allows this cell any deep-space burn."""
        return any(v for name, v in self.inputs.items() if name.startswith("deep_space_burns"))

    @property
    def has_targets(self) -> bool:
        return self.targets.keys() >= set(self.visited)

    @cached_property
    def setting(self) -> Setting:
        setting = setting_in(self.record, self.labels.get("body"))
        setting = replace(
            setting, navigation=navigation_in(self.record), engine=propulsion_in(self.record)
        )
        if not self.visited:
            return setting
        needs_vehicle = (
            self.allows_deep_space_burns
            or self.integrated
            or "budget" in self.record
            or "engine" in self.record
            or "arrival_thrust" in self.inputs
        )
        vehicles = vehicle_in(self.record, self.labels.get("vehicle")) if needs_vehicle else ()
        targets = Targets(self.targets.values(), setting.body)
        ephemeris = self.study.setting.ephemeris if self.study else ()
        return replace(setting, targets=targets, vehicles=vehicles, ephemeris=ephemeris)

    def recompute_with(self, **changes: Any) -> tuple[dict[str, Any], Trajectory | None]:
        """Recompute the cell's values and trajectory, with some inputs changed."""
        if "sequences" in self.record:
            raise StudyError("this cell does not hold its legs. Keep all the result's variables.")
        if not self.has_targets:
            raise StudyError(NEEDS_STUDY)
        setting = replace(self.setting, lacking=undefined_outputs_for(self.setting, self.visited))
        # The model's own outputs depend on the additions only through a budget or a constraint.
        additions = (
            self.additions if "budget" in self.record or self.steering_constraints else Additions()
        )
        return evaluate_cell(
            self.model, setting, self.inputs | changes, additions, self.steering_constraints
        )

    @cached_property
    def _recomputed(self) -> tuple[dict[str, Any], Trajectory | None]:
        return self.recompute_with()

    def periapsis_altitude(self, arrives: bool) -> float:
        """The altitude of a transfer's departure or of its arrival."""
        if arrives and "b_dot_t" in self.inputs:
            return float(self.values["arrival_periapsis_altitude"])
        return float(self.inputs["arrival_altitude" if arrives else "altitude"])

    @property
    def values(self) -> dict[str, Any]:
        """The cell's inputs and every output of its model, recomputed. Dates are in seconds."""
        return self._recomputed[0]

    @property
    def trajectory(self) -> Trajectory:
        assert self._recomputed[1] is not None, "only a transfer has a trajectory"
        return self._recomputed[1]

    def as_case(self) -> Case:
        """The cell's stored values, with the other outputs recomputed where that is possible."""
        stored = {n: v for n, v in self.held.items() if n not in {*self.labels, "status"}}
        stored.pop("feasible", None)
        try:
            recomputed = (
                self.recomputed_outputs()
                if self.status not in ("none_feasible", "not_computed")
                else {}
            )
        except StudyError:
            recomputed = {}
        # A result may have kept no values for an infeasible cell.
        outputs = recomputed | stored if self.status == "ok" else stored | recomputed
        return Case(self.labels, outputs, self.status)

    def recomputed_outputs(self) -> dict[str, Any]:
        """Every output of the model and the study's additions, in the types that are stored."""
        forms: dict[str, Any] = {"date": lambda seconds: to_dates(seconds)[()], "flag": np.bool_}
        return {
            name: forms.get(quantity.kind, float)(self.values[name])
            for name, quantity in (self.model.output_by_name | self.additions.quantities).items()
            if name in self.values and name not in self.inputs
        }

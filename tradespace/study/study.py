"""The validated `Study`: plain data that holds everything on which its result depends."""

import hashlib
import json
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tradespace.bodies.constants import RINGS, planet_of
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models import MODELS, model_for
from tradespace.models.declaration import Model, ModelGraph, Navigation, Quantity, Setting
from tradespace.models.navigated.records import COVARIANCE
from tradespace.plugins.own_model import OwnModel
from tradespace.plugins.registry import Plugin
from tradespace.reading.tables.table import Reading
from tradespace.reading.text import canonical
from tradespace.study.axes.distributions import Draw, aliases_of
from tradespace.study.axes.sampling import Sampling
from tradespace.study.calculation import calculation, steered
from tradespace.study.objectives.budget import FINAL_MASS
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.objectives.derived import Additions
from tradespace.study.objectives.statistics import expanded
from tradespace.study.syntax.spec import PlotSpec

LOW_ENERGY_DAYS = 60.0  # The shortest lunar transfers that use the Sun take about 70 days.


@dataclass(frozen=True)
class Field:
    """Values that vary along some of a study's axes, and have length one along the others."""

    axes: frozenset[int]
    values: np.ndarray
    attrs: Mapping[str, Any]


class Objective(NamedTuple):
    name: str
    maximize: bool

    @property
    def sense(self) -> str:
        return "maximize" if self.maximize else "minimize"


@dataclass(frozen=True)
class Optimisation:
    """A `reduce`: the best value of one objective over the axes `over`.

    `ranges` are the continuous axes among those, which `refine` searches between grid points.
    """

    objective: str
    maximize: bool
    over: tuple[int, ...]
    ranges: tuple[int, ...]
    refine: bool

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return (Objective(self.objective, self.maximize),)

    def record(self, dims: Sequence[str]) -> dict[str, Any]:
        search = {self.objectives[0].sense: self.objective, "over": [dims[a] for a in self.over]}
        return {"reduce": search | ({"refine": True} if self.refine else {})}


@dataclass(frozen=True)
class Pareto:
    """A `pareto`: the non-dominated cells over the axes `over`."""

    objectives: tuple[Objective, ...]
    over: tuple[int, ...]

    def record(self, dims: Sequence[str]) -> dict[str, Any]:
        return {"pareto": [[objective.sense, objective.name] for objective in self.objectives]}


@dataclass(frozen=True)
class Statistics:
    """A `summarize`: the `wanted` statistics over the axes `over`.

    `percentiles` gives the level, from 0 to 100, of each wanted statistic that is a percentile.
    `sensitive_to` names the drawn inputs whose Sobol indices are wanted. The `constraints` are on
    the statistics, and `then` is a reduction of the statistics over further axes.
    """

    over: tuple[int, ...]
    wanted: tuple[str, ...]
    percentiles: Mapping[str, float]
    sensitive_to: tuple[str, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    then: Optimisation | Pareto | None = None

    @property
    def endings(self) -> list[str]:
        """What follows an output's name and _, in the name of each of its statistics."""
        return expanded(self.wanted, self.sensitive_to)

    def names(self, outputs: Sequence[str]) -> list[str]:
        return [f"{output}_{ending}" for output in outputs for ending in self.endings]

    def record(self, dims: Sequence[str]) -> dict[str, Any]:
        summary = {"over": [dims[a] for a in self.over], "statistics": [*self.wanted]}
        return {"summarize": summary} | (self.then.record(dims) if self.then else {})


# Every reduction removes its axes `over` from the result.
AnyReduction = Optimisation | Pareto | Statistics


@dataclass(frozen=True)
class Study:
    """A validated study, ready to be planned and run.

    `inputs` hold the encoded floats that kernels read, and `coordinates` the labels that the result
    shows. `record` is the resolved study, with its defaults and constants filled in and its files
    hashed.
    """

    model_name: str
    setting: Setting
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    inputs: Mapping[str, Field]
    coordinates: Mapping[str, Field]
    sampling: Sampling
    additions: Additions
    outputs: tuple[str, ...]
    constraints: tuple[Constraint, ...]
    reduction: AnyReduction | None
    keep_feasible: bool
    plots: tuple[PlotSpec, ...]
    record: Mapping[str, Any]
    readings: tuple[Reading, ...] = ()
    notes: Sequence[str] = ()  # These were issued while it was read and planned.
    own_model: OwnModel | None = None

    @property
    def draws(self) -> tuple[Draw, ...]:
        return self.sampling.draws

    @property
    def plugins(self) -> list[Plugin]:
        """The plug-ins that the study uses."""
        used = (self.own_model, *self.additions.callees.values())
        return [p for each in used if isinstance(p := getattr(each, "plugin", None), Plugin)]

    @property
    def model(self) -> Model:
        if self.own_model:
            return self.own_model.model
        setting = self.setting
        return model_for(
            self.model_name,
            setting.legs,
            bool(setting.sequences),
            setting.navigation,
            bool(setting.engine),
        )

    @property
    def graph(self) -> ModelGraph:
        given = frozenset(self.inputs)
        setting = steered(self.model, self.setting, self.additions, self.constraints)
        return calculation(self.model, setting, given, self.sampling, self.additions)

    @property
    def quantities(self) -> dict[str, Quantity]:
        aliases = aliases_of(self.model, (draw.name for draw in self.draws if draw.alias))
        return self.model.quantities | self.additions.quantities | aliases

    @property
    def statuses(self) -> tuple[str, ...]:
        """The statuses that precede those of the constraints, in order of precedence."""
        return (
            *(draw.status for draw in self.draws if draw.status),
            *self.model.coded_statuses(self.graph.sources),
            *self.additions.statuses,
        )

    @property
    def stated_objectives(self) -> list[str]:
        """The outputs that the study or a plot optimises, or else those that declare a `best`."""
        search = getattr(self.reduction, "then", self.reduction)
        if isinstance(search, Optimisation | Pareto):
            return [objective.name for objective in search.objectives]
        best = {output.quantity.name: output.best for output in self.additions.derived}
        plotted = [canonical(name) for plot in self.plots for name in plot.best]
        named = [name for name in plotted if name in self.outputs and best.get(name, True)]
        return named or [name for name in reversed(self.outputs) if best.get(name)]

    @property
    def may_need_cautions(self) -> bool:
        """Whether the result may need a cautionary note. Other runs can skip those checks."""
        if isinstance(self.reduction, Statistics):
            return True
        if self.own_model or self.model.route:
            return False
        if not (visits := self.setting.visits) or self.setting.targets is None:
            centres = self.setting.bodies or (self.setting.body,)
            return bool(self.model.merit) and any(body.name in RINGS for body in centres)
        members = self.setting.targets.members
        if any(planet_of(members[k].body.name) in RINGS for v in visits for k in v.bodies):
            return True
        if self.setting.integrated:
            return self.allows_low_energy
        if self.setting.legs or any("thrust" in n or n == "max_c3" for n in self.inputs):
            return True
        # A multi-revolution transfer needs a flight longer than the period of an orbit whose
        # semi-major axis is the mean of the two bodies'.
        periods = self.setting.targets.years
        shortest_periods = (
            np.nanmin(periods[visits[0].bodies], initial=np.inf),
            np.nanmin(periods[visits[1].bodies], initial=np.inf),
        )
        return bool(self._longest_flight > np.mean(np.cbrt(shortest_periods) ** 2) ** 1.5)

    @property
    def _longest_flight(self) -> float:
        """A porkchop's longest time of flight, in days."""
        field, visits = self.inputs.get("time_of_flight"), self.setting.visits
        seconds = visits[1].dates.last - visits[0].dates.first
        return seconds / SECONDS_PER_DAY if field is None else float(field.values.max())

    @property
    def allows_low_energy(self) -> bool:
        """Whether some lunar flight is long enough for a low-energy transfer."""
        members = self.setting.targets.members if self.setting.targets else ()
        lunar = self.setting.integrated and any(t.body.name == "moon" for t in members)
        return lunar and self._longest_flight > LOW_ENERGY_DAYS

    @property
    def cycles(self) -> dict[str, tuple[str, float]]:
        """The computed outputs that jump where an angle or a time wraps round.

        Each maps to the name of the quantity that wraps, and its period.
        """
        given, cycles = (
            {*self.inputs, *(n for draw in self.draws for n in (draw.name, draw.alias))},
            {},
        )
        for quantity in map(self.quantities.__getitem__, self.outputs):
            cycle = (quantity.name, 360.0) if quantity.kind == "wrapping" else quantity.cycle
            if cycle and cycle[0] not in given:
                cycles[quantity.name] = cycle
        return cycles

    @property
    def cells(self) -> int:
        """The number of cells.

        In a search of sequences, the axes of the legs' options are omitted.
        """
        return math.prod(self.shape[: -self.setting.legs] if self.setting.sequences else self.shape)

    def has_bodies_of(self, record: Mapping[str, Any]) -> bool:
        """Whether a record has the same targets, orbit files and ephemeris as this study."""
        as_stored = json.loads(json.dumps(self.record))
        return all(
            as_stored.get(k) == record.get(k) for k in ("targets", "orbit_files", "ephemeris")
        )

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.record, sort_keys=True).encode()).hexdigest()[:16]


def attributes(quantity: Quantity) -> dict[str, Any]:
    """A quantity's xarray attributes. A date has no `units`, which xarray reserves for encoding."""
    if quantity.kind == "date":
        return {"long_name": quantity.description, "time_scale": quantity.time_scale}
    return {"units": quantity.unit or "1", "long_name": quantity.description}


def fixed_in(record: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs of a recorded study that are neither axes nor drawn."""
    axes, inputs = record.get("axes", ()), record.get("inputs", {}).items()
    return {name: v for name, v in inputs if name not in axes and not isinstance(v, dict)}


def omits_targets(record: Mapping[str, Any]) -> bool:
    """Whether a study had so many targets that its record holds only their hash."""
    return "sha256" in record.get("targets", {}).get("all", ())


def objectives_in(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The sense and the output of each objective of a recorded `pareto` or `reduce`."""
    search = record.get("reduce", {})
    goals = [(sense, search[sense]) for sense in ("minimize", "maximize") if sense in search]
    return goals + [(sense, name) for sense, name in record.get("pareto", ())]


def searched_axes(record: Mapping[str, Any]) -> list[str]:
    """The axes that a recorded `reduce` searched, as a study file would name them."""
    over = record["reduce"]["over"]
    return [*over[: -record["legs"]], "legs"] if "sequences" in record else over


def is_integrated_in(record: Mapping[str, Any]) -> bool:
    has_route = (
        "own_model" not in record and (model := MODELS.get(record.get("model", ""))) and model.route
    )
    return bool(has_route) or "integrated" in str(record.get("inputs", {}).get("dynamics"))


def model_in(record: Mapping[str, Any]) -> Model | None:
    name = record.get("model", "")
    if "own_model" in record:
        return OwnModel.recorded(name, record["own_model"]).model
    if name not in MODELS:
        return None
    return model_for(
        name,
        record.get("legs", 0),
        "sequences" in record,
        navigation_in(record),
        "engine" in record,
    )


def navigation_in(record: Mapping[str, Any]) -> Navigation | None:
    return Navigation(**record["navigation"]) if "navigation" in record else None


def shown_fixed(fixed: Mapping[str, Any]) -> dict[str, Any]:
    """Fixed inputs without the 21 entries of a covariance, which are too many to list."""
    return {
        name: value
        for name, value in fixed.items()
        if name not in COVARIANCE or "cz_dot_z" not in fixed
    }


def merit_in(
    record: Mapping[str, Any], model_name: str, variables: Collection[Hashable]
) -> tuple[str, bool] | None:
    """The output that ranks a recorded study's cells, and whether it is maximised.

    The output is chosen among `variables`. Returns None if none of them serves.
    """
    merits = [(name, sense == "maximize") for sense, name in objectives_in(record)]
    endings = ["", *(f"_{name}" for name in record.get("summarize", {}).get("statistics", ()))]
    if model_name and (own := record.get("own_model", {}).get("merit")):
        merits += [(own[0] + end, own[1]) for end in endings if end != "_std"]
    if model := MODELS.get(model_name):
        merits += [(FINAL_MASS + e, True) for e in endings if "budget" in record and e != "_std"]
        merits += [
            ("delivered_mass" + e, True) for e in endings if "engine" in record and e != "_std"
        ]
        merits += [(name + end, False) for name in model.merit for end in endings if end != "_std"]
    return next((merit for merit in merits if merit[0] in variables), None)

"""The classes with which a model declares its inputs, outputs and statuses.

Validation, help, the JSON schema, result attributes and the reference page are all built from these
declarations. A model's function is *traced*: it is called once on symbols, and its calls to
equations are recorded as a graph, which is then evaluated for every cell of a study's grid.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Literal, NamedTuple, Self, cast, dataclass_transform, get_type_hints

import numpy as np

from tradespace.bodies.body_states import BodyTables
from tradespace.bodies.constants import Body
from tradespace.bodies.targets import Targets, Visit
from tradespace.models.pictures import Chart, Scene
from tradespace.models.sequences import Sequences
from tradespace.native.equations import components
from tradespace.native.runtime.ranges import all_within
from tradespace.native.runtime.schedule import values_of
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol, trace_with
from tradespace.trajectories.electric import Propulsion
from tradespace.trajectories.problem import Bound, Variables
from tradespace.trajectories.trajectory import Trajectory
from tradespace.trajectories.vehicle import Vehicle

Kind = Literal["number", "wrapping", "integer", "choice", "date", "target", "flag"]
STUDY_KEYS = ("budget", "vehicle", "engine")  # An input's `needs` may name these top-level keys.


@dataclass(frozen=True)
class Quantity:
    """The declaration of one scalar input or output: its unit, description and valid range.

    - `choices` maps each allowed word to the number that compiled code sees.
    - `needs` says what else a study must give. For an input, any one name in it suffices.
    - `usual` is the largest plausible value; an input above it prompts a note about its unit.
    - `daily` marks a date with no time of day.
    - `cycle` is (output, period): this quantity jumps where that output wraps round.
    - `recent` leaves the name unreserved, so that a study's own label or expression may use it.
    - `integrated_only` marks an input that only an integrated trajectory uses. An output of the
      same name holds the value achieved, and not the value given.
    - `drawn_from` is a lower cut-off for any random distribution centred at or above it.
    - `chosen_by` names an input whose presence makes the optimiser choose this one, which then has
      no default.
    - `name` is the name of the record field that this annotates.
    """

    unit: str
    description: str
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False
    kind: Kind = "number"
    choices: Mapping[str, float] = field(default_factory=dict, hash=False)
    default: float | str | None = None
    needs: str = ""
    usual: float = math.inf
    time_scale: str = "TDB"
    daily: bool = False  # a date with no time of day
    cycle: tuple[str, float] | None = None  # it jumps where that output wraps, at that length
    recent: bool = False  # older studies may have their own label or expression of its name
    integrated_only: bool = (
        False  # only an integrated path uses it, and then the path's own is the output
    )
    drawn_from: float | None = None  # a distribution that is centred above this is cut off at it
    chosen_by: str = ""  # an input with which it is chosen, and so has no default
    name: str = ""

    def but(self, **changes: Any) -> "Quantity":
        """Return a copy with some fields changed."""
        return replace(self, **changes)

    def usable_with(self, given: Iterable[str]) -> bool:
        """Whether this input's `needs` are met by the `given` input names and `STUDY_KEYS`."""
        return not self.needs or not set(self.needs.split()).isdisjoint(given)

    @property
    def continuous(self) -> bool:
        return self.kind in ("number", "wrapping", "date") and not self.daily

    @property
    def valid_range(self) -> str:
        if words := list(self.choices):
            return " or ".join(words) if len(words) < 50 else f"{words[0]} to {words[-1]}"
        if self.low > -math.inf and self.high < math.inf:
            span = f"{self.low:g} to {self.high:g}"
            return f"{span}, exclusive" if self.exclusive else span
        if self.low > -math.inf:
            return f"above {self.low:g}" if self.exclusive else f"{self.low:g} or more"
        return ""


def vector(
    name: str, unit: str, description: str, needs: str = "", recent: bool = False
) -> tuple[Quantity, ...]:
    """Declare the x, y and z components of a vector."""
    template = Quantity(unit, description, needs=needs, recent=recent)
    return tuple(
        template.but(description=f"{description}, {n[-1]}", name=n) for n in components(name)
    )


STATUS = Quantity("", "the flag that raises the status of this name")
# Results store statuses as integer codes, which must stay stable. So an ADDED_STATUS is declared
# last, and gets a code only in a study that can raise it. A LATE_STATUS, which every study can
# raise, takes its code after all the others, including those of the constraints.
ADDED_STATUS = Quantity("", "the same, for a status that the model did not always have")
LATE_STATUS = Quantity("", "the same, if every study can raise it: its code follows all others")


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Record:
    """A model's inputs or outputs, as annotated fields.

    Each field is annotated with a `Quantity`, a `vector` or a status marker such as `STATUS`. A
    string before that annotation starts a new heading in the report. Where a cell has several
    statuses, the first declared wins. A field is None for an input that the study does not give, or
    for an output or status that the study cannot have.
    """

    def __init__(self, **values: Any) -> None:
        if mismatched := values.keys() ^ _fields(cast(type, type(self))).keys():
            raise TypeError(f"{type(self).__name__} takes each of its fields once: {mismatched}.")
        vars(self).update(values)

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> Any:
        """Build a record from scalars, grouping components into vectors. Absent fields are None."""
        fields = {}
        for name, (_, quantities) in _fields(cast(type, cls)).items():
            parts = tuple(values.get(quantity.name) for quantity in quantities)
            fields[name] = parts if len(parts) > 1 and parts[0] is not None else parts[0]
        return cls(**fields)

    @classmethod
    def of(cls, known: Mapping[str, Any], trajectory: Trajectory | None) -> Self:
        """Build a transfer's outputs with its trajectory attached. Fields not `known` are None."""
        record = cls(**{name: known.get(name) for name in _fields(cast(type, cls))})
        vars(record)["trajectory"] = trajectory
        return record


@lru_cache(maxsize=64)
def _fields(record: type) -> dict[str, tuple[str, tuple[Quantity, ...]]]:
    """Map each field of a record to its report heading and its quantities (one, or three)."""
    fields, heading = {}, ""
    for name, hint in get_type_hints(record, include_extras=True).items():
        *headings, declared = hint.__metadata__
        heading = headings[0] if headings else heading
        quantities = declared if isinstance(declared, tuple) else (declared.but(name=name),)
        fields[name] = (
            "status" if declared in (STATUS, ADDED_STATUS, LATE_STATUS) else heading,
            quantities,
        )
    return fields


class OneOf:
    """A rule that a study gives exactly one of several sets of inputs.

    Each set is written as "a b c". If the rule is `optional`, the study may give none.
    """

    def __init__(self, *alternatives: str, optional: bool = False) -> None:
        self.alternatives = tuple(tuple(names.split()) for names in alternatives)
        self.names = tuple(dict.fromkeys(n for names in self.alternatives for n in names))
        self.optional = optional

    def __str__(self) -> str:
        return ", or ".join(" + ".join(names) for names in self.alternatives)


class Navigation(NamedTuple):
    """The form of a study's `navigation`: its number of corrections, and its covariance's frame."""

    corrections: int
    frame: str | None = None


class Route(NamedTuple):
    """The bodies of a model that fixes them, in order, and the name of the event that ends it."""

    bodies: tuple[str, ...]
    ending: str


@dataclass(frozen=True)
class Setting:
    """Everything that a study fixes besides its inputs.

    - `targets` holds the bodies; an input of kind `target` is an index into them.
    - `bodies` and `vehicles` list the central bodies and launchers where those differ between
      cells. `body_index` and `vehicle_index` select from them, and are symbols while tracing.
    - `lacking` names the outputs that are undefined for these bodies and dates.
    - `legs` counts a tour's legs; in a search of `sequences`, those of the longest sequence.
    - `tables` holds the targets' ephemerides over the dates of the study's `visits`.
    - `zeros` names the integer inputs that are 0 in every cell, and `twos` those that are 2 in at
      least one.
    - `constraints` gives the study's bounds, which the trajectory optimiser works to satisfy.
    - `variables` holds a trajectory's free variables as symbols, when an outer optimiser chooses
      them itself.
    - `closed` is true if any cell has a negative C3, and so an elliptical path.
    - `integrated` is true if the paths are numerically integrated. It holds for all cells or none.
    """

    body: Body
    frame: str = "equatorial"
    epoch: float = 0.0
    ephemeris: tuple[str, ...] = ()
    targets: Targets | None = None
    vehicles: tuple[Vehicle, ...] = ()
    bodies: tuple[Body, ...] = ()
    body_index: float = 0.0
    vehicle_index: float = 0.0
    lacking: frozenset[str] = frozenset()
    legs: int = 0
    visits: tuple[Visit, ...] = field(default=(), compare=False)
    tables: BodyTables | None = None
    zeros: frozenset[str] = frozenset()
    twos: frozenset[str] = frozenset()
    variables: Variables | None = None
    constraints: Callable[["Setting", dict[str, Any]], Sequence[Bound]] | None = None
    sequences: Sequences | None = None
    closed: bool = False
    integrated: bool = False
    navigation: Navigation | None = None
    engine: Propulsion | None = None

    def of_cell(self, values: Mapping[str, Any]) -> "Setting":
        """Return a copy with the body and vehicle indices found in `values`."""
        indices = {f"{name}_index": values[name] for name in ("body", "vehicle") if name in values}
        return replace(self, **indices)

    def split_cell_values(self, given: Record) -> tuple["Setting", dict[str, Any]]:
        """Separate the shared setting from the per-cell values, for a stage that runs as Python.

        Returns the setting without symbols, and the given inputs by name, including the vehicle's
        index if there are several vehicles.
        """
        values = {name: value for name, value in vars(given).items() if value is not None}
        values |= {"vehicle": self.vehicle_index} if len(self.vehicles) > 1 else {}
        return replace(self, vehicle_index=0.0), values


def is_integrated(inputs: Mapping[str, np.ndarray]) -> bool:
    return bool(np.any(inputs.get("dynamics", 0.0)))


Validate = Callable[[Setting, Mapping[str, np.ndarray], Collection[str]], Collection[str] | None]
Applied = tuple[dict[str, Any], Trajectory | None]


@dataclass(frozen=True, eq=False)
class ModelGraph(Graph):
    """A traced model's graph. For a transfer, `trajectory` holds symbols of that graph."""

    trajectory: Trajectory | None

    @classmethod
    def of(cls, function: Callable[[dict[str, Any]], Applied], inputs: Iterable[str]) -> Self:
        graph, trajectory = trace_with(function, inputs)
        return cls(graph.stages, graph.sources, trajectory)


@dataclass(frozen=True, eq=False)
class Model:
    """A model: a function, with the declarations that validate and present it.

    - `function` maps a record of inputs, and the setting, to a record of outputs.
    - `merit` lists the outputs by which a best cell can be chosen, in order of preference.
    - `validate` gets the inputs as numeric arrays, and the names of those that the study wrote
      explicitly. It rejects what a range cannot express, notes inputs that will have no effect, and
      returns the names of any outputs that are undefined (`Setting.lacking`).
    - `settings` names the top-level study keys that the model reads.
    - `arrives` says whether the asymptote is an arrival's, for a model with no `leg` input.
    - `scene` and `chart` give the data for its pictures, from the values of one case.
    - `records` and `with_legs` are for a model whose fields depend on its number of legs;
      `with_legs` rebuilds the model for a given number.
    - `visits` lists the bodies and dates at which a transfer needs an ephemeris.
    - `integrated_defaults` are added to the default outputs when a transfer is integrated.
    - `lunar` says whether the model can go to the Moon.
    - `route` is for an integrated model with no `origin`. Its targets are Earth and the Moon.
    - `is_own` marks a user's model, whose names have none of their usual meanings.
    """

    function: Callable[[Any, Setting], Record]
    rules: tuple[OneOf, ...]
    default_outputs: tuple[str, ...]
    merit: tuple[str, ...] = ()
    validate: Validate = lambda *_: None
    default_body: str = "earth"
    settings: tuple[str, ...] = ("frame", "epoch")
    arrives: bool = False
    scene: Callable[[Setting, Mapping[str, Any]], Scene] | None = None
    chart: Callable[[Setting, Mapping[str, Any]], Chart] | None = None
    records: tuple[type[Record], type[Record]] | None = None
    with_legs: Callable[[int], "Model"] | None = None
    visits: Callable[[Setting, Mapping[str, np.ndarray]], Iterable[Visit]] | None = None
    integrated_defaults: tuple[str, ...] = ()
    lunar: bool = False
    hides_integrated_inputs: bool = False
    is_own: bool = False
    route: Route | None = None

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").partition("\n")[0]

    @cached_property
    def record_classes(self) -> tuple[Any, Any]:
        if self.records:
            return self.records
        given, *_, results = get_type_hints(self.function).values()
        return given, results

    @cached_property
    def inputs(self) -> tuple[Quantity, ...]:
        declared = (
            q for _, quantities in _fields(self.record_classes[0]).values() for q in quantities
        )
        return tuple(
            q for q in declared if not (q.integrated_only and self.hides_integrated_inputs)
        )

    @cached_property
    def on_conics(self) -> "Model":
        """The model without its integrated-only inputs.

        A table of cases is read against this, so that a column with such a name is only a label.
        """
        return replace(self, hides_integrated_inputs=True)

    @cached_property
    def outputs(self) -> dict[str, tuple[Quantity, ...]]:
        """The output quantities, grouped by report heading."""
        groups: dict[str, tuple[Quantity, ...]] = {}
        for heading, quantities in _fields(self.record_classes[1]).values():
            groups[heading] = groups.get(heading, ()) + quantities
        return {heading: group for heading, group in groups.items() if heading != "status"}

    @cached_property
    def statuses(self) -> tuple[str, ...]:
        fields = _fields(self.record_classes[1]).items()
        return tuple(name for name, (heading, _) in fields if heading == "status")

    def statuses_like(self, kind: Quantity) -> list[str]:
        """List the statuses declared with the marker `kind`, such as `LATE_STATUS`."""
        fields = _fields(self.record_classes[1])
        return [name for name in self.statuses if fields[name][1][0] == kind.but(name=name)]

    def coded_statuses(self, raisable: Collection[str]) -> tuple[str, ...]:
        """List the statuses that get a code: every `STATUS`, then the `raisable` others."""
        always = self.statuses_like(STATUS)
        return tuple(dict.fromkeys((*always, *(n for n in self.statuses if n in raisable))))

    @cached_property
    def input_by_name(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for quantity in self.inputs}

    @cached_property
    def output_by_name(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for group in self.outputs.values() for quantity in group}

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return self.output_by_name | self.input_by_name

    @cached_property
    def reserved(self) -> frozenset[str]:
        """The names that a study may not use for its own labels or expressions."""
        declared = (*self.inputs, *self.output_by_name.values())
        return frozenset(quantity.name for quantity in declared if not quantity.recent)

    def apply(self, setting: Setting, values: Mapping[str, Any]) -> Applied:
        """Call the function on symbols, and return its results by name and any trajectory.

        An input that is also an output keeps the value given, unless it is integrated-only.
        """
        inputs, outputs = self.record_classes
        results = self.function(inputs.given(values), setting.of_cell(values))
        flat: dict[str, Any] = {}
        for name, (_, quantities) in _fields(outputs).items():
            if (value := getattr(results, name)) is not None and name not in setting.lacking:
                parts = value if len(quantities) > 1 else (value,)
                flat |= dict(zip((quantity.name for quantity in quantities), parts, strict=True))
        achieved = {
            q.name: flat[q.name] for q in self.inputs if q.integrated_only and q.name in flat
        }
        return flat | dict(values) | achieved, getattr(results, "trajectory", None)

    def complete_setting(self, setting: Setting, inputs: Mapping[str, np.ndarray]) -> Setting:
        """Complete a setting with what depends on the input arrays, such as ephemeris tables."""
        if "c3" in inputs and not self.is_own and self.input_by_name["c3"].low < 0.0:
            return replace(setting, closed=not all_within(inputs["c3"], 0.0, math.inf))
        if self.visits is None or setting.targets is None:
            return setting
        visits = tuple(self.visits(setting, inputs))
        counts = [q.name for q in self.inputs if q.kind == "integer" and q.name in inputs]
        return replace(
            setting,
            visits=visits,
            tables=BodyTables(setting.targets, visits),
            zeros=frozenset(name for name in counts if not inputs[name].any()),
            twos=frozenset(name for name in counts if (inputs[name] == 2.0).any()),
            integrated=is_integrated(inputs) or bool(self.route),
        )

    def graph(self, setting: Setting, given: Iterable[str]) -> ModelGraph:
        """Trace the model for the `given` input names.

        The graph's results are those inputs, and the outputs and statuses that follow from them.
        """
        return _traced(self, setting, frozenset(given))

    def evaluate(
        self, setting: Setting, inputs: Mapping[str, np.ndarray], wanted: Iterable[str]
    ) -> dict[str, Any]:
        """Evaluate the `wanted` outputs directly, without a status. This suits only a few cells.

        The inputs are float64 arrays with the same number of dimensions.
        """
        graph = self.graph(self.complete_setting(setting, inputs), inputs)
        return values_of(graph, inputs, {name: Symbol(graph.sources[name]) for name in wanted})


@lru_cache(maxsize=16)
def _traced(model: Model, setting: Setting, given: frozenset[str]) -> ModelGraph:
    return ModelGraph.of(partial(model.apply, setting), sorted(given))

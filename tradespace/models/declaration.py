"""What a model is. Validation, help, the schema, attributes and the reference all read this."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Literal, Self, cast, dataclass_transform, get_type_hints

import numpy as np

from tradespace.bodies.body_states import BodyTables
from tradespace.bodies.constants import Body
from tradespace.bodies.targets import Targets, Visit
from tradespace.models.pictures import Chart, Scene
from tradespace.models.sequences import Sequences
from tradespace.native.equations import components
from tradespace.native.runtime.schedule import values_of
from tradespace.native.tracing.graph import Graph
from tradespace.native.tracing.recorder import Symbol, trace_with
from tradespace.trajectories.problem import Bound, Variables
from tradespace.trajectories.trajectory import Trajectory
from tradespace.trajectories.vehicle import Vehicle

Kind = Literal["number", "wrapping", "integer", "choice", "date", "target", "flag"]
STUDY_KEYS = ("budget", "vehicle")  # that an input may need


@dataclass(frozen=True)
class Quantity:
    """`choices` gives the number that kernels see for each word.

    `needs` says what a study must give with it: for an input, one of the names there. An input
    above `usual` draws a note about its unit. Its `name` is that of the field that it annotates.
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
    flown: bool = False  # only an integrated path uses it, and then the path's own is the output
    drawn_from: float | None = None  # a distribution that is centred above this is cut off at it
    chosen_by: str = ""  # an input with which it is chosen, and so has no default
    name: str = ""

    def but(self, **changes: Any) -> "Quantity":
        return replace(self, **changes)

    def usable_with(self, given: Iterable[str]) -> bool:
        """Of an input, beside these others and `STUDY_KEYS`."""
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
    about = Quantity(unit, description, needs=needs, recent=recent)
    return tuple(about.but(description=f"{description}, {n[-1]}", name=n) for n in components(name))


STATUS = Quantity("", "the flag that raises the status of this name")
# Declared last, and given a code only where a study can raise it, so that other codes never move.
ADDED_STATUS = Quantity("", "the same, for a status that the model did not always have")
LATE_STATUS = Quantity("", "the same, if every study can raise it: its code follows all others")


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Record:
    """A model's inputs or outputs, each field annotated with its `Quantity`, `vector` or `STATUS`.

    A string before that starts a heading of the report. Statuses take precedence in their order.
    None is an input that the study does not give, or an output or status that it cannot have.
    """

    def __init__(self, **values: Any) -> None:
        if faulty := values.keys() ^ _fields(cast(type, type(self))).keys():
            raise TypeError(f"{type(self).__name__} takes each of its fields once: {faulty}.")
        vars(self).update(values)

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> Any:
        """With each vector made from its components, and None for what is not among these."""
        fields = {}
        for name, (_, quantities) in _fields(cast(type, cls)).items():
            parts = tuple(values.get(quantity.name) for quantity in quantities)
            fields[name] = parts if len(parts) > 1 and parts[0] is not None else parts[0]
        return cls(**fields)

    @classmethod
    def of(cls, known: Mapping[str, Any], trajectory: Trajectory | None) -> Self:
        """Of a transfer, with None in each other field."""
        record = cls(**{name: known.get(name) for name in _fields(cast(type, cls))})
        vars(record)["trajectory"] = trajectory
        return record


@lru_cache(maxsize=64)
def _fields(record: type) -> dict[str, tuple[str, tuple[Quantity, ...]]]:
    """Each field's heading, and its one or three quantities."""
    found, heading = {}, ""
    for name, hint in get_type_hints(record, include_extras=True).items():
        *headings, about = hint.__metadata__
        heading = headings[0] if headings else heading
        quantities = about if isinstance(about, tuple) else (about.but(name=name),)
        found[name] = (
            "status" if about in (STATUS, ADDED_STATUS, LATE_STATUS) else heading,
            quantities,
        )
    return found


class OneOf:
    """Sets of inputs, each written "a b c", of which a study gives exactly one (or none, if
    optional)."""

    def __init__(self, *alternatives: str, optional: bool = False) -> None:
        self.alternatives = tuple(tuple(names.split()) for names in alternatives)
        self.names = tuple(dict.fromkeys(n for names in self.alternatives for n in names))
        self.optional = optional

    def __str__(self) -> str:
        return ", or ".join(" + ".join(names) for names in self.alternatives)


@dataclass(frozen=True)
class Setting:
    """All that a study fixes besides its inputs. A `target` input's number indexes `targets`.

    Where cells differ in their central body, `body_index` says which of `bodies` it is, and so for
    `vehicles`. Those indices are symbols, and exist only while a model is traced. `lacking`
    names the outputs that cannot be had for these bodies and dates. `tables` place the targets
    on the dates of the study's `visits`. The counts in `zeros` are 0 in every cell, and those in
    `twos` are 2 in some. The study's `constraints` steer a trajectory's variables. An optimiser
    that chooses those itself gives its `variables`, as symbols. A tour whose `sequences`
    are searched has as many `legs` as the longest of them. Some cell's path is `closed` if its C3
    is negative, and every cell's is `integrated` or none is.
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

    def of_cell(self, values: Mapping[str, Any]) -> "Setting":
        indices = {f"{name}_index": values[name] for name in ("body", "vehicle") if name in values}
        return replace(self, **indices)

    def apart_from_cell(self, given: Record) -> tuple["Setting", dict[str, Any]]:
        """For a stage of Python: itself with no symbols, and the inputs, with any vehicle's."""
        values = {name: value for name, value in vars(given).items() if value is not None}
        values |= {"vehicle": self.vehicle_index} if len(self.vehicles) > 1 else {}
        return replace(self, vehicle_index=0.0), values


def is_integrated(inputs: Mapping[str, np.ndarray]) -> bool:
    return bool(np.any(inputs.get("dynamics", 0.0)))


Validate = Callable[[Setting, Mapping[str, np.ndarray], Collection[str]], Collection[str] | None]
Applied = tuple[dict[str, Any], Trajectory | None]


@dataclass(frozen=True, eq=False)
class ModelGraph(Graph):
    """With a transfer's trajectory, whose symbols are values of the graph."""

    trajectory: Trajectory | None

    @classmethod
    def of(cls, function: Callable[[dict[str, Any]], Applied], inputs: Iterable[str]) -> Self:
        graph, trajectory = trace_with(function, inputs)
        return cls(graph.stages, graph.sources, trajectory)


@dataclass(frozen=True, eq=False)
class Model:
    """`function` maps a record of inputs, and the setting, to a record of outputs.

    `merit` lists the outputs that can name a best cell. `validate` gets the inputs as kernels see
    them, and the names of those that the study wrote. It refuses what no range can express, and
    notes what will have no effect, and returns any outputs that are `lacking`. `settings` names the
    top-level study keys that the model reads. One with no `leg` says whether it `arrives`. `scene`
    and `chart` give what its pictures show, from the values of one case. One whose `records`
    depend on how many legs it has is made again `with_legs`. A transfer lists its `visits`,
    and stores its `flown_outputs` too when it is integrated. A `lunar` one can go to the Moon.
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
    flown_outputs: tuple[str, ...] = ()
    lunar: bool = False
    hides_flown: bool = False

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").partition("\n")[0]

    @cached_property
    def _records(self) -> tuple[Any, Any]:
        given, *_, results = get_type_hints(self.function).values()
        return self.records or (given, results)

    @cached_property
    def inputs(self) -> tuple[Quantity, ...]:
        every = (q for _, quantities in _fields(self._records[0]).values() for q in quantities)
        return tuple(q for q in every if not (q.flown and self.hides_flown))

    @cached_property
    def on_conics(self) -> "Model":
        """As a table of cases sees it, whose columns of those names have always been labels."""
        return replace(self, hides_flown=True)

    @cached_property
    def outputs(self) -> dict[str, tuple[Quantity, ...]]:
        """Under the headings of a report."""
        groups: dict[str, tuple[Quantity, ...]] = {}
        for heading, quantities in _fields(self._records[1]).values():
            groups[heading] = groups.get(heading, ()) + quantities
        return {heading: group for heading, group in groups.items() if heading != "status"}

    @cached_property
    def statuses(self) -> tuple[str, ...]:
        fields = _fields(self._records[1]).items()
        return tuple(name for name, (heading, _) in fields if heading == "status")

    def statuses_like(self, kind: Quantity) -> list[str]:
        fields = _fields(self._records[1])
        return [name for name in self.statuses if fields[name][1][0] == kind.but(name=name)]

    def coded_statuses(self, raisable: Collection[str]) -> tuple[str, ...]:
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
        """The names that a study has never been free to use for its own ends."""
        every = (*self.inputs, *self.output_by_name.values())
        return frozenset(quantity.name for quantity in every if not quantity.recent)

    def apply(self, setting: Setting, values: Mapping[str, Any]) -> Applied:
        """While tracing. An input that is also an output keeps the value given."""
        inputs, outputs = self._records
        results = self.function(inputs.given(values), setting.of_cell(values))
        flat: dict[str, Any] = {}
        for name, (_, quantities) in _fields(outputs).items():
            if (value := getattr(results, name)) is not None and name not in setting.lacking:
                parts = value if len(quantities) > 1 else (value,)
                flat |= dict(zip((quantity.name for quantity in quantities), parts, strict=True))
        found = {q.name: flat[q.name] for q in self.inputs if q.flown and q.name in flat}
        return flat | dict(values) | found, getattr(results, "trajectory", None)

    def covering(self, setting: Setting, inputs: Mapping[str, np.ndarray]) -> Setting:
        """With what these inputs settle, such as the tables that place a transfer's bodies."""
        if "c3" in inputs and self.input_by_name["c3"].low < 0.0:
            return replace(setting, closed=bool(inputs["c3"].min(initial=0.0) < 0.0))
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
            integrated=is_integrated(inputs),
        )

    def graph(self, setting: Setting, given: Iterable[str]) -> ModelGraph:
        """Its results are the inputs given, and the outputs and statuses that follow from them."""
        return _traced(self, setting, frozenset(given))

    def evaluate(
        self, setting: Setting, inputs: Mapping[str, np.ndarray], wanted: Iterable[str]
    ) -> dict[str, Any]:
        """Outputs with no status, from float64 arrays of one rank. For a few cells."""
        graph = self.graph(self.covering(setting, inputs), inputs)
        return values_of(graph, inputs, {name: Symbol(graph.sources[name]) for name in wanted})


@lru_cache(maxsize=16)
def _traced(model: Model, setting: Setting, given: frozenset[str]) -> ModelGraph:
    return ModelGraph.of(partial(model.apply, setting), sorted(given))

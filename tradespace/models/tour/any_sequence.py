"""The model of a tour whose flyby bodies, and kinds of leg, differ from cell to cell.

Each cell is evaluated as its equivalent explicit tour, so the two models cannot disagree.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import Annotated, Any

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.targets import Visit
from tradespace.errors import StudyError
from tradespace.models import quantities as q
from tradespace.models.declaration import (
    Model,
    ModelGraph,
    OneOf,
    Quantity,
    Record,
    Setting,
    is_integrated,
)
from tradespace.models.sequences import (
    BURNING,
    CHOICE,
    LAMBERT,
    RESONANT,
    SEQUENCE,
    Kind,
    Sequences,
)
from tradespace.models.tour import model as explicit
from tradespace.models.tour import records as tour_records
from tradespace.models.transfer import end_inputs
from tradespace.models.transfer.burn_checks import check_burns
from tradespace.native.runtime.schedule import Arrays, Schedule
from tradespace.native.tracing.recorder import with_numpy

_KINDS = (LAMBERT, BURNING, RESONANT)
_SPARE_LEGS = 3  # A search's templates can have this many more legs than the longest sequence.
Values = Mapping[str, np.ndarray]


def sequences_of(setting: Setting) -> Sequences:
    assert setting.sequences is not None
    return setting.sequences


def is_shared(name: str) -> bool:
    """Whether an input passes unchanged to an explicit tour, whatever its sequence and legs."""
    return name not in ("target", SEQUENCE) and not CHOICE.fullmatch(name)


def leg_inputs(kinds: Sequence[Kind]) -> list[str]:
    """The names of the numbered inputs of an explicit tour whose legs are of these kinds."""
    keys = ((*kind, *["safe_altitude"] * (k < len(kinds))) for k, kind in enumerate(kinds, 1))
    return [f"{key}_{k}" for k, leg_keys in enumerate(keys, 1) for key in leg_keys]


@lru_cache(maxsize=64)
def with_count(setting: Setting, legs: int) -> Setting:
    """The setting of an explicit tour with this many legs."""
    return replace(setting, legs=legs, sequences=None, zeros=frozenset(), vehicle_index=0.0)


def explicit_inputs(sequences: Sequences, kinds: Sequence[Kind], given: Values) -> Arrays:
    """Convert the inputs of cells with these kinds of leg to those of the explicit tour."""
    flybys = np.moveaxis(sequences.flybys[given[SEQUENCE].astype(int)], -1, 0)
    known = dict(given) | {f"to_{len(kinds)}": given["target"]}
    for k, flyby in enumerate(flybys[: len(kinds) - 1], 1):
        known[f"to_{k}"] = np.array(sequences.via, float)[flyby]
        known[f"safe_altitude_{k}"] = np.array(sequences.floors)[flyby]
    return {name: known[name] for name in (*filter(is_shared, given), *leg_inputs(kinds))}


def by_kinds(given: Values, legs: int) -> Iterator[tuple[tuple[Kind, ...], np.ndarray]]:
    """Group a flat list of cells by their kinds of leg, and yield each group's kinds and rows.

    A cell with no leg is in no group.
    """
    codes = np.zeros(given["time_of_flight_1"].shape, int)
    for k in reversed(range(1, legs + 1)):
        burning = given.get(f"deep_space_burns_{k}", 0.0) == 1.0
        kind = np.where(given[f"resonance_{k}"] > 0.0, 3, 1 + burning)
        codes = 4 * codes + kind * (given[f"time_of_flight_{k}"] > 0.0)
    for code in filter(None, np.unique(codes)):
        digits = filter(None, (code >> 2 * k & 3 for k in range(legs)))
        yield tuple(_KINDS[digit - 1] for digit in digits), np.flatnonzero(codes == code)


class _TourEvaluator:
    """A Python stage of the graph that evaluates each group of cells as an explicit tour.

    `takes` names the inputs that it reads, and `gives` names every output and status flag.
    """

    __name__ = "as_explicit_tours"

    def __init__(self, setting: Setting, given: tuple[str, ...]) -> None:
        self._setting, self._given = setting, given
        self._schedules: dict[Any, Schedule] = {}

    def _graph(self, kinds: Sequence[Kind]) -> ModelGraph:
        given = (*filter(is_shared, self._given), *leg_inputs(kinds))
        return explicit.with_legs(len(kinds)).graph(with_count(self._setting, len(kinds)), given)

    @cached_property
    def _longest(self) -> ModelGraph:
        burns = sequences_of(self._setting).deep_space_burns
        return self._graph([BURNING if burns else LAMBERT] * self._setting.legs)

    @cached_property
    def gives(self) -> list[str]:
        model, numbers = with_legs(self._setting.legs), range(1, self._setting.legs + 1)
        known = {*self._longest.sources, "flybys"}
        known |= {f"crank_{k}" for k in numbers if sequences_of(self._setting).max_resonance}
        every = (*model.output_by_name, *model.statuses)
        return [name for name in every if name in known and name not in self._given]

    @cached_property
    def takes(self) -> list[str]:
        stages = self._longest.needed_for(self._longest.sources.keys() & self.gives)
        read = {name for stage in stages for name in stage.inputs}
        return [name for name in self._given if name in read or not is_shared(name)]

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        shape, setting = np.broadcast_shapes(*(array.shape for array in arrays)), self._setting
        cells = {
            name: array.reshape(()) if array.size == 1 and is_shared(name) else flat
            for name, array in zip(self.takes, arrays, strict=True)
            for flat in [np.broadcast_to(array, shape).ravel()]
        }
        flags = with_legs(setting.legs).statuses
        results = {n: np.full(shape, 0.0 if n in flags else np.nan).ravel() for n in self.gives}
        for kinds, rows in by_kinds(cells, setting.legs):
            group = {name: array[rows] if array.ndim else array for name, array in cells.items()}
            values = self._evaluate(
                kinds, explicit_inputs(sequences_of(setting), kinds, group), rows
            )
            manoeuvre_outputs = ("dsm_dv", *(f"dsm_dv_{k}" for k in range(1, len(kinds) + 1)))
            for name, array in (dict.fromkeys(manoeuvre_outputs, 0.0) | values).items():
                if name in results:
                    results[name][rows] = array
            results["flybys"][rows] = len(kinds) - 1
        return [array.reshape(shape) for array in results.values()]

    def _evaluate(
        self, kinds: tuple[Kind, ...], inputs: Arrays, rows: np.ndarray
    ) -> dict[str, Any]:
        axes = {name: frozenset([0]) for name, each in inputs.items() if each.ndim}
        if (key := (kinds, *axes)) not in self._schedules:
            graph = self._graph(kinds)
            wanted = [name for name in self.gives if name in graph.sources]
            schedule = Schedule(graph, axes, dict.fromkeys(wanted, np.float64))
            self._schedules[key] = schedule.plain()
        return self._schedules[key].evaluate(inputs, rows.shape, 1)


_evaluator = lru_cache(maxsize=4)(_TourEvaluator)


def tour(given: Any, setting: Setting) -> Record:
    """A tour by any sequence of flybys between an origin and a target."""
    setting_alone, values = setting.split_cell_values(given)
    evaluator = _evaluator(setting_alone, tuple(values))
    results = with_numpy(
        evaluator, *(values[name] for name in evaluator.takes), gives=evaluator.gives
    )
    return _records(setting.legs)[1].of(dict(zip(evaluator.gives, results, strict=True)), None)


def visits(setting: Setting, inputs: Values) -> Iterator[Visit]:
    """Yield the bodies that a tour may visit, with the dates at which their states are needed.

    The origin's visit is the first, and the target's the last. Any of the bodies may end any leg.
    """
    sequences, departures = sequences_of(setting), inputs["departure"].ravel()
    origins, targets = (np.unique(inputs[end]).astype(int) for end in ("origin", "target"))
    days = np.linspace(sequences.shortest, max(sequences.longest, sequences.shortest), 512)
    later, via = NeededEpochs(departures, days * SECONDS_PER_DAY), np.array(sequences.via, int)
    yield Visit("origin", origins, "departure", NeededEpochs(departures))
    for role in (f"to_{k}" for k in range(1, setting.legs + _SPARE_LEGS)):
        yield Visit(role, origins, "departure", NeededEpochs(departures))
        yield Visit(role, via if sequences.max_flybys else targets, "departure", later)
        yield Visit(role, targets, "target", later)


def validate(setting: Setting, inputs: Values, written: Collection[str]) -> list[str]:
    sequences, planned = sequences_of(setting), list(visits(setting, inputs))
    if is_integrated(inputs):
        raise StudyError(
            "`sequences` is searched on conics. Remove this, and then integrate the tour that you "
            "choose, with `tradespace trajectory --dynamics integrated`.",
            ("inputs", "dynamics"),
        )
    burns = {"deep_space_burns": np.ones(1)} if sequences.deep_space_burns else {}
    shared = {name: values for name, values in inputs.items() if is_shared(name)}
    check_burns(setting, shared | burns, written, {"": sequences.times[:1]})
    return end_inputs.check_ends(setting, inputs, written, [planned[0], *planned[-2:]])


class _Ends(Record):
    origin: Annotated[float, q.ORIGIN]
    target: Annotated[float, Quantity("", "planet or small body reached", kind="target")]
    departure: Annotated[float, q.DEPARTURE]
    sequence: Annotated[float, Quantity("", "sequence of bodies", kind="choice")]


class _Count(Record):
    flybys: Annotated[float, "Sequence", Quantity("", "number of flybys")]


@cache
def _records(count: int) -> tuple[type[Record], type[Record]]:
    inputs, outputs = tour_records.records(count)
    options = {n: hint for n, hint in inputs.__annotations__.items() if not is_shared(n)}
    given = type("Inputs", (end_inputs.EndInputs, _Ends), {"__annotations__": options})
    return given, type("Outputs", (outputs, _Count), {})


@cache
def with_legs(count: int) -> Model:
    """The model for sequences of up to `count` legs."""
    longest = explicit.with_legs(count)
    return replace(
        longest,
        function=tour,
        records=_records(count),
        rules=(*map(OneOf, ("origin", "target", "departure")), *end_inputs.RULES),
        default_outputs=("flybys", *longest.default_outputs),
        validate=validate,
        with_legs=with_legs,
        visits=visits,
    )

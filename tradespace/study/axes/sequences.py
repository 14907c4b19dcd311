"""Reads a study's `sequences`, and adds the axes of the sequences and of each leg's options."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tradespace.bodies.constants import Body
from tradespace.bodies.moons import duration_scale_of, is_sun
from tradespace.errors import StudyError, at, note, unknown
from tradespace.models import quantities as q
from tradespace.models import sequences
from tradespace.models.declaration import Model, Quantity
from tradespace.models.sequences import FLYBYS, MOST_FLYBYS, SEQUENCE, Sequences
from tradespace.models.tour import any_sequence, checks
from tradespace.reading import limits
from tradespace.reading.text import canonical
from tradespace.reading.values.objects import as_array
from tradespace.reading.values.units import Radii
from tradespace.study.axes.grid import Grid
from tradespace.study.axes.values import encode, parse_array
from tradespace.study.environment.bodies import radii_of
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import attributes
from tradespace.study.syntax.legs import of_legs
from tradespace.study.syntax.spec import SequencesSpec, StudySpec
from tradespace.trajectories.deep_space.seeds import MAX_REVOLUTIONS
from tradespace.trajectories.legs import USUAL_ALTITUDE

_KEYS = {
    "max_flybys": Quantity("", "", 0, MOST_FLYBYS, kind="integer"),
    "step": Quantity("d", "", 0.01, 1e4),
    "max_revolutions": Quantity("", "", 0, MAX_REVOLUTIONS, kind="integer"),
    "max_resonance": Quantity("", "", 0, 10, kind="integer"),
    "deep_space_burns": q.DEEP_SPACE_BURNS.but(high=1),
    "safe_altitude": q.SAFE_ALTITUDE,
}
_DEFAULT_STEP, _SHORTEST_LEG = 5.0, 30.0  # days, for a tour about the Sun
_NUMBERED = re.compile(r"\w+_[0-9]+")


def _number(key: str, written: Any, radii: Radii = ()) -> float:
    """Read the single value of one key of `sequences`, in that key's unit."""
    if (array := as_array(written)).ndim or isinstance(written, Mapping):
        raise StudyError(f"{key} is one value for the whole search. Give one.")
    quantity = _KEYS[key].but(name=key)
    return float(encode(quantity, parse_array(quantity, array, radii=radii)))


def model_of(spec: StudySpec) -> tuple[Model, int]:
    """Check that a study suits `sequences`, and return its model and the most legs of any tour."""
    assert spec.sequences is not None
    if spec.legs is not None:
        raise StudyError("`sequences` chooses the legs. Remove one or the other.", ("legs",))
    for name in (*of_legs(spec.inputs), *spec.inputs.keys() & {SEQUENCE, "deep_space_burns"}):
        raise StudyError(
            "the search chooses this. Remove it, and set its limits under `sequences`.",
            ("inputs", name),
        )
    if "arrival" in spec.inputs:
        raise StudyError(
            "the search chooses this. Bound it under `constraints`.", ("inputs", "arrival")
        )
    if spec.samples is not None:
        raise StudyError(
            "`samples` cannot be combined with `sequences`. Print one tour with `tradespace "
            "study`, and add `samples` to that study.",
            ("samples",),
        )
    if spec.summarize is not None:
        raise StudyError(
            "a search does not evaluate every tour, so it has no statistics. Remove this.",
            ("summarize",),
        )
    if spec.reduce is None and spec.pareto is None:
        raise StudyError(
            "there are too many tours to list. Add a `pareto`, or `reduce: {minimize: total_dv, "
            "over: [departure, legs]}` for the best of each sequence.",
            ("sequences",),
        )
    with at("sequences", "max_flybys"):
        legs = int(_number("max_flybys", spec.sequences.max_flybys)) + 1
    return any_sequence.with_legs(legs), legs


def read_sequences(spec: SequencesSpec, grid: Grid, limit: Constraint | None) -> Sequences:
    """Read and check the settings of the search. `limit` is the constraint on flight time."""
    if limit is None or limit.high == np.inf:
        raise StudyError(
            "a search needs a limit on flight time. Add `constraints: {time_of_flight: {max: 7 "
            "yr}}`, with your own."
        )
    with at("via"):
        names = _via(spec.via, grid)
    numbers, centre = {}, grid.roster.centre
    if spec.step is None:
        spec = spec.model_copy(update={"step": _DEFAULT_STEP * duration_scale_of(centre)})
    for key in _KEYS.keys() - {"safe_altitude"}:
        with at(key):
            numbers[key] = _number(key, getattr(spec, key))
    with at("safe_altitude"):
        altitudes = _safe_altitudes(
            spec.safe_altitude, [grid.roster.by_name[name].body for name in names]
        )
    via = tuple(map(list(grid.roster.by_name).index, names))
    settings = Sequences(
        via,
        altitudes,
        tuple(np.nan_to_num(grid.roster.targets().years[list(via)]).tolist()),
        int(numbers["max_flybys"]),
        numbers["step"],
        int(numbers["max_revolutions"]),
        int(numbers["max_resonance"]),
        bool(numbers["deep_space_burns"]),
        limit.allowed[1],
        _SHORTEST_LEG if is_sun(centre) else numbers["step"],
    )
    _check_size(settings)
    for name in (n for n, year in zip(names, settings.years, strict=True) if not year):
        if settings.max_resonance and settings.max_flybys:
            note(f"The year of {name} is not known, so no resonant return to it is tried.")
    return settings


def _via(written: Any, grid: Grid) -> list[str]:
    """Register the flyby bodies as targets, and return their names."""
    listed = grid.roster.expand(written if isinstance(written, list) else [written])
    names: list[str] = []
    for index, item in enumerate(listed):
        with at(*[index] * (isinstance(written, list) and len(written) == len(listed))):
            if (name := grid.roster.register(item)) in names:
                raise StudyError(f"{name} is listed twice. Keep one, which allows repeated flybys.")
            if not grid.roster.by_name[name].body.mu:
                raise StudyError(
                    f"{name} has no gravity, so a flyby cannot turn there. Give it `mu` and "
                    "`radius`, or remove it."
                )
        names.append(name)
    if not names:
        raise StudyError("this list is empty. Name the bodies that a tour may fly by.")
    return names


def _safe_altitudes(written: Any, bodies: list[Body]) -> tuple[float, ...]:
    """Read each body's safe altitude in km, from one value for all or from a mapping by name."""
    by_name = {canonical(body.name): body for body in bodies}
    if not isinstance(written, Mapping):
        written = {} if written is None else dict.fromkeys(by_name, written)
        altitudes = {
            n: _number("safe_altitude", v, radii_of([by_name[n]])) for n, v in written.items()
        }
    else:
        altitudes = {}
        for name, value in written.items():
            with at(name):
                if canonical(name) not in by_name:
                    raise unknown("body of `via`", name, by_name)
                body = by_name[canonical(name)]
                altitudes[canonical(name)] = _number("safe_altitude", value, radii_of([body]))
    for body in (body for name, body in by_name.items() if name not in altitudes):
        checks.note_default_altitude_in_rings(
            body, "A flyby", "Under `sequences`, set safe_altitude"
        )
    return tuple(altitudes.get(name, USUAL_ALTITUDE) for name in by_name)


def _check_size(settings: Sequences) -> None:
    """Refuse too many sequences, too many options for a leg, or no flight time at all."""
    if settings.count > limits.SEQUENCES:
        raise StudyError(
            f"that makes {settings.count:,} sequences, and the limit is {limits.SEQUENCES:,}. "
            "Lower max_flybys, or list fewer bodies under `via`."
        )
    if not settings.steps:
        raise StudyError(
            f"no multiple of this from {settings.shortest:g} days up is within the limit on "
            "flight time. Raise that, or shorten the step.",
            ("step",),
        )
    if len(settings.steps) * len(settings.arcs) > limits.LEG_OPTIONS:
        raise StudyError(
            f"that makes over {limits.LEG_OPTIONS:,} options for each leg. Lengthen the step, or "
            "lower max_revolutions or the limit on flight time.",
            ("step",),
        )


def add_axes(settings: Sequences, grid: Grid) -> None:
    """Add the axis of sequences, and then an axis of options for each leg, as the grid's last."""
    known, quantities = list(grid.roster.by_name), grid.model.input_by_name
    labels = sequences.labels(grid.record, [known[k] for k in settings.via], settings.max_flybys)
    _add_column(
        grid, quantities[SEQUENCE], SEQUENCE, np.arange(len(labels)), np.array(labels, object)
    )
    for k in range(1, settings.max_flybys + 2):
        for key, values in settings.options._asdict().items():
            quantity, shown = quantities[f"{key}_{k}"], values
            if quantity.choices:
                words = {code: word for word, code in quantity.choices.items()}
                shown = np.array([words.get(code, "") for code in values.tolist()], object)
            if key != "deep_space_burns" or settings.deep_space_burns:
                _add_column(grid, quantity, f"time_of_flight_{k}", values, shown)


def _add_column(
    grid: Grid, quantity: Quantity, dim: str, values: np.ndarray, shown: np.ndarray
) -> None:
    if quantity.name in {*grid.sizes, *grid.labels()}:
        raise StudyError(
            f"the search chooses {quantity.name}, which is also a column here. Rename that.",
            ("cases",),
        )
    grid.add_column(quantity.name, dim, values.astype(float), shown, attributes(quantity))


def record_of(settings: Sequences, known: list[str]) -> dict[str, Any]:
    """The settings as a result records them. `known` has the names of the study's targets."""
    names = [known[k] for k in settings.via]
    numbers = {key: getattr(settings, key) + 0 for key in _KEYS if key != "safe_altitude"}
    return {
        "via": names,
        **numbers,
        "safe_altitude": dict(zip(names, settings.floors, strict=True)),
    }


def refuse_numbered(names: Iterable[str], model: Model) -> None:
    """Refuse `flybys`, or an output of one leg or flyby, in an objective, limit or expression."""
    for name in (n for n in names if n in model.quantities):
        if name == FLYBYS:
            raise StudyError(
                "flybys can be bounded under `constraints`, but cannot be an objective or part "
                "of an expression. To compare counts, keep `sequence` as an axis of the result."
            )
        if _NUMBERED.fullmatch(name):
            raise StudyError(
                f"{name} means something different in each sequence, so it can only be an output. "
                "Set the limits under `sequences`, or print one tour with `tradespace study` and "
                "use it there."
            )

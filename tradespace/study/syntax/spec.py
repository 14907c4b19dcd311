"""The shape of a study file. What its values mean is checked by the modules that read them."""

import os
import re
from itertools import takewhile
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from tradespace.errors import Key, StudyError, at, shorten, unknown
from tradespace.reading.text import canonical

PlotKind = Literal[
    "map", "porkchop", "feasibility", "lines", "lpip", "scatter", "histogram", "launch_window",
    "trajectory", "tisserand", "sensitivity", "b_plane", "thrust",
]  # fmt: skip


def _as_names(value: Any) -> Any:
    """Read one name as a list of one."""
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list):
        return value
    return [name.strip() if isinstance(name, str) else name for name in names]


class _Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    @field_validator("pole", "c3_range", "dla_range", mode="before", check_fields=False)
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return list(value) if getattr(value, "ndim", 0) == 1 else value

    @field_validator("outputs", "over", "statistics", mode="before", check_fields=False)
    @classmethod
    def _names(cls, value: Any) -> Any:
        return _as_names(value)

    @field_validator(
        *("model", "frame", "keep", "kind", "minimize", "maximize", "dates", "decimal"),
        "sampling",
        mode="before",
        check_fields=False,
    )
    @classmethod
    def _word(cls, value: Any) -> Any:
        return canonical(value) if isinstance(value, str) else value


class BodySpec(_Section):
    name: str | None = Field(default=None, description="The body whose constants these override.")
    mu: Any = Field(default=None, description="GM, km^3/s^2.")
    radius: Any = Field(default=None, description="Equatorial radius, km.")
    pole: tuple[Any, Any, Any] | None = Field(
        default=None, description="Spin pole, in your own frame."
    )
    j2: Any = Field(default=None, description="Oblateness, unnormalised.")
    j2_radius: Any = Field(default=None, description="The radius that j2 is given for, km.")
    rotation_rate: Any = Field(default=None, description="About the right-handed pole, deg/d.")


class StateSpec(BodySpec):
    r: Any = Field(description="Position from the Sun, km.")
    v: Any = Field(description="Velocity, km/s.")
    epoch: Any
    frame: str = Field(description="ecliptic or icrf.")


class _FileOptions(_Section):
    file: Any = Field(default=None, description="Relative to the study.")
    sheet: int | str | None = Field(default=None, description="A sheet's name, or number from 1.")
    columns: dict[str, str | None] | list[str] = Field(
        default={}, description="Each heading's new name, or null to drop it; or all the names."
    )
    decimal: Literal["point", "comma", ".", ","] | None = None


class TableSpec(_FileOptions):
    dates: Literal["day_first", "month_first", "mjd", "mjd2000", "excel"] | None = None


class OrbitFileSpec(TableSpec):
    name: int | str | list[int | str] | None = Field(
        default=None, description="Which object, by name, number or designation; all, if unset."
    )
    id: int | list[int] | None = Field(default=None, description="An SPK's NAIF number.")
    frame: Literal["ecliptic", "icrf"] | None = Field(
        default=None, description="The frame of a table's orbits."
    )
    gravity: bool = Field(default=False, description="Use the file's own GM and radius.")
    mu: Any = None
    radius: Any = None
    pole: tuple[Any, Any, Any] | None = None
    j2: Any = None
    j2_radius: Any = None
    rotation_rate: Any = None

    def constants(self) -> BodySpec:
        return BodySpec(
            **{key: getattr(self, key) for key in BodySpec.model_fields if key != "name"}
        )


class Bounds(_Section):
    min: Any = None
    max: Any = None


class ReduceSpec(_Section):
    minimize: str | None = None
    maximize: str | None = None
    over: list[str] | None = Field(default=None, description="The axes to search; all, if unset.")
    refine: bool = Field(default=False, description="Refine the optimum between grid points.")


class ParetoSpec(_Section):
    minimize: list[str] = []
    maximize: list[str] = []

    @field_validator("minimize", "maximize", mode="before")
    @classmethod
    def _word(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class SummarizeSpec(_Section):
    over: list[str] | None = Field(
        default=None, description="The axes to summarise; if unset, `sample`, or else all."
    )
    statistics: list[str] | None = Field(
        default=None,
        description="Any of mean, std, min, max, median, sensitivity, and percentiles such as p99.",
    )


class SequencesSpec(_Section):
    via: Any = Field(description="The candidate flyby bodies. Each may be used more than once.")
    max_flybys: Any = Field(description="The most flybys in a sequence, from 0 to 6.")
    step: Any = Field(
        default=None, description="A Lambert leg lasts a multiple of this: 5 days about the Sun."
    )
    max_revolutions: Any = Field(
        default=1, description="The most revolutions of a Lambert leg, on both branches."
    )
    max_resonance: Any = Field(
        default=3, description="The longest resonant return, in the body's years; 0 for none."
    )
    deep_space_burns: Any = Field(default=0, description="1 allows a deep-space burn on each leg.")
    safe_altitude: Any = Field(
        default=None,
        description="The lowest flyby altitude, or one for each body; 300 km if unset.",
    )


class DerivedSpec(_Section):
    expression: str
    units: str | None = Field(default=None, description="A label; nothing is converted.")
    best: Literal["least", "greatest"] | None = Field(
        default=None, description="Which value is best. Maps mark a best value only if this is set."
    )


class BudgetSpec(_Section):
    name: str = Field(description="It names the outputs NAME_propellant and NAME_mass.")
    dv: Any = Field(default=None, description="A burn: a quantity, or an expression in km/s.")
    drop: Any = Field(
        default=None, description="A dropped mass: a quantity, or an expression in kg."
    )
    margin: Any = Field(default=0, description="The fraction added, such as 0.05 or 5 %.")
    specific_impulse: Any = Field(
        default=None, description="Specific impulse, s; the study's input if unset."
    )


class VehicleSpec(_FileOptions):
    name: str = "vehicle"
    table: Any = Field(
        default=None, description="A file, {c3: [...], mass: [...]} or [[c3, mass], ...]."
    )
    polynomial: list[Any] | None = Field(
        default=None, description="Mass in kg against C3, lowest power first."
    )
    c3_range: tuple[Any, Any] | None = None
    dla_range: tuple[Any, Any] = (-90, 90)
    margin: Any = Field(
        default=0, description="The fraction of the mass held back, such as 0.1 or 10 %."
    )


class LevelsSpec(_Section):
    levels: Any = Field(default=None, description="The contours: how many, or a list of them.")
    range: tuple[Any, Any] | None = Field(
        default=None, description="The lowest and the highest level."
    )
    log: bool = Field(default=False, description="Space the levels logarithmically.")

    @field_validator("levels", "range", mode="before")
    @classmethod
    def _plain(cls, value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.integer) else value


class OverlaySpec(LevelsSpec):
    output: str


class PlotSpec(LevelsSpec):
    kind: PlotKind | None = None
    x: str | None = None
    y: str | list[str] | None = Field(
        default=None, description="An axis, for a map; or one output or several, for curves."
    )
    color: str | None = None
    at: dict[str, Any] = Field(default={}, description="The value at which to cut each other axis.")
    best: Annotated[list[str], BeforeValidator(_as_names)] = Field(
        default=[], description="Axes to optimise over, or the output to optimise."
    )
    overlay: list[OverlaySpec] | None = Field(
        default=None, description="Outputs to add as contour lines: names, or with their levels."
    )
    constraints: dict[str, Bounds] = Field(
        default={}, description="Extra constraints, for this plot alone."
    )
    shared_scale: bool = Field(
        default=False, description="Take the colour scale from all slices, and not only this one."
    )
    facet: str | None = Field(default=None, description="An axis with a panel for each value.")
    title: str | None = None
    file: str | None = Field(default=None, description="Relative to the result's _plots folder.")

    @field_validator("y", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return value[0] if isinstance(value, list) and len(value) == 1 else value

    @field_validator("overlay", mode="before")
    @classmethod
    def _overlays(cls, value: Any) -> Any:
        listed = [value] if isinstance(value, str | dict) else value
        return listed if listed == [] else _one_or_listed(listed, "overlay", OverlaySpec, "output")


class InjectionSpec(_Section):
    c3: Any = Field(default=None, description="The standard deviation of C3.")
    rla: Any = Field(default=None, description="The standard deviation of RLA.")
    dla: Any = Field(default=None, description="The standard deviation of DLA.")
    sigmas: Any = Field(default=None, description="How many standard deviations the errors are.")
    covariance: Any = Field(
        default=None, description="6 × 6 in km and km/s: a table, an OPM or lists."
    )
    frame: Literal["icrf", "rtn"] | None = None
    after: Any = Field(default=None, description="The covariance's time from the departure burn.")


class ExecutionSpec(_Section):
    fixed_magnitude: Any = None
    proportional_magnitude: Any = None
    fixed_pointing: Any = None
    proportional_pointing: Any = None


class KnowledgeSpec(_Section):
    position: Any = None
    velocity: Any = None


class NavigationSpec(_Section):
    injection: InjectionSpec
    corrections: list[Any] = Field(
        description="Days after departure; negative counts from arrival."
    )
    execution: ExecutionSpec | None = Field(default=None, description="Gates's model, at 1σ.")
    knowledge: KnowledgeSpec | None = Field(default=None, description="Orbit determination, at 1σ.")
    max_impact_probability: Any = Field(default=None, description="Biases the launch's aim point.")

    @field_validator("corrections", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (
            value
            if isinstance(value, list | tuple | dict) or hasattr(value, "__array__")
            else [value]
        )


class EngineSpec(_Section):
    thrust: Any = Field(default=None, description="A constant thrust, in N.")
    specific_impulse: Any = Field(default=None, description="In seconds.")
    efficiency: Any = Field(default=None, description="The jet's power over the engine's.")
    power: Any = Field(default=None, description="The array's power at 1 au, in kW.")
    bus_power: Any = Field(default=None, description="The power that the engine cannot use, in kW.")
    min_power: Any = Field(default=None, description="Below this many kW, the engine is off.")
    max_power: Any = Field(default=None, description="The most kW that the engine takes.")
    duty_cycle: Any = Field(default=None, description="The part of the time that it can run.")
    degradation: Any = Field(default=None, description="The array's fractional loss in a year.")
    array_coefficients: list[float] | None = Field(default=None, description="Sauer's five.")
    thruster: Any = Field(default=None, description="A built-in name, or {file: throttle.csv}.")
    thrusters: Any = Field(default=None, description="How many can run at once.")


class StudySpec(_Section):
    model: str
    body: BodySpec | list[BodySpec] | None = Field(
        default=None, description="The central body: a name, or overrides. A list is an axis."
    )
    frame: Literal["equatorial", "icrf"] | None = None
    epoch: Any = Field(default=None, description="The date of the pole, with frame: icrf.")
    ephemeris: Any = Field(default=None, description="An SPK, or a list, to use in place of DE440.")
    vehicle: VehicleSpec | list[VehicleSpec] | None = None
    inputs: dict[str, Any] = Field(
        default={}, description="A scalar is fixed; a list or range is an axis."
    )
    legs: list[dict[str, Any]] | None = Field(default=None, description="A tour's legs, in order.")
    sequences: SequencesSpec | None = Field(
        default=None, description="The flybys among which to search a tour, in place of `legs`."
    )
    cases: Any = Field(
        default=None, description="A table of inputs that vary together: a file, or columns."
    )
    engine: EngineSpec | None = Field(
        default=None, description="An electric engine, for a low-thrust transfer."
    )
    navigation: NavigationSpec | None = Field(
        default=None, description="A transfer's injection errors, and the corrections of them."
    )
    samples: Any = Field(default=None, description="How many times to draw each distribution.")
    sampling: Literal["random", "sobol", "latin_hypercube"] = "random"
    dispersions: dict[str, Any] = Field(
        default={}, description="Random errors to add to inputs, as in c3: {normal: 0.05}."
    )
    correlations: list[Any] = Field(
        default=[], description="Between drawn inputs, as in [[c3, dla, -0.4]]."
    )
    seed: int = Field(default=0, description="The seed of the random draws.")
    tables: dict[str, Any] = Field(
        default={}, description="Lookup tables, which expressions call by these names."
    )
    derived: dict[str, Any] = Field(default={}, description="Outputs of your own, as expressions.")
    budget: list[BudgetSpec] | None = Field(
        default=None, description="Burns and dropped masses, in flight order."
    )
    outputs: list[str] | None = None
    constraints: dict[str, Bounds] = {}
    reduce: ReduceSpec | None = None
    pareto: ParetoSpec | None = None
    summarize: SummarizeSpec | None = None
    keep: Literal["all", "feasible"] = "all"
    plots: list[PlotSpec] = []

    @field_validator("body", mode="before")
    @classmethod
    def _named(cls, value: Any) -> Any:
        return _one_or_listed(value, "body", BodySpec, "name")

    @field_validator("budget", mode="before")
    @classmethod
    def _itemised(cls, value: Any) -> Any:
        listed = isinstance(value, list) and value
        return _one_or_listed(value, "budget", BudgetSpec, "name") if listed else value

    @field_validator("vehicle", mode="before")
    @classmethod
    def _tabulated(cls, value: Any) -> Any:
        return _one_or_listed(value, "vehicle", VehicleSpec, "table")


def _one_or_listed(value: Any, key: str, kind: Any, shorthand: str) -> Any:
    """Validate one section or a list of them. A bare string is the value of the key `shorthand`.

    Each is validated here, since pydantic would report the errors of a union's wrong member.
    """

    def one(item: Any, *place: int) -> Any:
        with at(key, *place):
            return validated(
                kind, {shorthand: item} if isinstance(item, str | os.PathLike) else item
            )

    if not (isinstance(value, list) or getattr(value, "ndim", 0) == 1):
        return None if value is None else one(value)
    if len(value) == 0:
        raise StudyError("this list is empty. Give one or more, or remove it.", (key,))
    return [one(item, index) for index, item in enumerate(getattr(value, "values", value))]


_UNION_MEMBER = re.compile(r"int|str|(list|dict)\[.*")
_EXPECTED = {
    "dict_type": "a mapping of `name: value` lines",
    "model_type": "a mapping of `name: value` lines",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [1, 2]",
    "string_type": "a name",
}


def validated(kind: Any, data: Any) -> Any:
    """Validate `data` as an instance of `kind`, and raise its first fault as a StudyError."""
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        faults = failure.errors()
    for fault in faults:
        if isinstance(cause := fault.get("ctx", {}).get("error"), StudyError):
            raise cause
    # A misspelt key also shows up as a missing one; the misspelling is the cause.
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    # The tail of a union's error location names its member types, and not the user's keys.
    key: Key = tuple(takewhile(lambda part: not _UNION_MEMBER.fullmatch(str(part)), fault["loc"]))
    if fault["type"] == "extra_forbidden":
        raise unknown("key", key[-1], _section_at(kind, key[:-1]).model_fields, key)
    if fault["type"] == "missing":
        advice = "The list is too short." if isinstance(key[-1], int) else "Add it."
        raise StudyError(f"this is missing. {advice}", key)
    expected = _EXPECTED.get(fault["type"]) or fault.get("ctx", {}).get("expected")
    fix = f"Write {expected}." if expected else f"{fault['msg']}."
    problem = (
        "nothing is given" if fault["input"] is None else f"{shorten(fault['input'])} does not fit"
    )
    raise StudyError(f"{problem}. {fix}", key)


def _section_at(section: Any, key: Key) -> Any:
    """The section class that holds the value at `key`."""
    for part in key:
        if part in section.model_fields:
            annotation = section.model_fields[part].annotation
            inner = [
                k for k in get_args(annotation) if isinstance(k, type) and issubclass(k, _Section)
            ]
            section = inner[0] if inner else section
    return section

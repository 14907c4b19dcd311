"""A study's inputs laid out on its axes: from lists and ranges, cases, or broadcast arrays."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tradespace.bodies.constants import Body
from tradespace.bodies.epochs import date_text
from tradespace.bodies.moons import is_sun
from tradespace.errors import StudyError, at, unknown
from tradespace.models.declaration import Model, Quantity, Setting
from tradespace.models.quantities import BODY, VEHICLE
from tradespace.reading import limits
from tradespace.reading.values import objects
from tradespace.reading.values.numbers import parse_count
from tradespace.reading.values.units import Radii
from tradespace.study.axes.distributions import (
    SAMPLE,
    Draw,
    alias_of,
    is_distribution,
    read_dispersion,
    read_draw,
)
from tradespace.study.axes.ranges import Range, check_length, parse_range
from tradespace.study.axes.values import encode, parse_array, whole_days
from tradespace.study.environment.bodies import radii_of
from tradespace.study.environment.targets import TargetRegistry
from tradespace.study.study import Field, attributes
from tradespace.study.syntax.spec import StudySpec

_MAX_LISTED = 200  # An axis with more values than this is recorded by its hash.

_Entry = tuple[tuple[str, ...], np.ndarray, Mapping[str, Any]]


class Grid:
    """Collects a study's inputs and the axes along which they vary.

    An input has labels (the values that the result shows), encoded values (the floats that the
    kernels read) and an entry in the study's record.
    """

    def __init__(self, model: Model, setting: Setting, roster: TargetRegistry) -> None:
        self.model, self.roster = model, roster
        self.most_cells: float = limits.CELLS
        self.sizes: dict[str, int] = {}
        self.record: dict[str, Any] = {}
        self.draws: dict[str, Draw] = {}
        self.written: Sequence[str] = ()  # the inputs that the study gives, without the defaults
        bodies = setting.bodies or (setting.body,)
        self._bodies: Sequence[Body] = () if model.visits and is_sun(setting.body) else bodies
        self._inputs: dict[str, _Entry] = {}
        self._coordinates: dict[str, _Entry] = {}

    @property
    def given(self) -> list[str]:
        """The names of the inputs so far, random ones included."""
        return [*dict.fromkeys((*self._inputs, *self.draws))]

    @property
    def continuous(self) -> list[str]:
        """The names of the swept continuous inputs, which can be refined between grid points."""
        return [q.name for q in self.model.inputs if q.continuous and self.sizes.get(q.name, 1) > 1]

    @property
    def radii(self) -> Radii:
        """The body radii that a length such as `2 radii` may refer to."""
        return radii_of([*self._bodies, *(t.body for t in self.roster.by_name.values())])

    def quantity(self, name: str) -> Quantity:
        """Look up a model input by name, and refuse one that `cases` already gives."""
        known = self.model.input_by_name
        if name not in known:
            raise unknown(f"{self.model.name} input", name, known)
        if name in self._inputs:
            raise StudyError("this is also a column of `cases`. Give it in one place only.")
        return known[name]

    def with_targets(self, written: Mapping[str, Any]) -> dict[str, Any]:
        """Resolve the target bodies among the inputs.

        Targets are read before the other inputs, since a length may be given in their radii.
        """
        expanded = dict(written)
        for name, value in written.items():
            if name in self.model.input_by_name and self.model.input_by_name[name].kind == "target":
                with at(name):
                    expanded[name] = value = self.roster.expand(value)
                    if not hasattr(value, "__array__") and (array := objects.as_array(value)).size:
                        names = parse_array(
                            self.model.input_by_name[name], array, self.roster.register
                        )
                        members = [self.roster.by_name[name] for name in names.flat]
                        expanded[name] = members if array.ndim else members[0]
        return expanded

    def add_input(self, quantity: Quantity, dims: tuple[str, ...], array: np.ndarray) -> np.ndarray:
        """Read and check an array over `dims`, and return its labels."""
        parse = self.roster.register if quantity.kind == "target" else None
        radii = self.radii if array.dtype == object and quantity.unit == "km" else ()
        return self.add_labelled(quantity, dims, parse_array(quantity, array, parse, radii))

    def add_labelled(
        self, quantity: Quantity, dims: tuple[str, ...], labels: np.ndarray
    ) -> np.ndarray:
        """Add an input whose values are already parsed, and return its labels."""
        labels = whole_days(quantity, labels) if quantity.daily else labels
        self._inputs[quantity.name] = dims, self.encoded(quantity, labels), {}
        if quantity.kind == "integer":
            labels = labels.astype(np.int64)
        if dims:
            self.add_coordinate(quantity.name, dims, labels, attributes(quantity))
        else:
            self.record[quantity.name] = _plain(labels)
        return labels

    def encoded(self, quantity: Quantity, labels: np.ndarray) -> np.ndarray:
        """Range-check labels and encode them as floats. A target becomes its roster index."""
        if quantity.kind == "target":
            quantity = quantity.but(choices={n: k for k, n in enumerate(self.roster.by_name)})
        return encode(quantity, labels)

    def add_bodies(self, bodies: Sequence[Body], labels: np.ndarray) -> None:
        """Add the central body of each case as an input along the `case` axis."""
        self._bodies = bodies
        self._add_choice(BODY, [body.name for body in bodies], "case", labels)

    def add_settings_axes(self, spec: StudySpec, setting: Setting) -> None:
        """Add a `body` axis and a `vehicle` axis where the study gives a list of them.

        They come after the `case` axis and before all other axes.
        """
        members = (VEHICLE, setting.vehicles), (BODY, setting.bodies or (setting.body,))
        for quantity, listed in members:
            if isinstance(getattr(spec, dim := quantity.name), list):
                if dim in self.sizes or dim in self._coordinates:
                    raise StudyError(f"the cases or an array also have a {dim}. Keep one.", (dim,))
                first = {name: size for name, size in self.sizes.items() if name == "case"}
                self.sizes = first | {dim: len(listed)} | self.sizes
                names = [member.name for member in listed]
                self._add_choice(quantity, names, dim, np.array(names, object))
                self.sort_coordinates(
                    [n for n, e in self._coordinates.items() if e[0] in (("case",), (dim,))]
                )
                self._check_size()

    def _add_choice(
        self, quantity: Quantity, names: list[str], dim: str, labels: np.ndarray
    ) -> None:
        """Add a choice among `names` as an input, or only as a coordinate if there is just one."""
        if len(names) > 1:
            choices = {name: index for index, name in enumerate(names)}
            self.add_labelled(quantity.but(choices=choices), (dim,), labels)
        else:
            self.add_coordinate(quantity.name, (dim,), labels, attributes(quantity))

    def take_draws(self, written: Mapping[str, Any], seed: int) -> dict[str, Any]:
        """Store the inputs that are distributions in `draws`, and return the other inputs."""
        for name in (name for name, value in written.items() if is_distribution(value)):
            with at(name):
                self.draws[name] = draw = read_draw(
                    self.quantity(name), written[name], seed, self.radii
                )
            self.record[name] = draw.record()
        return {name: value for name, value in written.items() if name not in self.draws}

    def add_dispersions(self, written: Mapping[str, Any], seed: int) -> None:
        """Add an error to some of the inputs, which must all be on the grid by now."""
        for name, error in written.items():
            with at(name):
                if name not in (known := self.model.input_by_name):
                    raise unknown(f"{self.model.name} input", name, known)
                if name not in self._inputs:
                    fix = (
                        "is drawn already. Keep one"
                        if name in self.draws
                        else "has no value. Give one"
                    )
                    raise StudyError(f"{name} {fix}.")
                draw = read_dispersion(known[name], error, self._inputs[name][1], seed, self.radii)
                if name in self._coordinates and alias_of(name) in (*self._coordinates, *known):
                    raise StudyError(
                        f"this would make {alias_of(name)}, which is taken. Rename that."
                    )
            self.draws[name] = replace(draw, alias=alias_of(name) * (name in self._coordinates))

    def add_samples(self, spec: StudySpec) -> None:
        """Add the Monte Carlo `sample` axis, which is always the last axis."""
        if spec.samples is None:
            if self.draws or spec.dispersions:
                raise StudyError(
                    "a distribution needs `samples`, beside `model`. Add `samples: 10000`.",
                    ("inputs", next(iter(self.draws))) if self.draws else ("dispersions",),
                )
            for key in sorted(spec.model_fields_set & {"seed", "sampling", "correlations"}):
                raise StudyError(
                    "there are no `samples` to draw. Add them, or remove this.", (key,)
                )
            return
        with at("samples"):
            count = parse_count(spec.samples)
            if not (self.draws or spec.dispersions):
                raise StudyError(
                    "no input is drawn. Give one as {normal: [mean, deviation]}, or add "
                    "`dispersions`."
                )
            if SAMPLE in self.sizes or SAMPLE in self._coordinates:
                raise StudyError("a label or a dimension is called sample already. Rename it.")
            self.sizes[SAMPLE] = count
            self._check_size()

    def number_samples(self) -> None:
        """Add the `sample` coordinate, for a result that keeps a row for each sample."""
        if (count := self.sizes[SAMPLE]) > limits.AXIS_LENGTH:
            raise StudyError(
                f"a result can list at most {limits.AXIS_LENGTH:,} samples. Draw fewer, or add "
                "`summarize: {over: [sample]}`."
            )
        self.add_coordinate(SAMPLE, (SAMPLE,), np.arange(count), {"long_name": SAMPLE})

    def values_to_check(self) -> dict[str, np.ndarray]:
        """The encoded inputs for validation, with each random input given by its two extremes."""
        values = {name: field.values for name, field in self.inputs().items()}
        for name, draw in self.draws.items():
            values[name] = draw.extremes_about(values.get(name, np.zeros([1] * len(self.sizes))))
        return values

    def _check_size(self) -> None:
        if (cells := math.prod(self.sizes.values())) > self.most_cells:
            raise StudyError(
                f"{cells:.3g} cells are more than the limit of {limits.CELLS:.0e}. "
                "Coarsen the axes."
            )

    def add_coordinate(
        self, name: str, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any]
    ) -> None:
        self._coordinates[name] = dims, values, attrs

    def add_column(
        self, name: str, dim: str, values: np.ndarray, shown: np.ndarray, attrs: Mapping[str, Any]
    ) -> None:
        """Add an input that the study did not write, and create its axis if that is new."""
        self.sizes[dim], self._inputs[name] = values.size, ((dim,), values, {})
        self.add_coordinate(name, (dim,), shown, attrs)

    def sort_coordinates(self, first: Sequence[str]) -> None:
        """Move the named coordinates to the front, in this order."""
        moved = {name: self._coordinates[name] for name in first if name in self._coordinates}
        self._coordinates = moved | self._coordinates

    def remove(self, name: str) -> None:
        del self._inputs[name], self._coordinates[name]

    def demote(self, name: str) -> None:
        """Stop treating a column as an input, but keep it as a label."""
        del self._inputs[name]

    def names(self, target: str) -> list[str]:
        """The names of the distinct bodies that the input `target` takes."""
        known = list(self.roster.by_name)
        return [known[int(index)] for index in np.unique(self._inputs[target][1])]

    def add_axes(self, written: Mapping[str, Any]) -> None:
        """Add the inputs of a study file: a scalar is fixed, and a list or a range is an axis."""
        pending: dict[str, Range | np.ndarray] = {}
        for name, value in written.items():
            with at(name):
                pending[name] = sweep = self._sweep(self.quantity(name), value)
            if isinstance(sweep, Range) or sweep.ndim:
                self.sizes[name] = sweep.size
        self._check_size()
        for name, sweep in pending.items():
            dims = (name,) if name in self.sizes else ()
            with at(name):
                if isinstance(sweep, Range):
                    self._add_range(self.quantity(name), sweep)
                    continue
                labels = self.add_input(self.quantity(name), dims, sweep)
                if dims:
                    _check_distinct(labels)
                    self.record[name] = (
                        _plain(labels) if labels.size <= _MAX_LISTED else digest(labels)
                    )

    def labels(self) -> dict[str, np.ndarray]:
        return {name: values for name, (_, values, _) in self._coordinates.items()}

    def inputs(self) -> dict[str, Field]:
        return {name: self.field(*entry) for name, entry in self._inputs.items()}

    def coordinates(self) -> dict[str, Field]:
        return {name: self.field(*entry) for name, entry in self._coordinates.items()}

    def field(self, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any]) -> Field:
        """Reshape values over `dims`, which are in the grid's order, to broadcast over the grid."""
        shape = [size if dim in dims else 1 for dim, size in self.sizes.items()]
        axes = frozenset(axis for axis, dim in enumerate(self.sizes) if dim in dims)
        return Field(axes, values.reshape(shape), attrs)

    def _sweep(self, quantity: Quantity, value: Any) -> Range | np.ndarray:
        if isinstance(value, dict) and quantity.kind != "target":
            return parse_range(quantity, value, self.radii if quantity.unit == "km" else ())
        if isinstance(value, range):
            check_length(len(value))
        array = objects.in_unit(value, quantity.unit)
        check_length(array.size)
        if array.ndim > 1 or array.size == 0:
            raise StudyError("an axis is a flat list of one or more values. Write [a, b, ...].")
        return array

    def _add_range(self, quantity: Quantity, sweep: Range) -> None:
        try:
            labels = self.add_input(quantity, (quantity.name,), sweep.values())
        except StudyError as error:
            # The error's index is dropped, since a range's values have no lines in the file.
            raise StudyError(str(error)) from None
        if np.any(labels[1:] == labels[:-1]):
            raise StudyError("these steps are too fine to tell apart. Use larger ones.")
        self.record[quantity.name] = sweep.record()


def _check_distinct(labels: np.ndarray) -> None:
    _, first = np.unique(labels, return_index=True)
    if first.size < labels.size:
        index = int(np.setdiff1d(np.arange(labels.size), first)[0])
        raise StudyError(
            f"{_plain(labels[index : index + 1])[0]} is listed twice. Keep one.", (index,)
        )


def _plain(labels: np.ndarray) -> Any:
    if labels.dtype.kind == "M":
        return [date_text(date) for date in labels] if labels.ndim else date_text(labels)
    return labels.tolist()


def digest(values: np.ndarray) -> dict[str, Any]:
    """The size and SHA-256 hash of an array, which stand for it in a study's record."""
    plain = np.ascontiguousarray(values).reshape(-1)
    data = repr(values.tolist()).encode() if values.dtype == object else plain.view(np.uint8).data
    return {"count": values.size, "sha256": hashlib.sha256(data).hexdigest()}

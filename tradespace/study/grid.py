"""A study's inputs laid out on its axes: from cases, lists and ranges, or broadcast arrays."""

import hashlib
import logging
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from tradespace.bodies.epochs import date_text
from tradespace.bodies.targets import Target
from tradespace.errors import StudyError, shorten, unknown
from tradespace.models.declaration import Model, Quantity
from tradespace.reading import limits
from tradespace.reading.tables import Table, as_array, from_columns, read_table
from tradespace.reading.text import canonical
from tradespace.study.bodies import read_target
from tradespace.study.columns import decimal_mark, read_column, read_labels
from tradespace.study.document import Document
from tradespace.study.ranges import Range, check_length, parse_range
from tradespace.study.study import Field, attributes
from tradespace.study.values import at, encode, parse_array, parse_value

_LISTED = 200  # a longer axis is recorded by its hash
_RESERVED = ("case", "status", "feasible", "feasible_fraction")


class Grid:
    """Collects inputs. Each has its labels, its values for kernels, and an entry in the record."""

    def __init__(self, model: Model, sun_mu: float) -> None:
        self.model = model
        self.sizes: dict[str, int] = {}
        self.targets: dict[str, Target] = {}
        self.record: dict[str, Any] = {}
        self.cases_record: dict[str, Any] | None = None
        self.labels_note = ""
        self._sun_mu = sun_mu
        self._inputs: dict[str, tuple[tuple[str, ...], np.ndarray, Mapping[str, Any]]] = {}
        self._coordinates: dict[str, tuple[tuple[str, ...], np.ndarray, Mapping[str, Any]]] = {}

    @property
    def given(self) -> list[str]:
        return list(self._inputs)

    def quantity(self, name: str) -> Quantity:
        known = self.model.input_by_name
        if name not in known:
            raise unknown(f"{self.model.name} input", name, known)
        if name in self._inputs:
            raise StudyError("this is also a column of `cases`. Give it in one place only.")
        return known[name]

    def add_input(self, quantity: Quantity, dims: tuple[str, ...], array: np.ndarray) -> np.ndarray:
        """Read and check an array over `dims`, and return its labels."""
        labels = parse_array(quantity, array, lambda value: self._parse(quantity, value))
        if quantity.kind == "target":
            quantity = quantity.but(choices={name: k for k, name in enumerate(self.targets)})
        self._inputs[quantity.name] = dims, encode(quantity, labels), {}
        if quantity.kind == "integer":
            labels = labels.astype(np.int64)
        if dims:
            self.add_coordinate(quantity.name, dims, labels, attributes(quantity))
        else:
            self.record[quantity.name] = _plain(labels)
        return labels

    def add_coordinate(
        self, name: str, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any]
    ) -> None:
        self._coordinates[name] = dims, values, attrs

    def add_axes(self, written: Mapping[str, Any]) -> None:
        """A scalar is fixed; a list or a range is an axis."""
        pending: dict[str, Range | np.ndarray] = {}
        for name, value in written.items():
            with at(name):
                pending[name] = sweep = self._sweep(self.quantity(name), value)
            if isinstance(sweep, Range) or sweep.ndim:
                self.sizes[name] = sweep.size
        if (cells := math.prod(self.sizes.values())) > limits.CELLS:
            raise StudyError(
                f"{cells:.3g} cells are more than the limit of {limits.CELLS:.0e}. "
                "Coarsen the axes."
            )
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
                        _plain(labels) if labels.size <= _LISTED else _digest(labels)
                    )

    def add_cases(self, written: Any, document: Document) -> None:
        table, known = self._cases_table(written, document), self.model.input_by_name
        check_length(len(table.rows))
        self.sizes["case"] = len(table.rows)
        self.add_coordinate("case", ("case",), np.arange(len(table.rows)), {"long_name": "case"})
        inputs = [column for column in table.columns if column.name in known]
        if not inputs:
            raise StudyError(f"no column of {table.source} is an input. Use: {', '.join(known)}.")
        mark, carried = decimal_mark(table, [c for c in inputs if known[c.name].kind != "date"]), []
        for column in table.columns:
            with table.reading(column):
                name = column.name if column.name in known else self._label_name(column.heading)
                if name.lower() in map(str.lower, self._coordinates):
                    raise StudyError("an earlier column has the same name. Keep one.")
                if column.name in known:
                    quantity = known[name]
                    verbatim = str if quantity.kind == "target" else None
                    self.add_input(
                        quantity, ("case",), read_column(column, quantity, mark, verbatim)
                    )
                else:
                    self.add_coordinate(
                        name, ("case",), read_labels(column, mark), {"long_name": name}
                    )
                    carried.append(
                        f"'{column.heading}'" + (f" (as {name})" if name != column.heading else "")
                    )
        self.cases_record = {name: _digest(v) for name, (_, v, _) in self._coordinates.items()}
        if carried:
            self.labels_note = (
                f"These columns of {table.source} are not inputs of {self.model.name}, and are "
                f"carried as labels: {', '.join(carried)}."
            )
            logging.getLogger("tradespace").warning("%s", self.labels_note)

    def inputs(self) -> dict[str, Field]:
        return {name: self._field(*entry) for name, entry in self._inputs.items()}

    def coordinates(self) -> dict[str, Field]:
        return {name: self._field(*entry) for name, entry in self._coordinates.items()}

    def _field(self, dims: tuple[str, ...], values: np.ndarray, attrs: Mapping[str, Any]) -> Field:
        """`dims` must be in the grid's own order."""
        shape = [size if dim in dims else 1 for dim, size in self.sizes.items()]
        axes = frozenset(axis for axis, dim in enumerate(self.sizes) if dim in dims)
        return Field(axes, values.reshape(shape), attrs)

    def _parse(self, quantity: Quantity, value: Any) -> Any:
        if quantity.kind != "target":
            return parse_value(quantity, value)
        target = read_target(value, self._sun_mu)
        if self.targets.setdefault(target.name, target) != target:
            raise StudyError(
                f"'{target.name}' is defined in two ways. Give each small body its own `name`, "
                "and a planet the same overrides everywhere."
            )
        return target.name

    def _sweep(self, quantity: Quantity, value: Any) -> Range | np.ndarray:
        if isinstance(value, dict) and quantity.kind != "target":
            return parse_range(quantity, value)
        if isinstance(value, range):
            check_length(len(value))
        array = as_array(value)
        check_length(array.size)
        if array.ndim > 1 or array.size == 0:
            raise StudyError("an axis is a flat list of one or more values. Write [a, b, ...].")
        return array

    def _add_range(self, quantity: Quantity, sweep: Range) -> None:
        try:
            labels = self.add_input(quantity, (quantity.name,), sweep.values())
        except StudyError as error:
            raise StudyError(str(error)) from None  # an index into a range names no line
        if np.any(labels[1:] == labels[:-1]):
            raise StudyError("these steps are too fine to tell apart. Use larger ones.")
        self.record[quantity.name] = sweep.record()

    def _cases_table(self, written: Any, document: Document) -> Table:
        if isinstance(written, str | os.PathLike):
            return read_table(document.file(os.fspath(written)), self.model.input_by_name)
        if not hasattr(written, "items"):
            raise StudyError(f"{shorten(written)} is no table. Name a CSV or Parquet file.")
        return from_columns("the cases", written)

    def _label_name(self, heading: str) -> str:
        name = canonical(heading)
        if name == "case":
            return "case_label"
        return f"case_{name}" if name in _RESERVED or name in self.model.quantities else heading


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


def _digest(values: np.ndarray) -> dict[str, Any]:
    data = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
    return {"count": values.size, "sha256": hashlib.sha256(data).hexdigest()}

"""Reads a study's `tables`, which its expressions call as functions of one to three arguments."""

import hashlib
import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tradespace.bodies.epochs import date_text, to_dates, to_seconds
from tradespace.errors import StudyError, at, shorten
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics.lookup import interpolated
from tradespace.reading.tables import sources
from tradespace.reading.tables.columns import Notation, read_dates, read_numbers
from tradespace.reading.tables.rows import is_number
from tradespace.reading.tables.sources import Request
from tradespace.reading.tables.table import Column, Reading, Table
from tradespace.reading.values import units
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.expressions import DATE
from tradespace.study.syntax.spec import TableSpec, validated

_MAX_RECORDED = 20_000  # A table with more values than this is recorded by its hash alone.
_LOOKS_DATED = re.compile(r"\s*[0-9]{1,4}[-/ ][0-9A-Za-z]{1,9}[-/ ][0-9]")


@dataclass(frozen=True)
class Lookup:
    """A table on a rectangular grid, which is interpolated linearly.

    `names` and `units` are those of its arguments, and last of its value. `packed` has each
    argument's knots, and then the values in C order; it is None if a result did not record them.
    """

    name: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    shape: tuple[int, ...]
    sha256: str
    packed: np.ndarray | None = field(compare=False)

    @classmethod
    def recorded(cls, name: str, entry: Mapping[str, Any]) -> "Lookup":
        packed = np.array(entry["values"]) if "values" in entry else None
        names, its_units, shape = (tuple(entry[key]) for key in ("names", "units", "shape"))
        return cls(name, names, its_units, shape, entry["sha256"], packed)

    def record(self) -> dict[str, Any]:
        entry = {key: getattr(self, key) for key in ("names", "units", "shape", "sha256")}
        small = self.packed is not None and self.packed.size <= _MAX_RECORDED
        return entry | ({"values": self._values().tolist()} if small else {})

    @property
    def unit(self) -> str:
        return units.OwnUnit(self.units[-1])

    def scales(self, given: Sequence[str]) -> list[float]:
        """Check a call with arguments of these units, and return the factor to apply to each."""
        if len(given) != len(self.shape):
            listed = ", ".join(self.names[:-1])
            raise StudyError(f"{self.name} takes ({listed}), and is given {len(given)}.")
        return [self._scale(*each) for each in zip(self.names, self.units, given, strict=False)]

    def _scale(self, name: str, wanted: str, given: str) -> float:
        fault = f"the {name} of {self.name} is in {wanted or 'plain numbers'}, and not in {given}"
        if (wanted == DATE) != (given == DATE):
            kinds = ("dates" if unit == DATE else "numbers" for unit in (wanted, given))
            raise StudyError(
                "the {} of {} holds {}, and is given {}.".format(name, self.name, *kinds)
            )
        try:
            return 1.0 / units.factor(wanted, given) if wanted and given else 1.0
        except StudyError:
            raise StudyError(f"{fault}. Correct the heading, or the argument.") from None

    def _values(self) -> np.ndarray:
        if self.packed is None:
            raise StudyError(
                f"this needs the table {self.name}, which is too large for a result to hold."
            )
        return self.packed

    def __call__(self, *arguments: float) -> float:
        self._values()
        (table,) = with_numpy(_Packed(self), gives=[self.name])
        return interpolated(table, self.shape, arguments)

    def columns(self) -> dict[str, list[Any]]:
        """The table in the syntax of a study file."""
        *knots, values = np.split(self._values(), np.cumsum(self.shape))
        arrays = (*(each.ravel() for each in np.meshgrid(*knots, indexing="ij")), values)
        return {
            f"{name} ({unit})" if unit not in ("", DATE) else name: (
                [*map(date_text, to_dates(array))] if unit == DATE else array.tolist()
            )
            for name, unit, array in zip(self.names, self.units, arrays, strict=True)
        }


@dataclass(frozen=True)
class _Packed:
    """The graph stage that supplies a table's numbers."""

    lookup: Lookup
    __name__ = "table"

    def __call__(self) -> tuple[np.ndarray | None]:
        return (self.lookup.packed,)


def read_lookups(
    written: Mapping[str, Any], document: Document, taken: Collection[str]
) -> tuple[dict[str, Lookup], list[Reading]]:
    """Read each table, and describe how it was read. `taken` has the names of other functions."""
    lookups, readings = {}, []
    for name, entry in written.items():
        with at("tables", name):
            if name in taken or not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name):
                raise StudyError(
                    "this name is another function's, or is not a letter and then letters, digits "
                    "and _. Choose another."
                )
            options, table = _load(entry, document)
            lookups[name], reading = _lookup_of(name, table, options)
        readings.append(reading)
    return lookups, readings


def _load(written: Any, document: Document) -> tuple[TableSpec, Table]:
    def is_heading(heading: Any) -> bool:
        return bool(re.match(r"[^\W\d]", heading.stem)) and not is_number(heading.text)

    request = Request(is_heading, "a heading over each column")
    written = {"file": written} if isinstance(written, str | os.PathLike) else written
    if isinstance(written, Mapping) and isinstance(written.get("file"), str | os.PathLike):
        options = validated(TableSpec, written)
        request = replace(request, sheet=options.sheet, columns=options.columns)
        return options, sources.read_table(document.file(options.file), request)
    if not hasattr(written, "items"):
        raise StudyError(
            f"{shorten(written)} is not a table. Name a CSV, workbook or Parquet file."
        )
    return TableSpec(), sources.from_columns("the table", written, request)


def _is_dated(column: Column) -> bool:
    first = column.cells(slice(1))
    return first.dtype.kind == "M" or any(_LOOKS_DATED.match(str(cell)) for cell in first)


def _lookup_of(name: str, table: Table, options: TableSpec) -> tuple[Lookup, Reading]:
    if not 2 <= len(table.columns) <= 4:
        raise StudyError(
            f"{table.source} has {len(table.columns)} columns. Give one to three arguments and "
            "then the value, and drop any other column with `columns`."
        )
    dated = [column for column in table.columns[:-1] if _is_dated(column)]
    its_units = [DATE if any(c is d for d in dated) else c.heading.unit for c in table.columns]
    numeric = [(c, unit) for c, unit in zip(table.columns, its_units, strict=True) if unit != DATE]
    notation, arrays = Notation.of(table, numeric, dated, options.decimal, options.dates), []
    for column, unit in zip(table.columns, its_units, strict=True):
        with table.reading(column):
            if unit == DATE:
                arrays.append(
                    to_seconds(read_dates(column, notation.dates.stated(column.heading.unit)))
                )
            else:
                arrays.append(read_numbers(column, unit, notation))
            if not (finite := np.isfinite(arrays[-1])).all():
                raise StudyError("this is not a number. Give one.", (int(finite.argmin()),))
    names = tuple(column.heading.name for column in table.columns)
    shape, packed = _on_grid(table, names, arrays)
    digest = hashlib.sha256(packed.tobytes()).hexdigest()
    roles = [*(f"argument {k + 1}" for k in range(len(shape))), "the value"]
    entries = tuple(
        (column.heading.text, role, unit, to_dates(values[0])[()] if unit == DATE else values[0])
        for column, role, unit, values in zip(table.columns, roles, its_units, arrays, strict=True)
    )
    form = f"{table.form}; the table {name}, of {' × '.join(map(str, shape))} values"
    lookup = Lookup(name, names, tuple(its_units), shape, digest, packed)
    return lookup, Reading(table.source, form, entries)


def _on_grid(
    table: Table, names: Sequence[str], arrays: Sequence[np.ndarray]
) -> tuple[tuple[int, ...], np.ndarray]:
    """Sort rows onto their grid, which they must fill once. Returns its shape, and `packed`."""
    knots, places = zip(
        *(np.unique(each, return_inverse=True) for each in arrays[:-1]), strict=True
    )
    shape, rows = tuple(map(len, knots)), len(arrays[-1])
    if min(shape) < 2:
        raise StudyError(
            f"{table.source} has only one value of {names[shape.index(min(shape))]}. Give two or "
            "more, or drop that column with `columns`."
        )
    flat = np.asarray(np.ravel_multi_index(places, shape))
    order = np.argsort(flat, kind="stable")
    if (repeats := np.flatnonzero(np.diff(flat[order]) == 0)).size:
        first, second = (table.rows[k] for k in order[repeats[0] : repeats[0] + 2])
        raise StudyError(
            f"{table.source}: rows {first} and {second} have the same arguments. Keep one."
        )
    if rows < math.prod(shape):
        gap = np.unravel_index(np.argmax(np.append(flat[order], -1) != np.arange(rows + 1)), shape)
        missing = ", ".join(
            f"{n} {each[k]:g}" for n, each, k in zip(names, knots, gap, strict=False)
        )
        raise StudyError(
            f"{table.source} has no row for {missing}. Give every combination of its arguments."
        )
    return shape, np.concatenate([*knots, arrays[-1][order]]) + 0.0

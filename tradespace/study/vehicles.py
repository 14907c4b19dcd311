"""A launch vehicle, as a study writes it."""

import os
from typing import Any

import numpy as np

from tradespace.errors import StudyError
from tradespace.models import quantities as q
from tradespace.models.declaration import Quantity
from tradespace.models.vehicle import Vehicle
from tradespace.reading.tables import Table, from_columns, read_table
from tradespace.study.columns import decimal_mark, read_column
from tradespace.study.document import Document
from tradespace.study.spec import VehicleSpec
from tradespace.study.values import at, encode, parse_number

_C3 = q.C3.but(low=-np.inf)  # performance curves often start below escape
_MASS = Quantity("mass", "kg", "mass", low=0.0)
_COLUMNS = {"c3": _C3} | dict.fromkeys(("mass", "launch_mass", "payload", "payload_mass"), _MASS)


def read_vehicle(spec: VehicleSpec, document: Document) -> Vehicle:
    if (spec.table is None) == (not spec.polynomial):
        raise StudyError("a vehicle needs exactly one of `table` and `polynomial`. Give one.")
    with at("margin"):
        if not 0 <= (margin := parse_number(spec.margin, "")) < 1:
            raise StudyError(
                f"{margin:g} is not a fraction below 1. For a tenth, write 0.1 or 10 %."
            )
    with at("dla_range"):
        dla_range = _span(spec.dla_range, q.DEGREES)
    with at("c3_range"):
        c3_range = _span(spec.c3_range, q.ENERGY) if spec.c3_range else None
    if spec.polynomial:
        if c3_range is None:
            raise StudyError(
                "a polynomial holds only where it was fitted. Add `c3_range: [low, high]`."
            )
        with at("polynomial"):
            terms = tuple(parse_number(term, "") for term in spec.polynomial)
            with np.errstate(all="ignore"):
                masses = np.polyval(terms[::-1], np.linspace(*c3_range, 1001))
            if not np.all((masses >= 0) & np.isfinite(masses)):
                raise StudyError(
                    "this gives a negative mass inside `c3_range`. Put the lowest power first, "
                    "or narrow the range."
                )
        return Vehicle(spec.name, c3_range, dla_range, margin, polynomial=terms)
    with at("table"):
        c3, mass = _curve(_table(spec.table, document))
    if c3_range and not c3[0] <= c3_range[0] <= c3_range[1] <= c3[-1]:
        raise StudyError(
            f"the table covers only {c3[0]:g} to {c3[-1]:g}, and is never extrapolated. "
            "Narrow the range.",
            ("c3_range",),
        )
    return Vehicle(spec.name, c3_range or (c3[0], c3[-1]), dla_range, margin, c3, mass)


def _span(ends: tuple[Any, Any], unit: str) -> tuple[float, float]:
    low, high = (parse_number(end, unit) for end in ends)
    if low >= high:
        raise StudyError(f"{low:g} is not below {high:g}. Write [low, high].")
    return low, high


def _table(written: Any, document: Document) -> Table:
    if isinstance(written, str | os.PathLike):
        return read_table(document.file(os.fspath(written)), _COLUMNS)
    if hasattr(written, "items"):
        return from_columns("the table", written)
    if isinstance(written, list) and all(isinstance(r, list) and len(r) == 2 for r in written):
        return from_columns(
            "the table", {"c3": [r[0] for r in written], "mass": [r[1] for r in written]}
        )
    raise StudyError(
        "this is no table. Give a CSV file, {c3: [...], mass: [...]} or [[c3, mass], ...]."
    )


def _curve(table: Table) -> tuple[tuple[float, ...], tuple[float, ...]]:
    columns = [column for column in table.columns if column.name in _COLUMNS]
    if sorted(_COLUMNS[column.name].name for column in columns) != ["c3", "mass"]:
        raise StudyError(
            f"{table.source} needs one column `c3` and one `mass`. Rename its columns."
        )
    mark, values = decimal_mark(table, columns), {}
    for column in columns:
        with table.reading(column):
            quantity = _COLUMNS[column.name]
            values[quantity.name] = encode(quantity, read_column(column, quantity, mark))
    c3, order = np.unique(values["c3"], return_index=True)
    if c3.size < max(2, values["c3"].size):
        raise StudyError(
            f"{table.source} needs two or more rows, each with its own C3. Correct it."
        )
    return tuple(c3.tolist()), tuple(values["mass"][order].tolist())

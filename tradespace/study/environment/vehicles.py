"""Reads a launch vehicle's mass against C3, from a table, a polynomial or an EMTG library."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tradespace.errors import StudyError, at, note, some, unknown
from tradespace.models import quantities as q
from tradespace.models.declaration import Quantity
from tradespace.reading import emtg
from tradespace.reading.tables import columns, marks, sources
from tradespace.reading.tables.columns import Notation
from tradespace.reading.tables.headings import EQUATOR, ICRF, Heading
from tradespace.reading.tables.sources import Request
from tradespace.reading.tables.table import Column, Reading, Table
from tradespace.reading.text import canonical
from tradespace.reading.values import units
from tradespace.reading.values.numbers import is_bare, parse_number
from tradespace.study.axes.values import encode
from tradespace.study.cases.matching import match_heading
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import VehicleSpec
from tradespace.trajectories.vehicle import Curve, Vehicle

_QUANTITIES = {
    "c3": q.C3.but(name="c3", low=-np.inf),  # Performance curves often start below escape.
    "mass": Quantity("kg", "mass", low=0.0, name="mass"),
    "dla": q.DLA.but(name="dla"),
}
_NAMES = {"c3": "c3", "dla": "dla"}
_NAMES |= dict.fromkeys(("mass", "launch_mass", "payload", "payload_mass"), "mass")
_WORDS = {
    "c3": re.compile(r"(?<![a-z0-9])c_?[3₃](?![0-9])|energy"),
    "dla": re.compile(r"(?<![a-z])(dla|dao|dec|decl)(?![a-z])|declination"),
    "mass": re.compile(r"mass|payload|perf|capab|capacity|weight|^psw$|^m$"),
}
# A C3 above this (km²/s²) or a greatest mass below this (kg) suggests a misread column or unit.
_HIGHEST_C3, _LIGHTEST = 1000.0, 200.0


def read_vehicle(spec: VehicleSpec, document: Document) -> tuple[Vehicle, Reading | None]:
    """Build a vehicle, and describe how its table or library was read, if it has one."""
    if (spec.table is not None) + (spec.file is not None) + bool(spec.polynomial) != 1:
        raise StudyError(
            "a vehicle needs exactly one of `file`, `table` and `polynomial`. Give one."
        )
    with at("margin"):
        if not 0 <= (margin := parse_number(spec.margin, "")) < 1:
            raise StudyError(
                f"{margin:g} is not a fraction below 1. For a tenth, write 0.1 or 10 %."
            )
    with at("dla_range"):
        dla_range = _span(spec.dla_range, q.DEGREES)
    with at("c3_range"):
        c3_range = _span(spec.c3_range, q.ENERGY) if spec.c3_range else None
    written = spec.table if spec.file is None else spec.file
    for key in () if isinstance(written, str | os.PathLike) else ("sheet", "columns", "decimal"):
        if getattr(spec, key):
            raise StudyError("this applies only to a `file`. Remove it.", (key,))
    if spec.polynomial:
        if c3_range is None:
            raise StudyError(
                "a polynomial holds only where it was fitted. Add `c3_range: [low, high]`."
            )
        with at("polynomial"):
            terms = _polynomial(spec.polynomial, c3_range)
        return Vehicle(spec.name, c3_range, dla_range, margin, polynomial=terms), None
    with at("table" if spec.file is None else "file"):
        path = document.file(written) if isinstance(written, str | os.PathLike) else None
    if path and emtg.is_library(path):
        stated = dla_range if "dla_range" in spec.model_fields_set else None
        return _from_library(path, spec, margin, c3_range, stated)
    with at("table" if spec.file is None else "file"):
        table = _table(written, spec, document)
        values, reading = _values(table, spec)
        curves = _curves(values, table.source)
    covered = min(curve.c3[0] for curve in curves), max(curve.c3[-1] for curve in curves)
    c3_range = _within(c3_range, covered, "c3_range")
    if len(curves) > 1:
        stated = dla_range if "dla_range" in spec.model_fields_set else None
        dla_range = _within(stated, (curves[0].dla, curves[-1].dla), "dla_range")
        reading = replace(
            reading, form=f"{reading.form}, for DLA {dla_range[0]:g} to {dla_range[1]:g}"
        )
    return Vehicle(spec.name, c3_range, dla_range, margin, curves), reading


def _from_library(
    path: Path,
    spec: VehicleSpec,
    margin: float,
    c3_range: tuple[float, float] | None,
    dla_range: tuple[float, float] | None,
) -> tuple[Vehicle, Reading]:
    """Read a vehicle from an EMTG launch vehicle library.

    As in EMTG, the margin is taken off the polynomial first, and then the adapter's mass.
    """
    for key in (key for key in ("sheet", "columns", "decimal") if getattr(spec, key)):
        raise StudyError(f"{path} is an EMTG library, and not a table. Remove this.", (key,))
    library = emtg.read_library(path)
    matches = [name for name in library if canonical(name) == canonical(spec.name)]
    name = spec.name if spec.name in library else next(iter(matches), None)
    if name is None and len(library) != 1:
        if "name" in spec.model_fields_set:
            raise unknown("vehicle", spec.name, library, ("name",))
        raise StudyError(
            f"{path} holds {len(library)} vehicles. Choose one with `name`: {some([*library], 50)}."
        )
    launcher = emtg.launcher(library[name := name or next(iter(library))], path)
    c3_range = _within(c3_range, launcher.c3_range, "c3_range")
    dla_range = _within(dla_range, launcher.dla_range, "dla_range")
    constant, *others = launcher.coefficients
    terms = (constant - launcher.adapter_mass / (1.0 - margin), *others)
    with np.errstate(all="ignore"):
        mass = np.polyval(terms[::-1], c3 := np.linspace(*c3_range, 1001))
        valid_count = np.cumprod(np.isfinite(mass) & (mass >= 0.0)).sum()
    if valid_count < 2:
        raise StudyError(f"{path}, line {launcher.line}: {name} lifts no mass. Correct the line.")
    if valid_count < c3.size:
        c3_range = c3_range[0], float(c3[valid_count - 1])
        note(f"{name} lifts no mass above a C3 of {c3_range[1]:.4g}, so its range ends there.")
    shown = (
        ("C3 bounds", "c3_range", q.ENERGY, "{:g} to {:g}".format(*launcher.c3_range)),
        ("DLA bounds", "dla_range", q.DEGREES, "{:g} to {:g}".format(*launcher.dla_range)),
        ("AdapterMass", "taken off the mass", "kg", launcher.adapter_mass),
        ("coefficient[0]", "mass at a C3 of 0", "kg", constant),
    )
    reading = Reading(str(path), f"EMTG launch vehicle library; {name}", shown)
    return Vehicle(spec.name, c3_range, dla_range, margin, polynomial=terms), reading


def _polynomial(written: list[Any], c3_range: tuple[float, float]) -> tuple[float, ...]:
    terms = tuple(parse_number(term, "") for term in written)
    with np.errstate(all="ignore"):
        masses = np.polyval(terms[::-1], np.linspace(*c3_range, 1001))
    if not np.all((masses >= 0) & np.isfinite(masses)):
        raise StudyError(
            "this gives a negative mass inside `c3_range`. Put the lowest power first, "
            "or narrow the range."
        )
    return terms


def _span(ends: tuple[Any, Any], unit: str) -> tuple[float, float]:
    low, high = (parse_number(end, unit) for end in ends)
    if low >= high:
        raise StudyError(f"{low:g} is not below {high:g}. Write [low, high].")
    return low, high


def _within(
    stated: tuple[float, float] | None, covered: tuple[float, float], key: str
) -> tuple[float, float]:
    """The stated range, checked to lie within the data's; or the data's if none is stated."""
    if stated and not covered[0] <= stated[0] <= stated[1] <= covered[1]:
        raise StudyError(
            f"the table covers only {covered[0]:g} to {covered[1]:g}, and is never extrapolated. "
            "Narrow the range.",
            (key,),
        )
    return stated or covered


def _classify_heading(heading: Heading) -> Heading | None:
    """Classify a heading as c3, mass or dla by its words, and split off any trailing unit."""
    if heading.name in _NAMES:
        return replace(heading, stem=_NAMES[heading.name])
    names = [name for name, words in _WORDS.items() if words.search(heading.name)]
    if not names:
        as_mass = _with_unit(replace(heading, stem=f"mass_{heading.stem}"), "mass")
        return as_mass if as_mass.unit and not heading.unit else None
    return _with_unit(heading, "mass" if "mass" in names else names[0])


def _with_unit(heading: Heading, name: str) -> Heading:
    for _, suffix in reversed(list(heading.splits())):
        loose = match_heading(replace(heading, stem=f"{name}_{suffix}"), _QUANTITIES)
        if loose and loose.name == name:
            return loose
    return replace(heading, stem=name)


def _table(written: Any, spec: VehicleSpec, document: Document) -> Table:
    def is_known(heading: Heading) -> bool:
        return _classify_heading(heading) is not None

    request = Request(is_known, "c3, mass, dla", spec.sheet, spec.columns, headless=True)
    if isinstance(written, str | os.PathLike):
        return sources.read_table(document.file(written), request)
    if hasattr(written, "items"):
        return sources.from_columns("the table", written, request)
    rows = written.tolist() if type(written) is np.ndarray else written
    if isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        widths = {len(row) for row in rows}
        if widths in ({2}, {3}):
            cells = map(list, zip(*rows, strict=True))
            return sources.from_columns(
                "the table", dict(zip(_QUANTITIES, cells, strict=False)), request
            )
    raise StudyError(
        "this is not a table. Give a file, {c3: [...], mass: [...]} or [[c3, mass], ...]."
    )


def _named_columns(table: Table, vehicle: str) -> dict[str, Column]:
    """Find the columns of C3, mass and, if present, DLA.

    A renamed column wins over an exact name such as `Mass`, and that over `Mass margin`.
    """
    if not table.headed and len(table.columns) <= len(_QUANTITIES):
        headings = (
            replace(c.heading, stem=n) for c, n in zip(table.columns, _QUANTITIES, strict=False)
        )
        return {h.name: replace(c, heading=h) for c, h in zip(table.columns, headings, strict=True)}
    classified = [(column, _classify_heading(column.heading)) for column in table.columns]
    by_name: dict[str, Column] = {}
    for name in _QUANTITIES:
        candidates = [
            (column, heading) for column, heading in classified if heading and heading.name == name
        ]
        chosen = [pair for pair in candidates if pair[0].heading.renamed]
        chosen = (
            chosen or [pair for pair in candidates if pair[0].heading.name in _NAMES] or candidates
        )
        if name == "mass" and len(chosen) != 1:
            chosen = _by_vehicle(classified, vehicle) or chosen
        if len(chosen) == 1:
            by_name[name] = replace(chosen[0][0], heading=chosen[0][1])
        elif chosen or name != "dla":
            listed = some([f"'{column.heading.text}'" for column in table.columns])
            raise StudyError(
                f"{table.source} needs one column `c3` and one `mass`, and has {listed}. Say which "
                f"is which, with `columns: {{heading: {name}}}` beside the `file`."
            )
    return by_name


def _by_vehicle(
    classified: list[tuple[Column, Heading | None]], vehicle: str
) -> list[tuple[Column, Heading]]:
    """The mass column that is headed by the vehicle's name, or the only column left unmatched."""
    rest = [column for column, heading in classified if not heading or heading.name == "mass"]
    named = [c for c in rest if canonical(vehicle) in (canonical(c.heading.text), c.heading.name)]
    if len(chosen := named or rest) != 1:
        return []
    heading = chosen[0].heading
    # The brackets of `Atlas V (551)` or `Falcon 9 (ASDS) [kg]` are partly its name.
    stated = [word for word in heading.unit.split() if units.is_unit(word)]
    if not (
        named or stated or not heading.unit or re.fullmatch(r"[0-9]+|[A-Z]\w{3,}", heading.unit)
    ):
        return []
    return [(chosen[0], replace(heading, stem="mass", unit=stated[-1] if stated else ""))]


def _values(table: Table, spec: VehicleSpec) -> tuple[dict[str, np.ndarray], Reading]:
    by_name = _named_columns(table, spec.name)
    numeric = [(column, _QUANTITIES[name].unit) for name, column in by_name.items()]
    notation, values, shown = Notation.of(table, numeric, decimal=spec.decimal), {}, []
    for name, column in by_name.items():
        quantity, heading = _QUANTITIES[name], column.heading
        with table.reading(column):
            if heading.frame not in ("", ICRF, EQUATOR):
                raise StudyError(f"this is in {heading.frame}. Give DLA on the equator.")
            values[name] = encode(quantity, columns.read_numbers(column, quantity.unit, notation))
            if name == "mass":
                _check_masses(column, values[name], notation, table.source)
        unit = quantity.unit + (
            f", from {heading.unit}" * (heading.unit not in ("", quantity.unit))
        )
        shown.append((heading.text, name, unit, values[name][0]))
    used = {column.heading.text for column in by_name.values()}
    if unused := [f"'{c.heading.text}'" for c in table.columns if c.heading.text not in used]:
        note(f"These columns of {table.source} are not used for the vehicle: {some(unused)}.")
    if not table.headed:
        _check_order(values, table.source)
    form = f"{table.form}{'' if table.headed else ', no header'}; a vehicle's mass"
    return values, Reading(table.source, form, tuple(shown))


def _check_masses(column: Column, masses: np.ndarray, notation: Notation, source: str) -> None:
    """Catch masses that were probably misread.

    No launcher is rated to the gram, so three decimals suggest a thousands separator. Few are rated
    in tens of kilograms, so such small values suggest tonnes.
    """
    in_tonnes = units.factor(column.heading.unit, "kg") > 100.0
    grouped = None if notation.stated or in_tonnes else marks.looks_grouped(column, notation.mark)
    if grouped and (notation.mark == "," or masses.min() < 100.0):
        raise StudyError(
            f"{marks.ambiguous(grouped)} If it is in tonnes, head the column mass (t)."
        )
    if masses.max() < _LIGHTEST and not column.heading.unit and is_bare(column.cells(slice(1))[0]):
        note(
            f"The vehicle of {source} lifts at most {masses.max():g} kg. If its masses are in "
            "tonnes, head their column mass (t); and write them with no thousands marks."
        )


def _check_order(values: Mapping[str, np.ndarray], source: str) -> None:
    """Check from their magnitudes that the columns of a table with no header are C3, mass, DLA."""
    c3, mass = values["c3"], values["mass"]
    a_grid = "dla" not in values or np.unique(c3).size < c3.size
    if np.abs(c3).max() > min(_HIGHEST_C3, mass.max()) or not a_grid:
        raise StudyError(
            f"{source} has no header, and its columns do not look like C3, then kg, then DLA. Head "
            "them, or name them with `columns: [c3, mass]`; and leave out thousands marks."
        )


def _curves(values: Mapping[str, np.ndarray], source: str) -> tuple[Curve, ...]:
    """Group the rows into one curve of mass against C3 for each DLA."""
    dla = values.get("dla", np.zeros_like(values["c3"]))
    distinct = np.unique(dla)
    if "dla" in values and (distinct.size == 1 or _is_one_curve(values["c3"], dla)):
        note(
            f"The DLA column of {source} is not used, since it does not give a curve for each of "
            "several DLAs. To limit the vehicle's DLA, give `dla_range`."
        )
        dla, distinct = np.zeros_like(dla), np.zeros(1)
    curves = []
    for declination in distinct.tolist():
        rows = dla == declination
        c3, order = np.unique(values["c3"][rows], return_index=True)
        if c3.size < max(2, rows.sum()):
            where = f" at DLA {declination:g}" * (distinct.size > 1)
            raise StudyError(
                f"{source} needs two or more rows{where}, each with its own C3. Correct it."
            )
        mass = values["mass"][rows][order]
        curves.append(Curve(declination, tuple(c3.tolist()), tuple(mass.tolist())))
    return tuple(curves)


def _is_one_curve(c3: np.ndarray, dla: np.ndarray) -> bool:
    """Whether the rows form a single curve in C3, which the DLA column merely annotates."""
    monotonic = np.all(np.diff(c3) > 0) or np.all(np.diff(c3) < 0)
    lone = np.unique(dla, return_counts=True)[1].min() == 1 and np.unique(c3).size == c3.size
    return bool(monotonic or lone)

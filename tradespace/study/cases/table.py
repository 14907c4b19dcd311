"""A table of cases: inputs that vary together, and the labels that come with them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.errors import StudyError, note, shorten
from tradespace.models.declaration import Quantity, Setting
from tradespace.models.quantities import B_PLANE_TARGET
from tradespace.reading.tables import columns, sources
from tradespace.reading.tables.columns import Notation
from tradespace.reading.tables.headings import EQUATOR, ICRF, Heading
from tradespace.reading.tables.sources import Request
from tradespace.reading.tables.table import Column, Reading, Table
from tradespace.reading.text import canonical
from tradespace.reading.values.dates import date_place
from tradespace.reading.values.units import factor
from tradespace.study.axes.grid import Grid
from tradespace.study.axes.ranges import check_length
from tradespace.study.axes.values import NUMERIC, parse_array, parse_value
from tradespace.study.cases.matching import day_of_departure, match_columns, match_heading
from tradespace.study.cases.redundancy import ParsedColumn, Redundancy
from tradespace.study.environment.bodies import read_body
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.spec import BodySpec, StudySpec, TableSpec, validated

_LABEL = "the label "
_RESERVED = ("case", "status", "feasible", "feasible_fraction")
_IN_THE_FRAME = ("rla", "dla", "v_inf_x", "v_inf_y", "v_inf_z")
_ON_THE_EQUATOR = ("inclination", "raan", "periapsis_declination", "b_plane_angle")


class Cases:
    """Reads a study's `cases` table into its grid. A `body` column also changes `setting`."""

    def __init__(self, spec: StudySpec, document: Document, grid: Grid, setting: Setting) -> None:
        self.setting, self.labels_note = setting, ""
        self._redundancies: list[Redundancy] = []
        self._integrated = "integrated" in str(spec.inputs.get("dynamics")).lower()
        self._spec, self._grid = spec, grid
        self._model = grid.model if self._integrated else grid.model.on_conics
        self._options, self._table = self._load(spec.cases, document)
        check_length(len(self._table.rows))
        grid.sizes["case"] = len(self._table.rows)
        grid.add_coordinate("case", ("case",), np.arange(grid.sizes["case"]), {"long_name": "case"})
        self._read()

    def settle(self, setting: Setting) -> list[str]:
        """Choose among redundant columns, and return the names of those left out.

        This must wait until all the study's inputs are on the grid.
        """
        left_out = [
            name
            for redundancy in self._redundancies
            for name in redundancy.settle(self._grid, setting)
        ]
        self._grid.sort_coordinates(self._order)
        return left_out

    def _load(self, written: Any, document: Document) -> tuple[TableSpec, Table]:
        known = self._model.input_by_name

        def is_known(heading: Heading) -> bool:
            name = heading.name.removeprefix("arrival_")
            return name in known or heading.name in known or bool(match_heading(heading, known))

        request = Request(is_known, ", ".join(known))
        written = {"file": written} if isinstance(written, str | os.PathLike) else written
        if isinstance(written, Mapping) and isinstance(written.get("file"), str | os.PathLike):
            options = validated(TableSpec, written)
            request = replace(request, sheet=options.sheet, columns=options.columns)
            return options, sources.read_table(document.file(options.file), request)
        if not hasattr(written, "items"):
            raise StudyError(
                f"{shorten(written)} is not a table. Name a CSV, workbook or Parquet file."
            )
        return TableSpec(), sources.from_columns("the cases", written, request)

    def _read(self) -> None:
        """Match and parse every column, and record how each was read for `tradespace check`."""
        table, known = self._table, self._model.input_by_name
        matched, from_arrival = match_columns(
            table, self._model, self._spec.inputs, self._arriving()
        )
        taken = {*self._spec.inputs, *(heading.name for heading in matched.values())}
        # Beside the inputs that it would replace, a column of B·T or B·R is only a label.
        target = set(B_PLANE_TARGET.split())
        rules = (rule for rule in self._model.rules if target <= set(rule.names))
        if any(name in taken - target for rule in rules for name in rule.names):
            matched = {k: heading for k, heading in matched.items() if heading.name not in target}
        matched |= (departures := day_of_departure(table, self._model, taken))
        if not matched:
            raise StudyError(f"no column of {table.source} is an input. Use: {', '.join(known)}.")
        inputs = {k: replace(table.columns[k], heading=heading) for k, heading in matched.items()}
        # The copy shares the original's cached cells, so that they are not read twice.
        for index, column in inputs.items():
            vars(column).update(vars(table.columns[index]) | {"heading": column.heading})
        kinds = [(column, known[column.heading.name]) for column in inputs.values()]
        self._notation = Notation.of(
            table,
            [(column, quantity.unit) for column, quantity in kinds if quantity.kind in NUMERIC],
            [column for column, quantity in kinds if quantity.kind == "date"],
            self._options.decimal,
            self._options.dates,
        )
        shown = self._read_bodies()
        if from_arrival:
            self._check_arrival_frame(named=bool(shown))
        # Targets come first, since an altitude may be in their radii.
        order = sorted(inputs, key=lambda index: known[inputs[index].heading.name].kind != "target")
        values: dict[str, ParsedColumn] = {}
        for index in order:
            column = inputs[index]
            with table.reading(column):
                parsed = self._parse_column(column, known[name := column.heading.name])
                if index in departures:
                    parsed = replace(parsed, labels=_days_of(parsed.labels))
                values[name] = values[name].more_precise(parsed) if name in values else parsed
            shown[index] = column.heading.text, name, self._unit_of(column), parsed.labels[0]
        self._add_inputs(values)
        shown |= self._add_labels([k for k in range(len(table.columns)) if k not in shown])
        self._order = ["case", *(shown[k][1].removeprefix(_LABEL) for k in sorted(shown))]
        self._grid.sort_coordinates(self._order)
        form = f"{table.form}; {len(table.rows):,} cases"
        form += "; decimal comma" * (self._notation.mark == ",")
        self.reading = Reading(table.source, form, tuple(shown[k] for k in sorted(shown)))

    def _arriving(self) -> bool | None:
        """Whether the study is of an arrival, or None if `leg` varies between cells."""
        if "leg" not in self._model.input_by_name:
            return self._model.arrives
        written = self._spec.inputs.get("leg", "departure")
        legs = list(written) if isinstance(written, list | tuple | np.ndarray) else [written]
        for column in self._table.columns:
            legs = list(column.distinct[0]) if column.heading.name == "leg" else legs
        arriving = {canonical(str(leg)) == "arrival" for leg in legs}
        return arriving.pop() if len(arriving) == 1 else None

    def _check_arrival_frame(self, named: bool) -> None:
        taken = f"This study takes the arrival asymptote from {self._table.source}"
        if self._spec.body is None and not named:
            raise StudyError(f"{taken}, but does not say where it arrives. Add `body`.")
        if self.setting.frame == "icrf" and self.setting.body.name != "earth":
            raise StudyError(f"{taken}, which is on the body's own equator. Remove `frame: icrf`.")
        note(f"{taken}, and not the launch's.")

    def _read_bodies(self) -> dict[int, tuple[str, str, str, Any]]:
        """Read the `body` column, if any, and return its `Reading` entry by column index."""
        table = self._table
        indices = [
            k for k, c in enumerate(table.columns) if c.heading.name in ("body", "central_body")
        ]
        if not indices or self._model.default_body == "sun":
            return {}
        column, given = table.columns[indices[0]], self._spec.body
        if isinstance(given, list):
            raise StudyError(
                f"{table.source} names each case's body, and `body` is a list. Keep one."
            )
        bodies: dict[str, Body] = {}

        def name_of(cell: Any) -> str:
            name = canonical(str(cell))
            if name not in bodies:
                is_study_body = given is not None and name == self.setting.body.name
                bodies[name] = (
                    self.setting.body if is_study_body else read_body(BodySpec(name=name), name)
                )
            return name

        with table.reading(column):
            labels = columns.read_each(column, name_of)
            # Beside the column, `body` can only define or override one of its bodies.
            only_names = given is not None and self.setting.body in BODIES.values()
            if given and (self.setting.body.name not in bodies or (only_names and len(bodies) > 1)):
                raise StudyError(
                    f"this names {' and '.join(bodies)}, and the study's `body` is "
                    f"{self.setting.body.name}. Remove one of the two."
                )
        several = tuple(bodies.values())
        self.setting = replace(self.setting, body=several[0], bodies=several * (len(several) > 1))
        self._grid.add_bodies(several, labels)
        return {indices[0]: (column.heading.text, "body", "", labels[0])}

    def _parse_column(self, column: Column, quantity: Quantity) -> ParsedColumn:
        """Parse an input's column into the quantity's unit."""
        notation, radii = self._notation, self._grid.radii
        self._check_frame(column.heading)
        if quantity.kind == "date":
            labels = columns.read_dates(column, notation.style_of(column))
            return ParsedColumn(column, labels, lambda: _date_resolution(column, labels))
        if quantity.kind in NUMERIC:
            labels = columns.read_numbers(column, quantity.unit, notation, radii)
            scale = factor(column.heading.unit, quantity.unit, radii)
            return ParsedColumn(
                column, labels, lambda: columns.last_places(column, scale, notation)
            )
        if quantity.kind == "target":
            labels = columns.read_each(column, lambda cell: self._grid.roster.register(str(cell)))
        elif quantity.kind == "flag":
            labels = parse_array(quantity, columns.read_each(column, str))
        else:
            labels = columns.read_each(column, lambda cell: parse_value(quantity, cell))
        return ParsedColumn(column, labels, lambda: np.zeros(labels.shape))

    def _unit_of(self, column: Column) -> str:
        heading, quantity = column.heading, self._model.input_by_name[column.heading.name]
        if quantity.kind == "date":
            return str(self._notation.style_of(column)).replace("TDB", quantity.time_scale)
        converted = heading.unit and heading.unit != quantity.unit
        unit = f"{quantity.unit}, from {heading.unit}" if converted else quantity.unit
        return f"{unit}, in {heading.frame}" if heading.frame else unit

    def _check_frame(self, heading: Heading) -> None:
        """Refuse a heading that names a frame other than the one that the study uses for it."""
        if not heading.frame or heading.name not in (*_IN_THE_FRAME, *_ON_THE_EQUATOR):
            return
        setting, rotated = self.setting, heading.name in _IN_THE_FRAME
        for body in setting.bodies or (setting.body,):
            icrf = setting.frame == "icrf"
            is_eme2000 = body.name == "earth" and not body.pole and not (icrf and setting.epoch)
            in_icrf = rotated and (icrf or body.pole is not None)
            if heading.frame in ({ICRF, EQUATOR} if is_eme2000 else {ICRF if in_icrf else EQUATOR}):
                continue
            taken = "ICRF" if in_icrf else f"the equator of {body.name}"
            fix = "Rotate the values to that."
            if rotated and heading.frame in (ICRF, EQUATOR):
                fix = f"{'Remove' if icrf else 'Add'} `frame: icrf`."
            raise StudyError(
                f"this is in {heading.frame}, but the study's frame for {heading.name} is "
                f"{taken}. {fix}"
            )

    def _add_inputs(self, values: dict[str, ParsedColumn]) -> None:
        """Add the parsed columns to the grid. A redundant column is only range-checked for now."""
        surplus: set[str] = set()
        for rule in self._model.rules:
            if redundancy := Redundancy.among(rule, values, self._spec.inputs, self._table):
                self._redundancies.append(redundancy)
                surplus |= redundancy.surplus
        for name, parsed in values.items():
            with self._table.reading(parsed.column):
                if name in surplus:
                    self._grid.encoded(self._model.input_by_name[name], parsed.labels)
                else:
                    self._grid.add_labelled(self._grid.quantity(name), ("case",), parsed.labels)

    def _add_labels(self, indices: Sequence[int]) -> dict[int, tuple[str, str, str, Any]]:
        """Add the columns that are not inputs as coordinates along `case`."""
        shown, carried = {}, []
        for index in indices:
            column = self._table.columns[index]
            with self._table.reading(column):
                name, text = self._label_name(column.heading), column.heading.text
                if name.lower() in map(str.lower, self._grid.labels()):
                    raise StudyError("an earlier column has the same name. Keep one.")
                labels = columns.read_labels(column, self._notation)
                if column.heading.name == "frame":
                    self._check_frame_column(labels)
            self._grid.add_coordinate(name, ("case",), labels, {"long_name": name})
            carried.append(f"'{text}'" + (f" (as {name})" if name != text else ""))
            shown[index] = text, _LABEL + name, "", labels[0]
        if carried:
            self.labels_note = (
                f"These columns of {self._table.source} are not inputs of {self._model.name}, and "
                f"are carried as labels: {', '.join(carried)}."
            )
            note(self.labels_note)
        return shown

    def _check_frame_column(self, labels: np.ndarray) -> None:
        for written in set(map(str, labels)) if "rla" in self._model.input_by_name else ():
            self._check_frame(Heading("", "rla").qualified(written))

    def _label_name(self, heading: Heading) -> str:
        """The coordinate name of a label column, prefixed with `case_` if the name is reserved."""
        text = heading.stem if heading.renamed else heading.text
        name = canonical(text)
        if name == "case":
            return "case_label"
        written = (*self._spec.inputs, *(column.heading.name for column in self._table.columns))
        burns = any(key.startswith("deep_space_burns") for key in written)
        integrated_only = () if self._integrated else self._model.integrated_defaults
        recent = (
            self._model.quantities.keys() - integrated_only if burns or self._integrated else ()
        )
        names = {*self._model.reserved, *recent}
        taken = (*_RESERVED, *names, *["at_edge"] * bool(self._spec.reduce))
        return f"case_{name}" if name in taken else text


def _days_of(departures: np.ndarray) -> np.ndarray:
    days = departures.astype("datetime64[D]").astype(departures.dtype)
    if np.any(departures - days > np.timedelta64(70, "s")):
        note("Each departure gives its date as the `day`, and its time of day is not used.")
    return days


def _date_resolution(column: Column, labels: np.ndarray) -> np.ndarray:
    """The resolution of each date, in seconds.

    Text and numbers have that of their last digit. Date objects are good to a day if they are all
    at midnight, and otherwise to a second.
    """
    if all(isinstance(cell, str | int | float) for cell in column.distinct[0]):
        return columns.read_each(column, lambda cell: date_place(columns.date_cell(cell)), float)
    at_midnight = not np.any((to_seconds(labels) + SECONDS_PER_DAY / 2) % SECONDS_PER_DAY)
    return np.full(labels.shape, SECONDS_PER_DAY if at_midnight else 1.0)

"""Maps a study's `navigation` to inputs of its model, such as `correction_1`, and back."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.errors import Key, StudyError, at, note
from tradespace.models.declaration import Navigation
from tradespace.models.navigated import records
from tradespace.models.navigated.records import COVARIANCE, LIMIT, SECTIONS
from tradespace.reading import covariance
from tradespace.reading.covariance import Icm
from tradespace.reading.tables.headings import parse_heading
from tradespace.reading.tables.table import Reading
from tradespace.reading.text import canonical
from tradespace.study.axes.grid import Grid
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.files import names_a_column
from tradespace.study.syntax.spec import InjectionSpec, NavigationSpec, StudySpec

_SAME_TIME = 1.0  # seconds


@dataclass
class NavigationReader:
    """Reads `navigation`: first into the study's inputs, and then any covariance of each case."""

    written: NavigationSpec
    document: Document
    readings: list[Reading] = field(default_factory=list)
    _centres: set[int] = field(default_factory=set)

    def spread(self, spec: StudySpec) -> tuple[StudySpec, Navigation]:
        """Return the study with navigation's numbers among its inputs, and navigation's form."""
        written, injection = self.written, self.written.injection
        with at("navigation"):
            if spec.sequences is not None:
                raise StudyError(
                    "`navigation` cannot be combined with `sequences`, since each sequence needs "
                    "its own corrections. Print a tour with `tradespace study`, and add it there."
                )
            if not 1 <= len(written.corrections) <= records.MAX_CORRECTIONS:
                raise StudyError(
                    f"list 1 to {records.MAX_CORRECTIONS} corrections.", ("corrections",)
                )
        frame: str | None = injection.frame
        values = {LIMIT: written.max_impact_probability}
        for section, keys in SECTIONS.items():
            values |= {f"{section}_{k}": getattr(getattr(written, section), k, None) for k in keys}
        with at("navigation", "injection"):
            if column_of_files(spec):
                frame = frame or "rtn"
            elif injection.covariance is not None:
                frame, entries = self._entries(injection.covariance)
                values |= entries
        navigation = Navigation(len(written.corrections), frame)
        values |= zip(records.correction_names(navigation), written.corrections, strict=True)
        names = records.inputs_of(navigation)
        for name in names.keys() & spec.inputs.keys():
            raise StudyError("give this under `navigation`.", ("inputs", name))
        stated = {name: values[name] for name in names if values.get(name) is not None}
        columns = {v: name for name, v in stated.items() if names_a_column(v, spec.cases)}
        inputs = spec.inputs | {n: v for n, v in stated.items() if n not in columns.values()}
        return spec.model_copy(
            update={"inputs": inputs, "cases": _renamed(spec.cases, columns)}
        ), navigation

    def add_covariances(self, spec: StudySpec, grid: Grid, navigation: Navigation) -> None:
        """Add the covariance of each case to a grid that has the cases, if they name files."""
        if (column := column_of_files(spec)) is None:
            return
        written = self.written.injection.covariance
        copies = written.get("copies", {}) if isinstance(written, Mapping) else {}
        with at("navigation", "injection"):
            labels = {canonical(name): values for name, values in grid.labels().items()}
            if (files := labels.get(canonical(column))) is None:
                raise StudyError(
                    f"{column} is not a column of `cases`. For a file, write ./{column}.",
                    ("covariance",),
                )
            read = {
                name: self._entries(copies.get(name, str(name))) for name in dict.fromkeys(files)
            }
            if any(frame != navigation.frame for frame, _ in read.values()):
                raise StudyError("these covariances need one frame. Give it as `frame`.")
            for name in dict.fromkeys(name for _, entries in read.values() for name in entries):
                values = np.array([read[each][1].get(name, 0.0) for each in files])
                grid.add_labelled(grid.quantity(name), ("case",), values)

    def _entries(self, source: Any) -> tuple[str, dict[str, float]]:
        """Read one covariance. Returns its frame, and its entries and any time by input."""
        injection = self.written.injection
        with at("covariance"):
            is_file = isinstance(source, str | os.PathLike)
            icm = (
                covariance.from_file(self.document.file(source))
                if is_file
                else covariance.from_lists(source)
            )
        if icm.frame and injection.frame not in (None, icm.frame):
            raise StudyError(f"{source} is in {icm.frame}. Remove this.", ("frame",))
        if (frame := icm.frame or injection.frame) is None:
            raise StudyError(
                "the covariance's frame is not given. Add `frame: rtn` or `frame: icrf`."
            )
        matrix, timing = icm.matrix, {}
        if icm.state is not None and icm.centre is not None:
            self._centres.add(icm.centre)
            frame, matrix, timing = "rtn", _in_rtn(icm), _time_of(icm, injection, source)
        if is_file:
            sigmas = zip(
                ("x", "y", "z", "vx", "vy", "vz"), np.sqrt(np.abs(np.diag(matrix))), strict=True
            )
            rows = tuple(
                (f"σ {n}", f"{frame} covariance", "km/s" if "v" in n else "km", s)
                for n, s in sigmas
            )
            self.readings.append(
                Reading(str(source), f"{icm.form}; the injection covariance", rows)
            )
        return frame, dict(
            zip(COVARIANCE, matrix[np.tril_indices(6)].tolist(), strict=True)
        ) | timing

    def check_centres(self, grid: Grid) -> None:
        """Refuse an OPM whose state is not about the origin."""
        origins = {
            grid.roster.by_name[name].body.naif
            for name in (["earth"] if grid.model.route else grid.names("origin"))
        }
        if self._centres and len(self._centres | origins) > 1:
            raise StudyError(
                "this OPM's state is not about the origin. Give the launcher's injection state.",
                ("navigation", "injection", "covariance"),
            )


def column_of_files(spec: StudySpec) -> str | None:
    """The column of the cases that names each one's covariance file, if there is one.

    A job's frozen study writes it as {column, copies}, with the name of each file's copy.
    """
    written = spec.navigation.injection.covariance if spec.navigation else None
    written = written.get("column") if isinstance(written, Mapping) else written
    return written if names_a_column(written, spec.cases) else None


def _in_rtn(icm: Icm) -> np.ndarray:
    """An OPM's covariance in its own state's RTN axes, in which it also suits nearby launches."""
    assert icm.state is not None
    if icm.frame == "rtn":
        return icm.matrix
    r, v = icm.state.reshape(2, 3)
    radial, normal = (each / np.linalg.norm(each) for each in (r, np.cross(r, v)))
    rotation = np.kron(np.eye(2), [radial, np.cross(normal, radial), normal])
    return rotation @ icm.matrix @ rotation.T


def _time_of(icm: Icm, injection: InjectionSpec, source: Any) -> dict[str, float]:
    """The input `injection_after`, if the study leaves it to an OPM's time from periapsis."""
    assert icm.state is not None
    body = next((body for body in BODIES.values() if body.naif == icm.centre), None)
    if injection.after is not None or body is None or body.name == "sun":
        return {}
    seconds = _seconds_from_periapsis(body.mu, *icm.state.reshape(2, 3))
    if not seconds > -_SAME_TIME:
        raise StudyError(f"the state of {source} is before its periapsis. Give `after`.")
    if seconds < _SAME_TIME:
        return {}
    note(
        f"The state of {source} is {seconds:,.0f} s past its periapsis, which is taken as `after`."
    )
    return {"injection_after": round(seconds, 3)}


def _seconds_from_periapsis(mu: float, r: np.ndarray, v: np.ndarray) -> float:
    radius, radial = np.linalg.norm(r), r @ v / np.sqrt(mu)
    alpha = 2.0 / radius - v @ v / mu
    e = np.sqrt(1.0 - alpha * np.square(np.cross(r, v)).sum() / mu)
    root = np.sqrt(abs(alpha))
    anomaly = (
        np.arctan2(radial * root, 1.0 - alpha * radius)
        if alpha > 0.0
        else np.arcsinh(radial * root / e)
    )
    return float((anomaly / root - radial) / (alpha * np.sqrt(mu)))


def _renamed(cases: Any, columns: Mapping[str, str]) -> Any:
    """A study's `cases`, with some columns renamed to the inputs that they give."""
    if not columns:
        return cases
    cases = {"file": cases} if isinstance(cases, str | os.PathLike) else cases
    if isinstance(cases, Mapping) and isinstance(cases.get("file"), str | os.PathLike):
        given = cases.get("columns") or {}
        if isinstance(given, Mapping):
            return {**cases, "columns": {**given, **columns}}
        return {**cases, "columns": [columns.get(name, name) for name in given]}
    stems = {parse_heading(str(heading)).stem: heading for heading in cases}
    for name in columns.keys() - stems.keys():
        raise StudyError(
            f"{name} is not a number, or a column of `cases`. Give one.", ("inputs", columns[name])
        )
    headings = {stems[old]: str(stems[old]).replace(old, new, 1) for old, new in columns.items()}
    return {headings.get(heading, heading): cells for heading, cells in cases.items()}


def place_of(name: str) -> Key | None:
    """The place under `navigation` of one of its inputs, or None for any other input."""
    section, _, key = name.partition("_")
    if key in SECTIONS.get(section, ()):
        return section, key
    if section == "correction" and key.isdecimal():
        return "corrections", int(key) - 1
    return (
        ("injection", "covariance") if name in COVARIANCE else (LIMIT,) if name == LIMIT else None
    )


def as_written(key: Key, document: object) -> Key:
    """Translate an error's key from one of navigation's inputs to its place in the study."""
    if not (isinstance(document, dict) and document.get("navigation") and key[:1] == ("inputs",)):
        return key
    place = (
        place_of(str(key[1])) if len(key) > 1 and key[1] not in document.get("inputs", ()) else None
    )
    return ("navigation", *place, *key[2:]) if place else key


def section_of(
    navigation: Navigation, inputs: Mapping[str, Any], columns: Collection[str]
) -> dict[str, Any]:
    """Write `navigation` from its inputs' values. Those among `columns` come from the cases."""
    section: dict[str, Any] = {"injection": {}, "corrections": []}
    for name in records.inputs_of(navigation):
        place, value = place_of(name), inputs.get(name, name if name in columns else None)
        if place is None or value is None or name in COVARIANCE:
            continue
        if place[0] == "corrections":
            section["corrections"].append(value)
        else:
            (section.setdefault(str(place[0]), {}) if len(place) > 1 else section)[
                str(place[-1])
            ] = value
    if COVARIANCE.keys() <= inputs.keys():
        entries = iter(map(inputs.__getitem__, COVARIANCE))
        section["injection"]["covariance"] = [
            [next(entries) for _ in range(k + 1)] for k in range(6)
        ]
    section["injection"] |= {"frame": navigation.frame} if navigation.frame else {}
    return section

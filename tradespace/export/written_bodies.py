"""Converts a record's bodies and ephemeris back into the syntax of a study file.

The record holds only a hash of each file, so anything from a file needs the original study.
"""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from tradespace.analysis.cell import NEEDS_STUDY
from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.epochs import date_text, to_dates
from tradespace.bodies.spk import DE440
from tradespace.bodies.targets import BUILT_IN, Target
from tradespace.errors import StudyError
from tradespace.models.declaration import Model
from tradespace.study.environment.bodies import constants
from tradespace.study.environment.setting import setting_in
from tradespace.study.environment.targets import TargetRegistry
from tradespace.study.recorded import is_built_in
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.files import file_slots, target_files

_UNITS = {"mu": "km^3/s^2", "radius": "km", "j2_radius": "km", "rotation_rate": "deg/d"}
_ELEMENTS = {"e": "e", "i": "inclination", "node": "raan", "peri": "argp"}


def _changed(fields: Mapping[str, Any], known: Mapping[str, Body]) -> dict[str, Any]:
    """A recorded body's name, with the constants that differ from the built-in ones."""
    built_in = constants(known[fields["name"]]) if fields["name"] in known else {}
    changed = (key for key in ("pole", "j2", *_UNITS) if fields.get(key) != built_in.get(key))
    return {"name": fields["name"]} | {
        key: f"{fields[key]!r} {_UNITS[key]}" if key in _UNITS else fields[key] for key in changed
    }


def _briefly(written: dict[str, Any]) -> Any:
    return written if len(written) > 1 else written["name"]


class BodyWriter:
    """Writes a record's bodies as study entries.

    `source` is the original study, if it was given.
    """

    def __init__(self, record: Mapping[str, Any], source: Document | None) -> None:
        self._record, self._source = record, source

    def source_data(self) -> dict[str, Any]:
        """The original study's data with absolute paths, so that it runs from any folder."""
        if self._source is None:
            raise StudyError(NEEDS_STUDY)
        data = copy.deepcopy(self._source.data)
        for holder, key in file_slots(data):
            holder[key] = str(self._source.file(holder[key]).resolve())
        return data

    def centre(self, model: Model, chosen: object) -> Any:
        """The study's `body` entry, or None if that is the default or a column of the cases."""
        record = self._record
        recorded = (
            record["bodies"] if "bodies" in record else {record["body"]["name"]: record["body"]}
        )
        entries = {name: _briefly(_changed(fields, BODIES)) for name, fields in recorded.items()}
        if chosen is None and "body" in record.get("cases", ()):
            return None
        if chosen is None and "body" in record.get("axes", ()):
            return list(entries.values())
        entry = entries[chosen] if len(entries) > 1 else next(iter(entries.values()))
        return None if entry == model.default_body else entry

    def ephemeris(self) -> Any:
        return (
            None
            if self._record.get("ephemeris", DE440) == DE440
            else self.source_data()["ephemeris"]
        )

    def expand_targets(self, model: Model, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Replace each target's name by its full entry, where the name alone is not enough."""
        expanded = dict(inputs)
        for name, value in inputs.items():
            if name in model.input_by_name and model.input_by_name[name].kind == "target":
                expanded[name] = (
                    list(map(self.target, value)) if isinstance(value, list) else self.target(value)
                )
        return expanded

    def target(self, name: str) -> Any:
        """A target's study entry: its file, its elements, or its name with any overrides."""
        if self._source is not None and name in self._from_files:
            return self._from_files[name]
        fields = self._record["targets"].get(name, {})
        if "e" in fields:
            orbit = {"q": f"{fields['periapsis_radius']!r} km"}
            orbit |= {key: fields[field] for key, field in _ELEMENTS.items()}
            orbit |= {} if self._record["body"]["name"] == "sun" else {"frame": "ecliptic"}
            return (
                _changed(fields, {})
                | orbit
                | {"tp": date_text(to_dates(fields["periapsis_epoch"]))}
            )
        if not is_built_in(name, fields):
            raise StudyError(NEEDS_STUDY)
        return _briefly(_changed(fields, BUILT_IN))

    @cached_property
    def _from_files(self) -> dict[str, Any]:
        """The `{file: ...}` entry of each target that came from a file, by name.

        A target in a file of several is picked by its NAIF id, or else by its name.
        """
        roster, entries = TargetRegistry(Document({}), setting_in(self._record).body, (DE440,)), {}
        for entry in target_files(self.source_data()):
            targets = roster.expand(entry)
            if isinstance(targets, Target):
                entries[targets.body.name] = entry
                continue
            rest = {key: value for key, value in entry.items() if key not in ("name", "id")}
            for target in targets:
                naif = getattr(target.motion, "naif", None)
                entries[target.body.name] = rest | (
                    {"id": naif} if naif else {"name": target.body.name}
                )
        return entries

"""Read CCSDS 502.0 ephemeris (OEM) and state (OPM) messages, in keyword-value notation or XML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import to_seconds
from tradespace.bodies.frames import ecliptic_to_icrf
from tradespace.bodies.targets import PLANETS
from tradespace.errors import StudyError, shorten
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit, States
from tradespace.reading.tables.table import Reading
from tradespace.reading.text import canonical
from tradespace.reading.values.dates import DateStyle, parse_date
from tradespace.reading.values.numbers import PLAIN, to_float

_VERSION = re.compile(r"""(?m)(?:^\s*|\bid=["'])CCSDS_([A-Z]{3})_VERS\b""")
_LEAF = re.compile(r"<(?:\w+:)?([A-Z_]+)(?:\s+units=[\"']([^\"'<>]*)[\"'])?\s*>([^<>]*)</")
_STATE = dict.fromkeys(("X", "Y", "Z"), "km") | dict.fromkeys(("X_DOT", "Y_DOT", "Z_DOT"), "km/s")
# EME2000 is within 0.02″ of ICRF, and SPICE treats them as one frame.
ICRF_FRAMES = ("ICRF", "ICRF2", "ICRF3", "EME2000", "GCRF", "J2000")
_FRAMES = (*ICRF_FRAMES, "ECLIPJ2000")
_SCALES = ("TDB", "TT", "UTC", "TAI", "GPS")
_CENTRES = {name: body.naif for name, body in (BODIES | PLANETS).items()} | {
    **dict.fromkeys(("ssb", "solar_system_barycenter"), 0),
    **dict.fromkeys(("emb", "earth_barycenter"), 3),
}


@dataclass
class _Segment:
    """A segment of a message: its keywords, and its states as text.

    Each row holds its location in the file, an epoch and six values.
    """

    metadata: dict[str, str] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)

    def _one_of(self, keyword: str, choices: tuple[str, ...]) -> str:
        if (value := self.metadata.get(keyword, "not given").upper()) not in choices:
            raise StudyError(
                f"its {keyword} is {shorten(value)}. Export it in {' or '.join(choices)}."
            )
        return value

    def states(self) -> States:
        """Validate the segment, and convert the states in its usable interval to ICRF and TDB."""
        centre = canonical(self.metadata.get("CENTER_NAME", "")).replace("centre", "center")
        if (naif := _CENTRES.get(centre)) is None:
            raise StudyError(f"its CENTER_NAME, {shorten(centre)}, is not a known body. Use SUN.")
        frame = self._one_of("REF_FRAME", _FRAMES)
        style = DateStyle(scale=self._one_of("TIME_SYSTEM", _SCALES).lower())
        for place, *cells in self.rows:
            if len(cells) != 7 or not all(map(PLAIN.fullmatch, cells[1:])):
                raise StudyError(f"{place} is not an epoch and six values. Export it again.")

        def seconds(date: str) -> float:
            # In CCSDS a final Z is only a terminator, and does not imply UTC.
            return float(to_seconds(parse_date(date.removesuffix("Z"), style)))

        epochs = np.array([seconds(row[1]) for row in self.rows])
        rows = np.array([list(map(to_float, row[2:])) for row in self.rows]).reshape(-1, 6)
        if np.any(np.diff(epochs) <= 0.0) or not np.all(np.abs(rows) < np.repeat((1e14, 1e4), 3)):
            raise StudyError(
                "its epochs do not increase, or its values are not in km. Export it again."
            )
        first, last = (self.metadata.get(f"USEABLE_{end}_TIME") for end in ("START", "STOP"))
        used = (epochs >= (seconds(first) if first else -np.inf)) & (
            epochs <= (seconds(last) if last else np.inf)
        )
        if not used.any():
            raise StudyError("a segment has no usable state. Export it again.")
        rows = ecliptic_to_icrf(rows) if frame == "ECLIPJ2000" else rows
        return States(epochs[used], rows[used], naif)


def message_kind(text: str) -> str | None:
    """The type of a CCSDS message, such as "OEM", or None if the text is not one."""
    return match[1] if (match := _VERSION.search(text[:5000])) else None


def read_catalogue(text: str, path: Path) -> Catalogue:
    if (kind := message_kind(text)) not in ("OEM", "OPM"):
        raise StudyError(f"{path} is a CCSDS {kind}, which is not read. Give an OEM or an OPM.")
    segments = _segments(text, path)
    objects: dict[str, list[_Segment]] = {}
    for segment in segments:
        objects.setdefault(segment.metadata.get("OBJECT_NAME") or "spacecraft", []).append(segment)
    if not segments or not all(segment.rows for segment in segments):
        raise StudyError(f"{path} is a CCSDS {kind} that lacks its states. Export it again.")

    def describe(entry: Entry) -> Reading:
        object_segments = objects[entry.name]
        metadata, (_, *cells) = object_segments[0].metadata, object_segments[0].rows[0]
        count = sum(len(segment.rows) for segment in object_segments)
        form = f"CCSDS {kind}, {metadata['REF_FRAME']}, about {metadata['CENTER_NAME']}; "
        form += f"{count:,} states, followed" if count > 1 else "one state, as a fixed conic"
        units = {"EPOCH": metadata["TIME_SYSTEM"]} | _STATE
        shown = ((key, key.lower(), units[key], v) for key, v in zip(units, cells, strict=True))
        return Reading(str(path), form, tuple(shown))

    entries = [
        Entry(
            name,
            f"CCSDS {kind}",
            partial(_read, object_segments),
            (object_segments[0].metadata.get("OBJECT_ID", name),),
        )
        for name, object_segments in objects.items()
    ]
    return Catalogue(entries, describe)


def read_opm(text: str, path: Path) -> tuple[dict[str, str], States]:
    """An OPM's keywords, each with any unit in brackets after its value, and its one state."""
    segments = _segments(text, path)
    if message_kind(text) != "OPM" or [len(segment.rows) for segment in segments] != [1]:
        raise StudyError(f"{path} is not an OPM with one state. Give that, or a table.")
    units = {keyword: f" [{unit}]" for _, keyword, _, unit in _keywords(text) if unit}
    keywords = {name: value + units.get(name, "") for name, value in segments[0].metadata.items()}
    return keywords, segments[0].states()


def _read(segments: list[_Segment], sun_mu: float) -> Orbit:
    if any("MAN_EPOCH_IGNITION" in segment.metadata for segment in segments):
        raise StudyError(
            "it has manoeuvres, which a fixed conic would ignore. Give its trajectory as an OEM."
        )
    return Orbit([segment.states() for segment in segments])


def _segments(text: str, path: Path) -> list[_Segment]:
    segments: list[_Segment] = []
    for place, keyword, value, unit in _keywords(text):
        if not segments and keyword != "OBJECT_NAME" and keyword not in ("META_START", ""):
            continue
        if not segments or (keyword in ("OBJECT_NAME", "META_START") and segments[-1].rows):
            segments.append(_Segment())
        segment = segments[-1]
        if not keyword:
            cells = value.split()
            segment.rows.append([place, *(cells[:7] if len(cells) == 10 else cells)])
        elif keyword in _STATE:
            if unit.lower() not in ("", _STATE[keyword]):
                raise StudyError(
                    f"{path}, {place}: {keyword} is in {unit}. Give {_STATE[keyword]}."
                )
            if keyword == "X":  # X starts a row, since a covariance also has an EPOCH.
                segment.rows.append([place, segment.metadata.get("EPOCH", "")])
            if segment.rows and len(segment.rows[-1]) == 2 + list(_STATE).index(keyword):
                segment.rows[-1].append(value)
        else:
            segment.metadata[keyword] = value
    return segments


def _keywords(text: str) -> Iterator[tuple[str, str, str, str]]:
    """Yield the location, keyword, value and unit of each item in a message.

    A data line of an OEM has an empty keyword.
    """
    if text.lstrip().startswith("<"):
        for match in _LEAF.finditer(re.sub(r"(?s)<!--.*?(-->|\Z)", "", text)):
            yield f"character {match.start():,}", match[1], match[3].strip(), match[2] or ""
        return
    in_covariance = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("COVARIANCE_"):
            in_covariance = line == "COVARIANCE_START"
        elif line and not in_covariance and not line.startswith("COMMENT"):
            keyword, _, rest = line.partition("=") if line[0].isalpha() else ("", "", line)
            value, _, unit = rest.partition("[") if keyword.strip() in _STATE else (rest, "", "")
            yield f"line {number}", keyword.strip(), value.strip(), unit.strip("] ")

"""Read an STK ephemeris file (.e) of positions and velocities."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import to_seconds
from tradespace.errors import StudyError, shorten
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit, States
from tradespace.reading.tables.table import Reading
from tradespace.reading.values.dates import DateStyle, parse_date
from tradespace.reading.values.numbers import PLAIN, to_float

_NAME = "spacecraft"  # The format does not name its object.
_WIDTHS = {"ephemeristimeposvel": 7, "ephemeristimeposvelacc": 10}
_DEFAULTS = {
    "CentralBody": "Earth",
    "CoordinateSystem": "Fixed",
    "DistanceUnit": "Meters",
    "TimeFormat": "EpSec",
}
_FRAMES = ("ICRF", "J2000", "EME2000")  # J2000 is within 0.02″ of ICRF.
_KILOMETRES = {"meters": 1e-3, "kilometers": 1.0}


def is_stk(text: str) -> bool:
    lines = (line.strip() for line in text[:5000].split("\n"))
    first = next((line for line in lines if line and not line.startswith("#")), "")
    return bool(re.match(r"(?i)stk\.v\.", first))


@dataclass
class _File:
    """The parsed text of an STK file.

    The keys of `keywords` are in lower case. Each row holds its line number and its cells. `table`
    is the keyword that introduced the rows, and `boundaries` lists the SegmentBoundaryTimes.
    """

    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    boundaries: list[str] = field(default_factory=list)
    table: str = ""

    def value(self, keyword: str) -> str:
        return self.keywords.get(keyword.lower(), _DEFAULTS.get(keyword, ""))

    def choice(self, keyword: str, choices: tuple[str, ...]) -> str:
        if (value := self.value(keyword).lower()) not in map(str.lower, choices):
            unstated = "" if keyword.lower() in self.keywords else " by default"
            raise StudyError(
                f"its {keyword} is {shorten(self.value(keyword))}{unstated}. Export it with "
                f"{' or '.join(choices)}."
            )
        return value

    def read(self, sun_mu: float) -> Orbit:
        self.choice("CoordinateSystem", _FRAMES)
        self.choice("TimeFormat", ("EpSec",))
        scale = _KILOMETRES[self.choice("DistanceUnit", ("Meters", "Kilometers"))]
        centre = BODIES[self.choice("CentralBody", tuple(map(str.title, BODIES)))].naif or 0
        if not self.value("ScenarioEpoch"):
            raise StudyError("it has no ScenarioEpoch, from which its times count. Add one.")
        epoch = parse_date(self.value("ScenarioEpoch"), DateStyle(scale="utc"))
        values = self._values()
        times, rows = values[:, 0], scale * values[:, 1:7]
        unordered = np.any(np.diff(times) < 0.0) or (len(times) > 1 and times[0] == times[-1])
        if unordered or not np.all(np.abs(values[:, :7]) * scale < np.repeat((1e14, 1e4), (4, 3))):
            raise StudyError(
                "its times do not increase, or its values are too large. Export it again."
            )
        epochs = _elapsed_to_tdb(float(to_seconds(epoch)), times)
        return Orbit([States(epochs[span], rows[span], centre) for span in self._segments(times)])

    def _values(self) -> np.ndarray:
        for line, cells in self.rows:
            if len(cells) != _WIDTHS[self.table] or not all(map(PLAIN.fullmatch, cells)):
                raise StudyError(f"line {line} is not a time and a state. Export the file again.")
        if not self.rows:
            raise StudyError("it has no points. Export it again.")
        # STK reads at most NumberOfEphemerisPoints rows, so any more would be ambiguous.
        count = self.value("NumberOfEphemerisPoints")[:12]
        rows = self.rows[: int(count) or None] if count.isdecimal() else self.rows
        if len(rows) < len(self.rows):
            raise StudyError(
                f"it has {len(self.rows):,} points, and its NumberOfEphemerisPoints is {count}. "
                "Correct that number, or remove the other points."
            )
        return np.array([list(map(to_float, cells)) for _, cells in rows])

    def _segments(self, times: np.ndarray) -> Iterator[slice]:
        """Split the rows into segments at the listed boundaries and at repeated times.

        An impulsive burn has two rows at one time. A boundary with only one row belongs to the
        segments on both sides.
        """
        listed = [to_float(time) for time in self.boundaries if PLAIN.fullmatch(time)]
        repeated = np.flatnonzero(np.diff(times) == 0.0)
        cuts = [0, *np.flatnonzero(np.isin(times, listed)), *repeated, *repeated + 1]
        if len(times) == 1:
            yield slice(0, 1)
        for first, last in pairwise(np.unique([*cuts, len(times) - 1])):
            if times[first] < times[last]:
                yield slice(first, last + 1)


def _elapsed_to_tdb(epoch: float, elapsed: np.ndarray) -> np.ndarray:
    """Convert TT seconds since `epoch` to TDB seconds from J2000. `epoch` is in TDB.

    TDB − TT is approximated by its annual term, of amplitude 1.7 ms.
    """

    def tdb_minus_tt(seconds: np.ndarray | float) -> np.ndarray:
        return 1.657e-3 * np.sin(6.239996 + 1.99096871e-7 * seconds)

    return epoch + elapsed + tdb_minus_tt(epoch + elapsed) - tdb_minus_tt(epoch)


def _parse_file(text: str, path: Path) -> _File:
    file, section = _File(), ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        keyword, *rest = line.split()
        if not keyword[0].isalpha():
            if section == "table":
                file.rows.append((number, [keyword, *rest]))
            elif section == "segmentboundarytimes":
                file.boundaries += [keyword, *rest]
        elif (words := line.lower().split()) == ["end", "ephemeris"]:
            if file.table:
                return file
            break
        elif words[0] in _WIDTHS:
            file.table, section = words[0], "table"
        elif words[0].startswith("ephemeris"):
            raise StudyError(
                f"{path}, line {number}: {shorten(keyword)} is not supported. Export the file as "
                "EphemerisTimePosVel."
            )
        elif section == "table" and not words[0].startswith(("covariance", "begin", "numberof")):
            file.rows.append((number, [keyword, *rest]))  # `_values` reports this bad row.
        else:
            section = words[-1] if words[0] == "begin" else ""
            file.keywords.setdefault(words[0], " ".join(rest))
    raise StudyError(
        f"{path} is an STK file with no complete EphemerisTimePosVel table that ends in "
        "END Ephemeris. Export the ephemeris again."
    )


def read_catalogue(text: str, path: Path) -> Catalogue:
    file = _parse_file(text, path)

    def describe(_: Entry) -> Reading:
        count, cells = len(file.rows), file.rows[0][1]
        length = "m" if file.value("DistanceUnit").lower() == "meters" else "km"
        units = {"time": "s"} | dict.fromkeys("xyz", length)
        units |= dict.fromkeys(("vx", "vy", "vz"), f"{length}/s")
        shown = [("ScenarioEpoch", "epoch", "UTC", file.value("ScenarioEpoch"))]
        shown += [(name, name, units[name], v) for name, v in zip(units, cells, strict=False)]
        form = f"STK ephemeris, {file.value('CoordinateSystem')}, about {file.value('CentralBody')}"
        form += f"; {count:,} states, followed" if count > 1 else "; one state, as a fixed conic"
        return Reading(str(path), form, tuple(shown))

    return Catalogue([Entry(_NAME, "STK ephemeris", file.read)], describe)

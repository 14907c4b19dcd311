"""Read OrbFit's OEF format, as ESA's NEOCC, NEODyS and AstDyS serve it. Its dates are MJDs."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tradespace.bodies.constants import AU
from tradespace.bodies.ephemeris import SUN
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.frames import ecliptic_to_icrf
from tradespace.errors import StudyError, shorten
from tradespace.reading.orbits import elements
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit, States
from tradespace.reading.orbits.elements import Figure
from tradespace.reading.tables.table import Reading
from tradespace.reading.values.dates import DateStyle
from tradespace.reading.values.numbers import PLAIN, to_float

_FORMAT = re.compile(r"(?m)^\s*format\s*=\s*'?OEF")
_KINDS = {
    "KEP": ("a", "e", "i", "node", "peri", "M"),
    "COM": ("q", "e", "i", "node", "peri", "tp"),
    "EQU": ("a", "h", "k", "p", "q", "mean longitude"),
    "CAR": ("x", "y", "z", "vx", "vy", "vz"),
}
_ONE_LINE = re.compile(r"\s*(?:'(?P<quoted>[^']+)'|(?P<bare>\S+))((?:\s+[-+.0-9]\S*){7,})\s*")
_MJD = DateStyle(count="mjd")


@dataclass(eq=False)
class _Record:
    """An object's record. `lines` maps each keyword to the values that follow it."""

    name: str
    lines: dict[str, list[str]] = field(default_factory=dict)

    def raw_fields(self) -> tuple[str, list[str], str]:
        """The record's element type, its six values and its epoch, all as text."""
        kind = next((kind for kind in _KINDS if kind in self.lines), "")
        values = self.lines.get(kind, [])[:6]
        if len(values) < 6 or not all(map(PLAIN.fullmatch, values)) or "MJD" not in self.lines:
            raise StudyError(
                f"an OEF record needs an MJD line, and six values after one of {', '.join(_KINDS)}."
                " Fetch it again, with Keplerian elements."
            )
        return kind, values, " ".join(self.lines["MJD"])

    def read(self, mu: float) -> Orbit:
        kind, values, date = self.raw_fields()
        epoch = elements.parse_date_element(date, _MJD)
        if kind == "CAR":
            state = np.array([list(map(to_float, values))]) * np.repeat(
                (AU, AU / SECONDS_PER_DAY), 3
            )
            return Orbit([States(np.array([epoch.value]), ecliptic_to_icrf(state), SUN)])
        given = (
            _from_equinoctial(values)
            if kind == "EQU"
            else {
                name: elements.parse_date_element(text, _MJD)
                if name == "tp"
                else elements.figure(name, text, 1.0)
                for name, text in zip(_KINDS[kind], values, strict=True)
            }
        )
        return Orbit(elements.to_conic(given | {"epoch": epoch}, mu))

    def describe(self, source: str) -> Reading:
        kind, values, date = self.raw_fields()
        units = dict.fromkeys("axyz", "au") | dict.fromkeys(("vx", "vy", "vz"), "au/d")
        units |= {"mean longitude": "deg"} if kind == "EQU" else elements.UNITS | {"tp": "MJD"}
        shown = [(kind, n, units.get(n, ""), v) for n, v in zip(_KINDS[kind], values, strict=True)]
        return Reading(source, "OEF; ecliptic J2000", (*shown, ("MJD", "epoch", "MJD", date)))


def is_oef(text: str) -> bool:
    return bool(_FORMAT.search(text[:2000]))


def read_catalogue(text: str, path: Path) -> Catalogue:
    """Read the objects of an OEF file. The header may repeat, as in concatenated files."""
    header: dict[str, str] = {}
    records: list[tuple[int, _Record]] = []
    for number, whole in enumerate(text.split("\n"), 1):
        if not (words := (line := whole.partition("!")[0]).split()) or words == ["END_OF_HEADER"]:
            continue
        if "=" in line:
            key, _, value = line.partition("=")
            header[key.strip()] = " ".join(value.replace("'", " ").split())
        elif header.get("refsys") != "ECLM J2000":
            raise StudyError(
                f"{path} is an OEF whose refsys is {shorten(header.get('refsys', 'not given'))}. "
                "Fetch it in ECLM J2000."
            )
        elif "elem" in header and (match := _ONE_LINE.fullmatch(line)):
            epoch, *values = match[3].split()
            lines = {header["elem"]: values, "MJD": [epoch]}
            records.append((number, _Record((match["quoted"] or match["bare"]).strip(), lines)))
        elif records and line[0].isspace() and re.fullmatch("[A-Z]{3}", words[0]):
            records[-1][1].lines[words[0]] = words[1:]
        else:
            records.append((number, _Record(" ".join(words).strip("' ")[:80])))
    if not records:
        raise StudyError(f"{path} is an OEF with no orbit after its header. Fetch it again.")
    entries = {Entry(r.name, f"line {number}", r.read): r for number, r in records}
    return Catalogue(list(entries), lambda entry: entries[entry].describe(str(path)))


def _from_equinoctial(values: list[str]) -> dict[str, Figure]:
    """Convert the equinoctial elements (a, h, k, p, q, mean longitude) to Keplerian elements.

    (h, k) = e·(sin ϖ, cos ϖ), where ϖ is the longitude of perihelion, and (p, q) = tan(i/2)·(sin Ω,
    cos Ω).
    """
    h, k, p, q = (elements.figure("e", text) for text in values[1:5])
    longitude, place = elements.figure("M", values[5]), max(part.place for part in (h, k, p, q))
    perihelion, node = math.atan2(h.value, k.value), math.atan2(p.value, q.value)
    angles = {
        "i": 2.0 * math.atan(math.hypot(p.value, q.value)),
        "node": node,
        "peri": perihelion - node,
    }
    return {
        "a": elements.figure("a", values[0], 1.0),
        "e": Figure(math.hypot(h.value, k.value), place),
        "M": Figure(longitude.value - math.degrees(perihelion), longitude.place),
        **{name: Figure(math.degrees(x), math.degrees(place)) for name, x in angles.items()},
    }

"""Read the Minor Planet Center's one-line orbits: MPCORB for asteroids, CometEls for comets.

Their dates are in TT, which is within 2 ms of TDB and is read as TDB.
"""

import re
import string
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from tradespace.errors import StudyError, shorten
from tradespace.reading.orbits import elements
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit
from tradespace.reading.tables.table import Reading

_BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_NUMBER = r"-?[0-9]{1,4}\.[0-9]+"


def _fields(*names: str) -> str:
    return "".join(rf"\s+(?P<{name}>{_NUMBER})" for name in names)


_ASTEROID = re.compile(
    rf"\s*(?P<packed>[~\w]{{5,7}})(\s+{_NUMBER}){{0,2}}\s+(?P<epoch>[I-L][0-9]{{2}}[1-9A-C][1-9A-V])"
    rf"{_fields('M', 'peri', 'node', 'i', 'e', 'n')}\s*(?P<a>[0-9]{{1,4}}\.[0-9]{{4,}})(?:\s|$)"
)
_COMET = re.compile(
    r"\s*(?P<packed>[0-9]{0,4}[CPDXIA](\w{7}|\s+[a-z]{1,2})?)"
    r"\s+(?P<tp>[0-9]{3,4}\s+[0-9]{1,2}\s+[0-9]{1,2}\.[0-9]+)"
    rf"{_fields('q', 'e', 'peri', 'node')}\s+(?P<i>[0-9]{{1,3}}\.[0-9]{{4,}})"
    rf"(\s+(?P<epoch>[0-9]{{8}}))?(\s+{_NUMBER}){{0,2}}(\s+(?P<name>\S+(?: \S+)*)|\s*$)"
)
_FORMATS = {"MPCORB lines": _ASTEROID, "the MPC's comet lines": _COMET}
_READABLE_NAME = slice(166, 194)
_HEADER_LINES = 100


def read_catalogue(text: str, path: Path) -> Catalogue | None:
    """Read the objects of an MPC file, or return None if the text is in neither format."""
    head = text[:100_000].split("\n")[:_HEADER_LINES]
    for form, pattern in _FORMATS.items():
        first = next((k for k, line in enumerate(head) if pattern.match(line)), None)
        if first is not None:
            # A long line of numbers just above the first valid one is a damaged orbit, not a
            # header.
            while first and len(head[first - 1]) > 70 and head[first - 1].count(".") >= 5:
                first -= 1
            lines = enumerate(text.split("\n")[first:], first + 1)
            name_of = _asteroid_names if pattern is _ASTEROID else _comet_names
            entries = [
                Entry(name, f"line {number}", partial(_read, pattern, line), others)
                for number, line in lines
                if line.strip() and not line.startswith("#")
                for name, others in [name_of(line)]
            ]
            return Catalogue(entries, partial(_describe, str(path), form))
    return None


def _asteroid_names(line: str) -> tuple[str, tuple[str, ...]]:
    packed = line.split(maxsplit=1)[0][:12]
    return " ".join(line[_READABLE_NAME].split()) or _unpacked(packed), (packed,)


def _comet_names(line: str) -> tuple[str, tuple[str, ...]]:
    packed, match = line.split(maxsplit=1)[0][:12], _COMET.match(line)
    name = match["name"] if match else line[102:158].strip()
    return name or packed.lstrip("0"), (packed,)


def _unpacked(packed: str) -> str:
    """Expand a minor planet number or provisional designation from the MPC's packed form."""
    if re.fullmatch("[0-9A-Za-z][0-9]{4}", packed):
        return str(_BASE_62.index(packed[0]) * 10_000 + int(packed[1:]))
    if re.fullmatch("~[0-9A-Za-z]{4}", packed):
        return str(620_000 + sum(_BASE_62.index(c) * 62**k for k, c in enumerate(packed[:0:-1])))
    if re.fullmatch("[I-L][0-9]{2}[A-Z][0-9A-Za-z][0-9][A-Z]", packed):
        cycle = _BASE_62.index(packed[4]) * 10 + int(packed[5])
        return f"{_BASE_62.index(packed[0])}{packed[1:3]} {packed[3]}{packed[6]}{cycle or ''}"
    return packed


def _cells(pattern: re.Pattern[str], line: str) -> dict[str, str]:
    """Split a line into the text of its elements, with dates as year-month-day."""
    if not (match := pattern.match(line)):
        raise StudyError(
            f"{shorten(' '.join(line.split()))} is not a complete line in the MPC's format. "
            "Fetch it again."
        )
    cells = {k: v for k, v in match.groupdict().items() if v and k not in ("packed", "name")}
    if "tp" in cells:
        year, month, day = cells["tp"].split()
        cells["tp"] = f"{year:0>4}-{month}-{day}"
    if len(epoch := cells.get("epoch", "")) == 5:
        century, month_number, day_number = (_BASE_62.index(epoch[k]) for k in (0, 3, 4))
        cells["epoch"] = f"{century}{epoch[1:3]}-{month_number:02}-{day_number:02}"
    elif epoch:
        cells["epoch"] = f"{epoch[:4]}-{epoch[4:6]}-{epoch[6:]}"
    return cells


_date: Callable[[str], elements.Figure] = lru_cache(64)(elements.parse_date_element)


def _read(pattern: re.Pattern[str], line: str, mu: float) -> Orbit:
    given = {
        name: _date(cell) if name in elements.DATES else elements.figure(name, cell, 1.0)
        for name, cell in _cells(pattern, line).items()
    }
    return Orbit(elements.to_conic(given, mu))


def _describe(source: str, form: str, entry: Entry) -> Reading:
    cells = _cells(*entry.read.args)  # type: ignore[attr-defined]
    shown = tuple((name, name, elements.UNITS.get(name, "TT"), v) for name, v in cells.items())
    return Reading(source, f"{form}; ecliptic J2000 elements", shown)

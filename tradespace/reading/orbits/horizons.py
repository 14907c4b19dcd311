"""Read JPL Horizons tables of vectors or elements, plain or CSV. A file may hold several."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tradespace import kernels
from tradespace.bodies.constants import AU
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.bodies.frames import ecliptic_to_icrf
from tradespace.errors import StudyError, shorten
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit, States
from tradespace.reading.tables.table import Reading
from tradespace.reading.values.dates import UNSTATED, parse_date
from tradespace.reading.values.numbers import NUMBER, PLAIN, to_float

_VECTORS = ("X", "Y", "Z", "VX", "VY", "VZ")
_ELEMENTS = ("EC", "QR", "IN", "OM", "W", "TA", "MA", "N", "A")
_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, SECONDS_PER_DAY), "AU-D": (AU, SECONDS_PER_DAY)}
_TIME_COLUMN = re.compile(r"\s*JD(TDB|CT|TT|UT)\b")
_ROW_START = re.compile(r"\s*([0-9]{6,7}\.[0-9]*)\s*=\s*(?:A\.D\.|B\.C\.)")
_LABELLED = re.compile(r"([A-Za-z_]{1,8})\s*=\s*(\S+)")
_GM = re.compile(rf"\bGM(?:,? ?\(?km\^3/s\^2\)?)? *= *({NUMBER})")
_RADII = (
    re.compile(rf"(?i)\bequ(?:at|atorial)?\.? radius[^=\n]{{0,20}}= *({NUMBER})"),
    re.compile(rf"\bRAD= *({NUMBER})"),
    re.compile(rf"(?i)\bmean radius[^=\n]{{0,20}}= *({NUMBER})"),
)
_AGAIN = "Ask Horizons for geometric vectors or osculating elements"


def is_horizons(text: str) -> bool:
    return "$$SOE" in text or bool(re.search("JPL/HORIZONS|Target body name:", text[:20_000]))


def read_catalogue(text: str, path: Path) -> Catalogue:
    lines, tables, start, opened = text.split("\n"), [], 0, None
    for index, line in enumerate(lines):
        if "$$SOE" in line and opened is None:
            opened = index
        elif "$$EOE" in line and opened is not None:
            tables.append(_Table(lines[start:opened], lines[opened + 1 : index], opened + 2))
            start, opened = index + 1, None
    if opened is not None:
        raise StudyError(
            f"{path}, line {opened + 1}: the table has no $$EOE, so the file is cut short. "
            "Fetch it again."
        )
    if not tables:
        raise StudyError(f"{path} is from Horizons, but has no table after a $$SOE line. {_AGAIN}.")
    entries = {Entry(t.name, f"the table at line {t.first_line - 1}", t.read): t for t in tables}
    return Catalogue(list(entries), lambda entry: entries[entry].describe(str(path)))


@dataclass(eq=False)
class _Table:
    """A Horizons table: the lines of its header, and its body between $$SOE and $$EOE."""

    header: list[str]
    body: list[str]
    first_line: int

    def _field(self, *labels: str) -> str:
        """The value on the last header line that has one of these labels, or "" if none does."""
        pattern = re.compile(rf'["\s]*(?:{"|".join(labels)})\s*:(.*)')
        values = [match[1] for line in self.header if (match := pattern.match(line[:300]))]
        return " ".join(values[-1].partition("{")[0].strip(' ",;').split()) if values else ""

    def _required(self, *labels: str) -> str:
        if not (value := self._field(*labels)):
            raise StudyError(
                f"its header has no line '{labels[0]}'. {_AGAIN}, and keep the header."
            )
        return value

    @cached_property
    def name(self) -> str:
        return self._field("Target body name") or "small body"

    @cached_property
    def _is_elements(self) -> bool:
        kind = self._field("Output type")
        if not kind and self._field("Table format", "Target pole/equ", "Target radii"):
            raise StudyError(f"it is an observer's table, which holds no orbit. {_AGAIN}.")
        if not self._required("Output type").upper().startswith("GEOMETRIC"):
            raise StudyError(
                f"its states are {kind}: corrected for light time, and not geometric. {_AGAIN}."
            )
        return "elements" in kind

    @cached_property
    def _is_ecliptic(self) -> bool:
        frame = f"{self._required('Reference frame')} {self._field('Coordinate syste?m')}".strip()
        plain = frame.lower()
        known = re.search("ecliptic|earth mean equator", plain) or plain in ("icrf", "icrf/j2000.0")
        if not known or not re.search("icrf|j2000", plain) or re.search("date|1950|body", plain):
            raise StudyError(
                f"its frame is {shorten(frame)}. Ask Horizons for ICRF or the ecliptic of J2000."
            )
        return "ecliptic" in plain

    @cached_property
    def _centre(self) -> int:
        centre, site = self._required("Center body name"), self._field("Center-site name")
        naif = re.search(r"\((-?[0-9]{1,9})\)$", centre)
        if not naif or site.upper() not in ("", "BODY CENTER"):
            raise StudyError(
                f"its centre is {centre}, {site}, which is not supported. Ask Horizons for the "
                "Sun's centre, 500@10."
            )
        return int(naif[1])

    @cached_property
    def _units(self) -> str:
        if (units := self._required("Output units")[:4].upper()) not in _UNITS:
            raise StudyError(f"its units are {shorten(units)}. Ask for {' or '.join(_UNITS)}.")
        return units

    @cached_property
    def _columns(self) -> tuple[str, list[str], bool]:
        """The time scale, the column names, and whether the values are separated by commas."""
        starts = [k for k, line in enumerate(self.header) if _TIME_COLUMN.match(line)]
        if not starts:
            raise StudyError(f"its header does not name the columns, from JDTDB on. {_AGAIN}.")
        first, *rest = self.header[starts[-1] :]
        scale = first.strip()[2:].split(",")[0].strip()
        if "," in first:
            return scale, [name.strip().upper() for name in first.split(",")[1:]], True
        return scale, [n.upper() for line in rest if "*" not in line for n in line.split()], False

    @cached_property
    def _rows(self) -> list[tuple[int, str, dict[str, str]]]:
        """The line number, Julian date and named values of each row, with the values as text."""
        _, names, commas = self._columns
        rows: list[tuple[int, str, dict[str, str]]] = []
        for number, line in enumerate(self.body, self.first_line):
            if not line.strip():
                continue
            if commas:
                date, *cells = (cell.strip() for cell in line.rstrip(", ").split(","))
                if len(cells) != len(list(filter(None, names))):
                    raise _damaged(number, line)
                rows.append((number, date, dict(zip(names, cells, strict=False))))
            elif match := _ROW_START.match(line):
                rows.append((number, match[1], {}))
            elif not rows:
                raise _damaged(number, line)
            else:
                values = rows[-1][2]
                pairs = [(name.upper(), value) for name, value in _LABELLED.findall(line)]
                pairs = pairs or list(zip(names[len(values) :], line.split(), strict=False))
                if not pairs or any(name in values for name, _ in pairs):
                    raise _damaged(number, line)
                values.update(pairs)
        if not rows:
            raise StudyError("it has no rows. Fetch it again, with a start and stop time.")
        return rows

    @cached_property
    def _needed_columns(self) -> tuple[str, ...]:
        """The names of the columns that are needed, all of which must be present."""
        wanted = _ELEMENTS if self._is_elements else _VECTORS
        if missing := [name for name in wanted if name not in self._columns[1]]:
            raise StudyError(
                f"it has no {', '.join(missing)}. Ask Horizons for position and velocity "
                "(vector table 2), or for elements."
            )
        return wanted

    def read(self, sun_mu: float) -> Orbit:
        """Convert the table to ICRF states in km and km/s, sorted by epoch and without repeats."""
        wanted, style = self._needed_columns, UNSTATED.stated(f"JD {self._columns[0]}")
        epochs, values = np.empty(len(self._rows)), np.empty((len(self._rows), len(wanted)))
        for index, (number, date, cells) in enumerate(self._rows):
            texts = [cells.get(name, "") for name in wanted]
            if faulty := [n for n, t in zip(wanted, texts, strict=True) if not PLAIN.fullmatch(t)]:
                raise _damaged(number, f"{faulty[0]} = {cells.get(faulty[0], '')}")
            try:
                epochs[index] = to_seconds(parse_date(date, style))
            except StudyError as error:
                raise StudyError(f"line {number}: {error}") from None
            values[index] = list(map(to_float, texts))
        length, time = _UNITS[self._units]
        with np.errstate(all="ignore"):
            rows = self._from_elements(values) if self._is_elements else values
            rows = rows * np.repeat((length, length / time), 3)
        valid = np.all(np.abs(rows) < np.repeat((1e14, 1e4), 3), axis=1)
        epochs, first, inverse = np.unique(epochs, return_index=True, return_inverse=True)
        valid &= np.all(rows == rows[first[inverse]], axis=1)
        if not valid.all():
            raise _damaged(self._rows[int(valid.argmin())][0], "its values are inconsistent")
        rows = ecliptic_to_icrf(rows[first]) if self._is_ecliptic else rows[first]
        naif = re.search(r"\((-?[0-9]{1,9})\)$", self.name)
        return Orbit(
            [States(epochs, rows, self._centre)], *self._gm_and_radius(), naif and int(naif[1])
        )

    def _from_elements(self, values: np.ndarray) -> np.ndarray:
        """Convert rows of elements to states, shape (n, 6), in the table's units and frame.

        A row is NaN if its redundant elements disagree.
        """
        e, q, inclination, node, peri, true_anomaly, mean_anomaly, mean_motion, a = values.T
        stated = PLAIN.match(self._field("Keplerian GM", "System GM"))
        mu = np.radians(mean_motion) ** 2 * np.abs(a) ** 3
        if stated:
            in_au = "au^3" in self._field("Keplerian GM", "System GM").lower()
            (length, time), gm = _UNITS[self._units], to_float(stated[0])
            mu = (gm * AU**3 / SECONDS_PER_DAY**2 if in_au else gm) * time**2 / length**3
        rows = np.hstack(kernels.state(mu, q * (1.0 + e), e, inclination, node, peri, true_anomaly))
        signed = np.radians((true_anomaly + 180.0) % 360.0 - 180.0)
        residual = (
            np.degrees(kernels.mean_from_true(signed, e)) - mean_anomaly + 180.0
        ) % 360.0 - 180.0
        agree = (np.abs(residual) < 1e-4 + 1e-6 * np.abs(mean_anomaly)) & np.isclose(
            a * (1.0 - e), q, rtol=1e-6
        )
        return np.where((agree | (np.abs(1.0 - e) < 1e-8))[:, None], rows, np.nan)

    def _gm_and_radius(self) -> tuple[float | None, float | None]:
        """The target's own GM and radius, where the header gives them."""
        text = "\n".join(line for line in self.header if not re.search("Keplerian|System GM", line))
        matches = _GM.search(text), next(filter(None, (p.search(text) for p in _RADII)), None)
        mu, radius = (to_float(match[1]) if match else None for match in matches)
        return mu, radius

    def describe(self, source: str) -> Reading:
        length, time = self._units.lower().split("-")
        units = dict.fromkeys((*_VECTORS[:3], "QR"), length) | {"EC": ""}
        units |= dict.fromkeys(_VECTORS[3:], f"{length}/{time}")
        (_, date, cells), scale = self._rows[0], self._columns[0]
        meanings = ("e", "q", "i", "node", "peri", "true anomaly") if self._is_elements else None
        shown = [(f"JD{scale}", "epoch", f"JD {scale}", date)] + [
            (name, meaning, units.get(name, "deg"), cells[name])
            for name, meaning in zip(
                self._needed_columns, meanings or map(str.lower, _VECTORS), strict=False
            )
        ]
        count = len(self._rows)
        form = (
            f"Horizons {'elements' if self._is_elements else 'vectors'}, "
            f"{'ecliptic J2000' if self._is_ecliptic else 'ICRF'}, about "
            f"{self._field('Center body name')}; "
            f"{f'{count:,} rows, followed' if count > 1 else 'one row, as a fixed conic'}"
        )
        return Reading(source, form, tuple(shown))


def _damaged(line: int, text: str) -> StudyError:
    return StudyError(f"line {line} is damaged: {shorten(text.strip())}. Fetch the table again.")

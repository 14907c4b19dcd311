"""Read a table of elements, one object per row: an SBDB query, a JPL list or a spreadsheet."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from tradespace.errors import StudyError, note, shorten, some
from tradespace.reading.orbits import elements
from tradespace.reading.orbits.catalogue import Catalogue, Entry, Orbit
from tradespace.reading.orbits.elements import DATES, UNITS, Figure
from tradespace.reading.tables.columns import Notation, date_cell
from tradespace.reading.tables.headings import ECLIPTIC, ICRF, Heading
from tradespace.reading.tables.table import Column, Reading, Table, is_blank
from tradespace.reading.values import units
from tradespace.reading.values.dates import DateStyle
from tradespace.reading.values.numbers import parse_number

HEADINGS = "full_name, epoch, e, a, q, i, om, w, ma, tp"
_FULL_NAMES = (
    *("full_name", "fullname", "object_fullname", "targetname"),
    *("designation_and_name", "num_name"),
)
_NUMBERS = ("pdes", "number", "num", "no.")
_NAMES = ("name", "object", "object_name", "target", "body", "asteroid")
_DESIGNATIONS = ("designation", "principal_desig", "des", "spkid", "id")
_SIZES = {"gm": ("km^3/s^2", 1.0), "mu": ("km^3/s^2", 1.0), "diameter": ("km", 0.5)}
_SIZES["radius"] = "km", 1.0
_DATE_HEADING = re.compile(r"(?P<name>epoch|tp|datetime)[._](?P<form>cal|m?jd|mjd2000)")
_COMPACT_DATE = re.compile(r"([12][0-9]{3})([01][0-9])([0-3][0-9](\.[0-9]*)?)")
# JPL's lists are recognised by their first headings. Their epochs are MJDs, and a perihelion date
# is YYYYMMDD.ddd, in which the year may have fewer than four digits.
_JPL_LISTS = (("num", "name", "epoch"), ("num_name", "epoch"), ("designation", "epoch"))
_JPL_PERIHELION = re.compile(r"(-?[0-9]{0,4})([01][0-9])([0-3][0-9]\.[0-9]*)")
_PACKED = "YYYYMMDD"
_ABSENT = ("nan", "none", "null", "n.a.", "n/a", "na", "-", "<na>", "nat")


def is_known(heading: Heading) -> bool:
    """Whether a heading names an orbital element, or an object's name or number."""
    return bool(_element(heading)) or heading.name in (*_FULL_NAMES, *_NUMBERS, *_NAMES)


def _element(heading: Heading) -> tuple[str, str] | None:
    """The element that a heading names and the unit or date format that it states, or None."""
    if name := elements.element_named(heading.stem):
        return name, heading.unit or ("yr" if heading.name == "per_y" else "")
    if match := _DATE_HEADING.fullmatch(heading.name):
        name = "tp" if match["name"] == "tp" else "epoch"
        return name, f"{heading.unit} {match['form'].replace('cal', '')}".strip()
    for stem, suffix in heading.splits():
        name = elements.element_named(heading.stem[: len(stem)])
        if name in UNITS and suffix.lower() in ("au", "km", "deg", "rad") and not heading.unit:
            return name, suffix
    return None


def is_absent(cell: Any) -> bool:
    """Whether a cell is blank or holds a placeholder such as `n/a`."""
    return is_blank(cell) or (not isinstance(cell, int) and str(cell).lower() in _ABSENT)


def read_catalogue(
    table: Table, form: str, frame: str | None, decimal: str | None, dates: str | None
) -> Catalogue:
    """Match a table's columns to elements, and make a catalogue entry for each row.

    `form` names the file's format for reports. `frame`, `decimal` and `dates` are the study's
    options for this file.
    """
    element_columns = [
        (column, *element) for column in table.columns if (element := _element(column.heading))
    ]
    names = {name for _, name, _ in element_columns}
    if elements.missing_elements(names):
        skipped = [f"'{c.heading.text}'" for c in table.columns if not is_known(c.heading)]
        fix = f" Not recognised: {some(skipped, 12)}. If one is an element, name it in `columns`."
        raise StudyError(
            f"{table.source} has incomplete elements: only {', '.join(sorted(names)) or 'none'}. "
            f"{elements.INCOMPLETE}{fix * bool(skipped)}"
        )
    if "M" in names and "epoch" not in names:
        note(f"{table.source} has no epoch, so tp is used and the mean anomaly M is ignored.")
    numeric = [(column, UNITS[name]) for column, name, _ in element_columns if name in UNITS]
    dated = [column for column, name, _ in element_columns if name in DATES]
    notation = Notation.of(table, numeric, dated, decimal, dates)
    headings = tuple(column.heading.name for column in table.columns)
    if table.delimiter == " " and any(headings[: len(start)] == start for start in _JPL_LISTS):
        stated = {"epoch": "mjd", "tp": _PACKED}
        element_columns = [
            (c, name, unit or stated.get(name, "")) for c, name, unit in element_columns
        ]
    readers = []
    for column, name, unit in element_columns:
        with table.reading(column):
            _check_frame(column.heading, frame)
            readers.append(
                (name, column.heading.text, column.cells(), _cell_parser(name, unit, notation))
            )
    by_name = {column.heading.name: column for column in table.columns}
    _check_degrees(table, element_columns)
    sizes = {name: (by_name[name], by_name[name].cells()) for name in _SIZES if name in by_name}
    equinoxes = by_name["equinox"].cells() if "equinox" in by_name else None

    def size(row: int, *choices: str) -> float | None:
        for name in choices:
            if name in sizes and not is_absent(cell := sizes[name][1][row]):
                unit, factor = _SIZES[name]
                scale = units.factor(sizes[name][0].heading.unit, unit)
                return factor * notation.number(cell, unit, scale)
        return None

    def read(row: int, mu: float) -> Orbit:
        if fault := table.faults.get(table.rows[row]):
            raise StudyError(fault)
        given: dict[str, Figure] = {}
        for name, heading, cells, parse in readers:
            if not is_absent(cell := cells[row]):
                try:
                    given[name] = _more_precise(given.get(name), parse(cell), name)
                except StudyError as error:
                    raise StudyError(f"column '{heading}': {error}") from None
        if equinoxes is not None and "2000" not in str(equinoxes[row]):
            raise StudyError(f"the equinox is {shorten(equinoxes[row])}. Give J2000 elements.")
        conic = elements.to_conic(given, mu)
        conic = conic.from_icrf() if frame == "icrf" else conic
        return Orbit(conic, size(row, "gm", "mu"), size(row, "radius", "diameter"))

    def describe(entry: Entry) -> Reading:
        row = entry.read.args[0]  # type: ignore[attr-defined]
        shown = [
            (c.heading.text, name, unit or UNITS.get(name, "TDB"), c.cells(slice(row, row + 1))[0])
            for c, name, unit in element_columns
        ]
        plane = "ICRF" if frame == "icrf" else "ecliptic J2000"
        return Reading(table.source, f"{form}; {plane} elements", tuple(shown))

    labels = [_texts(by_name, kind) for kind in (_FULL_NAMES, _NUMBERS, _NAMES, _DESIGNATIONS)]
    word = "line" if table.delimiter else "row"
    entries = []
    for row, number in enumerate(table.rows):
        full, numbers, given, others = ([t[row] for t in texts if t[row]] for texts in labels)
        short = " ".join(dict.fromkeys([*numbers[:1], *given[:1]]))
        name = next(filter(None, (*full, short, *others)), f"object {row + 1}")
        other_names = (*numbers, *given, *others)
        entries.append(Entry(name, f"{word} {number}", partial(read, row), other_names))
    return Catalogue(entries, describe)


def _texts(by_name: dict[str, Column], names: Sequence[str]) -> list[list[str]]:
    """The cells of each of these columns that exists, as clean text with no enclosing quotes."""

    def text(cell: Any) -> str:
        whole = isinstance(cell, float) and cell.is_integer()
        words = "" if is_absent(cell) else " ".join(str(int(cell) if whole else cell).split())
        return words[1:-1].strip() if words[:1] == words[-1:] == "'" else words

    return [list(map(text, by_name[name].cells())) for name in names if name in by_name]


def _cell_parser(name: str, unit: str, notation: Notation) -> Callable[[Any], Figure]:
    """Return the function that parses a cell of one element's column."""
    if unit == _PACKED:
        return _jpl_perihelion
    if name in DATES:
        return lru_cache(64)(partial(_date, notation.dates.stated(unit)))
    scale = units.factor(unit, UNITS[name]) if unit else None
    return lambda cell: elements.figure(name, notation.plain(cell), scale)


def _date(style: DateStyle, cell: Any) -> Figure:
    cell = date_cell(cell)
    if match := _COMPACT_DATE.fullmatch(str(cell)):
        cell = "-".join(match.groups()[:3])
    return elements.parse_date_element(cell, style)


def _jpl_perihelion(cell: Any) -> Figure:
    match = _JPL_PERIHELION.fullmatch(str(cell))
    if not match or match[1].startswith("-"):
        raise StudyError(
            f"{shorten(cell)} is not a YYYYMMDD.ddd date after the year 0. Correct it."
        )
    return elements.parse_date_element(f"{match[1]:0>4}-{match[2]}-{match[3]}")


def _more_precise(first: Figure | None, second: Figure, name: str) -> Figure:
    """Return the more precise of two columns' values for one element, which must agree.

    Two periods are not compared, since one may be in days and the other in years; the first is
    used.
    """
    if first is None or name == "per":
        return first or second
    if abs(first.value - second.value) > first.place + second.place + 1e-12 * abs(first.value):
        raise StudyError(f"an earlier column gives {name} too, and they disagree. Remove one.")
    return second if second.place < first.place else first


def _check_frame(heading: Heading, frame: str | None) -> None:
    plain_j2000 = heading.frame == ICRF and not re.search("(?i)icr|eme|equat", heading.text)
    expected = ("", ECLIPTIC) if frame != "icrf" else ("", ICRF)
    if heading.frame not in expected and not plain_j2000:
        raise StudyError(
            f"this is in {heading.frame}, and elements are in ecliptic J2000 unless `frame: icrf` "
            "is given beside the `file`. Correct one."
        )


def _check_degrees(table: Table, element_columns: Sequence[tuple[Column, str, str]]) -> None:
    """Refuse unitless angles that are all below 2π, since they are probably in radians.

    Real nodes, arguments of perihelion and mean anomalies are spread over the whole circle.
    """
    bare = [c for c, name, unit in element_columns if name in ("node", "peri", "M") and not unit]
    cells = [cell for column in bare for cell in column.cells(slice(100)) if not is_absent(cell)]
    try:
        angles = {abs(parse_number(cell, "")) for cell in cells}
    except StudyError:
        return
    if len(angles) >= 6 and max(angles) < 6.2832:
        raise StudyError(
            f"every angle in {table.source} is below 2π, so they may be in radians. Add (rad) or "
            "(deg) to their headings, or rename them with `columns`."
        )

"""Reads a launch provider's injection covariance matrix (ICM): lists, a table, or a CCSDS OPM."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tradespace.errors import StudyError, at, shorten
from tradespace.reading import limits
from tradespace.reading.orbits import ccsds
from tradespace.reading.tables import sources
from tradespace.reading.tables.columns import Notation, read_numbers
from tradespace.reading.tables.headings import Heading
from tradespace.reading.tables.rows import is_number
from tradespace.reading.tables.table import Table
from tradespace.reading.text import decode, read_bytes
from tradespace.reading.values import units
from tradespace.reading.values.numbers import parse_number

_KEYWORDS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_UNITS = ("km",) * 3 + ("km/s",) * 3
_LOCAL_FRAMES = ("RTN", "RSW", "RIC", "QSW")
# The letters that name the three axes, with the frame that they imply.
_TRIADS = {"xyz": None, "rtn": "rtn", "rsw": "rtn", "ric": "rtn", "uvw": "rtn"}
_POSITION = re.compile(r"(?:d|delta|pos|r|position)?_?([a-z])")
_VELOCITY = re.compile(r"(?:d|delta)?_?(?:v|vel|velocity)_?([a-z])|([a-z])_?dot")
_ASYMMETRY = 1e-4  # This much of a correlation is put down to rounding.


class Icm(NamedTuple):
    """A 6 × 6 covariance in km and km/s, with the `frame` that its source states, if any.

    An OPM also gives its `state` in ICRF, and the NAIF id of the `centre` of that.
    """

    matrix: np.ndarray
    form: str
    frame: str | None = None
    state: np.ndarray | None = None
    centre: int | None = None


def from_lists(rows: Any) -> Icm:
    """Read six rows of six numbers, or the rows of the lower triangle."""
    lengths = None
    with suppress(TypeError):
        lengths = [0 if isinstance(row, str) else len(row) for row in rows]
    if lengths not in ([6] * 6, [*range(1, 7)]):
        raise StudyError(f"{shorten(rows)} is not a covariance. Give six rows of six, or a file.")
    matrix = np.zeros((6, 6))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            with at(i, j):
                matrix[i, j] = parse_number(entry, "")
    return Icm(_symmetric(matrix if len(rows[0]) > 1 else matrix + np.tril(matrix, -1).T), "lists")


def from_file(path: Path) -> Icm:
    data = read_bytes(path, limits.TABLE_BYTES)
    if not sources.is_binary(data) and ccsds.message_kind(text := decode(data, path)):
        return _from_opm(text, path)
    request = sources.Request(_is_label, "x, y, z, vx, vy, vz", headless=True)
    return _from_table(sources.read_table(path, request))


def _is_label(heading: Heading) -> bool:
    return bool(_POSITION.fullmatch(heading.name) or _VELOCITY.fullmatch(heading.name))


def _from_table(table: Table) -> Icm:
    columns = list(table.columns)
    if len(columns) == 7 and not any(map(is_number, columns[0].cells())):
        del columns[0]  # These are the rows' labels.
    if (shape := (len(table.rows), len(columns))) != (6, 6):
        raise StudyError(f"{table.source} has {shape[0]} rows of {shape[1]}. Give six rows of six.")
    headings = [column.heading for column in columns]
    named = table.headed and any(map(_is_label, headings))
    frame = _frame_of(headings, table.source) if named else None
    notation = Notation.of(
        table, [(column, column.heading.unit) for column in columns], [], None, None
    )
    matrix, scales = np.empty((6, 6)), np.empty(6)
    for k, column in enumerate(columns):
        with table.reading(column):
            scales[k] = units.factor(column.heading.unit, _UNITS[k])
            matrix[:, k] = read_numbers(column, column.heading.unit, notation)
    return Icm(_symmetric(matrix * np.outer(scales, scales)), table.form, frame)


def _frame_of(headings: Sequence[Heading], source: str) -> str | None:
    """Check that headings name three positions and then their velocities, and give their frame."""
    patterns = (_POSITION,) * 3 + (_VELOCITY,) * 3
    matches = (p.fullmatch(heading.name) for p, heading in zip(patterns, headings, strict=True))
    letters = "".join(match[match.lastindex or 0] if match else "?" for match in matches)
    if letters[:3] != letters[3:] or letters[:3] not in _TRIADS:
        raise StudyError(
            f"the columns of {source} are {', '.join(heading.stem for heading in headings)}. Give "
            "them in the order x, y, z, vx, vy, vz, or r, t, n, vr, vt, vn."
        )
    return _TRIADS[letters[:3]]


def _from_opm(text: str, path: Path) -> Icm:
    keywords, states = ccsds.read_opm(text, path)
    matrix = np.zeros((6, 6))
    for i, j in zip(*np.tril_indices(6), strict=True):
        if (written := keywords.get(name := f"C{_KEYWORDS[i]}_{_KEYWORDS[j]}")) is None:
            raise StudyError(f"{path} has no {name}. Give an OPM that holds a whole covariance.")
        number, _, unit = written.partition("[")
        standard = ("km**2", "km**2/s", "km**2/s**2")[i // 3 + j // 3]
        scale = units.factor(unit.strip("] "), standard) if unit.strip("] ") != standard else 1.0
        matrix[i, j] = matrix[j, i] = scale * parse_number(number.strip(), "")
    frame = keywords.get("COV_REF_FRAME", keywords["REF_FRAME"]).upper()
    if frame not in (*_LOCAL_FRAMES, *ccsds.ICRF_FRAMES):
        raise StudyError(
            f"the covariance of {path} is in {shorten(frame)}. Export it in RTN or ICRF."
        )
    kind = "rtn" if frame in _LOCAL_FRAMES else "icrf"
    return Icm(matrix, f"CCSDS OPM, {frame}", kind, states.rows[0], states.centre)


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    if not np.isfinite(matrix).all():
        raise StudyError("this covariance has an entry that is not a number. Give all 36.")
    sigmas = np.sqrt(np.abs(np.diag(matrix)))
    excess = np.abs(matrix - matrix.T) - _ASYMMETRY * np.outer(sigmas, sigmas)
    if excess.max() > 0.0:
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        raise StudyError(
            f"this covariance is not symmetric: row {i + 1}, column {j + 1} is {matrix[i, j]:g}, "
            f"and row {j + 1}, column {i + 1} is {matrix[j, i]:g}. Make them equal."
        )
    return 0.5 * (matrix + matrix.T)

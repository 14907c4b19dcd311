"""EMTG's library of launch vehicles: one line for each, with a polynomial in C3."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tradespace.errors import StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.text import decode, read_bytes
from tradespace.reading.values.numbers import PLAIN, to_float

_HEADING = re.compile(rb"(?i)EMTG launch vehicle|ModelType[ \t]+DLA_lowerbound")
_VEHICLE = re.compile(rb"[A-Za-z]\S*\s+0(\s+[-+.0-9][-+.0-9eE]*){6,}")
Lines = list[tuple[int, list[str]]]


class Launcher(NamedTuple):
    """Masses are in kg. The `coefficients` are for rising powers of C3."""

    line: int
    dla_range: tuple[float, float]
    c3_range: tuple[float, float]
    adapter_mass: float
    coefficients: tuple[float, ...]


def is_library(path: Path) -> bool:
    """Judge by the content, since a job's frozen copy has no suffix."""
    with suppress(OSError, ValueError):  # the table reader says why a file cannot be read
        if path.is_file():
            with path.open("rb") as file:
                lines = [line.strip() for line in file.read(1 << 14).splitlines()]
            comments = b"\n".join(line for line in lines if line.startswith(b"#"))
            first = next((line for line in lines if line and not line.startswith(b"#")), b"")
            return bool(_HEADING.search(comments) or _VEHICLE.fullmatch(first))
    return False


def read_library(path: Path) -> dict[str, Lines]:
    """The line number and the fields of each vehicle's lines, by its name."""
    found: dict[str, Lines] = {}
    text = decode(read_bytes(path, limits.TABLE_BYTES), path)
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            found.setdefault(words[0], []).append((number, words[1:]))
    return found


def launcher(lines: Lines, path: Path) -> Launcher:
    (number, fields), *others = lines
    if others:
        raise StudyError(f"{path}, lines {number} and {others[0][0]} have one name. Remove one.")
    if len(fields) < 7 or not all(map(PLAIN.fullmatch, fields)):
        raise StudyError(
            f"{path}, line {number}: {shorten(' '.join(fields))} is not a model type, two DLAs, "
            "two C3s, an adapter mass and coefficients. Correct the line."
        )
    kind, dla_low, dla_high, c3_low, c3_high, adapter, *terms = map(to_float, fields)
    if kind != 0.0:
        raise StudyError(
            f"{path}, line {number}: ModelType {kind:g} is not read. Give a polynomial, of type 0."
        )
    if not (dla_low < dla_high and c3_low < c3_high and adapter >= 0.0):
        raise StudyError(
            f"{path}, line {number}: a range is empty, or the adapter mass is negative. Correct it."
        )
    if not any(terms):
        raise StudyError(
            f"{path}, line {number}: this entry lifts no mass, and stands for a departure with no "
            "launcher. Choose another `name`; or remove `vehicle`, and give initial_mass."
        )
    return Launcher(number, (dla_low, dla_high), (c3_low, c3_high), adapter, tuple(terms))

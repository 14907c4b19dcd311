"""Read EMTG's launch vehicle library, which gives each vehicle's mass as a polynomial in C3."""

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
    """A launch vehicle of an EMTG library.

    Masses are in kg, DLA in degrees and C3 in km²/s². `coefficients` give the launch mass in
    ascending powers of C3.
    """

    line: int
    dla_range: tuple[float, float]
    c3_range: tuple[float, float]
    adapter_mass: float
    coefficients: tuple[float, ...]


def is_library(path: Path) -> bool:
    """Detect an EMTG library by its content, since a job's copy of the file has no suffix."""
    with suppress(OSError, ValueError):  # The table reader reports an unreadable file.
        if path.is_file():
            with path.open("rb") as file:
                lines = [line.strip() for line in file.read(1 << 14).splitlines()]
            comments = b"\n".join(line for line in lines if line.startswith(b"#"))
            first = next((line for line in lines if line and not line.startswith(b"#")), b"")
            return bool(_HEADING.search(comments) or _VEHICLE.fullmatch(first))
    return False


def read_library(path: Path) -> dict[str, Lines]:
    """Map each vehicle's name to the line number and fields of every line that defines it."""
    vehicles: dict[str, Lines] = {}
    text = decode(read_bytes(path, limits.TABLE_BYTES), path)
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            vehicles.setdefault(words[0], []).append((number, words[1:]))
    return vehicles


def launcher(lines: Lines, path: Path) -> Launcher:
    """Parse and validate one vehicle's entry, which must be a single line."""
    (number, fields), *others = lines
    if others:
        raise StudyError(
            f"{path}, lines {number} and {others[0][0]} define the same vehicle. Remove one."
        )
    if len(fields) < 7 or not all(map(PLAIN.fullmatch, fields)):
        raise StudyError(
            f"{path}, line {number}: {shorten(' '.join(fields))} is not a model type, two DLAs, "
            "two C3s, an adapter mass and coefficients. Correct the line."
        )
    kind, dla_low, dla_high, c3_low, c3_high, adapter, *terms = map(to_float, fields)
    if kind != 0.0:
        raise StudyError(
            f"{path}, line {number}: ModelType {kind:g} is not supported. "
            "Give a polynomial, which is type 0."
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

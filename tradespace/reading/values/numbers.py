"""Parse a number with its unit, and find the precision to which it was written."""

import datetime as dt
import math
import numbers
import re

import numpy as np

from tradespace.errors import StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.text import tidy
from tradespace.reading.values import objects, units

NUMBER = (
    r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE][-+]?|[dD][-+])[0-9]+)?"  # Fortran writes 1D+03
)
PLAIN = re.compile(NUMBER)
LARGEST = 1e100  # The square and cube of this are still finite.
_WITH_UNIT = re.compile(rf"({NUMBER}) *([^-+0-9.,:_ ].*)?")
_PLACES = re.compile(r"[-+]?[0-9]*(?:\.([0-9]*))?(?:(?:[eE]|[dD](?=[-+]))([-+]?[0-9]{1,3}))?")
_CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:\.[0-9]{1,9})?))?(?: ?UTC| ?Z)?")
_SECOND = np.timedelta64(1, "s")


def parse_number(value: object, unit: str, radii: units.Radii = ()) -> float:
    """Convert a number, text such as `100 nmi`, or a quantity object to a float in `unit`."""
    number = math.nan
    if isinstance(value, str):
        if len(value) <= limits.VALUE_CHARACTERS and (match := _WITH_UNIT.fullmatch(tidy(value))):
            scale = units.factor(match[2], unit, radii) if match[2] else 1.0
            number = units.convert(to_float(match[1]), scale)
    elif isinstance(value, dt.timedelta | np.timedelta64):
        seconds = value.total_seconds() if isinstance(value, dt.timedelta) else value / _SECOND
        number = units.convert(float(seconds), units.factor("s", unit))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value) if abs(value) <= LARGEST else math.nan  # type: ignore[operator]
    elif (array := objects.in_unit(value, unit)).shape == () and array.dtype.kind in "fiu":
        number = float(array)
    if abs(number) <= LARGEST:
        return number
    if value is None:
        raise StudyError("no value is given. Write one, or remove the key.")
    example = f", with a unit if it is not in {unit}" if unit else ""
    raise StudyError(
        f"{shorten(value)} is not a finite number. Write one such as 12.5 or 1e3{example}."
    )


def parse_count(value: object) -> int:
    if (count := parse_number(value, "")) < 1 or count != int(count):
        raise StudyError(f"{count:g} is not a count. Give a whole number, 1 or more.")
    return int(count)


def to_float(plain: str) -> float:
    """Convert text that matches `NUMBER`, which may have a Fortran exponent, to a float."""
    try:
        return float(plain)
    except ValueError:
        return float(plain.lower().replace("d", "e"))


def is_bare(value: object) -> bool:
    """Whether a number comes with no unit of its own."""
    if isinstance(value, str):
        return bool(PLAIN.fullmatch(tidy(value)))
    return not isinstance(value, dt.timedelta | np.timedelta64) and not objects.split_unit(value)[1]


def leading_number(value: object) -> float:
    """The number at the start of a value, with no unit conversion; 0 if there is none."""
    match = PLAIN.match(tidy(str(objects.split_unit(value)[0])))
    return to_float(match[0]) if match else 0.0


def last_place(value: object) -> float:
    """The place value of the last digit written, in the value's own unit: 0.01 for 3.10."""
    if not isinstance(value, str):
        plain = objects.split_unit(value)[0]
        value = repr(float(plain)).removesuffix(".0") if np.ndim(plain) == 0 else ""
    match = _PLACES.match(tidy(value))
    assert match is not None  # Every part of the pattern is optional.
    return 10.0 ** min(int(match[2] or 0) - len(match[1] or ""), 100)


def is_clock(value: object) -> bool:
    return isinstance(value, str) and bool(_CLOCK.fullmatch(tidy(value)))


def parse_time_of_day(value: object) -> float:
    """Parse 14:00, 14:00:30 or a duration as seconds after midnight."""
    if not (isinstance(value, str) and (clock := _CLOCK.fullmatch(tidy(value)))):
        return parse_number(value, "s")
    hours, minutes, seconds = (float(part or 0) for part in clock.groups())
    if (
        max(minutes, seconds) >= 60.0
        or (total := 3600.0 * hours + 60.0 * minutes + seconds) > 86400.0
    ):
        raise StudyError(f"{shorten(value)} is not a time of day. Write one from 00:00 to 24:00.")
    return total

"""Parses input values, checks them against their quantity's range, and encodes them as floats."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tradespace.bodies.epochs import DATE, date_text, to_seconds
from tradespace.errors import StudyError, note, shorten, unknown
from tradespace.models.declaration import Quantity
from tradespace.native.runtime import ranges
from tradespace.reading.text import canonical
from tradespace.reading.values.dates import UNSTATED, DateStyle, parse_date, parse_utc
from tradespace.reading.values.numbers import LARGEST, parse_number, parse_time_of_day
from tradespace.reading.values.units import Radii

NUMERIC = ("number", "wrapping", "integer")
# Angles above this many degrees are reduced modulo 360 exactly, before a sum can round them.
_MAX_UNREDUCED_ANGLE = 720.0
_FLAGS = dict.fromkeys(("true", "1", "1.0"), True) | dict.fromkeys(("false", "0", "0.0"), False)


def parse_value(
    quantity: Quantity, value: object, radii: Radii = (), style: DateStyle = UNSTATED
) -> Any:
    """Parse one value to a float, a date or a choice's name. Its range is not checked."""
    if quantity.kind == "date":
        in_utc = quantity.time_scale == "UTC" and not quantity.daily
        return parse_utc(value) if in_utc else parse_date(value, style)
    if quantity.kind == "choice":
        if not isinstance(value, str) or canonical(value) not in quantity.choices:
            raise unknown(quantity.name, value, quantity.choices)
        return canonical(value)
    if quantity.kind == "flag" and isinstance(value, bool):
        return float(value)
    if quantity.name == "liftoff_time":
        return parse_time_of_day(value)
    return parse_number(value, quantity.unit, radii)


def parse_array(
    quantity: Quantity,
    array: np.ndarray,
    parse: Callable[[Any], Any] | None = None,
    radii: Radii = (),
) -> np.ndarray:
    """Parse an array of values into labels.

    `parse`, if given, reads one element. An error carries the element's flat index as its key.
    """
    numeric, dated = quantity.kind in NUMERIC, quantity.kind == "date"
    if numeric and array.dtype.kind in "fiu":
        return np.require(array, np.float64, ["A", "E"])
    if quantity.kind == "flag":
        return _flags(array)
    if dated and array.dtype.kind == "M" and not np.isnat(array).any():
        return array.astype(DATE)
    labels = np.empty(array.size, np.float64 if numeric else DATE if dated else object)
    style = UNSTATED.with_inferred_order(array.flat) if dated else UNSTATED
    for index, value in enumerate(array.flat):
        try:
            labels[index] = parse(value) if parse else parse_value(quantity, value, radii, style)
        except StudyError as error:
            error.key = (index, *error.key) if array.ndim else error.key
            raise
    return labels.reshape(array.shape)


def _flags(array: np.ndarray) -> np.ndarray:
    words = [str(value).strip().lower() for value in array.flat]
    for index, word in enumerate(words):
        if word not in _FLAGS:
            place = (index,) if array.ndim else ()
            raise StudyError(f"{shorten(array.flat[index])} is neither true nor false.", place)
    return np.array([_FLAGS[word] for word in words]).reshape(array.shape)


def whole_days(quantity: Quantity, dates: np.ndarray) -> np.ndarray:
    """Truncate dates to midnight, and refuse any that has a time of day.

    A midnight written with a time scale such as UTC was parsed to 32–70 s past midnight TDB, so
    that offset is accepted.
    """
    days = np.asarray(dates.astype("datetime64[D]").astype(DATE))
    past = (dates - days) / np.timedelta64(1, "s")
    if (timed := (past != 0.0) & ((past < 32.0) | (past > 70.0))).any():
        index = int(np.argmax(timed))
        raise StudyError(
            f"{quantity.name} is a whole day, and {date_text(dates.flat[index])} has a time of "
            "day. Give the date alone, in steps of whole days.",
            (index,) if dates.ndim else (),
        )
    return days


def encode(quantity: Quantity, labels: np.ndarray) -> np.ndarray:
    """Range-check labels, and encode them as the floats that kernels read."""
    if quantity.kind == "date":
        return to_seconds(labels)
    if quantity.kind == "flag":
        return labels.astype(float)
    if quantity.choices:
        codes = map(quantity.choices.__getitem__, labels.flat)
        return np.fromiter(codes, np.float64, labels.size).reshape(labels.shape)
    if quantity.kind != "integer" and ranges.all_within(labels, *_ordinary_range(quantity)):
        return labels
    wraps, extremes = quantity.kind == "wrapping", ranges.extremes(labels)
    fractional = quantity.kind == "integer" and np.any(labels != np.rint(labels))
    if fractional or not _allowed(quantity, extremes).all():
        index = int(np.argmin(_allowed(quantity, labels)))
        raise StudyError(
            _out_of_range_message(quantity, labels.flat[index]), (index,) if labels.ndim else ()
        )
    note_unusual(quantity, extremes[1])
    if wraps and np.abs(extremes).max() > _MAX_UNREDUCED_ANGLE:
        return np.asarray(np.fmod(labels, 360.0))
    return labels


def note_unusual(quantity: Quantity, greatest: float) -> None:
    if greatest > quantity.usual:
        note(
            f"{quantity.name} reaches {greatest:g} {quantity.unit}, far beyond any mission. "
            "If it is in SI, give its unit."
        )


def _ordinary_range(quantity: Quantity) -> tuple[float, float]:
    """The values that are allowed, call for no note, and need no reduction modulo 360°."""
    low, high = quantity.low, quantity.high
    if quantity.exclusive:
        low, high = math.nextafter(low, high), math.nextafter(high, low)
    largest = _MAX_UNREDUCED_ANGLE if quantity.kind == "wrapping" else LARGEST
    return max(low, -largest), min(high, largest, quantity.usual)


def _allowed(quantity: Quantity, values: np.ndarray) -> np.ndarray:
    inside = (quantity.low <= values) & (values <= quantity.high) & (np.abs(values) <= LARGEST)
    if quantity.exclusive:
        inside &= (values != quantity.low) & (values != quantity.high)
    return inside & (values == np.rint(values)) if quantity.kind == "integer" else inside


def _out_of_range_message(quantity: Quantity, value: float) -> str:
    if not abs(value) <= LARGEST:
        return f"{value} is not a finite number. Remove or replace it."
    whole = "a whole number, " if quantity.kind == "integer" else ""
    unit = f" ({quantity.unit})" if quantity.unit else ""
    return f"{value:.15g} is impossible. Make {quantity.name} {whole}{quantity.valid_range}{unit}."

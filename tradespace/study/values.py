"""One value, or an array of them, read and checked against its quantity."""

import datetime as dt
import math
import numbers
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tradespace.bodies.epochs import DATE, to_seconds
from tradespace.errors import StudyError, shorten, unknown
from tradespace.kernels.domain import all_within
from tradespace.models.declaration import Quantity
from tradespace.reading import limits, units
from tradespace.reading.dates import parse_date
from tradespace.reading.text import canonical, tidy

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WITH_UNIT = re.compile(rf"({NUMBER}) *([^-+0-9.,:_ ].*)?")
_LARGEST = 1e100  # its square and cube are still finite
_SECOND = np.timedelta64(1, "s")
_TURNS_KEPT = 720.0  # degrees; larger angles are reduced exactly, before any sum can round them
_LARGE = 1 << 18  # cells, above which NumPy's two passes would take as long as the model


@contextmanager
def at(*key: str | int) -> Iterator[None]:
    """Say where in the study any error inside this block belongs."""
    try:
        yield
    except StudyError as error:
        error.key = (*key, *error.key)
        raise


def parse_number(value: object, unit: str) -> float:
    """A number, or text such as `100 nmi`, in `unit`."""
    number = math.nan
    if isinstance(value, str) and len(value) <= limits.VALUE_CHARACTERS:
        if match := _WITH_UNIT.fullmatch(tidy(value)):
            number = units.convert(float(match[1]), units.factor(match[2] or "", unit))
    elif isinstance(value, dt.timedelta | np.timedelta64):
        seconds = value.total_seconds() if isinstance(value, dt.timedelta) else value / _SECOND
        number = units.convert(float(seconds), units.factor("s", unit))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value) if abs(value) <= _LARGEST else math.nan  # type: ignore[operator]
    if abs(number) <= _LARGEST:
        return number
    if value is None:
        raise StudyError("no value is given. Write one, or remove the key.")
    example = f", with a unit if it is not in {unit}" if unit else ""
    raise StudyError(
        f"{shorten(value)} is not a finite number. Write one such as 12.5 or 1e3{example}."
    )


def parse_value(quantity: Quantity, value: object) -> Any:
    """The value as a result shows it: a float, a date or a word. Its range is not checked."""
    if quantity.kind == "date":
        return parse_date(value)
    if quantity.kind == "choice":
        if not isinstance(value, str) or canonical(value) not in quantity.choices:
            raise unknown(quantity.name, value, quantity.choices)
        return canonical(value)
    if quantity.kind == "flag" and isinstance(value, bool):
        return float(value)
    return parse_number(value, quantity.unit)


def parse_array(quantity: Quantity, array: np.ndarray, parse: Callable[[Any], Any]) -> np.ndarray:
    """An array of labels. `parse` reads one element; errors carry its flat index as their key."""
    numeric = quantity.kind in ("number", "wrapping", "integer")
    if numeric and array.dtype.kind in "fiu":
        return np.require(array, np.float64, ["A", "E"])
    if quantity.kind == "date" and array.dtype.kind == "M" and not np.isnat(array).any():
        return array.astype(DATE)
    labels = np.empty(
        array.size, np.float64 if numeric else DATE if quantity.kind == "date" else object
    )
    for index, value in enumerate(array.flat):
        try:
            labels[index] = parse(value)
        except StudyError as error:
            error.key = (index, *error.key) if array.ndim else error.key
            raise
    return labels.reshape(array.shape)


def encode(quantity: Quantity, labels: np.ndarray) -> np.ndarray:
    """Checked labels as the floats that kernels see."""
    if quantity.kind == "date":
        return to_seconds(labels)
    if quantity.choices:
        codes = np.empty(labels.shape)
        for word, code in quantity.choices.items():
            codes[labels == word] = code
        return codes
    wraps = quantity.kind == "wrapping"
    if labels.size > _LARGE and quantity.kind != "integer" and not quantity.exclusive:
        limit = _TURNS_KEPT if wraps else _LARGEST
        if all_within(labels, max(quantity.low, -limit), min(quantity.high, limit)):
            return labels
    extremes = np.array([labels.min(), labels.max()])
    fractional = quantity.kind == "integer" and np.any(labels != np.rint(labels))
    if fractional or not _allowed(quantity, extremes).all():
        index = int(np.argmin(_allowed(quantity, labels)))
        raise StudyError(_refusal(quantity, labels.flat[index]), (index,) if labels.ndim else ())
    if wraps and np.abs(extremes).max() > _TURNS_KEPT:
        return np.asarray(np.fmod(labels, 360.0))
    return labels


def _allowed(quantity: Quantity, values: np.ndarray) -> np.ndarray:
    inside = (quantity.low <= values) & (values <= quantity.high) & (np.abs(values) <= _LARGEST)
    if quantity.exclusive:
        inside &= (values != quantity.low) & (values != quantity.high)
    return inside & (values == np.rint(values)) if quantity.kind == "integer" else inside


def _refusal(quantity: Quantity, value: float) -> str:
    if not abs(value) <= _LARGEST:
        return f"{value} is not a finite number. Remove or replace it."
    whole = "a whole number, " if quantity.kind == "integer" else ""
    unit = f" ({quantity.unit})" if quantity.unit else ""
    return f"{value:.15g} is impossible. Make {quantity.name} {whole}{quantity.valid_range}{unit}."

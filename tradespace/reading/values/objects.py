"""Convert Python arrays and quantity objects to NumPy, respecting their units and labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tradespace.errors import StudyError, note, some
from tradespace.reading.values import units
from tradespace.reading.values.timescales import from_astropy

_RESULT_UNITS = ("km", "km/s", "km^2/s^2", "deg", "s", "d", "kg")


def split_unit(value: Any) -> tuple[Any, str]:
    """Split a Pint, Astropy or unyt quantity, or a labelled array, into values and a unit.

    The unit is "" if there is none. An Astropy Time becomes TDB dates.
    """
    if isinstance(value, float | int | str | list | tuple) or type(value) is np.ndarray:
        return value, ""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "TimeBase" in kinds:
        return (value.sec, "s") if "TimeDelta" in kinds else (from_astropy(value), "")
    if isinstance(attrs := getattr(value, "attrs", None), dict):  # an xarray or pandas object
        inner = value.data if hasattr(value, "dims") else getattr(value, "array", None)
        inner = getattr(inner, "quantity", inner)
        if hasattr(inner, "magnitude") or hasattr(inner, "to_value"):
            return split_unit(inner)
        stated = attrs.get("units", attrs.get("unit", ""))
        if isinstance(stated, Mapping):  # A column inherits its DataFrame's attributes.
            stated = stated.get(getattr(value, "name", None), "")
        return value, "" if stated == "1" else str(stated or "")
    if hasattr(value, "magnitude"):
        return value.magnitude, "" if value.unitless else f"{value.units:C}"
    if isinstance(value, np.ndarray) and hasattr(value, "value"):
        unit = getattr(value, "unit", None) or getattr(value, "units", None)
        return value.value, "" if unit is None else str(unit)
    return value, ""


def in_unit(value: Any, unit: str) -> np.ndarray:
    """Return any value as an array, converted to `unit` if it carries a different unit."""
    plain, source_unit = split_unit(value)
    array = as_array(plain)
    if not source_unit or source_unit == unit or array.dtype.kind in "Mm":
        return array
    try:
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        return array  # Text has no unit to convert.
    # Arithmetic on a result's variable can leave its attributes in place, so they may be stale.
    inherited = "long_name" in getattr(value, "attrs", ()) and source_unit in _RESULT_UNITS
    try:
        scale = units.factor(source_unit, unit)
    except StudyError:
        if not (inherited and _is_derived_from(source_unit, unit)):
            raise
        note(f"An array marked {source_unit} is taken to be in {unit}. If it is not, convert it.")
        return array
    if inherited:
        note(
            f"An array marked {source_unit} is converted to {unit}. If it is already in {unit}, "
            "drop its `units`."
        )
    return array if scale == 1.0 else array * scale if scale > 1.0 else array / (1.0 / scale)


def _is_derived_from(source_unit: str, unit: str) -> bool:
    """Whether a value in one unit is commonly derived from the other, as v∞ is from C3."""
    return {source_unit, unit} == {"km/s", "km^2/s^2"}


def as_array(value: Any) -> np.ndarray:
    """Convert to an array without NumPy's coercion of [1, True] to numbers or [1, "a"] to text."""
    if hasattr(value, "__array__"):
        masked = isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value)
        array = np.where(value.mask, np.array(None), value.data) if masked else np.asarray(value)
        return array.astype(object) if array.dtype.kind == "U" else array
    if not isinstance(value, list | tuple | range):
        return np.fromiter([value], object, 1).reshape(())
    if all(type(item) in (int, float) and abs(item) < 1e18 for item in value):
        return np.array(value)
    return np.fromiter(value, object, len(value))


def aligned(values: Mapping[str, Any]) -> dict[str, Any]:
    """Reindex any pandas Series to match the first, so that they pair by label, not by position."""
    series = {name: value for name, value in values.items() if hasattr(value, "iloc")}
    result = dict(values)
    for name, other in list(series.items())[1:]:
        first_name, first = next(iter(series.items()))
        if other.index.equals(first.index):
            continue
        unmatched = list(first.index.symmetric_difference(other.index, sort=False))
        if unmatched or not (first.index.is_unique and other.index.is_unique):
            cause = f"{some(unmatched)} in only one" if unmatched else "a label repeats"
            raise StudyError(
                f"the Series {first_name} and {name} have different indexes ({cause}). Align "
                "them, or pass .to_numpy() to pair them by position."
            )
        result[name] = other.reindex(first.index)
    return result

"""Convert a kernel's arguments to plain arrays, and reject units or labels that would be lost."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tradespace.errors import StudyError, note

_DEGREES = ("deg", "degree", "degrees", "°")
_RADIANS = ("rad", "radian", "radians")
_UNITS = {
    port: spellings
    for ports, spellings in {
        "mu": ("km^3/s^2", "km3/s2"),
        "c3": ("km^2/s^2", "km2/s2"),
        "radius semi_latus_rectum r r1 r2": ("km",),
        "v": ("km/s",),
        "tof dt": ("s", "second", "seconds"),
        "rla dla inclination periapsis_declination anomaly_offset": _DEGREES,
        "raan argp true_anomaly": _DEGREES,
    }.items()
    for port in ports.split()
}


def as_float_array(argument: Any, name: str, radians: bool) -> np.ndarray:
    """Check an argument's units, and convert it to aligned float64. Masked values become NaN."""
    if type(argument) not in (float, int, np.ndarray):
        _check_units(
            argument,
            name,
            _RADIANS if radians and name.endswith("anomaly") else _UNITS.get(name, ("",)),
        )
        if isinstance(argument, np.ma.MaskedArray):
            argument = np.where(argument.mask, np.nan, argument.data)
    if (array := np.asarray(argument)).dtype.kind in "mM":
        raise StudyError(f"{name} is a date or a duration. Pass it as a number of seconds.")
    return np.require(array, np.float64, ["A", "E"])


def _check_units(argument: Any, name: str, spellings: Sequence[str]) -> None:
    """Reject a Pint or Astropy quantity, or a `units` attribute that is not among `spellings`."""
    attrs = getattr(argument, "attrs", {})
    inner = getattr(argument, "data", None) if hasattr(argument, "dims") else argument
    if isinstance(inner, list | tuple):
        for item in inner[:3]:
            _check_units(item, name, spellings)
    if (
        hasattr(inner, "magnitude")
        or hasattr(inner, "to_value")
        or "pint" in type(getattr(inner, "dtype", "")).__name__.lower()
    ):
        raise StudyError(
            f"{name} is a quantity, and a kernel would drop its unit. Pass its plain value"
            f"{f' in {spellings[0]}' if spellings[0] else ''}, or use a model, such as "
            "ts.injection, which converts it."
        )
    stated_unit = attrs.get("units", "")
    if isinstance(stated_unit, str) and stated_unit.replace("**", "^").replace(" ", "") not in (
        *spellings,
        "",
        "1",
    ):
        message = (
            f"{name} has units of {stated_unit}, but the kernel expects "
            f"{spellings[0] or 'no unit'}."
        )
        if "long_name" not in attrs:
            raise StudyError(
                f"{message} Convert it, or pass `.values` if all your units are consistent."
            )
        # Arithmetic on a result's variable can leave its attributes in place, so they may be stale.
        note(f"{message} If it has not been converted, the result is wrong.")


def check_labels(ports: Mapping[str, Sequence[str]], arguments: Sequence[Any]) -> None:
    """Reject pandas or xarray arguments whose labels disagree, since kernels pair by position."""
    seen: dict[Any, tuple[str, Any]] = {}
    for port, argument in zip(ports, arguments, strict=True):
        if type(argument) in (float, int, np.ndarray):
            continue
        dims = getattr(argument, "dims", ())[: -1 if len(ports[port]) > 1 else None]
        labels: dict[Any, Any] = {("index",): argument.index} if hasattr(argument, "iloc") else {}
        for place, dim in enumerate(reversed(dims)):
            labels |= {("place", place): dim} if argument.sizes[dim] > 1 else {}
            labels |= {("dim", dim): argument.indexes[dim]} if dim in argument.indexes else {}
        for key, label in labels.items():
            first, other = seen.setdefault(key, (port, label))
            if not (label.equals(other) if hasattr(label, "equals") else label == other):
                raise StudyError(
                    f"{first} and {port} have different indexes or dimensions, and a kernel "
                    "pairs by position. Align them, or call it through xarray.apply_ufunc."
                )

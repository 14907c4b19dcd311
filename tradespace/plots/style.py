"""What every picture shares: colours, and the words and places for a result's values."""

from collections.abc import Callable

import matplotlib.dates as mdates
import numpy as np
import xarray as xr

from tradespace.formatting import unit_text, value_text, with_unit

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW = PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
LINE_COLORS = PALETTE[:-1]  # yellow is too faint for a line
INK, GREY, GRID, HALO, GLOBE = "#222222", "#c8c8c8", "#e4e4e4", "#eeeeee", "#e3ebf3"
PENDING = "#fbe9f0"
MANY_TICKS = 16  # names along an axis, past which they are set smaller
_SHORT = {"c3": "C3", "rla": "RLA", "dla": "DLA", "raan": "RAAN", "arrival_v_inf": "arrival v∞"}


def name_of(array: xr.DataArray) -> str:
    name = _SHORT.get(str(array.name)) or str(array.attrs.get("long_name", array.name))
    return name.partition(";")[0]


def unit_of(array: xr.DataArray) -> str:
    return array.attrs.get("time_scale") or unit_text(array.attrs.get("units", ""))


def label_of(array: xr.DataArray) -> str:
    return name_of(array) + (f" ({unit})" if (unit := unit_of(array)) else "")


def entry_of(array: xr.DataArray) -> str:
    """One value of an axis, for a legend or a panel's title."""
    if array.name == "sequence" and array.dtype.kind in "OU":
        return route_text(array.values[()])
    name = _SHORT.get(str(array.name), str(array.name).replace("_", " "))
    return f"{name} {with_unit(array.values, array.attrs.get('units', ''), 5)}"


def is_dated(array: xr.DataArray) -> bool:
    return array.dtype.kind == "M" or "time_scale" in array.attrs


def level_format(array: xr.DataArray, with_unit: bool = False) -> Callable[[float], str]:
    """How to write a contour's level, or a tick on a colour bar."""
    if is_dated(array):
        return lambda days: str(dates_of(days).astype("datetime64[m]")).removesuffix("T00:00")
    unit = unit_text(array.attrs.get("units", "")) if with_unit else ""
    suffix = "°" if unit == "deg" else f" {unit}".rstrip()
    return lambda level: f"{level:g}{suffix}"


def days_of(dates: np.ndarray | np.datetime64) -> np.ndarray:
    """As Matplotlib counts them, so that users can add to its axes."""
    return np.asarray(mdates.date2num(dates))


def dates_of(days: np.ndarray | float) -> np.ndarray:
    """To the millisecond. NaN becomes NaT."""
    steps = np.rint(np.multiply(days, 86_400_000.0)).astype("timedelta64[ms]")
    return np.datetime64(mdates.get_epoch(), "ms") + steps


def positions(array: xr.DataArray) -> np.ndarray:
    if array.dtype.kind == "M":
        return days_of(array.values)
    return np.arange(array.size) if array.dtype.kind in "OU" else array.values.astype(float)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def proper(name: object) -> str:
    return capitalised(str(name).replace("_", " "))


def route_text(sequence: object) -> str:
    return "-".join(map(proper, value_text(sequence).split("-")))

"""Colours, labels and plot coordinates that all pictures share."""

from collections.abc import Callable

import matplotlib.dates as mdates
import numpy as np
import xarray as xr

from tradespace.formatting import unit_text, value_text, with_unit

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW = PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
LINE_COLORS = PALETTE[:-1]  # Yellow is too faint for a line.
INK, GREY, GRID, HALO, GLOBE = "#222222", "#c8c8c8", "#e4e4e4", "#eeeeee", "#e3ebf3"
PENDING = "#fbe9f0"
MANY_TICKS = 16  # An axis with more tick labels than this uses a smaller font.
_SHORT = {"c3": "C3", "rla": "RLA", "dla": "DLA", "raan": "RAAN", "arrival_v_inf": "arrival v∞"}


def name_of(array: xr.DataArray) -> str:
    name = _SHORT.get(str(array.name)) or str(array.attrs.get("long_name", array.name))
    return name.partition(";")[0]


def unit_of(array: xr.DataArray) -> str:
    return array.attrs.get("time_scale") or unit_text(array.attrs.get("units", ""))


def label_of(array: xr.DataArray) -> str:
    return name_of(array) + (f" ({unit})" if (unit := unit_of(array)) else "")


def entry_of(array: xr.DataArray) -> str:
    """Format one value of an axis, for a legend entry or a panel's title."""
    if array.name == "sequence" and array.dtype.kind in "OU":
        return sequence_text(array.values[()])
    name = _SHORT.get(str(array.name), str(array.name).replace("_", " "))
    return f"{name} {with_unit(array.values, array.attrs.get('units', ''), 5)}"


def is_dated(array: xr.DataArray) -> bool:
    return array.dtype.kind == "M" or "time_scale" in array.attrs


def level_format(array: xr.DataArray, with_unit: bool = False) -> Callable[[float], str]:
    """A function that formats a contour level, or a tick on a colour bar, for this variable."""
    if is_dated(array):
        return lambda days: str(dates_of(days).astype("datetime64[m]")).removesuffix("T00:00")
    unit = unit_text(array.attrs.get("units", "")) if with_unit else ""
    suffix = "°" if unit == "deg" else f" {unit}".rstrip()
    return lambda level: f"{level:g}{suffix}"


def days_of(dates: np.ndarray | np.datetime64) -> np.ndarray:
    """Convert dates to Matplotlib's day numbers, so that users can add their own data to a plot."""
    return np.asarray(mdates.date2num(dates))


def dates_of(days: np.ndarray | float) -> np.ndarray:
    """Convert Matplotlib's day numbers to dates, to the millisecond. NaN becomes NaT."""
    steps = np.rint(np.multiply(days, 86_400_000.0)).astype("timedelta64[ms]")
    return np.datetime64(mdates.get_epoch(), "ms") + steps


def positions(array: xr.DataArray) -> np.ndarray:
    """The plot coordinates of a variable: day numbers for dates, and indices for names."""
    if array.dtype.kind == "M":
        return days_of(array.values)
    return np.arange(array.size) if array.dtype.kind in "OU" else array.values.astype(float)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def proper(name: object) -> str:
    """Format an identifier for display: "launch_window" becomes "Launch window"."""
    return "NRHO" if name == "nrho" else capitalised(str(name).replace("_", " "))


def sequence_text(sequence: object) -> str:
    """Format a flyby sequence for display: "earth-venus-mars" becomes "Earth-Venus-Mars"."""
    return "-".join(map(proper, value_text(sequence).split("-")))

"""What every picture shares: colours, labels, axes and captions."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.dates as mdates
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from tradespace.reports.text import unit_text, value_text, with_unit

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW = PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
INK, GREY = "#222222", "#c8c8c8"
HALO = [withStroke(linewidth=2.2, foreground="white")]
_SHORT = {"c3": "C3", "rla": "RLA", "dla": "DLA", "raan": "RAAN", "arrival_v_inf": "arrival v∞"}


def literal(text: str) -> str:
    """Matplotlib would read a pair of dollar signs as mathematics."""
    return text.replace("$", r"\$")


def name_of(array: xr.DataArray) -> str:
    name = _SHORT.get(str(array.name)) or str(array.attrs.get("long_name", array.name))
    return literal(name.partition(";")[0])


def label_of(array: xr.DataArray) -> str:
    unit = array.attrs.get("time_scale") or unit_text(array.attrs.get("units", ""))
    return name_of(array) + (f" ({literal(unit)})" if unit else "")


def entry_of(array: xr.DataArray) -> str:
    """One value of an axis, for a legend or a panel's title."""
    name = literal(_SHORT.get(str(array.name), str(array.name).replace("_", " ")))
    return f"{name} {literal(with_unit(array.values, array.attrs.get('units', ''), 5))}"


def level_format(array: xr.DataArray, with_unit: bool = False) -> Callable[..., str]:
    """How to write a contour's level, or a tick on a colour bar."""
    if "time_scale" in array.attrs:
        return mdates.DateFormatter("%Y-%m-%d")
    unit = unit_text(array.attrs.get("units", "")) if with_unit else ""
    suffix = "°" if unit == "deg" else f" {unit}".rstrip()
    return lambda level, _=None: f"{level:g}{suffix}"


def positions(array: xr.DataArray) -> np.ndarray:
    if array.dtype.kind == "M":
        return mdates.date2num(array.values)
    return np.arange(array.size) if array.dtype.kind in "OU" else array.values.astype(float)


def _inches(ax: Axes) -> float:
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def set_axis(ax: Axes, which: str, array: xr.DataArray) -> None:
    axis, values = getattr(ax, f"{which}axis"), positions(array)
    axis.set_label_text(label_of(array))
    if array.dtype.kind == "M":
        set_dates(ax, which, values)
    elif array.dtype.kind in "OU" or (array.dtype.kind in "iu" and array.size <= 12):
        shown = slice(None, None, -(-array.size // 12))
        axis.set_ticks(values[shown], [literal(value_text(value)) for value in array.values[shown]])
    elif values.size > 3 and values.min() > 0 and values.max() > 20 * values.min():
        ratios = values[1:] / values[:-1]
        if np.allclose(ratios, ratios[0]):
            getattr(ax, f"set_{which}scale")("log")


def set_dates(ax: Axes, which: str, days: np.ndarray) -> None:
    locator = mdates.AutoDateLocator(
        minticks=2, maxticks=10 if which == "y" else max(5, int(1.2 * _inches(ax)))
    )
    locator.intervald[mdates.DAILY] = [1, 2, 4, 7, 14, 31]
    axis, span = getattr(ax, f"{which}axis"), np.ptp(days)
    axis.set_major_locator(locator)
    form = "%b %Y" if span > 62 else "%d %b\n%Y" if span > 4 else "%H:%M\n%d %b %Y"
    axis.set_major_formatter(mdates.DateFormatter(form))


def wrapped(text: str, inches: float) -> str:
    return literal(textwrap.fill(text, max(30, int(inches * 16)), break_on_hyphens=False))


def finish(ax: Axes, title: str, handles: Sequence[Any], caption: str) -> None:
    """The title above, and the legend and the caption below, where they can cover no data."""
    ax.set_title(title, loc="left", fontsize=12, fontweight="bold")
    inches = 1.1 * _inches(ax)
    anchor: Any = ax.xaxis.label
    if handles:
        below = ax.transAxes + ScaledTranslation(0.0, -0.6, ax.figure.dpi_scale_trans)
        longest = max(len(handle.get_label()) for handle in handles)
        anchor = ax.legend(
            handles,
            [handle.get_label() for handle in handles],
            loc="upper center",
            bbox_to_anchor=(0.5, 0.0),
            bbox_transform=below,
            ncols=max(1, min(len(handles), int(inches * 16 / (longest + 9)))),
            frameon=False,
            fontsize=9,
        )
    ax.annotate(
        wrapped(caption, inches),
        (0.5, 0.0),
        (0, -6),
        xycoords=(ax.transAxes, anchor),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
        color="#555555",
        annotation_clip=False,
    )


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]

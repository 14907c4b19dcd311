"""Feasible cells with no regard to the grid: one quantity against another, or its distribution."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tradespace.engine.layout import OK
from tradespace.plots import style
from tradespace.plots.request import View
from tradespace.plots.scales import Scale
from tradespace.reports.text import with_unit

_PERCENTILES = {1: "dotted", 50: "solid", 99: "dashed"}


def _feasible(data: xr.Dataset, name: str) -> np.ndarray:
    spread = data[name].broadcast_like(data["status"]).transpose(*data["status"].dims)
    return style.positions(spread)[data["status"].values == OK]


def _label(ax: Axes, which: str, array: xr.DataArray, values: np.ndarray) -> None:
    if "time_scale" in array.attrs:  # by now a count of days
        style.set_dates(ax, which, values[np.isfinite(values)])
    getattr(ax, f"set_{which}label")(style.label_of(array))


def draw_scatter(ax: Axes, view: View, scale: Scale | None) -> list[Any]:
    assert view.y is not None
    x, y = (_feasible(view.data, name) for name in (view.x, view.y))
    look: dict[str, Any] = {"color": style.BLUE}
    if scale:
        colors = scale.colors
        look = {"c": _feasible(view.data, view.value), "cmap": colors.cmap, "norm": colors.norm}
    few = x.size < 2000
    look |= {"edgecolors": style.INK, "linewidths": 0.25 * few}
    ax.scatter(x, y, 22 if few else 4, rasterized=not few, zorder=3, **look)
    _label(ax, "x", view.data[view.x], x)
    _label(ax, "y", view.data[view.y], y)
    ax.grid(color="#e4e4e4")
    return []


def draw_histogram(ax: Axes, view: View) -> list[Line2D]:
    array, values = view.data[view.value], _feasible(view.data, view.value)
    values = values[np.isfinite(values)]
    if not values.size:
        return []
    spread = np.ptp(values) > 1e-12 * np.abs(values).max()
    bins = int(np.clip(values.size**0.4, 10, 120)) if spread else values[0] + np.array([-0.5, 0.5])
    ax.hist(values, bins, color=style.SKY)
    _label(ax, "x", array, values)
    ax.set_ylabel("feasible cells")
    lines = []
    for level, dashes in _PERCENTILES.items():
        value = np.percentile(values, level)
        text = with_unit(value, array.attrs.get("units", ""), 5)
        text = style.level_format(array)(value) if "time_scale" in array.attrs else text
        label = style.literal(f"p{level}: {text}")
        lines.append(ax.axvline(value, color=style.INK, linestyle=dashes, linewidth=1, label=label))
    return lines

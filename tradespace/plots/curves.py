"""An output against one axis, as one curve or a family."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tradespace.engine.layout import OK
from tradespace.plots import style
from tradespace.plots.request import View

_DASHES = ("solid", "dashed")
_MARKED_POINTS = 40


def members(view: View) -> list[tuple[xr.Dataset, dict]]:
    """Each curve of the family, with its colour, dashes and label."""
    if view.y is None:
        return [(view.data, {"color": style.BLUE, "label": ""})]
    colors = style.PALETTE[:-1]  # yellow is too faint for a line
    family = [view.data.isel({view.data[view.y].dims[0]: k}) for k in range(view.data[view.y].size)]
    return [
        (
            member,
            {
                "color": colors[k % len(colors)],
                "linestyle": _DASHES[k // len(colors)],
                "label": style.entry_of(
                    member[view.y] if view.y in member.coords else xr.DataArray(k, name=view.y)
                ),
            },
        )
        for k, member in enumerate(family)
    ]


def draw_curves(ax: Axes, view: View) -> list[Line2D]:
    """An infeasible value that still exists, such as the Δv of an impact, is dotted."""
    handles, dotted = [], False
    for member, look in members(view):
        x = style.positions(member[view.x])
        order = np.argsort(x, kind="stable")
        values, feasible = (
            member[view.value].values.astype(float)[order],
            member["status"].values[order] == OK,
        )
        marker = "o" if x.size <= _MARKED_POINTS else ""
        faint: dict[str, Any] = {"linestyle": "dotted", "linewidth": 1.2}
        if member[view.x].dtype.kind in "OU":  # nothing lies between two names
            marker, look = "o", look | {"linestyle": ""}
            faint = {"linestyle": "", "marker": "x"}
        if np.isfinite(values[~feasible]).any():
            shown = np.where(feasible & ("marker" in faint), np.nan, values)
            ax.plot(x[order], shown, color=look["color"], **faint)
            dotted = True
        handles += ax.plot(
            x[order], np.where(feasible, values, np.nan), marker=marker, markersize=3.5, **look
        )
    style.set_axis(ax, "x", view.data[view.x])
    ax.set_ylabel(style.label_of(view.data[view.value]))
    if "time_scale" in view.data[view.value].attrs:
        ax.yaxis.set_major_formatter(style.level_format(view.data[view.value]))
    ax.grid(color="#e4e4e4")
    reasons = [Line2D([], [], color=style.INK, **faint, label="infeasible")] if dotted else []
    return [handle for handle in handles if view.y] + reasons

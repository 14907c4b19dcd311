"""Maps over two axes: an output's contours, the porkchop, and feasibility by reason."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from tradespace.engine.layout import OK
from tradespace.plots import style
from tradespace.plots.request import View
from tradespace.plots.scales import Scale, feasible_values, robust_span, wraps_round
from tradespace.reports.selection import more_is_better, statuses_of
from tradespace.reports.text import value_text, with_unit

_OVERLAYS: tuple[tuple[str, Any], ...] = (
    ("#8E2C8E", "dashed"),
    ("#B84A00", "solid"),
    (style.BLUE, "dashdot"),
    (style.INK, "dotted"),
)
_MARKERS = ("*", "D", "^", "s")
_TYPES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII")
_FEASIBLE = "#f2f7f2"
_REASONS = (
    style.GREEN,
    style.SKY,
    style.ORANGE,
    style.BLUE,
    style.PURPLE,
    style.YELLOW,
    style.VERMILION,
    "#777777",
    style.INK,
)


def _frame(ax: Axes, view: View) -> tuple[xr.Dataset, np.ndarray, np.ndarray]:
    """The data with y down its rows, both axes rising, and their positions."""
    assert view.y is not None
    data = view.data.sortby(
        [
            name
            for name in (view.x, view.y)
            if view.data[name].dtype.kind not in "OU" and name in view.data.coords
        ]
    )
    data = data.transpose(data[view.y].dims[0], data[view.x].dims[0])
    style.set_axis(ax, "x", data[view.x])
    style.set_axis(ax, "y", data[view.y])
    return data, style.positions(data[view.x]), style.positions(data[view.y])


def _cells(ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, **colors: Any) -> None:
    def edges(centres: np.ndarray, log: bool) -> np.ndarray:
        if log:
            return np.exp(edges(np.log(centres), False))
        steps = np.diff(centres) if centres.size > 1 else np.ones(1)
        return np.concatenate(
            [
                centres[:1] - steps[0] / 2,
                centres[:-1] + steps[: centres.size - 1] / 2,
                centres[-1:] + steps[-1] / 2,
            ]
        )

    sides = edges(x, ax.get_xscale() == "log"), edges(y, ax.get_yscale() == "log")
    ax.pcolormesh(*sides, values, rasterized=True, **colors)


def draw_values(ax: Axes, view: View, scale: Scale) -> tuple[list[Any], list[Text]]:
    """Returns the legend's entries and the contours' labels."""
    data, x, y = _frame(ax, view)
    values = feasible_values(data, view.value)
    colors: dict[str, Any] = {"cmap": scale.colors.cmap, "norm": scale.colors.norm}
    handles: list[Any] = []
    labels: list[Text] = []
    ax.set_facecolor(style.GREY)
    _cells(ax, x, y, values, **colors)
    if np.isnan(values).any():
        feasible = (data["status"].values == OK).all()
        handles.append(
            Patch(facecolor=style.GREY, label="no finite value" if feasible else "infeasible")
        )
    axes = (data[view.x], data[view.y])
    continuous = all(axis.dtype.kind in "fM" or axis.size > 12 for axis in axes)
    if continuous and min(values.shape) > 1 and not np.isnan(values).all():
        if scale.smooth and np.nanmax(values) > np.nanmin(values):
            ax.contourf(
                x, y, values, scale.levels, extend=scale.extend, corner_mask=False, **colors
            )
        if not scale.discrete:
            look = {"colors": "#333333", "linestyles": "solid", "linewidths": 0.4}
            labels += _contours(ax, x, y, data, view.value, values, scale.levels, look)
        on_scale = (values >= scale.levels[0]) & (values <= scale.levels[-1])
        for (name, asked), (color, dashes) in zip(view.overlay, cycle(_OVERLAYS)):
            other = np.where(on_scale, feasible_values(data, name), np.nan)
            if not np.isnan(other).all():
                span = robust_span(finite := other[~np.isnan(other)])
                usual = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*span)
                levels = asked.among(finite, span, 6) if asked else usual
                look = {"colors": color, "linestyles": dashes, "linewidths": 1.0}
                labels += _contours(ax, x, y, data, name, other, levels, look, overlay=True)
                label = style.label_of(data[name])
                handles.append(
                    Line2D([], [], color=color, linestyle=dashes, linewidth=1, label=label)
                )
    if view.kind == "porkchop":
        handles += _mark_best(ax, view, data, x, y, values)
    return handles, labels


def _contours(
    ax: Axes,
    x: np.ndarray,
    y: np.ndarray,
    data: xr.Dataset,
    name: str,
    values: np.ndarray,
    levels: Any,
    look: dict[str, Any],
    overlay: bool = False,
) -> list[Text]:
    """An overlay's labels carry their unit, and its lines a pale edge to show on dark bands."""
    fields = [(values, levels)]
    if wraps_round(data, name):  # each level sees only the angles near it, so none sees the jump
        gaps = (
            (level, (values - level + 180.0) % 360.0 - 180.0)
            for level in levels
            if 0 <= level < 360
        )
        fields = [(np.where(abs(gap) < 60.0, level + gap, np.nan), [level]) for level, gap in gaps]
    labels: list[Text] = []
    for field, wanted in fields:
        if inside := [level for level in wanted if (field < level).any() and (field > level).any()]:
            lines = ax.contour(x, y, field, inside, corner_mask=False, **look)
            if overlay:
                lines.set_path_effects([withStroke(linewidth=1.8, foreground="#eeeeee")])
            labels += ax.clabel(
                lines, fmt=style.level_format(data[name], overlay), fontsize=8, inline=False
            )
    for label in labels:
        label.set(path_effects=style.HALO, zorder=4, in_layout=False)
    return labels


def _mark_best(
    ax: Axes, view: View, data: xr.Dataset, x: np.ndarray, y: np.ndarray, values: np.ndarray
) -> list[Line2D]:
    array = data[view.value]
    ranked = array.attrs.get("units") in ("km/s", "km^2/s^2", "kg")
    if not ranked or view.value.endswith("_penalty"):  # an angle has no best, and a penalty many
        return []
    scores = -values if more_is_better(data, view.value) else values
    types = data["transfer_type"].values if "transfer_type" in data else np.zeros(values.shape)
    marks = []
    for kind in np.unique(types[~np.isnan(values)]).astype(int)[: len(_MARKERS)]:
        row, column = np.unravel_index(
            np.nanargmin(np.where(types == kind, scores, np.nan)), values.shape
        )
        label = (
            "best" if not kind else f"best type {_TYPES[kind - 1] if kind <= len(_TYPES) else kind}"
        )
        if not view.facet:
            where = value_text(data[view.x].values[column]), value_text(data[view.y].values[row])
            label += (
                f": {with_unit(values[row, column], array.attrs['units'], 4)} at {', '.join(where)}"
            )
        marker = _MARKERS[(kind - 1) % len(_MARKERS)]
        look: dict[str, Any] = {
            "markersize": 14 if marker == "*" else 7,
            "markerfacecolor": "white",
            "markeredgecolor": style.INK,
        }
        marks += ax.plot(x[column], y[row], marker, label=label, zorder=7, clip_on=False, **look)
    return marks


def draw_feasibility(ax: Axes, view: View) -> list[Patch]:
    data, x, y = _frame(ax, view)
    statuses, codes = statuses_of(data), data["status"].values
    colors = [_FEASIBLE, *(_REASONS[k % len(_REASONS)] for k in range(len(statuses) - 1))]
    _cells(ax, x, y, codes, cmap=ListedColormap(colors), vmin=-0.5, vmax=len(statuses) - 0.5)
    return [
        Patch(facecolor=colors[code], edgecolor="#888888", label=statuses[code])
        for code in np.unique(codes)
    ]


def thin_labels(ax: Axes, labels: Sequence[Text]) -> None:
    """Once the layout is settled, drop each label that is clipped or touches an earlier one."""
    taken = [
        mark.get_window_extent().padded(2) for mark in ax.lines if mark.get_marker() in _MARKERS
    ]
    for label in labels:
        box = label.get_window_extent().padded(1)
        inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
        if inside and not box.count_overlaps(taken):
            taken.append(box)
        else:
            label.set_visible(False)

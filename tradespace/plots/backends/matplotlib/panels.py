"""Draw one panel's axes and marks with Matplotlib."""

from collections.abc import Callable
from typing import Any

import matplotlib.dates as mdates
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from tradespace.plots import style
from tradespace.plots.backends.matplotlib.labels import (
    TEXT_HALO,
    draw_label,
    place_labels,
    thin_labels,
)
from tradespace.plots.backends.matplotlib.looks import (
    colormap_of,
    escaped,
    extend_of,
    fill_of,
    stroke_of,
)
from tradespace.plots.figure import Axis, Boxes, Contours, Heatmap, Label, Line, Panel, Points, Span

_TWIN_GAP = 56  # points


def width_of(ax: Axes) -> float:
    """The width of the axes, in inches."""
    return ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi


def draw_panel(ax: Axes, panel: Panel, twins: list[Axes]) -> Callable[[], None] | None:
    """Draw a panel. If it has labels, return a function that tidies them once the layout is final.

    `twins` collects the first panel's extra y axes, so that later panels can share their scales.
    """
    y_axes: list[Any] = [ax, *(ax.twinx() for _ in panel.twins)]
    for k, twin in enumerate(y_axes[1:]):
        twin.spines["right"].set_position(("outward", k * _TWIN_GAP))
        twin.sharey(twins[k]) if k < len(twins) else twins.append(twin)
    for which, axis in (("x", panel.x), ("y", panel.y)):
        if axis.log:
            getattr(ax, f"set_{which}scale")("log")
    labels: list[Text] = []
    obstacles: list[Artist] = []
    named = []
    for mark in panel.marks:
        match mark:
            case Heatmap():
                _heatmap(ax, mark)
            case Contours():
                labels += _contours(ax, mark)
            case Line():
                front = {"zorder": 7, "clip_on": False} if mark.front else {}
                drawn = y_axes[mark.axis].plot(mark.x, mark.y, **stroke_of(mark.look), **front)
                obstacles += drawn * mark.front
            case Points():
                _points(ax, mark)
            case Boxes():
                boxes = PolyCollection(list(mark.outlines), zorder=2, **fill_of(mark.look))
                boxes.sticky_edges.y[:] = [0.0]
                ax.add_collection(boxes)
                ax.autoscale_view()
            case Span():
                _span(ax, mark)
            case Label():
                named.append((mark, draw_label(ax, mark)))
    _axis(ax, "x", panel.x)
    for y_axis, axis in zip(y_axes, (panel.y, *panel.twins), strict=True):
        _axis(y_axis, "y", axis)
    ax.set(facecolor=panel.background, axisbelow=True, aspect="equal" if panel.equal else "auto")
    if panel.grid:
        ax.grid(color=style.GRID)

    def tidy() -> None:
        thin_labels(ax, labels, obstacles)
        place_labels(ax, named)

    return tidy if labels or named else None


def _axis(ax: Axes, which: str, axis: Axis) -> None:
    mpl_axis = getattr(ax, f"{which}axis")
    mpl_axis.set_label_text(escaped(axis.label))
    if axis.color:
        mpl_axis.label.set_color(axis.color)
        mpl_axis.set_tick_params(labelcolor=axis.color)
    if axis.ticks:
        mpl_axis.set_ticks(list(axis.ticks), [escaped(text) for text in axis.ticks.values()])
        if len(axis.ticks) > style.MANY_TICKS:
            mpl_axis.set_tick_params(labelsize=7, labelrotation=90 * (which == "x"))
        elif which == "x" and sum(len(text) + 2 for text in axis.ticks.values()) > 13 * width_of(
            ax
        ):
            for text in mpl_axis.get_ticklabels():
                text.set(rotation=20, ha="right", rotation_mode="anchor")
    if axis.limits:
        getattr(ax, f"set_{which}lim")(axis.limits)
    if axis.dates:
        max_ticks = 10 if which == "y" else max(5, int(1.2 * width_of(ax)))
        locator = mdates.AutoDateLocator(minticks=2, maxticks=max_ticks)
        locator.intervald[mdates.DAILY] = [1, 2, 4, 7, 14, 31]
        span = np.ptp(getattr(ax, f"get_{which}lim")())
        date_format = (
            "%b %Y" if span > 31 * max_ticks / 2 else "%d %b\n%Y" if span > 4 else "%H:%M\n%d %b %Y"
        )
        if axis.clock:
            date_format = "%H:%M" if span > 0.01 else "%H:%M:%S"
        mpl_axis.set_major_locator(locator)
        mpl_axis.set_major_formatter(mdates.DateFormatter(date_format))


def _heatmap(ax: Axes, mark: Heatmap) -> None:
    scale, shades = mark.scale, colormap_of(mark.scale)
    ax.pcolormesh(*mark.edges, mark.values, rasterized=True, **shades)
    if mark.pending is not None:
        pending, shade = np.where(mark.pending, 0.0, np.nan), ListedColormap([style.PENDING])
        ax.pcolormesh(*mark.edges, pending, rasterized=True, cmap=shade)
    if mark.smooth:
        look = {"extend": extend_of(scale), "corner_mask": False, **shades}
        ax.contourf(mark.x, mark.y, mark.values, scale.levels, **look)


def _contours(ax: Axes, mark: Contours) -> list[Text]:
    look: dict[str, Any] = {
        "colors": mark.look.color,
        "linestyles": mark.look.dashes,
        "linewidths": mark.look.width,
    }
    lines = ax.contour(mark.x, mark.y, mark.values, mark.levels, corner_mask=False, **look)
    if mark.halo:
        lines.set_path_effects([withStroke(linewidth=1.8, foreground=style.HALO)])
    labels = ax.clabel(lines, fmt=lambda level: escaped(mark.text(level)), fontsize=8, inline=False)
    for label in labels:
        label.set(path_effects=TEXT_HALO, zorder=4, in_layout=False)
    return list(labels)


def _points(ax: Axes, mark: Points) -> None:
    look = mark.look
    colors = {"c": mark.values, **colormap_of(mark.scale)} if mark.scale else {"color": look.color}
    edges: dict[str, Any] = {"edgecolors": look.edge, "linewidths": 0.25 * bool(look.edge)}
    shape = {"s": look.size**2, "marker": stroke_of(look)["marker"]}
    ax.scatter(mark.x, mark.y, rasterized=not look.edge, zorder=3, **shape, **colors, **edges)


def _span(ax: Axes, mark: Span) -> None:
    if mark.look.filled:
        across = ax.axvspan if mark.along == "x" else ax.axhspan
        across(mark.low, mark.high, zorder=0, **fill_of(mark.look))
    else:
        (ax.axvline if mark.along == "x" else ax.axhline)(
            mark.low, zorder=3, **stroke_of(mark.look)
        )

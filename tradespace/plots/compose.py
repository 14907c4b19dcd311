"""Puts a view on axes, with its colour bar, legend, title and caption."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from tradespace.errors import StudyError
from tradespace.plots import maps, points, style
from tradespace.plots.captions import caption_of, route_of
from tradespace.plots.curves import draw_curves
from tradespace.plots.request import View
from tradespace.plots.scales import Scale, scale_for
from tradespace.plots.sky import draw_lpip
from tradespace.reports.selection import fixed_inputs
from tradespace.reports.text import value_text
from tradespace.store.datasets import study_of

_PANELS_A_ROW = 3
_UNSCALED: dict[str, Any] = {
    "lines": draw_curves,
    "feasibility": maps.draw_feasibility,
    "lpip": draw_lpip,
    "histogram": points.draw_histogram,
}


def figure_size(view: View) -> tuple[float, float]:
    if view.facet is None:
        return (8.5, 5.8) if view.kind in ("lines", "lpip", "histogram") else (8.5, 7.0)
    rows, columns = _grid(view)
    return 1.2 + 3.7 * columns, 1.5 + 3.2 * rows


def _grid(view: View) -> tuple[int, int]:
    count = view.data.sizes[view.facet]
    rows = -(-count // _PANELS_A_ROW)
    return rows, -(-count // rows)


def new_axes(figure: Figure, view: View) -> list[Axes]:
    if view.facet is None:
        return [figure.add_subplot()]
    axes = list(figure.subplots(*_grid(view), sharey=True, squeeze=False).flat)
    for spare in axes[view.data.sizes[view.facet] :]:
        spare.remove()
    return axes[: view.data.sizes[view.facet]]


def _title(view: View) -> str:
    if view.title is not None:
        return style.literal(view.title)
    if view.kind in ("lpip", "feasibility"):
        return "Feasibility" if view.kind == "feasibility" else "Locus of possible injection points"
    name, fixed = style.name_of(view.data[view.value]), fixed_inputs(view.data)
    if view.kind == "scatter":
        name = " against ".join(style.name_of(view.data[axis]) for axis in (view.y, view.x))
    route = route_of(fixed, study_of(view.data).get("legs", 0))
    return f"{style.literal(route)}: {name}" if route else style.capitalised(name)


def _panel(ax: Axes, view: View, scale: Scale | None) -> tuple[list[Any], list[Text]]:
    if view.kind == "scatter":
        return points.draw_scatter(ax, view, scale), []
    if scale:
        return maps.draw_values(ax, view, scale)
    return _UNSCALED[view.kind](ax, view), []


def draw(axes: Sequence[Axes], view: View, targets: pd.DataFrame | None = None) -> None:
    """`targets` is a launch period to draw on a porkchop, or on a curve."""
    panels = [view]
    if view.facet:
        panels = [
            replace(view, data=view.data.isel({view.facet: k}))
            for k in range(view.data.sizes[view.facet])
        ]
    if len(axes) != len(panels):
        raise StudyError(
            f"{len(panels)} panels need as many axes, not {len(axes)}. Pass that many, or none."
        )
    figure: Any = axes[0].figure
    scale = scale_for(view) if view.colored else None
    drawn = [_panel(ax, panel, scale) for ax, panel in zip(axes, panels, strict=True)]
    handles = list(
        {handle.get_label(): handle for entries, _ in drawn for handle in entries}.values()
    )
    if targets is not None:
        handles.append(_draw_period(axes[0], view, targets))
    if scale:
        bar = figure.colorbar(
            scale.colors,
            ax=list(axes),
            ticks=scale.ticks,
            format=FuncFormatter(style.level_format(view.data[view.value])),
            pad=0.02,
            aspect=28,
        )
        bar.set_label(style.label_of(view.data[view.value]))
    caption = caption_of(view.data, view.note)
    if view.facet is None:
        style.finish(axes[0], _title(view), handles, caption)
    else:
        for ax, panel in zip(axes, panels, strict=True):
            ax.set_title(style.entry_of(panel.data[view.facet]), fontsize=10)
            ax.tick_params(labelsize=8)
            if (place := ax.get_subplotspec()) and not place.is_first_col():
                ax.set_ylabel("")
        figure.suptitle(_title(view), x=0.01, ha="left", fontsize=12, fontweight="bold")
        text = style.wrapped(caption, 0.9 * figure.bbox.width / figure.dpi)
        # The caption is the legend's title, so that the layout keeps room for both.
        legend = figure.legend(
            handles, [h.get_label() for h in handles], loc="outside lower center", ncols=4,
            frameon=False, fontsize=9, title=text, title_fontsize=8,
        )  # fmt: skip
        legend.get_title().set(color="#555555", multialignment="center")
    if any(labels for _, labels in drawn):
        figure.get_figure(root=True).draw_without_rendering()
        for ax, (_, labels) in zip(axes, drawn, strict=True):
            maps.thin_labels(ax, labels)


def _draw_period(ax: Axes, view: View, targets: pd.DataFrame) -> Any:
    dates = {name: mdates.date2num(targets[name].to_numpy()) for name in ("departure", "arrival")}
    dates["time_of_flight"] = dates["arrival"] - dates["departure"]
    first, last = (
        value_text(np.datetime64(day, "us")) for day in targets["departure"].to_numpy()[[0, -1]]
    )
    label = f"launch period: {first} to {last}"
    if view.kind == "lines":
        days = dates["departure"]
        return ax.axvspan(days[0] - 0.5, days[-1] + 0.5, color=style.ORANGE, alpha=0.4, label=label)
    return ax.plot(
        dates[view.x],
        dates[view.y or ""],
        "o",
        markersize=4,
        color=style.YELLOW,
        markeredgecolor=style.INK,
        markeredgewidth=0.5,
        zorder=6,
        label=label,
    )[0]
